//! The discrete steps of an instant: what fires, what its actions write, and the changes of inputs.
//!
//! An instant is `prepare`, `firing` and `fire`, repeated until nothing fires; then `leave`, and the same again.

use std::mem::replace;

use backplane_ir::{Action, AutomatonId, InputChange, InstanceId, Origin, VarId};
use backplane_sim::MOST_STEPS;
use smallvec::SmallVec;

use crate::program::Task;
use crate::reader::View;
use crate::{Fault, Machine, Number};

/// Positions among the transitions of a state.
pub type Enabled = SmallVec<[u32; 4]>;

/// What may fire in one step.
#[derive(Clone, Debug, Default)]
pub struct Firing {
    pub events: SmallVec<[usize; 2]>,
    /// The automata that move, each with its state and its enabled transitions, of which it takes the first.
    pub moves: SmallVec<[(AutomatonId, u32, Enabled); 2]>,
}

impl Firing {
    pub fn is_empty(&self) -> bool {
        self.events.is_empty() && self.moves.is_empty()
    }
}

struct Write<N> {
    target: VarId,
    value: N,
    origin: Origin,
}

impl<'p, N: Number> Machine<'p, N> {
    /// More discrete steps than this at one instant are taken to be endless.
    pub fn most_steps(&self) -> usize {
        MOST_STEPS + 4 * self.states.len()
    }

    /// Solves the equations, and fires the holding events that are part of them, such as those that keep a bound.
    /// `fired` hears of each.
    pub fn prepare(&mut self, mut fired: impl FnMut(usize)) -> Result<(), Fault> {
        let (events, mut firing) = (&self.program.model.events, Firing::default());
        for _ in 0..self.most_steps() {
            self.solve()?;
            firing.events.clear();
            for &at in &self.holding {
                let mut writes = Vec::new();
                self.write_actions(&events[at].actions, events[at].origin, &mut writes)?;
                firing.events.extend(writes.iter().any(|write| write.value != self.value(write.target)).then_some(at));
            }
            if firing.is_empty() {
                // A float may be infinite for a step or two, as in the numerical engine; a fraction cannot.
                return if N::IS_EXACT { self.first_fault() } else { Ok(()) };
            }
            self.fire(&firing)?;
            firing.events.iter().for_each(|&at| fired(at));
        }
        Err(Fault::NoFixpoint(self.origins(&firing)))
    }

    /// The rising events, and with them the enabled automata of rank 0; without them, those of the lowest rank.
    pub fn firing(&mut self) -> Firing {
        let mut firing = Firing::default();
        while let Some((at, holds)) = self.stirred.pop_first() {
            let before = replace(&mut self.held[at], holds != Some(false));
            firing.events.extend((holds == Some(true) && !before).then_some(at));
        }
        let lowest = self.enabled.keys().next().filter(|_| firing.events.is_empty()).map_or(0, |key| key.0);
        let moving = self.enabled.iter().take_while(|((rank, _), _)| *rank == lowest);
        firing.moves.extend(moving.map(|(&(_, id), enabled)| (id, self.states[id], enabled.clone())));
        firing
    }

    /// Where the things that fire are written.
    pub fn origins(&self, firing: &Firing) -> Vec<Origin> {
        self.sources(firing).map(|(_, origin)| origin).collect()
    }

    /// The automata whose states the actions set, each with its present state.
    pub(crate) fn steered_by(&self, firing: &Firing) -> Vec<(AutomatonId, u32)> {
        let targets = self.sources(firing).flat_map(|(actions, _)| actions).map(|action| action.target);
        targets.filter_map(|target| self.program.steered.get(&target)).map(|&id| (id, self.states[id])).collect()
    }

    fn sources(&self, firing: &Firing) -> impl Iterator<Item = (&'p [Action], Origin)> {
        let model = self.program.model;
        let events = firing.events.iter().map(|&at| (&model.events[at].actions[..], model.events[at].origin));
        events.chain(firing.moves.iter().map(|(id, state, enabled)| {
            let automaton = &model.automata[*id];
            let transition = &automaton.states[*state as usize].transitions[enabled[0] as usize];
            (&transition.actions[..], Origin { span: transition.span, ..automaton.origin })
        }))
    }

    fn write_actions(&self, actions: &[Action], origin: Origin, writes: &mut Vec<Write<N>>) -> Result<(), Fault> {
        for &Action { target, value, span, .. } in actions.iter().filter(|action| self.program.kept[action.target]) {
            let origin = Origin { span, ..origin };
            writes.push(Write { target, value: self.evaluate(value, Some(target), origin)?, origin });
        }
        Ok(())
    }

    /// Takes one discrete step. False if nothing fired and no `pre` changed.
    pub fn fire(&mut self, firing: &Firing) -> Result<bool, Fault> {
        let (program, mut writes) = (self.program, Vec::new());
        self.sources(firing).try_for_each(|(actions, origin)| self.write_actions(actions, origin, &mut writes))?;
        writes.sort_by_key(|write| write.target);
        if let Some([a, b]) = writes.array_windows().find(|[a, b]| a.target == b.target) {
            return Err(Fault::Conflict(a.target, [a.origin, b.origin]));
        }
        let restless = self.remember().is_some();
        for Write { target, value, .. } in writes {
            if let Some(&id) = program.steered.get(&target) {
                let states = 0..program.model.automata[id].states.len() as u32;
                states.filter(|&state| N::of(state.into()) == value).for_each(|state| self.enter(id, state));
                continue;
            }
            self.jump(target, value);
            if self.case(target).is_some() {
                self.recalled.revise(target, self.value(target));
                self.touch_all(&program.recallers[target]);
                self.touch_all(&program.writers[target]);
            }
        }
        for (id, state, enabled) in &firing.moves {
            self.enter(*id, program.model.automata[*id].states[*state as usize].transitions[enabled[0] as usize].to);
        }
        Ok(restless || !firing.is_empty())
    }

    /// The rates of a new state are found from rest, so that they do not depend on the state before.
    fn enter(&mut self, id: AutomatonId, state: u32) {
        let (program, variable) = (self.program, self.program.model.automata[id].variable);
        if replace(&mut self.states[id], state) == state {
            return;
        }
        self.jump(variable, N::of(state.into()));
        for &task in &program.readers[variable] {
            if let Task::Rate(target) = program.tasks[task]
                && program.laws[target].automaton == Some(id)
            {
                self.turn(target, N::ZERO);
            }
        }
    }

    /// Lets the values that are on a boundary leave it. False if that changes nothing, or has happened already.
    pub fn leave(&mut self) -> bool {
        self.view != View::Leaving && self.look(View::Leaving)
    }

    /// Checks an instant that has settled. Returns the assertions that fail and only warn.
    pub fn check(&self) -> Result<impl Iterator<Item = usize>, Fault> {
        self.first_fault()?;
        match self.violated.iter().find(|&&at| self.program.model.assertions[at].fatal) {
            Some(&at) => Err(Fault::Assertion(at)),
            None => Ok(self.violated.iter().copied()),
        }
    }

    pub fn next_change_time(&self) -> Option<N> {
        self.program.model.experiment.changes.get(self.next_change).map(|change| N::of(change.time))
    }

    /// Takes the changes of inputs that are due off the agenda. The caller makes each, or one of its alternatives.
    pub fn due_changes(&mut self) -> &'p [InputChange] {
        let (first, end) = (self.next_change, self.now.end_of_instant());
        while self.next_change_time().is_some_and(|time| time <= end) {
            self.next_change += 1;
        }
        &self.program.model.experiment.changes[first..self.next_change]
    }

    pub fn change(&mut self, change: &InputChange) -> Result<(), Fault> {
        self.value_of_change(change).map(|value| self.jump(change.input, value))
    }

    pub fn value_of_change(&self, change: &InputChange) -> Result<N, Fault> {
        let value = if self.program.kept[change.input] { change.value } else { backplane_ir::ExprId::ZERO };
        self.evaluate(value, Some(change.input), Origin { instance: InstanceId::ROOT, span: change.span })
    }
}
