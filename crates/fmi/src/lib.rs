//! The front end for Functional Mock-up Units: FMI 2 and 3, model exchange and co-simulation.
//!
//! Reading a model touches only the `archive` and its `description`. A `part` declares the variables, and `mapping`
//! writes equations and events whose right sides are `calls`. Each run then starts an `instance` of its own, which keeps
//! to the standard's calling sequence and is all that reaches the `binary`.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod archive;
mod binary;
mod calls;
mod description;
mod folder;
mod instance;
mod mapping;
mod measure;
mod members;
mod package;
mod part;

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use backplane_design::foreign::{ForeignClass, Import, Importer, Outcome};
use backplane_ir::{Diagnostic, Sources};

pub use crate::folder::remove_all as remove_folders;
use crate::package::Package;

/// Whether a path names an FMU.
pub fn is_fmu(path: &Path) -> bool {
    backplane_text::path::has_ending(path, "fmu")
}

/// Finds the FMUs that a `use` names, given a function that reads a file or says why it cannot.
pub struct Fmus<Read>(pub Read);

impl<Read: Fn(&Path) -> Result<Vec<u8>, String>> Importer for Fmus<Read> {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        let Import::File { from, path } = import else { return None };
        let path = Some(Path::new(from).with_file_name(path)).filter(|path| is_fmu(path))?;
        let name = path.display().to_string();
        let bytes = self.0(&path).map_err(|reason| unreadable(&name, &reason));
        Some(match bytes.and_then(|bytes| Package::open(name, bytes, sources)) {
            Ok(package) => Ok(Rc::new(part::Class(Arc::new(package)))),
            Err(error) => Err(vec![*error]),
        })
    }
}

type Res<T> = Result<T, Box<Diagnostic>>;

fn unreadable(name: &str, reason: &str) -> Box<Diagnostic> {
    backplane_design::foreign::unreadable(name, reason).into()
}
