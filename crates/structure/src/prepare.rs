//! What is done once for a model, whatever modes it enters: folding, and a survey of its relations and derivatives.

use backplane_ir::{
    Action, AutomatonId, Binary, Diagnostic, Equation, ExprId, Form, IdVec, Kind, Memo, Mode, Model, Node, Origin,
    Preference, Type, VarId,
};
use rustc_hash::FxHashMap;

use crate::fold::{Change, Folder};
use crate::{modes, parameters, point_at};

/// A model that is ready for the analysis of any combination of its modes.
pub struct Structure {
    /// Folded, and with the modes that only change right-hand sides merged into branches.
    pub model: Model,
    /// NaN for what is not a parameter.
    pub parameters: IdVec<VarId, f64>,
    /// The automata whose states need an analysis each.
    pub structural: Vec<AutomatonId>,
    pub watches: Vec<Watch>,
    /// The variables whose `pre` an equation or a condition reads.
    pub remembered: Vec<VarId>,
    /// Whether a causal equation determines the variable in some mode.
    pub causal: IdVec<VarId, bool>,
    /// Whether the equations at the start differ from those that hold later.
    pub starts_differently: bool,
    pub has_homotopy: bool,
    /// Each distinct `delay`.
    pub delays: Vec<ExprId>,
    /// The equations that determine discrete variables; the model keeps the others.
    pub(crate) discrete: Vec<Equation>,
    /// The expressions of parameters that folding met, and whether each was zero.
    assumptions: Vec<(ExprId, bool)>,
    /// Each coefficient that tearing has judged, by which test, and whether it passed.
    pivots: FxHashMap<(ExprId, Pivot), bool>,
    /// The highest derivative of each variable that must be known in every mode.
    pub(crate) demanded: IdVec<VarId, u8>,
    /// The highest derivative of each variable that the model mentions.
    pub(crate) mentioned: IdVec<VarId, u8>,
}

/// A value whose crossings are located: the difference of the sides of relations, or the argument of a `floor`.
#[derive(Clone, Debug)]
pub struct Watch {
    pub lhs: ExprId,
    /// `None` for a `floor`.
    pub rhs: Option<ExprId>,
    /// The located relations, or the `floor`, that it decides.
    pub readers: Vec<ExprId>,
    /// The modes in which it matters; `None` for all.
    pub modes: Option<Vec<Mode>>,
    /// A relation or a variable that must hold for it to matter at all: the `a` of `when a and b`.
    pub gate: Option<ExprId>,
    pub origin: Origin,
}

/// What is asked of a coefficient before an equation is divided by it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Pivot {
    /// It is constant and not zero.
    Regular,
    /// Nor is it what little two large terms leave.
    Sizeable,
}

impl Structure {
    pub fn new(mut model: Model) -> Result<Self, Vec<Diagnostic>> {
        let parameters = parameters::evaluate(&mut model).map_err(|error| vec![*error])?;
        modes::check_balance(&model)?;
        let Folded { discrete, assumptions } = fold_model(&mut model, &parameters)?;
        let count = model.variables.len();
        let mut structure = Self {
            model,
            parameters,
            structural: Vec::new(),
            watches: Vec::new(),
            remembered: Vec::new(),
            causal: vec![false; count].into(),
            starts_differently: false,
            has_homotopy: false,
            delays: Vec::new(),
            discrete,
            assumptions,
            pivots: FxHashMap::default(),
            demanded: vec![0; count].into(),
            mentioned: vec![0; count].into(),
        };
        structure.survey();
        structure.structural = modes::merge(&mut structure.model, &mut structure.discrete);
        structure.demand_states();
        Ok(structure)
    }

    /// The value of an expression of parameters, or NaN.
    pub fn value_of(&self, e: ExprId) -> f64 {
        parameters::value_of(&self.model, &self.parameters, e)
    }

    /// Whether a coefficient passes a test. New values of the parameters must give the same answer.
    pub(crate) fn can_divide_by(&mut self, coefficient: ExprId, test: Pivot) -> bool {
        let passes = self.passes(coefficient, test);
        self.pivots.insert((coefficient, test), passes);
        passes
    }

    fn passes(&self, coefficient: ExprId, test: Pivot) -> bool {
        let value = self.value_of(coefficient);
        let is_small = |&term: &ExprId| value.abs() <= 1e-6 * self.value_of(term).abs();
        value.is_normal() && (test == Pivot::Regular || !self.model.exprs.operands(coefficient).iter().any(is_small))
    }

    /// Gives parameters new values. False if those would have folded otherwise; the structure is then of no more use.
    pub fn retune(&mut self, values: &[(VarId, f64)]) -> bool {
        for &(id, value) in values {
            self.model.variables[id].start = Some(self.model.exprs.number(value));
        }
        let Ok(parameters) = parameters::evaluate(&mut self.model) else { return false };
        if self.parameters.iter().zip(parameters.iter()).any(|(old, new)| old.is_finite() != new.is_finite()) {
            return false;
        }
        self.parameters = parameters;
        let still_holds = |&(e, zero): &(ExprId, bool)| {
            // What is constant only because a branch or a factor of zero hid its variables has no value of its own.
            let value = self.value_of(e);
            if value.is_nan() { self.model.exprs.depth(e) > 0 } else { value.is_finite() && (value == 0.0) == zero }
        };
        values.iter().all(|&(id, _)| self.model.variables[id].kind == Kind::Parameter)
            && self.assumptions.iter().all(still_holds)
            && self.pivots.iter().all(|(&(coefficient, test), &passed)| self.passes(coefficient, test) == passed)
    }

    fn survey(&mut self) {
        let model = &self.model;
        let equations = || model.equations.iter().chain(&self.discrete);
        for equation in equations().filter(|equation| equation.form == Form::Causal) {
            if let Node::Var(target, _) = model.exprs.node(equation.lhs) {
                self.causal[target] = true;
            }
        }
        let sides = equations().flat_map(|eq| [eq.lhs, eq.rhs].map(|side| (side, None, eq.mode, eq.origin, true)));
        let others = conditions(model).map(|(condition, gate, mode, origin)| (condition, gate, mode, origin, false));
        let mut found = FxHashMap::default();
        let mut observed = Vec::new();
        for (e, gate, mode, origin, in_equation) in sides.chain(others) {
            observed.extend((!in_equation).then_some(e));
            model.exprs.visit(e, |id, node| {
                let sides = match node {
                    Node::Compare(_, _, a, b) if node.is_held() => Some((a, Some(b))),
                    Node::Floor(_, a) if node.is_held() => Some((a, None)),
                    _ => None,
                };
                if let Some((lhs, rhs)) = sides {
                    let index = *found.entry((lhs, rhs)).or_insert_with(|| {
                        self.watches.push(Watch {
                            lhs,
                            rhs,
                            readers: Vec::new(),
                            modes: Some(Vec::new()),
                            gate,
                            origin,
                        });
                        self.watches.len() - 1
                    });
                    self.watches[index].read_by(id, gate, mode);
                }
                match node {
                    Node::Pre(variable) => self.remembered.push(variable),
                    Node::Var(variable, order) => self.mentioned[variable] = self.mentioned[variable].max(order),
                    Node::Initial | Node::Homotopy(..) | Node::Delay(..) => self.starts_differently = true,
                    _ => {}
                }
                self.has_homotopy |= matches!(node, Node::Homotopy(..));
                self.delays.extend(matches!(node, Node::Delay(..)).then_some(id));
                observed.extend(node.is_held().then_some(id));
                true
            });
        }
        self.remembered.sort_unstable();
        self.remembered.dedup();
        self.delays.sort_unstable();
        self.delays.dedup();

        observed.extend(self.discrete.iter().flat_map(|equation| [equation.lhs, equation.rhs]));
        observed.extend(model.initial_equations.iter().flat_map(|equation| [equation.lhs, equation.rhs]));
        observed.extend(actions(model).map(|action| action.value));
        observed.extend(model.sampled.iter().map(|sampled| sampled.value));
        for e in observed {
            model.exprs.visit(e, |_, node| {
                if let Node::Var(variable, order) = node {
                    self.demanded[variable] = self.demanded[variable].max(order);
                }
                true
            });
        }
    }

    /// What an action sets, or another mode integrates, must be a state or at least be known.
    fn demand_states(&mut self) {
        let set: Vec<Action> = actions(&self.model).copied().collect();
        for action in set {
            let variable = &mut self.model.variables[action.target];
            if variable.kind == Kind::Continuous && !self.causal[action.target] {
                // One that no equation integrates, such as a slip, becomes a state only when it is set.
                if self.mentioned[action.target] > 0 {
                    variable.preference = Preference::Always;
                }
                self.demanded[action.target] = self.demanded[action.target].max(action.order + 1);
            }
        }
        for (id, variable) in self.model.variables.entries() {
            let always = variable.kind == Kind::Continuous && variable.preference == Preference::Always;
            self.demanded[id] = self.demanded[id].max(always.into()).max(self.mentioned[id].saturating_sub(1));
            self.mentioned[id] = self.mentioned[id].max(self.demanded[id]);
        }
    }
}

impl Watch {
    fn read_by(&mut self, reader: ExprId, gate: Option<ExprId>, mode: Option<Mode>) {
        self.gate = gate.filter(|_| self.gate == gate);
        if !self.readers.contains(&reader) {
            self.readers.push(reader);
        }
        match (&mut self.modes, mode) {
            (Some(modes), Some(mode)) if modes.last() != Some(&mode) => modes.push(mode),
            (modes, None) => *modes = None,
            _ => {}
        }
    }
}

/// The first of several conditions that must all hold, if it changes only at events.
fn gate_of(model: &Model, condition: ExprId) -> Option<ExprId> {
    let first = |&e: &ExprId| if let Node::Binary(Binary::And, a, _) = model.exprs.node(e) { Some(a) } else { None };
    std::iter::successors(first(&condition), first).last().filter(|&gate| match model.exprs.node(gate) {
        Node::Var(id, 0) => model.variables[id].kind == Kind::Discrete,
        node => matches!(node, Node::Compare(..)) && node.is_held(),
    })
}

/// The guards, the conditions of events and the assertions, each with its gate. A gate is listed too, with none.
fn conditions(model: &Model) -> impl Iterator<Item = (ExprId, Option<ExprId>, Option<Mode>, Origin)> {
    let guards = model.automata.entries().flat_map(|(automaton, of)| {
        (0..).zip(&of.states).flat_map(move |(state, from)| {
            let mode = Some(Mode { automaton, state });
            from.transitions.iter().map(move |step| (step.guard, None, mode, Origin { span: step.span, ..of.origin }))
        })
    });
    let events = model.events.iter().flat_map(|event| {
        let gate = gate_of(model, event.condition);
        let parts = gate.map(|gate| (gate, None)).into_iter().chain([(event.condition, gate)]);
        parts.map(|(e, gate)| (e, gate, event.mode, event.origin))
    });
    let assertions =
        model.assertions.iter().map(|assertion| (assertion.condition, None, assertion.mode, assertion.origin));
    guards.chain(events).chain(assertions)
}

fn actions(model: &Model) -> impl Iterator<Item = &Action> {
    let transitions =
        model.automata.iter().flat_map(|automaton| &automaton.states).flat_map(|state| &state.transitions);
    transitions.flat_map(|transition| &transition.actions).chain(model.events.iter().flat_map(|event| &event.actions))
}

struct Folded {
    discrete: Vec<Equation>,
    assumptions: Vec<(ExprId, bool)>,
}

/// Folds every expression, and takes out the equations that determine discrete variables.
fn fold_model(model: &mut Model, parameters: &IdVec<VarId, f64>) -> Result<Folded, Vec<Diagnostic>> {
    let Model { exprs, variables, .. } = model;
    let mut folder = Folder::new(variables, parameters);
    let (mut discrete, mut present) = (Vec::new(), Memo::default());
    model.equations.retain_mut(|equation| {
        let (lhs, rhs) = (folder.classify(exprs, equation.lhs), folder.classify(exprs, equation.rhs));
        (equation.lhs, equation.rhs) = (lhs.0, rhs.0);
        let determines = |side: ExprId, other: Change, causal: bool| match exprs.node(side) {
            Node::Var(id, 0) if variables[id].kind == Kind::Discrete => {
                causal || other != Change::Continuously || variables[id].ty == Type::Bool
            }
            _ => false,
        };
        let causal = equation.form == Form::Causal;
        let is_discrete = determines(lhs.0, rhs.1, causal) || !causal && determines(rhs.0, lhs.1, false);
        discrete.extend(is_discrete.then_some(*equation));
        // Between events, the value just before is the value itself. Only an update can keep its own.
        for side in [&mut equation.lhs, &mut equation.rhs].into_iter().filter(|_| !is_discrete && !causal) {
            *side = exprs.rewrite(*side, &mut present, &mut |exprs, e| match exprs.node(e) {
                Node::Pre(id) if variables[id].kind == Kind::Continuous => Some(exprs.var(id)),
                node => node.is_held().then_some(e),
            });
        }
        !is_discrete
    });
    for equation in &mut model.initial_equations {
        equation.lhs = folder.fold_at_instant(exprs, equation.lhs);
        equation.rhs = folder.fold_at_instant(exprs, equation.rhs);
    }
    let states = model.automata.iter_mut().flat_map(|automaton| &mut automaton.states);
    let transitions = states.flat_map(|state| &mut state.transitions).map(|step| (&mut step.guard, &mut step.actions));
    let events = model.events.iter_mut().map(|event| (&mut event.condition, &mut event.actions));
    for (condition, actions) in transitions.chain(events) {
        *condition = folder.fold(exprs, *condition);
        for action in actions {
            action.value = folder.fold_at_instant(exprs, action.value);
        }
    }
    for sampled in &mut model.sampled {
        sampled.value = folder.fold_at_instant(exprs, sampled.value);
    }
    model.assertions.retain_mut(|assertion| {
        assertion.condition = folder.fold(exprs, assertion.condition);
        assertion.condition != ExprId::TRUE
    });

    let (assumptions, undefined) = (folder.assumptions(exprs), folder.undefined);
    if undefined.is_empty() {
        return Ok(Folded { discrete, assumptions });
    }
    let report = |&id: &VarId| {
        let variable = &model.variables[id];
        let error = Diagnostic::error("not-finite", format!("the parameter `{}` has no finite value", model.path(id)));
        point_at(error, model, Origin { instance: variable.instance, span: variable.span }, "declared here")
            .hint("look for a division by zero, or a function outside its domain, in its value")
    };
    Err(undefined.iter().take(10).map(report).collect())
}
