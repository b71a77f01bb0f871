//! The command line: flags, exit statuses, messages and files.

use std::io::Read;
use std::process::Stdio;

use serde_json::Value;

use crate::support::*;

const STEADY: &str = "
resource Gear: {low, high}
component Steady {
    param gain: real = 3
    var T: degC = 20 degC
    var w[2]: rpm = 1500 rpm
    var gear: Gear = low
    var warm: bool = false
    T' = 0
    for k in 0..2 { w[k]' = 0 }
    when time >= 0.75 s { gear := high; warm := true }
}";

const MISMATCHED: &str = "component Wrong {\n    var x: m = 1 m\n    x' = x\n}\n";

#[test]
fn a_trace_has_declared_units_names_and_both_sides_of_an_event() {
    let folder = Folder::with_model(STEADY);
    let trace = folder.run("simulate model.bp --interval 500ms --events events.csv", 0).out;
    let expected = [
        "time,T,w[0],w[1],gear,warm",
        "0,20,1500,1500,low,0",
        "0.5,20,1500,1500,low,0",
        "0.75,20,1500,1500,low,0",
        "0.75,20,1500,1500,high,1",
        "1,20,1500,1500,high,1",
    ];
    assert_eq!(trace.lines().collect::<Vec<_>>(), expected);
    assert_eq!(folder.read("events.csv"), "time,source,from,to\n0.75,,,\n");
}

#[test]
fn var_chooses_columns_in_the_order_asked() {
    let folder = Folder::with_model(STEADY);
    let trace = folder.run("simulate model.bp --stop 0 --var w[1] --var w[*] --var gain --set gain=4", 0).out;
    assert_eq!(trace, "time,w[1],w[0],gain\n0,1500,1500,4\n");
    assert_holds(&folder.run("simulate model.bp --var gaer", 2).err, &["error[usage]", "did you mean `gear`?"]);
    assert_holds(&folder.run("simulate model.bp --var w", 2).err, &["`w[*]`"]);
}

#[test]
fn bad_options_are_usage_errors_and_write_nothing() {
    let folder = Folder::with_model(DECAY);
    let cases = [
        ("--stop -1", "stop time"),
        ("--stop 3V", "not a unit of time"),
        ("--interval 0", "positive"),
        ("--interval 1e-300", "billionth"),
        ("--rtol 2", "below 1"),
        ("--rtol nan", "finite"),
        ("--atol 0", "positive"),
        ("--solver leapfrog", "tr-bdf2"),
        ("--set tau", "NAME=VALUE"),
        ("--set tao=2", "tau"),
        ("--set tau=2m", "tau"),
        ("--model Decoy", "Decay"),
        ("-o trace.xlsx", ".csv"),
        ("-o missing/trace.csv", "missing/trace.csv"),
        ("--input missing.csv", "missing.csv"),
    ];
    for (flags, word) in cases {
        assert_holds(&folder.run(&format!("simulate model.bp --events events.csv {flags}"), 2).err, &[word]);
        assert_eq!(folder.file_count(), 1, "{flags}");
    }
    assert_holds(&folder.run("check missing.bp", 2).err, &["error[file]", "missing.bp"]);
}

#[test]
fn check_shows_the_source_or_gives_json() {
    let folder = Folder::with_model(MISMATCHED);
    assert_holds(&folder.run("check model.bp", 1).err, &["error[unit-mismatch]: ", "model.bp:3:", "x' = x", "^"]);
    let report: Value = serde_json::from_str(&folder.run("check model.bp --format json", 1).out).unwrap();
    assert_eq!((&report["version"], &report["ok"]), (&1.into(), &false.into()));
    assert_eq!(report["diagnostics"][0]["code"], "unit-mismatch");
    assert_eq!(report["diagnostics"][0]["labels"][0]["line"], 3);

    folder.write("model.bp", DECAY);
    assert_eq!(folder.run("check model.bp", 0).out, "Decay is well-formed: 1 variable, 1 state.\n");
    assert_holds(&folder.run("check model.bp --format json", 0).out, &["\"ok\": true"]);
}

#[test]
fn strict_rejects_an_unread_output() {
    let folder = Folder::with_model("component Two { output y: real; y = 2 }\nassembly Top { part two = Two() }");
    folder.run("check model.bp", 0);
    assert_holds(&folder.run("check model.bp --strict", 1).err, &["[dangling-port]", "two.y"]);
}

#[test]
fn a_rejected_model_leaves_the_output_as_it_was() {
    for model in [MISMATCHED, "component Free { var x, y: real; x = y }"] {
        let folder = Folder::with_model(model);
        folder.write("trace.csv", "earlier");
        folder.run("simulate model.bp -o trace.csv --events events.csv", 1);
        assert_eq!((folder.read("trace.csv").as_str(), folder.file_count()), ("earlier", 2));
    }
}

#[test]
fn a_failed_run_keeps_its_trace_and_its_statistics() {
    let folder = Folder::with_model("component Burst { var x: real = 2; x' = x^2 }");
    let said = folder.run("simulate model.bp --interval 0.1 --stats -o trace.csv", 3).err;
    assert_holds(&said, &["error[", "analysis", "rejected steps"]);
    assert_holds(&folder.read("trace.csv"), &["time,x\n0,2\n", "\n0.4,"]);
}

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let folder = Folder::with_model(DECAY);
    folder.write("in.csv", "time,u\n0,1\n");
    for flags in ["--events ./model.bp", "--input in.csv -o ./in.csv", "-o both.csv --events ./both.csv"] {
        assert_holds(&folder.run(&format!("simulate model.bp {flags}"), 2).err, &["cannot write"]);
    }
    assert_eq!((folder.read("model.bp").as_str(), folder.read("in.csv").as_str()), (DECAY, "time,u\n0,1\n"));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with_model(DECAY);
    let mut command = folder.command("simulate model.bp --interval 1e-8");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_file_error() {
    let folder = Folder::with_model(DECAY);
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = folder.command("simulate model.bp --events events.csv").stdout(full).output().unwrap();
    assert_holds(&String::from_utf8_lossy(&output.stderr), &["error[file]", "No space left"]);
    assert_eq!((output.status.code(), folder.file_count()), (Some(2), 1));
}

#[test]
fn used_files_are_relative_to_their_user_and_may_be_utf16() {
    let folder = Folder::with_model("use \"parts/pair.bp\"\nuse \"./decay.bp\"\nassembly Top { part pair = Pair() }");
    folder.write("parts/pair.bp", "use \"../decay.bp\"\nassembly Pair { part a = Decay(); part b = Decay(x = 2 m) }");
    let saved = format!("\u{feff}{}", DECAY.replace('\n', "\r\n"));
    folder.write("decay.bp", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(folder.run("simulate model.bp --stop 0", 0).out, "time,pair.a.x,pair.b.x\n0,1,2\n");
}

#[test]
fn explain_and_completions_need_no_model() {
    let folder = Folder::with_model("");
    assert_holds(&folder.run("explain", 0).out, &["dangling-port", "zeno"]);
    assert_holds(&folder.run("explain dangling-port", 0).out, &["The rule", "<-", "Mended:", "    open wheel.b"]);
    assert_holds(&folder.run("explain dangling-pot", 2).err, &["did you mean `dangling-port`?"]);
    assert_holds(&folder.run("completions bash", 0).out, &["simulate", "--solver"]);
}
