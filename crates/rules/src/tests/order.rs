//! Locality, conflicts, cycles and order, in entities and in signal flow.

use backplane_ir::{Kind, Model, Node};

use super::{accepted, definitions, refused, run, value, variable};

const RELAY: &str = "
    entity Relay {
        input u, v: real = 0
        output direct, slow: real = 0
        var inner: real = 0
        direct = u
        slow' = v
        initial state Low { goto High if u > 1 }
        state High { }
    }
";

fn holder(body: &str) -> String {
    format!(
        "{RELAY}\nentity Top {{ input i: real = 0; output o: real = 0; var a, b: real = 0; part r = Relay()\n{body}\n}}"
    )
}

#[test]
fn entities_keep_to_their_sources_and_targets() {
    accepted(&holder("r.u = i + pre(o); o = r.slow; a = pre(r.v)"));
    for (body, words) in [
        ("a = o", "read `o`, which is its own output"),
        ("a = r.u", "read `r.u`, which is the input of a part"),
        ("a = pre(r.inner)", "read `r.inner`, which is local"),
        ("i = 1", "write `i`, which is its own input"),
        ("r.direct = 1", "write `r.direct`, which is the output of a part"),
        ("initial state S { goto S if a > 1 { r.inner := 0 } }", "write `r.inner`"),
    ] {
        refused(&holder(body), "locality", words);
    }
}

#[test]
fn a_target_has_one_writer_in_each_state() {
    accepted(&holder("initial state S { a = 1; goto T if i > 0 { b := 1; b := b + 1 } }\nstate T { a = 2 }"));
    refused(&holder("initial state S { a = 1; a' = 2 }"), "write-conflict", "`a` has two writers in the state `S`");
    refused(&holder("initial state S { a = 1 }\ni -> a"), "write-conflict", "`a`");
}

#[test]
fn cycles_are_judged_by_state_and_by_true_dependencies() {
    accepted(&holder("initial state S { a = b; goto T if i > 0 }\nstate T { b = a }"));
    accepted(&holder("r.v = r.direct; r.u = r.slow"));
    accepted(&holder("a = pre(a) + b * dt; b = -a"));
    refused(&holder("r.u = a; a = r.direct"), "dependency-cycle", "which needs");
    refused(&holder("a = a + dt"), "dependency-cycle", "`a` depends on itself");
    let hidden = "var c: real = 0\ninitial state S { a = b; goto T if i > 0 }\nstate T { b = a + c; c = b }";
    assert!(refused(&holder(hidden), "dependency-cycle", "`c`").notes[0].contains("`T`"));
    let wired =
        format!("{RELAY}\nassembly Top {{ part p = Relay(); part q = Relay(); p.direct -> q.u; q.direct -> p.u }}");
    assert_eq!(refused(&wired, "dependency-cycle", "`q.direct`").labels.len(), 3);
}

#[test]
fn pre_of_another_real_is_that_real_unless_it_closes_a_cycle() {
    let model =
        accepted(&holder("o' = 1; a = pre(o); r.u = pre(b); b = r.direct\ninitial state S { goto S if pre(o) > 2 }"));
    assert_eq!(value(&model, definitions(&model, "a")[0], &[("o", 4.0)]), 4.0);
    assert_eq!(value(&model, definitions(&model, "r.u")[0], &[("pre(b)", 5.0)]), 5.0);
    let root = model.automata.iter().find(|automaton| automaton.origin.instance.0 == 0).unwrap();
    assert_eq!(value(&model, root.states[0].transitions[0].guard, &[("o", 3.0)]), 1.0);
    refused(&holder("a = pre(b) + dt; b = a"), "unsettled-update", "loop");
    refused(&holder("initial state S { goto S if i < pre(i) }"), "unsettled-update", "its own `pre`");
    let (model, warnings) = run(&holder("a = max(pre(b), r.slow); b = a"), false);
    assert!(model.is_some() && warnings.len() == 1);
}

#[test]
fn a_state_that_does_not_write_a_target_holds_it() {
    let model = accepted(&holder("initial state S { a = 7; goto T if i > 0 { r.u := 1 } }\nstate T { }"));
    let values: Vec<f64> = definitions(&model, "a").into_iter().map(|e| value(&model, e, &[("pre(a)", 3.0)])).collect();
    assert_eq!(values, [7.0, 3.0]);
    let kinds = ["a", "b", "r.u", "i"].map(|path| model.variables[variable(&model, path)].kind);
    assert_eq!(kinds, [Kind::Continuous, Kind::Assigned, Kind::Assigned, Kind::Input]);
    assert!(definitions(&model, "r.u").is_empty());
}

#[test]
fn children_and_feeding_siblings_have_lower_ranks() {
    let text = format!(
        "{RELAY}
        entity Pair {{
            input u: real = 0; output y: real = 0; var between: real = 0
            part second = Relay(); part first = Relay(); part apart = Relay()
            u -> first.u; first.slow -> between; between -> second.v; second.slow -> y
            initial state A {{ goto A if u > 9 }}
        }}
        assembly Top {{
            part last = Relay(); part pair = Pair(); part lead = Relay()
            lead.direct -> pair.u; pair.y -> last.u
        }}"
    );
    let model = accepted(&text);
    let rank = |path| model.automata.iter().find(|a| model.instance_path(a.origin.instance) == path).unwrap().rank;
    assert_eq!(["lead", "pair.first", "pair.apart", "pair.second", "pair", "last"].map(rank), [0, 1, 1, 2, 3, 4]);
}

const BLOCKS: &str = "
    signalflow Twice { every 1 s; input u: real = 0; output y: real = 0; y = 2 * u }
    signalflow Late { input u: real = 0; output y: real = 0; y = pre(u) }
    signalflow Lag { every 2 s; input u: real = 0; output y: real = 0; y = pre(u) }
";

fn sampled_order(model: &Model) -> Vec<String> {
    model.sampled.iter().map(|sampled| model.path(sampled.target)).collect()
}

#[test]
fn blocks_run_in_data_order_and_a_pre_breaks_their_loop() {
    let ring =
        |other| format!("{BLOCKS}\nassembly Top {{ part a = Twice(); part b = {other}(); a.y -> b.u; b.y -> a.u }}");
    assert_eq!(sampled_order(&accepted(&ring("Lag"))), ["b.y", "a.u", "a.y", "b.u"]);
    refused(&format!("{BLOCKS}\nsignalflow Top {{ every 1 s; part a = Twice(); a.y = 1 }}"), "locality", "`a.y`");
    refused(&ring("Twice"), "dependency-cycle", "`b.y`");
    refused(&format!("{BLOCKS}\nsignalflow Top {{ every 1 s; var x: real; x = 1; x = 2 }}"), "write-conflict", "`x`");
}

#[test]
fn nested_blocks_run_on_their_own_clock_or_their_parents() {
    let body = "input u: real = 0; part late = Late(); part lag = Lag(); u -> late.u; lag.u = late.y + 1";
    let model = accepted(&format!("{BLOCKS}\nsignalflow Top {{ every 5 s; {body} }}"));
    let step = |path| model.sampled.iter().find(|sampled| model.path(sampled.target) == path).unwrap();
    let periods = ["late.u", "late.y", "lag.sample(u)", "lag.u", "lag.y"]
        .map(|path| value(&model, model.clocks[step(path).clock].period, &[]));
    assert_eq!(periods, [5.0, 5.0, 5.0, 2.0, 2.0]);
    assert_eq!(model.exprs.node(model.sampled[0].value), Node::Pre(variable(&model, "u")));
    assert_eq!(model.exprs.node(step("late.u").value), Node::Var(model.sampled[0].target, 0));
}
