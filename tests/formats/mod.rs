//! The files beside this one are as users have stored them. What is read must still be read, and what is written must
//! still hold all that it held.

use std::fs::{self, File};

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::Value;

use crate::support::*;

/// Fields whose text is for people, or depends on the release or on the analysis.
const FREE: [&str; 10] = ["message", "hint", "notes", "text", "reason", "lhs", "rhs", "value", "states", "driver"];

/// A folder with the samples.
fn stored() -> Folder {
    let folder = Folder::with_model("");
    for entry in fs::read_dir(root().join("tests/formats")).unwrap().map(Result::unwrap) {
        folder.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
    }
    folder
}

#[track_caller]
fn assert_same_table(new: &str, old: &str) {
    let cells = |text| str::split(text, [',', '\n']).collect::<Vec<_>>();
    assert_eq!(cells(new).len(), cells(old).len(), "{new}");
    for (new, old) in cells(new).into_iter().zip(cells(old)) {
        match (new.parse(), old.parse()) {
            (Ok(new), Ok(old)) => assert_near(new, old, 1e-6),
            _ => assert_eq!(new.trim_start(), old),
        }
    }
}

/// Where `new` lacks something of `old`. What is free keeps only its fields and their types.
fn loss(new: &Value, old: &Value, is_free: bool) -> Option<String> {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => old.iter().find_map(|(key, old)| match new.get(key) {
            Some(new) => loss(new, old, is_free || FREE.contains(&key.as_str())).map(|rest| format!(".{key}{rest}")),
            None => Some(format!(".{key} is gone")),
        }),
        (Value::Array(new), Value::Array(old)) => {
            // What Backplane adds to a model of its own accord may come and go.
            let [new, old] = [new, old].map(|all| all.iter().filter(|one| one["hidden"] != true).collect::<Vec<_>>());
            let shrunk = (new.len() < old.len()).then(|| " is shorter".into());
            shrunk.or_else(|| new.into_iter().zip(old).find_map(|(new, old)| loss(new, old, is_free)))
        }
        _ if new == old || is_free && std::mem::discriminant(new) == std::mem::discriminant(old) => None,
        _ => Some(format!(" is {new}, and was {old}")),
    }
}

#[test]
fn each_json_document_keeps_its_fields() {
    let folder = stored();
    for (sample, command, status) in [
        ("diagnostics.json", "check fan.bp --rules team.rules --format json", 1),
        ("diagnostics.sarif", "check fan.bp --rules team.rules --format sarif", 1),
        ("flat.json", "equations fan.bp --format json", 0),
        ("sorted.json", "equations fan.bp --stage sorted --format json", 0),
        ("verification.json", "verify fan.bp --format json", 4),
        ("query.json", "query fan.bp param --format json", 0),
    ] {
        let [new, old] = [folder.run(command, status).out, folder.read(sample)].map(|text| text.parse().unwrap());
        assert_eq!(loss(&new, &old, false), None, "{sample}");
    }
}

#[test]
fn a_plan_gives_its_trace_and_its_events_again() {
    let folder = stored();
    let trace = folder.run("simulate fan.bp --choose plan.csv --events new.csv", 0).out;
    assert_same_table(&trace, &folder.read("trace.csv"));
    assert_same_table(&folder.read("new.csv"), &folder.read("events.csv"));
    folder.run("verify fan.bp --plan new.csv", 4);
    assert_eq!(folder.read("new.csv"), folder.read("plan.csv"));
}

#[test]
fn an_input_file_drives_the_model() {
    let trace = stored().run("simulate fan.bp --input input.csv --var speed", 0).out;
    assert_same_table(trace.lines().last().unwrap(), "4,200");
}

#[test]
fn a_parquet_trace_keeps_its_schema_its_rows_and_its_units() {
    let folder = stored();
    folder.run("simulate fan.bp --choose plan.csv -o new.parquet", 0);
    let [new, old] = ["new.parquet", "trace.parquet"].map(|name| {
        let file = SerializedFileReader::new(File::open(folder.path(name)).unwrap()).unwrap();
        let about = file.metadata().file_metadata();
        let ours = about.key_value_metadata().unwrap().iter().find(|pair| pair.key == "backplane").unwrap();
        (about.schema().clone(), about.num_rows(), ours.value.as_ref().unwrap().parse::<Value>().unwrap())
    });
    assert_eq!((&new.0, new.1, loss(&new.2, &old.2, false)), (&old.0, old.1, None));
}

#[test]
fn a_table_of_designs_is_merged() {
    let folder = stored();
    assert_same_table(&folder.run("explore fan.bp", 0).out, &folder.read("designs.csv"));
    // A mark shows that the rows are taken, and not run again.
    let marked = folder.read("designs.csv").replace(",,--set", ",kept,--set");
    folder.write("designs.csv", &marked);
    assert_eq!(marked.matches("kept").count(), 2);
    assert_same_table(&folder.run("explore fan.bp --merge designs.csv", 0).out, &marked);
}

#[test]
fn the_journal_of_another_run_is_set_aside_and_its_rows_can_be_merged() {
    let folder = stored();
    let journal = folder.read("designs.csv.journal");
    assert_holds(&folder.run("explore fan.bp -o designs.csv", 0).err, &["designs.csv.journal.1"]);
    assert_eq!(folder.read("designs.csv.journal.1"), journal);
    folder.write("rows.csv", journal.split_once('\n').unwrap().1.replace(",,--set", ",kept,--set"));
    assert_eq!(folder.run("explore fan.bp --merge rows.csv", 0).out.matches("kept").count(), 1);
}
