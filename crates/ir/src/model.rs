//! The hybrid DAE: equations, automata, events and clocks over one set of variables.
//!
//! Between events the equations of the active modes hold. At an instant, discrete steps repeat until nothing
//! changes. One step solves the equations, finds the events and transitions that fire, copies each variable to
//! its `pre`, and applies the actions. The sampled equations of the clocks that tick then run, and steps repeat again.

use serde::{Deserialize, Serialize};

use crate::{
    EnumId, Enumeration, ExprId, Exprs, IdVec, Name, Population, Property, Span, Unit, UnitId, VarId, Variable,
};

crate::id!(
    #[derive(Serialize, Deserialize)]
    InstanceId
);
crate::id!(
    #[derive(Serialize, Deserialize)]
    AutomatonId
);
crate::id!(
    #[derive(Serialize, Deserialize)]
    ClockId
);

impl InstanceId {
    pub const ROOT: InstanceId = InstanceId(0);
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Model {
    pub exprs: Exprs,
    /// The root first, and every parent before its children.
    pub instances: IdVec<InstanceId, Instance>,
    pub variables: IdVec<VarId, Variable>,
    pub enumerations: IdVec<EnumId, Enumeration>,
    pub units: IdVec<UnitId, Unit>,
    pub equations: Vec<Equation>,
    pub initial_equations: Vec<Equation>,
    pub automata: IdVec<AutomatonId, Automaton>,
    pub events: Vec<Event>,
    pub clocks: IdVec<ClockId, Clock>,
    /// In data order over all clocks: each comes after those whose targets it reads.
    pub sampled: Vec<Sampled>,
    pub assertions: Vec<Assertion>,
    pub properties: Vec<Property>,
    pub experiment: Experiment,
    #[serde(skip)]
    pub populations: Vec<Population>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Instance {
    /// The name within its parent, such as `r` or `cell[3]`; empty for the root.
    pub name: Name,
    pub parent: Option<InstanceId>,
    /// The name of the definition that it instantiates.
    pub definition: Name,
    /// The `part` declaration, or the name of the root's definition.
    pub span: Span,
    pub doc: Option<Name>,
}

/// The text that something came from, and the instance in which that text was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    pub instance: InstanceId,
    pub span: Span,
}

/// One state of one automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Mode {
    pub automaton: AutomatonId,
    pub state: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Equation {
    pub lhs: ExprId,
    pub rhs: ExprId,
    pub form: Form,
    /// The mode in which it holds; `None` for always.
    pub mode: Option<Mode>,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    /// May be solved for any of its unknowns.
    Acausal,
    /// Acausal, and made from a connection.
    Connection,
    /// Determines its left side, a variable or its first derivative. `x = pre(x)` keeps the value of `x`.
    Causal,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Automaton {
    /// An assigned variable whose enumeration names the states.
    pub variable: VarId,
    pub states: Vec<State>,
    pub initial: u32,
    /// In one discrete step only the enabled automata of the lowest rank move. Events have rank 0.
    pub rank: u32,
    /// Its equations are all causal, so a change of state is a change of signals and not of physical constraints.
    pub causal: bool,
    pub origin: Origin,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    pub name: Name,
    /// In the order written.
    pub transitions: Vec<Transition>,
    pub span: Span,
}

/// Fires as soon as, and whenever, its guard holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transition {
    pub to: u32,
    pub guard: ExprId,
    pub actions: Vec<Action>,
    pub span: Span,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub condition: ExprId,
    pub trigger: Trigger,
    pub mode: Option<Mode>,
    pub actions: Vec<Action>,
    /// Whether its firing is a row of the event log.
    pub logged: bool,
    /// Ends the run, with success, once the instant has settled.
    pub terminates: bool,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trigger {
    /// When the condition becomes true; not if it is true at the start, or on entering its mode.
    Rising,
    /// In every discrete step in which the condition is true.
    Holding,
}

/// Sets a variable or one of its derivatives.
///
/// All actions of a discrete step read the values from before any of them, so a front end whose assignments run in
/// order substitutes the earlier ones into the later. An action on the target of a causal equation also sets its `pre`.
/// One on the variable of an automaton moves that automaton, which is how several switch together.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Action {
    pub target: VarId,
    pub order: u8,
    pub value: ExprId,
    pub span: Span,
}

/// Ticks at `offset + n·period`, for n from 0. Both are expressions of parameters.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Clock {
    pub period: ExprId,
    pub offset: ExprId,
    pub origin: Origin,
}

/// At each tick the assigned variable `target` takes `value`, and holds it until the next.
///
/// `value` reads the new values of earlier sampled equations; `pre(x)` samples `x` as it was just before the tick.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sampled {
    pub clock: ClockId,
    pub target: VarId,
    pub value: ExprId,
    pub origin: Origin,
}

/// Must hold whenever an instant has settled, and between instants.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assertion {
    pub condition: ExprId,
    pub message: Name,
    /// A failure ends the run; otherwise it is a warning.
    pub fatal: bool,
    pub mode: Option<Mode>,
    pub origin: Origin,
}

/// The model's own settings for a run, in seconds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Experiment {
    pub start: Option<f64>,
    pub stop: Option<f64>,
    pub interval: Option<f64>,
    pub rtol: Option<f64>,
    pub atol: Option<f64>,
    /// In the order of time; at one time, those with alternatives come last.
    pub changes: Vec<InputChange>,
    /// What the environment may do instead of the change with the same time, input and span. In the order of time.
    pub alternatives: Vec<InputChange>,
}

impl Experiment {
    /// A change, then its alternatives.
    pub fn options<'a>(&'a self, change: &'a InputChange) -> impl Iterator<Item = &'a InputChange> {
        let later = &self.alternatives[self.alternatives.partition_point(|other| other.time < change.time)..];
        let rivals = later.iter().take_while(|other| other.time == change.time);
        std::iter::once(change).chain(rivals.filter(|other| (other.input, other.span) == (change.input, change.span)))
    }

    /// How many changes are made before start values are found. One that needs a choice waits for the first instant.
    pub fn changes_before(&self, start: f64) -> usize {
        self.changes.iter().take_while(|change| change.time <= start && self.options(change).count() == 1).count()
    }
}

/// Sets an input of the root at a given time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct InputChange {
    pub time: f64,
    pub input: VarId,
    /// An expression of parameters.
    pub value: ExprId,
    pub span: Span,
}

impl Model {
    /// The dotted path of an instance; empty for the root.
    pub fn instance_path(&self, instance: InstanceId) -> String {
        let chain = std::iter::successors(Some(instance), |&id| self.instances[id].parent);
        let mut names: Vec<&str> = chain.map(|id| &*self.instances[id].name).filter(|name| !name.is_empty()).collect();
        names.reverse();
        names.join(".")
    }

    /// The dotted path of `name` within an instance.
    pub fn path_in(&self, instance: InstanceId, name: &str) -> String {
        let mut path = self.instance_path(instance);
        if !path.is_empty() {
            path.push('.');
        }
        path + name
    }

    /// The dotted path of a variable.
    pub fn path(&self, variable: VarId) -> String {
        let variable = &self.variables[variable];
        self.path_in(variable.instance, &variable.name)
    }

    /// The path of a variable, with a prime for each derivative.
    pub fn primed_path(&self, variable: VarId, order: u8) -> String {
        self.path(variable) + &"'".repeat(order.into())
    }
}
