//! Evaluates an expression to a line in time, and finds when that line ends.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use backplane_ir::{Binary, ExprId, Node, Switch, Unary, VarId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::fault::Flaw;
use crate::{Machine, Number};

/// Shallower expressions are cheaper to evaluate again than to remember.
const REMEMBERED_DEPTH: usize = 8;

/// A value now, and its rate of change.
#[derive(Clone, Debug)]
pub struct Line<N> {
    pub value: N,
    pub slope: N,
}

/// How a relation reads while its sides are equal and parting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// As it stands.
    Literal,
    /// A strict one as it will be just afterwards.
    Arriving,
    /// Any as it will be just afterwards.
    Leaving,
}

/// A relation or a corner, and whether its difference rises.
pub type Crossing = (ExprId, bool);

/// What an evaluation found besides its result.
pub struct Findings<N> {
    /// The time until the first crossing.
    pub horizon: Option<(N, Crossing)>,
    /// Whether the view mattered.
    pub poised: bool,
    /// Variables that have reached a fixed bound but for rounding, and that bound.
    pub pins: SmallVec<[(VarId, N); 1]>,
}

pub struct Reader<'a, N> {
    machine: &'a Machine<'a, N>,
    view: View,
    /// The variable whose value is being computed.
    target: Option<VarId>,
    /// Whether only the present matters, so that everything stands still.
    frozen: bool,
    memo: FxHashMap<ExprId, Line<N>>,
    pub findings: Findings<N>,
    /// Whether it has compared a value that is not finite.
    pub is_undefined: bool,
}

impl<N: Number> Line<N> {
    pub fn still(value: N) -> Self {
        Self { value, slope: N::ZERO }
    }

    fn truth(holds: bool) -> Self {
        Self::still(if holds { N::ONE } else { N::ZERO })
    }

    pub fn moves(&self) -> bool {
        !self.slope.is_zero()
    }

    fn negated(&self) -> Self {
        Self { value: self.value.negated(), slope: self.slope.negated() }
    }

    fn minus(&self, other: &Self) -> Self {
        Self { value: self.value.minus(&other.value), slope: self.slope.minus(&other.slope) }
    }

    fn scaled(&self, scale: impl Fn(&N) -> Result<N, Flaw>) -> Result<Self, Flaw> {
        Ok(Self { value: scale(&self.value)?, slope: if self.moves() { scale(&self.slope)? } else { N::ZERO } })
    }
}

impl<'a, N: Number> Reader<'a, N> {
    pub fn new(machine: &'a Machine<'a, N>, view: View, target: Option<VarId>) -> Self {
        let findings = Findings { horizon: None, poised: false, pins: SmallVec::new() };
        Self { machine, view, target, frozen: false, memo: FxHashMap::default(), findings, is_undefined: false }
    }

    /// The value of `e` at this instant, with relations as they stand.
    pub fn value_of(machine: &'a Machine<'a, N>, e: ExprId) -> Result<N, Flaw> {
        Self { frozen: true, ..Self::new(machine, View::Literal, None) }.line(e).map(|line| line.value)
    }

    pub fn holds(&mut self, e: ExprId) -> Result<bool, Flaw> {
        Ok(!self.line(e)?.value.is_zero())
    }

    pub fn line(&mut self, e: ExprId) -> Result<Line<N>, Flaw> {
        let exprs = &self.machine.program.model.exprs;
        let node = exprs.node(e);
        if self.machine.program.depth < REMEMBERED_DEPTH || exprs.depth(e) < REMEMBERED_DEPTH {
            return self.compute(e, node);
        }
        if let Some(known) = self.memo.get(&e) {
            return Ok(known.clone());
        }
        self.compute(e, node).inspect(|line| _ = self.memo.insert(e, line.clone()))
    }

    fn compute(&mut self, e: ExprId, node: Node) -> Result<Line<N>, Flaw> {
        let (machine, program) = (self.machine, self.machine.program);
        Ok(match node {
            Node::Number(bits) if !f64::from_bits(bits).is_finite() => return Err(Flaw::Unsupported),
            Node::Number(_) | Node::Bool(_) | Node::Enum(..) => Line::still(program.literals[e].clone()),
            Node::Var(id, 0) if self.frozen => Line::still(machine.value(id)),
            Node::Var(id, 0) => Line { value: machine.value(id), slope: machine.slope(id).clone() },
            Node::Var(id, 1) => Line::still(machine.slope(id).clone()),
            Node::Var(..) => Line::still(N::ZERO),
            Node::Pre(id) if self.frozen || machine.slope(id).is_zero() || program.may_recall(self.target, id) => {
                Line::still(machine.previous(id))
            }
            Node::Pre(_) => return Err(Flaw::StalePre),
            Node::Time => {
                Line { value: machine.now.since(&N::ZERO), slope: if self.frozen { N::ZERO } else { N::ONE } }
            }
            Node::Unary(op, a) => self.unary(e, op, a)?,
            Node::Binary(Binary::And, a, b) => Line::truth(self.holds(a)? && self.holds(b)?),
            Node::Binary(Binary::Or, a, b) => Line::truth(self.holds(a)? || self.holds(b)?),
            Node::Binary(op, a, b) => {
                let (a, b) = (self.line(a)?, self.line(b)?);
                self.binary(e, op, a, b)?
            }
            Node::Compare(op, switch, a, b) => {
                let ahead = self.looks_ahead(switch, op.is_strict());
                Line::truth(match self.compare(e, [a, b], ahead)? {
                    Some(sign) => op.holds(sign, Equal),
                    None => op.holds(f64::NAN, 0.0),
                })
            }
            Node::Floor(switch, a) => {
                let line = self.line(a)?;
                self.floor(e, line, self.looks_ahead(switch, true))
            }
            Node::If(condition, a, b) => {
                let taken = if self.holds(condition)? { a } else { b };
                self.line(taken)?
            }
            _ => return Err(Flaw::Unsupported),
        })
    }

    fn looks_ahead(&self, switch: Switch, is_strict: bool) -> bool {
        self.view == View::Leaving || (self.view == View::Arriving && is_strict && switch == Switch::Located)
    }

    fn unary(&mut self, e: ExprId, op: Unary, a: ExprId) -> Result<Line<N>, Flaw> {
        let line = self.line(a)?;
        Ok(match op {
            Unary::Not => Line::truth(line.value.is_zero()),
            Unary::Neg => line.negated(),
            Unary::Abs if self.side(e, &line) == Some(Less) => line.negated(),
            Unary::Abs => line,
            _ if line.moves() => return Err(Flaw::Curved),
            _ => Line::still(N::irrational(op.apply(line.value.to_f64()))?),
        })
    }

    fn binary(&mut self, e: ExprId, op: Binary, a: Line<N>, b: Line<N>) -> Result<Line<N>, Flaw> {
        Ok(match op {
            Binary::Add => Line { value: a.value.plus(&b.value), slope: a.slope.plus(&b.slope) },
            Binary::Sub => a.minus(&b),
            Binary::Min | Binary::Max => match self.side(e, &a.minus(&b)) {
                None => Line::still(N::irrational(op.apply(a.value.to_f64(), b.value.to_f64()))?),
                Some(sign) if (sign == Greater) == (op == Binary::Max) => a,
                Some(_) => b,
            },
            Binary::Mul if !b.moves() => a.scaled(|x| Ok(x.times(&b.value)))?,
            Binary::Mul if !a.moves() => b.scaled(|x| Ok(x.times(&a.value)))?,
            Binary::Div if !b.moves() => a.scaled(|x| x.over(&b.value))?,
            _ if a.moves() || b.moves() => return Err(Flaw::Curved),
            Binary::Pow => Line::still(a.value.power(&b.value)?),
            _ => Line::still(N::irrational(op.apply(a.value.to_f64(), b.value.to_f64()))?),
        })
    }

    /// The sign that a line has just after now. Notes when it will reach zero.
    fn side(&mut self, e: ExprId, line: &Line<N>) -> Option<Ordering> {
        let (sign, direction) = (line.value.sign()?, line.slope.sign()?);
        if sign != Equal && direction == sign.reverse() {
            let delay = line.value.over(&line.slope).ok()?.negated();
            if delay.is_finite() && self.findings.horizon.as_ref().is_none_or(|(first, _)| delay < *first) {
                self.findings.horizon = Some((delay, (e, direction == Greater)));
            }
        }
        Some(sign.then(direction))
    }

    fn compare(&mut self, e: ExprId, sides: [ExprId; 2], ahead: bool) -> Result<Option<Ordering>, Flaw> {
        let lines = [self.line(sides[0])?, self.line(sides[1])?];
        self.is_undefined |= !lines.iter().all(|line| line.value.is_finite());
        let difference = lines[0].minus(&lines[1]);
        let afterwards = self.side(e, &difference);
        if !difference.value.is_zero() {
            return Ok(afterwards);
        }
        self.findings.poised |= afterwards != Some(Equal);
        if lines[0].value != lines[1].value {
            let exprs = &self.machine.program.model.exprs;
            let pin = |side: usize| match exprs.node(sides[side]) {
                Node::Var(id, 0) if !lines[1 - side].moves() && self.machine.case(id)?.is_rate => {
                    Some((id, lines[1 - side].value.clone()))
                }
                _ => None,
            };
            self.findings.pins.extend(pin(0).or_else(|| pin(1)));
        }
        Ok(if ahead { afterwards } else { Some(Equal) })
    }

    fn floor(&mut self, e: ExprId, line: Line<N>, ahead: bool) -> Line<N> {
        let whole = line.value.floor();
        if !line.moves() {
            return Line::still(whole);
        }
        let (is_whole, falls) = (line.value.agrees_with(&whole), line.slope.sign() == Some(Less));
        let afterwards = if is_whole && falls { whole.minus(&N::ONE) } else { whole.clone() };
        let next = if falls { afterwards.clone() } else { whole.plus(&N::ONE) };
        self.side(e, &line.minus(&Line::still(next)));
        self.findings.poised |= is_whole && falls;
        Line::still(if ahead { afterwards } else { whole })
    }
}
