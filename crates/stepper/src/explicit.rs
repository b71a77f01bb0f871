//! Tsitouras's pair of orders 5 and 4, on diffsol's coefficients.
//!
//! A sampled controller restarts the method at every tick, and a crossing asks for its interpolant a dozen times, so
//! the cost around the rates decides such runs. Here a stage is one pass over the states, and a restart is two copies.
//! Stages are combined as their differences from the first, which keeps a constant rate exact.

use std::sync::LazyLock;

use diffsol::Tableau;

use crate::pace::{GROWTH, MOST_REJECTIONS, Pace, SHRINKING};
use crate::{Collapse, Ode, Setup, Stepper, Work};

const STAGES: usize = 7;
/// A smaller error, as a mean square, lets a step grow as far as it may.
const NEGLIGIBLE: f64 = 3e-8;

/// Weights are of the stages after the first.
type Weights = [f64; STAGES - 1];

struct Coefficients {
    nodes: [f64; STAGES],
    stages: [Weights; STAGES],
    error: Weights,
    /// Of the second, third and fourth powers in the interpolant.
    powers: [Weights; 3],
}

static COEFFICIENTS: LazyLock<Coefficients> = LazyLock::new(|| {
    use std::array::from_fn;
    let tableau = Tableau::<f64>::tsit45();
    let interpolant = tableau.beta_t().expect("this method has an interpolant");
    Coefficients {
        nodes: from_fn(|stage| tableau.c()[stage]),
        stages: from_fn(|stage| from_fn(|earlier| tableau.a(stage, earlier + 1))),
        error: from_fn(|stage| tableau.d()[stage + 1]),
        powers: from_fn(|power| from_fn(|stage| interpolant[(power + 1, stage + 1)])),
    }
});

pub struct Explicit<'a> {
    ode: &'a dyn Ode,
    setup: &'a Setup<'a>,
    coefficients: &'static Coefficients,
    pace: Pace,
    /// The ends of the last step, and the states there. The last of the rates is that at the later end.
    times: [f64; 2],
    states: [Vec<f64>; 2],
    rates: [Vec<f64>; STAGES],
    /// The higher terms of the interpolant, once it has been asked for in this step.
    terms: [Vec<f64>; 3],
    has_terms: bool,
    rejected: usize,
}

/// Calls `each` with the position of each state, its first rate, and the weighted differences of `N` more from that.
#[inline(always)]
fn combine<const N: usize>(rates: &[Vec<f64>], weights: &Weights, size: usize, mut each: impl FnMut(usize, f64, f64)) {
    let (first, later): (_, [&[f64]; N]) = (&rates[0][..size], std::array::from_fn(|stage| &rates[stage + 1][..size]));
    let weights: [f64; N] = std::array::from_fn(|stage| weights[stage]);
    for (at, &first) in first.iter().enumerate() {
        each(at, first, (0..N).fold(-0.0, |sum, stage| sum + weights[stage] * (later[stage][at] - first)));
    }
}

impl<'a> Explicit<'a> {
    pub fn new(ode: &'a dyn Ode, setup: &'a Setup) -> Self {
        let like_states = |_| setup.states.to_vec();
        let mut this = Self {
            ode,
            setup,
            coefficients: &COEFFICIENTS,
            pace: Pace { natural: 0.0 },
            times: [setup.time; 2],
            states: std::array::from_fn(like_states),
            rates: std::array::from_fn(like_states),
            terms: Default::default(),
            has_terms: false,
            rejected: 0,
        };
        ode.rates(setup.time, setup.states, &mut this.rates[STAGES - 1]);
        this.pace.natural = setup.step.unwrap_or_else(|| this.first_step());
        this
    }

    /// Hairer's estimate, from the sizes of the states, of their rates, and of the change in those over a trial step.
    fn first_step(&mut self) -> f64 {
        let Setup { time, states, rtol, atol, .. } = self.setup;
        let size = |value: &dyn Fn(usize) -> f64| {
            let squares = (0..states.len()).map(|at| (value(at) / (atol[at] + rtol * states[at].abs())).powi(2));
            (squares.sum::<f64>() / states.len() as f64).sqrt()
        };
        let [ahead, rates_ahead, .., rates] = &mut self.rates;
        let (extent, speed) = (size(&|at| states[at]), size(&|at| rates[at]));
        let trial = if extent < 1e-5 || speed < 1e-5 { 1e-6 } else { 0.01 * extent / speed };
        (0..states.len()).for_each(|at| ahead[at] = states[at] + trial * rates[at]);
        self.ode.rates(time + trial, ahead, rates_ahead);
        let change = speed.max(size(&|at| rates_ahead[at] - rates[at]) / trial);
        (100.0 * trial).min(if change < 1e-15 { (1e-3 * trial).max(1e-6) } else { (0.01 / change).powf(0.2) })
    }

    /// The stage that reads `N` stages after the first.
    #[inline(always)]
    fn stage<const N: usize>(&mut self, length: f64) {
        let (node, [from, to]) = (self.coefficients.nodes[N + 1], &mut self.states);
        let (from, to) = (&from[..to.len()], to.as_mut_slice());
        combine::<N>(&self.rates, &self.coefficients.stages[N + 1], to.len(), |at, first, rest| {
            to[at] = from[at] + length * (node * first + rest);
        });
        self.ode.rates(self.times[0] + node * length, to, &mut self.rates[N + 1]);
    }

    /// Takes a step, and returns the mean square of its errors over their tolerances.
    fn attempt(&mut self, length: f64) -> f64 {
        self.stage::<0>(length);
        self.stage::<1>(length);
        self.stage::<2>(length);
        self.stage::<3>(length);
        self.stage::<4>(length);
        self.stage::<5>(length);
        let (size, mut sums) = (self.states[0].len(), [0.0; 2]);
        let (from, atol, rtol) = (&self.states[0][..size], &self.setup.atol[..size], self.setup.rtol);
        combine::<6>(&self.rates, &self.coefficients.error, size, |at, _, error| {
            // Two sums take turns, so that neither waits for the last addition.
            sums = [sums[1], sums[0] + (length * error / (atol[at] + rtol * from[at].abs())).powi(2)];
        });
        (sums[0] + sums[1]) / size as f64
    }
}

impl Stepper for Explicit<'_> {
    fn step(&mut self, stop: f64, longest: f64) -> Result<f64, Collapse> {
        let start = self.times[1];
        self.states.swap(0, 1);
        self.rates.swap(0, STAGES - 1);
        (self.times[0], self.has_terms) = (start, false);
        let planned = self.pace.size(start, stop, longest);
        let mut length = planned;
        for rejections in 0..MOST_REJECTIONS {
            // The length is the difference of two times, so that the states keep step with the clock.
            let end = Pace::end(start + length, stop);
            length = end - start;
            let error = self.attempt(length);
            let allowed = if error < NEGLIGIBLE { GROWTH } else { 0.9 * error.powf(-0.1) };
            // `max` takes the number where the error is NaN.
            let factor = allowed.max(SHRINKING).min(if rejections == 0 { GROWTH } else { 1.0 });
            if error < 1.0 {
                self.pace.propose(planned, factor * length);
                self.times[1] = end;
                return if end > start { Ok(end) } else { Err(Collapse) };
            }
            self.rejected += 1;
            length *= factor;
        }
        Err(Collapse)
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let ([start, end], size) = (self.times, states.len());
        if time >= end {
            return states.copy_from_slice(&self.states[1]);
        }
        if !std::mem::replace(&mut self.has_terms, true) {
            for (term, weights) in self.terms.iter_mut().zip(&self.coefficients.powers) {
                term.resize(size, 0.0);
                let term = &mut term[..size];
                combine::<6>(&self.rates, weights, size, |at, _, sum| term[at] = sum);
            }
        }
        let (elapsed, share) = (time - start, (time - start) / (end - start));
        let [from, rates, a, b, c] =
            [&self.states[0], &self.rates[0], &self.terms[0], &self.terms[1], &self.terms[2]].map(|all| &all[..size]);
        for (at, state) in states.iter_mut().enumerate() {
            *state = from[at] + elapsed * (rates[at] + share * (a[at] + share * (b[at] + share * c[at])));
        }
    }

    fn restart(&mut self, time: f64, states: &[f64], rates: &[f64]) {
        self.times = [time; 2];
        self.states[1].copy_from_slice(states);
        self.rates[STAGES - 1].copy_from_slice(rates);
    }

    fn natural_step(&self) -> Option<f64> {
        Some(self.pace.natural)
    }

    fn work(&self) -> Work {
        Work { rejected_steps: self.rejected, factorisations: 0 }
    }
}
