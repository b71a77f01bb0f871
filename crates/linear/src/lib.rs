//! Square linear systems whose pattern is fixed and whose entries change.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod elimination;
mod pivoting;

pub use elimination::{Eliminated, Elimination};
pub use pivoting::Factors;
