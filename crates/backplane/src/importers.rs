//! The front ends that a `use` in a `.bp` file can reach.

use std::path::Path;
use std::rc::Rc;

use backplane_design::foreign::{ForeignClass, Import, Importer, Outcome};
use backplane_ir::Sources;

pub(crate) const LONE_ROOT: &str = "Model";

/// The `.bp` text that stands for an FMU or a file of OpenMETA which is run alone.
pub(crate) fn lone_root(path: &Path) -> Result<String, String> {
    backplane_text::decode::open(path)?;
    match path.file_name().and_then(|name| name.to_str()).filter(|name| !name.contains(['"', '\n'])) {
        Some(name) => Ok(format!("use \"{name}\" as {LONE_ROOT}")),
        None => Err("its name must be Unicode, with no quotation mark or line break".into()),
    }
}

/// The first that answers holds.
pub(crate) struct Importers(pub Vec<Box<dyn Importer>>);

impl Importer for Importers {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        self.0.iter().find_map(|importer| importer.import(import, sources))
    }
}

/// Removes the folders that FMUs were unpacked into, for a process that is about to end without dropping its models,
/// as after Ctrl-C. No FMU can be started afterwards.
pub fn remove_temporary_files() {
    backplane_fmi::remove_folders();
}
