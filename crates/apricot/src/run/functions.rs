//! The built-in functions.

use std::ops::RangeInclusive;
use std::sync::Arc;

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Routine, Span, Switch, Unary};

use super::{Machine, Ran, refuse};

/// The type of a function's result.
#[derive(Clone, Copy)]
pub enum Yields {
    Nothing,
    Int,
    Real,
    /// An integer if all the arguments are.
    Like,
}

const SIGNATURES: [(&str, RangeInclusive<usize>, Yields); 11] = [
    ("sin cos tan cot sec csc asin acos atan sinh cosh tanh sqrt exp erf gamma", 1..=1, Yields::Real),
    ("root hypot pow atan2", 2..=2, Yields::Real),
    ("log", 1..=2, Yields::Real),
    ("dot", 2..=3, Yields::Real),
    ("round floor ceil sign size", 1..=1, Yields::Int),
    ("div fld", 2..=2, Yields::Int),
    ("gcd lcm", 1..=usize::MAX, Yields::Int),
    ("abs", 1..=1, Yields::Like),
    ("rem mod", 2..=2, Yields::Like),
    ("max min", 1..=usize::MAX, Yields::Like),
    ("pause", 1..=1, Yields::Nothing),
];

pub fn signature(name: &str) -> Option<(RangeInclusive<usize>, Yields)> {
    let found = SIGNATURES.into_iter().find(|group| group.0.split(' ').any(|known| known == name));
    found.map(|(_, arity, yields)| (arity, yields))
}

pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    SIGNATURES.into_iter().flat_map(|group| group.0.split(' '))
}

/// The whole part of `x` after `extra` is added to its magnitude.
pub fn towards_zero(exprs: &mut Exprs, x: ExprId, extra: ExprId) -> ExprId {
    let (up, down) = (exprs.add(x, extra), exprs.sub(x, extra));
    let (floor, ceiling) = (exprs.floor(Switch::Located, up), exprs.ceil(Switch::Located, down));
    let is_negative = exprs.compare(Cmp::Lt, Switch::Located, x, ExprId::ZERO);
    exprs.select(is_negative, ceiling, floor)
}

/// A function that no expression can say.
#[derive(Debug)]
struct Special(&'static str, fn(&[f64]) -> f64);

impl Routine for Special {
    fn name(&self) -> &str {
        self.0
    }

    fn outputs(&self) -> usize {
        1
    }

    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        results[0] = self.1(arguments);
        Ok(())
    }

    fn varies_with(&self, _argument: usize) -> bool {
        matches!(self.0, "erf" | "gamma")
    }
}

/// With the sign of `a`.
fn gcd(a: f64, b: f64) -> f64 {
    let (mut x, mut y) = (a.trunc().abs(), b.trunc().abs());
    while y > 0.0 {
        (x, y) = (y, x % y);
    }
    x.copysign(a)
}

fn lcm(a: f64, b: f64) -> f64 {
    if a.trunc() == 0.0 { 0.0 } else { a.trunc() / gcd(a, b).abs() * b.trunc().abs() }
}

impl Machine<'_> {
    fn special(&mut self, name: &'static str, function: fn(&[f64]) -> f64, arguments: &[ExprId]) -> ExprId {
        let routine =
            self.routines.entry(name).or_insert_with(|| self.exprs.add_routine(Arc::new(Special(name, function))));
        self.exprs.call(*routine, arguments, 0)
    }

    /// A share of a range, of whose values only a few are offered. The exact engine takes no routine, so no proof
    /// passes those few off as all.
    pub fn sample(&mut self, share: f64) -> ExprId {
        let share = self.exprs.number(share);
        if share == ExprId::ZERO { share } else { self.special("chosen", |x| x[0], &[share]) }
    }

    pub fn function(&mut self, name: &str, arguments: &[ExprId], span: Span) -> Ran<ExprId> {
        let e = match (name, arguments) {
            ("erf", _) => self.special("erf", |x| libm::erf(x[0]), arguments),
            ("gamma", _) => self.special("gamma", |x| libm::tgamma(x[0] + 1.0), arguments),
            ("gcd", _) => self.special("gcd", |x| x.iter().copied().fold(x[0], gcd), arguments),
            ("lcm", _) => self.special("lcm", |x| x.iter().copied().fold(x[0], lcm), arguments),
            _ => match elementary(&mut self.exprs, name, arguments) {
                Some(e) => e,
                None => return refuse("misplaced-block", format!("`{name}` cannot be called here"), span),
            },
        };
        let is_known = arguments.iter().all(|&argument| self.exprs.literal(argument).is_some());
        match is_known.then(|| self.exprs.evaluate(e, &mut |_| None)).flatten() {
            Some(value) => self.literal(value, span),
            None => Ok(e),
        }
    }
}

fn elementary(exprs: &mut Exprs, name: &str, arguments: &[ExprId]) -> Option<ExprId> {
    let (x, y) = (arguments[0], arguments[arguments.len() - 1]);
    Some(match name {
        "max" => exprs.fold(Binary::Max, arguments)?,
        "min" => exprs.fold(Binary::Min, arguments)?,
        "pow" => exprs.binary(Binary::Pow, x, y),
        "atan2" => exprs.binary(Binary::Atan2, x, y),
        "floor" => exprs.floor(Switch::Located, x),
        "ceil" => exprs.ceil(Switch::Located, x),
        "sign" => exprs.sign(Switch::Located, x),
        "mod" => exprs.modulo(Switch::Located, x, y),
        "round" => {
            let half = exprs.number(0.5);
            towards_zero(exprs, x, half)
        }
        "div" | "fld" => {
            let quotient = exprs.div(x, y);
            if name == "div" {
                towards_zero(exprs, quotient, ExprId::ZERO)
            } else {
                exprs.floor(Switch::Located, quotient)
            }
        }
        "rem" => {
            let multiple = elementary(exprs, "div", arguments).map(|quotient| exprs.mul(quotient, y))?;
            exprs.sub(x, multiple)
        }
        "cot" | "sec" | "csc" => {
            let inverse = exprs.unary(
                if name == "cot" {
                    Unary::Tan
                } else if name == "sec" {
                    Unary::Cos
                } else {
                    Unary::Sin
                },
                x,
            );
            exprs.div(ExprId::ONE, inverse)
        }
        "root" => {
            let exponent = exprs.div(ExprId::ONE, y);
            exprs.binary(Binary::Pow, x, exponent)
        }
        "hypot" => {
            let squares = [x, y].map(|side| exprs.mul(side, side));
            let sum = exprs.sum(&squares);
            exprs.unary(Unary::Sqrt, sum)
        }
        "log" if arguments.len() == 2 => {
            let [base, value] = [x, y].map(|operand| exprs.unary(Unary::Log, operand));
            exprs.div(value, base)
        }
        _ => exprs.unary(Unary::ALL.into_iter().find(|op| op.name() == name)?, x),
    })
}
