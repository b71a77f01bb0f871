//! A straight line of operations on slots.

use backplane_ir::{Binary, Cmp, ExprId, Unary};
use backplane_structure::Structure;

use crate::jit::Compiled;
use crate::lower::Lowering;
use crate::repeat::{self, Stretch};
use crate::{Machine, Slot};

/// A program that has run this often is searched for repeats, which takes about as long again.
const RUNS_BEFORE_SEARCH: usize = 12;
/// Compiling takes as long as interpreting this many operations, and then this many for each that it compiles.
const COMPILING: (usize, usize) = (150_000, 1_500);

/// The first slot of an operation is the one that it writes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Copy(Slot, Slot),
    Unary(Unary, Slot, Slot),
    Binary(Binary, Slot, Slot, Slot),
    Compare(Cmp, Slot, Slot, Slot),
    Floor(Slot, Slot),
    Select(Slot, Slot, Slot, Slot),
    /// From a history of the machine, at a duration ago.
    Delay(Slot, u32, Slot),
    Call(u32),
    Solve(u32),
}

impl Op {
    pub fn target_mut(&mut self) -> Option<&mut Slot> {
        match self {
            Op::Copy(to, _) | Op::Floor(to, _) | Op::Select(to, ..) | Op::Delay(to, ..) => Some(to),
            Op::Unary(_, to, _) | Op::Binary(_, to, ..) | Op::Compare(_, to, ..) => Some(to),
            Op::Call(_) | Op::Solve(_) => None,
        }
    }

    pub fn target(mut self) -> Option<Slot> {
        self.target_mut().copied()
    }

    /// The target and the operands of plain arithmetic. The places that it has no use for hold slot 0.
    pub fn slots(self) -> [Slot; 4] {
        let none = Slot(0);
        match self {
            Op::Copy(to, a) | Op::Unary(_, to, a) | Op::Floor(to, a) => [to, a, none, none],
            Op::Binary(_, to, a, b) | Op::Compare(_, to, a, b) => [to, a, b, none],
            Op::Select(to, condition, a, b) => [to, condition, a, b],
            Op::Delay(..) | Op::Call(_) | Op::Solve(_) => [none; 4],
        }
    }

    /// Does the operation if it is plain arithmetic, and says whether it was.
    #[inline(always)]
    pub fn compute(&self, values: &mut [f64]) -> bool {
        let of = |slot: Slot| values[slot.0 as usize];
        // The commonest are spelled out, so that they take one jump and not two.
        let (to, value) = match *self {
            Op::Binary(Binary::Mul, to, a, b) => (to, of(a) * of(b)),
            Op::Binary(Binary::Add, to, a, b) => (to, of(a) + of(b)),
            Op::Binary(Binary::Sub, to, a, b) => (to, of(a) - of(b)),
            Op::Binary(op, to, a, b) => (to, op.apply(of(a), of(b))),
            Op::Copy(to, a) => (to, of(a)),
            Op::Unary(Unary::Neg, to, a) => (to, -of(a)),
            Op::Unary(op, to, a) => (to, op.apply(of(a))),
            Op::Compare(op, to, a, b) => (to, op.holds(of(a), of(b)).into()),
            Op::Floor(to, a) => (to, of(a).floor()),
            Op::Select(to, condition, a, b) => (to, if of(condition) != 0.0 { of(a) } else { of(b) }),
            Op::Delay(..) | Op::Call(_) | Op::Solve(_) => return false,
        };
        values[to.0 as usize] = value;
        true
    }
}

#[derive(Default)]
pub struct Program {
    pub(crate) ops: Vec<Op>,
    /// Operations still to interpret before the next step towards compiling has paid for itself.
    patience: usize,
    /// Empty until they have been searched for.
    stretches: Vec<Stretch>,
    compiled: Option<Compiled>,
}

impl Program {
    pub(crate) fn new(ops: Vec<Op>) -> Self {
        Self { patience: RUNS_BEFORE_SEARCH * ops.len() + COMPILING.0, ops, stretches: Vec::new(), compiled: None }
    }

    /// A program that computes `expressions` from the leaves as they are, and the slot of each.
    pub fn of(machine: &mut Machine, structure: &mut Structure, expressions: &[ExprId]) -> (Self, Vec<Slot>) {
        let mut lowering = Lowering::new(machine, structure);
        let slots = expressions.iter().map(|&e| lowering.value(e)).collect();
        (Self::new(lowering.ops), slots)
    }

    /// A program that assigns each leaf in turn; a later value reads the earlier leaves' new values.
    pub fn assigning(machine: &mut Machine, structure: &mut Structure, assignments: &[(ExprId, ExprId)]) -> Self {
        let mut ops = Vec::new();
        for &(leaf, value) in assignments {
            let mut lowering = Lowering::new(machine, structure);
            let (to, from) = (lowering.value(leaf), lowering.value(value));
            ops.extend(lowering.ops.into_iter().chain([Op::Copy(to, from)]));
        }
        Self::new(ops)
    }

    pub fn is_empty(&self) -> bool {
        self.ops.is_empty()
    }

    #[inline]
    pub fn run(&mut self, machine: &mut Machine) {
        if let Some(compiled) = &self.compiled {
            return compiled.run(machine);
        }
        self.interpret(machine);
        match self.patience.checked_sub(self.ops.len()) {
            Some(left) => self.patience = left,
            None if self.stretches.is_empty() => self.search(),
            None => self.compile(machine),
        }
    }

    pub(crate) fn interpret(&self, machine: &mut Machine) {
        let mut values = machine.values.as_mut_slice();
        for op in &self.ops {
            if !op.compute(values) {
                machine.execute(*op);
                values = &mut machine.values;
            }
        }
    }

    #[cold]
    pub(crate) fn search(&mut self) {
        self.stretches = repeat::stretches(&self.ops);
        self.patience = COMPILING.1 * self.distinct_operations();
    }

    /// With each repeat counted once.
    fn distinct_operations(&self) -> usize {
        self.stretches.iter().map(|stretch| stretch.round.len()).sum()
    }

    /// Where Cranelift has no back end, or no executable memory is to be had, the program stays interpreted.
    #[cold]
    pub(crate) fn compile(&mut self, machine: &mut Machine) {
        self.compiled = Compiled::new(&self.ops, &self.stretches, machine);
        self.patience = usize::MAX;
        machine.compiled_operations += if self.compiled.is_some() { self.distinct_operations() } else { 0 };
    }
}
