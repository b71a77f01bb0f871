//! Clocked equations.

use super::*;

#[test]
fn a_sampled_controller_reads_its_plant_from_before_the_tick() {
    let text = "model M Real x(start = 1, fixed = true), u;
        equation der(x) = hold(u); 0 = u + 2 * sample(x, Clock(1, 4)); end M;";
    expect(text, &[("x", 0.25, 0.5), ("x", 1.0, 0.0625), ("u", 0.6, -0.5)]);
}

#[test]
fn clocks_are_inferred_through_conversions() {
    let text = "model M Integer n(start = 0), slow, late(start = -1); Real step, fast;
        equation when Clock(0.1) then n = previous(n) + 1; end when;
        slow = subSample(n, 3); late = shiftSample(slow, 1, 2); step = interval(late);
        fast = superSample(n, 2) + sample(time); end M;";
    let expected = [
        ("n", 0.5, 6.0),
        ("slow", 0.5, 4.0),
        ("late", 0.1, -1.0),
        ("late", 0.45, 4.0),
        ("step", 1.0, 0.3),
        ("fast", 0.25, 3.25),
    ];
    expect(text, &expected);
}

#[test]
fn an_event_clock_may_read_what_it_holds() {
    let text = "model M Real last(start = 0), gap; equation
        last = sample(time, Clock(time - hold(last) > 0.3)); gap = interval(last); end M;";
    expect(text, &[("last", 0.5, 0.3), ("last", 1.0, 0.9), ("gap", 1.0, 0.3)]);
}

#[test]
fn a_solver_method_steps_a_clocked_state() {
    let text = |method| {
        format!("model M Real x(start = 0); equation der(x) = sample(time, Clock(Clock(0.25), \"{method}\")); end M;")
    };
    for (method, area) in [("ExplicitEuler", 0.375), ("ImplicitEuler", 0.625), ("ImplicitTrapezoid", 0.5)] {
        expect(&text(method), &[("x", 1.0, area)]);
    }
    refuse(&text("ExplicitRungeKutta4"), &["unsupported", "ExplicitRungeKutta4"]);
}

#[test]
fn a_partition_has_exactly_one_clock() {
    refuse("model M Real y = sample(time, Clock(0.1)) + sample(time, Clock(0.2)); end M;", &["two different clocks"]);
    refuse("model M Real y = sample(time); end M;", &["invalid-clock", "no clock can be inferred"]);
}
