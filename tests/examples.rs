//! Each example, against what its physics says.

use backplane::{Options, Source, Trace};

use crate::support::*;

fn simulate(name: &str, options: Options) -> Trace {
    Source::file(root().join("examples").join(name)).load().unwrap().simulate(&options).unwrap()
}

#[test]
fn every_example_runs_without_a_warning() {
    for path in examples() {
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

#[test]
fn the_buck_converter_holds_five_volts_in_both_modes_of_conduction() {
    let trace = simulate("buck_converter.bp", Options::new());
    assert_near(value_at(&trace, "voltage", 0.014), 5.0, 0.02);
    assert_near(value_at(&trace, "voltage", 0.025), 5.0, 0.02);
    // While the current ends in each cycle, the duty is M sqrt(K / (1 - M)), with M = 5/12 and K = 2 L f / R.
    assert_eq!(value_at(&trace, "buck.coil.i", 0.014), 0.0);
    assert_near(value_at(&trace, "duty", 0.014), 500.0 / 12.0 * (0.4f64 * 12.0 / 7.0).sqrt(), 0.5);
    // While it does not, the duty makes up for the drop of 1.2 A across the copper.
    assert_near(value_at(&trace, "duty", 0.025), 100.0 * (5.0 + 1.2 * 0.2) / 12.0, 0.2);
}

#[test]
fn the_hydraulic_actuator_reaches_each_height_and_then_its_stop() {
    let trace = simulate("hydraulic_actuator.bp", Options::new());
    for (time, height) in [(3.0, 0.3), (6.0, 0.1), (10.0, 0.5)] {
        assert_near(value_at(&trace, "height", time), height, 2e-4);
    }
    let lift = value_at(&trace, "unit.line.p", 10.0) * std::f64::consts::PI * 0.025 * 0.025;
    assert_near(value_at(&trace, "cylinder.extended.f", 10.0), lift - 500.0 * 9.81, 1.0);
}

#[test]
fn the_double_pendulum_keeps_its_energy() {
    let trace = simulate("double_pendulum.bp", Options::new().rtol(1e-10).atol(1e-12));
    assert!(trace.times().last() == Some(&10.0) && trace.values("elbow.w").unwrap().iter().any(|w| w.abs() > 5.0));
    for &energy in trace.values("energy").unwrap() {
        assert_near(energy, 3.0 * 9.80665, 1e-6);
    }
}

#[test]
fn the_piston_of_the_slider_crank_follows_the_geometry() {
    let trace = simulate("slider_crank.bp", Options::new());
    for (angle, &travel) in trace.values("bearing.phi").unwrap().iter().zip(trace.values("bore.s").unwrap()) {
        assert_near(travel, 0.05 * angle.cos() + (0.04 - (0.05 * angle.sin()).powi(2)).sqrt(), 1e-6);
    }
    // The torque balances the damper, d r^2 w / 2, at about 30 rad/s.
    assert_near(value_at(&trace, "bearing.phi", 3.0) - value_at(&trace, "bearing.phi", 2.0), 30.0, 1.0);
}

#[test]
fn the_electric_vehicle_follows_its_cycle_and_recovers_energy() {
    let trace = simulate("electric_vehicle.bp", Options::new());
    for (time, speed) in [(28.0, 50.0), (58.0, 80.0), (79.0, 30.0), (95.0, 0.0)] {
        assert_near(value_at(&trace, "speed", time), speed, 0.1);
    }
    // At a steady speed the battery supplies the drag, the tyres and the motor's copper.
    let speed = 80.0 / 3.6;
    let force = 0.36 * speed * speed + 0.01 * 1200.0 * 9.81;
    let current = force * 0.3 / 7.0 / 0.5;
    let power = -value_at(&trace, "battery.v", 58.0) * value_at(&trace, "battery.i", 58.0);
    assert_near(power, force * speed + 0.08 * current * current, 10.0);
    assert!(value_at(&trace, "battery.soc", 72.0) > value_at(&trace, "battery.soc", 61.0));
}
