//! Printing the equations of whole models.

use backplane::{Format, Model, Source, Stage};
use serde_json::{Value, json};

use crate::support::*;

fn document(model: &Model, stage: Stage) -> Value {
    serde_json::from_str(&model.equations(stage, Format::Json).unwrap()).unwrap()
}

#[test]
fn the_json_of_the_flat_stage_keeps_its_shape() {
    let origin = |line: usize| json!({"instance": "", "file": "model.bp", "line": line});
    let variable = |name: &str, kind: &str, unit: &str, line| {
        json!({"name": name, "kind": kind, "type": "real", "unit": unit, "start": "1", "binding": true,
               "hidden": false, "origin": origin(line)})
    };
    let expected = json!({
        "format": "backplane-equations", "version": 1, "model": "Decay", "stage": "flat",
        "variables": [variable("tau", "parameter", "s", 2), variable("x", "continuous", "m", 3)],
        "terms": [],
        "equations": [{"lhs": "tau * x'", "rhs": "-x", "differentiated": 0, "origin": origin(4)}],
        "events": [], "assertions": [], "initial_equations": [], "automata": [], "clocks": [],
    });
    assert_eq!(document(&load(DECAY), Stage::Flat), expected);
}

#[test]
fn the_flat_text_shows_modes_and_clocks_with_their_lines() {
    let model = Source::file(root().join("examples/motor_drive.bp")).load().unwrap();
    let text = model.equations(Stage::Flat, Format::Text).unwrap();
    let parts = ["initial state Running {", "goto Cooling if guard.temperature >= guard.trip", "every 0.01 {"];
    assert_holds(&text, &parts);
    assert_holds(&text, &["motor.coil.L * motor.coil.i' = motor.coil.v", "motor_drive.bp:17 in motor.winding"]);
}

#[test]
fn later_stages_show_states_and_differentiated_constraints() {
    let model = Source::file(root().join("examples/bead.bp")).load().unwrap();
    for stage in [Stage::Reduced, Stage::Sorted] {
        assert_eq!(document(&model, stage)["states"].as_array().unwrap().len(), 2);
        assert_holds(&model.equations(stage, Format::Text).unwrap(), &["differentiated 2 times"]);
    }
}

#[test]
fn the_flat_stage_shows_a_model_that_cannot_be_solved() {
    let folder = Folder::with_model("component Free { var x, y: real; x = 2 * y }");
    assert_holds(&folder.run("equations model.bp", 0).out, &["x = 2 * y", "model.bp:1"]);
    assert_holds(&folder.run("equations model.bp --stage sorted", 1).err, &["[underdetermined]"]);
}

#[test]
fn latex_is_balanced_for_every_example_and_stage() {
    for path in examples() {
        let model = Source::file(&path).load().unwrap();
        for stage in [Stage::Flat, Stage::Reduced, Stage::Sorted] {
            let latex = model.equations(stage, Format::Latex).unwrap();
            let count = |part: &str| latex.matches(part).count();
            assert_eq!((count("{"), count("\\left(")), (count("}"), count("\\right)")), "{path:?}");
            assert_eq!(count("_"), count("\\_"), "{path:?}");
        }
    }
}
