//! Finds and names the cycles of the precedence relation whose states can all be active at once.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use backplane_design::Design;
use backplane_ir::{AutomatonId, Diagnostic, Span, VarId};
use rustc_hash::FxHashMap;

use crate::faults::{Faults, Site, as_written};
use crate::graph::components;
use crate::locality::state_name;
use crate::precedence::{Cause, Edge, Precedence};
use crate::signals::is_sampled;
use crate::sorted;

/// How many times the search may visit each edge of a tangle. The problem is NP-complete in the number of automata.
const PASSES: usize = 4096;
/// How many steps of a cycle a message shows.
const SHOWN: usize = 8;

pub(crate) fn check(design: &Design, precedence: &Precedence, faults: &mut Faults) {
    let in_loop = |edge: &&Edge| precedence.position(edge.source) == precedence.position(edge.target);
    let suspects: Vec<Edge> = precedence.edges.iter().filter(in_loop).copied().collect();
    for tangle in tangles(&suspects) {
        if let Some(cycle) = feasible_cycle(design, tangle) {
            let site = Site::new("dependency-cycle", cycle[0].origin(design), Span::NONE);
            faults.report(
                &design.model,
                site,
                || design.model.path(cycle[0].target),
                |_| describe(design, site, &cycle),
            );
        }
    }
}

/// The edges within each strongly connected component, ordered by their first edges.
fn tangles(edges: &[Edge]) -> Vec<Vec<Edge>> {
    let component = components(edges.iter().map(|edge| (edge.source, edge.target)));
    let inner = edges.iter().filter(|edge| component[&edge.source] == component[&edge.target]);
    let inner = sorted(inner.map(|&edge| (component[&edge.source], edge)));
    sorted(inner.chunk_by(|a, b| a.0 == b.0).map(|chunk| chunk.iter().map(|&(_, edge)| edge).collect()))
}

/// A cycle that needs no automaton in two states. Where one does, each of its states is tried in turn.
/// If that takes too long the answer is a cycle that may not be feasible, and the message says so.
fn feasible_cycle(design: &Design, tangle: Vec<Edge>) -> Option<Vec<Edge>> {
    let mut budget = PASSES * tangle.len();
    let mut pending = vec![tangle];
    while let Some(tangle) = pending.pop() {
        let cycle = shortest_cycle(&tangle);
        let Some(automaton) = in_two_states(design, &cycle) else { return Some(cycle) };
        let state = |edge: &Edge| edge.mode(design).filter(|mode| mode.automaton == automaton).map(|mode| mode.state);
        let mut states = sorted(tangle.iter().filter_map(state));
        states.dedup();
        for &chosen in states.iter().rev() {
            let Some(left) = budget.checked_sub(tangle.len()) else { return Some(cycle) };
            budget = left;
            let active = tangle.iter().filter(|edge| state(edge).is_none_or(|state| state == chosen));
            pending.extend(tangles(&active.copied().collect::<Vec<_>>()));
        }
    }
    None
}

fn in_two_states(design: &Design, cycle: &[Edge]) -> Option<AutomatonId> {
    let modes = sorted(cycle.iter().filter_map(|edge| edge.mode(design)));
    let clash = modes.windows(2).find(|pair| pair[0].automaton == pair[1].automaton && pair[0] != pair[1]);
    clash.map(|pair| pair[0].automaton)
}

/// The shortest cycle through the first edge. The source of each edge is the target of the next.
fn shortest_cycle(tangle: &[Edge]) -> Vec<Edge> {
    let mut leaving: FxHashMap<VarId, Vec<Edge>> = FxHashMap::default();
    for &edge in tangle {
        leaving.entry(edge.source).or_default().push(edge);
    }
    let first = tangle[0];
    let mut reached_by = FxHashMap::from_iter([(first.target, first)]);
    let mut frontier = VecDeque::from([first.target]);
    while let Some(variable) = frontier.pop_front() {
        for &edge in &leaving[&variable] {
            if let Entry::Vacant(unreached) = reached_by.entry(edge.target) {
                unreached.insert(edge);
                frontier.push_back(edge.target);
            }
        }
    }
    std::iter::successors(Some(first), |edge| Some(reached_by[&edge.source]).filter(|&next| next != first)).collect()
}

fn describe(design: &Design, site: Site, cycle: &[Edge]) -> Diagnostic {
    let model = &design.model;
    let name = |variable| format!("`{}`", model.path(variable));
    let mut message = match cycle {
        [only] => format!("{} depends on itself", name(only.target)),
        _ => {
            let needs: Vec<String> = cycle.iter().take(SHOWN).map(|edge| name(edge.source)).collect();
            format!("{} needs {}", name(cycle[0].target), needs.join(", which needs "))
        }
    };
    if cycle.len() > SHOWN {
        message += &format!(", and so on round a cycle of {} variables", cycle.len());
    }
    let mut diagnostic = Diagnostic::error(site.code, message + ", within one instant");
    for edge in cycle.iter().take(SHOWN) {
        diagnostic =
            diagnostic.label(edge.origin(design).span, format!("{} needs {}", name(edge.target), name(edge.source)));
    }
    let mut modes = sorted(cycle.iter().filter_map(|edge| edge.mode(design)));
    modes.dedup();
    for &mode in modes.iter().take(SHOWN) {
        let variable = name(model.automata[mode.automaton].variable);
        diagnostic = diagnostic.note(format!("while {variable} is `{}`", state_name(model, mode)));
    }
    if in_two_states(design, cycle).is_some() {
        diagnostic =
            diagnostic.note("the loop has too many combinations of states to show that none of them closes it");
    }
    let edge = cycle.iter().find(|edge| matches!(edge.cause, Cause::Update(_))).unwrap_or(&cycle[0]);
    let origin = edge.origin(design);
    let source = as_written(model, origin, &model.path(edge.source));
    diagnostic.hint(if is_sampled(design, origin.instance) {
        format!("read `pre({source})`, the value of the previous tick, to break the cycle")
    } else {
        format!("break the cycle with `pre({source})`, with a rate, or by setting one of them in an action")
    })
}
