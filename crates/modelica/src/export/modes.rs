//! Merges the equations of the states of each automaton into equations that always hold.
//!
//! ```text
//! state On { x' = 1; v = 0 }  state Off { x = pre(x); i = 0 }
//!     =>   der(x) = if state == On then 1 else 0;   0 = if state == On then v else i
//! ```

use std::collections::BTreeMap;

use backplane_ir::{Action, AutomatonId, Equation, ExprId, Exprs, Form, Kind, Mode, Node, Type, VarId};

use super::{Flat, first_of};

impl Flat {
    pub(super) fn merge_modes(&mut self, exprs: &mut Exprs) {
        let mut by_automaton: BTreeMap<AutomatonId, Vec<Equation>> = BTreeMap::new();
        for equation in self.model.equations.extract_if(.., |equation| equation.mode.is_some()) {
            equation.mode.iter().for_each(|mode| by_automaton.entry(mode.automaton).or_default().push(equation));
        }
        for (automaton, equations) in by_automaton {
            self.merge_states(exprs, automaton, equations);
        }
        for equation in self.model.equations.iter().filter(|equation| equation.form == Form::Causal) {
            self.followers.extend(if let Node::Var(id, 0) = exprs.node(equation.lhs) { Some(id) } else { None });
        }
    }

    /// Equations with one left side in every state go together, and the rest in their order.
    fn merge_states(&mut self, exprs: &mut Exprs, automaton: AutomatonId, equations: Vec<Equation>) {
        let count = self.model.automata[automaton].states.len();
        let state = |equation: &Equation| equation.mode.map_or(0, |mode| mode.state as usize);
        let (mut by_target, mut rest) = (BTreeMap::<(VarId, u8), Vec<Equation>>::new(), vec![Vec::new(); count]);
        for equation in equations {
            match exprs.node(equation.lhs) {
                Node::Var(id, _) if equation.form == Form::Causal => {
                    by_target.entry((id, 0)).or_default().push(equation)
                }
                Node::Var(id, order) => by_target.entry((id, order)).or_default().push(equation),
                _ => rest[state(&equation)].push(equation),
            }
        }
        for ((target, _), mut variants) in by_target {
            variants.sort_by_key(state);
            if variants.iter().map(state).eq(0..count) {
                self.merge_target(exprs, target, variants);
            } else {
                variants.into_iter().for_each(|equation| rest[state(&equation)].push(equation));
            }
        }
        for position in 0..rest.iter().map(Vec::len).min().unwrap_or(0) {
            let residual = |equations: &Vec<Equation>| {
                let equation: Equation = equations[position];
                Equation {
                    lhs: ExprId::ZERO,
                    rhs: exprs.sub(equation.lhs, equation.rhs),
                    form: Form::Acausal,
                    ..equation
                }
            };
            let variants: Vec<Equation> = rest.iter().map(residual).collect();
            self.merge(exprs, &variants);
        }
    }

    /// `variants` have one left side, and one of them always holds.
    fn merge(&mut self, exprs: &mut Exprs, variants: &[Equation]) {
        let Some((last, earlier)) = variants.split_last() else { return };
        let cases: Vec<_> = earlier.iter().map(|variant| (self.is_in(exprs, variant.mode), variant.rhs)).collect();
        self.model.equations.push(Equation { rhs: first_of(exprs, &cases, last.rhs), mode: None, ..*last });
    }

    fn merge_target(&mut self, exprs: &mut Exprs, target: VarId, mut variants: Vec<Equation>) {
        let (value, rate, previous) = (exprs.var(target), exprs.der(target, 1), exprs.pre(target));
        if variants.iter().any(|variant| variant.lhs == rate) {
            for kept in variants.iter_mut().filter(|variant| (variant.lhs, variant.rhs) == (value, previous)) {
                (kept.lhs, kept.rhs) = (rate, ExprId::ZERO);
            }
        }
        if variants.iter().all(|variant| variant.lhs == variants[0].lhs) {
            return self.merge(exprs, &variants);
        }
        // It flows in some states and is set in others. A state of its own does the flowing, from where it was.
        let flowing = self.add("flowing", Type::Real, Kind::Continuous, variants[0].origin);
        let original = self.model.variables[target].clone();
        let variable = &mut self.model.variables[flowing];
        (variable.start, variable.strength, variable.nominal) = (original.start, original.strength, original.nominal);
        let (state, its_rate) = (exprs.var(flowing), exprs.der(flowing, 1));
        let with = |lhs, rhs: &dyn Fn(&Equation) -> ExprId| -> Vec<Equation> {
            variants.iter().map(|variant| Equation { lhs, rhs: rhs(variant), ..*variant }).collect()
        };
        self.merge(exprs, &with(value, &|variant| if variant.lhs == rate { state } else { variant.rhs }));
        self.merge(exprs, &with(its_rate, &|variant| if variant.lhs == rate { variant.rhs } else { ExprId::ZERO }));
        for id in self.model.automata.ids() {
            for transition in self.model.automata[id].states.iter_mut().flat_map(|state| &mut state.transitions) {
                let entered = Some(Mode { automaton: id, state: transition.to });
                let starts_to_flow = variants.iter().any(|variant| variant.mode == entered && variant.lhs == rate);
                let written =
                    transition.actions.iter().find(|action| action.target == target).map(|action| action.value);
                let start = written.or(starts_to_flow.then_some(value));
                transition.actions.extend(start.map(|value| Action {
                    target: flowing,
                    order: 0,
                    value,
                    span: transition.span,
                }));
            }
        }
    }
}
