//! Clocked partitions as discrete equations: each is solved for its variable, which keeps its value between ticks.
//!
//! `y = previous(y) + sample(u, Clock(h))`  becomes  `s = if tick then pre(u) else pre(s);  y = if tick then pre(y) + s else pre(y)`.

use std::collections::hash_map::Entry;

use backplane_ir::{
    Binary, Cmp, Equation, ExprId, Exprs, Kind, Memo, Name, Node, Origin, Span, Strength, Switch, Type, VarId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::clocks::{Note, Role, Source, Timing, infer};
use super::sets::Sets;
use crate::eval::{Num, Ty, Value};
use crate::fault::{Locate, Res, fault, unsupported};
use crate::translator::Translator;

const TIME: Num = Num::Symbolic(ExprId::TIME);

/// When a partition ticks.
#[derive(Clone, Copy)]
struct Pulse {
    tick: Num,
    /// True from the first tick on.
    started: VarId,
    interval: Num,
}

struct Partitions {
    sets: Sets<VarId>,
    pulses: FxHashMap<usize, Pulse>,
    solvers: FxHashMap<usize, Name>,
}

impl Partitions {
    fn pulse(&mut self, id: VarId) -> Option<Pulse> {
        self.pulses.get(&self.sets.find(id)).copied()
    }
}

impl Translator<'_> {
    /// The variables that expressions read, in their order, each once.
    fn variables_in(&self, roots: &[ExprId], counts: impl Fn(Node) -> bool) -> Vec<VarId> {
        let (model, mut found, mut seen) = (&self.symbols.model, Vec::new(), FxHashSet::default());
        for &root in roots {
            model.exprs.visit(root, |e, node| {
                let id =
                    model.exprs.variable_of(e).filter(|&id| counts(node) && !model.variables[id].kind.is_parameter());
                found.extend(id.filter(|&id| seen.insert(id)));
                true
            });
        }
        found
    }

    /// The equations and assertions from these positions on are this translation's.
    pub(super) fn lower_clocks(&mut self, equations: usize, assertions: usize) -> Res<()> {
        let notes = std::mem::take(&mut self.flat.clocks.notes);
        if notes.is_empty() {
            return Ok(());
        }
        let written = self.symbols.model.equations.split_off(equations);
        let (mut partitions, mut clocked) = (self.partition(&notes, &written)?, Vec::new());
        for equation in written {
            match self
                .variables_in(&[equation.lhs, equation.rhs], |_| true)
                .first()
                .and_then(|&id| partitions.pulse(id))
            {
                Some(_) => clocked.push(equation),
                None => self.symbols.model.equations.push(equation),
            }
        }
        let given: FxHashSet<VarId> = notes.iter().map(|note| note.result).collect();
        notes.iter().try_for_each(|note| self.lower_note(note, &mut partitions))?;
        self.discretise(&mut clocked, &mut partitions)?;
        self.solve_clocked(&clocked, &mut partitions, given)?;
        self.excuse_assertions(assertions, &mut partitions);
        let declared = self.flat.leaves.iter().filter(|leaf| matches!(leaf.base, crate::tree::Base::Scalar(Ty::Clock)));
        for id in declared
            .filter_map(|leaf| leaf.variable)
            .chain(notes.iter().filter(|note| note.ty == Ty::Clock).map(|note| note.result))
        {
            self.symbols.model.variables[id].kind = Kind::Parameter;
        }
        Ok(())
    }

    fn partition(&mut self, notes: &[Note], equations: &[Equation]) -> Res<Partitions> {
        let mut sets = Sets::default();
        let sides = equations.iter().map(|equation| vec![equation.lhs, equation.rhs]);
        for tie in sides.chain(std::mem::take(&mut self.flat.clocks.ties)) {
            self.variables_in(&tie, |_| true).windows(2).for_each(|pair| _ = sets.join(pair[0], pair[1]));
        }
        let timings = infer(notes, &mut sets)?;
        let mut partitions = Partitions { sets, pulses: FxHashMap::default(), solvers: FxHashMap::default() };
        let mut bases = FxHashMap::default();
        for note in notes {
            self.instance = note.origin.instance;
            let from = if let Role::Convert { from, .. } = note.role { Some(from) } else { None };
            for number in from.into_iter().chain([note.result]).map(|id| partitions.sets.find(id)) {
                if let Some(&timing) = timings.get(&number).filter(|_| !partitions.pulses.contains_key(&number)) {
                    partitions
                        .pulses
                        .insert(number, self.pulse(timing, notes, &mut bases, note.origin.span).at(note.origin.span)?);
                }
            }
            if let Role::Solver(method) = &note.role {
                partitions.solvers.insert(partitions.sets.find(note.result), method.clone());
            }
        }
        Ok(partitions)
    }

    fn pulse(
        &mut self,
        timing: Timing,
        notes: &[Note],
        bases: &mut FxHashMap<usize, (Num, Num)>,
        span: Span,
    ) -> Res<Pulse> {
        let started = self.hidden("started", Ty::Boolean, Kind::Discrete, span);
        let (tick, interval) = match timing.base {
            None => {
                let offset = timing.offset.max(0.0) + self.symbols.model.experiment.start.unwrap_or(0.0);
                (self.sample(Num::Known(offset), Num::Known(timing.period), span)?, Num::Known(timing.period))
            }
            Some(base) => {
                let (tick, first) = match bases.get(&base) {
                    Some(&known) => known,
                    None => *bases.entry(base).or_insert(self.base_clock(&notes[base])?),
                };
                let tick = self.thinned(tick, timing, span)?;
                let last = self.hidden("last", Ty::Real, Kind::Discrete, span);
                self.define_when(last, Ty::Real, tick, TIME, span);
                let [last, later] = [last, started].map(|id| self.symbols.node(Node::Pre(id)));
                let (since, first) = (
                    self.symbols.binary(Binary::Sub, TIME, last),
                    self.symbols.binary(Binary::Mul, first, Num::Known(timing.period)),
                );
                (tick, self.symbols.select(Ty::Real, later, since, first))
            }
        };
        self.define_when(started, Ty::Boolean, tick, Num::TRUE, span);
        Ok(Pulse { tick, started, interval })
    }

    /// When a clock that is not periodic ticks, and its interval at the first tick.
    fn base_clock(&mut self, note: &Note) -> Res<(Num, Num)> {
        let span = note.origin.span;
        let (counter, resolution) = match note.role {
            Role::Source(Source::Event(condition, first)) => {
                // The tick comes one discrete step later, since the condition may read what the tick holds.
                let id = self.name_value("clock", Ty::Boolean, condition, span);
                let earlier = self.symbols.node(Node::Pre(id));
                return Ok((self.rising(&Value::Scalar(Ty::Boolean, earlier), span)?, first));
            }
            Role::Source(Source::Varying(counter, resolution)) => (counter, Num::Known(resolution)),
            _ => return Ok((Num::FALSE, Num::FALSE)),
        };
        let next = self.hidden("next", Ty::Real, Kind::Discrete, span);
        let symbols = &mut self.symbols;
        symbols.model.variables[next].start =
            Some(symbols.model.exprs.number(symbols.model.experiment.start.unwrap_or(0.0)));
        let (due, initial) = (symbols.node(Node::Pre(next)), symbols.node(Node::Initial));
        let (reached, running) = (symbols.compare(Cmp::Ge, Switch::Located, TIME, due), symbols.not(initial));
        let (tick, interval) = (symbols.and(running, reached), symbols.binary(Binary::Div, counter, resolution));
        let later = symbols.binary(Binary::Add, due, interval);
        self.define_when(next, Ty::Real, tick, later, span);
        let before = self.pre(counter)?;
        Ok((tick, self.symbols.binary(Binary::Div, before, resolution)))
    }

    /// Those of the ticks of a base clock that a timing keeps.
    fn thinned(&mut self, tick: Num, Timing { period, offset, .. }: Timing, span: Span) -> Res<Num> {
        if [period, offset].iter().any(|count| (count - count.round()).abs() > 1e-9) {
            return unsupported("a tick between those of a clock that is not periodic");
        }
        if (period.round(), offset.round()) == (1.0, 0.0) {
            return Ok(tick);
        }
        let wait = self.hidden("wait", Ty::Integer, Kind::Discrete, span);
        let symbols = &mut self.symbols;
        symbols.model.variables[wait].start = Some(symbols.model.exprs.number(offset.round()));
        let before = symbols.node(Node::Pre(wait));
        let (due, fewer) = (
            symbols.compare(Cmp::Eq, Switch::Literal, before, Num::Known(0.0)),
            symbols.binary(Binary::Sub, before, Num::Known(1.0)),
        );
        let left = symbols.select(Ty::Integer, due, Num::Known(period.round() - 1.0), fewer);
        self.define_when(wait, Ty::Integer, tick, left, span);
        Ok(self.symbols.and(tick, due))
    }

    fn lower_note(&mut self, &Note { result, ty, ref role, origin }: &Note, partitions: &mut Partitions) -> Res<()> {
        self.instance = origin.instance;
        let value = match (role, partitions.pulse(result)) {
            _ if ty == Ty::Clock => return Ok(()),
            (&Role::Hold(from), None) => {
                let value = self.symbols.node(Node::Var(from, 0));
                self.define(result, ty, value, origin.span);
                return Ok(());
            }
            (&Role::Sample(signal), _) if signal == TIME || !self.symbols.varies(signal) => signal,
            (&Role::Sample(signal), _) => {
                let id = self.as_variable(ty, signal, origin.span);
                if partitions.pulse(id).is_some() {
                    return Err(fault("invalid-clock", "`sample` takes a signal that is not clocked").at(origin.span));
                }
                self.symbols.node(Node::Pre(id))
            }
            (&Role::Convert { from, .. }, _) => self.symbols.node(Node::Var(from, 0)),
            (Role::Interval, Some(pulse)) => pulse.interval,
            (Role::FirstTick, Some(pulse)) => {
                let later = self.symbols.node(Node::Pre(pulse.started));
                self.symbols.not(later)
            }
            _ => {
                return Err(
                    fault("invalid-clock", "the result of `hold` is used in a clocked equation").at(origin.span)
                );
            }
        };
        self.define_at_ticks(result, value, origin, partitions);
        Ok(())
    }

    fn define_at_ticks(&mut self, id: VarId, value: Num, origin: Origin, partitions: &mut Partitions) {
        let variable = &mut self.symbols.model.variables[id];
        variable.strength = Strength::Default;
        let ty = if variable.ty == Type::Bool { Ty::Boolean } else { Ty::Real };
        let value = self.symbols.expr(ty, value);
        let value = self.symbols.model.exprs.literally(value, &mut Memo::default());
        self.instance = origin.instance;
        let tick = partitions.pulse(id).map_or(Num::FALSE, |pulse| pulse.tick);
        self.define_when(id, ty, tick, self.symbols.num(value), origin.span);
    }

    /// Replaces each derivative by a variable, and adds the equation by which the partition's method advances the state.
    fn discretise(&mut self, equations: &mut Vec<Equation>, partitions: &mut Partitions) -> Res<()> {
        let (mut rates, mut steps) = (FxHashMap::default(), Vec::new());
        for equation in equations.iter_mut() {
            let (origin, sides) = (equation.origin, [equation.lhs, equation.rhs]);
            for state in self.variables_in(&sides, |node| matches!(node, Node::Var(_, 1..))) {
                if let Entry::Vacant(entry) = rates.entry(state) {
                    let rate = *entry.insert(self.hidden("rate", Ty::Real, Kind::Discrete, origin.span));
                    partitions.sets.join(state, rate);
                    let rhs = self.advanced(state, rate, partitions).at(origin.span)?;
                    steps.push(Equation { lhs: self.symbols.model.exprs.var(state), rhs, ..*equation });
                }
            }
            let mut replace = |exprs: &mut Exprs, e| {
                if let Node::Var(id, 1) = exprs.node(e) { Some(exprs.var(*rates.get(&id)?)) } else { None }
            };
            [equation.lhs, equation.rhs] =
                sides.map(|side| self.symbols.model.exprs.rewrite(side, &mut Memo::default(), &mut replace));
        }
        equations.append(&mut steps);
        Ok(())
    }

    /// A state at a tick: its start value at the first, and later one step of the method.
    fn advanced(&mut self, state: VarId, rate: VarId, partitions: &mut Partitions) -> Res<ExprId> {
        let (pulse, method) = (partitions.pulse(state), partitions.solvers.get(&partitions.sets.find(state)));
        let Some((pulse, method)) = pulse.zip(method) else {
            return Err(fault("invalid-clock", "a clocked equation with `der` needs a clock with a `solverMethod`"));
        };
        let symbols = &mut self.symbols;
        let [before, old, later] = [state, rate, pulse.started].map(|id| symbols.node(Node::Pre(id)));
        let new = symbols.node(Node::Var(rate, 0));
        let slope = match &**method {
            "ExplicitEuler" => old,
            "ImplicitEuler" => new,
            "ImplicitTrapezoid" => {
                let both = symbols.binary(Binary::Add, old, new);
                symbols.binary(Binary::Div, both, Num::Known(2.0))
            }
            other => return unsupported(format!("the solver method `{other}`")),
        };
        let step = symbols.binary(Binary::Mul, pulse.interval, slope);
        let advanced = symbols.binary(Binary::Add, before, step);
        let value = symbols.select(Ty::Real, later, advanced, before);
        Ok(symbols.real(value))
    }

    /// Takes each equation once it has one unknown left.
    fn solve_clocked(
        &mut self,
        equations: &[Equation],
        partitions: &mut Partitions,
        mut given: FxHashSet<VarId>,
    ) -> Res<()> {
        let unknowns = |equation: &Equation| {
            self.variables_in(&[equation.lhs, equation.rhs], |node| matches!(node, Node::Var(..)))
        };
        let unknowns: Vec<Vec<VarId>> = equations.iter().map(unknowns).collect();
        let mut readers: FxHashMap<VarId, Vec<usize>> = FxHashMap::default();
        unknowns
            .iter()
            .enumerate()
            .for_each(|(at, ids)| ids.iter().for_each(|&id| readers.entry(id).or_default().push(at)));
        let mut left: Vec<usize> =
            unknowns.iter().map(|ids| ids.iter().filter(|id| !given.contains(id)).count()).collect();
        let mut ready: Vec<usize> = (0..equations.len()).rev().filter(|&at| left[at] <= 1).collect();
        while let Some(at) = ready.pop() {
            let Equation { lhs, rhs, origin, .. } = equations[at];
            let Some(&id) = unknowns[at].iter().find(|id| !given.contains(id)) else {
                return Err(fault(
                    "overdetermined",
                    "other equations already determine all that this clocked one reads",
                )
                .at(origin.span));
            };
            let Some(value) = solve(&mut self.symbols.model.exprs, lhs, rhs, id) else {
                return unsupported("a clocked equation that is not linear in its unknown").at(origin.span);
            };
            self.define_at_ticks(id, self.symbols.num(value), origin, partitions);
            given.insert(id);
            for &reader in &readers[&id] {
                left[reader] -= 1;
                ready.extend((left[reader] == 1).then_some(reader));
            }
        }
        match left.iter().position(|&count| count > 0) {
            Some(at) => unsupported("an algebraic loop of clocked equations").at(equations[at].origin.span),
            None => Ok(()),
        }
    }

    /// An assertion on clocked variables need not hold before they have ticked.
    fn excuse_assertions(&mut self, first: usize, partitions: &mut Partitions) {
        for at in first..self.symbols.model.assertions.len() {
            let condition = self.symbols.model.assertions[at].condition;
            if let Some(pulse) =
                self.variables_in(&[condition], |_| true).into_iter().find_map(|id| partitions.pulse(id))
            {
                let exprs = &mut self.symbols.model.exprs;
                let started = exprs.var(pulse.started);
                self.symbols.model.assertions[at].condition = exprs.select(started, condition, ExprId::TRUE);
            }
        }
    }
}

fn solve(exprs: &mut Exprs, lhs: ExprId, rhs: ExprId, id: VarId) -> Option<ExprId> {
    let unknown = exprs.var(id);
    let alone = [(lhs, rhs), (rhs, lhs)]
        .into_iter()
        .find(|&(side, other)| side == unknown && !exprs.any(other, |e, _| e == unknown));
    alone.map(|sides| sides.1).or_else(|| {
        let difference = exprs.sub(rhs, lhs);
        let difference = exprs.literally(difference, &mut Memo::default());
        let (slope, rest) = exprs.split_linear(difference, unknown).filter(|parts| parts.0 != ExprId::ZERO)?;
        let quotient = exprs.div(rest, slope);
        Some(exprs.neg(quotient))
    })
}
