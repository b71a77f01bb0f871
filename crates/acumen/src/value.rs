//! What expressions come to. A number is its present value and also, if that may change, its formula.

use backplane_ir::{Binary, ExprId, Exprs, Unary};

use crate::program::ClassId;
use crate::store::ObjectId;
use crate::syntax::ast::Symbol;

#[derive(Clone, Copy, Debug)]
pub struct Number {
    pub now: f64,
    pub formula: Option<ExprId>,
}

#[derive(Clone, Debug)]
pub enum Value {
    Number(Number),
    Truth(bool),
    Text(Symbol),
    Vector(Vec<Value>),
    Handle(Handle),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Handle {
    Object(ObjectId),
    Class(ClassId),
    Simulator,
    /// The parent of `Main`.
    Nothing,
}

impl From<f64> for Number {
    fn from(now: f64) -> Self {
        Self { now, formula: None }
    }
}

impl From<f64> for Value {
    fn from(now: f64) -> Self {
        Value::Number(now.into())
    }
}

impl Number {
    pub fn expr(self, exprs: &mut Exprs) -> ExprId {
        self.formula.unwrap_or_else(|| exprs.number(self.now))
    }

    pub fn unary(self, op: Unary, exprs: &mut Exprs) -> Self {
        Self { now: op.apply(self.now), formula: self.formula.map(|e| exprs.unary(op, e)) }
    }

    pub fn binary(self, op: Binary, other: Self, exprs: &mut Exprs) -> Self {
        let formula = self.formula.or(other.formula).map(|_| {
            let (a, b) = (self.expr(exprs), other.expr(exprs));
            exprs.binary(op, a, b)
        });
        Self { now: op.apply(self.now, other.now), formula }
    }

    /// Added from left to right, but with a formula of logarithmic depth.
    pub fn total(terms: &[Number], exprs: &mut Exprs) -> Self {
        let formula = terms.iter().any(|term| term.formula.is_some()).then(|| {
            let terms: Vec<ExprId> = terms.iter().map(|term| term.expr(exprs)).collect();
            exprs.sum(&terms)
        });
        Self { now: terms.iter().fold(0.0, |sum, term| sum + term.now), formula }
    }
}

impl Value {
    /// What it is, for a message.
    pub fn describe(&self) -> String {
        match self {
            Value::Number(_) => "a number".into(),
            Value::Truth(_) => "a Boolean".into(),
            Value::Text(_) => "a string".into(),
            Value::Vector(items) => format!("a vector of {}", items.len()),
            Value::Handle(Handle::Object(_)) => "an object".into(),
            Value::Handle(Handle::Class(_)) => "a class".into(),
            Value::Handle(Handle::Simulator) => "the simulator".into(),
            Value::Handle(Handle::Nothing) => "nothing".into(),
        }
    }

    /// Calls `visit` on all that is not a vector, in order.
    pub fn leaves(&self, visit: &mut impl FnMut(&Value)) {
        match self {
            Value::Vector(items) => items.iter().for_each(|item| item.leaves(visit)),
            leaf => visit(leaf),
        }
    }

    pub fn size(&self) -> usize {
        if let Value::Vector(items) = self { 1 + items.iter().map(Value::size).sum::<usize>() } else { 1 }
    }
}
