//! One simulation in floats, which reports the rows and events that the numerical engine would.

use std::mem::replace;

use backplane_ir::{IdVec, Origin, VarId};
use backplane_sim::{
    Failure, History, Observer, Settings, Statistics, Ticks, choose_change, choose_transition, proceed, undefined,
};
use backplane_structure::point_at;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fault::NOT_FINITE;
use crate::reader::Crossing;
use crate::{Fault, Firing, Float, Machine, Number, Program};

#[derive(Clone)]
pub struct Run<'p> {
    machine: Machine<'p, Float>,
    settings: Settings,
    grid: Ticks,
    columns: Vec<VarId>,
    /// The position of each variable among the columns.
    positions: IdVec<VarId, Option<u32>>,
    row: Vec<f64>,
    crossings: FxHashMap<Crossing, History>,
    warned: FxHashSet<usize>,
    doubted: FxHashSet<Origin>,
    started: bool,
    statistics: Statistics,
}

impl<'p> Run<'p> {
    /// Finds the start values. Nothing fires yet.
    pub fn new(program: &'p Program<'p, Float>, settings: Settings, columns: &[VarId]) -> Result<Self, Failure> {
        let machine = Machine::start(program, Float::of(settings.start));
        let machine = machine.map_err(|fault| fault.describe(program.model, settings.start))?;
        let mut positions: IdVec<VarId, Option<u32>> = vec![None; program.laws.len()].into();
        columns.iter().zip(0..).for_each(|(&id, position)| positions[id] = Some(position));
        let solved = program.laws.ids().filter(|&id| !program.model.variables[id].kind.is_parameter());
        let cases: Vec<bool> = solved.filter_map(|id| Some(machine.case(id)?.is_rate)).collect();
        let (equations, states) = (cases.len(), cases.iter().filter(|&&is_rate| is_rate).count());
        Ok(Self {
            machine,
            settings,
            grid: Ticks::new(settings.start, settings.interval, settings.start),
            columns: columns.to_vec(),
            positions,
            row: Vec::new(),
            crossings: FxHashMap::default(),
            warned: FxHashSet::default(),
            doubted: FxHashSet::default(),
            started: false,
            statistics: Statistics { equations, states, ..Statistics::default() },
        })
    }

    pub fn time(&self) -> f64 {
        self.machine.now.to_f64()
    }

    /// The columns now.
    pub fn values(&self) -> Vec<f64> {
        self.columns.iter().map(|&id| self.machine.value(id).to_f64()).collect()
    }

    pub fn statistics(&self) -> Statistics {
        self.statistics.clone()
    }

    /// Moves the stop time.
    pub fn stop_at(&mut self, stop: f64) {
        self.settings.stop = stop;
    }

    /// Runs up to `until`, at most to the stop time, and takes the discrete steps that are due then.
    pub fn advance(&mut self, until: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        let until = until.min(self.settings.stop);
        if !replace(&mut self.started, true) {
            self.instant(observer)?;
        }
        while self.time() < until {
            let (expiry, change) = (self.machine.next_expiry().copied(), self.machine.next_change_time());
            // Of the times that make one instant, one that was given is the most exact.
            let given = change.map_or(until, |change| change.to_f64().min(until));
            let next = expiry.filter(|time| time.end_of_instant().to_f64() < given).map_or(given, |time| time.to_f64());
            self.rows_before(next, observer)?;
            self.arrive(next)?;
            self.instant(observer)?;
            if self.statistics.state_events % 256 == 255 {
                proceed(observer.progress(next))?;
            }
        }
        Ok(())
    }

    /// Sets an input of the root now, and takes the discrete steps that follow.
    pub fn set_input(&mut self, input: VarId, value: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        self.arrive(self.time())?;
        self.machine.jump(input, Float::of(value));
        self.started = true;
        self.instant(observer)
    }

    fn rows_before(&mut self, end: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        while Float::of(self.grid.next).end_of_instant().to_f64() < end {
            self.read_row(self.grid.next);
            proceed(observer.row(self.grid.next, &self.row))?;
            self.grid.advance();
        }
        Ok(())
    }

    fn read_row(&mut self, time: f64) {
        self.row.clear();
        self.row.extend(self.columns.iter().map(|&id| self.machine.value_at(id, &Float::of(time)).to_f64()));
    }

    fn arrive(&mut self, time: f64) -> Result<(), Failure> {
        let (mut crossed, mut accumulation) = (false, None);
        self.machine.arrive(Float::of(time), |task, crossing| {
            let history = self.crossings.entry(crossing).or_default();
            if history.last != Some(time) {
                let found = history.record(time, &self.settings).map(|found| (found, task, crossing.0));
                accumulation = accumulation.take().or(found);
            }
            crossed = true;
        });
        self.statistics.state_events += usize::from(crossed);
        let Some(((error, label), task, relation)) = accumulation else { return Ok(()) };
        Err(point_at(error, self.machine.program.model, self.machine.origin_within(task, Some(relation)), label).into())
    }

    fn instant(&mut self, observer: &mut dyn Observer) -> Result<(), Failure> {
        let outcome = self.take_steps(observer);
        if matches!(outcome, Err(Failure::Failed(_))) {
            // The failure is what matters, whether or not the observer takes this row.
            let _ = self.row_before(observer);
        }
        outcome?;
        let (time, jumps) = (self.time(), &self.machine.jumps);
        let changed = jumps
            .notes()
            .iter()
            .any(|(id, old)| self.positions[*id].is_some() && !old.agrees_with(&self.machine.value(*id)));
        let on_grid = self.grid.next <= self.machine.now.end_of_instant().to_f64();
        if on_grid {
            self.grid.advance();
        }
        if changed {
            self.row_before(observer)?;
        }
        if changed || on_grid || time >= self.settings.stop {
            self.read_row(time);
            proceed(observer.row(time, &self.row))?;
        }
        for &origin in self.machine.undefined.values().filter(|&&origin| self.doubted.insert(origin)) {
            observer.warning(undefined(self.machine.program.model, time, origin, NOT_FINITE));
        }
        let warnings: Vec<usize> = self.machine.check().map_err(|fault| self.failure(fault))?.collect();
        for at in warnings.into_iter().filter(|&at| self.warned.insert(at)) {
            observer.warning(Fault::Assertion(at).describe(self.machine.program.model, time));
        }
        Ok(())
    }

    fn row_before(&mut self, observer: &mut dyn Observer) -> Result<(), Failure> {
        self.read_row(self.time());
        for &(id, old) in self.machine.jumps.notes() {
            if let Some(position) = self.positions[id] {
                self.row[position as usize] = old.to_f64();
            }
        }
        proceed(observer.row(self.time(), &self.row))
    }

    fn failure(&self, fault: Fault) -> Failure {
        fault.describe(self.machine.program.model, self.time()).into()
    }

    fn take_steps(&mut self, observer: &mut dyn Observer) -> Result<(), Failure> {
        let (model, changes) = (self.machine.program.model, self.machine.due_changes());
        self.statistics.time_events += usize::from(!changes.is_empty());
        for change in changes {
            let value_of = |change: &_| self.machine.value_of_change(change).map_or(f64::NAN, |value| value.to_f64());
            let chosen = choose_change(model, change, value_of, observer)?;
            self.machine.change(chosen).map_err(|fault| self.failure(fault))?;
        }
        self.settle(observer)?;
        if self.machine.leave() {
            self.settle(observer)?;
        }
        self.machine.first_fault().map_err(|fault| self.failure(fault))
    }

    fn settle(&mut self, observer: &mut dyn Observer) -> Result<(), Failure> {
        let (model, time, limit) = (self.machine.program.model, self.time(), self.machine.most_steps());
        let mut culprits = Vec::new();
        for step in 0..limit {
            let mut holding = Firing::default();
            self.machine.prepare(|at| holding.events.push(at)).map_err(|fault| self.failure(fault))?;
            self.log(&holding, observer)?;
            let mut firing = self.machine.firing();
            for (id, state, enabled) in firing.moves.iter_mut().filter(|found| found.2.len() > 1) {
                enabled[0] = choose_transition(time, *id, *state, enabled, observer)?;
            }
            if step + 20 > limit {
                culprits.extend(self.machine.origins(&firing));
                let restless = self.machine.recalled.notes().iter().filter(|_| firing.is_empty());
                culprits.extend(restless.filter_map(|&(id, _)| Some(self.machine.case(id)?.origin)));
            }
            let steered = self.machine.steered_by(&firing);
            if !self.machine.fire(&firing).map_err(|fault| self.failure(fault))? {
                return Ok(());
            }
            let moved = steered.into_iter().filter(|&(id, from)| self.machine.states[id] != from);
            firing.moves.extend(moved.map(|(id, from)| (id, from, Default::default())));
            firing.moves.sort_by_key(|found| found.0);
            self.log(&firing, observer)?;
        }
        Err(Fault::NoFixpoint(culprits).describe(model, time).into())
    }

    fn log(&self, firing: &Firing, observer: &mut dyn Observer) -> Result<(), Failure> {
        let model = self.machine.program.model;
        for event in firing.events.iter().map(|&at| &model.events[at]).filter(|event| event.logged) {
            proceed(observer.event(self.time(), event.origin.instance, None))?;
        }
        for &(id, from, _) in &firing.moves {
            let automaton = &model.automata[id];
            let [from, to] = [from, self.machine.states[id]].map(|state| &*automaton.states[state as usize].name);
            proceed(observer.event(self.time(), automaton.origin.instance, Some((from, to))))?;
        }
        Ok(())
    }
}
