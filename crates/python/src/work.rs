//! Work that leaves the interpreter free and ends at Ctrl-C, and its errors as exceptions.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use backplane::{Diagnostic, Error, ErrorKind};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How often Python's signal handlers get their turn.
const POLL: Duration = Duration::from_millis(50);

/// The JSON document of some diagnostics, and the text of each.
pub type Diagnostics = (String, Vec<String>);

pub fn diagnostics(found: &[Diagnostic]) -> Diagnostics {
    (backplane::diagnostics_json(found), found.iter().map(Diagnostic::to_string).collect())
}

pub fn raise(error: Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Rejected => "ModelError",
        ErrorKind::Usage => "UsageError",
        _ => "SimulationError",
    };
    Python::attach(|py| {
        let arguments = (class, diagnostics(error.diagnostics()));
        let made = py.import("backplane._errors").and_then(|errors| errors.call_method1("exception", arguments));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// The flag by which a signal ends work.
#[derive(Clone, Default)]
pub struct Interrupt(pub Arc<AtomicBool>);

impl Interrupt {
    /// Does `work` on a thread of its own, and waits without the GIL. If a signal handler raises, this sets the flag
    /// and returns at once, also from a stage that does not look at the flag.
    pub fn wait<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (reply, mut answer) = channel();
        thread::Builder::new().spawn(move || drop(reply.send(work())))?;
        loop {
            let answer = &mut answer;
            match py.detach(move || answer.recv_timeout(POLL)) {
                Ok(outcome) => return outcome.map_err(raise),
                Err(RecvTimeoutError::Timeout) => {
                    py.check_signals().inspect_err(|_| self.0.store(true, Ordering::Relaxed))?
                }
                Err(_) => return Err(PyRuntimeError::new_err("a fault in Backplane itself; please report it")),
            }
        }
    }

    pub fn has_happened(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// For work that cannot be cancelled. After an interrupt it runs to its end unseen.
pub fn wait<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    Interrupt::default().wait(py, work)
}

pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
