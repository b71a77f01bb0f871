//! One instance of an FMU, taken through the standard's modes as the engine's questions come.

use std::sync::Arc;

use backplane_ir::Diagnostic;

use crate::Res;
use crate::binary::{Binary, Command, Refusal, Status, Vector};
use crate::calls::{Call, Plan, Question};
use crate::folder::Folder;

/// The time of the next event, when there is none.
const NEVER: f64 = 1e300;
const MOST_ITERATIONS: usize = 10_000;
const MOST_WARNINGS: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Instantiated,
    Initialisation,
    Event,
    /// Continuous-time mode, or step mode.
    Running,
    /// It has asked to end the run, and may only be read.
    Ended,
    Failed,
}

pub struct Instance {
    pub plan: Arc<Plan>,
    pub reports: Vec<Diagnostic>,
    binary: Binary,
    /// Outlives the binary, which is dropped first.
    _folder: Arc<Folder>,
    mode: Mode,
    /// The last event, completed step or communication point. The FMU is never taken back beyond it.
    settled: f64,
    next_event: f64,
    asks_for_event: bool,
    asks_to_end: bool,
    /// The results of the last update, for when the engine asks again.
    updated: Vec<f64>,
    warnings: usize,
    buffer: Vec<f64>,
}

impl Instance {
    /// Loads the binary, and so runs its code.
    pub fn new(plan: Arc<Plan>) -> Res<Self> {
        let failed = |reason: String| {
            plan.point_at(Diagnostic::error("fmu", format!("{} cannot be started: {reason}", plan.package.name)))
        };
        let folder = plan.package.unpack(&plan.interface).map_err(failed)?;
        let name = if plan.part.0.is_empty() { &plan.interface.identifier } else { &plan.part.0 };
        let binary = Binary::start(folder.path(), &plan.binary, &plan.package.description, plan.is_stepped, name);
        Ok(Self {
            binary: binary.map_err(failed)?,
            plan,
            reports: Vec::new(),
            _folder: folder,
            mode: Mode::Instantiated,
            settled: 0.0,
            next_event: NEVER,
            asks_for_event: false,
            asks_to_end: false,
            updated: Vec::new(),
            warnings: 0,
            buffer: Vec::new(),
        })
    }

    pub fn answer(&mut self, call: &Call, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        let is_early = self.mode == Mode::Instantiated && !matches!(call.question, Question::Prepare);
        if is_early || self.mode == Mode::Failed || arguments.iter().any(|value| value.is_nan()) {
            return Err("the FMU cannot be evaluated here".into());
        }
        let (plan, time) = (self.plan.clone(), arguments[1]);
        let (states, inputs) = arguments[2..].split_at(if call.takes_states { plan.count(&plan.states) } else { 0 });
        let point = Point { time, states, inputs: &call.inputs, values: inputs };
        let outcome = match &call.question {
            Question::Prepare => self.prepare(&plan, point).map(|()| results.fill(0.0)),
            Question::Asked => {
                results.fill(self.asks_for_event.into());
                Ok(())
            }
            Question::Indicators if self.mode == Mode::Initialisation => {
                results.fill(0.0);
                Ok(())
            }
            Question::Indicators => {
                self.go_to(&plan, point).and_then(|()| self.binary.vector(Vector::Indicators, results))
            }
            Question::Read(variables) => self.go_to(&plan, point).and_then(|()| self.read(&plan, variables, results)),
            Question::Rates => self.go_to(&plan, point).and_then(|()| self.rates(&plan, results)),
            Question::Update if self.updated.first() == Some(&(arguments[0] + 1.0)) => {
                results.copy_from_slice(&self.updated);
                Ok(())
            }
            Question::Update => self.update(&plan, point, arguments[0], results),
        };
        let may_retry = !matches!(call.question, Question::Prepare | Question::Update);
        self.judge(outcome, time, may_retry)
    }

    /// True if the FMU asks for an event, or has failed.
    pub fn complete_step(&mut self, time: f64) -> bool {
        if self.mode == Mode::Running {
            self.settled = time.max(self.settled);
            let completed = self.binary.set_time(self.settled).and_then(|()| self.binary.complete_step());
            let completed = completed.map(|(event, end)| (self.asks_for_event, self.asks_to_end) = (event || end, end));
            let _ = self.judge(completed, time, false);
        }
        self.asks_for_event || self.mode == Mode::Failed
    }

    /// Reports what the FMU has logged. Only a discarded evaluation leaves it fit to go on.
    fn judge(&mut self, outcome: Result<(), Refusal>, time: f64, may_retry: bool) -> Result<(), String> {
        let (said, name) = (self.binary.take_log(), &self.plan.package.name);
        let Err(Refusal { status, reason }) = outcome else {
            for text in said.into_iter().take(MOST_WARNINGS - self.warnings) {
                let warning = Diagnostic::warning("fmu", format!("at t = {} s {name} warns: {text}", shown(time)));
                self.reports.push(self.plan.point_at(warning));
                self.warnings += 1;
            }
            return Ok(());
        };
        let reason = if said.is_empty() { reason } else { format!("{} ({reason})", said.join("; ")) };
        if !(may_retry && status == Status::Discard) {
            let error = Diagnostic::error("fmu", format!("at t = {} s {name} fails: {reason}", shown(time)));
            self.reports.push(self.plan.point_at(error));
            self.mode = Mode::Failed;
        }
        Err(reason)
    }

    fn prepare(&mut self, plan: &Plan, point: Point) -> Result<(), Refusal> {
        if self.mode == Mode::Instantiated {
            for (at, values) in point.each_input(plan).filter(|&(at, values)| values != plan.variable(at).start) {
                self.set(plan, at, values)?;
            }
            self.binary.enter_initialisation(point.time)?;
            (self.mode, self.settled) = (Mode::Initialisation, point.time);
        }
        Ok(())
    }

    fn set(&mut self, plan: &Plan, at: usize, values: &[f64]) -> Result<(), Refusal> {
        let variable = plan.variable(at);
        self.buffer.clear();
        self.buffer.extend(values.iter().map(|&value| variable.measure.to_own(value)));
        self.binary.set(variable, &self.buffer)
    }

    /// Sets what the mode allows. In initialisation the FMU computes the states; after it, discrete inputs wait for events.
    fn go_to(&mut self, plan: &Plan, point: Point) -> Result<(), Refusal> {
        if self.mode == Mode::Ended {
            return Ok(());
        }
        let is_continuous = self.mode == Mode::Running && !plan.is_stepped;
        if is_continuous {
            self.binary.set_time(point.time.max(self.settled))?;
            self.buffer.clear();
            self.buffer.extend(plan.elements(&plan.states).zip(point.states).map(|(of, &si)| of.measure.to_own(si)));
            self.binary.vector(Vector::SetStates, &mut self.buffer)?;
        }
        let mut inputs = point.each_input(plan).filter(|&(at, _)| !is_continuous || plan.variable(at).continuous);
        inputs.try_for_each(|(at, values)| self.set(plan, at, values))
    }

    fn read(&mut self, plan: &Plan, variables: &[usize], mut results: &mut [f64]) -> Result<(), Refusal> {
        for variable in variables.iter().map(|&at| plan.variable(at)) {
            let values = results.split_off_mut(..variable.len()).unwrap_or_default();
            self.binary.get(variable, values)?;
            values.iter_mut().for_each(|value| *value = variable.measure.to_si(*value));
        }
        Ok(())
    }

    fn rates(&mut self, plan: &Plan, results: &mut [f64]) -> Result<(), Refusal> {
        if self.mode == Mode::Initialisation {
            // FMUs differ on whether the vector of derivatives can be had yet, but all give single variables.
            let mut rest = &mut *results;
            for rate in plan.package.description.rates.iter().map(|&at| plan.variable(at)) {
                self.binary.get(rate, rest.split_off_mut(..rate.len()).unwrap_or_default())?;
            }
        } else {
            self.binary.vector(Vector::Derivatives, results)?;
        }
        plan.elements(&plan.states).zip(results).for_each(|(state, rate)| *rate *= state.measure.factor);
        Ok(())
    }

    fn update(&mut self, plan: &Plan, point: Point, updates: f64, results: &mut [f64]) -> Result<(), Refusal> {
        match self.mode {
            Mode::Ended => {}
            _ if plan.is_stepped => self.step(plan, point)?,
            _ => self.take_event(plan, point)?,
        }
        let (head, rest) = results.split_at_mut(3);
        let (signs, rest) = rest.split_at_mut(plan.indicators);
        let (states, held) = rest.split_at_mut(plan.count(&plan.states));
        self.read(plan, &plan.held, held)?;
        if self.asks_to_end {
            (self.mode, self.next_event) = (Mode::Ended, NEVER);
        } else if self.mode == Mode::Event {
            self.binary.command(Command::EnterContinuousTimeMode)?;
            self.mode = Mode::Running;
        }
        self.binary.vector(Vector::GetStates, states)?;
        plan.elements(&plan.states).zip(states).for_each(|(of, state)| *state = of.measure.to_si(*state));
        self.binary.vector(Vector::Indicators, signs)?;
        signs.iter_mut().for_each(|value| *value = if *value > 0.0 { 1.0 } else { -1.0 });
        head.copy_from_slice(&[updates + 1.0, self.asks_to_end.into(), self.next_event]);
        self.asks_for_event = false;
        self.updated = results.to_vec();
        Ok(())
    }

    fn step(&mut self, plan: &Plan, point: Point) -> Result<(), Refusal> {
        if self.mode == Mode::Initialisation {
            self.go_to(plan, point)?;
            self.binary.command(Command::ExitInitialisationMode)?;
            self.mode = Mode::Running;
        } else if point.time > self.settled {
            self.go_to(plan, point)?;
            self.asks_to_end = self.binary.do_step(self.settled, point.time - self.settled)?;
            self.settled = point.time;
        }
        Ok(())
    }

    fn take_event(&mut self, plan: &Plan, point: Point) -> Result<(), Refusal> {
        // The engine joins times that differ by rounding, but the FMU waits for the very time that it named.
        let is_due = self.next_event - point.time <= 1e-11 * point.time.abs();
        let time = if is_due { point.time.max(self.next_event) } else { point.time }.max(self.settled);
        self.go_to(plan, Point { time, ..point })?;
        let is_first = self.mode == Mode::Initialisation;
        self.binary.command(if is_first { Command::ExitInitialisationMode } else { Command::EnterEventMode })?;
        (self.mode, self.settled) = (Mode::Event, time);
        self.go_to(plan, point)?;
        for _ in 0..MOST_ITERATIONS {
            let outlook = self.binary.update_discrete_states()?;
            self.asks_to_end |= outlook.ends;
            if self.asks_to_end || !outlook.again {
                self.next_event = outlook.next.map_or(NEVER, |next| next.min(NEVER));
                return Ok(());
            }
        }
        Err(Refusal { status: Status::Error, reason: "its event iteration never settles".into() })
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if matches!(self.mode, Mode::Event | Mode::Running | Mode::Ended) {
            // The run is over, and its results stand whatever the answer.
            let _ = self.binary.command(Command::Terminate);
        }
    }
}

/// Where the engine wants the FMU to be, in SI.
#[derive(Clone, Copy)]
struct Point<'a> {
    time: f64,
    states: &'a [f64],
    inputs: &'a [usize],
    values: &'a [f64],
}

impl<'a> Point<'a> {
    fn each_input(mut self, plan: &'a Plan) -> impl Iterator<Item = (usize, &'a [f64])> {
        self.inputs.iter().map(move |&at| (at, self.values.split_off(..plan.variable(at).len()).unwrap_or_default()))
    }
}

/// A time to six figures.
fn shown(time: f64) -> f64 {
    backplane_ir::significant(time, 6)
}
