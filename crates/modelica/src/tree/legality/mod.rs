//! The specification's restrictions that a translation could ignore and still give equations.
//!
//! They apply to what a model uses, as the tree is built. One that depends on a definition alone is checked once.

mod access;
mod components;
mod connectors;
mod definitions;
mod functions;
mod inheritance;
mod modifications;
mod subtypes;

use backplane_ir::{Diagnostic, Span};
use rustc_hash::FxHashSet;

pub(super) use access::check_public;

use super::{Node, Scope, Site};
use crate::fault::Res;
use crate::syntax::ast::{self, ElementKind, Restriction};
use crate::translator::Translator;

#[derive(Default)]
pub struct Legality<'a> {
    /// What has been checked, by the addresses of one or two definitions.
    done: FxHashSet<(Subject, usize, usize)>,
    /// The declarations of each element that has several or a constraint, the original last. Their types are compared
    /// once no class is half built.
    replaced: Vec<Vec<Version<'a>>>,
    sources: connectors::Sources,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Definition,
    Contents,
    Duplicates,
    Subtype,
}

type Version<'a> = (&'a ast::Element<'a>, Site<'a>);

impl Translator<'_> {
    fn is_first_check(&mut self, subject: Subject, first: usize, second: usize) -> bool {
        self.tree.legality.done.insert((subject, first, second))
    }

    /// Whether two places have the same text, apart from spaces.
    fn read_alike(&self, a: Span, b: Span) -> bool {
        let words = |span| self.library.sources.text(span).unwrap_or_default().split_whitespace().collect::<String>();
        words(a) == words(b)
    }
}

fn forbid<T>(span: Span, message: impl Into<String>) -> Res<T> {
    Err(Diagnostic::error("invalid-declaration", message).label(span, "").into())
}

/// With the other place that the rule is about.
fn forbid_both<T>(span: Span, message: impl Into<String>, other: Span, label: &str) -> Res<T> {
    Err(Diagnostic::error("invalid-declaration", message).label(span, "").label(other, label).into())
}

/// With its article.
fn noun(restriction: Restriction) -> &'static str {
    match restriction {
        Restriction::Class => "a class",
        Restriction::Model => "a model",
        Restriction::Block => "a block",
        Restriction::Record => "a record",
        Restriction::OperatorRecord => "an operator record",
        Restriction::Connector => "a connector",
        Restriction::ExpandableConnector => "an expandable connector",
        Restriction::Type => "a type",
        Restriction::Package => "a package",
        Restriction::Function => "a function",
        Restriction::Operator => "an operator",
    }
}

fn components_of<'a>(def: &'a ast::Class<'a>) -> impl Iterator<Item = (&'a ast::Element<'a>, &'a ast::Component<'a>)> {
    def.body.elements.iter().filter_map(|element| match &element.kind {
        ElementKind::Component(component) => Some((element, component)),
        ElementKind::Class(_) => None,
    })
}

impl<'a> Scope<'a> {
    /// The most derived declaration of a name in its text or that of its bases.
    pub fn declaration(&'a self, name: &str) -> Option<(&'a ast::Element<'a>, &'a Scope<'a>)> {
        let body = &self.class.def.body;
        let own = body.index.get(name).map(|&position| (&body.elements[position], self));
        own.or_else(|| self.bases.borrow().iter().find_map(|base| base.1.declaration(name)))
    }
}

impl Node<'_> {
    /// The place of the declaration of a member, if that is protected.
    fn protected(&self, name: &str) -> Option<Span> {
        let (element, scope) = self.scope().declaration(name)?;
        (element.prefixes.protected || scope.protected).then_some(element.span)
    }
}
