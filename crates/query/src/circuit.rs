//! The ports, wires, nets and signal paths of a design, in one form for all languages.
//!
//! A front end that maps its own connections leaves no ports and wires in the design. They are read back from the
//! roles of its variables and from its connection equations.

use backplane_design::implied::{self, Owner};
use backplane_design::{Connection, ConnectionKind, Design, PortKind};
use backplane_ir::{Domain, Form, Id, IdVec, InstanceId, Model, Name, Node, Origin, Role, Type, VarId};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Power,
    Input,
    Output,
}

pub struct Port {
    pub path: Name,
    pub name: Name,
    pub way: Way,
    pub ty: Name,
    pub domain: Option<Domain>,
    pub origin: Origin,
}

pub struct Wire {
    pub name: Name,
    pub kind: ConnectionKind,
    pub ends: [usize; 2],
    pub origin: Origin,
}

/// The ports of the design come first, and keep their numbers.
#[derive(Default)]
pub struct Circuit {
    pub ports: Vec<Port>,
    pub wires: Vec<Wire>,
    /// The port of each signal and each effort.
    owners: FxHashMap<VarId, usize>,
}

pub fn joined(part: &str, name: &str) -> Name {
    if part.is_empty() { name.into() } else { format!("{part}.{name}").into() }
}

impl Circuit {
    pub fn of(design: &Design, model: &Model, parts: &IdVec<InstanceId, Name>) -> Self {
        let mut circuit = Self::default();
        for (id, port) in design.ports.entries() {
            let (way, ty, domain, variables) = match &port.kind {
                PortKind::Power { ty, pairs } => {
                    let ty = &design.port_types[*ty];
                    (Way::Power, &ty.name, ty.domain, pairs.iter().map(|pair| pair.0).collect())
                }
                PortKind::Input { ty, variable } => (Way::Input, &ty.label, None, vec![*variable]),
                PortKind::Output { ty, variable } => (Way::Output, &ty.label, None, vec![*variable]),
            };
            circuit.owners.extend(variables.into_iter().map(|variable| (variable, id.index())));
            let (path, origin) =
                (joined(&parts[port.instance], &port.name), Origin { instance: port.instance, span: port.span });
            circuit.ports.push(Port { path, name: port.name.clone(), way, ty: ty.clone(), domain, origin });
        }
        circuit.read_back_ports(model, parts);
        let implied = implied::wires(model, design.ports.next_id(), |variable| circuit.owner(variable));
        let mut repeats = FxHashMap::default();
        for &Connection { kind, from, to, origin } in design.connections.iter().chain(&implied) {
            let ends = [from.index(), to.index()];
            let [from, to] = ends.map(|end| &circuit.ports[end].path);
            let name = format!("{from} {} {to}", if kind == ConnectionKind::Power { "--" } else { "->" });
            let name = match *repeats.entry((kind, ends)).and_modify(|count| *count += 1).or_insert(1) {
                1 => name,
                count => format!("{name} ({count})"),
            };
            circuit.wires.push(Wire { name: name.into(), kind, ends, origin });
        }
        circuit
    }

    fn read_back_ports(&mut self, model: &Model, parts: &IdVec<InstanceId, Name>) {
        let mut known: FxHashMap<Name, usize> = self.ports.iter().map(|port| port.path.clone()).zip(0..).collect();
        for (id, variable) in model.variables.entries() {
            let signal = || match (variable.ty, variable.unit) {
                (Type::Real, unit) => unit.map_or("real".into(), |unit| model.units[unit].symbol.clone()),
                (Type::Int, _) => "int".into(),
                (Type::Bool, _) => "bool".into(),
                (Type::Enum(id), _) => model.enumerations[id].name.clone(),
            };
            let (way, name, ty, domain) = match (variable.role, variable.name.rsplit_once('.')) {
                _ if variable.hidden || variable.kind.is_parameter() || self.owners.contains_key(&id) => continue,
                (Role::Effort(domain), Some((port, _))) => (Way::Power, port.into(), "connector".into(), domain),
                (Role::Input, _) => (Way::Input, variable.name.clone(), signal(), None),
                (Role::Output, _) => (Way::Output, variable.name.clone(), signal(), None),
                _ => continue,
            };
            let (path, origin) =
                (joined(&parts[variable.instance], &name), Origin { instance: variable.instance, span: variable.span });
            let port = *known.entry(path.clone()).or_insert_with(|| {
                self.ports.push(Port { path, name, way, ty, domain, origin });
                self.ports.len() - 1
            });
            self.owners.insert(id, port);
        }
    }

    fn owner(&self, variable: VarId) -> Option<Owner> {
        let &port = self.owners.get(&variable)?;
        let role = match self.ports[port].way {
            Way::Input => Role::Input,
            Way::Output => Role::Output,
            Way::Power => Role::Local,
        };
        Some(Owner { port: Id::new(port), instance: self.ports[port].origin.instance, role })
    }

    /// Each power port, with the first port of its net.
    pub fn nets(&self) -> Vec<[usize; 2]> {
        let (mut joined, mut firsts) = (UnionFind::new(self.ports.len()), FxHashMap::default());
        for wire in self.wires.iter().filter(|wire| wire.kind == ConnectionKind::Power) {
            joined.union(wire.ends[0], wire.ends[1]);
        }
        let power = (0..self.ports.len()).filter(|&port| self.ports[port].way == Way::Power);
        power.map(|port| [port, *firsts.entry(joined.find_mut(port)).or_insert(port)]).collect()
    }

    /// The steps of signals: wires, and the equations and updates by which a parent passes values to or from a part.
    pub fn drives(&self, design: &Design, model: &Model) -> Vec<[usize; 2]> {
        let wires = self.wires.iter().filter(|wire| wire.kind == ConnectionKind::Signal);
        let mut steps: Vec<[usize; 2]> = wires.map(|wire| wire.ends).collect();
        let equations = model.equations.iter().filter(|equation| equation.form == Form::Acausal);
        let equations = equations.filter_map(|e| Some((model.exprs.variable_of(e.lhs)?, e.rhs, e.origin)));
        let signal = |variable| self.owners.get(&variable).copied().filter(|&port| self.ports[port].way != Way::Power);
        for (target, value, origin) in design.updates.iter().map(|u| (u.target, u.value, u.origin)).chain(equations) {
            let is_own = |port: usize| self.ports[port].origin.instance == origin.instance;
            let Some(to) = signal(target).filter(|&to| (self.ports[to].way == Way::Output) == is_own(to)) else {
                continue;
            };
            model.exprs.visit(value, |_, node| {
                if let Node::Var(read, _) | Node::Pre(read) = node {
                    let from = signal(read).filter(|&from| from != to && !(is_own(from) && is_own(to)));
                    steps.extend(from.map(|from| [from, to]));
                }
                true
            });
        }
        steps
    }

    /// Each port that nothing drives, with every port that its signal reaches.
    pub fn feeds(&self, steps: &[[usize; 2]]) -> Vec<[usize; 2]> {
        let (mut next, mut driven) = (vec![Vec::new(); self.ports.len()], vec![false; self.ports.len()]);
        for &[from, to] in steps {
            next[from].push(to);
            driven[to] = true;
        }
        let (mut paths, mut reached_from) = (Vec::new(), vec![None; self.ports.len()]);
        for source in (0..self.ports.len()).filter(|&port| !driven[port]) {
            let mut pending = next[source].clone();
            while let Some(port) = pending.pop() {
                if reached_from[port].replace(source) != Some(source) {
                    paths.push([source, port]);
                    pending.extend(&next[port]);
                }
            }
        }
        paths
    }
}
