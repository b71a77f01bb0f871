//! The analysis of one combination of modes: aliases, exact elimination and index reduction.

use backplane_ir::{
    AutomatonId, Diagnostic, Equation, ExprId, Exprs, IdVec, InstanceId, Kind, Memo, Model, Node, Origin, Preference,
    Role, Strength, VarId,
};
use petgraph::unionfind::UnionFind;

use crate::alias::Aliases;
use crate::incidence::{Lists, NONE, occurrences};
use crate::linear::Terms;
use crate::pantelides::{Irreducible, Offsets, Signature};
use crate::selection::Constraints;
use crate::{Row, Structure, blame, blocks, dependence, point_at};

/// Each round of elimination lowers the index or finds a redundancy, so few are ever needed.
const MOST_ROUNDS: usize = 50;

/// A continuous variable that elimination left, with what is known of it and its aliases together.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub variable: VarId,
    /// The highest derivative after index reduction.
    pub highest: u8,
    /// The highest derivative in the equations as written. Those below it are the user's own states.
    pub written: u8,
    pub preference: Preference,
    /// The alias whose start value counts.
    pub started: VarId,
}

pub struct Analysis {
    /// The states as the user wrote them, which keep their values from one mode to the next.
    pub kept: Vec<ExprId>,
    /// The equations, each followed by its derivatives.
    pub(crate) rows: Vec<Row>,
    pub(crate) discrete: Vec<Row>,
    pub(crate) columns: Vec<Column>,
    pub(crate) column_of: IdVec<VarId, u32>,
    pub(crate) aliases: Aliases,
    pub(crate) eliminated: Vec<(ExprId, ExprId)>,
    pub(crate) constraints: Constraints,
    /// Joins the columns that share a differentiated equation.
    groups: UnionFind<u32>,
}

/// Why the equations of a combination of modes cannot be solved.
#[derive(Clone, Debug, Default)]
pub struct Singular {
    pub diagnostics: Vec<Diagnostic>,
    /// The instances whose equations or variables are involved.
    pub culprits: Vec<InstanceId>,
    /// How many equations and unknowns have no partner.
    pub deficiency: usize,
}

/// The equations integrated over an instant. With the impulse of each highest derivative as an unknown, the entries
/// times the impulses equal minus the defects. The impulse of a derivative is the jump of the variable below it.
#[derive(Clone, Debug, Default)]
pub struct Impulses {
    /// Row, column and value.
    pub entries: Vec<(usize, usize, ExprId)>,
    pub defects: Vec<ExprId>,
    /// The variable and the derivative of each column.
    pub columns: Vec<(VarId, u8)>,
}

/// The equations and unknowns while exact elimination still changes them.
struct System {
    rows: Vec<Row>,
    /// The origins of the equations that were added into a row.
    absorbed: Vec<(u32, Origin)>,
    columns: Vec<Column>,
    column_of: IdVec<VarId, u32>,
    aliases: Aliases,
    kept: Vec<ExprId>,
}

impl Structure {
    /// `state` gives the state of each structural automaton.
    pub fn analyse(&mut self, state: &dyn Fn(AutomatonId) -> u32) -> Result<Analysis, Singular> {
        let mut system = self.system(state, true);
        let offsets = system.reduce(&mut self.model).map_err(|mut singular| {
            // The equations of ideal switches are mostly aliases, so they only show as culprits when left in.
            if !self.structural.is_empty()
                && let Err(whole) = self.system(state, false).reduce(&mut self.model)
            {
                singular.culprits = whole.culprits;
            }
            singular
        })?;
        let discrete = active(&self.discrete, state, false);
        system.finish(self, offsets, discrete)
    }

    /// Aliases stay in these equations: where a switch makes two voltages one, each capacitor still has its own jump.
    pub fn impulses(&mut self, state: &dyn Fn(AutomatonId) -> u32) -> Option<Impulses> {
        let mut system = self.system(state, false);
        let offsets = system.reduce(&mut self.model).ok()?;
        Some(system.finish(self, offsets, Vec::new()).ok()?.impulses(&mut self.model.exprs))
    }

    fn system(&mut self, state: &dyn Fn(AutomatonId) -> u32, eliminate: bool) -> System {
        let model = &mut self.model;
        let mut rows = active(&model.equations, state, true);
        let mut written: IdVec<VarId, u8> = vec![0; model.variables.len()].into();
        for side in rows.iter().flat_map(|row| [row.lhs, row.rhs]) {
            occurrences(&model.exprs, side, |leaf, _| {
                if let Node::Var(id, order) = model.exprs.node(leaf) {
                    written[id] = written[id].max(order);
                }
            });
        }
        let rank = |model: &Model, id: VarId| {
            let variable = &model.variables[id];
            let own = !matches!(variable.role, Role::Effort(_) | Role::Flow(_) | Role::Input);
            (written[id], !variable.hidden, own, variable.start.is_some(), std::cmp::Reverse(id))
        };
        let aliases = if eliminate { Aliases::eliminate(model, &mut rows, rank) } else { Aliases::none(model) };

        let mut column_of: IdVec<VarId, u32> = vec![NONE; model.variables.len()].into();
        let (mut columns, mut kept) = (Vec::new(), Vec::new());
        let continuous = || model.variables.entries().filter(|(_, variable)| variable.kind == Kind::Continuous);
        for (id, variable) in continuous().filter(|(id, _)| aliases.stays(*id)) {
            column_of[id] = columns.len() as u32;
            let (written, preference) = (written[id], variable.preference);
            columns.push(Column { variable: id, highest: 0, written, preference, started: id });
        }
        // The start value of an output that merely follows something else must not displace that thing's own.
        let say = |id: VarId| {
            let variable = &model.variables[id];
            let follows = self.causal[id] && written[id] == 0;
            let firm = if follows { Strength::Default } else { variable.strength };
            (firm, !follows && written[id] > 0 && variable.start.is_some(), variable.start > Some(ExprId::ZERO))
        };
        for (id, variable) in continuous() {
            kept.extend((0..written[id]).map(|order| model.exprs.der(id, order)));
            let Some((stays, _)) = aliases.of(id) else { continue };
            let column = &mut columns[column_of[stays] as usize];
            column.highest = column.highest.max(self.demanded[id]).max(written[id]);
            if column.preference == Preference::Default
                || variable.preference > column.preference.max(Preference::Default)
            {
                column.preference = variable.preference;
            }
            if say(id) > say(column.started) {
                column.started = id;
            }
        }
        System { rows, absorbed: Vec::new(), columns, column_of, aliases, kept }
    }
}

fn active(equations: &[Equation], state: &dyn Fn(AutomatonId) -> u32, continuous: bool) -> Vec<Row> {
    let holds = |equation: &&Equation| equation.mode.is_none_or(|mode| state(mode.automaton) == mode.state);
    equations.iter().filter(holds).map(|equation| Row::new(equation, continuous)).collect()
}

impl System {
    fn reduce(&mut self, model: &mut Model) -> Result<Offsets, Singular> {
        let mut rounds = 0;
        loop {
            let signature = self.signature(&model.exprs);
            let least = self.columns.iter().map(|column| column.highest).collect();
            let offsets = Offsets::find(&signature, least).map_err(|why| self.blame(model, why))?;
            rounds += 1;
            if rounds == MOST_ROUNDS || !self.eliminate(model, &offsets, &offsets.leading(&signature))? {
                return Ok(offsets);
            }
        }
    }

    fn signature(&self, exprs: &Exprs) -> Signature {
        let (mut signature, mut found) = (Signature::default(), Vec::new());
        for row in &self.rows {
            for side in [row.lhs, row.rhs] {
                occurrences(exprs, side, |leaf, varies| match exprs.node(leaf) {
                    Node::Var(id, order) if varies && self.column_of[id] != NONE => {
                        found.push((self.column_of[id], order))
                    }
                    _ => {}
                });
            }
            found.sort_unstable_by_key(|&(column, order)| (column, std::cmp::Reverse(order)));
            found.dedup_by_key(|entry| entry.0);
            signature.push(found.drain(..));
        }
        signature
    }

    fn blame(&self, model: &mut Model, why: Irreducible) -> Singular {
        match why {
            Irreducible::Singular(edges, matching) => {
                let unknowns: Vec<ExprId> =
                    self.columns.iter().map(|column| model.exprs.var(column.variable)).collect();
                let mut singular = blame::mismatch(model, &self.rows, &self.absorbed, &unknowns, &edges, &matching);
                let open =
                    matching.underdetermined(&edges).iter().map(|&at| self.columns[at as usize].variable).collect();
                blame::explain_floating(model, &self.aliases, &self.rows, &open, &mut singular);
                singular
            }
            Irreducible::TooHigh(row) => {
                unsupported(model, &self.rows[row as usize], "would be differentiated too often")
            }
        }
    }

    /// Replaces each equation that depends on others of its loop by their combination. False if there was none.
    fn eliminate(&mut self, model: &mut Model, offsets: &Offsets, leading: &Lists) -> Result<bool, Singular> {
        let row_of = &offsets.matching.row_of;
        let loops = blocks::components(leading.rows(), |row| leading.of(row).iter().map(|&c| row_of[c as usize]));
        let mut block_of = vec![NONE; self.rows.len()];
        let mut replaced = Vec::new();
        for block in (0..loops.rows()).filter(|&block| loops.of(block).len() > 1) {
            let mut members = loops.of(block).to_vec();
            members.iter().for_each(|&row| block_of[row as usize] = block);
            // The row that is replaced must be the least differentiated of its combination.
            members.sort_by_key(|&row| std::cmp::Reverse(offsets.equations[row as usize]));
            let raised = |position: usize| offsets.equations[members[position] as usize];
            let rows: Vec<Row> = members.iter().map(|&row| self.rows[row as usize]).collect();
            let column = |position: usize, leaf: ExprId| {
                let Node::Var(id, order) = model.exprs.node(leaf) else { return None };
                let column = self.column_of[id];
                let leads = column != NONE && order + raised(position) == offsets.variables[column as usize];
                (leads && block_of[row_of[column as usize] as usize] == block).then_some(column)
            };
            for dependence in dependence::find(&model.exprs, &rows, column) {
                let (target, mut sum, mut exact) = (dependence[0].0, Terms::default(), true);
                for &(position, factor) in &dependence {
                    let mut row = rows[position];
                    for _ in raised(target)..raised(position) {
                        row = differentiate(model, &row, &mut Memo::default())?;
                    }
                    exact &= sum.add(factor, &Terms::of(&model.exprs, &row)).is_some();
                    self.absorbed.push((members[target], row.origin));
                }
                sum.gather();
                replaced.extend(exact.then(|| (members[target], sum.to_row(&mut model.exprs, &rows[target]))));
            }
        }
        replaced.iter().for_each(|&(index, row)| self.rows[index as usize] = row);
        Ok(!replaced.is_empty())
    }

    fn finish(mut self, structure: &mut Structure, offsets: Offsets, discrete: Vec<Row>) -> Result<Analysis, Singular> {
        let model = &mut structure.model;
        for (column, highest) in self.columns.iter_mut().zip(offsets.variables) {
            column.highest = highest;
        }
        let mut eliminated = Vec::new();
        for id in model.variables.ids().filter(|&id| !self.aliases.stays(id)) {
            for order in 0..=structure.mentioned[id] {
                let known = |(stays, _)| order <= self.columns[self.column_of[stays] as usize].highest;
                if self.aliases.of(id).is_none_or(known) {
                    eliminated.push((model.exprs.der(id, order), self.aliases.expression(&mut model.exprs, id, order)));
                }
            }
        }
        let mut memo = Memo::default();
        let discrete =
            discrete.iter().map(|row| self.aliases.substitute_row(&mut model.exprs, row, &mut memo)).collect();
        let mut analysis = Analysis {
            kept: self.kept,
            rows: Vec::with_capacity(self.rows.len()),
            discrete,
            groups: UnionFind::new(self.columns.len()),
            columns: self.columns,
            column_of: self.column_of,
            aliases: self.aliases,
            eliminated,
            constraints: Constraints::default(),
        };
        let mut memo = Memo::default();
        for (mut row, raised) in self.rows.into_iter().zip(offsets.equations) {
            if raised > 0 {
                let entries = analysis.leading_slopes(&mut model.exprs, &row, raised);
                entries.windows(2).for_each(|pair| _ = analysis.groups.union(pair[0].0, pair[1].0));
                analysis.constraints.add(model, &structure.parameters, raised, row.origin, entries);
            }
            for _ in 0..raised {
                analysis.rows.push(row);
                row = differentiate(model, &row, &mut memo)?;
            }
            analysis.rows.push(row);
        }
        Ok(analysis)
    }
}

impl Analysis {
    /// The slopes of `row`, once it is differentiated `raised` times, by the highest derivatives.
    fn leading_slopes(&self, exprs: &mut Exprs, row: &Row, raised: u8) -> Vec<(u32, ExprId)> {
        let column = |node: Node| match node {
            Node::Var(id, order) => {
                let column = self.column_of[id];
                (column != NONE && order + raised == self.columns[column as usize].highest).then_some(column)
            }
            _ => None,
        };
        let residual = exprs.sub(row.lhs, row.rhs);
        let gradient = exprs.gradient(residual, &mut Memo::default(), &|_, node| column(node).is_some());
        gradient.iter().filter_map(|&(leaf, slope)| Some((column(exprs.node(leaf))?, slope))).collect()
    }

    fn impulses(&self, exprs: &mut Exprs) -> Impulses {
        let mut impulses = Impulses::default();
        for (index, levels) in self.rows.chunk_by(|_, next| next.differentiated > 0).enumerate() {
            let slopes = self.leading_slopes(exprs, &levels[0], levels.len() as u8 - 1);
            impulses.entries.extend(slopes.into_iter().map(|(column, slope)| (index, column as usize, slope)));
            let below = levels.len().checked_sub(2).map(|level| exprs.sub(levels[level].lhs, levels[level].rhs));
            impulses.defects.push(below.unwrap_or(ExprId::ZERO));
        }
        impulses.columns = self.columns.iter().map(|column| (column.variable, column.highest)).collect();
        impulses
    }

    /// The variable that stands for `variable`, and whether it is its negative. `None` if it is zero.
    pub fn resolve(&self, variable: VarId) -> Option<(VarId, bool)> {
        self.aliases.of(variable)
    }

    fn column(&self, variable: VarId) -> Option<(u32, &Column)> {
        let index = self.column_of[self.aliases.of(variable)?.0];
        Some((index, self.columns.get(index as usize)?))
    }

    /// Whether the user's equations differentiate this derivative, under any of its names.
    pub fn is_written_state(&self, variable: VarId, order: u8) -> bool {
        self.column(variable).is_some_and(|(_, column)| order < column.written)
    }

    /// Equal for the derivatives that one impulse can move together. `None` for those that no impulse moves.
    pub fn impulse_group(&self, variable: VarId, order: u8) -> Option<u32> {
        let (index, column) = self.column(variable)?;
        (order + 1 == column.highest).then(|| self.groups.find(index))
    }

    /// Each variable that is left with the alias whose start value is its best guess, and whether that is its negative.
    pub fn guesses(&self) -> impl Iterator<Item = (VarId, VarId, bool)> {
        let negated = |column: &Column| self.aliases.of(column.started).is_some_and(|(_, negated)| negated);
        self.columns.iter().map(move |column| (column.variable, column.started, negated(column)))
    }

    pub fn equations(&self) -> usize {
        self.rows.len() + self.discrete.len()
    }
}

fn differentiate(model: &mut Model, row: &Row, memo: &mut Memo) -> Result<Row, Singular> {
    let mut delayed = false;
    let mut leaf = |exprs: &mut Exprs, e: ExprId| match exprs.node(e) {
        Node::Var(id, order) if model.variables[id].kind == Kind::Continuous => exprs.der(id, order + 1),
        Node::Time => ExprId::ONE,
        node => {
            delayed |= matches!(node, Node::Delay(..));
            ExprId::ZERO
        }
    };
    let [lhs, rhs] = [row.lhs, row.rhs].map(|side| model.exprs.derivative(side, memo, &mut leaf));
    if delayed {
        return Err(unsupported(model, row, "holds a delay, and would have to be differentiated"));
    }
    Ok(Row { lhs, rhs, differentiated: row.differentiated + 1, ..*row })
}

fn unsupported(model: &Model, row: &Row, why: &str) -> Singular {
    let error = Diagnostic::error("unsupported", format!("this equation {why}"))
        .hint("it constrains states; put something that yields between them, such as a resistance or a spring");
    Singular { diagnostics: vec![point_at(error, model, row.origin, "")], deficiency: 1, ..Singular::default() }
}
