//! Crossings, discrete steps and clocks.

use std::f64::consts::PI;

use super::*;

fn count(condition: &str, stop: f64) -> f64 {
    let text =
        format!("component C {{ var n: int = 0; var t: real; t = time / 1 s; when {condition} {{ n := n + 1 }} }}");
    last(&load(&text).simulate(&Options::new().stop(stop).interval(stop)).unwrap(), "n")
}

#[test]
fn brief_crossings_on_time_alone_are_all_found() {
    assert_eq!(count("cos(2 * pi * 37 * t) < -0.999999", 10.0), 370.0);
    assert_eq!(count("sin(2 * pi * 1000 * t) > 0.99", 2.0), 2000.0);
    assert_eq!(count("sin(t * t) > 0.9999", 30.0), ((900.0 - PI / 2.0) / (2.0 * PI)).ceil());
    assert_eq!(count("abs(t - 3.3) < 1e-6", 100.0), 1.0);
    assert_eq!(count("(t - 7) * (t - 7.00001) < 0", 100.0), 1.0);
    assert_eq!(count("t > 5 and t < 5.000001", 100.0), 1.0);
    assert_eq!(count("mod(t, 0.25) < 1e-5", 9.9), 39.0);
    assert_eq!(count("t + 0.01 * sin(500 * t) > 8", 10.0), 2.0);
}

#[test]
fn a_lone_pulse_on_a_flat_line_is_found() {
    assert_eq!(count("exp(-((t - 61.7) / 1e-3)^2) > 0.5", 100.0), 1.0);
    assert_eq!(count("max(0, 1 - 1e4 * abs(t - 2.7)) > 0.5", 100.0), 1.0);
}

#[test]
fn brief_crossings_on_states_are_all_found() {
    let text = "component C { var x: real = 1; var n: int = 0; x'' = -x; when x < -0.99999 { n := n + 1 } }";
    assert_eq!(last(&run(text, 200.0), "n"), 32.0);
    let text = "component C { var t: real = 0; var n: int = 0; t' = 1; when sin(300 * t) > 0.9999 { n := n + 1 } }";
    assert_eq!(last(&run(text, 2.0 * PI), "n"), 300.0);
}

#[test]
fn simultaneous_crossings_share_one_instant() {
    let text = "component C {
        var a, b: real = 0
        var seen: real = 0
        a' = 0.1; b' = 0.3
        when a >= 0.07 { a := 0; seen := b }
        when b >= 0.21 { b := 0 }
    }";
    let trace = run(text, 7.2);
    assert_times(&event_times(&trace), &(2..22).map(|n| 0.7 * (n / 2) as f64).collect::<Vec<_>>(), 1e-12);
    assert_near(last(&trace, "seen"), 0.21, 1e-12);
}

#[test]
fn discrete_steps_cascade_within_an_instant() {
    let text = "component C {
        var a, b, c: int = 0
        when time >= 1 s { a := 1 }
        when a == 1 { b := 2; c := b + pre(b) }
        when b == 2 { a := 5 }
    }";
    let trace = run(text, 2.0);
    assert_eq!(["a", "b", "c"].map(|name| value_at(&trace, name, 1.0)), [5.0, 2.0, 2.0]);
    assert_eq!(trace.times().iter().filter(|&&time| time == 1.0).count(), 2);
}

#[test]
fn a_when_that_holds_at_the_start_waits_until_it_becomes_true_again() {
    assert_eq!(count("cos(t) > 0", 7.0), 1.0);
    assert_eq!(count("t >= 0", 7.0), 0.0);
    assert_eq!(count("t >= 7", 7.0), 1.0);
    assert_eq!(count("t == 3", 7.0), 1.0);
}

#[test]
fn a_strict_guard_on_its_boundary_looks_ahead() {
    for (motion, moves) in
        [("x' = -1", true), ("x' = 0", false), ("x' = 1", false), ("x'' = -1", true), ("x'' = 1", false)]
    {
        let text = format!(
            "component C {{ var x: real = 130; {motion}; initial state A {{ goto B if x < 130 }}; state B {{}} }}"
        );
        assert_times(&event_times(&run(&text, 1.0)), &[0.0][..usize::from(moves)], 0.0);
    }
}

#[test]
fn a_guard_that_is_zero_but_for_rounding_never_fires() {
    let text = "component C {
        var x: real = 0.3
        var y: real
        var n: int = 0
        x'' = -x + 0.1
        y = (x / 3 + 0.7) * 3 - 2.1
        when y > x or y < x { n := n + 1 }
    }";
    assert_eq!(last(&run(text, 20.0), "n"), 0.0);
}

#[test]
fn a_value_that_only_reaches_its_bound_fires_a_weak_guard() {
    assert_eq!(count("min(t, 2) >= 2", 5.0), 1.0);
    assert_eq!(count("min(t, 2) > 2", 5.0), 0.0);
}

#[test]
fn jumps_of_floor_and_sign_are_integrated_exactly() {
    let text = "component C {
        var a, b, c, d: real = 0
        a' = floor(time / 1 s)
        b' = sign(sin(pi * time / 1 s))
        c' = mod(time / 1 s, 0.5)
        d' = ceil(2 - a)
    }";
    let trace = load(text).simulate(&Options::new().stop(4.5).rtol(1e-3)).unwrap();
    assert_near(last(&trace, "a"), 8.0, 1e-11);
    assert_near(last(&trace, "b"), 0.5, 1e-11);
    assert_near(last(&trace, "c"), 9.0 / 8.0, 1e-11);
    assert_near(last(&trace, "d"), 4.0 + 0.5 - (1.0 + 2.0 + 3.0) / 3.0 - (4.0 + 5.0) / 4.0, 1e-11);
}

#[test]
fn a_branch_may_leave_its_domain_while_its_crossing_is_sought() {
    let text = "component C { var h: real = 1; var q: real = 0; h' = -1; q' = if h > 0 then sqrt(h) else 0 }";
    assert_near(last(&run(text, 2.0), "q"), 2.0 / 3.0, 1e-7);
    let text = "component C { var h: real = 1; h' = if h > 0 then -sqrt(h) else 0 }";
    let trace = load(text).simulate(&Options::new().stop(4.0)).unwrap();
    assert_near(value_at(&trace, "h", 1.0), 0.25, 1e-5);
    assert_near(last(&trace, "h"), 0.0, 1e-7);
}

#[test]
fn a_crossing_at_the_edge_of_a_domain_is_reached() {
    let text = "component C { var h: real = 1; h' = -sqrt(h); when h <= 0 { h := 1 } }";
    assert_times(&event_times(&run(text, 5.0)), &[2.0, 4.0], 1e-4);
}

#[test]
fn constant_rates_give_exact_times() {
    let text = "component C { var x: real = 0; var up: bool = true; x' = if up then 0.1 else -0.1; when abs(x) > 0.03 { up := x < 0 } }";
    assert_eq!(event_times(&run(text, 3.0)), [0.3, 0.9, 1.5, 2.1, 2.7]);
}

#[test]
fn the_step_of_an_update_of_a_plain_real_has_no_unit() {
    for update in ["pre(x) * (1 - 0.5 * dt)", "pre(x) * exp(-dt / 2)"] {
        assert_near(
            last(&run(&format!("entity E {{ var x: real = 1; x = {update} }}"), 2.0), "x"),
            (-1f64).exp(),
            1e-7,
        );
    }
}

#[test]
fn relations_inside_a_loop_settle_on_the_consistent_branch() {
    let text = "component C {
        var s, v, i: real
        var charge: real = 0
        v = if s < 0 then s else 0
        i = if s < 0 then 0 else s
        sin(time / 1 s) = v + 2 * i
        charge' = i
    }";
    assert_near(last(&run(text, 4.0 * PI), "charge"), 2.0, 1e-7);
}

#[test]
fn an_amplifier_with_positive_feedback_jumps_from_limit_to_limit() {
    for output in ["if gain > 1 then 1 else if gain < -1 then -1 else gain", "clamp(gain, -1, 1)"] {
        let text = format!(
            "component C {{ var v: real = 0; var out: real ~ 1; var gain: real ~ 5e5; gain = 1e6 * (out / 2 - v); out = {output}; v' = out - v }}"
        );
        // It charges to 1/2 in ln 2, and swings back to -1/2 in ln 3.
        let trace = load(&text).simulate(&Options::new().stop(2.0)).unwrap_or_else(|error| panic!("{error}"));
        assert_near(last(&trace, "v"), 1.0 - 1.5 * (6f64.ln() - 2.0).exp(), 1e-4);
    }
}

#[test]
fn an_action_may_set_a_state_under_any_of_its_names() {
    let first = (2.0f64 / 10.0).sqrt();
    for (equations, action) in [("h'' = -10", "h' := -h' / 2"), ("var v: real; v = h'; h'' = -10", "v := -v / 2")] {
        let text = format!("component C {{ var h: real = 1; {equations}; when h < 0 {{ {action} }} }}");
        assert_times(&event_times(&run(&text, 1.15)), &[first, 2.0 * first, 2.5 * first], 1e-9);
    }
}

#[test]
fn a_sampled_loop_matches_its_exact_discretisation() {
    let text = "
        signalflow P { every 1 ms; input y: real; output u: real = 0; u = 5 * (1 - y) }
        component Lag { input u: real; output y: real = 0; var fast: real = 0; y' = u - y; fast' = 1e6 * (u - fast) }
        assembly Loop { part p = P(); part lag = Lag(); p.u -> lag.u; lag.y -> p.y }";
    let decay = (-1e-3f64).exp();
    let expected = (0..500).fold(0.0, |y, _| decay * y + (1.0 - decay) * 5.0 * (1.0 - y));
    let trace = load(text).simulate(&Options::new().stop(0.5).interval(0.1)).unwrap();
    assert_near(last(&trace, "lag.y"), expected, 1e-5);
    assert_eq!(trace.statistics().time_events, 501);
}

#[test]
fn pre_of_a_moving_input_follows_it() {
    let text = "component Lag { input u: real; output y: real; y = pre(u) }
        component Ramp { output y: real = 0; y' = 1 }
        assembly A { part ramp = Ramp(); part lag = Lag(); ramp.y -> lag.u }";
    assert_near(value_at(&run(text, 1.0), "lag.y", 0.5), 0.5, 1e-12);
}

#[test]
fn an_update_follows_a_moving_bound() {
    let text = "entity Peak { var u, peak: real = 0; u = sin(time / 1 s); peak = max(u, pre(peak) - 0.1 * dt) }";
    // The peak lets go where the sine falls faster than 0.1.
    let release = (-0.1f64).acos();
    assert_near(last(&run(text, 4.0), "peak"), release.sin() - 0.1 * (4.0 - release), 1e-7);
}

#[test]
fn a_sample_through_continuous_equations_is_from_before_the_tick() {
    let text = "
        signalflow Count { every 1 s; output n: real = 0; n = pre(n) + 1 }
        signalflow Read { every 1 s; input u: real; output y: real = 0; y = u }
        component Wire { input u: real; output y: real; y = u }
        assembly A {
            part count = Count(); part wire = Wire(); part near = Read(); part far = Read()
            count.n -> near.u; count.n -> wire.u; wire.y -> far.u
        }";
    let trace = run(text, 3.0);
    assert_eq!([last(&trace, "near.y"), last(&trace, "far.y")], [4.0, 3.0]);
}

#[test]
fn a_relation_is_located_only_while_the_one_before_it_holds() {
    // The sine is positive in the first half of each second, and is looked at from 2.75 s to the end.
    let text = "component M {
        var x: real = 0
        x' = 1 / 1 s
        when x >= 2.75 and sin(2 * pi * x) > 0 { x := x }
    }";
    let trace = run(text, 4.25);
    assert_times(&event_times(&trace), &[3.0, 4.0], 1e-9);
    assert_eq!(trace.statistics().state_events, 4);
    assert_times(&event_times(&run(&text.replace("2.75", "2.25"), 3.25)), &[2.25, 3.0], 1e-9);
}

#[test]
fn each_of_many_balls_bounces_at_its_own_times() {
    let model = Source::file(root().join("bench/models/balls.bp")).set("n", "150").load().unwrap();
    let trace = model.simulate(&tight(2.0).var("ball[0].h")).unwrap();
    let landings = (0..150).flat_map(|ball| {
        let fall = (2.0 * (1.0 + 3.0 * f64::from(ball) / 150.0) / 9.81).sqrt();
        [1.0, 1.0 + 2.0 * 0.95, 1.0 + 2.0 * 0.95 * 1.95].map(|falls| falls * fall)
    });
    let mut expected: Vec<f64> = landings.filter(|&time| time < 2.0).collect();
    expected.sort_by(f64::total_cmp);
    assert_times(&event_times(&trace), &expected, 1e-10);
}
