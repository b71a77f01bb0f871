//! `dot`, in equations, in expressions and as the target of an assignment.
//!
//! `dot(x, 2) == f`  becomes  `x' = x1`, `x1' = f`, and `dot(x, y, 1) == f`  becomes  `x' = f * y'`.

use backplane_ir::{ExprId, Span};

use super::*;
use crate::program::Base;
use crate::syntax::ast::{Expr, ExprKind};

const MOST_ORDER: f64 = 16.0;

/// One equation of a mode.
#[derive(Clone, Copy)]
pub struct Flow {
    pub cell: CellId,
    /// The rate, or the value itself if the order is 0.
    pub value: ExprId,
    /// As written.
    pub order: usize,
    /// The condition under which it holds within its mode.
    pub path: ExprId,
    pub span: Span,
}

impl<'p> Machine<'p> {
    fn cells_of(&mut self, e: &'p Expr) -> Ran<OneOf<CellId>> {
        if !matches!(e.kind, ExprKind::Name(..) | ExprKind::Index(..)) {
            return refuse("type-mismatch", "only a variable has a derivative", e.span);
        }
        let found = self.access(e, &mut |machine, cell| match machine.read(cell) {
            shared @ Value::Shared(_) => Ok(shared),
            _ => Ok(Value::Shared(vec![(ExprId::TRUE, cell)])),
        })?;
        let is_fit = |cell: &Cell| cell.lasts && cell.ty.scalar() == Some(Base::Real);
        match found {
            Value::Shared(cells) if cells.iter().all(|&(_, cell)| is_fit(&self.cells[cell])) => Ok(cells),
            _ => refuse("type-mismatch", "only a real field can follow an equation", e.span),
        }
    }

    fn order(&mut self, arguments: &'p [Expr]) -> Ran<usize> {
        let e = &arguments[arguments.len() - 1];
        match self.number(e).map(|order| self.exprs.literal(order))? {
            Some(order) if order.fract() == 0.0 && (0.0..=MOST_ORDER).contains(&order) => Ok(order as usize),
            _ => refuse("type-mismatch", format!("an order is a fixed whole number from 0 to {MOST_ORDER}"), e.span),
        }
    }

    /// The cell that holds a derivative as a state.
    fn lower_derivative(&mut self, cell: CellId, order: usize, span: Span) -> CellId {
        let known = self.derivatives.get(&(cell, order)).copied().or((order == 0).then_some(cell));
        known.unwrap_or_else(|| {
            let new =
                self.cells.push(Cell { value: Value::Scalar(ExprId::ZERO), ty: Ty::of(Base::Real), span, lasts: true });
            self.derivatives.insert((cell, order), new);
            new
        })
    }

    /// The target of `dot(x, n) = …`.
    pub fn assigned_derivative(&mut self, e: &'p Expr) -> Ran<OneOf<CellId>> {
        let arguments = e.call_of("dot").unwrap_or(std::slice::from_ref(e));
        let (cells, order) = (self.cells_of(&arguments[0])?, self.order(arguments)?);
        Ok(cells.into_iter().map(|(test, cell)| (test, self.lower_derivative(cell, order, e.span))).collect())
    }

    fn rate_of(&mut self, e: &'p Expr, order: usize, span: Span) -> Ran<ExprId> {
        let cells = self.cells_of(e)?;
        let found = self.for_one(&cells, ("index-range", "this names no variable", span), &mut |machine, cell| {
            let held = machine.derivatives.get(&(cell, order)).copied().or((order == 0).then_some(cell));
            Ok(Value::Scalar(match (held, machine.orders.get(&cell)) {
                (Some(held), _) => return Ok(machine.held(held)),
                (None, Some(&given)) if given == order => {
                    let top = machine.lower_derivative(cell, order - 1, span);
                    machine.variables.get(&top).map_or(ExprId::ZERO, |ids| machine.exprs.der(ids[0], 1))
                }
                (None, None) if !machine.network.inputs.contains(&cell) => ExprId::ZERO,
                _ => return refuse("unsupported", "no equation gives this derivative", span),
            }))
        })?;
        self.scalar(found, span)
    }

    pub fn derivative(&mut self, arguments: &'p [Expr], span: Span) -> Ran<ExprId> {
        let order = self.order(arguments)?;
        let rate = self.rate_of(&arguments[0], order, span)?;
        match arguments {
            [_, _] => Ok(rate),
            _ if order > 1 => refuse("unsupported", "only a first derivative by another variable can be read", span),
            _ if order == 0 => Ok(rate),
            _ => self.rate_of(&arguments[1], 1, span).map(|by| self.exprs.div(rate, by)),
        }
    }

    pub fn equation(&mut self, left: &'p Expr, right: &'p Expr, span: Span) -> Ran<()> {
        if !matches!(self.phase, Phase::Flowing(..)) {
            return refuse("misplaced-block", "`Continuous` is run by the flow, and cannot be called here", span);
        }
        let (target, order, pace) = match left.call_of("dot") {
            Some(all @ [target, by, _]) => (target, self.order(all)?, self.rate_of(by, 1, span)?),
            Some(all) => (&all[0], self.order(all)?, ExprId::ONE),
            None => (left, 0, ExprId::ONE),
        };
        let highest = self.number(right)?;
        for (test, variable) in self.cells_of(target)? {
            if *self.orders.entry(variable).or_insert(order) != order {
                return refuse(
                    "unsupported",
                    "another equation gives this variable a derivative of another order",
                    span,
                );
            }
            let path = self.exprs.and(self.path, test);
            for level in 0..order.max(1) {
                let cell = self.lower_derivative(variable, level, span);
                let next = (level + 1 < order).then(|| self.lower_derivative(variable, level + 1, span));
                let rate = next.map_or(highest, |next| self.scalar_in(next));
                let value = if order == 0 { rate } else { self.exprs.mul(rate, pace) };
                self.flows.push(Flow { cell, value, order, path, span });
            }
        }
        Ok(())
    }
}
