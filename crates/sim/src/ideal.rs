//! Finds the ideal switches of a model: the automata that may be moved to where the equations have a solution.
//!
//! A diode turns on when `v > 0`, and its on state then fixes `v`; it turns off when `i < 0`, and its off state fixes
//! `i`. If a combination of modes leaves such a variable without a finite value, its guard cannot be evaluated, and
//! the transition is taken if the result is consistent. A transition that is not one of such a pair is never forced.

use backplane_ir::{AutomatonId, ExprId, Exprs, Kind, Memo, Mode, Node, VarId};
use backplane_kernel::{Machine, Slot};
use backplane_structure::Structure;
use rustc_hash::{FxHashMap, FxHashSet};

/// A transition that may be forced.
pub struct Yielding {
    pub automaton: AutomatonId,
    /// The automaton's position among the structural ones.
    pub position: usize,
    pub from: u32,
    pub to: u32,
    pub guard: ExprId,
    /// Its guard, with the relations on the fixed variable taken as true: a thyristor still needs its gate.
    pub condition: ExprId,
    /// The value of that condition.
    pub possible: Slot,
}

impl Yielding {
    pub fn find(structure: &mut Structure) -> Vec<Yielding> {
        let model = &mut structure.model;
        let mut fixed: FxHashMap<Mode, FxHashSet<VarId>> = FxHashMap::default();
        for (equation, mode) in model.equations.iter().filter_map(|equation| Some((equation, equation.mode?))) {
            for side in [equation.lhs, equation.rhs] {
                model.exprs.visit(side, |_, node| {
                    if let Node::Var(id, _) = node
                        && model.variables[id].kind == Kind::Continuous
                    {
                        fixed.entry(mode).or_default().insert(id);
                    }
                    !node.is_held()
                });
            }
        }
        let mut found = Vec::new();
        for (position, &automaton) in structure.structural.iter().enumerate() {
            let (of, mut ways) = (&model.automata[automaton], Vec::new());
            for (from, state) in (0..).zip(&of.states).filter(|_| !of.causal) {
                for transition in &state.transitions {
                    let Some(fixed) = fixed.get(&Mode { automaton, state: transition.to }) else { continue };
                    let mut assume = |exprs: &mut Exprs, e: ExprId| {
                        let reads_fixed = |exprs: &Exprs| {
                            exprs.any(e, |leaf, _| exprs.variable_of(leaf).is_some_and(|id| fixed.contains(&id)))
                        };
                        (matches!(exprs.node(e), Node::Compare(..)) && reads_fixed(exprs)).then_some(ExprId::TRUE)
                    };
                    let condition = model.exprs.rewrite(transition.guard, &mut Memo::default(), &mut assume);
                    if condition != transition.guard {
                        ways.push((from, transition, condition));
                    }
                }
            }
            for &(from, way, condition) in ways.iter().filter(|(_, way, _)| way.actions.is_empty()) {
                let (to, guard) = (way.to, way.guard);
                if ways.iter().any(|back| (back.0, back.1.to) == (to, from)) {
                    found.push(Yielding { automaton, position, from, to, guard, condition, possible: Machine::TIME });
                }
            }
        }
        found
    }
}
