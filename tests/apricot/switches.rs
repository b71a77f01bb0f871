//! Compositions: validity, assignments, communication, pauses and subsystems.

use backplane::{Outcome, Solver};

use super::*;

/// A plant whose clock `t` runs in the modes `a` and `b`.
fn plant(name: &str, members: &str, compositions: &str) -> String {
    format!(
        "class {name} implements Plant {{ Real t = 0; Ramp a = new Ramp(t, 1, [0, Inf]), b = new Ramp(t, 1, [0, Inf]);
         {members} void Composition() {{ {compositions} }} }}"
    )
}

/// Runs `p` and two of `q`, on both engines.
fn assert_pair(p: &str, q: &str, init: &str, check: impl Fn(&Trace)) {
    let main = format!(
        "class Main {{ P p = new P(); Q[] q = {{new Q(), new Q()}}; void Init() {{ p.a.Start(); q.a.Start(); q[1].t = 1; {init} }} }}"
    );
    let text = plant("P", "", p) + &plant("Q", "", q) + &main;
    for solver in [Solver::Auto, Solver::Tsit45] {
        check(&run_with(source(&text), Options::new().stop(9.0).solver(solver)));
    }
}

#[test]
fn a_switch_is_valid_only_if_its_destinations_invariant_holds_after_its_assignment() {
    let members = "Ramp c = new Ramp(t, 0, [10, 20]); void Init() { a.Start(); }";
    let compositions = "first(a, , b) { Condition { t >= 1; } } second({a, b}, , c) { Discrete { t = 4 * t; } }";
    let trace = run(&plant("Main", members, compositions), 5.0);
    assert_entries(&trace, "", "c", &[2.5]);
    assert_last(&trace, &[("t", 10.0)]);
}

#[test]
fn assignments_run_in_order_or_in_parallel_and_after_the_discrete_block() {
    for (kind, expected) in [("Sequential", [1.0, 1.0]), ("Parallel", [1.0, 5.0])] {
        let swap = format!(
            "class Swap implements {kind}Assignment {{ Real x, y; Swap(Real x, Real y) {{ this.x = x; this.y = y; }}
             void Discrete() {{ x = y; y = x; }} }}"
        );
        let members =
            "Real x = 0, y = 1; real u = 1, w = 2; Assignment swap = new Swap(x, y); void Init() { a.Start(); }";
        let main =
            plant("Main", members, "go(a, swap, b) { Condition { t >= 1; } Discrete { x = 5; u = w || w = u; } }");
        assert_last(&run(&(swap + &main), 2.0), &[("x", expected[0]), ("y", expected[1]), ("u", 2.0), ("w", 1.0)]);
    }
}

#[test]
fn synchronous_compositions_wait_for_each_other() {
    let (p, q) = ("go()(a, , b) { Condition { t >= 1; } }", "go()(a, , b) { Condition { t >= 4; } }");
    assert_pair(p, q, "", |trace| {
        ["p", "q[0]", "q[1]"].iter().for_each(|name| assert_entries(trace, name, "b", &[4.0]))
    });
    assert_pair(p, q, "p.go() || q[1].go();", |trace| {
        [("p", 3.0), ("q[1]", 3.0), ("q[0]", 4.0)]
            .iter()
            .for_each(|&(name, at)| assert_entries(trace, name, "b", &[at]));
    });
}

#[test]
fn a_sender_waits_for_nobody_and_a_receiver_for_a_sender() {
    let q = "go(?)(a, , b) { Condition { t >= 3; } }";
    assert_pair("go(!)(a, , b) { Condition { t >= 2; } }", q, "", |trace| {
        assert_entries(trace, "p", "b", &[2.0]);
        assert_entries(trace, "q[0]", "b", &[]);
        assert_entries(trace, "q[1]", "b", &[2.0]);
    });
    assert_pair("ring(!)(a, , b) { Condition { t >= 5; } }", q, "p.ring(!) ~ q[0].go(?);", |trace| {
        assert_entries(trace, "q[0]", "b", &[5.0]);
        assert_entries(trace, "q[1]", "b", &[]);
    });
}

#[test]
fn a_plant_and_its_own_controller_keep_their_labels_to_themselves() {
    let controller = plant("C", "", "go()(a, , b) { Condition { t >= 2; } }").replace("Plant", "Controller");
    let main = "class Main { P[] p = {new P(), new P()}; void Init() { p.a.Start(); p.c.a.Start(); p[1].c.t = 1; } }";
    let trace = run(&(controller + &plant("P", "C c = new C();", "go()(a, , b) {}") + main), 3.0);
    assert_entries(&trace, "p[0]", "b", &[2.0]);
    assert_entries(&trace, "p[1]", "b", &[1.0]);
}

#[test]
fn an_assignment_sends_and_tests_modes_and_a_pause_holds_it_up() {
    let q = plant("Q", "", "flip(?)(a, , b) {} flip(?)(b, , a) {}");
    let go =
        "go(a, , b) { Condition { t >= 1; } Discrete { q.flip(!); pause(2); if (q in q.b) q.flip(!); pause(0.5); } }";
    let trace = run(&(q + &plant("Main", "Q q = new Q(); void Init() { a.Start(); q.a.Start(); }", go)), 4.0);
    assert_entries(&trace, "q", "b", &[1.0]);
    assert_entries(&trace, "q", "a", &[3.0]);
    assert_entries(&trace, "", "b", &[3.5]);
    assert_last(&trace, &[("t", 1.5)]);
}

#[test]
fn a_subsystem_runs_only_while_it_is_the_mode_and_starts_afresh() {
    let inner = plant("P", "", "go()(a, , b) {}")
        + &plant("C", "", "go()(a, , b) { Condition { t >= 2; } }").replace("Plant", "Controller");
    let system = "class Job implements System { P p = new P(); C c = new C(); void Init() { c.t = 0; p.a.Start(); c.a.Start(); } }";
    let compositions = "enter(a, , job) { Condition { t >= 1; } } leave(job, , a) { Condition { job.p in job.p.b; } Discrete { t = 0; } }";
    let text = inner + system + &plant("Main", "Job job = new Job(); void Init() { a.Start(); }", compositions);
    let trace = run_with(source(&text).model("Main"), Options::new().stop(7.5));
    assert_entries(&trace, "", "job", &[1.0, 4.0, 7.0]);
    assert_entries(&trace, "job.p", "inactive", &[3.0, 6.0]);
    assert_last(&trace, &[("job.p.t", 4.5), ("job.c.t", 0.5)]);
}

#[test]
fn a_model_without_open_choices_is_verified_on_all_runs() {
    let text =
        "class P implements Plant { Real x = 0; Ramp up = new Ramp(x, 1, [0, 9]), down = new Ramp(x, -1, [0, 9]);
            void Composition() { turn(?)(up, , down) {} turn(?)(down, , up) {} } }
        class C implements Controller { Real t = 0; Ramp wait = new Ramp(t, 1, [0, 3]);
            void Composition() { turn(!)(wait, , wait) { Condition { t == 3; } Discrete { t = 0; } } } }
        class Main implements System { P p = new P(); C c = new C(); void Init() { p.up.Start(); c.wait.Start(); } }";
    let model = source(text)
        .formula("AG p.x <= 3")
        .formula("AG AF[0, 3] p.state == down")
        .formula("EF p.x > 3")
        .load()
        .unwrap();
    let verdicts = model.verify(&Options::new()).unwrap().verdicts;
    assert_eq!(Vec::from_iter(verdicts.iter().map(|it| it.outcome)), [Outcome::Holds, Outcome::Holds, Outcome::Fails]);
    assert!(verdicts.iter().all(|it| matches!(it.basis, backplane::Basis::AllRuns { .. })));
}
