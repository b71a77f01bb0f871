//! Events, transitions and sampled equations, as Booleans and `when` equations.
//!
//! An action reads the values of one discrete step and shows in the next, while the body of a `when` holds in the
//! step in which it is active. So a Boolean says what fires, and its effects follow one step later:
//!
//! ```text
//! state A { goto B if g { n := v } }   =>   fires = state == A and g;   when fires then next = v; end when;
//!                                           when pre(fires) then state = B; n = pre(next); end when;
//! ```

use std::collections::BTreeMap;

use backplane_ir::{
    Action, Binary, Cmp, Event, ExprId, Exprs, Form, Kind, Memo, Mode, Node, Origin, Strength, Switch, Trigger, Type,
    VarId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Effect, Flat, When, first_of};

/// For each variable that is no state: when it is set, and to what.
type Writes = BTreeMap<VarId, Vec<(ExprId, ExprId)>>;

fn all(exprs: &mut Exprs, conditions: &[ExprId]) -> ExprId {
    conditions.iter().fold(ExprId::TRUE, |both, &condition| exprs.and(both, condition))
}

impl Flat {
    pub(super) fn lower_firings(&mut self, exprs: &mut Exprs) {
        let (mut writes, own_equations) = (Writes::new(), self.model.equations.len());
        let events = std::mem::take(&mut self.model.events);
        let of_kind = |trigger| events.iter().filter(move |event| event.trigger == trigger);
        let mut fired: Vec<_> =
            of_kind(Trigger::Holding).map(|event| self.holding(exprs, event, &mut writes)).collect();
        let busy = self.any(exprs, &fired);
        fired = of_kind(Trigger::Rising).map(|event| self.rising(exprs, event, busy, &mut writes)).collect();
        self.transitions(exprs, busy, fired, &mut writes);
        self.sample(exprs, &mut writes);
        self.recall(exprs, own_equations, &writes);
        self.assign(exprs, writes);
        for at in 0..self.model.assertions.len() {
            let active = self.is_in(exprs, self.model.assertions[at].mode);
            let (inactive, assertion) = (exprs.not(active), &mut self.model.assertions[at]);
            assertion.condition = exprs.or(inactive, assertion.condition);
        }
    }

    fn new_flag(&mut self, name: &str, origin: Origin) -> VarId {
        let id = self.add(name, Type::Bool, Kind::Discrete, origin);
        self.model.variables[id].strength = Strength::Binding;
        id
    }

    /// A variable for whether any of the flags is up.
    fn any(&mut self, exprs: &mut Exprs, flags: &[ExprId]) -> ExprId {
        let any = exprs.fold(Binary::Or, flags).unwrap_or(ExprId::FALSE);
        let Some(first) = flags.iter().find_map(|&flag| exprs.variable_of(flag)).filter(|_| exprs.depth(any) > 0)
        else {
            return any;
        };
        let origin = self.origin_of(first);
        let flag = exprs.var(self.new_flag("busy", origin));
        self.equate(flag, any, origin);
        flag
    }

    /// A Boolean for the conditions. If they may hold in two steps in a row, it `pauses`, so that each is an edge.
    fn fires(&mut self, exprs: &mut Exprs, conditions: &[ExprId], pauses: bool, origin: Origin) -> VarId {
        let id = self.new_flag("fires", origin);
        let (initial, before) = (exprs.intern(Node::Initial), if pauses { exprs.pre(id) } else { ExprId::FALSE });
        let gates = [initial, before].map(|gate| exprs.not(gate));
        let value = all(exprs, &[conditions, &gates].concat());
        self.equate(exprs.var(id), value, origin);
        id
    }

    fn holding(&mut self, exprs: &mut Exprs, event: &Event, writes: &mut Writes) -> ExprId {
        let mut matters = Exprs::boolean(event.terminates);
        for action in &event.actions {
            let (now, value) =
                (exprs.der(action.target, action.order), exprs.literally(action.value, &mut Memo::default()));
            let differs = exprs.compare(Cmp::Ne, Switch::Literal, now, value);
            matters = exprs.or(matters, differs);
        }
        let conditions = [self.is_in(exprs, event.mode), event.condition, matters];
        let fires = self.fires(exprs, &conditions, true, event.origin);
        self.act(exprs, fires, &event.actions, event.terminates, writes)
    }

    /// While `busy`, holding events go first.
    fn rising(&mut self, exprs: &mut Exprs, event: &Event, busy: ExprId, writes: &mut Writes) -> ExprId {
        let (held, active) = (self.new_flag("held", event.origin), self.is_in(exprs, event.mode));
        let (before, initial, inactive) = (exprs.pre(held), exprs.intern(Node::Initial), exprs.not(active));
        let now = exprs.or(inactive, event.condition);
        let now = exprs.select(busy, before, now);
        let (lhs, rhs) = (exprs.var(held), exprs.or(initial, now));
        self.equate(lhs, rhs, event.origin);
        let conditions = [active, lhs, exprs.not(before)];
        let fires = self.fires(exprs, &conditions, false, event.origin);
        self.act(exprs, fires, &event.actions, event.terminates, writes)
    }

    /// Rank by rank. `fired` are the events, which have rank 0.
    fn transitions(&mut self, exprs: &mut Exprs, mut busy: ExprId, mut fired: Vec<ExprId>, writes: &mut Writes) {
        let automata = self.model.automata.clone();
        let (mut ranked, mut rank): (Vec<_>, _) = (automata.entries().collect(), 0);
        ranked.sort_by_key(|(_, automaton)| automaton.rank);
        for (id, automaton) in ranked {
            if std::mem::replace(&mut rank, automaton.rank) < automaton.rank {
                fired.push(busy);
                busy = self.any(exprs, &std::mem::take(&mut fired));
            }
            let mode = |state| Mode { automaton: id, state };
            self.model.variables[automaton.variable].start = Some(self.state_name(exprs, mode(automaton.initial)));
            for (state, from) in automaton.states.iter().zip(0..) {
                let mut conditions = vec![self.is_in(exprs, Some(mode(from))), exprs.not(busy)];
                for transition in &state.transitions {
                    let origin = Origin { span: transition.span, ..automaton.origin };
                    let enabled = [&conditions[..], &[transition.guard]].concat();
                    let fires = self.fires(exprs, &enabled, transition.to == from, origin);
                    let value = self.state_name(exprs, mode(transition.to));
                    let enter = Action { target: automaton.variable, order: 0, value, span: transition.span };
                    fired.push(self.act(exprs, fires, &[&transition.actions[..], &[enter]].concat(), false, writes));
                    conditions.push(exprs.not(transition.guard));
                }
            }
        }
    }

    /// Returns `fires` as an expression.
    fn act(&mut self, exprs: &mut Exprs, fires: VarId, actions: &[Action], ends: bool, writes: &mut Writes) -> ExprId {
        let (mut effects, origin) = (Vec::from_iter(ends.then_some(Effect::Terminate)), self.origin_of(fires));
        for action in actions {
            let value = exprs.literally(action.value, &mut Memo::default());
            let target = self.derivative(exprs, action.target, action.order);
            let variable = &self.model.variables[target];
            if variable.kind == Kind::Continuous && !self.followers.contains(&target) {
                effects.push(Effect::Reinit(target, value));
                continue;
            }
            let varies = |_, node| match node {
                Node::Var(id, _) | Node::Pre(id) => !self.model.variables[id].kind.is_parameter(),
                _ => matches!(node, Node::Time | Node::Tick(_) | Node::Terminal),
            };
            let later = if exprs.any(value, varies) {
                let next = self.add(&format!("{}_next", variable.name), variable.ty, Kind::Discrete, origin);
                self.model.variables[next].strength = Strength::Binding;
                effects.push(Effect::Set(next, value));
                exprs.pre(next)
            } else {
                value
            };
            writes.entry(target).or_default().push((exprs.pre(fires), later));
        }
        let now = exprs.var(fires);
        self.whens.extend((!effects.is_empty()).then(|| When { conditions: vec![now], effects, origin }));
        now
    }

    /// A sampled equation reads the new values of those before it, and all else as it was.
    fn sample(&mut self, exprs: &mut Exprs, writes: &mut Writes) {
        let mut fresh = FxHashSet::default();
        for sampled in std::mem::take(&mut self.model.sampled) {
            let value = exprs.literally(sampled.value, &mut Memo::default());
            let value = exprs.rewrite(value, &mut Memo::default(), &mut |exprs, e| match exprs.node(e) {
                Node::Var(id, order) if !fresh.contains(&id) && !self.model.variables[id].kind.is_parameter() => {
                    let read = self.derivative(exprs, id, order);
                    Some(exprs.pre(read))
                }
                node => matches!(node, Node::Delay(..)).then_some(e),
            });
            fresh.insert(sampled.target);
            writes.entry(sampled.target).or_default().push((exprs.intern(Node::Tick(sampled.clock)), value));
        }
    }

    /// In an update, `pre(x)` is what an action has just written, or else the value at the last event.
    /// That takes a discrete variable, since between Modelica's events `pre` of a continuous one is the variable itself.
    fn recall(&mut self, exprs: &mut Exprs, equations: usize, writes: &Writes) {
        let (mut kept, mut memo) = (FxHashMap::default(), Memo::default());
        for at in 0..equations {
            let equation = self.model.equations[at];
            let is_continuous =
                exprs.variable_of(equation.lhs).is_some_and(|id| self.model.variables[id].kind == Kind::Continuous);
            let own = exprs.variable_of(equation.lhs).is_some_and(|id| writes.contains_key(&id));
            if equation.form != Form::Causal || !is_continuous && !own {
                continue;
            }
            self.model.equations[at].rhs = exprs.rewrite(equation.rhs, &mut memo, &mut |exprs, e| {
                let Node::Pre(id) = exprs.node(e) else { return None };
                let variable = &self.model.variables[id];
                let written = writes.get(&id).filter(|_| variable.kind != Kind::Assigned);
                let before = first_of(exprs, written.map_or(&[], Vec::as_slice), e);
                if variable.kind != Kind::Continuous {
                    return Some(before);
                }
                let (name, origin) = (format!("{}_kept", variable.name), self.origin_of(id));
                Some(*kept.entry(id).or_insert_with(|| {
                    let last = exprs.var(self.add(&name, Type::Real, Kind::Discrete, origin));
                    self.equate(last, before, origin);
                    last
                }))
            });
        }
    }

    /// Each assigned variable gets its one equation. Neighbours that are set at the same moments share a `when`.
    fn assign(&mut self, exprs: &mut Exprs, mut writes: Writes) {
        let first = self.whens.len();
        for id in self.model.variables.ids() {
            if self.model.variables[id].kind != Kind::Assigned {
                continue;
            }
            let (cases, origin) = (writes.remove(&id).unwrap_or_default(), self.origin_of(id));
            let (conditions, value) = match cases.split_last() {
                Some((last, earlier)) => (cases.iter().map(|case| case.0).collect(), first_of(exprs, earlier, last.1)),
                None => (vec![exprs.intern(Node::Initial)], exprs.pre(id)),
            };
            match self.whens[first..].last_mut() {
                Some(last) if last.conditions == conditions => last.effects.push(Effect::Set(id, value)),
                _ => self.whens.push(When { conditions, effects: vec![Effect::Set(id, value)], origin }),
            }
        }
    }
}
