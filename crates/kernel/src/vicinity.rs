//! The part of a large schedule that decides a few values, now and just ahead.
//!
//! An instant asks which way one relation is about to go. Where that hangs on a few states, only those are moved.

use backplane_ir::{IdMap, IdSet};

use crate::{Kernel, Machine, Program, Slot};

/// With fewer operations and states than this, it is quicker to run them all.
const SMALL: usize = 300;

/// For each slot, where it comes from.
pub(crate) type Sources = IdMap<Slot, Source>;

#[derive(Clone, Copy)]
pub(crate) enum Source {
    Operation(u32),
    State(u32),
}

pub struct Vicinity {
    /// Each state that the values read, or that the rates of those read, with its rate.
    pub states: Vec<(Slot, Slot)>,
    /// What computes the values and those rates.
    pub everything: Program,
    /// The part of that which moves between events.
    pub moving: Program,
}

impl Kernel {
    /// `None` unless it is a small part of the whole.
    pub fn vicinity(&mut self, machine: &Machine, values: impl Iterator<Item = Slot>) -> Option<Vicinity> {
        let ops = &self.everything.ops;
        let most = Some(ops.len() + self.states.len()).filter(|&size| size > SMALL)? / 32;
        if self.sources.is_empty() {
            self.sources.extend((0..).zip(&*self.states).map(|(at, &slot)| (slot, Source::State(at))));
            for (at, &op) in (0..).zip(ops) {
                machine.outputs(op, |slot| _ = self.sources.insert(slot, Source::Operation(at)));
            }
        }
        let (mut open, mut seen): (Vec<Slot>, _) = (values.collect(), IdSet::default());
        let (mut needed, mut states) = (Vec::new(), Vec::new());
        // A step of Heun's method reaches through two rates.
        for depth in 0..3 {
            let known = states.len();
            while let Some(slot) = open.pop() {
                match self.sources.get(&slot).filter(|_| seen.insert(slot)) {
                    Some(&Source::Operation(at)) => {
                        needed.push(at as usize);
                        machine.inputs(ops[at as usize], |input| open.push(input));
                    }
                    Some(&Source::State(at)) if depth < 2 => states.push((slot, self.rates.slots[at as usize])),
                    _ => {}
                }
                if seen.len() + open.len() > most {
                    return None;
                }
            }
            open.extend(states[known..].iter().map(|&(_, rate)| rate));
        }
        needed.sort_unstable();
        needed.dedup();
        let moving = Program::new(needed.iter().filter(|&&at| self.moves[at]).map(|&at| ops[at]).collect());
        Some(Vicinity { states, everything: Program::new(needed.iter().map(|&at| ops[at]).collect()), moving })
    }
}
