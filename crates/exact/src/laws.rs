//! Finds the equation that gives each variable its value or its rate in each state, and the order to solve them in.

use backplane_ir::{AutomatonId, Equation, ExprId, Form, Id, IdVec, Kind, Model, Node, Origin, Strength, VarId};
use petgraph::graph::DiGraph;
use smallvec::{SmallVec, smallvec};

use crate::Outside;

#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub is_rate: bool,
    pub value: ExprId,
    /// Whether the text allowed it to be solved for another variable.
    pub is_acausal: bool,
    pub origin: Origin,
}

/// One case for each state of the automaton, or just one. With none, no equation determines the variable.
#[derive(Clone, Debug, Default)]
pub struct Law {
    pub automaton: Option<AutomatonId>,
    cases: SmallVec<[Option<Case>; 1]>,
}

pub type Laws = IdVec<VarId, Law>;

impl Law {
    pub fn cases(&self) -> impl Iterator<Item = &Case> {
        self.cases.iter().flatten()
    }

    pub fn case(&self, state_of: impl FnOnce(AutomatonId) -> u32) -> Option<&Case> {
        self.cases.get(self.automaton.map_or(0, state_of) as usize)?.as_ref()
    }

    pub fn has(&self, is_rate: bool) -> bool {
        self.cases().any(|case| case.is_rate == is_rate)
    }
}

fn outside<T>(origin: Origin, reason: &'static str) -> Result<T, Outside> {
    Err(Outside { origin, reason })
}

pub fn find(model: &Model) -> Result<Laws, Outside> {
    let mut laws: Laws = vec![Law::default(); model.variables.len()].into();
    if let Some(population) = model.populations.first() {
        return outside(population.origin, "has objects that come and go");
    }
    if let Some(clock) = model.clocks.first() {
        return outside(clock.origin, "runs on a clock");
    }
    if let Some(equation) = model.initial_equations.first() {
        return outside(equation.origin, "is an initial equation");
    }
    for equation in &model.equations {
        if add(model, &mut laws, equation).is_none() {
            return outside(equation.origin, "is an equation that has to be solved together with others");
        }
    }
    for (id, variable) in model.variables.entries() {
        let (law, origin) = (&laws[id], Origin { instance: variable.instance, span: variable.span });
        let is_solved = matches!(variable.kind, Kind::Continuous | Kind::Discrete | Kind::FreeParameter);
        if is_solved && (law.cases.is_empty() || law.cases.iter().any(Option::is_none)) {
            return outside(origin, "has no equation of its own in every state");
        }
        let first = law.case(|automaton| model.automata[automaton].initial).filter(|case| !case.is_rate);
        let guesses = |case: &Case| case.is_acausal && variable.start.is_some_and(|start| start != ExprId::ZERO);
        let binds = |case: &Case| variable.strength == Strength::Binding || guesses(case);
        if variable.kind == Kind::Continuous && first.is_some_and(binds) {
            return outside(origin, "has a start value that other variables must meet");
        }
        if variable.kind == Kind::Parameter {
            let value = variable.start.unwrap_or(ExprId::ZERO);
            laws[id].cases.push(Some(Case { is_rate: false, value, is_acausal: false, origin }));
        }
    }
    check_actions(model, &laws).map(|()| laws)
}

fn add(model: &Model, laws: &mut Laws, equation: &Equation) -> Option<()> {
    let Node::Var(target, order @ 0..=1) = model.exprs.node(equation.lhs) else { return None };
    let (variable, automaton) = (&model.variables[target], equation.mode.map(|mode| mode.automaton));
    let is_undriven_input = order == 0 && automaton.is_none() && variable.start.unwrap_or(ExprId::ZERO) == equation.rhs;
    let is_acausal = match equation.form {
        Form::Causal => false,
        Form::Connection => !matches!(variable.role, backplane_ir::Role::Input | backplane_ir::Role::Output),
        Form::Acausal => !(is_undriven_input && variable.role == backplane_ir::Role::Input),
    };
    let reads_rate = || model.exprs.any(equation.rhs, |_, node| matches!(node, Node::Var(_, 1..)));
    if !matches!(variable.kind, Kind::Continuous | Kind::Discrete) || (is_acausal && reads_rate()) {
        return None;
    }
    let law = &mut laws[target];
    if law.cases.is_empty() {
        *law = Law { automaton, cases: smallvec![None; automaton.map_or(1, |id| model.automata[id].states.len())] };
    }
    let case = Case { is_rate: order == 1, value: equation.rhs, is_acausal, origin: equation.origin };
    let place = law.cases.get_mut(equation.mode.map_or(0, |mode| mode.state as usize))?;
    (place.replace(case).is_none() && law.automaton == automaton).then_some(())
}

fn check_actions(model: &Model, laws: &Laws) -> Result<(), Outside> {
    if let Some(event) = model.events.iter().find(|event| event.terminates) {
        return outside(event.origin, "ends the run");
    }
    let is_solved = |target| laws[target].cases().any(|case| case.is_acausal && !case.is_rate);
    match crate::program::actions(model).find(|(action, ..)| action.order > 0 || is_solved(action.target)) {
        Some((_, _, origin)) => outside(origin, "sets a value that equations determine"),
        None => Ok(()),
    }
}

/// The variables that an equation gives a value, each after those that it reads. A cycle can only be one whose
/// causal equations are never active together, as the rules have checked.
pub fn order(model: &Model, laws: &Laws) -> Result<Vec<VarId>, Outside> {
    let mut graph = DiGraph::<(), ()>::with_capacity(laws.len(), laws.len());
    laws.iter().for_each(|_| _ = graph.add_node(()));
    for (target, law) in laws.entries() {
        for case in law.cases().filter(|case| !case.is_rate) {
            model.exprs.visit(case.value, |_, node| {
                if let Node::Var(source, 0) = node {
                    graph.add_edge(target.0.into(), source.0.into(), ());
                }
                true
            });
        }
    }
    let mut order = Vec::new();
    for component in petgraph::algo::kosaraju_scc(&graph) {
        let members = || component.iter().map(|node| VarId::new(node.index()));
        let cases = || members().flat_map(|id| laws[id].cases());
        let is_cycle = component.len() > 1 || graph.contains_edge(component[0], component[0]);
        let is_solved = cases().any(|case| case.is_acausal) || members().all(|id| laws[id].automaton.is_none());
        if let Some(case) = cases().next().filter(|_| is_cycle && is_solved) {
            return outside(case.origin, "is on an algebraic loop");
        }
        order.extend(members().filter(|&id| laws[id].has(false)));
    }
    Ok(order)
}
