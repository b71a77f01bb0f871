//! What `docs/architecture.md` says must hold, as far as the manifests and the sources show it.

use std::fs;

use crate::support::*;

const FRONT_ENDS: [&str; 6] = ["acumen", "apricot", "bp", "fmi", "modelica", "openmeta"];

/// Each crate, with the crates of ours that it depends on.
fn crates() -> Vec<(String, Vec<String>)> {
    let with_dependencies = |name: String| {
        let manifest = read(format!("crates/{name}/Cargo.toml"));
        let section = manifest.split("\n[").find(|section| section.starts_with("dependencies]")).unwrap_or_default();
        let ours = section.lines().filter_map(|line| line.strip_prefix("backplane-")?.split(['.', ' ']).next());
        (name, ours.map(String::from).collect())
    };
    let names = fs::read_dir(root().join("crates")).unwrap().map(|entry| entry.unwrap().file_name());
    names.map(|name| with_dependencies(name.into_string().unwrap())).collect()
}

#[test]
fn only_the_public_crate_knows_the_front_ends() {
    for (name, known) in crates() {
        let front_ends = known.iter().filter(|known| FRONT_ENDS.contains(&known.as_str())).count();
        assert_eq!(front_ends, if name == "backplane" { FRONT_ENDS.len() } else { 0 }, "{name} depends on {known:?}");
        assert!(known.is_empty() || !["cli", "python"].contains(&&*name), "{name} depends on {known:?}");
    }
}

#[test]
fn every_crate_is_described_and_can_be_packaged() {
    let page = read("docs/architecture.md");
    for (name, _) in crates() {
        assert!(page.contains(&format!("| `{name}` |")), "docs/architecture.md lacks the crate {name}");
        let manifest = read(format!("crates/{name}/Cargo.toml"));
        if !manifest.contains("publish = false") {
            assert_holds(&manifest, &["description = ", "readme.workspace = true", "[lints]\nworkspace = true"]);
            let has = |licence| root().join("crates").join(&name).join(licence).exists();
            assert!(has("LICENSE-MIT") && has("LICENSE-APACHE"), "{name} needs links to the licences");
        }
    }
}

#[test]
fn unsafe_code_is_allowed_in_two_files() {
    let mut allowed = files_under("crates", "rs");
    allowed.retain(|path| read(path).contains("(unsafe_code"));
    assert_eq!(allowed, ["crates/fmi/src/binary.rs", "crates/kernel/src/jit.rs"].map(|path| root().join(path)));
}
