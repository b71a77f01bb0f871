//! The front end for Modelica 3.6: from libraries on disk to a [`Design`].
//!
//! `syntax` parses a file when `library` is first asked for a class in it. `tree` looks names up and makes the tree of
//! instances, each part only when it is needed. `resolve` turns expressions and functions into terms without names,
//! which `eval` evaluates to numbers or to expressions of the IR; `native` has the external functions. `flatten` walks
//! the tree and writes the variables, connections, equations and clocks into the model. `part` offers classes to
//! other languages, and `export` writes any model as Modelica.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod eval;
mod export;
mod fault;
mod flatten;
mod library;
mod native;
mod part;
mod resolve;
mod syntax;
mod translator;
mod tree;

use std::path::{Path, PathBuf};

use backplane_design::{Design, Formalism};
use backplane_ir::{Diagnostic, FileId, Sources};

pub use export::{PreferredStarts, export, refusal};
pub use library::provides;
pub use part::Libraries;
use translator::{Store, Translator};

/// What to instantiate.
pub struct Request<'a> {
    /// A file whose classes are found before those of the libraries.
    pub file: Option<FileId>,
    /// The dotted name of the class; by default the last in the file.
    pub model: Option<&'a str>,
    /// Folders that hold top-level classes, or that are such a class.
    pub libraries: &'a [PathBuf],
    /// The dotted path below the instance, and the value, of each `--set`.
    pub overrides: &'a [(String, String)],
    /// Gives the text of a file, or the reason why there is none.
    pub read: &'a dyn Fn(&Path) -> Result<String, String>,
}

/// Makes a class the root of a new design. `None` if there were errors.
pub fn instantiate(request: Request, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Option<Design> {
    let (store, mut design) = (Store::default(), Design::default());
    Translator::run(&store, &request, &mut design.model, sources, diagnostics, |translator, request| {
        translator.translate(request, None)
    })?;
    design.formalisms = vec![Formalism::Component; design.model.instances.len()].into();
    Some(design)
}
