//! The types of expressions, when two of them agree, and what to say when they do not.

use backplane_ir::{Diagnostic, Dimension, Span, Type};

use super::Checker;
use crate::program::{Declared, Expr};
use crate::report::error;
use crate::syntax::ast::{self, ExprKind};

pub const SECOND: Dimension = Dimension::TIME;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Known(Dimension),
    /// A `real`, a resource, or anything computed from one.
    Unchecked,
    /// A bare `0`, which takes the dimension of what it meets.
    Zero,
}

impl Measure {
    pub const ONE: Measure = Measure::Known(Dimension::ONE);

    /// Empirical laws such as `p * V^1.4` have exponents that no dimension holds, and are not checked.
    pub fn raised(self, exponent: f64) -> Measure {
        let Measure::Known(dimension) = self else { return self };
        dimension.pow(exponent).map_or(Measure::Unchecked, Measure::Known)
    }

    pub fn map(self, change: impl FnOnce(Dimension) -> Dimension) -> Measure {
        if let Measure::Known(dimension) = self { Measure::Known(change(dimension)) } else { self }
    }
}

#[derive(Clone, Copy)]
pub struct Ty {
    pub base: Type,
    pub measure: Measure,
}

impl Ty {
    pub const BOOL: Ty = Ty::unmeasured(Type::Bool);
    pub const INT: Ty = Ty { base: Type::Int, measure: Measure::ONE };
    pub const TIME: Ty = Ty::real(Measure::Known(SECOND));

    pub const fn unmeasured(base: Type) -> Ty {
        Ty { base, measure: Measure::Unchecked }
    }

    pub const fn real(measure: Measure) -> Ty {
        Ty { base: Type::Real, measure }
    }

    pub fn of(declared: &Declared) -> Ty {
        Ty { base: declared.signal.ty, measure: declared.signal.dimension.map_or(Measure::Unchecked, Measure::Known) }
    }

    pub fn is_number(self) -> bool {
        matches!(self.base, Type::Real | Type::Int)
    }
}

/// A checked expression, and the text that it came from.
pub struct Typed<'t> {
    pub expr: Expr,
    pub ty: Ty,
    pub ast: &'t ast::Expr,
}

/// One side of a disagreement.
#[derive(Clone, Copy)]
pub struct Side<'t> {
    pub ty: Ty,
    pub span: Span,
    /// `None` for a declaration.
    pub ast: Option<&'t ast::Expr>,
}

impl<'t> Typed<'t> {
    pub fn side(&self) -> Side<'t> {
        Side { ty: self.ty, span: self.ast.span, ast: Some(self.ast) }
    }
}

/// `in m/s`, or `a pure number`.
fn measured(dimension: Dimension) -> String {
    if dimension == Dimension::ONE {
        "a pure number".into()
    } else {
        format!("in {}", backplane_units::name(dimension))
    }
}

impl Checker<'_> {
    /// Completes "this is …".
    pub fn describe(&self, ty: Ty) -> String {
        match (ty.base, ty.measure) {
            (Type::Bool, _) => "a condition (`bool`)".into(),
            (Type::Enum(id), _) => format!("a value of `{}`", self.design.model.enumerations[id].name),
            (Type::Int, _) => "a whole number".into(),
            (_, Measure::Known(dimension)) => measured(dimension),
            _ => "a real number".into(),
        }
    }

    pub fn wrong_type<T>(&mut self, expected: &str, found: Side, hint: &str) -> Option<T> {
        let label = format!("this is {}", self.describe(found.ty));
        self.fail(error("type-mismatch", format!("expected {expected}"), found.span, label).hint(hint))
    }

    /// The one type of things that must agree. `what` is "the sides of this equation" or the like.
    pub fn common(&mut self, sides: &[Side], what: &str) -> Option<Ty> {
        let first = *sides.first()?;
        let clashes = |side: &&Side| side.ty.base != first.ty.base && !(side.ty.is_number() && first.ty.is_number());
        if let Some(&other) = sides.iter().find(clashes) {
            let hint = match (first.ty.base, other.ty.base) {
                (Type::Enum(id), _) | (_, Type::Enum(id)) => {
                    let enumeration = &self.design.model.enumerations[id];
                    format!("the values of `{}` are `{}`", enumeration.name, enumeration.values.join("`, `"))
                }
                _ => "`if c then 1 else 0` makes a number of a condition, and `x > 0` a condition of a number".into(),
            };
            return self
                .fail(self.disagreement("type-mismatch", format!("{what} differ in type"), first, other).hint(hint));
        }
        let base = if sides.iter().any(|side| side.ty.base == Type::Real) { Type::Real } else { first.ty.base };
        if sides.iter().any(|side| side.ty.measure == Measure::Unchecked) {
            return Some(Ty::unmeasured(base));
        }
        let mut known = sides.iter().filter_map(|side| match side.ty.measure {
            Measure::Known(dimension) => Some((*side, dimension)),
            _ => None,
        });
        let Some(first) = known.next() else { return Some(Ty { base, measure: Measure::Zero }) };
        match known.find(|other| other.1 != first.1) {
            None => Some(Ty { base, measure: Measure::Known(first.1) }),
            Some(other) => {
                let names = [first.1, other.1].map(backplane_units::name);
                let message = format!("{what} differ in dimension: `{}` and `{}`", names[0], names[1]);
                let hint = self.dimension_hint(first, other);
                self.fail(self.disagreement("unit-mismatch", message, first.0, other.0).hint(hint))
            }
        }
    }

    fn disagreement(&self, code: &'static str, message: String, first: Side, other: Side) -> Diagnostic {
        let label = |side: Side| {
            let subject = if side.ast.is_some() { "this is" } else { "declared to be" };
            let ty = if code == "unit-mismatch" { Ty::real(side.ty.measure) } else { side.ty };
            format!("{subject} {}", self.describe(ty))
        };
        error(code, message, other.span, label(other)).label(first.span, label(first))
    }

    fn dimension_hint(&self, first: (Side, Dimension), other: (Side, Dimension)) -> String {
        if let Some(hint) = [other.0, first.0].iter().find_map(|side| self.swallowed_name(side.ast?)) {
            return hint;
        }
        for (bare, wanted) in [(other.0, first.1), (first.0, other.1)] {
            if let Some(ast::Expr { kind: ExprKind::Number(digits, None), .. }) = bare.ast {
                return format!("give the number a unit: `{digits} {}`", backplane_units::name(wanted));
            }
        }
        let (missing, surplus) = (backplane_units::name(first.1 / other.1), backplane_units::name(other.1 / first.1));
        let divide = missing.starts_with("1/") || (surplus.len() < missing.len() && !surplus.starts_with("1/"));
        let (verb, unit) = if divide { ("divided", surplus) } else { ("multiplied", missing) };
        let text = self.text(other.0.span);
        let subject = if text.len() <= 40 && !text.contains('\n') { format!("`{text}`") } else { "the second".into() };
        format!("they would agree if {subject} were {verb} by something in `{unit}`")
    }

    /// Finds a unit such as the `m*g` of `10 m*g`, where `g` is also a name.
    fn swallowed_name(&self, expr: &ast::Expr) -> Option<String> {
        match &expr.kind {
            ExprKind::Number(digits, Some(unit)) => unit.text.match_indices(['*', '/']).find_map(|(at, op)| {
                let (before, after) = (&unit.text[..at], &unit.text[at + 1..]);
                let name = after.trim_start_matches('(').split(['*', '/', '^', ')']).next()?;
                let mend = format!("`{digits} {before} {op} {after}`");
                self.is_in_scope(name)
                    .then(|| format!("`{name}` is read as a unit here; for the name, add spaces: {mend}"))
            }),
            ExprKind::Negate(inner) | ExprKind::Power(inner, _) => self.swallowed_name(inner),
            ExprKind::Chain(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, e)| e)).find_map(|e| self.swallowed_name(e))
            }
            ExprKind::Call(_, arguments) => arguments.iter().find_map(|argument| self.swallowed_name(argument)),
            ExprKind::If(parts) => parts[1..].iter().find_map(|part| self.swallowed_name(part)),
            _ => None,
        }
    }

    /// Whether `value` may be stored in `target`. An `int` takes no fraction, but a resource is not checked.
    pub fn assignable(&mut self, target: Side, value: Side, what: &str) -> Option<()> {
        self.common(&[target, value], what)?;
        if target.ty.base == Type::Int && value.ty.base == Type::Real && target.ty.measure != Measure::Unchecked {
            return self.wrong_type("a whole number", value, "round it with `floor` or `ceil`, or declare a `real`");
        }
        Some(())
    }

    /// The measure of what is computed from `operand`, which must have no dimension. `what` is "an exponent".
    pub fn pure(&mut self, operand: &Typed, what: &str) -> Option<Measure> {
        match operand.ty.measure {
            Measure::Unchecked => Some(Measure::Unchecked),
            Measure::Known(dimension) if dimension != Dimension::ONE => {
                let divide = format!("divide it by a reference value such as `1 {}`", backplane_units::name(dimension));
                let hint = self.swallowed_name(operand.ast).unwrap_or(divide);
                let label = format!("this is {}", measured(dimension));
                self.fail(
                    error("unit-mismatch", format!("{what} must be a pure number"), operand.ast.span, label).hint(hint),
                )
            }
            _ => Some(Measure::ONE),
        }
    }
}
