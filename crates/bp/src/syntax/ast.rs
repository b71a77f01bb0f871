//! The syntax tree: what was written, with no name resolved.

use backplane_ir::{Binary, Cmp, Name, Runs, Span};

use super::study::{Alternative, Study};

#[derive(Clone, Debug)]
pub struct Ident {
    pub text: Name,
    pub span: Span,
}

/// `Inertia` or `rotational.Inertia`.
#[derive(Clone, Debug)]
pub struct Path {
    pub module: Option<Ident>,
    pub name: Ident,
}

#[derive(Debug, Default)]
pub struct File {
    pub uses: Vec<Use>,
    pub ports: Vec<PortType>,
    pub resources: Vec<Resource>,
    pub functions: Vec<Function>,
    pub definitions: Vec<Definition>,
}

#[derive(Debug)]
pub struct Use {
    /// A built-in domain, a package of a library, or the path of a file without its quotes.
    pub source: Ident,
    pub is_file: bool,
    pub import: Import,
}

#[derive(Debug)]
pub enum Import {
    All,
    /// The whole source, under this name.
    Qualified(Ident),
    One {
        name: Ident,
        alias: Ident,
    },
}

#[derive(Debug)]
pub struct PortType {
    pub name: Ident,
    pub domain: Option<Ident>,
    pub efforts: Vec<Field>,
    pub flows: Vec<Field>,
}

/// A variable of a port type, or a parameter of a function.
#[derive(Debug)]
pub struct Field {
    pub name: Ident,
    /// The whole text of the type, such as `rad/s` or `lights.Switch`.
    pub ty: Ident,
    pub doc: Option<Name>,
}

#[derive(Debug)]
pub struct Resource {
    pub name: Ident,
    pub base: ResourceBase,
    pub domain: Option<(Interval, Span)>,
}

#[derive(Debug)]
pub enum ResourceBase {
    Values(Vec<Ident>),
    Type(Ident),
}

#[derive(Debug)]
pub struct Function {
    pub name: Ident,
    pub parameters: Vec<Field>,
    pub result: Ident,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formalism {
    Component,
    Assembly,
    SignalFlow,
    Entity,
    BondGraph,
    /// Stands for what a `use` brings in from another language.
    Foreign,
}

impl Formalism {
    pub fn with_article(self) -> &'static str {
        ["a component", "an assembly", "a signalflow", "an entity", "a bondgraph", "a model in another language"]
            [self as usize]
    }

    /// Whether it may have equations in any form, and variables that events set.
    pub fn is_acausal(self) -> bool {
        matches!(self, Formalism::Component | Formalism::BondGraph)
    }

    /// Whether the left side of each equation is its target.
    pub fn is_causal(self) -> bool {
        matches!(self, Formalism::SignalFlow | Formalism::Entity)
    }
}

#[derive(Debug)]
pub struct Definition {
    pub formalism: Formalism,
    pub name: Ident,
    pub doc: Option<Name>,
    pub bases: Vec<Construction>,
    pub body: Vec<Statement>,
}

/// `Capacitor(C = 1 mF)`, after `part c =` or `extends`.
#[derive(Debug)]
pub struct Construction {
    pub path: Path,
    pub arguments: Vec<(Ident, Expr)>,
}

/// What a declared value is to its instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Param,
    Var,
    Input,
    Output,
    /// The active state, which `state` blocks declare.
    State,
}

#[derive(Debug)]
pub struct Declaration {
    /// Each name with the sizes of its array, if it is one.
    pub names: Vec<(Ident, Vec<Expr>)>,
    pub doc: Option<Name>,
    pub declares: Declares,
}

#[derive(Debug)]
pub enum Declares {
    Value { purpose: Purpose, ty: Ident, value: Option<Expr>, guess: bool },
    Port(Path),
    Part(Construction),
    Alternatives(Vec<Alternative>),
    Node(Node),
}

/// `C(1 mF, e = 5 V)`, after `node store =`.
#[derive(Debug)]
pub struct Node {
    pub element: Ident,
    pub values: Vec<Expr>,
    pub options: Vec<(Ident, Expr)>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    /// Up to its block, if it has one.
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Declare(Declaration),
    Equation(Expr, Expr),
    Assign(Expr, Expr),
    Power(Vec<Expr>),
    Signal(Vec<Expr>),
    Bond(Vec<Expr>),
    Open(Vec<Expr>),
    For(Range, Vec<Statement>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    When(Expr, Vec<Statement>),
    Init(Vec<Statement>),
    State { name: Ident, initial: bool, body: Vec<Statement> },
    Goto { target: Ident, guard: Option<Expr>, actions: Vec<Statement> },
    Assert(Expr, Option<Name>),
    Require(Ident, Expr),
    Study(Study),
    Every { period: Expr, offset: Option<Expr> },
    Experiment(Vec<Statement>),
    At(Expr, Vec<Statement>),
}

/// `k in 0..n`.
#[derive(Debug)]
pub struct Range {
    pub variable: Ident,
    pub from: Expr,
    pub to: Expr,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    /// The digits, with their sign, and the text of the unit.
    Number(String, Option<Ident>),
    Bool(bool),
    /// What stands between quotes.
    Text(Name),
    /// `cell[k].a.T`.
    Reference(Vec<Segment>),
    Derivative(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, from the left. A flat list keeps long sums from deepening the tree.
    Chain(Box<Expr>, Vec<(Binary, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Implies(Box<Expr>, Box<Expr>),
    Compare(Cmp, Box<Expr>, Box<Expr>),
    If(Box<[Expr; 3]>),
    Call(Path, Vec<Expr>),
    Sum(Box<Range>, Box<Expr>),
    List(Vec<Expr>),
    Temporal(Box<Temporal>),
}

/// `AG[0, 5] goal`, `EF goal` or `E[hold U goal]`.
#[derive(Debug)]
pub struct Temporal {
    pub runs: Runs,
    pub is_always: bool,
    pub interval: Interval,
    pub hold: Option<Expr>,
    pub goal: Expr,
}

/// With both its ends, where it has them.
#[derive(Debug)]
pub struct Interval {
    pub from: Option<Expr>,
    pub to: Option<Expr>,
}

#[derive(Debug)]
pub struct Segment {
    pub name: Ident,
    pub indices: Vec<Expr>,
}

impl Expr {
    /// The name, if this is nothing but one name.
    pub fn as_name(&self) -> Option<&Ident> {
        match &self.kind {
            ExprKind::Reference(segments) if segments.len() == 1 && segments[0].indices.is_empty() => {
                Some(&segments[0].name)
            }
            _ => None,
        }
    }
}
