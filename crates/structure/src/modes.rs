//! Merges the states of an automaton where they only change right-hand sides, so that one analysis serves them all.
//!
//! `state On { x' = 1 }  state Off { x = pre(x) }`  becomes  `x' = if state == On then 1 else 0`.

use backplane_ir::{
    AutomatonId, Cmp, Diagnostic, Equation, ExprId, Exprs, Form, IdVec, Kind, Model, Node, Switch, VarId,
};

use crate::incidence::occurrences;

/// Every state of an automaton must have as many equations as the first.
pub fn check_balance(model: &Model) -> Result<(), Vec<Diagnostic>> {
    let mut counts: IdVec<AutomatonId, Vec<usize>> = model.automata.iter().map(|of| vec![0; of.states.len()]).collect();
    for mode in model.equations.iter().filter_map(|equation| equation.mode) {
        counts[mode.automaton][mode.state as usize] += 1;
    }
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (automaton, counts) in model.automata.iter().zip(counts.iter()) {
        let (first, expected) = (&automaton.states[automaton.initial as usize], counts[automaton.initial as usize]);
        for (state, &count) in automaton.states.iter().zip(counts).filter(|(_, count)| **count != expected) {
            let (code, amount) =
                if count < expected { ("underdetermined", "fewer") } else { ("overdetermined", "more") };
            let error =
                Diagnostic::error(code, format!("state `{}` has {amount} equations than `{}`", state.name, first.name))
                    .label(state.span, format!("{count} here"))
                    .label(first.span, format!("{expected} here"))
                    .hint("each state must determine the same number of unknowns; `x' = 0` holds a variable still");
            if errors.iter().all(|earlier| earlier.labels != error.labels) {
                errors.push(error.instance(model.instance_path(automaton.origin.instance)));
            }
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// Merges what can be merged, and returns the automata that still have equations of their own.
pub fn merge(model: &mut Model, discrete: &mut Vec<Equation>) -> Vec<AutomatonId> {
    let mut continuous = std::mem::take(&mut model.equations);
    let mut structural = merge_in(model, &mut continuous);
    model.equations = continuous;
    structural.extend(merge_in(model, discrete));
    structural.sort_unstable();
    structural.dedup();
    structural
}

fn merge_in(model: &mut Model, equations: &mut Vec<Equation>) -> Vec<AutomatonId> {
    let target = |equation: &Equation| match model.exprs.node(equation.lhs) {
        Node::Var(variable, _) => Some(variable),
        _ => None,
    };
    let mut modal: Vec<(Option<VarId>, Equation)> =
        equations.extract_if(.., |equation| equation.mode.is_some()).map(|eq| (target(&eq), eq)).collect();
    modal.sort_by_key(|(target, equation)| equation.mode.map(|mode| (mode.automaton, *target, mode.state)));

    let key = |(target, equation): &(Option<VarId>, Equation)| (equation.mode.map(|mode| mode.automaton), *target);
    let mut structural = Vec::new();
    for group in modal.chunk_by(|a, b| key(a) == key(b)) {
        let (Some(automaton), target) = key(&group[0]) else { continue };
        let variants: Vec<Equation> = group.iter().map(|(_, equation)| *equation).collect();
        match target.and_then(|target| merged(model, automaton, target, variants.clone())) {
            Some(equation) => equations.push(equation),
            None => {
                structural.push(automaton);
                equations.extend(variants);
            }
        }
    }
    structural
}

/// One equation for `target` in all states, if each state has one and they agree in structure.
fn merged(model: &mut Model, automaton: AutomatonId, target: VarId, mut variants: Vec<Equation>) -> Option<Equation> {
    let of = &model.automata[automaton];
    let states = variants.iter().map(|equation| equation.mode.map(|mode| mode.state));
    if !states.eq((0..of.states.len() as u32).map(Some)) {
        return None;
    }
    let exprs = &mut model.exprs;
    let (rate, previous) = (exprs.der(target, 1), exprs.pre(target));
    let causal = variants.iter().all(|equation| equation.form == Form::Causal);
    if causal && variants.iter().any(|equation| equation.lhs == rate) {
        for kept in variants.iter_mut().filter(|equation| equation.lhs != rate && equation.rhs == previous) {
            (kept.lhs, kept.rhs) = (rate, ExprId::ZERO);
        }
    }
    let unknowns = |exprs: &Exprs, e: ExprId| {
        let mut leaves = Vec::new();
        occurrences(exprs, e, |leaf, _| match exprs.node(leaf) {
            Node::Var(id, _) if model.variables[id].kind == Kind::Continuous => leaves.push(leaf),
            _ => {}
        });
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    };
    let (last, earlier) = variants.split_last()?;
    let alike = |equation: &Equation| causal || unknowns(exprs, equation.rhs) == unknowns(exprs, last.rhs);
    if !earlier.iter().all(|equation| equation.lhs == last.lhs && alike(equation)) {
        return None;
    }
    let (state, backplane_ir::Type::Enum(names)) = (exprs.var(of.variable), model.variables[of.variable].ty) else {
        return None;
    };
    let rhs = earlier.iter().enumerate().rfold(last.rhs, |otherwise, (position, equation)| {
        let name = exprs.intern(Node::Enum(names, position as u32));
        let active = exprs.compare(Cmp::Eq, Switch::Literal, state, name);
        exprs.select(active, equation.rhs, otherwise)
    });
    let written = variants.iter().find(|equation| exprs.depth(equation.rhs) > 0).unwrap_or(last);
    Some(Equation { rhs, mode: None, ..*written })
}
