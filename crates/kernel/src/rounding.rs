//! A running bound on rounding error, which tells a value that is zero but for rounding from one that is small.

use backplane_ir::Binary;

use crate::program::Op;
use crate::{Machine, Program, Slot};

/// The relative change by which a function's slope is measured.
const NUDGE: f64 = 1e-9;

impl Machine {
    /// How far rounding may have moved a value, as of the last [`trace_rounding`](Self::trace_rounding).
    #[inline]
    pub fn rounding(&self, slot: Slot) -> f64 {
        8.0 * f64::EPSILON * self.size(slot)
    }

    /// Says that a leaf carries the rounding error of terms of this size, besides its own.
    #[inline]
    pub fn set_cancelled(&mut self, slot: Slot, size: f64) {
        if self.cancelled.len() < self.values.len() {
            self.cancelled.resize(self.values.len(), 0.0);
        }
        self.cancelled[slot.0 as usize] = if size.is_finite() { size } else { 0.0 };
    }

    /// The size of the terms that a value was made from.
    #[inline]
    pub fn size(&self, slot: Slot) -> f64 {
        self[slot].abs() + self.cancelled.get(slot.0 as usize).unwrap_or(&0.0)
    }

    /// Follows rounding errors through a program that has just run.
    pub fn trace_rounding(&mut self, program: &Program) {
        for &op in &program.ops {
            if let Op::Solve(index) = op {
                self.trace_loop(index);
            } else if let Some(to) = op.target() {
                self.set_cancelled(to, self.inherited(op) - self[to].abs());
            }
        }
    }

    #[inline]
    fn inherited(&self, op: Op) -> f64 {
        let nudged = |slot: Slot| self[slot] + NUDGE * self.size(slot);
        let through = |to: Slot, moved: f64| self[to].abs() + ((moved - self[to]).abs() / NUDGE).max(0.0);
        match op {
            Op::Copy(_, a) => self.size(a),
            Op::Select(_, condition, a, b) => self.size(if self[condition] != 0.0 { a } else { b }),
            Op::Binary(Binary::Add | Binary::Sub, _, a, b) => self.size(a) + self.size(b),
            Op::Binary(Binary::Min | Binary::Max, to, a, b) => self.size(if self[to] == self[a] { a } else { b }),
            Op::Binary(op, to, a, b) => {
                through(to, op.apply(nudged(a), self[b])).max(through(to, op.apply(self[a], nudged(b))))
            }
            Op::Unary(op, to, a) => through(to, op.apply(nudged(a))),
            _ => op.target().map_or(0.0, |to| self[to].abs()),
        }
    }

    /// The errors of the residuals reach the unknowns through the inverse; two patterns of signs sample how.
    fn trace_loop(&mut self, index: u32) {
        self.with_loop(index, |solver, machine| {
            solver.torn.iter().for_each(|&slot| machine.set_cancelled(slot, 0.0));
            machine.trace_rounding(&solver.body);
            let [first, second] = [0, 1].map(|pattern: usize| {
                let signed =
                    |(at, &slot): (usize, &Slot)| machine.size(slot) * if at & pattern == 1 { -0.7 } else { 1.0 };
                let mut errors: Vec<f64> = solver.residuals.iter().enumerate().map(signed).collect();
                solver.factors.solve(&mut errors);
                errors
            });
            for (at, &slot) in solver.torn.iter().enumerate() {
                machine.set_cancelled(slot, first[at].abs().max(second[at].abs()));
            }
            machine.trace_rounding(&solver.body);
        });
    }
}
