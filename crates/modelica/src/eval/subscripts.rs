//! Reading and writing parts of arrays. A subscript that varies becomes a choice among all that it could be.

use std::sync::Arc;

use backplane_ir::{Cmp, Switch};

use super::{Array, Dims, Num, Symbols, Ty, Value};
use crate::fault::{Res, fault, mismatch};

/// An evaluated subscript. `None` is `:`.
pub type Index = Option<Value>;

/// What must be added to a subscript of this type to count from 1.
fn shift(ty: Ty) -> Res<f64> {
    match ty {
        Ty::Real | Ty::Clock => mismatch(format!("a subscript cannot be {}", ty.described())),
        _ => Ok((ty == Ty::Boolean).into()),
    }
}

fn position(subscript: &Value, size: usize) -> Res<usize> {
    let ordinal = subscript.number()? + shift(subscript.scalar()?.0)?;
    if !(1.0..=size as f64).contains(&ordinal) {
        return Err(fault("index-range", format!("the subscript is {ordinal}, but the size is {size}")));
    }
    Ok(ordinal as usize - 1)
}

/// The dimensions of what known subscripts select, and where its elements lie.
pub fn offsets(dims: &[usize], indices: &[Index]) -> Res<(Dims, Dims)> {
    if indices.len() > dims.len() {
        return mismatch(format!("there are {} subscripts for {} dimensions", indices.len(), dims.len()));
    }
    if let ([size], [Some(index @ Value::Scalar(..))]) = (dims, indices) {
        return Ok((Dims::new(), Dims::from_elem(position(index, *size)?, 1)));
    }
    let (mut kept, mut offsets) = (Dims::new(), Dims::from_elem(0, 1));
    for (axis, &size) in dims.iter().enumerate() {
        let positions: Dims = match indices.get(axis).and_then(Option::as_ref) {
            None => (0..size).collect(),
            Some(index) if index.dims().len() > 1 => return index.unexpected("a scalar or a vector as a subscript"),
            Some(index) => index.items().iter().map(|item| position(item, size)).collect::<Res<_>>()?,
        };
        if !matches!(indices.get(axis), Some(Some(Value::Scalar(..)))) {
            kept.push(positions.len());
        }
        Array::count(&[offsets.len(), positions.len()])?;
        offsets = offsets.iter().flat_map(|outer| positions.iter().map(move |inner| outer * size + inner)).collect();
    }
    Ok((kept, offsets))
}

/// A condition, and the subscripts under it.
type Case = (Num, Vec<Index>);

impl Symbols {
    /// If a scalar subscript varies: for each of its values, the condition that it has it, and the subscripts then.
    fn cases(&mut self, dims: &[usize], indices: &[Index]) -> Res<Option<Vec<Case>>> {
        for (axis, (index, &size)) in indices.iter().zip(dims).enumerate() {
            let Some(Value::Scalar(ty, number @ Num::Symbolic(_))) = *index else { continue };
            let shift = shift(ty)?;
            let case = |ordinal: usize| {
                let (value, mut indices) = (Num::Known(ordinal as f64 - shift), indices.to_vec());
                indices[axis] = Some(Value::Scalar(ty, value));
                (self.compare(Cmp::Eq, Switch::Literal, number, value), indices)
            };
            return Ok(Some((1..=size).map(case).collect()));
        }
        Ok(None)
    }

    pub fn index(&mut self, value: &Value, indices: &[Index]) -> Res<Value> {
        if indices.is_empty() {
            return Ok(value.clone());
        }
        if let Some(cases) = self.cases(value.dims(), indices)? {
            return cases.iter().rev().try_fold(Value::Unset, |rest, (condition, indices)| {
                let part = self.index(value, indices)?;
                self.choose(*condition, &part, &rest)
            });
        }
        let (dims, offsets) = offsets(value.dims(), indices)?;
        Ok(Value::array(&dims, offsets.iter().map(|&offset| value.items()[offset].clone()).collect()))
    }

    /// Writes below `target`: the subscripts of the first step, then the field and the subscripts of each other.
    pub fn store(&mut self, target: &mut Value, steps: &[(&str, Vec<Index>)], value: Value) -> Res<()> {
        let [(_, indices), rest @ ..] = steps else { return Ok(()) };
        if let Some(cases) = self.cases(target.dims(), indices)? {
            for (condition, indices) in cases {
                let (old, mut new) = (self.index(target, &indices)?, self.index(target, &indices)?);
                self.store(&mut new, &[&[("", Vec::new())], rest].concat(), value.clone())?;
                let part = self.choose(condition, &new, &old)?;
                self.store(target, &[("", indices)], part)?;
            }
            return Ok(());
        }
        if indices.is_empty() && (rest.is_empty() || target.dims().is_empty()) {
            return self.store_below(target, rest, value);
        }
        let (dims, offsets) = offsets(target.dims(), indices)?;
        if !value.dims().starts_with(&dims) || rest.is_empty() && value.dims().len() > dims.len() {
            return mismatch(format!("{} cannot be assigned to a part of size {:?}", value.described(), &dims[..]));
        }
        let Value::Array(array) = target else { return Ok(()) };
        let inner = &value.dims()[dims.len()..];
        let parts = value.items().chunks(inner.iter().product::<usize>().max(1));
        for (&offset, part) in offsets.iter().zip(parts) {
            self.store_below(&mut Arc::make_mut(array).items[offset], rest, Value::array(inner, part.to_vec()))?;
        }
        Ok(())
    }

    fn store_below(&mut self, target: &mut Value, steps: &[(&str, Vec<Index>)], value: Value) -> Res<()> {
        match (target, steps.first()) {
            (target, None) => *target = conform(target, value)?,
            (Value::Record(record), Some((field, _))) => {
                let position = record.position(field)?;
                self.store(&mut Arc::make_mut(record).fields[position], steps, value)?;
            }
            (other, Some(_)) => return other.unexpected("a record"),
        }
        Ok(())
    }
}

/// `value` as the new value of a variable that now has `old`. An array without elements may change its size.
fn conform(old: &Value, value: Value) -> Res<Value> {
    match (old, &value) {
        (Value::Scalar(ty, _), _) => Ok(Value::Scalar(*ty, value.of_type(*ty)?)),
        (Value::Array(a), Value::Array(b))
            if a.dims.len() == b.dims.len() && (a.dims == b.dims || a.items.is_empty()) =>
        {
            match (a.items.first(), b.items.first()) {
                (Some(Value::Scalar(wanted, _)), Some(Value::Scalar(given, _))) if wanted == given => Ok(value),
                (Some(first), _) => value.map(|item| conform(first, item.clone())),
                (None, _) => Ok(value),
            }
        }
        (Value::Unset, _) | (Value::Record(_), Value::Record(_)) | (Value::Text(_), Value::Text(_)) => Ok(value),
        (Value::Object(_), Value::Object(_)) => Ok(value),
        _ => value.unexpected(&old.described()),
    }
}
