//! Wires: what the random designs do not reach, and the words of the messages.

use backplane_ir::{Kind, Strength};

use super::{accepted, definitions, refused, run, value, variable};

const PARTS: &str = "
    port Tap { effort e: real; flow f: real }
    resource Level: real
    resource Depth: real
    component Leak { port a: Tap; a.f = a.e }
    component Gives {
        output r: real; output m: m; output n: int; output b: bool; output level: Level
        r = 1; m = 1 m; n = 1; b = time > 1 s; level = 1
    }
    component Takes { input r: real = 3; input s: s = 1 s; input n: int = 0; input depth: Depth = 0 }
";

fn top(body: &str) -> String {
    format!("{PARTS}\nassembly Top {{ part g = Gives(); part t = Takes()\n{body}\n}}")
}

#[test]
fn signals_fit_by_type_dimension_and_resource() {
    accepted(&top("g.m -> t.r; g.r -> t.s; g.n -> t.n"));
    accepted(&top("g.n -> t.r"));
    for wire in ["g.m -> t.s", "g.r -> t.n", "g.b -> t.n", "g.level -> t.depth", "g.r -> t.depth"] {
        refused(&top(wire), "port-mismatch", "cannot connect");
    }
}

#[test]
fn hints_give_the_mended_wire() {
    let reversed = refused(&top("t.r -> g.r"), "port-mismatch", "`t.r` is an input");
    assert!(reversed.hint.unwrap().ends_with("`g.r -> t.r`"));
    let dashes = refused(&top("t.r -- g.r"), "port-mismatch", "`--` joins power ports");
    assert!(dashes.hint.unwrap().ends_with("`g.r -> t.r`"));
    let arrow = refused(&top("part a = Leak(); part b = Leak(); a.a -> b.a"), "port-mismatch", "`->` joins signals");
    assert!(arrow.hint.unwrap().ends_with("`a.a -- b.a`"));
}

#[test]
fn an_open_port_has_no_flow_and_no_wire() {
    let model = accepted(&top("part a = Leak(); open a.a"));
    assert_eq!(definitions(&model, "a.a.f").len(), 2);
    refused(&top("part a = Leak(); part b = Leak(); a.a -- b.a; open b.a"), "port-mismatch", "`b.a` is both `open`");
}

#[test]
fn a_fault_of_a_definition_is_reported_once() {
    let text = format!("{PARTS}\nassembly Cell {{ part leak = Leak() }}\nassembly Top {{ part cell[50] = Cell() }}");
    let error = refused(&text, "dangling-port", "`cell[0].leak.a`");
    assert!(error.notes[0].contains("49 further instances: `cell[1].leak.a`"), "{error:?}");
    assert!(error.hint.unwrap().contains("`open leak.a`"));
}

#[test]
fn only_strict_minds_an_unused_output() {
    let (model, diagnostics) = run(&top("g.r -> t.r"), true);
    assert!(model.is_none());
    assert_eq!(diagnostics.iter().filter(|error| error.message.starts_with("nothing reads the output")).count(), 4);
}

#[test]
fn an_input_is_driven_or_equals_its_value() {
    let model = accepted(&top("input outer: real = 2; outer -> t.s; g.n -> t.n"));
    let kind = |path| model.variables[variable(&model, path)].kind;
    assert_eq!([kind("outer"), kind("t.s"), kind("t.n")], [Kind::Input, Kind::Continuous, Kind::Discrete]);
    assert_eq!(value(&model, definitions(&model, "t.r")[0], &[]), 3.0);
    let driven = &model.variables[variable(&model, "t.s")];
    assert_eq!((driven.start, driven.strength), (None, Strength::Default));
}
