//! Statements, and the algorithm sections of a model.

use super::Resolver;
use crate::eval::term::{Action, Branch, Kind, Place, Statement, Step, Term};
use crate::fault::{Locate, Res, invalid};
use crate::syntax::ast::{self, Clause, ClauseKind, ExprKind};
use crate::tree::{Component, Member};

/// The references on the left of `:=`; `None` where a result is left out.
pub fn targets<'a>(left: &'a ast::Expr<'a>) -> Res<Vec<Option<&'a ast::Path<'a>>>> {
    let path = |expr: &'a ast::Expr<'a>| match &*expr.kind {
        ExprKind::Path(path) => Ok(path),
        _ => invalid("only a variable can be assigned").at(expr.span),
    };
    match &*left.kind {
        ExprKind::Tuple(items) => items.iter().map(|item| item.as_ref().map(path).transpose()).collect(),
        _ => Ok(vec![Some(path(left)?)]),
    }
}

impl<'a> Resolver<'_, 'a> {
    /// `assigned` are the components that the statements write, which become their local variables.
    pub fn algorithm(&mut self, assigned: &[&'a Component<'a>], clauses: &'a [Clause<'a>]) -> Res<Vec<Statement>> {
        (self.locals, self.slots) = (assigned.to_vec(), assigned.len());
        self.statements(clauses)
    }

    pub(super) fn statements(&mut self, clauses: &'a [Clause<'a>]) -> Res<Vec<Statement>> {
        clauses
            .iter()
            .map(|clause| Ok(Statement { action: self.action(clause).at(clause.span)?, span: clause.span }))
            .collect()
    }

    fn branch(&mut self, (condition, body): &'a ast::Branch<'a>) -> Res<Branch> {
        Ok((self.term(condition)?, self.statements(body)?))
    }

    fn branches(&mut self, branches: &'a [ast::Branch<'a>]) -> Res<Vec<Branch>> {
        branches.iter().map(|branch| self.branch(branch)).collect()
    }

    fn action(&mut self, clause: &'a Clause<'a>) -> Res<Action> {
        let loops = matches!(clause.kind, ClauseKind::For(..) | ClauseKind::While(_));
        self.function.iter_mut().for_each(|needs| needs.is_heavy |= loops);
        Ok(match &clause.kind {
            ClauseKind::Equal(left, right) => {
                let places =
                    targets(left)?.into_iter().map(|path| path.map(|path| self.place(path).at(path.span)).transpose());
                Action::Assign(places.collect::<Res<_>>()?, self.term(right)?)
            }
            ClauseKind::Call(call) => Action::Assign(Vec::new(), self.term(call)?),
            ClauseKind::If(branches, otherwise) => Action::If(self.branches(branches)?, self.statements(otherwise)?),
            ClauseKind::When(branches) => Action::When(self.branches(branches)?),
            ClauseKind::For(iterators, body) => self.for_loop(iterators, body)?.remove(0).action,
            ClauseKind::While(branch) => Action::While(self.branch(branch)?),
            ClauseKind::Break => Action::Break,
            ClauseKind::Return if self.function.is_some() => Action::Return,
            ClauseKind::Return => return invalid("only a function can have a `return`"),
            ClauseKind::Connect(..) => return invalid("an algorithm cannot have a `connect`"),
        })
    }

    fn for_loop(&mut self, iterators: &'a [ast::Iterator<'a>], body: &'a [Clause<'a>]) -> Res<Vec<Statement>> {
        let [iterator, inner @ ..] = iterators else { return self.statements(body) };
        let (slot, range, body) = self.iterating(iterator, |this| this.for_loop(inner, body))?;
        Ok(vec![Statement { action: Action::For(slot, range, body), span: iterator.span }])
    }

    pub(super) fn place(&mut self, path: &'a ast::Path<'a>) -> Res<Place> {
        let head = if self.iterator(path).is_some() { None } else { Some(self.translator.head(path, self.site)?) };
        let slot = if let Some(Member::Component(component)) = head { self.slot_of(component) } else { None };
        let Some(slot) = slot else { return invalid(format!("`{}` cannot be assigned here", path.dotted())) };
        if self.locals[slot].is_input_of_function() {
            return invalid(format!("`{}` is an input of the function, so it cannot be assigned", path.parts[0].name));
        }
        let (mut steps, mut read) = (Vec::<Step>::new(), Term::new(Kind::Local(slot), path.span));
        for part in &path.parts {
            if !steps.is_empty() {
                read = Term::new(Kind::Field(read, part.name.into()), path.span);
            }
            let subscripts = self.subscripts(|| read.clone(), &part.subscripts)?;
            read = Term::new(Kind::Index(read, subscripts.clone()), path.span);
            steps.push((part.name.into(), subscripts));
        }
        Ok(Place { slot, steps })
    }
}
