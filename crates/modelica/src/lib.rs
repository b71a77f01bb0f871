//! The front end for Modelica 3.6: from libraries on disk to a [`Design`].
//!
//! `syntax` parses a file when `library` is first asked for a class in it. `tree` looks names up and makes the tree of
//! instances, each part only when it is needed. `resolve` turns expressions and functions into terms without names,
//! which `eval` evaluates to numbers or to expressions of the IR; `native` has the external functions. `flatten` walks
//! the tree and writes the variables, connections, equations and clocks into the model.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod eval;
mod fault;
mod flatten;
mod library;
mod native;
mod resolve;
mod syntax;
mod translator;
mod tree;

use std::path::{Path, PathBuf};

use backplane_design::{Design, Formalism};
use backplane_ir::{Diagnostic, FileId, InstanceId, Name, Sources, Span};

pub use library::provides;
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

/// Where an instance goes in a design that has a root already.
pub struct Part {
    pub parent: InstanceId,
    pub name: Name,
    pub span: Span,
}

/// Makes a class the root of a new design. `None` if there were errors.
pub fn instantiate(request: Request, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Option<Design> {
    let mut design = Design::default();
    instantiate_into(request, None, &mut design, sources, diagnostics).map(|_| design)
}

/// Adds an instance of a class to a design: as its root, or as a part, whose own connectors and inputs are left open.
pub fn instantiate_into(
    request: Request,
    part: Option<Part>,
    design: &mut Design,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<InstanceId> {
    let (store, instance) = (Store::default(), design.model.instances.next_id());
    let mut translator = Translator::new(&store, &request, std::mem::take(&mut design.model), std::mem::take(sources));
    let outcome = translator.translate(&request, part);
    translator.diagnostics.extend(outcome.err().map(|error| *error));
    let sound = !translator.diagnostics.iter().any(Diagnostic::is_error);
    diagnostics.append(&mut translator.diagnostics);
    (design.model, *sources) = (translator.symbols.model, translator.library.sources);
    while design.formalisms.len() < design.model.instances.len() {
        design.formalisms.push(Formalism::Component);
    }
    sound.then_some(instance)
}
