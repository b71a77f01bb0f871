//! Visiting, rewriting and evaluating expressions, in time linear in their distinct nodes.

use smallvec::{SmallVec, smallvec};

use super::{ExprId, Exprs, Node, Switch};
use crate::{IdMap, IdSet, VarId};

/// Shallower expressions are cheaper to walk again than to remember.
const REMEMBERED_DEPTH: usize = 4;

/// The results of one pass for the shared subexpressions that it has met.
#[derive(Clone, Debug)]
pub struct Memo<T = ExprId>(IdMap<ExprId, T>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(IdMap::default())
    }
}

impl<T: Clone> Memo<T> {
    pub fn get(&self, exprs: &Exprs, e: ExprId) -> Option<T> {
        if exprs.depth(e) >= REMEMBERED_DEPTH { self.0.get(&e).cloned() } else { None }
    }

    /// Hands `result` back.
    pub fn keep(&mut self, exprs: &Exprs, e: ExprId, result: T) -> T {
        if exprs.depth(e) >= REMEMBERED_DEPTH {
            self.0.insert(e, result.clone());
        }
        result
    }
}

impl Exprs {
    #[inline]
    pub fn operands(&self, e: ExprId) -> SmallVec<[ExprId; 4]> {
        self.operands_of(self.node(e))
    }

    #[inline]
    pub(super) fn operands_of(&self, node: Node) -> SmallVec<[ExprId; 4]> {
        let (few, count) = match node {
            Node::Unary(_, a) | Node::Floor(_, a) => ([a; 4], 1),
            Node::Binary(_, a, b) | Node::Compare(_, _, a, b) | Node::Delay(a, b) | Node::Homotopy(a, b) => {
                ([a, b, b, b], 2)
            }
            Node::If(condition, a, b) => ([condition, a, b, b], 3),
            Node::Call(call, _) => return SmallVec::from_slice(&self.call_of(call).arguments),
            _ => ([ExprId::ZERO; 4], 0),
        };
        SmallVec::from_buf_and_len(few, count)
    }

    /// Calls `enter` on `e` and, wherever it returns true, on the operands. A node may be entered more than once.
    pub fn visit(&self, e: ExprId, mut enter: impl FnMut(ExprId, Node) -> bool) {
        let mut seen = IdSet::default();
        let mut pending: SmallVec<[ExprId; 32]> = smallvec![e];
        while let Some(next) = pending.pop() {
            let again = next != e && self.depth(next) >= REMEMBERED_DEPTH && !seen.insert(next);
            let node = self.node(next);
            if !again && enter(next, node) {
                self.operands_of(node).iter().rev().for_each(|&operand| pending.push(operand));
            }
        }
    }

    /// Whether any node of `e` passes `test`.
    pub fn any(&self, e: ExprId, mut test: impl FnMut(ExprId, Node) -> bool) -> bool {
        let mut found = false;
        self.visit(e, |id, node| {
            found = found || test(id, node);
            !found
        });
        found
    }

    /// The variables whose `pre` is read in `e`, some more than once.
    pub fn remembered_in(&self, e: ExprId) -> Vec<VarId> {
        let mut found = Vec::new();
        self.visit(e, |_, node| {
            found.extend(if let Node::Pre(id) = node { Some(id) } else { None });
            true
        });
        found
    }

    /// `e` with each operand replaced by `map` of it, simplified if any changed.
    pub fn map_operands(&mut self, e: ExprId, mut map: impl FnMut(&mut Exprs, ExprId) -> ExprId) -> ExprId {
        let node = self.node(e);
        let mapped = match node {
            Node::Unary(op, a) => Node::Unary(op, map(self, a)),
            Node::Floor(switch, a) => Node::Floor(switch, map(self, a)),
            Node::Binary(op, a, b) => Node::Binary(op, map(self, a), map(self, b)),
            Node::Compare(op, switch, a, b) => Node::Compare(op, switch, map(self, a), map(self, b)),
            Node::Delay(a, b) => Node::Delay(map(self, a), map(self, b)),
            Node::Homotopy(a, b) => Node::Homotopy(map(self, a), map(self, b)),
            Node::If(condition, a, b) => match map(self, condition) {
                ExprId::TRUE => return map(self, a),
                ExprId::FALSE => return map(self, b),
                condition => Node::If(condition, map(self, a), map(self, b)),
            },
            Node::Call(call, output) => {
                let call = self.call_of(call).clone();
                let arguments: Vec<ExprId> = call.arguments.iter().map(|&argument| map(self, argument)).collect();
                return self.call(call.routine, &arguments, output);
            }
            _ => node,
        };
        if mapped == node { e } else { self.make(mapped) }
    }

    /// Replaces each outermost subexpression for which `replace` has an answer. One memo serves one `replace`.
    pub fn rewrite(
        &mut self,
        e: ExprId,
        memo: &mut Memo,
        replace: &mut impl FnMut(&mut Exprs, ExprId) -> Option<ExprId>,
    ) -> ExprId {
        if let Some(known) = memo.get(self, e) {
            return known;
        }
        let result = replace(self, e)
            .unwrap_or_else(|| self.map_operands(e, |exprs, operand| exprs.rewrite(operand, memo, replace)));
        memo.keep(self, e, result)
    }

    /// `e` with every located relation and `floor` made literal.
    pub fn literally(&mut self, e: ExprId, memo: &mut Memo) -> ExprId {
        if let Some(known) = memo.get(self, e) {
            return known;
        }
        let inner = self.map_operands(e, |exprs, operand| exprs.literally(operand, memo));
        let result = match self.node(inner) {
            Node::Compare(op, _, a, b) => self.compare(op, Switch::Literal, a, b),
            Node::Floor(_, a) => self.floor(Switch::Literal, a),
            _ => inner,
        };
        memo.keep(self, e, result)
    }

    /// The value of `e` from those of its operands. NaN for a leaf, and for a routine that fails.
    pub fn apply(&self, e: ExprId, operands: &[f64]) -> f64 {
        match (self.node(e), operands) {
            (Node::Unary(op, _), &[a]) => op.apply(a),
            (Node::Binary(op, ..), &[a, b]) => op.apply(a, b),
            (Node::Compare(op, ..), &[a, b]) => op.holds(a, b).into(),
            (Node::Floor(..), &[a]) => a.floor(),
            (Node::If(..), &[condition, a, b]) => {
                if condition != 0.0 {
                    a
                } else {
                    b
                }
            }
            (Node::Homotopy(..) | Node::Delay(..), &[a, _]) => a,
            (Node::Call(call, output), arguments) => {
                let routine = self.routine(self.call_of(call).routine);
                let mut results = vec![0.0; routine.outputs()];
                routine.call(arguments, &mut results).map_or(f64::NAN, |()| results[output as usize])
            }
            _ => f64::NAN,
        }
    }

    /// The value of `e`, with relations taken literally. `leaf` gives the value of variables, time and the like.
    /// `None` if it has none for a leaf that is needed.
    pub fn evaluate(&self, e: ExprId, leaf: &mut impl FnMut(Node) -> Option<f64>) -> Option<f64> {
        self.evaluate_with(e, &mut Memo::default(), leaf)
    }

    fn evaluate_with(
        &self,
        e: ExprId,
        memo: &mut Memo<f64>,
        leaf: &mut impl FnMut(Node) -> Option<f64>,
    ) -> Option<f64> {
        if let Some(known) = self.literal(e).or_else(|| memo.get(self, e)) {
            return Some(known);
        }
        let mut value = |operand: ExprId| self.evaluate_with(operand, memo, leaf);
        let result = match self.node(e) {
            Node::If(condition, a, b) => {
                let taken = if value(condition)? != 0.0 { a } else { b };
                value(taken)?
            }
            node if self.depth(e) == 0 && !matches!(node, Node::Call(..)) => leaf(node)?,
            _ => self.apply(e, &self.operands(e).into_iter().map(value).collect::<Option<SmallVec<[f64; 4]>>>()?),
        };
        Some(memo.keep(self, e, result))
    }
}
