//! Checks every definition once, whether or not it is used: names, types, dimensions, and what may stand where.

mod alternatives;
mod behaviour;
mod bond_units;
mod calls;
mod classes;
mod experiment;
mod expr;
mod foreign;
mod globals;
mod lookup;
mod names;
mod nodes;
mod property;
mod study;
mod types;
mod values;

use std::rc::Rc;

use backplane_design::Design;
use backplane_ir::{Diagnostic, EnumId, IdVec, Name, Sources, Span};
use rustc_hash::FxHashMap;

use crate::Loader;
use crate::modules::{ItemKind, ModuleId, Modules};
use crate::program::{Class, ClassId, Declared, Formalism, Program};
use crate::report::Report;
use crate::syntax::ast;
use globals::Signature;
use types::Ty;

struct Checker<'a> {
    modules: &'a Modules,
    loader: &'a dyn Loader,
    sources: &'a Sources,
    /// Those and the texts that other front ends read meanwhile.
    all_sources: &'a mut Sources,
    /// Takes the literals, units, enumerations and port types.
    design: &'a mut Design,
    report: &'a mut Report,
    program: Program,
    definitions: IdVec<ClassId, (ModuleId, &'a ast::Definition)>,
    resources: Vec<Option<Rc<Declared>>>,
    signatures: Vec<Signature>,
    /// The types that are units, by their text.
    units: FxHashMap<Name, Rc<Declared>>,
    /// The enumerations that have a value of each name.
    enum_values: FxHashMap<Name, Vec<EnumId>>,
    enum_positions: FxHashMap<(EnumId, Name), u32>,
    scope: Scope,
}

/// Where the text that is being checked stands.
struct Scope {
    module: ModuleId,
    /// `None` in a function.
    class: Option<ClassId>,
    locals: Vec<(Name, Option<Ty>)>,
    /// What must be known before the run, if that is what is being checked: "an index".
    fixed: Option<&'static str>,
    /// The type of `dt`, which has a meaning on the right side of an entity's update.
    step: Option<Ty>,
    /// Whether `period` has a meaning.
    clocked: bool,
    /// Whether a base is missing, so that unknown names are probably its members.
    incomplete: bool,
    /// The rank of the array of nodes whose arguments these are.
    elementwise: usize,
    /// How many things that change during a run, and how many indices, have been met.
    varying: usize,
    indices: usize,
    /// The functions that have been called.
    calls: Vec<(usize, Span)>,
}

impl Scope {
    fn new(module: ModuleId) -> Self {
        Self {
            module,
            class: None,
            locals: Vec::new(),
            fixed: None,
            step: None,
            clocked: false,
            incomplete: false,
            elementwise: 0,
            varying: 0,
            indices: 0,
            calls: Vec::new(),
        }
    }
}

/// Once the definitions are sound, the root is chosen, and `formulas` are checked as its properties.
pub fn check(
    modules: &Modules,
    loader: &dyn Loader,
    sources: &mut Sources,
    design: &mut Design,
    report: &mut Report,
    choose_root: impl FnOnce(&mut Report) -> Option<ClassId>,
    formulas: &[ast::Expr],
) -> Option<(Program, ClassId)> {
    let own_sources = sources.clone();
    let mut checker = Checker {
        modules,
        loader,
        sources: &own_sources,
        all_sources: sources,
        design,
        report,
        program: Program::default(),
        definitions: modules.all(|file| &file.definitions).collect(),
        resources: Vec::new(),
        signatures: Vec::new(),
        units: FxHashMap::default(),
        enum_values: FxHashMap::default(),
        enum_positions: FxHashMap::default(),
        scope: Scope::new(ModuleId(0)),
    };
    checker.resources();
    checker.port_types();
    checker.functions();
    checker.value_domains();
    checker.classes();
    checker.report.clean()?;
    let root = choose_root(checker.report)?;
    checker.given_formulas(root, formulas);
    checker.report.clean().map(|()| (checker.program, root))
}

impl<'a> Checker<'a> {
    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report.fail(error)
    }

    fn resolve(&mut self, path: &ast::Path, kind: ItemKind) -> Option<usize> {
        self.modules.resolve(self.scope.module, path, kind, self.report)
    }

    fn class(&self) -> Option<&Class> {
        self.scope.class.map(|id| &self.program.classes[id])
    }

    fn formalism(&self) -> Option<Formalism> {
        self.class().map(|class| class.formalism)
    }

    fn text(&self, span: Span) -> &'a str {
        self.sources.text(span).unwrap_or_default()
    }

    /// Checks all items, so that each reports its errors, before it fails for any.
    fn each<T, U>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut check: impl FnMut(&mut Self, T) -> Option<U>,
    ) -> Option<Vec<U>> {
        let checked: Vec<Option<U>> = items.into_iter().map(|item| check(self, item)).collect();
        checked.into_iter().collect()
    }
}
