//! Checks properties, and the value domains of resources.

use backplane_ir::{Binary, Formula, Name, Span, Until};

use super::types::{Measure, Ty};
use super::{Checker, Scope};
use crate::program::{ClassId, Expr, Fixed, Statement, StatementKind, ValueDomain};
use crate::report::error;
use crate::syntax::ast::{self, ExprKind as E, Temporal};

/// Whether a temporal operator stands where only logic leads to it.
fn is_temporal(ast: &ast::Expr) -> bool {
    match &ast.kind {
        E::Temporal(_) => true,
        E::Not(operand) => is_temporal(operand),
        E::Implies(premise, conclusion) => is_temporal(premise) || is_temporal(conclusion),
        E::Chain(first, rest) if matches!(rest[0].0, Binary::And | Binary::Or) => {
            is_temporal(first) || rest.iter().any(|(_, operand)| is_temporal(operand))
        }
        _ => false,
    }
}

impl Checker<'_> {
    /// Gives the root the caller's formulas, as if it required them.
    pub fn given_formulas(&mut self, root: ClassId, formulas: &[ast::Expr]) {
        self.scope = Scope { class: Some(root), ..Scope::new(self.definitions[root].0) };
        for formula in formulas {
            if self.describe_class(root, formula.span).is_none() {
                return;
            }
            let statement = self.requirement(None, formula).map(|kind| Statement { kind, span: formula.span });
            self.program.given.extend(statement);
        }
    }

    pub fn requirement(&mut self, name: Option<Name>, ast: &ast::Expr) -> Option<StatementKind> {
        Some(StatementKind::Require(name, self.formula(ast)?, ast.span))
    }

    fn formula(&mut self, ast: &ast::Expr) -> Option<Formula<Expr, Fixed>> {
        Some(match &ast.kind {
            _ if !is_temporal(ast) => Formula::Atom(self.condition(ast)?),
            E::Temporal(temporal) => self.temporal(temporal)?,
            E::Not(operand) => self.formula(operand)?.negated(),
            E::Implies(premise, conclusion) => {
                let (premise, conclusion) = (self.formula(premise), self.formula(conclusion));
                Formula::Or(vec![premise?.negated(), conclusion?])
            }
            E::Chain(first, rest) => {
                let operands =
                    self.each(std::iter::once(&**first).chain(rest.iter().map(|link| &link.1)), Self::formula)?;
                if rest[0].0 == Binary::And { Formula::And(operands) } else { Formula::Or(operands) }
            }
            _ => return self.misplaced_temporal(ast.span),
        })
    }

    /// `AG p` is `not EF not p`, and `EG p` is `not AF not p`.
    fn temporal(
        &mut self,
        Temporal { runs, is_always, interval, hold, goal }: &Temporal,
    ) -> Option<Formula<Expr, Fixed>> {
        let [from, to] =
            [&interval.from, &interval.to].map(|end| end.as_ref().map_or(Some(None), |end| self.bound(end).map(Some)));
        let hold = hold.as_ref().map_or(Some(None), |hold| self.formula(hold).map(Some));
        let (goal, hold, from, to) = (self.formula(goal)?, hold?, from?, to?);
        Some(match is_always {
            true => Formula::Until(Until { runs: runs.dual(), hold, goal: goal.negated(), from, to }.into()).negated(),
            false => Formula::Until(Until { runs: *runs, hold, goal, from, to }.into()),
        })
    }

    /// A time, or a pure number of seconds.
    fn bound(&mut self, ast: &ast::Expr) -> Option<Fixed> {
        let typed = self.before_run("the bound of an interval", |checker| checker.number(ast))?;
        if typed.ty.measure == Measure::ONE {
            return Some(Fixed { expr: typed.expr, span: ast.span });
        }
        self.quantity(ast, "bound", "s")
    }

    pub fn misplaced_temporal<T>(&mut self, span: Span) -> Option<T> {
        let error = error("type-mismatch", "a temporal formula is not a value", span, "a value is needed here");
        self.fail(error.hint("join it to others with `and`, `or`, `not` and `implies`"))
    }

    /// Needs the resources and the functions.
    pub fn value_domains(&mut self) {
        for (at, (module, resource)) in self.modules.all(|file| &file.resources).enumerate() {
            let (Some((interval, span)), Some(ty)) = (&resource.domain, self.resources[at].clone()) else { continue };
            self.scope = Scope::new(module);
            if !Ty::of(&ty).is_number() {
                let error = error("type-mismatch", "only numbers have an interval as their domain", *span, "");
                self.report.add(error.hint("remove it, or make the resource a `real` or an `int`"));
                continue;
            }
            let ends = [&interval.from, &interval.to].map(|end| {
                self.before_run("the end of a domain", |checker| checker.given(end.as_ref()?, &ty, &resource.name))
            });
            let domain = ValueDomain { ends, text: self.text(*span).into(), span: *span };
            self.program.domains.extend(ty.signal.resource.map(|resource| (resource, domain)));
        }
    }
}
