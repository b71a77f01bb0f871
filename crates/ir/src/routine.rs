//! Functions that are not expressions: tables, loops and external code.

use std::fmt::Debug;
use std::sync::Arc;

use crate::{ExprId, Exprs};

/// A function from numbers to numbers that a front end supplies and the engine calls.
///
/// The engine calls it as often as it likes, so equal arguments must give equal results. A call in a branch of an
/// `if` runs only when that branch is taken.
pub trait Routine: Debug + Send + Sync {
    /// The name to print.
    fn name(&self) -> &str;

    /// The number of results.
    fn outputs(&self) -> usize;

    /// An error makes the results NaN; it is reported if the run cannot go on without them.
    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String>;

    /// Whether the results vary continuously with an argument. False for integers, Booleans and handles.
    fn varies_with(&self, _argument: usize) -> bool {
        true
    }

    /// The derivatives of the results by one argument, as a routine of the same arguments.
    /// With `None`, central differences serve.
    fn partial(&self, _argument: usize) -> Option<Arc<dyn Routine>> {
        None
    }

    /// One result as an expression of the arguments, for a language that cannot call it.
    fn written_out(&self, _exprs: &mut Exprs, _arguments: &[ExprId], _output: u32) -> Option<ExprId> {
        None
    }
}

/// The partial derivative of `routine` by an argument.
pub(crate) fn partial(routine: &Arc<dyn Routine>, argument: usize) -> Arc<dyn Routine> {
    routine.partial(argument).unwrap_or_else(|| {
        let name = format!("d{}_{}", argument + 1, routine.name());
        Arc::new(Difference { name, of: routine.clone(), argument, step: 6e-6 })
    })
}

#[derive(Debug)]
struct Difference {
    name: String,
    of: Arc<dyn Routine>,
    argument: usize,
    /// Relative to the argument. A difference of differences needs a wider one.
    step: f64,
}

impl Routine for Difference {
    fn name(&self) -> &str {
        &self.name
    }

    fn outputs(&self) -> usize {
        self.of.outputs()
    }

    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        let x = arguments[self.argument];
        let step = self.step * x.abs().max(1e-2);
        let mut moved = arguments.to_vec();
        let mut below = vec![0.0; results.len()];
        // At the edge of the routine's domain the difference is one-sided.
        let mut call_near = |at: f64, values: &mut [f64]| {
            moved[self.argument] = at;
            match self.of.call(&moved, values) {
                Ok(()) if values.iter().all(|value| value.is_finite()) => Ok(at),
                _ => self.of.call(arguments, values).map(|()| x),
            }
        };
        let width = call_near(x + step, results)? - call_near(x - step, &mut below)?;
        for (result, below) in results.iter_mut().zip(below) {
            *result = (*result - below) / width;
        }
        Ok(())
    }

    fn varies_with(&self, argument: usize) -> bool {
        self.of.varies_with(argument)
    }

    fn partial(&self, argument: usize) -> Option<Arc<dyn Routine>> {
        let step = self.step.powf(0.75);
        let of = Arc::new(Self { name: self.name.clone(), of: self.of.clone(), argument: self.argument, step });
        Some(Arc::new(Self { name: format!("d{}_{}", argument + 1, self.name), of, argument, step }))
    }
}
