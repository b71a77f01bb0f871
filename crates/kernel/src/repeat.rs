//! Finds the stretches of a program that do the same to one instance after another.
//!
//! An array of parts, or a loop of equations, lowers to rounds of equal operations whose slots move by fixed strides.
//! Such a stretch is compiled once, as a loop, however many rounds it has.

use std::ops::Range;

use crate::program::Op;

const LONGEST_ROUND: usize = 512;
const FEWEST_ROUNDS: usize = 6;
const FEWEST_OPERATIONS: usize = 64;
/// Any operation of a round can begin it, so not each need be tried.
const SKIP: usize = 16;

/// How far each slot of an operation moves from one round to the next, in the order of [`Op::slots`].
pub(crate) type Strides = [i64; 4];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    /// The operations of the first round.
    pub round: Range<usize>,
    pub rounds: usize,
}

/// Stretches that cover `ops`, in order. Those between the repeats have one round.
pub(crate) fn stretches(ops: &[Op]) -> Vec<Stretch> {
    let (mut found, mut covered, mut at) = (Vec::new(), 0, 0);
    let may_repeat = ops.len() >= FEWEST_OPERATIONS && writes_once(ops);
    while may_repeat && at < ops.len() {
        let longest = LONGEST_ROUND.min((ops.len() - at) / FEWEST_ROUNDS);
        let mut candidates = (1..=longest).map(|length| (length, rounds(&ops[at..], length)));
        match candidates.find(|&(length, rounds)| rounds >= FEWEST_ROUNDS && length * rounds >= FEWEST_OPERATIONS) {
            Some((length, rounds)) => {
                found.extend((covered < at).then_some(Stretch { round: covered..at, rounds: 1 }));
                found.push(Stretch { round: at..at + length, rounds });
                at += length * rounds;
                covered = at;
            }
            None => at += SKIP,
        }
    }
    found.extend((covered < ops.len()).then_some(Stretch { round: covered..ops.len(), rounds: 1 }));
    found
}

/// `None` unless the two do the same.
pub(crate) fn strides(earlier: Op, later: Op) -> Option<Strides> {
    let same = match (earlier, later) {
        (Op::Copy(..), Op::Copy(..)) | (Op::Floor(..), Op::Floor(..)) | (Op::Select(..), Op::Select(..)) => true,
        (Op::Unary(a, ..), Op::Unary(b, ..)) => a == b,
        (Op::Binary(a, ..), Op::Binary(b, ..)) => a == b,
        (Op::Compare(a, ..), Op::Compare(b, ..)) => a == b,
        _ => false,
    };
    same.then(|| {
        let (from, to) = (earlier.slots(), later.slots());
        std::array::from_fn(|at| i64::from(to[at].0) - i64::from(from[at].0))
    })
}

/// How often the first `length` operations come again. Two rounds only give the strides, so they count as none.
fn rounds(ops: &[Op], length: usize) -> usize {
    let keeps_stride = |&at: &usize| {
        let first = strides(ops[at], ops[at + length]);
        first.is_some() && first == strides(ops[at + length], ops[at + 2 * length])
    };
    match (0..ops.len() - 2 * length).take_while(keeps_stride).count() / length {
        0 => 0,
        more => 2 + more,
    }
}

/// Within a round, a result is used again from its register. That is right only if nothing else writes its slot.
fn writes_once(ops: &[Op]) -> bool {
    let targets = || ops.iter().filter_map(|op| op.target()).map(|slot| slot.0 as usize);
    let mut written = vec![false; targets().max().map_or(0, |last| last + 1)];
    targets().all(|slot| !std::mem::replace(&mut written[slot], true))
}
