//! The syntax tree of a file of rule sets. Conditions and values share one grammar, and `program` tells them apart.

use backplane_ir::{Cmp, Name, Severity, Span};

use crate::value::{Operator, Value};

#[derive(Clone)]
pub struct Word {
    pub text: Name,
    pub span: Span,
}

#[derive(Default)]
pub struct File {
    pub uses: Vec<Word>,
    pub sets: Vec<Set>,
}

pub struct Set {
    pub name: Word,
    pub bases: Vec<Word>,
    pub rules: Vec<Rule>,
}

/// `error name(a, b) "message" if body`, of which only the name and the arguments are needed.
pub struct Rule {
    pub severity: Option<Severity>,
    pub name: Word,
    pub arguments: Vec<Expr>,
    pub message: Option<Word>,
    pub body: Option<Expr>,
    pub doc: Option<String>,
    /// The name and the arguments.
    pub head: Span,
}

pub struct Expr {
    pub node: Node,
    pub span: Span,
}

pub enum Node {
    Name(Name),
    Literal(Value),
    Call(Word, Vec<Expr>),
    /// `sum(terms for body)`
    Aggregate(Word, Vec<Expr>, Box<Expr>),
    Apply(Operator, Box<[Expr; 2]>),
    Compare(Cmp, Box<[Expr; 2]>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
}

impl Expr {
    /// Adds the variables that belong to the scope around it: all but those that only a negated group or an
    /// aggregate names.
    pub fn names(&self, found: &mut Vec<Word>) {
        let parts: &[Expr] = match &self.node {
            Node::Name(text) => return found.push(Word { text: text.clone(), span: self.span }),
            Node::Call(_, parts) | Node::And(parts) | Node::Or(parts) => parts,
            Node::Apply(_, sides) | Node::Compare(_, sides) => &sides[..],
            Node::Not(inner) if !matches!(inner.node, Node::And(_) | Node::Or(_)) => std::slice::from_ref(inner),
            Node::Literal(_) | Node::Aggregate(..) | Node::Not(_) => &[],
        };
        parts.iter().for_each(|part| part.names(found));
    }
}
