//! Runs that end early, by a signal, a full disk or a closed pipe; and text that a spreadsheet must not run.

#![cfg(unix)]

use std::fs;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use crate::support::*;

/// One design runs in a moment, and the other for hours.
const SWING: &str = "component Swing {
    param w: real = 1e9
    var x: real = 1
    var v: real = 0
    x' = w * v / 1 s
    v' = -w * x / 1 s
    vary w in {1, 1e9}
    metric last: real = final(x)
    require bounded: AG x < 1000
}";

fn names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = entries.collect();
    names.sort();
    names
}

fn send(child: &Child, signal: i32) {
    assert!(Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", child.id())).status().unwrap().success());
}

fn start(mut command: Command, is_under_way: impl Fn() -> bool) -> Child {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while !is_under_way() {
        assert!(child.try_wait().unwrap().is_none(), "{:?}", child.wait_with_output());
        std::thread::sleep(Duration::from_millis(10));
    }
    child
}

/// What the command says as it dies of a signal, which is sent once it is under way.
pub fn interrupted(command: Command, signal: i32, is_under_way: impl Fn() -> bool) -> String {
    let child = start(command, is_under_way);
    send(&child, signal);
    let Output { status, stderr, .. } = child.wait_with_output().unwrap();
    assert_eq!(status.signal(), Some(signal));
    String::from_utf8(stderr).unwrap()
}

/// The command, run by a shell after a line of its own.
fn after(line: &str, folder: &Folder, arguments: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{line}; exec \"$0\" {arguments}"), env!("CARGO_BIN_EXE_backplane")]);
    shell.current_dir(folder.path(""));
    shell
}

/// Tests that were started in the background inherit a Ctrl-C that is ignored.
fn ctrl_c() -> i32 {
    let probe = Command::new("sh").args(["-c", "kill -2 $$"]).status().unwrap();
    probe.signal().unwrap_or(15)
}

#[test]
fn a_signal_leaves_the_earlier_result_and_nothing_else() {
    let runs = [
        ("simulate model.bp --events events.csv -o", "out.csv", ctrl_c()),
        ("simulate model.bp --events events.csv -o", "out.parquet", 15),
        ("simulate model.bp --events events.csv -o", "out.html", 15),
        ("verify model.bp --plan plan.csv -o", "out.html", ctrl_c()),
    ];
    for (arguments, output, signal) in runs {
        let folder = Folder::with_model(SWING);
        folder.write(output, "earlier");
        let said = interrupted(folder.command(&format!("{arguments} {output}")), signal, || folder.file_count() == 4);
        assert_holds(&said, &["Interrupted."]);
        assert_eq!((names(&folder), folder.read(output)), (vec!["model.bp".into(), output.into()], "earlier".into()));
    }
}

#[test]
fn a_signal_that_the_caller_ignores_stays_ignored() {
    let folder = Folder::with_model(SWING);
    let mut child = start(after("trap '' HUP", &folder, "simulate model.bp -o out.csv"), || folder.file_count() == 2);
    [1, 15].into_iter().for_each(|signal| send(&child, signal));
    assert_eq!((child.wait().unwrap().signal(), folder.file_count()), (Some(15), 1));
}

#[test]
fn an_interrupted_exploration_keeps_its_journal_if_that_has_a_row() {
    let folder = Folder::with_model(SWING);
    let lines = || fs::read_to_string(folder.path("out.csv.journal")).unwrap_or_default().lines().count();
    interrupted(folder.command("explore model.bp --shard 2/2 -o out.csv"), 15, || lines() == 2);
    assert_eq!(names(&folder), ["model.bp"]);
    let said = interrupted(folder.command("explore model.bp -o out.csv"), 15, || lines() == 3);
    assert_holds(&said, &["Repeat the command", "out.csv.journal"]);
    assert_eq!(names(&folder), ["model.bp", "out.csv.journal"]);
}

#[test]
fn a_file_that_cannot_grow_is_an_error_in_every_verb_and_leaves_nothing() {
    let runs = [
        ("simulate --set w=1 --events events.csv", "out.csv"),
        ("simulate --set w=1", "out.parquet"),
        ("simulate --set w=1", "out.html"),
        ("verify --set w=1", "out.html"),
        ("explore --shard 1/2", "out.csv"),
        ("check", "out.html"),
        ("diagram", "out.svg"),
        ("export --format modelica", "out.mo"),
    ];
    for (arguments, output) in runs {
        let folder = Folder::with_model(SWING);
        folder.write(output, "earlier");
        let ended = after("ulimit -f 0", &folder, &format!("{arguments} model.bp -o {output}")).output().unwrap();
        assert_holds(&String::from_utf8_lossy(&ended.stderr), &["cannot write `", "too large"]);
        assert_eq!((ended.status.code(), folder.file_count()), (Some(2), 2), "{arguments}");
        assert_eq!(folder.read(output), "earlier");
    }
}

#[test]
fn a_closed_pipe_costs_no_file_and_no_verdict() {
    let folder = Folder::with_model("component Late { var n: int = 0; when time > 0.9 s { n := 1 } }");
    let mut command = folder.command("simulate model.bp --interval 1e-5 --events events.csv");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert_eq!(folder.read("events.csv"), "time,source,from,to\n0.9,,,\n");

    folder.write("model.bp", SWING.replace("1e9", "2").replace("1000", "0"));
    folder.write("open.bp", "use electrical.*\nassembly Open { part r = Resistor(R = 1 Ohm) }");
    for (arguments, status) in [("explore model.bp", 4), ("verify model.bp", 4), ("diagram open.bp", 1)] {
        let closed = std::io::pipe().unwrap().1;
        assert_eq!(
            folder.command(arguments).stdout(closed).output().unwrap().status.code(),
            Some(status),
            "{arguments}"
        );
    }
}

#[test]
fn no_text_that_we_write_is_a_formula() {
    let folder = Folder::with_model("");
    folder.write(
        "a.acm",
        "model Main(simulator) =\ninitially s = \"=1+2\", x = -1.5\nalways if simulator.time > 0.5 then s+ = \"@A1\" noelse",
    );
    let trace = folder.run("simulate a.acm --stop 1 --var s --var x", 0).out;
    assert!(trace.starts_with("time,s,x\n0,'=1+2,-1.5\n") && trace.ends_with("\n1,'@A1,-1.5\n"), "{trace}");

    folder.write("m.mo", "model M Real 'a;=B1' = -2, '+b' = 1; end M;");
    assert_eq!(folder.run("simulate m.mo --stop 0", 0).out, "time,a;'=B1,'+b\n0,-2,1\n");

    folder.write("model.bp", SWING.replace("{1, 1e9}", "{-1}"));
    folder.write("a.rules", "rules R { said(t, n) if t == \"+SUM(A1)\" and n == -3 }");
    assert_eq!(folder.run("query model.bp said --rules a.rules --format csv", 0).out, "t,n\n'+SUM(A1),-3\n");

    let table = folder.run("explore model.bp", 0).out;
    assert!(table.contains("\n0,-1,0.540") && table.ends_with(", --set w=-1\n"), "{table}");
    folder.write("saved.csv", table.replace(',', ";").replace('.', ","));
    assert_eq!(folder.run("explore model.bp --merge saved.csv --stop 2", 0).out, table);
}
