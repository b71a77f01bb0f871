//! The side of a session that holds the engine, and takes the steps.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use backplane_exact::{Float, Program};
use backplane_ir::{self as ir, InstanceId, Kind, VarId, did_you_mean};
use backplane_sim::{Failure, Fork, Observer, Series, Settings};

use crate::choose::Chooser;
use crate::engine::Engine;
use crate::{Error, ErrorKind, Event, Model, Options, column, input};

#[derive(Debug, Default)]
pub struct Moment {
    pub time: f64,
    pub values: Vec<f64>,
    pub events: Vec<Event>,
}

#[derive(Clone, Copy)]
pub enum Step {
    Advance(f64),
    Set(VarId, f64),
}

pub struct Worker<'a> {
    model: &'a Model,
    variables: &'a [VarId],
    settings: Settings,
    inputs: Vec<Series>,
    engine: Engine<'a>,
    chooser: Chooser<'a>,
    pub time: f64,
    /// The steps and the choices so far, from which the run can be made again.
    steps: Vec<Step>,
    choices: Vec<usize>,
    failure: Option<Error>,
    pub cancelled: Arc<AtomicBool>,
}

impl<'a> Worker<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        program: Option<&'a Program<'a, Float>>,
        variables: &'a [VarId],
    ) -> Result<Self, Error> {
        let dae = &model.dae;
        let settings = options.settings(&dae.experiment)?;
        // No rows are wanted, and the stop time is only the scale of the run.
        let settings = Settings { interval: 1e300, stop: settings.stop.max(settings.start + 1e-9), ..settings };
        let inputs = options.inputs(dae)?;
        let engine = Engine::new(dae, program, settings, variables, inputs.clone());
        let (engine, chooser) =
            (engine.map_err(|failure| model.error(failure, ErrorKind::Failed))?, Chooser::new(dae, &options.choose)?);
        let (time, steps, choices) = (settings.start, Vec::new(), Vec::new());
        let cancelled = Arc::default();
        Ok(Self { model, variables, settings, inputs, engine, chooser, time, steps, choices, failure: None, cancelled })
    }

    pub fn setting(&self, name: &str, text: &str) -> Result<Step, Error> {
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

    pub fn take(&mut self, step: Step) -> Result<Moment, Error> {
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

    pub fn look_ahead(&self, until: f64) -> Result<Option<f64>, Error> {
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
