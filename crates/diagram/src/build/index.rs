//! A design sorted by instance, so that a sheet costs only what its instance holds.

use std::cell::RefCell;

use backplane_design::{Bond, Connection, Design, Formalism, NodeId, Port, PortId, PortKind, Update};
use backplane_ir::{Automaton, ExprId, Form, IdVec, InstanceId, Mode, Model, Node, Sources, Span, Type, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::text::{rounded, shorten};
use crate::{Fault, Subject};

const MOST_PARAMETERS: usize = 12;
/// A parameter at the end of a longer chain of others is not shown.
const LONGEST_CHAIN: usize = 32;

pub struct Index<'a> {
    pub design: &'a Design,
    pub model: &'a Model,
    pub sources: &'a Sources,
    pub members: IdVec<InstanceId, Members<'a>>,
    /// The port of each variable that is an input or an output.
    pub signal_ports: FxHashMap<VarId, PortId>,
    pub marks: Marks,
    parameter_values: RefCell<FxHashMap<VarId, Option<f64>>>,
}

#[derive(Clone, Default)]
pub struct Members<'a> {
    pub parts: Vec<InstanceId>,
    pub ports: Vec<PortId>,
    /// Those that the user wrote.
    pub variables: Vec<VarId>,
    pub connections: Vec<&'a Connection>,
    pub updates: Vec<&'a Update>,
    pub automata: Vec<&'a Automaton>,
    /// The text of acausal equations and events.
    pub statements: Vec<(Option<Mode>, Span)>,
    pub elements: Vec<NodeId>,
    pub bonds: Vec<&'a Bond>,
    /// The state of each switched junction, by its declaration.
    pub switches: FxHashMap<Span, VarId>,
    /// In a bond graph, the equations with a variable alone on the left: that, its value, and their text.
    pub definitions: Vec<(VarId, ExprId, Span)>,
}

/// What the diagnostics point at.
#[derive(Default)]
pub struct Marks {
    /// Each span, and the faults that name it.
    named: FxHashMap<Span, Vec<usize>>,
    /// The first span of each fault, sorted.
    places: Vec<Span>,
    /// The instances at fault, and those around them.
    instances: FxHashSet<InstanceId>,
}

pub fn signal(port: &Port) -> Option<VarId> {
    match port.kind {
        PortKind::Input { variable, .. } | PortKind::Output { variable, .. } => Some(variable),
        PortKind::Power { .. } => None,
    }
}

impl<'a> Index<'a> {
    pub fn new(Subject { design, model, sources }: Subject<'a>, faults: &[Fault]) -> Self {
        let mut members: IdVec<InstanceId, Members> = vec![Members::default(); model.instances.len()].into();
        for (id, parent) in model.instances.entries().filter_map(|(id, instance)| Some((id, instance.parent?))) {
            members[parent].parts.push(id);
        }
        // What the rules derived from an element is shown by that element.
        let elements: FxHashSet<Span> = design.bond_graphs.nodes.iter().map(|node| node.span).collect();
        design.bond_graphs.nodes.entries().for_each(|(id, node)| members[node.instance].elements.push(id));
        design.bond_graphs.bonds.iter().for_each(|bond| members[bond.origin.instance].bonds.push(bond));
        let of_elements: FxHashSet<VarId> =
            design.bond_graphs.nodes.iter().flat_map(|node| [node.effort, node.flow]).flatten().collect();
        let is_written = |(id, variable): &(VarId, &backplane_ir::Variable)| {
            !variable.hidden && !of_elements.contains(id) && !elements.contains(&variable.span)
        };
        for (id, variable) in model.variables.entries().filter(is_written) {
            members[variable.instance].variables.push(id);
        }
        design.ports.entries().for_each(|(id, port)| members[port.instance].ports.push(id));
        design.connections.iter().for_each(|wire| members[wire.origin.instance].connections.push(wire));
        design.updates.iter().for_each(|update| members[update.origin.instance].updates.push(update));
        for automaton @ Automaton { origin, variable, .. } in model.automata.iter() {
            match elements.contains(&origin.span) {
                true => _ = members[origin.instance].switches.insert(origin.span, *variable),
                false => members[origin.instance].automata.push(automaton),
            }
        }
        let written =
            || model.equations.iter().filter(|e| e.form == Form::Acausal && !elements.contains(&e.origin.span));
        for e in written().filter(|e| e.mode.is_none() && design.formalisms[e.origin.instance] == Formalism::BondGraph)
        {
            members[e.origin.instance]
                .definitions
                .extend(model.exprs.variable_of(e.lhs).map(|target| (target, e.rhs, e.origin.span)));
        }
        let equations = written().map(|e| (e.mode, e.origin));
        let events = model.events.iter().filter(|event| event.logged).map(|event| (event.mode, event.origin));
        for (mode, origin) in equations.chain(events) {
            members[origin.instance].statements.push((mode, origin.span));
        }
        let signal_ports = design.ports.entries().filter_map(|(id, port)| Some((signal(port)?, id))).collect();
        let marks = Marks::new(model, faults);
        Self { design, model, sources, members, signal_ports, marks, parameter_values: RefCell::default() }
    }

    pub fn kind(&self, instance: InstanceId) -> &'static str {
        match self.design.formalisms[instance] {
            Formalism::Foreign(_) => Formalism::Component.keyword(),
            native => native.keyword(),
        }
    }

    /// `name = value` for the first parameters, where all of `instances` agree.
    pub fn shared_parameters(&self, instances: &[InstanceId]) -> Vec<String> {
        let of = |instance: InstanceId| {
            let is_parameter = |id: &&VarId| self.model.variables[**id].kind.is_parameter();
            let parameters = self.members[instance].variables.iter().filter(is_parameter);
            parameters.take(MOST_PARAMETERS).filter_map(|&id| self.parameter(id)).collect::<Vec<_>>()
        };
        let mut shared = of(instances[0]);
        for other in instances[1..].iter().map(|&instance| of(instance)) {
            shared.retain(|line| other.contains(line));
        }
        shared
    }

    fn parameter(&self, id: VarId) -> Option<String> {
        let (variable, value) = (&self.model.variables[id], self.value(id, 0)?);
        let value = match (variable.ty, variable.unit.map(|unit| &self.model.units[unit])) {
            (Type::Enum(id), _) => self.model.enumerations[id].values.get(value as usize)?.to_string(),
            (Type::Bool, _) => (value != 0.0).to_string(),
            (_, Some(unit)) => format!("{} {}", rounded((value - unit.offset) / unit.scale), unit.symbol),
            (_, None) => rounded(value),
        };
        Some(shorten(&format!("{} = {value}", variable.name), 36))
    }

    fn value(&self, id: VarId, depth: usize) -> Option<f64> {
        if let Some(&known) = self.parameter_values.borrow().get(&id) {
            return known;
        }
        let variable = &self.model.variables[id];
        let start =
            variable.start.filter(|_| variable.kind == backplane_ir::Kind::Parameter && depth < LONGEST_CHAIN)?;
        let value = self.model.exprs.evaluate(start, &mut |node| match node {
            Node::Var(other, 0) => self.value(other, depth + 1),
            _ => None,
        });
        self.parameter_values.borrow_mut().insert(id, value);
        value
    }
}

impl Marks {
    fn new(model: &Model, faults: &[Fault]) -> Self {
        let mut marks = Self::default();
        for (position, fault) in faults.iter().enumerate() {
            fault.spans.iter().for_each(|&span| marks.named.entry(span).or_default().push(position));
            marks.places.extend(fault.spans.first());
        }
        marks.places.sort();
        let paths: FxHashSet<&str> = faults.iter().map(|fault| fault.instance.as_str()).collect();
        if paths.iter().any(|path| !path.is_empty()) {
            for id in model.instances.ids().filter(|&id| paths.contains(model.instance_path(id).as_str())) {
                marks.instances.extend(std::iter::successors(Some(id), |&id| model.instances[id].parent));
            }
        }
        marks
    }

    pub fn holds_fault(&self, instance: InstanceId) -> bool {
        self.instances.contains(&instance)
    }

    /// Whether the place of a fault lies within `span`.
    pub fn is_fault(&self, span: Span) -> bool {
        let next = self.places.partition_point(|place| (place.file, place.start) < (span.file, span.start));
        self.places.get(next).is_some_and(|place| place.file == span.file && place.end <= span.end)
    }

    /// Whether a fault lies within `span`, or names it as a place that bears on it.
    pub fn is_involved(&self, span: Span) -> bool {
        self.named.contains_key(&span) || self.is_fault(span)
    }

    /// Whether one fault names both.
    pub fn joins(&self, a: Span, b: Span) -> bool {
        let (Some(a), Some(b)) = (self.named.get(&a), self.named.get(&b)) else { return false };
        a.iter().any(|fault| b.binary_search(fault).is_ok())
    }
}
