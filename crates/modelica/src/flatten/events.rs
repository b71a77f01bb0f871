//! `when` equations, and the actions and assertions in them.
//!
//! `when c then y = e; end when`  becomes  `y = if c and not pre(c) and not initial() then e else pre(y)`.

use backplane_ir::{Action, Event, ExprId, Form, Kind, Memo, Node, Span, Switch, Trigger, VarId};

use super::equations::{Equality, Setting};
use crate::eval::{Num, Ty, Value};
use crate::fault::{Locate, Res, invalid};
use crate::syntax::ast;
use crate::translator::Translator;

impl<'a> Translator<'a> {
    /// A hidden discrete variable that has a value.
    pub(super) fn name_value(&mut self, name: &str, ty: Ty, value: Num, span: Span) -> VarId {
        let id = self.hidden(name, ty, Kind::Discrete, span);
        self.define(id, ty, value, span);
        id
    }

    pub(super) fn define(&mut self, id: VarId, ty: Ty, rhs: Num, span: Span) {
        let lhs = self.symbols.node(Node::Var(id, 0));
        self.add_equation(Equality { ty, lhs, rhs, span }, Form::Causal, false);
    }

    /// The variable takes `value` where `condition` holds, and else keeps the one that it had.
    pub(super) fn define_when(&mut self, id: VarId, ty: Ty, condition: Num, value: Num, span: Span) {
        self.symbols.model.variables[id].kind = Kind::Discrete;
        let before = self.symbols.node(Node::Pre(id));
        let rhs = self.symbols.select(ty, condition, value, before);
        self.define(id, ty, rhs, span);
    }

    /// Whether a condition holds during initialisation, whatever the variables are.
    fn holds_initially(&mut self, condition: Num) -> bool {
        let Num::Symbolic(e) = condition else { return false };
        let mut at_start =
            |exprs: &mut backplane_ir::Exprs, e| (exprs.node(e) == Node::Initial).then_some(ExprId::TRUE);
        self.symbols.model.exprs.rewrite(e, &mut Memo::default(), &mut at_start) == ExprId::TRUE
    }

    /// True in the discrete step in which any of the conditions becomes true.
    pub(super) fn rising(&mut self, conditions: &Value, span: Span) -> Res<Num> {
        if conditions.dims().len() > 1 {
            return conditions.unexpected("a Boolean or a vector of them").at(span);
        }
        let mut any = Num::FALSE;
        for condition in conditions.items() {
            let edge = self.edge_of(condition.of_type(Ty::Boolean).at(span)?, span);
            if let Num::Symbolic(e) = edge {
                self.flat.edges.insert(e);
            }
            any = self.symbols.or(any, edge);
        }
        Ok(any)
    }

    fn edge_of(&mut self, condition: Num, span: Span) -> Num {
        let Num::Symbolic(e) = self.symbols.settle(condition) else { return Num::FALSE };
        let id = match self.symbols.model.exprs.node(e) {
            Node::Initial | Node::Tick(_) => return condition,
            Node::Var(id, 0) => id,
            _ => self.name_value("when", Ty::Boolean, condition, span),
        };
        let (at_start, symbols) = (self.holds_initially(condition), &mut self.symbols);
        let [now, before, initial] = [Node::Var(id, 0), Node::Pre(id), Node::Initial].map(|node| symbols.node(node));
        let (fresh, running) = (symbols.not(before), symbols.not(initial));
        let rises = symbols.and(now, fresh);
        if at_start { symbols.or(initial, rises) } else { symbols.and(running, rises) }
    }

    pub(super) fn when_equation(&mut self, branches: &'a [ast::Branch<'a>], setting: &Setting<'a>) -> Res<()> {
        let (mut taken, mut bodies) = (Num::FALSE, Vec::new());
        for (condition, body) in branches {
            let value = self.value_in(condition, setting)?;
            if let Value::Scalar(Ty::Clock, clock) = value {
                if branches.len() > 1 {
                    return invalid("a `when` on a clock cannot have an `elsewhen`");
                }
                return self.clocked_when(clock, body, setting);
            }
            let (edge, free) = (self.rising(&value, condition.span)?, self.symbols.not(taken));
            let active = self.symbols.and(free, edge);
            let mut inner = Setting { in_when: true, ..self.under(active, setting) };
            inner.context.switch = Switch::Literal;
            bodies.push((edge, self.clauses(body, &inner)?));
            taken = self.symbols.or(taken, edge);
        }
        let differ = || invalid("all branches of a `when` must give values to the same variables");
        if bodies.iter().any(|body| body.1.len() != bodies[0].1.len()) {
            return differ();
        }
        for (position, first) in bodies[0].1.iter().enumerate() {
            let id = self.when_target(first).at(first.span)?;
            let mut value = self.symbols.node(Node::Pre(id));
            for (edge, body) in bodies.iter().rev() {
                let Some(own) = body[position..].iter().chain(body).find(|other| other.lhs == first.lhs) else {
                    return differ();
                };
                value = self.symbols.select(first.ty, *edge, own.rhs, value);
            }
            self.define_when(id, first.ty, Num::TRUE, value, first.span);
        }
        Ok(())
    }

    fn when_target(&self, equality: &Equality) -> Res<VarId> {
        let model = &self.symbols.model;
        match self.symbols.variable(equality.lhs).map(|id| (id, model.variables[id].kind)) {
            Some((id, _)) if model.instances[model.variables[id].instance].parent == Some(self.instance) => {
                invalid(format!("`{}` belongs to a component, so only a `when` in that can set it", model.path(id)))
            }
            Some((id, Kind::Continuous | Kind::Discrete)) => Ok(id),
            _ => invalid("in a `when`, the left side of an equation must be a variable"),
        }
    }

    fn clocked_when(&mut self, clock: Num, body: &'a [ast::Clause<'a>], setting: &Setting<'a>) -> Res<()> {
        let mut tie = vec![self.symbols.real(clock)];
        for equality in self.clauses(body, &Setting { in_when: true, ..setting.clone() })? {
            tie.extend([equality.lhs, equality.rhs].map(|side| self.symbols.real(side)));
            self.emit(equality, false);
        }
        self.flat.clocks.ties.push(tie);
        Ok(())
    }

    pub(super) fn reinit(&mut self, state: Num, value: Num, guard: Num, span: Span) -> Res<()> {
        let target =
            self.symbols.variable(state).filter(|&id| self.symbols.model.variables[id].kind == Kind::Continuous);
        let Some(target) = target else { return invalid("`reinit` sets a Real variable that is a state") };
        let condition = self.symbols.truth(guard);
        if guard != Num::FALSE && !self.is_momentary(condition) {
            return invalid("`reinit` can only stand in a `when`");
        }
        if self.holds_initially(guard) {
            self.emit(Equality { ty: Ty::Real, lhs: state, rhs: value, span }, true);
        }
        let action = Action { target, order: 0, value: self.symbols.real(value), span };
        self.add_event(guard, vec![action], span);
        Ok(())
    }

    /// Without actions, it ends the run.
    pub(super) fn add_event(&mut self, guard: Num, actions: Vec<Action>, span: Span) {
        let (condition, origin, terminates) = (self.symbols.truth(guard), self.origin(span), actions.is_empty());
        let event =
            Event { condition, trigger: Trigger::Holding, mode: None, actions, logged: true, terminates, origin };
        self.symbols.model.events.extend((guard != Num::FALSE).then_some(event));
    }

    fn is_momentary(&self, condition: ExprId) -> bool {
        self.symbols.model.exprs.any(condition, |e, node| self.flat.edges.contains(&e) || node == Node::Initial)
    }

    /// The run checks assertions once an instant has settled, so the failure of one in a `when` is kept in a variable.
    pub(super) fn latch_assertions(&mut self, first: usize) {
        for at in first..self.symbols.model.assertions.len() {
            let backplane_ir::Assertion { condition, origin, .. } = self.symbols.model.assertions[at];
            if self.is_momentary(condition) {
                self.instance = origin.instance;
                let failed = self.hidden("failed", Ty::Boolean, Kind::Discrete, origin.span);
                let fails = self.symbols.not(Num::Symbolic(condition));
                self.define_when(failed, Ty::Boolean, fails, Num::TRUE, origin.span);
                let exprs = &mut self.symbols.model.exprs;
                let failed = exprs.var(failed);
                self.symbols.model.assertions[at].condition = exprs.not(failed);
            }
        }
    }
}
