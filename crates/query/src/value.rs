//! What a column holds, and the arithmetic of quantities. A part, port, wire, net or state is the text of its path.

use std::cmp::Ordering;
use std::fmt;

use backplane_ir::{Cmp, Dimension, IdVec, Name, id};
use rustc_hash::FxHashMap;

/// Numbers that differ by less than this share are equal, so that rounding decides no rule.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Text(Name),
    Bool(bool),
    Number(Quantity),
}

/// In SI. NaN is a value that only a run can find.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Quantity {
    bits: u64,
    /// `None` fits any.
    pub dimension: Option<Dimension>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    /// The distance between its operands.
    Abs,
}

/// Why two values do not go together.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Clash {
    Dimensions,
    Types,
    Unknown,
    NotFinite,
}

impl Quantity {
    pub fn si(self) -> f64 {
        f64::from_bits(self.bits)
    }

    /// The coherent SI unit; `None` for a pure number.
    pub fn unit(self) -> Option<String> {
        self.dimension.filter(|&dimension| dimension != Dimension::ONE).map(backplane_units::name)
    }

    fn common_dimension(self, other: Self) -> Result<Option<Dimension>, Clash> {
        let is_bare_zero = |x: Self| x.si() == 0.0 && x.dimension == Some(Dimension::ONE);
        match (self.dimension, other.dimension) {
            (a, b) if a == b || is_bare_zero(other) => Ok(a),
            (a, b) if a.is_none() || b.is_none() => Ok(None),
            (_, b) if is_bare_zero(self) => Ok(b),
            _ => Err(Clash::Dimensions),
        }
    }
}

impl Value {
    pub(crate) fn number(si: f64, dimension: Option<Dimension>) -> Self {
        Self::Number(Quantity { bits: (si + 0.0).to_bits(), dimension })
    }

    pub(crate) fn pure(number: f64) -> Self {
        Self::number(number, Some(Dimension::ONE))
    }

    pub(crate) fn text(text: impl Into<Name>) -> Self {
        Self::Text(text.into())
    }

    fn known(&self) -> Result<Quantity, Clash> {
        match self {
            Self::Number(quantity) if quantity.si().is_nan() => Err(Clash::Unknown),
            Self::Number(quantity) => Ok(*quantity),
            _ => Err(Clash::Types),
        }
    }

    pub(crate) fn apply(&self, operator: Operator, other: &Self) -> Result<Self, Clash> {
        let (a, b) = (self.known()?, other.known()?);
        let (x, y, both) = (a.si(), b.si(), a.dimension.zip(b.dimension));
        let (si, dimension) = match operator {
            Operator::Add => (x + y, a.common_dimension(b)?),
            Operator::Sub => (x - y, a.common_dimension(b)?),
            Operator::Min => (x.min(y), a.common_dimension(b)?),
            Operator::Max => (x.max(y), a.common_dimension(b)?),
            Operator::Abs => ((x - y).abs(), a.common_dimension(b)?),
            Operator::Mul => (x * y, both.map(|(a, b)| a * b)),
            Operator::Div => (x / y, both.map(|(a, b)| a / b)),
            Operator::Pow if b.dimension.is_some_and(|of| of != Dimension::ONE) => return Err(Clash::Dimensions),
            Operator::Pow => (x.powf(y), a.dimension.map(|of| of.pow(y).ok_or(Clash::Dimensions)).transpose()?),
        };
        if si.is_finite() { Ok(Self::number(si, dimension)) } else { Err(Clash::NotFinite) }
    }

    pub(crate) fn compare(&self, cmp: Cmp, other: &Self) -> Result<bool, Clash> {
        let order = match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Number(_), Self::Number(_)) => {
                let (a, b) = (self.known()?, other.known()?);
                a.common_dimension(b)?;
                let (x, y) = (a.si(), b.si());
                if (x - y).abs() <= TOLERANCE * x.abs().min(y.abs()) { Ordering::Equal } else { x.total_cmp(&y) }
            }
            _ if matches!(cmp, Cmp::Eq | Cmp::Ne) => return Ok((self == other) == (cmp == Cmp::Eq)),
            _ => return Err(Clash::Types),
        };
        Ok(match cmp {
            Cmp::Eq => order.is_eq(),
            Cmp::Ne => order.is_ne(),
            Cmp::Lt => order.is_lt(),
            Cmp::Le => order.is_le(),
            Cmp::Gt => order.is_gt(),
            Cmp::Ge => order.is_ge(),
        })
    }

    /// As a rule would write it.
    pub(crate) fn literal(&self) -> String {
        if let Self::Text(text) = self { format!("\"{text}\"") } else { self.to_string() }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Bool(value) => value.fmt(f),
            Self::Number(quantity) if quantity.si().is_nan() => f.write_str("unknown"),
            Self::Number(quantity) => {
                f.write_str(&backplane_ir::readable(quantity.si(), 13, 1e-4..1e15))?;
                quantity.unit().map_or(Ok(()), |unit| write!(f, " {unit}"))
            }
        }
    }
}

id!(
    /// Equal values have equal numbers, so joins see only integers.
    Cell
);

#[derive(Default)]
pub(crate) struct Values {
    pub all: IdVec<Cell, Value>,
    cells: FxHashMap<Value, Cell>,
}

impl Values {
    pub fn intern(&mut self, value: Value) -> Cell {
        *self.cells.entry(value).or_insert_with_key(|value| self.all.push(value.clone()))
    }
}
