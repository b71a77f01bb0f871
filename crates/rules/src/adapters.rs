//! The semantic interface to other languages: which power ports of different types a wire may join.

use backplane_design::{ConnectionKind, Design, Formalism, PortId, PortKind, PortTypeId};
use backplane_ir::{Dimension, Domain, VarId};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashSet};

crepe! {
    @input struct AreWired(PortId, PortId);
    @input struct IsForeign(PortId);
    @input struct IsInDomain(PortId, Domain, usize);
    @input struct VariableHas(PortId, usize, Dimension);
    struct CrossesLanguages(PortId, PortId);
    struct DifferInDimension(PortId, PortId);
    @output struct AreAlike(PortId, PortId);

    // port-mismatch: A port from another language fits any port of its physical domain that has as many variables,
    // each of the same dimension.
    CrossesLanguages(a, b) <- AreWired(a, b), IsForeign(a);
    CrossesLanguages(a, b) <- AreWired(a, b), IsForeign(b);
    DifferInDimension(a, b) <- CrossesLanguages(a, b), VariableHas(a, position, of_a), VariableHas(b, position, of_b),
        (of_a != of_b);
    AreAlike(a, b) <- CrossesLanguages(a, b), IsInDomain(a, domain, pairs), IsInDomain(b, domain, pairs),
        !DifferInDimension(a, b);
}

fn power(design: &Design, port: PortId) -> Option<(PortTypeId, &[(VarId, VarId)])> {
    if let PortKind::Power { ty, pairs } = &design.ports[port].kind { Some((*ty, pairs)) } else { None }
}

/// The dimensions of the variables of a power port: an effort, its flow, the next effort, and so on.
pub(crate) fn dimensions(design: &Design, port: PortId) -> impl Iterator<Item = Option<Dimension>> {
    let pairs = power(design, port).into_iter().flat_map(|(_, pairs)| pairs);
    let units = pairs.flat_map(|&(effort, flow)| [effort, flow]).map(|id| design.model.variables[id].unit);
    units.map(|unit| Some(design.model.units[unit?].dimension))
}

pub(crate) fn is_foreign(design: &Design, port: PortId) -> bool {
    matches!(design.formalisms[design.ports[port].instance], Formalism::Foreign(_))
}

/// The ends of the wires that join power ports whose types differ and yet fit.
pub(crate) fn alike(design: &Design) -> FxHashSet<(PortId, PortId)> {
    let mut rules = Crepe::new();
    for wire in design.connections.iter().filter(|wire| wire.kind == ConnectionKind::Power) {
        let (Some(from), Some(to)) = (power(design, wire.from), power(design, wire.to)) else { continue };
        if from.0 == to.0 {
            continue;
        }
        rules.extend([AreWired(wire.from, wire.to)]);
        for (port, (ty, pairs)) in [(wire.from, from), (wire.to, to)] {
            rules.extend(is_foreign(design, port).then_some(IsForeign(port)));
            rules.extend(design.port_types[ty].domain.map(|domain| IsInDomain(port, domain, pairs.len())));
            rules.extend(dimensions(design, port).zip(0..).filter_map(|(of, at)| Some(VariableHas(port, at, of?))));
        }
    }
    let (alike,) = rules.run_with_hasher::<FxBuildHasher>();
    alike.into_iter().map(|AreAlike(a, b)| (a, b)).collect()
}
