//! One pass over all modes and switches, which makes an automaton of each component and an equation for each variable.
//!
//! A switch that several components share is one transition of the first, whose actions set the states of the others.

use backplane_ir::{
    self as ir, Action, AutomatonId, Binary, Cmp, ExprId, InstanceId, Memo, Node, Origin, Switch, Transition, Trigger,
};

use super::border::Border;
use super::homes::ROOT;
use super::labels::{Labels, Party};
use super::*;
use crate::INF;
use crate::program::{Base, ClassId};
use crate::run::{Changes, Draw, Flow, Ran};
use crate::syntax::ast::Mark;

/// What construction has left to be chosen at the start.
pub struct Opening {
    pub changes: Changes,
    pub draws: Vec<Draw>,
    /// The state of the automaton that chooses, and the number of the fault that a switch has met.
    pub state: CellId,
    pub fault: CellId,
}

/// What holds in one mode of one component.
struct Regime {
    flows: Vec<Flow>,
    invariant: ExprId,
    border: Border,
}

struct Pass<'m, 'p> {
    machine: &'m mut Machine<'p>,
    opening: &'m Opening,
    regimes: BTreeMap<ObjectId, Vec<Regime>>,
    behaviour: Behaviour,
    errors: Vec<Diagnostic>,
    /// The cells that have been given values, to be taken in when the pass is over.
    writes: Vec<(CellId, Value, Span)>,
    /// The faults that switches may meet, by their place.
    faults: BTreeMap<Span, ExprId>,
}

pub fn origin(object: ObjectId, span: Span) -> Origin {
    Origin { instance: InstanceId(object.0), span }
}

impl Machine<'_> {
    pub fn pass(&mut self, opening: &Opening) -> (Behaviour, Vec<Diagnostic>) {
        let (labels, owners) = (self.labels(), Vec::from_iter(self.network.components.keys().copied()));
        let mut pass = Pass {
            machine: self,
            opening,
            regimes: BTreeMap::new(),
            behaviour: Behaviour::default(),
            errors: Vec::new(),
            writes: Vec::new(),
            faults: BTreeMap::new(),
        };
        (0..).zip(&owners).for_each(|(at, &owner)| pass.add_regimes(AutomatonId(at), owner));
        owners.iter().for_each(|&owner| pass.add_automaton(owner, &labels));
        pass.add_opening();
        let Pass { machine, regimes, mut behaviour, mut errors, mut writes, .. } = pass;
        let mut flows = Vec::new();
        for (&owner, regimes) in &regimes {
            let Component { modes, initial, .. } = machine.network.components[&owner].clone();
            for (mode, regime) in modes.into_iter().zip(regimes) {
                flows.extend(regime.flows.iter().map(|&flow| (owner, mode, flow)));
                if mode == initial && opening.draws.is_empty() {
                    errors.extend(machine.check_start(owner, regime.invariant));
                }
            }
        }
        for (_, _, flow) in &flows {
            machine.network.discoveries += usize::from(machine.network.flowing.insert(flow.cell));
            writes.push((flow.cell, Value::Scalar(flow.value), flow.span));
        }
        errors.extend(
            writes
                .into_iter()
                .filter_map(|(cell, value, span)| Some(*machine.take_in(cell, &value, span).err()?.error)),
        );
        errors
            .extend(machine.check_objects(&Vec::from_iter(flows.iter().filter_map(|it| Some((it.1.object()?, it.2))))));
        errors.extend(machine.add_equations(flows, &mut behaviour));
        (behaviour, errors)
    }
}

impl<'p> Pass<'_, 'p> {
    /// Runs a mode or a switch afresh. An error counts only in the last pass.
    fn run<T>(&mut self, owner: ObjectId, code: impl FnOnce(&mut Machine<'p>) -> Ran<T>) -> Option<T> {
        let machine = &mut *self.machine;
        (machine.flows, machine.draws, machine.faults, machine.steps) = (Vec::new(), Vec::new(), Vec::new(), 0);
        code(machine).map_err(|halt| self.errors.push(halt.error.instance(machine.network.homes.path(owner, "")))).ok()
    }

    fn assert(&mut self, condition: ExprId, fault: &Diagnostic, owner: ObjectId, mode: Option<ir::Mode>) {
        let (message, origin) = (fault.message.as_str().into(), origin(owner, fault.labels[0].span));
        self.behaviour.assertions.push(ir::Assertion { condition, message, fatal: true, mode, origin });
    }

    fn add_regimes(&mut self, automaton: AutomatonId, owner: ObjectId) {
        let Component { modes, cells, .. } = self.machine.network.components[&owner].clone();
        for (state, mode) in (0..).zip(modes) {
            let dynamic = mode.object().filter(|&object| self.machine.is_a(object, ClassId::DYNAMIC));
            let invariant = self.run(owner, |machine| {
                let Some(object) = dynamic else { return Ok(ExprId::TRUE) };
                let span = machine.objects[object].span;
                let flow = |it: &mut Machine| it.dispatch(object, "Continuous", Vec::new(), span);
                machine.observe(Phase::Flowing(object, false), ExprId::TRUE, span, flow)?;
                machine.invariant(mode)
            });
            for (happens, fault) in std::mem::take(&mut self.machine.faults) {
                let is_sound = self.machine.exprs.not(happens);
                self.assert(is_sound, &fault, owner, Some(ir::Mode { automaton, state }));
            }
            let (flows, invariant) = (std::mem::take(&mut self.machine.flows), invariant.unwrap_or(ExprId::TRUE));
            let waits = self.machine.variable(cells.waits);
            let border = self.machine.border(invariant, true, &flows, waits);
            self.regimes.entry(owner).or_default().push(Regime { flows, invariant, border });
        }
    }

    fn add_automaton(&mut self, owner: ObjectId, labels: &Labels) {
        let Component { modes, initial, cells, .. } = self.machine.network.components[&owner].clone();
        let (span, names) = (self.machine.objects[owner].span, self.machine.mode_names(owner));
        let state = |(at, name): (usize, Name)| ir::State {
            name,
            transitions: self.transitions(owner, at, labels),
            span: modes[at].object().map_or(span, |mode| self.machine.objects[mode].span),
        };
        let states = names.into_iter().enumerate().map(state).collect();
        let initial = modes.iter().position(|&mode| mode == initial).unwrap_or_default() as u32;
        // Each has a rank of its own, so that one switch is taken at a time.
        let (variable, rank) = (self.machine.variables[&cells.state][0], self.behaviour.automata.len() as u32 + 1);
        self.behaviour.automata.push(Automaton {
            variable,
            states,
            initial,
            rank,
            causal: true,
            origin: origin(owner, span),
        });
    }

    /// Those that leave one mode, and the events that make it wait at its border and go on.
    fn transitions(&mut self, owner: ObjectId, at: usize, labels: &Labels) -> Vec<Transition> {
        let Component { modes, steps, cells, .. } = self.machine.network.components[&owner].clone();
        let (nobody, mut transitions, mut involved) = (Party::new(), Vec::new(), BTreeSet::new());
        for number in steps {
            let step = self.machine.network.steps[number].clone();
            let (end, mark) = (step.end(), step.mark());
            let is_joint = matches!(mark, Some(Mark::Together | Mark::Alone));
            if !step.sources.contains(&modes[at])
                || mark == Some(Mark::Receives)
                || is_joint && labels.followers.contains(&end)
            {
                continue;
            }
            let partners = labels.partners.get(&end).filter(|_| is_joint).unwrap_or(&nobody);
            let receivers = labels.receivers.get(&end).filter(|_| mark == Some(Mark::Sends)).unwrap_or(&nobody);
            involved.extend(partners.keys().copied());
            let Some(effect) = self.run(owner, |machine| machine.effect(&step, modes[at], partners, receivers)) else {
                continue;
            };
            let to = modes.iter().position(|&mode| mode == step.destination).unwrap_or_default();
            let mut transition =
                self.transition(owner, to as u32, effect.valid, effect.changes, step.composition.name.span);
            if to == at {
                self.take_once((number, at), owner, effect.ready, &mut transition);
            }
            let draws = std::mem::take(&mut self.machine.draws);
            transitions
                .extend(self.machine.variants(transition, &draws).into_iter().filter(|it| it.guard != ExprId::FALSE));
        }
        let open = self.machine.any(transitions.iter().map(|transition| transition.guard));
        let span = transitions.first().map_or(Span::NONE, |transition| transition.span);
        let urgency = self.urgency(owner, at, involved);
        let (offers, may_fire) = self.machine.delays(cells, (at as u32, span), open, urgency);
        transitions.iter_mut().for_each(|it| it.guard = self.machine.exprs.and(it.guard, may_fire));
        self.add_waiting(owner, at, open);
        [transitions, offers].concat()
    }

    /// A transition that makes the changes. It also fires to report a fault.
    fn transition(&mut self, owner: ObjectId, to: u32, mut guard: ExprId, changes: Changes, span: Span) -> Transition {
        let mut actions = Vec::new();
        for (cell, value) in changes.into_iter().filter(|_| guard != ExprId::FALSE) {
            let ids = self.machine.variables.get(&cell).copied();
            let writes = ids.into_iter().flatten().zip(self.machine.numbers_of(&value));
            actions.extend(writes.map(|(target, value)| Action { target, order: 0, value, span }));
            self.writes.push((cell, value, span));
        }
        let (variable, mut met) = (self.machine.variable(self.opening.fault), ExprId::ZERO);
        for (happens, fault) in std::mem::take(&mut self.machine.faults).into_iter().rev() {
            let next = self.machine.exprs.number(self.faults.len() as f64 + 1.0);
            let number = *self.faults.entry(fault.labels[0].span).or_insert(next);
            if number == next {
                let is_sound = self.machine.exprs.compare(Cmp::Ne, Switch::Literal, variable, number);
                self.assert(is_sound, &fault, owner, None);
            }
            (guard, met) = (self.machine.exprs.or(guard, happens), self.machine.exprs.select(happens, number, met));
        }
        if met != ExprId::ZERO {
            // The step is not tried again, so that the instant settles and the fault is reported.
            let is_sound = self.machine.exprs.compare(Cmp::Eq, Switch::Literal, variable, ExprId::ZERO);
            guard = self.machine.exprs.and(guard, is_sound);
            actions.push(self.machine.action(self.opening.fault, met, span));
        }
        Transition { to, guard, actions, span }
    }

    fn after(&mut self, e: ExprId, actions: &[Action]) -> ExprId {
        self.machine.exprs.rewrite(e, &mut Memo::default(), &mut |exprs, part| match exprs.node(part) {
            Node::Var(id, 0) => actions.iter().find(|action| action.target == id).map(|action| action.value),
            _ => None,
        })
    }

    /// A loop that leaves its own conditions true would fire for ever. It fires once each time they become true, and
    /// again where that frees the flow from its border.
    fn take_once(
        &mut self,
        key @ (_, at): (usize, usize),
        owner: ObjectId,
        ready: ExprId,
        transition: &mut Transition,
    ) {
        if ![ready, ExprId::TRUE].contains(&self.after(ready, &transition.actions)) || ready == ExprId::FALSE {
            return;
        }
        let (machine, span, regime) = (&mut *self.machine, transition.span, &self.regimes[&owner][at]);
        let cell = machine.network.taken.get(&key).copied().unwrap_or_else(|| machine.new_variable(Base::Bool, span));
        machine.network.taken.insert(key, cell);
        let (pushed, presses) =
            (machine.border(regime.invariant, true, &regime.flows, ExprId::TRUE).is_pushed, self.presses(owner, at));
        let stays = self.after(pushed, &transition.actions);
        let machine = &mut *self.machine;
        let [pushed, stays] = [pushed, stays].map(|e| machine.exprs.literally(e, &mut Memo::default()));
        let (taken, is_there) =
            (machine.variable(cell), machine.is_in_mode(owner, machine.network.components[&owner].modes[at]));
        let is_ready = machine.all([is_there, ready]);
        let [is_fresh, is_freed, has_lapsed] = [taken, stays, is_ready].map(|e| machine.exprs.not(e));
        let is_needed = machine.all([presses, pushed, is_freed]);
        let may_fire = machine.any([is_fresh, is_needed]);
        transition.guard = machine.exprs.and(transition.guard, may_fire);
        transition.actions.push(machine.action(cell, ExprId::TRUE, span));
        self.add_event(origin(owner, span), None, has_lapsed, &[(cell, ExprId::FALSE)]);
    }

    fn add_event(&mut self, origin: Origin, mode: Option<ir::Mode>, condition: ExprId, writes: &[(CellId, ExprId)]) {
        let actions = writes.iter().map(|&(cell, value)| self.machine.action(cell, value, origin.span)).collect();
        let event =
            Event { condition, trigger: Trigger::Holding, mode, actions, logged: false, terminates: false, origin };
        self.behaviour.events.push(event);
    }

    /// Whether a mode can flow no further.
    fn presses(&mut self, owner: ObjectId, at: usize) -> ExprId {
        let is_crossed = self.regimes[&owner][at].border.is_crossed;
        let waits = self.machine.variable(self.machine.network.components[&owner].cells.waits);
        if is_crossed == ExprId::FALSE { is_crossed } else { self.machine.exprs.or(waits, is_crossed) }
    }

    /// Whether a border presses a component in a mode or one of its partners, and the time to the nearest.
    fn urgency(&mut self, owner: ObjectId, at: usize, partners: BTreeSet<ObjectId>) -> (ExprId, ExprId) {
        let (mut presses, mut horizons) =
            (vec![self.presses(owner, at)], vec![self.regimes[&owner][at].border.horizon]);
        let endless = self.machine.exprs.number(INF);
        for partner in partners {
            for (at, mode) in self.machine.network.components[&partner].modes.clone().into_iter().enumerate() {
                let (is_there, pressed) = (self.machine.is_in_mode(partner, mode), self.presses(partner, at));
                presses.push(self.machine.exprs.and(is_there, pressed));
                horizons.push(self.machine.exprs.select(is_there, self.regimes[&partner][at].border.horizon, endless));
            }
        }
        (self.machine.any(presses), self.machine.exprs.fold(Binary::Min, &horizons).unwrap_or(endless))
    }

    /// A flow stops where it would cross its border and no switch is `open`, and goes on once it can.
    fn add_waiting(&mut self, owner: ObjectId, at: usize, open: ExprId) {
        let (machine, Border { is_crossed, is_pushed, .. }) = (&mut *self.machine, self.regimes[&owner][at].border);
        let Component { modes, cells, .. } = machine.network.components[&owner].clone();
        let Some(dynamic) = modes[at].object().filter(|_| is_crossed != ExprId::FALSE) else { return };
        let waits = machine.variable(cells.waits);
        let [flows, is_shut, is_inside, is_free] = [waits, open, is_crossed, is_pushed].map(|e| machine.exprs.not(e));
        let (stops, goes_on) = (machine.all([flows, is_crossed, is_shut]), machine.all([waits, is_inside, is_free]));
        let mode = Some(ir::Mode { automaton: AutomatonId(self.behaviour.automata.len() as u32), state: at as u32 });
        let origin = origin(owner, machine.objects[dynamic].span);
        self.add_event(origin, mode, stops, &[(cells.waits, ExprId::TRUE)]);
        self.add_event(origin, mode, goes_on, &[(cells.waits, ExprId::FALSE), (cells.tw, ExprId::ZERO)]);
    }

    /// An automaton of the root that makes the choices of construction, and those of the first modes.
    fn add_opening(&mut self) {
        let opening = self.opening;
        let initial: Vec<Mode> = self.machine.network.components.values().map(|component| component.initial).collect();
        let chosen = self.run(ROOT, |machine| {
            machine.attempt(ExprId::TRUE, |machine| {
                machine.apply(opening.changes.clone());
                initial.into_iter().try_for_each(|mode| machine.choose_rates(mode))
            })
        });
        let draws = [&opening.draws[..], &self.machine.draws].concat();
        let Some(((), changes)) = chosen.filter(|_| draws.iter().any(|draw| draw.is_open != ExprId::FALSE)) else {
            return;
        };
        let span = self.machine.objects[ROOT].span;
        let transition = self.transition(ROOT, 1, ExprId::TRUE, changes, span);
        let states = [("open", self.machine.variants(transition, &draws)), ("made", Vec::new())];
        let states = states.map(|(name, transitions)| ir::State { name: name.into(), transitions, span }).into();
        let variable = self.machine.variables[&opening.state][0];
        self.behaviour.automata.push(Automaton {
            variable,
            states,
            initial: 0,
            rank: 0,
            causal: true,
            origin: origin(ROOT, span),
        });
    }
}
