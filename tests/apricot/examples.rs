//! The subway, and the incubator that joins three languages.

use backplane::Outcome;

use super::*;
use crate::support::*;

fn subway() -> Source {
    Source::file(root().join("examples/subway/subway/Subway.apr"))
}

#[test]
fn the_first_train_keeps_its_timetable() {
    let trace = run_with(subway(), Options::new().stop(400.0));
    // The doors take 3 s each way and stay open for 25 s. Then 2,000 m at 14 m/s, reached at 0.5 and shed at 0.8 m/s².
    let (call, ride) = (31.0, |metres: f64| metres / 14.0 + 14.0 / (2.0 * 0.5) + 14.0 / (2.0 * 0.8));
    let second = 10.0 + call + ride(2000.0);
    assert_entries(&trace, "trains[0]", "doors", &[10.0, second, second + call + ride(1200.0)]);
    assert_near(entries(&trace, "stations[1]", "screens")[0], second, 1e-6);
}

#[test]
fn no_two_trains_meet_in_an_hour_unless_the_distance_controller_is_taken_out() {
    for (guarded, outcome) in [("true", Outcome::Holds), ("false", Outcome::Fails)] {
        let model = subway().set("guarded", guarded).formula("AG observer.gap > 100").load().unwrap();
        assert_eq!(model.verify(&Options::new().stop(3600.0)).unwrap().outcome(), outcome);
    }
}

#[test]
fn the_incubator_joins_an_apricot_thermostat_acumen_eggs_and_native_heat_flows() {
    let source = Source::file(root().join("examples/incubator/incubator.bp"));
    let trace = run_with(source, Options::new().stop(2000.0));
    // The air heads for 60 degC while it is heated and for 20 degC while it is not, with a time constant of 1,000 s.
    let reaches = |celsius: f64| 1000.0 * (40.0 / (60.0 - celsius)).ln();
    assert_near(entries(&trace, "thermostat", "idle")[0], reaches(38.0), 1e-4);
    assert_near(entries(&trace, "thermostat", "heating")[1], reaches(38.0) + 1000.0 * (18f64 / 17.0).ln(), 1e-4);
    let hatched = trace.values("hatched").unwrap();
    let first_with = |count: f64| trace.times()[hatched.iter().position(|&found| found == count).unwrap()];
    assert_near(first_with(1.0), reaches(36.0) + 900.0, 1e-4);
    assert_near(first_with(2.0), 1900.0, 1e-4);
}
