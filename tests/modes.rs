//! Components whose states differ in equations: ideal switches, friction, impacts, and the jumps that they need.

use backplane::{Options, Source};

use crate::cases::check_cases;
use crate::support::*;

#[test]
fn converters_of_ideal_switches() {
    check_cases("modes/converters.bp");
}

#[test]
fn machines_that_stick_and_collide() {
    check_cases("modes/machines.bp");
}

#[test]
fn only_the_combinations_that_are_entered_are_analysed() {
    let chain = Source::file(root().join("tests/models/modes/machines.bp")).model("ClutchChainCase");
    let trace = chain.load().unwrap().simulate(&Options::new()).unwrap();
    assert!(trace.events().len() >= 60 && trace.statistics().schedules <= trace.events().len());
}

/// Runs a model whose `ACTION` is left out, and then with the action that the error suggests.
fn mend(text: &str, jumper: &str, action: &str) -> backplane::Trace {
    let printed = Folder::with_model(text.replace("ACTION", "")).run("simulate model.bp", 3);
    assert_holds(&printed.err, &["error[state-jump]", "t = 0.5 s", jumper, action]);
    load(&text.replace("ACTION", action)).simulate(&Options::new()).unwrap()
}

fn coupling(locked: &str) -> String {
    format!(
        "use rotational.*
        component Dog {{
            port a, b: Shaft
            var slip: rad/s
            slip = a.phi' - b.phi'
            a.tau + b.tau = 0
            initial state Apart {{ a.tau = 0; goto Joined if time >= 0.5 s ACTION }}
            state Joined {{ {locked} }}
        }}
        assembly Rig {{
            part fast = Inertia(J = 1, w = 8)
            part dog = Dog()
            part slow = Inertia(J = 3)
            fast.b -- dog.a; dog.b -- slow.a; open fast.a, slow.b
        }}"
    )
}

#[test]
fn the_action_for_a_clutch_conserves_momentum() {
    let trace = mend(&coupling("slip = 0"), ".w`", "{ slip := 0 }");
    assert_near(value_at(&trace, "slow.w", 1.0), 2.0, 1e-9);
}

#[test]
fn the_action_for_equal_speeds_sets_one_of_them() {
    let trace = mend(&coupling("a.phi' = b.phi'"), ".w`", "{ a.phi' := b.phi' }");
    assert_eq!(value_at(&trace, "fast.w", 1.0), 0.0);
}

fn circuit(before: &str, after: &str, parts: &str) -> String {
    format!(
        "use electrical.*
        component Contact extends TwoPin {{
            initial state Before {{ {before}; goto After if time >= 0.5 s ACTION }}
            state After {{ {after} }}
        }}
        assembly Rig {{
            part ground = Ground()
            part contact = Contact()
            {parts}
            left.p -- contact.p; contact.n -- right.p; left.n -- right.n -- ground.p
        }}"
    )
}

#[test]
fn the_action_for_a_switch_between_capacitors_conserves_charge() {
    let parts = "part left = Capacitor(C = 1, v = 8); part right = Capacitor(C = 3)";
    assert_near(value_at(&mend(&circuit("i = 0", "v = 0", parts), ".v`", "{ v := 0 }"), "right.v", 1.0), 2.0, 1e-9);
}

#[test]
fn the_action_for_a_switch_in_series_with_a_coil_ends_its_current() {
    let parts = "part left = ConstantVoltage(); part right = Inductor(L = 1)";
    assert_eq!(value_at(&mend(&circuit("v = 0", "i = 0", parts), "`right.i`", "{ i := 0 }"), "right.i", 1.0), 0.0);
}

#[test]
fn an_action_explains_no_jump_in_another_circuit() {
    let parts = "part left = Capacitor(C = 1, v = 8); part right = Capacitor(C = 3)
        part short = IdealSwitch(); part other = Capacitor(v = 1); part timer = Timer()
        timer.late -> short.closed; short.p -- other.p; short.n -- other.n -- ground.p";
    let timer = "\ncomponent Timer { output late: bool; late = time >= 0.5 s }";
    let text = circuit("i = 0", "v = 0", parts).replace("ACTION", "{ v := 0 }") + timer;
    let printed = Folder::with_model(text).run("simulate model.bp --model Rig", 3);
    assert_holds(&printed.err, &["at t = 0.5 s `other.v` would have to jump"]);
}

#[test]
fn the_action_for_a_held_position_sets_the_speed() {
    let text = "component Ball {
        var h: m = 1
        var v: m/s = -2
        var a: m/s^2
        h' = v; v' = a
        initial state Falling { a = 0; goto Lying if h <= 0 ACTION }
        state Lying { h = 0 }
    }";
    assert_eq!(value_at(&mend(text, "`v`", "{ v := 0 }"), "h", 1.0), 0.0);
}
