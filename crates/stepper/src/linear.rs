//! The linear solver that diffsol's implicit methods are given: a fixed elimination, or else one of its own.

use std::cell::RefCell;

use diffsol::{LaError, LaLinearOp};
use diffsol_la::LinearSolver;

use crate::Pattern;
use crate::elimination::Factors;
use crate::storage::Storage;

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
        });
        Self { fixed, pivoting: None }
    }

    fn apply(&self, x: &mut M::V, transposed: bool) -> Result<(), LaError> {
        match (&self.fixed, &self.pivoting) {
            (Some(fixed), _) if fixed.serves => {
                fixed.factors.solve(M::slice_mut(x), &mut fixed.work.borrow_mut(), transposed);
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
            fixed.serves = fixed.factors.factor(fixed.matrix.entries(fixed.pattern));
            if fixed.serves {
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
