//! Checked definitions: inheritance is flattened, names are positions, literals are in SI, and types agree.
//!
//! Each is made once. Building an instance only walks it, and looks up no name.

use std::rc::Rc;
use std::sync::Arc;

use backplane_design::{Element, PortTypeId, SignalType};
use backplane_ir::{Binary, Cmp, ExprId, Formula, IdVec, Name, Span, Unary, UnitId, id};
use backplane_units::ParsedUnit;
use rustc_hash::FxHashMap;

use crate::foreign::Foreign;
pub use crate::syntax::ast::{Formalism, Purpose};
use crate::syntax::study::Domain;
use crate::table::Table;

id!(ClassId);

#[derive(Default)]
pub struct Program {
    pub classes: IdVec<ClassId, Class>,
    /// The body of each function, whose parameters are its first locals.
    pub functions: Vec<Expr>,
    /// The variables of each port type: an effort, its flow, the next effort, and so on.
    pub fields: IdVec<PortTypeId, Vec<Field>>,
    /// By the declaration of the resource.
    pub domains: FxHashMap<Span, ValueDomain>,
    /// The caller's properties of the root.
    pub given: Vec<Statement>,
}

/// The least and the greatest value of a resource.
pub struct ValueDomain {
    pub ends: [Option<Expr>; 2],
    pub text: Name,
    pub span: Span,
}

pub struct Field {
    pub name: Name,
    pub ty: Rc<Declared>,
    pub doc: Option<Name>,
}

/// A type as a declaration gives it.
pub struct Declared {
    pub signal: SignalType,
    pub unit: Option<(UnitId, ParsedUnit)>,
}

/// A definition with all that it inherits.
pub struct Class {
    pub name: Name,
    pub span: Span,
    pub doc: Option<Name>,
    pub formalism: Formalism,
    /// The names of all that it extends.
    pub ancestors: Vec<Name>,
    pub members: Vec<Member>,
    pub positions: FxHashMap<Name, usize>,
    pub machine: Option<Machine>,
    pub every: Option<Every>,
    pub body: Vec<Statement>,
    pub experiment: Vec<Plan>,
    pub metrics: Vec<Metric>,
    /// Where its members come from, if it is written in another language.
    pub foreign: Option<Foreign>,
}

impl Class {
    /// With nothing in it.
    pub fn new(name: Name, span: Span, formalism: Formalism) -> Self {
        Self {
            name,
            span,
            doc: None,
            formalism,
            ancestors: Vec::new(),
            members: Vec::new(),
            positions: FxHashMap::default(),
            machine: None,
            every: None,
            body: Vec::new(),
            experiment: Vec::new(),
            metrics: Vec::new(),
            foreign: None,
        }
    }
}

pub struct Member {
    pub name: Name,
    pub span: Span,
    pub doc: Option<Name>,
    pub kind: MemberKind,
    /// The number of indices that it takes.
    pub rank: usize,
    pub shape: Vec<Fixed>,
    pub value: Option<Value>,
    /// For a part: the values that it gives to members of its class, by their positions.
    pub arguments: Vec<(usize, Value)>,
    /// For the parameter that selects among parts: the part that each of its values stands for, if any.
    pub alternatives: Vec<Option<Member>>,
}

#[derive(Clone)]
pub enum MemberKind {
    Value(Purpose, Rc<Declared>),
    /// With the names of its variables, such as `p.v`, which all instances share.
    Port(PortTypeId, Rc<[Name]>),
    Part(ClassId),
    Node(Rc<NodeType>),
    /// Its declaration has an error, so its uses are not judged.
    Broken,
}

/// A node of a bond graph.
pub struct NodeType {
    pub element: Element,
    /// The effort and the flow of the bonds that point at it.
    pub types: [Rc<Declared>; 2],
    pub arguments: NodeArguments,
}

impl NodeType {
    /// Its variables: `e` and `f` for a one-port, and for a junction the one that is common.
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, &Rc<Declared>)> {
        let fields = [("e", Element::J0), ("f", Element::J1)].into_iter().zip(&self.types);
        let own = fields.filter(|&((_, junction), _)| self.element.is_one_port() || self.element == junction);
        own.map(|((name, _), ty)| (name, ty))
    }
}

/// In an array of nodes, the indices are the first locals.
pub struct NodeArguments {
    /// For a junction, its condition.
    pub value: Option<Expr>,
    pub start: Option<Expr>,
    pub ports: Vec<Reference>,
    /// The whole declaration.
    pub span: Span,
}

impl Default for NodeArguments {
    fn default() -> Self {
        Self { value: None, start: None, ports: Vec::new(), span: Span::NONE }
    }
}

/// A default or an argument.
pub struct Value {
    pub elements: Elements,
    pub source: ValueSource,
    pub span: Span,
}

pub enum Elements {
    /// One value for a scalar, or for all elements alike.
    All(Expr),
    List(Vec<Elements>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueSource {
    Guess,
    Default,
    Argument,
}

pub struct Machine {
    /// The member that holds the active state.
    pub member: usize,
    pub states: Vec<(Name, Span)>,
    pub initial: u32,
}

pub struct Every {
    pub period: Fixed,
    pub offset: Option<Fixed>,
    pub span: Span,
}

pub struct Vary {
    pub target: Reference,
    pub domain: Domain<Fixed>,
    /// The value that the target had so far. A later one, from an heir, fixes it again.
    pub replaces: Span,
}

pub struct Metric {
    pub heading: backplane_space::Metric,
    pub name: Span,
    pub value: Fixed,
}

/// A function of a whole run.
#[derive(Clone, Copy)]
pub enum Reducer {
    Final,
    Min,
    Max,
    Integral,
    Overshoot,
    SettlingTime,
}

/// A line of an `experiment`.
pub enum Plan {
    Setting(Setting, Fixed),
    /// The environment chooses among the values.
    Change {
        time: Rc<Fixed>,
        input: Reference,
        values: Vec<Expr>,
        span: Span,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    Start,
    Stop,
    Interval,
    Rtol,
    Atol,
}

/// An expression of parameters whose value is needed while the model is built.
pub struct Fixed {
    pub expr: Expr,
    pub span: Span,
}

/// The bounds of a loop, whose variable is the next local.
pub struct Range {
    pub from: Fixed,
    pub to: Fixed,
}

/// A path through parts to a member, and to one of its variables if that is a power port or a node.
pub struct Reference {
    pub steps: Vec<Step>,
    pub field: Option<usize>,
    /// If the steps end at a selector and the path goes on: the rest, in each alternative that has it.
    pub branches: Vec<Option<Reference>>,
    pub span: Span,
}

pub struct Step {
    pub member: usize,
    pub indices: Vec<Fixed>,
}

pub enum Expr {
    /// A literal, `time` or `dt`.
    Ready(ExprId),
    /// A loop variable or a parameter of a function, counted from the outermost.
    Local(usize),
    Variable(Reference),
    Pre(Reference),
    Period,
    Derivative(Box<Expr>),
    Unary(Unary, Box<Expr>),
    Chain(Box<Expr>, Vec<(Binary, Expr)>),
    Compare(Cmp, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// An `if` on parameters that guards an index, so that only the branch taken may be built.
    Choice(Box<Fixed>, Box<[Expr; 2]>),
    Stepped(Stepped, Box<Expr>),
    Mod(Box<[Expr; 2]>),
    Call(usize, Vec<Expr>),
    Sum(Box<Range>, Box<Expr>),
    Delay(Box<[Expr; 2]>),
    Lookup(Box<(Expr, Points)>),
    Reduce(Reducer, Vec<Expr>),
}

/// The points of a look-up table.
pub enum Points {
    Read(Arc<Table>),
    /// The positions and the values.
    Listed([Axis; 2], Span),
}

pub enum Axis {
    List(Vec<Fixed>),
    /// An array of parameters.
    Member(usize),
}

#[derive(Clone, Copy)]
pub enum Stepped {
    Floor,
    Ceil,
    Sign,
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

/// A variable, or its derivative of the given order.
pub struct Target {
    pub reference: Reference,
    pub order: u8,
}

pub enum StatementKind {
    Equation(Expr, Expr),
    Initial(Expr, Expr),
    Update(Target, Expr),
    Assign(Target, Expr),
    Power(Vec<Reference>),
    Signal(Vec<Reference>),
    Bond(Vec<Reference>),
    Open(Vec<Reference>),
    For(Range, Vec<Statement>),
    If(Fixed, Vec<Statement>, Vec<Statement>),
    Group(Vec<Statement>),
    When(Expr, Vec<Statement>),
    State(u32, Vec<Statement>),
    Goto(u32, Expr, Vec<Statement>),
    Assert(Expr, Name),
    Vary(Box<Vary>),
    Constraint(Expr),
    /// With the text of the formula.
    Require(Option<Name>, Formula<Expr, Fixed>, Span),
}
