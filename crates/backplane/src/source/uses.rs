//! What the `use`s of `.bp` files can reach: other files, sheets, and the parts of every other front end.

use std::path::{Path, PathBuf};

use backplane_bp::Loader;
use backplane_design::foreign::Importer;

use super::acumen::Acumen;
use super::files::{Files, beside};
use super::{apricot, openmeta};
use crate::importers::Importers;

pub struct Uses {
    files: Files,
    pub apricot: apricot::Apricot,
    importers: Importers,
}

impl Uses {
    pub fn new(files: &Files, libraries: &[PathBuf]) -> Self {
        let reader = files.clone();
        let modelica = backplane_modelica::Libraries::new(libraries, move |path| reader.read(path));
        let openmeta = Box::new(openmeta::importer(files, &modelica, libraries));
        let reader = files.clone();
        let acumen = Acumen(move |from: &str, path: &str| reader.beside(from, path));
        let reader = files.clone();
        let fmus = backplane_fmi::Fmus(move |path: &Path| reader.bytes(path));
        let apricot = apricot::Apricot::new(files);
        let importers =
            Importers(vec![Box::new(modelica), openmeta, Box::new(acumen), Box::new(fmus), Box::new(apricot.clone())]);
        Self { files: files.clone(), apricot, importers }
    }
}

impl Loader for Uses {
    fn importer(&self) -> Option<&dyn Importer> {
        Some(&self.importers)
    }

    fn load(&self, from: &str, path: &str) -> Result<(String, String), String> {
        self.files.beside(from, path)
    }

    fn columns(&self, from: &str, path: &str, titles: [&str; 2]) -> Result<[backplane_bp::Column; 2], String> {
        let text = self.files.text(&beside(from, path))?;
        crate::input::lookup::columns(&text, titles).map_err(|fault| fault.phrase(&text))
    }
}
