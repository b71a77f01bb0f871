//! A structure that is run again gives, to the bit, what a new one gives.

use std::fmt::Write;

use backplane::{Options, Sampling, Source, Space};

use super::{explore, space};
use crate::support::*;

/// Runs all rows on one thread, and some of them on a thread each. Returns how often the one compiled.
#[track_caller]
fn compare_with_new(space: &Space, options: &Options) -> usize {
    let (table, compilations) = explore(space, options);
    for index in (1..space.rows().unwrap()).rev().take(8) {
        let compare = |row| {
            assert_eq!(table.line(&row), table.line(table.get(index).unwrap()));
            Ok(())
        };
        space.explorer(options, 1).unwrap().run([index], compare).unwrap();
    }
    compilations
}

/// A model of a file as a part, with its real parameters moved by up to a tenth, and metrics on its variables.
fn perturbed(file: &str, model: &str) -> Option<(Space, Options)> {
    let path = root().join(file);
    let loaded = Source::file(&path).model(model).load().ok()?;
    let trace = loaded.simulate(&Options::new()).ok()?;
    let is_plain = |column: &&backplane::Column| column.unit().is_some() && !column.name().contains('[');
    let mut text = format!("use {:?} as file\nassembly Study {{\npart it = file.{model}()\n", path.display());
    for (at, column) in trace.columns().iter().filter(is_plain).step_by(5).take(6).enumerate() {
        writeln!(text, "metric m{at}: real = final(it.{0}) + max(it.{0})", column.name()).unwrap();
    }
    for name in ["R", "C", "L", "J", "m", "c", "d", "k", "ratio", "tau_max", "f_max", "amplitude", "mass", "length"] {
        let Ok(values) = loaded.simulate(&Options::new().stop(0.0).var(format!("*.{name}"))) else { continue };
        for column in values.columns().iter().filter(is_plain).filter(|one| trace.values(one.name()).is_none()) {
            let (name, value) = (column.name(), values.values(column.name())?[0]);
            text += &if value > 0.0 {
                format!("vary it.{name} in [{}, {}]\n", 0.9 * value, 1.1 * value)
            } else {
                "".into()
            };
        }
    }
    let space = Source::text("study.bp", text + "}").space(Sampling::random(4, 1)).unwrap();
    Some((space, Options::new().stop(*trace.times().last()?)))
}

#[test]
fn models_with_modes_loops_and_constraints_run_again_as_new() {
    let (mut models, mut compilations) = (0, 0);
    let examples = ["double_pendulum", "slider_crank", "hydraulic_actuator", "buck_converter", "motor_drive"];
    let cases = ["converters", "machines"].map(|name| format!("tests/models/modes/{name}.bp"));
    for file in examples.map(|name| format!("examples/{name}.bp")).iter().chain(&cases) {
        let text = std::fs::read_to_string(root().join(file)).unwrap();
        let is_definition = |line: &&str| line.starts_with("component ") || line.starts_with("assembly ");
        let names: Vec<&str> = text.lines().filter(is_definition).filter_map(|line| line.split(' ').nth(1)).collect();
        let roots = names.iter().filter(|&name| name.ends_with("Case") || Some(name) == names.last());
        for (space, options) in roots.filter_map(|name| perturbed(file, name)) {
            models += 1;
            compilations += compare_with_new(&space, &options);
        }
    }
    assert!(models > 30 && compilations < models * 3 / 2, "{compilations} compilations of {models} models");
}

#[test]
fn values_that_change_the_structure_are_compiled_again() {
    let circuit = "
        use electrical.*
        assembly Lag {
            part supply = SineVoltage(amplitude = 1 V, frequency = 2 Hz)
            part r = Resistor(R = 1 Ohm)
            part c = Capacitor(C = 0.1 F)
            part ground = Ground()
            supply.p -- r.p; r.n -- c.p; c.n -- supply.n -- ground.p
            vary r.R in {1, 2, 0, 3, 4}
            metric peak: A = max(r.i)
        }";
    assert_eq!(compare_with_new(&space(circuit), &Options::new()), 3);
    assert_near(
        explore(&space(circuit), &Options::new()).0.get(2).unwrap().metrics()[0],
        0.4 * std::f64::consts::PI,
        1e-9,
    );

    let cancelling = "
        component Loop {
            param a: 1 = 3; param lag: s = 0.1; param n: int = 1
            var x, y: 1; var z[n]: 1 = 1
            x + a * y = z[n - 1]; x + y = delay(z[0], lag)
            for k in 0..n { z[k]' = -z[k] * (k + 1) / 1 s }
            vary n in {1, 2}; vary lag in {0.1, 0.3}; vary a in {3, 1.0000001, 2, 1}
            metric last: 1 = final(x)
        }";
    assert!(compare_with_new(&space(cancelling), &Options::new()) > 2);
}

#[test]
fn a_sweep_compiles_once_and_each_row_is_the_run_of_its_flags() {
    let space = Source::file(root().join("examples/servo_tuning.bp")).space(Sampling::latin_hypercube(40, 3)).unwrap();
    assert_eq!(compare_with_new(&space, &Options::new()), 1);

    let text = "component C { param v: km/h = 1; var x: m = 0; x' = v; vary v in [1, 9]; metric x1: m = final(x) }";
    let space = Source::text("model.bp", text).space(Sampling::random(20, 5)).unwrap();
    for row in explore(&space, &Options::new()).0.rows() {
        let trace = space.source(row.index()).load().unwrap().simulate(&Options::new()).unwrap();
        assert_eq!(row.metrics(), [value_at(&trace, "x", 1.0)]);
    }
}
