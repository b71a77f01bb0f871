//! Derivatives, invariants, and waiting at the border.

use super::*;
use crate::support::*;

#[test]
fn derivatives_have_any_order_and_may_be_by_another_variable() {
    let text = "class Main implements Dynamic {
        real x = 0, y = 0, z = 1, speed = 0;
        void Init() { dot(x, 1) = 2; Start(); }
        void Continuous() { dot(x, 2) == -4 * x; dot(y, 1) == 3; dot(z, y, 1) == z; speed == dot(x, 1) + dot(y, 1); }
    }";
    assert_last(
        &run(text, 1.0),
        &[("x", 2f64.sin()), ("x'", 2.0 * 2f64.cos()), ("z", 3f64.exp()), ("speed", 2.0 * 2f64.cos() + 3.0)],
    );
}

const BALL: &str = "
    class Fall implements Dynamic { Real h, v; Fall(Real h, Real v) { this.h = h; this.v = v; }
        void Continuous() { dot(h, 1) == v; dot(v, 1) == -10; } Invariant { h >= 0; } }
    class Ball implements Plant {
        Real h = 5, v = 0; real c = 0.5; Fall idle = new Fall(h, v);
        void Init() { idle.Start(); }
        void Composition() { bounce(idle, , idle) { Condition { h == 0; } Discrete { v = -c * v; } } }
    }";

#[test]
fn a_ball_bounces_once_for_each_contact() {
    assert_entries(&run(BALL, 2.6), "", "idle", &[1.0, 2.0, 2.5]);
}

#[test]
fn a_ball_that_does_not_bounce_waits_on_the_floor() {
    let trace = run_with(source(BALL).set("c", "0"), Options::new().stop(3.0));
    assert_last(&trace, &[("h", 0.0), ("v", 0.0), ("tw", 2.0)]);
}

#[test]
fn a_flow_waits_at_its_border_and_tw_counts_until_a_switch() {
    let text = "class Main implements Plant {
        Real x = 0; Ramp up = new Ramp(x, 2, [0, 4]), down = new Ramp(x, -1, [0, 4]);
        void Init() { up.Start(); }
        void Composition() { turn(up, , down) { Condition { tw >= 1.5; } } }
    }";
    let trace = run(text, 10.0);
    assert_entries(&trace, "", "down", &[3.5]);
    assert_near(value_at(&trace, "x", 3.0), 4.0, 1e-9);
    assert_near(value_at(&trace, "tw", 3.0), 1.0, 1e-9);
    assert_last(&trace, &[("x", 0.0), ("tw", 2.5)]);
}

#[test]
fn a_waiting_flow_goes_on_when_the_border_moves_or_the_flow_turns() {
    let text = "class Main implements Controller {
        Real t = 0, x = 0; Ramp clock = new Ramp(t, 1, [0, 3]), up = null; Holder holder = new Holder(x);
        void Init() { clock.Start(); holder.up.Start(); }
        void Composition() { widen(clock, , clock) { Condition { t == 3; } Discrete { t = 0; holder.up.range = [0, x + 1]; } } }
    }";
    let holder = "class Holder { Ramp up; Holder(Real x) { up = new Ramp(x, 1, [0, 1]); } }";
    assert_last(&run(&format!("{holder}{text}"), 6.5), &[("x", 2.5), ("holder.up.tw", 0.0)]);

    let text = "class Tide implements Dynamic { Real x, t; Tide(Real x, Real t) { this.x = x; this.t = t; }
            void Continuous() { dot(x, 1) == cos(t); } Invariant { x <= 0.5; } }
        class Main { Real x = 0, t = 0; void Init() { new Tide(x, t).Start(); new Ramp(t, 1, [0, Inf]).Start(); } }";
    let trace = run(text, 3.0);
    assert_near(value_at(&trace, "Tide_1.tw", 1.5), 1.5 - 0.5f64.asin(), 1e-6);
    assert_last(&trace, &[("x", 3f64.sin() - 0.5)]);
}

#[test]
fn a_subclass_keeps_the_invariant_of_its_superclass() {
    let text =
        "class Capped extends Ramp { Capped(Real x, real rate) { super(x, rate, [-2, 9]); } Invariant { x <= 1; } }
        class Main { Real a = 0, b = 0; void Init() { new Capped(a, 1).Start(); new Capped(b, -1).Start(); } }";
    assert_last(&run(text, 5.0), &[("a", 1.0), ("b", -2.0)]);
}
