//! Reads Acumen files, as the root of a design or as what a `use` names.

use std::rc::Rc;

use backplane_acumen::{Load, Part};
use backplane_design::Design;
use backplane_design::foreign::{ForeignClass, Import, Importer, Outcome, unreadable};
use backplane_ir::{Diagnostic, FileId, Source, Sources};
use backplane_text::path::has_ending;

pub const ENDING: &str = "acm";

/// It loads a path that is relative to the source with the first name.
pub struct Acumen<L>(pub L);

impl<L: Fn(&str, &str) -> Result<(String, String), String>> Importer for Acumen<L> {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        let Import::File { from, path } = import else { return None };
        has_ending(path, ENDING).then(|| {
            let (name, text) = self.0(from, path).map_err(|reason| vec![unreadable(path, reason)])?;
            let file = sources.add(Source { name, text: text.into(), library: false });
            Ok(Rc::new(Part::read(file, &self.0, sources)?) as _)
        })
    }
}

pub fn root(
    file: FileId,
    model: Option<&str>,
    overrides: &[(String, String)],
    load: Load,
    sources: &mut Sources,
) -> Outcome<Design> {
    if let Some(other) = model.filter(|&name| name != "Main") {
        return Err(vec![Diagnostic::error("usage", format!("the root of an Acumen model is `Main`, not `{other}`"))]);
    }
    backplane_acumen::instantiate(file, overrides, load, sources)
}
