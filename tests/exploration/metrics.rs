//! Metrics against closed forms, and what becomes of each design.

use std::f64::consts::PI;

use backplane::{Options, Sampling, Source, Status};

use super::{explore, space};
use crate::support::*;

#[test]
fn a_second_order_step_has_the_textbook_figures_however_sparse_its_rows() {
    let text = "
        component Step {
            param zeta: 1 = 0.2; param goal: m = 3; param w: 1/s = 10
            var x: m = 1
            x'' + 2 * zeta * w * x' + w^2 * x = w^2 * goal
            vary zeta in [0.2, 0.8] step 0.3; vary goal in {3, -1}
            metric over: % = overshoot(x, goal)
            metric swing: mm = max(x) - min(x)
            metric lost: m*s = integral(goal - x)
            metric last: m = final(x)
            experiment { stop = 12 s; interval = 12 s }
        }";
    let space = space(text);
    let (table, compilations) = explore(&space, &Options::new().rtol(1e-9).atol(1e-11));
    assert_eq!((table.rows().len(), compilations), (6, 1));
    for row in table.rows() {
        let [zeta, goal] = [0, 1].map(|choice| space.settings(row.index())[choice].1.parse::<f64>().unwrap());
        let over = (-PI * zeta / (1.0 - zeta * zeta).sqrt()).exp();
        let expected = [100.0 * over, 2000.0 * (1.0 + over), (goal - 1.0) * 2.0 * zeta / 10.0, goal];
        row.metrics()
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_near(found, expected, 1e-6 * expected.abs()));
    }
}

#[test]
fn settling_is_the_last_entry_into_the_band() {
    let text = "
        component Lag {
            param tau: s = 1
            var x: m = 1
            tau * x' = -x
            when time >= 5 s { x := 0.5 m }
            vary tau in {0.1, 1, 10}
            minimise late: s = settling_time(x, 0, 2 cm)
            metric wide: s = settling_time(x, 0, 2 m)
            metric jump: m = max(if time > 4 s then x else 0)
            experiment { stop = 10 s }
        }";
    let (table, _) = explore(&space(text), &Options::new().rtol(1e-9).atol(1e-11));
    let rows: Vec<&[f64]> = table.rows().map(|row| row.metrics()).collect();
    for (row, tau) in rows.iter().zip([0.1, 1.0]) {
        assert_near(row[0], 5.0 + tau * 25_f64.ln(), 1e-6);
        assert_eq!(row[1..], [0.0, 0.5]);
    }
    assert_eq!((rows[2][0], table.front().len(), table.front()[0].index()), (f64::INFINITY, 1, 0));
}

#[test]
fn a_design_that_fails_is_a_row_with_its_reason() {
    let text = r#"
        component Tank {
            param rate: m/s = 1
            var level: m = 0
            level' = rate
            assert level < 3.5 m, "it overflows"
            require low: AG level < 1.5 m
            require filling: EF level > 0.5 m
            vary rate in {0, 0.75, 1, 2, 4}
            maximise level_at_end: m = final(level)
        }"#;
    let (table, _) = explore(&space(text), &Options::new());
    let statuses: Vec<Status> = table.rows().map(|row| row.status()).collect();
    assert_eq!(statuses, [Status::Undecided, Status::Ok, Status::Ok, Status::Violated, Status::Failed]);
    assert_holds(table.get(3).unwrap().reason(), &["`low`", "0.75 s"]);
    assert_holds(table.get(4).unwrap().reason(), &["assertion", "it overflows"]);
    assert_eq!(table.front().iter().map(|row| row.index()).collect::<Vec<_>>(), [2]);
}

#[test]
fn a_metric_may_watch_an_entitys_own_output() {
    let text = "
        entity Shuttle {
            param rate: real = 1
            output shown: real = 0
            var x: real = 0
            shown = x
            initial state Out { x' = rate; goto Back if x >= 1 }
            state Back { x' = -rate; goto Out if x <= 0 }
            vary rate in {0.5, 4}
            metric furthest: real = max(shown)
            metric area: real = integral(shown)
            metric pace: real = final(if state == Out then shown / time else 0)
        }";
    let (table, _) = explore(&space(text), &Options::new());
    for (row, expected) in table.rows().zip([[0.5, 0.25, 0.5], [1.0, 0.5, 0.0]]) {
        (0..3).for_each(|at| assert_near(row.metrics()[at], expected[at], 1e-9));
    }
}

#[test]
fn a_latin_sample_that_breaks_a_constraint_is_not_run() {
    let text = "component C { param a: m = 0; vary a in [0, 1]; constraint a <= 0.3 m; metric b: m = a }";
    let tally = |sampling| explore(&Source::text("m.bp", text).space(sampling).unwrap(), &Options::new()).0.tally();
    assert_eq!(tally(Sampling::latin_hypercube(10, 1)), [(Status::Ok, 3), (Status::Excluded, 7)].into());
    assert_eq!(tally(Sampling::random(10, 1)), [(Status::Ok, 10)].into());
}

#[test]
fn the_vehicles_range_is_its_energy_over_what_a_plain_run_draws() {
    let source =
        Source::file(root().join("examples/electric_vehicle.bp")).set("chassis.ratio", "7").set("fuse", "Fuse");
    let space = source.set("motor", "standard").space(Sampling::default()).unwrap();
    let (table, compilations) = explore(&space, &Options::new());
    // 120 Ah is too heavy, and each step of capacity buys range.
    assert_eq!((table.rows().len(), table.front().len(), compilations), (4, 4, 1));
    let trace = space.source(1).load().unwrap().simulate(&Options::new().interval(0.002)).unwrap();
    let [v, i, s] = ["battery.v", "battery.i", "chassis.body.s"].map(|name| trace.values(name).unwrap());
    let slice = |k: usize| -(v[k] * i[k] + v[k - 1] * i[k - 1]) / 2.0 * (trace.times()[k] - trace.times()[k - 1]);
    let expected = 60.0 * 3600.0 * 360.0 * s[s.len() - 1] / (1..v.len()).map(slice).sum::<f64>() / 1000.0;
    assert_near(table.get(1).unwrap().metrics()[1], expected, 1e-3 * expected);
}
