//! Gaussian elimination on the diagonal, in an order and on a pattern that are found once.
//!
//! The matrix `I - c·J` of an implicit step keeps its pattern and seldom needs pivoting, so factoring it again is one
//! pass over fixed lists. Where a pivot does cancel, the caller falls back on a solver that searches for pivots.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMat;
use faer::sparse::linalg::amd;

/// A pivot below this share of the terms that made it has lost too many digits.
const SMALLEST_PIVOT: f64 = 1e-7;
/// With more multiplications than this for each entry of the factors, dense blocks are the faster way.
const MOST_WORK: f64 = 30.0;
/// A system this small has too little to fill in to repay an ordering.
const LARGEST_UNORDERED: usize = 6;

fn symbolic(size: usize, pattern: &[(usize, usize)]) -> SymbolicSparseColMat<usize> {
    let mut starts = vec![0; size + 1];
    // No column is empty, for each has its diagonal.
    (1..).zip(pattern).for_each(|(end, entry)| starts[entry.1 + 1] = end);
    SymbolicSparseColMat::new_checked(size, size, starts, None, pattern.iter().map(|entry| entry.0).collect())
}

/// The pattern of the factors. It is symmetric, and numbered in the order of elimination.
pub struct Elimination {
    /// The state of each row.
    order: Vec<u32>,
    /// Where the entries of each row begin. Those of `L` stand at the same places in the transpose.
    starts: Vec<u32>,
    /// The columns right of the diagonal, ascending.
    columns: Vec<u32>,
    /// For each entry of the matrix, its place among the values.
    places: Vec<u32>,
}

impl Elimination {
    /// The pattern is by column and then row, with the whole diagonal. `None` if the factors would fill in too much.
    pub fn new(size: usize, pattern: &[(usize, usize)]) -> Option<Self> {
        let [mut order, mut rank]: [Vec<usize>; 2] = std::array::from_fn(|_| (0..size).collect());
        if size > LARGEST_UNORDERED {
            let mut memory = MemBuffer::try_new(amd::order_scratch::<usize>(size, pattern.len())).ok()?;
            let (matrix, stack) = (symbolic(size, pattern), MemStack::new(&mut memory));
            let work = amd::order(&mut order, &mut rank, matrix.as_ref(), amd::Control::default(), stack).ok()?;
            if work.n_mult_subs_lu > MOST_WORK * (2.0 * work.n_div + size as f64) {
                return None;
            }
        }
        let ranked = || pattern.iter().map(|&(row, column)| (rank[row], rank[column]));
        let mut right = vec![Vec::new(); size];
        ranked().filter(|(a, b)| a != b).for_each(|(a, b)| right[a.min(b)].push(a.max(b) as u32));
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for row in 0..size {
            let mut own = std::mem::take(&mut right[row]);
            own.sort_unstable();
            own.dedup();
            // Eliminating a row joins all that it reads, which the first of them passes on.
            own.split_first().into_iter().for_each(|(&first, rest)| right[first as usize].extend(rest));
            columns.extend(own);
            starts.push(u32::try_from(2 * columns.len() + size).ok().map(|_| columns.len() as u32)?);
        }
        let order = order.into_iter().map(|state| state as u32).collect();
        let mut this = Self { order, starts, columns, places: Vec::new() };
        let place = |(row, column): (usize, usize)| {
            let span = this.span(row.min(column));
            let at = span.start + this.columns[span].partition_point(|&other| (other as usize) < row.max(column));
            (if row == column { row } else { size + at + if row < column { 0 } else { this.columns.len() } }) as u32
        };
        this.places = ranked().map(place).collect();
        Some(this)
    }

    #[inline]
    fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }
}

/// `L D U` with unit triangles.
pub struct Eliminated<'a> {
    shape: &'a Elimination,
    /// The inverse of `D`, the rows of `U`, and the columns of `L`.
    values: Vec<f64>,
    /// The size of the terms of each pivot.
    sizes: Vec<f64>,
}

impl<'a> Eliminated<'a> {
    pub fn new(shape: &'a Elimination) -> Self {
        let size = shape.order.len();
        Self { shape, values: vec![0.0; size + 2 * shape.columns.len()], sizes: vec![0.0; size] }
    }

    /// From the entries in the order of the pattern. False if a pivot cancels.
    pub fn factor(&mut self, entries: &[f64]) -> bool {
        let shape = self.shape;
        self.values.fill(0.0);
        shape.places.iter().zip(entries).for_each(|(&place, &entry)| self.values[place as usize] = entry);
        let (diagonal, triangles) = self.values.split_at_mut(shape.order.len());
        let (upper, lower) = triangles.split_at_mut(shape.columns.len());
        self.sizes.iter_mut().zip(&*diagonal).for_each(|(size, pivot)| *size = 1.0 + pivot.abs());
        for row in 0..diagonal.len() {
            if !(diagonal[row].is_finite() && diagonal[row].abs() > SMALLEST_PIVOT * self.sizes[row]) {
                return false;
            }
            let (inverse, span) = (1.0 / diagonal[row], shape.span(row));
            diagonal[row] = inverse;
            for at in span.clone() {
                let (other, below, right) = (shape.columns[at] as usize, lower[at] * inverse, upper[at] * inverse);
                let term = below * upper[at];
                diagonal[other] -= term;
                self.sizes[other] += term.abs();
                let mut to = shape.starts[other] as usize;
                for from in at + 1..span.end {
                    while shape.columns[to] < shape.columns[from] {
                        to += 1;
                    }
                    upper[to] -= below * upper[from];
                    lower[to] -= right * lower[from];
                }
                (lower[at], upper[at]) = (below, right);
            }
        }
        true
    }

    /// Replaces `x` by the solution. `work` is as long as `x`.
    ///
    /// Along a chain each row waits for its neighbour, so that one value is passed on in a register.
    pub fn solve(&self, x: &mut [f64], work: &mut [f64]) {
        let Elimination { order, starts, columns, .. } = self.shape;
        let (diagonal, triangles) = self.values.split_at(order.len());
        let (upper, lower) = triangles.split_at(columns.len());
        let rows = || (0..order.len() as u32).zip(starts.array_windows().map(|&[a, b]| (a as usize, b as usize)));
        work.iter_mut().zip(order).for_each(|(to, &state)| *to = x[state as usize]);
        let mut carried = 0.0;
        for (row, (mut at, end)) in rows() {
            let value = work[row as usize] - std::mem::take(&mut carried);
            work[row as usize] = value * diagonal[row as usize];
            if at < end && columns[at] == row + 1 {
                (carried, at) = (lower[at] * value, at + 1);
            }
            while at < end {
                work[columns[at] as usize] -= lower[at] * value;
                at += 1;
            }
        }
        let mut last = 0.0;
        for (row, (start, mut at)) in rows().rev() {
            let mut value = work[row as usize];
            while at > start {
                at -= 1;
                if columns[at] == row + 1 {
                    value -= upper[at] * last;
                    break;
                }
                value -= upper[at] * work[columns[at] as usize];
            }
            (last, work[row as usize], x[order[row as usize] as usize]) = (value, value, value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solutions_satisfy_random_sparse_systems() {
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..200 {
            let size = random.usize(1..60);
            let mut pattern: Vec<(usize, usize)> = (0..size).map(|at| (at, at)).collect();
            pattern.extend((0..round % 4 * size).map(|_| (random.usize(..size), random.usize(..size))));
            pattern.sort_by_key(|&(row, column)| (column, row));
            pattern.dedup();
            let mut entry = |&(row, column): &(usize, usize)| random.f64() - if row == column { 4.0 } else { 0.5 };
            let entries: Vec<f64> = pattern.iter().map(&mut entry).collect();
            let shape = Elimination::new(size, &pattern).unwrap();
            let mut factors = Eliminated::new(&shape);
            assert!(factors.factor(&entries));
            let mut left: Vec<f64> = (0..size).map(|_| random.f64()).collect();
            let mut x = left.clone();
            factors.solve(&mut x, &mut vec![0.0; size]);
            pattern.iter().zip(&entries).for_each(|(&(row, column), entry)| left[row] -= entry * x[column]);
            assert!(left.iter().all(|residual| residual.abs() < 1e-13), "round {round}: {left:?}");
        }
    }

    #[test]
    fn a_pivot_that_cancels_is_refused() {
        let shape = Elimination::new(2, &[(0, 0), (1, 0), (0, 1), (1, 1)]).unwrap();
        let accepts = |entries: [f64; 4]| Eliminated::new(&shape).factor(&entries);
        assert!(accepts([1.0, 1e9, -1e-3, 1.0]), "a stiff spring");
        assert!(!accepts([0.0, 1.0, 1.0, 0.0]));
        assert!(!accepts([1e9, 1e9, 1e9, 1e9 + 1.0]));
    }
}
