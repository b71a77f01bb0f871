//! The subway example.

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
