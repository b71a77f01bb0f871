//! The dummy derivative method: which variables stay states, given the constraints that were differentiated.
//!
//! Each constraint costs one state for each time that it was differentiated. Gaussian elimination on the constraints'
//! slopes at the current point finds a set that can be given up, so the choice can be made again as the point moves.

use std::collections::BinaryHeap;

use backplane_ir::{ExprId, IdVec, Model, Origin, Preference, Strength, VarId};
use rustc_hash::FxHashMap;

use crate::analysis::Column;
use crate::incidence::NONE;
use crate::{Analysis, Structure, parameters};

/// For each variable that elimination left, how many of it and its derivatives are states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Selection(pub(crate) Vec<u8>);

#[derive(Default)]
pub(crate) struct Constraints {
    rows: Vec<Constraint>,
    /// The slopes that are not constant.
    varying: Vec<ExprId>,
}

struct Constraint {
    raised: u8,
    origin: Origin,
    slopes: Vec<(u32, Slope)>,
}

#[derive(Clone, Copy)]
enum Slope {
    Constant(f64, ExprId),
    Varying(usize),
}

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    /// The size of the terms that were added into it, by which cancellation is known.
    size: f64,
    varies: bool,
}

impl Constraints {
    pub fn add(
        &mut self,
        model: &Model,
        values: &IdVec<VarId, f64>,
        raised: u8,
        origin: Origin,
        slopes: Vec<(u32, ExprId)>,
    ) {
        let mut classify = |slope: ExprId| match parameters::value_of(model, values, slope) {
            value if value.is_finite() && !model.exprs.any(slope, |e, _| varies(model, values, e)) => {
                Slope::Constant(value, slope)
            }
            _ => {
                self.varying.push(slope);
                Slope::Varying(self.varying.len() - 1)
            }
        };
        let slopes = slopes.into_iter().map(|(column, slope)| (column, classify(slope))).collect();
        self.rows.push(Constraint { raised, origin, slopes });
    }
}

fn varies(model: &Model, values: &IdVec<VarId, f64>, e: ExprId) -> bool {
    e == ExprId::TIME || model.exprs.variable_of(e).is_some_and(|id| values[id].is_nan())
}

/// A choice of states, and whether it can turn singular as the point moves.
pub type Chosen = (Selection, bool);

impl Analysis {
    /// The expressions whose values [`select`](Self::select) needs.
    pub fn slopes(&self) -> &[ExprId] {
        &self.constraints.varying
    }

    /// Takes up new values of the parameters. False if a constant slope has no value any more.
    pub fn retune(&mut self, structure: &Structure) -> bool {
        self.constraints.rows.iter_mut().flat_map(|row| &mut row.slopes).all(|(_, slope)| {
            let Slope::Constant(value, e) = slope else { return true };
            *value = structure.value_of(*e);
            value.is_finite()
        })
    }

    /// For a variable that elimination left.
    pub fn is_state(&self, selection: &Selection, variable: VarId, order: u8) -> bool {
        selection.0.get(self.column_of[variable] as usize).is_some_and(|&count| order < count)
    }

    /// Chooses the states. It leans to the `current` choice, and keeps the `wanted` as states if it can.
    /// The error is the origin of a constraint that depends on the others at this point.
    pub fn select(
        &self,
        model: &Model,
        slopes: &[f64],
        current: Option<&Selection>,
        wanted: &[(VarId, u8)],
    ) -> Result<Chosen, Origin> {
        let mut states: Vec<u8> = self.columns.iter().map(|column| column.highest).collect();
        let mut fragile = false;
        // Rows such as `phi' = w` go first, or a later one would give up `phi'` by a pivot that can vanish.
        let is_steady = |row: &&Constraint| row.slopes.iter().all(|slope| matches!(slope.1, Slope::Constant(..)));
        let (steady, moving): (Vec<&Constraint>, Vec<&Constraint>) = self.constraints.rows.iter().partition(is_steady);
        for level in 1..=self.constraints.rows.iter().map(|row| row.raised).max().unwrap_or(0) {
            // How readily the highest state that a variable has left is given up.
            let readiness = |index: u32, varies: bool| {
                let (column, index) = (&self.columns[index as usize], index as usize);
                let order = column.highest - level;
                let given_up = current.is_some_and(|current| current.0[index] <= order);
                let is_wanted = wanted
                    .iter()
                    .any(|&(id, of)| of == order && self.resolve(id).is_some_and(|to| to.0 == column.variable));
                let lean = if is_wanted {
                    1e-6
                } else if given_up && varies {
                    2.0
                } else {
                    1.0
                };
                lean * weight(model, column, order)
            };
            let open = |index: u32| states[index as usize] + level - 1 == self.columns[index as usize].highest;
            let mut elimination = Elimination::default();
            for row in steady.iter().chain(&moving).filter(|row| row.raised >= level) {
                let entries = row.slopes.iter().filter(|slope| open(slope.0)).map(|&(column, slope)| {
                    let (value, varies) = match slope {
                        Slope::Constant(value, _) => (value, false),
                        Slope::Varying(at) => (slopes[at], true),
                    };
                    (column, Entry { value, size: value.abs(), varies })
                });
                fragile |= elimination.pivot(entries, readiness).ok_or(row.origin)?;
            }
            elimination.order.keys().for_each(|&column| states[column as usize] -= 1);
        }
        Ok((Selection(states), fragile))
    }
}

/// Larger for a state that is more readily given up. The range is narrow, so that conditioning can outweigh it.
fn weight(model: &Model, column: &Column, order: u8) -> f64 {
    let preference = match column.preference {
        Preference::Always if order < column.written.max(1) => 0.125,
        Preference::Never => 64.0,
        _ if order >= column.written.max(1) || column.written == 0 && column.preference != Preference::Prefer => 16.0,
        Preference::Avoid => 4.0,
        Preference::Prefer | Preference::Always => 0.3,
        Preference::Default => 1.0,
    };
    let started = &model.variables[column.started];
    let start = match started.strength {
        _ if order > 0 => 1.0,
        Strength::Default if started.start.is_none() => 1.0,
        Strength::Default if started.start == Some(ExprId::ZERO) => 0.95,
        Strength::Default => 0.9,
        _ => 0.8,
    };
    preference * start
}

/// Sparse Gaussian elimination, a row at a time.
#[derive(Default)]
struct Elimination {
    /// The reduced rows, each with its pivot first.
    rows: Vec<Vec<(u32, Entry)>>,
    /// For each pivot column, its row.
    order: FxHashMap<u32, u32>,
}

impl Elimination {
    /// Reduces a row and takes its best pivot. Returns whether that pivot varies, or `None` if the row vanishes.
    fn pivot(
        &mut self,
        entries: impl Iterator<Item = (u32, Entry)>,
        readiness: impl Fn(u32, bool) -> f64,
    ) -> Option<bool> {
        let mut row: FxHashMap<u32, Entry> = entries.collect();
        let earliest = |column: &u32| self.order.get(column).map(|&at| std::cmp::Reverse(at));
        let mut pending: BinaryHeap<_> = row.keys().filter_map(earliest).collect();
        while let Some(std::cmp::Reverse(at)) = pending.pop() {
            let [(column, pivot), rest @ ..] = self.rows[at as usize].as_slice() else { continue };
            let Some(removed) = row.remove(column) else { continue };
            let factor = removed.value / pivot.value;
            for (column, entry) in rest {
                pending.extend(earliest(column));
                let sum = row.entry(*column).or_default();
                sum.value -= factor * entry.value;
                sum.size += (factor * entry.value).abs();
                sum.varies |= entry.varies || pivot.varies || removed.varies;
            }
        }
        let alive = |entry: &Entry| entry.value.abs() > 1e-11 * entry.size;
        let mut row: Vec<(u32, Entry)> = row.into_iter().filter(|(_, entry)| entry.varies || alive(entry)).collect();
        row.sort_unstable_by_key(|entry| entry.0);
        let largest = row.iter().map(|entry| entry.1.value.abs()).fold(0.0, f64::max);
        let mut best = (0.0, NONE);
        for (position, (column, entry)) in (0..).zip(&row).filter(|(_, (_, entry))| alive(entry)) {
            // A constant pivot never turns singular, whatever its size.
            let soundness = if entry.varies { entry.value.abs() / largest } else { 2.5 };
            let score = soundness * readiness(*column, entry.varies);
            if score >= best.0 {
                best = (score, position);
            }
        }
        let (column, pivot) = *row.get(best.1 as usize)?;
        row.swap(0, best.1 as usize);
        self.order.insert(column, self.rows.len() as u32);
        self.rows.push(row);
        Some(pivot.varies)
    }
}
