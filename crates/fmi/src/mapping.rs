//! Writes an FMU as equations and events over calls.
//!
//! ```text
//! init { n = prepare(parameters); x = start(n, u); d = start(n, u) }
//! x' = rates(n, time, x, u)
//! y = read(n, time, x, the inputs that y depends on)
//! while n == 0, or an indicator has changed sign, or time >= next, or an input has jumped:
//!     n, next, signs, x, d := update(n, time, x, u)
//! ```
//!
//! `n` counts the updates, and so stands for all the state that the FMU keeps to itself. Co-simulation has only the
//! held variables `d`, and updates them at each tick from the inputs as they were when the last tick had settled.

use std::collections::BTreeMap;
use std::sync::Arc;

use backplane_ir::{
    Action, Binary, Clock, Cmp, Equation, Event, ExprId, Form, Kind, Model, Node, Origin, Preference, Switch, Trigger,
    Unary, VarId, Variable,
};

use crate::calls::{Call, Plan, Question};
use crate::description::{self, Causality};

/// How far an indicator must at least be past zero.
const MARGIN: f64 = 1e-10;
/// A relative change of a real input within an instant that is more than the noise of solving for it.
const JUMP: f64 = 1e-11;

pub struct Mapping<'a> {
    model: &'a mut Model,
    origin: Origin,
    plan: Plan,
    /// The elements of each variable of the description.
    ids: &'a [Vec<VarId>],
    updates: VarId,
}

impl<'a> Mapping<'a> {
    /// `step` is the period of co-simulation.
    pub fn write(model: &'a mut Model, origin: Origin, plan: Plan, ids: &'a [Vec<VarId>], step: Option<VarId>) {
        let updates = hidden(model, origin, "updates");
        let mut mapping = Self { model, origin, plan, ids, updates };
        mapping.initialisation();
        match step {
            Some(step) => mapping.cosimulation(step),
            None => mapping.exchange(),
        }
        mapping.model.exprs.externals.push(Arc::new(mapping.plan));
    }

    fn elements(&self, variables: &[usize]) -> Vec<VarId> {
        variables.iter().flat_map(|&at| &self.ids[at]).copied().collect()
    }

    fn values(&mut self, ids: &[VarId]) -> Vec<ExprId> {
        ids.iter().map(|&id| self.model.exprs.var(id)).collect()
    }

    /// The results of a new routine, called on `values` for the `inputs`.
    fn call_on(&mut self, question: Question, takes_states: bool, inputs: &[usize], values: &[ExprId]) -> Vec<ExprId> {
        let plan = &self.plan;
        let (verb, outputs) = match &question {
            Question::Prepare => ("prepare", 1),
            Question::Read(variables) => (if takes_states { "read" } else { "start" }, plan.count(variables)),
            Question::Rates => ("rates", plan.count(&plan.states)),
            Question::Indicators => ("indicators", plan.indicators),
            Question::Asked => ("asks", 1),
            Question::Update => ("update", 3 + plan.indicators + plan.count(&plan.states) + plan.count(&plan.held)),
        };
        let is_prepare = matches!(question, Question::Prepare);
        let states = if takes_states { self.elements(&plan.states) } else { Vec::new() };
        let mut varying = vec![takes_states; 2 + states.len()];
        varying[0] = false;
        varying.extend(plan.elements(inputs).map(|input| input.continuous && !is_prepare));
        let name = format!("{}.{verb}", plan.interface.identifier);
        let updates = if is_prepare { ExprId::ZERO } else { self.model.exprs.var(self.updates) };
        let arguments = [&[updates, ExprId::TIME], &self.values(&states)[..], values].concat();
        let call = Call { name, question, takes_states, inputs: inputs.into(), outputs, varying };
        let routine = self.plan.add(&mut self.model.exprs, call);
        let first = self.model.exprs.call(routine, &arguments, 0);
        let Node::Call(call, _) = self.model.exprs.node(first) else { return Vec::new() };
        (0..outputs as u32).map(|output| self.model.exprs.intern(Node::Call(call, output))).collect()
    }

    fn call(&mut self, question: Question, takes_states: bool, inputs: &[usize]) -> Vec<ExprId> {
        let values = self.values(&self.elements(inputs));
        self.call_on(question, takes_states, inputs, &values)
    }

    fn equation(&mut self, id: VarId, order: u8, rhs: ExprId) -> Equation {
        let origin = Origin { span: self.model.variables[id].span, ..self.origin };
        Equation { lhs: self.model.exprs.der(id, order), rhs, form: Form::Acausal, mode: None, origin }
    }

    /// An equation for each variable. Those that need the same inputs share a call, and none reads another input.
    fn readings(
        &mut self,
        variables: &[usize],
        takes_states: bool,
        needs: fn(&description::Variable) -> &Option<Vec<usize>>,
    ) -> Vec<Equation> {
        let mut groups: BTreeMap<Option<Vec<usize>>, Vec<usize>> = BTreeMap::new();
        variables.iter().for_each(|&at| groups.entry(needs(self.plan.variable(at)).clone()).or_default().push(at));
        let mut equations = Vec::new();
        for (inputs, group) in groups {
            let (ids, inputs) = (self.elements(&group), inputs.unwrap_or_else(|| self.plan.inputs.clone()));
            let results = self.call(Question::Read(group), takes_states, &inputs);
            equations.extend(ids.into_iter().zip(results).map(|(id, result)| self.equation(id, 0, result)));
        }
        equations
    }

    fn initialisation(&mut self) {
        let set = self.plan.set.clone();
        let value = |id: VarId| match self.model.variables[id] {
            Variable { kind: Kind::Parameter, .. } => self.model.exprs.var(id),
            Variable { start, .. } => start.unwrap_or(ExprId::ZERO),
        };
        let values: Vec<ExprId> = set.iter().flat_map(|&at| &self.ids[at]).copied().map(value).collect();
        let prepared = self.call_on(Question::Prepare, false, &set, &values)[0];
        let prepared = self.equation(self.updates, 0, prepared);
        let started = [&self.plan.states[..], &self.plan.held].concat();
        let starts = self.readings(&started, false, |variable| &variable.needs_at_start);
        self.model.initial_equations.extend([prepared].into_iter().chain(starts));
    }

    fn exchange(&mut self) {
        let (inputs, states) = (self.plan.inputs.clone(), self.elements(&self.plan.states));
        for (&state, rate) in states.iter().zip(self.call(Question::Rates, true, &inputs)) {
            self.model.variables[state].preference = Preference::Always;
            let equation = self.equation(state, 1, rate);
            self.model.equations.push(equation);
        }
        let mut is_read: Vec<bool> = (0..self.ids.len()).map(|at| self.plan.variable(at).continuous).collect();
        self.plan.states.iter().for_each(|&at| is_read[at] = false);
        let read = (0..is_read.len()).filter(|&at| is_read[at] && self.plan.variable(at).causality != Causality::Input);
        let readings = self.readings(&read.collect::<Vec<_>>(), true, |variable| &variable.needs);
        self.model.equations.extend(readings);

        let next = hidden(self.model, self.origin, "next");
        let signs: Vec<VarId> = (0..self.plan.indicators).map(|_| hidden(self.model, self.origin, "sign")).collect();
        let values = self.values(&self.elements(&inputs));
        let mut actions = self.update(&values, next, &signs);
        let jumped = self.jumps(&mut actions);
        let (due, is_first) = (self.causes(next, &signs), self.is_first());
        let exprs = &mut self.model.exprs;
        let (is_later, wanted) = (exprs.not(is_first), exprs.or(is_first, jumped));
        let own = exprs.and(is_later, due);
        let not_own = exprs.not(own);
        let quiet = exprs.and(not_own, wanted);
        self.event(own, actions.clone()).logged = true;
        self.event(quiet, actions);
    }

    /// Whether the FMU has an event of its own.
    fn causes(&mut self, next: VarId, signs: &[VarId]) -> ExprId {
        let indicators = self.call(Question::Indicators, true, &self.plan.inputs.clone());
        let asked = self.call(Question::Asked, false, &[])[0];
        let exprs = &mut self.model.exprs;
        let next = exprs.var(next);
        let mut causes = vec![
            exprs.compare(Cmp::Ge, Switch::Located, ExprId::TIME, next),
            exprs.compare(Cmp::Ne, Switch::Literal, asked, ExprId::ZERO),
        ];
        causes.extend(signs.iter().zip(indicators).map(|(&sign, indicator)| self.crossing(sign, indicator)));
        self.any(&causes)
    }

    /// Whether an indicator has left the side of `sign`. The engine takes a value that is about to cross as having
    /// crossed, and the FMU does not. So the event lies a margin past zero, which grows wherever the two disagree.
    fn crossing(&mut self, sign: VarId, indicator: ExprId) -> ExprId {
        let margin = hidden(self.model, self.origin, "margin");
        let exprs = &mut self.model.exprs;
        self.model.variables[margin].start = Some(exprs.number(-MARGIN));
        let (sign, limit, growth) = (exprs.var(sign), exprs.var(margin), exprs.number(8.0));
        let (distance, wider) = (exprs.mul(sign, indicator), exprs.mul(growth, limit));
        let located = exprs.compare(Cmp::Lt, Switch::Located, distance, limit);
        let is_past = exprs.compare(Cmp::Lt, Switch::Literal, distance, ExprId::ZERO);
        let is_short = exprs.not(is_past);
        let (crossed, early) = (exprs.and(located, is_past), exprs.and(located, is_short));
        self.event(early, vec![self.action(margin, wider)]);
        crossed
    }

    /// Whether an input has jumped. A discrete one is compared with a copy, which `actions` renew.
    fn jumps(&mut self, actions: &mut Vec<Action>) -> ExprId {
        let inputs = self.plan.inputs.iter().flat_map(|&at| self.ids[at].iter().map(move |&id| (at, id)));
        let mut jumps = Vec::new();
        for (at, input) in inputs.collect::<Vec<_>>() {
            let before =
                if self.plan.variable(at).continuous { self.model.exprs.pre(input) } else { self.copy(input, actions) };
            jumps.push(self.differs(at, input, before));
        }
        self.any(&jumps)
    }

    fn cosimulation(&mut self, step: VarId) {
        let (period, is_first) = (self.model.exprs.var(step), self.is_first());
        let start = hidden(self.model, self.origin, "start");
        self.model.variables[start].kind = Kind::FreeParameter;
        let started = self.equation(start, 0, ExprId::TIME);
        self.model.initial_equations.push(started);
        let clock = self.model.clocks.push(Clock { period, offset: started.lhs, origin: self.origin });
        let (mut latches, mut changes, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for at in self.plan.inputs.clone() {
            for &input in &self.ids[at] {
                let (copy, now) = (self.copy(input, &mut latches), self.model.exprs.var(input));
                changes.push(self.differs(at, input, copy));
                values.push(self.model.exprs.select(is_first, now, copy));
            }
        }
        let (next, reached) = (hidden(self.model, self.origin, "next"), hidden(self.model, self.origin, "reached"));
        let mut actions = self.update(&values, next, &[]);
        actions.push(self.action(reached, ExprId::TIME));
        let changed = self.any(&changes);
        let exprs = &mut self.model.exprs;
        let (tick, reached) = (exprs.intern(Node::Tick(clock)), exprs.var(reached));
        let is_there = exprs.compare(Cmp::Eq, Switch::Literal, ExprId::TIME, reached);
        let (steps, samples) = (exprs.or(is_first, tick), exprs.and(is_there, changed));
        self.event(steps, actions);
        self.event(samples, latches);
    }

    /// The actions of an update. Adds the event with which the FMU ends the run.
    fn update(&mut self, inputs: &[ExprId], next: VarId, signs: &[VarId]) -> Vec<Action> {
        let ended = hidden(self.model, self.origin, "ended");
        let value = self.model.exprs.var(ended);
        let condition = self.model.exprs.compare(Cmp::Ne, Switch::Literal, value, ExprId::ZERO);
        self.event(condition, Vec::new()).terminates = true;
        let (states, held) = (self.elements(&self.plan.states), self.elements(&self.plan.held));
        let targets = [&[self.updates, ended, next], signs, &states, &held].concat();
        let results = self.call_on(Question::Update, true, &self.plan.inputs.clone(), inputs);
        targets.into_iter().zip(results).map(|(target, value)| self.action(target, value)).collect()
    }

    fn action(&self, target: VarId, value: ExprId) -> Action {
        Action { target, order: 0, value, span: self.origin.span }
    }

    fn event(&mut self, condition: ExprId, actions: Vec<Action>) -> &mut Event {
        let (trigger, origin) = (Trigger::Holding, self.origin);
        self.model.events.push_mut(Event {
            condition,
            trigger,
            mode: None,
            actions,
            logged: false,
            terminates: false,
            origin,
        })
    }

    /// A held copy of an input, with the action that renews it.
    fn copy(&mut self, input: VarId, actions: &mut Vec<Action>) -> ExprId {
        let (copy, value) = (hidden(self.model, self.origin, "sample"), self.model.exprs.var(input));
        self.model.variables[copy].ty = self.model.variables[input].ty;
        actions.push(self.action(copy, value));
        self.model.exprs.var(copy)
    }

    fn differs(&mut self, variable: usize, input: VarId, before: ExprId) -> ExprId {
        let (of, exprs) = (self.plan.variable(variable), &mut self.model.exprs);
        let now = exprs.var(input);
        if !matches!(of.base, description::Base::Float32 | description::Base::Float64) {
            return exprs.compare(Cmp::Ne, Switch::Literal, now, before);
        }
        let (change, share, floor) = (exprs.sub(now, before), exprs.number(JUMP), exprs.number(1e-3 * of.nominal));
        let (change, size) = (exprs.unary(Unary::Abs, change), exprs.unary(Unary::Abs, now));
        let size = exprs.add(size, floor);
        let noise = exprs.mul(share, size);
        exprs.compare(Cmp::Gt, Switch::Literal, change, noise)
    }

    fn is_first(&mut self) -> ExprId {
        let updates = self.model.exprs.var(self.updates);
        self.model.exprs.compare(Cmp::Eq, Switch::Literal, updates, ExprId::ZERO)
    }

    fn any(&mut self, conditions: &[ExprId]) -> ExprId {
        self.model.exprs.fold(Binary::Or, conditions).unwrap_or(ExprId::FALSE)
    }
}

fn hidden(model: &mut Model, origin: Origin, name: &str) -> VarId {
    let variable = Variable::new(format!("fmu({name})").into(), origin.instance, Kind::Assigned, origin.span);
    model.variables.push(Variable { hidden: true, ..variable })
}
