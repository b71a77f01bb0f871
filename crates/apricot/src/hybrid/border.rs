//! The border of an invariant: when a flow is about to cross it, and how far off that is.

use backplane_ir::{Binary, Cmp, ExprId, Memo, Node, Switch, Unary};

use super::*;
use crate::INF;
use crate::run::Flow;

/// How many derivatives are asked whether a flow would leave the border.
const ORDERS: usize = 3;

#[derive(Clone, Copy)]
pub struct Border {
    /// The invariant is false, or will be just afterwards.
    pub is_crossed: ExprId,
    /// On the border, the mode's equations point outwards, whether or not they run.
    pub is_pushed: ExprId,
    /// The time to the border at the present rates.
    pub horizon: ExprId,
}

impl Machine<'_> {
    /// Whether it can change between switches.
    pub fn moves(&self, e: ExprId) -> bool {
        let Network { flowing, inputs, .. } = &self.network;
        self.exprs.any(e, |_, node| match node {
            Node::Var(id, _) => self.cell_of(id).is_some_and(|cell| {
                flowing.contains(&cell)
                    || inputs.contains(&cell) && self.cells[cell].ty.base == crate::program::Base::Real
            }),
            node => node == Node::Time,
        })
    }

    /// The rate of `e` if `flows` ran.
    fn rate_under(&mut self, e: ExprId, flows: &[Flow]) -> ExprId {
        let mut rates = BTreeMap::new();
        self.exprs.visit(e, |leaf, node| {
            if let Node::Var(id, 0) = node {
                rates.extend(
                    self.cell_of(id)
                        .filter(|cell| self.network.flowing.contains(cell))
                        .map(|cell| (leaf, (id, cell, leaf))),
                );
            }
            true
        });
        for (id, cell, rate) in rates.values_mut() {
            let own: Vec<&Flow> = flows.iter().filter(|flow| flow.cell == *cell).collect();
            *rate = match self.orders.get(cell) {
                Some(0) => ExprId::ZERO,
                _ if own.is_empty() => self.exprs.der(*id, 1),
                _ => own.iter().fold(ExprId::ZERO, |rest, flow| self.exprs.select(flow.path, flow.value, rest)),
            };
        }
        self.exprs
            .derivative(e, &mut Memo::default(), &mut |_, leaf| rates.get(&leaf).map_or(ExprId::ZERO, |found| found.2))
    }

    /// The border of `e`, or with `holds` false that of its opposite. Rates are watched only while `watched` holds.
    pub fn border(&mut self, e: ExprId, holds: bool, flows: &[Flow], watched: ExprId) -> Border {
        let never = Border { is_crossed: ExprId::FALSE, is_pushed: ExprId::FALSE, horizon: self.exprs.number(INF) };
        match self.exprs.node(e) {
            Node::Unary(Unary::Not, inner) => self.border(inner, !holds, flows, watched),
            Node::Binary(op @ (Binary::And | Binary::Or), a, b) => {
                let sides = [a, b].map(|side| self.border(side, holds, flows, watched));
                self.join(sides, (op == Binary::And) == holds)
            }
            Node::If(test, a, b) => {
                let [a, b] = [a, b].map(|side| self.border(side, holds, flows, watched));
                let pairs = [(a.is_crossed, b.is_crossed), (a.is_pushed, b.is_pushed), (a.horizon, b.horizon)];
                let [is_crossed, is_pushed, horizon] = pairs.map(|(a, b)| self.select(test, a, b));
                Border { is_crossed, is_pushed, horizon }
            }
            Node::Compare(op, _, a, b) if self.moves(e) && !self.is_stepwise(a, b) => match (op, holds) {
                (Cmp::Le | Cmp::Lt, true) | (Cmp::Ge | Cmp::Gt, false) => {
                    self.bound([Cmp::Gt, Cmp::Ge], a, b, flows, watched)
                }
                (Cmp::Le | Cmp::Lt | Cmp::Ge | Cmp::Gt, _) => self.bound([Cmp::Lt, Cmp::Le], a, b, flows, watched),
                (Cmp::Eq, true) | (Cmp::Ne, false) => {
                    let sides =
                        [[Cmp::Gt, Cmp::Ge], [Cmp::Lt, Cmp::Le]].map(|out| self.bound(out, a, b, flows, watched));
                    self.join(sides, true)
                }
                _ => never,
            },
            _ => Border { is_crossed: if holds { self.exprs.not(e) } else { e }, ..never },
        }
    }

    /// Whether both sides move only by jumps, as a `floor` does.
    fn is_stepwise(&mut self, a: ExprId, b: ExprId) -> bool {
        let slope = |side| self.exprs.derivative(side, &mut Memo::default(), &mut |_, _| ExprId::ONE);
        [a, b].map(slope) == [ExprId::ZERO; 2]
            && [a, b].iter().any(|&side| self.exprs.any(side, |_, node| node.is_held()))
    }

    fn join(&mut self, [a, b]: [Border; 2], needs_both: bool) -> Border {
        let (logic, nearest) = if needs_both { (Binary::Or, Binary::Min) } else { (Binary::And, Binary::Max) };
        Border {
            is_crossed: self.exprs.binary(logic, a.is_crossed, b.is_crossed),
            is_pushed: self.exprs.binary(logic, a.is_pushed, b.is_pushed),
            horizon: self.exprs.binary(nearest, a.horizon, b.horizon),
        }
    }

    /// `a beyond b` is outside, and `a reaches b` on the border or outside.
    fn bound(&mut self, [beyond, reaches]: [Cmp; 2], a: ExprId, b: ExprId, flows: &[Flow], watched: ExprId) -> Border {
        let (gap, endless) = (self.exprs.sub(b, a), self.exprs.number(INF));
        let mut rates = vec![self.exprs.neg(gap)];
        for order in 0..ORDERS {
            let rate = self.rate_under(rates[order], flows);
            rates.push(rate);
        }
        let points_out = rates[1..].iter().rfold(ExprId::FALSE, |later, &rate| {
            let is_fixed = self.exprs.literal(rate).is_some();
            let rate = if is_fixed { rate } else { self.exprs.select(watched, rate, ExprId::ONE) };
            let [is_out, is_still] =
                [beyond, Cmp::Eq].map(|op| self.exprs.compare(op, Switch::Located, rate, ExprId::ZERO));
            let is_undecided = self.exprs.and(is_still, later);
            self.exprs.or(is_out, is_undecided)
        });
        let [is_crossed, is_reached] = [beyond, reaches].map(|op| self.exprs.compare(op, Switch::Located, a, b));
        let (nears, time) =
            (self.exprs.compare(beyond, Switch::Literal, rates[1], ExprId::ZERO), self.exprs.div(gap, rates[1]));
        Border {
            is_crossed,
            is_pushed: self.exprs.and(is_reached, points_out),
            horizon: self.exprs.select(nears, time, endless),
        }
    }
}
