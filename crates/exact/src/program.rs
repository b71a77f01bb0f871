//! A model cut into tasks, with the tasks that read each variable.

use std::collections::BTreeMap;

use backplane_ir::{Action, AutomatonId, ExprId, IdVec, Kind, Mode, Model, Node, Origin, VarId};
use smallvec::SmallVec;

use crate::laws::{self, Laws};
use crate::{Number, Outside, slice};

backplane_ir::id!(TaskId);

/// Of a variable's two tasks, only the one whose kind of equation is active does anything.
#[derive(Clone, Copy, Debug)]
pub enum Task {
    Value(VarId),
    Rate(VarId),
    Guards(AutomatonId),
    Event(usize),
    Assertion(usize),
}

type Readers = IdVec<VarId, SmallVec<[TaskId; 4]>>;

pub struct Program<'m, N> {
    pub model: &'m Model,
    pub(crate) laws: Laws,
    /// The variables that are computed at all.
    pub(crate) kept: IdVec<VarId, bool>,
    /// Each after those that it reads.
    pub(crate) parameters: Vec<VarId>,
    /// Values in the order of solving, then rates, then conditions.
    pub(crate) tasks: IdVec<TaskId, Task>,
    /// The tasks that read a variable, its rate or the state that it names; and those that read its `pre`.
    pub(crate) readers: Readers,
    pub(crate) recallers: Readers,
    /// The tasks of a variable's own equations.
    pub(crate) writers: Readers,
    /// Whether each variable has recallers, which is asked far more often than who they are.
    recalled: IdVec<VarId, bool>,
    /// The depth of the deepest expression.
    pub(crate) depth: usize,
    /// The automaton that each state variable belongs to, which an action on that variable moves.
    pub(crate) steered: BTreeMap<VarId, AutomatonId>,
    /// The value of each literal.
    pub(crate) literals: IdVec<ExprId, N>,
}

/// Every guard, and where it is written.
pub fn guards(model: &Model) -> impl Iterator<Item = (ExprId, Origin)> {
    model.automata.iter().flat_map(|automaton| {
        let transitions = automaton.states.iter().flat_map(|state| &state.transitions);
        transitions.map(|transition| (transition.guard, Origin { span: transition.span, ..automaton.origin }))
    })
}

/// Every action, with the condition that fires it and where it is written.
pub fn actions(model: &Model) -> impl Iterator<Item = (&Action, ExprId, Origin)> {
    let of_events = model.events.iter().map(|event| (&event.actions, event.condition, event.origin));
    let of_transitions = model.automata.iter().flat_map(|automaton| {
        let transitions = automaton.states.iter().flat_map(|state| &state.transitions);
        transitions.map(|transition| (&transition.actions, transition.guard, automaton.origin))
    });
    of_events.chain(of_transitions).flat_map(|(actions, condition, origin)| {
        actions.iter().map(move |action| (action, condition, Origin { span: action.span, ..origin }))
    })
}

impl<'m, N: Number> Program<'m, N> {
    /// For simulation: all of a causal model that is known beforehand to stay in the class.
    pub fn whole(model: &'m Model) -> Result<Self, Outside> {
        let laws = laws::find(model)?;
        if let Some(case) = laws.iter().flat_map(|law| law.cases()).find(|case| case.is_acausal) {
            return Err(Outside { origin: case.origin, reason: "is an acausal equation" });
        }
        let program = Self::new(model, laws, vec![true; model.variables.len()].into())?;
        program.check_affine().map(|()| program)
    }

    /// For verification: what `observed` depends on. Whether that stays in the class shows as it runs.
    pub fn observing(model: &'m Model, observed: &[ExprId]) -> Result<Self, Outside> {
        let laws = laws::find(model)?;
        let kept = slice::cone(model, &laws, observed);
        Self::new(model, laws, kept)
    }

    /// The number of variables that it computes.
    pub fn size(&self) -> usize {
        self.kept.iter().filter(|&&kept| kept).count()
    }

    fn new(model: &'m Model, laws: Laws, kept: IdVec<VarId, bool>) -> Result<Self, Outside> {
        let order = laws::order(model, &laws)?.into_iter().filter(|&id| kept[id]);
        let (parameters, values): (Vec<_>, Vec<_>) = order.partition(|&id| model.variables[id].kind == Kind::Parameter);
        let rates = laws.ids().filter(|&id| kept[id] && laws[id].has(true));
        let acts = |at: &usize| model.events[*at].logged || model.events[*at].actions.iter().any(|a| kept[a.target]);
        let is_whole = kept.iter().all(|&kept| kept);
        let events = (0..model.events.len()).filter(|at| is_whole || acts(at));
        let tasks = (values.into_iter().map(Task::Value).chain(rates.map(Task::Rate)))
            .chain(model.automata.ids().map(Task::Guards))
            .chain(events.map(Task::Event))
            .chain((0..model.assertions.len()).map(Task::Assertion))
            .collect();
        let literal = |at| model.exprs.literal(ExprId(at as u32)).filter(|value| value.is_finite());
        let literals = (0..model.exprs.count()).map(|at| literal(at).map_or(N::ZERO, N::of)).collect();
        let [readers, recallers, writers] = [(); 3].map(|()| vec![SmallVec::new(); laws.len()].into());
        let depth = (0..model.exprs.count()).map(|at| model.exprs.depth(ExprId(at as u32))).max().unwrap_or(0);
        let recalled = IdVec::default();
        let steered = model.automata.entries().map(|(id, automaton)| (automaton.variable, id)).collect();
        let mut program = Self {
            recalled,
            depth,
            model,
            laws,
            kept,
            parameters,
            tasks,
            readers,
            recallers,
            writers,
            steered,
            literals,
        };
        program.tasks.ids().for_each(|task| program.link(task));
        program.recalled = program.recallers.iter().map(|tasks| !tasks.is_empty()).collect();
        Ok(program)
    }

    pub(crate) fn is_recalled(&self, id: VarId) -> bool {
        self.recalled[id]
    }

    fn link(&mut self, task: TaskId) {
        let (model, (expressions, automaton)) = (self.model, self.text_of(task));
        let add = |list: &mut SmallVec<_>| list.extend(Some(task).filter(|task| list.last() != Some(task)));
        if let Task::Value(target) | Task::Rate(target) = self.tasks[task] {
            add(&mut self.writers[target]);
        }
        automaton.into_iter().for_each(|id| add(&mut self.readers[model.automata[id].variable]));
        for (e, _) in expressions {
            model.exprs.visit(e, |_, node| {
                match node {
                    Node::Var(id, _) if !model.variables[id].kind.is_parameter() => add(&mut self.readers[id]),
                    Node::Pre(id) => add(&mut self.recallers[id]),
                    _ => {}
                }
                true
            });
        }
    }

    /// All that a task may evaluate, and the automaton whose state decides what it does.
    pub(crate) fn text_of(&self, task: TaskId) -> (SmallVec<[(ExprId, Origin); 4]>, Option<AutomatonId>) {
        let model = self.model;
        let one = |e, origin, mode: Option<Mode>| (smallvec::smallvec![(e, origin)], mode.map(|mode| mode.automaton));
        match self.tasks[task] {
            kind @ (Task::Value(id) | Task::Rate(id)) => {
                let cases = self.laws[id].cases().filter(|case| case.is_rate == matches!(kind, Task::Rate(_)));
                (cases.map(|case| (case.value, case.origin)).collect(), self.laws[id].automaton)
            }
            Task::Guards(id) => {
                let automaton = &model.automata[id];
                let transitions = automaton.states.iter().flat_map(|state| &state.transitions);
                (
                    transitions.map(|step| (step.guard, Origin { span: step.span, ..automaton.origin })).collect(),
                    Some(id),
                )
            }
            Task::Event(at) => one(model.events[at].condition, model.events[at].origin, model.events[at].mode),
            Task::Assertion(at) => {
                let assertion = &model.assertions[at];
                one(assertion.condition, assertion.origin, assertion.mode)
            }
        }
    }

    /// Whether `pre(id)` in the equation of `target` gives the same line however often it is renewed.
    /// The mapping of updates writes only such, of the target itself and of variables of its own making.
    pub(crate) fn may_recall(&self, target: Option<VarId>, id: VarId) -> bool {
        target == Some(id) || (target.is_some() && self.model.variables[id].hidden)
    }
}
