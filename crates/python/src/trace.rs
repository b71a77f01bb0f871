//! The results of simulating and verifying, as plain data and as pages.

use std::collections::HashMap;
use std::sync::Arc;

use backplane::{Column, ColumnType, Model, Report, Scenario};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::work::{Diagnostics, diagnostics, wait};

/// The name, the unit, the type, and the names of an enumeration's values.
pub type Heading = (String, Option<String>, &'static str, Vec<String>);

/// The time, the source, and the states left and entered.
pub type Event = (f64, String, Option<String>, Option<String>);

pub fn heading(column: &Column) -> Heading {
    let kind = match column.value_type() {
        ColumnType::Int => "int",
        ColumnType::Bool => "bool",
        ColumnType::Enumeration => "enumeration",
        _ => "real",
    };
    let labels = (0..u32::MAX).map_while(|value| column.label(value.into())).map(String::from);
    (column.name().into(), column.unit().map(String::from), kind, labels.collect())
}

pub fn event(event: &backplane::Event) -> Event {
    let (from, to) = event.transition().unzip();
    (event.time(), event.source().into(), from.map(String::from), to.map(String::from))
}

#[pyclass(frozen, module = "backplane._native")]
pub struct Trace {
    model: Arc<Model>,
    trace: Arc<backplane::Trace>,
}

impl Trace {
    pub fn new(model: Arc<Model>, trace: backplane::Trace) -> Self {
        Self { model, trace: trace.into() }
    }
}

#[pymethods]
impl Trace {
    fn headings(&self) -> Vec<Heading> {
        self.trace.columns().iter().map(heading).collect()
    }

    fn rows(&self) -> usize {
        self.trace.times().len()
    }

    /// A column as the bytes of its doubles.
    fn values<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyBytes>> {
        let values = if name == "time" { Some(self.trace.times()) } else { self.trace.values(name) };
        let values = values.ok_or_else(|| PyKeyError::new_err(name.to_owned()))?;
        PyBytes::new_with(py, size_of_val(values), |bytes| {
            bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
            Ok(())
        })
    }

    fn events(&self) -> Vec<Event> {
        self.trace.events().iter().map(event).collect()
    }

    fn warnings(&self) -> Diagnostics {
        diagnostics(self.trace.warnings())
    }

    fn html(&self, py: Python<'_>, plots_only: bool) -> PyResult<String> {
        let (model, trace) = (self.model.clone(), self.trace.clone());
        wait(py, move || {
            let mut report = Report::new(&model);
            report.set_trace(&trace);
            Ok(if plots_only { report.plots_html() } else { report.html() })
        })
    }
}

#[pyclass(frozen, module = "backplane._native")]
pub struct Verification {
    pub model: Arc<Model>,
    pub found: Arc<backplane::Verification>,
}

#[pymethods]
impl Verification {
    fn json(&self) -> String {
        self.found.to_json()
    }

    fn text(&self) -> String {
        self.found.to_string()
    }

    /// The error, if there is one, and then the warnings.
    fn diagnostics(&self) -> Diagnostics {
        diagnostics(&self.found.error.iter().chain(&self.found.warnings).cloned().collect::<Vec<_>>())
    }

    /// By the position of the verdict. That of a failing run comes after those.
    fn traces(&self) -> HashMap<usize, Trace> {
        let trace = |(position, scenario): (usize, &Option<Scenario>)| {
            Some((position, Trace::new(self.model.clone(), scenario.as_ref()?.trace.clone()?)))
        };
        let scenarios = self.found.verdicts.iter().map(|verdict| &verdict.scenario);
        scenarios.chain([&self.found.error_run]).enumerate().filter_map(trace).collect()
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        let (model, found) = (self.model.clone(), self.found.clone());
        wait(py, move || {
            let mut report = Report::new(&model);
            report.set_verification(&found);
            Ok(report.html())
        })
    }
}
