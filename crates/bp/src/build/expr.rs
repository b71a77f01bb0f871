//! Lowers checked expressions into the arena for one instance: references become variables, calls are inlined.

use backplane_design::{Access, AccessKind};
use backplane_ir::{Binary, ExprId, Exprs, Kind, Memo, Node, Origin, Switch, Type, VarId};

use super::{Builder, Context, Reading};
use crate::program::{Expr, Formalism, Range, Reference, Stepped};
use crate::report::error;

/// Well under what later passes can take, since they deepen expressions.
const MAX_DEPTH: usize = Exprs::MAX_DEPTH / 5;

/// A longer sum becomes a balanced tree.
const MAX_CHAIN: usize = 32;

impl Builder<'_> {
    pub(super) fn exprs(&mut self) -> &mut Exprs {
        &mut self.design.model.exprs
    }

    pub(super) fn lower(&mut self, expr: &Expr, at: Context) -> Option<ExprId> {
        let id = self.deeper(at, |builder| builder.lower_node(expr, at))?;
        self.shallow(id, at)
    }

    pub(super) fn shallow(&mut self, id: ExprId, at: Context) -> Option<ExprId> {
        if self.design.model.exprs.depth(id) > MAX_DEPTH {
            let message = format!("this expression is more than {MAX_DEPTH} operations deep");
            return self.halt(at, message, "give parts of it variables of their own");
        }
        Some(id)
    }

    fn lower_node(&mut self, expr: &Expr, at: Context) -> Option<ExprId> {
        let node = match expr {
            Expr::Ready(id) => return Some(*id),
            Expr::Local(position) => return Some(self.locals[at.first_local + position]),
            Expr::Variable(reference) => return self.read(reference, at),
            Expr::Pre(reference) => {
                let variable = self.access(reference, AccessKind::ReadPrevious, at)?;
                self.homes[variable].usage.has_pre = true;
                Node::Pre(variable)
            }
            Expr::Period => return self.clock(at.instance).map(|clock| self.design.model.clocks[clock].period),
            Expr::Derivative(operand) => {
                let operand = self.lower(operand, at)?;
                if self.design.model.exprs.any(operand, |_, node| matches!(node, Node::Delay(..))) {
                    let error = error("unsupported", "a delayed signal has no derivative", at.span, "");
                    return self.fail(at.instance, error.hint("delay the derivative instead: `delay(x', T)`"));
                }
                return Some(self.derivative(operand));
            }
            Expr::Unary(op, operand) => Node::Unary(*op, self.lower(operand, at)?),
            Expr::Chain(first, rest) => return self.chain(first, rest, at),
            Expr::Compare(op, sides) => {
                Node::Compare(*op, Switch::Located, self.lower(&sides[0], at)?, self.lower(&sides[1], at)?)
            }
            Expr::If(parts) => {
                Node::If(self.lower(&parts[0], at)?, self.lower(&parts[1], at)?, self.lower(&parts[2], at)?)
            }
            Expr::Choice(condition, branches) => return self.guarded(condition, branches, at),
            Expr::Reduce(reducer, arguments) => return self.reduce(*reducer, arguments, at),
            Expr::Stepped(op, operand) => {
                let build = match op {
                    Stepped::Floor => Exprs::floor,
                    Stepped::Ceil => Exprs::ceil,
                    Stepped::Sign => Exprs::sign,
                };
                return self.lower(operand, at).map(|operand| build(self.exprs(), Switch::Located, operand));
            }
            Expr::Mod(operands) => {
                let (a, b) = (self.lower(&operands[0], at)?, self.lower(&operands[1], at)?);
                return Some(self.exprs().modulo(Switch::Located, a, b));
            }
            Expr::Delay(operands) => Node::Delay(self.lower(&operands[0], at)?, self.lower(&operands[1], at)?),
            Expr::Lookup(lookup) => return self.lookup(&lookup.0, &lookup.1, at),
            Expr::Call(function, arguments) => return self.inline(*function, arguments, at),
            Expr::Sum(range, term) => {
                let mut terms = Vec::new();
                self.repeat(range, at, |builder| builder.lower(term, at).map(|term| terms.push(term)))?;
                return Some(self.exprs().sum(&terms));
            }
        };
        Some(self.exprs().make(node))
    }

    /// The variable that a reference names. An entity's use of it is recorded for the rules.
    pub(super) fn access(&mut self, reference: &Reference, kind: AccessKind, at: Context) -> Option<VarId> {
        let variable = self.variable(reference, at)?;
        let in_entity = self.frames[at.instance].class.formalism == Formalism::Entity;
        if in_entity && self.design.model.variables[variable].kind != Kind::Parameter {
            let sees_earlier = at.reading == Reading::Earlier || at.reading == Reading::RateOf(variable);
            let kind = if kind == AccessKind::Read && sees_earlier { AccessKind::ReadPrevious } else { kind };
            let origin = Origin { instance: at.instance, span: reference.span };
            self.design.accesses.push(Access { variable, kind, origin });
        }
        Some(variable)
    }

    fn chain(&mut self, first: &Expr, rest: &[(Binary, Expr)], at: Context) -> Option<ExprId> {
        let mut result = self.lower(first, at)?;
        if rest.len() > MAX_CHAIN && !matches!(rest[0].0, Binary::Mul | Binary::Div) {
            let mut operands = vec![result];
            for (op, operand) in rest {
                let operand = self.lower(operand, at)?;
                operands.push(if *op == Binary::Sub { self.exprs().neg(operand) } else { operand });
            }
            return self.exprs().fold(if rest[0].0 == Binary::Sub { Binary::Add } else { rest[0].0 }, &operands);
        }
        for (op, operand) in rest {
            // `k > 0 and x[k - 1] > 0` must not index where the first test fails.
            if matches!((op, result), (Binary::And, ExprId::FALSE) | (Binary::Or, ExprId::TRUE)) {
                break;
            }
            let operand = self.lower(operand, at)?;
            result = self.exprs().binary(*op, result, operand);
        }
        Some(result)
    }

    fn inline(&mut self, function: usize, arguments: &[Expr], at: Context) -> Option<ExprId> {
        let arguments: Vec<ExprId> =
            arguments.iter().map(|argument| self.lower(argument, at)).collect::<Option<_>>()?;
        let first_local = self.locals.len();
        self.locals.extend(arguments);
        let result = self.lower(&self.program.functions[function], Context { first_local, ..at });
        self.locals.truncate(first_local);
        result
    }

    /// Runs `body` for each value of the loop variable, up to the first that fails.
    pub(super) fn repeat(
        &mut self,
        range: &Range,
        at: Context,
        mut body: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let (from, to) = (self.whole(&range.from, at)?, self.whole(&range.to, at)?);
        self.spend(usize::try_from(to.saturating_sub(from)).unwrap_or(0).saturating_mul(4), at)?;
        (from..to).try_for_each(|value| {
            let value = self.exprs().number(value as f64);
            self.locals.push(value);
            let result = body(self);
            self.locals.pop();
            result
        })
    }

    fn derivative(&mut self, operand: ExprId) -> ExprId {
        let model = &mut self.design.model;
        let direct = matches!(model.exprs.node(operand), Node::Var(..));
        model.exprs.derivative(operand, &mut Memo::default(), &mut |exprs, leaf| match exprs.node(leaf) {
            Node::Var(id, order) => {
                let variable = &model.variables[id];
                if variable.kind == Kind::Parameter || !(direct || variable.ty == Type::Real) {
                    return ExprId::ZERO;
                }
                let usage = &mut self.homes[id].usage;
                *(if direct { &mut usage.primed } else { &mut usage.under_prime }) = true;
                exprs.der(id, order.saturating_add(1))
            }
            Node::Time => ExprId::ONE,
            _ => ExprId::ZERO,
        })
    }
}
