//! Metrics: formulas of parameters and of readings, each of which reduces a signal over a whole run to one number.

use std::collections::{BTreeMap, BTreeSet};

use backplane_ir::{Binary, Cmp, ExprId, Kind, Memo, Node, Origin, Switch, VarId, Variable};

use crate::Design;

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// A hidden parameter that stands for the result in formulas.
    pub result: VarId,
    pub reduction: Reduction,
    pub signal: ExprId,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    First,
    Last,
    Highest,
    Integral,
    /// The signal is a condition. The time from the start until it holds for good; infinite if it ends false.
    Settling,
}

impl Design {
    pub fn read(&mut self, reduction: Reduction, signal: ExprId, origin: Origin) -> ExprId {
        let name = format!("reading{}", self.readings.len()).into();
        let variable = Variable::new(name, origin.instance, Kind::Parameter, origin.span);
        let result = self.model.variables.push(Variable { hidden: true, start: Some(ExprId::ZERO), ..variable });
        self.readings.push(Reading { result, reduction, signal, origin });
        self.model.exprs.var(result)
    }

    /// The formula of the last values of what it reads, so that `a / b` need have no value before the end.
    pub fn last(&mut self, signal: ExprId, origin: Origin) -> ExprId {
        let mut leaves = BTreeSet::new();
        self.model.exprs.visit(signal, |e, node| {
            let is_leaf = matches!(node, Node::Var(..) | Node::Pre(_) | Node::Time | Node::Delay(..));
            leaves.extend(is_leaf.then_some(e));
            !is_leaf
        });
        let results: BTreeMap<_, _> = leaves.into_iter().map(|e| (e, self.read(Reduction::Last, e, origin))).collect();
        self.model.exprs.rewrite(signal, &mut Memo::default(), &mut |_, e| results.get(&e).copied())
    }

    pub fn lowest(&mut self, signal: ExprId, origin: Origin) -> ExprId {
        let negative = self.model.exprs.neg(signal);
        let highest = self.read(Reduction::Highest, negative, origin);
        self.model.exprs.neg(highest)
    }

    /// How far a signal passes the final value of its target, as a share of the way there from its first value.
    pub fn overshoot(&mut self, signal: ExprId, target: ExprId, origin: Origin) -> ExprId {
        let (first, target) = (self.read(Reduction::First, signal, origin), self.last(target, origin));
        let (highest, lowest) = (self.read(Reduction::Highest, signal, origin), self.lowest(signal, origin));
        let exprs = &mut self.model.exprs;
        let rises = exprs.compare(Cmp::Ge, Switch::Literal, target, first);
        let furthest = exprs.select(rises, highest, lowest);
        let (beyond, way) = (exprs.sub(furthest, target), exprs.sub(target, first));
        let share = exprs.div(beyond, way);
        exprs.binary(Binary::Max, share, ExprId::ZERO)
    }
}
