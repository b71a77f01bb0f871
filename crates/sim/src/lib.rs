//! Initialisation, events and the advance of time.
//!
//! The `plant` evaluates the equations of the active modes. A `run` alternates between instants, at which discrete
//! steps repeat to a fixed point, and stretches of integration, which end at the next crossing or time event.
//! `docs/engine.md` gives the mathematics.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod accumulation;
mod agenda;
mod delays;
mod fault;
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
mod scan;
mod start;
mod switching;
mod ticks;
mod watch;

use std::cell::RefCell;

use backplane_ir::{Diagnostic, Listing, Model, Stage, VarId};
pub use interface::*;

use crate::instant::Run;
use crate::plant::Plant;

/// One run of one model.
pub struct Simulation {
    /// The stepper evaluates it while the run holds the stepper.
    plant: RefCell<Plant>,
    run: Run,
    /// What ended the run, if it failed.
    failure: Option<Failure>,
}

impl Simulation {
    /// Analyses the model and solves for its start values. Nothing fires yet. `check` is this and no more.
    pub fn new(mut model: Model, settings: Settings, columns: &[VarId], inputs: Vec<Series>) -> Result<Self, Failure> {
        let drives = agenda::interpolate_inputs(&mut model, inputs);
        let mut plant = Plant::new(model, settings, columns)?;
        let run = Run::start(&mut plant, drives)?;
        Ok(Self { plant: RefCell::new(plant), run, failure: None })
    }

    /// Runs up to `until`, at most to the stop time, and takes the discrete steps that are due then.
    pub fn advance(&mut self, until: f64, observer: &mut dyn Observer) -> Result<(), Failure> {
        if self.failure.is_none() {
            self.failure = self.run.advance(&self.plant, until, observer).err();
        }
        self.failure.clone().map_or(Ok(()), Err)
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
