//! The Acumen front end: hybrid objects that are created, moved and terminated as the model runs.
//!
//! `syntax` and `program` read the text, and `rules` check it. The objects cannot be spread into equations beforehand,
//! so a design gets them as a [`Population`](backplane_ir::Population): `world` takes their discrete steps, and hands
//! the engine the equations and guards that hold in between. `part` gives them ports.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod part;
mod program;
mod rules;
mod store;
mod syntax;
mod value;
mod world;

pub use part::{Part, instantiate};
pub use program::is_xml;
pub use rules::RULES;

/// Reads a path that is relative to the source with the first name. Gives the file's name and text, or why it cannot.
pub type Load<'a> = &'a dyn Fn(&str, &str) -> Result<(String, String), String>;

type Fallible<T> = Result<T, Box<backplane_ir::Diagnostic>>;
