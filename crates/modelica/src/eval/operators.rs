//! The arithmetic, logical and relational operators on scalars, arrays and operator records.

use backplane_ir::{Binary, Unary};

use super::term::{Element, FunctionId, Term};
use super::{Machine, Num, Ty, Value};
use crate::fault::{Res, fault, mismatch};
use crate::syntax::ast::{Arithmetic, Operator};

const LONGEST_TEXT: usize = 10_000_000;

const ADD: Operator = Operator::Plain(Arithmetic::Add);
pub const MULTIPLY: Operator = Operator::Plain(Arithmetic::Mul);

fn undefined<T>(op: Operator, a: &Value, b: &Value) -> Res<T> {
    mismatch(format!("`{}` is not defined for {} and {}", op.symbol(), a.described(), b.described()))
}

/// The table of operators of a record, or of the records in an array.
fn table(value: &Value) -> Option<usize> {
    if let Some(Value::Record(record)) = value.items().first() { record.ty.operators } else { None }
}

impl Machine<'_> {
    pub(super) fn eval_binary(&mut self, op: Operator, a: &Term, b: &Term) -> Res<Value> {
        let a = self.eval(a)?;
        match (op, &a) {
            (Operator::And, Value::Scalar(Ty::Boolean, Num::FALSE)) => Ok(a),
            (Operator::Or, Value::Scalar(Ty::Boolean, Num::TRUE)) => Ok(a),
            _ => self.eval(b).and_then(|b| self.binary(op, &a, &b)),
        }
    }

    pub(super) fn negate(&mut self, value: &Value) -> Res<Value> {
        match value {
            Value::Scalar(ty, number) if ty.is_numeric() => {
                Ok(Value::Scalar(*ty, self.symbols().unary(Unary::Neg, *number)))
            }
            Value::Array(_) => value.map(|item| self.negate(item)),
            _ => self.overloaded("-", std::slice::from_ref(value))?.map_or_else(|| value.unexpected("a number"), Ok),
        }
    }

    pub(super) fn not(&mut self, value: &Value) -> Res<Value> {
        match value {
            Value::Scalar(Ty::Boolean, number) => Ok(Value::Scalar(Ty::Boolean, self.symbols().not(*number))),
            Value::Array(_) => value.map(|item| self.not(item)),
            _ => self.overloaded("not", std::slice::from_ref(value))?.map_or_else(|| value.unexpected("a Boolean"), Ok),
        }
    }

    pub(super) fn binary(&mut self, op: Operator, a: &Value, b: &Value) -> Res<Value> {
        use Arithmetic::*;
        if let (Value::Scalar(first, x), Value::Scalar(second, y)) = (a, b) {
            return self.scalar_binary(op, (*first, *x), (*second, *y)).map_or_else(|| undefined(op, a, b), Ok);
        }
        if table(a).or(table(b)).is_some()
            && let Some(result) = self.overloaded(op.symbol(), &[a.clone(), b.clone()])?
        {
            return Ok(result);
        }
        let inner = if let Operator::Elementwise(op) = op { Operator::Plain(op) } else { op };
        match (op, a.dims(), b.dims()) {
            (_, [], []) => match (inner, a, b) {
                (ADD, Value::Text(x), Value::Text(y)) if x.len() + y.len() > LONGEST_TEXT => {
                    Err(fault("limit", format!("a String may have at most {LONGEST_TEXT} bytes")))
                }
                (ADD, Value::Text(x), Value::Text(y)) => Ok(Value::Text(format!("{x}{y}").into())),
                (Operator::Compare(op), Value::Text(x), Value::Text(y)) => Ok(Value::boolean(op.holds(x, y))),
                _ if inner != op => self.binary(inner, a, b),
                _ => undefined(op, a, b),
            },
            (Operator::Elementwise(_) | MULTIPLY, [], _) => b.map(|item| self.binary(inner, a, item)),
            (Operator::Elementwise(_) | Operator::Plain(Mul | Div), _, []) => a.map(|item| self.binary(inner, item, b)),
            (Operator::Elementwise(_) | Operator::Plain(Add | Sub) | Operator::And | Operator::Or, x, y) if x == y => {
                let items = a.items().iter().zip(b.items()).map(|(a, b)| self.binary(inner, a, b));
                Ok(Value::array(x, items.collect::<Res<_>>()?))
            }
            (MULTIPLY, [.., x], [y, ..]) if x == y && a.dims().len().max(b.dims().len()) <= 2 => self.product(a, b),
            (Operator::Plain(Pow), &[n, m], []) if n == m && b.of_type(Ty::Integer).is_ok() => {
                let exponent = self.size_from(b)?;
                self.spend(exponent)?;
                (0..exponent).try_fold(super::arrays::identity(n)?, |power, _| self.product(&power, a))
            }
            _ => undefined(op, a, b),
        }
    }

    fn scalar_binary(&mut self, op: Operator, (first, a): (Ty, Num), (second, b): (Ty, Num)) -> Option<Value> {
        let (ty, switch) = (first.join(second).ok()?, self.context.switch);
        let symbols = self.symbols();
        Some(match op {
            Operator::Plain(op) | Operator::Elementwise(op) if ty.is_numeric() => {
                let ty = if matches!(op, Arithmetic::Div | Arithmetic::Pow) { Ty::Real } else { ty };
                let op = [Binary::Add, Binary::Sub, Binary::Mul, Binary::Div, Binary::Pow][op as usize];
                Value::Scalar(ty, symbols.binary(op, a, b))
            }
            Operator::Compare(op) if ty != Ty::Clock => Value::Scalar(Ty::Boolean, symbols.compare(op, switch, a, b)),
            Operator::And if ty == Ty::Boolean => Value::Scalar(ty, symbols.and(a, b)),
            Operator::Or if ty == Ty::Boolean => Value::Scalar(ty, symbols.or(a, b)),
            _ => return None,
        })
    }

    /// Of vectors and matrices.
    fn product(&mut self, a: &Value, b: &Value) -> Res<Value> {
        let (left, right, shared) = (&a.dims()[..a.dims().len() - 1], &b.dims()[1..], b.dims()[0]);
        let (rows, columns): (usize, usize) = (left.iter().product(), right.iter().product());
        let count = super::Array::count(&[rows, columns])?;
        self.spend_on_elements(count.saturating_mul(shared))?;
        let mut items = Vec::with_capacity(count);
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
            let term = |k| self.binary(MULTIPLY, &a.items()[row * shared + k], &b.items()[k * columns + column]);
            let terms = (0..shared).map(term).collect::<Res<Vec<_>>>()?;
            items.push(self.sum(&terms)?);
        }
        Ok(Value::array(&[left, right].concat(), items))
    }

    pub(super) fn sum(&mut self, terms: &[Value]) -> Res<Value> {
        Ok(self.fold(terms, &|this, a, b| this.binary(ADD, a, b))?.unwrap_or(Value::integer(0.0)))
    }

    /// Joins values in a tree of logarithmic depth. `None` if there are none.
    pub(super) fn fold(
        &mut self,
        values: &[Value],
        join: &dyn Fn(&mut Self, &Value, &Value) -> Res<Value>,
    ) -> Res<Option<Value>> {
        if values.len() <= 1 {
            return Ok(values.first().cloned());
        }
        let (left, right) = values.split_at(if values.len() <= 8 { values.len() - 1 } else { values.len() / 2 });
        let halves = self.fold(left, join)?.zip(self.fold(right, join)?);
        halves.map(|(left, right)| join(self, &left, &right)).transpose()
    }

    /// Applies the function that an operator record has for `symbol`. An operand may be made by a constructor first.
    pub(super) fn overloaded(&mut self, symbol: &str, operands: &[Value]) -> Res<Option<Value>> {
        for table in operands.iter().filter_map(table) {
            if let Some(result) = self.apply_overload(table, symbol, operands, &[])? {
                return Ok(Some(result));
            }
        }
        let (Some(table), [a, b]) = (operands.iter().find_map(table), operands) else { return Ok(None) };
        let made = match (a, b) {
            (Value::Record(_), Value::Scalar(..)) => 1,
            (Value::Scalar(..), Value::Record(_)) => 0,
            _ => return Ok(None),
        };
        let Some(record) = self.apply_overload(table, "constructor", &operands[made..=made], &[])? else {
            return Ok(None);
        };
        let mut operands = operands.to_vec();
        operands[made] = record;
        self.apply_overload(table, symbol, &operands, &[])
    }

    pub(super) fn apply_overload(
        &mut self,
        table: usize,
        symbol: &str,
        positional: &[Value],
        named: &[(backplane_ir::Name, Value)],
    ) -> Res<Option<Value>> {
        let program = self.symbols().program.clone();
        for (_, id) in program.operators[table].iter().filter(|(name, _)| **name == *symbol) {
            if self.accepts(*id, positional, named)? {
                return Ok(self.call(*id, positional.to_vec(), named.to_vec())?.into_iter().next());
            }
        }
        Ok(None)
    }

    fn accepts(&mut self, id: FunctionId, positional: &[Value], named: &[(backplane_ir::Name, Value)]) -> Res<bool> {
        let function = self.function(id)?;
        let Ok(given) = function.assign(positional.to_vec(), named.to_vec()) else { return Ok(false) };
        Ok(function.inputs.iter().all(|&slot| {
            let (input, value) = (&function.variables[slot], &given[slot]);
            let fits = match (&input.element, value.items().first()) {
                (_, Some(Value::Unset)) => return input.default.is_some(),
                (Element::Scalar(wanted), Some(Value::Scalar(ty, _))) => wanted.accepts(*ty),
                (Element::Record(..), Some(Value::Record(_))) | (Element::Text, Some(Value::Text(_))) | (_, None) => {
                    true
                }
                _ => false,
            };
            fits && input.dims.len() == value.dims().len()
        }))
    }
}
