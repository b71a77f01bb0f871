//! Expressions.

use super::*;

#[track_caller]
fn assert_value(expression: &str, expected: f64) {
    let trace = run(&main_of("m = ((2, 1), (4, 3)), v = (1, 2, 2), x = 0", &format!("x = {expression}")), 0.25);
    assert_near(last(&trace, "x"), expected, 1e-12);
}

#[test]
fn numbers() {
    assert_value("1 / 2 + 2 ^ 3 * 2 - 7 % 4", 13.5);
    assert_value("-3 ^ 2", 9.0);
    assert_value("-7 % 4", -3.0);
    assert_value("(5 & 3) + (1 << 4) + (6 xor 3) + (8 | 1) + (16 >> 2)", 35.0);
    assert_value("round(2.5) + rint(2.5) + ceil(0.1) + floor(-0.1) + signum(-3)", 4.0);
    assert_value("log10(1000) + cbrt(-8) + toDegrees(atan2(1, 1)) + cos(toRadians(180))", 45.0);
    assert_value("let a = 2, b = a + 1 in a * b", 6.0);
    assert_value("sum i * i for i = 1:2:7 if i <> 3", 75.0);
}

#[test]
fn vectors_and_matrices() {
    assert_value("norm(v) + length(v) + v dot v + dot(v, (1, 0, 0))", 16.0);
    assert_value("cross(v, (0, 0, 1))(1) + (2 * v .* v - v / 2)(2)", 6.0);
    assert_value("(sum k * v for k in 1:3)(1) + red(0)", 13.0);
    assert_value("det(m) + inv(m)(1, 0) + trans(m)(0)(1) + (m * m)(1, 1) + (m * (1, 1))(1)", 24.0);
    assert_value("det(((0, 1), (1, 0))) + eye(3)(0:1, 1:2)(1, 0) + length(zeros(4, 2))", 4.0);
}

#[test]
fn a_vector_is_integrated_element_by_element() {
    let trace = run("class Main (s) private p = [1, 0, 0]; p' = [0, 0, 0] end p' [=] cross([0, 0, 1], p) end", 1.0);
    assert_near(last(&trace, "p[0]"), 1f64.cos(), 1e-8);
    assert_near(last(&trace, "p[1]"), 1f64.sin(), 1e-8);
}

#[test]
fn the_inverse_of_a_turning_matrix_outlasts_its_pivots() {
    let always = "a' = 1, x = inv(((cos(a), -sin(a)), (sin(a), cos(a))))(0, 1)";
    let trace = run(&main_of("a = 0, a' = 0, x = 0", always), 7.0);
    trace.times().iter().zip(trace.values("x").unwrap()).for_each(|(time, &x)| assert_near(x, time.sin(), 1e-9));
}

#[test]
fn elements_and_patterns_are_assigned_and_figures_are_left_alone() {
    let always = r#"v(1) = 5, (a, b) = (3, 4), _3D = (Box center=(a, 0, 0) color=red, Text content=format("%f", b))"#;
    let trace = run(&main_of("v = (1, 2), a = 0, b = 0, _3D = ()", always), 0.25);
    let row: Vec<(&str, f64)> = trace.columns().iter().map(|of| (of.name(), last(&trace, of.name()))).collect();
    assert_eq!(row, [("v[0]", 1.0), ("v[1]", 5.0), ("a", 3.0), ("b", 4.0)]);
}
