//! The settings of a run, and their checks.

use std::fmt;
use std::path::PathBuf;

use backplane_ir::{Dimension, Experiment};
use backplane_sim::{Method, Settings, rounded};
use backplane_text::plain;

use crate::{Choose, Error};

const DEFAULT_INTERVALS: f64 = 500.0;
const DEFAULT_MOST_STATES: usize = 2_000_000;
const MOST_INTERVALS: f64 = 1e9;
/// Rounding errors alone would break a tighter tolerance.
const TIGHTEST_RTOL: f64 = 1e-14;

/// How to simulate. What is not set here comes from the model's `experiment`, or else has its default.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    stop: Option<f64>,
    interval: Option<f64>,
    rtol: Option<f64>,
    atol: Option<f64>,
    max_states: Option<usize>,
    pub(crate) solver: Solver,
    pub(crate) choose: Choose,
    pub(crate) patterns: Vec<String>,
    pub(crate) input: Option<PathBuf>,
}

/// A method of integration. It prints as `--solver` spells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Chosen by the engine, and changed during the run if that pays.
    #[default]
    Auto,
    /// Explicit Runge-Kutta, for models that are not stiff.
    Tsit45,
    /// Implicit Runge-Kutta, for stiff models with many events.
    Esdirk34,
    /// Implicit, of second order, for stiff models at loose tolerances.
    TrBdf2,
    /// Backward differentiation, for stiff models with few events.
    Bdf,
    /// Solves for the time of each event. For entities whose rates are piecewise constant, which get it anyway.
    Exact,
    /// Euler's method in the fixed steps of an Acumen model, whose conditions are looked at only between them.
    Euler,
    /// The same steps by the classical Runge-Kutta method.
    Rk4,
}

const SOLVERS: [(Solver, Option<Method>, &str); 8] = [
    (Solver::Auto, None, "auto"),
    (Solver::Tsit45, Some(Method::Tsit45), "tsit45"),
    (Solver::Esdirk34, Some(Method::Esdirk34), "esdirk34"),
    (Solver::TrBdf2, Some(Method::TrBdf2), "tr-bdf2"),
    (Solver::Bdf, Some(Method::Bdf), "bdf"),
    (Solver::Exact, None, "exact"),
    (Solver::Euler, Some(Method::Euler), "euler"),
    (Solver::Rk4, Some(Method::Rk4), "rk4"),
];

impl Solver {
    pub(crate) fn of(method: Method) -> Self {
        SOLVERS.iter().find(|entry| entry.1 == Some(method)).map_or(Solver::Auto, |entry| entry.0)
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(SOLVERS[*self as usize].2)
    }
}

impl Options {
    /// Nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// The time at which to stop, in seconds. The default is 1.
    pub fn stop(self, seconds: f64) -> Self {
        Self { stop: Some(seconds), ..self }
    }

    /// The time between rows, in seconds. The default is a 500th of the run.
    pub fn interval(self, seconds: f64) -> Self {
        Self { interval: Some(seconds), ..self }
    }

    /// The relative tolerance. The default is 1e-6.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol: Some(rtol), ..self }
    }

    /// The absolute tolerance, which is scaled by each state's nominal value. The default is 1e-8.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol: Some(atol), ..self }
    }

    /// The method of integration.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Adds columns, by dotted path or by a pattern in which `*` stands for any text.
    /// Without this, the trace has every variable that is not a parameter.
    pub fn var(mut self, pattern: impl Into<String>) -> Self {
        self.patterns.push(plain(pattern));
        self
    }

    /// Drives the root's inputs from a CSV file with a `time` column.
    pub fn input_file(self, path: impl Into<PathBuf>) -> Self {
        Self { input: Some(path.into()), ..self }
    }

    /// How to choose where several transitions are enabled, or an input may take several values.
    pub fn choose(self, choose: Choose) -> Self {
        Self { choose, ..self }
    }

    /// The number of states after which verification gives up. The default is two million.
    pub fn max_states(self, states: usize) -> Self {
        Self { max_states: Some(states), ..self }
    }

    pub(crate) fn most_states(&self) -> usize {
        self.max_states.unwrap_or(DEFAULT_MOST_STATES)
    }

    pub(crate) fn settings(&self, experiment: &Experiment) -> Result<Settings, Error> {
        let start = experiment.start.unwrap_or(0.0);
        let stop = self.stop.or(experiment.stop).unwrap_or(start.max(0.0) + 1.0);
        let default_interval = if stop > start { (stop - start) / DEFAULT_INTERVALS } else { 1.0 };
        // A run of no length may have an interval of none.
        let interval = self
            .interval
            .or(experiment.interval)
            .filter(|&interval| interval != 0.0 || stop != start)
            .unwrap_or(default_interval);
        let rtol = self.rtol.or(experiment.rtol).unwrap_or(1e-6);
        let atol = self.atol.or(experiment.atol).unwrap_or(1e-8);

        require("the stop time", stop, stop >= start, &format!("at or after the start, {start} s"))?;
        require("the interval", interval, interval > 0.0, "positive")?;
        if (stop - start) / interval > MOST_INTERVALS {
            let (length, interval) = (rounded(stop - start), rounded(interval));
            let message = format!("{length} s with a row every {interval} s would be more than {MOST_INTERVALS} rows");
            let hint =
                "the interval is at least a billionth of the run; change `--stop`, `--interval` or the experiment";
            return Err(Error::usage(message, Some(hint.into())));
        }
        require(
            "rtol",
            rtol,
            (TIGHTEST_RTOL..1.0).contains(&rtol),
            &format!("at least {TIGHTEST_RTOL:e} and below 1"),
        )?;
        require("atol", atol, atol > 0.0, "positive")?;
        Ok(Settings { start, stop, interval, rtol, atol, method: SOLVERS[self.solver as usize].1 })
    }
}

fn require(what: &str, value: f64, holds: bool, demand: &str) -> Result<(), Error> {
    if holds && value.is_finite() {
        return Ok(());
    }
    let demand = if value.is_finite() { demand } else { "a finite number" };
    let mut buffer = zmij::Buffer::new();
    Err(Error::usage(format!("{what} must be {demand}, but is {}", backplane_print::number(&mut buffer, value)), None))
}

/// The seconds in a time as the command line takes it: `2.5`, `10 ms`, `3min`.
pub fn parse_time(text: &str) -> Result<f64, Error> {
    match backplane_units::quantity(&plain(text)) {
        Ok((_, Some(unit))) if unit.dimension != Dimension::TIME => {
            Err(Error::usage(format!("`{}` is not a unit of time", unit.symbol), None))
        }
        Ok((seconds, _)) => Ok(seconds),
        Err(reason) => Err(Error::usage(reason, None)),
    }
}
