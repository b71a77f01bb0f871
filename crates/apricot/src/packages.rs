//! Reads a file and those that it names. The class `a.b.C` lies in `a/b/C.apr`, below the folder where the packages begin.

use std::path::{Path, PathBuf};

use backplane_ir::{Diagnostic, FileId, Name, Source, Sources};
use rustc_hash::FxHashMap;

use crate::program::{Class, ClassId, Program, Ty};
use crate::syntax::ast::Ident;
use crate::{Read, error, syntax};

/// The package from which Apricot files import the built-in interfaces.
const BUILT_IN: &str = "com.fofo.apricot.";

struct Unit {
    id: FileId,
    package: Option<Ident>,
    imports: Vec<(Ident, bool)>,
    mentions: Vec<Ident>,
}

struct Loader<'a> {
    read: Read<'a>,
    sources: &'a mut Sources,
    top: PathBuf,
    program: Program,
    /// By full name. `None` for one whose file has been reported.
    classes: FxHashMap<String, Option<ClassId>>,
    pending: Vec<Unit>,
    errors: Vec<Diagnostic>,
}

pub fn load(main: FileId, read: Read, sources: &mut Sources) -> Result<Program, Vec<Diagnostic>> {
    let text = include_str!("interfaces.apr").into();
    let built_in = sources.add(Source { name: "<apricot>".into(), text, library: true });
    let path = PathBuf::from(sources.get(main).map_or("", |source| &source.name));
    let (program, classes) = (Program::default(), FxHashMap::default());
    let mut loader =
        Loader { read, sources, top: PathBuf::new(), program, classes, pending: Vec::new(), errors: Vec::new() };
    loader.add(built_in, Some(BUILT_IN));
    loader.add(main, None);
    loader.top = top_folder(&path, loader.pending.last().and_then(|unit| unit.package.as_ref()));
    while let Some(unit) = loader.pending.pop() {
        loader.resolve_all(&unit);
    }
    if loader.errors.is_empty() { Ok(loader.program) } else { Err(loader.errors) }
}

fn top_folder(file: &Path, package: Option<&Ident>) -> PathBuf {
    let mut folder = file.parent().unwrap_or(Path::new("")).to_path_buf();
    for _ in package.iter().flat_map(|package| package.text.split('.')) {
        if folder.file_name().is_some() {
            folder.pop();
        } else {
            folder.push("..");
        }
    }
    folder
}

fn prefix(package: Option<&Ident>) -> String {
    package.map(|package| format!("{}.", package.text)).unwrap_or_default()
}

impl Loader<'_> {
    /// False if it does not parse.
    fn add(&mut self, id: FileId, package: Option<&str>) -> bool {
        let text = self.sources.get(id).map(|source| source.text.clone()).unwrap_or_default();
        let Ok(file) = syntax::parse(id, &text).map_err(|error| self.errors.push(*error)) else { return false };
        let package = package.map_or_else(|| prefix(file.package.as_ref()), String::from);
        for ast in file.classes {
            let name = ast.name.clone();
            let class = self.program.classes.push(Class { ast, ancestors: Vec::new() });
            self.classes.entry(format!("{package}{}", name.text)).or_insert(Some(class));
            if let Some(first) = self.program.scopes.insert((id, name.text.clone()), class) {
                let error = error("duplicate-name", format!("`{}` is defined twice", name.text), name.span);
                self.errors.push(error.label(self.program.classes[first].ast.name.span, "first here"));
            }
        }
        self.pending.push(Unit { id, package: file.package, imports: file.imports, mentions: file.mentions });
        true
    }

    fn path_of(&self, full: &str) -> PathBuf {
        self.top.join(full.replace('.', "/") + ".apr")
    }

    /// `None` if there is no such class, and `Some(None)` if its file has been reported.
    fn find(&mut self, full: &str, mention: &Ident) -> Option<Option<ClassId>> {
        if !self.classes.contains_key(full)
            && let Some(path) = backplane_text::path::find(self.path_of(full))
        {
            let name = path.display().to_string();
            let fault = match (self.read)(&path) {
                Ok(text) => {
                    let id = self.sources.add(Source { name: name.clone(), text: text.into(), library: false });
                    (self.add(id, None) && !self.classes.contains_key(full))
                        .then(|| format!("{name} does not define `{full}`: its package or its class has another name"))
                }
                Err(reason) => Some(format!("cannot read {name}: {reason}")),
            };
            self.errors.extend(fault.map(|message| error("import", message, mention.span)));
            self.classes.entry(full.into()).or_insert(None);
        }
        self.classes.get(full).copied()
    }

    fn resolve_all(&mut self, unit: &Unit) {
        let mut missing: Vec<Name> = Vec::new();
        for (import, _) in unit.imports.iter().filter(|(_, all)| !all) {
            let simple: Name = import.text.rsplit('.').next().unwrap_or_default().into();
            match self.find(&import.text, import) {
                Some(Some(class)) => drop(self.program.scopes.entry((unit.id, simple)).or_insert(class)),
                Some(None) => missing.push(simple),
                None => {
                    let error = error("import", format!("there is no class `{}`", import.text), import.span);
                    self.errors.push(error.note(format!("it would be in {}", self.path_of(&import.text).display())));
                    missing.push(simple);
                }
            }
        }
        let open = unit.imports.iter().filter(|(_, all)| *all).map(|(package, _)| prefix(Some(package)));
        let mut prefixes: Vec<String> = [prefix(unit.package.as_ref())].into_iter().chain(open).collect();
        prefixes.push(BUILT_IN.into());
        for mention in &unit.mentions {
            let key = (unit.id, mention.text.clone());
            if Ty::built_in(&key.1).is_some() || self.program.scopes.contains_key(&key) || missing.contains(&key.1) {
                continue;
            }
            let prefixes = if key.1.contains('.') { &[String::new()][..] } else { &prefixes };
            match prefixes.iter().find_map(|prefix| self.find(&format!("{prefix}{}", key.1), mention)) {
                Some(Some(class)) => drop(self.program.scopes.insert(key, class)),
                Some(None) => {}
                None => {
                    let known = self.program.classes.iter().map(|class| &*class.ast.name.text).chain(Ty::names());
                    let error = error("unknown-name", format!("there is no type `{}`", key.1), mention.span);
                    self.errors.push(error.suggest(&key.1, known));
                    missing.push(key.1);
                }
            }
        }
    }
}
