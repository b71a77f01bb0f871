//! Models written as Modelica and read back, against their own traces.

use backplane::{ColumnType, Model};

use super::*;

/// The rows at the times of a grid: the last one of each time.
fn on_grid(trace: &Trace, name: &str, grid: &[f64]) -> Vec<f64> {
    let values = trace.values(name).unwrap_or_else(|| panic!("no column `{name}`"));
    grid.iter().map(|&time| values[trace.times().partition_point(|&row| row <= time) - 1]).collect()
}

#[track_caller]
pub(super) fn round_trip(model: &Model) {
    let text = model.to_modelica().unwrap_or_else(|error| panic!("{error}"));
    let copy = Source::text("copy.mo", &text).load().unwrap();
    let end = *model.simulate(&Options::new()).unwrap().times().last().unwrap();
    // A grid that few events lie on.
    let (interval, options) = (end * 0.0731, Options::new().rtol(1e-9).atol(1e-11));
    let [ours, theirs] = [model, &copy].map(|model| {
        model.simulate(&options.clone().interval(interval)).unwrap_or_else(|error| panic!("{error}\n{text}"))
    });
    let names = |trace: &Trace| trace.columns().iter().map(|column| column.name().to_owned()).collect::<Vec<_>>();
    assert_eq!(names(&ours), names(&theirs));
    let grid: Vec<f64> = (0..14).map(|row| interval * (f64::from(row) + 1e-9)).collect();
    for column in ours.columns() {
        let [wanted, found] = [&ours, &theirs].map(|trace| on_grid(trace, column.name(), &grid));
        let shift = f64::from(column.value_type() == ColumnType::Enumeration);
        let size = wanted.iter().fold(1e-2, |size, value| value.abs().max(size));
        let agrees = wanted.iter().zip(&found).all(|(a, b)| (a + shift - b).abs() < 1e-4 * size);
        assert!(agrees, "{}: `{}` is {found:?}, and not {wanted:?}", model.name(), column.name());
    }
}

#[test]
fn each_example_reads_back_to_its_trace_unless_its_modes_differ_in_order() {
    let mut refused = Vec::new();
    // An FMU's code and Acumen's objects are not equations, and have no export.
    let is_native =
        |path: &std::path::PathBuf| !["fmu", "incubator"].iter().any(|folder| path.parent().unwrap().ends_with(folder));
    for path in files_under("examples", "bp").into_iter().filter(is_native) {
        let model = Source::file(&path).load().unwrap();
        match model.to_modelica() {
            Err(error) if error.to_string().contains("how many variables are integrated") => refused.push(path),
            _ => round_trip(&model),
        }
    }
    assert!(refused.iter().any(|path| path.ends_with("buck_converter.bp")) && refused.len() < 5, "{refused:?}");
}

#[test]
fn actions_see_the_step_before_and_set_derivatives() {
    round_trip(&load(
        "component Ball {
            var h: m = 1 m; var hits: int = 0; var fastest: m/s = 0; var a: real = 1; var b: real = 2
            init { h' = 0 }
            h'' = -9.81 m/s^2
            when h <= 0 and h' < 0 { fastest := -h'; h' := -0.8 * h'; hits := hits + 1 }
            when hits > 1 { a := pre(b); b := a + hits }
            experiment { stop = 2 s }
        }",
    ));
}

#[test]
fn a_variable_may_flow_in_one_state_and_be_set_or_kept_in_others() {
    round_trip(&load(
        "entity Cycle {
            var x: real = 1; var t: real = 0; var laps: int = 0
            t' = 1
            initial state Rise { x' = 2; goto Follow if t >= 1 }
            state Follow { x = 5 - t; goto Rest if t >= 2 }
            state Rest { goto Rise if t >= 3 { t := 0; laps := laps + 1 } }
            experiment { stop = 10 s }
        }",
    ));
}

#[test]
fn an_ideal_diode_is_written_where_it_keeps_the_states() {
    round_trip(&load(
        "use electrical.*
        assembly Peak {
            part mains = SineVoltage(amplitude = 5 V, frequency = 3 Hz); part diode = IdealDiode(); part ground = Ground()
            part r = Resistor(R = 10 Ohm); part c = Capacitor(C = 10 mF); part load = Resistor(R = 100 Ohm)
            mains.p -- diode.p; diode.n -- r.p; r.n -- c.p -- load.p; c.n -- load.n -- mains.n -- ground.p
        }",
    ));
}

#[test]
fn modelica_itself_comes_back_flat() {
    let text = "model M
          type Gear = enumeration(low, high);
          parameter Real k(fixed = false);
          Real x[2](each start = 1, each fixed = true), late = delay(x[1], 0.1), held;
          discrete Real peak(start = 0, fixed = true);
          Gear gear = if x[1] > 0.5 then Gear.high else Gear.low;
          Integer ticks(start = 0, fixed = true);
          Real sampled = sample(x[2], Clock(0.1));
        initial equation
          2 * k = 3;
        equation
          der(x) = {-k * x[1], noEvent(if x[1] > 0.7 then 1 else -1)};
          held = hold(sampled);
          when x[1] < 0.4 then reinit(x[1], 0.9); peak = x[2]; end when;
          when sample(0, 0.25) then ticks = pre(ticks) + 1; end when;
        end M;";
    round_trip(&Source::text("m.mo", text).load().unwrap());
}

#[test]
fn the_command_writes_a_file_or_says_what_it_cannot_write() {
    let folder = Folder::with_model("");
    folder.write("lag.bp", "component Lag { var T: degC = 20 degC; T' = -1 K/s }");
    folder.run("export lag.bp --format modelica -o lag.mo", 0);
    let printed = folder.run("simulate lag.mo --var T", 0).out;
    assert_near(printed.trim().rsplit(',').next().unwrap().parse().unwrap(), 19.0, 1e-9);
    let halving = "function halvings input Real u; output Real n = 0; algorithm
        while u > 2 ^ n loop n := n + 1; end while; end halvings; model M Real y = halvings(9 * time); end M;";
    folder.write("code.mo", halving);
    assert_holds(&folder.run("export code.mo --format modelica", 1).err, &["`halvings`", "code.mo:2:"]);
}

#[test]
fn objects_that_come_and_go_are_refused() {
    let model = Source::file(root().join("examples/acumen/fountain.acm")).load().unwrap();
    assert_holds(&model.to_modelica().unwrap_err().to_string(), &["objects come and go", "fountain.acm:"]);
}
