//! Text and CSV as people save them. Every reader in the tree starts here.
//!
//! [`decode`] makes text of bytes, and [`plain`] undoes what a word processor does to the text of a model. A
//! [`sheet`] is CSV from a spreadsheet or a logger, with its [`number`]s and [`timestamps`]. A [`record`] is a line of
//! the CSV that we write.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

pub mod decode;
pub mod number;
pub mod path;
pub mod record;
pub mod sheet;
pub mod timestamps;
pub mod token;
mod typography;

pub use typography::plain;
