//! What Apricot leaves open: when to switch, and which value of an interval to take.

use std::collections::BTreeSet;

use backplane::{Basis, Choose};

use super::*;

/// What `read` finds in the default run, and in eighths over many seeds.
fn outcomes(text: &str, read: impl Fn(&Trace) -> f64) -> (f64, Vec<f64>) {
    let (model, options) = (source(text).load().unwrap(), Options::new().stop(20.0).interval(20.0));
    let run = |choose| read(&model.simulate(&options.clone().choose(choose)).unwrap());
    assert_eq!(run(Choose::random(7)), run(Choose::random(7)));
    let eighths: BTreeSet<i64> = (0..80).map(|seed| (run(Choose::random(seed)) * 8.0).round() as i64).collect();
    (run(Choose::first()), eighths.into_iter().map(|eighths| eighths as f64 / 8.0).collect())
}

fn last_x(trace: &Trace) -> f64 {
    *trace.values("x").unwrap().last().unwrap()
}

const WINDOW: &str = "class Main implements Plant { Real x = 0; Ramp a = new Ramp(x, 1, [0, 6]); Rest b = new Rest();
    void Init() { a.Start(); } void Composition() { go(a, , b) { Condition { x >= 2; } } } }";

#[test]
fn a_switch_is_taken_at_once_or_put_off_as_far_as_the_border() {
    assert_eq!(outcomes(WINDOW, last_x), (2.0, vec![2.0, 3.0, 4.0, 5.0, 6.0]));
}

#[test]
fn a_value_is_the_least_of_its_interval_or_another_that_the_destination_allows() {
    let text = "class Main implements Plant { Real x = 0; Rest a = new Rest(); Ramp b = new Ramp(x, 0, [3, 6]);
        void Init() { a.Start(); } void Composition() { go(a, , b) { Discrete { x = [1, 9]; } } } }";
    assert_eq!(outcomes(text, last_x), (3.0, vec![3.0, 4.0, 5.0, 6.0]));
}

#[test]
fn start_values_rates_and_pauses_are_chosen_too() {
    let all = (1.0, (1..=9).map(f64::from).collect());
    assert_eq!(outcomes("class Main { Real x = [1, 9]; }", last_x), all);
    let drift = "class Main implements Dynamic { Real x = 0; Interval rate = [0.05, 0.45];
        void Init() { Start(); } void Continuous() { dot(x, 1) == rate; } }";
    let (first, others) = outcomes(drift, last_x);
    assert_eq!(((first * 1e9).round() / 1e9, others), all);
    let pause = "class Main implements Plant { Rest a = new Rest(), b = new Rest();
        void Init() { a.Start(); } void Composition() { go(a, , b) { Discrete { pause([1, 9]); } } } }";
    assert_eq!(outcomes(pause, |trace| entries(trace, "", "b")[0]), all);
}

#[test]
fn no_proof_takes_the_offered_choices_for_all() {
    let verification = source(WINDOW).formula("AG x <= 6").load().unwrap().verify(&Options::new().stop(9.0)).unwrap();
    assert!(matches!(verification.verdicts[0].basis, Basis::OneRun { .. }));
}
