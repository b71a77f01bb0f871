//! Check and simulate cyber-physical models that mix formalisms.
