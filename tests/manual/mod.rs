//! The README and the manual do what they say.
//!
//! Each page is followed from top to bottom in a new folder that holds `examples/`. A fence gives the language of its
//! block, and may then name its file.
//!
//! | Language | The block |
//! |---|---|
//! | `bp`, `modelica`, `acm`, `apr` | Is saved, and simulates without a warning; or is rejected, if marked `faulty` |
//! | `diff` | Is applied to its file, which then simulates |
//! | `rules` | Is added to its file, which then makes sense |
//! | `csv`, `json` | Is saved; parses |
//! | `sh` | Has a command on each line, which ends with 0 unless it says `# exit status N` |
//! | `console` | Has such commands after `$ `, each above what it prints on a terminal |
//! | `python` | Is run by `crates/python/tests/test_documents.py` |
//! | `text` | Is a figure, and may hold no model or command |
//!
//! Any other block fails. [`excuse`] has the commands that are not run, and `--nocapture` lists them.

mod explained;
pub mod markdown;
#[cfg(unix)]
mod reader;
#[cfg(unix)]
mod shell;
mod shown;

use std::path::Path;
use std::process::Command;

use crate::support::*;

/// The variable that may give the absolute path of the Modelica Standard Library.
const STANDARD_LIBRARY: &str = "MODELICA_STANDARD_LIBRARY";

/// Why a command cannot run in a test.
fn excuse(page: &str, command: &str, has_library: bool) -> Option<&'static str> {
    let can_build_fmu =
        || cfg!(all(target_os = "linux", target_arch = "x86_64")) && Command::new("python3").arg("-V").output().is_ok();
    Some(match page {
        "docs/agreement.md" | "docs/benchmarks.md" => "it measures for minutes, or needs a public collection or tool",
        "docs/fmi.md" if !can_build_fmu() => "the page builds its FMU for x86-64 Linux, with Python",
        _ if command.starts_with("cargo install ") => "`.ci/install` installs the command",
        _ if command.contains("cargo test ") => "it runs the tests, of which this is one",
        _ if command.starts_with("pip install ") => "`.ci/python` installs the package",
        _ if command.contains("ModelicaStandardLibrary") && !has_library => "MODELICA_STANDARD_LIBRARY is not set",
        _ => return None,
    })
}

fn pages() -> Vec<String> {
    let pages = files_under("docs", "md").into_iter().map(|path| path.strip_prefix(root()).unwrap().to_owned());
    pages.map(|path| path.display().to_string().replace('\\', "/")).chain(["README.md".into()]).collect()
}

#[cfg(unix)]
#[test]
fn every_page_can_be_followed() {
    let faults: String = pages().iter().filter_map(|page| reader::follow(page).err()).collect();
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    for page in pages() {
        for link in markdown::links(&read(&page)).into_iter().filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.as_str().into() } else { Path::new(&page).with_file_name(file) };
            let has_anchor = || markdown::anchors(&read(&target)).iter().any(|found| found == anchor);
            if !(root().join(&target).exists() && (anchor.is_empty() || has_anchor())) {
                broken.push(format!("{page}: {link}"));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_lists_every_page() {
    let readme = read("README.md");
    let mut unlisted = pages();
    unlisted.retain(|page| {
        Path::new(page).parent() == Some("docs".as_ref()) && !markdown::links(&readme).contains(&&**page)
    });
    assert!(unlisted.is_empty(), "{unlisted:?}");
}
