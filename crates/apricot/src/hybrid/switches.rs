//! Runs one switch: its conditions, its assignments, the invariant of its destination, and all who join in.

use backplane_ir::{Cmp, ExprId, Span, Switch};

use super::labels::Party;
use super::*;
use crate::program::{Base, ClassId, Ty};
use crate::run::{Changes, Ran, refuse};
use crate::syntax::ast::{Expr, Label, Mark};

/// When a switch can be taken, and what it does.
pub struct Effect {
    /// The conditions of all who must take part.
    pub ready: ExprId,
    /// Those, and the invariants afterwards.
    pub valid: ExprId,
    pub changes: Changes,
}

impl<'p> Machine<'p> {
    pub fn is_in_mode(&mut self, owner: ObjectId, mode: Mode) -> ExprId {
        let Some(value) = self.state_value(owner, mode) else { return ExprId::FALSE };
        let component = &self.network.components[&owner];
        if component.modes.len() == 1 {
            return ExprId::TRUE;
        }
        self.exprs.compare(Cmp::Eq, Switch::Literal, self.scalar_in(component.cells.state), value)
    }

    /// `component in mode`
    pub fn is_in(&mut self, component: Value, mode: Value, [left, right]: [Span; 2]) -> Ran<ExprId> {
        let found = self.for_object(component, left, &mut |machine, owner| {
            if machine.phase == Phase::Constructing {
                return refuse("unsupported", "nothing is in a mode until the first `Init` has ended", left);
            } else if !machine.network.components.contains_key(&owner) {
                return refuse("type-mismatch", format!("`{}` has no modes", machine.class_name(owner)), left);
            }
            machine.for_object(mode.clone(), right, &mut |it, mode| {
                Ok(Value::Scalar(it.is_in_mode(owner, Mode::Object(mode))))
            })
        })?;
        self.scalar(found, left)
    }

    /// Runs code that may only read.
    pub fn observe<T>(
        &mut self,
        phase: Phase,
        when: ExprId,
        span: Span,
        code: impl FnOnce(&mut Self) -> Ran<T>,
    ) -> Ran<T> {
        let outer = std::mem::replace(&mut self.phase, phase);
        let done = self.attempt(when, code);
        self.phase = outer;
        let (found, changes) = done?;
        let Some(&cell) = changes.keys().next() else { return Ok(found) };
        let error = crate::error("misplaced-block", "this changes a field, which only a switch may do", span);
        Err(Halt { error: error.label(self.cells[cell].span, "the field").into(), is_fault: false })
    }

    /// Each condition is looked at only where those before it hold.
    fn test(&mut self, mut holds: ExprId, conditions: &'p [Expr]) -> Ran<ExprId> {
        for condition in conditions {
            if holds == ExprId::FALSE {
                break;
            }
            let next = self.observe(Phase::Testing, holds, condition.span, |machine| machine.number(condition))?;
            holds = self.exprs.and(holds, next);
        }
        Ok(holds)
    }

    /// That of a `Dynamic`, with those that it inherits; for a system, those of the modes that its components are in.
    pub fn invariant(&mut self, mode: Mode) -> Ran<ExprId> {
        let Some((object, class)) = mode.object().and_then(|it| Some((it, self.objects[it].class?))) else {
            return Ok(ExprId::TRUE);
        };
        let mut holds = ExprId::TRUE;
        for (class, ast) in self.program.lineage(class).collect::<Vec<_>>().into_iter().rev() {
            for (_, conditions) in &ast.invariants {
                let code = |machine: &mut Self| machine.test(holds, conditions).map(|all| holds = all);
                self.enter((object, class), Vec::new(), Ty::of(Base::Void), code)?;
            }
        }
        for inner in self.components_in(object) {
            for mode in self.network.components[&inner].modes.clone() {
                let is_active = self.is_in_mode(inner, mode);
                if is_active != ExprId::FALSE && mode.object().is_some_and(|it| self.is_a(it, ClassId::DYNAMIC)) {
                    let (own, _) = self.attempt(is_active, |machine| machine.invariant(mode))?;
                    let kept = self.select(is_active, own, ExprId::TRUE);
                    holds = self.exprs.and(holds, kept);
                }
            }
        }
        Ok(holds)
    }

    fn components_in(&self, system: ObjectId) -> Vec<ObjectId> {
        let (Network { components, homes, .. }, is_system) = (&self.network, self.is_a(system, ClassId::SYSTEM));
        let all = components.keys().copied().take_while(|_| is_system);
        all.filter(|&inner| homes.above(inner).any(|above| above == system)).collect()
    }

    fn set_mode(&mut self, owner: ObjectId, mode: Mode) {
        let (Registers { state, waits, tw, defers, .. }, value) =
            (self.network.components[&owner].cells, self.state_value(owner, mode));
        let values = [
            (state, value.unwrap_or(ExprId::ZERO)),
            (waits, ExprId::FALSE),
            (tw, ExprId::ZERO),
            (defers, ExprId::FALSE),
        ];
        values.into_iter().for_each(|(cell, value)| self.put(cell, Value::Scalar(value)));
    }

    /// Stops the subsystem that a component is in, and enters a mode.
    pub fn move_to(&mut self, owner: ObjectId, mode: Mode, span: Span) -> Ran<()> {
        for from in self.network.components[&owner].modes.clone() {
            let inner = from.object().map_or(Vec::new(), |system| self.components_in(system));
            if !inner.is_empty() {
                let is_left = self.is_in_mode(owner, from);
                self.when(is_left, span, |it| {
                    (inner.iter().for_each(|&one| it.set_mode(one, Mode::Inactive)), Ok(())).1
                })?;
            }
        }
        self.set_mode(owner, mode);
        match mode {
            Mode::Object(system) if self.is_a(system, ClassId::SYSTEM) => {
                self.dispatch(system, "Init", Vec::new(), span).map(drop)
            }
            _ => self.choose_rates(mode),
        }
    }

    /// Chooses a value from each interval in the equations of a mode.
    pub fn choose_rates(&mut self, mode: Mode) -> Ran<()> {
        let Some(mode) = mode.object() else { return Ok(()) };
        let first = Span { file: backplane_ir::FileId(0), start: 0, end: 0 };
        if self.shares.range((mode, first)..=(mode, Span::NONE)).next().is_none() {
            return Ok(());
        }
        let outer = std::mem::replace(&mut self.phase, Phase::Flowing(mode, true));
        let done = self.dispatch(mode, "Continuous", Vec::new(), self.objects[mode].span);
        self.phase = outer;
        done.map(drop)
    }

    /// Whether its component is in one of its sources, and its conditions hold.
    fn ready(&mut self, step: &Step<'p>) -> Ran<ExprId> {
        let sources: Vec<ExprId> = step.sources.iter().map(|&source| self.is_in_mode(step.owner, source)).collect();
        let is_there = self.any(sources);
        if step.is_first {
            return self.within(&step.frame, |machine| machine.test(is_there, &step.composition.conditions));
        }
        let alarm = self.scalar_in(self.network.components[&step.owner].cells.alarm);
        let is_due = self.compare(Cmp::Le, alarm, ExprId::ZERO);
        Ok(self.exprs.and(is_there, is_due))
    }

    /// Takes a step, and returns the invariant of its destination.
    fn take(&mut self, step: &Step<'p>) -> Ran<ExprId> {
        let (span, is_last) = (step.composition.name.span, step.destination.object().is_some());
        self.switching.insert(step.owner);
        let done = self.within(&step.frame, |machine| {
            machine.block(step.body)?;
            if let Some(e) = step.composition.action.as_ref().filter(|_| is_last) {
                let action = machine.evaluate(e)?;
                machine.for_object(action, e.span, &mut |it, action| {
                    it.dispatch(action, "Discrete", Vec::new(), e.span)
                })?;
            }
            machine.move_to(step.owner, step.destination, span)?;
            machine.invariant(step.destination)
        });
        self.switching.remove(&step.owner);
        done
    }

    /// Sets the time after which the component whose code this is goes on.
    pub fn pause(&mut self, duration: &'p Expr) -> Ran<()> {
        let alarm = self.number(duration)?;
        self.put(self.network.components[&self.frame().this].cells.alarm, Value::Scalar(alarm));
        Ok(())
    }

    /// Takes the first of a component's steps that is valid, if any is. Returns whether one is.
    fn respond(&mut self, steps: &[usize]) -> Ran<ExprId> {
        let (mut responds, mut options) = (ExprId::FALSE, Vec::new());
        for step in steps.iter().map(|&at| self.network.steps[at].clone()).collect::<Vec<_>>() {
            let ready = if self.switching.contains(&step.owner) { ExprId::FALSE } else { self.ready(&step)? };
            let is_tried = self.select(responds, ExprId::FALSE, ready);
            if is_tried == ExprId::FALSE {
                continue;
            }
            match self.attempt(is_tried, |machine| machine.take(&step)) {
                Ok((invariant, changes)) => {
                    let valid = self.exprs.and(ready, invariant);
                    let valid = self.hold(valid, step.composition.name.span);
                    options.push((valid, changes, step.composition.name.span));
                    responds = self.exprs.or(responds, valid);
                }
                Err(halt) => self.note_fault(is_tried, halt)?,
            }
        }
        let mut merged = Changes::new();
        for (valid, mut changes, span) in options.into_iter().rev() {
            for cell in changes.keys().chain(merged.keys()).copied().collect::<BTreeSet<_>>() {
                let [a, b] =
                    [&mut changes, &mut merged].map(|side| side.remove(&cell).unwrap_or_else(|| self.held(cell)));
                merged.insert(cell, self.merge(valid, a, b, span)?);
            }
        }
        self.apply(merged);
        Ok(responds)
    }

    /// Actions take relations literally, so one that must see a crossing as a guard does reads it from a variable.
    fn hold(&mut self, condition: ExprId, span: Span) -> ExprId {
        if !self.moves(condition) || self.is_chosen(condition) {
            return condition;
        }
        let cell = self.network.held.get(&condition).copied().unwrap_or_else(|| self.new_variable(Base::Bool, span));
        self.network.held.insert(condition, cell);
        self.variable(cell)
    }

    /// `component.name(!)` as a statement.
    pub fn send(&mut self, label: &'p Label, span: Span) -> Ran<()> {
        if self.phase != Phase::Switching {
            return refuse("misplaced-block", "a message can only be sent during a switch", span);
        }
        self.ends(label, |machine, end| machine.respond(&machine.steps_of(&end, &[Mark::Receives])).map(drop))
    }

    /// A step from one of its sources. All who take part read the state from before it.
    pub fn effect(&mut self, step: &Step<'p>, source: Mode, partners: &Party, receivers: &Party) -> Ran<Effect> {
        let (state, here) = (self.network.components[&step.owner].cells.state, self.state_value(step.owner, source));
        let ((ready, valid), mut changes) = self.attempt(ExprId::TRUE, |machine| {
            here.into_iter().for_each(|here| machine.put(state, Value::Scalar(here)));
            let mut ready = vec![machine.ready(step)?];
            for steps in partners.values() {
                let each = steps
                    .iter()
                    .map(|&at| machine.ready(&machine.network.steps[at].clone()))
                    .collect::<Ran<Vec<_>>>()?;
                ready.push(machine.any(each));
            }
            let ready = machine.all(ready);
            if ready == ExprId::FALSE {
                return Ok((ready, ready));
            }
            let (valid, changes) =
                machine.attempt(ready, |machine| machine.take_together(step, partners, receivers))?;
            machine.apply(changes);
            Ok((ready, machine.exprs.and(ready, valid)))
        })?;
        changes.remove(&state);
        Ok(Effect { ready, valid, changes })
    }

    fn take_together(&mut self, step: &Step<'p>, partners: &Party, receivers: &Party) -> Ran<ExprId> {
        let (invariant, own) = self.attempt(ExprId::TRUE, |machine| machine.take(step))?;
        let (mut valid, mut changes) = (vec![invariant], vec![own]);
        for (is_needed, party) in [(true, partners), (false, receivers)] {
            for steps in party.values() {
                let (responds, theirs) = self.attempt(ExprId::TRUE, |machine| machine.respond(steps))?;
                valid.extend(is_needed.then_some(responds));
                changes.push(theirs);
            }
        }
        let valid = self.all(valid);
        let ((), joint) = self.attempt(valid, |machine| machine.apply_together(changes, step.composition.name.span))?;
        self.apply(joint);
        Ok(valid)
    }
}
