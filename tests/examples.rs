//! Each example, against what its physics says.

use backplane::{Options, Source, Trace};

use crate::support::*;

fn simulate(name: &str, options: Options) -> Trace {
    Source::file(root().join("examples").join(name)).load().unwrap().simulate(&options).unwrap()
}

#[test]
fn every_example_runs_without_a_warning() {
    for path in files_under("examples", "bp") {
        let model = Source::file(&path).load().unwrap();
        let trace = model.simulate(&Options::new()).unwrap();
        assert!(model.warnings().is_empty() && trace.warnings().is_empty() && trace.times().len() > 1, "{path:?}");
    }
}

#[test]
fn the_motor_drive_holds_its_speed_then_trips_and_recovers() {
    let trace = simulate("motor_drive.bp", Options::new().interval(1.0));
    assert_near(value_at(&trace, "speed", 10.0), 2400.0, 5.0);
    let [trip, recovery, ..] = trace.events() else { panic!("{:?}", trace.events()) };
    assert_eq!((trip.source(), trip.transition()), ("guard", Some(("Running", "Cooling"))));
    assert_near(value_at(&trace, "temperature", trip.time()), 90.0, 1e-4);
    assert_near(value_at(&trace, "temperature", recovery.time()), 60.0, 1e-4);
    // With next to no current, the body cools towards 25 degC with a time constant of 30 s.
    assert_near(recovery.time() - trip.time(), 30.0 * (65f64 / 35.0).ln(), 0.5);
}

#[test]
fn the_resonator_rings_at_its_damped_frequency() {
    let trace = simulate("resonator.bp", Options::new().rtol(1e-9).atol(1e-12));
    let (decay, frequency, time) = (1e3, (1e8f64 - 1e6).sqrt(), 1e-3);
    let swing = (frequency * time).cos() + decay / frequency * (frequency * time).sin();
    assert_near(value_at(&trace, "c.v", time), 9.0 * (1.0 - (-decay * time).exp() * swing), 1e-5);
}

#[test]
fn the_bead_keeps_its_energy() {
    for &energy in simulate("bead.bp", Options::new().rtol(1e-9).atol(1e-11)).values("energy").unwrap() {
        assert_near(energy, 9.81 * 0.4 * 0.4 / 0.5, 1e-4);
    }
}

#[test]
fn the_stair_light_goes_out_45_seconds_after_the_last_release() {
    let trace = simulate("stair_light.bp", Options::new());
    assert_eq!(trace.events().len(), 5);
    for (event, time) in trace.events().iter().zip([10.0, 11.0, 40.0, 42.0, 87.0]) {
        assert_near(event.time(), time, 1e-9);
    }
}

#[test]
fn the_suspension_settles_under_its_last_load() {
    let trace = simulate("suspension.bp", Options::new().input_file(root().join("examples/suspension_load.csv")));
    assert_near(value_at(&trace, "body.s", 10.0), 400.0 / 20e3, 1e-6);
}
