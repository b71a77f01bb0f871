//! The meaning of signal wires: an equality, or a sample where the wire enters a signal flow block.

use backplane_design::{Design, Formalism, PortId, PortKind};
use backplane_ir::{Equation, ExprId, Form, Id, InstanceId, Kind, Origin, Strength, Type, VarId, Variable};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::wiring::Wiring;
use crate::{WireId, sorted};

crepe! {
    @input struct Drives(WireId, VarId, VarId);
    @input struct IsSampled(VarId);
    struct IsDriven(VarId);
    struct PathTo(VarId, VarId, WireId);
    @output struct Equals(WireId, VarId, VarId);
    @output struct Follows(WireId, VarId, VarId);
    @output struct Samples(WireId, VarId, VarId);

    // A wire equates its ends. That also holds a block's output, which only its ticks change.
    Equals(wire, to, from) <- Drives(wire, from, to), !IsSampled(to);

    // A signal path starts at a port that no wire drives, and runs through the ports of assemblies.
    IsDriven(to) <- Drives(_, _, to);
    PathTo(to, from, wire) <- Drives(wire, from, to), !IsDriven(from);
    PathTo(to, start, wire) <- PathTo(from, start, _), Drives(wire, from, to);

    // A block's input takes the new value of another block, and otherwise the value from just before its tick.
    Follows(wire, input, start) <- PathTo(input, start, wire), IsSampled(input), IsSampled(start);
    Samples(wire, input, start) <- PathTo(input, start, wire), IsSampled(input), !IsSampled(start);
}

/// A variable that gets its value from `source`, and the wire that ends at it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub wire: WireId,
    pub target: VarId,
    pub source: VarId,
}

pub(crate) struct Signals {
    pub equal: Vec<Link>,
    pub follow: Vec<Link>,
    pub sample: Vec<Link>,
}

pub(crate) fn is_sampled(design: &Design, instance: InstanceId) -> bool {
    matches!(design.formalisms[instance], Formalism::SignalFlow(_))
}

pub(crate) fn derive(design: &Design, wiring: &Wiring) -> Signals {
    let variable = |port: PortId| match design.ports[port].kind {
        PortKind::Input { variable, .. } | PortKind::Output { variable, .. } => Some(variable),
        PortKind::Power { .. } => None,
    };
    let mut rules = Crepe::new();
    rules.extend(wiring.drives.iter().filter_map(|&(wire, a, b)| Some(Drives(wire, variable(a)?, variable(b)?))));
    let sampled = design.ports.ids().filter(|&port| is_sampled(design, design.ports[port].instance));
    rules.extend(sampled.filter_map(variable).map(IsSampled));
    let (equal, follow, sample) = rules.run_with_hasher::<FxBuildHasher>();
    let link = |wire, target, source| Link { wire, target, source };
    Signals {
        equal: sorted(equal.into_iter().map(|fact| link(fact.0, fact.1, fact.2))),
        follow: sorted(follow.into_iter().map(|fact| link(fact.0, fact.1, fact.2))),
        sample: sorted(sample.into_iter().map(|fact| link(fact.0, fact.1, fact.2))),
    }
}

/// The kind of a variable that an equation determines.
pub(crate) fn solved_kind(variable: &Variable) -> Kind {
    if variable.ty == Type::Real { Kind::Continuous } else { Kind::Discrete }
}

/// Makes a variable follow its equation from the start, whatever value it was declared with.
fn release(variable: &mut Variable) {
    variable.kind = solved_kind(variable);
    variable.strength = Strength::Default;
    if variable.kind == Kind::Continuous {
        // Even a default could pass to a state that the signal is an alias of.
        variable.start = None;
    }
}

/// Writes the equalities, and settles every input but those that signal flow samples and updates write.
pub(crate) fn map(design: &mut Design, wiring: &Wiring, signals: &Signals) {
    let driven: FxHashSet<VarId> = signals.equal.iter().map(|link| link.target).collect();
    let Design { model, connections, ports, formalisms, .. } = design;
    for link in &signals.equal {
        release(&mut model.variables[link.target]);
        let (lhs, rhs) = (model.exprs.var(link.target), model.exprs.var(link.source));
        let origin = connections[link.wire.index()].origin;
        model.equations.push(Equation { lhs, rhs, form: Form::Connection, mode: None, origin });
    }
    for port in ports.iter() {
        let PortKind::Input { variable: id, .. } = port.kind else { continue };
        let (variable, instance) = (&mut model.variables[id], &model.instances[port.instance]);
        let Some(parent) = instance.parent else {
            variable.kind = Kind::Input;
            continue;
        };
        match wiring.set.get(&id) {
            _ if driven.contains(&id) || matches!(formalisms[port.instance], Formalism::SignalFlow(_)) => {}
            Some(setter) if !setter.continuous => variable.kind = Kind::Assigned,
            Some(_) if formalisms[parent] == Formalism::Entity => {}
            Some(_) => release(variable),
            None => {
                let (lhs, rhs) = (model.exprs.var(id), variable.start.unwrap_or(ExprId::ZERO));
                (variable.kind, variable.strength) = (solved_kind(variable), Strength::Default);
                let origin = Origin { instance: port.instance, span: port.span };
                model.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin });
            }
        }
    }
}
