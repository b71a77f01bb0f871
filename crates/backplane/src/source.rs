//! Where a model comes from, and how it is to be read.

mod acumen;
mod apricot;
mod files;
mod load;
mod memory;
mod openmeta;
mod uses;

use std::path::PathBuf;

use backplane_text::plain;

use crate::stack::with_large_stack;
use crate::{Error, Model};
pub(crate) use memory::Memory;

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
