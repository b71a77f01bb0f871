//! Each part of the built-in domains, against a closed form.

use crate::cases::{check_cases, defined};
use crate::support::*;

macro_rules! domains {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            check_cases(concat!("domains/", stringify!($name), ".bp"));
        }
    )*};
}

domains!(electrical, hydraulic, planar, rotational, signal, thermal, translational);

#[test]
fn every_part_is_in_a_case_or_is_the_base_of_one_that_is() {
    let read = |path| std::fs::read_to_string(path).unwrap();
    let cases: String = files_under("tests/models", "bp").into_iter().map(read).collect();
    for domain in files_under("domains", "bp").into_iter().map(read) {
        for name in ["component", "assembly", "signalflow"].iter().flat_map(|kind| defined(&domain, kind)) {
            let is_used = [" ", "."].iter().any(|before| cases.contains(&format!("{before}{name}(")));
            assert!(is_used || domain.contains(&format!("extends {name} ")), "no case has a `{name}`");
        }
    }
}

#[test]
fn a_definition_hides_the_part_of_a_domain() {
    let text = "use electrical.*\ncomponent Battery { var x: real; x = 7 }\nassembly Root { part cell = Battery() }";
    assert_eq!(value_at(&load(text).simulate(&backplane::Options::new()).unwrap(), "cell.x", 1.0), 7.0);
}

#[test]
fn a_name_in_two_domains_is_an_error_only_where_it_is_used() {
    let with =
        |part| format!("use rotational.*\nuse translational.*\nassembly Root {{ part p = {part}(); open p.a, p.b }}");
    load(&with("Mass"));
    let printed = Folder::with_model(with("Spring")).run("check model.bp", 1);
    assert_holds(&printed.err, &["duplicate-name", "`rotational.Spring` or `translational.Spring`"]);
}
