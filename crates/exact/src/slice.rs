//! The cone of influence: the variables on which guards, assertions and given expressions depend.
//!
//! What lies outside it, such as a meter that only counts up, cannot change a verdict and need not be part of a state.

use backplane_ir::{ExprId, IdVec, Model, Node, VarId};

use crate::laws::Laws;
use crate::program::{actions, guards};

/// Whether each variable is in the cone.
pub fn cone(model: &Model, laws: &Laws, observed: &[ExprId]) -> IdVec<VarId, bool> {
    let mut needs: IdVec<VarId, Vec<ExprId>> = laws.iter().map(|law| law.cases().map(|c| c.value).collect()).collect();
    for (id, variable) in model.variables.entries() {
        needs[id].extend(variable.start);
    }
    for (action, condition, _) in actions(model) {
        needs[action.target].extend([action.value, condition]);
    }
    for change in model.experiment.changes.iter().chain(&model.experiment.alternatives) {
        needs[change.input].push(change.value);
    }

    let mut kept: IdVec<VarId, bool> = vec![false; laws.len()].into();
    model.automata.iter().for_each(|automaton| kept[automaton.variable] = true);
    let conditions = guards(model).map(|(guard, _)| guard).chain(model.assertions.iter().map(|one| one.condition));
    let mut pending: Vec<(ExprId, Option<VarId>)> =
        observed.iter().copied().chain(conditions).map(|e| (e, None)).collect();
    let mut counts_steps = false;
    while let Some((e, target)) = pending.pop() {
        model.exprs.visit(e, |part, node| {
            let Some(id) = model.exprs.variable_of(part) else { return true };
            counts_steps |= node == Node::Pre(id) && target != Some(id) && !model.variables[id].hidden;
            kept[id] = true;
            pending.extend(needs[id].drain(..).map(|e| (e, Some(id))));
            true
        });
    }
    // `pre` of another variable lags by one discrete step, and the events of any variable may add such steps.
    if counts_steps && !model.events.is_empty() {
        kept.fill(true);
    }
    kept
}
