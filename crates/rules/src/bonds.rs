//! The well-formedness of bond graphs: how many bonds a node has, and which power ports a `Port` may map.

use backplane_design::{Design, Element, Formalism, NodeId, PortId, PortKind};
use backplane_ir::Domain::{self, Electrical, Planar};
use backplane_ir::{IdVec, InstanceId};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::faults::Faults;
use crate::wiring::Side::{self, Inside, Outside};
use crate::wiring::Wiring;
use crate::{misbonded, sorted};

/// The place of a port among the arguments of a `Port`, and how many those are.
pub(crate) type Place = (usize, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Flaw {
    /// With the bonds that point at the node, and those that point away.
    BondCount(u32, u32),
    BondedToItself,
    Distant(PortId),
    NoPortMap(PortId),
    PortCount(Domain),
    UnlikePins,
    MappedBefore(PortId, NodeId),
    Wired(PortId),
    OtherDomain(Domain, Domain),
}

crepe! {
    @input struct HasBonds(NodeId, Element, u32, u32);
    @input struct Bonds(NodeId, NodeId);
    @input struct IsTwoPort(NodeId);
    @input struct Names(NodeId, InstanceId, Place, PortId);
    @input struct BelongsTo(PortId, InstanceId, Option<InstanceId>);
    @input struct HasType(PortId, Option<Domain>, usize);
    @input struct IsFirstNamedBy(PortId, InstanceId, NodeId, Place);
    @input struct IsWired(PortId, Side);
    @input struct IsOpenInside(PortId);
    @input struct IsPortOfBondGraph(PortId);
    struct HasPortMap(PortId, Domain);
    struct IsNear(NodeId, PortId);
    struct IsMapped(PortId, Side);
    struct IsIn(NodeId, Domain);
    struct Carries(NodeId, Domain);
    @output struct Maps(NodeId, Place, PortId, Side, Domain);
    @output struct Meets(NodeId, PortId, Side);
    @output struct IsFlawed(NodeId, Flaw);
    @output struct IsNeverMapped(PortId);

    // bond-count: A one-port has one bond, a two-port one in and one out, and a junction at least two.
    IsFlawed(node, Flaw::BondCount(ins, outs)) <- HasBonds(node, element, ins, outs),
        (element.is_one_port()), (ins + outs != 1);
    IsFlawed(node, Flaw::BondCount(ins, outs)) <- HasBonds(node, element, ins, outs),
        (element.is_two_port()), (ins != 1 || outs != 1);
    IsFlawed(node, Flaw::BondCount(ins, outs)) <- HasBonds(node, element, ins, outs),
        (element.is_junction()), (ins + outs < 2);

    // bond-count: A bond joins two different nodes.
    IsFlawed(node, Flaw::BondedToItself) <- Bonds(node, other), (node == other);

    // distant-connection: A `Port` maps a port of its own bond graph, or of one of that graph's parts.
    Meets(node, port, Inside) <- Names(node, graph, _, port), BelongsTo(port, graph, _);
    Meets(node, port, Outside) <- Names(node, graph, _, port), BelongsTo(port, _, parent), (parent == Some(graph));
    IsNear(node, port) <- Meets(node, port, _);
    IsFlawed(node, Flaw::Distant(port)) <- Names(node, _, _, port), !IsNear(node, port);

    // port-mismatch: A `Port` maps two electrical pins, or one port of another domain with one pair.
    HasPortMap(port, domain) <- HasType(port, of, 1), let Some(domain) = of, (domain != Planar);
    IsFlawed(node, Flaw::NoPortMap(port)) <- Names(node, _, _, port), !HasPortMap(port, _);
    Maps(node, place, port, side, domain) <- Names(node, _, place, port), Meets(node, port, side),
        HasPortMap(port, domain);
    IsFlawed(node, Flaw::PortCount(domain)) <- Maps(node, place, _, _, domain),
        (place.0 == 0), (place.1 != if domain == Electrical { 2 } else { 1 });
    IsFlawed(node, Flaw::UnlikePins) <- Maps(node, (0, 2), _, at_plus, Electrical),
        Maps(node, (1, 2), _, at_minus, domain), (domain != Electrical || at_plus != at_minus);

    // port-mismatch: One `Port` takes all the flow of a port, so that side of it has no other `Port` and no wire.
    IsFlawed(node, Flaw::MappedBefore(port, first)) <- Names(node, graph, place, port),
        IsFirstNamedBy(port, graph, first, first_place), (node != first || place != first_place);
    IsFlawed(node, Flaw::Wired(port)) <- Meets(node, port, side), IsWired(port, side);

    // port-mismatch: Bonds and junctions keep a domain. Only a `TF` or a `GY` leads from one to another.
    IsIn(node, domain) <- Maps(node, place, _, _, domain), (place.0 == 0);
    Carries(node, domain) <- IsIn(node, domain);
    Carries(b, domain) <- Carries(a, domain), Bonds(a, b), !IsTwoPort(b);
    Carries(a, domain) <- Carries(b, domain), Bonds(a, b), !IsTwoPort(a);
    IsFlawed(node, Flaw::OtherDomain(own, other)) <- IsIn(node, own), Carries(node, other), (other < own);

    // dangling-port: A bond graph's own power port needs a `Port`, a wire inside, or `open`.
    IsMapped(port, side) <- Meets(_, port, side);
    IsNeverMapped(port) <- IsPortOfBondGraph(port), !IsMapped(port, Inside), !IsWired(port, Inside),
        !IsOpenInside(port);
}

/// A port that a `Port` maps, from one of its sides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mapping {
    pub node: NodeId,
    pub place: Place,
    pub port: PortId,
    pub side: Side,
    pub domain: Domain,
}

/// A mapped side of a port counts as wired from here on.
pub(crate) fn check(design: &Design, wiring: &mut Wiring, faults: &mut Faults) -> Vec<Mapping> {
    let mut rules = Crepe::new();
    state_bonds(design, &mut rules);
    state_ports(design, wiring, &mut rules);
    let (maps, meetings, flaws, unmapped) = rules.run_with_hasher::<FxBuildHasher>();
    for (node, flaw) in sorted(flaws.into_iter().map(|IsFlawed(node, flaw)| (node, flaw))) {
        misbonded::flawed(design, node, flaw, faults);
        if let Flaw::Distant(port) = flaw {
            wiring.wired[port][Outside as usize] = true;
        }
    }
    for port in sorted(unmapped.into_iter().map(|IsNeverMapped(port)| port)) {
        misbonded::never_mapped(design, port, faults);
    }
    meetings.into_iter().for_each(|Meets(_, port, side)| wiring.wired[port][side as usize] = true);
    sorted(maps.into_iter().map(|Maps(node, place, port, side, domain)| Mapping { node, place, port, side, domain }))
}

/// crepe cannot count, so the numbers of bonds are facts.
fn state_bonds(design: &Design, rules: &mut Crepe) {
    let graphs = &design.bond_graphs;
    let mut counts: IdVec<NodeId, [u32; 2]> = vec![[0; 2]; graphs.nodes.len()].into();
    for bond in graphs.bonds.iter() {
        counts[bond.to][0] += 1;
        counts[bond.from][1] += 1;
        rules.extend([Bonds(bond.from, bond.to)]);
    }
    for (id, node) in graphs.nodes.entries() {
        rules.extend([HasBonds(id, node.element, counts[id][0], counts[id][1])]);
        rules.extend(node.element.is_two_port().then_some(IsTwoPort(id)));
    }
}

fn state_ports(design: &Design, wiring: &Wiring, rules: &mut Crepe) {
    let describe = |id: PortId, rules: &mut Crepe| {
        let port = &design.ports[id];
        let PortKind::Power { ty, pairs } = &port.kind else { return false };
        rules.extend([BelongsTo(id, port.instance, design.model.instances[port.instance].parent)]);
        rules.extend([HasType(id, design.port_types[*ty].domain, pairs.len())]);
        let wired = [Inside, Outside].into_iter().filter(|&side| wiring.wired[id][side as usize]);
        rules.extend(wired.map(|side| IsWired(id, side)));
        true
    };
    let mut first = FxHashMap::default();
    for (id, node) in design.bond_graphs.nodes.entries() {
        for (position, &(port, _)) in node.ports.iter().enumerate() {
            let place = (position, node.ports.len());
            let &mut (first, first_place) = first.entry((port, node.instance)).or_insert((id, place));
            rules.extend([Names(id, node.instance, place, port)]);
            rules.extend([IsFirstNamedBy(port, node.instance, first, first_place)]);
            describe(port, rules);
        }
    }
    let is_of_graph = |port: PortId| design.formalisms[design.ports[port].instance] == Formalism::BondGraph;
    for port in design.ports.ids() {
        if is_of_graph(port) && describe(port, rules) {
            rules.extend([IsPortOfBondGraph(port)]);
        }
    }
    let opened = design.opened.iter().filter(|&&(port, origin)| design.ports[port].instance == origin.instance);
    rules.extend(opened.map(|&(port, _)| IsOpenInside(port)));
}
