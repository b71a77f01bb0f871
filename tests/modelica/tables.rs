//! The external functions of tables, declared here as a library would declare them.

use super::*;

const DECLARATIONS: &str = r#"
    class Curve extends ExternalObject;
      function constructor input Real rows[:, :]; input Integer smoothness, beyond; input String file = "NoName"; output Curve table;
        external "C" table = ModelicaStandardTables_CombiTable1D_init2(file, "t", rows, 0, 0, {2}, 1, smoothness, beyond, 0);
      end constructor;
      function destructor input Curve table; external "C" ModelicaStandardTables_CombiTable1D_close(table); end destructor;
    end Curve;
    function at input Curve table; input Real x; output Real y;
      external "C" y = ModelicaStandardTables_CombiTable1D_getValue(table, 1, x); end at;
    class Schedule extends ExternalObject;
      function constructor input Real rows[:, :]; output Schedule table;
        external "C" table = ModelicaStandardTables_CombiTimeTable_init2("NoName", "t", rows, 0, 0, 0.1, {2}, 1, 1, 3, 0.1, 1, 0);
      end constructor;
      function destructor input Schedule table; external "C" ModelicaStandardTables_CombiTimeTable_close(table); end destructor;
    end Schedule;
    function after input Schedule table; input Real t; output Real next;
      external "C" next = ModelicaStandardTables_CombiTimeTable_nextTimeEvent(table, t); end after;
    function during input Schedule table; input Real t, next; output Real y;
      external "C" y = ModelicaStandardTables_CombiTimeTable_getValue(table, 1, t, next, next); end during;
"#;

pub fn curve(arguments: &str) -> String {
    format!(
        "{DECLARATIONS} model M parameter Curve c = Curve({arguments}); Real y = at(c, 5 * time), rate = der(y); end M;"
    )
}

#[test]
fn curves_interpolate_and_extrapolate() {
    let squares = "[0, 0; 1, 1; 2, 4; 3, 9; 4, 16]";
    expect(&curve(&format!("{squares}, 1, 1")), &[("y", 0.3, 2.5), ("rate", 0.3, 15.0), ("y", 1.0, 16.0)]);
    expect(&curve(&format!("{squares}, 3, 3")), &[("y", 0.3, 1.0), ("y", 0.9, 0.0)]);
    // Akima's and Steffen's slopes are exact on a parabola.
    expect(&curve(&format!("{squares}, 2, 2")), &[("y", 0.1, 0.25), ("rate", 0.3, 15.0), ("y", 1.0, 24.0)]);
    expect(&curve(&format!("{squares}, 5, 2")), &[("y", 0.5, 6.25)]);
    refuse(&curve(&format!("{squares}, 1, 4")), &["outside the table"]);
    refuse(&curve("[1, 0; 1, 1], 1, 1"), &["must increase"]);
}

#[test]
fn a_periodic_table_over_time_jumps_at_its_events() {
    let text = format!(
        "{DECLARATIONS} model M parameter Schedule s = Schedule([0, 0; 0.2, 2; 0.2, -1; 0.4, -1]);
         Real next(start = 0, fixed = true), y = during(s, time, next), area(start = 0, fixed = true);
         equation der(area) = y; when {{initial(), time >= pre(next)}} then next = after(s, time); end when; end M;"
    );
    expect(&text, &[("y", 0.05, 0.0), ("y", 0.3, -1.0), ("y", 0.6, 1.0), ("area", 0.7, 0.2), ("area", 1.0, 0.05)]);
}

#[test]
fn a_table_comes_from_a_text_file() {
    let folder = Folder::with_model("");
    folder.write("t.txt", "#1\ndouble other(1,2)\n0 0\ndouble t(2,2) # two points\n0, 1\n5, 11\n");
    let file = folder.path("t.txt").display().to_string().replace('\\', "/");
    expect(&curve(&format!("fill(0, 0, 2), 1, 1, \"{file}\"")), &[("y", 0.5, 6.0)]);
}

#[test]
fn tables_of_one_variable_are_exported_as_expressions() {
    let timed = format!(
        "{DECLARATIONS} model M parameter Schedule s = Schedule([0, 0; 0.2, 2; 0.2, -1; 0.4, -1]);
         Real next(start = 0, fixed = true), area(start = 0, fixed = true);
         equation der(area) = during(s, time, next);
         when {{initial(), time >= pre(next)}} then next = after(s, time); end when; end M;"
    );
    let curves = ["1, 1", "2, 2", "3, 3", "5, 3"].map(|kind| curve(&format!("[1, 0; 1.5, 1; 2, 4; 3, 2], {kind}")));
    for text in curves.into_iter().chain([timed]) {
        export::round_trip(&Source::text("m.mo", text).load().unwrap());
    }
}
