//! Finds where each watched value stands at an instant.
//!
//! A value near its boundary is probed a tiny step ahead, which says whether it is on the boundary but for rounding,
//! and which way it leaves.

use backplane_kernel::{Machine, Slot, Vicinity};

use crate::plant::{Plant, Regime};
use crate::watch::{Position, gauge};

/// Relative to the absolute tolerance. A value that leaves an exact zero as a high power of time has no rounding to
/// give it a band, but the solver's interpolant may still dip to the other side.
const LEAST_BAND: f64 = 1e-12;

impl Plant {
    /// New positions for the watches whose values changed or lie on a boundary.
    pub fn propose(&mut self, look_ahead: bool) -> Vec<(usize, Position)> {
        let (mut proposals, mut near) = (Vec::new(), Vec::new());
        let watched = gauge(&self.regimes[self.current].guards, &self.machine);
        for &watch in &self.watches.followed {
            let (position, value) = (&self.watches.positions[watch], watched(watch));
            if value == position.last && !position.on_boundary {
                continue;
            }
            let off = (value - self.watches.nearest(watch, value)).abs();
            let size: f64 = self.sides(watch).iter().map(|&side| self.machine[side].abs()).sum();
            match self.alarm(watch).filter(|_| look_ahead) {
                Some((_, direction)) if off <= self.instant_width() => {
                    proposals.push((watch, self.watches.on_boundary(watch, value, direction, 0.0)));
                }
                None if look_ahead && off <= 1e-7 * (1.0 + size) + position.band => near.push(watch),
                _ => proposals.push((watch, self.watches.literal(watch, value))),
            }
        }
        drop(watched);
        if !near.is_empty() {
            proposals.extend(self.probe(&near));
            proposals.sort_by_key(|proposal| proposal.0);
        }
        proposals
    }

    fn noise(&self, watch: usize) -> f64 {
        self.sides(watch).iter().map(|&side| self.machine.rounding(side)).sum()
    }

    fn probe(&mut self, near: &[usize]) -> Vec<(usize, Position)> {
        let Regime { kernel, guards, .. } = &mut self.regimes[self.current];
        let sides = near.iter().flat_map(|&watch| &guards.slots[2 * watch..][..2]);
        let mut vicinity = kernel.vicinity(&self.machine, sides.copied());
        self.machine.trace_rounding(vicinity.as_ref().map_or(&kernel.everything, |vicinity| &vicinity.everything));
        let start: Vec<(f64, f64)> = near.iter().map(|&watch| (self.watched(watch), self.noise(watch))).collect();
        let (mut slopes, mut directions) = (vec![0.0; near.len()], vec![0.0; near.len()]);
        let is_on = |plant: &Plant, at: usize, slope: f64| {
            let (position, (value, noise)) = (plant.watches.positions[near[at]], start[at]);
            let band = (noise + slope.abs() * plant.instant_width()).max(LEAST_BAND * plant.settings.atol);
            // Where a crossing was located counts as the boundary. The band does not grow by it, or a sliding
            // motion would widen it with each crossing.
            let (band, located) = match position.on_boundary {
                true if position.rested => (band.max(position.band), 0.0),
                true => (band, (position.last - position.boundary).abs()),
                false => (band, 0.0),
            };
            ((value - plant.watches.nearest(near[at], value)).abs() <= band + located).then_some(band)
        };
        let mut open: Vec<usize> = (0..near.len()).filter(|&at| self.watch_moves(near[at])).collect();
        // The longer probes are for a value that leaves its boundary with no slope.
        let lengths =
            [1e-10 * self.time_scale(), 1e-7 * self.time_scale(), 1e-5 * (self.settings.stop - self.settings.start)];
        for (attempt, length) in lengths.into_iter().enumerate() {
            if open.is_empty() {
                break;
            }
            let ahead = self.look_ahead(length, near, vicinity.as_mut());
            open.retain(|&at| {
                let change = ahead[at].0 - start[at].0;
                let significant = change.abs() > start[at].1 + ahead[at].1;
                directions[at] = if significant { change.signum() } else { 0.0 };
                slopes[at] = if significant && attempt == 0 { change / length } else { 0.0 };
                let position = self.watches.positions[near[at]];
                !significant && is_on(self, at, 0.0).is_some() && !(position.rested && position.last == start[at].0)
            });
        }
        let position = |(at, &watch): (usize, &usize)| match is_on(self, at, slopes[at]) {
            Some(band) => (watch, self.watches.on_boundary(watch, start[at].0, directions[at], band)),
            None => (watch, self.watches.literal(watch, start[at].0)),
        };
        near.iter().enumerate().map(position).collect()
    }

    /// The value and the noise of each watch after one step of Heun's method. The machine is left as it was.
    fn look_ahead(&mut self, length: f64, watches: &[usize], mut vicinity: Option<&mut Vicinity>) -> Vec<(f64, f64)> {
        self.anchor = self.guesses();
        let (time, kernel) = (self.time(), &self.regimes[self.current].kernel);
        let start = |(state, rate): (Slot, Slot)| {
            (state, rate, self.machine[state], (self.machine[rate], self.machine.size(rate)))
        };
        let starts: Vec<_> = match &vicinity {
            Some(vicinity) => vicinity.states.iter().copied().map(start).collect(),
            None => kernel.states.iter().copied().zip(kernel.rates.slots.iter().copied()).map(start).collect(),
        };
        // The first stage brings the rates up to date, and the second the watched values.
        let mut update = |plant: &mut Plant, stage: usize| {
            let Regime { kernel, guards, .. } = &mut plant.regimes[plant.current];
            let whole = if stage == 0 { &mut kernel.rates.program } else { &mut guards.program };
            let program = vicinity.as_mut().map_or(whole, |vicinity| &mut vicinity.moving);
            program.run(&mut plant.machine);
            plant.machine.trace_rounding(program);
        };
        self.machine[Machine::TIME] = time + length;
        let mut latest = Vec::new();
        for stage in 0..2 {
            // A rate may be a state itself, so all are read before any is moved.
            latest.clear();
            latest.extend(starts.iter().map(|&(_, rate, ..)| (self.machine[rate], self.machine.size(rate))));
            for (&(state, _, value, first), &latest) in starts.iter().zip(&latest) {
                let second = if latest.0.is_finite() { latest } else { first };
                self.machine[state] = value + length * 0.5 * (first.0 + second.0);
                self.machine.set_cancelled(state, length * first.1.max(second.1));
            }
            update(self, stage);
        }
        let ahead = watches.iter().map(|&watch| (self.watched(watch), self.noise(watch))).collect();

        self.load_guesses(None);
        self.machine[Machine::TIME] = time;
        for &(state, _, value, _) in &starts {
            self.machine[state] = value;
            self.machine.set_cancelled(state, 0.0);
        }
        (0..2).for_each(|stage| update(self, stage));
        ahead
    }
}
