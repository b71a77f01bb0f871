//! Searches for a consistent combination of modes where the one that the guards ask for has no solution.
//!
//! The search is best first. From a combination that failed it moves one ideal switch among those that the failure
//! blames, so it never enumerates the combinations.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use backplane_structure::Singular;
use rustc_hash::FxHashSet;

use crate::ideal::Yielding;
use crate::logic::Logic;
use crate::plant::Plant;
use crate::watch::Position;

const MOST_CANDIDATES: usize = 2_000;

/// What an attempt to enter modes changes.
pub struct Checkpoint {
    values: Vec<f64>,
    positions: Vec<Position>,
    regime: usize,
}

impl Checkpoint {
    pub fn of(plant: &Plant) -> Self {
        Self { values: plant.machine.snapshot(), positions: plant.watches.positions.clone(), regime: plant.current }
    }

    pub fn restore(&self, plant: &mut Plant) {
        plant.machine.restore(&self.values);
        plant.watches.positions.clone_from(&self.positions);
        plant.current = self.regime;
    }
}

/// Tries the modes that the plant is in, then their neighbours, until `attempt` succeeds. The error is that of the first.
/// `attempt` is told which structural automata were moved. No combination in `barred` is taken but as a last resort.
pub fn search(
    plant: &mut Plant,
    logic: &mut Logic,
    barred: &FxHashSet<Vec<u32>>,
    mut attempt: impl FnMut(&mut Plant, &mut Logic, &[usize]) -> Result<(), Singular>,
) -> Result<(), Singular> {
    if logic.yielding.is_empty() {
        return attempt(plant, logic, &[]);
    }
    logic.evaluate(plant);
    let possible: Vec<bool> = logic.yielding.iter().map(|way| plant.machine[way.possible] != 0.0).collect();
    let (asked, saved) = (plant.combination(), Checkpoint::of(plant));
    let enter = |plant: &mut Plant, combination: &[u32]| {
        saved.restore(plant);
        // A value that was taken literally, as at the start, may be on its boundary but for rounding. If one side of a
        // switch saw that and the other did not, neither would be consistent.
        let literal = plant.watches.positions.iter_mut().filter(|position| !position.on_boundary);
        literal.filter(|_| combination != asked).for_each(|position| position.last = f64::NAN);
        for (&automaton, &state) in plant.structure.structural.iter().zip(combination) {
            plant.machine[plant.modes[automaton]] = state.into();
        }
    };
    let mut seen = FxHashSet::from_iter([asked.clone()]);
    let mut open = BinaryHeap::from([Reverse((0, 0, 0, asked.clone()))]);
    for _ in 0..MOST_CANDIDATES {
        let Some(Reverse((.., combination))) = open.pop() else { break };
        let moved: Vec<usize> = (0..asked.len()).filter(|&at| combination[at] != asked[at]).collect();
        enter(plant, &combination);
        let outcome =
            if barred.contains(&combination) { Err(Singular::default()) } else { attempt(plant, logic, &moved) };
        let Err(failure) = outcome.and_then(|()| withstand_impulses(plant, logic)) else { return Ok(()) };
        for (way, _) in logic
            .yielding
            .iter()
            .zip(&possible)
            .filter(|(way, possible)| **possible && combination[way.position] == way.from)
        {
            let instance = plant.model().automata[way.automaton].origin.instance;
            let innocent = !failure.culprits.is_empty() && failure.culprits.binary_search(&instance).is_err();
            let mut next = combination.clone();
            next[way.position] = way.to;
            if seen.insert(next.clone()) {
                let cost = failure.deficiency.max(1) * 2 + moved.len() + if innocent { 1_000 } else { 0 };
                open.push(Reverse((cost, moved.len(), seen.len(), next)));
            }
        }
    }
    enter(plant, &asked);
    attempt(plant, logic, &[])
}

/// An impulse is an infinite force, which friction cannot hold and with which a stop cannot pull.
fn withstand_impulses(plant: &Plant, logic: &Logic) -> Result<(), Singular> {
    let active = |way: &&Yielding| !plant.impulses.is_empty() && plant.state_of(way.automaton) == way.from;
    let torn = logic.yielding.iter().filter(active).filter(|way| plant.holds_during_impulse(way.guard));
    let mut culprits: Vec<_> = torn.map(|way| plant.model().automata[way.automaton].origin.instance).collect();
    culprits.sort_unstable();
    match culprits.len() {
        0 => Ok(()),
        deficiency => Err(Singular { culprits, deficiency, ..Singular::default() }),
    }
}
