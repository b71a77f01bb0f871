//! Users' own rule sets and queries.

use backplane::{Error, Rules, Source};
use serde_json::Value;

use crate::manual::markdown::fenced;
use crate::support::*;

/// The motor `left` lies behind a fuse, and `right` behind a plain cable. The slow block feeds the fast one.
const ROVER: &str = "
use electrical.*
component Fuse extends Resistor(R = 1 mOhm) { param mass: kg = 10 g }
component Motor extends Resistor(R = 2 Ohm) { param mass: kg = 12 kg }
component Battery extends ConstantVoltage(V = 24 V) { param mass: kg = 20 kg }
signalflow Controller {
    param rate: Hz = 10 Hz
    every 1 / rate
    input u: 1 = 0
    output y: 1 = 0
    y = u + 1
}
assembly Axle {
    port p, n: Pin
    input u: 1
    part motor = Motor()
    part servo = Controller(rate = 100 Hz)
    p -- motor.p
    n -- motor.n
    u -> servo.u
}
entity Lamp {
    initial state Off { goto On if time > 1 s }
    state On {}
    state Broken { goto Off if true }
}
assembly Rover {
    part battery = Battery()
    part ground = Ground()
    part fuse = Fuse()
    part cable = Resistor(R = 1 mOhm)
    part left = Axle()
    part right = Axle()
    part pilot = Controller()
    part lamp = Lamp()
    battery.p -- fuse.p -- cable.p
    fuse.n -- left.p
    cable.n -- right.p
    battery.n -- left.n -- right.n -- ground.p
    pilot.y -> left.u
    pilot.y -> right.u
}";

fn rover() -> Source {
    Source::text("rover.bp", ROVER)
}

fn set(body: &str) -> Result<Rules, Error> {
    Rules::new().text("own.rules", format!("rules Own {{\n{body}\n}}"))
}

fn manual() -> Rules {
    Rules::new().text("manual.rules", fenced(&read("docs/rule-sets.md"), "rules").concat()).unwrap()
}

fn messages(rules: &Rules, source: &Source) -> Vec<String> {
    let found = rules.load(source).map_or_else(|error| error.diagnostics().to_vec(), |model| model.warnings().to_vec());
    found.iter().map(|diagnostic| diagnostic.message().into()).collect()
}

/// The rows, sorted, each with its cells between commas.
#[track_caller]
fn ask(rules: &Rules, source: &Source, goal: &str) -> Vec<String> {
    let mut rows: Vec<String> = rules.query(source, goal).unwrap().rows().map(|row| row.join(",")).collect();
    rows.sort();
    rows
}

#[test]
fn the_rules_of_the_manual_find_their_faults_and_pass_the_mends() {
    let expected = [
        "`right.motor` draws on `battery` through no fuse",
        "the design weighs 44.01 kg",
        "`pilot` samples every 0.1 s, but `left.servo` reads it every 0.01 s",
        "`pilot` samples every 0.1 s, but `right.servo` reads it every 0.01 s",
        "`lamp.Broken` is never entered",
    ];
    let mut found = messages(&manual(), &rover());
    found.sort_by_key(|message| expected.iter().position(|known| known == message));
    assert_eq!(found, expected);

    let mended = ROVER.replace("Resistor(R = 1 mOhm)\n", "Fuse()\n");
    let mended = Source::text("rover.bp", mended).set("battery.mass", "15 kg").set("pilot.rate", "100 Hz");
    assert_eq!(manual().load(&mended).unwrap().warnings().len(), 1);
}

#[test]
fn the_manual_lists_the_built_in_relations_with_their_columns() {
    let (manual, error) = (read("docs/rule-sets.md"), Rules::new().query(&rover(), "zzzzzzzz").unwrap_err());
    for name in error.diagnostics()[0].hint().unwrap().trim_start_matches("there are: ").split(", ") {
        let answer = Rules::new().query(&rover(), name).unwrap();
        assert_holds(&manual, &[&format!("`{name}({})`", answer.columns().collect::<Vec<_>>().join(", "))]);
    }
}

#[test]
fn conditions_mean_what_the_manual_says() {
    let cases: [(&str, &[&str]); 17] = [
        (r#"is(p, "TwoPin") and is(p, "Resistor") and parent(p, "")"#, &["cable", "fuse"]),
        (r#"is(p, "Motor") and parent(p, h)"#, &["left.motor,left", "right.motor,right"]),
        (r#"net("fuse.n", n) and net(x, n)"#, &["fuse.n,fuse.n", "fuse.n,left.motor.p", "fuse.n,left.p"]),
        (r#"feeds(a, "left.servo.u")"#, &["pilot.y"]),
        (r#"m == sum(x for param(_, "mass", x))"#, &["44.01 kg"]),
        (r#"n == count(x for param(_, "mass", x))"#, &["3"]),
        (r#"n == count(p, x for param(p, "mass", x))"#, &["4"]),
        (r#"a == min(t for period(_, t)) and b == max(1 / t for period(_, t))"#, &["0.01 s,100 1/s"]),
        (r#"m == max(x for param(_, "none", x))"#, &[]),
        (r#"m == sum(x for param(_, "none", x)) and m < 1 kg"#, &["0"]),
        (r#"param(p, "mass", 12000 g)"#, &["left.motor", "right.motor"]),
        (r#"param(p, _, v) and v > 12 kg and name(p, "motor") and param(p, "mass", v)"#, &[]),
        (r#"(name(p, "fuse") or name(p, "lamp")) and not (port(x, p, _) and power(x, _))"#, &["lamp"]),
        ("x == -5 degC and y == -2 ^ 2 and z == abs(1 m - 3 m) / 4 s", &["268.15 K,-4,0.5 m/s"]),
        ("3 * 0.1 s == 300 ms and x == 2 W/(m*K)*3", &["6 W/(m*K)"]),
        (
            r#"param(p, "mass", m) and x == 1 kg / (m - 12 kg) and not is(p, "Motor") and x > 0"#,
            &["battery,20 kg,0.125"],
        ),
        ("transition", &["lamp.Broken,lamp.Off", "lamp.Off,lamp.On"]),
    ];
    for (goal, rows) in cases {
        assert_eq!(ask(&Rules::new(), &rover(), goal), rows, "{goal}");
    }
}

#[test]
fn recursion_gives_the_closure_of_random_graphs() {
    const N: usize = 9;
    for seed in 0..20 {
        let (mut rng, mut joined) = (fastrand::Rng::with_seed(seed), [[false; N]; N]);
        let mut text = String::from(
            "far(a, b) if edge(a, b)\nfar(a, c) if far(a, b) and far(b, c)
            odd(a, c) if edge(a, c) or even(a, b) and edge(b, c)\neven(a, c) if edge(b, c) and odd(a, b)\n",
        );
        for (a, b) in (0..12).map(|_| (rng.usize(..N), rng.usize(..N))) {
            joined[a][b] = true;
            text += &format!("edge({a}, {b})\n");
        }
        for (via, a, b) in (0..N * N * N).map(|k| (k / N / N, k / N % N, k % N)) {
            joined[a][b] |= joined[a][via] && joined[via][b];
        }
        let expected: Vec<_> =
            (0..N * N).filter(|k| joined[k / N][k % N]).map(|k| format!("{},{}", k / N, k % N)).collect();
        for goal in ["far", "odd(a, b) or even(a, b)"] {
            assert_eq!(ask(&set(&text).unwrap(), &Source::text("decay.bp", DECAY), goal), expected, "seed {seed}");
        }
    }
}

#[test]
fn faulty_rules_are_refused_by_name_and_place() {
    let long = format!("a(x) if x == {}1", "(".repeat(5000));
    let cases = [
        ("a(p, q) if part(p)", "unsafe-rule", "`q`"),
        ("a(p) if part(p) and not period(p, t)", "unsafe-rule", "`t`"),
        ("a(p) if part(p) or root(r)", "unsafe-rule", "`p`"),
        ("a(x) if x == y + 1", "unsafe-rule", "`y`"),
        ("a(n) if n == sum(m for part(p))", "unsafe-rule", "`m`"),
        ("a(p) if part(p) and not b(p)\nb(p) if c(p)\nc(p) if a(p)", "unstratified", "`a` → `b` → `c` → `a`"),
        ("a(n) if n == count(k for a(k))", "unstratified", "an aggregate"),
        ("a(p) if prat(p)", "unknown-name", "`prat`"),
        ("error a(p) \"{q}\" if part(p)", "unknown-name", "`q`"),
        ("a(p) if port(p)", "type-mismatch", "3 columns"),
        ("a(p) if is(p, \"Fuse\") and net(p, _)", "type-mismatch", "`p` is a part, and is used as a port"),
        ("a(p) if part(p)\nerror a(p) if root(p)", "invalid-declaration", "`a`"),
        ("a(p) :- part(p)", "syntax", "`:`"),
        ("a(x) if x == 3 sec", "syntax", "`sec`"),
        (&long, "limit", "operands"),
        ("error a(p) if param(p, \"mass\", m) and m > 40", "unit-mismatch", "kg` and `40`"),
        ("error a(x) if x == 1 / 0", "not-finite", "`0`"),
        ("a(0)\na(n + 1) if a(n)\nerror b(n) if a(n)", "limit", "`a`"),
    ];
    for (text, code, words) in cases {
        let error = set(text).and_then(|rules| rules.load(&rover())).unwrap_err();
        let [found] = error.diagnostics() else { panic!("{error}") };
        assert!(found.code() == code && found.message().contains(words), "{error}");
        assert_eq!(found.labels()[0].file(), "own.rules");
    }
}

#[test]
fn no_cut_of_a_rule_set_panics() {
    let text = fenced(&read("docs/rule-sets.md"), "rules").concat() + &read("examples/cyphyml.rules");
    let (mut rng, letters): (_, Vec<char>) = (fastrand::Rng::with_seed(1), text.chars().collect());
    let refused = (0..300).filter(|_| {
        let (mut letters, at) = (letters.clone(), rng.usize(..letters.len() - 9));
        letters.splice(at..at + rng.usize(..9), rng.choice(['é', '(', '"', '{', '}', '1', '\n']));
        Rules::new().text("cut.rules", String::from_iter(letters)).is_err()
    });
    assert!(refused.count() > 100);
}

#[test]
fn the_explained_rules_give_their_codes() {
    for code in ["unsafe-rule", "unstratified"] {
        let page = read(format!("crates/backplane/explain/{code}.md"));
        let [faulty, mended] = &fenced(&page, "rules")[..] else { panic!("{code} needs an example and its mend") };
        assert_eq!(Rules::new().text("a.rules", faulty).unwrap_err().diagnostics()[0].code(), code);
        assert!(Rules::new().text("a.rules", mended).is_ok());
    }
    let page = read("crates/backplane/explain/violation.md");
    let rules = Rules::new().text("a.rules", &fenced(&page, "rules")[0]).unwrap();
    let counts: Vec<_> =
        fenced(&page, "bp").iter().map(|text| messages(&rules, &Source::text("a.bp", text)).len()).collect();
    assert_eq!(counts, [1, 0]);
}

#[test]
fn rules_see_modelica_and_a_refused_composition() {
    let text = "
        connector Pin Real v; flow Real i; end Pin;
        connector In = input Real;
        connector Out = output Real;
        model Load Pin p; In u; Out y; parameter Real R(unit = \"Ohm\") = 2; equation p.v = R * p.i + u; y = time; end Load;
        model Pair Load a(R = 5), b; equation connect(a.p, b.p); connect(b.u, a.y); connect(b.y, a.u); end Pair;";
    let (rules, pair) = (Rules::new(), Source::text("pair.mo", text).model("Pair"));
    assert_eq!(ask(&rules, &pair, "net"), ["a.p,a.p", "b.p,a.p"]);
    assert_eq!(ask(&rules, &pair, "feeds"), ["a.y,b.u", "b.y,a.u"]);
    assert_eq!(ask(&rules, &pair, r#"is(p, "Load") and param(p, "R", r) and r > 3 Ohm"#), ["a,5 Ohm"]);

    let loose = Source::text("rover.bp", ROVER.replace("fuse.n -- left.p", ""));
    let error = Rules::new().file(root().join("examples/cyphyml.rules")).unwrap().load(&loose).unwrap_err();
    let about_fuse = error.diagnostics().iter().filter(|found| found.message().contains("`fuse.n`"));
    assert_eq!(about_fuse.map(|found| found.rule()).collect::<Vec<_>>(), [None, Some("CyPhyML.dangling_port")]);
}

#[test]
fn the_command_checks_explains_and_queries() {
    let folder = Folder::with_model(ROVER);
    let base = "use \"../own.rules\"\nrules Base {\n exempt(\"battery\")\n weighs(p, m) if param(p, \"mass\", m)\n \
        /// Make it lighter.\n error heavy(p) \"{p} is heavy\" if weighs(p, m) and m > 11 kg and not exempt(p)\n}";
    folder.write("team/base.rules", base);
    folder.write("own.rules", "use \"team/base.rules\"\nrules Own extends Base { exempt(p) if inside(p, \"left\") }");

    let text = folder.run("check model.bp --rules own.rules --why", 1).err;
    assert_holds(
        &text,
        &["error[violation]: right.motor is heavy", "model.bp:16:", "`Base.heavy`", "Make it lighter."],
    );
    assert_holds(&text, &["  param(\"right.motor\", \"mass\", 12 kg)", "12 kg > 11 kg", "not exempt(\"right.motor\")"]);

    let json = |arguments, status| serde_json::from_str::<Value>(&folder.run(arguments, status).out).unwrap();
    let found = json("check model.bp --rules own.rules --format json", 1)["diagnostics"].take();
    assert_eq!((found.as_array().unwrap().len(), found[0]["rule"].as_str()), (1, Some("Base.heavy")));
    let found = json("check model.bp --rules own.rules --format sarif", 1)["runs"][0]["results"][0].take();
    let place = &found["locations"][0]["physicalLocation"];
    assert!(
        found["ruleId"] == "Base.heavy"
            && place["artifactLocation"]["uri"] == "model.bp"
            && place["region"]["startLine"] == 16
    );
    folder.run("check model.bp --rules own.rules --set right.motor.mass=1", 0);
    folder.run("check model.bp --rules absent.rules", 2);

    assert_eq!(folder.run("query model.bp heavy --rules own.rules --format csv", 0).out, "p\nright.motor\n");
    assert_eq!(folder.run("query --model translational.Mass root", 0).out, "part\n\"\"\n");
    assert_eq!(json("query model.bp period(\"pilot\",t) --format json", 0)["rows"][0][0]["value"], 0.1);
}
