//! Whether the number of states depends on the modes.

use backplane_ir::{AutomatonId, Mode};

use crate::Structure;

/// With more combinations of modes than this, only those with one automaton away from its initial state are tried,
/// and those with all in the state of one number.
const MOST_COMBINATIONS: usize = 256;

impl Structure {
    /// A mode of an acausal automaton with which the model has another number of states, if one is found.
    pub fn mode_of_other_order(&mut self) -> Option<Mode> {
        let automata = self.model.automata.clone();
        let varied: Vec<AutomatonId> = self.structural.iter().copied().filter(|&id| !automata[id].causal).collect();
        let sizes: Vec<u32> = varied.iter().map(|&id| automata[id].states.len() as u32).collect();
        let initial: Vec<u32> = varied.iter().map(|&id| automata[id].initial).collect();
        let mut first: Option<(Vec<u32>, usize)> = None;
        for states in combinations(&initial, &sizes) {
            let state = |id| varied.binary_search(&id).map_or(automata[id].initial, |at| states[at]);
            let Ok(analysis) = self.analyse(&state) else { continue };
            let orders: usize = analysis.columns.iter().map(|column| usize::from(column.highest)).sum();
            let order = orders.saturating_sub(analysis.rows.iter().filter(|row| row.differentiated > 0).count());
            let (usual, usual_order) = first.get_or_insert_with(|| (states.clone(), order));
            if order != *usual_order {
                let at = (0..varied.len()).find(|&at| states[at] != usual[at])?;
                return Some(Mode { automaton: varied[at], state: states[at] });
            }
        }
        None
    }
}

/// The initial one first.
fn combinations(initial: &[u32], sizes: &[u32]) -> Vec<Vec<u32>> {
    let count = sizes.iter().fold(1usize, |count, &size| count.saturating_mul(size as usize));
    let mut all = vec![initial.to_vec()];
    for (at, &size) in sizes.iter().enumerate() {
        for base in 0..if count <= MOST_COMBINATIONS { all.len() } else { 1 } {
            for state in (0..size).filter(|&state| state != initial[at]) {
                all.push([&all[base][..at], &[state], &all[base][at + 1..]].concat());
            }
        }
    }
    let most = sizes.iter().copied().max().filter(|_| count > MOST_COMBINATIONS).unwrap_or(0);
    all.extend((0..most).map(|state| sizes.iter().map(|size| state.min(size - 1)).collect()));
    all
}
