//! The front ends that a `use` in a `.bp` file can reach.

use std::rc::Rc;

use backplane_design::foreign::{ForeignClass, Import, Importer, Outcome};
use backplane_ir::Sources;

/// The first that answers holds.
pub(crate) struct Importers(pub Vec<Box<dyn Importer>>);

impl Importer for Importers {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        self.0.iter().find_map(|importer| importer.import(import, sources))
    }
}
