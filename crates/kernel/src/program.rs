//! A straight line of operations on slots.

use backplane_ir::{Binary, Cmp, ExprId, Unary};
use backplane_structure::Structure;

use crate::jit::Compiled;
use crate::lower::Lowering;
use crate::{Machine, Slot};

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
}

#[derive(Default)]
pub struct Program {
    pub(crate) ops: Vec<Op>,
    /// Operations still to interpret before compiling has paid for itself.
    patience: usize,
    compiled: Option<Compiled>,
}

impl Program {
    pub(crate) fn new(ops: Vec<Op>) -> Self {
        // Compiling costs about as much as interpreting each operation 1,000 times, plus a fixed part.
        Self { patience: 1_000 * ops.len() + 150_000, ops, compiled: None }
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
            None => self.compile(machine),
        }
    }

    pub(crate) fn interpret(&self, machine: &mut Machine) {
        for &op in &self.ops {
            machine.execute(op);
        }
    }

    /// Where Cranelift has no back end, or no executable memory is to be had, the program stays interpreted.
    #[cold]
    pub(crate) fn compile(&mut self, machine: &mut Machine) {
        self.compiled = Compiled::new(&self.ops, machine);
        self.patience = usize::MAX;
        machine.compiled_operations += if self.compiled.is_some() { self.ops.len() } else { 0 };
    }
}
