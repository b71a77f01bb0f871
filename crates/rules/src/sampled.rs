//! Maps signal flow to sampled equations, in data order over all clocks.

use backplane_design::{Design, Formalism, PortKind, Update};
use backplane_ir::{ClockId, Id, InstanceId, Kind, Memo, Model, Node, Origin, Role, Sampled, VarId, Variable};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::precedence::Precedence;
use crate::signals::{Link, Signals};

crepe! {
    @input struct HasClock(InstanceId, ClockId);
    @input struct LeavesClockTo(InstanceId, InstanceId);
    @output struct RunsOn(InstanceId, ClockId);

    // A block runs on its own clock, or else on its parent's.
    RunsOn(block, clock) <- HasClock(block, clock);
    RunsOn(block, clock) <- RunsOn(parent, clock), LeavesClockTo(block, parent);
}

type Clocks = FxHashMap<InstanceId, ClockId>;

/// The clock of each block.
fn clocks(design: &Design) -> Clocks {
    let mut rules = Crepe::new();
    for (block, formalism) in design.formalisms.entries() {
        match (*formalism, design.model.instances[block].parent) {
            (Formalism::SignalFlow(Some(clock)), _) => rules.extend([HasClock(block, clock)]),
            (Formalism::SignalFlow(None), Some(parent)) => rules.extend([LeavesClockTo(block, parent)]),
            _ => {}
        }
    }
    let (running,) = rules.run_with_hasher::<FxBuildHasher>();
    running.into_iter().map(|RunsOn(block, clock)| (block, clock)).collect()
}

pub(crate) fn map(design: &mut Design, signals: &Signals, precedence: &Precedence) {
    let clocks = &clocks(design);
    if clocks.is_empty() {
        return;
    }
    for variable in design.model.variables.iter_mut().filter(|variable| clocks.contains_key(&variable.instance)) {
        if !variable.kind.is_parameter() && (variable.instance, variable.role) != (InstanceId::ROOT, Role::Input) {
            variable.kind = Kind::Assigned;
        }
    }
    let held = sample_root_inputs(design, clocks);
    let Design { model, connections, updates, .. } = design;

    let mut steps: Vec<(VarId, Sampled)> = Vec::new();
    for (links, fresh) in [(&signals.sample, false), (&signals.follow, true)] {
        for &Link { wire, target, source } in links {
            let value = if fresh { model.exprs.var(source) } else { model.exprs.pre(source) };
            let (clock, origin) = (clocks[&model.variables[target].instance], connections[wire.index()].origin);
            steps.push((target, Sampled { clock, target, value, origin }));
        }
    }
    let mut memo = Memo::default();
    for update in updates.iter().filter(|update| clocks.contains_key(&update.origin.instance)) {
        let value = model.exprs.rewrite(update.value, &mut memo, &mut |exprs, e| match exprs.node(e) {
            Node::Var(input, 0) => held.get(&input).map(|&sample| exprs.var(sample)),
            Node::Pre(input) => held.get(&input).map(|&sample| exprs.pre(sample)),
            _ => None,
        });
        steps.extend(run(model, clocks, Update { value, ..*update }).map(|step| (update.target, step)));
    }
    steps.sort_by_cached_key(|&(target, _)| precedence.position(target));
    model.sampled.extend(steps.into_iter().map(|(_, step)| step));
}

/// An update runs on the clock of its block. A part with another clock samples the result at its own ticks.
fn run(model: &mut Model, clocks: &Clocks, update: Update) -> impl Iterator<Item = Sampled> + use<> {
    let Update { target, mut value, origin, .. } = update;
    let writer = clocks[&origin.instance];
    let clock = clocks.get(&model.variables[target].instance).copied().unwrap_or(writer);
    model.variables[target].kind = Kind::Assigned;
    let mut computed = None;
    if clock != writer && !matches!(model.exprs.node(value), Node::Var(_, 0)) {
        let result = hidden_copy(model, target);
        computed = Some(Sampled { clock: writer, target: result, value, origin });
        value = model.exprs.var(result);
    }
    computed.into_iter().chain([Sampled { clock, target, value, origin }])
}

/// The environment sets the root's inputs at any time, so a root that is a block reads samples of them.
fn sample_root_inputs(design: &mut Design, clocks: &Clocks) -> FxHashMap<VarId, VarId> {
    let mut held = FxHashMap::default();
    let Some(&clock) = clocks.get(&InstanceId::ROOT) else { return held };
    for port in design.ports.iter().filter(|port| port.instance == InstanceId::ROOT) {
        if let PortKind::Input { variable, .. } = port.kind {
            let (target, value) = (hidden_copy(&mut design.model, variable), design.model.exprs.pre(variable));
            let origin = Origin { instance: port.instance, span: port.span };
            design.model.sampled.push(Sampled { clock, target, value, origin });
            held.insert(variable, target);
        }
    }
    held
}

fn hidden_copy(model: &mut Model, of: VarId) -> VarId {
    let original = model.variables[of].clone();
    let name = format!("sample({})", original.name).into();
    model.variables.push(Variable { name, kind: Kind::Assigned, role: Role::Local, hidden: true, ..original })
}
