//! Interval arithmetic on a program: bounds on its results over a range of time and states.
//!
//! Samples cannot show a pulse that rises from a flat line between two of them, but its bounds do.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use backplane_ir::{Binary, Unary};

use crate::program::Op;
use crate::{Machine, Program, Slot};

/// The least and the greatest value. NaN where nothing is known.
pub type Range = (f64, f64);

const UNKNOWN: Range = (f64::NAN, f64::NAN);

/// The ranges of the slots that move; the others stand at their values.
#[derive(Default)]
pub struct Enclosure(Vec<Option<Range>>);

impl Program {
    /// Whether it holds an operation that can be flat over a wide range and then change quickly.
    pub fn can_pulse(&self) -> bool {
        use {Binary::*, Unary::*};
        self.ops
            .iter()
            .any(|op| matches!(op, Op::Unary(Exp | Tanh | Cosh | Atan | Abs, ..) | Op::Binary(Min | Max, ..)))
    }
}

impl Enclosure {
    /// Makes room for every slot of the machine.
    pub fn cover(&mut self, machine: &Machine) {
        self.0.resize(machine.values.len(), None);
    }

    /// Widens the range of a leaf to its present value; or, with `first`, starts the range there.
    pub fn include(&mut self, machine: &Machine, slot: Slot, first: bool) {
        let (low, high) = if first { (machine[slot], machine[slot]) } else { self.of(machine, slot) };
        self.0[slot.0 as usize] = Some(hull([low, high, machine[slot]]));
    }

    pub fn of(&self, machine: &Machine, slot: Slot) -> Range {
        self.0[slot.0 as usize].unwrap_or((machine[slot], machine[slot]))
    }

    pub fn run(&mut self, machine: &Machine, program: &Program) {
        for &op in &program.ops {
            let of = |slot: Slot| self.of(machine, slot);
            let range = match op {
                Op::Copy(_, a) => of(a),
                Op::Unary(op, _, a) => unary(op, of(a)),
                Op::Binary(op, _, a, b) => binary(op, of(a), of(b)),
                Op::Select(_, condition, a, b) if of(condition).0 == of(condition).1 => {
                    of(if of(condition).0 != 0.0 { a } else { b })
                }
                _ => UNKNOWN,
            };
            machine.outputs(op, |slot| self.0[slot.0 as usize] = Some(range));
        }
    }
}

fn hull<const N: usize>(values: [f64; N]) -> Range {
    let join = |op: Binary| values.into_iter().reduce(|a, b| op.apply(a, b)).unwrap_or(f64::NAN);
    (join(Binary::Min), join(Binary::Max))
}

fn unary(op: Unary, (low, high): Range) -> Range {
    let ends = hull([op.apply(low), op.apply(high)]);
    let meets = |at: f64, period: f64| ((low - at) / period).ceil() <= ((high - at) / period).floor();
    let wave =
        |crest: f64| (if meets(crest + PI, TAU) { -1.0 } else { ends.0 }, if meets(crest, TAU) { 1.0 } else { ends.1 });
    match op {
        Unary::Abs | Unary::Cosh if low < 0.0 && high > 0.0 => (op.apply(0.0), ends.1),
        Unary::Sin => wave(FRAC_PI_2),
        Unary::Cos => wave(0.0),
        Unary::Tan if meets(FRAC_PI_2, PI) => UNKNOWN,
        _ => ends,
    }
}

/// Each of these operators takes its extremes at the corners, or where an operand is zero.
fn binary(op: Binary, a: Range, b: Range) -> Range {
    let corners = hull([op.apply(a.0, b.0), op.apply(a.0, b.1), op.apply(a.1, b.0), op.apply(a.1, b.1)]);
    match op {
        Binary::Div if b.0 <= 0.0 && b.1 >= 0.0 => UNKNOWN,
        Binary::Pow if a.0 < 0.0 && a.1 > 0.0 && b.0 > 0.0 => hull([corners.0, corners.1, 0.0]),
        Binary::Pow | Binary::Atan2 if a.0 <= 0.0 && a.1 >= 0.0 && b.0 <= 0.0 => UNKNOWN,
        _ => corners,
    }
}
