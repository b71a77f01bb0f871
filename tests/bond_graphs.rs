//! Bond graphs: each element and domain against a closed form, what is refused, and random passive networks.

use std::fmt::Write;

use backplane::{Options, Source, Trace};

use crate::support::*;

fn tight() -> Options {
    Options::new().rtol(1e-9).atol(1e-11)
}

#[track_caller]
fn run(text: &str) -> Trace {
    let model = Source::text("model.bp", text).load().unwrap_or_else(|error| panic!("{error}\n{text}"));
    model.simulate(&tight()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// Each variable has its value after one second.
#[track_caller]
fn ends_with(text: &str, expected: &[(&str, f64)]) {
    let trace = run(text);
    for &(name, value) in expected {
        let found = value_at(&trace, name, 1.0);
        assert!((found - value).abs() <= 1e-6 * value.abs().max(1.0), "{name} is {found}, not {value}, in\n{text}");
    }
}

fn graph(body: &str) -> String {
    format!("use electrical.*\nuse rotational.*\nbondgraph G {{\n{body}\n}}\n")
}

fn decay(rate: f64) -> f64 {
    (-rate).exp()
}

#[test]
fn sources_resistors_and_stores() {
    let rc = "node s = Se(5 V); node j = J1(); node r = R(2 kOhm); node c = C(1 mF, e = 1 V); s => j => c; j => r";
    ends_with(&graph(rc), &[("c.e", 5.0 - 4.0 * decay(0.5)), ("j.f", 2e-3 * decay(0.5))]);
    let rl = "node s = Sf(3 A); node j = J0(); node r = R(2 Ohm); node l = I(4 H, f = 1 A); s => j => l; j => r";
    ends_with(&graph(rl), &[("l.f", 3.0 - 2.0 * decay(0.5)), ("j.e", 4.0 * decay(0.5))]);
    let bare = "node c = C(1 / 4, e = 1); node i = I(1); node j = J1(); j => c; j => i";
    ends_with(&graph(bare), &[("c.e", 2f64.cos()), ("i.f", -0.5 * 2f64.sin())]);
}

#[test]
fn passive_elements_stay_passive_when_their_bonds_point_away() {
    let nodes = "node s = Se(4 N); node j = J1(); node r = R(2 N*s/m); node m = I(1 kg)";
    for bonds in ["j => r; j => m", "r => j; j => m", "j => r; m => j", "r => j; m => j"] {
        ends_with(&graph(&format!("{nodes}; s => j; {bonds}")), &[("m.f", 2.0 - 2.0 * decay(2.0))]);
    }
    let drain = "node c = C(1 F, e = 3 V); node r = R(2 Ohm); c => r";
    ends_with(&graph(drain), &[("c.e", 3.0 * decay(0.5)), ("c.f", 1.5 * decay(0.5))]);
}

#[test]
fn transformers_and_gyrators() {
    let winch = "node s = Se(6 N*m); node drum = TF(0.5 m); node m = I(4 kg); s => drum => m";
    ends_with(&graph(winch), &[("m.e", 12.0), ("m.f", 3.0), ("s.f", 6.0)]);
    let motor = "node s = Se(6 V); node j = J1(); node r = R(2 Ohm); node k = GY(0.5 N*m/A); node m = I(0.25 kg*m^2)
        s => j => k => m; j => r";
    ends_with(&graph(motor), &[("m.f", 12.0 - 12.0 * decay(0.5)), ("j.f", 3.0 * decay(0.5))]);
    ends_with(&graph(&motor.replace("0.5 N*m/A", "0.5")), &[("m.f", 12.0 - 12.0 * decay(0.5))]);
}

#[test]
fn modulated_elements() {
    let drag = "node m = I(1 kg, f = 2 m/s); node air = R(3 kg/m * m.f); m => air";
    ends_with(&graph(drag), &[("m.f", 2.0 / 7.0)]);
    let lever = "node s = Sf(1 m/s); node t = TF(1 + time / 1 s); node c = C(1 m/N); s => t => c";
    ends_with(&graph(lever), &[("c.e", 1.5), ("s.e", 3.0)]);
    // A store keeps its charge or its momentum, whether its size drifts or jumps.
    let plates = "node s = Sf(0 A); node c = C(1 F + 1 F/s * time, e = 6 V); s => c";
    ends_with(&graph(plates), &[("c.e", 3.0)]);
    let skater = "input size: kg = 4 kg; node s = Se(0 N); node m = I(size, f = 1 m/s); s => m
        experiment { at 0.5 s { size := 1 kg } }";
    ends_with(&graph(skater), &[("m.f", 4.0)]);
}

#[test]
fn a_switched_junction_starts_in_the_state_that_its_condition_gives() {
    let charger = |on: &str| {
        format!("node s = Se(5 V); node j = J1(on = {on}); node r = R(1 Ohm); node c = C(1 F); s => j => c; j => r")
    };
    let late = run(&graph(&charger("time > 0.25 s")));
    assert_eq!(late.values("j.f").unwrap()[0], 0.0);
    assert!(late.times()[1] > 0.0, "the start is no event");
    assert_near(value_at(&late, "c.e", 1.0), 5.0 - 5.0 * decay(0.75), 1e-6);
    ends_with(&graph(&charger("c.e < 2 V")), &[("c.e", 2.0), ("j.f", 0.0)]);

    // Each start value holds in only one of the states, which a wire from another part chooses.
    let driven = |wire: &str, body: &str| {
        format!(
            "bondgraph G {{ input closed: bool; {body} }}
            component Clock {{ output y: bool; y = {wire} }}
            assembly A {{ part g = G(); part clock = Clock(); clock.y -> g.closed }}"
        )
    };
    let coil = "node j = J1(on = closed); node l = I(1 H, f = 2 A); node r = R(1 Ohm); j => l; j => r";
    ends_with(&driven("time < 2 s", coil), &[("g.l.f", 2.0 * decay(1.0))]);
    let shorted = "node s = Se(5 V); node j = J1(on = not closed); node c = C(1 F, e = 1 V); s => j => c";
    ends_with(&driven("time < 2 s", shorted), &[("g.c.e", 1.0)]);

    let bypass = "node s = Sf(2 A); node j = J0(on = time > 0.5 s); node c = C(1 F); s => j => c";
    ends_with(&graph(bypass), &[("c.e", 1.0)]);
}

#[test]
fn a_switch_that_would_stop_a_mass_dead_is_refused() {
    let text = graph("node j = J1(on = time < 0.5 s); node s = Se(1 N); node m = I(1 kg); s => j => m");
    let error = load(&text).simulate(&tight()).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "state-jump");
    assert_holds(&error.to_string(), &["m.f"]);
}

#[test]
fn a_port_of_each_domain_has_the_right_sign_whichever_way_its_bond_points() {
    // A port type, a store, what a part feeds into it, and the level of the store.
    let domains = [
        ("rotational { effort x: rad; flow y: N*m }", "I(4 kg*m^2)", "2 N*m", "g.store.f"),
        ("translational { effort x: m; flow y: N }", "I(4 kg)", "2 N", "g.store.f"),
        ("hydraulic { effort x: Pa; flow y: m^3/s }", "C(4 m^3/Pa)", "2 m^3/s", "feed.a.x"),
        ("thermal { effort x: K; flow y: W }", "C(4 J/K)", "2 W", "feed.a.x"),
    ];
    for (port, store, fed, level) in domains {
        for bond in ["edge => store", "store => edge"] {
            let text = format!(
                "port P: {port}
                bondgraph G {{ port a: P; node edge = Port(a); node store = {store}; {bond} }}
                component Feed {{ port a: P; a.y = -{fed} }}
                assembly A {{ part g = G(); part feed = Feed(); g.a -- feed.a }}"
            );
            let position = if level.ends_with('f') { 0.25 } else { 0.5 };
            ends_with(&text, &[(level, 0.5), ("feed.a.x", position)]);
        }
    }
    for bond in ["edge => coil", "coil => edge"] {
        let text = graph(&format!("port p, n: Pin; node edge = Port(p, n); node coil = I(4 H); {bond}"))
            + "assembly A { part g = G(); part v = ConstantVoltage(V = 2 V); part ground = Ground()
                v.p -- g.p; v.n -- g.n -- ground.p }";
        ends_with(&text, &[("g.p.i", 0.5), ("g.n.i", -0.5), ("g.edge.e", 2.0)]);
    }
}

#[test]
fn bond_graphs_nest_and_inherit() {
    for (bond, turns) in [("j => edge", "push => drive"), ("edge => j", "drive => push")] {
        let text = format!(
            "use electrical.*; use rotational.*
            bondgraph Edge {{ port p, n: Pin; node edge = Port(p, n); param size: F = 1 F }}
            bondgraph Store extends Edge(size = 2 F) {{ node c = C(size); edge => c }}
            bondgraph Wrapped {{ port p, n: Pin; part inner = Store(); p -- inner.p; n -- inner.n }}
            bondgraph Top {{
                part store = Wrapped(); part wheel = Inertia(J = 2 kg*m^2); open wheel.b
                node s = Sf(4 A); node j = J0(); node r = R(1 Ohm); node edge = Port(store.p, store.n)
                node push = Se(3 N*m); node drive = Port(wheel.a)
                s => j => r; {bond}; {turns}
                output v: V; v = store.inner.c.e
            }}"
        );
        let speed = if turns.starts_with("push") { 1.5 } else { -1.5 };
        ends_with(&text, &[("v", 4.0 - 4.0 * decay(0.5)), ("wheel.w", speed)]);
    }
}

#[test]
fn arrays_of_nodes_take_arrays_element_by_element() {
    let text = graph(
        "param n: int = 3; param size[n]: Ohm = [1, 2, 3]
        node s = Se(24 V); node j = J1(); node r[n] = R(2 * size)
        s => j; for k in 0..n { j => r[k] }",
    );
    ends_with(&text, &[("j.f", 2.0), ("r[2].e", 12.0)]);
}

#[test]
fn variables_have_inferred_units_and_start_values_can_be_set() {
    let text = graph(
        "node s = Se(6 V); node j = J1(); node r = R(2); node k = GY(1 N/A); node gear = TF(2); node m = I(3, f = 1)
        s => j => k => gear => m; j => r",
    );
    let trace = Source::text("model.bp", text).set("m.f", "36 km/h").load().unwrap().simulate(&tight()).unwrap();
    assert_near(value_at(&trace, "m.f", 0.0), 10.0, 1e-12);
    let units: Vec<_> =
        trace.columns().iter().map(|column| format!("{} {}", column.name(), column.unit().unwrap())).collect();
    assert_eq!(units, ["s.e V", "s.f A", "j.f A", "r.e V", "r.f A", "m.e N", "m.f m/s"]);
}

#[test]
fn a_malformed_graph_gets_one_located_error() {
    const PINS: &str = "port p, n: Pin; node r = R(1)";
    let cases = [
        ("node s = Se(1); node r = R(1); node c = C(1); s => r => c", "bond-count", "`r` needs exactly one bond"),
        ("node r = R(1)", "bond-count", "no bond"),
        ("node s = Se(1); node j = J0(); s => j", "bond-count", "at least two"),
        ("node a, b = Se(1); node t = TF(2); a => t; b => t", "bond-count", "2 in and 0 out"),
        ("node j = J0(); j => j", "bond-count", "itself"),
        ("node s = Se(1 V); node m = I(1 kg); s => m", "unit-mismatch", "a `TF` or a `GY`"),
        ("node s = Se(1 V); node k = GY(1 Ohm); node m = I(1 kg); s => k => m", "unit-mismatch", "modulus"),
        ("node s = Sf(1); node c = C(1 F, e = 1 N); s => c", "unit-mismatch", "arguments of this node"),
        ("node s = Sf(1); node r = R(1 V); s => r", "unit-mismatch", "no physical domain"),
        ("node s = Se(1 V); node r = R(1); s => r; output y: m; y = r.f", "unit-mismatch", "`m` and `A`"),
        ("node s = Se(1); node r = R(); s => r", "type-mismatch", "takes 1 value"),
        ("node s = Se(1); node r = Tf(1); s => r", "unknown-name", "`TF`"),
        ("node s = Se(1); node c = C(1, f = 1); s => c", "unknown-name", "no argument `f`"),
        ("node j = J1(); output y: real; y = j.e", "unknown-name", "common flow"),
        ("input u: V; node x = Port(u)", "port-mismatch", "not a power port"),
        ("port a: Shaft; node r = R(1); a => r", "type-mismatch", "map it to a node"),
        ("port p: Pin; node r = R(1); node x = Port(p); x => r", "port-mismatch", "two pins"),
        ("port a, b: Shaft; node r = R(1); node x = Port(a, b); x => r", "port-mismatch", "one port"),
        ("port p: Pin; port a: Shaft; node r = R(1); node x = Port(p, a); x => r", "port-mismatch", "like pins"),
        ("port p, n: Pin; port a: Shaft; node x = Port(p, n); node y = Port(a); x => y", "port-mismatch", "`GY`"),
        ("port a: Shaft; node x, y = Port(a); x => y", "port-mismatch", "mapped twice"),
        ("port a: Shaft", "dangling-port", "no `Port` maps `a`"),
        (&format!("{PINS}; node x = Port(p, n); x => r; part g = Ground(); n -- g.p"), "port-mismatch", "a wire"),
    ];
    for (body, code, words) in cases {
        let error = Source::text("model.bp", graph(body)).load().expect_err(body);
        let codes: Vec<&str> = error.diagnostics().iter().map(|diagnostic| diagnostic.code()).collect();
        assert_eq!(codes, [code], "{error}");
        assert_holds(&error.to_string(), &["model.bp:4", words]);
    }
    assert_holds(&backplane::explain("bond-count").unwrap(), &["IsFlawed(node, Flaw::BondCount"]);
    assert_holds(&backplane::explain("port-mismatch").unwrap(), &["HasPortMap"]);
}

/// A resistor, a capacitor or an inductor between two points of a network, of which point 0 is the ground.
struct Branch {
    kind: char,
    size: f64,
    ends: [usize; 2],
    /// The voltage of a capacitor at the start.
    start: i32,
}

/// A ring with chords. The capacitors start at differences of potentials, so that their loops are consistent.
fn network(random: &mut fastrand::Rng) -> (usize, Vec<Branch>) {
    let points = random.usize(2..6);
    let count = points + random.usize(..4);
    let potentials: Vec<i32> = (0..points).map(|_| random.i32(-5..=5)).collect();
    let branch = |index: usize| {
        let from = if index < points { index } else { random.usize(..points) };
        let to = (from + if index < points { 1 } else { random.usize(1..points) }) % points;
        let kind = if index == 0 { 'C' } else { ['R', 'C', 'I'][random.usize(..3)] };
        Branch {
            kind,
            size: f64::from(random.u8(2..20)) / 10.0,
            ends: [from, to],
            start: potentials[from] - potentials[to],
        }
    };
    (points, (0..count).map(branch).collect())
}

fn as_bond_graph(points: usize, branches: &[Branch]) -> String {
    let mut text: String = (1..points).map(|point| format!("node at{point} = J0()\n")).collect();
    for (k, Branch { kind, size, ends: [from, to], start }) in branches.iter().enumerate() {
        let start = if *kind == 'C' { format!(", e = {start} V") } else { String::new() };
        writeln!(text, "node j{k} = J1(); node b{k} = {kind}({size}{start}); j{k} => b{k}").unwrap();
        text.extend((*from > 0).then(|| format!("at{from} => j{k}\n")));
        text.extend((*to > 0).then(|| format!("j{k} => at{to}\n")));
    }
    graph(&text)
}

fn as_components(points: usize, branches: &[Branch]) -> String {
    let (mut text, mut nets) = (String::from("part ground = Ground()\n"), vec![Vec::new(); points]);
    nets[0].push("ground.p".to_string());
    for (k, Branch { kind, size, ends: [from, to], start }) in branches.iter().enumerate() {
        let part = match kind {
            'R' => format!("Resistor(R = {size})"),
            'C' => format!("Capacitor(C = {size}, v = {start})"),
            _ => format!("Inductor(L = {size})"),
        };
        writeln!(text, "part b{k} = {part}").unwrap();
        nets[*from].push(format!("b{k}.p"));
        nets[*to].push(format!("b{k}.n"));
    }
    text.extend(nets.iter().map(|net| net.join(" -- ") + "\n"));
    format!("use electrical.*\nassembly A {{\n{text}}}\n")
}

/// Whether the branches of one kind close a loop, and whether the others leave the network in pieces.
fn loop_and_cut(points: usize, branches: &[Branch], kind: char) -> [bool; 2] {
    let merges = |of_kind: bool| {
        let mut piece: Vec<usize> = (0..points).collect();
        let chosen = branches.iter().filter(|branch| (branch.kind == kind) == of_kind);
        let merge = |branch: &Branch| {
            let [a, b] = branch.ends.map(|end| piece[end]);
            piece.iter_mut().filter(|of| **of == a).for_each(|of| *of = b);
            a != b
        };
        chosen.map(merge).collect::<Vec<bool>>()
    };
    [merges(true).contains(&false), merges(false).iter().filter(|&&merged| merged).count() + 1 < points]
}

#[test]
fn random_passive_networks_never_gain_energy_and_equal_their_circuits() {
    let (mut capacitor_loops, mut inductor_cuts, mut resistor_loops) = (0, 0, 0);
    for seed in 0..200 {
        let (points, branches) = network(&mut fastrand::Rng::with_seed(seed));
        capacitor_loops += usize::from(loop_and_cut(points, &branches, 'C')[0]);
        inductor_cuts += usize::from(loop_and_cut(points, &branches, 'I')[1]);
        resistor_loops += usize::from(loop_and_cut(points, &branches, 'R')[0]);
        let text = as_bond_graph(points, &branches);
        let (bonds, circuit) = (run(&text), run(&as_components(points, &branches)));
        assert_eq!(bonds.times(), circuit.times());
        let mut energy = vec![0.0; bonds.times().len()];
        for (k, branch) in branches.iter().enumerate() {
            for (field, twin, store) in [("e", "v", 'C'), ("f", "i", 'I')] {
                let values = bonds.values(&format!("b{k}.{field}")).unwrap();
                let twins = circuit.values(&format!("b{k}.{twin}")).unwrap();
                for (row, (value, twin)) in values.iter().zip(twins).enumerate() {
                    assert!((value - twin).abs() < 1e-5, "seed {seed}: b{k}.{field} is {value}, not {twin}\n{text}");
                    energy[row] += if branch.kind == store { branch.size * value * value / 2.0 } else { 0.0 };
                }
            }
        }
        let mut lowest = energy[0];
        for now in energy.iter().copied() {
            assert!(now <= lowest + 1e-6 * energy[0], "seed {seed}: the energy rises from {lowest} to {now}\n{text}");
            lowest = lowest.min(now);
        }
    }
    let counts = [capacitor_loops, inductor_cuts, resistor_loops];
    assert!(counts.iter().all(|&count| count >= 10), "{counts:?}");
}
