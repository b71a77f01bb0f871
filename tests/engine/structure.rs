//! Higher index, hidden constraints, loops, and a change of states.

use super::*;

const CIRCUIT: &str = "use electrical.*\nassembly C {\npart g = Ground()\n";

fn circuit(body: &str) -> String {
    format!("{CIRCUIT}{body}\n}}")
}

#[test]
fn a_cut_set_of_inductors_is_found_behind_parallel_resistors() {
    let trace = run(
        &circuit(
            "part s = ConstantVoltage(V = 6); part a = Inductor(L = 1); part b = Inductor(L = 2)
            part r = Resistor(R = 3); part q = Resistor(R = 6)
            s.p -- a.p; a.n -- r.p -- q.p; r.n -- q.n -- b.p; b.n -- s.n -- g.p",
        ),
        3.0,
    );
    assert_near(last(&trace, "b.i"), 3.0 * (1.0 - (-2.0f64).exp()), 1e-7);
    assert_eq!(trace.statistics().size.states, 1);
}

#[test]
fn a_loop_of_capacitors_is_found_away_from_ground() {
    let trace = run(
        &circuit(
            "part s = ConstantVoltage(V = 1); part r = Resistor(R = 1); part q = Resistor(R = 1)
            part a = Capacitor(C = 2); part b = Capacitor(C = 2); part c = Capacitor(C = 1)
            s.p -- r.p; r.n -- a.p -- c.p; a.n -- b.p; b.n -- c.n -- q.p; q.n -- s.n -- g.p",
        ),
        4.0,
    );
    assert_near(last(&trace, "c.v"), 1.0 - (-1.0f64).exp(), 1e-7);
    assert_near(last(&trace, "a.v"), last(&trace, "c.v") / 2.0, 1e-8);
}

#[test]
fn a_capacitor_across_a_source_has_no_state() {
    let body =
        "part s = SineVoltage(amplitude = 2, frequency = 1); part c = Capacitor(C = 3); s.p -- c.p; s.n -- c.n -- g.p";
    assert_near(last(&run(&circuit(body), 1.0), "c.i"), 12.0 * std::f64::consts::PI, 1e-9);
}

#[test]
fn a_parameter_of_zero_changes_the_structure() {
    let body = "part s = ConstantVoltage(V = 4); part r = Resistor(R = 0); part q = Resistor(R = 2)
        part c = Capacitor(C = 1); part l = Inductor(L = 0)
        s.p -- r.p; r.n -- c.p -- q.p; q.n -- l.p; l.n -- c.n -- s.n -- g.p";
    let trace = run(&circuit(body), 1.0);
    assert_eq!((last(&trace, "r.i"), trace.statistics().size.states), (2.0, 0));
}

#[test]
fn a_long_ladder_of_resistors_loses_no_accuracy() {
    let body = "part s = ConstantVoltage(V = 1); part r[300] = Resistor(R = 1); part q[300] = Resistor(R = 2); part end = Resistor(R = 2)
        s.p -- r[0].p; s.n -- g.p -- end.n; end.p -- r[299].n
        for k in 0..300 { r[k].n -- q[k].p; q[k].n -- g.p }
        for k in 1..300 { r[k - 1].n -- r[k].p }";
    let trace = run(&circuit(body), 1.0);
    // Each stage of an R-2R ladder halves the voltage.
    for stage in [0, 10, 25] {
        assert_near(last(&trace, &format!("q[{stage}].v")) * 2f64.powi(stage + 1), 1.0, 1e-7);
    }
}

#[test]
fn a_steep_nonlinear_loop_converges_from_zero() {
    let text = "component C { var v, i: real; i = 1e-14 * (exp(v / 0.025) - 1); 50 * cos(time / 1 s) = v + 100 * i }";
    let trace = run(text, 10.0);
    for ((time, v), i) in trace.times().iter().zip(trace.values("v").unwrap()).zip(trace.values("i").unwrap()) {
        assert_near(v + 100.0 * i, 50.0 * time.cos(), 1e-9);
        assert_near(*i, 1e-14 * (v / 0.025).exp_m1(), 1e-10);
    }
}

#[test]
fn a_loop_keeps_to_its_branch_until_that_ends() {
    let trace = run("component C { var x: real = 2 / 3; var y: real ~ 2; x = y^3 / 3 - y; x' = -y }", 1.2);
    // Along a branch, y^2 / 2 - ln |y| falls at the rate of 1: from y = 2 to the fold at 1, and then on from -2.
    let level = |y: f64| y * y / 2.0 - y.abs().ln();
    assert!(value_at(&trace, "y", 0.72) > 1.0 && last(&trace, "y") < -1.0);
    assert_near(level(last(&trace, "y")), 2.0 * level(2.0) - level(1.0) - 1.2, 1e-6);
}

fn pendulum(starts: &str) -> String {
    format!("component P {{ {starts}; var f: real; x' = u; y' = w; u' = -f * x; w' = -f * y - 1; x^2 + y^2 = 1 }}")
}

#[test]
fn a_pendulum_from_the_horizontal_has_the_period_of_the_elliptic_integral() {
    // 4 K(1/2)
    let period = 7.416_298_709_205_487;
    for starts in [
        "var x: real = 1; var u: real = 0; var y, w: real",
        "var x: real = 1; var y, u, w: real = 0",
        "var x: real ~ 1; var y, w: real = 0; var u: real",
        "var x: real ~ 1; var y, u, w: real",
    ] {
        let trace = run(&pendulum(starts), 2.5 * period);
        assert_near(last(&trace, "x"), -1.0, 1e-6);
        assert_near(last(&trace, "y"), 0.0, 1e-6);
        assert!(trace.statistics().schedules > 1);
    }
}

#[test]
fn a_whirling_pendulum_keeps_its_energy_at_the_usual_tolerance() {
    let text = pendulum("var x: real = 0; var y: real ~ -1; var u: real = 5; var w: real");
    let trace = load(&text).simulate(&Options::new().stop(20.0)).unwrap();
    assert_near((last(&trace, "u").powi(2) + last(&trace, "w").powi(2)) / 2.0 + last(&trace, "y"), 11.5, 1e-2);
}

#[test]
fn a_prescribed_path_is_differentiated_as_often_as_it_takes() {
    let text = "component C { var a, b, c, d: real; a = sin(time / 1 s); a' = b; b' = c; c' = d }";
    assert_near(last(&run(text, 1.0), "d"), -(1f64.cos()), 1e-14);
}

#[test]
fn a_train_of_gears_is_one_inertia() {
    let text = "use rotational.*
        assembly Train {
            part drive = Torque(u = 1); part j[20] = Inertia(J = 1); part g[19] = IdealGear(ratio = 2)
            drive.a -- j[0].a; open j[19].b
            for k in 0..19 { j[k].b -- g[k].a; g[k].b -- j[k + 1].a }
        }";
    let inertia: f64 = (0..20).map(|k| 0.25f64.powi(k)).sum();
    assert_near(last(&run(text, 2.0), "j[0].w"), 2.0 / inertia, 1e-9);
}
