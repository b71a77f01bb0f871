//! The state of a model: a line for each variable, kept up to date by running only the tasks that are out of date.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::mem::{replace, take};

use backplane_ir::{AutomatonId, ExprId, IdVec, Mode, Origin, Trigger, VarId};
use smallvec::SmallVec;

use crate::fault::Flaw;
use crate::journal::Journal;
use crate::laws::Case;
use crate::program::{Task, TaskId};
use crate::reader::{Crossing, Findings, Line, Reader, View};
use crate::step::Enabled;
use crate::{Fault, Number, Program};

/// A line that was drawn at the time `since`.
#[derive(Clone)]
pub(crate) struct Track<N> {
    pub line: Line<N>,
    pub since: N,
}

/// What is kept of a task. An event visits tasks all over the model, so this is in one place.
#[derive(Clone)]
struct Desk<N> {
    task: Task,
    is_stale: bool,
    expiry: Option<(N, Crossing)>,
}

#[derive(Clone)]
pub struct Machine<'p, N> {
    pub(crate) program: &'p Program<'p, N>,
    pub now: N,
    pub(crate) view: View,
    pub(crate) tracks: IdVec<VarId, Track<N>>,
    pub(crate) states: IdVec<AutomatonId, u32>,
    /// The value before this discrete step of what has jumped in it, where its `pre` is read.
    pub(crate) recalled: Journal<N>,
    /// The value before this instant of what has jumped in it.
    pub(crate) jumps: Journal<N>,
    pinned: Journal<()>,
    /// The position of the next change of an input.
    pub(crate) next_change: usize,

    desks: IdVec<TaskId, Desk<N>>,
    stale_values: BinaryHeap<Reverse<TaskId>>,
    stale_rates: Vec<TaskId>,
    stale_conditions: Vec<TaskId>,
    /// The tasks whose result depends on the view.
    pub(crate) poised: Vec<TaskId>,
    agenda: BTreeSet<(N, TaskId)>,
    /// A fault may pass while a solution is under way, or in a state that is left at once.
    pub(crate) faults: BTreeMap<TaskId, Fault>,
    /// The tasks that have compared a value that is not finite.
    pub(crate) undefined: BTreeMap<TaskId, Origin>,

    /// The enabled transitions of each automaton that has any, by rank.
    pub(crate) enabled: BTreeMap<(u32, AutomatonId), Enabled>,
    pub(crate) holding: BTreeSet<usize>,
    /// The rising events that were evaluated since the last step, and whether they hold. `None` outside their mode.
    pub(crate) stirred: BTreeMap<usize, Option<bool>>,
    /// Whether each rising event's condition held, or its mode was inactive, in the last step.
    pub(crate) held: Vec<bool>,
    pub(crate) violated: BTreeSet<usize>,
}

impl<'p, N: Number> Machine<'p, N> {
    /// The model at its start values. Nothing has fired yet.
    pub fn start(program: &'p Program<'p, N>, time: N) -> Result<Self, Fault> {
        let (model, variables) = (program.model, program.laws.len());
        let mut machine = Self {
            program,
            view: View::Literal,
            tracks: vec![Track { line: Line::still(N::ZERO), since: time.clone() }; variables].into(),
            now: time,
            states: model.automata.iter().map(|automaton| automaton.initial).collect(),
            recalled: Journal::new(variables),
            jumps: Journal::new(variables),
            pinned: Journal::new(variables),
            next_change: 0,
            desks: program.tasks.iter().map(|&task| Desk { task, is_stale: false, expiry: None }).collect(),
            stale_values: BinaryHeap::new(),
            stale_rates: Vec::new(),
            stale_conditions: Vec::new(),
            poised: Vec::new(),
            agenda: BTreeSet::new(),
            faults: BTreeMap::new(),
            undefined: BTreeMap::new(),
            enabled: BTreeMap::new(),
            holding: BTreeSet::new(),
            stirred: BTreeMap::new(),
            held: vec![true; model.events.len()],
            violated: BTreeSet::new(),
        };
        machine.take_start_values()?;
        program.tasks.ids().for_each(|task| machine.touch(task));
        machine.solve()?;
        machine.first_fault()?;
        machine.remember();
        machine.solve()?;
        machine.jumps.clear();
        machine.look(View::Arriving);
        Ok(machine)
    }

    fn take_start_values(&mut self) -> Result<(), Fault> {
        let (program, model) = (self.program, self.program.model);
        let others = model.variables.ids().filter(|&id| program.kept[id] && !model.variables[id].kind.is_parameter());
        for id in program.parameters.iter().copied().chain(others) {
            let variable = &model.variables[id];
            let origin = Origin { instance: variable.instance, span: variable.span };
            self.tracks[id].line.value = self.evaluate(variable.start.unwrap_or(ExprId::ZERO), Some(id), origin)?;
        }
        for automaton in model.automata.iter() {
            self.tracks[automaton.variable].line.value = N::of(automaton.initial.into());
        }
        for change in &model.experiment.changes[..model.experiment.changes_before(self.now.to_f64())] {
            self.tracks[change.input].line.value = self.value_of_change(change)?;
            self.next_change += 1;
        }
        Ok(())
    }

    pub fn value(&self, id: VarId) -> N {
        self.value_at(id, &self.now)
    }

    /// The value at a time before the next instant.
    pub(crate) fn value_at(&self, id: VarId, time: &N) -> N {
        let Track { line, since } = &self.tracks[id];
        if line.slope == N::ZERO || since == time {
            line.value.clone()
        } else {
            line.value.plus(&line.slope.times(&time.since(since)))
        }
    }

    pub(crate) fn slope(&self, id: VarId) -> &N {
        &self.tracks[id].line.slope
    }

    pub(crate) fn previous(&self, id: VarId) -> N {
        self.recalled.get(id).cloned().unwrap_or_else(|| self.value(id))
    }

    pub(crate) fn case(&self, id: VarId) -> Option<&'p Case> {
        self.program.laws[id].case(|automaton| self.states[automaton])
    }

    fn is_in(&self, mode: Option<Mode>) -> bool {
        mode.is_none_or(|mode| self.states[mode.automaton] == mode.state)
    }

    /// The finite value of `e` at this instant, which `target` is to take.
    pub fn evaluate(&self, e: ExprId, target: Option<VarId>, origin: Origin) -> Result<N, Fault> {
        let value = Reader::value_of(self, e).and_then(|x| if x.is_finite() { Ok(x) } else { Err(Flaw::NotFinite) });
        value.map_err(|flaw| Fault::of(flaw, target, origin))
    }

    pub(crate) fn touch(&mut self, task: TaskId) {
        if !replace(&mut self.desks[task].is_stale, true) {
            match self.desks[task].task {
                Task::Value(_) => self.stale_values.push(Reverse(task)),
                Task::Rate(_) => self.stale_rates.push(task),
                _ => self.stale_conditions.push(task),
            }
        }
    }

    pub(crate) fn touch_all(&mut self, tasks: &[TaskId]) {
        tasks.iter().for_each(|&task| self.touch(task));
    }

    /// Puts a variable on a new line from now on.
    pub(crate) fn draw(&mut self, id: VarId, mut line: Line<N>) {
        let (program, old) = (self.program, self.value(id));
        if !line.moves() {
            line.slope = N::ZERO;
        }
        let turns = line.slope != *self.slope(id);
        if !turns && line.value == old {
            return;
        }
        if !line.value.agrees_with(&old) {
            if program.is_recalled(id) {
                self.recalled.note(id, old.clone());
            }
            self.jumps.note(id, old);
        }
        self.tracks[id] = Track { line, since: self.now.clone() };
        self.touch_all(&program.readers[id]);
        if turns && program.is_recalled(id) {
            self.touch_all(&program.recallers[id]);
        }
    }

    pub(crate) fn jump(&mut self, id: VarId, value: N) {
        self.draw(id, Line { value, slope: self.slope(id).clone() });
    }

    pub(crate) fn turn(&mut self, id: VarId, slope: N) {
        if slope != *self.slope(id) {
            self.draw(id, Line { value: self.value(id), slope });
        }
    }

    /// Copies each variable to its `pre`. Returns one that had changed.
    pub(crate) fn remember(&mut self) -> Option<VarId> {
        let mut changed = None;
        while let Some((id, old)) = self.recalled.pop() {
            if !old.agrees_with(&self.value(id)) {
                self.touch_all(&self.program.recallers[id]);
                changed = Some(id);
            }
        }
        changed
    }

    /// Changes the view. False if nothing depends on it.
    pub(crate) fn look(&mut self, view: View) -> bool {
        let matters = !self.poised.is_empty();
        self.view = view;
        while let Some(task) = self.poised.pop() {
            self.touch(task);
        }
        matters
    }

    /// When the first line ends.
    pub fn next_expiry(&self) -> Option<&N> {
        self.agenda.first().map(|(time, _)| time)
    }

    /// Begins the instant at `time`, which is not after the next expiry. `crossed` hears of each line that ends.
    pub fn arrive(&mut self, time: N, mut crossed: impl FnMut(TaskId, Crossing)) {
        let end = time.end_of_instant();
        (self.now, self.view) = (time, View::Arriving);
        self.poised.clear();
        self.jumps.clear();
        self.pinned.clear();
        while self.next_expiry().is_some_and(|due| *due <= end)
            && let Some((_, task)) = self.agenda.pop_first()
        {
            self.desks[task].expiry.take().into_iter().for_each(|(_, crossing)| crossed(task, crossing));
            self.touch(task);
        }
    }

    /// Runs the stale tasks. A rate may depend on the side of a boundary that it leads to, so rates go in rounds.
    pub(crate) fn solve(&mut self) -> Result<(), Fault> {
        let mut rounds = 0;
        loop {
            self.solve_values()?;
            let is_rates = !self.stale_rates.is_empty();
            let list = if is_rates { &mut self.stale_rates } else { &mut self.stale_conditions };
            let mut round = take(list);
            let Some(&first) = round.first() else {
                *list = round;
                return Ok(());
            };
            rounds += 1;
            if rounds > 16 + 2 * self.desks.len() {
                return Err(Fault::Chattering(self.origin_of(first)));
            }
            round.sort_unstable();
            round.drain(..).for_each(|task| self.run(task));
            let list = if is_rates { &mut self.stale_rates } else { &mut self.stale_conditions };
            round.append(list);
            *list = round;
        }
    }

    pub(crate) fn solve_values(&mut self) -> Result<(), Fault> {
        let (mut last, mut returns) = (None, 0);
        while let Some(Reverse(task)) = self.stale_values.pop() {
            // Only a cycle of equations in different states, or a `pre` whose variable turns, leads back.
            returns += usize::from(last.replace(task) >= Some(task));
            if returns > 1_000 + 100 * self.desks.len() {
                return Err(Fault::NoFixpoint(vec![self.origin_of(task)]));
            }
            self.run(task);
        }
        Ok(())
    }

    /// The equation that a task runs now, or else the first thing that it reads.
    pub fn origin_of(&self, task: TaskId) -> Origin {
        self.origin_within(task, None)
    }

    /// Where a task holds the expression `part`.
    pub(crate) fn origin_within(&self, task: TaskId, part: Option<ExprId>) -> Origin {
        let (model, text) = (self.program.model, self.program.text_of(task).0);
        let active = match self.desks[task].task {
            Task::Value(id) | Task::Rate(id) => self.case(id).map(|case| case.origin),
            _ => text.iter().find(|(e, _)| model.exprs.any(*e, |id, _| Some(id) == part)).map(|found| found.1),
        };
        let root = backplane_ir::InstanceId::ROOT;
        active
            .or(text.first().map(|first| first.1))
            .unwrap_or(Origin { instance: root, span: model.instances[root].span })
    }

    pub(crate) fn first_fault(&self) -> Result<(), Fault> {
        self.faults.values().next().cloned().map_or(Ok(()), Err)
    }

    fn run(&mut self, task: TaskId) {
        self.desks[task].is_stale = false;
        if !self.faults.is_empty() {
            self.faults.remove(&task);
        }
        if !self.undefined.is_empty() {
            self.undefined.remove(&task);
        }
        let model = self.program.model;
        let findings = match self.desks[task].task {
            Task::Value(id) => self.run_equation(task, id, false),
            Task::Rate(id) => self.run_equation(task, id, true),
            Task::Guards(id) => Some(self.run_guards(task, id)),
            Task::Event(at) => {
                let event = &model.events[at];
                let (holds, findings) = self.run_condition(task, event.condition, event.mode, event.origin).unzip();
                match event.trigger {
                    Trigger::Rising => _ = self.stirred.insert(at, holds),
                    Trigger::Holding => include(&mut self.holding, at, holds == Some(true)),
                }
                findings
            }
            Task::Assertion(at) => {
                let one = &model.assertions[at];
                let (holds, findings) = self.run_condition(task, one.condition, one.mode, one.origin).unzip();
                include(&mut self.violated, at, holds == Some(false));
                findings
            }
        };
        self.file(task, findings);
    }

    fn run_equation(&mut self, task: TaskId, id: VarId, is_rate: bool) -> Option<Findings<N>> {
        let case = self.case(id).filter(|case| case.is_rate == is_rate)?;
        let mut reader = Reader::new(self, self.view, (!is_rate).then_some(id));
        let (line, findings) = (reader.line(case.value), reader.findings);
        self.undefined.extend(reader.is_undefined.then_some((task, case.origin)));
        let outcome = line.and_then(|line| {
            let is_finite = line.value.is_finite() && line.slope.is_finite();
            match is_rate {
                true if line.moves() => return Err(Flaw::VaryingRate),
                true if is_finite => self.turn(id, line.value),
                true => {}
                false => self.draw(id, line),
            }
            if is_finite { Ok(()) } else { Err(Flaw::NotFinite) }
        });
        self.faults.extend(outcome.err().map(|flaw| (task, Fault::of(flaw, Some(id), case.origin))));
        Some(findings)
    }

    fn run_guards(&mut self, task: TaskId, id: AutomatonId) -> Findings<N> {
        let automaton = &self.program.model.automata[id];
        let (mut reader, mut enabled, mut fault) = (Reader::new(self, self.view, None), SmallVec::new(), None);
        let mut undefined = None;
        for (position, transition) in automaton.states[self.states[id] as usize].transitions.iter().enumerate() {
            let origin = Origin { span: transition.span, ..automaton.origin };
            match reader.holds(transition.guard) {
                Ok(holds) => enabled.extend(holds.then_some(position as u32)),
                Err(flaw) => fault = Some(Fault::of(flaw, None, origin)),
            }
            undefined = undefined.or(reader.is_undefined.then_some((task, origin)));
        }
        let findings = reader.findings;
        self.undefined.extend(undefined);
        self.faults.extend(fault.map(|fault| (task, fault)));
        match enabled.is_empty() {
            true => self.enabled.remove(&(automaton.rank, id)),
            false => self.enabled.insert((automaton.rank, id), enabled),
        };
        findings
    }

    /// `None` outside its mode.
    fn run_condition(
        &mut self,
        task: TaskId,
        e: ExprId,
        mode: Option<Mode>,
        origin: Origin,
    ) -> Option<(bool, Findings<N>)> {
        let mut reader = self.is_in(mode).then(|| Reader::new(self, self.view, None))?;
        let (holds, findings) = (reader.holds(e), reader.findings);
        self.undefined.extend(reader.is_undefined.then_some((task, origin)));
        self.faults.extend(holds.err().map(|flaw| (task, Fault::of(flaw, None, origin))));
        Some((holds == Ok(true), findings))
    }

    /// Notes when a task must run again.
    fn file(&mut self, task: TaskId, findings: Option<Findings<N>>) {
        let Findings { horizon, poised, pins } =
            findings.unwrap_or(Findings { horizon: None, poised: false, pins: SmallVec::new() });
        let expiry = horizon.map(|(delay, crossing)| (self.now.after(&delay), crossing));
        if expiry != self.desks[task].expiry {
            let time = expiry.as_ref().map(|(time, _)| (time.clone(), task));
            if let Some((old, _)) = replace(&mut self.desks[task].expiry, expiry) {
                self.agenda.remove(&(old, task));
            }
            self.agenda.extend(time);
        }
        if poised {
            self.poised.push(task);
        }
        // A variable takes exactly the bound that it has reached, so that rounding does not build up over events.
        for (id, bound) in pins {
            if self.pinned.note(id, ()) {
                self.jump(id, bound);
            }
        }
    }
}

fn include(set: &mut BTreeSet<usize>, item: usize, included: bool) {
    if included {
        set.insert(item)
    } else {
        set.remove(&item)
    };
}
