//! OpenMETA's files, by way of `examples/openmeta`: `rig/` is the design, and `lib/` has its Modelica classes.

use std::fs;

use backplane::{Options, Rules, Sampling, Source};

use crate::support::*;

/// The ram pushes with 2 N, and the probe adds 1 kg.
const BENCH: &str = r#"
use translational
use "rig/rig.adm" as Rig
assembly Bench {
    part rig = Rig()
    part probe = translational.Mass(m = 1 kg, s = 0 m, v = 0 m/s)
    part one = One()
    rig.tip -- probe.a
    open probe.b
    one.y -> rig.control.demand
    metric reach: m = max(rig.control.position)
    experiment { stop = 6 s; rtol = 1e-9 }
}
component One { output y: real; y = 1 }"#;

const FILES: [&str; 5] =
    ["rig/rig.adm", "rig/parts/block.acm", "rig/parts/coil.acm", "rig/parts/ram.acm", "lib/Shop.mo"];

fn text(name: &str) -> String {
    fs::read_to_string(root().join("examples/openmeta").join(name)).unwrap()
}

fn workshop() -> Folder {
    let folder = Folder::with_model(BENCH);
    FILES.iter().for_each(|name| folder.write(name, text(name)));
    folder
}

fn bench(folder: &Folder) -> Source {
    Source::file(folder.path("model.bp")).model("Bench").lib(folder.path("lib"))
}

#[test]
fn every_configuration_swings_as_its_mass_and_spring_say() {
    let folder = workshop();
    let space = bench(&folder).space(Sampling::default()).unwrap();
    assert_eq!(space.count(), "12");
    for row in 0..12 {
        let settings = space.settings(row);
        let has = |label: &str| settings.iter().any(|(_, value)| value == label);
        let mass = 1.0 + if has("large") { 8.0 } else { 1.0 } + f64::from(has("ballast"));
        let rate = [("soft", 4.0), ("stiff", 9.0), ("rigid", 16.0)].iter().find(|(label, _)| has(label)).unwrap().1;
        let trace = space.source(row).load().unwrap().simulate(&Options::new()).unwrap();
        let expected = 2.0 / rate * (1.0 - (6.0 * f64::sqrt(rate / mass)).cos());
        assert_near(value_at(&trace, "rig.control.position", 6.0), expected, 1e-5);
    }
}

#[test]
fn values_flow_down_and_up_in_their_units() {
    let folder = workshop();
    let value = |source: &Source, part: &str, name: &str| {
        let answer = Rules::new().query(source, &format!("param(\"{part}\", \"{name}\", x)")).unwrap();
        answer.rows().flatten().collect::<String>()
    };
    let heavy = bench(&folder).set("rig.density", "2").set("rig.load_choice", "large");
    assert_eq!(value(&heavy, "rig", "total_mass"), "17 kg");
    assert_eq!(value(&heavy.clone().set("rig.extra_choice", "none"), "rig", "total_mass"), "16 kg");
    assert_eq!(value(&heavy, "rig.load.large.shape", "SIDE"), "0.2 m");
    assert_eq!(value(&heavy.clone().set("rig.load.large.model.m", "5"), "rig.load.large.model", "m"), "5 kg");
    assert_holds(&heavy.set("rig.load.small.side", "5").load().unwrap_err().to_string(), &["load.small.side"]);
}

#[test]
fn arguments_and_constraints_narrow_the_space() {
    let folder = workshop();
    let count = |old: &str, new: &str| {
        folder.write("model.bp", BENCH.replace(old, new));
        bench(&folder).space(Sampling::default()).unwrap().count()
    };
    assert_eq!(count("Rig()", "Rig(spring_choice = firm)"), "8");
    assert_eq!(count("metric", "constraint rig.total_mass < 8.5 kg\nmetric"), "9");
    assert_eq!(count("metric", "vary rig.density in {1, 2}\nmetric"), "24");
}

#[test]
fn the_command_reads_plain_and_zipped_files() {
    let folder = workshop();
    assert_eq!(folder.run("explore rig/rig.adm --count", 0).out, "12\n");
    assert_eq!(folder.run("explore rig/rig.adm --count --set spring_choice=soft", 0).out, "4\n");
    folder.run("check rig/parts/coil.acm --lib lib", 0);
    assert_holds(
        &folder.run("check rig/rig.adm", 1).err,
        &["no library has the class `Shop.Block`", "block.acm:2:", "--lib"],
    );
    let plain = folder.run("explore model.bp --model Bench --lib lib", 0).out;

    let texts = FILES.map(text);
    folder.write("all.adp", zip(&[0, 1, 2, 3].map(|at| (FILES[at], texts[at].as_bytes()))));
    folder.write("rig/parts/block.acm", "model Main(simulator) = initially always");
    folder.write("rig/block.zip", zip(&[("../../block.acm", texts[1].as_bytes()), ("block.prt", b"\0")]));
    assert_eq!(folder.run("explore model.bp --model Bench --lib lib", 0).out, plain);
    fs::remove_dir_all(folder.path("rig")).unwrap();
    folder.write("model.bp", BENCH.replace("rig/rig.adm", "all.adp"));
    assert_eq!(folder.run("explore model.bp --model Bench --lib lib", 0).out, plain);
}

#[test]
fn faulty_files_get_located_errors() {
    let deep = format!("{}<RootContainer", "<a b='/>'>".repeat(100_000));
    let entity = "<!DOCTYPE Design [<!ENTITY x SYSTEM \"parts/coil.acm\">]>\n<Design";
    let cases = [
        (0, "<Design", entity, "unsupported", "document type"),
        (0, "</Design>", "", "syntax", "XML"),
        (0, "<RootContainer", &deep, "limit", "nest"),
        (0, "ram-1", "ram-2", "import", "`ram-2`"),
        (1, "rho * a^3", "rho * b", "syntax", "`b`"),
        (1, "Symbol=\"a\" ValueSource=\"side\"", "Symbol=\"a\" ValueSource=\"mass\"", "parameter-cycle", "itself"),
        (2, "N/mm", "kg", "unit-mismatch", "`kg`"),
        (2, "N/mm", "furlong", "missing-value", "`furlong`"),
        (2, "Locator=\"c\"", "Locator=\"k\"", "unknown-name", "`k`"),
        (2, "Name=\"a\"", "Name=\"b\"", "unsupported", "no port `b`"),
        (3, "[0, 1; 2, 3]", "world.gains", "unsupported", "`world.gains`"),
    ];
    for (file, old, new, code, words) in cases {
        let folder = workshop();
        folder.write(FILES[file], text(FILES[file]).replace(old, new));
        let error = Source::file(folder.path(FILES[0])).lib(folder.path("lib")).load().unwrap_err();
        let first = &error.diagnostics()[0];
        assert!(first.code() == code && first.message().contains(words), "{error}");
        assert!(first.labels()[0].file().ends_with(&FILES[file][FILES[file].rfind('/').unwrap() + 1..]), "{error}");
    }
}

#[test]
fn an_archive_that_is_damaged_or_unpacks_too_far_is_refused() {
    let (folder, coil) = (workshop(), text(FILES[2]));
    let spaces = vec![b' '; 33 << 20];
    folder.write("large.zip", zip(&[("a.acm", &spaces), ("b.acm", &spaces)]));
    assert_holds(&folder.run("check large.zip", 1).err, &["more than 64 MiB"]);
    let whole = zip(&[("coil.acm", coil.as_bytes())]);
    let load = |at: usize| {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x55;
        folder.write("coil.zip", bytes);
        Source::file(folder.path("coil.zip")).lib(folder.path("lib")).load()
    };
    assert!((0..whole.len()).step_by(3).filter(|&at| load(at).is_err()).count() > whole.len() / 6);
}
