//! LU with pivoting: dense by nalgebra when small, sparse by faer when large.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{Argsort, Pair, SparseColMat, SymbolicSparseColMat};
use nalgebra::{DMatrix, DVector, DVectorViewMut, Dyn, LU};

const LARGEST_DENSE: usize = 40;
const LARGEST_LEAST_SQUARES: usize = 400;
/// A smaller pivot of the equilibrated matrix is rounding error.
const SMALLEST_PIVOT: f64 = 4e-15;

pub struct Factors {
    /// The row and the column of each entry.
    pattern: Vec<(usize, usize)>,
    /// The entries, with rows and columns scaled so that the largest of each is about 1.
    scaled: Vec<f64>,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
    sparse: Option<Box<Sparse>>,
    state: State,
}

struct Sparse {
    structure: SymbolicSparseColMat<usize>,
    order: Argsort<usize>,
    symbolic: SymbolicLu<usize>,
}

enum State {
    Singular,
    Scalar(f64),
    Dense(LU<f64, Dyn, Dyn>),
    Sparse(Box<Lu<usize, f64>>),
    PseudoInverse(DMatrix<f64>),
}

/// A power of two, so that scaling by it is exact, near `1 / size`.
fn scale_for(size: f64) -> f64 {
    if size.is_normal() { 1.0 / f64::from_bits(size.to_bits() & 0x7ff0_0000_0000_0000) } else { 1.0 }
}

impl Factors {
    pub fn new(size: usize, pattern: Vec<(usize, usize)>) -> Self {
        let analyse = || {
            faer::set_global_parallelism(faer::Par::Seq);
            let pairs: Vec<_> = pattern.iter().map(|&(row, column)| Pair::new(row, column)).collect();
            let (structure, order) = SymbolicSparseColMat::try_new_from_indices(size, size, &pairs).ok()?;
            let symbolic = SymbolicLu::try_new(structure.as_ref()).ok()?;
            Some(Box::new(Sparse { structure, order, symbolic }))
        };
        let sparse = if size > LARGEST_DENSE { analyse() } else { None };
        let (row_scales, column_scales) = (vec![1.0; size], vec![1.0; size]);
        Self { pattern, scaled: Vec::new(), row_scales, column_scales, sparse, state: State::Singular }
    }

    /// Factors the matrix with these entries, in the order of the pattern. False if it is singular or not finite.
    pub fn factor(&mut self, entries: &[f64]) -> bool {
        self.state = match (entries, self.row_scales.len()) {
            _ if !entries.iter().all(|entry| entry.is_finite()) => {
                self.scaled.clear();
                State::Singular
            }
            (&[entry], 1) if entry != 0.0 => State::Scalar(entry),
            _ => {
                self.equilibrate(entries);
                self.decompose().unwrap_or(State::Singular)
            }
        };
        !matches!(self.state, State::Singular)
    }

    /// After a failed [`factor`](Self::factor), lets [`solve`](Self::solve) give the least-squares solution of least size.
    pub fn fall_back_on_least_squares(&mut self) -> bool {
        if self.row_scales.len() > LARGEST_LEAST_SQUARES || self.scaled.len() != self.pattern.len() {
            return false;
        }
        let inverse =
            self.dense().try_svd(true, true, f64::EPSILON, 10_000).and_then(|svd| svd.pseudo_inverse(1e-12).ok());
        inverse.map(|inverse| self.state = State::PseudoInverse(inverse)).is_some()
    }

    fn equilibrate(&mut self, entries: &[f64]) {
        self.scaled.clear();
        self.scaled.extend(entries);
        for (scales, by_row) in [(&mut self.row_scales, true), (&mut self.column_scales, false)] {
            let line = |&(row, column): &(usize, usize)| if by_row { row } else { column };
            scales.fill(0.0);
            for (at, entry) in self.pattern.iter().map(line).zip(&self.scaled) {
                scales[at] = scales[at].max(entry.abs());
            }
            scales.iter_mut().for_each(|scale| *scale = scale_for(*scale));
            self.pattern.iter().map(line).zip(&mut self.scaled).for_each(|(at, entry)| *entry *= scales[at]);
        }
    }

    fn dense(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.row_scales.len(), self.row_scales.len());
        self.pattern.iter().zip(&self.scaled).for_each(|(&at, entry)| matrix[at] += entry);
        matrix
    }

    fn decompose(&self) -> Option<State> {
        let Some(sparse) = &self.sparse else {
            let lu = self.dense().lu();
            let sound = (0..self.row_scales.len()).all(|at| lu.lu_internal()[(at, at)].abs() > SMALLEST_PIVOT);
            return sound.then_some(State::Dense(lu));
        };
        let matrix = SparseColMat::new_from_argsort(sparse.structure.clone(), &sparse.order, &self.scaled).ok()?;
        let lu = Lu::try_new_with_symbolic(sparse.symbolic.clone(), matrix.as_ref()).ok()?;
        // The pivots are not to be seen, so one solution shows how large the inverse is.
        let mut probe = faer::Mat::from_fn(self.row_scales.len(), 1, |row, _| 1.0 + (row % 7) as f64 / 7.0);
        lu.solve_in_place(&mut probe);
        let sound = probe.col_as_slice(0).iter().all(|x| x.abs() < 1.0 / SMALLEST_PIVOT);
        sound.then(|| State::Sparse(Box::new(lu)))
    }

    /// Replaces a right-hand side by the solution; by NaN if there are no factors.
    pub fn solve(&self, x: &mut [f64]) {
        let (size, scale) = (x.len(), |x: &mut [f64], by: &[f64]| x.iter_mut().zip(by).for_each(|(x, by)| *x *= by));
        if let State::Scalar(entry) = self.state {
            return x[0] /= entry;
        }
        scale(x, &self.row_scales);
        match &self.state {
            State::Dense(lu) => _ = lu.solve_mut(&mut DVectorViewMut::from_slice(x, size)),
            State::Sparse(lu) => lu.solve_in_place(faer::MatMut::from_column_major_slice_mut(x, size, 1)),
            State::PseudoInverse(inverse) => {
                let solution = inverse * DVector::from_column_slice(x);
                x.copy_from_slice(solution.as_slice());
            }
            State::Singular | State::Scalar(_) => x.fill(f64::NAN),
        }
        scale(x, &self.column_scales);
    }
}
