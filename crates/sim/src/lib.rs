//! Initialisation, events and the advance of time.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod interface;

use backplane_ir::{Listing, Model, Stage, VarId};
pub use interface::*;

/// One run of one model.
pub struct Simulation;

impl Simulation {
    /// Analyses the model and solves for its start values. Nothing fires yet. `check` is this and no more.
    pub fn new(_model: Model, _settings: Settings, _columns: &[VarId], _inputs: Vec<Series>) -> Result<Self, Failure> {
        unimplemented!()
    }

    /// Runs up to `until`, at most to the stop time, and takes the discrete steps that are due then.
    pub fn advance(&mut self, _until: f64, _observer: &mut dyn Observer) -> Result<(), Failure> {
        unimplemented!()
    }

    /// The equations of the initial modes, at the `Reduced` or `Sorted` stage.
    pub fn listing(&mut self, _stage: Stage) -> Listing {
        unimplemented!()
    }

    pub fn statistics(&self) -> Statistics {
        unimplemented!()
    }
}
