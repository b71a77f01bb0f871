//! One instant of super-dense time: discrete steps to a fixed point, the ticks of clocks, and steps again.

use backplane_ir::{AutomatonId, Diagnostic, Model, Node, Origin};
use backplane_kernel::Slot;
use backplane_structure::{Singular, list, point_at};
use rustc_hash::FxHashSet;

use crate::accumulation::Accumulation;
use crate::agenda::{Agenda, Drive};
use crate::crowd::Crowd;
use crate::delays::Delays;
use crate::externals::Externals;
use crate::fault::seconds;
use crate::forcing::Forcing;
use crate::logic::{Firing, Logic, Write};
use crate::method::Chooser;
use crate::plant::Plant;
use crate::recorder::{Recorder, proceed};
use crate::scan::Scanner;
use crate::switching::Checkpoint;
use crate::undefined::Undefined;
use crate::watch::Position;
use crate::{Failure, Observer, start, switching};

/// More discrete steps than this at one instant, besides a few for each automaton, are taken to be endless.
pub const MOST_STEPS: usize = 10_000;

/// All that a run keeps besides the values.
pub struct Run {
    pub agenda: Agenda,
    pub recorder: Recorder,
    pub scanner: Scanner,
    pub delays: Delays,
    pub chooser: Chooser,
    pub forcing: Forcing,
    pub externals: Externals,
    pub started: bool,
    pub finished: bool,
    pub crowd: Option<Box<Crowd>>,
    pub logic: Logic,
    pub accumulation: Accumulation,
    pub terminal: Slot,
    undefined: Undefined,
    /// The combinations of modes that ideal switches have left at this instant.
    left: FxHashSet<Vec<u32>>,
}

impl Run {
    pub fn start(plant: &mut Plant, drives: Vec<Drive>) -> Result<Self, Failure> {
        plant.seed();
        let mut agenda = Agenda::new(plant, drives);
        let mut logic = Logic::new(plant);
        start::initialise(plant, &mut logic).map_err(|singular| match singular.diagnostics.first() {
            Some(error) if matches!(error.code, "initialisation" | "not-finite" | "no-fixpoint") => {
                error.clone().into()
            }
            _ => Failure::Rejected(singular.diagnostics),
        })?;
        agenda.wind(plant)?;
        let terminal = plant.structure.model.exprs.intern(Node::Terminal);
        Ok(Self {
            agenda,
            recorder: Recorder::new(plant),
            scanner: Scanner::default(),
            delays: Delays::new(plant),
            chooser: Chooser::new(plant.settings.method),
            forcing: Forcing::default(),
            externals: Externals::default(),
            started: false,
            finished: false,
            crowd: None,
            logic,
            accumulation: Accumulation::new(plant.watches.positions.len()),
            terminal: plant.slot(terminal),
            undefined: Undefined::default(),
            left: FxHashSet::default(),
        })
    }

    /// Takes the instant at the plant's time. `located` are the fences whose crossing ended the step.
    pub fn instant(
        &mut self,
        plant: &mut Plant,
        located: &[usize],
        observer: &mut dyn Observer,
    ) -> Result<(), Failure> {
        let first = !std::mem::replace(&mut self.started, true);
        if first {
            self.logic.remember(plant);
            plant.solve(false).map_err(Failure::Failed)?;
        } else {
            plant.evaluate();
        }
        let crossed = plant.arrive(located);
        if !crossed.is_empty() {
            // States may have been pinned to their bounds.
            plant.evaluate();
        }
        self.crowd.iter_mut().filter(|_| !first).for_each(|crowd| crowd.arrive(plant, &crossed));
        self.recorder.open(plant);
        let outcome = self.take_steps(plant, &crossed, first, observer);
        if matches!(outcome, Err(Failure::Failed(_) | Failure::Rejected(_))) {
            self.recorder.abandon(plant, observer);
        }
        outcome?;
        if first {
            plant.check_starts().map_err(Failure::Failed)?;
        }
        self.delays.close(plant);
        match self.crowd.as_mut().and_then(|crowd| crowd.new_columns()) {
            Some(variables) => self.recorder.close_with(plant, variables, first, observer)?,
            None => self.recorder.close(plant, self.finished, observer)?,
        }
        self.undefined.warnings(plant, self.finished).into_iter().for_each(|warning| observer.warning(warning));
        for failed in self.logic.failed_assertions(plant) {
            if failed.is_error() {
                return Err(failed.into());
            }
            observer.warning(failed);
        }
        plant.raise_fences();
        self.forcing.interrupt();
        self.scanner.begin(plant);
        Ok(())
    }

    fn take_steps(
        &mut self,
        plant: &mut Plant,
        crossed: &[(usize, Position)],
        first: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), Failure> {
        let due = plant.time() + plant.instant_width();
        for &(watch, position) in crossed {
            plant.watches.place(&mut plant.machine, watch, position);
            self.accumulation.record(plant, watch, position.after).map_err(Failure::Failed)?;
        }
        if plant.watches.deadline <= due {
            self.accumulation.record(plant, plant.watches.ringing, 1.0).map_err(Failure::Failed)?;
        }
        plant.statistics.state_events += usize::from(!crossed.is_empty());
        plant.statistics.time_events += usize::from(self.agenda.next().min(plant.watches.deadline) <= due);
        let remembered = !first && self.logic.remember(plant).is_some();
        let asked = std::mem::take(&mut self.externals.asked);
        let stirred =
            self.delays.open(plant) | self.agenda.arrive(plant, due) | self.agenda.choose(plant, due, observer)?;
        if first
            || stirred
            || self.crowd.is_some()
            || remembered
            || asked
            || !crossed.is_empty()
            || plant.watches.deadline <= due
        {
            self.settle(plant, observer)?;
        }
        if self.agenda.tick(plant) {
            plant.check_sampled().map_err(Failure::Failed)?;
            self.settle(plant, observer)?;
        }
        if plant.watches.leave(&mut plant.machine) {
            self.settle(plant, observer)?;
        }
        self.finished |= due >= plant.settings.stop;
        if self.finished {
            plant.machine[self.terminal] = 1.0;
            self.settle(plant, observer)?;
        }
        Ok(())
    }

    /// Repeats discrete steps until nothing fires and no `pre` changes.
    fn settle(&mut self, plant: &mut Plant, observer: &mut dyn Observer) -> Result<(), Failure> {
        let limit = MOST_STEPS + 4 * plant.modes.len();
        let (mut culprits, mut restless) = (Vec::new(), None);
        self.left.clear();
        for step in 0..limit {
            plant.solve(true).map_err(Failure::Failed)?;
            let mut firing = self.logic.firing(plant);
            firing
                .retain(|one| !(self.finished && self.terminates(plant, *one) && plant.actions_of(*one).0.is_empty()));
            if !firing.first().is_some_and(|&one| plant.is_holding(one)) {
                observer.step(plant.time(), &|| plant.columns(), plant.watches.leaving);
            }
            self.logic.choose(plant, &mut firing, observer)?;
            let writes =
                self.logic.all_writes(plant, &firing).map_err(|error| plant.check_finite().err().unwrap_or(error));
            let writes = writes.map_err(Failure::Failed)?;
            restless = self.logic.remember(plant);
            if firing.is_empty() && restless.is_none() & !self.agenda.lower_flags(plant) {
                if self.stir(plant, observer)? {
                    continue;
                }
                return plant.check_finite().map_err(Failure::Failed);
            }
            self.agenda.lower_flags(plant);
            if step + 20 > limit {
                culprits.extend(firing.iter().map(|&one| plant.actions_of(one).1));
            }
            self.fire_together_or_in_turn(plant, &firing, &writes, observer)?;
        }
        Err(unsettled(plant, &culprits, restless).into())
    }

    fn terminates(&self, plant: &Plant, firing: Firing) -> bool {
        matches!(firing, Firing::Event(at) if plant.model().events[at].terminates)
    }

    /// Transitions that cannot be taken together, as when two stops are struck that each fix the same speed, are
    /// taken in turn: the first now, and each other one if its guard still holds.
    fn fire_together_or_in_turn(
        &mut self,
        plant: &mut Plant,
        firing: &[Firing],
        writes: &[Write],
        observer: &mut dyn Observer,
    ) -> Result<(), Failure> {
        let is_impact = |plant: &Plant, one: Firing| {
            matches!(one, Firing::Transition(id, ..) if plant.structure.structural.binary_search(&id).is_ok())
                && !plant.actions_of(one).0.is_empty()
        };
        let later: Vec<Firing> = firing.iter().copied().filter(|&one| is_impact(plant, one)).skip(1).collect();
        if later.is_empty() {
            return self.fire(plant, firing, writes, observer);
        }
        let before = Checkpoint::of(plant);
        match self.fire(plant, firing, writes, observer) {
            Err(failure @ Failure::Failed(_)) => {
                before.restore(plant);
                let first: Vec<Firing> = firing.iter().copied().filter(|one| !later.contains(one)).collect();
                let is_kept = |write: &&Write| later.iter().all(|&one| !is_written_by(plant, write, one));
                let writes: Vec<Write> = writes.iter().filter(is_kept).copied().collect();
                self.fire(plant, &first, &writes, observer).map_err(|_| failure)
            }
            outcome => outcome,
        }
    }

    fn fire(
        &mut self,
        plant: &mut Plant,
        firing: &[Firing],
        writes: &[Write],
        observer: &mut dyn Observer,
    ) -> Result<(), Failure> {
        if firing.is_empty() {
            return Ok(());
        }
        self.finished |= firing.iter().any(|&one| self.terminates(plant, one));
        let before: Vec<u32> = plant.modes.ids().map(|automaton| plant.state_of(automaton)).collect();
        let combination = plant.combination();
        plant.write_states(writes);
        let (physical, others): (Vec<Write>, Vec<Write>) = writes.iter().partition(|write| plant.is_physical(write));
        others.iter().for_each(|write| plant.write(write));
        let (mut cause, mut looped) = (None, Vec::new());
        for &one in firing {
            let Firing::Transition(id, state, position) = one else { continue };
            let automaton = &plant.structure.model.automata[id];
            let to = automaton.states[state as usize].transitions[position].to;
            plant.machine[plant.modes[id]] = to.into();
            looped.extend((to == state).then_some(id));
            if !automaton.causal && plant.structure.structural.binary_search(&id).is_ok() {
                cause = cause.or(Some(plant.actions_of(one).1));
            }
        }
        if cause.is_none() || !writes.is_empty() || firing.iter().any(|one| matches!(one, Firing::Event(_))) {
            self.left.clear();
        } else {
            self.left.insert(combination);
        }
        let entered = match cause {
            None if physical.is_empty() => plant.enter(&physical, None),
            _ => switching::search(plant, &mut self.logic, &self.left, |plant, logic, moved| {
                plant.enter(&physical, cause)?;
                logic.evaluate(plant);
                let restless =
                    moved.iter().filter(|&&at| logic.enabled(plant, plant.structure.structural[at]).is_some());
                match restless.count() {
                    0 => Ok(()),
                    deficiency => Err(Singular { deficiency, ..Singular::default() }),
                }
            }),
        };
        entered.map_err(|singular| unsolvable(plant, singular, firing))?;
        log(plant, firing, &looped, &before, observer)
    }
}

fn is_written_by(plant: &Plant, write: &Write, firing: Firing) -> bool {
    plant.actions_of(firing).0.iter().any(|action| (action.target, action.order) == (write.target, write.order))
}

fn log(
    plant: &Plant,
    firing: &[Firing],
    looped: &[AutomatonId],
    before: &[u32],
    observer: &mut dyn Observer,
) -> Result<(), Failure> {
    let (model, time) = (plant.model(), plant.time());
    for &one in firing {
        if let Firing::Event(at) = one
            && model.events[at].logged
        {
            proceed(observer.event(time, model.events[at].origin.instance, None))?;
        }
    }
    for ((id, automaton), &from) in model.automata.entries().zip(before) {
        let to = plant.state_of(id);
        if to != from || looped.binary_search(&id).is_ok() {
            let names = (&*automaton.states[from as usize].name, &*automaton.states[to as usize].name);
            proceed(observer.event(time, automaton.origin.instance, Some(names)))?;
        }
    }
    Ok(())
}

/// The failure of a run that has entered modes without a solution.
fn unsolvable(plant: &Plant, singular: Singular, firing: &[Firing]) -> Failure {
    let mut error = singular
        .diagnostics
        .into_iter()
        .next()
        .unwrap_or_else(|| Diagnostic::error("singular", "the new modes have no solution"));
    if matches!(error.code, "underdetermined" | "overdetermined" | "unsupported") {
        error.message = format!("in the modes entered at {}, {}", seconds(plant.time()), error.message);
        for &one in firing.iter().filter(|one| matches!(one, Firing::Transition(..))).take(2) {
            error = point_at(error, plant.model(), plant.actions_of(one).1, "after this transition");
        }
    }
    error.into()
}

fn unsettled(plant: &Plant, culprits: &[Origin], restless: Option<Slot>) -> Diagnostic {
    let model = plant.model();
    let leaves = plant.structure.remembered.iter().filter_map(|&id| model.exprs.find(Node::Var(id, 0)));
    let changing = leaves.filter(|&leaf| culprits.is_empty() && plant.machine.shared(leaf) == restless);
    let label = |error, origin| point_at(error, model, origin, "this changes in every step");
    changing.filter_map(|leaf| plant.origin_of(leaf)).fold(endless(model, plant.time(), culprits), label)
}

pub fn endless(model: &Model, time: f64, culprits: &[Origin]) -> Diagnostic {
    let mut error = Diagnostic::error("no-fixpoint", format!("at {} the discrete steps never settle", seconds(time)))
        .note(format!("an instant may take {MOST_STEPS} steps, and four more for each automaton"))
        .hint("make the guards exclude each other, for example with hysteresis, or let time pass between the steps");
    for &origin in culprits {
        error = point_at(error, model, origin, "this fires again and again");
    }
    match list(culprits.iter().map(|origin| model.instance_path(origin.instance)).filter(|path| !path.is_empty())) {
        parts if parts.is_empty() => error,
        parts => error.note(format!("the steps are those of {parts}")),
    }
}
