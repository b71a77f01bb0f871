//! Checks what sets times: `every` and `experiment`.

use std::rc::Rc;

use backplane_ir::Span;

use super::Checker;
use super::names::Named;
use crate::program::{Every, Fixed, Plan, Purpose, Setting};
use crate::report::{duplicate, error, suggestion};
use crate::syntax::ast::{self, ExprKind, Ident, StatementKind as S};

const SETTINGS: [(&str, Setting, &str); 5] = [
    ("start", Setting::Start, "s"),
    ("stop", Setting::Stop, "s"),
    ("interval", Setting::Interval, "s"),
    ("rtol", Setting::Rtol, "1"),
    ("atol", Setting::Atol, "1"),
];

impl Checker<'_> {
    pub fn quantity(&mut self, value: &ast::Expr, name: &str, unit: &str) -> Option<Fixed> {
        let (ty, name) = (self.unit(unit)?, Ident { text: name.into(), span: Span::NONE });
        let expr = self.before_run("a time or a tolerance", |checker| checker.given(value, &ty, &name))?;
        Some(Fixed { expr, span: value.span })
    }

    pub fn every(&mut self, period: &ast::Expr, offset: Option<&ast::Expr>, span: Span) -> Option<()> {
        self.scope.clocked = false;
        let period = self.quantity(period, "every", "s");
        let offset = offset.and_then(|offset| self.quantity(offset, "offset", "s"));
        self.scope.clocked = true;
        let class = &mut self.program.classes[self.scope.class?];
        let Some(first) = class.every.replace(Every { period: period?, offset, span }) else { return Some(()) };
        let error = error("invalid-declaration", "a signalflow has one clock", span, "the second");
        self.fail(error.label(first.span, "the first").hint("give each rate a part of its own"))
    }

    pub fn experiment(&mut self, body: &[ast::Statement]) -> Option<()> {
        let (mut plans, mut set) = (Vec::new(), Vec::<&Ident>::new());
        for statement in body {
            match &statement.kind {
                S::Equation(left, value) if let Some(name) = left.as_name() => {
                    if let Some(first) = set.iter().find(|first| first.text == name.text) {
                        self.report.add(duplicate(&name.text, name.span, first.span));
                    }
                    set.push(name);
                    plans.extend(self.setting(name, value));
                }
                S::At(time, changes) => {
                    let time = self.quantity(time, "at", "s").map(Rc::new);
                    plans.extend(changes.iter().filter_map(|change| self.change(time.clone(), change)));
                }
                _ => {
                    let error = error("invalid-declaration", "this cannot stand in an experiment", statement.span, "");
                    self.report.add(error.hint("it holds settings such as `stop = 10 s`, and `at 1 s { u := 2 }`"));
                }
            }
        }
        self.program.classes[self.scope.class?].experiment.extend(plans);
        Some(())
    }

    fn setting(&mut self, Ident { text, span }: &Ident, value: &ast::Expr) -> Option<Plan> {
        let Some(&(name, setting, unit)) = SETTINGS.iter().find(|(name, ..)| *name == &**text) else {
            let error = error("unknown-name", format!("an experiment has no setting `{text}`"), *span, "not found");
            return self.fail(error.hint(suggestion(text, SETTINGS.map(|(name, ..)| name))));
        };
        Some(Plan::Setting(setting, self.quantity(value, name, unit)?))
    }

    fn change(&mut self, time: Option<Rc<Fixed>>, statement: &ast::Statement) -> Option<Plan> {
        let span = statement.span;
        if let S::Assign(ast::Expr { kind: ExprKind::Reference(segments), span: at }, value) = &statement.kind
            && let (input, Named::Value(Purpose::Input, ty)) = self.reference(*at, segments)?
            && segments.len() == 1
        {
            let options = match &value.kind {
                ExprKind::Call(path, options)
                    if path.module.is_none() && &*path.name.text == "any" && !options.is_empty() =>
                {
                    options
                }
                _ => std::slice::from_ref(value),
            };
            let check = |checker: &mut Self, value| checker.given(value, &ty, &segments[0].name);
            let values = self.before_run("the new value of an input", |checker| checker.each(options, check))?;
            return Some(Plan::Change { time: time?, input, values, span });
        }
        let error = error("invalid-declaration", "`at` only sets the model's own inputs", span, "");
        self.fail(error.hint("declare `input u: …` in this definition, and write `u := …` here"))
    }
}
