//! Constraints, simplified as their choices are made one by one.
//!
//! With `a` in {1, 2, 3} and `b` in {4, 9}, `a + b <= 10` becomes `true` for `a = 1`, and `b + 2 <= 10` for `a = 2`.
//! Each term knows bounds on its value, and is a constant as soon as they meet. Equal terms are one, so two ways to
//! the same remainder share all further work.

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Id, IdVec, Node, Unary, id};
use rustc_hash::FxHashMap;

id!(TermId);

/// A sum this much smaller than its terms is zero, so that `0.1 + 0.2 <= 0.3`.
const CANCELLATION: f64 = 1e-12;

pub type Bounds = (f64, f64);

/// Any value, NaN too.
const UNBOUNDED: Bounds = (f64::NEG_INFINITY, f64::INFINITY);

/// The level of a term that reads no choice.
pub const SETTLED: u32 = u32::MAX;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Term {
    Constant(u64),
    Choice(u32),
    Unary(Unary, TermId),
    Binary(Binary, [TermId; 2]),
    /// Of a difference with zero.
    Compare(Cmp, TermId),
    If([TermId; 3]),
    /// The operation of an expression, on these operands.
    Other(ExprId, Box<[TermId]>),
}

struct Known {
    term: Term,
    bounds: Bounds,
    /// The first choice that it reads.
    level: u32,
}

pub struct Terms<'a> {
    exprs: &'a Exprs,
    known: IdVec<TermId, Known>,
    interned: FxHashMap<Term, TermId>,
    imported: FxHashMap<ExprId, TermId>,
    /// The terms that were made or found again.
    pub work: usize,
}

pub fn add(a: f64, b: f64) -> f64 {
    if (a + b).abs() < CANCELLATION * a.abs() { 0.0 } else { a + b }
}

/// Whether a constraint is met, given the value of each variable by its number.
pub fn holds(exprs: &Exprs, condition: ExprId, value: &dyn Fn(usize) -> f64) -> bool {
    let mut terms = Terms::new(exprs);
    let term = terms.import(condition, &|variable| (value(variable), value(variable)));
    terms.value(term) != Some(0.0)
}

impl<'a> Terms<'a> {
    pub fn new(exprs: &'a Exprs) -> Self {
        Self { exprs, known: IdVec::default(), interned: FxHashMap::default(), imported: FxHashMap::default(), work: 0 }
    }

    pub fn level(&self, id: TermId) -> u32 {
        self.known[id].level
    }

    pub fn value(&self, id: TermId) -> Option<f64> {
        if let Term::Constant(bits) = self.known[id].term { Some(f64::from_bits(bits)) } else { None }
    }

    /// `range` gives the least and the greatest value of a choice.
    pub fn import(&mut self, e: ExprId, range: &dyn Fn(usize) -> Bounds) -> TermId {
        if let Some(&known) = self.imported.get(&e) {
            return known;
        }
        let operands: Vec<TermId> = self.exprs.operands(e).into_iter().map(|one| self.import(one, range)).collect();
        let id = match (self.exprs.node(e), &operands[..]) {
            _ if let Some(value) = self.exprs.literal(e) => self.constant(value),
            (Node::Var(choice, _), _) => match range(choice.index()) {
                (low, high) if low < high => self.intern(Term::Choice(choice.0), (low, high), choice.0),
                (value, _) => self.constant(value),
            },
            (Node::Unary(op, _), &[a]) => self.make(Term::Unary(op, a)),
            (Node::Binary(Binary::Sub, ..), &[a, b]) => self.difference(a, b),
            (Node::Binary(op, ..), &[a, b]) => self.make(Term::Binary(op, [a, b])),
            (Node::Compare(op, ..), &[a, b]) => {
                let difference = self.difference(a, b);
                self.make(Term::Compare(op, difference))
            }
            (Node::If(..), &[condition, a, b]) => self.make(Term::If([condition, a, b])),
            _ => self.make(Term::Other(e, operands.into())),
        };
        self.imported.insert(e, id);
        id
    }

    /// What is left of a term once the first choice that it reads has a value.
    pub fn restrict(&mut self, id: TermId, value: f64) -> TermId {
        self.substitute(id, (self.level(id), value), &mut FxHashMap::default())
    }

    fn substitute(&mut self, id: TermId, made: (u32, f64), done: &mut FxHashMap<TermId, TermId>) -> TermId {
        if self.level(id) != made.0 {
            return id;
        }
        if let Some(&known) = done.get(&id) {
            return known;
        }
        let term = self.known[id].term.clone();
        let mut inner = |operand| self.substitute(operand, made, done);
        let term = match term {
            Term::Constant(_) | Term::Choice(_) => return self.constant(made.1),
            Term::Unary(op, a) => Term::Unary(op, inner(a)),
            Term::Binary(op, operands) => Term::Binary(op, operands.map(inner)),
            Term::Compare(op, a) => Term::Compare(op, inner(a)),
            Term::If(operands) => Term::If(operands.map(inner)),
            Term::Other(e, operands) => Term::Other(e, operands.iter().copied().map(inner).collect()),
        };
        let result = self.make(term);
        done.insert(id, result);
        result
    }

    fn constant(&mut self, value: f64) -> TermId {
        let bounds = if value.is_finite() { (value, value) } else { UNBOUNDED };
        self.intern(Term::Constant((value + 0.0).to_bits()), bounds, SETTLED)
    }

    fn intern(&mut self, term: Term, bounds: Bounds, level: u32) -> TermId {
        self.work += 1;
        *self
            .interned
            .entry(term)
            .or_insert_with_key(|term| self.known.push(Known { term: term.clone(), bounds, level }))
    }

    fn difference(&mut self, a: TermId, b: TermId) -> TermId {
        let negative = self.make(Term::Unary(Unary::Neg, b));
        self.make(Term::Binary(Binary::Add, [a, negative]))
    }

    /// A term as a varying part, if it has one, plus a constant.
    fn split(&self, id: TermId) -> (Option<TermId>, f64) {
        match self.known[id].term {
            Term::Constant(bits) => (None, f64::from_bits(bits)),
            Term::Binary(Binary::Add, [rest, last]) if let Some(offset) = self.value(last) => (Some(rest), offset),
            _ => (Some(id), 0.0),
        }
    }

    /// Sums gather their constants at the top, so that only the total so far tells two remainders apart.
    fn make(&mut self, term: Term) -> TermId {
        let (rest, offset) = match term {
            Term::If([condition, a, b]) if let Some(holds) = self.value(condition) => {
                return if holds != 0.0 { a } else { b };
            }
            Term::Binary(Binary::Add, operands) => match operands.map(|operand| self.split(operand)) {
                [(Some(a), x), (Some(b), y)] => (Some(self.bounded(Term::Binary(Binary::Add, [a, b]))), add(x, y)),
                [(a, x), (b, y)] => (a.or(b), add(x, y)),
            },
            Term::Unary(Unary::Neg, a) => {
                let (rest, offset) = self.split(a);
                (rest.map(|rest| self.bounded(Term::Unary(Unary::Neg, rest))), -offset)
            }
            _ => return self.bounded(term),
        };
        match (rest, self.constant(offset)) {
            (None, constant) => constant,
            (Some(rest), _) if offset == 0.0 => rest,
            (Some(rest), constant) => self.bounded(Term::Binary(Binary::Add, [rest, constant])),
        }
    }

    fn bounded(&mut self, term: Term) -> TermId {
        let operands: &[TermId] = match &term {
            Term::Constant(_) | Term::Choice(_) => &[],
            Term::Unary(_, a) | Term::Compare(_, a) => std::slice::from_ref(a),
            Term::Binary(_, operands) => operands,
            Term::If(operands) => operands,
            Term::Other(_, operands) => operands,
        };
        let level = operands.iter().map(|&operand| self.level(operand)).min().unwrap_or(SETTLED);
        if level == SETTLED {
            let value = |at: usize| self.value(operands[at]).unwrap_or(f64::NAN);
            return self.constant(match term {
                Term::Unary(op, _) => op.apply(value(0)),
                Term::Binary(op, _) => apply(op, value(0), value(1)),
                Term::Compare(op, _) => op.holds(value(0), 0.0).into(),
                Term::Other(e, _) => self.exprs.apply(e, &(0..operands.len()).map(value).collect::<Vec<_>>()),
                _ => f64::NAN,
            });
        }
        match self.bounds(&term) {
            (low, high) if !(low.is_finite() && high.is_finite()) => self.intern(term, UNBOUNDED, level),
            (low, high) if low == high => self.constant(low),
            bounds => self.intern(term, bounds, level),
        }
    }

    /// Rounding is monotonic, so the operations themselves give sound bounds.
    fn bounds(&self, term: &Term) -> Bounds {
        use Binary::*;
        let of = |id: TermId| self.known[id].bounds;
        match *term {
            Term::Compare(op, a) => {
                let (low, high) = of(a);
                hull([low, high, 0_f64.clamp(low, high)].map(|x| op.holds(x, 0.0).into()))
            }
            Term::If([_, a, b]) => hull([of(a).0, of(a).1, of(b).0, of(b).1]),
            Term::Unary(op, a) if of(a) != UNBOUNDED => match (op, of(a)) {
                (Unary::Neg | Unary::Not | Unary::Abs | Unary::Sqrt, (low, high)) => {
                    hull([low, high, 0_f64.clamp(low, high)].map(|x| op.apply(x)))
                }
                _ => UNBOUNDED,
            },
            Term::Binary(op, operands) => match (op, operands.map(of)) {
                (_, [UNBOUNDED, _] | [_, UNBOUNDED]) | (Pow | Atan2, _) => UNBOUNDED,
                (Div, [_, (low, high)]) if low <= 0.0 && high >= 0.0 => UNBOUNDED,
                (_, [a, b]) => hull([(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)].map(|(a, b)| apply(op, a, b))),
            },
            _ => UNBOUNDED,
        }
    }
}

fn apply(op: Binary, a: f64, b: f64) -> f64 {
    if op == Binary::Add { add(a, b) } else { op.apply(a, b) }
}

pub fn hull(values: impl IntoIterator<Item = f64>) -> Bounds {
    let widen = |(low, high): Bounds, x: f64| if x.is_nan() { UNBOUNDED } else { (low.min(x), high.max(x)) };
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}
