//! Which variable needs which within one instant, and which change between events.

use backplane_design::{Design, Formalism};
use backplane_ir::{ExprId, Exprs, Id, InstanceId, Kind, Mode, Node, Origin, Role, Type, VarId};
use crepe::crepe;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::course::Course;
use crate::graph::components;
use crate::signals::{Signals, is_sampled};
use crate::{UpdateId, WireId, sorted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cause {
    Update(UpdateId),
    Wire(WireId),
}

/// Why a variable may change between events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Drift {
    /// The model moves it.
    Dynamics,
    /// An input of the root does, if the run interpolates that.
    Environment,
}

crepe! {
    @input struct ReadsNow(UpdateId, VarId, VarId);
    @input struct ReadsPre(UpdateId, VarId, VarId);
    @input struct Equals(WireId, VarId, VarId);
    @input struct Follows(WireId, VarId, VarId);
    @input struct Tracks(VarId, VarId);
    @input struct Drifts(VarId, Drift);
    @output struct Precedes(Cause, VarId, VarId);
    @output struct WouldPrecede(Cause, VarId, VarId);
    @output struct Varies(VarId, Drift);

    // dependency-cycle: A target waits for what its update reads, except under `pre` or in a rate. A port waits for
    // its source, except where a clock samples a continuous signal. No variable may wait for itself through updates
    // whose states can be active together. The closure is quadratic, so such cycles are sought in the graph.
    Precedes(Cause::Update(update), source, target) <- ReadsNow(update, target, source);
    Precedes(Cause::Wire(wire), source, target) <- Equals(wire, target, source);
    Precedes(Cause::Wire(wire), source, target) <- Follows(wire, target, source);

    // For small steps `pre` of another real is that real, so the target waits for it wherever it can.
    WouldPrecede(Cause::Update(update), source, target) <- ReadsPre(update, target, source), (source != target);

    // What varies between events passes that on.
    Varies(variable, drift) <- Drifts(variable, drift);
    Varies(target, drift) <- Varies(source, drift), Tracks(target, source);
    Varies(target, drift) <- Varies(source, drift), Equals(_, target, source);
}

/// `target` needs `source`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub cause: Cause,
    pub source: VarId,
    pub target: VarId,
}

impl Edge {
    pub fn origin(self, design: &Design) -> Origin {
        match self.cause {
            Cause::Update(update) => design.updates[update.index()].origin,
            Cause::Wire(wire) => design.connections[wire.index()].origin,
        }
    }

    pub fn mode(self, design: &Design) -> Option<Mode> {
        match self.cause {
            Cause::Update(update) => design.updates[update.index()].mode,
            Cause::Wire(_) => None,
        }
    }
}

#[derive(Default)]
pub(crate) struct Precedence {
    pub edges: Vec<Edge>,
    /// Sources have lower numbers than their targets, except within a loop, whose members share a number.
    order: FxHashMap<VarId, usize>,
    /// The loops that only `pre` of a real breaks.
    recalling: FxHashSet<usize>,
    varying: FxHashSet<(VarId, Drift)>,
}

impl Precedence {
    /// `courses` has one for each update, but for those of signal flow and those that were refused.
    pub fn derive(design: &Design, signals: &Signals, courses: &[Option<Course>]) -> Self {
        if design.updates.is_empty() && signals.follow.is_empty() && design.model.automata.is_empty() {
            return Self::default();
        }
        let mut rules = Crepe::new();
        for (position, course) in courses.iter().enumerate() {
            state_update(design, UpdateId::new(position), course.as_ref(), &mut rules);
        }
        rules.extend(signals.equal.iter().map(|link| Equals(link.wire, link.target, link.source)));
        rules.extend(signals.follow.iter().map(|link| Follows(link.wire, link.target, link.source)));
        for (id, variable) in design.model.variables.entries().filter(|(_, variable)| variable.ty == Type::Real) {
            match (variable.role, design.formalisms[variable.instance]) {
                (Role::Input, _) if variable.instance == InstanceId::ROOT => {
                    rules.extend([Drifts(id, Drift::Environment)]);
                }
                (Role::Input | Role::Output, Formalism::Component | Formalism::BondGraph | Formalism::Foreign(_))
                    if variable.kind == Kind::Continuous =>
                {
                    rules.extend([Drifts(id, Drift::Dynamics)]);
                }
                _ => {}
            }
        }
        let (firm, wished, varying) = rules.run_with_hasher::<FxBuildHasher>();
        let edge = |cause, source, target| Edge { cause, source, target };
        let edges = sorted(firm.into_iter().map(|fact| edge(fact.0, fact.1, fact.2)));
        let wished = sorted(wished.into_iter().map(|fact| edge(fact.0, fact.1, fact.2)));
        let order = components(edges.iter().chain(&wished).map(|edge| (edge.source, edge.target)));
        let closing = wished.iter().filter(|edge| order[&edge.source] == order[&edge.target]);
        let recalling = closing.map(|edge| order[&edge.target]).collect();
        Self { edges, order, recalling, varying: varying.into_iter().map(|fact| (fact.0, fact.1)).collect() }
    }

    /// A key that sorts each variable after those that it needs.
    pub fn position(&self, variable: VarId) -> Option<usize> {
        self.order.get(&variable).copied()
    }

    /// Whether the two need each other, by way of `pre` of a real.
    pub fn recall_each_other(&self, a: VarId, b: VarId) -> bool {
        self.position(a)
            .is_some_and(|position| self.position(b) == Some(position) && self.recalling.contains(&position))
    }

    /// Whether `e` may change between events for the given reason.
    pub fn varies(&self, exprs: &Exprs, e: ExprId, drift: Drift) -> bool {
        let mut found = false;
        visit_tracked(exprs, e, |source| {
            found |= source.map_or(drift == Drift::Dynamics, |variable| self.varying.contains(&(variable, drift)));
        });
        found
    }
}

/// Calls `found` for each variable that `e` follows between events, and with `None` for time and derivatives.
fn visit_tracked(exprs: &Exprs, e: ExprId, mut found: impl FnMut(Option<VarId>)) {
    exprs.visit(e, |_, node| {
        match node {
            Node::Var(variable, 0) | Node::Pre(variable) => found(Some(variable)),
            Node::Var(..) | Node::Time | Node::Delay(..) => found(None),
            _ => {}
        }
        !node.is_held()
    });
}

fn state_update(design: &Design, id: UpdateId, course: Option<&Course>, rules: &mut Crepe) {
    let (model, update) = (&design.model, &design.updates[id.index()]);
    let (target, sampled) = (update.target, is_sampled(design, update.origin.instance));
    let mut reads = |e: ExprId| {
        model.exprs.visit(e, |_, node| {
            match node {
                Node::Var(source, 0) if !model.variables[source].kind.is_parameter() => {
                    rules.extend([ReadsNow(id, target, source)]);
                }
                Node::Pre(source) if !sampled && model.variables[source].ty == Type::Real => {
                    rules.extend([ReadsPre(id, target, source)]);
                }
                _ => {}
            }
            true
        });
    };
    if sampled {
        reads(update.value);
    }
    let Some(course) = course else { return };
    course.conditions().into_iter().chain(course.values()).for_each(reads);
    if course.moves() {
        rules.extend([Drifts(target, Drift::Dynamics)]);
    }
    for value in course.values() {
        visit_tracked(&model.exprs, value, |source| match source {
            Some(source) => rules.extend([Tracks(target, source)]),
            None => rules.extend([Drifts(target, Drift::Dynamics)]),
        });
    }
}
