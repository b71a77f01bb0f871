//! The advance of time: steps of the solver, the search for crossings in each, and the instants between them.

use std::cell::RefCell;
use std::rc::Rc;

use backplane_ir::Diagnostic;
use backplane_kernel::{Fault, Jacobian};
use backplane_stepper::{Collapse, Ode, Pattern, Setup, Stepper, Work};
use backplane_structure::point_at;

use crate::fault::{all_finite, rounded, seconds};
use crate::instant::Run;
use crate::plant::Plant;
use crate::recorder::proceed;
use crate::{Failure, Method, Observer};

/// This many steps in a row that hardly move time mean that the solver is stuck.
const MOST_IDLE_STEPS: usize = 300;

/// A time, and the states then.
type Point = (f64, Vec<f64>);

struct Equations<'a> {
    plant: &'a RefCell<Plant>,
    /// The last point at which a rate was not finite.
    trouble: RefCell<Option<Point>>,
}

impl Ode for Equations<'_> {
    fn rates(&self, time: f64, states: &[f64], rates: &mut [f64]) {
        self.plant.borrow_mut().rates_at(time, states, rates);
        if !all_finite(rates) {
            rates.fill(f64::NAN);
            if all_finite(states) {
                self.trouble.replace(Some((time, states.to_vec())));
            }
        }
    }

    fn jacobian(&self, time: f64, states: &[f64], entries: &mut [f64]) {
        let plant = &mut *self.plant.borrow_mut();
        plant.move_to(time, states);
        plant.statistics.jacobians += 1;
        let regime = &mut plant.regimes[plant.current];
        regime.kernel.rates.program.run(&mut plant.machine);
        regime.jacobian.iter_mut().for_each(|(jacobian, _)| jacobian.evaluate(&mut plant.machine, entries));
    }
}

/// The stepper of a model without states.
struct Stateless(f64);

impl Stepper for Stateless {
    fn step(&mut self, stop: f64, longest: f64) -> Result<f64, Collapse> {
        self.0 = if self.0 + 1.05 * longest >= stop { stop } else { self.0 + longest };
        Ok(self.0)
    }

    fn interpolate(&mut self, _: f64, _: &mut [f64]) {}

    fn restart(&mut self, time: f64, _: &[f64], _: &[f64]) {
        self.0 = time;
    }

    fn natural_step(&self) -> Option<f64> {
        None
    }

    fn work(&self) -> Work {
        Work::default()
    }
}

/// Why a stretch of integration ended.
enum Halt {
    /// The run is where it should be, or needs another stepper.
    Paused,
    Collapsed,
}

impl Run {
    pub fn advance(&mut self, plant: &RefCell<Plant>, until: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        if !self.started {
            self.instant(&mut plant.borrow_mut(), &[], observer)?;
        }
        let (mut step, mut leapt) = (None, f64::NEG_INFINITY);
        while !self.finished && plant.borrow().time() < until.min(plant.borrow().settings.stop) {
            let equations = Equations { plant, trouble: RefCell::default() };
            if let Halt::Collapsed = self.with_stepper(&equations, &mut step, until, observer)? {
                step = None;
                let plant = &mut *plant.borrow_mut();
                let is_near = |(ahead, _): &Point| (ahead - plant.time()).abs() <= 1e-6 * plant.time_scale();
                let trouble = equations.trouble.into_inner().filter(is_near);
                let crossed = trouble.as_ref().map(|beyond| crossed_at(plant, beyond)).unwrap_or_default();
                if !crossed.is_empty() {
                    self.instant(plant, &crossed, observer)?;
                } else if plant.time() - leapt > 1e-6 * plant.time_scale() && trouble.is_some() && leap(plant) {
                    leapt = plant.time();
                    self.instant(plant, &[], observer)?;
                } else if !self.chooser.fall_back() {
                    return Err(collapse(plant, trouble).into());
                }
            }
        }
        Ok(())
    }

    /// Integrates for as long as one stepper serves.
    fn with_stepper(
        &mut self,
        equations: &Equations,
        step: &mut Option<f64>,
        until: f64,
        observer: &mut dyn Observer,
    ) -> Result<Halt, Failure> {
        let (method, mut guard) = (self.chooser.method, equations.plant.borrow_mut());
        let plant = &mut *guard;
        plant.anchor = plant.guesses();
        let (time, states, rtol) = (plant.time(), plant.states(), plant.settings.rtol);
        if states.is_empty() {
            drop(guard);
            return self.stretch(equations.plant, &mut Stateless(time), until, observer);
        }
        if !plant.statistics.methods.contains(&method) {
            plant.statistics.methods.push(method);
        }
        let atol = plant.active().schedule.states.iter().map(|&state| plant.atol(state)).collect();
        let regime = &mut plant.regimes[plant.current];
        let build = || {
            let mut jacobian =
                Jacobian::new(&mut plant.machine, &mut plant.structure, &regime.schedule, &regime.kernel);
            let pattern = Pattern::new(states.len(), std::mem::take(&mut jacobian.pattern));
            (jacobian, Rc::new(pattern))
        };
        let pattern = if matches!(method, Method::Tsit45 | Method::Euler | Method::Rk4) {
            Rc::default()
        } else {
            regime.jacobian.get_or_insert_with(build).1.clone()
        };
        drop(guard);

        let setup = Setup { method, time, states: &states, rtol, atol, pattern: &pattern, step: *step };
        let mut outcome = Ok(Halt::Collapsed);
        let made = backplane_stepper::integrate(equations, &setup, &mut |stepper| {
            equations.plant.borrow_mut().move_to(time, &states);
            outcome = self.stretch(equations.plant, stepper, until, observer);
            let (work, statistics) = (stepper.work(), &mut equations.plant.borrow_mut().statistics);
            statistics.rejected_steps += work.rejected_steps;
            statistics.factorisations += work.factorisations;
            *step = stepper.natural_step();
        });
        if made.is_err() {
            equations.plant.borrow_mut().move_to(time, &states);
        }
        outcome
    }

    /// Returns with the plant at the last point reached.
    fn stretch(
        &mut self,
        cell: &RefCell<Plant>,
        stepper: &mut dyn Stepper,
        until: f64,
        observer: &mut dyn Observer,
    ) -> Result<Halt, Failure> {
        let (mut time, mut states, regime) = (cell.borrow().time(), cell.borrow().states(), cell.borrow().current);
        let (mut rates, mut buffer, mut idle) = (states.clone(), states.clone(), 0);
        let generation = self.generation();
        loop {
            let (stop, longest) = self.limits(&cell.borrow(), until);
            let stepped = stepper.step(stop, longest);
            let mut guard = cell.borrow_mut();
            let plant = &mut *guard;
            let reached = stepped.ok().filter(|&reached| {
                idle = if reached < stop && reached - time < 1e-12 * time.abs() { idle + 1 } else { 0 };
                stepper.interpolate(reached, &mut buffer);
                idle < MOST_IDLE_STEPS && all_finite(&buffer)
            });
            let Some(reached) = reached else {
                plant.move_to(time, &states);
                return Ok(Halt::Collapsed);
            };
            let at_end = plant.guesses();
            self.forcing.measure(plant, reached - time);
            plant.statistics.steps += 1;
            if plant.statistics.steps.is_multiple_of(256) {
                proceed(observer.progress(time))?;
            }

            let mut place = |plant: &mut Plant, time: f64| {
                stepper.interpolate(time, &mut states);
                plant.move_to(time, &states);
            };
            let crossing = self.scanner.search(plant, &mut place, time, reached);
            let end = crossing.as_ref().map_or(reached, |crossing| crossing.time);
            let end = if reached == stop && stop - end <= plant.instant_width() { stop } else { end };
            let is_instant = crossing.is_some() || end == stop;
            self.delays.record(plant, &mut place, (time, end), is_instant);
            let rows_end = if is_instant { end } else { end + 2.0 * plant.instant_width().max(1e-13 * end.abs()) };
            self.recorder.rows_before(plant, &mut place, (time, rows_end.min(stop)), observer)?;
            observer.stretch((time, end), &mut |time, columns| {
                place(plant, time);
                plant.observe(|regime| &mut regime.outputs, columns);
            });
            place(plant, end);
            if end == reached && !states.is_empty() {
                plant.load_guesses(Some(at_end));
            }
            let is_instant = self.externals.complete_step(plant) || is_instant;
            let mut replace = self.chooser.stepped(reached - time) && !states.is_empty() && self.chooser.review(plant);
            time = end;
            if is_instant {
                self.instant(plant, &crossing.map(|crossing| crossing.fences).unwrap_or_default(), observer)?;
                self.chooser.restarted();
            } else if plant.active().fragile && plant.reselect() {
                plant.evaluate();
                replace = true;
            }
            plant.anchor = plant.guesses();
            if replace || (plant.current, self.generation()) != (regime, generation) || self.finished || time >= until {
                return Ok(Halt::Paused);
            }
            if is_instant {
                plant.machine.read(&plant.active().kernel.states, &mut states);
                plant.machine.read(&plant.active().kernel.rates.slots, &mut rates);
                drop(guard);
                stepper.restart(time, &states, &rates);
                cell.borrow_mut().move_to(time, &states);
            }
        }
    }

    /// Where the next step must stop, and how long it may be.
    fn limits(&self, plant: &Plant, until: f64) -> (f64, f64) {
        let next = self.agenda.next().min(plant.watches.deadline).min(self.delays.next());
        let fixed = self.crowd.as_ref().and_then(|crowd| crowd.limits());
        let (next, until) = (fixed.map_or(next, |(end, _)| end.min(next)), until.min(plant.settings.stop));
        let stop = if next >= until - 1e-13 * until.abs() { until } else { next };
        let longest = self.forcing.longest_step(plant, self.chooser.method);
        (stop, fixed.map_or(longest, |(_, length)| length).min(self.delays.longest_step(plant)))
    }
}

/// The fences that are crossed at a point which the solver could not reach. A tank that drains by `sqrt(h)` has no
/// equations beyond `h = 0`, so no step gets past the crossing that would end its draining.
fn crossed_at(plant: &mut Plant, (time, states): &Point) -> Vec<usize> {
    let here = (plant.time(), plant.states());
    plant.move_to(*time, states);
    plant.observe(|regime| &mut regime.guards, &mut []);
    let fences = plant.watches.fences.iter().enumerate();
    let crossed = fences.filter(|(_, fence)| fence.is_crossed(plant.watched(fence.watch))).map(|(at, _)| at).collect();
    plant.move_to(here.0, &here.1);
    crossed
}

/// Where the solution of a loop comes to an end, the harder search of an instant may find another just beyond.
fn leap(plant: &mut Plant) -> bool {
    plant.evaluate();
    let (here, states, values) = (plant.time(), plant.states(), plant.machine.snapshot());
    let mut rates = states.clone();
    plant.machine.read(&plant.active().kernel.rates.slots, &mut rates);
    // Far enough that the old solution is gone by more than the tolerance of its iteration.
    let length = 1e-7 * plant.time_scale();
    let beyond: Vec<f64> = states.iter().zip(&rates).map(|(state, rate)| state + length * rate).collect();
    plant.rates_at(here + length, &beyond, &mut rates);
    let ended = plant.machine.faults.iter().any(|fault| !matches!(fault, Fault::Routine(_)));
    plant.evaluate();
    let found = ended && plant.time() < plant.settings.stop && plant.check_finite().is_ok();
    if !found {
        plant.machine.restore(&values);
    }
    found
}

/// Why no step could be taken: an equation without a value just ahead, or else the state that changes fastest.
fn collapse(plant: &mut Plant, trouble: Option<Point>) -> Diagnostic {
    let (time, states) = (plant.time(), plant.states());
    if let Some((ahead, there)) = trouble {
        plant.move_to(ahead, &there);
        plant.evaluate();
        if let Err(error) = plant.check_finite() {
            return *error;
        }
    }
    let mut rates = states.clone();
    plant.rates_at(time, &states, &mut rates);
    let leaves = &plant.active().schedule.states;
    let speed = |at: usize| (rates[at] / (plant.settings.rtol * states[at].abs() + plant.atol(leaves[at]))).abs();
    let mut error = Diagnostic::error("solver", format!("at {} the solver's step fell to nothing", seconds(time)))
        .hint("the solution may grow without bound there, or an equation may jump without an event");
    let named = (0..states.len()).filter_map(|at| Some((at, plant.name_of(leaves[at])?, plant.origin_of(leaves[at])?)));
    if let Some((at, name, origin)) = named.max_by(|a, b| speed(a.0).total_cmp(&speed(b.0))) {
        let label = format!("`{name}` is {} and changes by {} a second", rounded(states[at]), rounded(rates[at]));
        error = point_at(error, plant.model(), origin, &label);
    }
    error
}
