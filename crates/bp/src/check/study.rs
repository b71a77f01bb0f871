//! Checks `vary`, `constraint` and metrics.

use backplane_ir::Span;
use backplane_space as space;
use backplane_units::ParsedUnit;

use super::Checker;
use super::names::Named;
use super::types::{Measure, SECOND, Ty, Typed};
use crate::program::{Declared, Expr, Fixed, Metric, Purpose, Reducer, StatementKind as K, Vary};
use crate::report::{duplicate, error};
use crate::syntax::ast::{self, ExprKind, Ident};
use crate::syntax::study::{Domain, Study};

/// What must not change during a run, in a metric.
pub const METRIC: &str = "a metric, outside `final`, `max` and the like,";

const REDUCERS: [(&str, Reducer, &str); 6] = [
    ("final", Reducer::Final, "x"),
    ("min", Reducer::Min, "x"),
    ("max", Reducer::Max, "x"),
    ("integral", Reducer::Integral, "x"),
    ("overshoot", Reducer::Overshoot, "x, target"),
    ("settling_time", Reducer::SettlingTime, "x, target, band"),
];

/// The columns that every table has.
const TAKEN: [&str; 5] = ["row", "status", "pareto", "reason", "flags"];

impl Checker<'_> {
    /// The inner `None` is for a metric, which is stored in its class.
    pub fn study(&mut self, study: &Study) -> Option<Option<K>> {
        Some(match study {
            Study::Vary(target, domain) => Some(K::Vary(self.vary(target, domain)?.into())),
            Study::Constraint(test) => Some(K::Constraint(self.before_run("a constraint", |c| c.condition(test))?)),
            Study::Metric { name, ty, aim, value } => self.metric(name, ty, *aim, value).map(|()| None)?,
        })
    }

    fn vary(&mut self, target: &ast::Expr, domain: &Domain<ast::Expr>) -> Option<Vary> {
        let found = match &target.kind {
            ExprKind::Reference(segments) => Some(self.reference(target.span, segments)?),
            _ => None,
        };
        let Some((reference, Named::Value(Purpose::Param | Purpose::Var | Purpose::Input | Purpose::Output, ty))) =
            found
        else {
            let error = error("type-mismatch", "this cannot be varied", target.span, "");
            return self.fail(error.hint("name a parameter, a start value or an undriven input, as `--set` would"));
        };
        let name = Ident { text: self.text(target.span).into(), span: target.span };
        let value = |checker: &mut Self, value: &ast::Expr, ty: &Declared| {
            let expr = checker.before_run("a value to try", |checker| checker.given(value, ty, &name))?;
            Some(Fixed { expr, span: value.span })
        };
        let domain = match (domain, Ty::of(&ty).is_number()) {
            (Domain::Whole, false) => Domain::Whole,
            (Domain::Listed(values), _) => Domain::Listed(self.each(values, |checker, one| value(checker, one, &ty))?),
            (Domain::Interval { ends: [from, to], step }, true) => {
                let (from, to) = (value(self, from, &ty), value(self, to, &ty));
                let step = match step {
                    Some(step) => Some(self.difference(step, &ty).and_then(|ty| value(self, step, &ty))?),
                    None => None,
                };
                Domain::Interval { ends: [from?, to?], step }
            }
            (_, is_number) => {
                let message =
                    format!("`{}` needs {} of values", name.text, if is_number { "a range" } else { "a list" });
                let hint =
                    if is_number { "add `in [1, 5]` or `in {1, 2, 5}`" } else { "write `in {a, b}`, or no `in`" };
                return self.fail(error("type-mismatch", message, target.span, "").hint(hint));
            }
        };
        let member = &self.class()?.members[reference.steps[0].member];
        let replaces = member.value.as_ref().map_or(Span::NONE, |value| value.span);
        Some(Vary { target: reference, domain, replaces })
    }

    /// The type of a step between two values, which for temperatures has no zero of its own.
    fn difference(&mut self, step: &ast::Expr, ty: &Declared) -> Option<Declared> {
        if let ExprKind::Number(_, Some(unit)) = &step.kind
            && backplane_units::parse(&unit.text).is_some_and(|unit| unit.is_absolute())
        {
            let error = error("unit-mismatch", "a step is a difference", step.span, "this is an absolute temperature");
            return self.fail(error.hint("write it in kelvin, or as a bare number"));
        }
        let unit = ty.unit.clone().map(|(id, unit)| (id, ParsedUnit { offset: Default::default(), ..unit }));
        Some(Declared { signal: ty.signal.clone(), unit })
    }

    fn metric(&mut self, name: &Ident, ty: &Ident, aim: Option<space::Aim>, value: &ast::Expr) -> Option<()> {
        if let Some(first) = self.class()?.metrics.iter().find(|first| first.heading.name == name.text) {
            return self.fail(duplicate(&name.text, name.span, first.name));
        }
        if TAKEN.contains(&&*name.text) {
            let message = format!("the table of `explore` has a column `{}` of its own", name.text);
            return self.fail(error("duplicate-name", message, name.span, "").hint("choose another name"));
        }
        let declared = self.declared(ty)?;
        if !Ty::of(&declared).is_number() {
            let error = error("type-mismatch", "a metric is a number", ty.span, "this is not");
            return self.fail(error.hint("state a condition with `require`"));
        }
        let expr = self.before_run(METRIC, |checker| checker.given(value, &declared, name))?;
        let unit = declared.unit.as_ref().map(|&(id, _)| self.design.model.units[id].clone());
        let heading = space::Metric { name: name.text.clone(), unit, aim };
        let metric = Metric { heading, name: name.span, value: Fixed { expr, span: value.span } };
        self.program.classes[self.scope.class?].metrics.push(metric);
        Some(())
    }

    /// `None` if the call is not one that reduces a run to a number.
    pub fn reducer(&mut self, call: Span, name: &str, arguments: &[ast::Expr]) -> Option<Option<(Expr, Ty)>> {
        let &(_, reducer, form) = REDUCERS.iter().find(|(known, ..)| *known == name)?;
        let in_metric = self.scope.fixed == Some(METRIC);
        if matches!(reducer, Reducer::Min | Reducer::Max) && !(in_metric && arguments.len() == 1) {
            return None;
        }
        if !in_metric {
            let error = error("invalid-declaration", format!("`{name}` speaks of a whole run"), call, "");
            let hint = "it stands in a `metric`, and not within another of its kind; in a model, write `total' = x`";
            return Some(self.fail(error.hint(hint)));
        }
        self.scope.fixed = None;
        let arguments = self
            .arity(call, name, form.split(',').count(), arguments.len(), form)
            .and_then(|()| self.each(arguments, Self::number));
        self.scope.fixed = Some(METRIC);
        self.scope.varying += 1;
        Some(arguments.and_then(|arguments| self.reduce(reducer, name, arguments)))
    }

    fn reduce(&mut self, reducer: Reducer, name: &str, arguments: Vec<Typed>) -> Option<(Expr, Ty)> {
        let sides: Vec<_> = arguments.iter().map(Typed::side).collect();
        let common = self.common(&sides, &format!("the arguments of `{name}`"))?;
        let ty = match reducer {
            Reducer::Integral => Ty::real(common.measure.map(|dimension| dimension * SECOND)),
            Reducer::Overshoot => Ty::real(Measure::ONE),
            Reducer::SettlingTime => Ty::TIME,
            _ => common,
        };
        Some((Expr::Reduce(reducer, arguments.into_iter().map(|argument| argument.expr).collect()), ty))
    }
}
