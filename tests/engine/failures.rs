//! What cannot be simulated is named, with its time and its culprit.

use super::*;

#[test]
fn bounces_of_any_elasticity_end_in_zeno_at_their_limit() {
    for e in [0.01, 0.1, 0.5, 0.9, 0.99] {
        let text =
            format!("component C {{ var h: real = 5; h'' = -10; when h <= 0 and h' < 0 {{ h' := -{e} * h' }} }}");
        let limit = format!("{:.6}", (1.0 + e) / (1.0 - e) + 1e-7);
        let error = assert_fails(&text, 500.0, "zeno", &[]).diagnostics()[0].message().to_string();
        let named: f64 = error.split(' ').find_map(|word| word.parse().ok()).unwrap();
        assert_near(named, limit.parse().unwrap(), 1e-5);
    }
}

#[test]
fn two_tanks_that_share_a_hose_are_zeno() {
    let text = "entity Tanks {
        var a, b: real = 1
        initial state A { a' = 1; b' = -2; goto B if b <= 0 }
        state B { a' = -2; b' = 1; goto A if a <= 0 }
    }";
    assert_fails(text, 10.0, "zeno", &["t = 2 s"]);
}

#[test]
fn timers_that_halve_are_zeno() {
    let text = "component C { var next, gap: s = 1 s; when time >= next { gap := gap / 2; next := next + gap } }";
    assert_fails(text, 3.0, "zeno", &["t = 2 s"]);
}

#[test]
fn a_sliding_switch_chatters() {
    for body in [
        "x' = if x > 0 then -1 else 1",
        "x' = 0.5 - 1.5 * sign(x)",
        "initial state Down { x' = -1; goto Up if x < 0 }; state Up { x' = 1; goto Down if x > 0 }",
    ] {
        assert_fails(&format!("component C {{ var x: real = 1; {body} }}"), 5.0, "chattering", &["t = 1"]);
    }
}

#[test]
fn endless_discrete_steps_are_named() {
    let text = "entity E { initial state A { goto B if time >= 2 s }; state B { goto A if time >= 1 s } }\nassembly Top { part flip = E() }";
    assert_fails(text, 5.0, "no-fixpoint", &["t = 2 s", "flip"]);
    assert_fails("component C { var y: real; y = if y > 0.5 then 0 else 1 }", 1.0, "no-fixpoint", &["y > 0.5"]);
    assert_fails("component C { var b: bool; b = not pre(b) }", 1.0, "no-fixpoint", &["var b"]);
}

#[test]
fn two_actions_on_one_variable_conflict() {
    let text = "component C { var k: int = 0; when time > 1 s { k := 1 }; when 2 * time > 2 s { k := 2 } }";
    assert_fails(text, 2.0, "write-conflict", &["`k`", "t = 1 s"]);
}

#[test]
fn a_value_outside_a_domain_names_the_equation_and_the_time() {
    assert_fails(
        "component C { var x: real = 1; var y: real = 0; x' = -1; y' = sqrt(x) }",
        2.0,
        "not-finite",
        &["sqrt", "t = 1"],
    );
    assert_fails("component C { var y: real; y = log(1.001 - time / 1 s) }", 2.0, "not-finite", &["`y`", "`log`"]);
    assert_fails(
        "component C { var k: real = 1; var y: real; y = 1 / k; when time > 1 s { k := 0 } }",
        2.0,
        "not-finite",
        &["`k`, which is zero"],
    );
    assert_fails(
        "signalflow S { every 1 s; var k: real = 2; var y: real; k = pre(k) - 1; y = 1 / k }",
        3.0,
        "not-finite",
        &["`y`", "t = 1 s"],
    );
    assert_fails(
        "component C { param a: real = 0; param b: real = 1 / a; var y: real; y = b }",
        1.0,
        "not-finite",
        &["`b`"],
    );
}

#[test]
fn a_solution_that_escapes_or_ends_is_reported_where_it_does() {
    assert_fails("component C { var x: real = 1; x' = x^2 }", 2.0, "solver", &["`x`"]);
    assert_fails("component C { var y: real ~ 1; y^2 = 1 - time / 1 s }", 2.0, "singular", &["`y`"]);
}

#[test]
fn missing_and_spare_equations_are_named() {
    assert_fails("component C { var x, lonely: real; x' = 1 }", 1.0, "underdetermined", &["`lonely`"]);
    assert_fails(
        "component C { var a, b: real; a + b = 1; 2 * a + 2 * b = 2 }",
        1.0,
        "overdetermined",
        &["`a`", "`b`"],
    );
    assert_fails("component C { var x: real; x' = 1; x' = 2 }", 1.0, "overdetermined", &["x' = 1", "x' = 2"]);
    assert_fails(
        "component C { var x: real; initial state A { x' = 1; goto B if x > 1 }; state B {} }",
        1.0,
        "underdetermined",
        &["`B`"],
    );
    let text = "use thermal.*\nassembly A { part a = Conductance(G = 1); part b = Conductance(G = 2); a.a -- b.a; a.b -- b.b }";
    assert_fails(text, 1.0, "underdetermined", &["FixedTemperature"]);
}

#[test]
fn a_failed_assertion_is_located_in_time() {
    assert_fails(
        "component C { var x: real = 0; x' = 2; assert x < 3, \"too far\" }",
        5.0,
        "assertion",
        &["t = 1.5 s", "too far"],
    );
}

#[test]
fn a_clock_from_the_far_past_is_refused() {
    let model = load("signalflow S { every 5 ms offset -1e38 s; output y: real; y = 1 }");
    assert_holds(&model.check().unwrap_err().to_string(), &["invalid-clock", "every 0.005 s from -1e38 s"]);
}

#[test]
fn a_relation_that_is_all_rounding_noise_does_not_stall_the_search() {
    let text = "component C {
        var x: real = 0.3; var n: int = 0
        x'' = (-x - 9e15) / 1 s^2
        when (x / 3 + 0.7) * 3 - 0.5 < x { n := n + 1 }
    }";
    match load(text).simulate(&Options::new()) {
        Ok(trace) => assert_near(last(&trace, "x") / 9e15, 1f64.cos() - 1.0, 1e-4),
        Err(error) => assert_holds(&error.to_string(), &["chattering"]),
    }
}
