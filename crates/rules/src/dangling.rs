//! CyPhyML's well-formedness: which ports lack a wire that they need.

use backplane_design::foreign::Unconnected;
use backplane_design::{AccessKind, Design, Formalism, PortId, PortKind};
use backplane_ir::{ExprId, InstanceId, Node, Origin, VarId};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::faults::Faults;
use crate::miswired::Miswired;
use crate::sorted;
use crate::wiring::Side::{self, Inside, Outside};
use crate::wiring::Way::{self, Both, In};
use crate::wiring::{Terminal, Wiring, action_lists};

crepe! {
    @input struct PartPortHasNoWire(PortId, Way);
    @input struct AssemblyPortHasNoWireInside(PortId, Way);
    @input struct IsOpen(PortId, Side);
    @input struct IsWired(PortId, Side);
    @input struct HasValue(PortId);
    @input struct IsSetByParent(PortId);
    @input struct IsUnreadUnderStrict(PortId);
    @input struct MayStayUnconnected(PortId);
    @output struct CarriesNoFlow(PortId);
    @output struct Dangles(PortId, Side);
    @output struct IsOpenAndWired(PortId, Side);

    // dangling-port: A part's power port needs a wire or `open`, and its input a source or a value.
    // With --strict its output needs a reader. The root is no part.
    Dangles(port, Outside) <- PartPortHasNoWire(port, Both), !IsOpen(port, Outside), !MayStayUnconnected(port);
    Dangles(port, Outside) <- PartPortHasNoWire(port, In), !HasValue(port), !IsSetByParent(port);
    Dangles(port, Outside) <- PartPortHasNoWire(port, _), IsUnreadUnderStrict(port);

    // dangling-port: A part from another language may keep that language's rule, by which nothing flows there.
    CarriesNoFlow(port) <- MayStayUnconnected(port), PartPortHasNoWire(port, Both), !IsOpen(port, Outside);

    // dangling-port: An assembly has no equations, so its outputs and power ports need something inside.
    Dangles(port, Inside) <- AssemblyPortHasNoWireInside(port, way), (way != In), !IsOpen(port, Inside);

    // port-mismatch: `open` says that a port has no wire.
    IsOpenAndWired(port, side) <- IsOpen(port, side), IsWired(port, side);
}

/// Returns the power ports that carry no flow: those that are `open` or count as such, and the root's own.
pub(crate) fn check(design: &Design, wiring: &Wiring, strict: bool, faults: &mut Faults) -> Vec<(Terminal, Origin)> {
    let mut open = open_terminals(design);
    let mut rules = Crepe::new();
    for &((port, side), _) in &open {
        rules.extend([IsOpen(port, side)]);
        rules.extend(wiring.wired[port][side as usize].then_some(IsWired(port, side)));
    }
    for (id, port) in design.ports.entries() {
        let [inside, outside] = wiring.wired[id];
        if !inside && design.formalisms[port.instance] == Formalism::Assembly {
            rules.extend([AssemblyPortHasNoWireInside(id, Way::of(&port.kind))]);
        }
        if !outside && port.instance != InstanceId::ROOT {
            rules.extend([PartPortHasNoWire(id, Way::of(&port.kind))]);
            let is_lenient = design.formalisms[port.instance] == Formalism::Foreign(Unconnected::CarriesNoFlow);
            rules.extend(is_lenient.then_some(MayStayUnconnected(id)));
            if let PortKind::Input { variable, .. } = &port.kind {
                rules.extend(design.model.variables[*variable].start.map(|_| HasValue(id)));
                rules.extend(wiring.set.get(variable).map(|_| IsSetByParent(id)));
            }
        }
    }
    if strict {
        rules.extend(unread_outputs(design).map(IsUnreadUnderStrict));
    }
    let (idle, dangling, open_and_wired) = rules.run_with_hasher::<FxBuildHasher>();

    let miswired = Miswired { design, set: &wiring.set };
    for terminal in sorted(dangling.into_iter().map(|Dangles(port, side)| (port, side))) {
        miswired.dangling(terminal, faults);
    }
    for &((port, side), origin) in &open {
        if open_and_wired.contains(&IsOpenAndWired(port, side)) {
            miswired.open_and_wired((port, side), origin, faults);
        }
    }
    for port in sorted(idle.into_iter().map(|CarriesNoFlow(port)| port)) {
        open.push(((port, Outside), Origin { instance: design.ports[port].instance, span: design.ports[port].span }));
    }
    open
}

fn open_terminals(design: &Design) -> Vec<(Terminal, Origin)> {
    let stated = design.opened.iter().map(|&(port, origin)| {
        let own = design.ports[port].instance == origin.instance && origin.instance != InstanceId::ROOT;
        ((port, if own { Inside } else { Outside }), origin)
    });
    let of_root = design.ports.entries().filter(|(_, port)| port.instance == InstanceId::ROOT);
    let of_root = of_root.map(|(id, port)| ((id, Outside), Origin { instance: port.instance, span: port.span }));
    let mut seen = FxHashSet::default();
    let is_power = |port| matches!(design.ports[port].kind, PortKind::Power { .. });
    stated.chain(of_root).filter(|&(terminal, _)| is_power(terminal.0) && seen.insert(terminal)).collect()
}

/// The outputs that no expression outside their own instance reads.
fn unread_outputs(design: &Design) -> impl Iterator<Item = PortId> {
    let model = &design.model;
    let mut read = FxHashSet::default();
    let mut note = |variable: VarId, reader: Origin| {
        if model.variables[variable].instance != reader.instance {
            read.insert(variable);
        }
    };
    let mut uses: Vec<(ExprId, Origin)> = design.updates.iter().map(|update| (update.value, update.origin)).collect();
    uses.extend(model.equations.iter().flat_map(|equation| [equation.lhs, equation.rhs].map(|e| (e, equation.origin))));
    uses.extend(model.events.iter().map(|event| (event.condition, event.origin)));
    let nodes = design.bond_graphs.nodes.iter();
    uses.extend(nodes.filter_map(|node| Some((node.argument?, Origin { instance: node.instance, span: node.span }))));
    for automaton in model.automata.iter() {
        uses.extend(automaton.states.iter().flat_map(|state| &state.transitions).map(|t| (t.guard, automaton.origin)));
    }
    uses.extend(action_lists(model).flat_map(|(actions, origin)| actions.iter().map(move |a| (a.value, origin))));
    for (e, reader) in uses {
        model.exprs.visit(e, |_, node| {
            if let Node::Var(variable, _) | Node::Pre(variable) = node {
                note(variable, reader);
            }
            true
        });
    }
    design.accesses.iter().filter(|a| a.kind != AccessKind::Write).for_each(|a| note(a.variable, a.origin));
    design.ports.entries().filter_map(move |(id, port)| match port.kind {
        PortKind::Output { variable, .. } if !read.contains(&variable) => Some(id),
        _ => None,
    })
}
