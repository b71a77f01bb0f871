//! A run held in memory.

use std::io;

use crate::{Column, Diagnostic, Event, Sink, Statistics};

/// The rows, events, warnings and statistics of one run. As a [`Sink`], it forgets any earlier run.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    columns: Vec<Column>,
    times: Vec<f64>,
    /// One vector for each column.
    values: Vec<Vec<f64>>,
    events: Vec<Event>,
    warnings: Vec<Diagnostic>,
    statistics: Statistics,
}

impl Trace {
    /// An empty trace, to [`stream`](crate::Model::stream) into.
    pub fn new() -> Self {
        Self::default()
    }

    /// The variables, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The time of each row, in seconds. Where values jump, two rows have the same time.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The value of a variable in each row, in its declared unit.
    pub fn values(&self, name: &str) -> Option<&[f64]> {
        Some(&self.values[self.columns.iter().position(|column| column.name() == name)?])
    }

    /// The transitions and the fired `when`s, in order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The warnings of the run. Those of the model's text are in [`Model::warnings`](crate::Model::warnings).
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The work that the run took.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Hands the run to a sink: its rows, then its events and warnings.
    pub(crate) fn replay(&self, sink: &mut dyn Sink) -> io::Result<()> {
        sink.begin(&self.columns)?;
        for (row, &time) in self.times.iter().enumerate() {
            sink.row(time, &self.values.iter().map(|column| column[row]).collect::<Vec<_>>())?;
        }
        self.events.iter().try_for_each(|event| sink.event(event))?;
        self.warnings.iter().try_for_each(|warning| sink.warning(warning))?;
        sink.end(&self.statistics)
    }
}

impl Sink for Trace {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        *self = Self { columns: columns.to_vec(), values: vec![Vec::new(); columns.len()], ..Self::default() };
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.times.push(time);
        self.values.iter_mut().zip(values).for_each(|(column, &value)| column.push(value));
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.events.push(event.clone());
        Ok(())
    }

    fn warning(&mut self, warning: &Diagnostic) -> io::Result<()> {
        self.warnings.push(warning.clone());
        Ok(())
    }

    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        self.statistics = statistics.clone();
        Ok(())
    }
}
