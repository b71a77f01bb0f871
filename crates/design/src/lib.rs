//! A design: instances, their ports and the connections between them, as front ends hand it to the rules.
//!
//! A front end resolves names, checks types and units, and writes each behaviour's own variables, equations, events
//! and automata straight into [`Design::model`]. It does not judge the composition. What connections, CREST updates
//! and signal flow mean is left to the rules, which turn the rest of the design into more of the model.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod bond_graph;
pub mod foreign;
pub mod implied;
mod metric;
pub mod size;

use backplane_ir::{
    ClockId, Dimension, Domain, ExprId, IdVec, InstanceId, Mode, Model, Name, Origin, Span, Type, VarId, id,
};

pub use bond_graph::{Bond, BondGraphs, BondId, BondNode, Element, NodeId};
pub use metric::{Reading, Reduction};

id!(PortId);
id!(PortTypeId);

#[derive(Clone, Debug, Default)]
pub struct Design {
    pub model: Model,
    /// One for each instance of the model.
    pub formalisms: IdVec<InstanceId, Formalism>,
    /// What else each instance is, where a front end knows: all that its definition extends, or its classifications.
    pub kinds: Vec<(InstanceId, Name)>,
    pub port_types: IdVec<PortTypeId, PortType>,
    pub ports: IdVec<PortId, Port>,
    pub connections: Vec<Connection>,
    /// Power ports that are unconnected on purpose, with the statement that says so.
    pub opened: Vec<(PortId, Origin)>,
    pub updates: Vec<Update>,
    /// Each place where an entity's text names a variable that is not a parameter.
    pub accesses: Vec<Access>,
    pub bond_graphs: BondGraphs,
    /// The value of each metric of the design space, from parameters and the results of `readings`.
    pub metrics: Vec<ExprId>,
    pub readings: Vec<Reading>,
    /// The parameters whose values the front end did not need, so that others give the same design. In order.
    pub tunable: Vec<VarId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Formalism {
    Component,
    Assembly,
    /// With `None` it runs on the clock of the nearest ancestor that has one; the front end sees that there is one.
    SignalFlow(Option<ClockId>),
    Entity,
    BondGraph,
    /// A part from another language, whose power ports fit others by their physical domain.
    Foreign(foreign::Unconnected),
}

impl Formalism {
    /// As a definition starts, or `foreign`.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Component => "component",
            Self::Assembly => "assembly",
            Self::SignalFlow(_) => "signalflow",
            Self::Entity => "entity",
            Self::BondGraph => "bondgraph",
            Self::Foreign(_) => "foreign",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct PortType {
    pub name: Name,
    pub domain: Option<Domain>,
    /// The names of each effort and its flow.
    pub pairs: Vec<(Name, Name)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Port {
    /// The name within its instance, such as `p` or `u[2]`.
    pub name: Name,
    pub instance: InstanceId,
    pub kind: PortKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PortKind {
    /// Each effort and its flow, in the order of the port type. Flow is positive into the instance.
    Power {
        ty: PortTypeId,
        pairs: Vec<(VarId, VarId)>,
    },
    /// The variable's `start` is its value while nothing drives it. The mapping decides its kind and its equation.
    Input {
        ty: SignalType,
        variable: VarId,
    },
    Output {
        ty: SignalType,
        variable: VarId,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SignalType {
    /// As written: `rad/s`, `real`, `Switch`.
    pub label: Name,
    pub ty: Type,
    /// `None` fits any dimension.
    pub dimension: Option<Dimension>,
    /// The declaration of a resource, which tells it from others of the same name or base.
    pub resource: Option<Span>,
}

/// A wire, between any two ports that the text named, whether or not they fit.
#[derive(Clone, Copy, Debug)]
pub struct Connection {
    pub kind: ConnectionKind,
    pub from: PortId,
    pub to: PortId,
    /// The instance in whose definition it is written. It meets that instance's own ports from the inside.
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ConnectionKind {
    Power,
    Signal,
}

/// A causal equation of an entity or a signal flow block. Within those, `a -> b` is an update too.
///
/// The mapping decides the kind of every variable of such an instance that is not a parameter or an automaton's state.
#[derive(Clone, Copy, Debug)]
pub struct Update {
    pub target: VarId,
    /// `target' = value`, rather than `target = value`.
    pub rate: bool,
    /// An entity's may hold `dt`.
    pub value: ExprId,
    /// `None` for an influence, and in signal flow.
    pub mode: Option<Mode>,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub variable: VarId,
    pub kind: AccessKind,
    /// The entity, and the name in its text.
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AccessKind {
    Read,
    /// Under `pre`; or any read in an action, or of its own target in a rate, since those see the earlier value.
    ReadPrevious,
    Write,
}
