//! CyPhyML's well-formedness: which wires are sound.
//!
//! A port has two sides. The wires of its own definition meet the inside, and those of its parent the outside.

use std::hash::{Hash, Hasher};

use backplane_design::ConnectionKind::{self, Power, Signal};
use backplane_design::{Design, Formalism, PortId, PortKind, SignalType};
use backplane_ir::{Action, Dimension, Id, IdVec, InstanceId, Model, Node, Origin, Role, Span, Type, VarId};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::faults::Faults;
use crate::miswired::Miswired;
use crate::{WireId, adapters, batches, sorted};
use Side::{Inside, Outside};
use Way::{Both, In, Out};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    Inside,
    Outside,
}

/// One side of one port.
pub(crate) type Terminal = (PortId, Side);

/// Power goes both ways through a port, and a signal one way.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    Both,
    In,
    Out,
}

impl Way {
    pub fn of(kind: &PortKind) -> Self {
        match kind {
            PortKind::Power { .. } => Both,
            PortKind::Input { .. } => In,
            PortKind::Output { .. } => Out,
        }
    }
}

/// A port with what the rules ask of it, so that they need no join to find out.
#[derive(Clone, Copy, PartialEq, Eq)]
struct End {
    port: PortId,
    owner: InstanceId,
    parent: Option<InstanceId>,
    way: Way,
    /// The number of a port type, or of a signal type.
    ty: u32,
}

impl Hash for End {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.port.hash(state);
    }
}

/// Why a wire is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Refusal {
    Distant,
    WrongKind,
    WrongType,
    InputDrivesOutput,
    Backwards(Side, Side),
    SecondSource(WireId),
    AlreadySet,
}

crepe! {
    @input struct Wire(WireId, ConnectionKind, InstanceId, End, End);
    @input struct IsFirstIntoPort(WireId);
    @input struct NextIntoPort(WireId, WireId);
    @input struct SignalTypeIs(u32, Type, Option<Dimension>, Option<Span>);
    @input struct HoldsCausalParts(Option<InstanceId>);
    @input struct IsSetByParent(PortId);
    @input struct AreAlike(PortId, PortId);
    struct IsNear(WireId);
    struct Intrudes(WireId);
    struct SignalWire(WireId, End, Side, End, Side);
    struct RunsForward(WireId, End, End);
    struct FindsPortFree(WireId);
    struct TypesMeet(u32, u32);
    struct TypesFit(u32, u32);
    @output struct Meets(WireId, ConnectionKind, End, Side, End, Side);
    @output struct IsRefused(WireId, Refusal);
    @output struct Joins(WireId, Terminal, Terminal);
    @output struct Drives(WireId, PortId, PortId);

    // distant-connection: The parts of an entity or a signal flow block belong to it alone.
    Intrudes(wire) <- Wire(wire, _, _, a, _), HoldsCausalParts(a.parent);
    Intrudes(wire) <- Wire(wire, _, _, _, b), HoldsCausalParts(b.parent);

    // distant-connection: A wire joins siblings, a parent and its child, or two ports of the instance that holds it.
    Meets(wire, kind, a, Outside, b, Outside) <- Wire(wire, kind, holder, a, b), !Intrudes(wire),
        (a.parent == b.parent), (a.owner != holder || b.owner != holder);
    Meets(wire, kind, a, Inside, b, Outside) <- Wire(wire, kind, _, a, b), (b.parent == Some(a.owner)), !Intrudes(wire);
    Meets(wire, kind, a, Outside, b, Inside) <- Wire(wire, kind, _, a, b), (a.parent == Some(b.owner)), !Intrudes(wire);
    Meets(wire, kind, a, Inside, b, Inside) <- Wire(wire, kind, holder, a, b), (a.owner == holder && b.owner == holder);
    IsNear(wire) <- Meets(wire, _, _, _, _, _);
    IsRefused(wire, Refusal::Distant) <- Wire(wire, _, _, _, _), !IsNear(wire);

    // port-mismatch: `--` joins power ports of one port type, or ports of two languages that are alike.
    IsRefused(wire, Refusal::WrongKind) <- Meets(wire, kind, a, _, b, _),
        (kind == Power), (a.way != Both || b.way != Both);
    IsRefused(wire, Refusal::WrongType) <- Meets(wire, kind, a, _, b, _),
        (kind == Power), (a.way == Both && b.way == Both), (a.ty != b.ty), !AreAlike(a.port, b.port);
    Joins(wire, (a.port, at_a), (b.port, at_b)) <- Meets(wire, kind, a, at_a, b, at_b),
        (kind == Power), (a.way == Both && b.way == Both), (a.ty == b.ty);
    Joins(wire, (a.port, at_a), (b.port, at_b)) <- Meets(wire, kind, a, at_a, b, at_b),
        (kind == Power), (a.ty != b.ty), AreAlike(a.port, b.port);

    // port-mismatch: `->` joins signal ports.
    IsRefused(wire, Refusal::WrongKind) <- Meets(wire, kind, a, _, b, _),
        (kind == Signal), (a.way == Both || b.way == Both);
    SignalWire(wire, a, at_a, b, at_b) <- Meets(wire, kind, a, at_a, b, at_b),
        (kind == Signal), (a.way != Both && b.way != Both);

    // input-drives-output: An assembly's own input is the source of no output.
    IsRefused(wire, Refusal::InputDrivesOutput) <- SignalWire(wire, a, at_a, b, _),
        (a.way == In && at_a == Inside), (b.way == Out);

    // port-mismatch: A signal leaves a part's output or an own input, and enters a part's input or an own output.
    RunsForward(wire, a, b) <- SignalWire(wire, a, at_a, b, at_b),
        ((a.way == Out) == (at_a == Outside)), ((b.way == In) == (at_b == Outside)), (a.way == Out || b.way == In);
    IsRefused(wire, Refusal::Backwards(at_a, at_b)) <- SignalWire(wire, a, at_a, b, at_b), !RunsForward(wire, a, b),
        (!(a.way == In && at_a == Inside && b.way == Out));

    // port-mismatch: Signals fit in type, dimension and resource. An int may drive a real; `real` has any dimension.
    TypesMeet(a.ty, b.ty) <- RunsForward(_, a, b);
    TypesFit(a, b) <- TypesMeet(a, b),
        SignalTypeIs(a, type_a, dimension_a, resource), SignalTypeIs(b, type_b, dimension_b, resource),
        (type_a == type_b || type_a == Type::Int && type_b == Type::Real),
        (dimension_a == dimension_b || dimension_a.is_none() || dimension_b.is_none());
    IsRefused(wire, Refusal::WrongType) <- RunsForward(wire, a, b), !TypesFit(a.ty, b.ty);

    // multiple-sources: The first sound wire into a port drives it. No other port may, nor an equation of the parent.
    FindsPortFree(wire) <- IsFirstIntoPort(wire);
    FindsPortFree(next) <- FindsPortFree(wire), NextIntoPort(wire, next), !RunsForward(wire, _, _);
    Drives(wire, a.port, b.port) <- RunsForward(wire, a, b), FindsPortFree(wire);
    IsRefused(wire, Refusal::SecondSource(first)) <- RunsForward(wire, a, b),
        Drives(first, source, b.port), (source != a.port);
    IsRefused(wire, Refusal::AlreadySet) <- RunsForward(wire, _, b), IsSetByParent(b.port);
}

/// The sound wires, in the order written.
pub(crate) struct Wiring {
    pub joins: Vec<(WireId, Terminal, Terminal)>,
    pub drives: Vec<(WireId, PortId, PortId)>,
    /// Whether any wire meets each [`Side`] of a port. A refused wire counts, so that one slip is one error.
    pub wired: IdVec<PortId, [bool; 2]>,
    /// The inputs that an equation, an update or an action of another instance sets.
    pub set: FxHashMap<VarId, Setter>,
}

#[derive(Clone, Copy)]
pub(crate) struct Setter {
    pub span: Span,
    /// An equation or an update, rather than actions alone.
    pub continuous: bool,
}

pub(crate) fn check(design: &Design, faults: &mut Faults) -> Wiring {
    let set = inputs_set_by_parents(design);
    let mut wiring =
        Wiring { joins: Vec::new(), drives: Vec::new(), wired: vec![[false; 2]; design.ports.len()].into(), set };
    let (ends, signal_types) = ends(design);
    let (alike, mut refusals) = (adapters::alike(design), Vec::new());
    // Only the wires into one port bear on each other.
    let wires = sorted(design.connections.iter().enumerate().map(|(position, wire)| (wire.to, WireId::new(position))));
    for batch in batches(&wires, |&(port, _)| port) {
        let mut rules = Crepe::new();
        state_wires(design, &ends, &signal_types, &wiring.set, batch, &mut rules);
        let pairs = batch.iter().map(|&(to, id)| (design.connections[id.index()].from, to));
        rules.extend(pairs.filter(|pair| alike.contains(pair)).map(|(from, to)| AreAlike(from, to)));
        let (meetings, refused, joins, drives) = rules.run_with_hasher::<FxBuildHasher>();
        for Meets(_, _, a, at_a, b, at_b) in meetings {
            wiring.wired[a.port][at_a as usize] = true;
            wiring.wired[b.port][at_b as usize] = true;
        }
        refusals.extend(refused.into_iter().map(|IsRefused(wire, refusal)| (wire, refusal)));
        wiring.joins.extend(joins.into_iter().map(|Joins(wire, a, b)| (wire, a, b)));
        wiring.drives.extend(drives.into_iter().map(|Drives(wire, a, b)| (wire, a, b)));
    }
    for (id, refusal) in sorted(refusals) {
        Miswired { design, set: &wiring.set }.refused(id, refusal, faults);
        let wire = &design.connections[id.index()];
        for port in [wire.from, wire.to].into_iter().filter(|_| refusal == Refusal::Distant) {
            let side = if ends[port].owner == wire.origin.instance { Inside } else { Outside };
            wiring.wired[port][side as usize] = true;
        }
    }
    wiring.joins.sort_unstable_by_key(|&(wire, ..)| wire);
    wiring.drives.sort_unstable_by_key(|&(wire, ..)| wire);
    wiring
}

/// Each port as the rules see it, and the signal types by number.
fn ends(design: &Design) -> (IdVec<PortId, End>, Vec<&SignalType>) {
    let (mut numbers, mut signal_types) = (FxHashMap::default(), Vec::new());
    let ends = design.ports.entries().map(|(id, port)| {
        let ty = match &port.kind {
            PortKind::Power { ty, .. } => ty.0,
            PortKind::Input { ty, .. } | PortKind::Output { ty, .. } => *numbers.entry(ty).or_insert_with(|| {
                signal_types.push(ty);
                signal_types.len() as u32 - 1
            }),
        };
        let parent = design.model.instances[port.instance].parent;
        End { port: id, owner: port.instance, parent, way: Way::of(&port.kind), ty }
    });
    (ends.collect(), signal_types)
}

/// crepe cannot take a minimum, so the order of the wires into a port is a fact. All pairs would be quadratic.
fn state_wires(
    design: &Design,
    ends: &IdVec<PortId, End>,
    signal_types: &[&SignalType],
    set: &FxHashMap<VarId, Setter>,
    wires: &[(PortId, WireId)],
    rules: &mut Crepe,
) {
    let is_causal =
        |&part: &InstanceId| matches!(design.formalisms[part], Formalism::Entity | Formalism::SignalFlow(_));
    let mut last: Option<(PortId, WireId)> = None;
    for &(port, id) in wires {
        let wire = &design.connections[id.index()];
        let (from, to) = (ends[wire.from], ends[wire.to]);
        rules.extend([Wire(id, wire.kind, wire.origin.instance, from, to)]);
        rules.extend(
            [from, to].iter().filter_map(|end| end.parent.filter(is_causal)).map(|p| HoldsCausalParts(Some(p))),
        );
        if wire.kind == Power {
            continue;
        }
        for End { ty: number, .. } in [from, to].into_iter().filter(|end| end.way != Both) {
            let ty = signal_types[number as usize];
            rules.extend([SignalTypeIs(number, ty.ty, ty.dimension, ty.resource)]);
        }
        if let PortKind::Input { variable, .. } = &design.ports[port].kind {
            rules.extend(set.get(variable).map(|_| IsSetByParent(port)));
        }
        match last.replace((port, id)) {
            Some((same, earlier)) if same == port => rules.extend([NextIntoPort(earlier, id)]),
            _ => rules.extend([IsFirstIntoPort(id)]),
        }
    }
}

fn inputs_set_by_parents(design: &Design) -> FxHashMap<VarId, Setter> {
    let model = &design.model;
    let mut set = FxHashMap::default();
    let mut note = |variable: VarId, Origin { instance, span }, continuous| {
        if model.variables[variable].role == Role::Input && model.variables[variable].instance != instance {
            set.entry(variable).or_insert(Setter { span, continuous });
        }
    };
    for equation in &model.equations {
        if let Node::Var(variable, 0) = model.exprs.node(equation.lhs) {
            note(variable, equation.origin, true);
        }
    }
    design.updates.iter().for_each(|update| note(update.target, update.origin, true));
    for (actions, origin) in action_lists(model) {
        actions.iter().for_each(|action| note(action.target, Origin { span: action.span, ..origin }, false));
    }
    set
}

pub(crate) fn action_lists(model: &Model) -> impl Iterator<Item = (&[Action], Origin)> {
    let of_automata = model.automata.iter().flat_map(|automaton| {
        let transitions = automaton.states.iter().flat_map(|state| &state.transitions);
        transitions.map(|transition| (&transition.actions[..], automaton.origin))
    });
    model.events.iter().map(|event| (&event.actions[..], event.origin)).chain(of_automata)
}
