//! Impulses: the jump of the states along the constraint forces, which conserves momentum, charge and flux.

use backplane_ir::{ExprId, Node};
use backplane_kernel::Factors;
use rustc_hash::FxHashSet;

use crate::logic::Write;
use crate::plant::Plant;

/// An impulse below this share of the largest one is rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// What the impulses that some actions call for may move.
#[derive(Default)]
pub struct Reach {
    /// The leaves that the new modes hold at zero, together with a target.
    pub stopped: FxHashSet<ExprId>,
    pub groups: FxHashSet<u32>,
}

impl Plant {
    /// Elimination drops a target that the new modes hold at zero, so the equations as written say what it is tied to.
    /// The machine must still hold the values from before the change of modes.
    pub fn reach(&self, writes: &[Write]) -> Reach {
        let (model, analysis, mut reach) = (self.model(), self.analysis(), Reach::default());
        for write in writes {
            reach.groups.extend(analysis.impulse_group(write.target, write.order));
            let leaf = model.exprs.find(Node::Var(write.target, write.order));
            reach.stopped.extend(leaf.filter(|_| analysis.resolve(write.target).is_none()));
        }
        if reach.stopped.is_empty() {
            return reach;
        }
        let mut ties = Vec::new();
        for equation in model.equations.iter().filter(|equation| self.is_in(equation.mode)) {
            let (mut stopped, mut groups) = (Vec::new(), Vec::new());
            for side in [equation.lhs, equation.rhs] {
                model.exprs.visit(side, |leaf, node| {
                    if let Node::Var(id, order) = node {
                        let moved = self.machine.shared(leaf).is_some_and(|slot| self.machine[slot] != 0.0);
                        stopped.extend((moved && analysis.resolve(id).is_none()).then_some(leaf));
                        groups.extend(analysis.impulse_group(id, order));
                    }
                    !node.is_held()
                });
            }
            ties.extend((!stopped.is_empty()).then_some((stopped, groups)));
        }
        while let Some(at) = ties.iter().position(|tie| tie.0.iter().any(|leaf| reach.stopped.contains(leaf))) {
            let (stopped, groups) = ties.swap_remove(at);
            reach.stopped.extend(stopped);
            reach.groups.extend(groups);
        }
        reach
    }

    /// Moves the states onto the constraints. Returns each leaf that is infinite while they move, with its sign.
    pub fn strike(&mut self) -> Vec<(ExprId, f64)> {
        let Ok(analysis) = self.analyse() else { return Vec::new() };
        let (of, structure) = self.split(analysis);
        let impulses = of.impulses(&mut structure.model.exprs);
        let entries: Vec<ExprId> = impulses.entries.iter().map(|entry| entry.2).collect();
        let pattern = impulses.entries.iter().map(|entry| (entry.0, entry.1)).collect();
        let mut factors = Factors::new(impulses.defects.len(), pattern);
        if !factors.factor(&self.values_of(&entries)) {
            return Vec::new();
        }
        let mut solution = self.values_of(&impulses.defects);
        factors.solve(&mut solution);
        let least = NEGLIGIBLE * solution.iter().fold(0.0, |largest, by| by.abs().max(largest));
        let mut infinite = Vec::new();
        for ((id, order), by) in impulses.columns.into_iter().zip(solution) {
            if let Some(below) = order.checked_sub(1) {
                let slot = self.slot_of(id, below);
                self.machine[slot] -= by;
            }
            infinite.extend((by.abs() > least).then(|| (self.structure.model.exprs.der(id, order), -by.signum())));
        }
        infinite
    }

    /// Whether a guard that reads one of the last impulses holds while that impulse lasts.
    pub fn holds_during_impulse(&self, guard: ExprId) -> bool {
        let (exprs, mut struck) = (&self.model().exprs, false);
        let impulse = |node: Node| {
            let Node::Var(id, order) = node else { return None };
            let (stays, negated) = self.analysis().resolve(id)?;
            let sign = self.impulses.get(&exprs.find(Node::Var(stays, order))?)?;
            Some(if negated { -1e100 * sign } else { 1e100 * sign })
        };
        let holds = exprs.evaluate(guard, &mut |node| {
            let held = || Some(self.machine[self.machine.shared(exprs.find(node)?)?]);
            impulse(node)
                .inspect(|_| struck = true)
                .or_else(held)
                .or_else(|| Some(self.structure.value_of(exprs.find(node)?)))
        });
        struck && holds == Some(1.0)
    }
}
