//! Goes through the active statements of one object.

use backplane_ir::{Binary, Cmp, Diagnostic, Pace, Span};

use super::changes::Change;
use super::{Assignment, World, mismatch};
use crate::Fallible;
use crate::syntax::ast::{Act, Action, Expr, Term};
use crate::value::Value;

impl World {
    pub(super) fn actions(&mut self, actions: &[Action]) -> Fallible<()> {
        for action in actions {
            let Err(error) = self.action(action) else { continue };
            let error = Box::new(self.within(self.this, *error));
            if error.code == "limit" || self.program.in_order && !self.program.has_calculus {
                return Err(error);
            }
            self.pass.error.get_or_insert(error);
        }
        Ok(())
    }

    fn action(&mut self, action: &Action) -> Fallible<()> {
        let span = action.span;
        match &action.kind {
            Act::Continuous(target, value) if target.is_place() => {
                // A fixed step needs formulas only for what it integrates.
                let outer = self.symbolic;
                self.symbolic |= self.pace != Pace::Located && self.is_primed(target);
                let value = self.evaluate(value);
                self.symbolic = outer;
                self.assignment(target, value?, span, true)
            }
            Act::Continuous(left, right) => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                self.each(Binary::Sub, &left, &right, span).and_then(|residuals| self.equate(&residuals, span))
            }
            Act::Discrete(target, value) => {
                self.evaluate(value).and_then(|value| self.assignment(target, value, span, false))
            }
            Act::Create { holder, class, arguments } => {
                let change = self.creation(holder.as_ref(), *class, arguments, span)?;
                self.order(change, span)
            }
            Act::Terminate(object) => {
                self.object(object).and_then(|object| self.order(Change::Terminate(object), span))
            }
            Act::Move { object, parent } => self.relocation(object, parent).and_then(|change| self.order(change, span)),
            Act::If(branches, otherwise) => {
                for (condition, body) in branches {
                    if self.truth(condition)? {
                        return self.actions(body);
                    }
                }
                self.actions(otherwise)
            }
            Act::Match(subject, clauses) => self.choose(subject, clauses),
            Act::For(each, over, body) => self.for_each(*each, over, |world| world.actions(body)),
            Act::Hypothesis(name, claim) => {
                if !self.warned.contains(&span) && !self.truth(claim)? {
                    self.pass.falsified.push((name.clone(), self.this, span));
                }
                Ok(())
            }
            Act::Remark(_) => Ok(()),
        }
    }

    fn is_primed(&self, target: &Expr) -> bool {
        match &target.term {
            Term::Name(name) => self.program.symbols[*name].ends_with('\''),
            Term::Field(_, field) => self.program.symbols[field.symbol].ends_with('\''),
            _ => target.operands().into_iter().any(|inner| self.is_primed(inner)),
        }
    }

    fn choose(&mut self, subject: &Expr, clauses: &[(Expr, Vec<Action>)]) -> Fallible<()> {
        let value = self.evaluate(subject)?;
        for (pattern, body) in clauses {
            let wanted = self.evaluate(pattern)?;
            if self.compare(Cmp::Eq, &value, &wanted, pattern.span)? {
                return self.actions(body);
            }
        }
        let shown = match value {
            Value::Text(text) => format!("\"{}\"", &self.program.strings[text]),
            Value::Number(number) => number.now.to_string(),
            other => other.describe(),
        };
        let error = Diagnostic::error("missing-value", format!("there is no case for {shown}"));
        Err(error.label(subject.span, "").hint("add one, even if it does nothing").into())
    }

    fn assignment(&mut self, target: &Expr, value: Value, span: Span, continuous: bool) -> Fallible<()> {
        if let Term::Vector(targets) = &target.term {
            return match value {
                Value::Vector(items) if items.len() == targets.len() => targets
                    .iter()
                    .zip(items)
                    .try_for_each(|(target, item)| self.assignment(target, item, span, continuous)),
                other => Err(mismatch(span, &format!("a vector of {}", targets.len()), &other)),
            };
        }
        let place = self.place(target)?;
        place.iter().try_for_each(|place| self.vet(place, &value, span))?;
        match (place, &target.term) {
            (Some(place), _) if continuous => self.pass.laws.push(Assignment { place, value, span }),
            (Some(place), _) => self.assign_discretely(Assignment { place, value, span }),
            (None, Term::Field(_, setting)) => return self.order(Change::Set(*setting, value), span),
            (None, _) => return Err(mismatch(target.span, "a vector", &value)),
        }
        Ok(())
    }
}
