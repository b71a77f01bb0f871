//! Initialisation, events and the advance of time.
