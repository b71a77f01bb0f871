//! Expressions, interned in an arena: equal expressions have equal ids, and operands come before their users.
//!
//! Passes recurse on the depth of an expression, never on the size of a model. Front ends keep that depth under
//! [`Exprs::MAX_DEPTH`], and long sums are balanced trees.

mod build;
mod calculus;
mod external;
mod operator;
mod table;
mod walk;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use calculus::Gradient;
pub use external::{External, Running};
pub use operator::{Binary, Cmp, Unary, power};
pub use walk::Memo;

use crate::{ClockId, EnumId, IdVec, Name, Routine, VarId};

crate::id!(
    #[derive(Serialize, Deserialize)]
    ExprId
);
crate::id!(
    #[derive(Serialize, Deserialize)]
    CallId
);
crate::id!(
    #[derive(Serialize, Deserialize)]
    RoutineId
);

impl ExprId {
    pub const ZERO: ExprId = ExprId(0);
    pub const ONE: ExprId = ExprId(1);
    pub const FALSE: ExprId = ExprId(2);
    pub const TRUE: ExprId = ExprId(3);
    pub const TIME: ExprId = ExprId(4);
}

/// How a discontinuity meets time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Switch {
    /// It changes only at an event, which the engine locates. The usual choice: where nothing varies continuously,
    /// and in actions and sampled equations, it is the same as `Literal`.
    Located,
    /// It is evaluated wherever the solver looks, and causes no event.
    Literal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Node {
    /// The bits of an `f64`. Its exact value is its shortest decimal, so `0.1` is one tenth.
    Number(#[serde(with = "bits")] u64),
    Bool(bool),
    Enum(EnumId, u32),
    /// A variable, or its derivative of the given order.
    Var(VarId, u8),
    /// The value before the current discrete step; between events, the value after the last one.
    Pre(VarId),
    Time,
    /// The step of a CREST update. Only a design has it: the mapping takes the limit.
    Dt,
    /// True while the initial equations are solved.
    Initial,
    /// True at the last instant of a run.
    Terminal,
    /// True in the first discrete step of an instant at which the clock ticks.
    Tick(ClockId),
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    /// Where the sides of a located `<`, `>` or `!=` are equal, it has the value that it takes just afterwards.
    Compare(Cmp, Switch, ExprId, ExprId),
    Floor(Switch, ExprId),
    If(ExprId, ExprId, ExprId),
    /// One result of a call.
    Call(CallId, u32),
    /// The first operand as it was a duration ago; before that much time has passed, as it was at the start.
    Delay(ExprId, ExprId),
    /// The first operand. The second is a simpler form from which initialisation may start.
    Homotopy(ExprId, ExprId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Call {
    pub routine: RoutineId,
    pub arguments: Arc<[ExprId]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Exprs {
    nodes: IdVec<ExprId, Node>,
    depths: IdVec<ExprId, u16>,
    interned: table::Table,
    calls: IdVec<CallId, Call>,
    interned_calls: FxHashMap<Call, CallId>,
    routines: IdVec<RoutineId, Arc<dyn Routine>>,
    partials: FxHashMap<(RoutineId, usize), RoutineId>,
    /// The code behind some routines, until a run starts it.
    pub externals: Vec<Arc<dyn External>>,
}

impl Default for Exprs {
    fn default() -> Self {
        let mut exprs = Self {
            nodes: IdVec::default(),
            depths: IdVec::default(),
            interned: table::Table::default(),
            calls: IdVec::default(),
            interned_calls: FxHashMap::default(),
            routines: IdVec::default(),
            partials: FxHashMap::default(),
            externals: Vec::new(),
        };
        for node in [Node::Number(0), Node::Number(1f64.to_bits()), Node::Bool(false), Node::Bool(true), Node::Time] {
            exprs.intern(node);
        }
        exprs
    }
}

impl Exprs {
    /// The deepest expression that a front end may hand on.
    pub const MAX_DEPTH: usize = 10_000;

    /// Adds a node as it is. [`make`](Self::make) and the named constructors also simplify.
    #[inline]
    pub fn intern(&mut self, node: Node) -> ExprId {
        self.interned.find(&self.nodes, node).unwrap_or_else(|hashed| self.append(node, hashed))
    }

    fn append(&mut self, node: Node, hashed: bool) -> ExprId {
        let depth = self.operands_of(node).iter().map(|&operand| self.depths[operand].saturating_add(1)).max();
        self.depths.push(depth.unwrap_or(0));
        self.interned.insert(node, hashed);
        self.nodes.push(node)
    }

    /// The id of a node, if it has been added.
    pub fn find(&self, node: Node) -> Option<ExprId> {
        self.interned.find(&self.nodes, node).ok()
    }

    #[inline]
    pub fn node(&self, id: ExprId) -> Node {
        self.nodes[id]
    }

    /// 0 for a leaf.
    #[inline]
    pub fn depth(&self, id: ExprId) -> usize {
        self.depths[id].into()
    }

    /// The number of distinct expressions so far.
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The value of a number, a Boolean or a value of an enumeration.
    #[inline]
    pub fn literal(&self, id: ExprId) -> Option<f64> {
        match self.nodes[id] {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            Node::Bool(value) => Some(value.into()),
            Node::Enum(_, position) => Some(position.into()),
            _ => None,
        }
    }

    /// The variable of which `id` is the value, a derivative or the `pre`.
    #[inline]
    pub fn variable_of(&self, id: ExprId) -> Option<VarId> {
        match self.nodes[id] {
            Node::Var(variable, _) | Node::Pre(variable) => Some(variable),
            _ => None,
        }
    }

    pub fn add_routine(&mut self, routine: Arc<dyn Routine>) -> RoutineId {
        self.routines.push(routine)
    }

    pub fn routine(&self, id: RoutineId) -> &Arc<dyn Routine> {
        &self.routines[id]
    }

    pub fn call_of(&self, id: CallId) -> &Call {
        &self.calls[id]
    }

    /// Result number `output` of a routine.
    pub fn call(&mut self, routine: RoutineId, arguments: &[ExprId], output: u32) -> ExprId {
        let call = Call { routine, arguments: arguments.into() };
        let id = *self.interned_calls.entry(call.clone()).or_insert_with(|| self.calls.push(call));
        self.intern(Node::Call(id, output))
    }
}

/// The serialised arena. A routine is code, so only its name is written.
#[derive(Serialize, Deserialize)]
struct Stored {
    nodes: Vec<Node>,
    calls: Vec<Call>,
    routines: Vec<Name>,
}

impl From<Exprs> for Stored {
    fn from(exprs: Exprs) -> Self {
        let routines = exprs.routines.iter().map(|routine| routine.name().into()).collect();
        Self { nodes: exprs.nodes.to_vec(), calls: exprs.calls.to_vec(), routines }
    }
}

impl TryFrom<Stored> for Exprs {
    type Error = String;

    fn try_from(stored: Stored) -> Result<Self, String> {
        let mut exprs = Exprs::default();
        for (position, &node) in stored.nodes.iter().enumerate() {
            let sound = !matches!(node, Node::Call(..))
                && exprs.operands_of(node).iter().all(|operand| (operand.0 as usize) < position)
                && exprs.intern(node).0 as usize == position;
            if !sound {
                return Err(format!("expression {position} is out of order, or calls a routine"));
            }
        }
        Ok(exprs)
    }
}

mod bits {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bits: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(f64::from_bits(*bits))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        f64::deserialize(deserializer).map(f64::to_bits)
    }
}
