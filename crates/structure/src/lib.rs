//! Structural analysis: from the equations of a model to the order in which they are solved.
//!
//! [`Structure`] is made once for a model. An [`Analysis`] holds one combination of modes after elimination and
//! index reduction. A [`Selection`] of its states then gives a [`Schedule`].
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod alias;
mod analysis;
mod blame;
mod blocks;
mod dependence;
mod fold;
mod freedom;
mod incidence;
mod initial;
mod linear;
mod listing;
mod matching;
mod modes;
mod pantelides;
mod parameters;
mod prepare;
mod schedule;
mod selection;
mod tearing;

pub use analysis::{Analysis, Impulses, Singular};
pub use blame::{list, point_at};
pub use initial::{Initial, Redundant};
pub use parameters::{evaluate as parameter_values, value_of as parameter_value};
pub use prepare::{Structure, Watch};
pub use schedule::{Loop, Row, Schedule, Step};
pub use selection::Selection;
