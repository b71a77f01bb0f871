//! Steps of a given length, with no control of the error. diffsol has none such.

use crate::{Collapse, Method, Ode, Setup, Stepper, Work};

pub struct Fixed<'a> {
    ode: &'a dyn Ode,
    method: Method,
    /// The ends of the last step, and the states there.
    times: [f64; 2],
    states: [Vec<f64>; 2],
    stages: [Vec<f64>; 4],
}

impl<'a> Fixed<'a> {
    pub fn new(ode: &'a dyn Ode, setup: &Setup) -> Self {
        let (states, stages) = ([(); 2].map(|()| setup.states.to_vec()), [(); 4].map(|()| setup.states.to_vec()));
        Self { ode, method: setup.method, times: [setup.time; 2], states, stages }
    }
}

impl Stepper for Fixed<'_> {
    /// A step that differs from `longest` only by the rounding of its ends has exactly that length.
    fn step(&mut self, stop: f64, longest: f64) -> Result<f64, Collapse> {
        let time = self.times[1];
        let length = if stop - time < longest * (1.0 - 1e-7) { stop - time } else { longest };
        self.times = [time, if stop - time <= longest * (1.0 + 1e-7) { stop } else { time + length }];
        self.states.swap(0, 1);
        let ([from, to], stages) = (&mut self.states, &mut self.stages);
        self.ode.rates(time, from, &mut stages[0]);
        if self.method == Method::Euler {
            (0..to.len()).for_each(|at| to[at] = from[at] + length * stages[0][at]);
            return Ok(self.times[1]);
        }
        for (stage, reach) in [length / 2.0, length / 2.0, length].into_iter().enumerate() {
            (0..to.len()).for_each(|at| to[at] = from[at] + reach * stages[stage][at]);
            self.ode.rates(time + reach, to, &mut stages[stage + 1]);
        }
        let [a, b, c, d] = &*stages;
        (0..to.len()).for_each(|at| to[at] = from[at] + length / 6.0 * (a[at] + 2.0 * b[at] + 2.0 * c[at] + d[at]));
        Ok(self.times[1])
    }

    fn interpolate(&mut self, time: f64, states: &mut [f64]) {
        let ([start, end], [from, to]) = (self.times, &self.states);
        if time >= end {
            return states.copy_from_slice(to);
        }
        let (share, [first, .., last]) = ((time - start) / (end - start), &self.stages);
        for (at, state) in states.iter_mut().enumerate() {
            let rise = to[at] - from[at];
            let bend = (1.0 - share) * ((end - start) * first[at] - rise) + share * (rise - (end - start) * last[at]);
            *state = from[at] + share * (rise + if self.method == Method::Euler { 0.0 } else { (1.0 - share) * bend });
        }
    }

    fn restart(&mut self, time: f64, states: &[f64], _: &[f64]) {
        self.times = [time; 2];
        self.states[1].copy_from_slice(states);
    }

    fn natural_step(&self) -> Option<f64> {
        None
    }

    fn work(&self) -> Work {
        Work::default()
    }
}
