//! The meaning of power wires: in each net the efforts are equal and the flows sum to zero.
//!
//! A net lies within one level of the hierarchy, so an assembly's own port is in one net inside and another outside.

use backplane_design::{Design, PortKind};
use backplane_ir::{Equation, ExprId, Form, Id, Origin, VarId};
use crepe::crepe;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxBuildHasher;

use crate::wiring::{Side, Terminal, Wiring};
use crate::{batches, sorted};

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

/// For each wire, the first wire of its net, whose first end stands for the net. crepe cannot choose one among
/// equals, and relating all pairs instead would be quadratic.
fn propose_leaders(design: &Design, wiring: &Wiring) -> Vec<(usize, usize)> {
    let mut sets = UnionFind::<u32>::new(2 * design.ports.len());
    for &(_, a, b) in &wiring.joins {
        sets.union(number(a) as u32, number(b) as u32);
    }
    let mut leaders = vec![u32::MAX; 2 * design.ports.len()];
    sorted(wiring.joins.iter().enumerate().map(|(join, &(_, a, _))| {
        let leader = &mut leaders[sets.find_mut(number(a) as u32) as usize];
        *leader = (join as u32).min(*leader);
        (*leader as usize, join)
    }))
}

pub(crate) fn map(design: &mut Design, wiring: &Wiring, open: &[(Terminal, Origin)]) {
    let mut first_wire = vec![0; 2 * design.ports.len()];
    for &(wire, a, b) in wiring.joins.iter().rev() {
        (first_wire[number(a)], first_wire[number(b)]) = (wire.0, wire.0);
    }
    let wire_of = |terminal| first_wire[number(terminal)];
    let (mut net, mut equated) = (Vec::new(), UnionFind::new(design.ports.len()));
    for batch in batches(&propose_leaders(design, wiring), |&(leader, _)| leader) {
        let mut rules = Crepe::new();
        for &(leader, join) in batch {
            let (_, a, b) = wiring.joins[join];
            rules.extend([Joins(a, b)]);
            rules.extend((join == leader).then_some(StandsForNet(a)));
        }
        let (members,) = rules.run_with_hasher::<FxBuildHasher>();
        let members = sorted(members.into_iter().map(|IsInNetOf(t, root)| (wire_of(root), t != root, wire_of(t), t)));
        for members in members.chunk_by(|a, b| a.0 == b.0) {
            net.clear();
            net.extend(
                members.iter().map(|&(.., wire, terminal)| (terminal, design.connections[wire as usize].origin)),
            );
            equate(design, &net, &mut equated);
        }
    }
    for &open in open {
        equate(design, &[open], &mut equated);
    }
}

/// For each pair of the port type, one equality less than there are terminals, and one sum.
///
/// Two ports of an assembly may be joined both inside and outside it. Their efforts are then `equated` already, and
/// nothing decides how the flow divides between them, so the port that closes the loop carries none.
fn equate(design: &mut Design, net: &[(Terminal, Origin)], equated: &mut UnionFind<u32>) {
    let Design { model, ports, .. } = design;
    let pairs = |(port, _): Terminal| -> &[(VarId, VarId)] {
        match &ports[port].kind {
            PortKind::Power { pairs, .. } => pairs,
            _ => &[],
        }
    };
    let equation = |lhs, rhs, origin| Equation { lhs, rhs, form: Form::Connection, mode: None, origin };
    let (root, origin) = net[0];
    let closes_loop: Vec<bool> = net.iter().map(|&((port, _), _)| !equated.union(root.0.0, port.0)).collect();
    let mut flows = Vec::with_capacity(net.len());
    for (pair, &(common, _)) in pairs(root).iter().enumerate() {
        let common = model.exprs.var(common);
        flows.clear();
        for (&(terminal, origin), &closes_loop) in net.iter().zip(&closes_loop) {
            let (effort, flow) = pairs(terminal)[pair];
            let (effort, flow) = (model.exprs.var(effort), model.exprs.var(flow));
            if terminal != root {
                let (lhs, rhs) = if closes_loop { (flow, ExprId::ZERO) } else { (common, effort) };
                model.equations.push(equation(lhs, rhs, origin));
            }
            // What flows into an instance flows out of its port on the inside.
            flows.push(if terminal.1 == Side::Inside { model.exprs.neg(flow) } else { flow });
        }
        model.equations.push(equation(model.exprs.sum(&flows), ExprId::ZERO, origin));
    }
}
