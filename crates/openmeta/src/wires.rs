//! Wires a net through the hierarchy. Each container or component that it leaves gets one port for it.

use std::collections::BTreeMap;

use backplane_design::foreign::{MemberKind, Outcome};
use backplane_design::{Connection, ConnectionKind, Design, Port, PortId, PortKind};
use backplane_ir::{Equation, ExprId, Form, InstanceId, Kind, Name, Origin, Role, Span, Type, VarId, Variable};
use rustc_hash::FxHashMap;

use crate::nets::{End, Net};
use crate::tree::Part;

pub struct Wiring<'a> {
    pub parts: &'a [Part],
    pub instances: &'a [InstanceId],
    /// Those of the Modelica models, by part and name.
    pub ports: FxHashMap<(usize, Name), PortId>,
    pub design: &'a mut Design,
}

impl Wiring<'_> {
    pub fn wire(&mut self, net: &Net) -> Outcome<()> {
        let exposed: Vec<&End> = net.ports.iter().filter(|end| end.part == 0).collect();
        if net.leaves.len() + exposed.len().min(1) < 2 {
            return Ok(());
        }
        // The ports that meet inside each part. A part comes after its parent, so the last is complete.
        let mut levels = BTreeMap::<usize, Vec<PortId>>::new();
        for leaf in &net.leaves {
            levels.entry(self.parts[leaf.part].parent.unwrap_or(0)).or_default().push(self.port_of(leaf)?);
        }
        let named: FxHashMap<usize, &End> = net.ports.iter().rev().map(|end| (end.part, end)).collect();
        while let Some((part, inner)) = levels.pop_last() {
            let span = named.get(&part).map_or(self.parts[part].element.span, |end| end.element.span);
            let own = match self.parts[part].parent {
                None => exposed.iter().map(|end| self.add_port(part, &end.name, end.element.span, &inner)).collect(),
                Some(_) if levels.is_empty() && exposed.is_empty() => Vec::new(),
                Some(parent) => {
                    let name = named.get(&part).map_or_else(|| self.name_after(inner[0]), |end| end.name.clone());
                    let port = self.add_port(part, &name, span, &inner);
                    levels.entry(parent).or_default().push(port);
                    vec![port]
                }
            };
            self.join(&inner, &own, Origin { instance: self.instances[part], span });
        }
        Ok(())
    }

    fn port_of(&self, leaf: &End) -> Outcome<PortId> {
        self.ports.get(&(leaf.part, leaf.name.clone())).copied().ok_or_else(|| {
            let class = self.parts[leaf.part].element.get("Class");
            let hint =
                "it must exist with these parameters, and be a signal or hold only pairs of an effort and a flow";
            leaf.element.fault("unsupported", format!("`{class}` has no port `{}` that can be wired", leaf.name), hint)
        })
    }

    /// For a net that leaves a part through no role of its own.
    fn name_after(&self, inner: PortId) -> Name {
        let port = &self.design.ports[inner];
        format!("{}_{}", self.design.model.instances[port.instance].name, port.name).into()
    }

    /// A port like those inside it. It is an output if one of them is.
    fn add_port(&mut self, part: usize, name: &Name, span: Span, inner: &[PortId]) -> PortId {
        let is_output = |port: &&PortId| matches!(self.design.ports[**port].kind, PortKind::Output { .. });
        let like = self.design.ports[*inner.iter().find(is_output).unwrap_or(&inner[0])].kind.clone();
        let instance = self.instances[part];
        let mut copy = |original: VarId, field: Option<&Name>| {
            let name = field.map_or(name.clone(), |field| format!("{name}.{field}").into());
            let Variable { ty, role, unit, nominal, .. } = self.design.model.variables[original];
            let kind = if ty == Type::Real { Kind::Continuous } else { Kind::Discrete };
            self.design.model.variables.push(Variable {
                ty,
                role,
                unit,
                nominal,
                ..Variable::new(name, instance, kind, span)
            })
        };
        let kind = match like {
            PortKind::Input { ty, variable } => PortKind::Input { ty, variable: copy(variable, None) },
            PortKind::Output { ty, variable } => PortKind::Output { ty, variable: copy(variable, None) },
            PortKind::Power { ty, pairs } => {
                let fields = pairs.iter().zip(&self.design.port_types[ty].pairs);
                PortKind::Power {
                    ty,
                    pairs: fields.map(|(&(e, f), names)| (copy(e, Some(&names.0)), copy(f, Some(&names.1)))).collect(),
                }
            }
        };
        self.design.ports.push(Port { name: name.clone(), instance, kind, span })
    }

    /// Wires each source of a signal to each sink, and power ports to the first. The rules judge whether they fit.
    fn join(&mut self, inner: &[PortId], own: &[PortId], origin: Origin) {
        let ports = &self.design.ports;
        let is_source = |&port: &PortId| {
            matches!(
                (&ports[port].kind, own.contains(&port)),
                (PortKind::Output { .. }, false) | (PortKind::Input { .. }, true)
            )
        };
        let (mut sources, mut sinks): (Vec<PortId>, Vec<PortId>) =
            inner.iter().chain(own).copied().partition(is_source);
        let is_power = sinks.first().is_some_and(|&port| matches!(ports[port].kind, PortKind::Power { .. }));
        let kind = if is_power { ConnectionKind::Power } else { ConnectionKind::Signal };
        if is_power {
            sources.push(sinks.remove(0));
        } else if sinks.is_empty() {
            sinks = sources.split_off(1);
        }
        // Two sources are enough for the rules to say that there is more than one.
        for &from in sources.iter().take(2) {
            self.design.connections.extend(sinks.iter().map(|&to| Connection { kind, from, to, origin }));
        }
    }
}

/// A power port of the root behind which this configuration has nothing. It passes flow only to the others of its net.
pub fn add_idle_ports(design: &mut Design, instance: InstanceId, ends: &[(Name, Span)], member: &MemberKind) {
    let MemberKind::Power(ty, units) = member else { return };
    let mut all: Vec<Vec<(VarId, VarId)>> = Vec::new();
    for (name, span) in ends {
        let mut variable = |field: &Name, unit: &Option<Name>, role| {
            let unit = unit
                .as_ref()
                .and_then(|symbol| Some(design.model.units.push(backplane_units::parse(symbol)?.to_unit(symbol))));
            let variable = Variable::new(format!("{name}.{field}").into(), instance, Kind::Continuous, *span);
            design.model.variables.push(Variable { role, unit, ..variable })
        };
        let pair = |((e, f), [of_e, of_f]): (&(Name, Name), &[Option<Name>; 2])| {
            (variable(e, of_e, Role::Effort(ty.domain)), variable(f, of_f, Role::Flow(ty.domain)))
        };
        all.push(ty.pairs.iter().zip(units).map(pair).collect());
        let kind = PortKind::Power { ty: design.port_type(ty.clone()), pairs: all[all.len() - 1].clone() };
        design.ports.push(Port { name: name.clone(), instance, kind, span: *span });
    }
    let (exprs, origin) = (&mut design.model.exprs, Origin { instance, span: ends[0].1 });
    for position in 0..ty.pairs.len() {
        let [efforts, flows] = [0, 1].map(|side| {
            all.iter().map(|pairs| exprs.var(<[VarId; 2]>::from(pairs[position])[side])).collect::<Vec<_>>()
        });
        let sides = efforts[1..].iter().map(|&effort| (efforts[0], effort)).chain([(exprs.sum(&flows), ExprId::ZERO)]);
        design.model.equations.extend(sides.map(|(lhs, rhs)| Equation {
            lhs,
            rhs,
            form: Form::Connection,
            mode: None,
            origin,
        }));
    }
}
