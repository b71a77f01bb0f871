//! The bound on the work behind one expression, or behind one call during a run.

use super::Machine;
use crate::fault::{Res, fault};

/// Of loops and calls.
pub const MOST_ROUNDS: usize = 20_000_000;
/// Work on this many elements of arrays takes as long as a round.
const ELEMENTS_PER_ROUND: usize = 32;

impl Machine<'_> {
    pub(super) fn spend(&mut self, rounds: usize) -> Res<()> {
        self.iterations = self.iterations.saturating_add(rounds);
        if self.iterations > MOST_ROUNDS {
            return Err(fault("limit", format!("this takes more than {MOST_ROUNDS} rounds of loops and calls")));
        }
        Ok(())
    }

    pub(super) fn spend_on_elements(&mut self, elements: usize) -> Res<()> {
        self.spend(elements / ELEMENTS_PER_ROUND)
    }
}
