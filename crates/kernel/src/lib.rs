//! The tape that evaluates a schedule.
//!
//! Every value lives in a slot of one [`Machine`]. A [`Program`] is a list of operations on slots; it is interpreted
//! until it has run often enough to repay compiling it. A [`Kernel`] holds the programs of one schedule.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod chain;
mod delay;
mod enclosure;
mod jacobian;
mod jit;
mod kernel;
mod lower;
mod machine;
mod newton;
mod program;
mod repeat;
mod rounding;
mod slots;
#[cfg(test)]
mod tests;
mod vicinity;

pub use delay::History;
pub use enclosure::Enclosure;
pub use jacobian::Jacobian;
pub use kernel::{Kernel, Motion, Observation};
pub use machine::{Effort, Fault, Machine};
pub use program::Program;
pub use slots::{Slot, Slots};
pub use vicinity::Vicinity;
