//! Classes on disk. A folder is listed, and a file parsed, when a name in it is first looked for.

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use backplane_ir::{FileId, Source, Sources};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Request;
use crate::fault::{Locate, Res, fault, invalid};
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

fn listing(folder: &Path) -> FxHashSet<String> {
    let entries = std::fs::read_dir(if folder == Path::new("") { Path::new(".") } else { folder });
    entries.into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect()
}

/// Where top-level classes are looked for. A folder that is itself a package stands for the one around it.
fn roots(libraries: &[PathBuf]) -> Vec<PathBuf> {
    let root =
        |library: &PathBuf| match (library.join("package.mo").is_file() || library.is_file(), library.file_name()) {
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
            let rest = entry.strip_suffix(".mo").unwrap_or(entry).strip_prefix(name)?;
            let numbers =
                rest.strip_prefix(' ').map(|rest| rest.split('.').map(|part| part.parse().unwrap_or(0)).collect());
            numbers.or(rest.is_empty().then(|| vec![u64::MAX]))
        };
        let file = |entry: &String| {
            if entry.ends_with(".mo") { root.join(entry) } else { root.join(entry).join("package.mo") }
        };
        let entries = listing(root);
        let found = entries.iter().filter_map(|entry| Some((version(entry)?, file(entry))));
        found.filter(|(_, file)| file.is_file()).max().map(|(_, file)| file)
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

    pub fn names_in(&mut self, folder: &Path) -> &FxHashSet<String> {
        if !self.listings.contains_key(folder) {
            self.listings.insert(folder.into(), listing(folder));
        }
        &self.listings[folder]
    }

    /// A class that has a file or a folder of its own in the folder of its package.
    pub fn child(&mut self, folder: &Path, name: &str) -> Res<Option<Stored<'a>>> {
        let (names, file) = (self.names_in(folder), format!("{name}.mo"));
        let path = match (names.contains(name), names.contains(&file)) {
            (true, _) if folder.join(name).join("package.mo").is_file() => folder.join(name).join("package.mo"),
            (_, true) => folder.join(file),
            _ => return Ok(None),
        };
        self.load(&path, name).map(Some)
    }

    fn load(&mut self, path: &Path, name: &str) -> Res<Stored<'a>> {
        let files = &self.store.shelf.files;
        if !files.borrow().contains_key(path) {
            let shown = path.display().to_string();
            let text = (self.read)(path).map_err(|reason| fault("import", format!("cannot read {shown}: {reason}")))?;
            files.borrow_mut().insert(path.into(), self.add(shown, &text, true));
        }
        match &self.parse(files.borrow()[path])?.elements[..] {
            [element] if element.name == name => {
                Ok(Stored { element, folder: path.parent().filter(|_| path.ends_with("package.mo")).map(Rc::from) })
            }
            others => invalid(format!("{} must hold the class `{name}` and no other", path.display()))
                .at(others.last().map_or(backplane_ir::Span::NONE, |element| element.span)),
        }
    }
}
