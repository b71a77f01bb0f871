//! Constructors that simplify: `x * 1` is `x`, `a + -b` is `a - b`, `if true then a else b` is `a`.
//!
//! Arithmetic on literals is folded only where it is exact, so `5 / 9` stays a quotient for exact verification.

use super::{Binary, Cmp, ExprId, Exprs, Node, Switch, Unary};
use crate::VarId;

const ZERO: ExprId = ExprId::ZERO;
const ONE: ExprId = ExprId::ONE;

fn is_whole(x: f64) -> bool {
    x.fract() == 0.0 && x.abs() < 9e15
}

impl Exprs {
    /// Adds a node, simplified.
    pub fn make(&mut self, node: Node) -> ExprId {
        let simpler = match node {
            Node::Unary(op, a) => self.simplify_unary(op, a),
            Node::Binary(op, a, b) => self.simplify_binary(op, a, b),
            Node::Compare(op, _, a, b) => {
                self.literal(a).zip(self.literal(b)).map(|(a, b)| Self::boolean(op.holds(a, b)))
            }
            Node::Floor(_, a) => self.literal(a).map(|a| self.number(a.floor())),
            Node::If(_, a, b) | Node::Homotopy(a, b) if a == b => Some(a),
            Node::If(condition, a, b) => self.literal(condition).map(|holds| if holds != 0.0 { a } else { b }),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.intern(node))
    }

    fn simplify_unary(&mut self, op: Unary, a: ExprId) -> Option<ExprId> {
        match (op, self.node(a), self.literal(a)) {
            (Unary::Not, _, Some(x)) => Some(Self::boolean(x == 0.0)),
            (Unary::Neg | Unary::Abs, _, Some(x)) => Some(self.number(op.apply(x))),
            (_, _, Some(x)) if (x == 0.0 || x == 1.0) && is_whole(op.apply(x)) => Some(self.number(op.apply(x))),
            (Unary::Neg | Unary::Not, Node::Unary(inner, x), _) if inner == op => Some(x),
            (Unary::Neg, Node::Binary(Binary::Sub, x, y), _) => Some(self.sub(y, x)),
            _ => None,
        }
    }

    fn negated(&self, e: ExprId) -> Option<ExprId> {
        match self.node(e) {
            Node::Unary(Unary::Neg, inner) => Some(inner),
            _ => None,
        }
    }

    fn simplify_binary(&mut self, op: Binary, a: ExprId, b: ExprId) -> Option<ExprId> {
        use Binary::*;
        let (x, y) = (self.literal(a), self.literal(b));
        if let (Some(x), Some(y)) = (x, y) {
            let value = op.apply(x, y);
            match op {
                And | Or => return Some(Self::boolean(value != 0.0)),
                Min | Max => return Some(self.number(value)),
                _ if is_whole(x) && is_whole(y) && is_whole(value) => return Some(self.number(value)),
                _ => {}
            }
        }
        let (minus_a, minus_b) = (self.negated(a), self.negated(b));
        Some(match op {
            Add if a == ZERO => b,
            Add | Sub if b == ZERO => a,
            Sub if a == ZERO => self.neg(b),
            Sub if a == b => ZERO,
            Add if minus_b.is_some() => self.sub(a, minus_b?),
            Add if minus_a.is_some() => self.sub(b, minus_a?),
            Sub if minus_b.is_some() => self.add(a, minus_b?),
            Mul if a == ZERO || b == ZERO => ZERO,
            Div if a == ZERO && b != ZERO => ZERO,
            Mul if a == ONE => b,
            Mul | Div | Pow if b == ONE => a,
            Mul if x == Some(-1.0) => self.neg(b),
            Mul | Div if y == Some(-1.0) => self.neg(a),
            Mul | Div if minus_a.is_some() || minus_b.is_some() => {
                let bare = self.binary(op, minus_a.unwrap_or(a), minus_b.unwrap_or(b));
                if minus_a.is_some() == minus_b.is_some() { bare } else { self.neg(bare) }
            }
            Pow if b == ZERO => ONE,
            Min | Max | And | Or if a == b => a,
            And if x.is_some() => {
                if x? != 0.0 {
                    b
                } else {
                    a
                }
            }
            And if y.is_some() => {
                if y? != 0.0 {
                    a
                } else {
                    b
                }
            }
            Or if x.is_some() => {
                if x? != 0.0 {
                    a
                } else {
                    b
                }
            }
            Or if y.is_some() => {
                if y? != 0.0 {
                    b
                } else {
                    a
                }
            }
            _ => return None,
        })
    }

    pub fn number(&mut self, value: f64) -> ExprId {
        // Adding zero turns -0 into 0.
        self.intern(Node::Number((value + 0.0).to_bits()))
    }

    pub fn boolean(value: bool) -> ExprId {
        if value { ExprId::TRUE } else { ExprId::FALSE }
    }

    pub fn var(&mut self, variable: VarId) -> ExprId {
        self.intern(Node::Var(variable, 0))
    }

    pub fn der(&mut self, variable: VarId, order: u8) -> ExprId {
        self.intern(Node::Var(variable, order))
    }

    pub fn pre(&mut self, variable: VarId) -> ExprId {
        self.intern(Node::Pre(variable))
    }

    pub fn unary(&mut self, op: Unary, a: ExprId) -> ExprId {
        self.make(Node::Unary(op, a))
    }

    pub fn binary(&mut self, op: Binary, a: ExprId, b: ExprId) -> ExprId {
        self.make(Node::Binary(op, a, b))
    }

    pub fn neg(&mut self, a: ExprId) -> ExprId {
        self.unary(Unary::Neg, a)
    }

    pub fn not(&mut self, a: ExprId) -> ExprId {
        self.unary(Unary::Not, a)
    }

    pub fn add(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.binary(Binary::Div, a, b)
    }

    pub fn and(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.binary(Binary::And, a, b)
    }

    pub fn or(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.binary(Binary::Or, a, b)
    }

    pub fn compare(&mut self, op: Cmp, switch: Switch, a: ExprId, b: ExprId) -> ExprId {
        self.make(Node::Compare(op, switch, a, b))
    }

    pub fn select(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId) -> ExprId {
        self.make(Node::If(condition, then, otherwise))
    }

    pub fn floor(&mut self, switch: Switch, a: ExprId) -> ExprId {
        self.make(Node::Floor(switch, a))
    }

    pub fn ceil(&mut self, switch: Switch, a: ExprId) -> ExprId {
        let mirrored = self.neg(a);
        let floor = self.floor(switch, mirrored);
        self.neg(floor)
    }

    /// `a - floor(a / b) * b`, which has the sign of `b`.
    pub fn modulo(&mut self, switch: Switch, a: ExprId, b: ExprId) -> ExprId {
        let quotient = self.div(a, b);
        let whole = self.floor(switch, quotient);
        let multiple = self.mul(whole, b);
        self.sub(a, multiple)
    }

    pub fn sign(&mut self, switch: Switch, a: ExprId) -> ExprId {
        let (positive, negative) = (self.compare(Cmp::Gt, switch, a, ZERO), self.compare(Cmp::Lt, switch, a, ZERO));
        let minus_one = self.number(-1.0);
        let otherwise = self.select(negative, minus_one, ZERO);
        self.select(positive, ONE, otherwise)
    }

    /// Joins any number of operands in a tree of logarithmic depth. `None` if there are none.
    pub fn fold(&mut self, op: Binary, operands: &[ExprId]) -> Option<ExprId> {
        if operands.len() <= 8 {
            return operands.iter().copied().reduce(|a, b| self.binary(op, a, b));
        }
        let (left, right) = operands.split_at(operands.len() / 2);
        let (left, right) = (self.fold(op, left)?, self.fold(op, right)?);
        Some(self.binary(op, left, right))
    }

    pub fn sum(&mut self, terms: &[ExprId]) -> ExprId {
        self.fold(Binary::Add, terms).unwrap_or(ZERO)
    }
}
