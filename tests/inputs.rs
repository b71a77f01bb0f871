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

/// Each has the power rise from -0.5 kW to 1500.5 kW within 2.5 s.
const SAVED: &[&str] = &[
    "time;power\r\n0;-0,5\r\n2,5;1.500,5\r\n",
    "sep=;\nTime;POWER\n0;−0,5\n;\n2,5;1\u{a0}500,5\n",
    "Boiler 2,,\nTime,14:00\n,,\nTime (sec),Power (kW),\n0,-0.5,\n2.5,\"1,500.5\",\n",
    "t\tpower\tvalve\nms\tWatts\t-\n0\t-500\tOPEN\n2500\t1500500\t\n",
    "# time   power\n  0.0    -0.5\n  2.5  1500.5\n",
    ",time,power,note,flow [L/s],valve\n0,0,-500 W,cold,1,\n1,2.5,1500.5,\"hot, at last\",0,\n",
    "time,power,valve,enabled,energy\n0,-0.5,open,1,0\n2.5,1500.5,open,1,1875\n",
    "Timestamp,power\n2024-02-29T23:59:59Z,-0.5\n2024-03-01T01:00:01.5+01:00,1500.5\n",
    "Date;Time;power\n31.12.2023;23:59:58;-0,5\n01.01.2024;00:00:00,500;1500,5\n",
    "time,power\n3/5/2024 11:59:59 AM,-0.5\n3/5/2024 12:00:01.5 PM,1500.5\n",
    "time [hh:mm:ss],power\n14:00:00,-0.5\n14:00:02.5,1500.5\n",
    "time,power\n1709632800.1,-0.5\n1709632802.6,1500.5\n",
    "timestamp [ms],power\n1709632800100,-0.5\n1709632802600,1500.5\n",
];

#[test]
fn a_sheet_from_a_spreadsheet_or_a_logger_gives_the_same_run() {
    for csv in SAVED {
        let trace = driven(csv).unwrap_or_else(|error| panic!("{csv}\n{error}"));
        assert_near(value_at(&trace, "power", 1.0), 599.9, 1e-9);
        assert_near(value_at(&trace, "energy", 4.0), 750.0 * 2.5 + 1500.5 * 1.5, 1e-2);
    }
}

#[test]
fn a_column_for_a_parameter_is_not_passed_over() {
    let folder = Folder::with_model("component Gain { param k: real = 1; input u: real = 0; var y: real; y = k * u }");
    folder.write("in.csv", "time,u,k\n0,50%,3\n");
    assert_holds(&folder.run("simulate model.bp --input in.csv", 2).err, &["`k` is not an input", "--set"]);
    folder.write("in.csv", "time,u\n0,50%\n");
    assert!(folder.run("simulate model.bp --input in.csv --var y", 0).out.ends_with("\n1,0.5\n"));
}

#[test]
fn a_fault_names_its_line() {
    let cases = [
        ("time,powr\n0,1", 1, "did you mean `power`?"),
        ("time,energy\n0,1", 1, "`enabled`, `power`, `valve`"),
        ("Log\nZeit;power\n0;1", 2, "no `time` column"),
        ("Zeit,T,power\n0,20,1", 1, "no `time` column"),
        ("tmie,power\n0,1", 1, "did you mean `time`?"),
        ("time,valve,powr\n0,open,1", 1, "did you mean `power`?"),
        ("time,valve,Leistung\n0,open,2.5", 1, "add an empty column `power`"),
        ("time,power [kw]\n0,1", 1, "did you mean `kW`?"),
        ("time,Power_W\n0,1", 1, "did you mean `power [W]`?"),
        ("time;power\n0;1.500", 2, "may be 1.5 or 1500"),
        ("time,power\n01/02/2024,1\n02/02/2024,1", 1, "whether the day or the month"),
        ("time,power\n23:59:59,1\n00:00:01,1", 3, "midnight"),
        ("time,power\n2024-01-01 10:00,1\n2024-01-01 10:00,2\n2024-01-01 10:00,3", 1, "seconds"),
        ("time,power\n45356.41666,1\n45356.41667,1", 1, "number for a date"),
        ("time,power\n1709632800000,1", 1, "`time [ms]`"),
        ("time,power\n0,1\nTotal,1", 3, "`Total` is not a time"),
        ("time,power\ntime,power\n,1\n1,2", 3, "this row has no time"),
        ("time,power\n0,1 V", 2, "finite"),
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
