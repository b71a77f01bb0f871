//! Typed values, whose scalars are known numbers or expressions of the IR.

use std::sync::Arc;

use backplane_ir::{ExprId, Name};
use smallvec::SmallVec;

use super::term::FunctionId;
use crate::fault::{Res, fault, mismatch, unsupported};
use crate::native::Object;

/// More elements than this in one array are taken for a mistake.
const MOST_ELEMENTS: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ty {
    Real,
    Integer,
    Boolean,
    /// A position in [`Program::enumerations`](super::term::Program). Its values count from 1.
    Enumeration(u32),
    Clock,
}

impl Ty {
    pub fn is_numeric(self) -> bool {
        matches!(self, Ty::Real | Ty::Integer)
    }

    /// The type that can hold both.
    pub fn join(self, other: Ty) -> Res<Ty> {
        match (self, other) {
            _ if self == other => Ok(self),
            _ if self.is_numeric() && other.is_numeric() => Ok(Ty::Real),
            _ => mismatch(format!("{} does not go with {}", self.described(), other.described())),
        }
    }

    pub fn accepts(self, given: Ty) -> bool {
        self == given || (self, given) == (Ty::Real, Ty::Integer)
    }

    /// The value of a variable that has been given none.
    pub fn least(self) -> f64 {
        matches!(self, Ty::Enumeration(_)).into()
    }

    pub fn described(self) -> &'static str {
        match self {
            Ty::Real => "a Real",
            Ty::Integer => "an Integer",
            Ty::Boolean => "a Boolean",
            Ty::Enumeration(_) => "a value of an enumeration",
            Ty::Clock => "a Clock",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Num {
    Known(f64),
    Symbolic(ExprId),
}

impl Num {
    pub const FALSE: Num = Num::Known(0.0);
    pub const TRUE: Num = Num::Known(1.0);
}

#[derive(Clone, Debug, Default)]
pub enum Value {
    /// Of a variable of a function, before it has one.
    #[default]
    Unset,
    Scalar(Ty, Num),
    Text(Name),
    Array(Arc<Array>),
    Record(Arc<Record>),
    Function(Arc<Closure>),
    Object(Arc<Object>),
}

pub type Dims = SmallVec<[usize; 2]>;

/// The last subscript runs fastest. No item is an array.
#[derive(Clone, Debug)]
pub struct Array {
    pub dims: Dims,
    pub items: Vec<Value>,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub ty: Arc<RecordType>,
    pub fields: Vec<Value>,
}

#[derive(Debug)]
pub struct RecordType {
    pub name: Name,
    pub fields: Vec<Name>,
    /// For an operator record, a position in [`Program::operators`](super::term::Program).
    pub operators: Option<usize>,
}

/// A function, with some of its inputs given.
#[derive(Clone, Debug)]
pub struct Closure {
    pub function: FunctionId,
    pub bound: Vec<(Name, Value)>,
}

impl Record {
    pub fn position(&self, field: &str) -> Res<usize> {
        let found = self.ty.fields.iter().position(|name| **name == *field);
        found.ok_or_else(|| fault("unknown-name", format!("`{}` has no element `{field}`", self.ty.name)))
    }
}

impl Array {
    /// The number of elements that these dimensions make.
    pub fn count(dims: &[usize]) -> Res<usize> {
        let count = dims.iter().try_fold(1usize, |count, &size| count.checked_mul(size));
        let count = count.filter(|&count| count <= MOST_ELEMENTS && dims.iter().all(|&size| size <= MOST_ELEMENTS));
        count.ok_or_else(|| fault("limit", format!("an array may have at most {MOST_ELEMENTS} elements")))
    }
}

impl Value {
    pub fn real(value: f64) -> Self {
        Value::Scalar(Ty::Real, Num::Known(value))
    }

    pub fn integer(value: f64) -> Self {
        Value::Scalar(Ty::Integer, Num::Known(value))
    }

    pub fn boolean(value: bool) -> Self {
        Value::Scalar(Ty::Boolean, Num::Known(value.into()))
    }

    /// With no dimensions, the only item.
    pub fn array(dims: &[usize], mut items: Vec<Value>) -> Self {
        if dims.is_empty() {
            items.pop().unwrap_or_default()
        } else {
            Value::Array(Arc::new(Array { dims: dims.into(), items }))
        }
    }

    pub fn vector(items: Vec<Value>) -> Self {
        Self::array(&[items.len()], items)
    }

    /// An array of `outer` dimensions, whose parts may be arrays of one size.
    pub fn stack(outer: &[usize], parts: Vec<Value>) -> Res<Self> {
        let inner: Dims = parts.first().map_or(&[][..], Value::dims).into();
        if let Some(other) = parts.iter().find(|part| *part.dims() != *inner) {
            return mismatch(format!("one element is {}, and another {}", parts[0].described(), other.described()));
        }
        if inner.is_empty() {
            return Ok(Self::array(outer, parts));
        }
        let dims = [outer, &inner].concat();
        Array::count(&dims)?;
        Ok(Self::array(&dims, parts.iter().flat_map(Value::items).cloned().collect()))
    }

    pub fn filled(dims: &[usize], item: Value) -> Res<Self> {
        let dims = [dims, item.dims()].concat();
        Ok(Self::array(&dims, item.items().iter().cycle().take(Array::count(&dims)?).cloned().collect()))
    }

    pub fn dims(&self) -> &[usize] {
        if let Value::Array(array) = self { &array.dims } else { &[] }
    }

    /// The elements of an array; anything else is its own only item.
    pub fn items(&self) -> &[Value] {
        if let Value::Array(array) = self { &array.items } else { std::slice::from_ref(self) }
    }

    /// What is at `position` of the first dimension, counted from 0.
    pub fn row(&self, position: usize) -> Value {
        let inner = &self.dims()[1..];
        let length: usize = inner.iter().product();
        Self::array(inner, self.items()[position * length..][..length].to_vec())
    }

    pub fn map(&self, each: impl FnMut(&Value) -> Res<Value>) -> Res<Value> {
        Self::stack(self.dims(), self.items().iter().map(each).collect::<Res<_>>()?)
    }

    /// Replaces every scalar, however deep it lies.
    pub fn map_scalars(&self, each: &mut dyn FnMut(Ty, Num) -> Res<Num>) -> Res<Value> {
        let mut all = |values: &[Value]| values.iter().map(|value| value.map_scalars(each)).collect::<Res<Vec<_>>>();
        Ok(match self {
            Value::Array(array) => Self::array(&array.dims, all(&array.items)?),
            Value::Record(record) => {
                Value::Record(Arc::new(Record { ty: record.ty.clone(), fields: all(&record.fields)? }))
            }
            Value::Function(closure) => {
                let (names, values): (Vec<Name>, Vec<Value>) = closure.bound.iter().cloned().unzip();
                let bound = names.into_iter().zip(all(&values)?).collect();
                Value::Function(Arc::new(Closure { function: closure.function, bound }))
            }
            Value::Scalar(ty, number) => Value::Scalar(*ty, each(*ty, *number)?),
            _ => self.clone(),
        })
    }

    /// Visits the scalars in the order of [`map_scalars`](Self::map_scalars).
    pub fn each_scalar(&self, each: &mut dyn FnMut(Ty, Num)) {
        match self {
            Value::Scalar(ty, number) => each(*ty, *number),
            Value::Array(array) => array.items.iter().for_each(|item| item.each_scalar(each)),
            Value::Record(record) => record.fields.iter().for_each(|field| field.each_scalar(each)),
            Value::Function(closure) => closure.bound.iter().for_each(|(_, value)| value.each_scalar(each)),
            _ => {}
        }
    }

    pub fn scalars(&self) -> Vec<(Ty, Num)> {
        let mut scalars = Vec::new();
        self.each_scalar(&mut |ty, number| scalars.push((ty, number)));
        scalars
    }

    pub fn is_known(&self) -> bool {
        let mut known = true;
        self.each_scalar(&mut |_, number| known &= matches!(number, Num::Known(_)));
        known
    }

    /// Of an array of records, the array of that field.
    pub fn field(&self, name: &str) -> Res<Value> {
        match self {
            Value::Record(record) => Ok(record.fields[record.position(name)?].clone()),
            Value::Array(_) => self.map(|item| item.field(name)),
            _ => Err(fault("unknown-name", format!("{} has no element `{name}`", self.described()))),
        }
    }

    pub fn scalar(&self) -> Res<(Ty, Num)> {
        if let Value::Scalar(ty, number) = self { Ok((*ty, *number)) } else { self.unexpected("a scalar") }
    }

    /// The scalar, if a variable of type `wanted` could hold it.
    pub fn of_type(&self, wanted: Ty) -> Res<Num> {
        match self {
            Value::Scalar(ty, number) if wanted.accepts(*ty) => Ok(*number),
            _ => self.unexpected(wanted.described()),
        }
    }

    pub fn number(&self) -> Res<f64> {
        match self.scalar()?.1 {
            Num::Known(value) => Ok(value),
            Num::Symbolic(_) => unsupported("a value that is not known before the run, in this place,"),
        }
    }

    pub fn numbers(&self) -> Res<Vec<f64>> {
        self.items().iter().map(Value::number).collect()
    }

    pub fn text(&self) -> Res<&Name> {
        if let Value::Text(text) = self { Ok(text) } else { self.unexpected("a String") }
    }

    pub fn unexpected<T>(&self, wanted: &str) -> Res<T> {
        mismatch(format!("expected {wanted}, but found {}", self.described()))
    }

    pub fn described(&self) -> String {
        match self {
            Value::Unset => "nothing".into(),
            Value::Scalar(ty, _) => ty.described().into(),
            Value::Text(_) => "a String".into(),
            Value::Array(array) => format!("an array of size {:?}", &array.dims[..]),
            Value::Record(record) => format!("a `{}`", record.ty.name),
            Value::Function(_) => "a function".into(),
            Value::Object(_) => "an external object".into(),
        }
    }
}
