//! What receives a run as it happens.

use std::{fmt, io};

use crate::{Column, Diagnostic, Statistics};

/// Receives a run from [`Model::stream`](crate::Model::stream), on a thread of the run's own.
///
/// An error from any method ends the run with [`ErrorKind::Output`](crate::ErrorKind::Output); that is also how
/// to cancel one.
#[allow(unused_variables)]
pub trait Sink: Send {
    /// Comes first, and only once the model is accepted and has its start values. Where objects come and go, the
    /// columns are known only when the run is over: all but `progress` comes then, and NaN stands for an absent value.
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        Ok(())
    }

    /// One value for each column, in its declared unit. Time is in seconds and never decreases; where values jump,
    /// two rows have the same time.
    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()>;

    /// A transition or a fired `when`.
    fn event(&mut self, event: &Event) -> io::Result<()> {
        Ok(())
    }

    /// The share of the run that is done, from 0 to 1. Comes regularly, however sparse the rows are.
    fn progress(&mut self, done: f64) -> io::Result<()> {
        Ok(())
    }

    /// Something doubtful that does not stop the run.
    fn warning(&mut self, warning: &Diagnostic) -> io::Result<()> {
        Ok(())
    }

    /// Comes last, whether the run finished or failed, unless the sink itself returned an error.
    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        Ok(())
    }
}

/// A transition between two states, or a `when` that fired.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub(crate) time: f64,
    pub(crate) source: String,
    pub(crate) states: Option<(String, String)>,
}

impl Event {
    /// In seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The dotted path of the part; empty for the root.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The state left and the state entered. `None` for a `when`.
    pub fn transition(&self) -> Option<(&str, &str)> {
        self.states.as_ref().map(|(from, to)| (from.as_str(), to.as_str()))
    }
}

/// Such as `pump: Idle -> Running`, without the time.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.source.is_empty() {
            write!(f, "{}: ", self.source)?;
        }
        match self.transition() {
            Some((from, to)) => write!(f, "{from} -> {to}"),
            None => f.write_str("when"),
        }
    }
}
