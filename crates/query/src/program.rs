//! Checked rules: relations and variables are numbers, and a body is alternatives of plain goals.

use std::ops::Range;

use backplane_ir::{Cmp, IdVec, Name, Severity, Span, id};

use crate::relations::Sort;
use crate::syntax::Word;
use crate::value::{Operator, Value};

id!(
    /// The built-in relations come first, in the order of their table.
    RelationId
);

/// A position in [`Clause::variables`].
pub type Variable = usize;

/// Holds where all the goals of one alternative do.
pub type Body = Vec<Vec<Goal>>;

#[derive(Default)]
pub struct Program {
    pub relations: IdVec<RelationId, Relation>,
    pub clauses: Vec<Clause>,
    /// The relations that depend on each other, each group after all that it reads.
    pub strata: Vec<Vec<RelationId>>,
}

pub struct Relation {
    pub name: Word,
    pub columns: Vec<Name>,
    /// `None` for a column that may hold anything.
    pub sorts: Vec<Option<Sort>>,
    pub clauses: Vec<usize>,
    pub reads: Vec<RelationId>,
}

pub struct Clause {
    pub head: Atom,
    pub body: Body,
    /// One that the text does not name is called `_`.
    pub variables: Vec<Word>,
    /// Each place where the text names a variable.
    pub mentions: Vec<(Span, Variable)>,
    pub complaint: Option<Complaint>,
    pub span: Span,
}

/// What makes the facts of a clause violations.
pub struct Complaint {
    pub severity: Severity,
    /// `Set.rule`
    pub rule: String,
    pub message: Vec<Argument>,
    pub hint: Option<String>,
}

#[derive(Clone)]
pub struct Atom {
    pub relation: RelationId,
    pub arguments: Vec<Argument>,
}

#[derive(Clone)]
pub enum Argument {
    Variable(Variable),
    Constant(Value),
}

#[derive(Clone)]
pub enum Term {
    Plain(Argument),
    Apply(Operator, Box<[Term; 2]>),
}

#[derive(Clone)]
pub struct Goal {
    pub kind: GoalKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum GoalKind {
    Atom(Atom),
    Compare(Cmp, [Term; 2]),
    Inner(Inner),
}

/// A negation or an aggregate: a search of its own for each value of the variables that it `reads`.
#[derive(Clone)]
pub struct Inner {
    /// With the variable that takes the result; `None` for a negation.
    pub fold: Option<(Fold, Variable)>,
    pub terms: Vec<Argument>,
    pub body: Body,
    pub reads: Vec<Variable>,
    pub locals: Range<Variable>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fold {
    Count,
    By(Operator),
}

impl Argument {
    pub fn variable(&self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(*variable) } else { None }
    }
}

impl Atom {
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.arguments.iter().filter_map(Argument::variable)
    }
}

impl Term {
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Self::Plain(argument) => argument.variable().into_iter().collect(),
            Self::Apply(_, operands) => operands.iter().flat_map(Self::variables).collect(),
        }
    }
}

/// Calls `visit` with every goal at any depth, and with the outermost negation or aggregate around it.
pub fn walk<'a>(body: &'a Body, within: Option<&'a Goal>, visit: &mut impl FnMut(&'a Goal, Option<&'a Goal>)) {
    for goal in body.iter().flatten() {
        visit(goal, within);
        if let GoalKind::Inner(inner) = &goal.kind {
            walk(&inner.body, within.or(Some(goal)), visit);
        }
    }
}
