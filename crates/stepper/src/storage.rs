//! diffsol's two kinds of matrix, seen as slices: dense nalgebra for small systems, sparse faer for large ones.

use diffsol::{FaerSparseLU, FaerSparseMat, Matrix, MatrixCommon, NalgebraLU, NalgebraMat, Vector, VectorCommon};
use diffsol_la::LinearSolver;
use faer::sparse::SymbolicSparseColMat;

pub trait Storage: Matrix<T = f64> {
    type Pivoting: LinearSolver<Self>;

    fn slice(vector: &Self::V) -> &[f64];
    fn slice_mut(vector: &mut Self::V) -> &mut [f64];
    fn sparsity_of(size: usize, pattern: &[(usize, usize)]) -> Option<Self::Sparsity>;
    /// Sets the entries of `pattern` to what `fill` writes.
    fn fill_entries(&mut self, pattern: &[(usize, usize)], fill: impl FnOnce(&mut [f64]));
    fn entries(&self, pattern: &[(usize, usize)]) -> impl Iterator<Item = f64>;
}

pub fn symbolic(size: usize, pattern: &[(usize, usize)]) -> SymbolicSparseColMat<usize> {
    let mut starts = vec![0; size + 1];
    // No column is empty, for each has its diagonal.
    (1..).zip(pattern).for_each(|(end, entry)| starts[entry.1 + 1] = end);
    SymbolicSparseColMat::new_checked(size, size, starts, None, pattern.iter().map(|entry| entry.0).collect())
}

pub type Dense = NalgebraMat<f64>;
pub type Sparse = FaerSparseMat<f64>;

impl Storage for Dense {
    type Pivoting = NalgebraLU<f64>;

    fn slice(vector: &Self::V) -> &[f64] {
        vector.inner().as_slice()
    }

    fn slice_mut(vector: &mut Self::V) -> &mut [f64] {
        vector.inner_mut().as_mut_slice()
    }

    fn sparsity_of(_: usize, _: &[(usize, usize)]) -> Option<Self::Sparsity> {
        None
    }

    fn fill_entries(&mut self, pattern: &[(usize, usize)], fill: impl FnOnce(&mut [f64])) {
        let mut entries = vec![0.0; pattern.len()];
        fill(&mut entries);
        pattern.iter().zip(entries).for_each(|(&at, entry)| self.inner_mut()[at] = entry);
    }

    fn entries(&self, pattern: &[(usize, usize)]) -> impl Iterator<Item = f64> {
        pattern.iter().map(|&at| self.inner()[at])
    }
}

impl Storage for Sparse {
    type Pivoting = FaerSparseLU<f64>;

    fn slice(vector: &Self::V) -> &[f64] {
        vector.inner().col_as_slice(0)
    }

    fn slice_mut(vector: &mut Self::V) -> &mut [f64] {
        vector.inner_mut().col_as_slice_mut(0)
    }

    fn sparsity_of(size: usize, pattern: &[(usize, usize)]) -> Option<Self::Sparsity> {
        Some(symbolic(size, pattern))
    }

    fn fill_entries(&mut self, _: &[(usize, usize)], fill: impl FnOnce(&mut [f64])) {
        fill(self.inner_mut()[0].val_mut());
    }

    fn entries(&self, _: &[(usize, usize)]) -> impl Iterator<Item = f64> {
        self.inner()[0].val().iter().copied()
    }
}
