//! What sound models turn into.

use backplane_design::{AccessKind, Formalism};
use backplane_ir::{Kind, Node, Role, Strength};

use super::*;

#[test]
fn expressions_follow_the_precedence_and_reach_si() {
    let cases = [
        ("real = -2^2 + 2^-1 * 2^3^2", 252.0),
        ("real = 1 - 2 - 3 + 8 / 4 / 2", -3.0),
        ("bool = not 1 > 2 and true or false implies false", 0.0),
        ("real = if s > 1 then\n 1 else\n 2", 1.0),
        ("m = 3 m / s", 1.5),
        ("m = 3 m*s2", 12.0),
        ("m = 3 m*min(s, 1)", 3.0),
        ("m/s = 3 km/s", 3000.0),
        ("1/s = 6 1/min", 0.1),
        ("W/(m*K) = 2 kW/(m*K)", 2000.0),
        ("ms = 10", 0.01),
        ("degC = -5", 268.15),
        ("K = -5 degC", 268.15),
        ("% = 50", 0.5),
        ("real = mod(-1, 3) + sign(-s) + ceil(0.5) + clamp(9, 0, 5) + max(1, 2, 3)", 10.0),
        ("int = sum(sum(j for j in 0..k) for k in 0..5)", 10.0),
        ("m^2 = square(30) + square(s * 1 m)", 4.09),
    ];
    for (declaration, value) in cases {
        let text = format!(
            "fn square(side: cm) -> m^2 = side^2
            component A {{ param x: {declaration}\n param s2: 1 = s * s; param s: 1 = 2 }}"
        );
        assert_eq!(start(&design(&text), "x"), value, "{declaration}");
    }
}

#[test]
fn keywords_are_names_where_that_is_clear() {
    let design = design(
        "component A { var open, when, state, part, offset, in, flow, init, at: real
            open = 1; when' = in; state = part; part = 2; offset = flow; init = at; at * 2 = 1 }",
    );
    assert_eq!(design.model.equations.len(), 7);
}

#[test]
fn a_start_value_is_as_firm_as_its_source() {
    let text = "component C {
            /// Height.
            var a: mm = 2
            var b, c, d: mm ~ 3; output y: V = 1; var T: degC; input u: V = 4 }
        assembly A { part p = C(c = 5, u = 6) }";
    let design = design_with(text, &[("p.d", "1 cm")]);
    let expected = [
        ("p.a", 0.002, Strength::Binding),
        ("p.b", 0.003, Strength::Default),
        ("p.c", 0.005, Strength::Binding),
        ("p.d", 0.01, Strength::Binding),
        ("p.y", 1.0, Strength::Preferred),
        ("p.T", 273.15, Strength::Default),
        ("p.u", 6.0, Strength::Default),
    ];
    for (path, value, strength) in expected {
        assert_eq!((start(&design, path), variable(&design, path).strength), (value, strength), "{path}");
    }
    assert_eq!(variable(&design, "p.a").doc.as_deref(), Some("Height."));
    assert_eq!(variable(&design, "p.y").role, Role::Output);
}

#[test]
fn parameters_stay_symbolic_and_shape_the_model_in_any_order() {
    let text = "component Grid {
            var x[rows, 2]: m = [[1, 2], 3, [5, 6]]; var z[n]: m
            param rows: int = 3; param n: int
            for k in 0..n { z[k] = if k < n - 1 then z[k + 1] else x[2, 1] } }
        assembly A { part a = Grid(n = b.n + 1); part b = Grid(n = n); param n: int = 1 }";
    let design = design_with(text, &[("n", "4"), ("a.x[1, 0]", "7")]);
    assert_eq!(design.model.equations.len(), 5 + 4);
    assert_eq!(["a.x[0,1]", "a.x[1,0]", "a.x[1,1]", "b.x[2,0]"].map(|path| start(&design, path)), [2.0, 7.0, 3.0, 5.0]);
    let start = variable(&design, "b.n").start.unwrap();
    assert_eq!(design.model.exprs.node(start), Node::Var(id(&design, "n"), 0));
}

#[test]
fn a_definition_may_hold_itself_down_to_an_empty_array() {
    let text = "assembly Tree { param depth: int = 3; part sub[if depth > 0 then 2 else 0] = Tree(depth = depth - 1) }";
    assert_eq!(design(text).model.instances.len(), 15);
}

#[test]
fn a_shared_base_is_inherited_once_and_states_merge() {
    let design = design(
        "entity Base { param k: real = 1; var x: real; initial state Off { x = k } }
        entity Left extends Base { state On { x = 2 } }
        entity Right extends Base(k = 5) { state Off { goto Off if x > 9 } }
        entity Both extends Left, Right { initial state On { goto Off if x > 1 } }",
    );
    let automaton = &design.model.automata[backplane_ir::AutomatonId(0)];
    let states: Vec<_> = automaton.states.iter().map(|state| (&*state.name, state.transitions.len())).collect();
    assert_eq!((states, automaton.initial, automaton.causal), (vec![("Off", 1), ("On", 1)], 1, true));
    assert_eq!((design.updates.len(), start(&design, "k")), (2, 5.0));
}

#[test]
fn assigned_variables_are_told_from_states() {
    use Kind::{Assigned, Continuous, Discrete};
    let cases = [
        ("var x, k: real; x' = k; when x > 1 { k := 2 }", Assigned),
        ("var x, k: real; k = x'; when x > 1 { k := 2 }", Assigned),
        ("var x, k: real; (k * x)' = 1; when x > 1 { k := 2 }", Assigned),
        ("var x, k: real; x' = k; k' = -1; when x > 1 { k := -k }", Continuous),
        ("var x, k: real; x' = k; x'' = -1; when x > 1 { k := -k }", Continuous),
        ("var k: V; port p: Pin; k = p.v; when time > 1 s { k := 1 V }", Assigned),
        ("var k: V; port p: Pin; k = p.v; p.v' = p.i / 1 F; when time > 1 s { k := 1 V }", Continuous),
        ("var x, k: real; part g = Ground(); x' = k; when x > 1 { k := 2 }", Assigned),
        ("var x, k: real; initial state A { x' = k; goto B { k := 1 } }; state B { x = k }", Assigned),
        ("var k: bool; k = time > 1 s", Discrete),
        ("var k: bool; time > 1 s = k", Discrete),
        ("var k: int = 0; var x: real; x = k; when time > 1 s { k := k + 1 }", Assigned),
        ("var k: int = 3", Assigned),
    ];
    for (body, kind) in cases {
        assert_eq!(variable(&design(&format!("use electrical.*\ncomponent A {{ {body} }}")), "k").kind, kind, "{body}");
    }
}

#[test]
fn assignments_run_in_order() {
    let design = design(
        "component A { var a: real = 2; var b: real = 3; var c: real = 0
            when time > 1 s { a := a + b; b := a * 10; c := pre(a); a := a + 1 } }",
    );
    let actions = design.model.events[0].actions.iter();
    let values: Vec<_> =
        actions.map(|action| (design.model.path(action.target), at_start(&design, action.value))).collect();
    assert_eq!(values, [("a".into(), 6.0), ("b".into(), 50.0), ("c".into(), 2.0)]);
}

#[test]
fn a_prime_on_an_expression_differentiates_it() {
    let design = design(
        "component A { param m: real = 2; var a, b: real; input u: real
            (m * (a - b))' = pre(a) + pre(u); m * (a' - b') = a + u }",
    );
    let [first, second] = design.model.equations[..] else { panic!("two equations") };
    assert_eq!((first.lhs, first.rhs), (second.lhs, second.rhs));
}

#[test]
fn an_entity_records_how_it_uses_each_variable() {
    use AccessKind::{Read, ReadPrevious, Write};
    let design = design(
        "entity A { param k: real = 1; input u: real = 0; output x, y: real
            initial state On { x' = k * x + u; y = pre(y) + dt; goto On if u > 0 { x := y } } }",
    );
    let found: Vec<_> = design.accesses.iter().map(|a| (&*design.model.variables[a.variable].name, a.kind)).collect();
    let updates = [("x", Write), ("x", ReadPrevious), ("u", Read), ("y", Write), ("y", ReadPrevious)];
    assert_eq!(found, [&updates[..], &[("u", Read), ("x", Write), ("y", ReadPrevious)]].concat());
}

#[test]
fn a_block_without_a_clock_takes_its_parents() {
    let design = design(
        "signalflow Inner { output y: s; y = period }
        signalflow Outer { param h: ms = 20; every h offset h / 2; part inner = Inner(); output y: s; inner.y -> y }",
    );
    assert!(matches!(*design.formalisms, [Formalism::SignalFlow(Some(_)), Formalism::SignalFlow(None)]));
    assert_eq!((design.connections.len(), at_start(&design, design.updates[1].value)), (0, 0.02));
}

#[test]
fn files_may_use_each_other() {
    let design = design(
        "use \"lamp.bp\" as lights
        assembly A { input s: lights.Switch = lights.Switch.on; part lamp = lights.Lamp(s = on)
            experiment { stop = 2 min; at 9 s { s := on }; at 3 { s := off } } }",
    );
    assert_eq!((start(&design, "lamp.w"), start(&design, "lamp.s")), (4.0, 0.0));
    let experiment = &design.model.experiment;
    let changes: Vec<_> = experiment.changes.iter().map(|c| (c.time, at_start(&design, c.value))).collect();
    assert_eq!((experiment.stop, changes), (Some(120.0), vec![(3.0, 1.0), (9.0, 0.0)]));
}
