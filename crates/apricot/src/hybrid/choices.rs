//! Turns what Apricot leaves open into transitions among which the engine chooses. The first is always the least value
//! and the earliest time.

use backplane_ir::{Action, Cmp, ExprId, Memo, Node, Switch, Transition};

use super::*;
use crate::run::{Draw, Symbol};

/// An interval offers its ends, and the points that cut it into this many parts.
const PARTS: u32 = 8;
/// The combinations of values that one switch offers.
const MOST_COMBINATIONS: u32 = (PARTS + 1).pow(2);
/// A switch can be put off by these shares of the time to the border.
const DELAYS: [f64; 4] = [0.25, 0.5, 0.75, 1.0];
/// The times to the border, in seconds, between which there is room to put a switch off.
const HORIZONS: [f64; 2] = [1e-9, 1e100];

impl Machine<'_> {
    /// Whether it depends on a value that is chosen from an interval.
    pub fn is_chosen(&self, e: ExprId) -> bool {
        self.exprs.any(e, |_, node| matches!(node, Node::Var(id, _) if matches!(self.symbols[id], Symbol::Share)))
    }

    /// `e` with the given shares, and 0 for all others.
    pub fn with_shares(
        &mut self,
        e: ExprId,
        shares: &BTreeMap<backplane_ir::VarId, ExprId>,
        memo: &mut Memo,
    ) -> ExprId {
        self.exprs.rewrite(e, memo, &mut |exprs, part| match exprs.node(part) {
            Node::Var(id, _) if matches!(self.symbols[id], Symbol::Share) => {
                Some(shares.get(&id).copied().unwrap_or(ExprId::ZERO))
            }
            _ => None,
        })
    }

    /// One transition for each combination of the values that it draws.
    pub fn variants(&mut self, transition: Transition, draws: &[Draw]) -> Vec<Transition> {
        let draws: Vec<&Draw> = draws.iter().filter(|draw| draw.is_open != ExprId::FALSE).collect();
        let (mut random, mut variants) = (fastrand::Rng::with_seed(0), Vec::new());
        for combination in 0..(PARTS + 1).saturating_pow(draws.len() as u32).min(MOST_COMBINATIONS) {
            let (mut shares, mut needs, mut memo) = (BTreeMap::new(), Vec::new(), Memo::default());
            for (at, draw) in draws.iter().enumerate() {
                let part = match (draws.len(), combination) {
                    (..=2, _) => combination / (PARTS + 1).pow(at as u32) % (PARTS + 1),
                    (_, 0 | 1) => combination * PARTS,
                    _ => random.u32(..=PARTS),
                };
                shares.insert(draw.share, self.sample(f64::from(part) / f64::from(PARTS)));
                needs.extend((part > 0).then_some(draw.is_open));
            }
            let differs = if combination == 0 { ExprId::TRUE } else { self.any(needs) };
            let guard = self.exprs.and(transition.guard, differs);
            let mut variant = Transition { guard: self.with_shares(guard, &shares, &mut memo), ..transition.clone() };
            variant.actions.iter_mut().for_each(|it| it.value = self.with_shares(it.value, &shares, &mut memo));
            variants.push(variant);
        }
        variants
    }

    /// Offers to stay in the state `to` for a while, where the `open` transitions could fire and nothing presses.
    /// Returns those offers, and the condition under which the others may fire.
    pub fn delays(
        &mut self,
        cells: Registers,
        (to, span): (u32, Span),
        open: ExprId,
        (presses, horizon): (ExprId, ExprId),
    ) -> (Vec<Transition>, ExprId) {
        let bounds = [(Cmp::Gt, HORIZONS[0]), (Cmp::Lt, HORIZONS[1])].map(|(op, bound)| {
            let bound = self.exprs.number(bound);
            self.exprs.compare(op, Switch::Literal, horizon, bound)
        });
        let [defers, alarm] = [cells.defers, cells.alarm].map(|cell| self.variable(cell));
        let [is_fresh, is_free] = [defers, presses].map(|e| self.exprs.not(e));
        let guard = self.all([open, is_fresh, is_free, bounds[0], bounds[1]]);
        if guard == ExprId::FALSE {
            return (Vec::new(), ExprId::TRUE);
        }
        let offers = DELAYS.map(|share| {
            let share = self.sample(share);
            let delay = self.exprs.mul(share, horizon);
            let writes = [(cells.defers, ExprId::TRUE), (cells.alarm, delay)];
            Transition { to, guard, actions: writes.map(|(cell, value)| self.action(cell, value, span)).into(), span }
        });
        let is_due = self.compare(Cmp::Le, alarm, ExprId::ZERO);
        (offers.into(), self.any([is_fresh, is_due, presses]))
    }

    pub fn action(&self, cell: CellId, value: ExprId, span: Span) -> Action {
        Action { target: self.variables[&cell][0], order: 0, value, span }
    }
}
