//! `when`, `if` equations, algorithms and assertions.

use super::*;

#[test]
fn a_ball_bounces_by_reinit() {
    let text =
        "model M Real h(start = 1.25, fixed = true), v(start = 0, fixed = true); Integer n(start = 0, fixed = true);
        equation der(h) = v; der(v) = -10;
        when h <= 0 then reinit(v, -0.8 * pre(v)); n = pre(n) + 1; end when; end M;";
    expect(text, &[("h", 0.9, 0.8), ("n", 0.45, 0.0), ("n", 1.0, 1.0)]);
}

#[test]
fn a_when_fires_at_the_start_only_if_it_asks_to() {
    let text = "model M Real a(start = 7, fixed = true), b, c(start = 0, fixed = true); equation
        when time >= 0 then a = 1; end when;
        when {initial(), time > 0.5} then b = time + 1; end when;
        when time >= 0.3 then c = 1; elsewhen sample(0.3, 0.4) then c = pre(c) + 10; end when; end M;";
    expect(text, &[("a", 1.0, 7.0), ("b", 0.2, 1.0), ("b", 1.0, 1.5), ("c", 0.5, 1.0), ("c", 1.0, 11.0)]);
}

#[test]
fn the_branches_of_an_if_may_determine_different_variables() {
    let text = "model M Real x, y; equation x + y = 3; if time < 0.5 then x = 1; else 2 * y = 8; end if; end M;";
    expect(text, &[("y", 0.2, 2.0), ("x", 0.8, -1.0)]);
}

#[test]
fn an_algorithm_runs_in_order_and_keeps_what_it_skips() {
    let text = "model M Integer k(start = 0, fixed = true), first; Real seen[4](each start = -1, each fixed = true);
        algorithm
          when sample(0.1, 0.25) then k := k + 1; seen[k] := time; end when;
          first := 0;
          for i in 1:4 loop if seen[i] < 0 then first := i; break; end if; end for;
        end M;";
    expect(text, &[("seen[2]", 1.0, 0.35), ("seen[4]", 0.8, -1.0), ("first", 0.5, 3.0), ("first", 1.0, 0.0)]);
}

#[test]
fn delays_and_homotopies_reach_the_engine() {
    let text = "model M Real late = delay(time^2, 0.25), x; equation 0 = homotopy(x^2 - 4, -1 - x); end M;";
    expect(text, &[("late", 0.1, 0.0), ("late", 0.75, 0.25), ("x", 1.0, -2.0)]);
}

#[test]
fn terminate_ends_the_run_and_assert_fails_it() {
    let trace = try_run("model M Real x = time; equation when x > 0.42 then terminate(\"done\"); end when; end M;");
    assert_near(*trace.unwrap().times().last().unwrap(), 0.42, 1e-9);
    refuse(
        "model M Real x = time; equation assert(x < 0.5, \"too far: \" + String(x)); end M;",
        &["0.5 s: too far: x"],
    );
    refuse(
        "model M equation when time > 0.25 then assert(false, \"in a when\"); end when; end M;",
        &["0.25 s: in a when"],
    );
    refuse("model M Real a[2] = {1, 2}, x = a[integer(4 * time) + 1]; end M;", &["0.5 s: a subscript is outside 1:2"]);
}

#[test]
fn an_event_has_a_row_even_if_no_column_jumps() {
    let text = "model M Real x(start = 0, fixed = true); equation der(x) = if time < 0.123 then 1 else -1; end M;";
    let trace = try_run(text).unwrap();
    assert_near(value_at(&trace, "x", 0.123), 0.123, 1e-9);
    assert_eq!(trace.times().len(), 22);
}
