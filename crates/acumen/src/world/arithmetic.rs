//! The built-in functions and operators, on numbers and element by element.

use std::f64::consts::{LN_10, PI};

use backplane_ir::{Binary, Cmp, Diagnostic, ExprId, Span, Switch, Unary};

use super::evaluate::whole;
use super::{World, mismatch};
use crate::Fallible;
use crate::syntax::ast::{Bits, Function};
use crate::value::{Number, Value};

const MOST_ELEMENTS: usize = 1_000_000;

pub fn check_size(elements: usize, span: Span) -> Fallible<()> {
    if elements <= MOST_ELEMENTS {
        return Ok(());
    }
    Err(Diagnostic::error("limit", format!("a vector has more than {MOST_ELEMENTS} elements")).label(span, "").into())
}

pub fn number(value: &Value, span: Span) -> Fallible<Number> {
    if let Value::Number(number) = value { Ok(*number) } else { Err(mismatch(span, "a number", value)) }
}

fn filled(sizes: &[Value], span: Span, entry: impl Fn(usize, usize) -> f64) -> Fallible<Value> {
    let size = |value| whole(value).ok_or_else(|| mismatch(span, "a count", value));
    let sizes: Vec<usize> = sizes.iter().map(size).collect::<Fallible<_>>()?;
    check_size(sizes.iter().fold(1, |product, &size| size.max(1).saturating_mul(product)), span)?;
    let row = |row, length| Value::Vector((0..length).map(|column| entry(row, column).into()).collect());
    Ok(match sizes[..] {
        [rows, columns] => Value::Vector((0..rows).map(|at| row(at, columns)).collect()),
        _ => row(0, sizes[0]),
    })
}

fn range(bounds: &[Value], span: Span) -> Fallible<Value> {
    let (first, last) = (number(&bounds[0], span)?.now, number(&bounds[bounds.len() - 1], span)?.now);
    let step = if bounds.len() == 3 { number(&bounds[1], span)?.now } else { 1.0 };
    let count = (((last - first) / step + 1e-9).floor() + 1.0) as usize;
    check_size(count, span)?;
    Ok(Value::Vector((0..count).map(|at| (first + at as f64 * step).into()).collect()))
}

/// On 32 bits, which wrap.
fn bits(op: Bits, a: f64, b: f64) -> f64 {
    let (a, b) = (a as i64 as i32, b as i64 as i32);
    f64::from(match op {
        Bits::And => a & b,
        Bits::Or => a | b,
        Bits::Xor => a ^ b,
        Bits::Left => a.wrapping_shl(b as u32),
        Bits::Right => a.wrapping_shr(b as u32),
    })
}

impl World {
    pub(super) fn call(&mut self, function: Function, arguments: &[Value], span: Span) -> Fallible<Value> {
        Ok(match (function, arguments) {
            (Function::Unary(Unary::Not), [Value::Truth(a)]) => Value::Truth(!a),
            (Function::Binary(Binary::And), [Value::Truth(a), Value::Truth(b)]) => Value::Truth(*a && *b),
            (Function::Binary(Binary::Or), [Value::Truth(a), Value::Truth(b)]) => Value::Truth(*a || *b),
            (
                Function::Unary(Unary::Not) | Function::Binary(Binary::And | Binary::Or),
                [Value::Truth(_), other] | [other, ..],
            ) => {
                return Err(mismatch(span, "a Boolean", other));
            }
            (Function::Binary(op), [a, b]) => self.each(op, a, b, span)?,
            (Function::Compare(op), [a, b]) => Value::Truth(self.compare(op, a, b, span)?),
            (Function::Bits(op), [a, b]) => bits(op, number(a, span)?.now, number(b, span)?.now).into(),
            (Function::Remainder, [a, b]) => Value::Number(self.remainder(number(a, span)?, number(b, span)?, span)),
            (Function::Range, _) => range(arguments, span)?,
            (Function::Zeros, _) => filled(arguments, span, |_, _| 0.0)?,
            (Function::Ones, _) => filled(arguments, span, |_, _| 1.0)?,
            (Function::Identity, [size]) => filled(&[size.clone(), size.clone()], span, |a, b| (a == b).into())?,
            (Function::Random, _) => {
                self.wake(self.this);
                self.random.f64().into()
            }
            (Function::Print, [.., last]) => last.clone(),
            (Function::Length, [Value::Vector(items)]) => (items.len() as f64).into(),
            (Function::Length, [other]) => return Err(mismatch(span, "a vector", other)),
            (Function::Norm | Function::Transpose | Function::Inverse | Function::Determinant, [a]) => {
                self.of_matrix(function, a, span)?
            }
            (_, [a, b]) => self.product(function, a, b, span)?,
            _ => self.map(&arguments[0], span, &mut |world, x| Ok(world.scalar(function, x, span)))?,
        })
    }

    pub(super) fn map(
        &mut self,
        value: &Value,
        span: Span,
        apply: &mut impl FnMut(&mut Self, Number) -> Fallible<Number>,
    ) -> Fallible<Value> {
        match value {
            Value::Vector(items) => {
                items.iter().map(|item| self.map(item, span, apply)).collect::<Fallible<_>>().map(Value::Vector)
            }
            other => apply(self, number(other, span)?).map(Value::Number),
        }
    }

    /// Element by element. A number goes with every element of a vector.
    pub(super) fn each(&mut self, op: Binary, a: &Value, b: &Value, span: Span) -> Fallible<Value> {
        match (a, b) {
            (Value::Vector(left), Value::Vector(right)) if left.len() == right.len() => left
                .iter()
                .zip(right)
                .map(|(a, b)| self.each(op, a, b, span))
                .collect::<Fallible<_>>()
                .map(Value::Vector),
            (Value::Vector(_), Value::Vector(_)) => Err(mismatch(span, &a.describe(), b)),
            (Value::Number(a), _) => self.map(b, span, &mut |world, b| Ok(world.binary(op, *a, b))),
            _ => number(b, span).and_then(|b| self.map(a, span, &mut |world, a| Ok(world.binary(op, a, b)))),
        }
    }

    pub(super) fn binary(&mut self, op: Binary, a: Number, b: Number) -> Number {
        a.binary(op, b, &mut self.exprs)
    }

    pub(super) fn total(&mut self, terms: &[Value], span: Span) -> Fallible<Value> {
        let Some(first @ Value::Vector(items)) = terms.first() else {
            let terms: Vec<Number> = terms.iter().map(|term| number(term, span)).collect::<Fallible<_>>()?;
            return Ok(Value::Number(Number::total(&terms, &mut self.exprs)));
        };
        let column = |at: usize| {
            let element = |term: &Value| match term {
                Value::Vector(others) if others.len() == items.len() => Ok(others[at].clone()),
                other => Err(mismatch(span, &first.describe(), other)),
            };
            self.total(&terms.iter().map(element).collect::<Fallible<Vec<_>>>()?, span)
        };
        (0..items.len()).map(column).collect::<Fallible<_>>().map(Value::Vector)
    }

    fn scalar(&mut self, function: Function, x: Number, span: Span) -> Number {
        let exactly = |now, number| Number { now, ..number };
        match function {
            Function::Unary(op) => x.unary(op, &mut self.exprs),
            Function::Floor => self.floor(x, span),
            Function::Ceil => {
                let mirrored = x.unary(Unary::Neg, &mut self.exprs);
                self.floor(mirrored, span).unary(Unary::Neg, &mut self.exprs)
            }
            Function::Rint if x.formula.is_none() || !self.is_located() && x.now.fract().abs() == 0.5 => {
                x.now.round_ties_even().into()
            }
            Function::Round | Function::Rint => {
                let raised = self.binary(Binary::Add, x, 0.5.into());
                self.floor(raised, span)
            }
            Function::Signum => self.sign(x, span),
            Function::Log10 => exactly(
                x.now.log10(),
                x.unary(Unary::Log, &mut self.exprs).binary(Binary::Div, LN_10.into(), &mut self.exprs),
            ),
            Function::Cbrt => {
                let root =
                    x.unary(Unary::Abs, &mut self.exprs).binary(Binary::Pow, (1.0 / 3.0).into(), &mut self.exprs);
                exactly(x.now.cbrt(), self.sign(x, span).binary(Binary::Mul, root, &mut self.exprs))
            }
            Function::ToRadians => self.binary(Binary::Mul, x, (PI / 180.0).into()),
            _ => self.binary(Binary::Mul, x, (180.0 / PI).into()),
        }
    }

    fn sign(&mut self, x: Number, span: Span) -> Number {
        let now =
            f64::from(self.relate(Cmp::Gt, x, 0.0.into(), span)) - f64::from(self.relate(Cmp::Lt, x, 0.0.into(), span));
        let formula: Option<ExprId> = x.formula.filter(|_| !self.is_located());
        Number { now, formula: formula.map(|e| self.exprs.sign(Switch::Literal, e)) }
    }

    /// It has the sign of `a`.
    fn remainder(&mut self, a: Number, b: Number, span: Span) -> Number {
        if a.formula.or(b.formula).is_none() {
            return (a.now % b.now).into();
        }
        let quotient = self.binary(Binary::Div, a, b);
        let towards_zero =
            if self.relate(Cmp::Lt, quotient, 0.0.into(), span) { Function::Ceil } else { Function::Floor };
        let multiple = self.scalar(towards_zero, quotient, span).binary(Binary::Mul, b, &mut self.exprs);
        self.binary(Binary::Sub, a, multiple)
    }
}
