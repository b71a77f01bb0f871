//! The ports of a part in a design of another language, which computes in SI and counts enumerations from 0.

use backplane_design::{Design, Port, PortKind, PortType, SignalType};
use backplane_ir::{
    Binary, Enumeration, Form, InstanceId, Kind, Name, Node, Role, Span, Strength, Type, VarId, Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::equations::Equality;
use super::units;
use crate::eval::{Num, Ty};
use crate::fault::Res;
use crate::syntax::ast::{Causality, Coupling, Variability};
use crate::translator::Translator;
use crate::tree::{self, Base, Element, Leaf};

#[derive(Default)]
pub struct Interface {
    power: Vec<PowerPort>,
    signals: Vec<(VarId, Causality)>,
    /// The parameters that are enumerations, with their ordinals.
    choices: Vec<(VarId, Enumeration, f64)>,
}

struct PowerPort {
    name: Name,
    span: Span,
    ty: PortType,
    pairs: Vec<(VarId, VarId)>,
}

impl<'a> Translator<'a> {
    /// After the translation of a part.
    pub fn interface(&mut self) -> Res<Interface> {
        let (mut interface, mut shown) = (Interface::default(), FxHashMap::default());
        let leaves = self.flat.leaves.clone();
        let scalars = leaves.iter().filter_map(|&leaf| match (leaf.base, leaf.variable) {
            (Base::Scalar(ty), Some(id)) if ty != Ty::Clock => Some((leaf, ty, id)),
            _ => None,
        });
        for (leaf, ty, id) in scalars.clone() {
            let is_input = self.is_open_input(leaf);
            if is_input && !self.has_argument(&leaf.seat) {
                self.forget_start(ty, id);
            }
            let outer = self.in_si(id, is_input);
            shown.insert(id, outer);
            if leaf.seat.prefixes.variability <= Variability::Parameter {
                let variable = self.symbols.node(Node::Var(id, 0));
                if let (Ty::Enumeration(values), Some(ordinal)) = (ty, self.symbols.value(variable)) {
                    interface.choices.push((id, self.enumeration_of(leaf.component, values), ordinal));
                }
            } else if is_input || self.is_output(leaf) {
                interface.signals.push((outer, if is_input { Causality::Input } else { Causality::Output }));
            }
        }
        for node in self.flat.nodes.clone() {
            interface.power.extend(self.own_power_port(node, &shown)?);
        }
        let joined: FxHashSet<VarId> = interface.power.iter().flat_map(|port| &port.pairs).map(|pair| pair.1).collect();
        for (leaf, ty, id) in scalars {
            let is_flow = leaf.seat.prefixes.coupling == Some(Coupling::Flow) && leaf.seat.in_connector;
            if is_flow && self.is_of_root(leaf) && !joined.contains(&shown[&id]) {
                let (lhs, span) = (self.symbols.node(Node::Var(id, 0)), leaf.component.span);
                self.add_equation(Equality { ty, lhs, rhs: Num::Known(0.0), span }, Form::Connection, false);
            }
        }
        Ok(interface)
    }

    fn is_output(&self, leaf: &Leaf) -> bool {
        leaf.seat.prefixes.causality == Some(Causality::Output) && self.is_of_root(leaf)
    }

    /// The rules would take the start value of an input for its value while nothing drives it.
    fn forget_start(&mut self, ty: Ty, id: VarId) {
        let variable = &mut self.symbols.model.variables[id];
        let (start, strength) = (variable.start.take(), std::mem::replace(&mut variable.strength, Strength::Default));
        let (is_discrete, span) = (variable.kind == Kind::Discrete, variable.span);
        if strength == Strength::Binding {
            let lhs = self.symbols.node(if is_discrete { Node::Pre(id) } else { Node::Var(id, 0) });
            let rhs = start.map_or(Num::Known(ty.least()), |start| self.symbols.num(start));
            self.add_equation(Equality { ty, lhs, rhs, span }, Form::Acausal, true);
        }
    }

    /// The variable itself, or if its unit is not coherent, one in SI that takes its name.
    fn in_si(&mut self, id: VarId, is_input: bool) -> VarId {
        let model = &mut self.symbols.model;
        let declared = model.variables[id].unit.and_then(|unit| units::parse(&model.units[unit].symbol));
        let Some(unit) = declared.filter(|unit| (unit.scale, unit.offset) != (1.0, 0.0)) else { return id };
        let original = model.variables[id].clone();
        let to_si = |this: &mut Self, shown| {
            let scaled = this.symbols.binary(Binary::Mul, this.symbols.num(shown), Num::Known(unit.scale));
            let si = this.symbols.binary(Binary::Add, scaled, Num::Known(unit.offset));
            this.symbols.real(si)
        };
        let start = original.start.map(|start| to_si(self, start));
        let model = &mut self.symbols.model;
        let outer = model.variables.push(Variable {
            unit: Some(model.units.push(unit.clone())),
            start,
            strength: if is_input { original.strength } else { Strength::Default },
            nominal: original.nominal * unit.scale,
            ..original.clone()
        });
        let si = self.symbols.node(Node::Var(outer, 0));
        let (lhs, rhs) = (self.symbols.node(Node::Var(id, 0)), self.in_unit(si, &unit));
        let value = self.symbols.real(rhs);
        let inner = &mut self.symbols.model.variables[id];
        (inner.hidden, inner.role) = (true, Role::Local);
        if is_input {
            inner.strength = Strength::Default;
        }
        match original.kind {
            Kind::Parameter => inner.start = Some(value),
            kind => {
                if kind != Kind::FreeParameter {
                    self.symbols.model.variables[outer].kind = Kind::Continuous;
                }
                let equality = Equality { ty: Ty::Real, lhs, rhs, span: original.span };
                self.add_equation(equality, Form::Acausal, kind == Kind::FreeParameter);
            }
        }
        outer
    }

    fn own_power_port(&mut self, node: &'a tree::Node<'a>, shown: &FxHashMap<VarId, VarId>) -> Res<Option<PowerPort>> {
        let is_own = node.seat.instance == self.tree.root.and_then(|root| root.seat.instance);
        let Some((ty, _)) = (if is_own { self.power_port(node)? } else { None }) else { return Ok(None) };
        let (mut variables, mut span) = (Vec::new(), node.class.def.span);
        for name in ty.pairs.iter().flat_map(|(effort, flow)| [effort, flow]) {
            let Some(tree::Member::Component(component)) = self.member(node, name)? else { return Ok(None) };
            match self.elements(component)? {
                &[Element::Leaf(leaf)] if self.is_of_root(leaf) => variables.extend(leaf.variable.map(|id| shown[&id])),
                _ => return Ok(None),
            }
        }
        let own_name = node.seat.name.rsplit('.').next().and_then(|last| last.split('[').next());
        if let Some((parent, name)) = node.seat.parent.zip(own_name)
            && let Some(tree::Member::Component(component)) = self.member(parent, name)?
        {
            span = component.span;
        }
        let pairs = variables.chunks(2).map(|pair| (pair[0], pair[1])).collect();
        Ok(Some(PowerPort { name: node.seat.name.as_str().into(), span, ty, pairs }))
    }
}

impl Interface {
    pub fn add_to(self, design: &mut Design, instance: InstanceId) {
        for PowerPort { name, span, ty, pairs } in self.power {
            for &(effort, flow) in &pairs {
                design.model.variables[effort].role = Role::Effort(ty.domain);
                design.model.variables[flow].role = Role::Flow(ty.domain);
            }
            let kind = PortKind::Power { ty: design.port_type(ty), pairs };
            design.ports.push(Port { name, instance, kind, span });
        }
        for (variable, causality) in self.signals {
            let Variable { name, span, ty, unit, .. } = design.model.variables[variable].clone();
            let unit = unit.map(|unit| &design.model.units[unit]);
            let ty = SignalType::foreign(
                ty,
                unit.map(|unit| (backplane_units::respell(&unit.symbol).into(), unit.dimension)),
            );
            let kind = match causality {
                Causality::Input => PortKind::Input { ty, variable },
                Causality::Output => PortKind::Output { ty, variable },
            };
            design.ports.push(Port { name, instance, kind, span });
        }
        for (id, enumeration, ordinal) in self.choices {
            let values = design.enumeration(enumeration);
            let value = design.model.exprs.intern(Node::Enum(values, ordinal as u32 - 1));
            let variable = &mut design.model.variables[id];
            (variable.ty, variable.start) = (Type::Enum(values), Some(value));
        }
    }
}
