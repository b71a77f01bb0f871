//! Lowers the body of each instance: equations, updates, connections, events, states and clocks.

use backplane_design::{self as design, AccessKind, Connection, ConnectionKind, PortKind, Update};
use backplane_ir::{
    Action, Assertion, Automaton, AutomatonId, Clock, ClockId, Equation, Event, ExprId, Form, Id, InstanceId, Memo,
    Mode, Node, Origin, State, Transition, Trigger, VarId,
};
use rustc_hash::FxHashMap;

use super::{Builder, Context, Reading};
use crate::program::{Expr, Formalism, Reference, Statement, StatementKind as K, Target};
use crate::report::error;

/// The assignments of one block so far.
#[derive(Default)]
struct Actions {
    list: Vec<Action>,
    positions: FxHashMap<(VarId, u8), usize>,
}

impl Builder<'_> {
    pub(super) fn body(&mut self, instance: InstanceId) -> Option<()> {
        let class = self.frames[instance].class;
        let at = self.context(instance, class.span);
        if class.formalism == Formalism::SignalFlow {
            let clock = self.clock(instance)?;
            self.check_clock(clock, at)?;
            self.design.formalisms[instance] = design::Formalism::SignalFlow(class.every.as_ref().map(|_| clock));
        }
        if let Some(machine) = &class.machine {
            let variable = VarId(self.layout(instance, machine.member)?.first);
            let initial = self.start(variable).and_then(|start| self.exprs().literal(start))? as u32;
            let state =
                |(name, span): &(_, _)| State { name: Clone::clone(name), transitions: Vec::new(), span: *span };
            let (states, causal) = (machine.states.iter().map(state).collect(), class.formalism == Formalism::Entity);
            self.design.model.automata.push(Automaton {
                variable,
                states,
                initial,
                rank: 0,
                causal,
                origin: at.origin(),
            });
        }
        self.node_arguments(instance)?;
        self.statements(&class.body, at, &mut Actions::default())
    }

    /// The clock of a signalflow: its own, or that of the nearest one around it.
    pub(super) fn clock(&mut self, instance: InstanceId) -> Option<ClockId> {
        let frame = self.frames[instance];
        if frame.clock.is_some() {
            return frame.clock;
        }
        let parent = self.design.model.instances[instance].parent;
        let clock = match (&frame.class.every, parent) {
            (Some(every), _) => {
                let at = self.context(instance, every.span);
                let period = self.lower(&every.period.expr, at)?;
                let offset = every.offset.as_ref().map_or(Some(ExprId::ZERO), |offset| self.lower(&offset.expr, at))?;
                self.design.model.clocks.push(Clock { period, offset, origin: at.origin() })
            }
            (None, Some(parent)) if self.frames[parent].class.formalism == Formalism::SignalFlow => {
                self.clock(parent)?
            }
            (None, _) => {
                let message = format!("the signalflow `{}` has no clock", frame.class.name);
                let error = error("missing-value", message, frame.class.span, "it has no `every`")
                    .label(self.design.model.instances[instance].span, "and no signalflow around it has one");
                return self
                    .fail(instance, error.hint("add `every 10 ms`, or make it a part of a signalflow with a clock"));
            }
        };
        self.frames[instance].clock = Some(clock);
        Some(clock)
    }

    fn check_clock(&mut self, clock: ClockId, at: Context) -> Option<()> {
        let Clock { period, offset, origin } = self.design.model.clocks[clock];
        let (period, offset) = (self.evaluate(period, at)?, self.evaluate(offset, at)?);
        if period > 0.0 && period.is_finite() && offset.is_finite() {
            return Some(());
        }
        let label = format!("the period is {period} s, and the offset {offset} s");
        let error = error("invalid-clock", "this clock cannot tick", origin.span, label);
        self.fail(origin.instance, error.hint("the period must be positive, and both must be finite"))
    }

    /// Goes on after a statement that fails, so that each reports its errors.
    fn statements(&mut self, statements: &[Statement], at: Context, actions: &mut Actions) -> Option<()> {
        let mut result = Some(());
        for Statement { kind, span } in statements {
            result = self.statement(kind, Context { span: *span, ..at }, actions).and(result);
        }
        result
    }

    fn statement(&mut self, kind: &K, at: Context, actions: &mut Actions) -> Option<()> {
        self.spend(1, at)?;
        let (mode, origin) = (at.mode, at.origin());
        match kind {
            K::Equation(left, right) | K::Initial(left, right) => {
                let (lhs, rhs) = (self.lower(left, at)?, self.lower(right, at)?);
                let model = &mut self.design.model;
                let list = if let K::Initial(..) = kind { &mut model.initial_equations } else { &mut model.equations };
                list.push(Equation { lhs, rhs, form: Form::Acausal, mode, origin });
            }
            K::Update(Target { reference, order }, value) => {
                let (target, rate) = (self.access(reference, AccessKind::Write, at)?, *order > 0);
                let reading = if rate { Reading::RateOf(target) } else { Reading::Present };
                let value = self.lower(value, Context { reading, ..at })?;
                self.design.updates.push(Update { target, rate, value, mode, origin });
            }
            K::Assign(target, value) => self.assign(target, value, at, actions)?,
            K::Power(ends) => self.connect(ConnectionKind::Power, ends, at)?,
            K::Signal(ends) => self.connect(ConnectionKind::Signal, ends, at)?,
            K::Bond(ends) => self.bond(ends, at)?,
            K::Open(ports) => {
                for port in self.present(ports, at) {
                    let port = self.port(port, at)?;
                    self.design.opened.push((port, origin));
                }
            }
            K::For(range, body) => self.repeat(range, at, |builder| builder.statements(body, at, actions))?,
            K::If(condition, then, otherwise) => {
                let taken = if self.fixed(condition, at)? != 0.0 { then } else { otherwise };
                self.statements(taken, at, actions)?;
            }
            K::Group(body) => self.statements(body, at, actions)?,
            K::When(condition, body) => {
                let (condition, actions) = (self.lower(condition, at)?, self.actions(body, at)?);
                let trigger = Trigger::Rising;
                let event = Event { condition, trigger, mode, actions, logged: true, terminates: false, origin };
                self.design.model.events.push(event);
            }
            K::State(state, body) => {
                // A body is lowered straight after its automaton is made.
                let automaton = AutomatonId::new(self.design.model.automata.len() - 1);
                self.statements(body, Context { mode: Some(Mode { automaton, state: *state }), ..at }, actions)?;
            }
            K::Goto(to, guard, body) => {
                let (guard, actions) = (self.lower(guard, at)?, self.actions(body, at)?);
                let state = &mut self.design.model.automata[mode?.automaton].states[mode?.state as usize];
                state.transitions.push(Transition { to: *to, guard, actions, span: at.span });
            }
            K::Require(name, formula, span) => self.property(name, formula, Context { span: *span, ..at })?,
            K::Vary(vary) => self.warn_of_bad_range(&vary.domain, at),
            K::Constraint(condition) => self.constraint(condition, at)?,
            K::Assert(condition, message) => {
                let (condition, message) = (self.lower(condition, at)?, message.clone());
                self.design.model.assertions.push(Assertion { condition, message, fatal: true, mode, origin });
            }
        }
        Some(())
    }

    fn connect(&mut self, kind: ConnectionKind, ends: &[Reference], at: Context) -> Option<()> {
        let present = self.present(ends, at);
        // A signal does not pass through a part that is absent, while power ports stay joined beside one.
        let is_unbroken =
            |pair: &&[&Reference]| ends.element_offset(pair[0]).map(|at| at + 1) == ends.element_offset(pair[1]);
        for pair in present.windows(2).filter(|pair| kind == ConnectionKind::Power || is_unbroken(pair)) {
            let (from, to) = (self.port(pair[0], at)?, self.port(pair[1], at)?);
            let origin = Origin { instance: at.instance, span: pair[0].span.to(pair[1].span) };
            self.design.connections.push(Connection { kind, from, to, origin });
            if let PortKind::Output { variable, .. } = self.design.ports[to].kind {
                self.homes[variable].usage.defined = true;
            }
        }
        Some(())
    }

    fn actions(&mut self, body: &[Statement], at: Context) -> Option<Vec<Action>> {
        let mut actions = Actions::default();
        self.statements(body, Context { reading: Reading::Earlier, ..at }, &mut actions)?;
        Some(actions.list)
    }

    /// The actions of the IR are simultaneous, so this one takes in the values that the block has assigned so far.
    fn assign(&mut self, target: &Target, value: &Expr, at: Context, actions: &mut Actions) -> Option<()> {
        let (variable, order) = (self.access(&target.reference, AccessKind::Write, at)?, target.order);
        let written = self.lower(value, at)?;
        let value = self.exprs().rewrite(written, &mut Memo::default(), &mut |exprs, id| match exprs.node(id) {
            Node::Var(read, order) => actions.positions.get(&(read, order)).map(|&earlier| actions.list[earlier].value),
            Node::Pre(read) => Some(exprs.var(read)),
            _ => None,
        });
        let action = Action { target: variable, order, value: self.shallow(value, at)?, span: at.span };
        let usage = &mut self.homes[variable].usage;
        (usage.assigned, usage.primed) = (true, usage.primed || order > 0);
        let position = *actions.positions.entry((variable, order)).or_insert(actions.list.len());
        match actions.list.get_mut(position) {
            Some(earlier) => *earlier = action,
            None => actions.list.push(action),
        }
        Some(())
    }
}
