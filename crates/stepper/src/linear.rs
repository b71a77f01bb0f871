//! The linear solver that diffsol's implicit methods are given: a fixed elimination, or else one that pivots.

use std::cell::RefCell;

use backplane_linear::{Eliminated, Factors};
use diffsol_la::{LaError, LinearOp, LinearSolver};

use crate::Pattern;
use crate::algebra::{Entries, Single, Values};

/// Up to this many states, multiplying by the inverse is quicker than walking the lists of the factors.
const LARGEST_INVERTED: usize = 6;

#[derive(Default)]
pub struct Linear<'a> {
    pattern: &'a [(usize, usize)],
    matrix: Entries,
    fixed: Option<Eliminated<'a>>,
    /// Made when it is first needed.
    pivoting: Option<Factors>,
    /// Whether the last matrix needed that.
    has_pivoted: bool,
    work: RefCell<Vec<f64>>,
    /// By columns; empty for all but the smallest systems.
    inverse: Vec<f64>,
}

impl<'a> Linear<'a> {
    pub fn new(pattern: &'a Pattern) -> Self {
        let (fixed, work) = (pattern.elimination.as_ref().map(Eliminated::new), vec![0.0; pattern.diagonal.len()]);
        Self { pattern: &pattern.entries, fixed, work: RefCell::new(work), ..Self::default() }
    }

    fn substitute(&self, x: &mut [f64]) {
        match (&self.fixed, &self.pivoting) {
            (Some(fixed), _) if !self.has_pivoted => fixed.solve(x, &mut self.work.borrow_mut()),
            (_, Some(pivoting)) => pivoting.solve(x),
            _ => x.fill(f64::NAN),
        }
    }
}

impl LinearSolver<Entries> for Linear<'_> {
    /// A singular matrix gives solutions of NaN, so that the step is tried again, shorter.
    fn set_linearisation<C: LinearOp<V = Values, T = f64, M = Entries, C = Single>>(&mut self, op: &C) {
        op.matrix_inplace(&mut self.matrix);
        let (size, entries) = (op.nrows(), &self.matrix.values);
        self.has_pivoted = !self.fixed.as_mut().is_some_and(|fixed| fixed.factor(entries));
        if self.has_pivoted {
            self.pivoting.get_or_insert_with(|| Factors::new(size, self.pattern.to_vec())).factor(entries);
        }
        if size <= LARGEST_INVERTED {
            let mut inverse = std::mem::take(&mut self.inverse);
            inverse.clear();
            inverse.extend((0..size * size).map(|at| f64::from(at % (size + 1) == 0)));
            inverse.chunks_exact_mut(size).for_each(|column| self.substitute(column));
            self.inverse = inverse;
        }
    }

    /// The pattern was given to [`Linear::new`].
    fn set_sparsity<C: LinearOp<V = Values, T = f64, M = Entries, C = Single>>(&mut self, _: &C) {}

    #[inline]
    fn solve_in_place(&self, Values(x): &mut Values) -> Result<(), LaError> {
        if self.inverse.is_empty() {
            self.substitute(x);
            return Ok(());
        }
        let (mut sums, mut inverse) = ([0.0; LARGEST_INVERTED], self.inverse.iter());
        for &given in &*x {
            sums[..x.len()].iter_mut().zip(inverse.by_ref()).for_each(|(sum, entry)| *sum += entry * given);
        }
        x.iter_mut().zip(sums).for_each(|(x, sum)| *x = sum);
        Ok(())
    }

    fn solve_transpose_in_place(&self, _: &mut Values) -> Result<(), LaError> {
        Err(LaError::Other("only adjoints solve with the transpose".into()))
    }
}
