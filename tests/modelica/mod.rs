//! Modelica models, from text to trace. Expected values are closed forms.

mod classes;
mod clocks;
mod events;
mod export;
mod functions;
mod legality;
mod libraries;
mod parts;
pub mod tables;

use backplane::{Error, Options, Source, Trace};

use crate::support::*;

const CIRCUITS: &str = include_str!("circuits.mo");

fn try_run(text: &str) -> Result<Trace, Error> {
    Source::text("model.mo", text).load()?.simulate(&Options::new().interval(0.05).rtol(1e-8).atol(1e-10))
}

/// Runs the last class for a second, and holds variables against their values at some times.
#[track_caller]
fn expect(text: &str, values: &[(&str, f64, f64)]) {
    let trace = try_run(text).unwrap_or_else(|error| panic!("{error}"));
    for &(name, time, expected) in values {
        let found = value_at(&trace, name, time);
        assert!((found - expected).abs() < 1e-6, "{name} is {found} at {time}, and not {expected}");
    }
}

#[track_caller]
fn refuse(text: &str, parts: &[&str]) {
    assert_holds(&try_run(text).expect_err("an error").to_string(), parts);
}
