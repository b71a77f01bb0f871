//! Modelica classes as parts of assemblies. Expected values are closed forms.

use backplane::{Error, Options, Source, Trace};

use crate::support::*;

const KIT: &str = r#"package Kit
  connector Lead Real u(unit = "V"); flow Real j(unit = "A"); end Lead;
  connector Wall Real T(unit = "K"); flow Real Q(unit = "W"); end Wall;
  connector In = input Real;
  connector Out = output Real;
  type Law = enumeration(Sum, Product);
  model Wire
    parameter Real R(unit = "Ohm");
    parameter Boolean warms = false;
    final parameter Real G = 1 / R;
    Lead a, b;
    Wall wall(Q = -(a.u - b.u) * a.j) if warms;
  equation
    assert(cardinality(a) > 0, "connect it");
    a.j + b.j = 0;
    a.j = G * (a.u - b.u);
  end Wire;
  block Mix
    parameter Real k[:] = {1};
    parameter Law law = Law.Sum;
    In u[size(k, 1)];
    Out y = if law == Law.Sum then k * u else product(k .* u);
  end Mix;
  model Gauge
    parameter Real zero(unit = "degC") = 0;
    Wall wall(Q = 0);
    Out shown(unit = "degC") = wall.T - 273.15 + zero;
  end Gauge;
end Kit;"#;

fn run(body: &str, set: &[(&str, &str)]) -> Result<Trace, Error> {
    let uses = "use electrical.*\nuse thermal.*\nuse Kit.Wire\nuse Kit.Mix\nuse Kit.Gauge\nuse \"lag.mo\" as Lag";
    let folder = Folder::with_model("");
    folder.write("libs/Kit.mo", KIT);
    folder.write("lag.mo", "block Lag input Real u; output Real y; equation der(y) = u - y; end Lag;");
    folder.write("rig.bp", format!("{uses}\nassembly Rig {{\n{body}\n}}"));
    let source = Source::file(folder.path("rig.bp")).lib(folder.path("libs"));
    let source = set.iter().fold(source, |source, &(name, value)| source.set(name, value));
    source.load()?.simulate(&Options::new().rtol(1e-9).atol(1e-11))
}

#[track_caller]
fn expect(body: &str, set: &[(&str, &str)], name: &str, at_the_end: f64) {
    let trace = run(body, set).unwrap_or_else(|error| panic!("{error}"));
    assert_near(value_at(&trace, name, 1.0), at_the_end, 1e-6);
}

#[track_caller]
fn refuse(body: &str, said: &[&str]) {
    assert_holds(&run(body, &[]).expect_err("an error").to_string(), said);
}

const LOOP: &str = "part cell = ConstantVoltage(V = 6 V); part ground = Ground()
    cell.p -- wire.a; wire.b -- cell.n -- ground.p\n";

#[test]
fn connectors_join_our_ports_and_set_reaches_parameters() {
    let rig = format!("{LOOP} param R: Ohm = 1 Ohm; part wire = Wire(R = 2 * R)");
    expect(&rig, &[], "wire.a.j", 3.0);
    expect(&rig, &[("R", "3")], "wire.a.j", 1.0);
    expect(&rig, &[("wire.R", "1 kOhm")], "wire.a.j", 0.006);
}

#[test]
fn a_conditional_port_is_there_when_an_argument_says_so() {
    let rig = format!("{LOOP} part body = HeatCapacity(C = 2 J/K, T = 300 K); wire.wall -- body.a\n");
    expect(&format!("{rig} part wire = Wire(R = 2, warms = true)"), &[], "body.T", 309.0);
    refuse(&format!("{rig} part wire = Wire(R = 2)"), &["has no `wall`", "other arguments"]);
}

#[test]
fn an_unconnected_connector_carries_no_flow_but_an_input_needs_a_source() {
    let rig = "part wire = Wire(R = 2); part cell = ConstantVoltage(V = 6 V); part ground = Ground()
        cell.p -- wire.a; cell.n -- ground.p";
    expect(rig, &[], "wire.b.u", 6.0);
    refuse("part lag = Lag()", &["dangling-port", "lag.u"]);
}

#[test]
fn arrays_enumerations_and_start_values_are_arguments() {
    let rig = |law| format!("part lag = Lag(u = 1, y = 2); part mix = Mix(k = [2, 3], u = 1{law}); lag.y -> mix.u[2]");
    let lagging = 1.0 + (-1f64).exp();
    expect(&rig(""), &[], "mix.y", 2.0 + 3.0 * lagging);
    expect(&rig(", law = Product"), &[], "mix.y", 6.0 * lagging);
    expect(&rig(""), &[("mix.law", "Product"), ("mix.k[1]", "1")], "mix.y", 3.0 * lagging);
}

#[test]
fn values_cross_in_si() {
    let rig = "output T: K; part gauge = Gauge(zero = 5); part room = FixedTemperature(T = 20 degC)
        gauge.wall -- room.a; gauge.shown -> T";
    expect(rig, &[], "T", 298.15);
    expect(rig, &[], "gauge.shown", 25.0);
}

#[test]
fn what_does_not_fit_is_refused() {
    refuse("part wire = Wire(R = 2); part room = FixedTemperature(T = 1 K); wire.a -- room.a", &["port-mismatch"]);
    refuse("part wire = Wire(R = 2 V)", &["unit-mismatch"]);
    refuse("part wire = Wire(R = 2, G = 1)", &["`G` cannot be given a value"]);
    refuse("part wire = Wire()", &["`wire.R` has no value"]);
}
