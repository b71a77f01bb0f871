//! What to say about a bond graph that the rules refuse.

use backplane_design::{BondNode, Design, NodeId, PortId, PortKind};
use backplane_ir::{Diagnostic, Domain, Origin, Span};

use crate::bonds::Flaw;
use crate::faults::{Faults, Site};

/// How many bonds a message points at.
const SHOWN: usize = 4;

const FORMS: &str = "write `Port(p, n)` for two electrical pins, and `Port(a)` for a shaft, a flange, a fluid port \
    or a heat port";

fn domain_name(domain: Domain) -> String {
    format!("{domain:?}").to_lowercase()
}

pub(crate) fn flawed(design: &Design, id: NodeId, flaw: Flaw, faults: &mut Faults) {
    let (model, node) = (&design.model, &design.bond_graphs.nodes[id]);
    let (code, port) = match flaw {
        Flaw::BondCount(..) | Flaw::BondedToItself => ("bond-count", None),
        Flaw::Distant(port) => ("distant-connection", Some(port)),
        Flaw::NoPortMap(port) | Flaw::MappedBefore(port, _) | Flaw::Wired(port) => ("port-mismatch", Some(port)),
        Flaw::PortCount(_) | Flaw::UnlikePins | Flaw::OtherDomain(..) => ("port-mismatch", None),
    };
    let span = port.map_or(node.span, |port| naming(node, port));
    let site = Site::new(code, Origin { instance: node.instance, span }, Span::NONE);
    let subject = || match port {
        Some(port) => model.path_in(design.ports[port].instance, &design.ports[port].name),
        None => model.path_in(node.instance, &node.name),
    };
    faults.report(model, site, subject, |path| describe(design, id, flaw, site, path));
}

/// The last argument of a `Port` that names a port.
fn naming(node: &BondNode, port: PortId) -> Span {
    node.ports.iter().rfind(|&&(named, _)| named == port).map_or(node.span, |&(_, span)| span)
}

/// `path` is that of the port which the flaw names, or else of the node.
fn describe(design: &Design, id: NodeId, flaw: Flaw, site: Site, path: &str) -> Diagnostic {
    let (nodes, bonds) = (&design.bond_graphs.nodes, &design.bond_graphs.bonds);
    let node = &nodes[id];
    match flaw {
        Flaw::BondCount(ins, outs) => {
            let own = bonds.iter().filter(|bond| bond.from == id || bond.to == id).take(SHOWN);
            own.fold(bond_count(node, ins, outs, site, path), |error, bond| {
                error.label(bond.origin.span, if bond.to == id { "a bond in" } else { "a bond out" })
            })
        }
        Flaw::BondedToItself => {
            let bond = bonds.iter().find(|bond| bond.from == id && bond.to == id);
            site.error(format!("`{path}` is bonded to itself"), "declared here")
                .label(bond.map_or(Span::NONE, |bond| bond.origin.span), "both ends are the same node")
                .hint("a bond joins two different nodes")
        }
        Flaw::Distant(_) => site
            .error(format!("`{path}` is too far away for a `Port`"), "a port of a part's part")
            .hint("lead it out through a port of the part that holds it"),
        Flaw::NoPortMap(port) => {
            let ty = match design.ports[port].kind {
                PortKind::Power { ty, .. } => design.port_types[ty].span,
                _ => Span::NONE,
            };
            site.error(format!("a `Port` cannot map `{path}`"), "no bond carries this type of port")
                .label(ty, "its type")
                .hint(
                    "the type needs one effort and one flow, and a domain other than `planar`: `port Pin: electrical`",
                )
        }
        Flaw::PortCount(domain) => {
            let wanted = if domain == Domain::Electrical { "two pins" } else { "one port" };
            let message = format!("a `Port` in the {} domain maps {wanted}", domain_name(domain));
            site.error(message, format!("{} given", node.ports.len())).hint(FORMS)
        }
        Flaw::UnlikePins => site
            .error(format!("the ports of `{path}` are not two like pins"), "they differ in domain, or in their owner")
            .note("both pins are the bond graph's own, or both belong to its parts")
            .hint(FORMS),
        Flaw::MappedBefore(port, first) => {
            let earlier = nodes[first].ports.iter().find(|&&(named, _)| named == port);
            site.error(format!("`{path}` is mapped twice"), "mapped again here")
                .label(earlier.map_or(Span::NONE, |&(_, span)| span), "first mapped here")
                .hint("map each port once, and share its bond at a junction")
        }
        Flaw::Wired(port) => {
            let mut wires = design.connections.iter().filter(|wire| wire.origin.instance == node.instance);
            let wire = wires.find(|wire| wire.from == port || wire.to == port);
            site.error(format!("`{path}` has both a `Port` and a wire"), "mapped here")
                .label(wire.map_or(Span::NONE, |wire| wire.origin.span), "and connected here")
                .hint("map the other end with a `Port` too, and join the two at a junction")
        }
        Flaw::OtherDomain(own, other) => {
            let [own, other] = [own, other].map(domain_name);
            site.error(format!("bonds join the {own} domain to the {other}"), format!("this `Port` is {own}"))
                .hint(format!("put a `TF` or a `GY` between `{}` and the {other} `Port`", node.name))
        }
    }
}

fn bond_count(node: &BondNode, ins: u32, outs: u32, site: Site, path: &str) -> Diagnostic {
    let (element, name) = (node.element.name(), &node.name);
    let found = match ins + outs {
        0 => "no bond".into(),
        _ if node.element.is_two_port() => format!("{ins} in and {outs} out"),
        1 => "one bond".into(),
        count => format!("{count} bonds"),
    };
    let (wanted, hint) = match ins + outs {
        _ if node.element.is_two_port() => ("one bond in and one out", format!("write `a => {name} => b`")),
        _ if node.element.is_junction() => ("at least two bonds", "add the missing bond, or remove the node".into()),
        0 => ("exactly one bond", format!("bond it, as in `junction => {name}`, or remove it")),
        _ => ("exactly one bond", format!("join these bonds at a `J0` or a `J1`, and bond `{name}` to that")),
    };
    site.error(format!("`{path}` needs {wanted}, but has {found}"), format!("this `{element}`")).hint(hint)
}

pub(crate) fn never_mapped(design: &Design, port: PortId, faults: &mut Faults) {
    let (model, port) = (&design.model, &design.ports[port]);
    let site = Site::new("dangling-port", Origin { instance: port.instance, span: port.span }, Span::NONE);
    let describe = |path: &str| {
        site.error(format!("no `Port` maps `{path}`"), "the bond graph does not use this port").hint(FORMS)
    };
    faults.report(model, site, || model.path_in(port.instance, &port.name), describe);
}
