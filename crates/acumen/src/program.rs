//! A file with all that it includes: its classes, their fields, and the names that are built in.

use backplane_design::foreign::{Outcome, unreadable};
use backplane_ir::{Diagnostic, FileId, IdVec, Source, Sources, Span, id};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::ast::{self, Act, Symbol, Symbols, Term, Word};
use crate::{Load, rules, syntax};

id!(ClassId);

#[derive(Debug, Default)]
pub struct Program {
    pub symbols: Symbols,
    pub strings: Symbols,
    pub classes: IdVec<ClassId, Class>,
    /// The first class of each name.
    pub named: FxHashMap<Symbol, ClassId>,
    pub built_in: FxHashMap<Symbol, BuiltIn>,
    pub in_order: bool,
    /// Whether anything is differentiated or solved for.
    pub has_calculus: bool,
    /// The fields of `Main` that its own text never changes.
    pub unassigned: FxHashSet<Symbol>,
}

#[derive(Debug)]
pub struct Class {
    pub text: ast::Class,
    /// The parameters, then the others as they are declared.
    pub fields: Vec<Field>,
    pub positions: FxHashMap<Symbol, usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub name: Word,
    /// The positions of the field with one prime less, and with one more.
    pub lower: Option<usize>,
    pub higher: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub enum BuiltIn {
    Truth(bool),
    Pi,
    Colour([u8; 3]),
    This,
    Children,
    Parent,
    Class,
}

const BUILT_IN: [(&str, BuiltIn); 19] = [
    ("true", BuiltIn::Truth(true)),
    ("false", BuiltIn::Truth(false)),
    ("True", BuiltIn::Truth(true)),
    ("False", BuiltIn::Truth(false)),
    ("pi", BuiltIn::Pi),
    ("red", BuiltIn::Colour([1, 0, 0])),
    ("green", BuiltIn::Colour([0, 1, 0])),
    ("blue", BuiltIn::Colour([0, 0, 1])),
    ("white", BuiltIn::Colour([1, 1, 1])),
    ("black", BuiltIn::Colour([0, 0, 0])),
    ("yellow", BuiltIn::Colour([1, 1, 0])),
    ("cyan", BuiltIn::Colour([0, 1, 1])),
    ("magenta", BuiltIn::Colour([1, 0, 1])),
    ("self", BuiltIn::This),
    ("children", BuiltIn::Children),
    ("parent", BuiltIn::Parent),
    ("className", BuiltIn::Class),
    ("modelName", BuiltIn::Class),
    ("type", BuiltIn::Class),
];

impl Program {
    /// Reads the program and checks it against the rules. Returns it with its class `Main`.
    pub fn read(file: FileId, load: Load, sources: &mut Sources) -> Outcome<(Self, ClassId)> {
        let (mut program, mut errors) = (Self::default(), Vec::new());
        let (mut pending, mut seen) = (vec![file], FxHashSet::default());
        while let Some(next) = pending.pop() {
            let Some(Source { name, text, .. }) = sources.get(next).cloned() else { continue };
            seen.insert(name.clone());
            let parsed = refuse_xml(next, &text)
                .and_then(|()| syntax::parse(next, &text, &mut program.symbols, &mut program.strings));
            let Ok(parsed) = parsed.map_err(|error| errors.push(*error)) else { continue };
            program.in_order |= next == file && parsed.in_order;
            for (path, span) in parsed.includes {
                match load(&name, &path) {
                    Ok((name, _)) if !seen.insert(name.clone()) => {}
                    Ok((name, text)) => pending.push(sources.add(Source { name, text: text.into(), library: false })),
                    Err(reason) => {
                        errors.push(unreadable(path, reason).label(span, "included here"));
                    }
                }
            }
            parsed.classes.into_iter().for_each(|class| program.add(class));
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        program.built_in = BUILT_IN.iter().map(|&(name, meaning)| (program.symbols.intern(name), meaning)).collect();
        let main = rules::check(&mut program, Span { file, start: 0, end: 0 })?;
        Ok((program, main))
    }

    fn add(&mut self, text: ast::Class) {
        let (mut names, mut positions) = (Vec::new(), FxHashMap::default());
        for name in text.parameters.iter().copied().chain(declared(&text)) {
            positions.entry(name.symbol).or_insert_with(|| {
                names.push(name);
                names.len() - 1
            });
        }
        let position = |name: &str| positions.get(&self.symbols.find(name)?).copied();
        let field = |name: Word| {
            let written = &self.symbols[name.symbol];
            Field {
                name,
                lower: written.strip_suffix('\'').and_then(position),
                higher: position(&format!("{written}'")),
            }
        };
        let fields = names.into_iter().map(field).collect();
        self.named.entry(text.name.symbol).or_insert(self.classes.next_id());
        self.classes.push(Class { text, fields, positions });
    }

    pub fn class_name(&self, class: ClassId) -> &str {
        &self.symbols[self.classes[class].text.name.symbol]
    }
}

/// The fields that the initial section gives values.
pub fn declared(class: &ast::Class) -> impl Iterator<Item = Word> {
    class.initial.iter().filter_map(|action| match &action.kind {
        Act::Discrete(target, _) | Act::Create { holder: Some(target), .. } => match target.term {
            Term::Name(symbol) => Some(Word { symbol, span: target.span }),
            _ => None,
        },
        _ => None,
    })
}

/// Whether a file that ends in `.acm` is an OpenMETA component.
pub fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

fn refuse_xml(file: FileId, text: &str) -> crate::Fallible<()> {
    if !is_xml(text) {
        return Ok(());
    }
    let start = (text.len() - text.trim_start().len()) as u32;
    let error = Diagnostic::error("unsupported", "this file is an OpenMETA component, not an Acumen model");
    Err(error.label(Span { file, start, end: start + 1 }, "XML begins here").into())
}
