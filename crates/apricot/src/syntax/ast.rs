//! The syntax tree.

use backplane_ir::{Binary, Cmp, Name, Span};

#[derive(Clone)]
pub struct Ident {
    pub text: Name,
    pub span: Span,
}

pub struct File {
    pub package: Option<Ident>,
    /// Each with whether it ends in `.*`.
    pub imports: Vec<(Ident, bool)>,
    pub classes: Vec<Class>,
    /// Every name of a type in it.
    pub mentions: Vec<Ident>,
}

#[derive(Clone)]
pub struct TypeName {
    pub name: Ident,
    pub rank: usize,
}

pub struct Class {
    pub name: Ident,
    pub is_interface: bool,
    pub is_abstract: bool,
    pub extends: Vec<Ident>,
    pub implements: Vec<Ident>,
    pub fields: Vec<Variable>,
    /// A constructor has no result type.
    pub methods: Vec<Method>,
    /// In an interface, one says that its classes may have the block.
    pub invariants: Vec<(Span, Vec<Expr>)>,
    pub requirements: Vec<Requirement>,
    /// The place of `Constraint clock`.
    pub clock: Option<Span>,
}

#[derive(Clone, Copy, Default)]
pub struct Modifiers {
    pub constant: bool,
    pub private: bool,
    pub native: bool,
    pub is_abstract: bool,
}

pub struct Variable {
    pub ty: TypeName,
    pub name: Ident,
    pub value: Option<Expr>,
    pub modifiers: Modifiers,
}

pub struct Method {
    pub name: Ident,
    pub result: Option<TypeName>,
    pub parameters: Vec<Variable>,
    pub body: Option<Vec<Statement>>,
    pub modifiers: Modifiers,
}

/// `Requires name[least..most]: …`
pub struct Requirement {
    pub least: u32,
    pub most: u32,
    pub of: Required,
    pub span: Span,
}

pub enum Required {
    Objects(Ident),
    /// With the types that a source or a destination may have.
    Compositions(Vec<Ident>),
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub enum StatementKind {
    Declare(Vec<Variable>),
    Assign(Expr, Expr),
    /// `left == right`
    Equation(Expr, Expr),
    Call(Expr),
    Block(Vec<Statement>),
    /// `a = b || b = a`
    Parallel(Vec<Statement>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    Loop {
        test: Expr,
        step: Vec<Statement>,
        body: Vec<Statement>,
    },
    Each(Variable, Expr, Vec<Statement>),
    Leave(Exit, Option<Expr>),
    Composition(Box<Composition>),
    /// `a.go() || b.go()`, or `a.go(!) ~ b.go(?)`.
    Link(Vec<Label>),
    /// `a.go(!)`
    Send(Label),
    /// A `Condition`, `Discrete` or `Invariant` block where a statement belongs.
    Stray(Ident),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Return,
    Break,
    Continue,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mark {
    Alone,
    Together,
    Sends,
    Receives,
}

impl Mark {
    pub fn text(self) -> &'static str {
        ["", "()", "(!)", "(?)"][self as usize]
    }
}

/// Names compositions of an object.
#[derive(Clone)]
pub struct Label {
    pub of: Option<Box<Expr>>,
    pub name: Ident,
    pub mark: Mark,
}

pub struct Composition {
    pub name: Ident,
    pub mark: Mark,
    pub sources: Vec<Expr>,
    pub action: Option<Expr>,
    pub destination: Expr,
    pub conditions: Vec<Expr>,
    pub discrete: Vec<Statement>,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum ExprKind {
    /// With whether it is written as an integer.
    Number(f64, bool),
    Bool(bool),
    Text(Name),
    Null,
    This,
    Super,
    /// A local or a field of `this`, or else a field of another object.
    Name(Option<Box<Expr>>, Ident),
    Index(Box<Expr>, Box<Expr>),
    Call(Option<Box<Expr>>, Ident, Vec<Expr>),
    /// `this(…)` or, with true, `super(…)`.
    Delegate(bool, Vec<Expr>),
    New(Ident, Vec<Expr>),
    NewArray(TypeName, Vec<Expr>),
    List(Vec<Expr>),
    Interval(Box<[Expr; 2]>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Select(Box<[Expr; 3]>),
    Label(Label),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Arithmetic(Binary),
    Remainder,
    Compare(Cmp),
    In,
    And,
    Or,
    Xor,
}

impl Expr {
    /// The arguments, if it is a plain call of `function`.
    pub fn call_of(&self, function: &str) -> Option<&[Expr]> {
        match &self.kind {
            ExprKind::Call(None, name, arguments) if &*name.text == function => Some(arguments),
            _ => None,
        }
    }
}

impl Statement {
    /// The duration, if it is `pause(duration)`.
    pub fn pause(&self) -> Option<&Expr> {
        let StatementKind::Call(call) = &self.kind else { return None };
        call.call_of("pause")?.first()
    }

    /// Calls `enter` on it and on every statement within it.
    pub fn visit<'a>(&'a self, enter: &mut impl FnMut(&'a Statement)) {
        enter(self);
        let (first, second): (&[Statement], &[Statement]) = match &self.kind {
            StatementKind::Block(body) | StatementKind::Parallel(body) | StatementKind::Each(_, _, body) => (body, &[]),
            StatementKind::If(_, first, second) | StatementKind::Loop { step: first, body: second, .. } => {
                (first, second)
            }
            StatementKind::Composition(composition) => (&composition.discrete, &[]),
            _ => return,
        };
        first.iter().chain(second).for_each(|inner| inner.visit(enter));
    }
}
