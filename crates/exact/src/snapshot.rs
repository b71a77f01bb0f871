//! For verification: a state as bytes that can be hashed and resumed, and the truth of conditions in it.
//!
//! Equal bytes mean equal futures. They leave out what follows from the rest, and the time once nothing can tell it.

use backplane_ir::{Binary, ExprId, IdVec, Node, Origin, Trigger, VarId};

use crate::machine::Track;
use crate::program::{Task, actions};
use crate::reader::{Line, Reader, View};
use crate::{Fault, Machine, Number, Rational};

/// What a snapshot holds.
pub struct Layout {
    /// Each variable, and whether its value matters and not only its changes.
    variables: Vec<(VarId, bool)>,
    rising: Vec<usize>,
    /// After this, all times are alike. `None` if they never are.
    last_alarm: Option<Rational>,
}

impl Layout {
    pub fn holds_time(&self) -> bool {
        self.last_alarm.is_none()
    }
}

impl Machine<'_, Rational> {
    /// The layout for a machine at its start, in which `observed` will be read.
    pub fn layout(&self, observed: &[ExprId]) -> Layout {
        let (program, model) = (self.program, self.program.model);
        let (exprs, last_change) = (&model.exprs, model.experiment.changes.last());
        let mut last_alarm =
            Some(last_change.map_or(self.now.minus(&Rational::ONE), |change| Rational::of(change.time)));
        let mut is_read: IdVec<VarId, bool> = model.variables.iter().map(|variable| !variable.hidden).collect();
        let varies = |e: ExprId, node| {
            node == Node::Time || exprs.variable_of(e).is_some_and(|id| !model.variables[id].kind.is_parameter())
        };
        let in_tasks = program.tasks.ids().flat_map(|task| program.text_of(task).0).map(|(e, _)| e);
        let in_actions = actions(model).filter(|(action, ..)| program.kept[action.target]).map(|found| found.0.value);
        for e in in_tasks.chain(in_actions).chain(observed.iter().copied()) {
            exprs.visit(e, |part, node| {
                match node {
                    Node::Compare(_, _, ExprId::TIME, limit) | Node::Compare(_, _, limit, ExprId::TIME)
                        if !exprs.any(limit, varies) =>
                    {
                        last_alarm = last_alarm.take().zip(Reader::value_of(self, limit).ok()).map(|(a, b)| a.max(b));
                        return false;
                    }
                    Node::Binary(Binary::Sub, a, b) => {
                        return !matches!((exprs.node(a), exprs.node(b)), (Node::Var(x, 0), Node::Pre(y)) if x == y);
                    }
                    Node::Time => last_alarm = None,
                    _ => exprs.variable_of(part).into_iter().for_each(|id| is_read[id] = true),
                }
                true
            });
        }
        let has_memory = |id: VarId| {
            let law = &program.laws[id];
            law.has(true) || !law.has(false) || program.is_recalled(id)
        };
        let variables = model.variables.ids().filter(|&id| program.kept[id] && has_memory(id));
        let events = program.tasks.iter().filter_map(|task| if let Task::Event(at) = task { Some(*at) } else { None });
        Layout {
            variables: variables.map(|id| (id, is_read[id])).collect(),
            rising: events.filter(|&at| model.events[at].trigger == Trigger::Rising).collect(),
            last_alarm,
        }
    }

    /// Writes the state after [`prepare`](Self::prepare). Returns the bits of its longest number.
    pub fn save(&self, layout: &Layout, bytes: &mut Vec<u8>) -> u64 {
        let mut longest = 0;
        let mut put = |number: &Rational| {
            longest = longest.max(number.bits());
            number.encode(bytes);
        };
        let calm = layout.last_alarm.as_ref().filter(|&last| self.now > *last);
        put(&calm.map_or(self.now.clone(), |last| last.plus(&Rational::ONE)));
        put(&Rational::whole(2 * self.next_change as i64 + i64::from(self.view == View::Leaving)));
        layout.rising.iter().for_each(|&at| put(&Rational::whole(self.held[at].into())));
        for &(id, is_read) in &layout.variables {
            let value = self.value(id);
            put(&if is_read { value.clone() } else { Rational::ZERO });
            if self.program.laws[id].has(true) {
                put(self.slope(id));
            }
            if self.program.is_recalled(id) {
                put(&self.recalled.get(id).map_or(Rational::ZERO, |before| before.minus(&value)));
            }
        }
        longest
    }

    /// Takes up a state that was saved by a machine of the same program.
    pub fn resume(&mut self, layout: &Layout, mut bytes: &[u8]) -> Result<(), Fault> {
        let (program, mut take) = (self.program, || Rational::decode(&mut bytes));
        self.arrive(take(), |_, _| {});
        let progress = take().to_f64() as usize;
        (self.next_change, self.view) = (progress / 2, if progress % 2 == 1 { View::Leaving } else { View::Arriving });
        layout.rising.iter().for_each(|&at| self.held[at] = !take().is_zero());
        self.recalled.clear();
        for &(id, _) in &layout.variables {
            let (value, slope) = (take(), if program.laws[id].has(true) { take() } else { Rational::ZERO });
            if program.is_recalled(id) {
                self.recalled.note(id, take().plus(&value));
            }
            self.tracks[id] = Track { line: Line { value, slope }, since: self.now.clone() };
        }
        for (id, automaton) in program.model.automata.entries() {
            self.states[id] = self.value(automaton.variable).to_f64() as u32;
        }
        program.tasks.ids().for_each(|task| self.touch(task));
        self.solve()
    }

    /// Whether each condition holds at this very instant. Relations are taken as they stand, also in the equations
    /// of what it reads, so that a condition and a variable that is defined as that condition always agree.
    pub fn truths_now(&self, conditions: &[(ExprId, Origin)], truths: &mut Vec<bool>) -> Result<(), Fault> {
        let mut literal = None;
        if self.poised.iter().any(|&task| matches!(self.program.tasks[task], Task::Value(_))) {
            let copy = literal.insert(self.clone());
            copy.look(View::Literal);
            copy.solve_values()?;
            copy.first_fault()?;
        }
        let machine = literal.as_ref().unwrap_or(self);
        truths.clear();
        for &(condition, origin) in conditions {
            truths.push(!machine.evaluate(condition, None, origin)?.is_zero());
        }
        Ok(())
    }

    /// Whether each condition holds just after a settled instant. Returns the time until anything may change.
    pub fn truths_afterwards(
        &self,
        conditions: &[(ExprId, Origin)],
        truths: &mut Vec<bool>,
    ) -> Result<Option<Rational>, Fault> {
        let mut reader = Reader::new(self, View::Leaving, None);
        truths.clear();
        for &(condition, origin) in conditions {
            truths.push(reader.holds(condition).map_err(|flaw| Fault::of(flaw, None, origin))?);
        }
        let next = self.next_expiry().cloned().into_iter().chain(self.next_change_time()).min();
        Ok(next.map(|time| time.minus(&self.now)).into_iter().chain(reader.findings.horizon.map(|end| end.0)).min())
    }
}
