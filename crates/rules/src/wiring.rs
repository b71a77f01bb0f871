//! CyPhyML's well-formedness: which wires are sound, and which ports dangle.
//!
//! A port has two sides. The wires of its own definition meet the inside, and those of its parent the outside.

use std::hash::{Hash, Hasher};

use backplane_design::ConnectionKind::{self, Power, Signal};
use backplane_design::{AccessKind, Design, Formalism, PortId, PortKind, SignalType};
use backplane_ir::{Dimension, ExprId, Id, IdVec, InstanceId, Model, Node, Origin, Role, Span, Type, VarId};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::faults::Faults;
use crate::miswired::Miswired;
use crate::{WireId, sorted};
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
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Both,
    In,
    Out,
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
    @input struct Port(End);
    @input struct Wire(WireId, ConnectionKind, InstanceId, End, End);
    @input struct FirstWireInto(PortId, WireId, PortId);
    @input struct SignalTypeIs(u32, Type, Option<Dimension>, Option<Span>);
    @input struct IsAssembly(InstanceId);
    @input struct HoldsCausalParts(Option<InstanceId>);
    @input struct IsOpen(PortId, Side);
    @input struct HasValue(PortId);
    @input struct IsSetByParent(PortId);
    @input struct NeedsWire(PortId);
    struct Meets(WireId, ConnectionKind, End, Side, End, Side);
    struct IsNear(WireId);
    struct Intrudes(WireId);
    struct IsWired(PortId, Side);
    struct SignalWire(WireId, End, Side, End, Side);
    struct RunsForward(WireId, End, End);
    struct TypesMeet(u32, u32);
    struct TypesFit(u32, u32);
    @output struct IsRefused(WireId, Refusal);
    @output struct Dangles(PortId, Side);
    @output struct IsOpenAndWired(PortId, Side);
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

    // port-mismatch: `--` joins power ports of one port type.
    IsRefused(wire, Refusal::WrongKind) <- Meets(wire, kind, a, _, b, _),
        (kind == Power), (a.way != Both || b.way != Both);
    IsRefused(wire, Refusal::WrongType) <- Meets(wire, kind, a, _, b, _),
        (kind == Power), (a.way == Both && b.way == Both), (a.ty != b.ty);
    Joins(wire, (a.port, at_a), (b.port, at_b)) <- Meets(wire, kind, a, at_a, b, at_b),
        (kind == Power), (a.way == Both && b.way == Both), (a.ty == b.ty);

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
        ((a.way == Out) == (at_a == Outside)), ((b.way == In) == (at_b == Outside));
    IsRefused(wire, Refusal::Backwards(at_a, at_b)) <- SignalWire(wire, a, at_a, b, at_b), !RunsForward(wire, a, b),
        (!(a.way == In && at_a == Inside && b.way == Out));

    // port-mismatch: Signals fit in type, dimension and resource. An int may drive a real; `real` has any dimension.
    TypesMeet(a.ty, b.ty) <- RunsForward(_, a, b);
    TypesFit(a, b) <- TypesMeet(a, b),
        SignalTypeIs(a, type_a, dimension_a, resource), SignalTypeIs(b, type_b, dimension_b, resource),
        (type_a == type_b || type_a == Type::Int && type_b == Type::Real),
        (dimension_a == dimension_b || dimension_a.is_none() || dimension_b.is_none());
    IsRefused(wire, Refusal::WrongType) <- RunsForward(wire, a, b), !TypesFit(a.ty, b.ty);

    // multiple-sources: The first wire into a port drives it. No other port may, nor an equation of the parent.
    Drives(wire, a.port, b.port) <- RunsForward(wire, a, b), FirstWireInto(b.port, wire, a.port);
    IsRefused(wire, Refusal::SecondSource(first)) <- RunsForward(wire, a, b),
        FirstWireInto(b.port, first, source), (source != a.port);
    IsRefused(wire, Refusal::AlreadySet) <- RunsForward(wire, _, b), IsSetByParent(b.port);

    // dangling-port, open-connected: A refused wire counts too, so that one slip is one error.
    IsWired(port, side) <- Meets(_, _, a, at_a, b, at_b), for (port, side) in [(a.port, at_a), (b.port, at_b)];
    IsWired(end.port, if end.owner == holder { Inside } else { Outside }) <- Wire(wire, _, holder, a, b),
        !IsNear(wire), for end in [a, b];

    // dangling-port: Outside a part, a power port needs a wire or `open`, and an input a source or a value.
    // With --strict, an output that no equation reads needs a wire.
    Dangles(p.port, Outside) <- Port(p), (p.way == Both && p.parent.is_some()),
        !IsWired(p.port, Outside), !IsOpen(p.port, Outside);
    Dangles(p.port, Outside) <- Port(p), (p.way == In && p.parent.is_some()),
        !IsWired(p.port, Outside), !HasValue(p.port), !IsSetByParent(p.port);
    Dangles(port, Outside) <- NeedsWire(port), !IsWired(port, Outside);

    // dangling-port: An assembly has no equations, so its outputs and power ports need something inside.
    Dangles(p.port, Inside) <- Port(p), (p.way != In), IsAssembly(p.owner),
        !IsWired(p.port, Inside), !IsOpen(p.port, Inside);

    // open-connected: `open` says that a port has no wire.
    IsOpenAndWired(port, side) <- IsOpen(port, side), IsWired(port, side);
}

/// The sound wires, in the order written.
pub(crate) struct Wiring {
    pub joins: Vec<(WireId, Terminal, Terminal)>,
    pub drives: Vec<(WireId, PortId, PortId)>,
    /// The power ports that carry no flow: those that are `open`, and the root's own.
    pub open: Vec<(Terminal, Origin)>,
    /// The inputs that an equation, an update or an action of another instance sets.
    pub set: FxHashMap<VarId, Setter>,
}

#[derive(Clone, Copy)]
pub(crate) struct Setter {
    pub span: Span,
    /// An equation or an update, rather than actions alone.
    pub continuous: bool,
}

pub(crate) fn check(design: &Design, strict: bool, faults: &mut Faults) -> Wiring {
    let (open, set) = (open_terminals(design), inputs_set_by_parents(design));
    let mut rules = Crepe::new();
    let ends = state_ports(design, &set, &mut rules);
    state_wires(design, &ends, &mut rules);
    rules.extend(open.iter().map(|&((port, side), _)| IsOpen(port, side)));
    for (instance, formalism) in design.formalisms.entries() {
        match formalism {
            Formalism::Assembly => rules.extend([IsAssembly(instance)]),
            Formalism::Entity | Formalism::SignalFlow(_) => rules.extend([HoldsCausalParts(Some(instance))]),
            Formalism::Component => {}
        }
    }
    if strict {
        rules.extend(unread_outputs(design).map(NeedsWire));
    }
    let (refused, dangling, open_and_wired, joins, drives) = rules.run_with_hasher::<FxBuildHasher>();

    let miswired = Miswired { design, set: &set };
    for (wire, refusal) in sorted(refused.into_iter().map(|IsRefused(wire, refusal)| (wire, refusal))) {
        miswired.refused(wire, refusal, faults);
    }
    for terminal in sorted(dangling.into_iter().map(|Dangles(port, side)| (port, side))) {
        miswired.dangling(terminal, faults);
    }
    for &((port, side), origin) in &open {
        if open_and_wired.contains(&IsOpenAndWired(port, side)) {
            miswired.open_and_wired((port, side), origin, faults);
        }
    }
    Wiring {
        joins: sorted(joins.into_iter().map(|Joins(wire, a, b)| (wire, a, b))),
        drives: sorted(drives.into_iter().map(|Drives(wire, a, b)| (wire, a, b))),
        open,
        set,
    }
}

fn state_ports(design: &Design, set: &FxHashMap<VarId, Setter>, rules: &mut Crepe) -> IdVec<PortId, End> {
    let mut signal_types: FxHashMap<&SignalType, u32> = FxHashMap::default();
    let mut ends = IdVec::default();
    for (id, port) in design.ports.entries() {
        let next = signal_types.len() as u32;
        let (way, ty) = match &port.kind {
            PortKind::Power { ty, .. } => (Both, ty.0),
            PortKind::Output { ty, .. } => (Out, *signal_types.entry(ty).or_insert(next)),
            PortKind::Input { ty, variable } => {
                rules.extend(design.model.variables[*variable].start.map(|_| HasValue(id)));
                rules.extend(set.get(variable).map(|_| IsSetByParent(id)));
                (In, *signal_types.entry(ty).or_insert(next))
            }
        };
        ends.push(End {
            port: id,
            owner: port.instance,
            parent: design.model.instances[port.instance].parent,
            way,
            ty,
        });
    }
    rules.extend(signal_types.into_iter().map(|(ty, number)| SignalTypeIs(number, ty.ty, ty.dimension, ty.resource)));
    rules.extend(ends.iter().map(|&end| Port(end)));
    ends
}

/// crepe cannot take a minimum, so the first wire into each port is a fact. Comparing all pairs would be quadratic.
fn state_wires(design: &Design, ends: &IdVec<PortId, End>, rules: &mut Crepe) {
    let mut entered = FxHashSet::default();
    for (position, wire) in design.connections.iter().enumerate() {
        let id = WireId::new(position);
        rules.extend([Wire(id, wire.kind, wire.origin.instance, ends[wire.from], ends[wire.to])]);
        if wire.kind == Signal && entered.insert(wire.to) {
            rules.extend([FirstWireInto(wire.to, id, wire.from)]);
        }
    }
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

fn action_lists(model: &Model) -> impl Iterator<Item = (&[backplane_ir::Action], Origin)> {
    let of_automata = model.automata.iter().flat_map(|automaton| {
        let transitions = automaton.states.iter().flat_map(|state| &state.transitions);
        transitions.map(|transition| (&transition.actions[..], automaton.origin))
    });
    model.events.iter().map(|event| (&event.actions[..], event.origin)).chain(of_automata)
}

/// The outputs of parts that no expression outside their own instance reads.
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
        PortKind::Output { variable, .. } if port.instance != InstanceId::ROOT && !read.contains(&variable) => Some(id),
        _ => None,
    })
}
