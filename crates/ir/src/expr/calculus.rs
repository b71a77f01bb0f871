//! Symbolic derivatives, and solving for a variable that appears linearly.

use smallvec::{SmallVec, smallvec};

use super::{Binary, Cmp, ExprId, Exprs, Memo, Node, Switch, Unary};
use crate::routine;

const ZERO: ExprId = ExprId::ZERO;
const ONE: ExprId = ExprId::ONE;

/// Each leaf with the partial derivative by it, ordered by leaf. Derivatives that are zero are left out.
pub type Gradient = SmallVec<[(ExprId, ExprId); 4]>;

/// How the derivative of a node follows from those of its operands.
enum Rule {
    Leaf,
    /// The sum of the operands' derivatives, each times [`Exprs::slope`] at its position.
    Chain(SmallVec<[ExprId; 4]>),
    /// The derivative of one operand or the other. It is selected, since the other may be NaN.
    Branch(ExprId, ExprId, ExprId),
}

impl Exprs {
    fn rule(&mut self, e: ExprId) -> Rule {
        match self.node(e) {
            Node::If(condition, a, b) => Rule::Branch(condition, a, b),
            Node::Binary(Binary::Min, a, b) => Rule::Branch(self.compare(Cmp::Lt, Switch::Literal, a, b), a, b),
            Node::Binary(Binary::Max, a, b) => Rule::Branch(self.compare(Cmp::Gt, Switch::Literal, a, b), a, b),
            Node::Number(_) | Node::Bool(_) | Node::Enum(..) | Node::Compare(..) | Node::Floor(..) => {
                Rule::Chain(SmallVec::new())
            }
            Node::Unary(Unary::Not, _) | Node::Binary(Binary::And | Binary::Or, ..) => Rule::Chain(SmallVec::new()),
            Node::Homotopy(a, _) => Rule::Chain(smallvec![a]),
            Node::Unary(..) | Node::Binary(..) | Node::Call(..) => Rule::Chain(self.operands(e)),
            _ => Rule::Leaf,
        }
    }

    /// `inner` times the derivative of `e` by its operand at `position`.
    fn slope(&mut self, e: ExprId, position: usize, inner: ExprId) -> ExprId {
        match (self.node(e), position) {
            _ if inner == ZERO => ZERO,
            (Node::Unary(op, a), _) => self.unary_slope(op, e, a, inner),
            (Node::Binary(Binary::Sub, ..), 1) => self.neg(inner),
            (Node::Binary(Binary::Mul, _, b), 0) => self.mul(inner, b),
            (Node::Binary(Binary::Mul, a, _), _) => self.mul(a, inner),
            (Node::Binary(Binary::Div, _, b), 0) => self.div(inner, b),
            (Node::Binary(Binary::Div, _, b), _) => {
                let product = self.mul(e, inner);
                let quotient = self.div(product, b);
                self.neg(quotient)
            }
            (Node::Binary(Binary::Pow, a, b), 0) => {
                let lower = self.sub(b, ONE);
                let power = self.binary(Binary::Pow, a, lower);
                let factor = self.mul(b, power);
                self.mul(factor, inner)
            }
            (Node::Binary(Binary::Pow, a, _), _) => {
                let log = self.unary(Unary::Log, a);
                let factor = self.mul(e, log);
                self.mul(factor, inner)
            }
            (Node::Binary(Binary::Atan2, y, x), _) => {
                let (xx, yy) = (self.mul(x, x), self.mul(y, y));
                let (radius_squared, across) = (self.add(xx, yy), if position == 0 { x } else { self.neg(y) });
                let product = self.mul(across, inner);
                self.div(product, radius_squared)
            }
            (Node::Call(call, output), _) => {
                let call = self.call_of(call).clone();
                if !self.routines[call.routine].varies_with(position) {
                    return ZERO;
                }
                let partial = *self.partials.entry((call.routine, position)).or_insert_with(|| {
                    let partial = routine::partial(&self.routines[call.routine], position);
                    self.routines.push(partial)
                });
                let factor = self.call(partial, &call.arguments, output);
                self.mul(factor, inner)
            }
            _ => inner,
        }
    }

    fn unary_slope(&mut self, op: Unary, e: ExprId, a: ExprId, inner: ExprId) -> ExprId {
        let one_and_square = |exprs: &mut Self, op: Binary, x: ExprId| {
            let square = exprs.mul(x, x);
            exprs.binary(op, ONE, square)
        };
        let (join, factor) = match op {
            Unary::Neg | Unary::Not => return self.neg(inner),
            Unary::Abs => {
                let (negative, mirrored) = (self.compare(Cmp::Lt, Switch::Literal, a, ZERO), self.neg(inner));
                return self.select(negative, mirrored, inner);
            }
            Unary::Sqrt => (Binary::Div, self.add(e, e)),
            Unary::Exp => (Binary::Mul, e),
            Unary::Log => (Binary::Div, a),
            Unary::Sin => (Binary::Mul, self.unary(Unary::Cos, a)),
            Unary::Cos => (Binary::Mul, self.unary(Unary::Sin, a)),
            Unary::Tan => (Binary::Mul, one_and_square(self, Binary::Add, e)),
            Unary::Asin | Unary::Acos => {
                let rest = one_and_square(self, Binary::Sub, a);
                (Binary::Div, self.unary(Unary::Sqrt, rest))
            }
            Unary::Atan => (Binary::Div, one_and_square(self, Binary::Add, a)),
            Unary::Sinh => (Binary::Mul, self.unary(Unary::Cosh, a)),
            Unary::Cosh => (Binary::Mul, self.unary(Unary::Sinh, a)),
            Unary::Tanh => (Binary::Mul, one_and_square(self, Binary::Sub, e)),
        };
        let slope = self.binary(join, inner, factor);
        if matches!(op, Unary::Cos | Unary::Acos) { self.neg(slope) } else { slope }
    }

    /// The derivative of `e`, where `leaf` gives that of each variable, `pre`, delay, time and so on.
    /// Relations and `floor` count as constant. One memo serves one `leaf`.
    pub fn derivative(
        &mut self,
        e: ExprId,
        memo: &mut Memo,
        leaf: &mut impl FnMut(&mut Exprs, ExprId) -> ExprId,
    ) -> ExprId {
        if let Some(known) = memo.get(self, e) {
            return known;
        }
        let result = match self.rule(e) {
            Rule::Leaf => leaf(self, e),
            Rule::Branch(condition, a, b) => {
                let (a, b) = (self.derivative(a, memo, leaf), self.derivative(b, memo, leaf));
                self.select(condition, a, b)
            }
            Rule::Chain(operands) => operands.into_iter().enumerate().fold(ZERO, |sum, (position, operand)| {
                let inner = self.derivative(operand, memo, leaf);
                let term = self.slope(e, position, inner);
                self.add(sum, term)
            }),
        };
        memo.keep(self, e, result)
    }

    /// The partial derivatives of `e` by all the leaves that are `wanted`. One memo serves one `wanted`.
    pub fn gradient(
        &mut self,
        e: ExprId,
        memo: &mut Memo<Gradient>,
        wanted: &impl Fn(ExprId, Node) -> bool,
    ) -> Gradient {
        if let Some(known) = memo.get(self, e) {
            return known;
        }
        let mut terms = Gradient::new();
        match self.rule(e) {
            Rule::Leaf => {
                terms.extend(wanted(e, self.node(e)).then_some((e, ONE)));
                return terms;
            }
            Rule::Branch(condition, a, b) => {
                let (a, b) = (self.gradient(a, memo, wanted), self.gradient(b, memo, wanted));
                let by = |gradient: &Gradient, leaf: ExprId| {
                    gradient.binary_search_by_key(&leaf, |term| term.0).map_or(ZERO, |found| gradient[found].1)
                };
                for &(leaf, _) in a.iter().chain(b.iter().filter(|term| by(&a, term.0) == ZERO)) {
                    terms.push((leaf, self.select(condition, by(&a, leaf), by(&b, leaf))));
                }
            }
            Rule::Chain(operands) => {
                for (position, operand) in operands.into_iter().enumerate() {
                    for &(leaf, inner) in self.gradient(operand, memo, wanted).iter() {
                        terms.push((leaf, self.slope(e, position, inner)));
                    }
                }
            }
        }
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 = self.add(earlier.1, later.1);
            }
            same
        });
        terms.retain(|term| term.1 != ZERO);
        memo.keep(self, e, terms)
    }

    /// Writes `e` as `coefficient * x + rest`, if neither then holds `x`.
    /// Located relations and delays count as constant, since they do not follow `x` at once.
    pub fn split_linear(&mut self, e: ExprId, x: ExprId) -> Option<(ExprId, ExprId)> {
        self.split(e, x, &mut Memo::default())
    }

    fn split(&mut self, e: ExprId, x: ExprId, memo: &mut Memo<(ExprId, ExprId)>) -> Option<(ExprId, ExprId)> {
        if e <= x {
            return Some(if e == x { (ONE, ZERO) } else { (ZERO, e) });
        }
        if let Some(known) = memo.get(self, e) {
            return Some(known);
        }
        let node = self.node(e);
        let mut parts: SmallVec<[(ExprId, ExprId); 4]> = SmallVec::new();
        if !node.is_held() {
            for operand in self.operands_of(node) {
                parts.push(self.split(operand, x, memo)?);
            }
        }
        let result = match (node, parts.as_slice()) {
            _ if parts.iter().all(|part| part.0 == ZERO) => {
                // The operands may have held `x` in terms that cancelled.
                let mut rests = parts.iter().map(|part| part.1);
                let same = self.operands_of(node).into_iter().zip(rests.clone()).all(|(operand, rest)| operand == rest);
                match node {
                    _ if same => (ZERO, e),
                    Node::If(..) => (ZERO, self.select(parts[0].1, parts[1].1, parts[2].1)),
                    _ => (ZERO, self.map_operands(e, |_, operand| rests.next().unwrap_or(operand))),
                }
            }
            (Node::Unary(Unary::Neg, _), &[a]) => (self.neg(a.0), self.neg(a.1)),
            (Node::Binary(op @ (Binary::Add | Binary::Sub), ..), &[a, b]) => {
                (self.binary(op, a.0, b.0), self.binary(op, a.1, b.1))
            }
            (Node::Binary(op @ (Binary::Mul | Binary::Div), ..), &[a, (ZERO, b)]) => {
                (self.binary(op, a.0, b), self.binary(op, a.1, b))
            }
            (Node::Binary(Binary::Mul, ..), &[(ZERO, a), b]) => (self.mul(a, b.0), self.mul(a, b.1)),
            (Node::If(..), &[(ZERO, condition), a, b]) => {
                (self.select(condition, a.0, b.0), self.select(condition, a.1, b.1))
            }
            _ => return None,
        };
        Some(memo.keep(self, e, result))
    }
}

impl Node {
    /// Whether the engine holds its value, so that it does not follow its operands at once.
    #[inline]
    pub fn is_held(self) -> bool {
        matches!(self, Node::Compare(_, Switch::Located, ..) | Node::Floor(Switch::Located, _) | Node::Delay(..))
    }
}
