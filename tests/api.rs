//! The Rust interface.

use std::{io, thread};

use backplane::{ErrorKind, Options, Sink, Solver, Source, Trace};

use crate::support::*;

#[test]
fn threads_share_a_model_and_every_solver_agrees_with_the_closed_form() {
    let model = &load(DECAY);
    thread::scope(|scope| {
        for solver in [Solver::Tsit45, Solver::Esdirk34, Solver::TrBdf2, Solver::Bdf] {
            scope.spawn(move || {
                let trace = model.simulate(&Options::new().solver(solver).rtol(1e-8)).unwrap();
                assert_near(value_at(&trace, "x", 1.0), (-1f64).exp(), 1e-5);
                assert_eq!(trace.statistics().solvers, [solver]);
                assert_eq!(trace.statistics().rows, 501);
            });
        }
    });
}

#[test]
fn diagnostics_are_data() {
    let error = Source::text("typo.bp", DECAY.replace("tau * x'", "tao * x'")).load().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Rejected);
    let [diagnostic] = error.diagnostics() else { panic!("{error}") };
    let label = &diagnostic.labels()[0];
    assert_eq!(
        (diagnostic.code(), label.file(), label.start(), label.end()),
        ("unknown-name", "typo.bp", (4, 5), (4, 8))
    );
    assert_holds(diagnostic.hint().unwrap(), &["tau"]);
}

#[test]
fn a_fault_in_a_built_in_part_is_shown_in_the_users_file() {
    let text = "use electrical.*\nassembly Loose {\n    part r = Resistor()\n}";
    let error = Source::text("mine.bp", text).load().unwrap_err();
    for diagnostic in error.diagnostics() {
        assert_eq!((diagnostic.labels()[0].file(), diagnostic.labels()[0].start().0), ("mine.bp", 3), "{error}");
    }
}

#[test]
fn a_sink_can_cancel_a_run() {
    struct Impatient(usize);
    impl Sink for Impatient {
        fn row(&mut self, _: f64, _: &[f64]) -> io::Result<()> {
            self.0 += 1;
            if self.0 < 3 { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
        }
    }
    let mut sink = Impatient(0);
    let error = load(DECAY).stream(&Options::new(), &mut sink).unwrap_err();
    assert_eq!((error.kind(), sink.0), (ErrorKind::Output(io::ErrorKind::Interrupted), 3));
}

#[test]
fn a_trace_of_ones_own_outlives_a_failure() {
    let model = load("component Burst { var x: real = 2; x' = x^2 }");
    let mut trace = Trace::new();
    assert_eq!(model.stream(&Options::new(), &mut trace).unwrap_err().kind(), ErrorKind::Failed);
    assert_near(value_at(&trace, "x", 0.25), 4.0, 1e-3);
}

#[test]
fn a_deep_expression_needs_no_stack_of_the_callers() {
    let text = format!("component Deep {{ var x: real = 1; x' = x{} }}", " / 1.0001".repeat(900));
    let work = move || load(&text).simulate(&Options::new()).unwrap();
    let trace = thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
    assert_near(value_at(&trace, "x", 1.0), 1.0001f64.powi(-900).exp(), 1e-4);
}
