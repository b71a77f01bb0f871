//! The front end for the `.bp` language: from text to a [`Design`].
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

use backplane_design::Design;
use backplane_ir::{Diagnostic, FileId, Sources};

/// What to instantiate.
pub struct Request<'a> {
    /// With `None`, `model` names a definition of a built-in domain.
    pub file: Option<FileId>,
    /// The root; by default the last definition in the file.
    pub model: Option<&'a str>,
    /// The dotted path and the value of each `--set`.
    pub overrides: &'a [(String, String)],
    pub loader: &'a dyn Loader,
}

/// Finds the files that `use` names.
pub trait Loader {
    /// Given the name of the importing source and the path as written: a name that identifies the file, and its text.
    fn load(&self, from: &str, path: &str) -> Result<(String, String), String>;
}

/// `None` if there were errors.
pub fn instantiate(_request: Request, _sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Option<Design> {
    diagnostics.push(Diagnostic::error("unsupported", "`.bp` files cannot be read yet"));
    None
}
