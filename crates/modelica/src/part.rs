//! Modelica classes as parts of a design in another language. Each question is answered by a translation of its own.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use backplane_design::foreign::{Argument, ForeignClass, Import, Importer, Member, Outcome, Unconnected, unreadable};
use backplane_design::{Design, Formalism};
use backplane_ir::{Diagnostic, FileId, InstanceId, Model, Name, Source, Sources};

use crate::fault::Res;
use crate::library::Shelf;
use crate::translator::{Store, Translator};
use crate::{Request, provides};

type Read = dyn Fn(&Path) -> Result<String, String>;

/// Finds the classes that a `use` names, in libraries and in `.mo` files.
#[derive(Clone)]
pub struct Libraries {
    folders: Rc<[PathBuf]>,
    read: Rc<Read>,
    shelf: Rc<Shelf>,
}

impl Libraries {
    /// `read` gives the text of a file, or the reason why there is none.
    pub fn new(folders: &[PathBuf], read: impl Fn(&Path) -> Result<String, String> + 'static) -> Self {
        Self { folders: folders.into(), read: Rc::new(read), shelf: Rc::default() }
    }

    fn open(&self, path: &Path, sources: &mut Sources) -> Outcome<FileId> {
        let name = path.display().to_string();
        let text = (self.read)(path).map_err(|reason| vec![unreadable(&name, reason)])?;
        Ok(sources.add(Source { name, text: text.into(), library: false }))
    }

    fn class(&self, file: Option<FileId>, name: Option<&str>, sources: &mut Sources) -> Outcome<Rc<dyn ForeignClass>> {
        let class = Class { libraries: self.clone(), file, name: name.map(String::from) };
        class.members(&[], sources)?;
        Ok(Rc::new(class))
    }
}

impl Importer for Libraries {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        match import {
            Import::Class(name) => provides(&self.folders, name).then(|| self.class(None, Some(name), sources)),
            Import::File { from, path } => {
                let path = Path::new(from).with_file_name(path);
                let is_modelica = backplane_text::path::has_ending(&path, "mo");
                is_modelica.then(|| self.open(&path, sources).and_then(|file| self.class(Some(file), None, sources)))
            }
        }
    }
}

/// A class of a library, or the last of a file.
struct Class {
    libraries: Libraries,
    file: Option<FileId>,
    name: Option<String>,
}

impl Class {
    fn translating<T>(
        &self,
        model: &mut Model,
        sources: &mut Sources,
        work: impl for<'a> FnOnce(&mut Translator<'a>, &Request<'a>) -> Res<T>,
    ) -> Outcome<T> {
        let Libraries { folders, read, shelf } = &self.libraries;
        let request =
            Request { file: self.file, model: self.name.as_deref(), libraries: folders, overrides: &[], read: &**read };
        let mut found = Vec::new();
        let store = Store { shelf: shelf.clone(), ..Store::default() };
        Translator::run(&store, &request, model, sources, &mut found, work).ok_or_else(|| {
            // The name of the class was not given on the command line, but in the text of a model.
            let in_text = |error: Diagnostic| match (error.code, error.message.contains("--set")) {
                ("usage", false) => Diagnostic { code: "import", ..error },
                _ => error,
            };
            found.into_iter().map(in_text).collect()
        })
    }
}

impl ForeignClass for Class {
    fn members(&self, within: &[Name], sources: &mut Sources) -> Outcome<Vec<Member>> {
        self.translating(&mut Model::default(), sources, |translator, request| translator.members(request, within))
    }

    fn instantiate(
        &self,
        instance: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        sources: &mut Sources,
    ) -> Outcome<Unconnected> {
        let interface = self.translating(&mut design.model, sources, |translator, request| {
            translator.expect_arguments(arguments);
            translator.translate(request, Some(instance))?;
            translator.interface()
        });
        while design.formalisms.len() < design.model.instances.len() {
            design.formalisms.push(Formalism::Component);
        }
        interface?.add_to(design, instance);
        Ok(Unconnected::CarriesNoFlow)
    }
}
