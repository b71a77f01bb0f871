//! A schedule: the steps that compute every variable from the states, in order.

use backplane_ir::{Equation, ExprId, Exprs, Form, Kind, Memo, Model, Node, Origin};

use crate::incidence::{Incidence, is_discrete};
use crate::matching::Matching;
use crate::{Analysis, Selection, Singular, Structure, blame, blocks};

/// An equation on its way through the passes.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub lhs: ExprId,
    pub rhs: ExprId,
    pub form: Form,
    /// It holds between events, so it cannot determine a discrete variable.
    pub continuous: bool,
    /// How often it was differentiated.
    pub differentiated: u8,
    pub origin: Origin,
}

impl Row {
    pub(crate) fn new(equation: &Equation, continuous: bool) -> Self {
        let Equation { lhs, rhs, form, origin, .. } = *equation;
        Self { lhs, rhs, form, continuous, differentiated: 0, origin }
    }

    pub(crate) fn rewritten(
        &self,
        exprs: &mut Exprs,
        memo: &mut Memo,
        replace: &mut impl FnMut(&mut Exprs, ExprId) -> Option<ExprId>,
    ) -> Self {
        Self { lhs: exprs.rewrite(self.lhs, memo, replace), rhs: exprs.rewrite(self.rhs, memo, replace), ..*self }
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    /// The left side, an unknown, takes the value of the right.
    Assign(Row),
    Loop(Box<Loop>),
}

/// Equations that must be solved together: given the torn unknowns, the assignments give the others.
#[derive(Clone, Debug)]
pub struct Loop {
    pub torn: Vec<ExprId>,
    pub assignments: Vec<Row>,
    /// As many as there are torn unknowns.
    pub residuals: Vec<Row>,
    pub linear: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    pub states: Vec<ExprId>,
    /// The derivative of each state.
    pub rates: Vec<ExprId>,
    pub steps: Vec<Step>,
    /// Each eliminated variable with its value, which holds once the steps are done.
    pub aliases: Vec<(ExprId, ExprId)>,
    /// Discrete unknowns that are read before they are assigned. The steps must repeat until these stay as they are.
    pub iterated: Vec<ExprId>,
}

impl Loop {
    pub fn unknowns(&self) -> impl Iterator<Item = ExprId> {
        self.torn.iter().copied().chain(self.assignments.iter().map(|row| row.lhs))
    }
}

impl Schedule {
    /// All that the steps compute.
    pub fn unknowns(&self) -> impl Iterator<Item = ExprId> {
        self.steps.iter().flat_map(|step| {
            let (single, several) = match step {
                Step::Assign(row) => (Some(row.lhs), None),
                Step::Loop(block) => (None, Some(block.unknowns())),
            };
            single.into_iter().chain(several.into_iter().flatten())
        })
    }
}

impl Analysis {
    pub fn schedule(&self, structure: &mut Structure, selection: &Selection) -> Result<Schedule, Singular> {
        let model = &mut structure.model;
        let mut rows: Vec<Row> = self.rows.iter().chain(&self.discrete).copied().collect();
        if structure.starts_differently {
            let mut memo = Memo::default();
            for row in &mut rows {
                *row = row.rewritten(&mut model.exprs, &mut memo, &mut after_the_start);
            }
        }
        let mut schedule = Schedule { aliases: self.eliminated.clone(), ..Schedule::default() };
        let mut unknowns = discrete_unknowns(model);
        for (column, &count) in self.columns.iter().zip(&selection.0) {
            schedule.states.extend((0..count).map(|order| model.exprs.der(column.variable, order)));
            schedule.rates.extend((1..=count).map(|order| model.exprs.der(column.variable, order)));
            unknowns.extend((count..=column.highest).map(|order| model.exprs.der(column.variable, order)));
        }
        let incidence = Incidence::new(model, &rows, unknowns, |row, leaf| !row.continuous && is_discrete(model, leaf));
        let matching = Matching::maximum(&incidence.solvable, incidence.unknowns.len());
        if !matching.is_perfect() {
            return Err(blame::mismatch(model, &rows, &[], &incidence.unknowns, &incidence.solvable, &matching));
        }
        (schedule.steps, schedule.iterated) = blocks::sort(structure, &rows, &incidence, &matching, is_discrete);
        Ok(schedule)
    }
}

pub(crate) fn discrete_unknowns(model: &mut Model) -> Vec<ExprId> {
    let discrete = model.variables.entries().filter(|(_, variable)| variable.kind == Kind::Discrete);
    discrete.map(|(id, _)| model.exprs.var(id)).collect()
}

fn after_the_start(exprs: &mut Exprs, e: ExprId) -> Option<ExprId> {
    match exprs.node(e) {
        Node::Initial => Some(ExprId::FALSE),
        Node::Homotopy(actual, _) => Some(exprs.rewrite(actual, &mut Memo::default(), &mut after_the_start)),
        node => node.is_held().then_some(e),
    }
}
