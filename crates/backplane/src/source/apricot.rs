//! Apricot files, as the root and as parts.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use backplane_bp::Request;
use backplane_design::Design;
use backplane_design::foreign::{ForeignClass, Import, Importer, Outcome, unreadable};
use backplane_ir::{Diagnostic, FileId, Name, Source, Sources, Span};
use backplane_text::path::has_ending;

use super::files::{Files, tidy};

pub const ENDING: &str = "apr";

#[derive(Clone)]
pub struct Apricot {
    files: Files,
    pub warnings: Rc<RefCell<Vec<Diagnostic>>>,
}

impl Apricot {
    pub(super) fn new(files: &Files) -> Self {
        Self { files: files.clone(), warnings: Rc::default() }
    }

    fn load(
        &self,
        file: FileId,
        model: Option<&str>,
        sources: &mut Sources,
    ) -> Outcome<(Rc<dyn ForeignClass>, Name, Span)> {
        backplane_apricot::load(file, model, &|path| self.files.read(path), sources, &mut self.warnings.borrow_mut())
    }

    /// The design of the request's file. `--set` and formulas are read as for a `.bp` root.
    pub fn instantiate(
        &self,
        request: Request,
        formulas: &[FileId],
        sources: &mut Sources,
        found: &mut Vec<Diagnostic>,
    ) -> Option<Design> {
        let root = self.load(request.file?, request.model, sources).map_err(|errors| found.extend(errors)).ok()?;
        backplane_bp::instantiate_foreign(root, request, formulas, sources, found)
    }
}

impl Importer for Apricot {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        let Import::File { from, path: written } = import else { return None };
        let path = has_ending(written, ENDING).then(|| tidy(&Path::new(from).with_file_name(written)))?;
        Some(self.files.read(&path).map_err(|reason| vec![unreadable(written, reason)]).and_then(|text| {
            let file = sources.add(Source { name: path.display().to_string(), text: text.into(), library: false });
            self.load(file, None, sources).map(|root| root.0)
        }))
    }
}
