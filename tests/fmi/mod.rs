//! FMUs, by way of the cistern in `examples/fmu`, which refuses calls that are out of sequence.

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use backplane::{Options, Source, Trace};

use crate::support::*;

const VERSIONS: [u8; 2] = [2, 3];

static BINARY: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let binary = folder.path().join("cistern");
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "--crate-type=cdylib", "-Cstrip=symbols", "examples/fmu/cistern.rs", "-o"]);
    assert!(rustc.arg(&binary).current_dir(root()).status().unwrap().success());
    fs::read(binary).unwrap()
});

pub fn description(version: u8) -> String {
    let path = if version == 2 { "tests/fmi/cistern2.xml" } else { "examples/fmu/modelDescription.xml" };
    fs::read_to_string(root().join(path)).unwrap()
}

fn binary_path(version: u8) -> String {
    let system = if OS == "macos" { "darwin" } else { OS };
    let platform = if version == 2 { system.replace("windows", "win") + "64" } else { format!("{ARCH}-{system}") };
    format!("binaries/{platform}/cistern{DLL_SUFFIX}")
}

pub fn packed(version: u8, description: &str, binary: &[u8]) -> Vec<u8> {
    zip(&[("modelDescription.xml", description.as_bytes()), (&binary_path(version), binary)])
}

/// A folder with `cistern.fmu` beside `model.bp`.
fn folder(version: u8, model: &str) -> Folder {
    let folder = Folder::with_model(model);
    folder.write("cistern.fmu", packed(version, &description(version), &BINARY));
    folder
}

fn simulate(source: Source) -> Trace {
    source.load().unwrap().simulate(&Options::new().rtol(1e-9).atol(1e-11).interval(0.5)).unwrap()
}

fn rig(body: &str) -> String {
    format!("use \"cistern.fmu\" as Cistern\nassembly Rig {{\n{body}\nexperiment {{ stop = 10 s }}\n}}\n")
}

/// What `check` says of an archive.
fn refusal(archive: Vec<u8>) -> String {
    let folder = Folder::with_model("");
    folder.write("cistern.fmu", archive);
    folder.run("check cistern.fmu", 1).err
}

#[test]
fn an_fmu_runs_alone_in_each_version_and_kind() {
    for (version, step) in VERSIONS.into_iter().flat_map(|version| [(version, None), (version, Some("250 ms"))]) {
        let folder = folder(version, "");
        let source = Source::file(folder.path("cistern.fmu")).set("level", "0.4 m").set("opens", "2");
        let trace = simulate(step.into_iter().fold(source, |source, step| source.set("communication_step", step)));
        assert_near(value_at(&trace, "level", 2.0), 40.0, 1e-9);
        assert_near(value_at(&trace, "level", 10.0), 40.0 * (-1.6f64).exp(), 1e-6);
        assert_near(value_at(&trace, "outflow", 10.0), 0.2 * 0.1 * 0.4 * (-1.6f64).exp(), 1e-9);
    }
}

#[test]
fn state_events_are_located_and_logged() {
    for version in VERSIONS {
        let folder = folder(version, &rig("part c = Cistern(inflow = 0.01 m^3/s, opens = 1 min)"));
        let trace = simulate(Source::file(folder.path("model.bp")).set("c.siphon.brim", "65"));
        // The level rises by 10 cm a second, from 20 cm and then from half the brim.
        let [first, second] = trace.events() else { panic!("{:?}", trace.events()) };
        assert_near(first.time(), 4.5, 1e-8);
        assert_near(second.time(), 7.75, 1e-8);
        assert_near(value_at(&trace, "c.level", 10.0), 55.0, 1e-6);
        assert_eq!((first.source(), value_at(&trace, "c.flushes", 10.0)), ("c", 2.0));
    }
}

#[test]
fn a_steep_indicator_in_a_long_run_loses_no_event() {
    let folder = folder(
        3,
        &rig("part c = Cistern(inflow = 70 m^3/s)").replace("stop = 10 s", "start = 1000 s; stop = 1000.05 s"),
    );
    let model = Source::file(folder.path("model.bp")).load().unwrap();
    let trace = model.simulate(&Options::new().rtol(1e-9)).unwrap();
    // 35 m flow in, of which 0.8 m reach the brim and each further 0.5 m refill it. The open drain takes under 0.01 m.
    assert_eq!(value_at(&trace, "c.flushes", 1000.05), 69.0);
}

#[test]
fn two_parts_in_a_ring_make_no_loop_and_runs_share_nothing() {
    let body = "part a = Cistern(level = 60 cm)\npart b = Cistern()\na.outflow -> b.inflow\nb.outflow -> a.inflow";
    for version in VERSIONS {
        let folder = folder(version, &rig(body));
        assert_holds(&folder.run("check model.bp", 0).out, &["2 states"]);
        let model = Source::file(folder.path("model.bp")).load().unwrap();
        let run = |solver| {
            let trace = model.simulate(&Options::new().rtol(1e-9).solver(solver)).unwrap();
            assert_near(value_at(&trace, "a.level", 10.0), 40.0 + 20.0 * (-4f64).exp(), 1e-4);
        };
        std::thread::scope(|threads| {
            threads.spawn(|| run(backplane::Solver::Bdf));
            run(backplane::Solver::Auto);
        });
    }
}

#[test]
fn a_controller_reads_a_step_of_cosimulation_and_drives_the_next() {
    let halving = "signalflow Halving {\nevery 500 ms\ninput level: m\noutput flow: m^3/s = 0\n\
        flow = 0.5 * 0.1 m^2 * (60 cm - level) / period\n}\n";
    let body = "part c = Cistern(opens = 1 min, communication_step = 500 ms)\npart k = Halving()\n\
        c.level -> k.level\nk.flow -> c.inflow";
    for version in VERSIONS {
        let folder = folder(version, &(halving.to_owned() + &rig(body)));
        let trace = simulate(Source::file(folder.path("model.bp")));
        // With no delay in the loop, each step closes half of the gap.
        (1..6).for_each(|n| assert_near(value_at(&trace, "c.level", 0.5 * n as f64), 60.0 - 40.0 / 2f64.powi(n), 1e-9));
    }
}

#[test]
fn the_example_holds_its_level_against_the_drain() {
    let folder = folder(3, &fs::read_to_string(root().join("examples/fmu/level_control.bp")).unwrap());
    let source = Source::file(folder.path("model.bp"));
    for source in [source.clone(), source.set("cistern.communication_step", "50 ms")] {
        let trace = source.load().unwrap().simulate(&Options::new()).unwrap();
        assert_near(value_at(&trace, "cistern.level", 60.0), 50.0, 0.01);
        assert_near(value_at(&trace, "pump.flow", 60.0), 0.2 * 0.1 * 0.5, 1e-5);
    }
}

#[test]
fn aliases_and_grouped_names_can_be_read() {
    let folder = folder(
        3,
        &rig("part c = Cistern()\nvar brim: cm\nbrim = c.depth + c.siphon.headroom").replace("assembly", "component"),
    );
    assert_near(value_at(&simulate(Source::file(folder.path("model.bp"))), "brim", 10.0), 100.0, 1e-9);
}

#[test]
fn ports_have_the_units_of_the_description() {
    let folder = folder(3, &rig("output y: V\npart c = Cistern()\nc.level -> y"));
    assert_holds(&folder.run("check model.bp", 1).err, &["port-mismatch", "cm"]);
}

#[test]
fn an_error_of_the_fmu_is_reported_in_its_own_words() {
    for version in VERSIONS {
        let printed = folder(version, &rig("part c = Cistern(area = -1)")).run("simulate model.bp", 3);
        assert_holds(
            &printed.err,
            &["error[fmu]", "the area must be positive", "ExitInitializationMode", "model.bp:3"],
        );
    }
}

#[test]
fn only_a_run_loads_the_binary() {
    let folder = Folder::with_model(rig("part c = Cistern()"));
    folder.write("cistern.fmu", packed(3, &description(3), b"no code"));
    folder.run("check model.bp", 0);
    assert_holds(&folder.run("equations model.bp --stage sorted", 0).out, &["cistern.rates"]);
    assert_holds(&folder.run("simulate model.bp", 3).err, &["error[fmu]", "cistern.fmu cannot be started"]);
}

#[test]
fn a_missing_platform_is_named_with_those_that_there_are() {
    let archive = zip(&[("modelDescription.xml", description(3).as_bytes()), ("binaries/z80-cpm/cistern.com", b"")]);
    assert_holds(&refusal(archive), &["has no binary for", &binary_path(3), "z80-cpm"]);
}

#[test]
fn a_bad_archive_or_description_is_refused() {
    let described = |from: &str, to: &str| refusal(packed(3, &description(3).replace(from, to), b""));
    assert_holds(&refusal(b"text".into()), &["not a ZIP archive"]);
    assert_holds(&refusal(zip(&[("readme", b"")])), &["holds no modelDescription.xml"]);
    assert_holds(&refusal(patched(packed(3, &description(3), b""), b"Cistern", b"Cistarn")), &["damaged"]);
    assert_holds(&described("</ModelVariables>", ""), &["not well-formed", "modelDescription.xml:"]);
    assert_holds(&described("\"3.0\"", "\"1.0\""), &["unsupported", "FMI 1.0"]);
    assert_holds(&described("start=\"20\"", "start=\"tall\""), &["`tall`", "name=\"level\""]);
    assert_holds(&described("derivative=\"0\"", "derivative=\"77\""), &["derivative of no state"]);
}

/// The writer makes only sound archives, so a fault is put in afterwards.
fn patched(mut archive: Vec<u8>, from: &[u8], to: &[u8]) -> Vec<u8> {
    while let Some(at) = archive.windows(from.len()).position(|window| window == from) {
        archive[at..][..to.len()].copy_from_slice(to);
    }
    archive
}

#[test]
fn a_path_that_leaves_the_archive_is_refused() {
    for path in ["../note", "a/../..", "/note.t", "..\\note", "C:/note"] {
        let archive = zip(&[("modelDescription.xml", description(3).as_bytes()), ("1234567", b"")]);
        assert_holds(&refusal(patched(archive, b"1234567", path.as_bytes())), &["leaves the archive"]);
    }
}

#[test]
fn an_archive_that_unpacks_too_large_is_refused() {
    let archive = zip(&[("filler", &[0; 0x1234])]);
    let archive = patched(archive, &[0x34, 0x12, 0, 0], &[0, 0, 0, 0xf0]);
    assert_holds(&refusal(archive), &["more than 2 GiB"]);
}

#[test]
#[cfg(unix)]
fn a_signal_removes_the_folder_of_an_fmu() {
    let (folder, temporary) = (folder(3, &rig("part tank = Cistern(inflow = 0)")), Folder::with_model(""));
    let mut command = folder.command("simulate model.bp --interval 1e-8");
    command.env("TMPDIR", temporary.path(""));
    crate::endings::interrupted(command, 15, || temporary.file_count() == 2);
    assert_eq!(temporary.file_count(), 1);
}

#[test]
fn a_description_may_be_in_utf16() {
    let text: Vec<u8> = format!("\u{feff}{}", description(3)).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = folder(3, "");
    folder.write("Zisterne_ä.FMU", zip(&[("modelDescription.xml", &text), (&binary_path(3), &BINARY)]));
    assert_eq!(folder.run("simulate Zisterne_ä.FMU", 0).out, folder.run("simulate cistern.fmu", 0).out);
}
