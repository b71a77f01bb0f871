//! Lowers `lookup`, with the points that the parameters of one instance give.

use backplane_ir::{ExprId, VarId};

use super::{Builder, Context};
use crate::program::{Axis, Expr, Points};
use crate::report::error;
use crate::table::Table;

impl Builder<'_> {
    pub(super) fn lookup(&mut self, x: &Expr, points: &Points, at: Context) -> Option<ExprId> {
        let table = match points {
            Points::Read(table) => table.clone(),
            Points::Listed([xs, ys], span) => match Table::new(self.axis(xs, at)?, self.axis(ys, at)?) {
                Ok(table) => table,
                Err(reason) => {
                    let error = error("invalid-declaration", "this table cannot be used", *span, reason);
                    return self.fail(at.instance, error.hint("give two or more rising positions, each with a value"));
                }
            },
        };
        self.lower(x, at).map(|x| table.call(self.exprs(), x))
    }

    fn axis(&mut self, axis: &Axis, at: Context) -> Option<Vec<f64>> {
        let position = match axis {
            Axis::List(items) => return items.iter().map(|item| self.fixed(item, at)).collect(),
            Axis::Member(position) => *position,
        };
        let layout = self.layout(at.instance, position)?;
        let count = self.extents_of(layout, &self.frames[at.instance].class.members[position])[0];
        self.spend(count as usize, at)?;
        let element = |variable: u32| {
            let element = self.exprs().var(VarId(variable));
            self.evaluate(element, at)
        };
        (layout.first..layout.first + count).map(element).collect()
    }
}
