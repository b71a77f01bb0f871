//! The nodes and bonds of bond graphs, as they were written, whether or not they fit.
//!
//! The rules judge them and write their equations. Every variable named here is already in the model, and keeps its
//! number through the mapping, so a copy of [`BondGraphs`] describes the mapped model too.

use backplane_ir::{ExprId, IdVec, InstanceId, Kind, Name, Origin, Span, UnitId, VarId, Variable, id};

use crate::{Design, PortId};

id!(NodeId);
id!(BondId);

/// Those of all instances.
#[derive(Clone, Debug, Default)]
pub struct BondGraphs {
    pub nodes: IdVec<NodeId, BondNode>,
    pub bonds: IdVec<BondId, Bond>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    Se,
    Sf,
    R,
    C,
    I,
    Tf,
    Gy,
    J0,
    J1,
    Port,
}

impl Element {
    pub const ALL: [Element; 10] =
        [Self::Se, Self::Sf, Self::R, Self::C, Self::I, Self::Tf, Self::Gy, Self::J0, Self::J1, Self::Port];

    pub fn name(self) -> &'static str {
        ["Se", "Sf", "R", "C", "I", "TF", "GY", "J0", "J1", "Port"][self as usize]
    }

    pub fn is_junction(self) -> bool {
        matches!(self, Self::J0 | Self::J1)
    }

    pub fn is_two_port(self) -> bool {
        matches!(self, Self::Tf | Self::Gy)
    }

    pub fn is_one_port(self) -> bool {
        !self.is_junction() && !self.is_two_port()
    }
}

#[derive(Clone, Debug)]
pub struct BondNode {
    /// The name within its instance, such as `coil` or `cell[2]`.
    pub name: Name,
    pub instance: InstanceId,
    pub element: Element,
    /// The value or the modulus; for a switched junction, its condition.
    pub argument: Option<ExprId>,
    /// The power ports that a `Port` maps, each with the text that names it.
    pub ports: Vec<(PortId, Span)>,
    /// The effort and the flow that all its bonds have: both for a one-port, one for a junction.
    pub effort: Option<VarId>,
    pub flow: Option<VarId>,
    /// The whole declaration.
    pub span: Span,
}

/// Carries the power `effort * flow` from one node to another.
#[derive(Clone, Copy, Debug)]
pub struct Bond {
    pub from: NodeId,
    pub to: NodeId,
    /// The variable of one of its ends, and a hidden one if neither has any.
    pub effort: VarId,
    pub flow: VarId,
    pub origin: Origin,
}

impl Design {
    /// `units` are those of its effort and its flow.
    pub fn add_bond(&mut self, [from, to]: [NodeId; 2], units: [Option<UnitId>; 2], origin: Origin) -> BondId {
        let (a, b) = (&self.bond_graphs.nodes[from], &self.bond_graphs.nodes[to]);
        let mut hidden = |field: &str, unit| {
            let name = format!("({} => {}).{field}", a.name, b.name).into();
            let variable = Variable::new(name, origin.instance, Kind::Continuous, origin.span);
            self.model.variables.push(Variable { hidden: true, unit, ..variable })
        };
        let effort = a.effort.or(b.effort).unwrap_or_else(|| hidden("e", units[0]));
        let flow = a.flow.or(b.flow).unwrap_or_else(|| hidden("f", units[1]));
        self.bond_graphs.bonds.push(Bond { from, to, effort, flow, origin })
    }
}
