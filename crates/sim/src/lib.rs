//! Initialisation, events and the advance of time.
//!
//! The `plant` evaluates the equations of the active modes. A `run` alternates between instants, at which discrete
//! steps repeat to a fixed point, and stretches of integration, which end at the next crossing or time event.
//! `docs/engine.md` gives the mathematics.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod accumulation;
mod agenda;
mod choice;
mod crowd;
mod delays;
mod externals;
mod fault;
mod forcing;
mod ideal;
mod initialise;
mod instant;
mod integrate;
mod interface;
mod jump;
mod logic;
mod method;
mod plant;
mod probe;
mod recorder;
mod relations;
mod retune;
mod scan;
mod start;
mod switching;
mod ticks;
mod undefined;
mod watch;

use std::cell::RefCell;

use backplane_ir::{Diagnostic, Listing, Model, Stage, VarId};
pub use interface::*;

// What the exact engine shares with this one, so that the two report alike.
pub use crate::accumulation::{History, chattering};
pub use crate::choice::{Fork, choose_change, choose_transition};
pub use crate::fault::{rounded, seconds};
pub use crate::instant::{MOST_STEPS, endless};
pub use crate::logic::{conflict, failed_assertion};
pub use crate::recorder::proceed;
pub use crate::ticks::Ticks;
pub use crate::undefined::undefined;

use crate::crowd::Crowd;
use crate::externals::Externals;
use crate::instant::Run;
use crate::plant::Plant;

/// One run of one model.
pub struct Simulation {
    /// The stepper evaluates it while the run holds the stepper.
    plant: RefCell<Plant>,
    run: Run,
    /// What ended the run, if it failed.
    failure: Option<Failure>,
    /// How often it was retuned; `None` if series drive it, which are not kept, or if it has populations or external code.
    reruns: Option<usize>,
}

impl Simulation {
    /// Analyses the model and solves for its start values. Nothing fires yet.
    pub fn new(mut model: Model, settings: Settings, columns: &[VarId], inputs: Vec<Series>) -> Result<Self, Failure> {
        if model.exprs.externals.is_empty() {
            return Self::prepare(model, settings, columns, inputs);
        }
        let mut externals = Externals::start(&mut model)?;
        let mut simulation = externals.explain(Self::prepare(model, settings, columns, inputs))?;
        (simulation.run.externals, simulation.reruns) = (externals, None);
        Ok(simulation)
    }

    /// All that `check` does. It runs no external code, and so finds no start values for a model that has any.
    pub fn checked(model: Model, settings: Settings) -> Result<Self, Failure> {
        let has_values = model.exprs.externals.is_empty();
        let simulation = Self::prepare(model, settings, &[], Vec::new())?;
        if has_values { simulation.with_objects() } else { Ok(simulation) }
    }

    fn prepare(mut model: Model, settings: Settings, columns: &[VarId], inputs: Vec<Series>) -> Result<Self, Failure> {
        let drives = agenda::interpolate_inputs(&mut model, inputs);
        let crowd = Crowd::of(&model, settings, columns);
        let reruns = (drives.is_empty() && crowd.is_none()).then_some(0);
        let mut plant = Plant::new(model, settings, columns)?;
        let mut run = Run::start(&mut plant, drives)?;
        run.crowd = crowd;
        Ok(Self { plant: RefCell::new(plant), run, failure: None, reruns })
    }

    /// Takes the first instant if the model has populations, whose equations are not known before that.
    fn with_objects(mut self) -> Result<Self, Failure> {
        struct Unseen;
        impl Observer for Unseen {
            fn row(&mut self, _: f64, _: &[f64]) -> std::ops::ControlFlow<()> {
                std::ops::ControlFlow::Continue(())
            }
        }
        if self.run.crowd.is_some() {
            self.advance(f64::NEG_INFINITY, &mut Unseen)?;
        }
        Ok(self)
    }

    /// Runs up to `until`, at most to the stop time, and takes the discrete steps that are due then.
    pub fn advance(&mut self, until: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        if self.failure.is_none() {
            let outcome = self.run.advance(&self.plant, until, observer).map_err(|failure| self.run.advise(failure));
            self.conclude(outcome, observer);
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Sets an input of the root now, and takes the discrete steps that follow.
    pub fn set_input(&mut self, input: VarId, value: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        if self.failure.is_none() {
            let plant = self.plant.get_mut();
            self.run.agenda.set_now(plant, input, value);
            let outcome = self.run.instant(plant, &[], observer);
            self.conclude(outcome, observer);
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn conclude(&mut self, outcome: Result<(), Failure>, observer: &mut dyn Observer) {
        self.failure = self.run.externals.explain(outcome).err();
        self.run.externals.warnings.drain(..).for_each(|warning| observer.warning(warning));
    }

    /// Moves the stop time of a run that has not reached it.
    pub fn stop_at(&mut self, stop: f64) {
        self.plant.get_mut().settings.stop = stop;
    }

    /// The columns at the last instant.
    pub fn values(&self) -> Vec<f64> {
        self.plant.borrow().columns()
    }

    /// The equations of the initial modes, at the `Reduced` or `Sorted` stage.
    pub fn listing(&mut self, stage: Stage) -> Listing {
        let plant = self.plant.get_mut();
        plant.analysis().listing(&plant.structure.model, &plant.active().schedule, stage)
    }

    pub fn statistics(&self) -> Statistics {
        let plant = self.plant.borrow();
        let (schedules, compiled_operations) = (plant.regimes.len(), plant.machine.compiled_operations);
        Statistics { schedules, compiled_operations, ..plant.statistics.clone() }
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Failed(Box::new(diagnostic))
    }
}
