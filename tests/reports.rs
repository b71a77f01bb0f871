//! Diagrams, pages and Parquet files. What a page does in a browser is tested in `tests/browser`.

use std::fs::File;

use backplane::{DiagramFormat, Options, Report, Source};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::{Value, json};

use crate::support::*;

const DIVIDER: &str = "use electrical.*
assembly Divider {
    output y: V
    part source = ConstantVoltage(V = 6 V)
    part top = Resistor(R = 2 kOhm)
    part bottom = Resistor(R = 1 kOhm)
    part meter = VoltageSensor()
    part ground = Ground()
    source.p -- top.p
    top.n -- bottom.p -- meter.p
    bottom.n -- meter.n -- source.n -- ground.p
    meter.y -> y
}";

const TIMER: &str = "entity Timer {
    input enabled: bool = true
    output rang: bool = false
    output shown: ms = 0 ms
    var rounds: int = 0
    var left: s = 0.5 s
    shown = left
    initial state Counting {
        left' = -1
        goto Ringing if enabled and left <= 0 s { rounds := rounds + 1 }
    }
    state Ringing { rang = true }
}";

/// Whether the model loads or not.
fn diagram(text: &str, part: &str, format: DiagramFormat) -> String {
    let loaded = Source::text("model.bp", text).load();
    loaded.as_ref().map_or_else(Report::refused, Report::new).diagram(part, format).unwrap()
}

/// The lines of the DOT that are marked as faulty.
fn marked(text: &str) -> Vec<String> {
    diagram(text, "", DiagramFormat::Dot)
        .lines()
        .filter(|line| line.contains("red"))
        .map(|line| line.trim().into())
        .collect()
}

fn document(html: &str) -> Value {
    let text = html.split_once(r#"type="application/json">"#).unwrap().1;
    serde_json::from_str(text.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn an_assembly_tells_power_from_signals() {
    let dot = diagram(DIVIDER, "", DiagramFormat::Dot);
    assert_holds(
        &dot,
        &[
            r#"n2 [label="top\nResistor\nR = 2000 Ohm""#,
            r#"n1 -> n2 [dir=none taillabel="p" headlabel="p" penwidth=2.5]"#,
            r#"n4 -> n0 [dir=forward taillabel="y"]"#,
        ],
    );
    assert_eq!(dot.matches("shape=point").count(), 2);
    assert_holds(&diagram(DIVIDER, "top", DiagramFormat::Svg), &["v = R * i"]);
}

#[test]
fn the_connections_of_a_modelica_model_are_wires() {
    let text = r#"model Loop
        connector Pin Real v(unit = "V"); flow Real i; end Pin;
        connector In = input Real; connector Out = output Real;
        model Source Pin p; In u; equation p.v = u; end Source;
        model Load Pin p; equation p.v = p.i; end Load;
        block Step Out y = 1; end Step;
        Step step; Source source; Load load;
    equation
        connect(source.u, step.y); connect(source.p, load.p);
    end Loop;"#;
    let model = Source::text("loop.mo", text).load().unwrap();
    let wires = [
        r#"n0 -> n1 [dir=forward taillabel="y" headlabel="u"]"#,
        r#"n1 -> n2 [dir=none taillabel="p" headlabel="p" penwidth"#,
    ];
    assert_holds(&Report::new(&model).diagram("", DiagramFormat::Dot).unwrap(), &wires);
}

#[test]
fn an_entity_has_the_arrows_of_crest() {
    let svg = diagram(TIMER, "", DiagramFormat::Svg);
    assert_holds(&svg, &[">enabled and left &lt;= 0 s<", ">left' = -1<", ">rounds := rounds + 1<"]);
    assert_holds(
        &svg,
        &["transition", "update", "influence", "action"]
            .map(|style| format!(">{style}<"))
            .each_ref()
            .map(String::as_str),
    );
    assert_eq!(svg.matches(r#"class="ring""#).count(), 1);

    let nested = format!("{TIMER}\nentity Kitchen {{ part egg = Timer() }}");
    assert_holds(&diagram(&nested, "", DiagramFormat::Svg), &[r#"data-state="1 egg.state""#]);
}

#[test]
fn bonds_have_half_arrows_and_causal_strokes() {
    let text = "bondgraph Coil {
        node battery = Se(1 V); node loop = J1(); node copper = R(2 Ohm); node field = I(1 mH)
        battery => loop => field
        loop => copper
    }";
    let strokes =
        ["n0 -> n1 [arrowhead=teervee]", "n1 -> n3 [arrowhead=teervee]", "n1 -> n2 [arrowhead=rvee arrowtail=tee"];
    assert_holds(&diagram(text, "", DiagramFormat::Dot), &strokes);
    assert_eq!(diagram(text, "", DiagramFormat::Svg).matches("wire causal").count(), 3);
}

#[test]
fn only_the_offending_wire_and_ports_are_marked() {
    assert!(marked(DIVIDER).is_empty());
    let [part] = &marked(&DIVIDER.replace(" -- ground.p", ""))[..] else { panic!() };
    assert_holds(part, &["ground"]);
    let [part, wire] = &marked(&DIVIDER.replace("y: V", "y: A"))[1..] else { panic!() };
    assert_holds(&format!("{part} {wire}"), &["meter", "n4 -> n0"]);
}

#[test]
fn an_array_collapses_without_joining_what_is_apart() {
    let text = "use electrical.*
    assembly Chain {
        part source = ConstantVoltage(); part ground = Ground(); part r[1000] = Resistor()
        source.p -- r[0].p
        for k in 1..1000 { r[k - 1].n -- r[k].p }
        r[999].n -- source.n -- ground.p
    }";
    let dot = diagram(text, "", DiagramFormat::Dot);
    assert_holds(&dot, &["r[0…999]", r#""[0].p""#, r#""[1…999].p""#, r#""[0…998].n""#, r#""[999].n""#]);
    assert!(dot.lines().count() < 16);
}

#[test]
fn a_sheet_with_too_many_parts_says_so() {
    let parts: String = (0..200).map(|k| format!("part p{k} = Empty()\n")).collect();
    let text = format!("component Empty {{}}\nassembly Crowd {{\n{parts}}}");
    for format in [DiagramFormat::Svg, DiagramFormat::Dot] {
        assert_holds(&diagram(&text, "", format), &["80 more elements are not drawn"]);
    }
}

#[test]
fn comments_stay_text() {
    let text = "component Leaf {}\nassembly Top {\n/// <b>&\"\u{1}\npart leaf = Leaf()\n}";
    assert_holds(&diagram(text, "", DiagramFormat::Svg), &["&lt;b&gt;&amp;&quot;\u{fffd}"]);
}

#[test]
fn a_page_is_the_same_each_time_and_from_a_trace() {
    let model = load(TIMER);
    let (mut streamed, mut replayed) = (Report::new(&model), Report::new(&model));
    model.stream(&Options::new(), &mut streamed).unwrap();
    replayed.set_trace(&model.simulate(&Options::new()).unwrap());
    assert!(streamed.html() == replayed.html());

    let (page, plots) = (document(&streamed.html()), document(&streamed.plots_html()));
    assert_eq!(page["run"]["events"], json!([[0.5, "", "Counting → Ringing"]]));
    assert_eq!((&plots["run"], &plots["sheets"]), (&page["run"], &json!([])));
}

#[test]
fn check_writes_a_page_whatever_stage_refuses_the_model() {
    let faults = [
        ("part top =", "part top", "syntax", 0),
        (" -- ground.p", "", "dangling-port", 6),
        ("Resistor(R = 1 kOhm)", "TwoPin()", "underdetermined", 6),
    ];
    for (sound, faulty, code, sheets) in faults {
        let folder = Folder::with_model(DIVIDER.replace(sound, faulty));
        folder.run("check model.bp -o page.html", 1);
        let page = document(&folder.read("page.html"));
        assert_eq!((&page["problems"][0]["code"], page["sheets"].as_array().unwrap().len()), (&json!(code), sheets));
    }
}

#[test]
fn the_diagram_verb_takes_its_format_from_the_ending() {
    let folder = Folder::with_model(DIVIDER);
    assert!(folder.run("diagram model.bp", 0).out.starts_with("<svg"));
    folder.run("diagram model.bp --part top -o top.dot", 0);
    assert_eq!(folder.read("top.dot"), folder.run("diagram model.bp --part top --format dot", 0).out);
    assert_holds(&folder.run("diagram model.bp --part botom", 2).err, &["did you mean `bottom`?"]);
    assert_holds(&folder.run("diagram model.bp -o picture.png", 2).err, &[".svg or .dot"]);
    folder.run("check missing.bp -o page.html", 2);
    assert_eq!(folder.file_count(), 2);
}

#[test]
fn parquet_has_types_and_units() {
    let folder = Folder::with_model(TIMER);
    folder.run("simulate model.bp --interval 0.25 --var shown --var rang --var rounds --var state -o trace.parquet", 0);
    let file = SerializedFileReader::new(File::open(folder.path("trace.parquet")).unwrap()).unwrap();
    let metadata = &file.metadata().file_metadata().key_value_metadata().unwrap()[0];
    let units = serde_json::from_str::<Value>(metadata.value.as_ref().unwrap()).unwrap()["units"].take();
    assert_eq!((&*metadata.key, units), ("backplane", json!({ "time": "s", "shown": "ms" })));

    let fields = |row: parquet::record::Row| row.into_columns().into_iter().map(|(_, field)| field).collect();
    let rows: Vec<Vec<Field>> = file.into_iter().map(|row| fields(row.unwrap())).collect();
    assert_eq!(
        rows[0],
        [Field::Double(0.0), Field::Double(500.0), Field::Bool(false), Field::Long(0), Field::Str("Counting".into())]
    );
    assert_eq!(rows[5][2..], [Field::Bool(true), Field::Long(1), Field::Str("Ringing".into())]);
    assert_eq!(rows.len(), 6);
}
