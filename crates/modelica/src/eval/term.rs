//! Expressions, statements and functions whose names have been resolved. They borrow nothing, so a run can keep them.

use std::sync::Arc;

use backplane_ir::{Name, Span};

use super::{Builtin, RecordType, Ty, Value};
use crate::syntax::ast::Operator;

pub type FunctionId = usize;
/// The position of a local variable in its frame.
pub type Slot = usize;

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// `None` while a function is being resolved.
    pub functions: Vec<Option<Arc<Function>>>,
    /// The functions of each operator record, by the symbol that they overload.
    pub operators: Vec<Vec<(Name, FunctionId)>>,
    /// The literals of each enumeration.
    pub enumerations: Vec<Vec<Name>>,
    /// The folder of each top-level class, for `modelica://` addresses.
    pub folders: Vec<(Name, std::path::PathBuf)>,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub kind: Box<Kind>,
    pub span: Span,
}

impl Term {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { kind: Box::new(kind), span }
    }
}

#[derive(Clone, Debug)]
pub enum Kind {
    Constant(Value),
    Local(Slot),
    /// A component that the host knows by this number, then a step for it and for each element below it.
    Component(usize, Vec<Step>),
    Index(Term, Vec<Subscript>),
    Field(Term, Name),
    Negate(Term),
    Not(Term),
    Binary(Operator, Term, Term),
    If(Term, Term, Term),
    Range(Term, Option<Term>, Term),
    Array(Vec<Term>),
    Matrix(Vec<Vec<Term>>),
    Comprehension(Term, Slot, Term),
    Builtin(Builtin, Vec<Option<Term>>),
    Call(Call),
    /// A function with some inputs given.
    Partial(Call),
}

/// `None` is `:`.
pub type Subscript = Option<Term>;
pub type Step = (Name, Vec<Subscript>);

#[derive(Clone, Debug)]
pub struct Call {
    pub function: Term,
    pub positional: Vec<Term>,
    pub named: Vec<(Name, Term)>,
}

/// What an assignment writes: a local variable, then subscripts and fields in turn. The first name is the variable's.
#[derive(Clone, Debug)]
pub struct Place {
    pub slot: Slot,
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub struct Statement {
    pub action: Action,
    pub span: Span,
}

pub type Branch = (Term, Vec<Statement>);

#[derive(Debug)]
pub enum Action {
    /// Each place takes the result at its position.
    Assign(Vec<Option<Place>>, Term),
    If(Vec<Branch>, Vec<Statement>),
    When(Vec<Branch>),
    For(Slot, Term, Vec<Statement>),
    While(Branch),
    Break,
    Return,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    /// The first slots of its frame.
    pub variables: Vec<Variable>,
    pub inputs: Vec<Slot>,
    pub outputs: Vec<Slot>,
    /// Each variable after those that its size and its default read.
    pub order: Vec<Slot>,
    pub body: Body,
    /// Whether it has a loop or is external. Such a function of parameters is run, and not written out.
    pub is_heavy: bool,
    /// An external function that it needs and that is not built in.
    pub missing: Option<Name>,
    pub generates_events: bool,
    pub derivative: Option<Derivative>,
}

/// A `derivative` annotation by an input that the body does not read, as when a position is handed over with its speed.
/// Any other says no more than the body, which is differentiated instead.
#[derive(Debug)]
pub struct Derivative {
    pub function: FunctionId,
    pub by: Slot,
    pub order: usize,
}

#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub element: Element,
    pub dims: Vec<Subscript>,
    pub default: Option<Term>,
    pub span: Span,
}

/// The type of a variable, apart from its dimensions.
#[derive(Debug)]
pub enum Element {
    Scalar(Ty),
    Text,
    /// With its constructor, and the fields that the declaration modifies.
    Record(FunctionId, Vec<(Name, Term)>),
    Other,
}

#[derive(Debug)]
pub enum Body {
    Statements(Vec<Statement>),
    /// A record's constructor, whose result has all the variables as its fields.
    Record(Arc<RecordType>),
    External(External),
}

#[derive(Debug)]
pub struct External {
    pub name: Name,
    /// Each with its slot, if the function may write it.
    pub arguments: Vec<(Term, Option<Slot>)>,
    pub result: Option<Slot>,
    pub span: Span,
}
