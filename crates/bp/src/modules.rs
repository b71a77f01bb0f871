//! Reads a file and everything that it uses, and says what each top-level name in each of them stands for.

mod imports;

use std::rc::Rc;

use backplane_design::foreign::ForeignClass;
use backplane_ir::{Diagnostic, FileId, IdVec, Name, Source, Sources, Span, id};
use rustc_hash::FxHashMap;

use crate::Loader;
use crate::report::{Report, duplicate, error, suggestion};
use crate::syntax::ast::{self, Ident, Import};

id!(ModuleId);

const MAX_MODULES: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ItemKind {
    PortType,
    Resource,
    Function,
    Definition,
}

impl ItemKind {
    fn noun(self) -> &'static str {
        ["port type", "resource", "function", "definition"][self as usize]
    }
}

/// Something at the top level of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    pub kind: ItemKind,
    /// Its position among those of its kind, over all modules in order.
    pub index: usize,
    pub span: Span,
}

#[derive(Default)]
pub struct Module {
    pub ast: ast::File,
    /// The class of another language for which its one definition stands.
    pub foreign: Option<Rc<dyn ForeignClass>>,
    /// What each `use` loaded.
    used: Vec<ModuleId>,
    own: Vec<(Name, Item)>,
    /// Own and singly imported names have one meaning; a name from several `*` imports has several.
    visible: FxHashMap<Name, Vec<Item>>,
    qualifiers: FxHashMap<Name, ModuleId>,
}

/// The first module is the one that was asked for.
pub struct Modules(pub IdVec<ModuleId, Module>);

/// Adds the text of a built-in domain to the sources.
pub fn add_domain(name: &str, sources: &mut Sources) -> Option<FileId> {
    let text = backplane_domains::source(name)?;
    Some(sources.add(Source { name: domain_file(name), text: text.into(), library: true }))
}

fn domain_file(name: &str) -> String {
    format!("<built-in>/{name}.bp")
}

/// Each built-in domain with each name that it defines.
pub fn built_in_names() -> Vec<(&'static str, Name)> {
    let names = |&domain: &&'static str| {
        let text = backplane_domains::source(domain).unwrap_or_default();
        let file = crate::syntax::parse(FileId(0), text, &mut Report::default());
        declared(&file).map(|(_, name)| (domain, name.text.clone())).collect::<Vec<_>>()
    };
    backplane_domains::NAMES.iter().flat_map(names).collect()
}

fn declared(file: &ast::File) -> impl Iterator<Item = (ItemKind, &Ident)> {
    let ports = file.ports.iter().map(|port| (ItemKind::PortType, &port.name));
    let resources = file.resources.iter().map(|resource| (ItemKind::Resource, &resource.name));
    let functions = file.functions.iter().map(|function| (ItemKind::Function, &function.name));
    let definitions = file.definitions.iter().map(|definition| (ItemKind::Definition, &definition.name));
    ports.chain(resources).chain(functions).chain(definitions)
}

#[derive(Clone)]
enum Queued {
    File(FileId),
    /// With its name.
    Foreign(Rc<dyn ForeignClass>, Ident),
}

struct Reader<'a> {
    loader: &'a dyn Loader,
    sources: &'a mut Sources,
    queue: IdVec<ModuleId, Queued>,
    known: FxHashMap<String, ModuleId>,
}

impl Reader<'_> {
    /// The module that a `use` names. A new one is queued; files may use each other.
    fn find(&mut self, from: &str, import: &ast::Use) -> Result<ModuleId, Box<Diagnostic>> {
        let Ident { text: written, span } = &import.source;
        let (name, text) = if import.is_file {
            self.loader.load(from, written).map_err(|reason| {
                error("import", format!("cannot read `{written}`"), *span, reason)
                    .hint("the path is relative to the file that holds the `use`")
            })?
        } else {
            let text = backplane_domains::source(written).ok_or_else(|| {
                error("import", format!("there is no built-in domain `{written}`"), *span, "unknown domain")
                    .note(format!("a file of your own is named in quotes: `use \"{written}.bp\"`"))
                    .hint(suggestion(written, backplane_domains::NAMES))
            })?;
            (domain_file(written), text.into())
        };
        if let Some(&known) = self.known.get(&name) {
            return Ok(known);
        }
        if self.queue.len() >= MAX_MODULES {
            let message = format!("the model uses more than {MAX_MODULES} files");
            return Err(error("limit", message, *span, "one too many").hint("look for a loop of links").into());
        }
        let file = self.sources.add(Source { name: name.clone(), text: text.into(), library: !import.is_file });
        self.known.insert(name, self.queue.next_id());
        Ok(self.queue.push(Queued::File(file)))
    }
}

impl Modules {
    pub fn load(file: FileId, loader: &dyn Loader, sources: &mut Sources, report: &mut Report) -> Option<Self> {
        let known = [(sources.get(file)?.name.clone(), ModuleId(0))].into_iter().collect();
        let mut reader = Reader { loader, sources, queue: vec![Queued::File(file)].into(), known };
        let mut modules = Modules(IdVec::default());
        while let Some(queued) = reader.queue.get(modules.0.len()).cloned() {
            let file = match queued {
                Queued::File(file) => file,
                Queued::Foreign(class, name) => {
                    modules.0.push(Module::of_foreign(class, name));
                    continue;
                }
            };
            let Source { name, text, .. } = reader.sources.get(file)?.clone();
            if u32::try_from(text.len()).is_err() {
                return report.fail(Diagnostic::error("limit", format!("`{name}` is larger than 4 GB")));
            }
            let mut ast = crate::syntax::parse(file, &text, report);
            let used = ast.uses.iter_mut().filter_map(|import| reader.follow(&name, import, report));
            modules.0.push(Module { used: used.collect(), ast, ..Module::default() });
        }
        report.clean()?;
        modules.number_items();
        for module in modules.0.ids() {
            modules.bind_names(module, report);
        }
        Some(modules)
    }

    /// One module, whose one definition stands for a class of another language.
    pub fn of_foreign(class: Rc<dyn ForeignClass>, name: Ident, report: &mut Report) -> Self {
        let mut modules = Modules(vec![Module::of_foreign(class, name)].into());
        modules.number_items();
        modules.bind_names(ModuleId(0), report);
        modules
    }

    fn number_items(&mut self) {
        let mut counts = [0; 4];
        for module in self.0.iter_mut() {
            for (kind, name) in declared(&module.ast) {
                module.own.push((name.text.clone(), Item { kind, index: counts[kind as usize], span: name.span }));
                counts[kind as usize] += 1;
            }
            module.own.sort_by_key(|(_, item)| item.span.start);
        }
    }

    fn bind_names(&mut self, id: ModuleId, report: &mut Report) {
        let module = &self.0[id];
        let (mut visible, mut qualifiers) = (FxHashMap::<Name, Vec<Item>>::default(), FxHashMap::default());
        let mut explicit: Vec<(Name, Span, Item)> = Vec::new();
        for (import, &used) in module.ast.uses.iter().zip(&module.used) {
            match &import.import {
                Import::All => {
                    for (name, item) in &self.0[used].own {
                        let meanings = visible.entry(name.clone()).or_default();
                        meanings.extend((!meanings.contains(item)).then_some(item));
                    }
                    if !import.is_file {
                        qualifiers.entry(import.source.text.clone()).or_insert(used);
                    }
                }
                Import::Qualified(name) => {
                    if qualifiers.insert(name.text.clone(), used).is_some_and(|earlier| earlier != used) {
                        report.add(duplicate(&name.text, name.span, Span::NONE));
                    }
                }
                Import::One { name, alias } => {
                    let item = self.exported(used, &import.source, name, report);
                    explicit.extend(item.map(|item| (alias.text.clone(), alias.span, item)));
                }
            }
        }
        explicit.extend(module.own.iter().map(|(name, item)| (name.clone(), item.span, *item)));
        let mut first = FxHashMap::default();
        for (name, span, item) in explicit {
            match first.get(&name) {
                Some(&earlier) => report.add(duplicate(&name, span, earlier)),
                None => {
                    first.insert(name.clone(), span);
                    visible.insert(name, vec![item]);
                }
            }
        }
        (self.0[id].visible, self.0[id].qualifiers) = (visible, qualifiers);
    }

    fn exported(&self, module: ModuleId, qualifier: &Ident, name: &Ident, report: &mut Report) -> Option<Item> {
        let own = &self.0[module].own;
        own.iter().find(|(own, _)| *own == name.text).map(|&(_, item)| item).or_else(|| {
            let message = format!("`{}` has no `{}`", qualifier.text, name.text);
            let hint = suggestion(&name.text, own.iter().map(|(name, _)| name));
            report.fail(error("unknown-name", message, name.span, "not found").hint(hint))
        })
    }

    /// The items of one kind in all modules, in the order of their indices.
    pub fn all<'a, T: 'a>(&'a self, of: fn(&ast::File) -> &Vec<T>) -> impl Iterator<Item = (ModuleId, &'a T)> {
        self.0.entries().flat_map(move |(id, module)| of(&module.ast).iter().map(move |item| (id, item)))
    }

    pub fn sees(&self, module: ModuleId, name: &str, kind: ItemKind) -> bool {
        self.0[module].visible.get(name).is_some_and(|items| items.iter().any(|item| item.kind == kind))
    }

    pub fn is_qualifier(&self, module: ModuleId, name: &str) -> bool {
        self.0[module].qualifiers.contains_key(name)
    }

    /// The unqualified names of one kind, with their indices, in the order of the text.
    pub fn visible(&self, module: ModuleId, kind: ItemKind) -> Vec<(Name, usize)> {
        let all = self.0[module].visible.iter().flat_map(|(name, items)| items.iter().map(move |item| (name, item)));
        let mut found: Vec<_> = all.filter(|(_, item)| item.kind == kind).map(|(n, i)| (n.clone(), i.index)).collect();
        found.sort_by(|a, b| (a.1, &a.0).cmp(&(b.1, &b.0)));
        found
    }

    /// The index of the item of the given kind that `path` names in `module`.
    pub fn resolve(&self, module: ModuleId, path: &ast::Path, kind: ItemKind, report: &mut Report) -> Option<usize> {
        let Ident { text: name, span } = &path.name;
        let item = match (&path.module, self.0[module].visible.get(name).map(Vec::as_slice)) {
            (Some(qualifier), _) => match self.0[module].qualifiers.get(&qualifier.text) {
                Some(&used) => self.exported(used, qualifier, &path.name, report)?,
                None => return report.fail(self.unknown_qualifier(module, qualifier)),
            },
            (None, Some(&[item])) => item,
            (None, Some(several)) => return report.fail(self.ambiguous(module, &path.name, several)),
            (None, None) if report.is_full() => return None,
            (None, None) => return report.fail(self.unknown(module, &path.name, kind)),
        };
        if item.kind != kind {
            let message = format!("`{name}` is a {}, not a {}", item.kind.noun(), kind.noun());
            let hint = match item.kind {
                ItemKind::PortType => format!("use it as in `port p: {name}`"),
                ItemKind::Resource => format!("use it as in `input u: {name}`"),
                ItemKind::Function => format!("use it as in `y = {name}(x)`"),
                ItemKind::Definition => format!("use it as in `part a = {name}()`"),
            };
            let error = error("type-mismatch", message, *span, format!("expected a {}", kind.noun()));
            return report.fail(error.label(item.span, "declared here").hint(hint));
        }
        Some(item.index)
    }

    fn unknown_qualifier(&self, module: ModuleId, Ident { text, span }: &Ident) -> Diagnostic {
        let mut known: Vec<&str> = self.0[module].qualifiers.keys().map(|name| &**name).collect();
        known.sort_unstable();
        let hint = match backplane_ir::nearest(text, backplane_domains::NAMES) {
            Some(domain) if !known.contains(domain) => format!("add `use {domain}` at the top of the file"),
            _ => suggestion(text, known),
        };
        error("unknown-name", format!("no `use` brings in `{text}`"), *span, "not found").hint(hint)
    }

    fn ambiguous(&self, module: ModuleId, Ident { text, span }: &Ident, meanings: &[Item]) -> Diagnostic {
        let defines = |used: ModuleId| self.0[used].own.iter().any(|(_, item)| meanings.contains(item));
        let qualifiers = self.0[module].qualifiers.iter().filter(|&(_, &used)| defines(used));
        let mut choices: Vec<String> = qualifiers.map(|(qualifier, _)| format!("`{qualifier}.{text}`")).collect();
        choices.sort();
        let hint = match choices.len() {
            0 | 1 => format!("give a file a name with `use \"…\" as name`, and write `name.{text}`"),
            _ => format!("write {}", choices.join(" or ")),
        };
        let error = error("duplicate-name", format!("more than one `use` brings in `{text}`"), *span, "ambiguous");
        meanings.iter().fold(error, |error, item| error.label(item.span, "it could be this one")).hint(hint)
    }

    fn unknown(&self, module: ModuleId, Ident { text, span }: &Ident, kind: ItemKind) -> Diagnostic {
        let domains = built_in_names().into_iter().filter(|(_, name)| name == text).map(|(domain, _)| domain);
        let mends: Vec<String> = domains
            .map(|domain| match self.is_qualifier(module, domain) {
                true => format!("write `{domain}.{text}`"),
                false => format!("add `use {domain}.*` at the top of the file"),
            })
            .collect();
        let visible = self.visible(module, kind).into_iter().map(|(name, _)| name);
        let hint = if mends.is_empty() { suggestion(text, visible) } else { mends.join(", or ") };
        error("unknown-name", format!("there is no {} `{text}`", kind.noun()), *span, "not found").hint(hint)
    }
}
