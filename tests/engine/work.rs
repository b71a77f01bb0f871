//! The work that the models of the benchmark take, pinned so that a slowdown fails without a clock.
//!
//! A count may stray by a tenth, since mathematical libraries differ in their last bits. One that falls further is a
//! gain, and is to be pinned anew.

use backplane::{Solver, Statistics};

use super::*;

fn work(file: &str, size: Option<&str>, options: Options) -> Statistics {
    let source = Source::file(root().join("bench/models").join(file));
    let model = size.into_iter().fold(source, |source, size| source.set("n", size)).load().unwrap();
    model.simulate(&options).unwrap().statistics().clone()
}

#[test]
fn the_solver_does_the_work_that_is_pinned() {
    let until = |stop: f64| Options::new().stop(stop).interval(stop / 10.0);
    // Steps, rejected steps, evaluations, Jacobians, factorisations and events.
    let pinned = [
        ("robertson.bp", None, until(1e5), [283, 24, 686, 11, 54, 0]),
        ("van_der_pol.bp", None, until(5e3), [3_045, 412, 6_949, 154, 685, 0]),
        ("Rod.mo", Some("300"), until(1.0), [266, 6, 617, 5, 24, 0]),
        ("ladder.bp", Some("300"), until(1.0), [150, 4, 466, 2, 14, 0]),
        ("bridge.bp", None, until(1.0).solver(Solver::Bdf), [7_747, 1_126, 14_448, 411, 2_201, 0]),
        ("servo.bp", None, until(2.0), [2_310, 80, 14_522, 0, 0, 2_001]),
        ("balls.bp", Some("200"), until(3.0), [477, 0, 2_888, 0, 0, 472]),
    ];
    let mut strays = Vec::new();
    for (file, size, options, expected) in pinned {
        let done = work(file, size, options);
        let events = done.state_events + done.time_events;
        let found = [done.steps, done.rejected_steps, done.evaluations, done.jacobians, done.factorisations, events];
        let is_near = |(&found, expected): (&usize, usize)| found.abs_diff(expected) <= expected / 10 + 5;
        strays.extend((!found.iter().zip(expected).all(is_near)).then(|| format!("{file}: {found:?}")));
    }
    assert!(strays.is_empty(), "{strays:#?}");
}

#[test]
fn an_array_of_parts_is_compiled_once() {
    for (file, most) in [("ladder.bp", 60), ("Ladder.mo", 60), ("Rod.mo", 60)] {
        let compiled = work(file, Some("2000"), Options::new().interval(0.5)).compiled_operations;
        assert!((1..=most).contains(&compiled), "{file}: {compiled}");
    }
}
