//! The execution of statements. Where a condition is not known, both ways are taken and their results merged.

use backplane_ir::{Exprs, Span, Switch};

use super::machine::Frame;
use super::term::{Action, Branch, Place, Statement, Term};
use super::{Machine, Num, Ty, Value};
use crate::fault::{Locate, Res, fault, mismatch, unsupported};

/// A `while` that has not ended after this many rounds is taken to be endless.
const MOST_ITERATIONS: usize = 1_000_000;

impl Machine<'_> {
    /// Runs an algorithm of a model on its local variables.
    pub fn run(&mut self, locals: Vec<Value>, statements: &[Statement]) -> Res<Vec<Value>> {
        self.frame = Frame::new(locals);
        self.block(statements)?;
        Ok(std::mem::take(&mut self.frame.locals))
    }

    fn stopped(&mut self) -> Num {
        let Frame { broken, returned, .. } = self.frame;
        self.symbols().or(broken, returned)
    }

    pub(super) fn block(&mut self, statements: &[Statement]) -> Res<()> {
        for (at, statement) in statements.iter().enumerate() {
            match self.stopped() {
                Num::FALSE => self.execute(&statement.action, statement.span).at(statement.span)?,
                Num::Known(_) => break,
                stopped => {
                    return self.fork(
                        stopped,
                        |_| Ok(()),
                        |this| {
                            (this.frame.broken, this.frame.returned) = (Num::FALSE, Num::FALSE);
                            this.block(&statements[at..])
                        },
                    );
                }
            }
        }
        Ok(())
    }

    fn fork(
        &mut self,
        condition: Num,
        then: impl FnOnce(&mut Self) -> Res<()>,
        otherwise: impl FnOnce(&mut Self) -> Res<()>,
    ) -> Res<()> {
        if let Num::Known(holds) = condition {
            return if holds != 0.0 { then(self) } else { otherwise(self) };
        }
        let (before, opposite) = (self.frame.clone(), self.symbols().not(condition));
        self.guarded(condition, then)?;
        let taken = std::mem::replace(&mut self.frame, before);
        self.guarded(opposite, otherwise)?;
        let (symbols, frame) = (self.host.symbols(), &mut self.frame);
        for (taken, local) in taken.locals.iter().zip(&mut frame.locals) {
            *local = symbols.choose(condition, taken, local)?;
        }
        frame.broken = symbols.select(Ty::Boolean, condition, taken.broken, frame.broken);
        frame.returned = symbols.select(Ty::Boolean, condition, taken.returned, frame.returned);
        Ok(())
    }

    fn execute(&mut self, action: &Action, span: Span) -> Res<()> {
        match action {
            Action::Assign(places, call) if places.is_empty() => self.perform(call)?,
            Action::Assign(places, term) => self.assign(places, term, span)?,
            Action::If(branches, otherwise) => self.branch(branches, otherwise)?,
            Action::When(branches) => {
                let edge = |(condition, _): &Branch| {
                    self.eval(condition).and_then(|value| self.host.edge(&value, condition.span))
                };
                let edges = branches.iter().map(edge).collect::<Res<Vec<_>>>()?;
                self.with_switch(Switch::Literal, |this| this.when(&edges, branches))?;
            }
            Action::For(slot, range, body) => {
                for item in self.iteration(range)?.items() {
                    self.set(*slot, item.clone());
                    if !self.round(body)? {
                        break;
                    }
                }
                self.set(*slot, Value::Unset);
                self.frame.broken = Num::FALSE;
            }
            Action::While((condition, body)) => {
                let mut rounds = 0..MOST_ITERATIONS;
                while self.holds(condition)? && self.round(body)? {
                    let endless = || fault("limit", format!("this loop has not ended after {MOST_ITERATIONS} rounds"));
                    rounds.next().ok_or_else(endless)?;
                }
                self.frame.broken = Num::FALSE;
            }
            Action::Break => self.frame.broken = Num::TRUE,
            Action::Return => self.frame.returned = Num::TRUE,
        }
        Ok(())
    }

    fn holds(&mut self, condition: &Term) -> Res<bool> {
        match (self.stopped(), self.condition(condition)?) {
            (Num::FALSE, Num::Known(holds)) => Ok(holds != 0.0),
            _ => unsupported("outside a function, a `while` whose length is not known before the run"),
        }
    }

    /// One round of a loop. False if it was surely the last.
    fn round(&mut self, body: &[Statement]) -> Res<bool> {
        self.spend(1)?;
        self.block(body)?;
        Ok(self.stopped() != Num::TRUE)
    }

    fn branch(&mut self, branches: &[Branch], otherwise: &[Statement]) -> Res<()> {
        let [(condition, body), rest @ ..] = branches else { return self.block(otherwise) };
        let condition = self.condition(condition)?;
        self.fork(condition, |this| this.block(body), |this| this.branch(rest, otherwise))
    }

    fn when(&mut self, edges: &[Num], branches: &[Branch]) -> Res<()> {
        let [(_, body), rest @ ..] = branches else { return Ok(()) };
        self.fork(edges[0], |this| this.block(body), |this| this.when(&edges[1..], rest))
    }

    fn assign(&mut self, places: &[Option<Place>], term: &Term, span: Span) -> Res<()> {
        let values = self.eval_all(term)?;
        if values.len() < places.len() {
            return mismatch(format!("there are {} results for {} places", values.len(), places.len()));
        }
        for (place, value) in places.iter().zip(values) {
            let Some(Place { slot, steps }) = place else { continue };
            if let Value::Scalar(_, Num::Symbolic(e)) = value
                && self.symbols().model.exprs.depth(e) > Exprs::MAX_DEPTH / 4
            {
                return unsupported("outside a function, so long a chain of assignments");
            }
            let steps = self.steps(steps)?;
            let dims: super::Dims = self.frame.locals[*slot].dims().into();
            steps[0].1.iter().zip(dims).for_each(|(index, size)| self.check_bound(index, size, span));
            if steps.len() == 1 && steps[0].1.is_empty() && self.is_flexible(*slot)? {
                self.frame.locals[*slot] = Value::Unset;
            }
            self.host.symbols().store(&mut self.frame.locals[*slot], &steps, value)?;
        }
        Ok(())
    }

    /// Whether a variable of the running function was declared with a `:`, and so takes the size of what it is given.
    fn is_flexible(&mut self, slot: usize) -> Res<bool> {
        let Some(&(id, _)) = self.calls.last().filter(|_| !self.frame.locals[slot].dims().is_empty()) else {
            return Ok(false);
        };
        Ok(self.function(id)?.variables.get(slot).is_some_and(|variable| variable.dims.iter().any(Option::is_none)))
    }
}
