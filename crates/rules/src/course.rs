//! The limit of a CREST update for small steps.
//!
//! ```text
//! x = max(0, pre(x) - 5 * dt)   =>   Bound(Max, Set(0), Flows(-5))
//! ```

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Memo, Node, Unary, VarId};

use crate::identity::identical;

const ZERO: ExprId = ExprId::ZERO;
/// The most cases that one update may split into.
const MAX_CASES: usize = 512;

/// What an update does to its target in one small step. It holds no `dt`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Course {
    /// It moves on from its earlier value at this rate.
    Flows(ExprId),
    /// It takes this value, whatever it was.
    Set(ExprId),
    /// It moves at `rate`, modulo `period`.
    Wraps {
        rate: ExprId,
        period: ExprId,
    },
    If(ExprId, Box<Course>, Box<Course>),
    /// `min` or `max`, or for Booleans `and` or `or`. If one side is `Set`, that is the first.
    Bound(Binary, Box<Course>, Box<Course>),
}

/// Why an update has no course.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoLimit {
    /// It changes its target again each time that it runs, even if no time passes.
    Unsettled,
    /// It has no value or no finite slope at `dt = 0`.
    Singular,
    TooManyCases,
}

impl Course {
    /// The course of `target = value`.
    pub fn of(exprs: &mut Exprs, target: VarId, value: ExprId) -> Result<Course, NoLimit> {
        let value = resolve_ties(exprs, value)?;
        Splitter { previous: exprs.pre(target), exprs, cases: 0 }.split(value)
    }

    /// The course of `target' = rate`.
    pub fn of_rate(exprs: &mut Exprs, rate: ExprId) -> Result<Course, NoLimit> {
        let rate = resolve_ties(exprs, rate)?;
        Ok(Course::Flows(at_zero(exprs, rate)))
    }

    fn collect(&self, pick: &impl Fn(&Course) -> Option<ExprId>) -> Vec<ExprId> {
        let mut found = Vec::from_iter(pick(self));
        if let Course::If(_, a, b) | Course::Bound(_, a, b) = self {
            found.extend(a.collect(pick).into_iter().chain(b.collect(pick)));
        }
        found
    }

    pub fn rates(&self) -> Vec<ExprId> {
        self.collect(&|course| {
            if let Course::Flows(rate) | Course::Wraps { rate, .. } = course { Some(*rate) } else { None }
        })
    }

    pub fn values(&self) -> Vec<ExprId> {
        self.collect(&|course| if let Course::Set(value) = course { Some(*value) } else { None })
    }

    /// What decides where it jumps.
    pub fn conditions(&self) -> Vec<ExprId> {
        self.collect(&|course| {
            if let Course::If(e, ..) | Course::Wraps { period: e, .. } = course { Some(*e) } else { None }
        })
    }

    /// Whether time alone can change the target.
    pub fn moves(&self) -> bool {
        self.rates().iter().any(|&rate| rate != ZERO)
    }

    /// The same course with each expression replaced. `map` is told whether it is a rate.
    pub fn map(&self, map: &mut impl FnMut(ExprId, bool) -> ExprId) -> Course {
        match self {
            Course::Flows(rate) => Course::Flows(map(*rate, true)),
            Course::Wraps { rate, period } => Course::Wraps { rate: map(*rate, true), period: map(*period, false) },
            Course::Set(value) => Course::Set(map(*value, false)),
            Course::If(condition, a, b) => Course::If(map(*condition, false), a.map(map).into(), b.map(map).into()),
            Course::Bound(op, a, b) => Course::Bound(*op, a.map(map).into(), b.map(map).into()),
        }
    }

    fn branch(exprs: &mut Exprs, condition: ExprId, a: Course, b: Course) -> Course {
        match (a, b) {
            (Course::Flows(a), Course::Flows(b)) => Course::Flows(exprs.select(condition, a, b)),
            (a, b) => Course::If(condition, a.into(), b.into()),
        }
    }

    fn bound(exprs: &mut Exprs, op: Binary, a: Course, b: Course) -> Course {
        match (a, b) {
            (Course::Flows(a), Course::Flows(b)) => Course::Flows(if a == b { a } else { exprs.binary(op, a, b) }),
            (Course::Set(a), Course::Set(b)) => Course::Set(exprs.binary(op, a, b)),
            (Course::Set(limit), Course::If(condition, a, b)) => {
                let [a, b] = [a, b].map(|case| Self::bound(exprs, op, Course::Set(limit), *case));
                Course::If(condition, a.into(), b.into())
            }
            (a, b @ Course::Set(_)) => Self::bound(exprs, op, b, a),
            (a, b) => Course::Bound(op, a.into(), b.into()),
        }
    }
}

pub(crate) fn contains(exprs: &Exprs, e: ExprId, part: ExprId) -> bool {
    exprs.any(e, |id, _| id == part)
}

pub(crate) fn uses_dt(exprs: &Exprs, e: ExprId) -> bool {
    exprs.any(e, |_, node| node == Node::Dt)
}

pub(crate) fn substitute(exprs: &mut Exprs, e: ExprId, old: ExprId, new: ExprId) -> ExprId {
    exprs.rewrite(e, &mut Memo::default(), &mut |_, part| (part == old).then_some(new))
}

fn at_zero(exprs: &mut Exprs, e: ExprId) -> ExprId {
    exprs.rewrite(e, &mut Memo::default(), &mut |exprs, part| (exprs.node(part) == Node::Dt).then_some(ZERO))
}

/// The derivative by `dt`, at zero.
fn slope(exprs: &mut Exprs, e: ExprId) -> ExprId {
    let mut leaf = |exprs: &mut Exprs, leaf| if exprs.node(leaf) == Node::Dt { ExprId::ONE } else { ZERO };
    let derivative = exprs.derivative(e, &mut Memo::default(), &mut leaf);
    at_zero(exprs, derivative)
}

/// Whether `a` and `b` differ only by terms in `dt`.
fn tie(exprs: &mut Exprs, a: ExprId, b: ExprId) -> bool {
    (uses_dt(exprs, a) || uses_dt(exprs, b)) && {
        let (a, b) = (at_zero(exprs, a), at_zero(exprs, b));
        identical(exprs, a, b)
    }
}

/// Rewrites what has a corner or a jump at `dt = 0` to the side of positive steps: `abs(u * dt)` to `abs(u) * dt`.
fn resolve_ties(exprs: &mut Exprs, e: ExprId) -> Result<ExprId, NoLimit> {
    fn resolve(exprs: &mut Exprs, e: ExprId, memo: &mut Memo, singular: &mut bool) -> ExprId {
        if let Some(known) = memo.get(exprs, e) {
            return known;
        }
        let inner = exprs.map_operands(e, |exprs, operand| resolve(exprs, operand, memo, singular));
        let resolved = resolve_tie(exprs, inner);
        *singular |= resolved.is_none();
        memo.keep(exprs, e, resolved.unwrap_or(inner))
    }
    let mut singular = false;
    let resolved = if uses_dt(exprs, e) { resolve(exprs, e, &mut Memo::default(), &mut singular) } else { e };
    if singular { Err(NoLimit::Singular) } else { Ok(resolved) }
}

fn resolve_tie(exprs: &mut Exprs, e: ExprId) -> Option<ExprId> {
    let line = |exprs: &mut Exprs, start: ExprId, rate: ExprId| {
        let (start, dt) = (at_zero(exprs, start), exprs.intern(Node::Dt));
        let step = exprs.mul(rate, dt);
        exprs.add(start, step)
    };
    Some(match exprs.node(e) {
        Node::Binary(Binary::Min | Binary::Max, a, b) if tie(exprs, a, b) => {
            let rate = exprs.map_operands(e, slope);
            line(exprs, a, rate)
        }
        Node::Unary(Unary::Abs, a) if tie(exprs, a, ZERO) => {
            let rate = exprs.map_operands(e, slope);
            line(exprs, ZERO, rate)
        }
        Node::Compare(_, _, a, b) if tie(exprs, a, b) => exprs.map_operands(e, slope),
        Node::Binary(Binary::Pow, _, exponent) if exprs.literal(exponent).is_some_and(|power| power >= 1.0) => e,
        Node::Binary(Binary::Div, _, a)
        | Node::Binary(Binary::Pow, a, _)
        | Node::Unary(Unary::Sqrt | Unary::Log, a)
        | Node::Floor(_, a)
        | Node::Delay(_, a)
            if tie(exprs, a, ZERO) =>
        {
            return None;
        }
        _ => e,
    })
}

/// Splits the value of an update into cases, each of which keeps or forgets the target's earlier value.
struct Splitter<'a> {
    exprs: &'a mut Exprs,
    previous: ExprId,
    cases: usize,
}

impl Splitter<'_> {
    fn split(&mut self, e: ExprId) -> Result<Course, NoLimit> {
        self.cases += 1;
        if self.cases > MAX_CASES {
            return Err(NoLimit::TooManyCases);
        }
        let limit = at_zero(self.exprs, e);
        if !contains(self.exprs, limit, self.previous) {
            return Ok(Course::Set(limit));
        }
        if identical(self.exprs, limit, self.previous) {
            return Ok(Course::Flows(slope(self.exprs, e)));
        }
        if let Some((moved, period)) = as_modulo(self.exprs, e) {
            return match (self.split(moved)?, self.split(period)?) {
                (Course::Flows(rate), Course::Set(period)) if rate != ZERO => Ok(Course::Wraps { rate, period }),
                _ => Err(NoLimit::Unsettled),
            };
        }
        match as_extremum(self.exprs, e) {
            Node::If(condition, a, b) => {
                let (condition, a, b) = (at_zero(self.exprs, condition), self.split(a)?, self.split(b)?);
                Ok(Course::branch(self.exprs, condition, a, b))
            }
            Node::Binary(op @ (Binary::Min | Binary::Max | Binary::And | Binary::Or), a, b) => {
                let (a, b) = (self.split(a)?, self.split(b)?);
                Ok(Course::bound(self.exprs, op, a, b))
            }
            _ => {
                let forgetting = substitute(self.exprs, limit, self.previous, ZERO);
                if identical(self.exprs, limit, forgetting) {
                    return Ok(Course::Set(forgetting));
                }
                let lifted = lift(self.exprs, e, MAX_CASES).ok_or(NoLimit::Unsettled)?;
                self.split(lifted)
            }
        }
    }
}

/// The operands of `e`, if it is a `mod`.
fn as_modulo(exprs: &mut Exprs, e: ExprId) -> Option<(ExprId, ExprId)> {
    let Node::Binary(Binary::Sub, a, multiple) = exprs.node(e) else { return None };
    let (whole, b) = match exprs.node(multiple) {
        Node::Binary(Binary::Mul, whole, b) => (whole, b),
        _ => (multiple, ExprId::ONE),
    };
    let Node::Floor(switch, _) = exprs.node(whole) else { return None };
    (exprs.modulo(switch, a, b) == e).then_some((a, b))
}

/// The node of `e`, with `if a > b then a else b` and its like read as `max` and `min`.
fn as_extremum(exprs: &Exprs, e: ExprId) -> Node {
    let node = exprs.node(e);
    let Node::If(condition, then, otherwise) = node else { return node };
    let (greater, lesser) = match exprs.node(condition) {
        Node::Compare(Cmp::Gt | Cmp::Ge, _, a, b) => (a, b),
        Node::Compare(Cmp::Lt | Cmp::Le, _, a, b) => (b, a),
        _ => return node,
    };
    match (then, otherwise) {
        pair if pair == (greater, lesser) => Node::Binary(Binary::Max, then, otherwise),
        pair if pair == (lesser, greater) => Node::Binary(Binary::Min, then, otherwise),
        _ => node,
    }
}

/// `e` with one of its cases outermost: `a + min(b, c)` becomes `min(a + b, a + c)`. `None` if it has none in reach.
fn lift(exprs: &mut Exprs, e: ExprId, reach: usize) -> Option<ExprId> {
    let node = exprs.node(e);
    if matches!(node, Node::If(..) | Node::Binary(Binary::Min | Binary::Max, ..)) {
        return Some(e);
    }
    for (position, operand) in exprs.operands(e).into_iter().enumerate() {
        // Halving the reach at each level bounds the work on shared subexpressions.
        if reach == 0 || tie(exprs, operand, ZERO) {
            continue;
        }
        let Some(lifted) = lift(exprs, operand, reach / 2) else { continue };
        let around = |exprs: &mut Exprs, case: ExprId| {
            let mut positions = 0..;
            exprs.map_operands(e, |_, other| if positions.next() == Some(position) { case } else { other })
        };
        let rising = match (node, position) {
            (Node::Binary(Binary::Add, ..), _) | (Node::Binary(Binary::Sub, ..), 0) => Some(true),
            (Node::Binary(Binary::Sub, ..) | Node::Unary(Unary::Neg, _), _) => Some(false),
            _ => None,
        };
        let outer = match (as_extremum(exprs, lifted), rising, exprs.node(lifted)) {
            (Node::Binary(op @ (Binary::Min | Binary::Max), a, b), Some(rising), _) => {
                let op = if (op == Binary::Max) == rising { Binary::Max } else { Binary::Min };
                Node::Binary(op, around(exprs, a), around(exprs, b))
            }
            (_, _, Node::If(condition, a, b)) => Node::If(condition, around(exprs, a), around(exprs, b)),
            _ => continue,
        };
        return Some(exprs.intern(outer));
    }
    None
}
