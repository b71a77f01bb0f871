//! Time derivatives, partial derivatives, and equations that are not solved for a field.
//!
//! These see through a field that is assigned a formula, such as a Lagrangian, down to the fields with derivatives.

use backplane_ir::{Diagnostic, ExprId, Memo, Node, Span, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::World;
use super::arithmetic::number;
use crate::Fallible;
use crate::store::{Place, Rule, Stored};
use crate::syntax::ast::Expr;
use crate::value::{Number, Value};

/// How many definitions may stand on each other.
const MOST_LAYERS: usize = 1_000;

impl World {
    pub(super) fn rate(&mut self, of: &Expr) -> Fallible<Value> {
        let value = self.formulas_of(of)?;
        self.map(&value, of.span, &mut |world, x| {
            let (e, mut rates) = (world.expand(x, of.span)?, FxHashMap::default());
            for cell in world.cells_in(e) {
                rates.insert(cell, world.rate_of(cell, of.span)?);
            }
            let rate = world.exprs.derivative(e, &mut Memo::default(), &mut |exprs, leaf| match exprs.node(leaf) {
                Node::Var(cell, _) => rates[&cell],
                node => {
                    if node == Node::Time {
                        ExprId::ONE
                    } else {
                        ExprId::ZERO
                    }
                }
            });
            Ok(world.number_of(rate))
        })
    }

    fn rate_of(&mut self, cell: VarId, span: Span) -> Fallible<ExprId> {
        if let Some(higher) = self.neighbour(cell, true) {
            return Ok(self.exprs.var(higher));
        }
        if self.neighbour(cell, false).is_none() && !self.store.cells[cell].is_input {
            return Ok(ExprId::ZERO);
        }
        let name = self.store.place_name(&self.program, &self.store.place_of(cell));
        let error =
            Diagnostic::error("unknown-name", format!("this needs the derivative of `{name}`, which is not declared"));
        Err(error.label(span, "").into())
    }

    pub(super) fn partial(&mut self, of: &Expr, by: &Expr) -> Fallible<Value> {
        let (value, variable) = (self.formulas_of(of)?, number(&self.formulas_of(by)?, by.span)?);
        let variable = self.expand(variable, by.span)?;
        if !matches!(self.exprs.node(variable), Node::Var(..) | Node::Time) {
            let error = Diagnostic::error("type-mismatch", "a partial derivative is taken by one variable");
            return Err(error.label(by.span, "this is not one").into());
        }
        self.map(&value, of.span, &mut |world, x| {
            let (e, leaf) = (world.expand(x, of.span)?, &mut |_: &mut _, leaf| {
                if leaf == variable { ExprId::ONE } else { ExprId::ZERO }
            });
            let slope = world.exprs.derivative(e, &mut Memo::default(), leaf);
            Ok(world.number_of(slope))
        })
    }

    fn formulas_of(&mut self, e: &Expr) -> Fallible<Value> {
        let outer = std::mem::replace(&mut self.symbolic, true);
        let value = self.evaluate(e);
        self.symbolic = outer;
        value
    }

    fn number_of(&self, e: ExprId) -> Number {
        Number { now: self.value_of(e, &mut Memo::default()), formula: Some(e) }
    }

    fn expand(&mut self, x: Number, span: Span) -> Fallible<ExprId> {
        let (mut e, mut memo) = (x.expr(&mut self.exprs), Memo::default());
        for _ in 0..MOST_LAYERS {
            let definition =
                &mut |exprs: &mut backplane_ir::Exprs, e| self.definitions.get(&exprs.variable_of(e)?).copied();
            let expanded = self.exprs.rewrite(e, &mut memo, definition);
            if std::mem::replace(&mut e, expanded) == expanded {
                return Ok(e);
            }
            if self.exprs.depth(e) > MOST_LAYERS {
                break;
            }
        }
        let error = Diagnostic::error("dependency-cycle", "the fields in this are defined by each other");
        Err(error.label(span, "").into())
    }

    /// Each once, in the order written.
    pub(super) fn cells_in(&self, e: ExprId) -> Vec<VarId> {
        let (mut cells, mut seen) = (Vec::new(), FxHashSet::default());
        self.exprs.visit(e, |id, _| {
            cells.extend(self.exprs.variable_of(id).filter(|&cell| seen.insert(cell)));
            true
        });
        cells
    }

    /// The same element of the field with one prime more, or one less.
    pub(super) fn neighbour(&self, cell: VarId, higher: bool) -> Option<VarId> {
        let of = &self.store.cells[cell];
        let field = self.program.classes[self.store.objects[of.object].class].fields[of.field];
        let field = if higher { field.higher } else { field.lower }?;
        match self.store.at(&Place { field, ..self.store.place_of(cell) })? {
            Stored::Cell(other) => Some(*other),
            _ => None,
        }
    }

    pub(super) fn equate(&mut self, residuals: &Value, span: Span) -> Fallible<()> {
        self.map(residuals, span, &mut |world, x| {
            let residual = world.expand(x, span)?;
            world.pass.residuals.push((residual, span));
            Ok(x)
        })?;
        Ok(())
    }

    /// The cell that each equation is solved for. It has no assignment; the highest derivatives come first, and then
    /// the fields without derivatives.
    pub(super) fn unknowns(&self) -> Fallible<Vec<(VarId, Span)>> {
        let candidates = |&(residual, _): &(ExprId, Span)| {
            let mut cells = self.cells_in(residual);
            cells.retain(|&cell| {
                let of = &self.store.cells[cell];
                of.rule == Rule::Free && !of.is_input && self.neighbour(cell, true).is_none()
            });
            cells.sort_by_key(|&cell| self.neighbour(cell, false).is_none());
            cells
        };
        let candidates: Vec<Vec<VarId>> = self.pass.residuals.iter().map(candidates).collect();
        let mut owners = FxHashMap::default();
        for (equation, &(_, span)) in self.pass.residuals.iter().enumerate() {
            if !claim(equation, &candidates, &mut owners, &mut FxHashSet::default()) {
                let error = Diagnostic::error("overdetermined", "this equation has no field left to determine");
                return Err(error
                    .label(span, "")
                    .hint("an equation is solved for a highest derivative, or a field that has none")
                    .into());
            }
        }
        let mut unknowns: Vec<_> = owners.into_iter().map(|(cell, at)| (cell, self.pass.residuals[at].1)).collect();
        unknowns.sort_unstable();
        Ok(unknowns)
    }
}

/// Finds the equation a cell, if need be by moving others to another of theirs.
fn claim(
    equation: usize,
    candidates: &[Vec<VarId>],
    owners: &mut FxHashMap<VarId, usize>,
    tried: &mut FxHashSet<VarId>,
) -> bool {
    let free = candidates[equation].iter().find(|cell| !owners.contains_key(cell));
    let found = free.or_else(|| {
        candidates[equation].iter().find(|&&cell| tried.insert(cell) && claim(owners[&cell], candidates, owners, tried))
    });
    found.map(|&cell| owners.insert(cell, equation)).is_some()
}
