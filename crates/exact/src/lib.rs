//! The exact engine, for models in which every value is a piecewise straight line in time.
//!
//! A `program` cuts a model into tasks: one for each equation's target, each automaton's guards, each event and each
//! assertion. A task yields a line, or a truth value, and the time at which that expires. The `machine` runs a task
//! again only at that time or when something that it reads has changed, so an event costs what it touches.
//! It computes in any `number`: a `run` simulates in floats, and verification explores `snapshot`s in `rational`s.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod affine;
mod fault;
mod journal;
mod laws;
mod machine;
mod number;
mod program;
mod rational;
mod reader;
mod run;
mod slice;
mod snapshot;
mod step;

pub use fault::{Fault, Outside};
pub use machine::Machine;
pub use number::{Float, Number};
pub use program::Program;
pub use rational::Rational;
pub use run::Run;
pub use snapshot::Layout;
pub use step::Firing;
