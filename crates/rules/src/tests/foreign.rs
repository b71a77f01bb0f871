//! Parts from another language in a `.bp` file, from the text to their values.

use std::ops::ControlFlow;

use backplane_bp::{Loader, Request};
use backplane_design::foreign::Importer;
use backplane_ir::{Diagnostic, FileId, Model, Source, Sources};
use backplane_sim::{Observer, Settings, Simulation};

use super::toys::Toys;
use super::{NoFiles, variable};

const CHAIN: &str = "use Toy.Deep.Chain";
const ACROSS: &str = "supply.p -- c.p; c.q -- supply.n";

impl Loader for Toys {
    fn load(&self, from: &str, path: &str) -> Result<(String, String), String> {
        NoFiles.load(from, path)
    }

    fn importer(&self) -> Option<&dyn Importer> {
        Some(self)
    }
}

struct Unseen;

impl Observer for Unseen {
    fn row(&mut self, _: f64, _: &[f64]) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// 12 V between `supply.p` and `supply.n`, and then `body`.
fn load(uses: &str, body: &str, overrides: &[(&str, &str)]) -> Result<Model, Vec<Diagnostic>> {
    let text = format!(
        "use electrical.*\n{uses}\ncomponent Rig {{
        part supply = ConstantVoltage(V = 12 V); part ground = Ground(); supply.n -- ground.p\n{body}\n}}"
    );
    let (mut sources, mut errors) = (Sources::default(), Vec::new());
    let file = Some(sources.add(Source { name: "model.bp".into(), text: text.into(), library: false }));
    let overrides: Vec<_> = overrides.iter().map(|&(path, value)| (path.into(), value.into())).collect();
    let request = Request { file, model: None, overrides: &overrides, loader: &Toys };
    let design = backplane_bp::instantiate(request, &mut sources, &mut errors);
    design.and_then(|design| crate::map(design, false, &mut errors)).ok_or(errors)
}

/// The values after one second.
#[track_caller]
fn assert_values(model: Result<Model, Vec<Diagnostic>>, expected: &[(&str, f64)]) {
    let model = model.unwrap();
    let columns: Vec<_> = expected.iter().map(|(name, _)| variable(&model, name)).collect();
    let settings = Settings { start: 0.0, stop: 1.0, interval: 1.0, rtol: 1e-8, atol: 1e-10, method: None };
    let mut simulation = Simulation::new(model, settings, &columns, Vec::new()).unwrap();
    simulation.advance(1.0, &mut Unseen).unwrap();
    for (&(name, value), found) in expected.iter().zip(simulation.values()) {
        assert!((found - value).abs() < 1e-5 * value.abs().max(1e-3), "{name} is {found}, not {value}");
    }
}

/// The one error, which has this code and says these words.
#[track_caller]
fn refusal(model: Result<Model, Vec<Diagnostic>>, code: &str, words: &str) -> Diagnostic {
    let mut errors = model.map(drop).expect_err(words);
    assert!(errors.len() == 1 && errors[0].code == code && format!("{errors:?}").contains(words), "{errors:#?}");
    errors.remove(0)
}

#[test]
fn foreign_pins_join_ours_and_each_other() {
    let body = "part c = Chain(R = 1); part d = Other(R = 1000 Ohm); part store = Capacitor(C = 0.5 mF)
        supply.p -- c.p; c.q -- d.p; d.q -- store.p; store.n -- supply.n";
    let model = load("use Toy.Chain; use \"strict.toy\" as Other", body, &[]);
    assert_values(model, &[("store.v", 12.0 - 12.0 / 1f64.exp()), ("d.q.j", -6e-3 / 1f64.exp())]);
}

#[test]
fn arguments_shape_the_part_and_names_keep_their_own_indices() {
    let body = format!(
        "param k: int = 2; output y: V; output z: A; input u: real = 2
        part c = Chain(n = k + 1, R = [1, 2, k * 1.5 kOhm], sensed = k > 1, polarity = Reverse)
        {ACROSS}; u -> c.gain; c.current -> z; y = c.cell[k + 1].drop + c.p.u"
    );
    assert_values(load(CHAIN, &body, &[]), &[("y", 18.0), ("z", -1e-3), ("c.cell[1].drop", 2.0)]);
}

#[test]
fn arrays_of_foreign_parts_may_read_parameters_of_later_ones() {
    let body = format!(
        "part more[2] = Chain(R = 2 * c.cell[1].R); part c = Chain(R = 3); {ACROSS}
        for k in 0..2 {{ supply.p -- more[k].p; more[k].q -- supply.n }}"
    );
    assert_values(load(CHAIN, &body, &[]), &[("more[1].p.j", 2e-3), ("supply.i", -8e-3)]);
}

#[test]
fn set_reaches_into_a_foreign_part() {
    let body = format!("part c = Chain(R = 1); {ACROSS}");
    let set = [("c.cell[2].R", "4 kOhm"), ("c.n", "2"), ("c.R", "2"), ("c.gain", "0.5")];
    assert_values(load(CHAIN, &body, &set), &[("c.p.j", 4e-3), ("c.cell[2].drop", 8.0)]);
    for (name, value, words) in [("c.R", "2 V", "kOhm"), ("c.cell[1].Q", "1", "c.cell[1].R"), ("c.p", "1", "c.p.u")] {
        refusal(load(CHAIN, &body, &[(name, value)]), "usage", words);
    }
}

#[test]
fn a_language_says_what_an_unconnected_port_means() {
    let body = "part c = Chain(R = 1); supply.p -- c.p";
    assert_values(load(CHAIN, body, &[]), &[("c.q.u", 12.0), ("c.p.j", 0.0)]);
    let strict = "use \"strict.toy\" as Chain";
    refusal(load(strict, body, &[]), "dangling-port", "`c.q`");
    for uses in [CHAIN, strict] {
        assert_values(load(uses, &format!("{body}; open c.q"), &[]), &[("c.q.u", 12.0)]);
    }
}

#[test]
fn a_bond_graph_maps_foreign_ports() {
    let uses = "use Toy.Chain
        bondgraph Load { part c = Chain(R = 2); node s = Se(6); node x = Port(c.p, c.q); s => x }";
    assert_values(load(uses, "part g = Load(); open supply.p", &[]), &[("g.s.f", 3e-3)]);
}

#[test]
fn faults_around_a_foreign_part_are_located() {
    let wired = |rest: &str| format!("part c = Chain(R = 1); {ACROSS}; {rest}");
    let cases = [
        ("use Toy.Absent.Chain", wired(""), "import", "no toy"),
        ("use \"ball.fmu\" as Chain", wired(""), "unsupported", "`.fmu`"),
        ("use Some.Library.Chain", wired(""), "unsupported", "`Some`"),
        ("use \"strict.toy\"", wired(""), "syntax", "as Name"),
        ("use Toy.Deep.*", wired(""), "unsupported", "one class"),
        ("use Toy.Odd as Chain", "part c = Chain(R = 1); supply.p -- c.p".into(), "port-mismatch", "carries `V`, `A`"),
        (
            "use Toy.Chain; use thermal",
            wired("part t = thermal.HeatCapacity(); t.a -- c.p"),
            "port-mismatch",
            "domains",
        ),
        ("use Toy.Chain; component More extends Chain {}", wired(""), "invalid-declaration", "another language"),
        (CHAIN, "part c = Chain(R = 1 V)".into(), "unit-mismatch", "`R`"),
        (CHAIN, "part c = Chain(sense = true)".into(), "unknown-name", "`sensed`"),
        (CHAIN, "part c = Chain()".into(), "missing-value", "in this part"),
        (CHAIN, "part c = Chain(R = c.cell[1].R)".into(), "parameter-cycle", "`c`"),
        (CHAIN, wired("var y: V; y = c.cell[0].drop"), "index-range", "`cell[1].drop`"),
        (CHAIN, wired("var y: V; y = c.cell[1].drip"), "unknown-name", "`drop`"),
        (CHAIN, wired("var y: A; y = c.cell[1].drop"), "unit-mismatch", "`A` and `V`"),
        (CHAIN, wired("output y: A; c.current -> y"), "unknown-name", "other arguments"),
    ];
    for (uses, body, code, words) in cases {
        let error = refusal(load(uses, &body, &[]), code, words);
        assert_eq!(error.labels[0].span.file, FileId(0), "{error:#?}");
    }
}
