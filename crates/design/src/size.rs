//! The limits on the size of a model, which hold for all its parts together in whichever language.

use backplane_ir::Model;

pub const MOST_PARTS: usize = 2_000_000;
pub const MOST_VARIABLES: usize = 10_000_000;
/// With events and assertions.
pub const MOST_EQUATIONS: usize = 10_000_000;
/// Distinct numbers, variables and operations in all expressions.
pub const MOST_TERMS: usize = 40_000_000;

/// What a front end is about to add to a model.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    pub parts: usize,
    pub variables: usize,
    pub equations: usize,
    /// How many elements the arrays around the place have in all. Each will probably grow as much.
    pub copies: usize,
}

impl Growth {
    /// The message, if the model would be past a limit. A runaway that is plain to see is not followed that far.
    pub fn excess(self, model: &Model) -> Option<String> {
        let statements = model.equations.len() + model.initial_equations.len() + model.events.len();
        let counts = [
            (model.instances.len(), self.parts, MOST_PARTS, "parts"),
            (model.variables.len(), self.variables, MOST_VARIABLES, "variables"),
            (statements + model.assertions.len(), self.equations, MOST_EQUATIONS, "equations"),
            (model.exprs.count(), 0, MOST_TERMS, "terms in its expressions"),
        ];
        let is_past = |&(present, coming, most, _): &(usize, usize, usize, &str)| {
            present.saturating_add(coming) > most
                || present > most / 10 && coming.saturating_mul(self.copies) > 10 * most
        };
        counts.into_iter().find(is_past).map(|(.., most, what)| format!("the model would have more than {most} {what}"))
    }
}
