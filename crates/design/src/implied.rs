//! The wires that a design does not list, because its front end has made equations of them already.

use std::collections::HashSet;

use backplane_ir::{Form, InstanceId, Model, Role, VarId};

use crate::{Connection, ConnectionKind, PortId};

/// The port that a variable belongs to.
#[derive(Clone, Copy)]
pub struct Owner {
    pub port: PortId,
    pub instance: InstanceId,
    /// `Input` or `Output` for a signal, and any other for power.
    pub role: Role,
}

/// A wire for each two ports whose variables a connection equates, unless both come before `first`.
pub fn wires(model: &Model, first: PortId, owner: impl Fn(VarId) -> Option<Owner>) -> Vec<Connection> {
    let mut seen = HashSet::new();
    let equalities = model.equations.iter().filter(|equation| equation.form == Form::Connection);
    let wires = equalities.filter_map(|equation| {
        let (a, b) = (owner(model.exprs.variable_of(equation.lhs)?)?, owner(model.exprs.variable_of(equation.rhs)?)?);
        let is_own = a.instance == equation.origin.instance;
        let (kind, is_forward) = match a.role {
            Role::Input => (ConnectionKind::Signal, is_own),
            Role::Output => (ConnectionKind::Signal, !is_own),
            _ => (ConnectionKind::Power, true),
        };
        let (from, to) = if is_forward { (a.port, b.port) } else { (b.port, a.port) };
        let is_new = from.max(to) >= first && seen.insert((from, to));
        is_new.then_some(Connection { kind, from, to, origin: equation.origin })
    });
    wires.collect()
}
