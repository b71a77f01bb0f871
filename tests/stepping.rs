//! Choices and sessions on both engines, and the exact engine against the numerical one.

use std::io::Write;
use std::process::Stdio;

use backplane::{Choose, ErrorKind, Options, Solver, Source, Trace};

use crate::support::*;

const ENGINES: [Solver; 2] = [Solver::Exact, Solver::Tsit45];

/// Every second it goes left or right, and back.
const WALK: &str = "entity Walk {
    input pace: 1/s = 1
    var t: real = 0
    t' = pace
    initial state Middle { goto Left if t >= 1 { t := 0 }; goto Right if t >= 1 { t := 0 } }
    state Left { goto Middle }
    state Right { goto Middle }
}";

fn turns(trace: &Trace) -> String {
    trace.events().iter().filter_map(|event| event.transition()?.1.chars().next()).filter(|&turn| turn != 'M').collect()
}

#[test]
fn each_way_to_choose_gives_one_run_on_both_engines() {
    let run = |solver, choose| load(WALK).simulate(&Options::new().stop(12.5).solver(solver).choose(choose));
    let plan = |lines: &str| Choose::plan(format!("time,subject,choice\n{lines}").parse().unwrap());
    let random = turns(&run(Solver::Exact, Choose::random(7)).unwrap());
    assert!(
        random.contains('L')
            && random.contains('R')
            && random != turns(&run(Solver::Exact, Choose::random(8)).unwrap())
    );
    for solver in ENGINES {
        assert_eq!(turns(&run(solver, Choose::first()).unwrap()), "LLLLLLLLLLLL");
        assert_eq!(turns(&run(solver, Choose::random(7)).unwrap()), random);
        assert_eq!(turns(&run(solver, plan(",state,Right\n4,state,Right")).unwrap()), "RLLRLLLLLLLL");
        assert_eq!(
            turns(&run(solver, Choose::ask(|choice| Some((choice.time > 10.5).into()))).unwrap()),
            "LLLLLLLLLLRR"
        );
        for wrong in [
            plan("1,state,Up"),
            plan("1.5,state,Left"),
            plan("12.2,state,Left"),
            plan("1,stat,Left"),
            Choose::ask(|_| None),
        ] {
            assert_eq!(run(solver, wrong).unwrap_err().kind(), ErrorKind::Usage);
        }
    }
}

#[test]
fn a_session_takes_the_same_steps_on_both_engines() {
    for solver in ENGINES {
        let mut session = load(WALK).session(&Options::new().solver(solver).choose(Choose::random(1))).unwrap();
        session.advance(2.5).unwrap();
        assert_eq!(session.events().len(), 4);
        session.set("pace", "6 1/min").unwrap();
        assert_eq!(session.next_transition(4.0).unwrap(), None);
        assert_near(session.next_transition(100.0).unwrap().unwrap(), 7.5, 1e-9);
        session.advance(1.0).unwrap();
        assert_near(session.value("t").unwrap(), 0.6, 1e-9);
        assert!(
            session.set("t", "1").is_err() && session.set("pace", "3 kg").is_err() && session.advance(-1.0).is_err()
        );
        session.advance_to(1000.0).unwrap();
        assert_near(session.value("t").unwrap(), 0.25, 1e-6);
    }
}

#[test]
fn the_prompt_reads_commands_and_choices() {
    let folder = Folder::with_model(WALK);
    let mut command = folder.command("step model.bp --choose ask");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"set pace 0.5\nnext\nadvance\n2\nadvance 500 ms\nshow t\nstates\njump\n")
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_holds(
        &String::from_utf8_lossy(&output.stdout),
        &["next transition at 2 s", "2 s  Middle -> Right", "0.25", "Middle"],
    );
    assert_holds(&String::from_utf8_lossy(&output.stderr), &["2) Right", "no command `jump`"]);
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn the_examples_run_alike_on_both_engines() {
    for path in files_under("examples/crest", "bp") {
        let model = Source::file(&path).load().unwrap();
        let [exact, numerical] =
            ENGINES.map(|solver| model.simulate(&Options::new().solver(solver).rtol(1e-10)).unwrap());
        assert_eq!(exact.events().len(), numerical.events().len(), "{path:?}");
        for (a, b) in exact.events().iter().zip(numerical.events()) {
            assert_eq!(a.to_string(), b.to_string(), "{path:?} at {}", a.time());
            assert_near(a.time(), b.time(), 1e-6);
        }
    }
}

#[test]
fn rounding_does_not_part_what_meets_in_exact_arithmetic() {
    let text = "entity Pair {
        var a, b: real = 0
        var laps: int = 0
        initial state Run { a' = 0.1; b' = 0.7 / 3; goto Rest if a + b >= 1 }
        state Rest { goto Wrong if a + b != 1 or a != 0.3; goto Run { a := 0; b := 0; laps := laps + 1 } }
        state Wrong
    }";
    let trace = load(text).simulate(&Options::new().stop(30_001.0).var("laps")).unwrap();
    assert_eq!(
        (trace.statistics().solvers.clone(), value_at(&trace, "laps", 30_001.0)),
        (vec![Solver::Exact], 10_000.0)
    );
}

#[test]
fn a_model_outside_the_class_is_integrated_or_refused_with_its_reason() {
    let model = load("entity Leak {\n var x: real = 1\n x' = -x\n}");
    assert_near(value_at(&model.simulate(&Options::new()).unwrap(), "x", 1.0), (-1f64).exp(), 1e-5);
    let refusal = model.simulate(&Options::new().solver(Solver::Exact)).unwrap_err();
    assert_holds(&refusal.to_string(), &["model.bp:3", "a rate that changes between events"]);
}

#[test]
fn both_engines_fail_alike() {
    for (body, code) in [
        ("x' = if x > 1 then -1 else 1", "chattering"),
        ("x' = 1; initial state A { goto B if x >= 1 }; state B { goto A }", "no-fixpoint"),
        ("var y: real; x' = 1; y = 1 / (if x < 1 then 1 else 0)", "not-finite"),
        ("x' = 1; assert x <= 1", "assertion"),
    ] {
        for solver in ENGINES {
            let model = load(&format!("entity E {{ var x: real = 0; {body} }}"));
            let error = model.simulate(&Options::new().stop(2.0).solver(solver)).unwrap_err();
            assert_eq!((error.kind(), error.diagnostics()[0].code()), (ErrorKind::Failed, code), "{solver}: {error}");
            assert_holds(error.diagnostics()[0].message(), &["t = 1"]);
        }
    }
}
