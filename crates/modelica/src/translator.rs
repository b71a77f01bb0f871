//! The state of one translation. The other modules add its methods.

use std::rc::Rc;
use std::sync::Arc;

use backplane_design::size::Growth;
use backplane_ir::{Diagnostic, InstanceId, Kind, Model, Origin, Sources, Span, Type, VarId, Variable};
use typed_arena::Arena;

use crate::Request;
use crate::eval::{Symbols, Ty};
use crate::fault::{Fault, Res, fault};
use crate::flatten::Flat;
use crate::library::{Library, Parsed, Shelf};
use crate::resolve::Resolved;
use crate::syntax::ast;
use crate::tree::{self, Tree};

/// Classes, components and values that need each other more deeply than this are taken to be endless.
const DEEPEST: usize = 3000;
const MOST_ERRORS: usize = 20;

/// Owns what the parts of a translation point to.
#[derive(Default)]
pub struct Store<'a> {
    pub texts: Arena<Arc<str>>,
    pub shelf: Rc<Shelf>,
    pub files: Arena<Rc<Parsed>>,
    pub modifications: Arena<ast::Modification<'a>>,
    pub classes: Arena<tree::Class<'a>>,
    pub types: Arena<tree::Type<'a>>,
    pub scopes: Arena<tree::Scope<'a>>,
    pub nodes: Arena<tree::Node<'a>>,
    pub components: Arena<tree::Component<'a>>,
    pub elements: Arena<tree::Element<'a>>,
    pub leaves: Arena<tree::Leaf<'a>>,
}

pub struct Translator<'a> {
    pub store: &'a Store<'a>,
    pub library: Library<'a>,
    pub symbols: Symbols,
    pub tree: Tree<'a>,
    pub resolved: Resolved<'a>,
    pub flat: Flat<'a>,
    /// The instance whose text is being evaluated.
    pub instance: InstanceId,
    pub diagnostics: Vec<Diagnostic>,
    depth: usize,
}

impl<'a> Translator<'a> {
    /// Does work on a model. `None` if there were errors.
    pub fn run<T>(
        store: &'a Store<'a>,
        request: &Request<'a>,
        model: &mut Model,
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
        work: impl FnOnce(&mut Self, &Request<'a>) -> Res<T>,
    ) -> Option<T> {
        let mut translator = Self::new(store, request, std::mem::take(model), std::mem::take(sources));
        let outcome = work(&mut translator, request).map_err(|error| translator.diagnostics.push(*error));
        let sound = !translator.diagnostics.iter().any(Diagnostic::is_error);
        diagnostics.append(&mut translator.diagnostics);
        (*model, *sources) = (translator.symbols.model, translator.library.sources);
        outcome.ok().filter(|_| sound)
    }

    fn new(store: &'a Store<'a>, request: &Request<'a>, model: Model, sources: Sources) -> Self {
        Self {
            store,
            library: Library::new(store, request, sources),
            instance: model.instances.next_id(),
            symbols: Symbols::new(model, Arc::default()),
            tree: Tree::default(),
            resolved: Resolved::default(),
            flat: Flat::default(),
            diagnostics: Vec::new(),
            depth: 0,
        }
    }

    /// Does work that may come back to itself. `what` names it.
    pub fn nested<T>(&mut self, what: &str, work: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        if self.depth == DEEPEST {
            let error = fault("dependency-cycle", format!("`{what}` is defined in terms of itself"));
            return Err(error.note(format!("or else through a chain of more than {DEEPEST} others")).into());
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Does work on the text of an instance, which its errors then name.
    pub fn within<T>(&mut self, instance: InstanceId, work: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let outer = std::mem::replace(&mut self.instance, instance);
        let result = work(self);
        self.instance = outer;
        result.map_err(|mut error| {
            if error.instance.is_empty() && (instance.0 as usize) < self.symbols.model.instances.len() {
                error.instance = self.symbols.model.instance_path(instance);
            }
            error
        })
    }

    pub fn make_room(&self, growth: Growth) -> Res<()> {
        let hint = "check the sizes of its arrays, and the bounds of its loops";
        growth.excess(&self.symbols.model).map_or(Ok(()), |message| Err(fault("limit", message).hint(hint).into()))
    }

    /// Notes an error, once for its place, so that the stage can go on to find others.
    pub fn report(&mut self, outcome: Res<()>) {
        let Err(error) = outcome else { return };
        let known = self.diagnostics.iter().any(|known| known.labels.first() == error.labels.first());
        if !known && self.diagnostics.iter().filter(|known| known.is_error()).count() < MOST_ERRORS {
            self.diagnostics.push(*error);
        }
    }

    /// Ends a stage, with its last error if it had any.
    pub fn checkpoint(&mut self) -> Res<()> {
        match self.diagnostics.iter().rposition(Diagnostic::is_error) {
            Some(last) => Err(Fault::new(self.diagnostics.remove(last))),
            None => Ok(()),
        }
    }

    pub fn origin(&self, span: Span) -> Origin {
        Origin { instance: self.instance, span }
    }

    /// A variable that the user did not write.
    pub fn hidden(&mut self, name: &str, ty: Ty, kind: Kind, span: Span) -> VarId {
        let name = format!("{name}{}", self.symbols.model.variables.len()).into();
        let variable = Variable { ty: stored(ty), hidden: true, ..Variable::new(name, self.instance, kind, span) };
        self.symbols.model.variables.push(variable)
    }
}

/// An enumeration is stored, and so written to a trace, as its ordinal.
pub fn stored(ty: Ty) -> Type {
    match ty {
        Ty::Real => Type::Real,
        Ty::Integer | Ty::Enumeration(_) => Type::Int,
        Ty::Boolean | Ty::Clock => Type::Bool,
    }
}
