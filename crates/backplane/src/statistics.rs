//! The size of a model and the cost of a run.

use std::time::Duration;

use backplane_ir as ir;

use crate::Solver;

/// How large a model is, in its initial modes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// At all depths, without the root.
    pub parts: usize,
    /// Those that a trace has by default.
    pub variables: usize,
    /// The continuous equations that the engine solves.
    pub equations: usize,
    /// The variables that the solver integrates.
    pub states: usize,
    /// Sets of equations that must be solved together.
    pub loops: usize,
}

/// The work that a run took.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The size of the model.
    pub size: Size,
    /// The name of each stage from reading to output, and its wall-clock time. The stages may change between releases.
    pub stages: Vec<(&'static str, Duration)>,
    /// The methods of integration, in the order of first use.
    pub solvers: Vec<Solver>,
    /// Rows of the trace.
    pub rows: usize,
    /// The combinations of modes and choices of states that were analysed.
    pub schedules: usize,
    /// Accepted steps of the solver.
    pub steps: usize,
    /// Steps that were tried again with a smaller size.
    pub rejected_steps: usize,
    /// Evaluations of the derivatives.
    pub evaluations: usize,
    /// Evaluations of the Jacobian.
    pub jacobians: usize,
    /// Factorisations of the solver's matrix.
    pub factorisations: usize,
    /// Instants that were located by a zero crossing.
    pub state_events: usize,
    /// Instants that were known beforehand, such as ticks.
    pub time_events: usize,
    /// Operations that were compiled to machine code.
    pub compiled_operations: usize,
}

impl Size {
    pub(crate) fn counters(&self) -> [(&'static str, usize); 3] {
        [("equations", self.equations), ("states", self.states), ("algebraic loops", self.loops)]
    }

    pub(crate) fn of(model: &ir::Model, counted: &backplane_sim::Statistics) -> Self {
        Self {
            parts: model.instances.len() - 1,
            variables: model.variables.iter().filter(|v| !v.hidden && !v.kind.is_parameter()).count()
                + counted.object_variables,
            equations: counted.equations,
            states: counted.states,
            loops: counted.loops,
        }
    }
}

impl Statistics {
    /// All but the times, as names and values for people to read. The names may change between releases.
    pub fn counters(&self) -> Vec<(&'static str, String)> {
        self.size.counters().map(|(name, number)| (name, number.to_string())).into_iter().chain(self.work()).collect()
    }

    pub(crate) fn work(&self) -> Vec<(&'static str, String)> {
        let solvers: Vec<String> = self.solvers.iter().map(ToString::to_string).collect();
        let solvers = ("solver", if solvers.is_empty() { "none".into() } else { solvers.join(", ") });
        let counters = [
            ("schedules", self.schedules),
            ("compiled operations", self.compiled_operations),
            ("steps", self.steps),
            ("rejected steps", self.rejected_steps),
            ("evaluations", self.evaluations),
            ("jacobians", self.jacobians),
            ("factorisations", self.factorisations),
            ("state events", self.state_events),
            ("time events", self.time_events),
            ("rows", self.rows),
        ];
        [solvers].into_iter().chain(counters.map(|(name, number)| (name, number.to_string()))).collect()
    }

    pub(crate) fn of(model: &ir::Model, counted: backplane_sim::Statistics) -> Self {
        Self {
            size: Size::of(model, &counted),
            solvers: counted.methods.into_iter().map(Solver::of).collect(),
            schedules: counted.schedules,
            steps: counted.steps,
            rejected_steps: counted.rejected_steps,
            evaluations: counted.evaluations,
            jacobians: counted.jacobians,
            factorisations: counted.factorisations,
            state_events: counted.state_events,
            time_events: counted.time_events,
            compiled_operations: counted.compiled_operations,
            ..Self::default()
        }
    }
}
