//! Whether one class can stand for another: in a redeclaration, under a constraint, or as the `inner` of an `outer`.
//!
//! The public elements are compared by name, and the components among them by their predefined types.

use backplane_ir::{Diagnostic, Span};

use super::{Subject, Version, forbid_both};
use crate::fault::Res;
use crate::syntax::ast::{self, ElementKind, Form};
use crate::translator::Translator;
use crate::tree::{Base, Class, Component, Member, Node, Type, address};

impl<'a> Translator<'a> {
    /// Looks at the elements of a node that are replaced or constrained, even those that nothing uses.
    pub(super) fn check_replacements(&mut self, node: &'a Node<'a>) -> Res<()> {
        for scope in node.scopes() {
            let given = scope.modifier.arguments().filter(|argument| argument.redeclaration.is_some());
            given.map(|argument| argument.name).try_for_each(|name| self.member(node, name).map(drop))?;
            for element in scope.class.def.body.elements.iter().filter(|one| one.constraint.is_some()) {
                self.member(node, element.name)?;
            }
            for element in scope.class.def.body.elements.iter().filter(|element| element.prefixes.redeclare) {
                let replaced = scope.bases().into_iter().find_map(|base| base.declaration(element.name));
                if let Some((old, home)) = replaced
                    && (old.prefixes.protected || home.protected) != (element.prefixes.protected || scope.protected)
                {
                    let message = format!("a redeclaration cannot move `{}` between public and protected", old.name);
                    return forbid_both(element.span, message, old.span, "declared here");
                }
                self.member(node, element.name)?;
            }
        }
        Ok(())
    }

    /// Of all the elements that have been met so far.
    pub fn check_constraints(&mut self) -> Res<()> {
        while let Some(versions) = self.tree.legality.replaced.pop() {
            let mut constraint = None;
            for &(element, site) in versions.iter().rev() {
                let stated = element.constraint.as_ref().map(|(path, _)| self.find_class(path, site)).transpose()?;
                if constraint.is_none() && stated.is_none() && versions.len() == 1 {
                    continue;
                }
                let own = self.declared_class((element, site))?;
                for (class, wanted) in [(Some(own), stated.or(constraint)), (stated, constraint)] {
                    let (Some(class), Some(wanted)) = (class, wanted) else { continue };
                    if self.is_first_check(Subject::Subtype, address(class.def), address(wanted.def))
                        && let Some(flaw) = self.class_flaw(class, wanted)?
                    {
                        let message = format!("`{}` cannot stand for `{}`: {flaw}", class.def.name, wanted.def.name);
                        return Err(unfit(message, element.span, wanted.def.span, "the constraining type"));
                    }
                }
                constraint = stated.or(constraint).or(Some(own));
            }
        }
        Ok(())
    }

    /// The type of a component, or what a class is short for.
    fn declared_class(&mut self, (element, site): Version<'a>) -> Res<&'a Class<'a>> {
        match &element.kind {
            ElementKind::Component(ast::Component { class, .. }) => self.find_class(class, site),
            ElementKind::Class(def) => match &def.form {
                Form::Short(short) => self.find_class(&short.base, site),
                _ => Ok(self.store.classes.alloc(Class::new(def, site))),
            },
        }
    }

    /// Why `class` is no subtype of `wanted`.
    fn class_flaw(&mut self, class: &'a Class<'a>, wanted: &'a Class<'a>) -> Res<Option<String>> {
        let is_open = matches!(&wanted.def.form, Form::Enumeration(literals) if literals.is_empty());
        if is_open || address(class.def) == address(wanted.def) || matches!(class.def.form, Form::Extending(_)) {
            return Ok(None);
        }
        let (ours, theirs) = (self.type_of(class)?, self.type_of(wanted)?);
        if ours.dimensions.len() != theirs.dimensions.len() {
            return Ok(Some("they differ in their number of dimensions".into()));
        }
        self.type_flaw(ours, theirs)
    }

    fn type_flaw(&mut self, ours: &Type<'a>, theirs: &Type<'a>) -> Res<Option<String>> {
        let (Base::Long(class), Base::Long(wanted)) = (ours.base, theirs.base) else {
            return Ok(differ(ours.base, theirs.base).then(|| "they are of different types".into()));
        };
        if address(class.def) == address(wanted.def) {
            return Ok(None);
        }
        let (Some(node), Some(model)) = (self.package(class)?, self.package(wanted)?) else { return Ok(None) };
        for scope in model.scopes().into_iter().filter(|scope| !scope.protected) {
            for element in scope.class.def.body.elements.iter().filter(|element| !element.prefixes.protected) {
                let name = element.name;
                match node.scope().declaration(name) {
                    Some((own, _)) if address(own) == address(element) => continue,
                    None if self.member(node, name)?.is_none() => return Ok(Some(format!("it has no `{name}`"))),
                    _ => {}
                }
                if let (Some(Member::Component(a)), Some(Member::Component(b))) =
                    (self.member(node, name)?, self.member(model, name)?)
                    && differ(self.component_type(a)?.base, self.component_type(b)?.base)
                {
                    return Ok(Some(format!("its `{name}` is of another type")));
                }
            }
        }
        Ok(None)
    }

    pub(super) fn check_inner(&mut self, inner: &'a Component<'a>, outer: &'a Component<'a>) -> Res<()> {
        let (ours, theirs) = (self.component_type(inner)?, self.component_type(outer)?);
        let sizes = self.dimensions(outer)?;
        let differs = sizes.len() != self.dimensions(inner)?.len()
            || sizes.iter().all(|size| size.0.is_some()) && self.dims(outer)? != self.dims(inner)?;
        let flaw = if differs { Some("they differ in size".into()) } else { self.type_flaw(ours, theirs)? };
        let Some(flaw) = flaw else { return Ok(()) };
        let message = format!("the `inner {}` cannot stand for this `outer` one: {flaw}", inner.name);
        Err(unfit(message, outer.span, inner.span, "the inner one"))
    }
}

/// Long classes are not looked into.
fn differ<'a>(a: Base<'a>, b: Base<'a>) -> bool {
    match (a, b) {
        (Base::Scalar(a), Base::Scalar(b)) => a != b,
        _ => std::mem::discriminant(&a) != std::mem::discriminant(&b),
    }
}

fn unfit(message: String, span: Span, other: Span, label: &str) -> crate::fault::Fault {
    Diagnostic::error("type-mismatch", message).label(span, "").label(other, label).into()
}
