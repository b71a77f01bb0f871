//! A loaded model, and the calls that start from one.

use std::io;
use std::ops::ControlFlow::{Break, Continue};
use std::path::PathBuf;
use std::sync::Arc;

use backplane::{Column, Diagnostic, DiagramFormat, Event, Format, Report, Sink, Stage, Statistics};
use pyo3::prelude::*;

use crate::request::{Recipe, Run, pick};
use crate::trace::{Trace, Verification};
use crate::work::{Diagnostics, Interrupt, diagnostics, raise, wait};

#[pyclass(frozen, module = "backplane._native")]
pub struct Model(pub Arc<backplane::Model>);

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, recipe: Recipe) -> PyResult<Self> {
        wait(py, move || Ok(Self(recipe.source().load()?.into())))
    }

    fn name(&self) -> String {
        self.0.name().into()
    }

    fn files(&self) -> Vec<PathBuf> {
        self.0.files().map(PathBuf::from).collect()
    }

    fn warnings(&self) -> Diagnostics {
        diagnostics(self.0.warnings())
    }

    fn property_count(&self) -> usize {
        self.0.property_count()
    }

    fn check(&self, py: Python<'_>) -> PyResult<[usize; 5]> {
        let model = self.0.clone();
        wait(py, move || {
            model.check().map(|size| [size.parts, size.variables, size.equations, size.states, size.loops])
        })
    }

    fn equations(&self, py: Python<'_>, stage: &str, format: &str) -> PyResult<String> {
        let stages = [("flat", Stage::Flat), ("reduced", Stage::Reduced), ("sorted", Stage::Sorted)];
        let formats = [("text", Format::Text), ("json", Format::Json), ("latex", Format::Latex)];
        let (model, stage, format) =
            (self.0.clone(), pick("stage", stage, &stages)?, pick("format", format, &formats)?);
        wait(py, move || model.equations(stage, format))
    }

    fn diagram(&self, py: Python<'_>, part: String) -> PyResult<String> {
        let model = self.0.clone();
        wait(py, move || Report::new(&model).diagram(&part, DiagramFormat::Svg))
    }

    /// A run that fails gives its rows so far, with the exception.
    fn simulate(&self, py: Python<'_>, run: Run) -> PyResult<(Trace, Option<Py<PyAny>>)> {
        let (model, options, interrupt) = (self.0.clone(), run.options()?, Interrupt::default());
        let (trace, error) = interrupt.clone().wait(py, move || {
            let mut recorder = Recorder { trace: backplane::Trace::new(), interrupt };
            let error = model.stream(&options, &mut recorder).err();
            Ok((Trace::new(model, recorder.trace), error))
        })?;
        Ok((trace, error.map(|error| raise(error).into_value(py).into_any())))
    }

    fn verify(&self, py: Python<'_>, run: Run) -> PyResult<Verification> {
        let (model, options, interrupt) = (self.0.clone(), run.options()?, Interrupt::default());
        interrupt.clone().wait(py, move || {
            let found =
                model.verify_with(&options, |_| if interrupt.has_happened() { Break(()) } else { Continue(()) })?;
            Ok(Verification { found: found.into(), model })
        })
    }
}

/// Keeps a run until it is interrupted.
struct Recorder {
    trace: backplane::Trace,
    interrupt: Interrupt,
}

impl Sink for Recorder {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        self.trace.begin(columns)
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.trace.row(time, values)
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.trace.event(event)
    }

    fn progress(&mut self, _: f64) -> io::Result<()> {
        if self.interrupt.has_happened() { Err(io::ErrorKind::Interrupted.into()) } else { Ok(()) }
    }

    fn warning(&mut self, warning: &Diagnostic) -> io::Result<()> {
        self.trace.warning(warning)
    }

    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        self.trace.end(statistics)
    }
}
