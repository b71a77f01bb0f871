//! Reading a model: from its text, through the front end and the rules, to the hybrid DAE.

use std::path::{Path, PathBuf};
use std::time::Instant;

use backplane_bp::Request;
use backplane_design::Design;
use backplane_ir::{self as ir, InstanceId, Sources};
use backplane_text::path::has_ending;
use backplane_text::{decode, plain};

use super::files::{Files, tidy};
use super::uses::Uses;
use super::{Source, Text, acumen, apricot};
use crate::diagnostic::Resolver;
use crate::error::Refused;
use crate::importers::{LONE_ROOT, lone_root};
use crate::{Error, ErrorKind, Model};

/// Which front end reads the root.
#[derive(Clone, Copy)]
enum Language {
    Backplane,
    Modelica,
    Acumen,
    Apricot,
    /// A file that only a `use` can read, so that a line of `.bp` stands for it.
    LonePart,
}

impl Source {
    /// Reads the main file, if there is one.
    fn open(&self) -> Result<(Files, Sources, Option<ir::FileId>), Error> {
        let (files, mut sources) = (Files::new(&self.memory), Sources::default());
        let file =
            self.read(&files)?.map(|(name, text)| sources.add(ir::Source { name, text: text.into(), library: false }));
        Ok((files, sources, file))
    }

    /// The design space, as the front end describes it.
    pub(crate) fn survey(&self) -> Result<(backplane_space::Space, Sources), Error> {
        let ((files, mut sources, file), libraries, mut found) = (self.open()?, &self.search_path()?, Vec::new());
        let model = match self.language(libraries) {
            Language::Backplane => self.model.as_deref(),
            Language::LonePart => Some(LONE_ROOT),
            Language::Modelica | Language::Acumen | Language::Apricot => {
                let hint = "make the model a part of a .bp assembly, and write its choices and metrics there";
                return Err(Error::usage("a design space needs a root that is written in .bp", Some(hint.into())));
            }
        };
        let request = Request { file, model, overrides: &self.overrides, loader: &Uses::new(&files, libraries) };
        let space = backplane_bp::survey(request, &mut sources, &mut found);
        self.hide_stand_in(file, &mut found);
        match space {
            Some(space) => Ok((space, sources)),
            None => Err(refusal(Resolver::new(&sources, &Default::default()).all(found))),
        }
    }

    pub(crate) fn load_here(&self) -> Result<Model, Error> {
        let started = Instant::now();
        let ((files, mut sources, file), mut found) = (self.open()?, Vec::new());
        let mut design = self.instantiate(file, &files, &self.search_path()?, &mut sources, &mut found);
        if design.as_ref().is_some_and(|design| design.model.properties.len() < self.formulas.len()) {
            let hint = "make the model a part of a .bp assembly, and verify that";
            return Err(Error::usage("a formula needs a root that is written in .bp", Some(hint.into())));
        }
        let reading = started.elapsed();

        let instances = design.as_ref().map(|design| design.model.instances.clone()).unwrap_or_default();
        let dae = design.as_mut().and_then(|design| self.map(design, &mut found));
        let diagnostics = Resolver::new(&sources, &instances).all(found);
        let (dae, design) = match (dae, design) {
            (Some(dae), Some(design)) => (dae, design.into()),
            (_, design) => return Err(refusal(diagnostics).about(Refused { sources, design })),
        };
        let times = [("reading", reading), ("rules", started.elapsed() - reading)];
        let root = sources.get(dae.instances[InstanceId::ROOT].span.file);
        let shows_every_instant = root.is_some_and(|root| has_ending(&root.name, "mo"));
        Ok(Model { dae, design, sources, files: files.take_paths(), warnings: diagnostics, times, shows_every_instant })
    }

    fn instantiate(
        &self,
        file: Option<ir::FileId>,
        files: &Files,
        libraries: &[PathBuf],
        sources: &mut Sources,
        found: &mut Vec<ir::Diagnostic>,
    ) -> Option<Design> {
        let (model, overrides) = (self.model.as_deref(), &self.overrides);
        match self.language(libraries) {
            Language::Modelica => {
                let request =
                    backplane_modelica::Request { file, model, libraries, overrides, read: &|path| files.read(path) };
                backplane_modelica::instantiate(request, sources, found)
            }
            Language::Acumen => {
                let design = acumen::root(file?, model, overrides, &|from, path| files.beside(from, path), sources);
                design.map_err(|errors| found.extend(errors)).ok()
            }
            Language::LonePart => {
                let request = Request { file, model: Some(LONE_ROOT), overrides, loader: &Uses::new(files, libraries) };
                let design = backplane_bp::instantiate(request, sources, found);
                self.hide_stand_in(file, found);
                design
            }
            language @ (Language::Backplane | Language::Apricot) => {
                let formula =
                    |text: &String| ir::Source { name: "formula".into(), text: text.as_str().into(), library: false };
                let formulas: Vec<_> = self.formulas.iter().map(|text| sources.add(formula(text))).collect();
                let uses = Uses::new(files, libraries);
                let request = Request { file, model, overrides, loader: &uses };
                let design = match language {
                    Language::Apricot => uses.apricot.instantiate(request, &formulas, sources, found),
                    _ => backplane_bp::instantiate_for(request, &formulas, sources, found),
                };
                found.extend(uses.apricot.warnings.take());
                design
            }
        }
    }

    /// The folders of Modelica libraries.
    fn search_path(&self) -> Result<Vec<PathBuf>, Error> {
        if let Some(absent) = self.libraries.iter().find(|library| !library.exists()) {
            return Err(Error::unreadable(absent, "there is no such folder"));
        }
        let listed = std::env::var_os("MODELICAPATH").unwrap_or_default();
        let listed = std::env::split_paths(&listed).filter(|folder| !folder.as_os_str().is_empty());
        Ok(self.libraries.iter().cloned().chain(listed).collect())
    }

    fn is_lone_part(&self) -> bool {
        matches!(&self.text, Text::File(path) if backplane_fmi::is_fmu(path) || backplane_openmeta::reads(path))
    }

    fn hide_stand_in(&self, file: Option<ir::FileId>, found: &mut [ir::Diagnostic]) {
        if self.is_lone_part() {
            found.iter_mut().for_each(|one| one.labels.retain(|label| Some(label.span.file) != file));
        }
    }

    fn language(&self, libraries: &[PathBuf]) -> Language {
        // The names of the built-in domains start with a small letter.
        let is_class = |name: &str| {
            backplane_modelica::provides(libraries, name) || name.starts_with(char::is_uppercase) && name.contains('.')
        };
        let path = match &self.text {
            Text::Library if self.model.as_deref().is_some_and(is_class) => return Language::Modelica,
            Text::Library => return Language::Backplane,
            Text::File(_) if self.is_lone_part() => return Language::LonePart,
            Text::File(path) => path,
            Text::Given { name, .. } => Path::new(name),
        };
        let endings =
            [("mo", Language::Modelica), (acumen::ENDING, Language::Acumen), (apricot::ENDING, Language::Apricot)];
        endings.into_iter().find(|(ending, _)| has_ending(path, ending)).map_or(Language::Backplane, |found| found.1)
    }

    /// Leaves in `design` what its diagrams need: its composition as written, and its model if that is refused.
    fn map(&self, design: &mut Design, found: &mut Vec<ir::Diagnostic>) -> Option<ir::Model> {
        let written = design.updates.clone();
        let dae = backplane_rules::map(&mut *design, self.strict, found);
        (design.updates, design.accesses) = (written, Vec::new());
        match dae {
            Some(dae) if found.iter().any(ir::Diagnostic::is_error) => design.model = dae,
            dae => return dae,
        }
        None
    }

    /// The name and the text of the main file.
    fn read(&self, files: &Files) -> Result<Option<(String, String)>, Error> {
        Ok(match &self.text {
            Text::File(path) => {
                let text = if self.is_lone_part() { lone_root(path) } else { files.read(path) };
                let text = text.map_err(|reason| Error::unreadable(path, &reason))?;
                Some((tidy(path).display().to_string(), text))
            }
            Text::Given { name, text } => Some((name.clone(), plain(decode::normalise(text.clone())))),
            Text::Library => None,
        })
    }
}

fn refusal(diagnostics: Vec<crate::Diagnostic>) -> Error {
    let misused = diagnostics.iter().any(|diagnostic| diagnostic.code() == "usage");
    Error::new(if misused { ErrorKind::Usage } else { ErrorKind::Rejected }, diagnostics)
}
