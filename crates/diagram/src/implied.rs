//! The ports and wires that a design does not list, because its front end has made equations of them already.
//!
//! A variable's role and name say which port it belongs to, and a connection's equation of two variables is a wire.

use std::borrow::Cow;

use backplane_design::implied::{Owner, wires};
use backplane_design::{Design, Port, PortId, PortKind, PortType, SignalType};
use backplane_ir::{Domain, InstanceId, Model, Name, Role, Span, VarId};
use rustc_hash::FxHashMap;

/// The unit of each domain's effort.
const DOMAINS: [(&str, Domain); 5] = [
    ("V", Domain::Electrical),
    ("rad", Domain::Rotational),
    ("m", Domain::Translational),
    ("K", Domain::Thermal),
    ("Pa", Domain::Hydraulic),
];

pub fn completed<'a>(design: &'a Design, model: &Model) -> Cow<'a, Design> {
    let mut port_of: FxHashMap<VarId, PortId> = FxHashMap::default();
    for (id, port) in design.ports.entries() {
        match &port.kind {
            PortKind::Power { pairs, .. } => {
                port_of.extend(pairs.iter().flat_map(|&(effort, flow)| [(effort, id), (flow, id)]))
            }
            PortKind::Input { variable, .. } | PortKind::Output { variable, .. } => _ = port_of.insert(*variable, id),
        }
    }
    let mut design = Cow::Borrowed(design);
    let listed = design.ports.next_id();
    for (instance, name, variables) in unlisted(model, &port_of) {
        let Some(kind) = kind(design.to_mut(), model, &variables) else { continue };
        let id = design.to_mut().ports.push(Port { name, instance, kind, span: model.variables[variables[0]].span });
        port_of.extend(variables.into_iter().map(|variable| (variable, id)));
    }
    let owner = |variable| {
        let &port = port_of.get(&variable)?;
        let role = match design.ports[port].kind {
            PortKind::Input { .. } => Role::Input,
            PortKind::Output { .. } => Role::Output,
            PortKind::Power { .. } => Role::Local,
        };
        Some(Owner { port, instance: design.ports[port].instance, role })
    };
    for wire in wires(model, listed, owner) {
        design.to_mut().connections.push(wire);
    }
    design
}

/// The variables that have a role in a port but no port, by the first step of their names.
fn unlisted(model: &Model, listed: &FxHashMap<VarId, PortId>) -> Vec<(InstanceId, Name, Vec<VarId>)> {
    let (mut ports, mut positions) = (Vec::new(), FxHashMap::default());
    for (id, variable) in model.variables.entries() {
        if variable.role != Role::Local
            && !variable.hidden
            && !variable.kind.is_parameter()
            && !listed.contains_key(&id)
        {
            let name = variable.name.split('.').next().unwrap_or_default();
            let position = *positions.entry((variable.instance, name)).or_insert(ports.len());
            ports.extend((position == ports.len()).then(|| (variable.instance, name.into(), Vec::new())));
            ports[position].2.push(id);
        }
    }
    ports
}

fn kind(design: &mut Design, model: &Model, variables: &[VarId]) -> Option<PortKind> {
    let unit = |id: VarId| model.variables[id].unit.map(|unit| model.units[unit].symbol.clone());
    if let &[variable] = variables {
        let (label, ty) = (unit(variable).unwrap_or_default(), model.variables[variable].ty);
        let ty = SignalType { label, ty, dimension: None, resource: None };
        return match model.variables[variable].role {
            Role::Input => Some(PortKind::Input { ty, variable }),
            Role::Output => Some(PortKind::Output { ty, variable }),
            _ => None,
        };
    }
    let (flows, efforts): (Vec<VarId>, Vec<VarId>) =
        variables.iter().partition(|&&id| matches!(model.variables[id].role, Role::Flow(_)));
    let effort = efforts.first().and_then(|&id| unit(id)).filter(|_| !flows.is_empty());
    let domain = DOMAINS.iter().find(|(symbol, _)| Some(*symbol) == effort.as_deref()).map(|&(_, domain)| domain);
    let ty = design.port_types.push(PortType { name: "connector".into(), domain, pairs: Vec::new(), span: Span::NONE });
    Some(PortKind::Power { ty, pairs: efforts.into_iter().zip(flows).collect() })
}
