//! Reading a model: from its text, through the front end and the rules, to the hybrid DAE.

mod apricot;
mod openmeta;

use std::cell::RefCell;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use backplane_bp::{Loader, Request};
use backplane_design::Design;
use backplane_design::foreign::Importer;
use backplane_ir::{self as ir, Sources};
use backplane_text::path::has_ending;
use backplane_text::{decode, plain};

use crate::acumen::{self, Acumen};
use crate::diagnostic::Resolver;
use crate::explore::Memory;
use crate::importers::{Importers, LONE_ROOT, lone_root};
use crate::report::Refused;
use crate::stack::with_large_stack;
use crate::{Error, ErrorKind, Model};

/// Where a model comes from, and how to read it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Source {
    text: Text,
    model: Option<String>,
    overrides: Vec<(String, String)>,
    libraries: Vec<PathBuf>,
    formulas: Vec<String>,
    strict: bool,
    memory: Memory,
}

#[derive(Clone, Debug)]
enum Text {
    File(PathBuf),
    Given { name: String, text: String },
    Library,
}

impl Source {
    /// A `.bp` file, one in Modelica (`.mo`), Acumen (`.acm`) or Apricot (`.apr`), an `.fmu`, or one of
    /// OpenMETA (`.adm`, `.acm`, `.adp`, `.zip`).
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(Text::File(path.into()))
    }

    /// The text of such a file. Messages call it `name`, and the files that it uses are found relative to that.
    pub fn text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::new(Text::Given { name: name.into(), text: text.into() })
    }

    /// A definition in a built-in domain, such as `electrical.Resistor`, or a class of a Modelica library.
    pub fn library(name: impl Into<String>) -> Self {
        Self::new(Text::Library).model(name)
    }

    fn new(text: Text) -> Self {
        Self {
            text,
            model: None,
            overrides: Vec::new(),
            formulas: Vec::new(),
            libraries: Vec::new(),
            strict: false,
            memory: Memory::default(),
        }
    }

    /// The definition to take as the root, instead of the last in the file.
    pub fn model(mut self, name: impl Into<String>) -> Self {
        self.model = Some(plain(name));
        self
    }

    /// Sets a parameter, a start value or an undriven input, by its dotted path. A bare number has the declared unit.
    /// Of two values for one name, the later holds.
    pub fn set(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let name = plain(name);
        self.overrides.retain(|(earlier, _)| *earlier != name);
        self.overrides.push((name, plain(value)));
        self
    }

    /// Adds a folder of Modelica libraries. These are searched in order, and then the folders in `MODELICAPATH`.
    pub fn lib(mut self, folder: impl Into<PathBuf>) -> Self {
        self.libraries.push(folder.into());
        self
    }

    /// Adds a property of the root, such as `AG AF[0, 7] state == On`, for [`Model::verify`] to check.
    /// With any, the model's own `require`s are not checked.
    pub fn formula(mut self, text: impl Into<String>) -> Self {
        self.formulas.push(plain(text));
        self
    }

    /// Whether an output that nothing reads is an error.
    pub fn strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    /// Reads the model, checks its names, types, units and composition, and maps it to equations.
    /// Whether those can be solved is for [`Model::check`] to say.
    pub fn load(&self) -> Result<Model, Error> {
        with_large_stack(|| self.load_here())
    }

    /// Reads the main file, if there is one.
    fn open(&self) -> Result<(Files, Sources, Option<ir::FileId>), Error> {
        let (files, mut sources) = (Files { memory: self.memory.clone(), read: Rc::default() }, Sources::default());
        let file =
            self.read(&files)?.map(|(name, text)| sources.add(ir::Source { name, text: text.into(), library: false }));
        Ok((files, sources, file))
    }

    /// The design space, as the front end describes it.
    pub(crate) fn survey(&self) -> Result<(backplane_space::Space, Sources), Error> {
        let ((files, mut sources, file), libraries, mut found) = (self.open()?, &self.search_path()?, Vec::new());
        if self.is_modelica(libraries)
            || acumen::is_root(file, &sources) && !self.is_lone_part()
            || apricot::is_root(file, &sources)
        {
            let hint = "make the model a part of a .bp assembly, and write its choices and metrics there";
            return Err(Error::usage("a design space needs a root that is written in .bp", Some(hint.into())));
        }
        let model = if self.is_lone_part() { Some(LONE_ROOT) } else { self.model.as_deref() };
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
        let (model, overrides, libraries) = (self.model.as_deref(), &self.overrides, &self.search_path()?);
        let mut design = if self.is_modelica(libraries) {
            let request =
                backplane_modelica::Request { file, model, libraries, overrides, read: &|path| files.read(path) };
            backplane_modelica::instantiate(request, &mut sources, &mut found)
        } else if let Some(file) = file.filter(|_| acumen::is_root(file, &sources) && !self.is_lone_part()) {
            let design = acumen::root(file, model, overrides, &|from, path| files.beside(from, path), &mut sources);
            design.map_err(|errors| found = errors).ok()
        } else if self.is_lone_part() {
            let request = Request { file, model: Some(LONE_ROOT), overrides, loader: &Uses::new(&files, libraries) };
            let design = backplane_bp::instantiate(request, &mut sources, &mut found);
            self.hide_stand_in(file, &mut found);
            design
        } else {
            let formula =
                |text: &String| ir::Source { name: "formula".into(), text: text.as_str().into(), library: false };
            let formulas: Vec<_> = self.formulas.iter().map(|text| sources.add(formula(text))).collect();
            let uses = Uses::new(&files, libraries);
            let request = Request { file, model, overrides, loader: &uses };
            let design = if apricot::is_root(file, &sources) {
                uses.apricot.instantiate(request, &formulas, &mut sources, &mut found)
            } else {
                backplane_bp::instantiate_for(request, &formulas, &mut sources, &mut found)
            };
            found.extend(uses.apricot.warnings.take());
            design
        };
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
        Ok(Model { dae, design, sources, files: files.read.take(), warnings: diagnostics, times })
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

    /// Whether the file is one that only a `use` can read, so that a line of `.bp` stands for it.
    fn is_lone_part(&self) -> bool {
        matches!(&self.text, Text::File(path) if backplane_fmi::is_fmu(path) || backplane_openmeta::reads(path))
    }

    fn hide_stand_in(&self, file: Option<ir::FileId>, found: &mut [ir::Diagnostic]) {
        if self.is_lone_part() {
            found.iter_mut().for_each(|one| one.labels.retain(|label| Some(label.span.file) != file));
        }
    }

    fn is_modelica(&self, libraries: &[PathBuf]) -> bool {
        match &self.text {
            Text::File(path) => has_ending(path, "mo"),
            Text::Given { name, .. } => has_ending(name, "mo"),
            // The names of the built-in domains start with a small letter.
            Text::Library => self.model.as_deref().is_some_and(|name| {
                backplane_modelica::provides(libraries, name)
                    || name.starts_with(char::is_uppercase) && name.contains('.')
            }),
        }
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

    /// The same, but it and its clones read each file once.
    pub(crate) fn remembering(&self, memory: &Memory) -> Self {
        Self { memory: memory.clone(), ..self.clone() }
    }

    /// What names it on the command line: the file, then the flags, each with its value.
    pub(crate) fn words(&self) -> (String, Vec<String>) {
        let file = match &self.text {
            Text::File(path) => path.display().to_string(),
            Text::Given { name, .. } => name.clone(),
            Text::Library => String::new(),
        };
        let set = self.overrides.iter().map(|(name, value)| set_flag(name, value));
        (file, self.model.iter().map(|model| format!("--model {model}")).chain(set).collect())
    }
}

pub(crate) fn set_flag(name: &str, value: &str) -> String {
    format!("--set {}={}", name.replace(' ', ""), value.replace(' ', ""))
}

fn refusal(diagnostics: Vec<crate::Diagnostic>) -> Error {
    let misused = diagnostics.iter().any(|diagnostic| diagnostic.code() == "usage");
    Error::new(if misused { ErrorKind::Usage } else { ErrorKind::Rejected }, diagnostics)
}

/// Reads files, and remembers which.
#[derive(Clone)]
struct Files {
    memory: Memory,
    read: Rc<RefCell<Vec<PathBuf>>>,
}

impl Files {
    /// The text of a model.
    fn read(&self, path: &Path) -> Result<String, String> {
        self.text(path).map(plain)
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        let text = self.memory.read(path)?;
        self.read.borrow_mut().push(path.into());
        Ok(text)
    }

    fn bytes(&self, path: &Path) -> Result<Vec<u8>, String> {
        let bytes = self.memory.bytes(&tidy(path))?;
        self.read.borrow_mut().push(tidy(path));
        Ok(bytes)
    }

    /// The name and the text of the file at a path that is relative to the source named `from`.
    fn beside(&self, from: &str, path: &str) -> Result<(String, String), String> {
        let path = beside(from, path);
        Ok((path.display().to_string(), self.read(&path)?))
    }
}

/// Finds what the `use`s of `.bp` files name.
struct Uses {
    files: Files,
    apricot: apricot::Apricot,
    importers: Importers,
}

impl Uses {
    fn new(files: &Files, libraries: &[PathBuf]) -> Self {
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

fn beside(from: &str, path: &str) -> PathBuf {
    tidy(&Path::new(from).parent().unwrap_or(Path::new("")).join(path))
}

/// `path` without `.` and `folder/..`, so that a file has one name however it is reached.
/// A `..` after a symbolic link stays, since it does not undo the link.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() && !tidied.is_symlink() => drop(tidied.pop()),
            _ => tidied.push(component),
        }
    }
    tidied
}
