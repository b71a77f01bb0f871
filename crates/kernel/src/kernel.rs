//! The programs of one schedule. One computes everything; the others are the slices of it that a step needs.

use backplane_ir::{ExprId, Kind, Node, Unary};
use backplane_structure::{Schedule, Step, Structure};

use crate::lower::Lowering;
use crate::newton::LoopSolver;
use crate::program::Op;
use crate::vicinity::Sources;
use crate::{Machine, Program, Slot, Slots};

/// What a value follows between events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Motion {
    pub with_time: bool,
    pub with_states: bool,
}

impl Motion {
    pub fn moves(self) -> bool {
        self.with_time || self.with_states
    }

    fn join(&mut self, other: Motion) {
        self.with_time |= other.with_time;
        self.with_states |= other.with_states;
    }
}

/// Some values, and the program that brings them up to date after time and the states have moved.
#[derive(Default)]
pub struct Observation {
    pub slots: Slots,
    pub motions: Vec<Motion>,
    pub program: Program,
}

pub struct Kernel {
    /// Computes every variable, the discrete ones too. The observations are right only after it has run once.
    pub everything: Program,
    pub states: Slots,
    pub rates: Observation,
    /// The angles of the sines and cosines that the rates take of time alone.
    pub phases: Slots,
    /// The loops, in the order of the schedule.
    pub(crate) loops: Vec<u32>,
    /// Whether each operation of `everything` moves between events.
    pub(crate) moves: Vec<bool>,
    /// Empty until a vicinity is asked for.
    pub(crate) sources: Sources,
}

impl Kernel {
    /// Also returns an observation for each list of expressions.
    pub fn new<const N: usize>(
        machine: &mut Machine,
        structure: &mut Structure,
        schedule: &Schedule,
        observed: [&[ExprId]; N],
    ) -> (Self, [Observation; N]) {
        let mut lowering = Lowering::new(machine, structure);
        let states: Slots = schedule.states.iter().map(|&state| lowering.value(state)).collect();
        let rates = schedule.rates.iter().map(|&rate| lowering.value(rate)).collect();
        let (loops, held) = lower_steps(&mut lowering, schedule);
        let observed = observed.map(|list| list.iter().map(|&e| lowering.value(e)).collect::<Slots>());
        let ops = lowering.ops;

        let mut slicer = Slicer::new(machine, &ops, &states, &held);
        let (rates, observed) = (slicer.observe(rates), observed.map(|slots| slicer.observe(slots)));
        let phase = |op: &Op| match *op {
            Op::Unary(Unary::Sin | Unary::Cos, _, angle) if !slicer.motions[angle.0 as usize].with_states => {
                Some(angle)
            }
            _ => None,
        };
        let phases = rates.program.ops.iter().filter_map(phase).collect();
        let (moves, sources) = (slicer.moves, Sources::default());
        (Self { everything: Program::new(ops), states, rates, phases, loops, moves, sources }, observed)
    }
}

/// Returns the loops, and the slots of the discrete variables, which hold still between events.
fn lower_steps(lowering: &mut Lowering, schedule: &Schedule) -> (Vec<u32>, Vec<Slot>) {
    let unknowns: Vec<ExprId> = schedule.unknowns().chain(schedule.aliases.iter().map(|alias| alias.0)).collect();
    let model = &lowering.structure.model;
    let is_discrete = |&leaf: &ExprId| matches!(model.exprs.node(leaf), Node::Var(id, _) if model.variables[id].kind == Kind::Discrete);
    let discrete: Vec<ExprId> = unknowns.iter().copied().filter(is_discrete).collect();
    // Only a choice between partial functions asks what is pending, and that needs a held relation.
    if !lowering.structure.watches.is_empty() {
        lowering.pending.extend(unknowns);
    }
    let mut loops = Vec::new();
    for step in &schedule.steps {
        match step {
            Step::Assign(row) => lowering.assign(row),
            Step::Loop(block) => loops.push(LoopSolver::lower(lowering, block)),
        }
    }
    for &(alias, value) in &schedule.aliases {
        lowering.assign_leaf(alias, value);
    }
    (loops, discrete.into_iter().map(|leaf| lowering.value(leaf)).collect())
}

struct Slicer<'a> {
    machine: &'a Machine,
    ops: &'a [Op],
    moves: Vec<bool>,
    motions: Vec<Motion>,
}

impl<'a> Slicer<'a> {
    fn new(machine: &'a Machine, ops: &'a [Op], states: &[Slot], held: &[Slot]) -> Self {
        let mut motions = vec![Motion::default(); machine.values.len()];
        let mut is_held = vec![false; motions.len()];
        held.iter().for_each(|slot| is_held[slot.0 as usize] = true);
        motions[Machine::TIME.0 as usize].with_time = true;
        states.iter().for_each(|slot| motions[slot.0 as usize].with_states = true);
        let moves = |&op: &Op| {
            let mut motion = Motion::default();
            if op.target().is_none_or(|to| !is_held[to.0 as usize]) {
                machine.inputs(op, |slot| motion.join(motions[slot.0 as usize]));
                machine.outputs(op, |slot| motions[slot.0 as usize] = motion);
            }
            motion.moves()
        };
        let moves = ops.iter().map(moves).collect();
        Self { machine, ops, moves, motions }
    }

    fn observe(&mut self, slots: Slots) -> Observation {
        if slots.is_empty() {
            return Observation::default();
        }
        let mut live = vec![false; self.motions.len()];
        slots.iter().for_each(|slot| live[slot.0 as usize] = true);
        let is_needed = |&op: &Op| {
            let mut needed = false;
            self.machine.outputs(op, |slot| needed |= live[slot.0 as usize]);
            if needed {
                self.machine.inputs(op, |slot| live[slot.0 as usize] = true);
            }
            needed
        };
        let moving = self.ops.iter().zip(&self.moves).filter_map(|(&op, moves)| moves.then_some(op));
        let mut ops: Vec<Op> = moving.rev().filter(is_needed).collect();
        ops.reverse();
        let motions = slots.iter().map(|slot| self.motions[slot.0 as usize]).collect();
        Observation { slots, motions, program: Program::new(ops) }
    }
}
