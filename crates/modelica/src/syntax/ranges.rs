//! `for i loop`: an iterator without a range runs over the dimensions of which it is a subscript.

use super::ast::{Clause, ClauseKind, Expr, ExprKind, Iterator, Path};
use crate::fault::{Locate, Res, invalid};

/// The search through a loop for the arrays that one iterator indexes.
struct Uses<'a> {
    iterator: &'a str,
    found: Vec<(Path<'a>, usize)>,
    /// The arrays that the loop assigns as wholes.
    assigned: Vec<String>,
}

/// The body of a loop is `clauses`, and that of a comprehension `value`.
pub fn imply<'a>(iterators: &mut [Iterator<'a>], clauses: &[Clause<'a>], value: Option<&Expr<'a>>) -> Res<()> {
    for Iterator { name, range, span } in iterators.iter_mut().filter(|iterator| iterator.range.is_none()) {
        let mut uses = Uses { iterator: name, found: Vec::new(), assigned: Vec::new() };
        uses.clauses(clauses);
        value.into_iter().for_each(|value| uses.expr(value));
        if uses.found.is_empty() {
            return invalid(format!("`{name}` has no range, and is no subscript that would give it one")).at(*span);
        }
        if let Some((array, _)) = uses.found.iter().find(|(array, _)| uses.assigned.contains(&array.dotted())) {
            let message = format!("`{}` gives `{name}` its range, so the loop cannot set all of it", array.dotted());
            return invalid(message).at(*span);
        }
        *range = Some(Expr { kind: Box::new(ExprKind::Subscripts(uses.found)), span: *span });
    }
    Ok(())
}

impl<'a> Uses<'a> {
    fn hides(&self, iterators: &[Iterator]) -> bool {
        iterators.iter().any(|inner| inner.name == self.iterator)
    }

    fn clauses(&mut self, clauses: &[Clause<'a>]) {
        for clause in clauses {
            match &clause.kind {
                ClauseKind::For(iterators, _) if self.hides(iterators) => continue,
                ClauseKind::Equal(left, right) => {
                    if let ExprKind::Path(path) = &*left.kind
                        && path.parts.iter().all(|part| part.subscripts.is_empty())
                    {
                        self.assigned.push(path.dotted());
                    }
                    self.all([left, right]);
                }
                ClauseKind::Connect(from, to) => [from, to].into_iter().for_each(|end| self.path(end)),
                ClauseKind::Call(expr) | ClauseKind::While((expr, _)) => self.expr(expr),
                ClauseKind::If(branches, _) | ClauseKind::When(branches) => self.all(branches.iter().map(|one| &one.0)),
                ClauseKind::For(..) | ClauseKind::Break | ClauseKind::Return => {}
            }
            clause.bodies().into_iter().for_each(|body| self.clauses(body));
        }
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr<'a>>)
    where
        'a: 'e,
    {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr<'a>) {
        match &*expr.kind {
            ExprKind::Path(path) => self.path(path),
            ExprKind::Comprehension(_, iterators) if self.hides(iterators) => {}
            ExprKind::Negate(a) | ExprKind::Not(a) | ExprKind::Comprehension(a, _) => self.expr(a),
            ExprKind::Binary(_, a, b) => self.all([a, b]),
            ExprKind::If(a, b, c) => self.all([a, b, c]),
            ExprKind::Range(start, step, stop) => self.all([start, stop].into_iter().chain(step)),
            ExprKind::Array(items) => self.all(items),
            ExprKind::Matrix(rows) => self.all(rows.iter().flatten()),
            ExprKind::Tuple(items) => self.all(items.iter().flatten()),
            ExprKind::Index(base, subscripts) => self.all(subscripts.iter().flatten().chain([base])),
            ExprKind::Call(call) | ExprKind::Partial(call) => {
                self.all(call.positional.iter().chain(call.named.iter().map(|named| &named.1)));
            }
            _ => {}
        }
    }

    fn path(&mut self, path: &Path<'a>) {
        for (depth, part) in path.parts.iter().enumerate() {
            for (axis, subscript) in part.subscripts.iter().enumerate() {
                let Some(subscript) = subscript else { continue };
                match &*subscript.kind {
                    ExprKind::Path(name) if name.dotted() == self.iterator && name.parts[0].subscripts.is_empty() => {
                        let mut array = Path { parts: path.parts[..=depth].to_vec(), ..*path };
                        array.parts[depth].subscripts.clear();
                        self.found.push((array, axis));
                    }
                    _ => self.expr(subscript),
                }
            }
        }
    }
}
