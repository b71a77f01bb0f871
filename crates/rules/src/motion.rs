//! Writes the course of one update as equations and events.
//!
//! Between bounds that change only at events the target is a state, which an event puts back on a bound:
//!
//! ```text
//! x = max(0, pre(x) - 5 * dt)   =>   x' = if x > 0 then -5 else 0;   while x < 0 { x := 0 }
//! ```
//!
//! On a moving bound such a state would chatter. There one step spans all the time since the last event, which is
//! exact as long as the bound and the rate do not overtake each other, and an event marks where they do:
//!
//! ```text
//! x = max(u, pre(x) - 5 * dt)   =>   x = max(u, pre(x) + (z - pre(z)));   z' = -5;   s = u' + 5;   when s turns { }
//! ```

use backplane_design::Update;
use backplane_ir::{
    Action, Binary, Cmp, Equation, Event, ExprId, Exprs, Form, Kind, Memo, Model, Node, Strength, Switch, Trigger,
    VarId, Variable,
};

use crate::course::{Course, contains, substitute};
use crate::precedence::{Drift, Precedence};

const ZERO: ExprId = ExprId::ZERO;

pub(crate) struct Motion<'a> {
    pub model: &'a mut Model,
    pub precedence: &'a Precedence,
    pub update: &'a Update,
}

/// A target that flows between fixed bounds.
struct Clamped {
    rate: ExprId,
    /// Whether it is not where the update would put it.
    astray: ExprId,
    projection: ExprId,
}

impl Motion<'_> {
    /// `None` if neither form is exact.
    pub fn write(&mut self, course: &Course) -> Option<()> {
        let target = self.update.target;
        let flows = self.update.rate || course.moves();
        if flows && self.is_clamped(course) {
            self.write_clamped(course);
            return Some(());
        }
        let previous = self.model.exprs.pre(target);
        let tests_itself = course.conditions().iter().any(|&e| contains(&self.model.exprs, e, previous));
        if flows && tests_itself {
            return None;
        }
        let hands_over = flows && course.rates().len() > 1;
        let value = self.since_last_event(course, hands_over)?;
        self.define(target, 0, value);
        if tests_itself {
            self.mark_overtaking(course, &Course::Flows(ZERO));
        }
        Some(())
    }

    fn is_clamped(&self, course: &Course) -> bool {
        match course {
            Course::Flows(_) => true,
            Course::Set(e) | Course::Wraps { period: e, .. } => {
                !self.precedence.varies(&self.model.exprs, *e, Drift::Dynamics)
            }
            Course::Bound(_, a, b) if !matches!(**a, Course::Set(_)) || matches!(**b, Course::Wraps { .. }) => false,
            Course::If(_, a, b) | Course::Bound(_, a, b) => self.is_clamped(a) && self.is_clamped(b),
        }
    }

    fn write_clamped(&mut self, course: &Course) {
        let (target, exprs) = (self.update.target, &mut self.model.exprs);
        let (x, previous) = (exprs.var(target), exprs.pre(target));
        let course = course.map(&mut |e, _| substitute(exprs, e, previous, x));
        let Clamped { rate, astray, projection } = clamp(exprs, x, &course);
        self.define(target, 1, rate);
        if astray != ExprId::FALSE {
            let action = Action { target, order: 0, value: projection, span: self.update.origin.span };
            self.event(astray, Trigger::Holding, vec![action]);
        }
    }

    /// The value of the target after one step from the last event to now.
    ///
    /// Where one rate `hands_over` to another, as in a rate limiter, the second must start from there, so each
    /// meeting of two cases is an event too.
    fn since_last_event(&mut self, course: &Course, hands_over: bool) -> Option<ExprId> {
        Some(match course {
            Course::Wraps { .. } => return None,
            Course::Set(value) => *value,
            Course::Flows(ZERO) => self.model.exprs.pre(self.update.target),
            Course::Flows(rate) => {
                let travel = self.hidden("travel");
                let variable = &mut self.model.variables[travel];
                (variable.start, variable.strength) = (Some(ZERO), Strength::Preferred);
                self.define(travel, 1, *rate);
                let exprs = &mut self.model.exprs;
                let (start, now, before) = (exprs.pre(self.update.target), exprs.var(travel), exprs.pre(travel));
                let step = exprs.sub(now, before);
                exprs.add(start, step)
            }
            Course::If(condition, a, b) => {
                let (a, b) = (self.since_last_event(a, hands_over)?, self.since_last_event(b, hands_over)?);
                self.model.exprs.select(*condition, a, b)
            }
            Course::Bound(op, a, b) => {
                let is_extremum = matches!(op, Binary::Min | Binary::Max);
                if is_extremum {
                    self.mark_overtaking(a, b);
                    self.mark_meeting_bounds(a, b);
                }
                let (a, b) = (self.since_last_event(a, hands_over)?, self.since_last_event(b, hands_over)?);
                if is_extremum && hands_over {
                    self.mark_crossings(a, b);
                }
                self.model.exprs.binary(*op, a, b)
            }
        })
    }

    /// Adds events wherever a case of `a` becomes faster or slower than a case of `b`.
    fn mark_overtaking(&mut self, a: &Course, b: &Course) {
        let (of_a, of_b) = (self.speeds(a), self.speeds(b));
        for (a, b) in of_a.iter().flat_map(|&a| of_b.iter().map(move |&b| (a, b))) {
            let difference = self.model.exprs.sub(a, b);
            if self.varies(difference) {
                let lead = self.hidden("lead");
                self.define(lead, 0, difference);
                let lead = self.model.exprs.var(lead);
                self.mark_crossings(lead, ZERO);
            }
        }
    }

    /// A target that one bound holds back starts to move again where another bound passes that one.
    fn mark_meeting_bounds(&mut self, a: &Course, b: &Course) {
        let (of_a, of_b) = (a.values(), b.values());
        for (one, other) in of_a.iter().flat_map(|&one| of_b.iter().map(move |&other| (one, other))) {
            if (a.moves() || b.moves()) && (self.varies(one) || self.varies(other)) {
                self.mark_crossings(one, other);
            }
        }
    }

    /// Adds events that do nothing but renew `pre`.
    fn mark_crossings(&mut self, a: ExprId, b: ExprId) {
        for op in [Cmp::Gt, Cmp::Lt] {
            let condition = self.model.exprs.compare(op, Switch::Located, a, b);
            self.event(condition, Trigger::Rising, Vec::new());
        }
    }

    /// The rate of change of each case.
    fn speeds(&mut self, course: &Course) -> Vec<ExprId> {
        let (mut speeds, mut memo) = (course.rates(), Memo::default());
        let precedence = self.precedence;
        let mut leaf = |exprs: &mut Exprs, leaf: ExprId| match exprs.node(leaf) {
            Node::Time => ExprId::ONE,
            Node::Var(variable, order) if may_vary(precedence, exprs, leaf) => exprs.der(variable, order + 1),
            _ => ZERO,
        };
        speeds
            .extend(course.values().into_iter().map(|value| self.model.exprs.derivative(value, &mut memo, &mut leaf)));
        speeds
    }

    fn varies(&self, e: ExprId) -> bool {
        may_vary(self.precedence, &self.model.exprs, e)
    }

    fn hidden(&mut self, role: &str) -> VarId {
        let target = &self.model.variables[self.update.target];
        let name = format!("{role}{}({})", self.model.variables.len(), target.name).into();
        let variable = Variable::new(name, target.instance, Kind::Continuous, self.update.origin.span);
        self.model.variables.push(Variable { hidden: true, nominal: target.nominal, ..variable })
    }

    fn define(&mut self, target: VarId, order: u8, rhs: ExprId) {
        let (lhs, Update { mode, origin, .. }) = (self.model.exprs.der(target, order), *self.update);
        self.model.equations.push(Equation { lhs, rhs, form: Form::Causal, mode, origin });
    }

    fn event(&mut self, condition: ExprId, trigger: Trigger, actions: Vec<Action>) {
        let Update { mode, origin, .. } = *self.update;
        self.model.events.push(Event { condition, trigger, mode, actions, logged: false, terminates: false, origin });
    }
}

fn may_vary(precedence: &Precedence, exprs: &Exprs, e: ExprId) -> bool {
    [Drift::Dynamics, Drift::Environment].into_iter().any(|drift| precedence.varies(exprs, e, drift))
}

fn clamp(exprs: &mut Exprs, x: ExprId, course: &Course) -> Clamped {
    match course {
        Course::Flows(rate) => Clamped { rate: *rate, astray: ExprId::FALSE, projection: x },
        Course::Set(value) => {
            Clamped { rate: ZERO, astray: exprs.compare(Cmp::Ne, Switch::Located, x, *value), projection: *value }
        }
        Course::Wraps { rate, period } => wrap(exprs, x, *rate, *period),
        Course::If(condition, a, b) => {
            let (a, b) = (clamp(exprs, x, a), clamp(exprs, x, b));
            Clamped {
                rate: exprs.select(*condition, a.rate, b.rate),
                astray: exprs.select(*condition, a.astray, b.astray),
                projection: exprs.select(*condition, a.projection, b.projection),
            }
        }
        Course::Bound(op, limit, inner) => {
            let (limit, inner) = (clamp(exprs, x, limit).projection, clamp(exprs, x, inner));
            let sides = if *op == Binary::Max { [Cmp::Gt, Cmp::Lt] } else { [Cmp::Lt, Cmp::Gt] };
            let [within, beyond] = sides.map(|side| exprs.compare(side, Switch::Located, x, limit));
            let (leaving, astray_within) = (exprs.binary(*op, ZERO, inner.rate), exprs.and(within, inner.astray));
            Clamped {
                rate: exprs.select(within, inner.rate, leaving),
                astray: exprs.or(beyond, astray_within),
                projection: exprs.binary(*op, limit, inner.projection),
            }
        }
    }
}

/// On reaching one end of its period `x` jumps to the other, where `mod` alone would leave a falling `x` at 0.
fn wrap(exprs: &mut Exprs, x: ExprId, rate: ExprId, period: ExprId) -> Clamped {
    let (turns, half, minus_one) = (exprs.div(x, period), exprs.number(0.5), exprs.number(-1.0));
    let above = exprs.compare(Cmp::Gt, Switch::Located, turns, ExprId::ONE);
    let below = exprs.compare(Cmp::Lt, Switch::Located, turns, ZERO);
    let (whole, high) = (exprs.floor(Switch::Literal, turns), exprs.compare(Cmp::Gt, Switch::Literal, turns, half));
    let (forward, back) = (exprs.binary(Binary::Max, whole, ExprId::ONE), exprs.binary(Binary::Min, whole, minus_one));
    let laps = exprs.select(high, forward, back);
    let excess = exprs.mul(laps, period);
    Clamped { rate, astray: exprs.or(above, below), projection: exprs.sub(x, excess) }
}
