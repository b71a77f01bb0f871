//! Records the past of delayed signals, as densely as their interpolation needs, and announces their delayed jumps.

use crate::plant::Plant;
use crate::scan::Place;

#[derive(Default)]
pub struct Delays {
    spacing: f64,
    /// The signal and the duration of each delay, as an instant begins.
    before: Vec<f64>,
    values: Vec<f64>,
    /// The times at which a jump comes out of its delay.
    arrivals: Vec<f64>,
    /// The largest size that each signal has had.
    ranges: Vec<f64>,
}

impl Delays {
    pub fn new(plant: &Plant) -> Self {
        let (count, spacing) = (plant.delays.len(), 1e-6 * (plant.settings.stop - plant.settings.start));
        Self {
            spacing,
            before: vec![0.0; 2 * count],
            values: vec![0.0; 2 * count],
            ranges: vec![0.0; count],
            arrivals: Vec::new(),
        }
    }

    pub fn next(&self) -> f64 {
        self.arrivals.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// No step may need a past that it has not yet made.
    pub fn longest_step(&self, plant: &Plant) -> f64 {
        let shortest = self
            .values
            .chunks(2)
            .map(|delay| delay[1])
            .filter(|&duration| duration > 0.0)
            .fold(f64::INFINITY, f64::min);
        shortest.max(1e-7 * (plant.settings.stop - plant.settings.start))
    }

    /// Samples a step. Its end is left to the instant, if there is one.
    pub fn record(&mut self, plant: &mut Plant, place: &mut Place, (mut time, end): (f64, f64), is_instant: bool) {
        let span = plant.settings.stop - plant.settings.start;
        while time < end && !self.ranges.is_empty() {
            time = if time + 1.5 * self.spacing >= end { end } else { time + self.spacing };
            if time == end && is_instant {
                break;
            }
            place(plant, time);
            plant.observe(|regime| &mut regime.delayed, &mut self.values);
            let surprise = self.store(plant);
            let growth = (10.0 * plant.settings.rtol / surprise).powf(0.25).clamp(0.3, 1.5);
            self.spacing = (self.spacing * growth).clamp(1e-7 * span, 1e-3 * span);
        }
    }

    /// Returns the largest relative error with which a history predicted its new sample.
    fn store(&mut self, plant: &mut Plant) -> f64 {
        let (time, mut worst) = (plant.time(), 0.0f64);
        for (at, &delay) in plant.delays.iter().enumerate() {
            let (value, duration) = (self.values[2 * at], self.values[2 * at + 1]);
            let constant = plant.structure.value_of(plant.structure.model.exprs.operands(delay)[1]).is_finite();
            let history = plant.machine.history(delay);
            self.ranges[at] = self.ranges[at].max(value.abs());
            worst = worst.max(history.record(time, value) / (self.ranges[at] + plant.settings.atol));
            if constant {
                history.forget_before(time - 2.0 * duration - 1e-2 * (plant.settings.stop - plant.settings.start));
            }
        }
        worst
    }

    /// Records the earlier side of an instant. True if a jump comes out of its delay now.
    pub fn open(&mut self, plant: &mut Plant) -> bool {
        let (due, waiting) = (plant.time() + plant.instant_width(), self.arrivals.len());
        plant.machine.read(&plant.active().delayed.slots, &mut self.values);
        self.store(plant);
        self.before.copy_from_slice(&self.values);
        self.arrivals.retain(|&time| time > due);
        plant.machine.epoch = plant.time();
        self.arrivals.len() < waiting
    }

    /// Records the later side.
    pub fn close(&mut self, plant: &mut Plant) {
        plant.machine.read(&plant.active().delayed.slots, &mut self.values);
        self.store(plant);
        for (after, before) in self.values.chunks(2).zip(self.before.chunks(2)) {
            let jumps = (after[0] - before[0]).abs() > 1e-9 * after[0].abs().max(before[0].abs());
            if (jumps || plant.time() == plant.settings.start) && after[1] > 100.0 * plant.instant_width() {
                self.arrivals.push(plant.time() + after[1]);
            }
        }
    }
}
