//! A run that is taken step by step.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};

use backplane_exact::{Float, Program};
use backplane_ir::{self as ir, InstanceId, Kind, VarId, did_you_mean};
use backplane_sim::{Failure, Fork, Observer, Series, Settings};

use crate::choose::Chooser;
use crate::engine::{Engine, exact_program};
use crate::stack::with_large_stack;
use crate::{Column, Error, ErrorKind, Event, Model, Options, column, input};

/// A run that waits between steps: set an input, advance, read the values, ask for the next transition.
///
/// ```
/// let text = "
///     entity Kettle {
///         input power: real = 0
///         var heat: real = 0
///         initial state Heating { heat' = power; goto Done if heat >= 60 }
///         state Done
///     }";
/// let mut kettle = backplane::Source::text("kettle.bp", text).load()?.session(&backplane::Options::new())?;
/// kettle.set("power", "4")?;
/// kettle.advance(5.0)?;
/// assert_eq!(kettle.value("heat"), Some(20.0));
/// assert_eq!(kettle.next_transition(100.0)?, Some(15.0));
/// # Ok::<(), backplane::Error>(())
/// ```
///
/// It has no stop time. After a simulation has failed, each further step gives that error again.
#[derive(Debug)]
pub struct Session {
    /// The engine lives on a thread of its own, which ends when this is dropped.
    jobs: Sender<Job>,
    columns: Vec<Column>,
    now: Moment,
}

type Job = Box<dyn FnOnce(&mut Worker) + Send>;

#[derive(Debug, Default)]
struct Moment {
    time: f64,
    values: Vec<f64>,
    events: Vec<Event>,
}

impl Model {
    /// Starts a run that is taken step by step, and takes the discrete steps of its first instant.
    pub fn session(&self, options: &Options) -> Result<Session, Error> {
        let variables = column::select(&self.dae, &options.patterns)?;
        let columns = variables.iter().map(|&id| Column::of(&self.dae, id)).collect();
        let ((jobs, inbox), (report, started)) = (mpsc::channel::<Job>(), mpsc::channel());
        let (model, options, mut inbox) = (self.clone(), options.clone(), Some(inbox));
        let serve = move || {
            let outcome = exact_program(&model, &options).and_then(|program| {
                let mut worker = Worker::new(&model, &options, program.as_ref(), &variables)?;
                let _ = report.send(Ok(worker.take(Step::Advance(worker.time))?));
                inbox.take().into_iter().flatten().for_each(|job| job(&mut worker));
                Ok(())
            });
            let _ = outcome.map_err(|error| report.send(Err(error)));
        };
        std::thread::Builder::new().spawn(move || with_large_stack(serve))?;
        Ok(Session { jobs, columns, now: started.recv().map_err(|_| ended())?? })
    }
}

fn ended() -> Error {
    std::io::Error::other("the session has ended").into()
}

impl Session {
    /// In seconds.
    pub fn time(&self) -> f64 {
        self.now.time
    }

    /// The variables that [`values`](Self::values) has: ports, locals and states.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The present value of each column, in its declared unit.
    pub fn values(&self) -> &[f64] {
        &self.now.values
    }

    /// The present value of one column.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.columns.iter().position(|column| column.name() == name).map(|at| self.now.values[at])
    }

    /// The transitions and the fired `when`s of the last step.
    pub fn events(&self) -> &[Event] {
        &self.now.events
    }

    /// Sets an input of the root, and takes the discrete steps that follow. A bare number has the declared unit.
    pub fn set(&mut self, input: &str, value: &str) -> Result<(), Error> {
        let (input, value) = (input.to_owned(), value.to_owned());
        self.now = self.call(move |worker| worker.take(worker.setting(&input, &value)?))?;
        Ok(())
    }

    /// Lets a number of seconds pass, and takes the discrete steps that are due at their end.
    pub fn advance(&mut self, seconds: f64) -> Result<(), Error> {
        self.advance_to(self.time() + seconds)
    }

    /// As [`advance`](Self::advance), up to a time.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        self.check_ahead(time)?;
        self.now = self.call(move |worker| worker.take(Step::Advance(time)))?;
        Ok(())
    }

    /// The time of the next transition or `when`, if there is one within a number of seconds and no input is set.
    /// The session stays where it is. A numerical solver has to run again from the start to tell.
    pub fn next_transition(&self, within: f64) -> Result<Option<f64>, Error> {
        let until = self.time() + within;
        self.check_ahead(until)?;
        self.call(move |worker| worker.look_ahead(until))
    }

    /// Once another thread sets `flag`, a step that is under way fails, with an [`ErrorKind::Output`].
    pub fn cancel_on(&mut self, flag: Arc<AtomicBool>) {
        let _ = self.jobs.send(Box::new(move |worker| worker.cancelled = flag));
    }

    fn check_ahead(&self, time: f64) -> Result<(), Error> {
        let is_ahead = time >= self.time() && time.is_finite();
        if is_ahead { Ok(()) } else { Err(Error::usage("time only goes forward, and by a finite amount", None)) }
    }

    fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Worker) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = mpsc::channel();
        self.jobs.send(Box::new(move |worker| _ = reply.send(job(worker)))).map_err(|_| ended())?;
        answer.recv().map_err(|_| ended())?
    }
}

#[derive(Clone, Copy)]
enum Step {
    Advance(f64),
    Set(VarId, f64),
}

struct Worker<'a> {
    model: &'a Model,
    variables: &'a [VarId],
    settings: Settings,
    inputs: Vec<Series>,
    engine: Engine<'a>,
    chooser: Chooser<'a>,
    time: f64,
    /// The steps and the choices so far, from which the run can be made again.
    steps: Vec<Step>,
    choices: Vec<usize>,
    failure: Option<Error>,
    cancelled: Arc<AtomicBool>,
}

impl<'a> Worker<'a> {
    fn new(
        model: &'a Model,
        options: &'a Options,
        program: Option<&'a Program<'a, Float>>,
        variables: &'a [VarId],
    ) -> Result<Self, Error> {
        let dae = &model.dae;
        let settings = options.settings(&dae.experiment)?;
        // No rows are wanted, and the stop time is only the scale of the run.
        let settings = Settings { interval: 1e300, stop: settings.stop.max(settings.start + 1e-9), ..settings };
        let inputs = options.input.as_deref().map(|path| input::read(path, dae)).transpose()?.unwrap_or_default();
        let engine = Engine::new(dae, program, settings, variables, inputs.clone());
        let (engine, chooser) =
            (engine.map_err(|failure| model.error(failure, ErrorKind::Failed))?, Chooser::new(dae, &options.choose)?);
        let (time, steps, choices) = (settings.start, Vec::new(), Vec::new());
        let cancelled = Arc::default();
        Ok(Self { model, variables, settings, inputs, engine, chooser, time, steps, choices, failure: None, cancelled })
    }

    fn setting(&self, name: &str, text: &str) -> Result<Step, Error> {
        let dae = &self.model.dae;
        let is_free =
            |id: &VarId| dae.variables[*id].kind == Kind::Input && self.inputs.iter().all(|series| series.input != *id);
        let inputs = || dae.variables.ids().filter(is_free);
        let Some(input) = inputs().find(|&id| dae.path(id) == name) else {
            let message = format!("`{name}` is not an input of the root that is free to be set");
            return Err(Error::usage(message, did_you_mean(name, inputs().map(|id| dae.path(id)))));
        };
        input::value(dae, input, text).map(|value| Step::Set(input, value))
    }

    fn take(&mut self, step: Step) -> Result<Moment, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let dae = &self.model.dae;
        let mut log = Log::new(dae, &self.cancelled, &mut self.chooser, &[]);
        let outcome = apply(&mut self.engine, step, self.settings, &mut log);
        let Log { events, made, .. } = log;
        if let Err(failure) = outcome {
            let error = self.chooser.error.take().unwrap_or_else(|| self.model.error(failure, ErrorKind::Failed));
            return Err(self.failure.insert(error).clone());
        }
        self.steps.push(step);
        self.choices.extend(made);
        self.time = if let Step::Advance(time) = step { time } else { self.time };
        let in_unit =
            |(si, &id): (f64, &VarId)| dae.variables[id].unit.map_or(si, |unit| column::in_unit(si, &dae.units[unit]));
        Ok(Moment {
            time: self.time,
            values: self.engine.values().into_iter().zip(self.variables).map(in_unit).collect(),
            events,
        })
    }

    fn look_ahead(&self, until: f64) -> Result<Option<f64>, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let (dae, mut chooser) = (&self.model.dae, self.chooser.silent());
        let failed = |failure| self.model.error(failure, ErrorKind::Failed);
        let mut engine = match &self.engine {
            Engine::Exact(run) => Engine::Exact(run.clone()),
            Engine::Numerical(_) => {
                let mut engine = Engine::new(dae, None, self.settings, &[], self.inputs.clone()).map_err(failed)?;
                let mut log = Log::new(dae, &self.cancelled, &mut chooser, &self.choices);
                self.steps
                    .iter()
                    .try_for_each(|&step| apply(&mut engine, step, self.settings, &mut log))
                    .map_err(failed)?;
                engine
            }
        };
        let mut log = Log { ends_at_event: true, ..Log::new(dae, &self.cancelled, &mut chooser, &[]) };
        let outcome = apply(&mut engine, Step::Advance(until), self.settings, &mut log);
        match log.events.first() {
            Some(event) => Ok(Some(event.time)),
            None => outcome.map(|()| None).map_err(|failure| chooser.error.unwrap_or_else(|| failed(failure))),
        }
    }
}

fn apply(
    engine: &mut Engine,
    step: Step,
    Settings { start, stop, .. }: Settings,
    log: &mut Log,
) -> Result<(), Failure> {
    match step {
        Step::Set(input, value) => engine.set_input(input, value, log),
        Step::Advance(time) => {
            // The solver scales its steps to the length of the run, so that grows only as the run does.
            let mut horizon = stop;
            while horizon <= time {
                engine.stop_at(start + 2.0 * (horizon - start));
                engine.advance(horizon, log)?;
                horizon = start + 2.0 * (horizon - start);
            }
            engine.advance(time, log)
        }
    }
}

/// Collects the events of a step, and makes its choices.
struct Log<'a, 'c> {
    dae: &'a ir::Model,
    cancelled: &'c AtomicBool,
    chooser: &'c mut Chooser<'a>,
    /// Choices that were made before, and are to be made again.
    earlier: &'c [usize],
    made: Vec<usize>,
    events: Vec<Event>,
    ends_at_event: bool,
}

impl<'a, 'c> Log<'a, 'c> {
    fn new(dae: &'a ir::Model, cancelled: &'c AtomicBool, chooser: &'c mut Chooser<'a>, earlier: &'c [usize]) -> Self {
        Self { dae, cancelled, chooser, earlier, made: Vec::new(), events: Vec::new(), ends_at_event: false }
    }
}

impl Observer for Log<'_, '_> {
    fn row(&mut self, _: f64, _: &[f64]) -> ControlFlow<()> {
        Continue(())
    }

    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        if self.cancelled.load(Ordering::Relaxed) { Break(()) } else { Continue(()) }
    }

    fn event(&mut self, time: f64, source: InstanceId, states: Option<(&str, &str)>) -> ControlFlow<()> {
        let states = states.map(|(from, to)| (from.into(), to.into()));
        self.events.push(Event { time, source: self.dae.instance_path(source), states });
        if self.ends_at_event { Break(()) } else { self.progress(time) }
    }

    fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        let option = self
            .earlier
            .split_off_first()
            .map_or_else(|| self.chooser.choose(time, fork), |&option| Continue(option))?;
        self.made.push(option);
        Continue(option)
    }
}
