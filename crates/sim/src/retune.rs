//! Starts a simulation again with other values of its parameters, on the analyses and programs that it already has.

use backplane_ir::VarId;

use crate::instant::Run;
use crate::{Failure, Simulation};

/// Each run leaves a few programs behind. After this many, a new simulation costs nothing by comparison.
const MOST_RUNS: usize = 1_000;

impl Simulation {
    /// Returns to the start with new values, in SI, for some parameters; those that depend on them follow. The front
    /// end must not have used these parameters to shape the model.
    ///
    /// Gives `None` where the run might then differ from that of a new simulation, which the caller makes instead: a
    /// value has become zero or ceased to be, a condition has turned, or a coefficient has all but cancelled.
    pub fn retune(mut self, values: &[(VarId, f64)]) -> Option<Result<Self, Failure>> {
        let plant = self.plant.get_mut();
        if !(self.reruns? < MOST_RUNS && plant.retune(values)) {
            return None;
        }
        let started = Run::start(plant, Vec::new());
        Some(started.map(|run| Self { run, failure: None, reruns: self.reruns.map(|count| count + 1), ..self }))
    }
}
