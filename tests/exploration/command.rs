//! The `explore` verb: one table, however it is come by.

use std::process::Stdio;

use crate::support::*;

const MODEL: &str = r#"
    component Viscous { param d: 1/s = 1; var v: m/s; output a: m/s^2; a = d * v; vary d in [1, 4] }
    component Quadratic { var v: m/s; output a: m/s^2; a = 2 1/m * v * abs(v) }
    component Coaster {
        param push: m/s^2 = 1
        var v: m/s = 0
        part drag = any(Viscous(), Quadratic())
        drag.v = v
        v' = push - drag.a
        assert v < 1.5 m/s, "too fast, by far"
        vary push in [1, 5]
        minimise effort: m/s^2 = push
        maximise top: m/s = final(v)
    }"#;

#[test]
fn threads_and_shards_give_the_same_bytes() {
    let folder = Folder::with_model(MODEL);
    assert_eq!(folder.run("explore model.bp --count", 0).out, "30\n");
    for sampling in ["--levels 4", "--sample lhs --samples 50 --seed 4", "--sample random --samples 50"] {
        let whole = folder.run(&format!("explore model.bp {sampling} -j 1"), 0).out;
        assert!(whole.starts_with("row,drag,drag.d,push,effort,top,status,pareto,reason,flags\n"), "{whole}");
        assert_holds(&whole, &[",ok,1,", ",ok,0,", ",failed,0,\"assertion: "]);
        assert_eq!(folder.run(&format!("explore model.bp {sampling} -j 3"), 0).out, whole);
        for shard in 1..=3 {
            folder.run(&format!("explore model.bp {sampling} --shard {shard}/3 -o {shard}.csv"), 0);
        }
        let rows: usize = (1..=3).map(|shard| folder.read(&format!("{shard}.csv")).lines().count() - 1).sum();
        assert_eq!(rows, whole.lines().count() - 1);
        for tables in ["3.csv 1.csv 2.csv", "2.csv"] {
            assert_eq!(folder.run(&format!("explore model.bp {sampling} --merge {tables}"), 0).out, whole);
        }
    }
    assert_holds(&folder.run("explore model.bp --merge 1.csv", 2).err, &["`1.csv`", "line 2, the row is from another"]);
}

#[test]
fn the_flags_of_a_row_simulate_it() {
    let folder = Folder::with_model(MODEL);
    for line in
        folder.run("explore model.bp --levels 2 --set v=0.5", 0).out.lines().filter(|line| line.contains(",ok,"))
    {
        let cells: Vec<&str> = line.split(',').collect();
        let trace = folder.run(&format!("simulate model.bp {} --var v", cells[9]), 0).out;
        assert_eq!(trace.lines().last(), Some(&*format!("1,{}", cells[5])));
    }
}

#[test]
fn a_killed_run_resumes_with_nothing_lost_or_repeated() {
    let (folder, command) = (Folder::with_model(MODEL), "explore model.bp --sample lhs --samples 4000 -j 2 -o t.csv");
    let mut run = folder.command(command).stdout(Stdio::null()).spawn().unwrap();
    let journal = || std::fs::read_to_string(folder.path("t.csv.journal")).unwrap_or_default();
    while journal().lines().count() < 10 {
        assert!(run.try_wait().unwrap().is_none(), "it ended before it could be killed");
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    run.kill().and_then(|()| run.wait()).unwrap();
    // A mark shows that a kept row is not run again. The last line is cut short.
    let kept = journal().replacen(",ok,,,", ",ok,,kept,", 1);
    folder.write("t.csv.journal", &kept[..kept.len() - 3]);
    assert_holds(&folder.run(command, 0).err, &["Resuming"]);
    let resumed = folder.read("t.csv");
    assert_eq!((resumed.matches("kept").count(), folder.file_count()), (1, 2));
    assert_eq!(resumed.replace("kept", ""), folder.run(&command.replace("-o t.csv", ""), 0).out);

    folder.write("t.csv.journal", &kept);
    assert_holds(&folder.run("explore model.bp -o t.csv", 0).err, &["have changed", "t.csv.journal.1"]);
    assert!(!folder.read("t.csv").contains("kept") && folder.read("t.csv.journal.1").contains("kept"));
}

#[test]
fn the_page_holds_the_front_and_the_summary_names_it() {
    let folder = Folder::with_model(MODEL);
    assert_holds(
        &folder.run("explore model.bp -o d.html", 0).out,
        &["30 designs", "The Pareto front has", "top [m/s]"],
    );
    assert_holds(&folder.read("d.html"), &["<title>Coaster", r#""ok","1","","--set drag=Viscous --set drag.d=1"#]);
}

#[test]
fn only_the_vehicles_that_conform_are_simulated() {
    let folder = Folder::with_model("");
    for name in ["electric_vehicle.bp", "electric_vehicle.rules", "drive_cycle.csv"] {
        folder.write(name, std::fs::read(root().join("examples").join(name)).unwrap());
    }
    let run = |flags: &str| folder.run(&format!("explore electric_vehicle.bp {flags}"), 0).out;
    // The mass allows 4, 5 and 4 packs with the three motors, and their speeds allow 4, 5 and 3 ratios.
    assert_eq!(run("--count"), format!("{}\n", 2 * (4 + 5 + 4) * 5));
    assert_eq!(run("--count --rules electric_vehicle.rules"), format!("{}\n", 4 * 4 + 5 * 5 + 4 * 3));
    let table = run("--rules electric_vehicle.rules --set battery.size=60 --set motor=standard --stop 20");
    let rows: Vec<&str> = table.lines().skip(1).collect();
    assert_holds(rows[3], &["3,Fuse,8,", ",ok,1,"]);
    assert_holds(rows[4], &["4,Fuse,9,,,,nonconforming,0,Roadworthy.overspeed: "]);
    assert!(rows.len() == 10 && rows[5..9].iter().all(|row| row.contains("Roadworthy.unfused")), "{table}");
}

#[test]
fn misuse_and_hopeless_spaces_are_told_apart() {
    let folder = Folder::with_model(MODEL);
    for (flags, status, part) in [
        ("--shard 0/2", 2, "K from 1 to N"),
        ("--samples 5", 2, "needs `--sample lhs`"),
        ("--set psuh=1", 2, "did you mean `push`?"),
        ("--set psuh=1 --count", 2, "did you mean `push`?"),
        ("--rtol 2", 2, "rtol must be"),
        ("--levels 100000", 2, "10000100000 configurations"),
        ("--set v=2", 3, "error[assertion]"),
    ] {
        assert_holds(&folder.run(&format!("explore model.bp {flags}"), status).err, &[part]);
    }
}
