//! Rewrites the expressions that Modelica has no form for, or refuses them.

use backplane_ir::{ExprId, Exprs, IdVec, Kind, Node, Origin, Switch, Type, VarId, Variable};
use rustc_hash::FxHashMap;

use super::{Effect, Flat};
use crate::fault::Res;

/// Whether an expression may change between events, even were its located relations held.
pub fn flows(exprs: &Exprs, variables: &IdVec<VarId, Variable>, e: ExprId) -> bool {
    let mut found = false;
    exprs.visit(e, |_, node| {
        found |= match node {
            Node::Var(id, _) => {
                matches!(variables[id].kind, Kind::Continuous | Kind::Input) && variables[id].ty == Type::Real
            }
            _ => matches!(node, Node::Time | Node::Delay(..)),
        };
        !found && !is_located(node)
    });
    found
}

fn is_located(node: Node) -> bool {
    matches!(node, Node::Compare(_, Switch::Located, ..) | Node::Floor(Switch::Located, _))
}

struct Rewriter<'f> {
    flat: &'f mut Flat,
    done: FxHashMap<ExprId, ExprId>,
    origin: Origin,
    refused: Option<(String, &'static str)>,
}

impl Flat {
    pub(super) fn make_plain(&mut self, exprs: &mut Exprs) -> Res<()> {
        let origin = self.model.instances.entries().map(|(instance, root)| Origin { instance, span: root.span }).next();
        let Some(origin) = origin else { return Ok(()) };
        let mut this = Rewriter { flat: self, done: FxHashMap::default(), origin, refused: None };
        for id in this.flat.model.variables.ids() {
            let (start, origin) = (this.flat.model.variables[id].start, this.flat.origin_of(id));
            this.flat.model.variables[id].start = start.map(|start| this.at(exprs, start, origin)).transpose()?;
        }
        let model = &mut this.flat.model;
        let (mut lists, mut assertions) = (
            [&mut model.equations, &mut model.initial_equations].map(std::mem::take),
            std::mem::take(&mut model.assertions),
        );
        for equation in lists.iter_mut().flatten() {
            equation.lhs = this.at(exprs, equation.lhs, equation.origin)?;
            equation.rhs = this.at(exprs, equation.rhs, equation.origin)?;
        }
        for assertion in &mut assertions {
            assertion.condition = this.at(exprs, assertion.condition, assertion.origin)?;
        }
        let mut whens = std::mem::take(&mut this.flat.whens);
        for when in &mut whens {
            for effect in &mut when.effects {
                if let Effect::Set(_, value) | Effect::Reinit(_, value) = effect {
                    *value = this.at(exprs, *value, when.origin)?;
                }
            }
        }
        let [equations, initial] = lists;
        self.model.equations.splice(..0, equations);
        (self.model.initial_equations, self.model.assertions, self.whens) = (initial, assertions, whens);
        Ok(())
    }
}

impl Rewriter<'_> {
    fn at(&mut self, exprs: &mut Exprs, e: ExprId, origin: Origin) -> Res<ExprId> {
        self.origin = origin;
        let plain = self.plain(exprs, e);
        self.refused.take().map_or(Ok(plain), |(what, hint)| Err(self.flat.refusal(origin, &what, hint)))
    }

    fn plain(&mut self, exprs: &mut Exprs, e: ExprId) -> ExprId {
        if let Some(&known) = self.done.get(&e) {
            return known;
        }
        let inner = exprs.map_operands(e, |exprs, operand| self.plain(exprs, operand));
        let flowing = |operands: &[ExprId]| operands.iter().any(|&one| flows(exprs, &self.flat.model.variables, one));
        let result = match exprs.node(inner) {
            Node::Var(id, order @ 2..) => {
                let below = self.flat.derivative(exprs, id, order - 1);
                exprs.der(below, 1)
            }
            Node::Call(..) => self.written_out(exprs, inner),
            // `noEvent` would also take the events of the operands.
            Node::Compare(_, Switch::Literal, ..) | Node::Floor(Switch::Literal, _)
                if flowing(&exprs.operands(inner)) =>
            {
                exprs.map_operands(inner, |exprs, operand| self.apart(exprs, operand))
            }
            _ => inner,
        };
        self.done.insert(e, result);
        result
    }

    fn apart(&mut self, exprs: &mut Exprs, operand: ExprId) -> ExprId {
        if !exprs.any(operand, |_, node| is_located(node)) {
            return operand;
        }
        let id = self.flat.name_real(exprs, "operand", operand, self.origin);
        exprs.var(id)
    }

    fn written_out(&mut self, exprs: &mut Exprs, e: ExprId) -> ExprId {
        let Node::Call(call, output) = exprs.node(e) else { return e };
        let call = exprs.call_of(call).clone();
        let routine = exprs.routine(call.routine).clone();
        match routine.written_out(exprs, &call.arguments, output) {
            Some(expression) => self.plain(exprs, expression),
            None => {
                let hint = "it is no expression but code that the run calls; use the class that it came from";
                self.refused = Some((format!("the call of `{}`", routine.name()), hint));
                e
            }
        }
    }
}
