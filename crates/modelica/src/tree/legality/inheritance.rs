//! What a class may extend, and what it may inherit twice.

use backplane_ir::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::{Subject, components_of, forbid, forbid_both, noun};
use crate::fault::Res;
use crate::syntax::ast::{self, ElementKind, Form, Restriction};
use crate::translator::Translator;
use crate::tree::{Base, Class, Node, Scope, Type, address};

impl<'a> Translator<'a> {
    /// A class that has just been followed to its type.
    pub fn check_derivation(&mut self, class: &'a Class<'a>, ty: &Type<'a>) -> Res<()> {
        let def = class.def;
        self.check_definition(def)?;
        match (&def.form, ty.base) {
            (Form::Short(short), _) => {
                let base = self.find_class(&short.base, class.enclosing)?;
                self.check_kinds(def, base, short.base.span)
            }
            (Form::Long, Base::Scalar(_) | Base::Text) if def.body.extends.len() > 1 => {
                let mut filled = 0;
                for extends in &def.body.extends {
                    let base = self.find_class(&extends.base, class.enclosing);
                    filled += usize::from(base.map_or(Ok(false), |base| self.has_contents(base))?);
                }
                match filled {
                    0 | 1 => Ok(()),
                    _ => forbid(def.span, "a class that extends a predefined type cannot have other components"),
                }
            }
            _ => Ok(()),
        }
    }

    /// False for a class that gives no more than an icon.
    fn has_contents(&mut self, class: &'a Class<'a>) -> Res<bool> {
        let Some(node) = self.package(class)? else { return Ok(true) };
        let is_filled = |scope: &&Scope| {
            components_of(scope.class.def).next().is_some() || !scope.class.def.body.sections.is_empty()
        };
        Ok(node.scopes().iter().any(is_filled) || !matches!(self.type_of(class)?.base, Base::Long(_)))
    }

    fn check_kinds(&mut self, derived: &ast::Class, base: &'a Class<'a>, span: Span) -> Res<()> {
        use Restriction::*;
        let (ty, kind) = (self.type_of(base)?, derived.restriction);
        let fits = match (kind, ty.restriction) {
            (_, Class) | (Connector, Type | Record | OperatorRecord | ExpandableConnector) => true,
            (Block, Record) | (Model, Record | Block) => true,
            (derived, base) => derived == base,
        };
        if fits || !self.has_contents(base)? {
            return Ok(());
        }
        let message = format!("{} cannot be derived from {}", noun(kind), noun(ty.restriction));
        forbid_both(span, message, base.def.span, "declared here")
    }

    /// An `extends` clause of the class of a scope.
    pub fn check_extends(&mut self, scope: &'a Scope<'a>, base: &'a Class<'a>, span: Span) -> Res<()> {
        let (def, ty, name) = (scope.class.def, self.type_of(base)?, base.def.name);
        self.check_kinds(def, base, span)?;
        let refuse = |reason: &str| {
            forbid_both(span, format!("`{name}` cannot be extended, since it {reason}"), base.def.span, "declared here")
        };
        let has_more = def.body.extends.len() > 1 || components_of(def).next().is_some();
        let holds_operator_record = |long: &Class| {
            let is_one =
                |def: &ast::Class| def.restriction == Restriction::OperatorRecord && matches!(def.form, Form::Long);
            long.def.body.elements.iter().any(|element| matches!(&element.kind, ElementKind::Class(def) if is_one(def)))
        };
        match (ty.base, base.enclosing) {
            _ if ty.causality.is_some() && has_more => refuse("has a prefix, and this class has other components"),
            _ if ty.restriction == Restriction::OperatorRecord => {
                refuse("is an operator record; use a short definition")
            }
            (Base::Long(long), _) if holds_operator_record(long) => refuse("holds an operator record"),
            (_, Some(home)) if scope.bases().iter().any(|known| known.includes(home)) => refuse("is itself inherited"),
            (_, Some(home)) if home.declaration(name).is_some_and(|found| is_replaceable(found.0, base.def)) => {
                refuse("is replaceable")
            }
            _ => Ok(()),
        }
    }

    /// `model extends M` takes the place of the `M` that it inherits.
    pub fn check_class_extends(&self, class: &'a Class<'a>) -> Res<()> {
        let mut bases = class.enclosing.iter().flat_map(|scope| scope.bases());
        match bases.find_map(|base| base.declaration(class.def.name)) {
            Some((replaced, _)) if !replaced.prefixes.replaceable => {
                let message = format!("`{}` is not replaceable, so no class can extend and replace it", replaced.name);
                forbid_both(class.def.span, message, replaced.span, "declared here")
            }
            _ => Ok(()),
        }
    }

    /// Two elements of one name are one, and must be written alike.
    pub(super) fn check_duplicates(&mut self, node: &'a Node<'a>) -> Res<()> {
        if !self.is_first_check(Subject::Duplicates, address(node.class.def), 0) {
            return Ok(());
        }
        let mut first: FxHashMap<&str, &ast::Element> = FxHashMap::default();
        for scope in node.scopes() {
            let is_new = |element: &&ast::Element| match &element.kind {
                ElementKind::Class(def) if matches!(def.form, Form::Extending(_)) => false,
                _ => !element.prefixes.redeclare && scope.modifier.arguments().all(|one| one.name != element.name),
            };
            for element in scope.class.def.body.elements.iter().filter(is_new) {
                if let Some(earlier) = first.insert(element.name, element).filter(|&one| !self.are_alike(one, element))
                {
                    let message = format!("`{}` is inherited, and the two declarations differ", element.name);
                    let error = Diagnostic::error("duplicate-name", message).label(element.span, "one");
                    return Err(error.label(earlier.span, "the other").into());
                }
            }
        }
        Ok(())
    }

    fn are_alike(&self, a: &ast::Element, b: &ast::Element) -> bool {
        match (&a.kind, &b.kind) {
            (ElementKind::Component(a), ElementKind::Component(b)) => {
                let shape = |one: &ast::Component| {
                    (one.prefixes, one.dimensions.len(), one.class.parts.last().map(|part| part.name.to_owned()))
                };
                let values = [a, b].map(|one| one.modification.binding.as_ref().map_or(Span::NONE, |value| value.span));
                shape(a) == shape(b) && self.read_alike(values[0], values[1])
            }
            (ElementKind::Class(a), ElementKind::Class(b)) => {
                let (ours, theirs) = (&a.body.elements, &b.body.elements);
                let mut pairs = ours.iter().zip(theirs);
                ours.len() == theirs.len() && pairs.all(|(a, b)| a.name == b.name && self.are_alike(a, b))
            }
            _ => false,
        }
    }
}

fn is_replaceable(element: &ast::Element, def: &ast::Class) -> bool {
    element.prefixes.replaceable && matches!(&element.kind, ElementKind::Class(own) if address(&**own) == address(def))
}

impl Scope<'_> {
    /// Whether it is `other`, or inherits from it.
    fn includes(&self, other: &Scope) -> bool {
        address(self) == address(other) || self.bases.borrow().iter().any(|base| base.1.includes(other))
    }
}
