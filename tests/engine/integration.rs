//! Accuracy, and the choice of method.

use backplane::Solver;

use super::*;

#[test]
fn a_stiff_model_goes_to_bdf_and_a_mild_one_stays_explicit() {
    let text =
        |rate: f64| format!("component C {{ var x: real = 0; x' = {rate} * (sin(time / 1 s) - x) + cos(time / 1 s) }}");
    for (rate, solvers) in [(1.0, &[Solver::Tsit45][..]), (1e7, &[Solver::Tsit45, Solver::Bdf])] {
        let trace = load(&text(rate)).simulate(&Options::new().stop(10.0)).unwrap();
        assert_near(last(&trace, "x"), 10f64.sin(), 1e-5);
        assert_eq!(trace.statistics().solvers, solvers);
        assert!(trace.statistics().steps < 600, "{:?}", trace.statistics());
    }
}

#[test]
fn a_relaxation_oscillator_has_its_asymptotic_period() {
    let text =
        "component C { var x: real = 2; var n: int = 0; x'' = 1000 * (1 - x^2) * x' - x; when x < 0 { n := n + 1 } }";
    let trace = load(text).simulate(&Options::new().stop(3000.0)).unwrap();
    let times = event_times(&trace);
    // (3 - 2 ln 2) mu + 3 * 2.338 / mu^(1/3), with the next terms
    assert_near(times[1] - times[0], 1614.401, 0.16);
    assert!(trace.statistics().steps < 5_000, "{:?}", trace.statistics());
}

#[test]
fn an_infinite_slope_misleads_no_method() {
    // y' = 1 - sqrt(y) from 0 has t = -2 sqrt(y) - 2 ln(1 - sqrt(y)).
    let (model, time) = (load("component C { var y: real = 0; y' = 1 - sqrt(y) }"), -1.0 - 2.0 * 0.5f64.ln());
    for solver in [Solver::Tsit45, Solver::Esdirk34, Solver::TrBdf2, Solver::Bdf] {
        assert_near(last(&model.simulate(&Options::new().stop(time).solver(solver)).unwrap(), "y"), 0.25, 1e-4);
    }
}

#[test]
fn every_method_goes_through_events_and_a_change_of_stiffness() {
    let model = load(
        "component C {
            var x: real = 0; var rate: real = 1e8; var n: int = 0
            x' = rate * (1 - x)
            when time > 1 s { rate := 1 }
            when x > 0.5 and time > 1 s { x := 0; n := n + 1 }
        }",
    );
    for solver in [Solver::Auto, Solver::Esdirk34, Solver::TrBdf2, Solver::Bdf] {
        let trace = model.simulate(&Options::new().stop(4.0).rtol(1e-8).atol(1e-10).solver(solver)).unwrap();
        assert_eq!(last(&trace, "n"), 5.0, "{solver:?}");
        assert_near(last(&trace, "x"), 1.0 - 16.0 * (-3.0f64).exp(), 1e-4);
    }
}

#[test]
fn a_large_rod_follows_its_slowest_mode() {
    let text = "component Rod {
        param n: int = 400
        var T[n]: real
        T[0]' = 1e5 * (T[1] - 2 * T[0]); T[n - 1]' = 1e5 * (T[n - 2] - 2 * T[n - 1])
        for k in 1..n - 1 { T[k]' = 1e5 * (T[k - 1] - 2 * T[k] + T[k + 1]) }
        init { for k in 0..n { T[k] = sin(pi * (k + 1) / (n + 1)) + 0.1 * sin(150 * pi * (k + 1) / (n + 1)) } }
    }";
    let angle = std::f64::consts::PI / 401.0;
    let expected = (200.0 * angle).sin() * (-2e5 * (1.0 - angle.cos()) * 0.2).exp();
    assert_near(last(&run(text, 0.2), "T[199]"), expected, 1e-6);
}

#[test]
fn time_may_be_counted_in_nanoseconds_or_in_years() {
    for tau in [1e-9, 3e7] {
        let text = format!("component C {{ var x: real = 1; x' = -x / {tau}; when x < 0.5 {{ x := 1 }} }}");
        let times: Vec<f64> = event_times(&run(&text, 2.5 * tau)).iter().map(|time| time / tau).collect();
        assert_times(&times, &[1.0, 2.0, 3.0].map(|n| n * 2f64.ln()), 1e-7);
    }
}

#[test]
fn no_step_spans_a_crest_of_a_source() {
    // Each of the 50 crests adds the area of a sine above 0.95, and between them nothing moves.
    let model = load("component M { var q: real = 0; q' = max(sin(100 * pi * time / 1 s) - 0.95, 0) / 1 s }");
    let half_width = 0.95f64.acos();
    let area = 50.0 * 2.0 * (half_width.sin() - 0.95 * half_width) / (100.0 * std::f64::consts::PI);
    for solver in [Solver::Auto, Solver::Bdf, Solver::Esdirk34] {
        let trace = model.simulate(&Options::new().atol(1e-9).solver(solver)).unwrap();
        assert_near(last(&trace, "q"), area, 0.002 * area);
    }
}

#[test]
fn a_fast_source_that_has_died_away_stops_bounding_the_step() {
    let trace =
        run("component M { var x: real = 1; x' = (exp(-1e8 * time / 1 s) * sin(1e9 * time / 1 s) - x) / 1 s }", 1.0);
    assert_near(last(&trace, "x"), (-1f64).exp(), 1e-7);
    assert!(trace.statistics().steps < 30_000, "{:?}", trace.statistics());
}
