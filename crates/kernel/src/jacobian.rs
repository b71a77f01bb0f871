//! The sparse Jacobian of the rates by the states, through assignments and, by implicit differentiation, through loops.

use backplane_ir::{ExprId, IdSet, Node};
use backplane_structure::{Loop, Schedule, Step, Structure};

use crate::chain::Chain;
use crate::lower::Lowering;
use crate::{Kernel, Machine, Program};

pub struct Jacobian {
    /// The row and the column of each entry, ordered by column and then row. It includes the diagonal.
    pub pattern: Vec<(usize, usize)>,
    slopes: Program,
    chain: Chain,
    loops: Vec<Implicit>,
    /// For each entry, its row of the chain and its position there; `None` for a zero on the diagonal.
    sources: Vec<Option<(u32, u32)>>,
}

/// The rows of a loop's residuals, with the torn unknowns fixed, are followed by as many rows for those unknowns.
struct Implicit {
    solver: u32,
    first_residual: u32,
    size: u32,
}

impl Jacobian {
    pub fn new(machine: &mut Machine, structure: &mut Structure, schedule: &Schedule, kernel: &Kernel) -> Self {
        let needed = needed_steps(structure, schedule);
        let mut lowering = Lowering::new(machine, structure);
        let mut chain = Chain::new(&schedule.states);
        let (mut solvers, mut loops) = (kernel.loops.iter(), Vec::new());
        for (step, needed) in schedule.steps.iter().zip(needed) {
            match step {
                Step::Assign(row) if needed => chain.add_assignment(&mut lowering, row.lhs, row.rhs),
                Step::Assign(_) => {}
                Step::Loop(block) => {
                    let solver = solvers.next().filter(|_| needed);
                    loops.extend(solver.and_then(|&solver| add_loop(&mut chain, &mut lowering, block, solver)));
                }
            }
        }
        let mut entries = Vec::new();
        for (row, rate) in (0..).zip(&schedule.rates) {
            if let Some(&source) = chain.row_of.get(rate) {
                entries.extend((0..).zip(chain.columns(source)).map(|(at, &column)| (column, row, Some((source, at)))));
            }
            entries.push((row, row, None));
        }
        // The sort is stable, so rows stay in order, and a true diagonal entry before its stand-in.
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by_key(|entry| (entry.0, entry.1));
        let entries = entries.into_iter().map(|(column, row, source)| ((row as usize, column as usize), source));
        let (pattern, sources) = entries.unzip();
        Self { pattern, slopes: Program::new(lowering.ops), chain, loops, sources }
    }

    /// The entries at the point where the rates were last computed.
    ///
    /// One that is not finite, as the slope of `sqrt` at 0, is given as 0: that slows the solver's iteration down,
    /// whereas an infinite one would hide its error.
    pub fn evaluate(&mut self, machine: &mut Machine, entries: &mut [f64]) {
        self.slopes.run(machine);
        let mut next = 0;
        for implicit in &self.loops {
            let first_torn = implicit.first_residual + implicit.size;
            self.chain.accumulate(machine, next..first_torn);
            implicit.solve(&mut self.chain, machine);
            next = first_torn + implicit.size;
        }
        self.chain.accumulate(machine, next..self.chain.rows());
        for (entry, source) in entries.iter_mut().zip(&self.sources) {
            let value = source.map_or(0.0, |(row, at)| self.chain.values(row)[at as usize]);
            *entry = if value.is_finite() { value } else { 0.0 };
        }
    }
}

impl Implicit {
    fn solve(&self, chain: &mut Chain, machine: &mut Machine) {
        let (size, first_torn) = (self.size as usize, self.first_residual + self.size);
        let columns = chain.columns(first_torn).to_vec();
        let mut sides = vec![0.0; size * columns.len()];
        for (at, row) in (self.first_residual..first_torn).enumerate() {
            for (column, value) in chain.columns(row).iter().zip(chain.values(row)) {
                sides[columns.partition_point(|other| other < column) * size + at] = -value;
            }
        }
        machine.with_loop(self.solver, |solver, machine| {
            solver.factor(machine);
            sides.chunks_mut(size).for_each(|side| solver.factors.solve(side));
        });
        for (index, value) in chain.values_mut(first_torn..first_torn + self.size).iter_mut().enumerate() {
            *value = sides[index % columns.len() * size + index / columns.len()];
        }
    }
}

/// `None` if the loop does not depend on the states.
fn add_loop(chain: &mut Chain, lowering: &mut Lowering, block: &Loop, solver: u32) -> Option<Implicit> {
    let through_assignments = |chain: &mut Chain, lowering: &mut Lowering| {
        block.assignments.iter().for_each(|row| chain.add_assignment(lowering, row.lhs, row.rhs));
    };
    through_assignments(chain, lowering);
    let (first_residual, mut columns) = (chain.rows(), Vec::new());
    for row in &block.residuals {
        let residual = lowering.structure.model.exprs.sub(row.lhs, row.rhs);
        let added = chain.add(lowering, residual);
        columns.extend(chain.columns(added));
    }
    columns.sort_unstable();
    columns.dedup();
    columns.first()?;
    for &leaf in &block.torn {
        let row = chain.add_given(&columns);
        chain.row_of.insert(leaf, row);
    }
    through_assignments(chain, lowering);
    Some(Implicit { solver, first_residual, size: block.torn.len() as u32 })
}

/// For each step, whether a rate follows it between events.
fn needed_steps(structure: &Structure, schedule: &Schedule) -> Vec<bool> {
    let mut live: IdSet<ExprId> = schedule.rates.iter().copied().collect();
    let mut is_needed = |step: &Step| {
        let (rows, torn, residuals) = match step {
            Step::Assign(row) => (std::slice::from_ref(row), &[][..], &[][..]),
            Step::Loop(block) => (&block.assignments[..], &block.torn[..], &block.residuals[..]),
        };
        let needed =
            rows.iter().filter(|row| row.continuous).map(|row| &row.lhs).chain(torn).any(|leaf| live.contains(leaf));
        for side in rows.iter().chain(residuals).filter(|_| needed).flat_map(|row| [row.lhs, row.rhs]) {
            structure.model.exprs.visit(side, |e, node| {
                if let Node::Var(..) = node {
                    live.insert(e);
                }
                !node.is_held()
            });
        }
        needed
    };
    let mut needed: Vec<bool> = schedule.steps.iter().rev().map(&mut is_needed).collect();
    needed.reverse();
    needed
}
