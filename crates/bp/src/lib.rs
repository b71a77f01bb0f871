//! The front end for the `.bp` language: from text to a [`Design`].
//!
//! `syntax` parses, `modules` follows each `use`, `check` turns each definition into a class of the `program` once,
//! and `build` walks the classes to make the instances. A stage runs only if those before it found no error.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod build;
mod check;
mod cycle;
mod foreign;
mod modules;
mod program;
mod report;
mod root;
mod syntax;
mod table;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use backplane_design::Design;
use backplane_design::foreign::{ForeignClass, Importer};
use backplane_ir::{Diagnostic, Dimension, FileId, Name, Sources, Span};
use backplane_space::Space;

use modules::Modules;
use program::{ClassId, Program};
use report::Report;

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

    /// Finds what `use` names in other languages.
    fn importer(&self) -> Option<&dyn Importer> {
        None
    }

    /// The columns with these titles in a CSV file, which is found in the same way.
    fn columns(&self, _from: &str, _path: &str, _titles: [&str; 2]) -> Result<[Column; 2], String> {
        Err("no tables can be read here".into())
    }
}

/// Numbers in SI, with their dimension if the title has a unit.
pub struct Column {
    pub dimension: Option<Dimension>,
    pub values: Vec<f64>,
}

/// `None` if there were errors.
pub fn instantiate(request: Request, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Option<Design> {
    instantiate_for(request, &[], sources, diagnostics)
}

/// As [`instantiate`]. Each source in `formulas` is a property of the root, and they replace the model's own.
pub fn instantiate_for(
    request: Request,
    formulas: &[FileId],
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Design> {
    let mut report = Report::default();
    let design = run_stages(&request, formulas, sources, &mut report, build::build);
    diagnostics.extend(report.finish());
    design
}

/// The choices, the constraints and the metrics of a model. What the request overrides is no choice.
pub fn survey(request: Request, sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Option<Space> {
    let mut report = Report::default();
    let space = run_stages(&request, &[], sources, &mut report, build::survey);
    diagnostics.extend(report.finish());
    space
}

type LastStage<T> = fn(&Program, ClassId, &[(String, String)], Design, &mut Sources, &mut Report) -> Option<T>;

fn run_stages<T>(
    request: &Request,
    formulas: &[FileId],
    sources: &mut Sources,
    report: &mut Report,
    last: LastStage<T>,
) -> Option<T> {
    let (file, model) = root::file(request, sources, report)?;
    let modules = Modules::load(file, request.loader, sources, report)?;
    check_and_build(&modules, (file, model), request, formulas, sources, report, last)
}

/// As [`instantiate_for`], with a class of another language as the root, which is called `name` at `span`.
pub fn instantiate_foreign(
    (class, name, span): (Rc<dyn ForeignClass>, Name, Span),
    request: Request,
    formulas: &[FileId],
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Design> {
    let mut report = Report::default();
    let modules = Modules::of_foreign(class, syntax::ast::Ident { text: name, span }, &mut report);
    let design = check_and_build(&modules, (span.file, None), &request, formulas, sources, &mut report, build::build);
    diagnostics.extend(report.finish());
    design
}

fn check_and_build<T>(
    modules: &Modules,
    (file, model): (FileId, Option<&str>),
    request: &Request,
    formulas: &[FileId],
    sources: &mut Sources,
    report: &mut Report,
    last: LastStage<T>,
) -> Option<T> {
    let mut design = Design::default();
    let formulas: Vec<_> =
        formulas.iter().filter_map(|&id| syntax::parse_formula(id, &sources.get(id)?.text, report)).collect();
    let choose_root = |report: &mut Report| root::class(modules, file, model, report);
    let (program, root) = check::check(modules, request.loader, sources, &mut design, report, choose_root, &formulas)?;
    last(&program, root, request.overrides, design, sources, report)
}
