//! Holds the linear rules against CyPhyML's pairwise ones, and against the same as a user's rule set, on random designs.

use std::collections::{BTreeMap, BTreeSet};

use backplane_design::{Connection, ConnectionKind, Design, Formalism, PortId, PortKind};
use backplane_ir::{Diagnostic, ExprId, Form, InstanceId, Model, Node, Source, Sources, Span, VarId};
use backplane_query::{Facts, Rules};
use crepe::crepe;
use fastrand::Rng;
use petgraph::unionfind::UnionFind;

use super::sketch::{Carries, Sketch};
use crate::map;

crepe! {
    @input struct PowerWire(PortId, PortId);
    @input struct SignalWire(PortId, PortId);
    @output struct SameNet(PortId, PortId);
    @output struct Upstream(PortId, PortId);

    SameNet(a, b) <- PowerWire(a, b);
    SameNet(b, a) <- SameNet(a, b);
    SameNet(a, c) <- SameNet(a, b), SameNet(b, c);
    Upstream(a, b) <- SignalWire(a, b);
    Upstream(a, c) <- Upstream(a, b), SignalWire(b, c);
}

const SEEDS: std::ops::Range<u64> = 0..400;

fn carries(design: &Design, port: PortId) -> Carries {
    let number = |ty: &backplane_design::SignalType| u32::from(ty.dimension.unwrap().0[0] != 0);
    match &design.ports[port].kind {
        PortKind::Power { ty, .. } => Carries::Power(ty.0),
        PortKind::Input { ty, .. } => Carries::In(number(ty)),
        PortKind::Output { ty, .. } => Carries::Out(number(ty)),
    }
}

/// The variable of a signal port, or the effort and the flow of a power port.
fn variables(design: &Design, port: PortId) -> (VarId, VarId) {
    match &design.ports[port].kind {
        PortKind::Power { pairs, .. } => pairs[0],
        PortKind::Input { variable, .. } | PortKind::Output { variable, .. } => (*variable, *variable),
    }
}

fn parent(design: &Design, instance: InstanceId) -> Option<InstanceId> {
    design.model.instances[instance].parent
}

fn is_assembly(design: &Design, port: PortId) -> bool {
    design.formalisms[design.ports[port].instance] == Formalism::Assembly
}

/// Most wires join what their holder can see; a few reach deeper, or are of the wrong kind.
fn random_design(rng: &mut Rng) -> Sketch {
    let mut sketch = Sketch::new();
    let mut assemblies = vec![InstanceId::ROOT];
    for _ in 0..rng.usize(2..10) {
        let kinds = [Formalism::Assembly, Formalism::Component, Formalism::SignalFlow(None)];
        let formalism = kinds[rng.usize(..3)];
        let part = sketch.part(rng.choice(assemblies.clone()), formalism);
        assemblies.extend((formalism == Formalism::Assembly).then_some(part));
    }
    for instance in sketch.design.model.instances.ids() {
        let kinds = if matches!(sketch.design.formalisms[instance], Formalism::SignalFlow(_)) { 2 } else { 4 };
        for _ in 0..rng.usize(1..5) {
            let ty = u32::from(rng.u8(..8) == 0);
            let kind = [Carries::In, Carries::Out, Carries::Power, Carries::Power][rng.usize(..kinds)];
            sketch.port(instance, kind(ty));
        }
    }
    for _ in 0..rng.usize(..60) {
        let (design, holder) = (&sketch.design, rng.choice(assemblies.clone()).unwrap());
        let reach = if rng.u8(..10) == 0 { 3 } else { 2 };
        let lineage = |port: PortId| std::iter::successors(Some(design.ports[port].instance), |&i| parent(design, i));
        let seen: Vec<_> = design.ports.ids().filter(|&port| lineage(port).take(reach).any(|i| i == holder)).collect();
        let [from, to] = [(); 2].map(|()| seen[rng.usize(..seen.len())]);
        let power = matches!(carries(design, from), Carries::Power(_)) != (rng.u8(..20) == 0);
        sketch.wire(holder, if power { ConnectionKind::Power } else { ConnectionKind::Signal }, from, to);
    }
    sketch
}

fn is_distant(design: &Design, wire: &Connection) -> bool {
    let [a, b] = [wire.from, wire.to].map(|port| design.ports[port].instance);
    a != b && parent(design, a) != parent(design, b) && parent(design, a) != Some(b) && parent(design, b) != Some(a)
}

fn meets_inside(design: &Design, wire: &Connection, port: PortId) -> bool {
    let [owner, a, b] = [port, wire.from, wire.to].map(|port| design.ports[port].instance);
    if a == b || is_distant(design, wire) {
        return owner == wire.origin.instance;
    }
    parent(design, a) == Some(owner) || parent(design, b) == Some(owner)
}

/// What is wrong with a wire by itself, and whether it still runs from a source to a sink.
fn judge(design: &Design, wire: &Connection) -> (Option<&'static str>, bool) {
    use Carries::{In, Out, Power};
    let inside = [wire.from, wire.to].map(|port| meets_inside(design, wire, port));
    let mismatch = |a, b| (a != b).then_some("port-mismatch");
    match (wire.kind, carries(design, wire.from), carries(design, wire.to), inside) {
        _ if is_distant(design, wire) => (Some("distant-connection"), false),
        (ConnectionKind::Power, Power(a), Power(b), _) => (mismatch(a, b), false),
        (ConnectionKind::Power, ..) => (Some("port-mismatch"), false),
        (_, In(_), Out(_), [true, _]) => (Some("input-drives-output"), false),
        (_, In(a), In(b), [true, false]) | (_, Out(a), In(b), [false, false]) | (_, Out(a), Out(b), [false, true]) => {
            (mismatch(a, b), true)
        }
        _ => (Some("port-mismatch"), false),
    }
}

fn is_second_source(design: &Design, wire: &Connection) -> bool {
    let mut rivals = design.connections.iter().filter(|other| other.to == wire.to && judge(design, other).1);
    judge(design, wire).1 && rivals.next().is_some_and(|first| first.from != wire.from)
}

/// Each port that lacks a wire, and whether that is on its inside. Outputs count, as in the paper.
fn unwired(design: &Design) -> Vec<(PortId, bool)> {
    let sides = design.ports.ids().flat_map(|port| [(port, false), (port, true)]);
    let needs_wire = |&(port, inside): &(PortId, bool)| match inside {
        true => is_assembly(design, port) && !matches!(carries(design, port), Carries::In(_)),
        false => design.ports[port].instance != InstanceId::ROOT,
    };
    let wired = |&(port, inside): &(PortId, bool)| {
        let mut wires = design.connections.iter().filter(|wire| wire.from == port || wire.to == port);
        wires.any(|wire| meets_inside(design, wire, port) == inside)
    };
    sides.filter(needs_wire).filter(|side| !wired(side)).collect()
}

#[test]
fn violations_are_those_of_the_pairwise_rules() {
    let mut codes = BTreeSet::new();
    for seed in SEEDS {
        let design = random_design(&mut Rng::with_seed(seed)).design;
        let mut expected: Vec<(&str, Span)> = Vec::new();
        for wire in &design.connections {
            expected.extend(judge(&design, wire).0.map(|code| (code, wire.origin.span)));
            expected.extend(is_second_source(&design, wire).then_some(("multiple-sources", wire.origin.span)));
        }
        expected.extend(unwired(&design).into_iter().map(|(port, _)| ("dangling-port", design.ports[port].span)));
        let mut diagnostics = Vec::new();
        assert_eq!(map(design, true, &mut diagnostics).is_some(), expected.is_empty());
        let found = diagnostics.iter().map(|diagnostic| {
            let label =
                if diagnostic.code == "dangling-port" { diagnostic.labels.last() } else { diagnostic.labels.first() };
            (diagnostic.code, label.unwrap().span)
        });
        codes.extend(expected.iter().map(|&(code, _)| code));
        assert_eq!(crate::sorted(found), crate::sorted(expected), "seed {seed}");
    }
    assert_eq!(codes.len(), 5);
}

/// Removes the wires at fault, and closes the loose ends.
fn mend(mut sketch: Sketch) -> Design {
    let faulty = sketch.design.clone();
    sketch.design.connections.retain(|wire| judge(&faulty, wire).0.is_none() && !is_second_source(&faulty, wire));
    for (port, inside) in unwired(&sketch.design) {
        let owner = sketch.design.ports[port].instance;
        match carries(&sketch.design, port) {
            kind @ (Carries::Power(_) | Carries::Out(_)) if inside => {
                let part = sketch.part(Some(owner), Formalism::Component);
                let wire =
                    if matches!(kind, Carries::Power(_)) { ConnectionKind::Power } else { ConnectionKind::Signal };
                let inner = sketch.port(part, kind);
                sketch.wire(owner, wire, inner, port);
            }
            Carries::Power(_) => {
                let origin = sketch.origin(parent(&sketch.design, owner).unwrap());
                sketch.design.opened.push((port, origin));
            }
            Carries::In(_) => {
                let input = variables(&sketch.design, port).0;
                sketch.design.model.variables[input].start = Some(ExprId::ONE);
            }
            Carries::Out(_) => {}
        }
    }
    sketch.design
}

/// The classes of variables that the model equates, and its sums of flows as coefficients.
fn read_back(model: &Model) -> (UnionFind<u32>, Vec<BTreeMap<VarId, i32>>) {
    let (mut equal, mut sums, mut exprs) = (UnionFind::new(model.variables.len()), Vec::new(), model.exprs.clone());
    for equation in model.equations.iter().filter(|equation| equation.form == Form::Connection) {
        if let (Node::Var(a, 0), Node::Var(b, 0)) = (exprs.node(equation.lhs), exprs.node(equation.rhs)) {
            assert!(equal.union(a.0, b.0), "a redundant equality");
            continue;
        }
        assert_eq!(equation.rhs, ExprId::ZERO);
        let terms = exprs.gradient(equation.lhs, &mut Default::default(), &|_, _| true);
        let term = |&(leaf, slope): &(ExprId, ExprId)| match exprs.node(leaf) {
            Node::Var(flow, 0) => (flow, exprs.literal(slope).unwrap() as i32),
            node => panic!("{node:?} in a sum of flows"),
        };
        sums.push(terms.iter().map(term).collect());
    }
    (equal, sums)
}

#[test]
fn nets_and_signal_paths_are_those_of_the_pairwise_rules() {
    let (mut nested_nets, mut long_paths) = (0, 0);
    for seed in SEEDS {
        let design = mend(random_design(&mut Rng::with_seed(seed)));
        let mut oracle = Crepe::new();
        for wire in &design.connections {
            match wire.kind {
                ConnectionKind::Power => oracle.extend([PowerWire(wire.from, wire.to)]),
                ConnectionKind::Signal => oracle.extend([SignalWire(wire.from, wire.to)]),
            }
        }
        let (same_net, upstream) = oracle.run();
        let mut diagnostics = Vec::new();
        let model = map(design.clone(), false, &mut diagnostics).unwrap_or_else(|| panic!("{seed}: {diagnostics:?}"));
        let (equal, sums) = read_back(&model);
        let value = |port| variables(&design, port).0;
        let is_sampled = |port: PortId| crate::signals::is_sampled(&design, design.ports[port].instance);
        let start = |port| {
            let feeds = |a, b| a == b || upstream.contains(&Upstream(a, b));
            design.ports.ids().find(|&a| feeds(a, port) && upstream.iter().all(|path| path.1 != a)).unwrap()
        };
        let (power, signals): (Vec<_>, Vec<_>) =
            design.ports.ids().partition(|&port| matches!(carries(&design, port), Carries::Power(_)));

        for &port in &power {
            let in_net = |other: PortId| other == port || same_net.contains(&SameNet(port, other));
            assert!(
                design.ports.ids().all(|other| equal.equiv(value(port).0, value(other).0) == in_net(other)),
                "{seed}"
            );
            // Over all levels the flows of assemblies cancel, which leaves the paper's sum over components.
            let net: Vec<PortId> = power.iter().copied().filter(|&other| in_net(other)).collect();
            let flow = |port| variables(&design, port).1;
            let own: Vec<_> = sums.iter().filter(|sum| net.iter().any(|&port| sum.contains_key(&flow(port)))).collect();
            assert!(own.iter().all(|sum| sum.keys().all(|&key| net.iter().any(|&port| flow(port) == key))), "{seed}");
            let coefficients = crate::sorted(own.iter().filter_map(|sum| sum.get(&flow(port)).copied()));
            match is_assembly(&design, port) {
                true => assert!(coefficients == [-1, 1] || coefficients == [-1, 1, 1], "seed {seed}"),
                false => assert_eq!(coefficients, [1], "seed {seed}"),
            }
            // The sums fix the flows of assemblies, and leave one constraint on those of components.
            assert_eq!(own.len(), net.iter().filter(|&&port| is_assembly(&design, port)).count() + 1, "seed {seed}");
            nested_nets += usize::from(own.len() > 2);
        }
        for &port in &signals {
            let source = start(port);
            let sampled = model.sampled.iter().find(|sampled| sampled.target == value(port));
            let expected = if is_sampled(source) { Node::Var(value(source), 0) } else { Node::Pre(value(source)) };
            let samples = is_sampled(port) && source != port;
            assert_eq!(sampled.map(|sampled| model.exprs.node(sampled.value)), samples.then_some(expected), "{seed}");
            for other in signals.iter().copied().filter(|&other| start(other) == other && other != port) {
                assert_eq!(equal.equiv(value(port).0, value(other).0), other == source && !samples, "seed {seed}");
            }
            long_paths += usize::from(upstream.iter().filter(|path| path.1 == port).count() > 1);
        }
    }
    assert!(nested_nets > 100 && long_paths > 50, "{nested_nets} nested nets, {long_paths} long paths");
}

#[test]
fn a_rule_set_finds_the_violations_of_the_built_in_rules() {
    let (mut rules, mut sources) = (Rules::default(), Sources::default());
    sources.add(Source { name: "sketch".into(), text: "".into(), library: false });
    let text = include_str!("../../../../examples/cyphyml.rules");
    rules.read("cyphyml.rules".into(), text.into(), &|_, _| Err(String::new()), &mut sources).unwrap();

    let (mut codes, mut total) = (BTreeSet::new(), 0);
    for seed in SEEDS {
        let sketch = random_design(&mut Rng::with_seed(seed));
        for mut design in [sketch.design.clone(), mend(sketch)] {
            let mut diagnostics = Vec::new();
            let model = crate::map(&mut design, true, &mut diagnostics);
            let place = |fault: &Diagnostic| {
                let label = if fault.code == "dangling-port" { fault.labels.last() } else { fault.labels.first() };
                (format!("CyPhyML.{}", fault.code.replace('-', "_")), label.unwrap().span)
            };
            let expected = crate::sorted(diagnostics.iter().map(place));

            let found = rules.check(&Facts::new(&design, model.as_ref().unwrap_or(&design.model)), None).unwrap();
            let found = crate::sorted(found.into_iter().map(|found| (found.rule, found.diagnostic.labels[0].span)));
            assert_eq!(found, expected, "seed {seed}");
            total += found.len();
            codes.extend(found.into_iter().map(|(rule, _)| rule));
        }
    }
    assert!(codes.len() == 5 && total > 5000, "{total} violations of {codes:?}");
}
