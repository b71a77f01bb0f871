//! Relations and `floor`, which must be read with care on their boundary.
//!
//! Acumen's steps always end a little beyond a boundary, and models count on it. So a value that has just reached one
//! is read as on the side that it is moving to, and stays there if it then comes to rest. Only `==` sees the boundary.

use backplane_ir::{Boundary, Cmp, ExprId, Exprs, Node, Span, Switch, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{World, mismatch};
use crate::Fallible;
use crate::value::{Number, Value};

/// Sides that are further apart than this share of their size have left the boundary since the engine last looked.
const NEAR: f64 = 1e-7;

#[derive(Clone, Debug, Default)]
pub struct Sides {
    boundaries: FxHashMap<ExprId, Boundary>,
    /// The guards that reached their boundary at this instant.
    reached: FxHashSet<ExprId>,
    /// The side that each guard on a boundary was last read as on.
    taken: FxHashMap<ExprId, f64>,
}

impl Sides {
    pub fn arrive(&mut self, reached: &[Boundary]) {
        self.reached = reached.iter().map(|boundary| boundary.guard).collect();
        self.boundaries = reached.iter().map(|&boundary| (boundary.guard, boundary)).collect();
    }

    pub fn update(&mut self, boundaries: &[Boundary]) {
        self.boundaries = boundaries.iter().map(|&boundary| (boundary.guard, boundary)).collect();
        self.taken.retain(|guard, _| self.boundaries.contains_key(guard));
        let moved = boundaries.iter().filter(|of| of.after != 0.0 && (of.has_left || self.reached.contains(&of.guard)));
        self.taken.extend(moved.map(|of| (of.guard, of.after)));
    }

    /// A value that was assigned is exactly where it was put.
    pub fn forget(&mut self, exprs: &Exprs, written: &FxHashSet<VarId>) {
        let is_written = |_, node| matches!(node, Node::Var(cell, _) if written.contains(&cell));
        self.taken.retain(|&guard, _| !exprs.any(guard, is_written));
    }

    pub fn floor(&self, guard: ExprId, value: f64) -> f64 {
        match self.boundaries.get(&guard).filter(|_| (value - value.round()).abs() <= NEAR * (1.0 + value.abs())) {
            Some(boundary) => value.round() + boundary.after.min(0.0),
            None => value.floor(),
        }
    }
}

impl World {
    pub(super) fn compare(&mut self, op: Cmp, a: &Value, b: &Value, span: Span) -> Fallible<bool> {
        let equal = match (a, b) {
            (Value::Number(a), Value::Number(b)) => return Ok(self.relate(op, *a, *b, span)),
            (Value::Number(_), other) | (other, _) if !matches!(op, Cmp::Eq | Cmp::Ne) => {
                return Err(mismatch(span, "a number", other));
            }
            (Value::Vector(a), Value::Vector(b)) if a.len() == b.len() => {
                let pairs = a.iter().zip(b).map(|(a, b)| self.compare(Cmp::Eq, a, b, span));
                pairs.collect::<Fallible<Vec<bool>>>()?.into_iter().all(|equal| equal)
            }
            (Value::Handle(a), Value::Handle(b)) => a == b,
            _ => a.scalar().is_some() && a.scalar() == b.scalar(),
        };
        Ok(equal == (op == Cmp::Eq))
    }

    pub(super) fn relate(&mut self, op: Cmp, a: Number, b: Number, span: Span) -> bool {
        if !self.is_located() || a.formula.or(b.formula).is_none() {
            return op.holds(a.now, b.now);
        }
        let (left, right) = (a.expr(&mut self.exprs), b.expr(&mut self.exprs));
        let guard = self.exprs.intern(Node::Compare(Cmp::Eq, Switch::Located, left, right));
        self.pass.guards.push((guard, span));
        let is_near = (a.now - b.now).abs() <= NEAR * (1.0 + a.now.abs() + b.now.abs());
        match self.sides.boundaries.get(&guard).filter(|_| is_near) {
            Some(boundary) if matches!(op, Cmp::Eq | Cmp::Ne) => boundary.has_left == (op == Cmp::Ne),
            Some(_) => op.holds(self.sides.taken.get(&guard).copied().unwrap_or(0.0), 0.0),
            None => op.holds(a.now, b.now),
        }
    }

    pub(super) fn floor(&mut self, x: Number, span: Span) -> Number {
        let Some(e) = x.formula else { return x.now.floor().into() };
        if !self.is_located() {
            return Number { now: x.now.floor(), formula: Some(self.exprs.floor(Switch::Literal, e)) };
        }
        let guard = self.exprs.intern(Node::Floor(Switch::Located, e));
        self.pass.guards.push((guard, span));
        Number { now: self.sides.floor(guard, x.now), formula: Some(guard) }
    }
}
