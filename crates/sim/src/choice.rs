//! Where a model leaves the way open, the observer chooses.

use backplane_ir::{AutomatonId, InputChange, Model, VarId};

use crate::{Failure, Observer};

/// The ways in which a run may go on.
#[derive(Clone, Debug, PartialEq)]
pub enum Fork {
    /// An automaton, its state, and the positions of the enabled transitions there.
    Transition(AutomatonId, u32, Vec<u32>),
    /// An input of the root, and the values that the environment may give it.
    Input(VarId, Vec<f64>),
}

impl Fork {
    pub fn options(&self) -> usize {
        match self {
            Fork::Transition(.., enabled) => enabled.len(),
            Fork::Input(_, values) => values.len(),
        }
    }

    fn ask(&self, time: f64, observer: &mut dyn Observer) -> Result<usize, Failure> {
        if self.options() < 2 {
            return Ok(0);
        }
        observer
            .choose(time, self)
            .continue_value()
            .filter(|&option| option < self.options())
            .ok_or(Failure::Interrupted)
    }
}

/// One of the `enabled` transitions, of which there is at least one.
pub fn choose_transition(
    time: f64,
    automaton: AutomatonId,
    state: u32,
    enabled: &[u32],
    observer: &mut dyn Observer,
) -> Result<u32, Failure> {
    Ok(enabled[Fork::Transition(automaton, state, enabled.to_vec()).ask(time, observer)?])
}

/// `change`, or one of its alternatives.
pub fn choose_change<'a>(
    model: &'a Model,
    change: &'a InputChange,
    value_of: impl Fn(&InputChange) -> f64,
    observer: &mut dyn Observer,
) -> Result<&'a InputChange, Failure> {
    let options: Vec<&InputChange> = model.experiment.options(change).collect();
    let fork = Fork::Input(change.input, options.iter().copied().map(value_of).collect());
    Ok(options[fork.ask(change.time, observer)?])
}
