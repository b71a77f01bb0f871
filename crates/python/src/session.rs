//! A run that is taken step by step.

use std::sync::{Arc, Mutex};

use backplane::Error;
use pyo3::prelude::*;

use crate::model::Model;
use crate::request::Run;
use crate::trace::{Event, Heading, event, heading};
use crate::work::{Interrupt, lock, raise};

/// The time, the values and the events of the last step.
type Moment = (f64, Vec<f64>, Vec<Event>);

fn moment(session: &backplane::Session) -> Moment {
    (session.time(), session.values().to_vec(), session.events().iter().map(event).collect())
}

#[pyclass(frozen, module = "backplane._native")]
pub struct Session {
    session: Arc<Mutex<backplane::Session>>,
    interrupt: Interrupt,
}

impl Session {
    fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut backplane::Session) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        if self.interrupt.has_happened() {
            return Err(raise(std::io::Error::other("the session was interrupted; start a new one").into()));
        }
        let session = self.session.clone();
        self.interrupt.wait(py, move || job(&mut lock(&session)))
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(py: Python<'_>, model: &Model, run: Run) -> PyResult<Self> {
        let (model, options, interrupt) = (model.0.clone(), run.options()?, Interrupt::default());
        let mut session = interrupt.wait(py, move || model.session(&options))?;
        session.cancel_on(interrupt.0.clone());
        Ok(Self { session: Arc::new(session.into()), interrupt })
    }

    fn start(&self, py: Python<'_>) -> PyResult<(Vec<Heading>, Moment)> {
        self.call(py, |session| Ok((session.columns().iter().map(heading).collect(), moment(session))))
    }

    fn set(&self, py: Python<'_>, name: String, value: String) -> PyResult<Moment> {
        self.call(py, move |session| session.set(&name, &value).map(|()| moment(session)))
    }

    fn advance(&self, py: Python<'_>, duration: String) -> PyResult<Moment> {
        self.call(py, move |session| session.advance(backplane::parse_time(&duration)?).map(|()| moment(session)))
    }

    fn advance_to(&self, py: Python<'_>, time: String) -> PyResult<Moment> {
        self.call(py, move |session| session.advance_to(backplane::parse_time(&time)?).map(|()| moment(session)))
    }

    fn next_transition(&self, py: Python<'_>, within: String) -> PyResult<Option<f64>> {
        self.call(py, move |session| session.next_transition(backplane::parse_time(&within)?))
    }
}
