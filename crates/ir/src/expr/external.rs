//! Code from outside that keeps state of its own. A model is shared, so each run starts an instance for itself.

use std::fmt::Debug;
use std::sync::Arc;

use super::{Exprs, RoutineId};
use crate::{Diagnostic, Routine};

/// Its routines give no values until it is started, so analysing a model never runs the code.
pub trait External: Debug + Send + Sync {
    /// Makes an instance, and [replaces](Exprs::replace_routine) its routines by ones that call that instance.
    fn start(self: Arc<Self>, exprs: &mut Exprs) -> Result<Arc<dyn Running>, Box<Diagnostic>>;
}

pub trait Running: Send + Sync {
    /// Whether it wants [`complete_step`](Self::complete_step).
    fn watches_steps(&self) -> bool;

    /// The run has evaluated the equations at `time`, and will not go back. True asks for discrete steps there.
    fn complete_step(&self, time: f64) -> bool;

    /// Its warnings, and the error after which its routines gave no more values. Each is handed out once.
    fn take_reports(&self) -> Vec<Diagnostic>;
}

impl Exprs {
    /// Must come before any call of the routine is differentiated.
    pub fn replace_routine(&mut self, id: RoutineId, routine: Arc<dyn Routine>) {
        self.routines[id] = routine;
    }
}
