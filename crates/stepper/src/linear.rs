//! The linear solver that diffsol's implicit methods are given: a fixed elimination, or else one of its own.

use std::cell::RefCell;

use diffsol::{LaError, LaLinearOp};
use diffsol_la::LinearSolver;

use crate::Pattern;
use crate::elimination::Factors;
use crate::storage::Storage;

/// Up to this many states, multiplying by the inverse is quicker than walking the lists of the factors.
const LARGEST_INVERTED: usize = 6;

pub struct Linear<'a, M: Storage> {
    fixed: Option<Fixed<'a, M>>,
    /// Made when it is first needed.
    pivoting: Option<M::Pivoting>,
}

struct Fixed<'a, M> {
    pattern: &'a [(usize, usize)],
    matrix: M,
    factors: Factors<'a>,
    /// Whether the last matrix was factored here.
    serves: bool,
    work: RefCell<Vec<f64>>,
    /// By rows; empty for all but the smallest systems.
    inverse: Vec<f64>,
}

impl<M: Storage> Fixed<'_, M> {
    fn factor(&mut self) -> bool {
        let work = self.work.get_mut();
        self.serves = self.factors.factor(self.matrix.entries(self.pattern));
        for (at, row) in self.inverse.chunks_exact_mut(work.len()).enumerate() {
            row.fill(0.0);
            row[at] = 1.0;
            self.factors.solve(row, work, true);
        }
        self.serves
    }

    #[inline]
    fn solve(&self, x: &mut [f64], transposed: bool) {
        if self.inverse.is_empty() || transposed {
            return self.factors.solve(x, &mut self.work.borrow_mut(), transposed);
        }
        let (mut given, mut inverse) = ([0.0; LARGEST_INVERTED], self.inverse.iter());
        given.iter_mut().zip(&*x).for_each(|(given, x)| *given = *x);
        let given = &given[..x.len()];
        x.iter_mut().for_each(|x| *x = given.iter().zip(inverse.by_ref()).map(|(given, entry)| given * entry).sum());
    }
}

impl<M: Storage> Default for Linear<'_, M> {
    fn default() -> Self {
        Self { fixed: None, pivoting: None }
    }
}

impl<'a, M: Storage> Linear<'a, M> {
    pub fn new(pattern: &'a Pattern) -> Self {
        let (size, entries) = (pattern.size, &pattern.entries[..]);
        let fixed = pattern.elimination.as_ref().map(|shape| Fixed {
            pattern: entries,
            matrix: M::new_from_sparsity(size, size, M::sparsity_of(size, entries), M::C::default()),
            factors: Factors::new(shape),
            serves: false,
            work: RefCell::new(vec![0.0; size]),
            inverse: vec![0.0; if size <= LARGEST_INVERTED { size * size } else { 0 }],
        });
        Self { fixed, pivoting: None }
    }

    #[inline]
    fn apply(&self, x: &mut M::V, transposed: bool) -> Result<(), LaError> {
        match (&self.fixed, &self.pivoting) {
            (Some(fixed), _) if fixed.serves => {
                fixed.solve(M::slice_mut(x), transposed);
                Ok(())
            }
            (_, Some(pivoting)) if transposed => pivoting.solve_transpose_in_place(x),
            (_, Some(pivoting)) => pivoting.solve_in_place(x),
            (_, None) => Err(LaError::Other("no matrix has been factored".into())),
        }
    }
}

impl<M: Storage> LinearSolver<M> for Linear<'_, M> {
    fn set_linearisation<C: LaLinearOp<V = M::V, T = f64, M = M, C = M::C>>(&mut self, op: &C) {
        if let Some(fixed) = &mut self.fixed {
            op.matrix_inplace(&mut fixed.matrix);
            if fixed.factor() {
                return;
            }
        }
        let prepare = || {
            let mut pivoting = M::Pivoting::default();
            pivoting.set_sparsity(op);
            pivoting
        };
        self.pivoting.get_or_insert_with(prepare).set_linearisation(op);
    }

    /// The pattern was given to [`Linear::new`].
    fn set_sparsity<C: LaLinearOp<V = M::V, T = f64, M = M, C = M::C>>(&mut self, _: &C) {
        self.pivoting = None;
    }

    fn solve_in_place(&self, x: &mut M::V) -> Result<(), LaError> {
        self.apply(x, false)
    }

    fn solve_transpose_in_place(&self, x: &mut M::V) -> Result<(), LaError> {
        self.apply(x, true)
    }
}
