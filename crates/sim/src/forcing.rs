//! Bounds the step where a rate follows time, since error control cannot see what a source does between its samples.
//!
//! A rectifier conducts only near the crests of its source, and between them its state decays so smoothly that one
//! step could span a whole crest. So a step may turn a sine of time by only part of a radian.
//! A source may also have died away, so the bound is eased once the error has long asked for no shorter step.

use crate::Method;
use crate::plant::Plant;

/// In radians, for BDF, which samples only the end of a step, and for the methods with stages.
const TURNS: [f64; 2] = [0.25, 0.6];
/// A step may span this share of the time that has been calm, and in any case this share of the run.
const EASING: [f64; 2] = [1e-3, 1e-6];

#[derive(Default)]
pub struct Forcing {
    /// The regime and the time at which the angles were last read.
    seen: Option<(usize, f64)>,
    angles: Vec<f64>,
    /// Of the fastest, in radians a second.
    pace: f64,
    /// How long there has been no instant, and no step much shorter than the bound.
    calm: f64,
}

impl Forcing {
    /// After a step of this length, reads the angles where the solver last asked for the rates.
    pub fn measure(&mut self, plant: &Plant, length: f64) {
        let phases = &plant.active().kernel.phases;
        if phases.is_empty() {
            return self.pace = 0.0;
        }
        let before = self.seen.replace((plant.current, plant.time()));
        if let Some((_, time)) = before.filter(|&(regime, time)| regime == plant.current && time < plant.time()) {
            let turns = phases.iter().zip(&self.angles).map(|(&slot, angle)| (plant.machine[slot] - angle).abs());
            self.pace = turns.fold(0.0, f64::max) / (plant.time() - time);
        }
        self.calm = if length * self.pace < 0.4 * TURNS[0] { 0.0 } else { self.calm + length };
        self.angles.resize(phases.len(), 0.0);
        plant.machine.read(phases, &mut self.angles);
    }

    /// At an instant an angle may jump, which says nothing of its pace.
    pub fn interrupt(&mut self) {
        (self.seen, self.calm) = (None, 0.0);
    }

    pub fn longest_step(&self, plant: &Plant, method: Method) -> f64 {
        let span = plant.settings.stop - plant.settings.start;
        if !plant.active().forced {
            return span / 4.0;
        }
        let bound = TURNS[usize::from(method != Method::Bdf)] / self.pace;
        bound.max(EASING[0] * self.calm).max(EASING[1] * span).min(span / 200.0)
    }
}
