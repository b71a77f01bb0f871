//! What happens at times that are known beforehand: inputs change, and clocks tick.

use backplane_ir::{
    ClockId, Diagnostic, Equation, ExprId, Form, IdVec, InputChange, InstanceId, Kind, Model, Node, Origin, Strength,
    Type, VarId, Variable,
};
use backplane_kernel::{Program, Slot};
use backplane_structure::point_at;

use crate::fault::rounded;
use crate::plant::Plant;
use crate::ticks::Ticks;
use crate::{Failure, Observer, Series, choose_change};

/// An input takes a value at a time.
pub type Drive = (f64, VarId, f64);

pub fn hidden_input(model: &mut Model, name: &str) -> VarId {
    let variable = Variable::new(name.into(), InstanceId::ROOT, Kind::Input, backplane_ir::Span::NONE);
    model.variables.push(Variable { hidden: true, ..variable })
}

/// Turns series into changes of inputs. An interpolated input `u` gets the equation `u = value + slope * (time - since)`
/// over three hidden inputs, so that index reduction can differentiate it like any other.
pub fn interpolate_inputs(model: &mut Model, inputs: Vec<Series>) -> Vec<Drive> {
    let mut drives = Vec::new();
    for Series { input, times, values } in inputs {
        model.experiment.changes.retain(|change| change.input != input);
        let Some(&first) = values.first() else { continue };
        let samples = times.iter().copied().zip(values.iter().copied());
        if model.variables[input].ty != Type::Real {
            drives.extend([(f64::NEG_INFINITY, first)].into_iter().chain(samples).map(|(time, to)| (time, input, to)));
            continue;
        }
        let [value, slope, since] = ["value", "slope", "since"].map(|part| {
            let name = format!("{}.{part}", model.variables[input].name);
            hidden_input(model, &name)
        });
        let variable = &mut model.variables[input];
        (variable.kind, variable.strength, variable.start) = (Kind::Continuous, Strength::Default, None);
        let (origin, exprs) = (Origin { instance: InstanceId::ROOT, span: variable.span }, &mut model.exprs);
        let [lhs, base, rate, start] = [input, value, slope, since].map(|id| exprs.var(id));
        let elapsed = exprs.sub(ExprId::TIME, start);
        let rise = exprs.mul(rate, elapsed);
        model.equations.push(Equation { lhs, rhs: exprs.add(base, rise), form: Form::Causal, mode: None, origin });
        drives.push((f64::NEG_INFINITY, value, first));
        for (at, (time, now)) in samples.enumerate() {
            let next = times.get(at + 1).filter(|&&next| next > time);
            let rate = next.map_or(0.0, |next| (values[at + 1] - now) / (next - time));
            drives.extend([(time, value, now), (time, slope, rate), (time, since, time)]);
        }
    }
    drives
}

struct Clock {
    ticks: Ticks,
    due: bool,
    /// Where equations read that it ticks.
    flag: Option<Slot>,
}

pub struct Agenda {
    /// The changes that are still to come, the next one last.
    changes: Vec<(f64, Slot, f64)>,
    /// Likewise those that have alternatives.
    open: Vec<InputChange>,
    clocks: IdVec<ClockId, Clock>,
    /// The sampled equations in their order, in runs of one clock.
    sampled: Vec<(ClockId, Program)>,
    /// Each variable that a sampled equation reads from before the tick, and its `pre`.
    samples: Vec<(Slot, Slot)>,
}

impl Agenda {
    /// Gives the inputs their values at the start. The clocks wait for [`wind`](Self::wind).
    pub fn new(plant: &mut Plant, mut drives: Vec<Drive>) -> Self {
        let structure = &plant.structure;
        let experiment = &structure.model.experiment;
        let (mut open, changes): (Vec<InputChange>, Vec<_>) =
            experiment.changes.iter().partition(|change| experiment.options(change).count() > 1);
        open.reverse();
        drives.extend(changes.iter().map(|change| (change.time, change.input, structure.value_of(change.value))));
        drives.sort_by(|a, b| a.0.total_cmp(&b.0));
        let changes =
            drives.into_iter().rev().map(|(time, input, value)| (time, plant.slot_of(input, 0), value)).collect();
        let mut agenda = Self { changes, open, clocks: IdVec::default(), sampled: Vec::new(), samples: Vec::new() };
        agenda.change_inputs(plant, plant.settings.start);
        agenda
    }

    /// Sets the clocks going, once the parameters that they read are all known.
    pub fn wind(&mut self, plant: &mut Plant) -> Result<(), Failure> {
        let clocks = plant.structure.model.clocks.to_vec();
        let timing: Vec<ExprId> = clocks.iter().flat_map(|clock| [clock.period, clock.offset]).collect();
        for (clock, timing) in clocks.iter().zip(plant.values_of(&timing).chunks(2)) {
            let (period, offset, settings) = (timing[0], timing[1], plant.settings);
            let shortest = 1e-11 * settings.start.abs().max(settings.stop.abs()).max(offset.min(settings.stop).abs());
            if !(period > shortest && period.is_finite() && offset.is_finite()) {
                let error = Diagnostic::error(
                    "invalid-clock",
                    format!("a clock cannot tick every {} s from {} s", rounded(period), rounded(offset)),
                )
                .hint("the period must be positive, and long enough to tell one tick from the next over the whole run");
                return Err(Failure::Rejected(vec![point_at(
                    error,
                    &plant.structure.model,
                    clock.origin,
                    "this clock",
                )]));
            }
            let flag = plant.structure.model.exprs.intern(Node::Tick(self.clocks.next_id()));
            let flag = plant.machine.shared(flag);
            self.clocks.push(Clock { ticks: Ticks::new(offset, period, settings.start), due: false, flag });
        }

        let mut read = Vec::new();
        for run in plant.structure.model.sampled.clone().chunk_by(|a, b| a.clock == b.clock) {
            let exprs = &mut plant.structure.model.exprs;
            let assignments: Vec<(ExprId, ExprId)> = run.iter().map(|one| (exprs.var(one.target), one.value)).collect();
            read.extend(run.iter().flat_map(|one| exprs.remembered_in(one.value)));
            self.sampled
                .push((run[0].clock, Program::assigning(&mut plant.machine, &mut plant.structure, &assignments)));
        }
        read.sort_unstable();
        read.dedup();
        self.samples = read.into_iter().map(|id| plant.slots_with_pre(id)).collect();
        Ok(())
    }

    /// Goes on in another plant, to whose slots `moved` leads.
    pub fn rebind(&mut self, plant: &mut Plant, moved: impl Fn(Slot) -> Slot) -> Result<(), Failure> {
        self.changes.iter_mut().for_each(|change| change.1 = moved(change.1));
        let running = std::mem::take(&mut self.clocks);
        self.sampled.clear();
        self.wind(plant)?;
        for (clock, running) in self.clocks.iter_mut().zip(running.iter()) {
            (clock.ticks, clock.due) = (running.ticks.clone(), running.due);
        }
        Ok(())
    }

    /// The time of the next change or tick.
    pub fn next(&self) -> f64 {
        let change = self.changes.last().map_or(f64::INFINITY, |change| change.0);
        let change = self.open.last().map_or(change, |open| open.time.min(change));
        self.clocks.iter().map(|clock| clock.ticks.next).fold(change, f64::min)
    }

    /// Makes the changes that are due by `time`. True if there were any.
    fn change_inputs(&mut self, plant: &mut Plant, time: f64) -> bool {
        let due = self.changes.partition_point(|change| change.0 > time);
        let any = due < self.changes.len();
        self.changes.drain(due..).rev().for_each(|(_, slot, value)| plant.machine[slot] = value);
        any
    }

    /// Makes a change due at the plant's time.
    pub fn set_now(&mut self, plant: &mut Plant, input: VarId, value: f64) {
        self.changes.push((plant.time(), plant.slot_of(input, 0), value));
    }

    /// Makes the changes with alternatives that are due by `time`. True if there were any.
    pub fn choose(&mut self, plant: &mut Plant, time: f64, observer: &mut dyn Observer) -> Result<bool, Failure> {
        let count = self.open.len();
        while let Some(change) = self.open.pop_if(|change| change.time <= time) {
            let value_of = |change: &InputChange| plant.structure.value_of(change.value);
            let value = value_of(choose_change(plant.model(), &change, value_of, observer)?);
            let slot = plant.slot_of(change.input, 0);
            plant.machine[slot] = value;
        }
        Ok(self.open.len() < count)
    }

    /// Takes up all that is due by `time`. True if the equations can see it.
    pub fn arrive(&mut self, plant: &mut Plant, time: f64) -> bool {
        let mut seen = self.change_inputs(plant, time);
        for clock in self.clocks.iter_mut().filter(|clock| clock.ticks.next <= time) {
            clock.ticks.advance();
            clock.due = true;
            if let Some(flag) = clock.flag {
                plant.machine[flag] = 1.0;
                seen = true;
            }
        }
        seen
    }

    /// Ends the discrete step in which ticks are seen. True if one was.
    pub fn lower_flags(&self, plant: &mut Plant) -> bool {
        let flags = self.clocks.iter().filter_map(|clock| clock.flag);
        flags.fold(false, |any, flag| any | (std::mem::take(&mut plant.machine[flag]) != 0.0))
    }

    /// Runs the sampled equations of the clocks that tick. True if there were any.
    pub fn tick(&mut self, plant: &mut Plant) -> bool {
        let ticks = self.sampled.iter().any(|(clock, _)| self.clocks[*clock].due);
        if ticks {
            self.samples.iter().for_each(|&(now, pre)| plant.machine[pre] = plant.machine[now]);
            for (_, program) in self.sampled.iter_mut().filter(|(clock, _)| self.clocks[*clock].due) {
                program.run(&mut plant.machine);
            }
        }
        self.clocks.iter_mut().for_each(|clock| clock.due = false);
        ticks
    }
}
