//! A front end with one class, which uses each part of the interface as a real one would.
//!
//! `Toy.Chain` is `n` resistors `cell[1]`…`cell[n]` in series between `p` and `q`, each with a resistance `R` that the
//! input `gain` scales. With `sensed` it has an output `current`. `"strict.toy"` is the same but wants every pin
//! wired, and `Toy.Odd` measures its flows in the wrong unit.

use std::rc::Rc;

use backplane_design::foreign::*;
use backplane_design::{Design, Formalism, Port, PortKind, PortType, SignalType};
use backplane_ir::{
    Diagnostic, Domain, Enumeration, Equation, ExprId, Form, Instance, InstanceId, Kind, Name, Origin, Role, Source,
    Sources, Span, Type, VarId, Variable,
};

pub struct Toys;

struct Chain {
    flow_unit: &'static str,
    unconnected: Unconnected,
    span: Span,
}

impl Importer for Toys {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        let (flow_unit, unconnected) = match import {
            Import::Class("Toy.Chain" | "Toy.Deep.Chain") => ("A", Unconnected::CarriesNoFlow),
            Import::Class("Toy.Odd") => ("kg/s", Unconnected::CarriesNoFlow),
            Import::File { from: "model.bp", path: "strict.toy" } => ("A", Unconnected::Dangles),
            Import::Class(name) if name.starts_with("Toy.") => {
                return Some(Err(vec![Diagnostic::error("import", format!("there is no toy `{name}`"))]));
            }
            _ => return None,
        };
        let file = sources.add(Source { name: "chain.toy".into(), text: "chain".into(), library: true });
        Some(Ok(Rc::new(Chain { flow_unit, unconnected, span: Span { file, start: 0, end: 5 } })))
    }
}

impl Chain {
    fn pin(&self) -> PortType {
        let pairs = vec![("u".into(), "j".into())];
        PortType { name: "Terminal".into(), domain: Some(Domain::Electrical), pairs, span: self.span }
    }

    fn variable(&self, design: &mut Design, owner: InstanceId, name: &str, unit: &str, role: Role) -> (VarId, ExprId) {
        let unit = backplane_units::parse(unit).map(|parsed| design.model.units.push(parsed.to_unit(unit)));
        let variable = Variable { unit, role, ..Variable::new(name.into(), owner, Kind::Continuous, self.span) };
        let id = design.model.variables.push(variable);
        (id, design.model.exprs.var(id))
    }

    fn equate(&self, design: &mut Design, instance: InstanceId, lhs: ExprId, rhs: ExprId) {
        let origin = Origin { instance, span: self.span };
        design.model.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin });
    }

    fn add_pin(&self, design: &mut Design, instance: InstanceId, name: &str) -> [ExprId; 2] {
        let domain = Some(Domain::Electrical);
        let effort = self.variable(design, instance, &format!("{name}.u"), "V", Role::Effort(domain));
        let flow = self.variable(design, instance, &format!("{name}.j"), self.flow_unit, Role::Flow(domain));
        let kind = PortKind::Power { ty: design.port_type(self.pin()), pairs: vec![(effort.0, flow.0)] };
        design.ports.push(Port { name: name.into(), instance, kind, span: self.span });
        [effort.1, flow.1]
    }

    fn add_signal(
        &self,
        design: &mut Design,
        instance: InstanceId,
        name: &str,
        unit: &str,
        role: Role,
    ) -> (VarId, ExprId) {
        let (variable, expr) = self.variable(design, instance, name, unit, role);
        let dimension = backplane_units::parse(unit).map(|unit| unit.dimension);
        let ty = SignalType { label: unit.into(), ty: Type::Real, dimension, resource: None };
        let kind =
            if role == Role::Input { PortKind::Input { ty, variable } } else { PortKind::Output { ty, variable } };
        design.ports.push(Port { name: name.into(), instance, kind, span: self.span });
        (variable, expr)
    }

    /// Returns the voltage across it.
    fn add_cell(
        &self,
        design: &mut Design,
        parent: InstanceId,
        name: &str,
        resistance: ExprId,
        flow: ExprId,
    ) -> ExprId {
        let cell =
            Instance { name: name.into(), parent: Some(parent), definition: "Cell".into(), span: self.span, doc: None };
        let cell = design.model.instances.push(cell);
        design.formalisms.push(Formalism::Component);
        let (parameter, factor) = self.variable(design, cell, "R", "Ohm", Role::Local);
        (design.model.variables[parameter].kind, design.model.variables[parameter].start) =
            (Kind::Parameter, Some(resistance));
        let ((_, drop), law) =
            (self.variable(design, cell, "drop", "V", Role::Local), design.model.exprs.mul(factor, flow));
        self.equate(design, cell, drop, law);
        drop
    }
}

impl ForeignClass for Chain {
    fn members(&self, within: &[Name], _: &mut Sources) -> Outcome<Vec<Member>> {
        let real = |unit: &str| Scalar::Real(Some(unit.into()));
        let pin = || MemberKind::Power(self.pin(), vec![[Some("V".into()), Some(self.flow_unit.into())]]);
        let polarity = Enumeration { name: "Polarity".into(), values: vec!["Forward".into(), "Reverse".into()] };
        let members = match within {
            [] => vec![
                ("n", 0, MemberKind::Parameter(Scalar::Int)),
                ("R", 1, MemberKind::Parameter(real("kOhm"))),
                ("sensed", 0, MemberKind::Parameter(Scalar::Bool)),
                ("polarity", 0, MemberKind::Parameter(Scalar::Enum(polarity))),
                ("gain", 0, MemberKind::Input(Scalar::Real(None))),
                ("current", 0, MemberKind::Output(real("A"))),
                ("p", 0, pin()),
                ("q", 0, pin()),
                ("cell", 1, MemberKind::Group),
            ],
            _ => vec![("R", 0, MemberKind::Parameter(real("Ohm"))), ("drop", 0, MemberKind::Variable(real("V")))],
        };
        Ok(members
            .into_iter()
            .map(|(name, rank, kind)| Member { name: name.into(), rank, kind, span: self.span })
            .collect())
    }

    fn instantiate(
        &self,
        id: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        _: &mut Sources,
    ) -> Outcome<Unconnected> {
        let given = |path: &str, element: usize| {
            let value = &arguments.iter().find(|argument| *argument.path == *path)?.value;
            let value = if let Given::List(items) = value { items.get(element)? } else { value };
            if let Given::One { expr, value } = *value { Some((expr, value)) } else { None }
        };
        let number = |path: &str, default: f64| given(path, 0).map_or(default, |(_, value)| value);
        let ([plus, inflow], [minus, outflow]) = (self.add_pin(design, id, "p"), self.add_pin(design, id, "q"));
        let (input, gain) = self.add_signal(design, id, "gain", "", Role::Input);
        design.model.variables[input].start = Some(given("gain", 0).map_or(ExprId::ONE, |(expr, _)| expr));
        let (scaled, mut drops) = (design.model.exprs.mul(gain, inflow), Vec::new());
        for index in 0..number("n", 1.0) as usize {
            let name = format!("cell[{}]", index + 1);
            let resistance = given(&format!("{name}.R"), 0).or(given("R", index));
            let (resistance, _) =
                resistance.ok_or(vec![Diagnostic::error("missing-value", format!("`{name}` has no `R`"))])?;
            drops.push(self.add_cell(design, id, &name, resistance, scaled));
        }
        let exprs = &mut design.model.exprs;
        let (across, total, back) = (exprs.sub(plus, minus), exprs.sum(&drops), exprs.neg(outflow));
        self.equate(design, id, across, total);
        self.equate(design, id, inflow, back);
        if number("sensed", 0.0) != 0.0 {
            let (_, current) = self.add_signal(design, id, "current", "A", Role::Output);
            self.equate(design, id, current, if number("polarity", 0.0) == 0.0 { inflow } else { outflow });
        }
        Ok(self.unconnected)
    }
}
