//! Warns of a comparison with a value that is not finite. It has an outcome all the same, so the run goes on.
//!
//! The sides of a watched relation are at hand at every instant. Those of any other must be interpreted, so they are
//! looked at only in the first instants, ever more rarely after those, and in the last.

use backplane_ir::{Binary, Diagnostic, ExprId, Mode, Model, Node, Origin, Unary};
use backplane_structure::point_at;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::fault::seconds;
use crate::plant::Plant;
use crate::watch::gauge;

const FIRST_INSTANTS: usize = 16;
/// Each look walks the model, so a relation that is well shielded gets only this many.
const MOST_LOOKS: u8 = 4;

#[derive(Default)]
pub struct Undefined {
    instants: usize,
    /// The comparisons that are not watched, and that have an operation which can fail.
    unwatched: Vec<ExprId>,
    looks: FxHashMap<ExprId, u8>,
    warned: FxHashSet<Origin>,
}

impl Undefined {
    /// At the end of an instant. Each place is warned of once.
    pub fn warnings(&mut self, plant: &Plant, last: bool) -> Vec<Diagnostic> {
        let exprs = &plant.model().exprs;
        // The expressions of a population are numbered anew for each flow.
        if self.instants == 0 && plant.model().populations.is_empty() {
            self.unwatched = (0..exprs.count() as u32).map(ExprId).filter(|&e| can_fail_unwatched(plant, e)).collect();
        }
        self.instants += 1;
        let is_due = self.instants <= FIRST_INSTANTS || self.instants.is_power_of_two() || last;
        let watched = gauge(&plant.active().guards, &plant.machine);
        let faulty = plant.watches.followed.iter().filter(|&&watch| !watched(watch).is_finite());
        let readers = faulty.flat_map(|&watch| &plant.structure.watches[watch].readers);
        let relations = readers.chain(if is_due { &self.unwatched[..] } else { &[] });

        let mut suspects = FxHashMap::default();
        for &relation in relations {
            let (looks, sides) = (self.looks.entry(relation).or_default(), exprs.operands(relation));
            let is_faulty = |&side: &ExprId| exprs.literal(side).is_none() && !plant.value(side).is_finite();
            if let Some(side) = sides.into_iter().filter(|_| *looks < MOST_LOOKS).find(is_faulty) {
                *looks += 1;
                suspects.insert(relation, side);
            }
        }
        let found = if suspects.is_empty() { Vec::new() } else { read(plant, &suspects) };
        let new = found.into_iter().filter(|&(origin, _)| self.warned.insert(origin));
        new.map(|(origin, side)| undefined(plant.model(), plant.time(), origin, &plant.cause(side))).collect()
    }
}

fn can_fail_unwatched(plant: &Plant, e: ExprId) -> bool {
    let exprs = &plant.model().exprs;
    let can_fail = |_, node| match node {
        Node::Binary(Binary::Div, _, by) => exprs.literal(by).is_none(),
        Node::Unary(op, _) => matches!(op, Unary::Sqrt | Unary::Log | Unary::Asin | Unary::Acos),
        _ => matches!(node, Node::Binary(Binary::Pow, ..)),
    };
    matches!(exprs.node(e), Node::Compare(..))
        && plant.machine.shared(e).is_none()
        && exprs.any(e, can_fail)
        && !exprs.any(e, |_, node| matches!(node, Node::Call(..)))
}

/// The active equations, conditions and guards.
fn active(plant: &Plant) -> impl Iterator<Item = (ExprId, Origin)> {
    let model = plant.model();
    let equations = model.equations.iter().flat_map(|one| [one.lhs, one.rhs].map(|e| (e, one.origin, one.mode)));
    let events = model.events.iter().map(|one| (one.condition, one.origin, one.mode));
    let assertions = model.assertions.iter().map(|one| (one.condition, one.origin, one.mode));
    let guards = model.automata.entries().flat_map(|(id, automaton)| {
        let transitions = automaton.states[plant.state_of(id) as usize].transitions.iter();
        transitions.map(|one| (one.guard, Origin { span: one.span, ..automaton.origin }, None::<Mode>))
    });
    let all = equations.chain(events).chain(assertions).chain(guards);
    all.filter(|&(.., mode)| plant.is_in(mode)).map(|(e, origin, _)| (e, origin))
}

/// The places that read one of these relations with no `if`, `and` or `or` to shield it, each with its faulty side.
fn read(plant: &Plant, suspects: &FxHashMap<ExprId, ExprId>) -> Vec<(Origin, ExprId)> {
    let (exprs, mut seen, mut found) = (&plant.model().exprs, FxHashSet::default(), Vec::new());
    let is_suspect = |e| exprs.any(e, |inner, _| suspects.contains_key(&inner));
    for (root, origin) in active(plant).filter(|&(root, _)| is_suspect(root)) {
        let mut pending = vec![root];
        while let Some(e) = pending.pop() {
            match exprs.node(e) {
                _ if !seen.insert(e) => {}
                _ if suspects.contains_key(&e) => found.push((origin, suspects[&e])),
                Node::If(condition, a, b) => {
                    pending.extend([condition, if plant.value(condition) != 0.0 { a } else { b }]);
                }
                Node::Binary(op @ (Binary::And | Binary::Or), a, b) => {
                    let decides = |side| !is_suspect(side) && (plant.value(side) != 0.0) == (op == Binary::Or);
                    pending.extend(if decides(a) || decides(b) { Vec::new() } else { vec![a, b] });
                }
                _ => pending.extend(exprs.operands(e)),
            }
        }
    }
    found
}

pub fn undefined(model: &Model, time: f64, origin: Origin, cause: &str) -> Diagnostic {
    let message = format!("at {} a comparison reads a value that is not finite", seconds(time));
    let warning = Diagnostic::warning("not-finite", message).hint("test the divisor or the argument first, with `and`");
    point_at(warning, model, origin, cause)
}
