//! Products, norms and inverses. A matrix is a vector of rows, and `trans` of a vector is a matrix of one column.

use backplane_ir::{Binary, Span, Unary};

use super::arithmetic::{check_size, number};
use super::{World, mismatch};
use crate::Fallible;
use crate::syntax::ast::Function;
use crate::value::{Number, Value};

type Rows = Vec<Vec<Number>>;

fn numbers(value: &Value, span: Span) -> Fallible<Vec<Number>> {
    let Value::Vector(items) = value else { return Err(mismatch(span, "a vector", value)) };
    items.iter().map(|item| number(item, span)).collect()
}

fn is_matrix(value: &Value) -> bool {
    matches!(value, Value::Vector(items) if matches!(items.first(), Some(Value::Vector(_))))
}

/// A vector is one row.
fn rows(value: &Value, span: Span) -> Fallible<Rows> {
    let (Value::Vector(items), true) = (value, is_matrix(value)) else { return Ok(vec![numbers(value, span)?]) };
    let rows: Rows = items.iter().map(|row| numbers(row, span)).collect::<Fallible<_>>()?;
    match rows.iter().position(|row| row.len() != rows[0].len()) {
        Some(at) => Err(mismatch(span, &format!("a row of {}", rows[0].len()), &items[at])),
        None => Ok(rows),
    }
}

fn transposed(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}

fn vector(numbers: impl IntoIterator<Item = Number>) -> Value {
    Value::Vector(numbers.into_iter().map(Value::Number).collect())
}

fn matrix(rows: Rows) -> Value {
    Value::Vector(rows.into_iter().map(vector).collect())
}

impl World {
    fn dot(&mut self, a: &[Number], b: &[Number], span: Span) -> Fallible<Number> {
        if a.len() != b.len() {
            return Err(mismatch(span, &format!("a vector of {}", a.len()), &vector(b.iter().copied())));
        }
        let terms: Vec<Number> = a.iter().zip(b).map(|(&a, &b)| self.binary(Binary::Mul, a, b)).collect();
        Ok(Number::total(&terms, &mut self.exprs))
    }

    pub(super) fn product(&mut self, function: Function, a: &Value, b: &Value, span: Span) -> Fallible<Value> {
        match (function, a, b) {
            (Function::Dot, ..) => self.dot(&numbers(a, span)?, &numbers(b, span)?, span).map(Value::Number),
            (Function::Cross, ..) => {
                let (left, right) = (numbers(a, span)?, numbers(b, span)?);
                if (left.len(), right.len()) != (3, 3) {
                    return Err(mismatch(span, "a vector of 3", if left.len() == 3 { b } else { a }));
                }
                Ok(vector([(1, 2), (2, 0), (0, 1)].map(|(i, j)| self.minor([left[i], left[j]], [right[i], right[j]]))))
            }
            (_, Value::Vector(_), Value::Vector(_)) => {
                if !is_matrix(a) && !is_matrix(b) {
                    return Err(mismatch(span, "a number or a matrix", b)
                        .hint("`.*`, `dot` and `cross` multiply vectors")
                        .into());
                }
                let columns = if is_matrix(b) { transposed(&rows(b, span)?) } else { rows(b, span)? };
                check_size(rows(a, span)?.len() * columns.len(), span)?;
                let row = |row: &Vec<Number>| columns.iter().map(|column| self.dot(row, column, span)).collect();
                let product: Rows = rows(a, span)?.iter().map(row).collect::<Fallible<_>>()?;
                Ok(if is_matrix(a) && is_matrix(b) { matrix(product) } else { vector(product.concat()) })
            }
            _ => self.each(Binary::Mul, a, b, span),
        }
    }

    fn minor(&mut self, [a, b]: [Number; 2], [c, d]: [Number; 2]) -> Number {
        let (plus, minus) = (self.binary(Binary::Mul, a, d), self.binary(Binary::Mul, b, c));
        self.binary(Binary::Sub, plus, minus)
    }

    pub(super) fn of_matrix(&mut self, function: Function, value: &Value, span: Span) -> Fallible<Value> {
        let rows = rows(value, span)?;
        Ok(match function {
            Function::Norm => {
                let all = rows.concat();
                Value::Number(self.dot(&all, &all, span)?.unary(Unary::Sqrt, &mut self.exprs))
            }
            Function::Transpose if rows[0].len() == 1 && rows.len() > 1 => vector(rows.concat()),
            Function::Transpose => matrix(transposed(&rows)),
            _ if rows.len() != rows[0].len() => return Err(mismatch(span, "a square matrix", value)),
            Function::Determinant => Value::Number(self.invert(rows, span).0),
            _ => matrix(self.invert(rows, span).1),
        })
    }

    /// The determinant and the inverse, by Gauss-Jordan elimination. A row takes over as the pivot once it is several
    /// times larger, which is a relation like any other: the formulas hold for as long as the pivots do.
    fn invert(&mut self, mut rows: Rows, span: Span) -> (Number, Rows) {
        let (size, mut determinant) = (rows.len(), Number::from(1.0));
        for (at, row) in rows.iter_mut().enumerate() {
            row.extend((0..size).map(|column| Number::from(f64::from(column == at))));
        }
        for at in 0..size {
            for other in at + 1..size {
                let rival = rows[other][at].unary(Unary::Abs, &mut self.exprs);
                let margin =
                    rows[at][at].unary(Unary::Abs, &mut self.exprs).binary(Binary::Mul, 8.0.into(), &mut self.exprs);
                if self.relate(backplane_ir::Cmp::Gt, rival, margin, span) {
                    rows.swap(at, other);
                    determinant = determinant.unary(Unary::Neg, &mut self.exprs);
                }
            }
            let pivot = rows[at][at];
            if determinant.now != 0.0 {
                determinant = self.binary(Binary::Mul, determinant, pivot);
            }
            let scaled: Vec<Number> = rows[at].iter().map(|&entry| self.binary(Binary::Div, entry, pivot)).collect();
            for row in &mut rows {
                let factor = row[at];
                for (entry, &by) in row.iter_mut().zip(&scaled) {
                    *entry = self.minor([*entry, factor], [by, 1.0.into()]);
                }
            }
            rows[at] = scaled;
        }
        (determinant, rows.into_iter().map(|row| row[size..].to_vec()).collect())
    }
}
