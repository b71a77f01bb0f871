//! Tearing: picks a few unknowns of a loop to iterate on, from which the others follow by assignment.
//!
//! An assignment only divides by a constant that is not zero. A chain of them multiplies rounding errors, as
//! shooting does along a ladder of resistors, so chains are kept short and a large loop stays large and sparse.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use backplane_ir::{ExprId, Exprs, Memo, Node};
use rustc_hash::FxHashMap;

use crate::blocks::isolate;
use crate::incidence::{Lists, occurrences};
use crate::linear::Terms;
use crate::prepare::Pivot;
use crate::{Loop, Row, Structure};

/// How many assignments that do more than add may follow one another.
const LONGEST_CHAIN: u8 = 4;

struct Tearing<'a> {
    rows: &'a [Row],
    unknowns: &'a [ExprId],
    needs: Lists,
    users: Lists,
    /// For each row, how many of its unknowns are still open.
    open: Vec<usize>,
    used: Vec<bool>,
    /// For each known unknown, the length of the chain that gives it.
    chain: Vec<Option<u8>>,
    /// For each unknown, how many rows would have one open unknown left if it were torn.
    gain: Vec<u32>,
    /// Whether the user gave a guess, which a nonlinear loop should start from.
    guessed: Vec<bool>,
    candidates: BinaryHeap<(bool, u32, usize, Reverse<u32>)>,
    ready: Vec<u32>,
}

pub fn tear(structure: &mut Structure, rows: &[Row], unknowns: &[ExprId]) -> Loop {
    let columns: FxHashMap<ExprId, u32> = unknowns.iter().copied().zip(0..).collect();
    let linear = is_linear(structure, rows, &columns);
    let mut tearing = Tearing::new(structure, rows, unknowns, &columns, linear);
    let mut torn = Vec::new();
    let mut assignments = Vec::new();
    while let Some(column) = tearing.best() {
        torn.push(unknowns[column as usize]);
        tearing.settle(column, 0);
        while let Some(row) = tearing.ready.pop() {
            assignments.extend(tearing.assign(structure, row));
        }
    }
    let residuals = rows.iter().zip(&tearing.used).filter(|(_, used)| !**used).map(|(row, _)| *row).collect();
    Loop { torn, assignments, residuals, linear }
}

/// A linear loop with one torn unknown and a constant coefficient, such as two inertias on a gear, as assignments.
pub fn unroll(structure: &mut Structure, block: &Loop) -> Option<Vec<Row>> {
    let (&[torn], &[residual], true) = (&block.torn[..], &block.residuals[..], block.linear) else { return None };
    let exprs = &mut structure.model.exprs;
    let mut values: FxHashMap<ExprId, ExprId> = FxHashMap::default();
    let mut memo = Memo::default();
    let mut expand = |exprs: &mut Exprs, values: &FxHashMap<ExprId, ExprId>, e: ExprId| {
        exprs.rewrite(e, &mut memo, &mut |exprs, e| values.get(&e).copied().or(exprs.node(e).is_held().then_some(e)))
    };
    for row in &block.assignments {
        let value = expand(exprs, &values, row.rhs);
        values.insert(row.lhs, value);
    }
    let [lhs, rhs] = [residual.lhs, residual.rhs].map(|side| expand(exprs, &values, side));
    let (solved, coefficient) = isolate(exprs, &Row { lhs, rhs, ..residual }, torn)?;
    // A coefficient that is what little two large terms leave is for the solver of loops, which knows it from zero.
    structure
        .can_divide_by(coefficient, Pivot::Sizeable)
        .then(|| [solved].into_iter().chain(block.assignments.iter().copied()).collect())
}

fn is_linear(structure: &mut Structure, rows: &[Row], columns: &FxHashMap<ExprId, u32>) -> bool {
    let (exprs, mut memo) = (&mut structure.model.exprs, Memo::default());
    let mut linear = true;
    for side in rows.iter().flat_map(|row| [row.lhs, row.rhs]) {
        occurrences(exprs, side, |leaf, varies| linear &= varies || !columns.contains_key(&leaf));
        for &(_, slope) in exprs.gradient(side, &mut memo, &|leaf, _| columns.contains_key(&leaf)).iter() {
            occurrences(exprs, slope, |leaf, _| linear &= !columns.contains_key(&leaf));
        }
    }
    linear
}

impl<'a> Tearing<'a> {
    fn new(
        structure: &Structure,
        rows: &'a [Row],
        unknowns: &'a [ExprId],
        columns: &FxHashMap<ExprId, u32>,
        linear: bool,
    ) -> Self {
        let model = &structure.model;
        let mut needs = Lists::default();
        for row in rows {
            let mut found = Vec::new();
            for side in [row.lhs, row.rhs] {
                occurrences(&model.exprs, side, |leaf, _| found.extend(columns.get(&leaf)));
            }
            found.sort_unstable();
            found.dedup();
            needs.push(found);
        }
        let guessed = |&leaf: &ExprId| match model.exprs.node(leaf) {
            Node::Var(id, 0) => !linear && model.variables[id].start.is_some_and(|start| start != ExprId::ZERO),
            _ => false,
        };
        let mut tearing = Self {
            rows,
            unknowns,
            users: needs.transposed(unknowns.len()),
            open: (0..needs.rows()).map(|row| needs.of(row).len()).collect(),
            needs,
            used: vec![false; rows.len()],
            chain: vec![None; unknowns.len()],
            gain: vec![0; unknowns.len()],
            guessed: unknowns.iter().map(guessed).collect(),
            candidates: BinaryHeap::new(),
            ready: Vec::new(),
        };
        (0..unknowns.len() as u32).for_each(|column| tearing.offer(column, 0));
        (0..rows.len() as u32).for_each(|row| tearing.recount(row));
        tearing
    }

    fn offer(&mut self, column: u32, more: u32) {
        let index = column as usize;
        self.gain[index] += more;
        self.candidates.push((self.guessed[index], self.gain[index], self.users.of(column).len(), Reverse(column)));
    }

    fn recount(&mut self, row: u32) {
        match self.open[row as usize] {
            1 => self.ready.push(row),
            2 => {
                for position in 0..self.needs.of(row).len() {
                    let column = self.needs.of(row)[position];
                    if self.chain[column as usize].is_none() {
                        self.offer(column, 1);
                    }
                }
            }
            _ => {}
        }
    }

    fn best(&mut self) -> Option<u32> {
        std::iter::from_fn(|| self.candidates.pop())
            .map(|best| best.3.0)
            .find(|&best| self.chain[best as usize].is_none())
    }

    fn settle(&mut self, column: u32, chain: u8) {
        self.chain[column as usize] = Some(chain);
        for position in 0..self.users.of(column).len() {
            let row = self.users.of(column)[position];
            self.open[row as usize] -= 1;
            self.recount(row);
        }
    }

    /// Turns `row` into an assignment of its one open unknown, if that is safe.
    fn assign(&mut self, structure: &mut Structure, row: u32) -> Option<Row> {
        let needs = self.needs.of(row);
        let column = *needs.iter().find(|&&column| self.chain[column as usize].is_none())?;
        let (equation, exprs) = (&self.rows[row as usize], &mut structure.model.exprs);
        let only_adds = Terms::of(exprs, equation).terms.iter().all(|term| exprs.depth(term.0) == 0);
        let chain =
            needs.iter().filter_map(|&column| self.chain[column as usize]).max().unwrap_or(0) + u8::from(!only_adds);
        let (solved, coefficient) = isolate(exprs, equation, self.unknowns[column as usize])?;
        if chain > LONGEST_CHAIN || !structure.can_divide_by(coefficient, Pivot::Regular) {
            return None;
        }
        self.used[row as usize] = true;
        self.settle(column, chain);
        Some(solved)
    }
}
