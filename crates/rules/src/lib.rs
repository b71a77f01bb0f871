//! The Datalog rules that check a design and map it to a hybrid DAE.
