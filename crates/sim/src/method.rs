//! Chooses the integration method, and changes it as the run shows its nature.
//!
//! The run starts explicit. When the steps are as long as stability allows, the model is stiff, and the run goes on
//! with BDF; or with a one-step method if events come too often for BDF to raise its order.

use crate::Method;
use crate::plant::Plant;

/// The explicit method is stable up to a step of about 3.3 over the spectral radius.
const STIFF: f64 = 1.5;
const NOT_STIFF: f64 = 0.3;
const FIRST_WINDOW: usize = 20;

pub struct Chooser {
    pub method: Method,
    free: bool,
    /// The steps between two reviews. It grows with each, so that reviewing costs little and choices do not flutter.
    window: usize,
    steps: usize,
    restarts: usize,
    covered: f64,
    /// The methods that have failed since the last review.
    failed: Vec<Method>,
}

impl Chooser {
    pub fn new(fixed: Option<Method>) -> Self {
        let (method, free) = (fixed.unwrap_or(Method::Tsit45), fixed.is_none());
        Self { method, free, window: FIRST_WINDOW, steps: 0, restarts: 0, covered: 0.0, failed: Vec::new() }
    }

    /// Counts a step of this size. True if a review is due.
    pub fn stepped(&mut self, size: f64) -> bool {
        self.steps += 1;
        self.covered += size;
        self.free && self.steps >= self.window
    }

    pub fn restarted(&mut self) {
        self.restarts += 1;
    }

    /// True if the method changes. The plant is at the end of a step, and is left there.
    pub fn review(&mut self, plant: &mut Plant) -> bool {
        let (before, mean) = (self.method, self.covered / self.steps as f64);
        let (stiffness, between_events) = (mean * spectral_radius(plant), self.steps / (self.restarts + 1));
        let worthwhile = plant.settings.stop - plant.time() > 100.0 * mean && between_events >= 5;
        let implicit = if self.restarts >= 2 && between_events < 60 { Method::Esdirk34 } else { Method::Bdf };
        self.method = match before {
            Method::Tsit45 if stiffness > STIFF && worthwhile => implicit,
            Method::Tsit45 => before,
            _ if stiffness < NOT_STIFF => Method::Tsit45,
            Method::Esdirk34 if between_events < 300 && self.restarts > 0 => before,
            _ => implicit,
        };
        let longest = if self.method == Method::Tsit45 { 200 } else { 2_000 };
        self.window =
            if self.method == Method::Tsit45 { self.window * 3 / 2 } else { 2 * self.window.max(100) }.min(longest);
        (self.steps, self.restarts, self.covered) = (0, 0, 0.0);
        self.failed.clear();
        self.method != before
    }

    /// After the method has collapsed: true if there is another to try.
    pub fn fall_back(&mut self) -> bool {
        self.failed.push(self.method);
        let next =
            [Method::Esdirk34, Method::Bdf, Method::Tsit45].into_iter().find(|method| !self.failed.contains(method));
        next.filter(|_| self.free).map(|next| self.method = next).is_some()
    }
}

/// The size of the largest eigenvalue of the Jacobian, by power iteration on differences of the rates.
fn spectral_radius(plant: &mut Plant) -> f64 {
    const ROUNDS: usize = 10;
    let (time, states) = (plant.time(), plant.states());
    let leaves = plant.active().schedule.states.iter();
    let scales: Vec<f64> = leaves.zip(&states).map(|(&leaf, x)| 1e-7 * x.abs() + 0.1 * plant.atol(leaf)).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut direction: Vec<f64> = states.iter().map(|_| random.f64() - 0.5).collect();
    let [mut base, mut moved, mut rates] = [(); 3].map(|()| states.clone());
    plant.rates_at(time, &states, &mut base);
    let mut growth = 0.0;
    for round in 0..ROUNDS {
        let size = direction.iter().fold(0.0f64, |size, x| size.max(x.abs()));
        if !size.is_normal() {
            growth = f64::NEG_INFINITY;
            break;
        }
        // The first rounds only turn the direction, and an even count of the rest evens out oscillations.
        growth += if round >= 4 { size.ln() / (ROUNDS - 4) as f64 } else { 0.0 };
        (0..states.len()).for_each(|at| moved[at] = states[at] + scales[at] * direction[at] / size);
        plant.rates_at(time, &moved, &mut rates);
        (0..states.len()).for_each(|at| direction[at] = (rates[at] - base[at]) / scales[at]);
    }
    plant.rates_at(time, &states, &mut base);
    growth.exp()
}
