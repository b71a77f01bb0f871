//! Binding values, defaults and initial equations.

use super::*;

fn start(body: &str, name: &str) -> f64 {
    run(&format!("component C {{ {body} }}"), 1.0).values(name).unwrap()[0]
}

#[test]
fn an_initial_equation_displaces_a_default() {
    assert_near(start("var x: real ~ 1; x' = 9 - x^2; init { x' = 0 }", "x"), 3.0, 1e-12);
    assert_near(start("var x: real ~ -1; x' = 9 - x^2; init { x' = 0 }", "x"), -3.0, 1e-12);
    assert_near(start("var x: real; x' = 8 - x^3; init { x' = 0 }", "x"), 2.0, 1e-12);
    assert_near(start("var x: real = 2; x'' = -x; init { x' = x + 1 }; var v: real; v = x'", "v"), 3.0, 1e-12);
}

#[test]
fn a_binding_value_on_an_algebraic_variable_fixes_the_state() {
    assert_near(start("var x: real ~ 7; var y: real = 8; y = x^3; x' = -x", "x"), 2.0, 1e-12);
}

#[test]
fn the_default_that_was_written_wins_over_one_that_was_not() {
    for (a, b) in [("~ 4", ""), ("", "~ 8")] {
        assert_eq!(
            start(&format!("var a: real {a}; var b: real {b}; var i: real; a' = i; b' = -i; b = 2 * a"), "a"),
            4.0
        );
    }
}

#[test]
fn start_values_may_repeat_but_not_contradict_each_other() {
    let tied = |b: f64| {
        format!("component C {{ var a: real = 1; var b: real = {b}; var i: real; a' = i; b' = -i; b = 2 * a }}")
    };
    assert_eq!(last(&run(&tied(2.0), 1.0), "b"), 2.0);
    assert_fails(&tied(3.0), 1.0, "overdetermined", &["`a`", "`b`", "~"]);
    assert_fails("component C { var x: real = 1; x' = -x; init { x' = 0 } }", 1.0, "overdetermined", &["`x`"]);
}

#[test]
fn a_steady_start_may_leave_a_conserved_sum_free() {
    let body = "var a: real ~ 1; var b: real ~ 3; a' = b - a; b' = a - b; init { a' = 0; b' = 0 }";
    assert_near(start(body, "a"), start(body, "b"), 1e-12);
}

#[test]
fn a_start_with_no_solution_is_an_error() {
    assert_fails("component C { var x: real; x' = 1 + x^2; init { x' = 0 } }", 1.0, "initialisation", &["`x`"]);
}
