//! Checks the built-in functions that read something besides their arguments: `delay` a past, and `lookup` a table.

use backplane_ir::Span;

use super::Checker;
use super::types::{Measure, Side, Ty};
use crate::program::{Axis, Expr, Fixed, Formalism, MemberKind, Points, Purpose};
use crate::report::error;
use crate::syntax::ast::{self, ExprKind};
use crate::table::Table;

const FORMS: &str = "write `lookup(x, positions, values)` or `lookup(x, \"file.csv\", \"position\", \"value\")`";

impl Checker<'_> {
    pub fn delay(&mut self, call: Span, signal: &ast::Expr, duration: &ast::Expr) -> Option<(Expr, Ty)> {
        if self.formalism() != Some(Formalism::Component) || self.scope.fixed.is_some() {
            let message = "`delay` has a meaning only in the equations and events of a component";
            let hint = "connect a `signal.Delay`; in a signalflow, `pre(x)` is the value from the tick before";
            return self.fail(error("invalid-declaration", message, call, "no past is kept here").hint(hint));
        }
        self.scope.varying += 1;
        let (signal, duration) = (self.number(signal), self.number(duration)?);
        let time = Side { ty: Ty::TIME, span: Span::NONE, ast: None };
        self.common(&[time, duration.side()], "a time and the length of this delay")?;
        signal.map(|signal| (Expr::Delay(Box::new([signal.expr, duration.expr])), Ty::real(signal.ty.measure)))
    }

    pub fn lookup(&mut self, call: Span, arguments: &[ast::Expr]) -> Option<(Expr, Ty)> {
        let (points, [position, value]) = match arguments {
            [_, xs, ys] if !matches!(xs.kind, ExprKind::Text(_)) => {
                let (xs, ys) = (self.axis(xs), self.axis(ys)?);
                xs.map(|xs| (Points::Listed([xs.0, ys.0], call), [xs.1, ys.1]))?
            }
            [_, file, xs, ys] => self.table_file(call, [file, xs, ys])?,
            _ => return self.fail(error("type-mismatch", "`lookup` takes a number and a table", call, "").hint(FORMS)),
        };
        let x = self.number(&arguments[0])?;
        let positions = Side { ty: Ty::real(position), span: arguments[arguments.len() - 2].span, ast: None };
        self.common(&[positions, x.side()], "the positions of this table and what is looked up")?;
        Some((Expr::Lookup(Box::new((x.expr, points))), Ty::real(value)))
    }

    /// A list, or the name of an array of parameters.
    fn axis(&mut self, axis: &ast::Expr) -> Option<(Axis, Measure)> {
        if let ExprKind::List(items) = &axis.kind {
            let items = self.before_run("a point of a table", |checker| checker.each(items, Self::number))?;
            let sides: Vec<Side> = items.iter().map(|item| item.side()).collect();
            let ty = if sides.is_empty() { Ty::INT } else { self.common(&sides, "the numbers in this list")? };
            let fixed = items.into_iter().map(|item| Fixed { expr: item.expr, span: item.ast.span });
            return Some((Axis::List(fixed.collect()), ty.measure));
        }
        let parameter = axis.as_name().zip(self.class()).and_then(|(name, class)| {
            let position = *class.positions.get(&name.text)?;
            match &class.members[position].kind {
                MemberKind::Value(Purpose::Param, ty) if class.members[position].rank == 1 => {
                    Some(Ty::of(ty)).filter(|ty| ty.is_number()).map(|ty| (Axis::Member(position), ty.measure))
                }
                _ => None,
            }
        });
        parameter.or_else(|| {
            let error = error("type-mismatch", "expected the points of a table", axis.span, "not a list of numbers");
            self.fail(error.hint("write a list such as `[0 V, 5 V]`, or name an array such as `param x[2]: V`"))
        })
    }

    fn table_file(&mut self, call: Span, names: [&ast::Expr; 3]) -> Option<(Points, [Measure; 2])> {
        let [ExprKind::Text(path), ExprKind::Text(xs), ExprKind::Text(ys)] = names.map(|name| &name.kind) else {
            let message = "the file of a table and its two columns are named in quotes";
            return self.fail(error("type-mismatch", message, call, "").hint(FORMS));
        };
        let read = self.loader.columns(&self.sources.get(call.file)?.name, path, [xs, ys]).and_then(|[xs, ys]| {
            let measures = [xs.dimension, ys.dimension].map(|of| of.map_or(Measure::Unchecked, Measure::Known));
            Ok((Points::Read(Table::new(xs.values, ys.values)?), measures))
        });
        read.map(Some).unwrap_or_else(|reason| {
            let hint = "the path is relative to this file; the table has a line of titles, and then rising positions";
            self.fail(error("import", format!("cannot read a table from `{path}`"), names[0].span, reason).hint(hint))
        })
    }
}
