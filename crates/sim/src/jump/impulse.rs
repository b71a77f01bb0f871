//! Impulses: the jump of the states along the constraint forces, which conserves momentum, charge and flux.

use std::rc::Rc;

use backplane_ir::{ExprId, Node};
use backplane_linear::Factors;
use backplane_structure::Impulses;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::Write;
use crate::plant::Plant;

/// An impulse below this share of the largest one is rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// What the impulses that some actions call for have done.
#[derive(Default)]
pub struct Impact {
    /// The leaves that jumped because they are tied to a target.
    pub moved: FxHashSet<ExprId>,
    /// The sign of each leaf that was infinite meanwhile.
    pub infinite: FxHashMap<ExprId, f64>,
}

/// The size below which an element of a solution is rounding.
fn noise(solution: &[f64]) -> f64 {
    NEGLIGIBLE * solution.iter().fold(0.0, |largest, element| element.abs().max(largest))
}

/// Between 1 and 3, and such that no few of them cancel.
fn arbitrary(index: usize) -> f64 {
    (index as f64 + 2.0).sqrt().sin() + 2.0
}

/// Defects in just those constraints that determine a target. What they move is tied to a target.
fn nudge(equations: &Impulses, values: &[f64], writes: &[Write]) -> Option<Vec<f64>> {
    let targets: FxHashSet<_> = writes.iter().map(|write| (write.target, write.order + 1)).collect();
    let pattern = equations.entries.iter().map(|entry| (entry.1, entry.0)).collect();
    let mut transposed = Factors::new(equations.defects.len(), pattern);
    transposed.factor(values).then_some(())?;
    let weight = |(at, column)| if targets.contains(column) { arbitrary(at) } else { 0.0 };
    let mut influence: Vec<f64> = equations.columns.iter().enumerate().map(weight).collect();
    transposed.solve(&mut influence);
    let least = noise(&influence);
    let determines = |row: usize| equations.defects[row] != ExprId::ZERO && influence[row].abs() > least;
    Some((0..influence.len()).map(|row| if determines(row) { arbitrary(row) } else { 0.0 }).collect())
}

impl Plant {
    pub(super) fn impulse_equations(&mut self) -> Option<Rc<Impulses>> {
        let combination = self.combination();
        let state = |automaton| self.machine[self.modes[automaton]] as u32;
        let find = || self.structure.impulses(&state).map(Rc::new);
        self.impulse_equations.entry(combination).or_insert_with(find).clone()
    }

    /// Moves the states onto the constraints. `None` if the equations do not say how.
    pub fn strike(&mut self, writes: &[Write]) -> Option<Impact> {
        let equations = self.impulse_equations()?;
        let entries: Vec<ExprId> = equations.entries.iter().map(|entry| entry.2).collect();
        let pattern = equations.entries.iter().map(|entry| (entry.0, entry.1)).collect();
        let mut factors = Factors::new(equations.defects.len(), pattern);
        let values = self.values_of(&entries);
        factors.factor(&values).then_some(())?;
        let mut solution = self.values_of(&equations.defects);
        factors.solve(&mut solution);

        let mut response = nudge(&equations, &values, writes)?;
        factors.solve(&mut response);

        let (least, least_response) = (noise(&solution), noise(&response));
        let mut impact = Impact::default();
        for ((&(id, order), by), response) in equations.columns.iter().zip(solution).zip(response) {
            let exprs = &mut self.structure.model.exprs;
            impact.infinite.extend((by.abs() > least).then(|| (exprs.der(id, order), -by.signum())));
            if let Some(leaf) = order.checked_sub(1).map(|below| exprs.der(id, below)) {
                impact.moved.extend((response.abs() > least_response).then_some(leaf));
                let slot = self.slot(leaf);
                self.machine[slot] -= by;
            }
        }
        Some(impact)
    }

    /// Whether a guard that reads one of the last impulses holds while that impulse lasts.
    pub fn holds_during_impulse(&self, guard: ExprId) -> bool {
        let (exprs, mut struck) = (&self.model().exprs, false);
        let holds = exprs.evaluate(guard, &mut |node: Node| {
            let leaf = exprs.find(node)?;
            let infinite = self.impulses.get(&leaf).map(|sign| 1e100 * sign).inspect(|_| struck = true);
            let finite = || self.machine.shared(leaf).map_or(self.structure.value_of(leaf), |slot| self.machine[slot]);
            Some(infinite.unwrap_or_else(finite))
        });
        struck && holds == Some(1.0)
    }
}
