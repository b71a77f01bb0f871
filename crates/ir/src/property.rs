//! Properties: formulas of timed computation tree logic (TCTL) over a model's own expressions.

use serde::{Deserialize, Serialize};

use crate::{ExprId, Name, Origin};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    /// `None` for a formula that the caller gave.
    pub name: Option<Name>,
    pub formula: Formula,
    /// The text of the formula, and the instance that it speaks of.
    pub origin: Origin,
}

/// A formula with conditions `C` and durations `D`. In a model, a duration is an expression of parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Formula<C = ExprId, D = ExprId> {
    /// Its relations are taken literally: `x > 1` is false while `x` is 1.
    Atom(C),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
    Until(Box<Until<C, D>>),
}

/// `goal` holds at some time from `from` to `to` ahead, and `hold` at all instants before that.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Until<C = ExprId, D = ExprId> {
    pub runs: Runs,
    /// `None` is true, which makes it "eventually".
    pub hold: Option<Formula<C, D>>,
    pub goal: Formula<C, D>,
    /// `None` is now.
    pub from: Option<D>,
    /// `None` is no limit.
    pub to: Option<D>,
}

/// A path quantifier: `E` or `A`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Runs {
    Some,
    All,
}

impl Runs {
    pub fn dual(self) -> Self {
        if self == Runs::Some { Runs::All } else { Runs::Some }
    }
}

impl<C, D> Formula<C, D> {
    pub fn negated(self) -> Self {
        match self {
            Formula::Not(inner) => *inner,
            other => Formula::Not(other.into()),
        }
    }

    /// The same formula with other leaves, unless one has no image. Both maps may change `context`.
    pub fn map<X, C2, D2>(
        &self,
        context: &mut X,
        condition: &impl Fn(&mut X, &C) -> Option<C2>,
        duration: &impl Fn(&mut X, &D) -> Option<D2>,
    ) -> Option<Formula<C2, D2>> {
        let mut inner = |formula: &Self| formula.map(context, condition, duration);
        Some(match self {
            Formula::Atom(atom) => Formula::Atom(condition(context, atom)?),
            Formula::Not(operand) => Formula::Not(inner(operand)?.into()),
            Formula::And(operands) => Formula::And(operands.iter().map(inner).collect::<Option<_>>()?),
            Formula::Or(operands) => Formula::Or(operands.iter().map(inner).collect::<Option<_>>()?),
            Formula::Until(until) => {
                let hold = until.hold.as_ref().map_or(Some(None), |hold| inner(hold).map(Some))?;
                let goal = inner(&until.goal)?;
                let mut end = |end: &Option<D>| end.as_ref().map_or(Some(None), |end| duration(context, end).map(Some));
                Formula::Until(
                    Until { runs: until.runs, hold, goal, from: end(&until.from)?, to: end(&until.to)? }.into(),
                )
            }
        })
    }

    /// Its conditions, from left to right.
    pub fn conditions(&self) -> Vec<C>
    where
        C: Clone,
    {
        let mut found = Vec::new();
        self.map(&mut found, &collect, &|_, _| Some(()));
        found
    }

    pub fn durations(&self) -> Vec<D>
    where
        D: Clone,
    {
        let mut found = Vec::new();
        self.map(&mut found, &|_, _| Some(()), &collect);
        found
    }
}

fn collect<T: Clone>(found: &mut Vec<T>, leaf: &T) -> Option<()> {
    found.push(leaf.clone());
    Some(())
}
