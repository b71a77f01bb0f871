//! What a caller gives to a simulation, and what it gets back.

use std::ops::ControlFlow;

use backplane_ir::{Diagnostic, InstanceId, Model, VarId};
pub use backplane_stepper::Method;

use crate::Fork;

/// Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub start: f64,
    pub stop: f64,
    /// The spacing of the output grid.
    pub interval: f64,
    pub rtol: f64,
    /// Scaled by each state's nominal value.
    pub atol: f64,
    /// `None` lets the engine choose, and change its choice during the run.
    pub method: Option<Method>,
}

/// Values in SI that drive an input of the root. Reals are interpolated linearly and other types held.
/// Times never decrease, and a repeated time is a jump. The first and last values hold outside the series.
#[derive(Clone, Debug)]
pub struct Series {
    pub input: VarId,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// Receives a run as it happens. `Break` ends the run with [`Failure::Interrupted`].
pub trait Observer {
    /// Whether an instant that changes no column gets a row too.
    fn wants_every_instant(&self) -> bool {
        false
    }

    /// One row of the trace: the chosen columns, in SI.
    fn row(&mut self, time: f64, values: &[f64]) -> ControlFlow<()>;

    /// Whether the trace is to show a variable of an object that comes and goes.
    fn wants(&mut self, _model: &Model, _variable: VarId) -> bool {
        false
    }

    /// The wanted variables of the living objects. In the rows from here on, they follow the chosen columns.
    fn objects(&mut self, _model: &Model, _variables: &[VarId]) {}

    /// A transition, with the names of its two states, or a fired `when`.
    fn event(&mut self, _time: f64, _source: InstanceId, _states: Option<(&str, &str)>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The option to take, where there are several.
    fn choose(&mut self, _time: f64, _fork: &Fork) -> ControlFlow<(), usize> {
        ControlFlow::Continue(0)
    }

    /// Before each discrete step of the numerical engine, but for those of holding events. `values` reads the
    /// columns. `is_leaving` says that relations already read as they will just after the instant.
    fn step(&mut self, _time: f64, _values: &dyn Fn() -> Vec<f64>, _is_leaving: bool) {}

    /// After each step of the numerical engine, with its ends. `columns` reads them at any time between those.
    fn stretch(&mut self, _ends: (f64, f64), _columns: &mut dyn FnMut(f64, &mut [f64])) {}

    /// Called every few hundred steps, however sparse the rows are.
    fn progress(&mut self, _time: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn warning(&mut self, _warning: Diagnostic) {}
}

#[derive(Clone, Debug)]
pub enum Failure {
    /// The model is at fault, whatever the numbers.
    Rejected(Vec<Diagnostic>),
    /// The run could not go on.
    Failed(Box<Diagnostic>),
    /// The observer asked to stop.
    Interrupted,
}

/// The size of the problem and the work done so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statistics {
    /// Of the initial modes.
    pub equations: usize,
    pub states: usize,
    pub loops: usize,
    /// The most variables that objects have had at once, besides their ports.
    pub object_variables: usize,
    /// The combinations of modes and choices of states that were analysed.
    pub schedules: usize,
    /// In the order of first use.
    pub methods: Vec<Method>,
    pub steps: usize,
    pub rejected_steps: usize,
    pub evaluations: usize,
    pub jacobians: usize,
    pub factorisations: usize,
    pub state_events: usize,
    pub time_events: usize,
    /// Tape operations that were compiled to machine code.
    pub compiled_operations: usize,
}
