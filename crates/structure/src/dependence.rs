//! Exact elimination: finds the equations of a loop that are linearly dependent, which a matching cannot see.
//!
//! `i1 = ia + ib;  ia + ib = i2`  seems to determine `ia` and `ib`. Replacing the second by the sum, `i1 = i2`, shows
//! the constraint on two inductors' currents. A sum of `0 = 0` shows a redundant equation, as in a floating circuit.

use backplane_ir::{ExprId, Exprs};
use num_traits::{CheckedDiv, One};
use rustc_hash::FxHashMap;

use crate::Row;
use crate::incidence::occurrences;
use crate::linear::{Exact, Terms};

/// A combination of equations, by their positions, in which all the unknowns of their loop cancel.
pub type Dependence = Vec<(usize, Exact)>;

/// The dependences among `rows`, one for each row that depends on earlier ones; that row comes first in it.
/// `column` numbers the leaves of a row that are unknowns of the loop.
pub fn find(exprs: &Exprs, rows: &[Row], column: impl Fn(usize, ExprId) -> Option<u32>) -> Vec<Dependence> {
    let linear = |(position, row): (usize, &Row)| {
        let mut part = Terms::default();
        for (term, coefficient) in Terms::of(exprs, row).terms {
            if let Some(column) = column(position, term) {
                part.terms.push((ExprId(column), coefficient));
                continue;
            }
            let mut inside = false;
            occurrences(exprs, term, |leaf, _| inside |= column(position, leaf).is_some());
            if inside {
                return None;
            }
        }
        part.gather();
        Some((position, part))
    };
    let mut pivots: FxHashMap<ExprId, (Terms, Terms)> = FxHashMap::default();
    let mut found = Vec::new();
    for (position, part) in entangled(rows.iter().enumerate().filter_map(linear).collect()) {
        if let Some((part, recipe)) = reduce(&pivots, position, part) {
            match part.terms.last() {
                Some(&(pivot, _)) => drop(pivots.insert(pivot, (part, recipe))),
                None => found.push(recipe.terms.iter().rev().map(|&(row, factor)| (row.0 as usize, factor)).collect()),
            }
        }
    }
    found
}

/// Eliminates until the last column of `part` has no pivot yet, and records the rows that it took. `None` on overflow.
fn reduce(pivots: &FxHashMap<ExprId, (Terms, Terms)>, position: usize, mut part: Terms) -> Option<(Terms, Terms)> {
    let mut recipe = Terms::default();
    recipe.terms.push((ExprId(position as u32), Exact::one()));
    while let Some((last, (pivot, pivot_recipe))) =
        part.terms.last().and_then(|last| Some((last.1, pivots.get(&last.0)?)))
    {
        let factor = -last.checked_div(&pivot.terms.last()?.1)?;
        part.add(factor, pivot)?;
        recipe.add(factor, pivot_recipe)?;
        part.gather();
        if part.terms.last().map(|last| last.0) == pivot.terms.last().map(|last| last.0) {
            return None;
        }
    }
    recipe.gather();
    Some((part, recipe))
}

/// Drops, again and again, each row that has a column to itself, since it can be in no dependence.
fn entangled(parts: Vec<(usize, Terms)>) -> Vec<(usize, Terms)> {
    // The sum of the users of a column names the last one, once the count is down to one.
    let mut users: FxHashMap<ExprId, (usize, usize)> = FxHashMap::default();
    for (index, (_, part)) in parts.iter().enumerate() {
        for &(column, _) in &part.terms {
            let (count, sum) = users.entry(column).or_default();
            (*count, *sum) = (*count + 1, *sum + index);
        }
    }
    let mut alone: Vec<usize> = users.values().filter(|(count, _)| *count == 1).map(|(_, sum)| *sum).collect();
    let mut kept = vec![true; parts.len()];
    while let Some(index) = alone.pop() {
        if !std::mem::take(&mut kept[index]) {
            continue;
        }
        for (column, _) in &parts[index].1.terms {
            let (count, sum) = users.entry(*column).or_default();
            (*count, *sum) = (*count - 1, *sum - index);
            alone.extend((*count == 1).then_some(*sum));
        }
    }
    parts.into_iter().zip(kept).filter(|(_, kept)| *kept).map(|(part, _)| part).collect()
}
