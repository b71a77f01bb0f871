//! Classes on disk. A folder is listed, and a file parsed, when a name in it is first looked for.

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use backplane_design::foreign::unreadable;
use backplane_ir::{FileId, Source, Sources};
use backplane_text::path::{find, names_in};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Request;
use crate::fault::{Locate, Res, invalid};
use crate::syntax::{self, ast};
use crate::translator::Store;

const PREDEFINED: &str = "type Real end Real;
type Integer end Integer;
type Boolean end Boolean;
type String end String;
type Clock end Clock;
class ExternalObject end ExternalObject;
type StateSelect = enumeration(never, avoid, default, prefer, always);
type AssertionLevel = enumeration(warning, error);
";

type Syntax<'a> = ast::File<'a>;

self_cell::self_cell!(
    /// The text of a file, and its syntax.
    pub struct Parsed {
        owner: Arc<str>,
        #[covariant]
        dependent: Syntax,
    }
);

/// What the translations of the parts of one design share, so that each file is read and parsed once.
#[derive(Default)]
pub struct Shelf {
    predefined: OnceCell<FileId>,
    files: RefCell<FxHashMap<PathBuf, FileId>>,
    parsed: RefCell<FxHashMap<FileId, Rc<Parsed>>>,
}

/// A class as a file has it, with the folder that holds more of it.
#[derive(Clone)]
pub struct Stored<'a> {
    pub element: &'a ast::Element<'a>,
    pub folder: Option<Rc<Path>>,
}

pub struct Library<'a> {
    pub sources: Sources,
    /// The file of the predefined types, once it has been read.
    pub predefined: Option<FileId>,
    pub roots: Vec<PathBuf>,
    store: &'a Store<'a>,
    read: &'a dyn Fn(&Path) -> Result<String, String>,
    listings: FxHashMap<PathBuf, FxHashSet<String>>,
}

/// The name of the class that a file or a folder would hold.
pub fn class_of(entry: &str) -> &str {
    entry.strip_suffix(".mo").or(entry.strip_suffix(".MO")).unwrap_or(entry)
}

/// Whether a file stands for its whole folder.
pub fn is_package_file(path: &Path) -> bool {
    path.ends_with("package.mo") || path.ends_with("package.MO")
}

/// The file that an entry of a folder is, or the file of the package that it is.
fn file_of(folder: &Path, entry: &str) -> Option<PathBuf> {
    find(if class_of(entry) == entry { folder.join(entry).join("package.mo") } else { folder.join(entry) })
}

/// Where top-level classes are looked for. A folder that is itself a package stands for the one around it.
fn roots(libraries: &[PathBuf]) -> Vec<PathBuf> {
    let root = |library: &PathBuf| match (
        find(library.join("package.mo")).is_some() || library.is_file(),
        library.file_name(),
    ) {
        (true, Some(_)) => library.with_file_name(""),
        (true, None) => library.join(".."),
        _ => library.clone(),
    };
    libraries.iter().map(root).collect()
}

/// The file of a top-level class, whose name on disk may end in a version: `Modelica 4.1.0`. The last version is taken.
fn top_level(roots: &[PathBuf], name: &str) -> Option<PathBuf> {
    roots.iter().find_map(|root| {
        let version = |entry: &String| {
            let rest = class_of(entry).strip_prefix(name)?;
            let numbers =
                rest.strip_prefix(' ').map(|rest| rest.split('.').map(|part| part.parse().unwrap_or(0)).collect());
            numbers.or(rest.is_empty().then(|| vec![u64::MAX]))
        };
        let found = names_in(root).filter_map(|entry| Some((version(&entry)?, file_of(root, &entry)?)));
        found.max().map(|(_, file)| file)
    })
}

/// Whether the libraries have the top-level class with which a dotted name starts.
pub fn provides(libraries: &[PathBuf], name: &str) -> bool {
    top_level(&roots(libraries), name.split('.').next().unwrap_or(name)).is_some()
}

impl<'a> Library<'a> {
    pub fn new(store: &'a Store<'a>, request: &Request<'a>, sources: Sources) -> Self {
        let listings = FxHashMap::default();
        Self { sources, predefined: None, roots: roots(request.libraries), store, read: request.read, listings }
    }

    pub fn add(&mut self, name: String, text: &str, library: bool) -> FileId {
        self.sources.add(Source { name, text: text.into(), library })
    }

    pub fn text(&self, file: FileId) -> &'a str {
        self.sources.get(file).map_or("", |source| self.store.texts.alloc(source.text.clone()))
    }

    pub fn parse(&self, file: FileId) -> Res<&'a ast::File<'a>> {
        let mut known = self.store.shelf.parsed.borrow_mut();
        let parsed = match known.get(&file) {
            Some(parsed) => parsed.clone(),
            None => {
                let text = self.sources.get(file).map(|source| source.text.clone()).unwrap_or_default();
                Rc::new(Parsed::try_new(text, |text| syntax::parse_file(text, file))?)
            }
        };
        known.insert(file, parsed.clone());
        Ok(self.store.files.alloc(parsed).borrow_dependent())
    }

    pub fn parse_predefined(&mut self) -> Res<&'a ast::File<'a>> {
        let store = self.store;
        let file = *store.shelf.predefined.get_or_init(|| self.add("predefined types".into(), PREDEFINED, true));
        self.predefined = Some(file);
        self.parse(file)
    }

    /// With the folder that its resources are in.
    pub fn top_level(&mut self, name: &str) -> Res<Option<(Stored<'a>, PathBuf)>> {
        let Some(path) = top_level(&self.roots, name) else { return Ok(None) };
        Ok(Some((self.load(&path, name)?, path.with_file_name(""))))
    }

    /// Of the classes that the libraries have at their top.
    pub fn top_level_names(&self) -> impl Iterator<Item = String> {
        let entries = self.roots.iter().flat_map(|root| names_in(root).filter(|entry| file_of(root, entry).is_some()));
        entries.filter_map(|entry| class_of(&entry).split(' ').next().map(String::from))
    }

    pub fn names_in(&mut self, folder: &Path) -> &FxHashSet<String> {
        if !self.listings.contains_key(folder) {
            self.listings.insert(folder.into(), names_in(folder).collect());
        }
        &self.listings[folder]
    }

    /// A class that has a file or a folder of its own in the folder of its package.
    pub fn child(&mut self, folder: &Path, name: &str) -> Res<Option<Stored<'a>>> {
        let (names, entries) = (self.names_in(folder), ["", ".mo", ".MO"].map(|ending| format!("{name}{ending}")));
        let path = entries.iter().filter(|entry| names.contains(*entry)).find_map(|entry| file_of(folder, entry));
        path.map(|path| self.load(&path, name)).transpose()
    }

    fn load(&mut self, path: &Path, name: &str) -> Res<Stored<'a>> {
        let files = &self.store.shelf.files;
        if !files.borrow().contains_key(path) {
            let shown = path.display().to_string();
            let text = (self.read)(path).map_err(|reason| unreadable(&shown, reason))?;
            files.borrow_mut().insert(path.into(), self.add(shown, &text, true));
        }
        match &self.parse(files.borrow()[path])?.elements[..] {
            [element] if element.name == name => {
                Ok(Stored { element, folder: path.parent().filter(|_| is_package_file(path)).map(Rc::from) })
            }
            others => invalid(format!("{} must hold the class `{name}` and no other", path.display()))
                .at(others.last().map_or(backplane_ir::Span::NONE, |element| element.span)),
        }
    }
}
