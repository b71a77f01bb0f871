//! NaN, a division by zero and a domain error name the equation, the instance and the time, wherever they arise.
//!
//! Each model has a part `p`, and the faulty equation starts its second line.

use backplane::{Diagnostic, Options, Severity, Solver, Source};

use crate::support::*;

const ENGINES: [Solver; 2] = [Solver::Exact, Solver::Tsit45];
/// A fault that only a column shows may be met as late as the next row.
const ROW: f64 = 0.125;
/// With `z` at zero: a division by zero, NaN, and a domain error.
const FAULTS: [&str; 4] = ["1 / z", "z / z", "sqrt(z - 0.001)", "mod(1, z)"];

/// The warnings of a run, then its errors.
fn said(name: &str, text: &str, solver: Solver) -> Vec<Diagnostic> {
    let (mut trace, options) = (backplane::Trace::new(), Options::new().stop(1.0).interval(ROW).solver(solver));
    let outcome = Source::text(name, text).load().and_then(|model| model.stream(&options, &mut trace));
    [trace.warnings(), outcome.as_ref().err().map_or(&[], |error| error.diagnostics())].concat()
}

#[track_caller]
fn assert_blames(name: &str, text: &str, solver: Solver, time: f64) -> Severity {
    let found = said(name, text, solver).pop().unwrap_or_else(|| panic!("nothing is said of {text} by {solver}"));
    let at = found.message().split_once("t = ").and_then(|(_, rest)| rest.split(' ').next()?.parse::<f64>().ok());
    assert!(found.code() == "not-finite" && at.is_some_and(|at| (time - 1e-6..=time + ROW).contains(&at)), "{found}");
    assert_eq!(found.labels()[0].start().0, 2, "{found}");
    assert!(found.instance() == Some("p") || found.message().contains("`p."), "{found}");
    found.severity()
}

fn entity(body: &str) -> String {
    format!("entity P {{ {body} }}\nentity Top {{ part p = P(); initial state S {{}} }}")
}

fn component(body: &str) -> String {
    format!("component P {{ var t: real; t = time / 1 s; {body} }}\nassembly Top {{ part p = P() }}")
}

#[test]
fn both_engines_blame_a_start_value_an_equation_an_action_and_a_rate() {
    let later = "initial state A { goto B if time >= 0.5 s";
    for (fault, solver) in FAULTS.into_iter().flat_map(|fault| ENGINES.map(|solver| (fault, solver))) {
        for (body, time) in [
            (format!("param z: real = 0\nvar y: real = {fault}; y' = 1 / 1 s; initial state A {{}}"), 0.0),
            (format!("param z: real = 0\nvar y: real = {fault}; {later} {{ y := 1 }} }} state B {{}}"), 0.0),
            (format!("var z: real = 1; var y: real\ny = {fault}; {later} {{ z := 0 }} }} state B {{}}"), 0.5),
            (format!("var z: real = 0; var y: real = 0; {later} {{\ny := {fault} }} }} state B {{}}"), 0.5),
            (format!("var z: real = 0; var y: real = 0; {later} }} state B {{\ny' = {fault} / 1 s }}"), 0.5),
        ] {
            assert_eq!(assert_blames("m.bp", &entity(&body), solver, time), Severity::Error);
        }
    }
}

#[test]
fn a_comparison_with_such_a_value_is_warned_of_unless_it_is_shielded() {
    let guarded = |guard: &str| {
        let start = "var z: real = 0; initial state A { goto B if time >= 0.5 s }";
        entity(&format!("{start} state B {{\ngoto C if {guard} }} state C {{}}"))
    };
    for (fault, solver) in FAULTS[..3].iter().flat_map(|fault| ENGINES.map(|solver| (fault, solver))) {
        assert_eq!(assert_blames("m.bp", &guarded(&format!("{fault} < -1")), solver, 0.5), Severity::Warning);
        for shielded in [format!("z > 1 and {fault} < -1"), format!("if z > 1 then {fault} < -1 else false")] {
            assert!(said("m.bp", &guarded(&shielded), solver).is_empty(), "{shielded} by {solver}");
        }
    }
}

#[test]
fn the_numerical_engine_blames_a_rate_a_loop_a_column_and_a_sample() {
    for solver in [Solver::Tsit45, Solver::Bdf] {
        for body in [
            "var x: real = 1\nx' = sqrt(0.5 - t) / 1 s",
            "var x: real ~ 1\nx^3 + x = sqrt(0.5 - t)",
            "var x: real\nx = asin(2 * t)",
            "var x: real\nx = 1 / (0.5 - t)",
        ] {
            assert_blames("m.bp", &component(body), solver, 0.5);
        }
    }
    assert_blames("m.bp", &component("var x: real; x' = 0; init {\nx = log(t) }"), Solver::Auto, 0.0);
    for fault in FAULTS {
        let block = format!("every 0.25 s; var z: real = 3; output y: real = 0; z = pre(z) - 1\ny = {fault}");
        assert_blames("m.bp", &format!("signalflow P {{ {block} }} assembly T {{ part p = P() }}"), Solver::Auto, 0.5);
    }
}

#[test]
fn a_row_whose_loop_is_solved_only_at_the_second_try_has_its_values() {
    let model = load("component C { var y: real ~ 1; y^(-1 / 47) = 7 - time / 1 s }");
    let mut trace = backplane::Trace::new();
    let _ = model.stream(&Options::new(), &mut trace);
    assert!(!trace.times().is_empty() && trace.values("y").unwrap().iter().all(|y| y.is_finite()));
}

#[test]
fn modelica_is_blamed_alike() {
    for (body, time) in [
        ("parameter Real z = 0;\nReal x(start = log(z), fixed = true); equation der(x) = 1;", 0.0),
        ("Real x(start = 0, fixed = true); equation\nder(x) = sqrt(0.5 - time);", 0.5),
        ("Real x; equation\nx = 1 / (0.5 - time);", 0.5),
        ("Real x(start = 0); equation der(x) = 0; when time > 0.5 then\nreinit(x, x / x); end when;", 0.5),
        ("discrete Real x(start = 0); equation when sample(0, 0.25) then\nx = log(0.5 - time); end when;", 0.5),
        ("Real x; equation\nx = log(0.5 - sample(time, Clock(0.25)));", 0.5),
        ("Integer n = if time > 0.5 then 0 else 1, x; equation\nx = div(1, n);", 0.5),
    ] {
        assert_blames("m.mo", &format!("model P {body} end P; model Top P p; end Top;"), Solver::Auto, time);
    }
}

#[test]
fn acumen_warns_where_its_language_computes_on() {
    let model = |rest: &str| {
        let fields = "x = 1, x' = 0, y = 0, z = 0, t = 0, t' = 1";
        format!(
            "model P() = initially {fields}{rest} model Main(simulator) = initially p = create P(), \
            s = 0 always simulator.timeStep+ = 0.125"
        )
    };
    for solver in [Solver::Auto, Solver::Euler] {
        assert_eq!(assert_blames("m.acm", &model(",\nw = 0 / 0"), solver, 0.0), Severity::Warning);
        let passing = model(" always t' = 1, x' = 0, z+ = 1, y = 1 / z");
        assert!(said("m.acm", &passing, solver).is_empty(), "a value is judged only once the steps have settled");
        let action = model(" always t' = 1, x' = 0, if t >= 0.5 && y == 0 then\ny+ = z / z noelse");
        assert_eq!(assert_blames("m.acm", &action, solver, 0.5), Severity::Warning);
        assert_blames("m.acm", &model(" always t' = 1, x' = 0,\ny = log(0.5 - t)"), solver, 0.5);
        assert_eq!(assert_blames("m.acm", &model(" always t' = 1,\nx' = log(0.5 - t)"), solver, 0.5), Severity::Error);
    }
}

#[test]
fn apricot_is_blamed_alike() {
    let model = |flow: &str, name: &str| {
        format!(
            "class D implements Dynamic {{ Real x, t; D(Real x, Real t) {{ this.x = x; this.t = t; }} \
             void Continuous() {{ dot(t, 1) == 1; {flow} }} }} class P implements Plant {{ Real t = 0, x = 0; \
             D a = new D(x, t), b = new D(x, t); void Composition() {{ {name}(a, , b) {{ \
             Condition {{ t >= 0.75; }} Discrete {{ x = 1 / x; }} }} }} }} \
             class Main {{ P p = new P(); void Init() {{ p.a.Start(); }} }}"
        )
    };
    assert_blames("m.apr", &model("\ndot(x, 1) == sqrt(0.5 - t);", "Go"), Solver::Auto, 0.5);
    assert_blames("m.apr", &model("\nx == asin(2 * t);", "Go"), Solver::Auto, 0.5);
    for solver in ENGINES {
        assert_blames("m.apr", &model("dot(x, 1) == 0;", "\nGo"), solver, 0.75);
    }
}
