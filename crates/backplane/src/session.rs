//! A run that is taken step by step.

mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, Sender};

use crate::engine::exact_program;
use crate::stack::with_large_stack;
use crate::{Column, Error, Event, Model, Options, column};
use worker::{Moment, Step, Worker};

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

    /// Once another thread sets `flag`, a step that is under way fails, with an [`Output`](crate::ErrorKind::Output) error.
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
