//! Runs statements. What follows a `return`, a `break` or a `continue` runs under the condition that none was taken.

use backplane_ir::{ExprId, Span};

use super::*;
use crate::syntax::ast::{Exit, Expr, Statement, StatementKind, Variable};

/// For construction, and for one switch or mode.
const MOST_STEPS: usize = 3_000_000;
/// Of a loop whose test depends on the run.
const MOST_OPEN_ROUNDS: usize = 100;

enum Loop<'p> {
    While(&'p Expr, &'p [Statement]),
    Over(&'p Variable, Vec<CellId>),
}

impl<'p> Machine<'p> {
    pub fn count_step(&mut self, span: Span) -> Ran<()> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return refuse("limit", format!("this code has not ended after {MOST_STEPS} steps"), span);
        }
        Ok(())
    }

    fn scoped(&mut self, code: impl FnOnce(&mut Self) -> Ran<()>) -> Ran<()> {
        let (frame, outer) = (self.frames.len() - 1, self.frame().locals.len());
        let done = code(self);
        self.frames[frame].locals.truncate(outer);
        done
    }

    pub fn block(&mut self, body: &'p [Statement]) -> Ran<()> {
        self.scoped(|machine| {
            for (at, statement) in body.iter().enumerate() {
                machine.statement(statement)?;
                if machine.has_left() != ExprId::FALSE {
                    return machine.unless_left(statement.span, |machine| machine.block(&body[at + 1..]));
                }
            }
            Ok(())
        })
    }

    fn has_left(&mut self) -> ExprId {
        let [a, b, c] = self.frame().exits.map(|cell| self.scalar_in(cell));
        let either = self.exprs.or(a, b);
        self.exprs.or(either, c)
    }

    fn set_exit(&mut self, exit: Exit, taken: ExprId) {
        self.put(self.frame().exits[exit as usize], Value::Scalar(taken));
    }

    fn unless_left(&mut self, span: Span, mut code: impl FnMut(&mut Self) -> Ran<()>) -> Ran<()> {
        let left = self.has_left();
        let stays = self.exprs.not(left);
        self.when(stays, span, |machine| {
            [Exit::Return, Exit::Break, Exit::Continue].into_iter().for_each(|it| machine.set_exit(it, ExprId::FALSE));
            code(machine)
        })
    }

    /// Each statement reads the state from before all of them.
    pub fn parallel(&mut self, body: &'p [Statement], span: Span) -> Ran<()> {
        let changes = body.iter().map(|one| self.attempt(ExprId::TRUE, |it| it.statement(one)).map(|done| done.1));
        let changes = changes.collect::<Ran<_>>()?;
        self.apply_together(changes, span)
    }

    pub fn initial_value(&mut self, cell: CellId, variable: &'p Variable) -> Ran<()> {
        let Some(e) = &variable.value else { return Ok(()) };
        self.evaluate_as(e, self.cells[cell].ty).and_then(|value| self.assign(cell, value, e.span))
    }

    fn declare(&mut self, variable: &Variable) -> CellId {
        let (frame, cell) = (self.frames.len() - 1, self.new_cell(self.program.ty(&variable.ty), variable.name.span));
        self.frames[frame].locals.push((variable.name.text.clone(), cell));
        cell
    }

    fn statement(&mut self, statement: &'p Statement) -> Ran<()> {
        let span = statement.span;
        self.count_step(span)?;
        match &statement.kind {
            StatementKind::Declare(variables) => variables.iter().try_for_each(|variable| {
                let cell = self.declare(variable);
                self.initial_value(cell, variable)
            }),
            StatementKind::Assign(target, e) => {
                let is_list = matches!(e.kind, crate::syntax::ast::ExprKind::List(_));
                let value = (!is_list).then(|| self.evaluate(e)).transpose()?;
                let mut write = |machine: &mut Self, cell: CellId| {
                    let value = value.clone().map_or_else(|| machine.evaluate_as(e, machine.cells[cell].ty), Ok)?;
                    machine.assign(cell, value, e.span).map(|()| Value::Nothing)
                };
                self.access(target, &mut write).map(drop)
            }
            StatementKind::Equation(left, right) => self.equation(left, right, span),
            StatementKind::Call(call) => match statement.pause() {
                Some(duration) => self.pause(duration),
                None => self.evaluate(call).map(drop),
            },
            StatementKind::Block(body) => self.block(body),
            StatementKind::Parallel(body) => self.parallel(body, span),
            StatementKind::If(test, then, otherwise) => {
                let arm =
                    |it: &mut Self, holds| it.block(if holds { then } else { otherwise }).map(|()| Value::Nothing);
                self.number(test).and_then(|holds| self.branch(holds, test.span, arm)).map(drop)
            }
            StatementKind::Loop { test, step, body } => self.run_loop(&Loop::While(test, step), body, span),
            StatementKind::Each(variable, array, body) => {
                let mut over = |machine: &mut Self, array: ObjectId| {
                    let over = Loop::Over(variable, machine.objects[array].cells.clone());
                    machine.run_loop(&over, body, span).map(|()| Value::Nothing)
                };
                self.evaluate(array).and_then(|of| self.for_object(of, array.span, &mut over)).map(drop)
            }
            StatementKind::Leave(exit, value) => {
                if let Some(e) = value {
                    let (result, ty) = (self.frame().result, self.cells[self.frame().result].ty);
                    let value = self.evaluate_as(e, ty).and_then(|value| self.convert(value, ty, e.span))?;
                    self.put(result, value);
                }
                self.set_exit(*exit, ExprId::TRUE);
                Ok(())
            }
            StatementKind::Composition(composition) => self.register(composition),
            StatementKind::Link(labels) => self.link(labels, span),
            StatementKind::Send(label) => self.send(label, span),
            StatementKind::Stray(_) => Ok(()),
        }
    }

    fn run_loop(&mut self, kind: &Loop<'p>, body: &'p [Statement], span: Span) -> Ran<()> {
        self.rounds(kind, body, (0, 0), false, span).map(|()| self.set_exit(Exit::Break, ExprId::FALSE))
    }

    /// Runs a loop from a round on, of whose tests `open` were undecided. `is_tested` skips the first step and test.
    fn rounds(
        &mut self,
        kind: &Loop<'p>,
        body: &'p [Statement],
        (first, open): (usize, usize),
        is_tested: bool,
        span: Span,
    ) -> Ran<()> {
        if open > MOST_OPEN_ROUNDS && matches!(kind, Loop::While(..)) {
            return fault(
                "limit",
                format!("a loop that depends on the run has at most {MOST_OPEN_ROUNDS} rounds"),
                span,
            );
        }
        for round in first.. {
            self.count_step(span)?;
            let goes_on = match kind {
                _ if is_tested && round == first => ExprId::TRUE,
                Loop::While(test, step) => {
                    self.block(if round > 0 { step } else { &[] }).and_then(|()| self.number(test))?
                }
                Loop::Over(_, cells) => Exprs::boolean(round < cells.len()),
            };
            if goes_on != ExprId::TRUE {
                return self.when(goes_on, span, |machine| machine.rounds(kind, body, (round, open + 1), true, span));
            }
            self.scoped(|machine| {
                if let Loop::Over(variable, cells) = kind {
                    let (element, cell) = (machine.read(cells[round]), machine.declare(variable));
                    machine.assign(cell, element, span)?;
                }
                machine.block(body)
            })?;
            self.set_exit(Exit::Continue, ExprId::FALSE);
            if self.has_left() != ExprId::FALSE {
                return self.unless_left(span, |machine| {
                    machine.rounds(kind, body, (round + 1, open + usize::from(!is_tested)), false, span)
                });
            }
        }
        Ok(())
    }
}
