//! The built-in relations. Users rely on them, as `docs/rule-sets.md` lists them: some may be added, and none changed.

use backplane_design::ConnectionKind;
use backplane_ir::{Automaton, Clock, ExprId, Id, InstanceId, Variable};

use crate::circuit::Way;
use crate::facts::{Facts, SECONDS};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Part,
    Port,
    Wire,
    Net,
    State,
    Text,
    Number,
}

impl Sort {
    pub fn noun(self) -> &'static str {
        ["a part", "a port", "a wire", "a net", "a state", "a name", "a number"][self as usize]
    }
}

type Add<'a> = &'a mut dyn FnMut(&[Value]);
type Column = (&'static str, Option<Sort>);

pub struct BuiltIn {
    pub name: &'static str,
    pub columns: &'static [Column],
    pub rows: fn(&Facts, Add),
}

const fn relation(name: &'static str, columns: &'static [Column], rows: fn(&Facts, Add)) -> BuiltIn {
    BuiltIn { name, columns, rows }
}

const PART: Column = ("part", Some(Sort::Part));
const HOLDER: Column = ("holder", Some(Sort::Part));
const PORT: Column = ("port", Some(Sort::Port));
const FROM: Column = ("from", Some(Sort::Port));
const TO: Column = ("to", Some(Sort::Port));
const WIRE: Column = ("wire", Some(Sort::Wire));
const STATE: Column = ("state", Some(Sort::State));
const NAME: Column = ("name", Some(Sort::Text));
const TYPE: Column = ("type", Some(Sort::Text));
const TIME: Column = ("time", Some(Sort::Number));
const VALUE: Column = ("value", None);

pub const BUILT_IN: &[BuiltIn] = &[
    relation("part", &[PART], |f, add| f.parts.ids().for_each(|id| add(&[f.part(id)]))),
    relation("root", &[PART], |f, add| add(&[f.part(InstanceId::ROOT)])),
    relation("parent", &[PART, HOLDER], |f, add| holders(f, 1, add)),
    relation("inside", &[PART, HOLDER], |f, add| holders(f, usize::MAX, add)),
    relation("name", &[PART, NAME], |f, add| {
        f.model.instances.entries().for_each(|(id, part)| add(&[f.part(id), Value::text(part.name.clone())]));
    }),
    relation("definition", &[PART, TYPE], |f, add| {
        f.model.instances.entries().for_each(|(id, part)| add(&[f.part(id), Value::text(part.definition.clone())]));
    }),
    relation("is", &[PART, TYPE], types),
    relation("formalism", &[PART, ("kind", Some(Sort::Text))], formalisms),
    relation("param", &[PART, NAME, VALUE], |f, add| values(f, |variable| variable.kind.is_parameter(), add)),
    relation("start", &[PART, NAME, VALUE], |f, add| values(f, |v| !v.kind.is_parameter() && v.start.is_some(), add)),
    relation("variable", &[PART, NAME], |f, add| {
        let shown = f.model.variables.iter().filter(|variable| !variable.hidden && !variable.kind.is_parameter());
        shown.for_each(|variable| add(&[f.part(variable.instance), Value::text(variable.name.clone())]));
    }),
    relation("port", &[PORT, PART, NAME], |f, add| {
        for (id, port) in f.circuit().ports.iter().enumerate() {
            add(&[f.port(id), f.part(port.origin.instance), Value::text(port.name.clone())]);
        }
    }),
    relation("power", &[PORT, TYPE], |f, add| ports(f, Way::Power, add)),
    relation("input", &[PORT, TYPE], |f, add| ports(f, Way::Input, add)),
    relation("output", &[PORT, TYPE], |f, add| ports(f, Way::Output, add)),
    relation("domain", &[PORT, ("domain", Some(Sort::Text))], |f, add| {
        for (id, domain) in f.circuit().ports.iter().enumerate().filter_map(|(id, port)| Some((id, port.domain?))) {
            add(&[f.port(id), Value::text(format!("{domain:?}").to_lowercase())]);
        }
    }),
    relation("open", &[PORT, HOLDER], |f, add| {
        f.design.opened.iter().for_each(|(port, origin)| add(&[f.port(port.index()), f.part(origin.instance)]));
    }),
    relation("power_wire", &[WIRE, FROM, TO], |f, add| wires(f, ConnectionKind::Power, add)),
    relation("signal_wire", &[WIRE, FROM, TO], |f, add| wires(f, ConnectionKind::Signal, add)),
    relation("written", &[WIRE, HOLDER, ("position", Some(Sort::Number))], |f, add| {
        for (wire, position) in f.circuit().wires.iter().zip(1..) {
            add(&[Value::text(wire.name.clone()), f.part(wire.origin.instance), Value::pure(position.into())]);
        }
    }),
    relation("net", &[PORT, ("net", Some(Sort::Net))], |f, add| pairs(f, f.circuit().nets(), add)),
    relation("drives", &[FROM, TO], |f, add| pairs(f, f.circuit().drives(f.design, f.model), add)),
    relation("feeds", &[FROM, TO], |f, add| pairs(f, f.circuit().feeds(&f.circuit().drives(f.design, f.model)), add)),
    relation("period", &[PART, TIME], |f, add| clocks(f, |clock| clock.period, add)),
    relation("offset", &[PART, TIME], |f, add| clocks(f, |clock| clock.offset, add)),
    relation("state", &[STATE, PART, NAME], |f, add| {
        for (of, at) in states(f) {
            add(&[Value::Text(f.state(of, at)), f.part(of.origin.instance), Value::text(of.states[at].name.clone())]);
        }
    }),
    relation("initial", &[STATE], |f, add| {
        f.model.automata.iter().for_each(|of| add(&[Value::Text(f.state(of, of.initial as usize))]));
    }),
    relation("transition", &[("from", STATE.1), ("to", STATE.1)], |f, add| {
        for (of, at) in states(f) {
            for transition in &of.states[at].transitions {
                add(&[at, transition.to as usize].map(|state| Value::Text(f.state(of, state))));
            }
        }
    }),
];

fn holders(f: &Facts, levels: usize, add: Add) {
    for (id, part) in f.model.instances.entries() {
        let above = std::iter::successors(part.parent, |&holder| f.model.instances[holder].parent);
        above.take(levels).for_each(|holder| add(&[f.part(id), f.part(holder)]));
    }
}

/// A dotted name also counts without its packages.
fn types(f: &Facts, add: Add) {
    let own = f.model.instances.entries().map(|(id, part)| (id, &part.definition));
    for (id, name) in own.chain(f.design.kinds.iter().map(|(id, name)| (*id, name))) {
        add(&[f.part(id), Value::text(name.clone())]);
        name.match_indices('.').for_each(|(dot, _)| add(&[f.part(id), Value::text(&name[dot + 1..])]));
    }
}

fn formalisms(f: &Facts, add: Add) {
    for (id, formalism) in f.design.formalisms.entries() {
        add(&[f.part(id), Value::text(formalism.keyword())]);
    }
}

fn values(f: &Facts, wanted: fn(&Variable) -> bool, add: Add) {
    for (id, variable) in f.model.variables.entries().filter(|(_, variable)| !variable.hidden && wanted(variable)) {
        add(&[f.part(variable.instance), Value::text(variable.name.clone()), f.value(id)]);
    }
}

fn ports(f: &Facts, way: Way, add: Add) {
    for (id, port) in f.circuit().ports.iter().enumerate().filter(|(_, port)| port.way == way) {
        add(&[f.port(id), Value::text(port.ty.clone())]);
    }
}

fn wires(f: &Facts, kind: ConnectionKind, add: Add) {
    for wire in f.circuit().wires.iter().filter(|wire| wire.kind == kind) {
        add(&[Value::text(wire.name.clone()), f.port(wire.ends[0]), f.port(wire.ends[1])]);
    }
}

fn pairs(f: &Facts, pairs: Vec<[usize; 2]>, add: Add) {
    pairs.into_iter().for_each(|pair| add(&pair.map(|port| f.port(port))));
}

fn clocks(f: &Facts, time: fn(&Clock) -> ExprId, add: Add) {
    for (part, clock) in f.clocks() {
        add(&[f.part(part), Value::number(f.evaluate(time(clock)), SECONDS)]);
    }
}

fn states<'a>(f: &Facts<'a>) -> impl Iterator<Item = (&'a Automaton, usize)> {
    f.model.automata.iter().flat_map(|automaton| (0..automaton.states.len()).map(move |at| (automaton, at)))
}
