//! Integration steps: diffsol takes the implicit ones, and the explicit ones are here.
//!
//! A stepper only steps and interpolates: events, output and the choice of method belong to the caller. diffsol's
//! generic solvers are instantiated in this crate alone, behind two small traits.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod algebra;
mod equations;
mod explicit;
mod fixed;
mod linear;
mod pace;
mod solver;

use std::sync::Arc;

use backplane_linear::Elimination;
pub use solver::integrate;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Explicit, of order 5.
    Tsit45,
    /// Implicit and one-step, of order 3.
    Esdirk34,
    /// Implicit and one-step, of order 2.
    TrBdf2,
    /// Implicit, of orders 1 to 5. It starts again from order 1 after each event.
    Bdf,
    /// Of order 1, in steps of the length given.
    Euler,
    /// Of order 4, likewise.
    Rk4,
}

/// `y' = f(t, y)`, with at least one state.
pub trait Ode {
    /// NaN makes the solver try a shorter step.
    fn rates(&self, time: f64, states: &[f64], rates: &mut [f64]);

    /// Only implicit methods ask. The entries are finite, and in the order of the [`Pattern`].
    fn jacobian(&self, time: f64, states: &[f64], entries: &mut [f64]);
}

/// Where a Jacobian has entries, and how to eliminate on those.
#[derive(Default)]
pub struct Pattern {
    entries: Vec<(usize, usize)>,
    /// The positions among those of the diagonal.
    diagonal: Arc<[usize]>,
    elimination: Option<Elimination>,
}

impl Pattern {
    /// From the row and the column of each entry, by column and then row, with the whole diagonal.
    pub fn new(size: usize, entries: Vec<(usize, usize)>) -> Self {
        let diagonal = (0..entries.len()).filter(|&at| entries[at].0 == entries[at].1).collect();
        Self { diagonal, elimination: Elimination::new(size, &entries), entries }
    }
}

pub struct Setup<'a> {
    pub method: Method,
    pub time: f64,
    pub states: &'a [f64],
    pub rtol: f64,
    pub atol: Vec<f64>,
    /// Only implicit methods read it.
    pub pattern: &'a Pattern,
    /// A step that served before, if there is one.
    pub step: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub rejected_steps: usize,
    pub factorisations: usize,
}

/// The step size fell to nothing, or the iteration did not converge at any size.
#[derive(Clone, Copy, Debug)]
pub struct Collapse;

pub trait Stepper {
    /// Takes one step, no longer than `longest`, and returns its end: exactly `stop` if it gets there.
    fn step(&mut self, stop: f64, longest: f64) -> Result<f64, Collapse>;

    /// The states at a time within the last step.
    fn interpolate(&mut self, time: f64, states: &mut [f64]);

    /// Goes on from another point, with equations that may have changed.
    fn restart(&mut self, time: f64, states: &[f64], rates: &[f64]);

    /// The size that the next step would have if nothing were in its way.
    fn natural_step(&self) -> Option<f64>;

    fn work(&self) -> Work;
}
