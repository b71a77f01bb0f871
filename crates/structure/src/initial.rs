//! The initial problem: every variable is unknown, and start values make up for the equations that are missing.
//!
//! Equations are matched in order of rank: the model's own, then initial equations and binding values, then preferred
//! values and defaults. A default that finds no unknown gives way. An initial equation or binding value that finds none
//! is redundant, and must turn out true.

use backplane_ir::{Diagnostic, ExprId, Exprs, Form, Kind, Memo, Model, Node, Origin, Strength, VarId};

use crate::incidence::{Incidence, Lists, NONE, is_stepped};
use crate::matching::Matching;
use crate::schedule::discrete_unknowns;
use crate::{Analysis, Row, Schedule, Selection, Singular, Structure, blame, blocks};

pub struct Initial {
    /// It has no states.
    pub schedule: Schedule,
    pub redundant: Vec<Redundant>,
    conflict: (Vec<Row>, usize, Lists, Matching),
}

#[derive(Clone, Copy, Debug)]
pub struct Redundant {
    pub row: Row,
    index: u32,
}

impl Initial {
    /// The error for a redundant equation whose sides came out as `lhs` and `rhs`.
    pub fn conflict(&self, model: &Model, redundant: &Redundant, lhs: &str, rhs: &str) -> Diagnostic {
        let (rows, first_start, edges, matching) = &self.conflict;
        let rivals = matching.overdetermined(edges, vec![redundant.index]);
        let (starts, laws): (Vec<u32>, Vec<u32>) = rivals.iter().partition(|&&row| row as usize >= *first_start);
        let pick = |chosen: Vec<u32>| chosen.into_iter().map(|row| rows[row as usize]).collect::<Vec<Row>>();
        blame::start_conflict(model, &pick(starts), &pick(laws), lhs, rhs)
    }
}

/// Start values as equations, by rank.
#[derive(Default)]
struct Starts {
    binding: Vec<Row>,
    preferred: Vec<Row>,
    defaults: Vec<Row>,
}

impl Starts {
    fn add(&mut self, model: &Model, leaf: ExprId, id: VarId, strength: Strength) {
        let variable = &model.variables[id];
        let origin = Origin { instance: variable.instance, span: variable.span };
        let rhs = variable.start.unwrap_or(ExprId::ZERO);
        let row = Row { lhs: leaf, rhs, form: Form::Acausal, continuous: false, differentiated: 0, origin };
        match strength {
            Strength::Binding => self.binding.push(row),
            Strength::Preferred => self.preferred.push(row),
            Strength::Default => self.defaults.push(row),
        }
    }
}

impl Analysis {
    /// The start values of continuous variables that must hold, or should.
    pub fn firm_starts<'a>(&'a self, structure: &'a Structure) -> impl Iterator<Item = VarId> + 'a {
        let firm = structure.model.variables.entries().filter(|&(id, variable)| {
            let follows = structure.causal[id] && !self.is_own_state(structure, id);
            variable.kind == Kind::Continuous
                && (variable.strength == Strength::Binding || variable.strength == Strength::Preferred && !follows)
        });
        firm.map(|(id, _)| id)
    }

    fn is_own_state(&self, structure: &Structure, id: VarId) -> bool {
        structure.mentioned[id] > 0 && self.is_written_state(id, 0)
    }

    /// `homotopy` is the expression that goes from 0 to 1 as the simplified forms turn into the actual ones.
    pub fn initial(
        &self,
        structure: &mut Structure,
        selection: &Selection,
        homotopy: ExprId,
    ) -> Result<Initial, Singular> {
        let firm: Vec<VarId> = self.firm_starts(structure).collect();
        let model = &mut structure.model;
        let (mut unknowns, mut starts) = (discrete_unknowns(model), Starts::default());
        let selected = self.continuous_starts(model, selection, &firm, &mut unknowns, &mut starts);
        // The modes are chosen before the problem is posed, and need not be the initial ones.
        let mut is_mode = vec![false; model.variables.len()];
        model.automata.iter().for_each(|automaton| is_mode[automaton.variable.0 as usize] = true);
        for id in model.variables.ids().filter(|id| !is_mode[id.0 as usize]) {
            let leaf = match model.variables[id].kind {
                Kind::Discrete => model.exprs.pre(id),
                Kind::Assigned | Kind::FreeParameter => model.exprs.var(id),
                _ => continue,
            };
            unknowns.push(leaf);
            starts.add(model, leaf, id, model.variables[id].strength);
        }

        let mut rows: Vec<Row> = self.rows.iter().chain(&self.discrete).copied().collect();
        let first_start = rows.len();
        let first_optional = first_start + model.initial_equations.len() + starts.binding.len();
        rows.extend(model.initial_equations.iter().map(|equation| Row::new(equation, false)));
        rows.extend(starts.binding.into_iter().chain(starts.preferred).chain(starts.defaults));
        let written = rows[first_start..].to_vec();
        let (mut start_memo, mut alias_memo) = (Memo::default(), Memo::default());
        for row in &mut rows {
            let at_start = row.rewritten(&mut model.exprs, &mut start_memo, &mut |exprs, e| {
                at_the_start(exprs, e, &model.variables, homotopy)
            });
            let reduced = self.aliases.substitute_row(&mut model.exprs, &at_start, &mut alias_memo);
            *row = Row { continuous: false, form: Form::Acausal, ..reduced };
        }

        let incidence = Incidence::new(model, &rows, unknowns, |_, leaf| is_stepped(model, leaf));
        let matching = rank_matching(&incidence, first_start as u32, &selected, model);
        let unmatched = |row: &u32| matching.column_of[*row as usize] == NONE;
        if !matching.spare_columns().is_empty() {
            let mut singular = blame::mismatch(model, &rows, &[], &incidence.unknowns, &incidence.solvable, &matching);
            singular.diagnostics.retain(|error| error.code == "underdetermined");
            return Err(singular);
        }
        let redundant = (0..first_optional as u32).filter(unmatched);
        let redundant = redundant.map(|index| Redundant { row: rows[index as usize], index }).collect();
        let (steps, iterated) = blocks::sort(structure, &rows, &incidence, &matching, is_stepped);
        let schedule = Schedule { steps, iterated, aliases: self.eliminated.clone(), ..Schedule::default() };
        rows.splice(first_start.., written);
        Ok(Initial { schedule, redundant, conflict: (rows, first_start, incidence.solvable, matching) })
    }

    /// Adds the continuous unknowns and their start values, those of the selected states first. Returns those states.
    fn continuous_starts(
        &self,
        model: &mut Model,
        selection: &Selection,
        firm: &[VarId],
        unknowns: &mut Vec<ExprId>,
        starts: &mut Starts,
    ) -> Vec<ExprId> {
        let is_state = |id: VarId| self.resolve(id).is_some_and(|(to, _)| self.is_state(selection, to, 0));
        let (first, later): (Vec<VarId>, Vec<VarId>) = firm.iter().partition(|&&id| is_state(id));
        for id in first.into_iter().chain(later) {
            let leaf = model.exprs.var(id);
            starts.add(model, leaf, id, model.variables[id].strength);
        }
        let (mut selected, mut defaults) = (Vec::new(), Vec::new());
        for (column, &count) in self.columns.iter().zip(&selection.0) {
            unknowns.extend((0..=column.highest).map(|order| model.exprs.der(column.variable, order)));
            selected.extend((0..count).map(|order| model.exprs.der(column.variable, order)));
            let given = model.variables[column.started].start > Some(ExprId::ZERO);
            defaults.extend(
                (0..column.highest).map(|order| (order >= count, order >= column.written, !given, order, column)),
            );
        }
        defaults.sort_by_key(|default| (default.0, default.1, default.2));
        for (.., order, column) in defaults {
            let leaf = model.exprs.der(column.started, order);
            starts.add(model, leaf, column.started, Strength::Default);
            if let Some(row) = starts.defaults.last_mut().filter(|_| order > 0) {
                row.rhs = ExprId::ZERO;
            }
        }
        selected
    }
}

/// Matches the rows in their order. The model's own start from the unknowns that they determine during the run.
fn rank_matching(incidence: &Incidence, own: u32, states: &[ExprId], model: &Model) -> Matching {
    let mut given: Vec<bool> = incidence.unknowns.iter().map(|&leaf| is_given_later(model, leaf)).collect();
    states.iter().filter_map(|&state| incidence.column(state)).for_each(|column| given[column as usize] = true);
    let (edges, mut usual) = (&incidence.solvable, Lists::default());
    for row in 0..edges.rows() {
        usual.push(edges.of(row).iter().copied().filter(|&column| row < own && !given[column as usize]));
    }
    let mut matching = Matching::maximum(&usual, given.len()).resumed();
    matching.extend(edges, 0..edges.rows());
    matching
}

fn is_given_later(model: &Model, leaf: ExprId) -> bool {
    match model.exprs.node(leaf) {
        Node::Var(id, _) => matches!(model.variables[id].kind, Kind::Assigned | Kind::FreeParameter),
        _ => true,
    }
}

fn at_the_start(
    exprs: &mut Exprs,
    e: ExprId,
    variables: &[backplane_ir::Variable],
    homotopy: ExprId,
) -> Option<ExprId> {
    let inner = |exprs: &mut Exprs, e: ExprId| {
        exprs.rewrite(e, &mut Memo::default(), &mut |exprs, e| at_the_start(exprs, e, variables, homotopy))
    };
    match exprs.node(e) {
        Node::Initial => Some(ExprId::TRUE),
        Node::Tick(_) | Node::Terminal => Some(ExprId::FALSE),
        Node::Pre(id) if variables[id.0 as usize].kind == Kind::Assigned => Some(exprs.var(id)),
        Node::Delay(signal, _) => Some(inner(exprs, signal)),
        Node::Homotopy(actual, simplified) => {
            let (actual, simplified) = (inner(exprs, actual), inner(exprs, simplified));
            let rest = exprs.sub(ExprId::ONE, homotopy);
            let (actual, simplified) = (exprs.mul(homotopy, actual), exprs.mul(rest, simplified));
            Some(exprs.add(actual, simplified))
        }
        node => node.is_held().then_some(e),
    }
}
