//! An FMU as a part: chooses its interface, and declares its variables and ports.

use std::sync::Arc;

use backplane_design::foreign::{Argument, ForeignClass, Member, Outcome, Scalar, Unconnected};
use backplane_design::{Design, Port, PortKind, SignalType};
use backplane_ir::{self as ir, Diagnostic, ExprId, Exprs, InstanceId, Kind, Name, Origin, Role, Sources, Type, VarId};
use rustc_hash::FxHashMap;

use crate::Res;
use crate::calls::Plan;
use crate::description::{Causality, Description, Interface, Variable};
use crate::mapping::Mapping;
use crate::measure::Measure;
use crate::members::{STEP, element_names, members, scalar, spread};
use crate::package::Package;

pub struct Class(pub Arc<Package>);

impl ForeignClass for Class {
    fn members(&self, within: &[Name], _: &mut Sources) -> Outcome<Vec<Member>> {
        Ok(members(&self.0.description, within))
    }

    fn instantiate(
        &self,
        instance: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        _: &mut Sources,
    ) -> Outcome<Unconnected> {
        self.build(instance, arguments, design).map(|()| Unconnected::Dangles).map_err(|error| vec![*error])
    }
}

impl Class {
    fn build(&self, instance: InstanceId, arguments: &[Argument], design: &mut Design) -> Res<()> {
        let description = &self.0.description;
        let given = spread(description, arguments)?;
        let (interface, step) = choose(description, given.get(STEP).copied(), &mut design.model.exprs)?;
        let binary = self.0.binary(interface)?;
        if instance == InstanceId::ROOT {
            let root = &mut design.model.instances[instance];
            (root.definition, root.span) = (description.name.clone(), description.span);
            design.model.experiment = description.experiment.clone();
        }
        let origin = Origin { instance, span: design.model.instances[instance].span };
        let step = step.map(|value| {
            let unit = Measure::new("s", None, false).unit.map(|unit| design.model.units.push(unit));
            let parameter = ir::Variable::new(STEP.into(), instance, Kind::Parameter, interface.span);
            design.model.variables.push(ir::Variable { unit, start: Some(value), ..parameter })
        });
        let mut declarer = Declarer { design, instance, given, is_stepped: step.is_some() };
        let ids: Vec<Vec<VarId>> = description.variables.iter().map(|variable| declarer.declare(variable)).collect();
        let is_set = |variable: &Variable| match variable.causality {
            Causality::Parameter => true,
            Causality::Input => false,
            _ => element_names(variable).any(|name| declarer.given.contains_key(&name)),
        };
        let set = (0..ids.len()).filter(|&at| is_set(&description.variables[at])).collect();
        let path = design.model.instance_path(instance);
        let plan = Plan::new(self.0.clone(), interface.clone(), binary, step.is_some(), (path, origin.span), set);
        Mapping::write(&mut design.model, origin, plan, &ids, step);
        Ok(())
    }
}

/// The interface, with its communication step if it is co-simulation.
fn choose<'a>(of: &'a Description, step: Option<ExprId>, exprs: &mut Exprs) -> Res<(&'a Interface, Option<ExprId>)> {
    match (&of.exchange, &of.cosimulation, step) {
        (_, Some(interface), Some(_)) => Ok((interface, step)),
        (Some(interface), ..) => Ok((interface, None)),
        (None, interface, _) => {
            let proposed = interface.as_ref().and_then(|it| Some((it, of.experiment.interval.or(it.internal_step)?)));
            proposed.map(|(interface, step)| (interface, Some(exprs.number(step)))).ok_or_else(|| {
                let message = format!("`{}` is for co-simulation, and proposes no step", of.name);
                let hint = format!("give the part `{STEP} = 10 ms`, or use `--set {STEP}=10ms`");
                Diagnostic::error("missing-value", message).hint(hint).into()
            })
        }
    }
}

struct Declarer<'a> {
    design: &'a mut Design,
    instance: InstanceId,
    given: FxHashMap<String, ExprId>,
    /// In co-simulation, all that the FMU computes is held between steps.
    is_stepped: bool,
}

impl Declarer<'_> {
    fn declare(&mut self, of: &Variable) -> Vec<VarId> {
        let signal = signal_type(of);
        let unit = of.measure.unit.clone().map(|unit| self.design.model.units.push(unit));
        let (kind, role) = match (of.causality, of.continuous && !self.is_stepped) {
            (Causality::Parameter, _) => (Kind::Parameter, Role::Local),
            (Causality::Input, _) => (Kind::Continuous, Role::Input),
            (Causality::Output, moves) => (if moves { Kind::Continuous } else { Kind::Assigned }, Role::Output),
            (Causality::Local, moves) => (if moves { Kind::Continuous } else { Kind::Assigned }, Role::Local),
        };
        let declare = |(name, &start): (String, &f64)| {
            let model = &mut self.design.model;
            let own = if signal.ty == Type::Bool { Exprs::boolean(start != 0.0) } else { model.exprs.number(start) };
            let start = (of.settable || role == Role::Input).then(|| self.given.get(&name).copied().unwrap_or(own));
            let plain = ir::Variable::new(name.into(), self.instance, kind, of.span);
            let (name, ty, doc) = (plain.name.clone(), signal.ty, of.doc.clone());
            let variable =
                model.variables.push(ir::Variable { ty, role, unit, start, nominal: of.nominal, doc, ..plain });
            let port = match role {
                Role::Input => Some(PortKind::Input { ty: signal.clone(), variable }),
                Role::Output => Some(PortKind::Output { ty: signal.clone(), variable }),
                _ => None,
            };
            if let Some(kind) = port {
                self.design.ports.push(Port { name, instance: self.instance, kind, span: of.span });
            }
            variable
        };
        element_names(of).zip(&of.start).map(declare).collect()
    }
}

fn signal_type(variable: &Variable) -> SignalType {
    let dimension = variable.measure.unit.as_ref().map(|unit| unit.dimension);
    match scalar(variable) {
        Scalar::Real(symbol) => SignalType { dimension, ..SignalType::foreign(Type::Real, symbol.zip(dimension)) },
        Scalar::Bool => SignalType::foreign(Type::Bool, None),
        _ => SignalType::foreign(Type::Int, None),
    }
}
