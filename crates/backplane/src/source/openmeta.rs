//! What the front end for OpenMETA's files gets from the others, and from the files of a model.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use backplane_design::foreign::Importer;
use backplane_modelica::Libraries;
use backplane_openmeta::{Host, OpenMeta};

use super::files::Files;

struct Surroundings {
    files: Files,
    classes: Libraries,
    folders: Vec<PathBuf>,
}

pub(super) fn importer(files: &Files, classes: &Libraries, folders: &[PathBuf]) -> OpenMeta {
    OpenMeta(Rc::new(Surroundings { files: files.clone(), classes: classes.clone(), folders: folders.into() }))
}

impl Host for Surroundings {
    fn classes(&self) -> &dyn Importer {
        &self.classes
    }

    fn libraries(&self) -> &[PathBuf] {
        &self.folders
    }

    fn adopt(&self, path: &Path) -> Result<Vec<u8>, String> {
        self.files.bytes(path)
    }
}
