//! Functions that are written out, those that the run executes, and operator records.

use super::*;

const ROOT: &str =
    "function root input Real x; input Real tolerance = 1e-14; output Real y = 1; output Integer rounds = 0;
    algorithm while abs(y * y - x) > tolerance loop y := (y + x / y) / 2; rounds := rounds + 1; end while; end root;";

#[test]
fn a_loop_of_unknown_length_runs_during_the_simulation_and_can_be_inverted() {
    let text = format!(
        "{ROOT} model M Real y, x(start = 1); Integer n; parameter Real p = root(9);
        equation (y, ) = root(1 + time); root(x) = p * time + 1; (, n) = root(1, tolerance = 0.1); end M;"
    );
    expect(&text, &[("y", 1.0, 2f64.sqrt()), ("x", 1.0, 16.0), ("n", 1.0, 0.0)]);
}

#[test]
fn a_written_out_function_is_differentiated_exactly() {
    let text = "function horner input Real c[:], x; output Real y = 0;
          algorithm for k in 1:size(c, 1) loop y := y * x + c[k]; end for; if x > 2 then return; end if; y := -y; end horner;
        model M Real y = horner({1, 0, 0, 5}, 3 * time), rate = der(y), each_[2] = horner({1, 1}, {time, 3}); end M;";
    expect(text, &[("rate", 0.5, -20.25), ("rate", 1.0, 81.0), ("each_[1]", 1.0, -2.0), ("each_[2]", 1.0, 4.0)]);
}

#[test]
fn an_annotation_supplies_a_derivative_that_the_body_cannot() {
    let text = "function place input Real motion[2], t; output Real s = motion[1];
          annotation (derivative(noDerivative = motion) = speed); end place;
        function speed input Real motion[2], t, der_t; output Real v = motion[2]; end speed;
        model M Real s = place({floor(4 * time), 7 + time}, time), v = der(s); end M;";
    expect(text, &[("s", 0.6, 2.0), ("v", 0.6, 7.6)]);
}

#[test]
fn functions_recurse_and_take_functions() {
    let text = "partial function Curve input Real x; output Real y; end Curve;
        function power extends Curve; input Integer n; algorithm y := if n == 0 then 1 else x * power(x, n - 1); end power;
        function rise input Curve f; input Real to; output Real d = f(to) - f(0); end rise;
        model M Real a = rise(function power(n = 3), time), b = power(2, integer(5.5 * time)); end M;";
    expect(text, &[("a", 0.5, 0.125), ("b", 1.0, 32.0)]);
}

#[test]
fn an_operator_record_brings_its_own_arithmetic() {
    let text = "operator record Dual Real value, slope;
          encapsulated operator 'constructor' function of import Dual; input Real value; input Real slope = 0;
            output Dual d(value = value, slope = slope); end of; end 'constructor';
          encapsulated operator function '*' import Dual; input Dual a, b;
            output Dual c = Dual(a.value * b.value, a.slope * b.value + a.value * b.slope); end '*';
        end Dual;
        model M Dual x = Dual(time, 1), y; equation y = 3 * x * x; end M;";
    expect(text, &[("y.value", 0.5, 0.75), ("y.slope", 0.5, 3.0)]);
}

#[test]
fn the_generators_and_the_strings_of_the_library_are_built_in() {
    let text = "function draw input Integer state[2]; output Real r; output Integer next[2];
          external \"C\" ModelicaRandom_xorshift64star(state, next, r); end draw;
        function length input String s; output Integer n; external \"C\" n = ModelicaStrings_length(s); end length;
        model M Integer state[2](start = {1, 0}, each fixed = true), n = length(\"a\\tb\" + String(1.5)); discrete Real r;
        equation when time > 0.5 then (r, state) = draw(pre(state)); end when; end M;";
    // From the state 1, the three shifts give 2^25 + 1.
    let word = ((1u64 << 25) + 1).wrapping_mul(2685821657736338717);
    let expected =
        [("state[1]", 1.0, f64::from(word as i32)), ("r", 1.0, word as f64 / 2f64.powi(64) + 0.5), ("n", 0.0, 6.0)];
    expect(text, &expected);
}

#[test]
fn linear_systems_are_solved_before_and_during_the_run() {
    let text = "function solve input Real A[:, :], b[:]; output Real x[size(b, 1)] = b; output Integer info;
          protected Real work[:, :] = A; Integer pivots[size(b, 1)];
          external \"FORTRAN 77\" dgesv(0, 1, work, 0, pivots, x, 0, info); end solve;
        function fit input Real A[:, :], b[:]; output Real x[size(b, 1)] = b; protected Integer n;
          external \"FORTRAN 77\" dgelsy(0, 0, 1, A, 0, x, 0, 0, 1e-12, n, 0, 0, 0); end fit;
        model M Real x[2] = solve([time, 2; 3, 1], {4, 5}), line[3] = fit([1, 0; 1, 1; 1, 2], {0, 2, 1}); end M;";
    expect(
        text,
        &[("x[1]", 0.0, 1.0), ("x[2]", 0.0, 2.0), ("x[1]", 1.0, 1.2), ("line[1]", 0.0, 0.5), ("line[2]", 0.0, 0.5)],
    );
}

#[test]
fn foreign_code_and_endless_recursion_are_refused() {
    let foreign =
        "function f input Real x; output Real y;\n external \"C\" y = mine(x); end f; model M Real y = f(time); end M;";
    refuse(foreign, &["unsupported", "the external function `mine`"]);
    refuse("function f input Real x; output Real y = f(x); end f; model M Real y = f(1); end M;", &["limit"]);
}
