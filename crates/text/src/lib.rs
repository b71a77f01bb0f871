//! Text and CSV as people save them.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

pub mod record;
