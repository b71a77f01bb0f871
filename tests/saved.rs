//! Models and their files as people save them, and names as people misspell them.

use std::fs;

use crate::support::*;

/// In each language `x` starts at -2 and falls at the rate 0.25, so that it is -2.25 at the end.
const FALLING: [(&str, &str); 4] = [
    ("bp", "// Größe\ncomponent Main {\n  param rate: 1/s = -2.5e-1 1/s\n  var x: real = -2\n  x' = rate\n}\n"),
    (
        "mo",
        "model Main \"Größe\"\n  parameter Real rate = -2.5e-1;\n  Real x(start = -2, fixed = true);\n\
         equation\n  der(x) = rate;\nend Main;\n",
    ),
    ("acm", "// Größe\nmodel Main(simulator) =\ninitially x = -2, x' = 0, rate = -2.5e-1\nalways x' = rate\n"),
    ("apr", APRICOT),
];

const APRICOT: &str = "// Größe
class Fall implements Dynamic {
    Real x; real rate;
    Fall(Real x, real rate) { this.x = x; this.rate = rate; }
    void Continuous() { dot(x, 1) == rate; }
}
class Main {
    Real x = -2; real rate = -2.5e-1;
    Fall fall = new Fall(x, rate);
    void Init() { fall.Start(); }
}
";

/// The ways in which editors save one text.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let latin: Option<Vec<u8>> = text.chars().map(|character| u8::try_from(character).ok()).collect();
    let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    [little, big, marked.into_bytes(), text.replace('\n', "\r").into_bytes()].into_iter().chain(latin).collect()
}

fn pasted(text: &str) -> String {
    text.replace('-', "−").replace(' ', "\u{a0}").replace('\'', "’")
}

#[track_caller]
fn last_value(folder: &Folder, arguments: &str) -> f64 {
    let trace = folder.run(&format!("simulate {arguments} --stop 1"), 0).out;
    trace.trim_end().rsplit(',').next().unwrap().parse().unwrap()
}

#[test]
fn every_language_reads_what_editors_save_and_documents_paste() {
    let folder = Folder::with_model("");
    for (ending, text) in FALLING {
        let name = format!("Übung_模型.{}", ending.to_uppercase());
        for bytes in encodings(text).into_iter().chain([pasted(text).into_bytes()]) {
            folder.write(&name, bytes);
            assert_near(last_value(&folder, &format!("{name} --var x")), -2.25, 1e-9);
        }
        assert_near(last_value(&folder, &format!("{name} --var x --set rate=−1")), -3.0, 1e-9);
    }
}

#[test]
fn every_language_offers_the_near_name() {
    let folder = Folder::with_model("");
    for (ending, text) in FALLING {
        folder.write(&format!("falling.{ending}"), text.replace("x", "level").replace("fileveled", "fixed"));
        for (flags, near) in [("--set rtae=1", "rate"), ("--var levle", "level"), ("--model Mian", "Main")] {
            let said = folder.run(&format!("simulate falling.{ending} {flags}"), 2).err;
            assert_holds(&said, &[&format!("`{near}`")]);
        }
        assert_holds(&folder.run(&format!("check faling.{ending}"), 2).err, &[&format!("mean `falling.{ending}`?")]);
    }
    folder.write("Shop.mo", "package Shop model Lathe end Lathe; end Shop;");
    assert_holds(&folder.run("check Shop.mo --model Lathe", 2).err, &["did you mean `Shop.Lathe`?"]);
    assert_holds(&folder.run("check --lib . --model Shpo.Lathe", 2).err, &["did you mean `Shop`?"]);
}

#[test]
fn units_and_names_may_be_written_in_any_of_their_characters() {
    for (ohm, micro, degree) in [('\u{3a9}', '\u{b5}', '°'), ('\u{2126}', '\u{3bc}', 'º')] {
        let folder = Folder::with_model(format!(
            "component Lag {{ param gro\u{308}ße: k{ohm} = 2 k{ohm}; param C: {micro}F = 500 {micro}F
             param a: m/s² = 1 N·m/(kg·m); var T: {degree}C = 100 {degree}C
             größe * C * T' = 0 {degree}C - T }}"
        ));
        assert_near(last_value(&folder, "model.bp --var T"), 100.0 / 1f64.exp(), 1e-2);
        assert_near(last_value(&folder, &format!("model.bp --var T --set größe=1000{ohm}")), 100.0 / 2f64.exp(), 1e-2);
    }
    let folder = Folder::with_model("component Slide { param \u{b5}: real = 1; var x: real; x = \u{3bc} }");
    assert_holds(&folder.run("check model.bp", 1).err, &["U+00B5", "U+03BC"]);
}

#[test]
fn a_modelica_package_may_have_its_endings_in_capitals() {
    let folder = Folder::with_model("");
    folder.write("Bücherei/Shop/package.MO", &encodings("package Shop end Shop;")[0]);
    folder.write("Bücherei/Shop/Main.MO", format!("within Shop;\n{}", FALLING[1].1));
    assert_near(last_value(&folder, "--lib Bücherei --model Shop.Main --var x"), -2.25, 1e-9);
    assert_near(last_value(&folder, "Bücherei/Shop/package.MO --model Shop.Main --var x"), -2.25, 1e-9);
    folder.write("m.mo", "model M Real größe = 1; end M;");
    assert_holds(&folder.run("check m.mo", 1).err, &["apostrophes"]);
}

#[test]
fn a_look_up_table_is_a_sheet_like_any_other() {
    let model = "component Curve { var y: V; y = lookup(time, \"Kennlinie – 2.CSV\", \"x\", \"y\") }";
    let folder = Folder::with_model(model);
    let sheet = "Kennlinie für 20 °C\n;;\nX;Y;Notiz\nms;mV;\n0;-1.000,0;kalt\n2.000;4.000;\n;;warm\n";
    for bytes in encodings(sheet) {
        folder.write("Kennlinie – 2.CSV", bytes);
        assert_near(last_value(&folder, "model.bp"), 1.5, 1e-12);
    }
    folder.write("Kennlinie – 2.CSV", "x;y\n0;1\n1;2.000\n");
    assert_holds(&folder.run("check model.bp", 1).err, &["in line 3, `2.000` may be 2 or 2000"]);
}

#[test]
fn modelica_reads_its_tables_as_people_save_them() {
    let folder = Folder::with_model("");
    let read = |file: &str, content: &[u8]| {
        folder.write(file, content);
        let model = r#"model M
            class Curve extends ExternalObject;
              function constructor output Curve table; external "C" table = ModelicaStandardTables_CombiTable1D_init3(
                "FILE", "t", fill(0.0, 0, 2), 0, 0, {2}, 1, 1, 1, 0, ",", 1); end constructor;
              function destructor input Curve table; external "C" ModelicaStandardTables_CombiTable1D_close(table);
              end destructor;
            end Curve;
            function at input Curve table; input Real x; output Real y;
              external "C" y = ModelicaStandardTables_CombiTable1D_getValue(table, 1, x); end at;
            parameter Curve c = Curve(); Real y = at(c, time); end M;"#;
        folder.write("m.mo", model.replace("FILE", file));
    };
    let files =
        [("t.TXT", "#1\ndouble t(2,2) # °C\n0\u{a0}−0.5\n2 3.5\n"), ("t.CSV", "x;°C\n0;-0,5;\n;;\n2;\"3,5\";\n")];
    for (file, text) in files {
        for bytes in encodings(text) {
            read(file, &bytes);
            assert_near(last_value(&folder, "m.mo --var y"), 1.5, 1e-12);
        }
    }
    let faults = [
        ("t.txt", "#1\ndouble t(2,2)\n0 0,5\n2 3,5\n", "in line 3, `t` has more numbers"),
        ("t.txt", "#1\ndouble T(1,2)\n0 1\n", "did you mean `T`?"),
        ("t.csv", "Run 1\nx,y\n0,1\n", "`nHeaderLines`"),
    ];
    for (file, text, words) in faults {
        read(file, text.as_bytes());
        assert_holds(&folder.run("check m.mo", 1).err, &[words]);
    }
}

#[test]
fn rule_sets_and_plans_are_read_as_people_save_them() {
    let folder = Folder::with_model(
        "entity Fork { var x: real = 0
         initial state Wait { x' = 1 / 1 s; goto Left if x >= 0.25; goto Right if x >= 0.25 }
         state Left { x' = -1 / 1 s }
         state Right { x' = 2 / 1 s } }",
    );
    for bytes in encodings("Choice;Time [ms];Subject;Why\n;;\nRight;250,0;state;schöner\n") {
        folder.write("PLAN.CSV", bytes);
        assert_near(last_value(&folder, "model.bp --var x --choose PLAN.CSV"), 1.75, 1e-9);
    }
    folder.write("model.bp", FALLING[0].1);
    let rules = "// für alle\nrules Slow { fast(n) if param(_, n, r) and r < -0.1 1/s }\n";
    for bytes in encodings(rules).into_iter().chain([pasted(rules).into_bytes()]) {
        folder.write("A.RULES", bytes);
        assert_eq!(folder.run("query model.bp fast --rules A.RULES --format csv", 0).out, "n\nrate\n");
    }
}

#[test]
fn an_openmeta_design_is_read_as_people_save_it() {
    let (folder, home) = (Folder::with_model(""), root().join("examples/openmeta"));
    let copy = |save: &dyn Fn(&str) -> Vec<u8>| {
        for path in ["adm", "acm", "mo"].into_iter().flat_map(|ending| files_under(&home, ending)) {
            let name = path.strip_prefix(&home).unwrap().with_extension(path.extension().unwrap().to_ascii_uppercase());
            folder.write(name.to_str().unwrap(), save(&fs::read_to_string(&path).unwrap()));
        }
        folder.run("simulate rig/rig.ADM --lib lib", 0).out
    };
    let clean = copy(&|text| text.into());
    assert!(clean.lines().count() > 500);
    (0..4).for_each(|way| assert_eq!(copy(&|text| encodings(text).swap_remove(way)), clean));
}

#[test]
fn the_ending_of_an_output_may_be_in_capitals() {
    let folder = Folder::with_model(DECAY);
    let outputs = [
        ("simulate", "Ü.CSV", "time,x"),
        ("simulate", "Ü.PARQUET", "PAR1"),
        ("simulate", "Ü.Html", "<!"),
        ("diagram", "Ü.SVG", "<"),
        ("diagram", "Ü.DOT", "digraph"),
    ];
    for (verb, name, start) in outputs {
        folder.run(&format!("{verb} model.bp -o {name}"), 0);
        assert!(fs::read(folder.path(name)).unwrap().starts_with(start.as_bytes()), "{name}");
    }
}
