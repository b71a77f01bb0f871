//! The engine against closed forms: structure, start values, integration, events and failures.

mod events;
mod failures;
mod integration;
mod start;
mod structure;
mod work;

use backplane::{Error, Options, Source, Trace};

use crate::support::*;

fn tight(stop: f64) -> Options {
    Options::new().stop(stop).interval(stop / 10.0).rtol(1e-9).atol(1e-11)
}

#[track_caller]
fn run(text: &str, stop: f64) -> Trace {
    load(text).simulate(&tight(stop)).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn last(trace: &Trace, name: &str) -> f64 {
    *trace.values(name).expect("a column of that name").last().unwrap()
}

fn event_times(trace: &Trace) -> Vec<f64> {
    trace.events().iter().map(|event| event.time()).collect()
}

#[track_caller]
fn assert_times(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_near(found, expected, tolerance));
}

/// The error of a model that is rejected or whose run fails, which must have this code and hold these words.
#[track_caller]
fn assert_fails(text: &str, stop: f64, code: &str, words: &[&str]) -> Error {
    let outcome = Source::text("model.bp", text).load().and_then(|model| model.simulate(&Options::new().stop(stop)));
    let Err(error) = outcome else { panic!("it ran to its end") };
    assert_eq!(error.diagnostics()[0].code(), code, "{error}");
    assert_holds(&error.to_string(), words);
    error
}
