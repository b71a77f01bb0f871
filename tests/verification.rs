//! Verdicts that can be worked out by hand, their evidence, and the monitor of one run.

use backplane::{Basis, Choose, Options, Outcome, Outcome::*, Source, Verdict, Verification};

use crate::support::*;

/// x rises from 0 to 10 in 10 s and falls back in 5 s, through a state of no duration, for ever.
const SAW: &str = "entity Saw {
    var x: real = 0
    var high: bool = false
    var laps: int = 0
    high = x > 6
    initial state Up { x' = 1; goto Turn if x >= 10 }
    state Turn { goto Down }
    state Down { x' = -2; goto Up if x <= 0 { laps := laps + 1 } }
}";

/// Arrives after 2 s or after 6 s; the slow way may also end in a ditch, at 3 s.
const ROUTES: &str = "entity Routes {
    var t: real = 0
    initial state Start { goto Slow; goto Fast }
    state Fast { t' = 3; goto There if t >= 6 }
    state Slow { t' = 1; goto Late if t >= 3; goto Ditch if t >= 3 }
    state Late { t' = 1; goto There if t >= 6 }
    state There
    state Ditch
}";

/// x = sin(time)
const WAVE: &str = "component Wave {
    var x: real = 0
    var v: real = 1
    x' = v
    v' = -x
    experiment { stop = 10 s; interval = 5 s; rtol = 1e-9; atol = 1e-11 }
}";

#[track_caller]
fn verify(text: &str, formula: &str) -> Verification {
    Source::text("model.bp", text).formula(formula).load().unwrap().verify(&Options::new().max_states(20_000)).unwrap()
}

#[track_caller]
fn verdict(text: &str, formula: &str) -> Verdict {
    verify(text, formula).verdicts.remove(0)
}

#[track_caller]
fn expect(text: &str, cases: &[(&str, Outcome)]) {
    let wrong = cases.iter().filter(|(formula, outcome)| verdict(text, formula).outcome != *outcome);
    assert_eq!(wrong.collect::<Vec<_>>(), Vec::<&(&str, Outcome)>::new());
}

#[test]
fn atoms_are_exact_at_all_instants() {
    expect(
        SAW,
        &[
            ("EF 3 * x == 1", Holds),
            ("EF x > 10", Fails),
            ("AG x < 10", Fails),
            ("EF state == Turn", Holds),
            ("AG (state == Turn implies x == 10)", Holds),
            ("AG high == (x > 6)", Holds),
            ("EF[0, 6] high", Fails),
            ("EF[0, 6.001] high", Holds),
            ("EF[0.1 + 0.2, 0.1 + 0.2] x == 0.3", Holds),
            ("AG[1 h, 1 h] x == 0", Holds),
            ("AG (time > 12 s implies x < 6)", Fails),
            ("AG (state == Down implies x' == -2)", Holds),
        ],
    );
}

#[test]
fn nested_bounds_hold_between_events() {
    expect(
        SAW,
        &[
            ("AG AF[0, 15] state == Turn", Holds),
            ("AG AF[0, 14.999] state == Turn", Fails),
            ("AG (state == Up and x == 3 implies AF[7, 7] state == Turn)", Holds),
            ("AG (state == Up implies (x >= 6 implies AF[0, 4] state == Down))", Holds),
            ("EF (state == Up and x < 6 and AF[0, 4] state == Down)", Fails),
            ("EF AG[0, 6] x >= 6", Holds),
            ("EF AG[0, 6] x > 6", Fails),
            ("EF (x == 9.5 and AF[2, 2] x == 7)", Holds),
            ("A[x <= 6 U high]", Holds),
            ("E[state == Up U[11, 12] state == Down]", Fails),
            ("E[x < 10 U[2, 10] x == 10]", Holds),
            ("always_possible x == 0 within 15", Holds),
            ("always_possible x == 0 within 14 s", Fails),
            ("never x < 0 and possible x == 5 and not forever x < 10 and always x <= 10", Holds),
        ],
    );
}

#[test]
fn every_enabled_transition_is_a_branch_and_a_dead_end_lasts() {
    expect(
        ROUTES,
        &[
            ("EF[0, 2] state == There", Holds),
            ("EF[0, 1.9] state == There", Fails),
            ("AF state == There", Fails),
            ("AF[0, 6] (state == There or state == Ditch)", Holds),
            ("AF[0, 5.9] (state == There or state == Ditch)", Fails),
            ("EF[1e9, inf] state == Ditch", Holds),
            ("EF AG[5, 500] state == Ditch", Holds),
            ("AG (state == Slow implies EF[3, 6] state == There)", Holds),
            ("AG EF state == There", Fails),
            ("E[state != There U[6, 6] state == There]", Holds),
            ("E[state != There U[2.5, 5.5] state == There]", Fails),
        ],
    );
}

#[test]
fn evidence_is_the_earliest_and_replays() {
    let witness = verdict(ROUTES, "EF state == There").scenario.unwrap();
    assert_eq!((witness.time, witness.plan.to_string().as_str()), (2.0, "time,subject,choice\n0,state,Fast\n"));

    let lasso = verdict(ROUTES, "AF state == There").scenario.unwrap();
    assert_eq!(lasso.repeats, Some(3.0));
    let replay = load(ROUTES).simulate(&Options::new().stop(9.0).choose(Choose::plan(lasso.plan))).unwrap();
    for trace in [replay, lasso.trace.unwrap()] {
        assert_eq!(trace.events().last().unwrap().to_string(), "Slow -> Ditch");
    }

    let missed = verdict(SAW, "AG AF[0, 9] state == Up and AG (state == Up implies AF[0, 9] high == false and x < 8)");
    assert_eq!(missed.scenario.unwrap().time, 8.0);
}

#[test]
fn an_infinite_space_gives_only_the_verdicts_that_its_explored_part_settles() {
    expect(
        SAW,
        &[
            ("AG laps >= 0", Undecided),
            ("EF laps == 1000000", Undecided),
            ("EF laps == 100", Holds),
            ("AG laps < 100", Fails),
            ("AG[0, 150] laps <= 10", Holds),
            ("AG x <= 10", Holds),
        ],
    );
    let both = Source::text("model.bp", SAW).formula("AG laps >= 0").formula("AG x <= 10").load().unwrap();
    let found = both.verify(&Options::new().max_states(500)).unwrap();
    assert_eq!(found.verdicts.iter().map(|one| one.outcome).collect::<Vec<_>>(), [Undecided, Holds]);
    assert_holds(&found.to_string(), &["bound of 500 states"]);

    let zeno = "entity Z { var x: real = 0; var gap: real = 1; x' = 1; state S { goto S if x >= gap { x := 0; gap := gap / 2 } } }";
    assert_holds(&verdict(zeno, "AF gap == 0").reason.unwrap(), &["bits"]);
    assert_eq!(load(zeno).simulate(&Options::new().stop(3.0)).unwrap_err().diagnostics()[0].code(), "zeno");
}

#[test]
fn the_environment_chooses_at_its_times() {
    let text = "entity Fill {
        input rate: real = 0
        var x: real = 0
        x = clamp(pre(x) + rate * dt, 0, 9)
        experiment { at 0 { rate := any(1, 2) }; at 3 { rate := any(0, -1, 1) } }
    }";
    expect(
        text,
        &[
            ("EF[6, 6] x == 9", Holds),
            ("EF[0, 5.9] x == 9", Fails),
            ("AG[3, 3] rate < 2", Holds),
            ("AF AG x' == 0", Holds),
        ],
    );
    let plan = verdict(text, "EF (time > 1 s and x == 0)").scenario.unwrap().plan;
    assert_eq!(plan.to_string(), "time,subject,choice\n0,rate,1\n3,rate,-1\n");
}

#[test]
fn a_follower_of_a_moving_bound_has_a_finite_space() {
    let text = SAW.replace("high = x > 6", "var peak: real = 0; peak = max(x, pre(peak) - 0.5 * dt)");
    expect(&text, &[("AG peak >= x", Holds), ("AG[10, inf] peak >= 5", Holds), ("AG[10, inf] peak > 5", Fails)]);
}

#[test]
fn a_run_that_fails_is_reported_with_its_plan() {
    let text = format!("resource Way: real in [0, 5]\n{}", ROUTES.replace("t: real", "t: Way"));
    let found = verify(&text, "AG t <= 6");
    assert_eq!((found.outcome(), found.error.as_ref().unwrap().code()), (Undecided, "assertion"));
    assert_holds(found.error.unwrap().message(), &["`t` leaves the domain of `Way`, [0, 5]"]);
    assert_near(found.error_run.unwrap().end, 5.0 / 3.0, 1e-12);

    let spinning = verify(&ROUTES.replace("state Ditch", "state Ditch { goto Slow }"), "AG t <= 6");
    assert_eq!((spinning.outcome(), spinning.error.unwrap().code()), (Undecided, "no-fixpoint"));

    let fraction = "resource Count: int\nentity E { input u: real = 3; var n: Count = 0; n = u / 2 }";
    assert_holds(&load(fraction).simulate(&Options::new()).unwrap_err().to_string(), &["the whole numbers"]);
}

#[test]
fn one_run_is_watched_between_its_rows() {
    expect(
        WAVE,
        &[
            ("AG x < 1.001", Holds),
            ("AG x < 0.9999", Fails),
            ("AF[0, 1] x >= 0.9", Fails),
            ("AF[0, 100] x > 2", Undecided),
            ("AF x > 2", Fails),
            ("EF x == 0.5", Holds),
            ("EF x > 2", Undecided),
            ("AG EF x > 2", Undecided),
            ("AG AF[0, 3.2] x >= 0", Holds),
            ("AG AF[0, 3.1] x >= 0", Fails),
            ("AG AF[0, 6] x > 0.5", Holds),
            ("A[v > 0 U x > 0.99]", Holds),
        ],
    );
    let violated = verdict(WAVE, "AG x > -0.5");
    assert_eq!(violated.basis, Basis::OneRun { stop: 10.0 });
    assert_near(violated.scenario.unwrap().time, 7.0 * std::f64::consts::FRAC_PI_6, 1e-6);
    assert_near(violated.margin.unwrap().value, -0.5, 1e-6);
    assert_near(verdict(WAVE, "AG[0, 1] x <= 2").margin.unwrap().value, 2.0 - 1f64.sin(), 1e-6);
}

#[test]
fn a_run_that_fails_keeps_the_verdicts_that_it_had_settled() {
    let text = WAVE.replace("x' = v", "x' = v; assert x > -0.5");
    expect(&text, &[("AG x < 0.5", Fails), ("EF x > 0.5", Holds), ("AG x < 2", Undecided), ("AF x > 2", Undecided)]);
    assert_eq!(verify(&text, "AG x < 2").error.unwrap().code(), "assertion");
}

#[test]
fn the_monitor_agrees_with_the_proof_where_there_is_one_run() {
    for formula in [
        "AG x <= 10",
        "AG x < 10",
        "AG state != Turn",
        "AG AF[0, 15] state == Turn",
        "AG AF[0, 14.9] x == 10",
        "AF[0, 6] x > 6",
    ] {
        let model = Source::text("model.bp", SAW).formula(formula).load().unwrap();
        let run = model.verify(&Options::new().stop(40.0).solver(backplane::Solver::Tsit45)).unwrap();
        assert_eq!(run.outcome(), verdict(SAW, formula).outcome, "{formula}");
    }
}

#[test]
fn the_command_tells_the_verdict_by_its_status() {
    let folder = Folder::with_model(ROUTES.replace("state Ditch", "state Ditch\n require arrives: AF state == There"));
    assert_holds(
        &folder.run("verify model.bp --plan plan.csv", 4).out,
        &["fails  arrives: AF state == There", "Slow -> Ditch"],
    );
    folder.run("simulate model.bp --stop 5 --choose plan.csv --events events.csv", 0);
    assert_holds(&folder.read("events.csv"), &["3,,Slow,Ditch"]);
    let json = folder.run("verify model.bp --formula EF(t==6) --format json", 0).out;
    assert_holds(&json, &["backplane-verification", "\"outcome\": \"holds\"", "\"choice\": \"Fast\""]);
    assert_holds(&folder.run("verify model.bp --formula EF(s==6)", 1).err, &["unknown-name", "formula:1:4"]);
    folder.run("verify model.bp --formula EF[3,2](t==6)", 1);

    folder.write("wave.bp", WAVE);
    assert_holds(&folder.run("verify wave.bp --formula EF(x>2)", 5).out, &["one run, not a proof"]);
    assert_holds(&folder.run("verify wave.bp", 2).err, &["nothing to verify"]);
}

#[test]
fn each_part_of_an_array_has_its_own_values_and_its_own_verdict() {
    let text = "entity Timer {
        param limit: s
        initial state Waiting { goto Done if time >= limit }
        state Done
        require prompt: AF[0, 2] state == Done
    }
    assembly Three { part timer[3] = Timer(limit = [1, 3, 2]) }";
    let found = load(text).verify(&Options::new()).unwrap().verdicts;
    assert_eq!(found.iter().map(|one| one.outcome).collect::<Vec<_>>(), [Holds, Fails, Holds]);
    assert_eq!(found[1].name.as_deref(), Some("timer[1].prompt"));
    let short = Source::text("model.bp", text.replace("[1, 3, 2]", "[1, 3]")).load().unwrap_err();
    assert_holds(&short.to_string(), &["`timer` takes 3 values"]);
}

#[test]
fn the_properties_of_the_examples_hold() {
    for path in files_under("examples/crest", "bp") {
        let found = Source::file(&path).load().unwrap().verify(&Options::new()).unwrap();
        let is_proved = |one: &Verdict| one.outcome == Holds && matches!(one.basis, Basis::AllRuns { .. });
        assert!(!found.verdicts.is_empty() && found.verdicts.iter().all(is_proved), "{path:?}\n{found}");
    }
}
