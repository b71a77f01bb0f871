//! The meaning of a bond graph's `Port`: how the effort and the flow of its bond appear at power ports.

use backplane_design::{Design, NodeId, PortId, PortKind};
use backplane_ir::Domain::{self, Electrical, Hydraulic, Rotational, Thermal, Translational};
use backplane_ir::{Equation, ExprId, Form, Origin, VarId};
use crepe::crepe;
use rustc_hash::FxBuildHasher;

use crate::bonds::Mapping;
use crate::sorted;
use crate::wiring::Side::{self, Inside, Outside};

/// An equation between the variables `e` and `f` of a bond and those of ports. A `bool` is false for a minus sign.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Law {
    /// `e = a.effort`
    EffortIsEffortOf(PortId),
    /// `e = a.effort - b.effort`
    EffortIsAcross(PortId, PortId),
    /// `f = a.effort'`
    FlowIsRateOf(PortId),
    /// `a.flow = ±f`
    PortFlowIsFlow(PortId, bool),
    /// `a.flow = ±e`
    PortFlowIsEffort(PortId, bool),
    /// `a.effort = 0`
    IsGround(PortId),
}

crepe! {
    @input struct Maps(NodeId, usize, PortId, Side, Domain);
    @input struct BondLeaves(NodeId, bool);
    struct Feeds(NodeId, PortId, Domain, bool);
    @output struct Obeys(NodeId, Law);

    // Positive power flows into the graph's own port if the bond leaves the `Port`, and into a part's if it enters.
    Feeds(node, port, domain, leaves == (side == Inside)) <- Maps(node, 0, port, side, domain), BondLeaves(node, leaves);

    // In hydraulics and heat, a bond and a port mean the same quantities.
    Obeys(node, Law::EffortIsEffortOf(port)) <- Feeds(node, port, domain, _), (matches!(domain, Hydraulic | Thermal));
    Obeys(node, Law::PortFlowIsFlow(port, sign)) <- Feeds(node, port, domain, sign),
        (matches!(domain, Hydraulic | Thermal | Electrical));

    // In mechanics they swap: the bond's effort is the force, and its flow is the rate of the position.
    Obeys(node, Law::FlowIsRateOf(port)) <- Feeds(node, port, domain, _), (matches!(domain, Rotational | Translational));
    Obeys(node, Law::PortFlowIsEffort(port, sign)) <- Feeds(node, port, domain, sign),
        (matches!(domain, Rotational | Translational));

    // An electrical bond is the voltage between two pins. What enters the graph's own plus pin leaves by its minus
    // pin. A part sees to that itself, but needs a potential to refer to.
    Obeys(node, Law::EffortIsAcross(plus, minus)) <- Maps(node, 1, minus, _, _), Feeds(node, plus, _, _);
    Obeys(node, Law::PortFlowIsFlow(minus, !sign)) <- Maps(node, 1, minus, Inside, _), Feeds(node, _, _, sign);
    Obeys(node, Law::IsGround(minus)) <- Maps(node, 1, minus, Outside, _);
}

pub(crate) fn map(design: &mut Design, mappings: &[Mapping]) {
    let mut rules = Crepe::new();
    rules.extend(mappings.iter().map(|of| Maps(of.node, of.place.0, of.port, of.side, of.domain)));
    let graphs = &design.bond_graphs;
    let ends = graphs.bonds.iter().flat_map(|bond| [BondLeaves(bond.from, true), BondLeaves(bond.to, false)]);
    rules.extend(ends.filter(|end| !graphs.nodes[end.0].ports.is_empty()));
    let (laws,) = rules.run_with_hasher::<FxBuildHasher>();
    for (node, law) in sorted(laws.into_iter().map(|Obeys(node, law)| (node, law))) {
        let equation = equation(design, node, law);
        design.model.equations.extend(equation);
    }
}

fn equation(design: &mut Design, node: NodeId, law: Law) -> Option<Equation> {
    let (node, exprs) = (&design.bond_graphs.nodes[node], &mut design.model.exprs);
    let pair = |port: PortId| -> Option<(VarId, VarId)> {
        if let PortKind::Power { pairs, .. } = &design.ports[port].kind { pairs.first().copied() } else { None }
    };
    let (effort, flow) = (exprs.var(node.effort?), exprs.var(node.flow?));
    let (lhs, rhs) = match law {
        Law::EffortIsEffortOf(port) => (effort, exprs.var(pair(port)?.0)),
        Law::EffortIsAcross(plus, minus) => {
            let (plus, minus) = (exprs.var(pair(plus)?.0), exprs.var(pair(minus)?.0));
            (effort, exprs.sub(plus, minus))
        }
        Law::FlowIsRateOf(port) => (exprs.der(pair(port)?.0, 1), flow),
        Law::PortFlowIsFlow(port, sign) | Law::PortFlowIsEffort(port, sign) => {
            let value = if let Law::PortFlowIsFlow(..) = law { flow } else { effort };
            (exprs.var(pair(port)?.1), if sign { value } else { exprs.neg(value) })
        }
        Law::IsGround(port) => (exprs.var(pair(port)?.0), ExprId::ZERO),
    };
    let origin = Origin { instance: node.instance, span: node.span };
    Some(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin })
}
