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

const FAN: &str = "component Fan {
    var speed: rpm
    var torque: N*m
    speed = 3000 rpm * time / 1 s
    torque = lookup(speed, \"data/fan.csv\", \"speed\", \"torque\")
}";

fn fan_with(table: &str) -> Folder {
    let folder = Folder::with_model(FAN);
    folder.write("data/fan.csv", table);
    folder
}

#[test]
fn a_table_is_read_in_its_units_from_beside_the_model() {
    let folder = fan_with("note,torque [mN*m],speed (rpm)\r\nidle,100,600\r\n\r\n,700,2400\r\n");
    let trace = backplane::Source::file(folder.path("model.bp")).load().unwrap().simulate(&backplane::Options::new());
    for (time, torque) in [(0.1, 0.1), (0.5, 0.4), (0.9, 0.7)] {
        assert_near(value_at(trace.as_ref().unwrap(), "torque", time), torque, 1e-12);
    }
}

#[test]
fn a_faulty_table_file_is_explained() {
    for (table, said) in [
        ("", "the file is empty"),
        ("speed,moment\n", "there is no column `torque`; choose from `speed`, `moment`"),
        ("speed,torque\n0,1\n\n5,much\n", "in line 4, `much` is not a finite number"),
        ("speed,torque\n0,1\n5,2,5\n", "in line 3, the value `5` is in a column with no name"),
        ("speed,torque\n0,1\n", "fewer than two points"),
        ("speed,torque\n0,1\n5,2\n5,3\n", "position number 3 is not above"),
        ("speed [m/s],torque\n0,1\n5,2\n", "unit-mismatch"),
        ("speed,torque [N]\n0,1\n5,2\n", "unit-mismatch"),
    ] {
        assert_holds(&fan_with(table).run("check model.bp", 1).err, &[said, "model.bp:5"]);
    }
}

#[test]
fn a_misused_table_or_delay_is_explained() {
    for (kind, right, said) in [
        ("component", "lookup(u, [0, 1], [1])", "2 positions and 1 values"),
        ("component", "lookup(u, [0, u], [1, 2])", "a point of a table can only depend on parameters"),
        ("component", "lookup(u, u, [1, 2])", "expected the points of a table"),
        ("component", "lookup(u)", "takes a number and a table"),
        ("component", "lookup(u, \"none.csv\", \"a\", \"b\")", "cannot read a table from `none.csv`"),
        ("component", "\"u\"", "this is text"),
        ("component", "delay(u, 2 m)", "unit-mismatch"),
        ("component", "delay(u)", "write `delay(x, T)`"),
        ("component", "delay(u, 1 s)'", "a delayed signal has no derivative"),
        ("entity", "delay(u, 1 s)", "only in the equations and events of a component"),
    ] {
        let model = format!("{kind} A {{ input u: real = 0; output y: real; y = {right} }}");
        assert_holds(&Folder::with_model(model).run("check model.bp", 1).err, &[said]);
    }
}
