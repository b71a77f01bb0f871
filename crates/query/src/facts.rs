//! What the built-in relations are made from: paths, values and places. Each is worked out when first needed.

use std::cell::OnceCell;

use backplane_design::{Design, Formalism};
use backplane_ir::{Clock, Dimension, ExprId, IdVec, InstanceId, Model, Name, Origin, Type, VarId};
use backplane_structure::{parameter_value, parameter_values};
use rustc_hash::FxHashMap;

use crate::circuit::{Circuit, joined};
use crate::relations::Sort;
use crate::value::Value;

pub const SECONDS: Option<Dimension> = Some(Dimension::TIME);

/// A design, as rules see it.
pub struct Facts<'a> {
    pub(crate) design: &'a Design,
    pub(crate) model: &'a Model,
    pub(crate) parts: IdVec<InstanceId, Name>,
    circuit: OnceCell<Circuit>,
    parameters: OnceCell<IdVec<VarId, f64>>,
    places: OnceCell<FxHashMap<(Sort, Name), Origin>>,
}

impl<'a> Facts<'a> {
    /// `model` is what the design was mapped to, or its own if it was refused.
    pub fn new(design: &'a Design, model: &'a Model) -> Self {
        let mut parts = IdVec::<InstanceId, Name>::default();
        for instance in model.instances.iter() {
            parts.push(instance.parent.map_or("".into(), |parent| joined(&parts[parent], &instance.name)));
        }
        Self { design, model, parts, circuit: OnceCell::new(), parameters: OnceCell::new(), places: OnceCell::new() }
    }

    pub(crate) fn circuit(&self) -> &Circuit {
        self.circuit.get_or_init(|| Circuit::of(self.design, self.model, &self.parts))
    }

    pub(crate) fn part(&self, instance: InstanceId) -> Value {
        Value::Text(self.parts[instance].clone())
    }

    pub(crate) fn port(&self, port: usize) -> Value {
        Value::Text(self.circuit().ports[port].path.clone())
    }

    pub(crate) fn state(&self, automaton: &backplane_ir::Automaton, state: usize) -> Name {
        joined(&self.parts[automaton.origin.instance], &automaton.states[state].name)
    }

    /// The value of an expression of parameters, or NaN.
    pub(crate) fn evaluate(&self, e: ExprId) -> f64 {
        let all = || parameter_values(&mut self.model.clone());
        let values =
            self.parameters.get_or_init(|| all().unwrap_or_else(|_| vec![f64::NAN; self.model.variables.len()].into()));
        parameter_value(self.model, values, e)
    }

    /// That of a parameter, a start value or an undriven input.
    pub(crate) fn value(&self, id: VarId) -> Value {
        let variable = &self.model.variables[id];
        let is_free = variable.kind == backplane_ir::Kind::FreeParameter;
        let si = if is_free { f64::NAN } else { self.evaluate(variable.start.unwrap_or(ExprId::ZERO)) };
        match variable.ty {
            _ if si.is_nan() => Value::number(si, None),
            Type::Real => Value::number(si, variable.unit.map(|unit| self.model.units[unit].dimension)),
            Type::Int => Value::pure(si),
            Type::Bool => Value::Bool(si != 0.0),
            Type::Enum(id) => {
                self.model.enumerations[id].values.get(si as usize).cloned().map_or(Value::pure(si), Value::Text)
            }
        }
    }

    /// Each part with each clock that it runs on.
    pub(crate) fn clocks(&self) -> Vec<(InstanceId, &Clock)> {
        let mut own = IdVec::<InstanceId, _>::default();
        let mut clocks = Vec::new();
        for (id, instance) in self.model.instances.entries() {
            let inherited = instance.parent.and_then(|parent| own[parent]);
            let Formalism::SignalFlow(clock) = self.design.formalisms[id] else {
                own.push(inherited);
                continue;
            };
            own.push(clock.or(inherited));
            clocks.extend(own[id].map(|clock| (id, clock)));
        }
        clocks.extend(
            self.model.sampled.iter().map(|sampled| (sampled.origin.instance, sampled.clock)).filter(|&(part, _)| {
                matches!(self.design.formalisms[part], Formalism::Component | Formalism::Foreign(_))
            }),
        );
        clocks.extend(self.model.clocks.entries().map(|(id, clock)| (clock.origin.instance, id)));
        clocks.into_iter().map(|(part, clock)| (part, &self.model.clocks[clock])).collect()
    }

    /// A value for a message, in which the root goes by the name of its definition.
    pub(crate) fn show(&self, value: &Value) -> String {
        match value {
            Value::Text(path) if path.is_empty() => self.model.instances[InstanceId::ROOT].definition.to_string(),
            _ => value.to_string(),
        }
    }

    pub(crate) fn place(&self, sort: Sort, path: &Name) -> Option<Origin> {
        let places = self.places.get_or_init(|| {
            let (mut places, circuit) = (FxHashMap::default(), self.circuit());
            for (instance, part) in self.model.instances.entries() {
                places.insert((Sort::Part, self.parts[instance].clone()), Origin { instance, span: part.span });
            }
            places.extend(circuit.ports.iter().map(|port| ((Sort::Port, port.path.clone()), port.origin)));
            places.extend(circuit.wires.iter().map(|wire| ((Sort::Wire, wire.name.clone()), wire.origin)));
            for automaton in self.model.automata.iter() {
                for (position, state) in automaton.states.iter().enumerate() {
                    let origin = Origin { span: state.span, ..automaton.origin };
                    places.insert((Sort::State, self.state(automaton, position)), origin);
                }
            }
            places
        });
        places.get(&(if sort == Sort::Net { Sort::Port } else { sort }, path.clone())).copied()
    }
}
