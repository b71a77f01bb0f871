//! Each row of `docs/limits.md` has a model that is just past the number there. The command refuses that model, with
//! that number and a place, within caps on its memory and its time.

pub mod cases;
mod runaways;

use std::fs;

use crate::support::*;

/// Of processor time. It is far more than a refusal takes, and only keeps a broken guard from hanging the tests.
const SECONDS: u32 = 300;

/// The section, the subject, the limit as it is written, and the code of the error.
fn rows(page: &str) -> Vec<[&str; 4]> {
    let mut rows = Vec::new();
    for (title, section) in page.split("\n## ").filter_map(|section| section.split_once('\n')) {
        for line in section.lines().skip_while(|line| !line.starts_with("| What | At most")).skip(2) {
            let [_, what, most, beyond, _] = line.split('|').map(str::trim).collect::<Vec<_>>()[..] else { break };
            rows.push([title, what, most, beyond.split('`').nth(1).unwrap_or("limit")]);
        }
    }
    rows
}

fn amount(written: &str) -> usize {
    let (digits, unit) = written.split_once(' ').unwrap_or((written, ""));
    let power = ["", "KiB", "MiB", "GiB"].iter().position(|&known| known == unit).unwrap();
    digits.replace(',', "").parse::<usize>().unwrap() << (10 * power)
}

/// What the command says when it refuses. It may neither succeed nor die.
fn refusal(folder: &Folder, arguments: &str) -> Result<String, String> {
    let mut command = capped(env!("CARGO_BIN_EXE_backplane"), Some(SECONDS));
    let output = command.args(arguments.split(' ')).current_dir(folder.path("")).output().unwrap();
    let said: String = String::from_utf8_lossy(&output.stderr).chars().take(1_000).collect();
    if matches!(output.status.code(), Some(1..=3)) { Ok(said) } else { Err(format!("{}\n{said}", output.status)) }
}

fn hold_to_the_page(slow: bool) {
    let (page, mut faults) = (fs::read_to_string(root().join("docs/limits.md")).unwrap(), String::new());
    for [section, what, most, code] in rows(&page) {
        if cases::is_slow(what) != slow {
            continue;
        }
        let folder = Folder::with_model("");
        let arguments = cases::write(&folder, section, what, amount(most));
        // The limit on ticks is one on their period, and that on configurations shows as their count.
        let names_it = |said: &str| said.contains(&most.replace(',', "")) || ["invalid-clock", "usage"].contains(&code);
        let is_located = |said: &str| said.contains("-->") || ["usage", "file", "import"].contains(&code);
        match refusal(&folder, &arguments) {
            Ok(said) if said.contains(&format!("error[{code}]")) && names_it(&said) && is_located(&said) => {}
            Ok(said) | Err(said) => faults += &format!("{section}: {what}\n{said}\n"),
        }
    }
    assert!(rows(&page).len() > 40 && faults.is_empty(), "{faults}");
}

#[test]
fn a_model_past_a_stated_limit_is_refused() {
    hold_to_the_page(false);
}

#[test]
#[ignore = "these take minutes without optimisation"]
fn so_is_one_that_must_be_followed_to_a_distant_limit() {
    hold_to_the_page(true);
}

#[test]
fn a_million_equations_from_connected_parts_are_well_inside() {
    let ladder = "use electrical.*
        assembly Ladder {
            part source = ConstantVoltage(V = 1 V); part ground = Ground()
            part r[1000] = Resistor(R = 1 Ohm); part c[1000] = Capacitor(C = 1 F)
            source.p -- r[0].p; source.n -- ground.p
            for k in 0..1000 { r[k].n -- c[k].p; c[k].n -- ground.p }
            for k in 1..1000 { r[k].p -- c[k - 1].p }
        }";
    let flat = load(ladder).equations(backplane::Stage::Flat, backplane::Format::Json).unwrap();
    let flat: serde_json::Value = serde_json::from_str(&flat).unwrap();
    let [variables, equations] = ["variables", "equations"].map(|list| flat[list].as_array().unwrap().len());
    let page = fs::read_to_string(root().join("docs/limits.md")).unwrap();
    for (what, count) in [("Parts", 2_003), ("Variables and parameters", variables)] {
        let most = amount(rows(&page).iter().find(|row| row[1] == what).unwrap()[2]);
        assert!(5 * count * 1_000_000 / equations < most, "{what}: {count} for {equations} equations");
    }
}
