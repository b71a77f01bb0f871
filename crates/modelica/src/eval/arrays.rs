//! The functions that only rearrange the elements of arrays.

use super::{Array, Dims, Ty, Value};
use crate::fault::{Res, mismatch};

/// With one type for all elements.
pub fn unified(value: Value) -> Res<Value> {
    let Some(first) = value.items().first() else { return Ok(value) };
    let (mut joined, mut mixed) = (None::<Ty>, false);
    for item in value.items() {
        match (first, item) {
            (Value::Scalar(one, _), Value::Scalar(ty, _)) => {
                (joined, mixed) = (Some(joined.unwrap_or(*one).join(*ty)?), mixed || one != ty);
            }
            _ if std::mem::discriminant(first) == std::mem::discriminant(item) => {}
            _ => return mismatch(format!("one element is {}, and another {}", first.described(), item.described())),
        }
    }
    if mixed { value.map(|item| Ok(Value::Scalar(Ty::Real, item.scalar()?.1))) } else { Ok(value) }
}

/// With dimensions of size 1 added, up to `rank`.
pub fn promote(value: &Value, rank: usize) -> Value {
    let mut dims: Dims = value.dims().into();
    dims.resize(rank.max(dims.len()), 1);
    Value::array(&dims, value.items().to_vec())
}

/// Joins arrays along `axis`, counted from 0.
pub fn concatenate(axis: usize, parts: &[Value]) -> Res<Value> {
    let Some(first) = parts.first().filter(|first| axis < first.dims().len()) else {
        return mismatch(format!("there is no dimension {} to join along", axis + 1));
    };
    let mut dims: Dims = first.dims().into();
    let fits = |part: &&Value| {
        part.dims().len() == dims.len() && (0..dims.len()).all(|k| k == axis || part.dims()[k] == dims[k])
    };
    if let Some(other) = parts.iter().find(|part| !fits(part)) {
        return mismatch(format!("{} cannot be joined with {}", first.described(), other.described()));
    }
    dims[axis] = parts.iter().map(|part| part.dims()[axis]).sum();
    let mut items = Vec::with_capacity(Array::count(&dims)?);
    for outer in 0..dims[..axis].iter().product() {
        for part in parts {
            let length: usize = part.dims()[axis..].iter().product();
            items.extend_from_slice(&part.items()[outer * length..][..length]);
        }
    }
    unified(Value::array(&dims, items))
}

/// `[a, b; c, d]`
pub fn matrix(rows: &[Vec<Value>]) -> Res<Value> {
    let rank = rows.iter().flatten().map(|part| part.dims().len()).fold(2, usize::max);
    let row = |parts: &Vec<Value>| concatenate(1, &parts.iter().map(|part| promote(part, rank)).collect::<Vec<_>>());
    concatenate(0, &rows.iter().map(row).collect::<Res<Vec<_>>>()?)
}

pub fn tabulate(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Res<Value>) -> Res<Value> {
    let items = (0..Array::count(&[rows, columns])?).map(|at| entry(at / columns, at % columns));
    Value::stack(&[rows, columns], items.collect::<Res<_>>()?)
}

pub fn identity(size: usize) -> Res<Value> {
    tabulate(size, size, |row, column| Ok(Value::integer((row == column).into())))
}

pub fn diagonal(vector: &Value) -> Res<Value> {
    let &[size] = vector.dims() else { return vector.unexpected("a vector") };
    let entry = |row: usize, column| Ok(if row == column { vector.items()[row].clone() } else { Value::integer(0.0) });
    unified(tabulate(size, size, entry)?)
}

pub fn transpose(value: &Value) -> Res<Value> {
    let &[rows, columns, ref inner @ ..] = value.dims() else { return value.unexpected("a matrix") };
    let length: usize = inner.iter().product();
    let part = |at: usize| &value.items()[(at % rows * columns + at / rows) * length..][..length];
    Ok(Value::array(&[&[columns, rows], inner].concat(), (0..rows * columns).flat_map(part).cloned().collect()))
}

/// The upper triangle, mirrored.
pub fn symmetric(value: &Value) -> Res<Value> {
    match *value.dims() {
        [n, m] if n == m => tabulate(n, n, |i, j| Ok(value.items()[i.min(j) * n + i.max(j)].clone())),
        _ => value.unexpected("a square matrix"),
    }
}

/// `scalar`, `vector` and `matrix`, by their rank.
pub fn reshape(value: &Value, rank: usize) -> Res<Value> {
    let promoted = promote(value, 2);
    let dims = promoted.dims();
    match rank {
        0 if value.items().len() == 1 => Ok(value.items()[0].clone()),
        1 if dims.iter().filter(|&&size| size > 1).count() <= 1 => Ok(Value::vector(value.items().to_vec())),
        2 if dims[2..].iter().all(|&size| size == 1) => Ok(Value::array(&dims[..2], value.items().to_vec())),
        _ => mismatch(format!("{} has too many dimensions above 1", value.described())),
    }
}
