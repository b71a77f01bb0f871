//! Driving the root's inputs from CSV.

use backplane::{Error, ErrorKind, Options, Trace};

use crate::support::*;

const BOILER: &str = "
resource Valve: {shut, open}
component Boiler {
    input power: kW = 0 kW
    input valve: Valve = open
    input enabled: bool = true
    var energy: kJ = 0 kJ
    energy' = if valve == open and enabled then power else 0
}";

fn driven(csv: &str) -> Result<Trace, Error> {
    let folder = Folder::with_model(BOILER);
    folder.write("in.csv", csv);
    load(BOILER).simulate(&Options::new().stop(4.0).interval(1.0).input_file(folder.path("in.csv")))
}

#[test]
fn reals_are_interpolated_and_a_repeated_time_jumps() {
    for csv in ["time,power\n0,0\n2,4\n2,1\n", "\u{feff}power (W), Time [ms]\r\n0,0\r\n,\r\n4000,2000\r\n1000,2000"] {
        let trace = driven(csv).unwrap();
        assert_eq!([1.0, 2.0, 3.0].map(|time| value_at(&trace, "power", time)), [2.0, 1.0, 1.0]);
        assert_near(value_at(&trace, "energy", 4.0), 6.0, 1e-5);
    }
}

#[test]
fn other_types_are_held_and_cells_may_be_empty() {
    let trace = driven("time,power,valve,enabled\n0,1,open,TRUE\n1,,shut,\n2,,open,\n3.5,,,0\n").unwrap();
    assert_near(value_at(&trace, "energy", 4.0), 2.5, 1e-6);
}

#[test]
fn a_fault_names_its_line() {
    let cases = [
        ("time,powr\n0,1", 1, "did you mean `power`?"),
        ("time,energy\n0,1", 1, "enabled, power, valve"),
        ("time;power\n0;1", 1, "no `time` column"),
        ("time,power [V]\n0,1", 1, "is in kW"),
        ("time [m],power\n0,1", 1, "not a unit of time"),
        ("time,power,power\n0,1,2", 1, "two columns"),
        ("time,power\n", 1, "no values"),
        ("", 1, "empty"),
        ("time,power\n1,1\n\n0,1", 4, "backwards"),
        ("time,power\n0,1,5", 2, "no name"),
        ("time,power\n0,NaN", 2, "finite"),
        ("time,valve\n0,ajar", 2, "shut, open"),
        ("time,enabled\n0,2", 2, "false or true"),
    ];
    for (csv, line, words) in cases {
        let error = driven(csv).unwrap_err();
        assert_eq!((error.kind(), error.diagnostics()[0].labels()[0].start().0), (ErrorKind::Usage, line), "{error}");
        assert_holds(&error.to_string(), &[words]);
    }
}
