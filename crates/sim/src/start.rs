//! Chooses the modes in which a run starts, and initialises the plant in them.
//!
//! Where the start value of an automaton's variable is a mere default, its initial state is a guess. Its guards then
//! decide before the start values are solved for, and not as an event after that. Where the start values cannot
//! hold in the declared states, as with a current through a switch that closes at once, those are taken as guesses too.

use backplane_ir::{AutomatonId, Strength};
use backplane_structure::Singular;
use rustc_hash::FxHashSet;

use crate::logic::Logic;
use crate::plant::Plant;
use crate::switching::{self, Checkpoint};

pub fn initialise(plant: &mut Plant, logic: &mut Logic) -> Result<(), Singular> {
    let model = plant.model();
    if !model.exprs.externals.is_empty() {
        // Code that has not been started gives no values, so only the structure can be settled.
        return switching::search(plant, logic, &FxHashSet::default(), |plant, _, _| {
            plant.analyse().and_then(|analysis| plant.activate(analysis, &[]))
        });
    }
    let is_guessed = |&id: &AutomatonId| {
        let variable = &model.variables[model.automata[id].variable];
        variable.start.is_some() && variable.strength == Strength::Default
    };
    let guessed: Vec<AutomatonId> = model.automata.ids().filter(is_guessed).collect();
    if plant.structure.structural.iter().all(|id| guessed.binary_search(id).is_ok()) {
        return start_among(plant, logic, &guessed);
    }
    let seeded = Checkpoint::of(plant);
    start_among(plant, logic, &guessed).or_else(|failure| {
        seeded.restore(plant);
        let structural = plant.structure.structural.iter().filter(|&&id| !plant.model().automata[id].causal);
        let mut all: Vec<AutomatonId> = structural.chain(&guessed).copied().collect();
        all.sort_unstable();
        all.dedup();
        start_among(plant, logic, &all).map_err(|_| failure)
    })
}

fn start_among(plant: &mut Plant, logic: &mut Logic, guessed: &[AutomatonId]) -> Result<(), Singular> {
    let solve = |plant: &mut Plant, logic: &mut Logic| {
        switching::search(plant, logic, &FxHashSet::default(), |plant, _, _| plant.initialise())
    };
    if guessed.is_empty() {
        return solve(plant, logic);
    }
    let declared: Vec<u32> = guessed.iter().map(|&id| plant.state_of(id)).collect();
    plant.guess_relations();
    let seeded = Checkpoint::of(plant);
    let (mut states, mut tried) = (asked_for(plant, logic, guessed), FxHashSet::default());
    // A guard may read what the equations determine, so the states are asked for again after each solution.
    loop {
        seeded.restore(plant);
        for (&id, &state) in guessed.iter().zip(&states) {
            plant.machine[plant.modes[id]] = state.into();
        }
        let outcome = solve(plant, logic);
        let first_time = tried.insert(states);
        states = asked_for(plant, logic, guessed);
        if outcome.is_err() && tried.contains(&states) && !tried.contains(&declared) {
            states.clone_from(&declared);
        } else if guessed.iter().map(|&id| plant.state_of(id)).eq(states.iter().copied())
            || !first_time
            || tried.len() > 2 * guessed.len() + 2
        {
            return outcome;
        }
    }
}

/// The state of each automaton after the transition that is enabled, if one is and it has no actions.
fn asked_for(plant: &mut Plant, logic: &mut Logic, automata: &[AutomatonId]) -> Vec<u32> {
    logic.evaluate(plant);
    let next = |&id: &AutomatonId| {
        let state = plant.state_of(id);
        let transitions = &plant.model().automata[id].states[state as usize].transitions;
        let enabled = logic.enabled(plant, id).map(|position| &transitions[position]);
        enabled.filter(|transition| transition.actions.is_empty()).map_or(state, |transition| transition.to)
    };
    automata.iter().map(next).collect()
}
