//! A method's few tall columns, and the entries of a Jacobian.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};
use std::sync::Arc;

use diffsol_la::{Dense, DenseMatrix, DenseRef, LaError, Matrix, MatrixCommon, Scale};

use super::{Indices, Single, Values, unused};

/// The stages of a method, or its differences, one after another.
#[derive(Clone, Debug)]
pub struct Columns {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

/// A square matrix in the order of a pattern; or a diagonal one, if it has no `diagonal` to say where that lies.
#[derive(Clone, Debug, Default)]
pub struct Entries {
    pub rows: usize,
    pub values: Vec<f64>,
    pub diagonal: Option<Arc<[usize]>>,
}

macro_rules! common {
    ($matrix:ty, $columns:ident) => {
        impl MatrixCommon for $matrix {
            type V = Values;
            type T = f64;
            type C = Single;
            type Inner = Vec<f64>;
            fn nrows(&self) -> usize {
                self.rows
            }
            fn ncols(&self) -> usize {
                self.$columns
            }
            fn inner(&self) -> &Vec<f64> {
                &self.values
            }
        }
        common!(scaling $matrix, $matrix);
        common!(scaling &$matrix, $matrix);
    };
    (scaling $receiver:ty, $matrix:ty) => {
        impl Mul<Scale<f64>> for $receiver {
            type Output = $matrix;
            unused! { fn mul(self, _: Scale<f64>) -> $matrix; }
        }
    };
    () => {
        type Sparsity = Dense<Self>;
        type SparsityRef<'a> = DenseRef<'a, Self>;
        fn sparsity(&self) -> Option<DenseRef<'_, Self>> {
            None
        }
        fn context(&self) -> &Single {
            &Single
        }
        fn inner_mut(&mut self) -> &mut Vec<f64> {
            &mut self.values
        }
        fn copy_from(&mut self, other: &Self) {
            self.clone_from(other);
        }
        fn new_from_sparsity(rows: usize, columns: usize, _: Option<Dense<Self>>, _: Single) -> Self {
            Self::zeros(rows, columns, Single)
        }
        unused! {
            fn partition_indices_by_zero_diagonal(&self) -> (Indices, Indices);
            fn gemv(&self, _: f64, _: &Values, _: f64, _: &mut Values);
            fn set_column(&mut self, _: usize, _: &Values);
            fn add_column_to_vector(&self, _: usize, _: &mut Values);
            fn add_columns_to_batched_vector(&self, _: &mut Values);
            fn set_data_with_indices(&mut self, _: &Indices, _: &Indices, _: &Values);
            fn gather(&mut self, _: &Self, _: &Indices);
            fn try_from_triplets(_: usize, _: usize, _: Vec<(usize, usize)>, _: Vec<f64>, _: Single) -> Result<Self, LaError>;
        }
        #[expect(refining_impl_trait, reason = "a body that never returns has no type to hide")]
        fn triplet_iter(&self) -> (std::iter::Empty<(usize, usize)>, std::iter::Empty<f64>) {
            unreachable!("no plain ODE calls for `triplet_iter`")
        }
    };
}
common!(Columns, columns);
common!(Entries, rows);

impl Matrix for Entries {
    common!();

    fn zeros(rows: usize, _: usize, _: Single) -> Self {
        Self { rows, ..Self::default() }
    }

    fn from_diagonal(diagonal: &Values) -> Self {
        Self { rows: diagonal.0.len(), values: diagonal.0.clone(), diagonal: None }
    }

    /// For `I - c·J`: `x` is diagonal.
    fn scale_add_and_assign(&mut self, x: &Self, beta: f64, y: &Self) {
        self.values.clear();
        self.values.extend(y.values.iter().map(|value| beta * value));
        let places = y.diagonal.iter().flat_map(|places| places.iter());
        places.zip(&x.values).for_each(|(&at, value)| self.values[at] += value);
    }
}

impl Matrix for Columns {
    common!();

    fn zeros(rows: usize, columns: usize, _: Single) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns] }
    }

    unused! {
        fn from_diagonal(_: &Values) -> Self;
        fn scale_add_and_assign(&mut self, _: &Self, _: f64, _: &Self);
    }
}

impl Add<&Self> for Columns {
    type Output = Self;
    unused! { fn add(self, _: &Self) -> Self; }
}

impl Sub<&Self> for Columns {
    type Output = Self;
    unused! { fn sub(self, _: &Self) -> Self; }
}

impl AddAssign<&Self> for Columns {
    unused! { fn add_assign(&mut self, _: &Self); }
}

impl SubAssign<&Self> for Columns {
    unused! { fn sub_assign(&mut self, _: &Self); }
}

/// Calls a method with the number of columns as a constant, so that it makes one pass over the rows.
macro_rules! with_count {
    ($count:expr, $this:ident.$method:ident $arguments:tt) => {
        with_count!($count, $this.$method $arguments, 0 1 2 3 4 5 6 7 8)
    };
    ($count:expr, $this:ident.$method:ident $arguments:tt, $($n:literal)*) => {
        match $count {
            $($n => $this.$method::<$n> $arguments,)*
            _ => unreachable!("diffsol combines at most eight columns"),
        }
    };
}

impl Columns {
    #[inline(always)]
    fn first_mut<const N: usize>(&mut self) -> [&mut [f64]; N] {
        let (rows, mut rest) = (self.rows, self.values.as_mut_slice());
        from_fn(|_| rest.split_off_mut(..rows).expect("there are as many columns"))
    }

    fn combine<const N: usize>(&self, start: usize, alpha: f64, weights: &[f64], beta: f64, to: &mut [f64]) {
        let (rows, weights) = (to.len(), from_fn::<_, N, _>(|column| alpha * weights[column]));
        let columns: [&[f64]; N] = from_fn(|column| &self.values[(start + column) * rows..][..rows]);
        let sum = |row: usize| (0..N).fold(-0.0, |sum, column| sum + weights[column] * columns[column][row]);
        if beta == 0.0 {
            (0..rows).for_each(|row| to[row] = sum(row));
        } else {
            (0..rows).for_each(|row| to[row] = beta * to[row] + sum(row));
        }
    }

    fn transform<const N: usize>(&mut self, by: &[f64]) {
        let (rows, by) = (self.rows, from_fn::<[f64; N], N, _>(|to| from_fn(|from| by[to * N + from])));
        let mut columns = self.first_mut::<N>().map(|column| &mut column[..rows]);
        for row in 0..rows {
            let old: [f64; N] = from_fn(|from| columns[from][row]);
            for (column, by) in columns.iter_mut().zip(&by) {
                column[row] = old.iter().zip(by).map(|(old, by)| old * by).sum();
            }
        }
    }

    /// The last column becomes the correction less the one before, and each other takes on its right neighbour.
    fn accumulate<const N: usize>(&mut self, correction: &[f64]) {
        let mut columns = self.first_mut::<N>().map(|column| &mut column[..correction.len()]);
        let [earlier @ .., top, last] = &mut columns[..] else { return };
        for (row, &correction) in correction.iter().enumerate() {
            last[row] = correction - top[row];
            top[row] += last[row];
            earlier.iter_mut().rev().fold(top[row], |carried, column| {
                column[row] += carried;
                column[row]
            });
        }
    }
}

impl DenseMatrix for Columns {
    fn update_backward_diff(&mut self, order: usize, correction: &Values) {
        with_count!(order + 3, self.accumulate(&correction.0));
    }

    fn mul_cols_by(&mut self, count: usize, by: &[f64]) {
        with_count!(count, self.transform(by));
    }

    #[inline]
    fn gemv_cols(&self, start: usize, end: usize, alpha: f64, weights: &[f64], beta: f64, to: &mut Values) {
        with_count!(end - start, self.combine(start, alpha, weights, beta, &mut to.0));
    }

    #[inline]
    fn column(&self, column: usize) -> Values<&[f64]> {
        Values(&self.values[column * self.rows..][..self.rows])
    }

    #[inline]
    fn column_mut(&mut self, column: usize) -> Values<&mut [f64]> {
        Values(&mut self.values[column * self.rows..][..self.rows])
    }

    unused! {
        fn set_index(&mut self, _: usize, _: usize, _: f64);
        fn set_index_batch(&mut self, _: usize, _: usize, _: usize, _: f64);
        fn get_index(&self, _: usize, _: usize) -> f64;
        fn resize_cols(&mut self, _: usize);
        fn from_vec(_: usize, _: usize, _: Vec<f64>, _: Single) -> Self;
    }
}

#[cfg(test)]
mod tests {
    use diffsol_la::{NalgebraContext, NalgebraMat, NalgebraVec, Vector, VectorView};

    use super::*;

    #[test]
    fn the_columns_agree_with_those_of_diffsol() {
        let (mut random, context) = (fastrand::Rng::with_seed(5), NalgebraContext::default());
        let mut draw = |count: usize| -> Vec<f64> { (0..count).map(|_| random.f64() - 0.5).collect() };
        for (rows, order) in [1, 2, 7, 33].into_iter().flat_map(|rows| (1..=5).map(move |order| (rows, order))) {
            let (values, by, start) = (draw(8 * rows), draw((order + 1) * (order + 1)), draw(rows));
            let mut theirs = NalgebraMat::from_vec(rows, 8, values.clone(), context);
            let mut ours = Columns { rows, columns: 8, values };
            let (mut their_sum, mut our_sum) = (NalgebraVec::from_vec(start.clone(), context), Values(start));
            theirs.update_backward_diff(order, &their_sum);
            ours.update_backward_diff(order, &our_sum);
            theirs.mul_cols_by(order + 1, &by);
            ours.mul_cols_by(order + 1, &by);
            theirs.gemv_cols(1, order + 1, 0.7, &by, 0.3, &mut their_sum);
            ours.gemv_cols(1, order + 1, 0.7, &by, 0.3, &mut our_sum);
            let (their_floor, our_floor) = (NalgebraVec::from_element(rows, 0.1, context), Values(vec![0.1; rows]));
            for column in 0..8 {
                let expected = theirs.column(column).squared_norm(&their_sum, &their_floor, 2.0);
                let found = ours.column(column).squared_norm(&our_sum, &our_floor, 2.0);
                assert!((found - expected).abs() <= 1e-12 * expected, "{rows} rows, order {order}, column {column}");
            }
        }
    }
}
