//! Checks `part x = any(…)`. Its name stands for a parameter, the selector, whose values are the labels.
//!
//! A path through it is checked in every alternative, and may be missing from some.

use backplane_ir::{Name, Node, Type};

use super::Checker;
use super::classes::member;
use super::globals::plain;
use super::names::Named;
use super::types::Ty;
use crate::program::{ClassId, Elements, Expr, Formalism, Member, MemberKind, Purpose, Reference, Value, ValueSource};
use crate::report::{duplicate, error};
use crate::syntax::ast::{Ident, Segment};
use crate::syntax::study::Alternative;

impl Checker<'_> {
    pub fn selector_kind(&mut self, name: &Ident, alternatives: &[Alternative]) -> MemberKind {
        for (at, Alternative { label, .. }) in alternatives.iter().enumerate() {
            if let Some(first) = alternatives[..at].iter().find(|other| other.label.text == label.text) {
                let hint = "give each a label of its own, as in `any(small = Motor(k = 1), large = Motor(k = 2))`";
                self.report.add(duplicate(&label.text, label.span, first.label.span).hint(hint));
            }
        }
        let labels: Vec<Name> = alternatives.iter().map(|one| one.label.text.clone()).collect();
        let id = self.enumeration(name.text.clone(), labels);
        MemberKind::Value(Purpose::Param, plain(name.text.clone(), Type::Enum(id), None))
    }

    /// Each alternative as the part that it would be. Its arguments are checked later.
    pub fn declare_alternatives(&mut self, holder: Formalism, selector: &mut Member, alternatives: &[Alternative]) {
        for Alternative { label, part } in alternatives {
            let name = Ident { text: selector.name.clone(), span: label.span };
            let kind = part.as_ref().map(|part| self.part_kind(holder, &name, part).unwrap_or(MemberKind::Broken));
            selector.alternatives.push(kind.map(|kind| member(&name, selector.doc.clone(), kind, 0)));
        }
    }

    /// Checks the arguments of each alternative, and gives the default of the selector: the first.
    pub fn alternatives(&mut self, class: ClassId, position: usize, alternatives: &[Alternative]) -> Option<Value> {
        for (at, Alternative { part, .. }) in alternatives.iter().enumerate() {
            let declared = &self.program.classes[class].members[position].alternatives[at];
            if let (Some(construction), Some(Member { kind: MemberKind::Part(part), .. })) = (part, declared) {
                let part = *part;
                self.describe_class(part, construction.path.name.span)?;
                let arguments = self.arguments(part, construction, 0, |_, position| Some((part, position)));
                self.program.classes[class].members[position].alternatives[at].as_mut()?.arguments = arguments;
            }
        }
        let selector = &self.program.classes[class].members[position];
        let MemberKind::Value(_, ty) = &selector.kind else { return None };
        let Type::Enum(labels) = ty.signal.ty else { return None };
        let first = Expr::Ready(self.design.model.exprs.intern(Node::Enum(labels, 0)));
        Some(Value { elements: Elements::All(first), source: ValueSource::Default, span: selector.span })
    }

    /// Follows the `rest` of a path from a selector of `class`, at which `reference` ends.
    pub fn branch(&mut self, class: ClassId, mut reference: Reference, rest: &[Segment]) -> Option<(Reference, Named)> {
        let selector = &self.program.classes[class].members[reference.steps.last()?.member];
        let class_of = |part: &Option<Member>| match part.as_ref().map(|part| (&part.kind, part.span)) {
            Some((&MemberKind::Part(class), span)) => Some(Some((class, span))),
            Some(_) => None,
            None => Some(None),
        };
        let parts: Vec<_> = selector.alternatives.iter().map(class_of).collect::<Option<_>>()?;
        let (span, mut found) = (reference.span, None::<(Named, _)>);
        for part in &parts {
            let report = std::mem::take(self.report);
            let followed = part.and_then(|(class, label)| Some((self.follow(class, span, rest, false)?, label)));
            *self.report = report;
            // An `if` on parameters then builds only the branch that it takes, as it does to guard an index.
            self.scope.indices += usize::from(followed.is_none());
            let Some(((branch, named), label)) = followed else {
                reference.branches.push(None);
                continue;
            };
            reference.branches.push(Some(branch));
            match &found {
                Some((first, at)) if self.likeness(first) != self.likeness(&named) => {
                    let message = format!("the alternatives disagree on what `{}` is", self.text(span));
                    let error = error("type-mismatch", message, span, "")
                        .label(*at, format!("here it is {}", self.likeness(first)))
                        .label(label, format!("and here {}", self.likeness(&named)));
                    return self.fail(error.hint("declare it alike in both, or give one another name"));
                }
                Some(_) => {}
                None => found = Some((named, label)),
            }
        }
        match (found, parts.into_iter().flatten().next()) {
            (Some((named, _)), _) => Some((reference, named)),
            (None, Some((class, _))) => self.follow(class, span, rest, false),
            (None, None) => {
                self.fail(error("unknown-name", "this part is always absent", span, "").hint("remove this"))
            }
        }
    }

    fn likeness(&self, named: &Named) -> String {
        match named {
            Named::Value(_, ty) => self.describe(Ty::of(ty)),
            other => other.noun().into(),
        }
    }
}
