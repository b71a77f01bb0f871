//! The memory that all programs share, and the parts of a tape that are more than one operation.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use backplane_ir::{ExprId, Kind, Routine, VarId};
use backplane_structure::Structure;

use crate::Slot;
use crate::delay::History;
use crate::newton::LoopSolver;
use crate::program::Op;

/// How hard an algebraic loop is tried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// The solver can take a shorter step instead.
    #[default]
    Step,
    /// Also from other guesses.
    Event,
    /// Also where the solution is not unique, by least squares.
    Start,
}

/// Why a program left NaN behind.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// The slot of the loop's first torn unknown.
    Singular(Slot),
    Diverged(Slot),
    Routine(String),
}

pub(crate) struct CallSite {
    pub routine: Arc<dyn Routine>,
    pub arguments: Vec<Slot>,
    /// Consecutive, from this one.
    pub results: Slot,
    /// The call is skipped where this is 0.
    pub guard: Option<Slot>,
}

#[derive(Default)]
pub struct Machine {
    pub(crate) values: Vec<f64>,
    pub(crate) constant: Vec<bool>,
    /// For each slot, the size of the terms that cancelled in it. Only [`Machine::trace_rounding`] keeps it up.
    pub(crate) cancelled: Vec<f64>,
    /// The slots of leaves and constants, by expression.
    shared: Vec<Option<Slot>>,
    leaves: Vec<Slot>,
    /// The slots of the parameters, and the operations that computed the other constants from them.
    parameters: Vec<(VarId, Slot)>,
    pub(crate) folded: Vec<Op>,
    pub(crate) calls: Vec<CallSite>,
    /// `None` while the loop is being solved.
    pub(crate) loops: Vec<Option<Box<LoopSolver>>>,
    delays: Vec<History>,
    /// The time of the last instant, which says on which side of a delayed jump the run is.
    pub epoch: f64,
    pub effort: Effort,
    /// The faults since the list was last emptied; the first few only.
    pub faults: Vec<Fault>,
    pub compiled_operations: usize,
    arguments: Vec<f64>,
}

impl Machine {
    pub const TIME: Slot = Slot(0);

    pub fn new(structure: &Structure) -> Self {
        let mut machine = Self::default();
        machine.slot(structure, ExprId::TIME);
        machine
    }

    /// The slot of a variable, a derivative, a `pre`, a held relation or any other leaf. It starts at 0.
    pub fn slot(&mut self, structure: &Structure, leaf: ExprId) -> Slot {
        if let Some(slot) = self.shared(leaf) {
            return slot;
        }
        let model = &structure.model;
        let parameter = model.exprs.variable_of(leaf).filter(|&id| model.variables[id].kind == Kind::Parameter);
        let constant = parameter.map(|id| structure.parameters[id]).or(model.exprs.literal(leaf));
        let slot = self.share(leaf, constant);
        self.parameters.extend(parameter.map(|id| (id, slot)));
        self.leaves.extend(constant.is_none().then_some(slot));
        slot
    }

    /// The slot of a leaf or a constant that has one already.
    pub fn shared(&self, e: ExprId) -> Option<Slot> {
        self.shared.get(e.0 as usize).copied().flatten()
    }

    pub(crate) fn share(&mut self, e: ExprId, constant: Option<f64>) -> Slot {
        let slot = self.allocate();
        self[slot] = constant.unwrap_or(0.0);
        self.constant[slot.0 as usize] = constant.is_some();
        if self.shared.len() <= e.0 as usize {
            self.shared.resize(e.0 as usize + 1, None);
        }
        self.shared[e.0 as usize] = Some(slot);
        slot
    }

    pub(crate) fn allocate(&mut self) -> Slot {
        self.values.push(0.0);
        self.constant.push(false);
        Slot(self.values.len() as u32 - 1)
    }

    /// Forgets the run, and takes up new values of the parameters. False if a constant has become zero or infinite, or
    /// has ceased to be, since a schedule may divide by it.
    pub fn retune(&mut self, structure: &Structure) -> bool {
        self.values
            .iter_mut()
            .zip(&self.constant)
            .filter(|(_, constant)| !**constant)
            .for_each(|(value, _)| *value = 0.0);
        self.delays.iter_mut().for_each(|history| *history = History::new(history.delay));
        self.cancelled.clear();
        self.faults.clear();
        self.effort = Effort::default();
        self.loops.iter_mut().flatten().for_each(|solver| solver.forget());
        self.parameters.iter().for_each(|&(id, slot)| self.values[slot.0 as usize] = structure.parameters[id]);
        (0..self.folded.len()).all(|at| {
            let op = self.folded[at];
            let class = |machine: &Self| op.target().map(|to| machine[to].is_normal());
            let before = class(self);
            self.execute(op);
            class(self) == before
        })
    }

    /// The past of the signal of a `delay` expression.
    pub fn history(&mut self, delay: ExprId) -> &mut History {
        let index = self.history_index(delay);
        &mut self.delays[index]
    }

    pub(crate) fn history_index(&mut self, delay: ExprId) -> usize {
        self.delays.iter().position(|history| history.delay == delay).unwrap_or_else(|| {
            self.delays.push(History::new(delay));
            self.delays.len() - 1
        })
    }

    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values of all leaves, from which a program computes the rest.
    pub fn snapshot(&self) -> Vec<f64> {
        self.leaves.iter().map(|&slot| self[slot]).collect()
    }

    /// Leaves that are newer than the snapshot return to 0.
    pub fn restore(&mut self, snapshot: &[f64]) {
        for (slot, value) in self.leaves.iter().zip(snapshot.iter().chain(std::iter::repeat(&0.0))) {
            self.values[slot.0 as usize] = *value;
        }
    }

    pub(crate) fn report(&mut self, fault: Fault) {
        if self.faults.len() < 8 {
            self.faults.push(fault);
        }
    }

    pub(crate) fn execute(&mut self, op: Op) {
        match op {
            Op::Delay(to, index, duration) => {
                self[to] = self.delays[index as usize].value(self[Self::TIME], self[duration], self.epoch);
            }
            Op::Call(index) => self.call(index),
            Op::Solve(index) => self.with_loop(index, |solver, machine| solver.solve(machine)),
            _ => _ = op.compute(&mut self.values),
        }
    }

    pub(crate) fn with_loop(&mut self, index: u32, work: impl FnOnce(&mut LoopSolver, &mut Machine)) {
        if let Some(mut solver) = self.loops[index as usize].take() {
            work(&mut solver, self);
            self.loops[index as usize] = Some(solver);
        }
    }

    fn call(&mut self, index: u32) {
        let site = &self.calls[index as usize];
        let wanted = site.guard.is_none_or(|guard| self[guard] != 0.0);
        self.arguments.clear();
        self.arguments.extend(site.arguments.iter().map(|slot| self.values[slot.0 as usize]));
        let results = &mut self.values[site.results.0 as usize..][..site.routine.outputs()];
        if !wanted {
            results.fill(0.0);
        } else if let Err(message) = site.routine.call(&self.arguments, results) {
            results.fill(f64::NAN);
            self.report(Fault::Routine(message));
        }
    }

    /// Calls `each` for the slots that `op` reads.
    pub(crate) fn inputs(&self, op: Op, mut each: impl FnMut(Slot)) {
        match op {
            Op::Copy(_, a) | Op::Unary(_, _, a) | Op::Floor(_, a) => each(a),
            Op::Binary(_, _, a, b) | Op::Compare(_, _, a, b) => [a, b].into_iter().for_each(each),
            Op::Select(_, condition, a, b) => [condition, a, b].into_iter().for_each(each),
            Op::Delay(_, _, duration) => [Self::TIME, duration].into_iter().for_each(each),
            Op::Call(index) => {
                let site = &self.calls[index as usize];
                site.arguments.iter().chain(&site.guard).copied().for_each(each);
            }
            Op::Solve(index) => self.loops[index as usize].iter().flat_map(|of| &of.inputs).copied().for_each(each),
        }
    }

    /// Calls `each` for the slots that `op` writes.
    pub(crate) fn outputs(&self, op: Op, each: impl FnMut(Slot)) {
        match op {
            Op::Call(index) => {
                let site = &self.calls[index as usize];
                (site.results.0..).take(site.routine.outputs()).map(Slot).for_each(each);
            }
            Op::Solve(index) => self.loops[index as usize].iter().flat_map(|of| &of.outputs).copied().for_each(each),
            _ => op.target().into_iter().for_each(each),
        }
    }
}

impl Index<Slot> for Machine {
    type Output = f64;
    #[inline]
    fn index(&self, slot: Slot) -> &f64 {
        &self.values[slot.0 as usize]
    }
}

impl IndexMut<Slot> for Machine {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut f64 {
        &mut self.values[slot.0 as usize]
    }
}
