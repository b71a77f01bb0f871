//! The syntax tree. Names borrow from the text of their file.

use backplane_ir::Span;
use rustc_hash::FxHashMap;

/// The annotation by which a located `<=` or `>=` holds at the instant of equality, whichever way the sides then move.
pub const CLOSED_RELATIONS: &str = "__Backplane_closedRelations";

pub struct File<'a> {
    pub within: Option<Path<'a>>,
    /// All are classes.
    pub elements: Vec<Element<'a>>,
}

/// A named member of a class.
pub struct Element<'a> {
    pub name: &'a str,
    pub span: Span,
    pub prefixes: Prefixes,
    pub kind: ElementKind<'a>,
    /// The `constrainedby` clause.
    pub constraint: Option<(Path<'a>, Modification<'a>)>,
}

#[derive(Clone, Copy, Default)]
pub struct Prefixes {
    pub protected: bool,
    pub redeclare: bool,
    pub is_final: bool,
    pub inner: bool,
    pub outer: bool,
    pub replaceable: bool,
}

pub enum ElementKind<'a> {
    Class(Box<Class<'a>>),
    Component(Component<'a>),
}

pub struct Component<'a> {
    pub prefixes: TypePrefixes,
    pub class: Path<'a>,
    /// Those after the name, then those after the type.
    pub dimensions: Vec<Subscript<'a>>,
    pub modification: Modification<'a>,
    pub condition: Option<Expr<'a>>,
    /// With its escapes still in it.
    pub doc: Option<&'a str>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct TypePrefixes {
    pub coupling: Option<Coupling>,
    pub variability: Variability,
    pub causality: Option<Causality>,
}

impl TypePrefixes {
    /// These, completed by those of an enclosing component or a replaced declaration.
    pub fn within(self, other: Self) -> Self {
        Self {
            coupling: self.coupling.or(other.coupling),
            variability: self.variability.min(other.variability),
            causality: self.causality.or(other.causality),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Coupling {
    Flow,
    Stream,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variability {
    Constant,
    Parameter,
    Discrete,
    #[default]
    Continuous,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Causality {
    Input,
    Output,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Restriction {
    Class,
    Model,
    Block,
    Record,
    OperatorRecord,
    Connector,
    ExpandableConnector,
    Type,
    Package,
    Function,
    Operator,
}

pub struct Class<'a> {
    pub name: &'a str,
    pub span: Span,
    pub restriction: Restriction,
    pub encapsulated: bool,
    pub partial: bool,
    pub form: Form<'a>,
    /// Empty unless the form is long or extending.
    pub body: Body<'a>,
    pub annotation: Vec<Argument<'a>>,
}

pub enum Form<'a> {
    Long,
    /// `model extends M(…) … end M`
    Extending(Modification<'a>),
    Short(Short<'a>),
    Enumeration(Vec<&'a str>),
    /// `der(f, x)`
    Derivative,
}

pub struct Short<'a> {
    pub causality: Option<Causality>,
    pub base: Path<'a>,
    pub dimensions: Vec<Subscript<'a>>,
    pub modification: Modification<'a>,
}

#[derive(Default)]
pub struct Body<'a> {
    pub elements: Vec<Element<'a>>,
    /// The position of each element.
    pub index: FxHashMap<&'a str, usize>,
    pub extends: Vec<Extends<'a>>,
    pub imports: Vec<Import<'a>>,
    pub sections: Vec<Section<'a>>,
    pub external: Option<External<'a>>,
}

pub struct Extends<'a> {
    pub base: Path<'a>,
    pub modification: Modification<'a>,
    pub protected: bool,
    /// How many elements stand before it.
    pub position: usize,
}

pub struct Import<'a> {
    /// `None` for `import P.*`.
    pub name: Option<&'a str>,
    pub path: Path<'a>,
}

pub struct External<'a> {
    pub result: Option<Path<'a>>,
    /// `None` for the default call.
    pub call: Option<(&'a str, Vec<Expr<'a>>)>,
    pub span: Span,
}

#[derive(Clone, Default)]
pub struct Modification<'a> {
    pub arguments: Vec<Argument<'a>>,
    pub binding: Option<Expr<'a>>,
}

/// `a.b = 1` is read as `a(b = 1)`.
#[derive(Clone)]
pub struct Argument<'a> {
    pub name: &'a str,
    pub span: Span,
    pub each: bool,
    pub is_final: bool,
    pub modification: Modification<'a>,
    pub redeclaration: Option<std::rc::Rc<Element<'a>>>,
}

pub struct Section<'a> {
    pub initial: bool,
    pub is_algorithm: bool,
    pub clauses: Vec<Clause<'a>>,
    pub span: Span,
}

/// An equation or a statement.
pub struct Clause<'a> {
    pub kind: ClauseKind<'a>,
    pub span: Span,
}

pub type Branch<'a> = (Expr<'a>, Vec<Clause<'a>>);

pub enum ClauseKind<'a> {
    /// `=` among equations, and `:=` among statements.
    Equal(Expr<'a>, Expr<'a>),
    Connect(Path<'a>, Path<'a>),
    Call(Expr<'a>),
    If(Vec<Branch<'a>>, Vec<Clause<'a>>),
    When(Vec<Branch<'a>>),
    For(Vec<Iterator<'a>>, Vec<Clause<'a>>),
    While(Branch<'a>),
    Break,
    Return,
}

impl<'a> Clause<'a> {
    /// The lists of clauses directly inside it.
    pub fn bodies(&self) -> Vec<&[Clause<'a>]> {
        match &self.kind {
            ClauseKind::If(branches, rest) => branches.iter().map(|branch| &*branch.1).chain([&**rest]).collect(),
            ClauseKind::When(branches) => branches.iter().map(|branch| &*branch.1).collect(),
            ClauseKind::For(_, body) | ClauseKind::While((_, body)) => vec![body],
            _ => Vec::new(),
        }
    }
}

#[derive(Clone)]
pub struct Iterator<'a> {
    pub name: &'a str,
    /// `None` only until its loop has been read.
    pub range: Option<Expr<'a>>,
    pub span: Span,
}

/// The name of a class, or a reference to a component.
#[derive(Clone)]
pub struct Path<'a> {
    /// It starts with a dot.
    pub global: bool,
    pub parts: Vec<Part<'a>>,
    pub span: Span,
}

#[derive(Clone)]
pub struct Part<'a> {
    pub name: &'a str,
    pub subscripts: Vec<Subscript<'a>>,
}

impl Path<'_> {
    /// Without its subscripts.
    pub fn dotted(&self) -> String {
        self.parts.iter().map(|part| part.name).collect::<Vec<_>>().join(".")
    }
}

/// `None` is `:`.
pub type Subscript<'a> = Option<Expr<'a>>;

#[derive(Clone)]
pub struct Expr<'a> {
    pub kind: Box<ExprKind<'a>>,
    pub span: Span,
}

#[derive(Clone)]
pub enum ExprKind<'a> {
    Integer(f64),
    Real(f64),
    Boolean(bool),
    Text(String),
    Path(Path<'a>),
    End,
    Negate(Expr<'a>),
    Not(Expr<'a>),
    Binary(Operator, Expr<'a>, Expr<'a>),
    If(Expr<'a>, Expr<'a>, Expr<'a>),
    Range(Expr<'a>, Option<Expr<'a>>, Expr<'a>),
    Array(Vec<Expr<'a>>),
    Matrix(Vec<Vec<Expr<'a>>>),
    /// `{e for i in r}`, and the argument of a reduction.
    Comprehension(Expr<'a>, Vec<Iterator<'a>>),
    Call(Call<'a>),
    /// `function f(k = 2)`
    Partial(Call<'a>),
    Tuple(Vec<Option<Expr<'a>>>),
    Index(Expr<'a>, Vec<Subscript<'a>>),
    /// The range of an iterator that has none written: each array that it indexes, and in which dimension.
    Subscripts(Vec<(Path<'a>, usize)>),
}

#[derive(Clone)]
pub struct Call<'a> {
    pub function: Path<'a>,
    pub positional: Vec<Expr<'a>>,
    pub named: Vec<(&'a str, Expr<'a>)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Plain(Arithmetic),
    /// With a dot.
    Elementwise(Arithmetic),
    Compare(backplane_ir::Cmp),
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Plain(op) => ["+", "-", "*", "/", "^"][op as usize],
            Operator::Elementwise(op) => [".+", ".-", ".*", "./", ".^"][op as usize],
            Operator::Compare(backplane_ir::Cmp::Ne) => "<>",
            Operator::Compare(op) => op.name(),
            Operator::And => "and",
            Operator::Or => "or",
        }
    }
}

/// The characters that the text between the quotes of a string stands for.
pub fn unescape(raw: &str) -> String {
    let (mut text, mut characters) = (String::with_capacity(raw.len()), raw.chars());
    while let Some(character) = characters.next() {
        text.push(match (character == '\\').then(|| characters.next()).flatten() {
            Some('a') => '\x07',
            Some('b') => '\x08',
            Some('f') => '\x0c',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('v') => '\x0b',
            Some(other) => other,
            None => character,
        });
    }
    text
}
