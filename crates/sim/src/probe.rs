//! Finds where each watched value stands at an instant.
//!
//! A value near its boundary is probed a tiny step ahead, which says whether it is on the boundary but for rounding,
//! and which way it leaves.

use backplane_kernel::Machine;

use crate::plant::Plant;
use crate::watch::Position;

/// Relative to the absolute tolerance. A value that leaves an exact zero as a high power of time has no rounding to
/// give it a band, but the solver's interpolant may still dip to the other side.
const LEAST_BAND: f64 = 1e-12;

impl Plant {
    /// New positions for the watches whose values changed or lie on a boundary.
    pub fn propose(&mut self, look_ahead: bool) -> Vec<(usize, Position)> {
        let (mut proposals, mut near) = (Vec::new(), Vec::new());
        for (watch, position) in self.watches.positions.iter().enumerate().filter(|(_, position)| position.active) {
            let value = self.watched(watch);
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
        self.machine.trace_rounding(&self.regimes[self.current].kernel.everything);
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
            let ahead = self.look_ahead(length, near);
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
    fn look_ahead(&mut self, length: f64, watches: &[usize]) -> Vec<(f64, f64)> {
        self.anchor = self.guesses();
        let (time, states) = (self.time(), self.states());
        let (regime, machine) = (&mut self.regimes[self.current], &mut self.machine);
        let (slots, rates) = (&regime.kernel.states, &mut regime.kernel.rates);
        let first: Vec<(f64, f64)> = rates.slots.iter().map(|&slot| (machine[slot], machine.size(slot))).collect();
        machine[Machine::TIME] = time + length;
        for stage in 0..2 {
            let latest: Vec<(f64, f64)> = rates.slots.iter().map(|&slot| (machine[slot], machine.size(slot))).collect();
            for (at, &slot) in slots.iter().enumerate() {
                let second = if latest[at].0.is_finite() { latest[at] } else { first[at] };
                machine[slot] = states[at] + length * 0.5 * (first[at].0 + second.0);
                machine.set_cancelled(slot, length * first[at].1.max(second.1));
            }
            let program = if stage == 0 { &mut rates.program } else { &mut regime.guards.program };
            program.run(machine);
            machine.trace_rounding(program);
        }
        let ahead = watches.iter().map(|&watch| (self.watched(watch), self.noise(watch))).collect();

        self.move_to(time, &states);
        let (regime, machine) = (&mut self.regimes[self.current], &mut self.machine);
        regime.kernel.states.iter().for_each(|&slot| machine.set_cancelled(slot, 0.0));
        for program in [&mut regime.kernel.rates.program, &mut regime.guards.program] {
            program.run(machine);
            machine.trace_rounding(program);
        }
        ahead
    }
}
