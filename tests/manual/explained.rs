//! The models in the pages of `explain` do what their text says.

use std::collections::BTreeSet;

use backplane::{Error, Options, Source, Trace};

use super::markdown::fenced;
use crate::support::*;

fn models_in(page: &str) -> Vec<String> {
    [fenced(page, "bp"), fenced(page, "apr")].concat()
}

fn run(text: &str) -> Result<Trace, Error> {
    let is_apricot = text.lines().any(|line| line.starts_with("class "));
    Source::text(if is_apricot { "example.apr" } else { "example.bp" }, text).load()?.simulate(&Options::new())
}

#[test]
fn each_explained_example_gives_its_code_and_its_mend_runs() {
    let mut faults = String::new();
    // The pages about rule sets are tested with those.
    let apart = ["file", "fmu", "unsupported", "usage", "unsafe-rule", "unstratified", "violation"];
    for (code, _) in backplane::codes().filter(|(code, _)| !apart.contains(code)) {
        let page = read(format!("crates/backplane/explain/{code}.md"));
        let [faulty, mended] = &models_in(&page)[..] else { panic!("{code} needs an example and its mend") };
        match run(faulty) {
            Err(error) if error.diagnostics().iter().any(|diagnostic| diagnostic.code() == code) => {}
            Err(error) => faults += &format!("the example of {code} gives\n{error}\n\n"),
            Ok(_) if load(faulty).warnings().iter().any(|warning| warning.code() == code) => {}
            Ok(_) => faults += &format!("the example of {code} runs\n\n"),
        }
        faults.extend(run(mended).err().map(|error| format!("the mend of {code} gives\n{error}\n\n")));
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn every_code_in_the_sources_has_a_page_and_every_page_is_listed() {
    let listed: Vec<&str> = backplane::codes().map(|(code, _)| code).collect();
    let pages = files_under("crates/backplane/explain", "md");
    assert_eq!(pages.iter().map(|page| page.file_stem().unwrap().to_str().unwrap()).collect::<Vec<_>>(), listed);

    let mut used = BTreeSet::new();
    for text in files_under("crates", "rs").iter().map(read) {
        let calls = ["error(", "warning("].into_iter().flat_map(|call| text.split(call).skip(1));
        let literals = calls.filter_map(|rest| Some(rest.trim_start().strip_prefix('"')?.split_once("\",")?.0));
        used.extend(
            literals.filter(|code| code.bytes().all(|b| b.is_ascii_lowercase() || b == b'-')).map(String::from),
        );
    }
    assert!(used.contains("usage"));
    used.retain(|code| !listed.contains(&code.as_str()));
    assert!(used.is_empty(), "no page explains {used:?}");
}
