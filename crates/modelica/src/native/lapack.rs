//! The routines of LAPACK behind `solve`, `inv`, `det`, `LU` and the least squares of `Modelica.Math.Matrices`.
//! They take the sizes from the arrays, and ignore the arguments that only tell those.

use nalgebra::DMatrix;

use super::{Native, reals};
use crate::eval::Value;
use crate::fault::{Res, fault, mismatch, unsupported};

type Matrix = DMatrix<f64>;

pub fn find(name: &str) -> Option<(usize, Native)> {
    Some(match name {
        "dgetrf" => (6, |given, _| factor(given, 2, 4, 5)),
        "dgesv" => (8, |given, _| factor(given, 2, 4, 7).and_then(|_| substitute(given, 2, 4, 5))),
        "dgetrs" => (9, |given, _| match &**given[0].text()? {
            "N" => substitute(given, 3, 5, 6),
            _ => unsupported("`dgetrs` on a transpose"),
        }),
        "dgetri" => (7, |given, _| {
            let factors = matrix(&given[1])?;
            given[6] = first_zero(&factors);
            let inverse = solved(&factors, &given[3], Matrix::identity(factors.nrows(), factors.nrows()))?;
            put(&mut given[1], &inverse)
        }),
        "dgelsy" => (13, |given, _| least_squares(given)),
        "dgglse" => (13, |given, _| constrained_least_squares(given)),
        _ => return None,
    })
}

/// A vector is a column.
fn matrix(value: &Value) -> Res<Matrix> {
    match *value.dims() {
        [rows] => Ok(Matrix::from_vec(rows, 1, value.numbers()?)),
        [rows, columns] => Ok(Matrix::from_row_slice(rows, columns, &value.numbers()?)),
        _ => value.unexpected("a matrix"),
    }
}

/// Overwrites an array with a matrix of its size.
fn put(target: &mut Value, matrix: &Matrix) -> Res<Value> {
    *target = Value::array(target.dims(), reals(matrix.transpose().iter().copied()));
    Ok(Value::Unset)
}

/// What `info` says: the position of the first pivot that is zero, or 0.
fn first_zero(factors: &Matrix) -> Value {
    let zero = (0..factors.nrows().min(factors.ncols())).position(|at| factors[(at, at)] == 0.0);
    Value::integer(zero.map_or(0.0, |at| at as f64 + 1.0))
}

/// Gaussian elimination with partial pivoting. The numbers are the positions of the arguments.
fn factor(given: &mut [Value], array: usize, pivots: usize, info: usize) -> Res<Value> {
    let (mut a, mut exchanges) = (matrix(&given[array])?, Vec::new());
    for k in 0..a.nrows().min(a.ncols()) {
        let best = k + a.view_range(k.., k).icamax_full().0;
        exchanges.push(Value::integer(best as f64 + 1.0));
        a.swap_rows(k, best);
        let pivot = a[(k, k)];
        for row in (k + 1..a.nrows()).filter(|_| pivot != 0.0) {
            a[(row, k)] /= pivot;
            (k + 1..a.ncols()).for_each(|column| a[(row, column)] -= a[(row, k)] * a[(k, column)]);
        }
    }
    (given[pivots], given[info]) = (Value::vector(exchanges), first_zero(&a));
    put(&mut given[array], &a)
}

fn solved(factors: &Matrix, pivots: &Value, mut sides: Matrix) -> Res<Matrix> {
    let (size, pivots) = (sides.nrows(), pivots.numbers()?);
    if factors.shape() != (size, size)
        || pivots.len() != size
        || pivots.iter().any(|row| !(1.0..=size as f64).contains(row))
    {
        return mismatch("the factors, the pivots and the right side do not fit each other");
    }
    pivots.iter().enumerate().for_each(|(row, &other)| sides.swap_rows(row, other as usize - 1));
    if !(factors.solve_lower_triangular_with_diag_mut(&mut sides, 1.0)
        && factors.solve_upper_triangular_mut(&mut sides))
    {
        sides.fill(f64::NAN);
    }
    Ok(sides)
}

fn substitute(given: &mut [Value], factors: usize, pivots: usize, sides: usize) -> Res<Value> {
    let solution = solved(&matrix(&given[factors])?, &given[pivots], matrix(&given[sides])?)?;
    put(&mut given[sides], &solution)
}

/// The solution of least size, by singular values.
fn least_squares(given: &mut [Value]) -> Res<Value> {
    let (a, mut sides) = (matrix(&given[3])?, matrix(&given[5])?);
    let (rows, columns) = a.shape();
    if a.is_empty() || sides.nrows() < rows.max(columns) {
        return mismatch("the matrix and the right side do not fit each other");
    }
    let failed = || fault("not-finite", "this least-squares problem has no solution that could be found");
    // The decomposition panics on what is not a number.
    let finite = Some(a).filter(|a| a.norm().is_finite());
    let decomposed = finite.and_then(|a| a.try_svd(true, true, f64::EPSILON, 10_000)).ok_or_else(failed)?;
    let least = decomposed.singular_values.max() * given[8].number()?.max(0.0);
    let solution = decomposed.solve(&sides.rows(0, rows).into_owned(), least).map_err(|_| failed())?;
    sides.rows_mut(0, columns).copy_from(&solution);
    given[9] = Value::integer(decomposed.singular_values.iter().filter(|&&value| value > least).count() as f64);
    put(&mut given[5], &sides)
}

/// The least `|a·x - c|` with `b·x = d`, by Lagrange's multipliers.
fn constrained_least_squares(given: &mut [Value]) -> Res<Value> {
    let (a, b, c, d) = (matrix(&given[3])?, matrix(&given[5])?, matrix(&given[7])?, matrix(&given[8])?);
    let (unknowns, size) = (a.ncols(), a.ncols() + b.nrows());
    if (b.ncols(), c.shape(), d.shape(), given[9].dims()) != (unknowns, (a.nrows(), 1), (b.nrows(), 1), &[unknowns]) {
        return mismatch("the matrices and the right sides do not fit each other");
    }
    let (normal, projected) = (a.tr_mul(&a), a.tr_mul(&c));
    let system =
        Matrix::from_fn(size, size, |row, column| match (row.min(column), row.max(column).checked_sub(unknowns)) {
            (_, None) => normal[(row, column)],
            (unknown, Some(constraint)) => b.get((constraint, unknown)).copied().unwrap_or(0.0),
        });
    let solution = system.lu().solve(&Matrix::from_iterator(size, 1, projected.iter().chain(&d).copied()));
    given[12] = Value::integer(solution.is_none().into());
    solution.map_or(Ok(Value::Unset), |solution| put(&mut given[9], &solution.rows(0, unknowns).into_owned()))
}
