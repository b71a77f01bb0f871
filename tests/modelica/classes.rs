//! Lookup, modification, arrays and connections.

use super::*;

fn circuit(model: &str) -> String {
    format!("{CIRCUITS} model M import Circuits.*; {model} end M;")
}

#[test]
fn the_outermost_modification_holds() {
    expect(&circuit("extends Loop;"), &[("second.v", 1.0, 1.0 - (-0.5f64).exp())]);
    expect(&circuit("Loop a(first.R = 4, second(C = 0.5 / 4));"), &[("a.second.v", 1.0, 1.0 - (-2f64).exp())]);
}

#[test]
fn a_redeclared_ideal_diode_rectifies() {
    let text =
        circuit("extends Loop(supply.level = sin(5 * time), redeclare Diode first, redeclare Resistor second(R = 2));");
    expect(&text, &[("second.p.i", 0.3, 1.5f64.sin() / 2.0), ("second.p.i", 0.9, 0.0), ("first.blocks", 0.9, 1.0)]);
}

#[test]
fn an_unconnected_flow_is_zero_and_an_absent_part_takes_its_connections_along() {
    let text = |present| {
        circuit(&format!(
            "extends Loop; Resistor stub, load(R = 2) if {present};
             equation connect(stub.p, second.p); connect(load.p, second.p); connect(load.n, second.n);"
        ))
        .replace("Resistor stub, load", "Resistor stub; Resistor load")
    };
    expect(&text(false), &[("stub.p.i", 1.0, 0.0), ("stub.n.v", 1.0, 1.0 - (-0.5f64).exp())]);
    expect(&text(true), &[("second.v", 1.0, 0.5 - 0.5 * (-1f64).exp())]);
}

#[test]
fn arrays_of_parts_split_their_modifications() {
    let text = circuit(
        "parameter Real values[:] = {k for k in 1:3}; Resistor r[size(values, 1)](R = values, each v(start = 1));
         Supply supply(level = 12); Earth earth;
         equation connect(supply.p, r[1].p); connect(r[1:end - 1].n, r[2:end].p);
         connect(r[3].n, earth.p); connect(supply.n, earth.p);",
    );
    expect(&text, &[("r[1].v", 0.0, 2.0), ("r[3].v", 0.0, 6.0)]);
}

#[test]
fn matrices_and_enumerations_count_from_one() {
    let text = "model M
        type Gear = enumeration(low, middle, high);
        constant Real ratio[Gear] = {3, 2, 1};
        parameter Real A[:, size(A, 1)] = [0, 1; -1, 0];
        Real x[2](start = {0, 1}, each fixed = true), B[2, 2] = transpose(A) * diagonal(x);
        Gear gear = if time < 0.5 then Gear.low else Gear.high;
        Real y = ratio[gear] * sum(x[k]^2 for k in 1:2);
        equation der(x) = A * x; end M;";
    expect(text, &[("B[2,1]", 1.0, 1f64.sin()), ("gear", 1.0, 3.0), ("y", 0.2, 3.0), ("y", 0.7, 1.0)]);
}

#[test]
fn a_package_can_be_replaced_and_its_classes_extended() {
    let text = "partial package Stuff
          constant Real density;
          replaceable partial model Lump parameter Real volume = 1; Real mass; end Lump;
        end Stuff;
        package Brine
          extends Stuff(density = 1.2);
          redeclare model extends Lump equation mass = density * volume; end Lump;
        end Brine;
        model Tank replaceable package S = Stuff; S.Lump lump(volume = 5); end Tank;
        model M Tank plain(redeclare package S = Brine), heavy(redeclare package S = Brine(density = 2)); end M;";
    expect(text, &[("plain.lump.mass", 0.0, 6.0), ("heavy.lump.mass", 0.0, 10.0)]);
}

#[test]
fn an_outer_component_is_the_nearest_inner_one() {
    let text = "model Air parameter Real T = 1; end Air;
        model Probe outer Air air; Real T = air.T; end Probe;
        model Oven inner Air air(T = 3); Probe probe; end Oven;
        model M inner Air air(T = 2); Probe probe; Oven oven; end M;";
    expect(text, &[("probe.T", 0.0, 2.0), ("oven.probe.T", 0.0, 3.0)]);
}

#[test]
fn an_expandable_connector_carries_what_is_connected_to_it() {
    let text = format!(
        "{CIRCUITS} expandable connector Bus Real unused; end Bus;
         model Sender Bus bus; Circuits.Out y[2] = {{time, 2}}; equation connect(y, bus.pair); end Sender;
         model Reader Bus bus; Circuits.In u[2]; equation connect(bus.pair, u); end Reader;
         model M Sender a; Reader b; equation connect(a.bus, b.bus); end M;"
    );
    expect(&text, &[("b.u[1]", 0.5, 0.5), ("b.bus.pair[2]", 0.5, 2.0)]);
}

#[test]
fn a_loop_of_overdetermined_connectors_is_cut() {
    let text = "record Phase Real angle;
          function equalityConstraint input Phase a, b; output Real residue[0]; end equalityConstraint;
        end Phase;
        connector Plug Phase phase; end Plug;
        model Line Plug a, b; equation Connections.branch(a.phase, b.phase); a.phase = b.phase; end Line;
        model Mains Plug p; equation Connections.potentialRoot(p.phase);
          if Connections.isRoot(p.phase) then p.phase.angle = 2 * time; end if; end Mains;
        model M Mains one, two; Line x, y; equation
          connect(one.p, x.a); connect(one.p, y.a); connect(x.b, two.p); connect(y.b, two.p); end M;";
    expect(text, &[("two.p.phase.angle", 1.0, 2.0), ("y.b.phase.angle", 0.5, 1.0)]);
}

#[test]
fn initial_equations_find_a_free_parameter() {
    let text = "model M parameter Real k(fixed = false), twice = 2 * k; Real x(start = 3, fixed = true), y = twice;
        initial equation der(x) = -6; equation der(x) = -k * x; end M;";
    expect(text, &[("x", 1.0, 3.0 * (-2f64).exp()), ("y", 0.0, 4.0)]);
}

#[test]
fn semi_linear_flows_have_a_solution_at_rest() {
    let text = "model M Real m = max(0, time - 0.5), h, H, hot = 3 + time;
        equation H = semiLinear(m, hot, h); H = semiLinear(m, h, 1); end M;";
    expect(text, &[("H", 0.2, 0.0), ("h", 1.0, 4.0), ("H", 1.0, 2.0)]);
}

#[test]
fn streams_mix_by_their_flows_across_levels() {
    let text = "connector Port Real p; flow Real m; stream Real h; end Port;
        model Inlet parameter Real m, h; Port port(m = -m, h = h); end Inlet;
        model Pair Port port; Inlet cold(m = 3, h = 10), hot(m = 1, h = 50);
          equation connect(cold.port, port); connect(hot.port, port); end Pair;
        model Drain Port port(p = 1, h = 0); Real h = actualStream(port.h); end Drain;
        model M Pair pair; Inlet third(m = 4, h = 30); Drain drain;
          equation connect(pair.port, drain.port); connect(third.port, drain.port); end M;";
    expect(text, &[("pair.port.h", 1.0, 20.0), ("drain.h", 1.0, 25.0)]);
}

#[test]
fn faults_are_named_and_placed() {
    refuse(&circuit("Resistor r(Rr = 1);"), &["unknown-name", "has no element `Rr`"]);
    refuse(&circuit("Resistr r;"), &["unknown-name", "did you mean `Resistor`"]);
    refuse("model M\n Real x[2] = {1, 2, 3}; end M;", &["type-mismatch", "model.mo:2:"]);
    refuse("model M\n Real x = true; end M;", &["expected a Real, but found a Boolean", "model.mo:2:"]);
    refuse("model M Real x\n equation end M;", &["syntax", "expected `;`", "model.mo:2:"]);
    refuse("model M parameter Real p; end M;", &["missing-value", "`p` has no value"]);
    refuse("model M M m; end M;", &["contains itself"]);
    refuse("model M extends M; end M;", &["in terms of itself"]);
    refuse("model M Real x[1000000, 1000000]; end M;", &["limit"]);
    refuse(
        "model M\n\n Real x = spatialDistribution(1, 2); end M;",
        &["`spatialDistribution` is not supported", "mo:3:"],
    );
}

#[test]
fn a_damaged_text_never_panics() {
    let mut random = fastrand::Rng::with_seed(6);
    let text = circuit("extends Loop(redeclare Diode first);");
    for _ in 0..300 {
        let (from, length) = (random.usize(..text.len() - 12), random.usize(1..12));
        let patch = ["", "(", "\"", "[end]", ".", " end ", "=", "'", "/*", "{1}"][random.usize(..10)];
        let damaged = [&text[..from], patch, &text[from + length..]].concat();
        if let Err(error) = Source::text("model.mo", damaged).load() {
            assert!(!error.diagnostics().is_empty());
        }
    }
}
