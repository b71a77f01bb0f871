//! Apricot: each behaviour of the language against closed forms, its rules, and its examples.

mod choices;
mod examples;
mod flows;
mod objects;
mod refusals;
mod switches;

use backplane::{Options, Source, Trace};

/// Modes that many of the models share.
const MODES: &str = "
class Ramp implements Dynamic {
    Real x; real rate; Interval range;
    Ramp(Real x, real rate, Interval range) { this.x = x; this.rate = rate; this.range = range; }
    void Continuous() { dot(x, 1) == rate; }
    Invariant { x in range; }
}
class Rest implements Dynamic { void Continuous() {} }
";

/// The root is the last class of `text`.
fn source(text: &str) -> Source {
    Source::text("model.apr", format!("{MODES}{text}"))
}

#[track_caller]
fn run_with(source: Source, options: Options) -> Trace {
    let trace = source.load().and_then(|model| model.simulate(&options.interval(0.25).rtol(1e-10).atol(1e-12)));
    trace.unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn run(text: &str, stop: f64) -> Trace {
    run_with(source(text), Options::new().stop(stop))
}

#[track_caller]
fn assert_last(trace: &Trace, expected: &[(&str, f64)]) {
    for &(name, value) in expected {
        let found = *trace.values(name).unwrap_or_else(|| panic!("no column `{name}`")).last().unwrap();
        assert!((found - value).abs() <= 1e-6, "`{name}` is {found} and not {value}");
    }
}

/// The time at which a component enters a mode, each time that it does.
fn entries(trace: &Trace, component: &str, mode: &str) -> Vec<f64> {
    let own = trace.events().iter().filter(|event| event.source() == component);
    own.filter(|event| event.transition().is_some_and(|(_, to)| to == mode)).map(|event| event.time()).collect()
}

#[track_caller]
fn assert_entries(trace: &Trace, component: &str, mode: &str, times: &[f64]) {
    let found = entries(trace, component, mode);
    let fits = found.len() == times.len() && found.iter().zip(times).all(|(a, b)| (a - b).abs() <= 1e-6);
    assert!(fits, "`{component}` enters `{mode}` at {found:?} and not at {times:?}");
}
