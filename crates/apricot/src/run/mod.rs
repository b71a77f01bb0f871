//! Runs Apricot code symbolically. Values are expressions, and both arms of an undecided test are run and merged:
//!
//! `x = y; if (x > 1) x = 1;`  leaves  `if y > 1 then 1 else y`  in the cell of `x`.
//!
//! While objects are constructed all values are known, so this is plain execution.

mod calls;
mod derivatives;
mod evaluate;
pub mod functions;
mod statements;
mod store;

use std::collections::{BTreeMap, BTreeSet};

use backplane_ir::{Diagnostic, ExprId, Exprs, IdVec, Name, RoutineId, Span, VarId, id};
use rustc_hash::FxHashMap;

use crate::error;
use crate::hybrid::Network;
use crate::program::{ClassId, Program, Ty};
pub use derivatives::Flow;
pub use store::Changes;

id!(CellId);
id!(ObjectId);

/// One of several things, each under a condition. The conditions exclude each other.
pub type OneOf<T> = Vec<(ExprId, T)>;

#[derive(Clone, PartialEq)]
pub enum Value {
    /// No result yet, or a mathematic variable that nothing has bound.
    Nothing,
    /// A number or a Boolean.
    Scalar(ExprId),
    Interval(ExprId, ExprId),
    Text(Name),
    /// An object or an array; null where no condition holds.
    Reference(OneOf<ObjectId>),
    /// A mathematic variable itself, rather than its value.
    Shared(OneOf<CellId>),
}

/// A field, an element or a local.
pub struct Cell {
    pub value: Value,
    pub ty: Ty,
    pub span: Span,
    /// Whether it outlives a switch.
    pub lasts: bool,
}

pub struct Object {
    /// `None` for an array.
    pub class: Option<ClassId>,
    /// In the order of [`Program::fields`], or the elements.
    pub cells: Vec<CellId>,
    /// The object whose code made it.
    pub maker: Option<ObjectId>,
    pub span: Span,
}

/// What a variable in an expression stands for.
#[derive(Clone, Copy)]
pub enum Symbol {
    /// The value of a cell, or with true the upper end of its interval.
    Cell(CellId, bool),
    /// Where in an interval the chosen value lies, from 0 to 1.
    Share,
}

/// A value that is chosen from an interval.
#[derive(Clone, Copy)]
pub struct Draw {
    pub share: VarId,
    /// Whether it is made at all, and has more than one value to take.
    pub is_open: ExprId,
}

#[derive(Clone)]
pub struct Frame {
    pub this: ObjectId,
    /// The class in which the code is written.
    pub class: ClassId,
    pub locals: Vec<(Name, CellId)>,
    /// Whether each [`Exit`](crate::syntax::ast::Exit) has been taken.
    exits: [CellId; 3],
    result: CellId,
}

/// Why code cannot go on.
pub struct Halt {
    pub error: Box<Diagnostic>,
    /// It goes wrong only if the run comes here, as with a null reference.
    pub is_fault: bool,
}

pub type Ran<T> = Result<T, Halt>;

pub fn fault<T>(code: &'static str, message: impl Into<String>, span: Span) -> Ran<T> {
    Err(Halt { error: error(code, message, span).into(), is_fault: true })
}

pub fn refuse<T>(code: &'static str, message: impl Into<String>, span: Span) -> Ran<T> {
    Err(Halt { error: error(code, message, span).into(), is_fault: false })
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Constructing,
    Switching,
    /// In a condition or an invariant.
    Testing,
    /// In the `Continuous` of a mode, either as it runs or, with true, to choose its rates as it is entered.
    Flowing(ObjectId, bool),
}

pub struct Machine<'p> {
    pub program: &'p Program,
    pub exprs: Exprs,
    pub symbols: IdVec<VarId, Symbol>,
    pub cells: IdVec<CellId, Cell>,
    pub objects: IdVec<ObjectId, Object>,
    pub network: Network<'p>,
    pub phase: Phase,
    /// The condition under which the current code runs.
    pub path: ExprId,
    /// The values that `--set` holds cells to during construction.
    pub pinned: BTreeMap<CellId, f64>,
    /// The cells that change during a run, each with its variables.
    pub variables: BTreeMap<CellId, [VarId; 2]>,
    /// The cell of each derivative below the one that an equation gives.
    pub derivatives: BTreeMap<(CellId, usize), CellId>,
    /// The order of each variable that follows an equation.
    pub orders: BTreeMap<CellId, usize>,
    /// The share that each mode has chosen of each interval in its equations.
    pub shares: BTreeMap<(ObjectId, Span), CellId>,
    /// What the code has met since these were last taken.
    pub flows: Vec<Flow>,
    pub draws: Vec<Draw>,
    pub faults: Vec<(ExprId, Diagnostic)>,
    pub steps: usize,
    /// The components that are in the middle of a switch, and so receive nothing.
    pub switching: BTreeSet<ObjectId>,
    frames: Vec<Frame>,
    /// The earlier values of cells, for undoing an attempt.
    journal: Vec<(CellId, Value)>,
    attempts: usize,
    routines: FxHashMap<&'static str, RoutineId>,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, pinned: BTreeMap<CellId, f64>) -> Self {
        Self {
            program,
            exprs: Exprs::default(),
            symbols: IdVec::default(),
            cells: IdVec::default(),
            objects: IdVec::default(),
            network: Network::default(),
            phase: Phase::Constructing,
            path: ExprId::TRUE,
            pinned,
            variables: BTreeMap::new(),
            derivatives: BTreeMap::new(),
            orders: BTreeMap::new(),
            shares: BTreeMap::new(),
            flows: Vec::new(),
            draws: Vec::new(),
            faults: Vec::new(),
            steps: 0,
            switching: BTreeSet::new(),
            frames: Vec::new(),
            journal: Vec::new(),
            attempts: 0,
            routines: FxHashMap::default(),
        }
    }

    pub fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    pub fn is_a(&self, object: ObjectId, ancestor: ClassId) -> bool {
        self.objects[object].class.is_some_and(|class| self.program.is(class, ancestor))
    }

    pub fn class_name(&self, object: ObjectId) -> &'p str {
        self.objects[object].class.map_or("array", |class| self.program.name(class))
    }
}
