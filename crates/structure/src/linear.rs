//! An equation as a sum of terms with exact coefficients: `a - 2 * (b + R * i)` is `{a: 1, b: -2, R * i: -2}`.

use backplane_ir::{Binary, ExprId, Exprs, Form, Node, Unary};
use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedMul, One, Signed, Zero};
use smallvec::{SmallVec, smallvec};

use crate::Row;

pub type Exact = Ratio<i64>;

/// Ordered by term, with no coefficient zero. The terms sum to zero.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub terms: SmallVec<[(ExprId, Exact); 4]>,
    /// Whether equal terms were gathered, so that some may have cancelled.
    pub gathered: bool,
}

/// Shared subexpressions could make a sum exponentially long; past this, what is left stays whole.
const MOST_TERMS: usize = 1 << 21;

impl Terms {
    pub fn of(exprs: &Exprs, row: &Row) -> Self {
        let whole = |e: ExprId| match exprs.node(e) {
            Node::Number(_) => exprs.literal(e).filter(|x| x.fract() == 0.0 && x.abs() < 1e6 && *x != 0.0),
            _ => None,
        };
        let mut pending: SmallVec<[(ExprId, Exact); 16]> = smallvec![(row.lhs, Exact::one()), (row.rhs, -Exact::one())];
        let mut sum = Terms::default();
        let mut budget = MOST_TERMS.min(4 * exprs.count());
        while let Some((e, factor)) = pending.pop() {
            let times = |by: ExprId| factor.checked_mul(&Exact::from_integer(whole(by)? as i64));
            let over = |by: ExprId| factor.checked_mul(&Exact::new(1, whole(by)? as i64));
            budget = budget.saturating_sub(1);
            match exprs.node(e) {
                _ if e == ExprId::ZERO => {}
                _ if budget == 0 => sum.terms.push((e, factor)),
                Node::Unary(Unary::Neg, a) => pending.push((a, -factor)),
                Node::Binary(Binary::Add, a, b) => {
                    [(a, factor), (b, factor)].into_iter().for_each(|term| pending.push(term))
                }
                Node::Binary(Binary::Sub, a, b) => {
                    [(a, factor), (b, -factor)].into_iter().for_each(|term| pending.push(term))
                }
                Node::Binary(Binary::Mul, a, b) if let Some(factor) = times(a) => pending.push((b, factor)),
                Node::Binary(Binary::Mul, a, b) if let Some(factor) = times(b) => pending.push((a, factor)),
                Node::Binary(Binary::Div, a, b) if let Some(factor) = over(b) => pending.push((a, factor)),
                _ => sum.terms.push((e, factor)),
            }
        }
        sum.gather();
        sum
    }

    pub fn gather(&mut self) {
        self.terms.sort_unstable_by_key(|term| term.0);
        self.terms.dedup_by(|later, earlier| {
            let sum = (later.0 == earlier.0).then(|| earlier.1.checked_add(&later.1)).flatten();
            earlier.1 = sum.unwrap_or(earlier.1);
            self.gathered |= sum.is_some();
            sum.is_some()
        });
        self.terms.retain(|term| !term.1.is_zero());
    }

    /// Adds `factor` times `other`, ungathered. `None` on overflow.
    pub fn add(&mut self, factor: Exact, other: &Terms) -> Option<()> {
        for (term, coefficient) in &other.terms {
            self.terms.push((*term, coefficient.checked_mul(&factor)?));
        }
        Some(())
    }

    /// The positive terms on the left and the negative ones on the right.
    pub fn to_row(&self, exprs: &mut Exprs, like: &Row) -> Row {
        let mut side = |positive: bool| {
            let chosen = self.terms.iter().filter(|term| term.1.is_positive() == positive);
            let scaled = chosen.map(|&(term, coefficient)| {
                let [above, below] = [coefficient.numer(), coefficient.denom()].map(|n| exprs.number(n.abs() as f64));
                let product = exprs.mul(above, term);
                exprs.div(product, below)
            });
            let terms: Vec<ExprId> = scaled.collect();
            exprs.sum(&terms)
        };
        Row { lhs: side(true), rhs: side(false), form: Form::Acausal, ..*like }
    }
}
