//! Checks literals and operators.

use backplane_ir::{Binary, Cmp, Dimension, ExprId, Exprs, Type, Unary};
use backplane_units::{Fault, ParsedUnit, decimal};

use super::Checker;
use super::types::{Measure, SECOND, Ty, Typed};
use crate::program::{Expr, Fixed, Range};
use crate::report::error;
use crate::syntax::ast::{self, ExprKind as E, Ident};

impl Checker<'_> {
    /// `expected` only tells which enumeration a bare value such as `on` belongs to.
    pub fn expr<'t>(&mut self, ast: &'t ast::Expr, expected: Option<Type>) -> Option<Typed<'t>> {
        let (expr, ty) = match &ast.kind {
            E::Number(digits, unit) => self.literal(ast, digits, unit.as_ref())?,
            E::Bool(value) => (Expr::Ready(Exprs::boolean(*value)), Ty::BOOL),
            E::Reference(segments) => self.named(ast, segments, expected)?,
            E::Derivative(operand) => self.derivative(ast, operand)?,
            E::Negate(operand) => self.number(operand).map(|x| (Expr::Unary(Unary::Neg, x.expr.into()), x.ty))?,
            E::Not(operand) => (Expr::Unary(Unary::Not, self.condition(operand)?.into()), Ty::BOOL),
            E::Chain(first, rest) => self.chain(first, rest)?,
            E::Power(base, exponent) => self.power(base, exponent)?,
            E::Implies(premise, conclusion) => {
                let (premise, conclusion) = (self.condition(premise), self.condition(conclusion));
                let unless = Expr::Unary(Unary::Not, premise?.into());
                (Expr::Chain(unless.into(), vec![(Binary::Or, conclusion?)]), Ty::BOOL)
            }
            E::Compare(op, left, right) => self.compare(*op, left, right)?,
            E::If(parts) => self.conditional(parts, expected)?,
            E::Call(path, arguments) => self.call(ast, path, arguments)?,
            E::Sum(range, term) => {
                let (range, term) = self.over(range, |checker| checker.number(term))?;
                (Expr::Sum(range.into(), term.expr.into()), term.ty)
            }
            E::Text(_) => {
                let error = error("type-mismatch", "expected a value", ast.span, "this is text");
                return self.fail(error.hint("text only names files and columns; write a name without quotes"));
            }
            E::Temporal(_) => return self.misplaced_temporal(ast.span),
            E::List(_) => {
                let error = error("type-mismatch", "expected one value", ast.span, "this is a list");
                return self
                    .fail(error.hint("a list can only be the whole value of an array: `param c[2]: m = [1, 2]`"));
            }
        };
        Some(Typed { expr, ty, ast })
    }

    pub fn number<'t>(&mut self, ast: &'t ast::Expr) -> Option<Typed<'t>> {
        let typed = self.expr(ast, None)?;
        if !typed.ty.is_number() {
            return self.wrong_type("a number", typed.side(), "choose a number by it, as in `if … then 1 else 0`");
        }
        Some(typed)
    }

    pub fn condition(&mut self, ast: &ast::Expr) -> Option<Expr> {
        let typed = self.expr(ast, None)?;
        if typed.ty.base != Type::Bool {
            return self.wrong_type("a condition", typed.side(), "compare it with something, by `==`, `<` or the like");
        }
        Some(typed.expr)
    }

    /// Checks `inner` as something that must be known before the run. `what` is "an index" or the like.
    pub fn before_run<T>(&mut self, what: &'static str, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let outer = self.scope.fixed.replace(what);
        let result = inner(self);
        self.scope.fixed = outer;
        result
    }

    /// A size, an index or a bound. That it is whole shows when it is evaluated.
    pub fn count(&mut self, ast: &ast::Expr, what: &'static str) -> Option<Fixed> {
        let typed = self.before_run(what, |checker| checker.number(ast))?;
        self.pure(&typed, what)?;
        Some(Fixed { expr: typed.expr, span: ast.span })
    }

    /// Checks `inner` with the loop variable in scope.
    pub fn over<T>(&mut self, range: &ast::Range, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<(Range, T)> {
        let [from, to] = [&range.from, &range.to].map(|bound| self.count(bound, "the bound of a loop"));
        self.scope.locals.push((range.variable.text.clone(), Some(Ty::INT)));
        let result = inner(self);
        self.scope.locals.pop();
        Some((Range { from: from?, to: to? }, result?))
    }

    /// The number, in SI, and whether it is whole.
    pub fn scaled(&mut self, ast: &ast::Expr, digits: &str, unit: Option<&ParsedUnit>) -> Option<(ExprId, bool)> {
        let value = decimal(digits).map(|shown| unit.map(|unit| unit.to_si(&shown)).unwrap_or(shown));
        let exprs = &mut self.design.model.exprs;
        value.and_then(|value| Some((backplane_units::literal(exprs, &value)?, value.is_integer()))).or_else(|| {
            let error = error("limit", "this number is out of range", ast.span, "too large, too small or too long");
            self.fail(error.hint("numbers lie between about 1e-308 and 1e308"))
        })
    }

    fn literal(&mut self, ast: &ast::Expr, digits: &str, unit: Option<&Ident>) -> Option<(Expr, Ty)> {
        let Some(Ident { text, span }) = unit else {
            let (id, whole) = self.scaled(ast, digits, None)?;
            let measure = if id == ExprId::ZERO { Measure::Zero } else { Measure::ONE };
            return Some((Expr::Ready(id), Ty { base: if whole { Type::Int } else { Type::Real }, measure }));
        };
        let Some(declared) = self.unit(text) else {
            let Fault { message, hint, is_absolute } = backplane_units::fault(text);
            let code = if is_absolute { "unit-mismatch" } else { "unknown-name" };
            let product = format!("to multiply, write `{digits} * {text}`");
            let hint = hint.filter(|_| !self.is_in_scope(text)).unwrap_or(product);
            return self.fail(error(code, message, *span, "a unit follows a number").hint(hint));
        };
        let (id, _) = self.scaled(ast, digits, declared.unit.as_ref().map(|(_, unit)| unit))?;
        Some((Expr::Ready(id), Ty::of(&declared)))
    }

    fn derivative(&mut self, ast: &ast::Expr, operand: &ast::Expr) -> Option<(Expr, Ty)> {
        let Typed { expr, ty, .. } = self.number(operand)?;
        let (message, hint) = match self.formalism() {
            None => ("a function cannot take a derivative", "pass the derivative as an argument"),
            Some(ast::Formalism::SignalFlow) => ("a sampled signal has no derivative", "write `(x - pre(x)) / period`"),
            _ if ty.base == Type::Int && ty.measure != Measure::Unchecked => {
                ("a whole number has no derivative", "declare it `real`, or change it with `:=`")
            }
            _ => {
                return Some((Expr::Derivative(expr.into()), Ty::real(ty.measure.map(|dimension| dimension / SECOND))));
            }
        };
        self.fail(error("type-mismatch", message, ast.span, "derivative taken here").hint(hint))
    }

    fn chain(&mut self, first: &ast::Expr, rest: &[(Binary, ast::Expr)]) -> Option<(Expr, Ty)> {
        let operands = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        let ops = || rest.iter().map(|&(op, _)| op);
        let (exprs, ty) = if matches!(rest[0].0, Binary::And | Binary::Or) {
            (self.each(operands, Self::condition)?, Ty::BOOL)
        } else {
            let operands = self.each(operands, Self::number)?;
            let ty = if matches!(rest[0].0, Binary::Add | Binary::Sub) {
                let ty = self.common(&operands.iter().map(Typed::side).collect::<Vec<_>>(), "the terms of this sum")?;
                self.refuse_sum_of_temperatures(&operands, ops())?;
                ty
            } else {
                ops().zip(&operands[1..]).fold(operands[0].ty, |left, (op, right)| product(op, left, right.ty))
            };
            (operands.into_iter().map(|operand| operand.expr).collect(), ty)
        };
        let mut exprs = exprs.into_iter();
        Some((Expr::Chain(exprs.next()?.into(), ops().zip(exprs).collect()), ty))
    }

    /// `T + 5 degC` adds 278.15 K, which nobody means. `20 degC + 5 K` and `T - 20 degC` are sound.
    fn refuse_sum_of_temperatures(&mut self, terms: &[Typed], ops: impl Iterator<Item = Binary>) -> Option<()> {
        let (mut temperatures, mut culprit) = (0, None);
        for (term, op) in terms.iter().zip(std::iter::once(Binary::Add).chain(ops)) {
            let sign = if op == Binary::Add { 1 } else { -1 };
            match &term.ast.kind {
                E::Number(digits, Some(unit)) if self.units[&unit.text].unit.as_ref()?.1.is_absolute() => {
                    temperatures += sign;
                    culprit = if sign > 0 { Some((term.ast.span, digits, &unit.text)) } else { culprit };
                }
                E::Reference(_) => temperatures += sign,
                E::Number(..) | E::Call(..) if std::ptr::eq(term, &terms[0]) => temperatures += 1,
                _ => {}
            }
        }
        let Some((span, digits, unit)) = culprit.filter(|_| temperatures > 1) else { return Some(()) };
        let step = if unit.ends_with('C') { format!("{digits} K") } else { format!("{digits} * 5 / 9 * 1 K") };
        let error = error("unit-mismatch", "two temperatures cannot be added", span, "this is an absolute temperature");
        let hint = format!(
            "if it is a difference, write it in kelvin: `{step}`; if the other term is the difference, name this one: \
             `param level: {unit} = {digits}`"
        );
        self.fail(error.hint(hint))
    }

    fn power(&mut self, base: &ast::Expr, exponent: &ast::Expr) -> Option<(Expr, Ty)> {
        let base = self.number(base);
        let varying = self.scope.varying;
        let (exponent, base) = (self.number(exponent)?, base?);
        let pure = self.pure(&exponent, "an exponent")?;
        let value = self.literal_value(&exponent.expr);
        let measure = match (base.ty.measure, value) {
            (Measure::ONE | Measure::Zero, _) => pure,
            (Measure::Known(_), Some(value)) => base.ty.measure.raised(value),
            (Measure::Known(_), None) if self.scope.varying > varying => {
                self.pure(&base, "the base of a varying power")?
            }
            _ => Measure::Unchecked,
        };
        let whole =
            base.ty.base == Type::Int && exponent.ty.base == Type::Int && value.is_none_or(|value| value >= 0.0);
        let ty = Ty { base: if whole { Type::Int } else { Type::Real }, measure };
        Some((Expr::Chain(base.expr.into(), vec![(Binary::Pow, exponent.expr)]), ty))
    }

    /// The value of arithmetic on literals.
    pub fn literal_value(&self, expr: &Expr) -> Option<f64> {
        match expr {
            Expr::Ready(id) => self.design.model.exprs.evaluate(*id, &mut |_| None),
            Expr::Unary(op, operand) => Some(op.apply(self.literal_value(operand)?)),
            Expr::Chain(first, rest) => rest.iter().try_fold(self.literal_value(first)?, |left, (op, right)| {
                Some(op.apply(left, self.literal_value(right)?))
            }),
            _ => None,
        }
    }

    /// Checks two expressions that must agree. The one that can tell the other its enumeration goes first.
    pub fn pair<'t>(&mut self, both: [&'t ast::Expr; 2], expected: Option<Type>) -> Option<[Typed<'t>; 2]> {
        let swap = both[0].as_name().is_some_and(|name| !self.is_in_scope(&name.text));
        let first = self.expr(both[usize::from(swap)], expected);
        let second = both[usize::from(!swap)];
        if first.is_none() && second.as_name().is_some_and(|name| self.enum_values.contains_key(&name.text)) {
            return None;
        }
        let second = self.expr(second, first.as_ref().map(|first| first.ty.base).or(expected))?;
        Some(if swap { [second, first?] } else { [first?, second] })
    }

    fn compare(&mut self, op: Cmp, left: &ast::Expr, right: &ast::Expr) -> Option<(Expr, Ty)> {
        let [left, right] = self.pair([left, right], None)?;
        let ty = self.common(&[left.side(), right.side()], "the sides of this comparison")?;
        if !ty.is_number() && !matches!(op, Cmp::Eq | Cmp::Ne) {
            return self.wrong_type("a number", left.side(), "only numbers have an order; compare with `==` or `!=`");
        }
        Some((Expr::Compare(op, Box::new([left.expr, right.expr])), Ty::BOOL))
    }

    fn conditional(&mut self, [test, then, otherwise]: &[ast::Expr; 3], expected: Option<Type>) -> Option<(Expr, Ty)> {
        let varying = self.scope.varying;
        let condition = self.condition(test);
        let (is_fixed, indices) = (self.scope.varying == varying, self.scope.indices);
        let [then, otherwise] = self.pair([then, otherwise], expected)?;
        let ty = self.common(&[then.side(), otherwise.side()], "the branches of this `if`")?;
        let expr = if is_fixed && self.scope.indices > indices {
            Expr::Choice(Fixed { expr: condition?, span: test.span }.into(), Box::new([then.expr, otherwise.expr]))
        } else {
            Expr::If(Box::new([condition?, then.expr, otherwise.expr]))
        };
        Some((expr, ty))
    }
}

fn product(op: Binary, left: Ty, right: Ty) -> Ty {
    let combine = |a: Dimension, b| if op == Binary::Mul { a * b } else { a / b };
    let measure = match (left.measure, right.measure) {
        (Measure::Unchecked, _) | (_, Measure::Unchecked) => Measure::Unchecked,
        (Measure::Known(a), Measure::Known(b)) => Measure::Known(combine(a, b)),
        _ => Measure::Zero,
    };
    let whole = op == Binary::Mul && left.base == Type::Int && right.base == Type::Int;
    Ty { base: if whole { Type::Int } else { Type::Real }, measure }
}
