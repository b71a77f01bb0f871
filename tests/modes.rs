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

/// Masses under steady forces, joined to each other and to the earth by random parts. `fault` is how far a stop is
/// overrun or pulls, or friction exceeds its limit.
fn random_machine(random: &mut fastrand::Rng) -> String {
    let count = random.usize(1..5);
    let (mut text, mut energy, mut faults) = (String::new(), String::new(), String::new());
    for k in 0..count {
        let (m, v, force) = (random.u8(1..5), random.i8(-2..3), random.i8(-8..9));
        text += &format!("part m{k} = Mass(m = {m}, v = {v}); part f{k} = Force(u = {force})\n");
        text += &format!("m{k}.a -- f{k}.a; open m{k}.b\n");
        energy += &format!(" + m{k}.m * m{k}.v^2 / 2 - f{k}.u * m{k}.s");
    }
    let end = |at: usize| if at == count { "earth.a".to_string() } else { format!("m{at}.a") };
    for k in 0..random.usize(2..7) {
        let (a, size) = (if k == 0 { count } else { random.usize(..=count) }, random.u8(1..4));
        let b = (a + random.usize(1..=count)) % (count + 1);
        let part = match random.u8(..3) {
            0 => {
                energy += &format!(" + x{k}.c * (x{k}.a.s - x{k}.b.s)^2 / 2");
                format!("Spring(c = {size}0)")
            }
            1 => {
                faults += &format!(", abs(x{k}.f) / x{k}.limit - x{k}.peak");
                format!("Friction(f_max = {size}, peak = 1.{})", random.u8(..3))
            }
            _ => {
                faults += &format!(", -x{k}.gap / 1 m, -x{k}.f / 1 N");
                format!("HardStop(clearance = 0.{size}, e = 0.{})", 3 * random.u8(..3))
            }
        };
        text += &format!("part x{k} = {part}; x{k}.a -- {}; x{k}.b -- {}\n", end(a), end(b));
    }
    format!(
        "use translational.*\ncomponent Machine {{\npart earth = Fixed()\n{text}var energy, fault: real
        energy = 0{energy}\nfault = max(0, 0{faults})\n}}"
    )
}

#[test]
fn random_machines_keep_to_their_stops_and_never_gain_energy() {
    let mut random = fastrand::Rng::with_seed(3);
    for text in (0..40).map(|_| random_machine(&mut random)) {
        let trace = load(&text).simulate(&Options::new().stop(3.0)).unwrap_or_else(|error| panic!("{text}\n{error}"));
        let [energy, fault] = ["energy", "fault"].map(|name| trace.values(name).unwrap());
        assert!(energy.windows(2).all(|pair| pair[1] < pair[0] + 1e-3), "{text}");
        assert!(fault.iter().all(|&fault| fault < 1e-4), "{text}");
    }
}
