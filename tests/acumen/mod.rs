//! Acumen models, against closed forms.

mod errors;
mod objects;
mod parts;
mod values;

use backplane::{Error, Options, Solver, Source, Trace};

use crate::support::*;

fn try_run(text: &str, options: Options) -> Result<Trace, Error> {
    Source::text("model.acm", text).load()?.simulate(&options.rtol(1e-9).atol(1e-11))
}

#[track_caller]
fn run(text: &str, stop: f64) -> Trace {
    try_run(text, Options::new().stop(stop).interval(0.25)).unwrap()
}

fn main_of(initially: &str, always: &str) -> String {
    format!("model Main(simulator) = initially {initially} always {always}")
}

#[track_caller]
fn last(trace: &Trace, name: &str) -> f64 {
    *trace.values(name).expect("a column of that name").last().unwrap()
}

/// The times at which a column jumps.
fn jumps(trace: &Trace, name: &str) -> Vec<f64> {
    let (times, values) = (trace.times(), trace.values(name).unwrap());
    (1..times.len())
        .filter(|&at| times[at - 1] == times[at] && values[at - 1] != values[at])
        .map(|at| times[at])
        .collect()
}

#[test]
fn modes_switch_where_their_conditions_turn() {
    let trace = run(
        r#"class Main (simulator)
             private level = 0; level' = 0; mode = "fill" end
             switch mode
               case "fill" if level < 3 level' [=] 2 else mode = "drain" end
               case "drain" if level > 1 level' [=] -level else mode = "fill" end
             end
           end"#,
        4.0,
    );
    let expected = [1.5, 1.5 + 3f64.ln(), 2.5 + 3f64.ln()];
    assert_eq!(jumps(&trace, "mode").len(), 3);
    jumps(&trace, "mode").iter().zip(expected).for_each(|(&found, expected)| assert_near(found, expected, 1e-7));
    assert_eq!(trace.columns()[2].label(last(&trace, "mode")), Some("drain"));
}

#[test]
fn a_bounce_is_one_bounce_however_its_condition_is_written() {
    for condition in ["x < 0", "x <= 0", "x <= 0 && x' <= 0", "x == 0 && x' < 0", "not(x > 0)", "0 >= x"] {
        let always = format!("if {condition} then x'+ = -x' / 2, n+ = n + 1 else x'' = -2");
        let trace = run(&main_of("x = 1, x' = 0, x'' = 0, n = 0", &always), 2.25);
        assert_near(jumps(&trace, "n")[1], 2.0, 1e-7);
        assert_eq!(last(&trace, "n"), 2.0, "{condition}");
        assert_near(last(&trace, "x"), 0.0625, 1e-7);
    }
}

#[test]
fn a_value_that_stops_at_its_bound_stays_there() {
    for condition in ["x > 0", "x >= 0"] {
        let trace = run(&main_of("x = 1, x' = 0", &format!("if {condition} then x' = -1 else x' = 0")), 3.0);
        assert_eq!(last(&trace, "x"), 0.0);
    }
}

#[test]
fn a_condition_that_holds_only_at_the_start_is_seen() {
    let trace = run(&main_of("t = 0, t' = 1, n = 0", "t' = 1, if t <= 0 && n == 0 then n+ = 1 noelse"), 1.0);
    assert_eq!(last(&trace, "n"), 1.0);
}

#[test]
fn higher_derivatives_are_integrated_only_while_they_are_assigned() {
    let trace = run(&main_of("x = 0, x' = 0, x'' = 0, x''' = 0", "if simulator.time < 2 then x''' = 6 noelse"), 3.0);
    assert_near(last(&trace, "x"), 8.0, 1e-7);
    assert_near(last(&trace, "x'"), 12.0, 1e-7);
}

#[test]
fn discrete_steps_repeat_to_a_fixed_point_before_time_moves() {
    let trace = run("class Main (s) private n = 6; f = 1 end if n > 1 f = f * n; n = n - 1 end end", 1.0);
    assert_eq!(trace.values("f").unwrap()[0], 720.0);
}

#[test]
fn discrete_assignments_are_in_order_in_a_class_and_simultaneous_in_a_model() {
    let old = run("class Main (s) private a = 1; b = 2; go = true end if go a = b; b = a; go = false end end", 1.0);
    assert_eq!((last(&old, "a"), last(&old, "b")), (2.0, 2.0));
    let new = run(&main_of("a = 1, b = 2, go = true", "if go then a+ = b, b+ = a, go+ = false noelse"), 1.0);
    assert_eq!((last(&new, "a"), last(&new, "b")), (2.0, 1.0));
}

#[test]
fn continuous_assignments_hold_in_any_order_and_keep_their_last_value() {
    let trace = run(&main_of("a = 0, b = 0, t = 0, t' = 0", "if b < 4 then a = 3 * b noelse, b = t^2, t' = 1"), 3.0);
    assert_near(value_at(&trace, "a", 1.0), 3.0, 1e-9);
    assert_near(last(&trace, "a"), 12.0, 1e-9);
}

#[test]
fn a_discrete_assignment_that_stays_active_follows_its_value() {
    let trace = run("class Main (s) private t = 0; t' = 0; copy = 0 end t' [=] 1; copy = 2 * t end", 1.0);
    assert_near(value_at(&trace, "copy", 0.75), 1.5, 1e-9);
}

#[test]
fn floor_and_remainder_are_located() {
    let always = "t' = 1, saw = t % 0.3, area' = floor(t), if seen <> floor(t) then seen+ = floor(t) noelse";
    let trace = run(&main_of("t = 0, t' = 0, saw = 0, area = 0, area' = 0, seen = 0", always), 3.5);
    assert_near(last(&trace, "area"), 4.5, 1e-8);
    assert_near(last(&trace, "saw"), 0.2, 1e-8);
    assert_near(jumps(&trace, "seen")[2], 3.0, 1e-9);
}

#[test]
fn fixed_steps_follow_their_formulas_and_the_models_settings() {
    let text =
        main_of("x = 1, x' = 0, late = 0", "x' = -x, late = x, simulator.timeStep+ = 0.1, simulator.endTime+ = 2");
    let taylor = 1.0 - 0.1 + 0.01 / 2.0 - 0.001 / 6.0 + 0.0001 / 24.0;
    for (solver, factor) in [(Solver::Euler, 0.9f64), (Solver::Rk4, taylor)] {
        let trace = try_run(&text, Options::new().solver(solver)).unwrap();
        assert_eq!(trace.times().len(), 21);
        assert_near(last(&trace, "x"), factor.powi(20), 1e-14);
        assert_near(last(&trace, "late"), factor.powi(19), 1e-14);
    }
}

#[test]
fn an_euler_step_moves_a_position_by_the_new_speed() {
    let text = "class Main (s) private x = 0; x' = 0; x'' = 0 end x'' [=] 2; s.timeStep = 0.1 end";
    // The sum of h * 2 h k for k from 1 to 10.
    assert_near(last(&try_run(text, Options::new().stop(1.0).solver(Solver::Euler)).unwrap(), "x"), 1.1, 1e-14);
}

#[test]
fn zeno_and_chattering_point_to_fixed_steps_which_get_past_them() {
    let ball = main_of("x = 1, x' = 0, x'' = 0", "if x < 0 && x' < 0 then x'+ = -x' / 2 else x'' = -2");
    let relay = main_of("x = 1, x' = 0", "if x > 0 then x' = -1 else x' = 1");
    for (text, said) in [(ball, "error[zeno]: events accumulate towards t = 3 s"), (relay, "error[chattering]")] {
        assert_holds(&try_run(&text, Options::new()).unwrap_err().to_string(), &[said, "--solver euler"]);
        assert_near(last(&try_run(&text, Options::new().solver(Solver::Euler)).unwrap(), "x"), 0.0, 0.2);
    }
}

#[test]
fn a_false_hypothesis_is_a_warning_with_its_time() {
    let trace =
        run(&main_of("x = 0, x' = 0", r#"x' = 2, claim x >= 0, hypothesis "low" x < 3, hypothesis x > -1"#), 2.0);
    let [warning] = trace.warnings() else { panic!("{:?}", trace.warnings()) };
    assert_holds(&warning.to_string(), &["at t = 1.5 s the hypothesis \"low\" is false"]);
}

#[test]
fn a_lagrangian_gives_the_motion() {
    // Two unit masses, tied to the walls and to each other by unit springs, have the frequencies 1 and sqrt(3).
    let text = main_of(
        "a = 1, a' = 0, a'' = 0, b = 0, b' = 0, b'' = 0, q = 0, V = 0, L = 0, power = 0",
        "q = (a, b), V = (a^2 + b^2 + (a - b)^2) / 2, L = (a'^2 + b'^2) / 2 - V, power = (V)',
         foreach i in 0:length(q) - 1 do L'[(q(i))']' - L'[q(i)] = 0",
    );
    for solver in [Solver::Auto, Solver::Rk4] {
        let trace = try_run(&text, Options::new().stop(2.0).solver(solver)).unwrap();
        assert_near(last(&trace, "a"), (2f64.cos() + 12f64.sqrt().cos()) / 2.0, 1e-7);
    }
    let [a, b, u, v, power] = ["a", "b", "a'", "b'", "power"].map(|name| last(&run(&text, 2.0), name));
    assert_near(power, a * u + b * v + (a - b) * (u - v), 1e-12);
}

#[test]
fn the_ping_pong_example_plays_a_game() {
    let model = Source::file(root().join("examples/acumen/ping_pong.acm")).load().unwrap();
    let trace = model.simulate(&Options::new().var("referee.*").var("*.strokes").interval(10.0)).unwrap();
    let [left, right] = ["referee.left", "referee.right"].map(|name| last(&trace, name));
    assert!(left.max(right) >= 11.0 && (left - right).abs() >= 2.0 && left.min(right) > 0.0, "{left} to {right}");
    assert!(last(&trace, "left.strokes") + last(&trace, "right.strokes") > 2.0 * (left + right));
    assert_near(trace.times()[trace.times().len() - 1], jumps(&trace, "referee.winner")[0] + 1.0, 1e-9);
}

#[test]
fn the_fountain_example_has_as_many_drops_as_their_flight_allows() {
    let trace =
        Source::file(root().join("examples/acumen/fountain.acm")).load().unwrap().simulate(&Options::new()).unwrap();
    // A flight takes 12 / 9.81 = 1.223 s.
    assert_eq!([4.01, 4.05].map(|time| value_at(&trace, "air.drops", time)), [13.0, 12.0]);
}
