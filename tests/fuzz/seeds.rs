//! The inputs that mutation starts from: the examples, the models of the manual and those of the other tests.

use std::fs;
use std::path::Path;

use crate::support::*;

/// The content of a file, at its place in a copy of the repository.
#[derive(Clone)]
pub struct Seed {
    pub name: String,
    pub bytes: Vec<u8>,
}

pub fn named<T: Into<Vec<u8>>>(name: &str, contents: impl IntoIterator<Item = T>) -> Vec<Seed> {
    contents.into_iter().map(|content| Seed { name: name.into(), bytes: content.into() }).collect()
}

pub fn files(folder: &str, ending: &str) -> Vec<Seed> {
    let seed = |path: &Path| Seed {
        name: path.strip_prefix(root()).unwrap().to_string_lossy().into(),
        bytes: fs::read(path).unwrap(),
    };
    files_under(folder, ending).iter().map(|path| seed(path)).collect()
}

pub fn texts(folder: &str, ending: &str) -> impl Iterator<Item = String> + use<> {
    files_under(folder, ending).into_iter().map(|path| fs::read_to_string(path).unwrap())
}

/// The files with an ending in the folder that `FUZZ_SEEDS` names.
pub fn further(ending: &str) -> Vec<Seed> {
    let paths = std::env::var_os("FUZZ_SEEDS").map(|folder| files_under(folder, ending)).unwrap_or_default();
    named(&format!("input.{ending}"), paths.iter().map(|path| fs::read(path).unwrap()))
}

/// The blocks of the manual that are fenced with a label.
pub fn fenced(label: &str) -> Vec<String> {
    let pages = texts("docs", "md").chain(texts("crates/backplane/explain", "md"));
    pages.flat_map(|page| crate::manual::markdown::fenced(&page, label)).collect()
}

/// The string literals of Rust code, each with the code before it.
fn literals(mut code: &str) -> Vec<(&str, String)> {
    let mut found = Vec::new();
    while let Some((before, rest)) = code.split_once('"') {
        let is_raw = before.ends_with("r#");
        let is_end = |&at: &usize| if is_raw { rest[at + 1..].starts_with('#') } else { !rest[..at].ends_with('\\') };
        let Some(end) = rest.match_indices('"').map(|(at, _)| at).find(is_end) else { break };
        found.push((before, rest[..end].replace("\\n", "\n").replace("\\\"", "\"").replace("\\\n", "")));
        code = &rest[end + 1..];
    }
    found
}

/// The longer texts in the tests of a folder, with the constants that they format in. Many are only fragments.
pub fn quoted(folder: &str) -> Vec<String> {
    let (mut constants, mut found) = (Vec::new(), Vec::new());
    for code in texts(folder, "rs") {
        for (before, text) in literals(&code) {
            let name = before.rsplit_once("const ").and_then(|(_, rest)| rest.split_once(": &str ="));
            constants.extend(name.map(|(name, _)| (format!("{{{name}}}"), text.clone())));
            let is_format = before.trim_end().ends_with("format!(");
            found.push(if is_format { text.replace("{{", "{").replace("}}", "}") } else { text });
        }
    }
    let filled = |text| constants.iter().fold(text, |text: String, (name, value)| text.replace(name, value));
    found.into_iter().filter(|text| text.len() > 30 && text.contains('=')).map(filled).collect()
}

/// Each case of `tests/models` alone, with the definitions that its file shares.
fn cases() -> Vec<String> {
    let mut found = Vec::new();
    for text in texts("tests/models", "bp") {
        let (cases, shared): (Vec<_>, Vec<_>) = text.split_inclusive("\n\n").partition(|piece| piece.contains("Case "));
        found.extend(cases.iter().map(|case| shared.concat() + case));
    }
    found
}

pub fn bp() -> Vec<Seed> {
    let is_whole = |text: &String| {
        ["component ", "assembly ", "entity ", "signalflow ", "bondgraph "].iter().any(|kind| text.contains(kind))
    };
    let quoted = quoted("tests").into_iter().chain(quoted("crates/bp/src/tests")).filter(is_whole);
    let texts = fenced("bp").into_iter().chain(cases()).chain(quoted);
    [files("examples", "bp"), named("input.bp", texts), further("bp")].concat()
}

pub fn studies() -> Vec<Seed> {
    let is_study = |seed: &Seed| {
        ["metric ", "vary ", "minimise "].iter().any(|word| String::from_utf8_lossy(&seed.bytes).contains(word))
    };
    bp().into_iter().filter(is_study).collect()
}

pub fn formulas() -> Vec<Seed> {
    let texts = [
        "AG (x <= 10 implies AF[0, 7 s] state == Low)",
        "always x >= 0 and not laps < 0",
        "possible forever state == High",
        "EF[1, 2] (x == 1.5 or laps > 2) and EG[0, inf] time >= 0 s",
        "A[x < 2 U[0, 3] laps == 1] or E[true U state != Low]",
        "always_possible abs(x - 1) < 0.5 within 2 min",
    ];
    named("input.txt", texts)
}

pub fn units() -> Vec<Seed> {
    let texts =
        ["2 kg*m^2/s^3", "1.5e3 mm/(ms*h)", "20 °C", "3 µΩ", "1 N.m/rad", "5 %", "4 m^(1/2)", "7 W/(m^2 K)", "2 s-1"];
    named("input.txt", texts)
}

pub fn modelica() -> Vec<Seed> {
    let circuits = fs::read_to_string(root().join("tests/modelica/circuits.mo")).unwrap();
    let whole = |text: String| match text.replace("{CIRCUITS}", &circuits) {
        text if text.contains("model M ") || text.contains("model M\n") => text,
        text if text.contains("Loop") => format!("{circuits} model M import Circuits.*; {text} end M;"),
        text => format!("model M {text} end M;"),
    };
    let quoted = quoted("tests/modelica").into_iter().filter(|text| text.contains(';')).map(whole);
    [files("tests", "mo"), named("input.mo", quoted), further("mo")].concat()
}

pub fn acumen() -> Vec<Seed> {
    let whole = |text: String| match text {
        text if text.contains("Main") => text,
        text if text.contains("model ") || text.contains("class ") => text,
        text => format!("model Main(simulator) = initially x = 0, x' = 1, v = (1, 2, 2), y = 0 always {text}"),
    };
    let quoted = quoted("tests/acumen").into_iter().map(whole);
    [files("examples/acumen", "acm"), named("input.acm", quoted), further("acm")].concat()
}

pub fn apricot() -> Vec<Seed> {
    let quoted = quoted("tests/apricot");
    let modes = quoted.iter().find(|text| text.contains("class Ramp ")).unwrap();
    let whole = quoted.iter().filter(|text| text.contains("class ")).map(|text| format!("{modes}{text}"));
    [files("examples", "apr"), named("input.apr", fenced("apr").into_iter().chain(whole)), further("apr")].concat()
}

pub fn rules() -> Vec<Seed> {
    let goals = [r#"is(p, "Resistor") and param(p, "R", r) and r > 1 kOhm"#, "param"];
    let sets = texts("examples", "rules").chain(fenced("rules"));
    [named("input.rules", sets), named("input.txt", goals), named("input.txt", goals)].concat()
}

pub fn openmeta() -> Vec<Seed> {
    [files("examples/openmeta", "adm"), files("examples/openmeta", "acm"), further("adm")].concat()
}

pub fn archives() -> Vec<Seed> {
    let rig = [files("examples/openmeta", "adm"), files("examples/openmeta", "acm")].concat();
    let rig = zip(&rig.iter().map(|seed| (&*seed.name, &*seed.bytes)).collect::<Vec<_>>());
    let fmu = |version| crate::fmi::packed(version, &crate::fmi::description(version), b"no binary");
    [named("input.adp", [rig]), named("input.fmu", [fmu(2), fmu(3)])].concat()
}

/// The matrix `t`, at level 4, at level 5, and compressed.
pub fn matrices() -> Vec<Seed> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let cells: Vec<u8> = [0.0, 1.0, 4.0, 2.0, 3.0, 9.0f64].iter().flat_map(|cell| cell.to_le_bytes()).collect();
    let old = [words(&[0, 3, 2, 0, 2]), b"t\0".to_vec(), cells.clone()].concat();
    let variable = [words(&[14, 96, 6, 8, 6, 0, 5, 8, 3, 2, 1 << 16 | 1, b't'.into(), 9, 48]), cells].concat();
    let packed = miniz_oxide::deflate::compress_to_vec_zlib(&variable, 0);
    let header = format!("{:128}", "MATLAB 5.0").into_bytes();
    let new = [[header.clone(), variable].concat(), [header, words(&[15, packed.len() as u32]), packed].concat()];
    [named("table.mat", [old]), named("table.mat", new), further("mat")].concat()
}
