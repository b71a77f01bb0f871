//! The instances of external code that belong to one run.

use std::sync::Arc;

use backplane_ir::{Diagnostic, Model, Running};

use crate::Failure;
use crate::plant::Plant;

#[derive(Clone, Default)]
pub struct Externals {
    all: Vec<Arc<dyn Running>>,
    watching: Vec<Arc<dyn Running>>,
    /// Whether one has asked for discrete steps that are still to be taken.
    pub asked: bool,
    /// Those that no observer has had yet.
    pub warnings: Vec<Diagnostic>,
}

impl Externals {
    /// Leaves the model with routines that give values.
    pub fn start(model: &mut Model) -> Result<Self, Failure> {
        let started = std::mem::take(&mut model.exprs.externals).into_iter().map(|code| code.start(&mut model.exprs));
        let all: Vec<Arc<dyn Running>> = started.collect::<Result<_, _>>().map_err(Failure::Failed)?;
        let watching = all.iter().filter(|running| running.watches_steps()).cloned().collect();
        Ok(Self { all, watching, ..Self::default() })
    }

    /// Ends a step of the solver at the plant's point. True if an instant must follow.
    #[inline]
    pub fn complete_step(&mut self, plant: &mut Plant) -> bool {
        if !self.watching.is_empty() {
            plant.evaluate();
            self.asked = self.watching.iter().fold(false, |asked, running| running.complete_step(plant.time()) | asked);
        }
        self.asked
    }

    /// The code's own error says more than the engine's about the values that it then lacked.
    pub fn explain<T>(&mut self, outcome: Result<T, Failure>) -> Result<T, Failure> {
        let reports = self.all.iter().flat_map(|running| running.take_reports());
        let (errors, warnings): (Vec<_>, Vec<_>) = reports.partition(Diagnostic::is_error);
        self.warnings.extend(warnings);
        errors.into_iter().next().map_or(outcome, |error| Err(error.into()))
    }
}
