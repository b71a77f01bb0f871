//! Solves an algebraic loop for its torn unknowns: directly if it is linear, else by damped Newton.
//!
//! A step is damped until the next Newton correction is smaller than this one, a test that no scaling of the
//! equations can upset. The matrix is factored again only when its entries have changed.

use backplane_linear::Factors;
use backplane_structure::Loop;
use rustc_hash::FxHashSet;

use crate::chain::Chain;
use crate::lower::Lowering;
use crate::program::Op;
use crate::{Effort, Fault, Machine, Program, Slot, Slots};

/// Relative to an unknown. The correction that passes is still applied, so the result is near rounding error.
const TOLERANCE: f64 = 1e-10;
/// A correction this small that brings no progress is noise.
const NOISE: f64 = 1e-7;

pub(crate) struct LoopSolver {
    pub inputs: Vec<Slot>,
    pub outputs: Vec<Slot>,
    pub torn: Slots,
    pub residuals: Slots,
    /// The assignments and the residuals.
    pub body: Program,
    pub factors: Factors,
    slopes: Program,
    chain: Chain,
    /// The slopes behind the factors, and whether the matrix was regular.
    factored: (Vec<f64>, bool),
    linear: bool,
    /// Below this size an unknown counts as zero.
    floors: Vec<f64>,
    /// The last solution, which is the guess after a failure.
    solved: Vec<f64>,
    /// The point, its correction, and the next correction.
    work: [Vec<f64>; 3],
}

impl LoopSolver {
    /// Adds the loop to the machine and the tape. What does not depend on its unknowns goes before it.
    pub fn lower(lowering: &mut Lowering, block: &Loop) -> u32 {
        let start = lowering.ops.len();
        block.torn.iter().for_each(|leaf| _ = lowering.pending.remove(leaf));
        let torn: Slots = block.torn.iter().map(|&leaf| lowering.value(leaf)).collect();
        block.assignments.iter().for_each(|row| lowering.assign(row));
        let exprs = &mut lowering.structure.model.exprs;
        let differences: Vec<_> = block.residuals.iter().map(|row| exprs.sub(row.lhs, row.rhs)).collect();
        let residuals: Slots = differences.iter().map(|&e| lowering.value(e)).collect();
        let body = lowering.ops.split_off(start);

        let mut chain = Chain::new(&block.torn);
        lowering.scope(|lowering| {
            block.assignments.iter().for_each(|row| chain.add_assignment(lowering, row.lhs, row.rhs));
            differences.iter().for_each(|&e| _ = chain.add(lowering, e));
        });
        let slopes = lowering.ops.split_off(start);

        let mut inside: FxHashSet<Slot> = torn.iter().copied().collect();
        let mut inputs: Vec<Slot> = chain.slopes.iter().chain(&*residuals).copied().collect();
        let [body, slopes] = [body, slopes].map(|ops| hoist(lowering, ops, &mut inside, &mut inputs));
        inputs.retain(|slot| !inside.contains(slot));
        let mut outputs = torn.to_vec();
        body.ops.iter().for_each(|&op| lowering.machine.outputs(op, |slot| outputs.push(slot)));

        let (size, model) = (torn.len(), &lowering.structure.model);
        let rows = (chain.rows() - size as u32..chain.rows()).enumerate();
        let pattern = rows.flat_map(|(at, row)| chain.columns(row).iter().map(move |&column| (at, column as usize)));
        let nominal = |&leaf| model.exprs.variable_of(leaf).map_or(1.0, |id| model.variables[id].nominal);
        let solver = Self {
            factors: Factors::new(size, pattern.collect()),
            floors: block.torn.iter().map(|leaf| 1e-4 * nominal(leaf)).collect(),
            factored: (vec![f64::NAN; chain.slopes.len().max(1)], false),
            linear: block.linear,
            solved: vec![0.0; size],
            work: std::array::from_fn(|_| vec![0.0; size]),

            inputs,
            outputs,
            torn,
            residuals,
            body,
            slopes,
            chain,
        };
        let index = lowering.machine.loops.len() as u32;
        lowering.machine.loops.push(Some(Box::new(solver)));
        lowering.ops.push(Op::Solve(index));
        index
    }

    /// Leaves NaN in the unknowns, and a fault in the machine, if it finds no solution.
    pub fn solve(&mut self, machine: &mut Machine) {
        let [mut x, mut step, mut next] = std::mem::take(&mut self.work);
        machine.read(&self.torn, &mut x);
        if !x.iter().all(|x| x.is_finite()) {
            x.copy_from_slice(&self.solved);
        }
        let outcome = if self.linear {
            self.solve_linear(machine, &mut x, &mut step)
        } else {
            self.solve_from_guesses(machine, &mut x, &mut step, &mut next)
        };
        match outcome {
            Ok(()) => self.solved.copy_from_slice(&x),
            Err(fault) => {
                x.fill(f64::NAN);
                self.evaluate(machine, &x);
                machine.report(fault);
            }
        }
        self.work = [x, step, next];
    }

    pub fn forget(&mut self) {
        self.solved.fill(0.0);
        self.factored.1 = false;
    }

    fn evaluate(&mut self, machine: &mut Machine, x: &[f64]) {
        machine.load(&self.torn, x);
        self.body.run(machine);
    }

    /// Factors the matrix at the point that was last evaluated. False if it is singular.
    pub fn factor(&mut self, machine: &mut Machine) -> bool {
        self.slopes.run(machine);
        let mut same = !self.factored.0[0].is_nan();
        // The slopes of a nonlinear loop are hardly ever the same twice.
        for (old, &slope) in self.factored.0.iter_mut().zip(&self.chain.slopes).filter(|_| self.linear) {
            same &= std::mem::replace(old, machine[slope]) == machine[slope];
        }
        if !same || !self.factored.1 {
            let (size, rows) = (self.torn.len() as u32, self.chain.rows());
            self.chain.accumulate(machine, size..rows);
            self.factored.1 = self.factors.factor(self.chain.values_mut(rows - size..rows));
        }
        self.factored.1
    }

    fn least_squares(&mut self, machine: &Machine) -> bool {
        machine.effort == Effort::Start && self.factors.fall_back_on_least_squares()
    }

    fn correction(&self, machine: &Machine, correction: &mut [f64]) {
        machine.read(&self.residuals, correction);
        self.factors.solve(correction);
    }

    fn size(&self, correction: &[f64], x: &[f64]) -> f64 {
        let scaled =
            correction.iter().zip(x).zip(&self.floors).map(|((dx, x), floor)| (dx / (x.abs() + floor)).powi(2));
        scaled.sum::<f64>().sqrt()
    }

    fn advance(&mut self, machine: &mut Machine, x: &mut [f64], correction: &[f64]) {
        x.iter_mut().zip(correction).for_each(|(x, dx)| *x -= dx);
        self.evaluate(machine, x);
    }

    /// Starts from zero, so that the result does not depend on the last one, and refines where rounding shows.
    fn solve_linear(&mut self, machine: &mut Machine, x: &mut [f64], step: &mut [f64]) -> Result<(), Fault> {
        let regular = self.factor(machine);
        if regular {
            x.fill(0.0);
        } else if !self.least_squares(machine) {
            return Err(Fault::Singular(self.torn[0]));
        }
        self.evaluate(machine, x);
        for round in 0..3 {
            self.correction(machine, step);
            if round > 0 && self.size(step, x) < 1e-13 {
                break;
            }
            self.advance(machine, x, step);
        }
        if regular || self.is_satisfied(machine) { Ok(()) } else { Err(Fault::Singular(self.torn[0])) }
    }

    fn is_satisfied(&self, machine: &mut Machine) -> bool {
        machine.trace_rounding(&self.body);
        self.residuals.iter().all(|&slot| machine[slot].abs() <= 1e5 * machine.rounding(slot) + 1e-14)
    }

    fn solve_from_guesses(
        &mut self,
        machine: &mut Machine,
        x: &mut [f64],
        step: &mut [f64],
        next: &mut [f64],
    ) -> Result<(), Fault> {
        self.solved.copy_from_slice(x);
        let first = self.iterate(machine, x, step, next);
        let spreads: &[f64] =
            if machine.effort == Effort::Step { &[1e-3] } else { &[1e-3, 0.1, 1.0, -1.0, 10.0, -10.0, 1e3] };
        for spread in spreads.iter().take_while(|_| first.is_err()) {
            for (at, x) in x.iter_mut().enumerate() {
                let uneven = 0.5 + (0.618 * at as f64).fract();
                *x = self.solved[at] + spread * uneven * (self.solved[at].abs() + 1e4 * self.floors[at]);
            }
            if self.iterate(machine, x, step, next).is_ok() {
                return Ok(());
            }
        }
        first
    }

    fn iterate(
        &mut self,
        machine: &mut Machine,
        x: &mut [f64],
        step: &mut [f64],
        next: &mut [f64],
    ) -> Result<(), Fault> {
        let (singular, diverged) = (Fault::Singular(self.torn[0]), Fault::Diverged(self.torn[0]));
        self.evaluate(machine, x);
        for _ in 0..if machine.effort == Effort::Step { 40 } else { 300 } {
            if self.residuals.iter().all(|&slot| machine[slot] == 0.0) {
                return Ok(());
            }
            let regular = self.factor(machine);
            if !(regular || self.least_squares(machine)) {
                return if self.is_satisfied(machine) { Ok(()) } else { Err(singular) };
            }
            self.correction(machine, step);
            let size = self.size(step, x);
            if !size.is_finite() {
                return Err(diverged);
            }
            let Some(remaining) = self.damped_step(machine, x, step, next, size) else { return Err(diverged) };
            if remaining < TOLERANCE || remaining > size / 2.0 && size < NOISE {
                if remaining > 1e-15 && remaining < size {
                    self.advance(machine, x, next);
                }
                return if regular || self.is_satisfied(machine) { Ok(()) } else { Err(singular) };
            }
        }
        Err(diverged)
    }

    /// Moves `x` along `step` as far as helps. Returns the size of the `next` correction.
    fn damped_step(
        &mut self,
        machine: &mut Machine,
        x: &mut [f64],
        step: &[f64],
        next: &mut [f64],
        size: f64,
    ) -> Option<f64> {
        let mut damping = 1.0;
        while damping > 1e-12 {
            for ((&slot, x), dx) in self.torn.iter().zip(&*x).zip(step) {
                machine[slot] = x - damping * dx;
            }
            self.body.run(machine);
            self.correction(machine, next);
            let remaining = self.size(next, x);
            if remaining <= (1.0 - damping / 4.0) * size || size < NOISE && remaining < 10.0 * NOISE {
                machine.read(&self.torn, x);
                return Some(self.size(next, x));
            }
            damping *= if damping > 0.1 { 0.5 } else { 0.2 };
        }
        None
    }
}

/// Moves the operations that read nothing `inside` the loop onto the tape, and returns the rest.
fn hoist(lowering: &mut Lowering, ops: Vec<Op>, inside: &mut FxHashSet<Slot>, inputs: &mut Vec<Slot>) -> Program {
    let mut kept = Vec::new();
    for op in ops {
        let mut depends = false;
        lowering.machine.inputs(op, |slot| depends |= inside.contains(&slot));
        if depends {
            lowering.machine.inputs(op, |slot| inputs.push(slot));
            lowering.machine.outputs(op, |slot| _ = inside.insert(slot));
        }
        if depends { &mut kept } else { &mut lowering.ops }.push(op);
    }
    Program::new(kept)
}
