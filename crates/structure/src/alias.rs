//! Eliminates the variables that equal another, its negative, or zero.
//!
//! `r.p.i + r.n.i = 0;  r.i = r.p.i;  r.v = R * r.i`  becomes  `r.v = R * r.i`, with `r.p.i` and `r.n.i` as aliases.

use backplane_ir::{ExprId, Exprs, IdVec, Kind, Memo, Model, Node, VarId};
use num_traits::Signed;
use smallvec::SmallVec;

use crate::Row;
use crate::linear::Terms;

/// A zero can turn a longer sum into an alias. What these passes leave is solved like any other equation.
const PASSES: usize = 6;

/// A variable, or its negative if the flag is set. `None` is zero.
pub type Alias = Option<(VarId, bool)>;

/// Variables, each flagged if it is subtracted.
type SignedSum = SmallVec<[(VarId, bool); 4]>;

/// For each variable, what stands for it.
#[derive(Clone, Debug)]
pub struct Aliases(IdVec<VarId, Alias>);

impl Aliases {
    pub fn none(model: &Model) -> Self {
        Self(model.variables.ids().map(|id| Some((id, false))).collect())
    }

    /// Takes the alias equations out of `rows` and substitutes in the others. The highest `rank` of a set stays.
    pub fn eliminate<R: Ord>(model: &mut Model, rows: &mut Vec<Row>, rank: impl Fn(&Model, VarId) -> R) -> Self {
        let mut aliases = Self::none(model);
        let mut candidates: Vec<(usize, SignedSum)> =
            rows.iter().enumerate().filter_map(|(index, row)| Some((index, signed_sum(model, row)?))).collect();
        let mut used = vec![false; rows.len()];
        for _ in 0..PASSES {
            let before = candidates.len();
            candidates.retain_mut(|(index, sum)| {
                sum.retain(|term| aliases.find(term.0).map(|(id, flip)| *term = (id, term.1 ^ flip)).is_some());
                match **sum {
                    [(zero, _)] => aliases.0[zero] = None,
                    [(a, minus_a), (b, minus_b)] if a != b => {
                        let (gone, stays) = if rank(model, a) < rank(model, b) { (a, b) } else { (b, a) };
                        aliases.0[gone] = Some((stays, minus_a == minus_b));
                    }
                    _ => return true,
                }
                used[*index] = true;
                false
            });
            if candidates.len() == before {
                break;
            }
        }
        for id in model.variables.ids() {
            aliases.find(id);
        }
        let (mut used, mut memo) = (used.into_iter(), Memo::default());
        rows.retain(|_| used.next() == Some(false));
        for row in rows {
            *row = aliases.substitute_row(&mut model.exprs, row, &mut memo);
            let terms = Terms::of(&model.exprs, row);
            if terms.gathered {
                *row = terms.to_row(&mut model.exprs, row);
            }
        }
        aliases
    }

    /// Follows the chain from `start`, and points each variable on it at the end.
    fn find(&mut self, start: VarId) -> Alias {
        let mut end = Some((start, false));
        while let Some((at, flip)) = end.filter(|(at, _)| !self.stays(*at)) {
            end = self.0[at].map(|(next, more)| (next, flip ^ more));
        }
        let mut on_path = Some((start, false));
        while let Some((at, flip)) = on_path.filter(|(at, _)| !self.stays(*at)) {
            on_path = self.0[at].map(|(next, more)| (next, flip ^ more));
            self.0[at] = end.map(|(root, total)| (root, total ^ flip));
        }
        end
    }

    pub fn of(&self, variable: VarId) -> Alias {
        self.0[variable]
    }

    pub fn stays(&self, variable: VarId) -> bool {
        matches!(self.0[variable], Some((id, _)) if id == variable)
    }

    /// What stands for a derivative of a variable.
    pub fn expression(&self, exprs: &mut Exprs, variable: VarId, order: u8) -> ExprId {
        let Some((id, negated)) = self.0[variable] else { return ExprId::ZERO };
        let leaf = exprs.der(id, order);
        if negated { exprs.neg(leaf) } else { leaf }
    }

    /// Held relations are left as written, so that they keep their identity from mode to mode.
    pub fn substitute_row(&self, exprs: &mut Exprs, row: &Row, memo: &mut Memo) -> Row {
        row.rewritten(exprs, memo, &mut |exprs, e| match exprs.node(e) {
            Node::Var(id, order) if !self.stays(id) => Some(self.expression(exprs, id, order)),
            node => node.is_held().then_some(e),
        })
    }
}

/// The terms of an equation that only adds and subtracts continuous variables.
fn signed_sum(model: &Model, row: &Row) -> Option<SignedSum> {
    // Most equations of a composed model are the `a = b` of a connection.
    if let (Node::Var(a, 0), Node::Var(b, 0)) = (model.exprs.node(row.lhs), model.exprs.node(row.rhs))
        && a != b
    {
        let are_continuous = [a, b].iter().all(|&id| model.variables[id].kind == Kind::Continuous);
        let terms = if row.lhs < row.rhs { [(a, false), (b, true)] } else { [(b, true), (a, false)] };
        return are_continuous.then(|| SignedSum::from_slice(&terms));
    }
    let sum = Terms::of(&model.exprs, row);
    let size = sum.terms.first()?.1.abs();
    let signed = sum.terms.iter().map(|&(term, coefficient)| match model.exprs.node(term) {
        Node::Var(id, 0) if model.variables[id].kind == Kind::Continuous && coefficient.abs() == size => {
            Some((id, coefficient.is_negative()))
        }
        _ => None,
    });
    signed.collect()
}
