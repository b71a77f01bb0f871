//! Tables of one variable as expressions, for an export.

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Switch, Unary};

use super::{Curves, LookUp, Object, Query, SAME_TIME};
use crate::native::curve::{self, Extrapolation, Located};

impl LookUp {
    /// `None` for a surface, and for a table that fails outside its range.
    pub(super) fn as_expression(&self, exprs: &mut Exprs, at: &[ExprId]) -> Option<ExprId> {
        let Object::Curves(curves) = &*self.table else { return None };
        match self.query {
            _ if curves.kind.1 == Extrapolation::Refused => None,
            Query::NextEvent => Some(curves.written_next_event(exprs, at[0])),
            Query::Timed(column) => Some(curves.written_timed(exprs, column, at[0], at[1], self.orders[0])),
            Query::Column(column) => Some(curves.written_value(exprs, column, [at[0]; 2], self.orders[0])),
            Query::Surface => None,
        }
    }
}

fn with(exprs: &mut Exprs, op: Binary, a: ExprId, b: f64) -> ExprId {
    let b = exprs.number(b);
    exprs.binary(op, a, b)
}

/// The piece whose position is the number of `bounds` that `key` has reached, as a balanced tree.
fn choose(exprs: &mut Exprs, key: ExprId, bounds: &[f64], pieces: &[ExprId]) -> ExprId {
    let middle = bounds.len() / 2;
    let Some(&bound) = bounds.get(middle) else { return pieces[0] };
    let before = choose(exprs, key, &bounds[..middle], &pieces[..=middle]);
    let (after, bound) = (choose(exprs, key, &bounds[middle + 1..], &pieces[middle + 1..]), exprs.number(bound));
    let is_before = exprs.compare(Cmp::Lt, Switch::Literal, key, bound);
    exprs.select(is_before, before, after)
}

impl Curves {
    /// `time`, moved by so many margins.
    fn nudged(&self, exprs: &mut Exprs, time: ExprId, margins: f64) -> ExprId {
        let size = exprs.unary(Unary::Abs, time);
        let size = with(exprs, Binary::Max, size, self.shift.abs().max(1e-100));
        let margin = with(exprs, Binary::Mul, size, margins * SAME_TIME);
        exprs.add(time, margin)
    }

    /// The length of the whole periods before `x`.
    fn whole_periods(&self, exprs: &mut Exprs, x: ExprId) -> ExprId {
        let (first, period) = (self.xs[0], self.xs[self.xs.len() - 1] - self.xs[0]);
        if self.kind.1 != Extrapolation::Periodic || period <= 0.0 {
            return ExprId::ZERO;
        }
        let way = with(exprs, Binary::Sub, x, first);
        let count = with(exprs, Binary::Div, way, period);
        let count = exprs.floor(Switch::Literal, count);
        with(exprs, Binary::Mul, count, period)
    }

    fn written_value(&self, exprs: &mut Exprs, column: usize, at: [ExprId; 2], order: u8) -> ExprId {
        let periods = self.whole_periods(exprs, at[1]);
        let ([x, side], (ys, slopes)) = (at.map(|at| exprs.sub(at, periods)), &self.columns[column]);
        let piece = |passed: usize| {
            let index = passed.saturating_sub(1);
            let at = Located { index, distance: 0.0, outside: passed == 0 || passed == self.xs.len() };
            let distance = with(exprs, Binary::Sub, x, self.xs[index]);
            (0..4u8).rev().fold(ExprId::ZERO, |sum, power| {
                let derivative = curve::value(&self.xs, (ys, slopes), at, self.kind, order + power);
                let higher = exprs.mul(sum, distance);
                with(exprs, Binary::Add, higher, derivative / [1.0, 1.0, 2.0, 6.0][usize::from(power)])
            })
        };
        let pieces: Vec<ExprId> = (0..=self.xs.len()).map(piece).collect();
        choose(exprs, side, &self.xs, &pieces)
    }

    fn written_timed(&self, exprs: &mut Exprs, column: usize, time: ExprId, next: ExprId, order: u8) -> ExprId {
        let (after, before) = (self.nudged(exprs, time, 2.0), self.nudged(exprs, next, -1.0));
        let side = exprs.binary(Binary::Min, after, before);
        let shifted = [time, side].map(|at| with(exprs, Binary::Sub, at, self.shift));
        let value = self.written_value(exprs, column, shifted, order);
        choose(exprs, side, &[self.start], &[ExprId::ZERO, value])
    }

    fn written_next_event(&self, exprs: &mut Exprs, time: ExprId) -> ExprId {
        let after = self.nudged(exprs, time, 2.0);
        let shifted = with(exprs, Binary::Sub, after, self.shift);
        let periods = self.whole_periods(exprs, shifted);
        let (base, within) = (with(exprs, Binary::Add, periods, self.shift), exprs.sub(shifted, periods));
        let mut pieces: Vec<ExprId> = self.events.iter().map(|&event| with(exprs, Binary::Add, base, event)).collect();
        pieces.push(exprs.number(f64::MAX));
        let (next, start) = (choose(exprs, within, &self.events, &pieces), exprs.number(self.start));
        choose(exprs, after, &[self.start], &[start, next])
    }
}
