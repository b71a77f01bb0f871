//! Arithmetic on scalars, and what is known of an expression before the run.
//!
//! Parameters stay symbolic in arithmetic. A relation or a rounding of parameters is decided at once, since the shape
//! of the model may depend on it.

use std::sync::Arc;

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Kind, Model, Node, RoutineId, Switch, Unary, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::term::Program;
use super::{Num, Ty, Value};
use crate::fault::{Res, mismatch};

#[derive(Default)]
pub struct Symbols {
    pub model: Model,
    pub program: Arc<Program>,
    /// By their function and what is known of its arguments.
    pub(super) routines: FxHashMap<Vec<u64>, RoutineId>,
    /// See [`CLOSED_RELATIONS`](crate::syntax::ast::CLOSED_RELATIONS).
    pub closed_relations: bool,
    facts: Vec<Fact>,
    /// The parameters whose values are being worked out.
    open: FxHashSet<VarId>,
}

#[derive(Clone, Copy, PartialEq)]
enum Fact {
    /// Not asked yet, or it reads a parameter that has no value yet.
    Pending,
    Value(f64),
    Varies,
}

impl Symbols {
    pub fn new(model: Model, program: Arc<Program>) -> Self {
        Self { model, program, ..Self::default() }
    }

    pub fn expr(&mut self, ty: Ty, number: Num) -> ExprId {
        match number {
            Num::Symbolic(e) => e,
            Num::Known(value) if ty == Ty::Boolean => Exprs::boolean(value != 0.0),
            Num::Known(value) => self.model.exprs.number(value),
        }
    }

    pub fn real(&mut self, number: Num) -> ExprId {
        self.expr(Ty::Real, number)
    }

    pub fn truth(&mut self, number: Num) -> ExprId {
        self.expr(Ty::Boolean, number)
    }

    pub fn num(&self, e: ExprId) -> Num {
        self.model.exprs.literal(e).map_or(Num::Symbolic(e), Num::Known)
    }

    pub fn node(&mut self, node: Node) -> Num {
        let e = self.model.exprs.make(node);
        self.num(e)
    }

    /// The variable that a scalar is, if it is one.
    pub fn variable(&self, number: Num) -> Option<VarId> {
        let Num::Symbolic(e) = number else { return None };
        if let Node::Var(id, 0) = self.model.exprs.node(e) { Some(id) } else { None }
    }

    /// The value of a constant, or of an expression of parameters.
    pub fn value(&mut self, number: Num) -> Option<f64> {
        match number {
            Num::Known(value) => Some(value),
            Num::Symbolic(e) => {
                if let Fact::Value(value) = self.fact(e) {
                    Some(value)
                } else {
                    None
                }
            }
        }
    }

    /// Known, if it can be.
    pub fn settle(&mut self, number: Num) -> Num {
        self.value(number).map_or(number, Num::Known)
    }

    pub fn settled(&mut self, value: &Value) -> Res<Value> {
        if value.is_known() { Ok(value.clone()) } else { value.map_scalars(&mut |_, number| Ok(self.settle(number))) }
    }

    fn fact(&mut self, e: ExprId) -> Fact {
        if let Some(&fact) = self.facts.get(e.0 as usize).filter(|fact| **fact != Fact::Pending) {
            return fact;
        }
        let fact = self.new_fact(e);
        self.facts.resize(self.model.exprs.count(), Fact::Pending);
        self.facts[e.0 as usize] = fact;
        fact
    }

    fn new_fact(&mut self, e: ExprId) -> Fact {
        let exprs = &self.model.exprs;
        match (exprs.literal(e), exprs.node(e)) {
            (Some(value), _) => Fact::Value(value),
            (_, Node::Var(id, 0)) if self.model.variables[id].kind == Kind::Parameter => {
                let Some(start) = self.model.variables[id].start.filter(|_| self.open.insert(id)) else {
                    return Fact::Pending;
                };
                let fact = self.fact(start);
                self.open.remove(&id);
                fact
            }
            _ if exprs.depth(e) == 0 => Fact::Varies,
            _ => {
                let mut values = smallvec::SmallVec::<[f64; 4]>::new();
                for operand in exprs.operands(e) {
                    match self.fact(operand) {
                        Fact::Value(value) => values.push(value),
                        other => return other,
                    }
                }
                Fact::Value(self.model.exprs.apply(e, &values))
            }
        }
    }

    /// Whether it can change during a run.
    pub fn varies(&self, number: Num) -> bool {
        let Num::Symbolic(e) = number else { return false };
        self.model.exprs.any(e, |_, node| match node {
            Node::Var(id, _) | Node::Pre(id) => !self.model.variables[id].kind.is_parameter(),
            _ => matches!(node, Node::Time | Node::Tick(_) | Node::Initial | Node::Terminal),
        })
    }

    pub fn unary(&mut self, op: Unary, a: Num) -> Num {
        match a {
            Num::Known(value) => Num::Known(op.apply(value)),
            Num::Symbolic(e) => self.node(Node::Unary(op, e)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Num, b: Num) -> Num {
        if let (Num::Known(a), Num::Known(b)) = (a, b) {
            return Num::Known(op.apply(a, b));
        }
        let ty = if matches!(op, Binary::And | Binary::Or) { Ty::Boolean } else { Ty::Real };
        let (a, b) = (self.expr(ty, a), self.expr(ty, b));
        self.node(Node::Binary(op, a, b))
    }

    pub fn not(&mut self, a: Num) -> Num {
        self.unary(Unary::Not, a)
    }

    pub fn and(&mut self, a: Num, b: Num) -> Num {
        self.binary(Binary::And, a, b)
    }

    pub fn or(&mut self, a: Num, b: Num) -> Num {
        self.binary(Binary::Or, a, b)
    }

    /// A located `a <= b` is `not (a > b)`, so that relations that exclude each other do so at an instant too.
    pub fn compare(&mut self, op: Cmp, switch: Switch, a: Num, b: Num) -> Num {
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return Num::Known(op.holds(a, b).into());
        }
        let (a, b) = (self.real(a), self.real(b));
        let opposite = match (op, switch) {
            (Cmp::Le, Switch::Located) if !self.closed_relations => Cmp::Gt,
            (Cmp::Ge, Switch::Located) if !self.closed_relations => Cmp::Lt,
            (Cmp::Eq | Cmp::Ne, _) => return self.node(Node::Compare(op, Switch::Literal, a, b)),
            _ => return self.node(Node::Compare(op, switch, a, b)),
        };
        let opposite = self.node(Node::Compare(opposite, switch, a, b));
        self.not(opposite)
    }

    pub fn floor(&mut self, switch: Switch, a: Num) -> Num {
        match self.settle(a) {
            Num::Known(value) => Num::Known(value.floor()),
            Num::Symbolic(e) => self.node(Node::Floor(switch, e)),
        }
    }

    pub fn select(&mut self, ty: Ty, condition: Num, a: Num, b: Num) -> Num {
        match condition {
            Num::Known(holds) => {
                if holds != 0.0 {
                    a
                } else {
                    b
                }
            }
            _ if a == b => a,
            _ if ty == Ty::Boolean && (a, b) == (Num::TRUE, Num::FALSE) => condition,
            Num::Symbolic(condition) => {
                let (a, b) = (self.expr(ty, a), self.expr(ty, b));
                self.node(Node::If(condition, a, b))
            }
        }
    }

    /// One value or the other, scalar by scalar.
    pub fn choose(&mut self, condition: Num, a: &Value, b: &Value) -> Res<Value> {
        let mut all = |a: &[Value], b: &[Value]| -> Res<Vec<Value>> {
            a.iter().zip(b).map(|(a, b)| self.choose(condition, a, b)).collect()
        };
        Ok(match (a, b) {
            (Value::Unset, only) | (only, Value::Unset) => only.clone(),
            (Value::Array(x), Value::Array(y)) if Arc::ptr_eq(x, y) => a.clone(),
            (Value::Record(x), Value::Record(y)) if Arc::ptr_eq(x, y) => a.clone(),
            (Value::Object(x), Value::Object(y)) if Arc::ptr_eq(x, y) => a.clone(),
            (Value::Function(x), Value::Function(y)) if Arc::ptr_eq(x, y) => a.clone(),
            (Value::Text(x), Value::Text(y)) if x == y => a.clone(),
            (Value::Array(x), Value::Array(y)) if x.dims == y.dims => Value::array(&x.dims, all(&x.items, &y.items)?),
            (Value::Record(x), Value::Record(_)) => {
                let others = x.ty.fields.iter().map(|name| b.field(name)).collect::<Res<Vec<_>>>()?;
                Value::Record(Arc::new(super::Record { ty: x.ty.clone(), fields: all(&x.fields, &others)? }))
            }
            (Value::Scalar(first, x), Value::Scalar(second, y)) => {
                let ty = first.join(*second)?;
                Value::Scalar(ty, self.select(ty, condition, *x, *y))
            }
            _ if std::mem::discriminant(a) == std::mem::discriminant(b) => {
                let choice = format!("a choice during the run between {} and {}", a.described(), b.described());
                return crate::fault::unsupported(choice);
            }
            _ => return mismatch(format!("one branch gives {}, and the other {}", a.described(), b.described())),
        })
    }
}
