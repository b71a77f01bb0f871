//! The threads that run rows. They outlive a batch, since a compiled structure cannot leave its thread.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::worker::Worker;
use super::{Row, Space, Status};
use crate::stack::STACK_BYTES;
use crate::{Error, ErrorKind, Options, Solver};

/// The rows that wait for each thread.
const BACKLOG: usize = 512;
/// While the threads have work, their results are left to gather, so that this one takes no core from them.
const PAUSE: Duration = Duration::from_millis(5);
/// How long it waits for a row before it looks whether the caller has cancelled.
const PATIENCE: Duration = Duration::from_millis(50);

/// Runs rows of a [`Space`] by their numbers. Each of its threads compiles a structure once, for all batches.
#[derive(Debug)]
pub struct Explorer {
    rows: u64,
    threads: usize,
    jobs: Sender<u64>,
    /// `None` for a row that was given up.
    results: Mutex<Receiver<Option<Row>>>,
    signals: Arc<Signals>,
    /// The caller's flag.
    cancelled: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
pub struct Signals {
    pub cancelled: AtomicBool,
    pub compilations: AtomicUsize,
}

impl Space {
    /// Starts `threads` threads, or with 0 one for each core. The results do not depend on their number.
    pub fn explorer(&self, options: &Options, threads: usize) -> Result<Explorer, Error> {
        let rows = self.rows()?;
        self.check(options)?;
        let threads = if threads == 0 { thread::available_parallelism().map_or(1, usize::from) } else { threads };
        let threads = threads.min(rows as usize);
        let ((jobs, queue), (finished, results)) = (channel(), channel());
        let (queue, signals) = (Arc::new(Mutex::new(queue)), Arc::new(Signals::default()));
        for _ in 0..threads {
            let spawn = |bytes| {
                let (space, options, signals) = (self.clone(), options.clone(), signals.clone());
                let (queue, finished) = (queue.clone(), finished.clone());
                thread::Builder::new()
                    .stack_size(bytes)
                    .spawn(move || serve(&space, &options, &signals, &queue, &finished))
            };
            spawn(STACK_BYTES[0]).or_else(|_| spawn(STACK_BYTES[1])).map_err(|error| {
                Error::usage(format!("cannot start {threads} threads: {error}"), Some("ask for fewer".into()))
            })?;
        }
        Ok(Explorer { rows, threads, jobs, results: results.into(), signals, cancelled: Arc::default() })
    }

    /// Finds now the faults of usage that every row would have.
    fn check(&self, options: &Options) -> Result<(), Error> {
        if options.solver == Solver::Exact {
            let hint = "leave the choice of the solver open";
            return Err(Error::usage("a design space is explored by the numerical solvers", Some(hint.into())));
        }
        if let Err(error) = self.1.load(&self.source(0))
            && error.kind() == ErrorKind::Usage
        {
            return Err(error);
        }
        let Ok(model) = self.source(0).load() else { return Ok(()) };
        options.settings(&model.dae.experiment)?;
        options.inputs(&model.dae).map(drop)
    }
}

fn serve(space: &Space, options: &Options, signals: &Signals, queue: &Mutex<Receiver<u64>>, out: &Sender<Option<Row>>) {
    let mut worker = Worker::new(space, options, signals);
    while let Some(index) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
        let run = || (!signals.cancelled.load(Relaxed)).then(|| worker.row(index));
        let row = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| {
            worker = Worker::new(space, options, signals);
            Some(Row::without_metrics(index, Status::Failed, "a fault in Backplane itself; please report it".into()))
        });
        let _ = out.send(row);
    }
}

impl Explorer {
    /// Runs the rows with these numbers, and hands each to `receive` as it ends, in any order.
    ///
    /// A design that fails is a row like any other. An error of `receive` gives up the rest of the batch.
    pub fn run(
        &mut self,
        indices: impl IntoIterator<Item = u64>,
        mut receive: impl FnMut(Row) -> io::Result<()>,
    ) -> Result<(), Error> {
        let results = self.results.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
        let (mut indices, mut waiting, mut outcome) = (indices.into_iter().fuse(), 0, Ok(()));
        self.signals.cancelled.store(false, Relaxed);
        loop {
            if outcome.is_ok() && self.cancelled.load(Relaxed) {
                outcome = Err(Error::from(io::Error::from(io::ErrorKind::Interrupted)));
            }
            while outcome.is_ok()
                && waiting < BACKLOG * self.threads
                && let Some(index) = indices.next()
            {
                if index >= self.rows {
                    let message = format!("there is no row {index}; the last is {}", self.rows - 1);
                    outcome = Err(Error::usage(message, None));
                } else if self.jobs.send(index).is_ok() {
                    waiting += 1;
                }
            }
            self.signals.cancelled.store(outcome.is_err(), Relaxed);
            if waiting > 32 * self.threads {
                thread::sleep(PAUSE);
            }
            let first = match (waiting > 0).then(|| results.recv_timeout(PATIENCE)) {
                Some(Ok(first)) => first,
                Some(Err(RecvTimeoutError::Timeout)) => continue,
                _ => return outcome,
            };
            for row in std::iter::once(first).chain(results.try_iter()) {
                waiting -= 1;
                outcome = outcome.and_then(|()| Ok(row.map_or(Ok(()), &mut receive)?));
            }
        }
    }

    /// Once another thread sets `flag`, [`run`](Self::run) gives up its batch, even in the middle of a row.
    pub fn cancel_on(&mut self, flag: Arc<AtomicBool>) {
        self.cancelled = flag;
    }

    /// How often a model has been analysed and compiled so far, on all threads.
    pub fn compilations(&self) -> usize {
        self.signals.compilations.load(Relaxed)
    }
}
