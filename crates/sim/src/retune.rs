//! Starts a simulation again with other values of its parameters, on the analyses and programs that it already has.

use backplane_ir::VarId;
use backplane_kernel::Machine;

use crate::instant::Run;
use crate::watch::Watches;
use crate::{Failure, Simulation, Statistics};

/// Each run leaves a few programs behind. After this many, a new simulation costs nothing by comparison.
const MOST_RUNS: usize = 1_000;

impl Simulation {
    /// Returns to the start with new values, in SI, for some parameters; those that depend on them follow. The front
    /// end must not have used these parameters to shape the model.
    ///
    /// Gives `None` where the run might then differ from that of a new simulation, which the caller makes instead: a
    /// value has become zero or ceased to be, a condition has turned, or the choice of states depends on the point.
    pub fn retune(mut self, values: &[(VarId, f64)]) -> Option<Result<Self, Failure>> {
        let plant = self.plant.get_mut();
        let settled = plant.regimes.iter().all(|regime| !regime.fragile) && self.reruns? < MOST_RUNS;
        if !(settled && plant.structure.retune(values) && plant.machine.retune(&plant.structure)) {
            return None;
        }
        (plant.machine[Machine::TIME], plant.machine.epoch) = (plant.settings.start, plant.settings.start);
        plant.watches = Watches::new(&mut plant.machine, &plant.structure);
        plant.impulses.clear();
        plant.current = 0;
        let Statistics { equations, states, loops, .. } = plant.statistics;
        plant.statistics = Statistics { equations, states, loops, ..Statistics::default() };
        let started = Run::start(plant, Vec::new());
        Some(started.map(|run| Self { run, failure: None, reruns: self.reruns.map(|count| count + 1), ..self }))
    }
}
