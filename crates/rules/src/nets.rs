//! The meaning of power wires: in each net the efforts are equal and the flows sum to zero.
//!
//! A net lies within one level of the hierarchy, so an assembly's own port is in one net inside and another outside.

use backplane_design::{Design, PortKind};
use backplane_ir::{Equation, ExprId, Form, Id, Origin, VarId};
use crepe::crepe;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxBuildHasher;

use crate::sorted;
use crate::wiring::{Side, Terminal, Wiring};

crepe! {
    @input struct Joins(Terminal, Terminal);
    @input struct StandsForNet(Terminal);
    @output struct IsInNetOf(Terminal, Terminal);

    // A net is all that wires join to the terminal that stands for it.
    IsInNetOf(root, root) <- StandsForNet(root);
    IsInNetOf(b, root) <- IsInNetOf(a, root), Joins(a, b);
    IsInNetOf(a, root) <- IsInNetOf(b, root), Joins(a, b);
}

fn number((port, side): Terminal) -> usize {
    2 * port.index() + side as usize
}

/// One terminal of each net. crepe cannot choose among equals, and relating all pairs instead would be quadratic.
fn propose_roots(design: &Design, wiring: &Wiring) -> Vec<Terminal> {
    let mut sets = UnionFind::<usize>::new(2 * design.ports.len());
    for &(_, a, b) in &wiring.joins {
        sets.union(number(a), number(b));
    }
    let mut proposed = vec![false; 2 * design.ports.len()];
    let firsts = wiring.joins.iter().map(|&(_, a, _)| a);
    firsts.filter(|&a| !std::mem::replace(&mut proposed[sets.find_mut(number(a))], true)).collect()
}

pub(crate) fn map(design: &mut Design, wiring: &Wiring) {
    let mut rules = Crepe::new();
    rules.extend(wiring.joins.iter().map(|&(_, a, b)| Joins(a, b)));
    rules.extend(propose_roots(design, wiring).into_iter().map(StandsForNet));
    let (members,) = rules.run_with_hasher::<FxBuildHasher>();

    let mut first_wire = vec![0; 2 * design.ports.len()];
    for &(wire, a, b) in wiring.joins.iter().rev() {
        (first_wire[number(a)], first_wire[number(b)]) = (wire.0, wire.0);
    }
    let wire_of = |terminal| first_wire[number(terminal)];
    let members = sorted(members.into_iter().map(|IsInNetOf(t, root)| (wire_of(root), t != root, wire_of(t), t)));
    let mut net = Vec::new();
    for members in members.chunk_by(|a, b| a.0 == b.0) {
        net.clear();
        net.extend(members.iter().map(|&(.., wire, terminal)| (terminal, design.connections[wire as usize].origin)));
        equate(design, &net);
    }
    for &open in &wiring.open {
        equate(design, &[open]);
    }
}

/// For each pair of the port type, one equality less than there are terminals, and one sum.
fn equate(design: &mut Design, net: &[(Terminal, Origin)]) {
    let Design { model, ports, .. } = design;
    let pairs = |(port, _): Terminal| -> &[(VarId, VarId)] {
        match &ports[port].kind {
            PortKind::Power { pairs, .. } => pairs,
            _ => &[],
        }
    };
    let equation = |lhs, rhs, origin| Equation { lhs, rhs, form: Form::Connection, mode: None, origin };
    let (root, origin) = net[0];
    let mut flows = Vec::with_capacity(net.len());
    for (pair, &(common, _)) in pairs(root).iter().enumerate() {
        let common = model.exprs.var(common);
        flows.clear();
        for &(terminal, origin) in net {
            let (effort, flow) = pairs(terminal)[pair];
            if terminal != root {
                model.equations.push(equation(common, model.exprs.var(effort), origin));
            }
            // What flows into an instance flows out of its port on the inside.
            let flow = model.exprs.var(flow);
            flows.push(if terminal.1 == Side::Inside { model.exprs.neg(flow) } else { flow });
        }
        model.equations.push(equation(model.exprs.sum(&flows), ExprId::ZERO, origin));
    }
}
