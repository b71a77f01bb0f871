//! Ranks the automata of entities in CREST's order of stabilisation: children before their parent, and an entity
//! with all its descendants before a sibling that it feeds. Siblings that feed each other share their lowest rank.
//!
//! Entities in assemblies count as siblings of each other, however the assemblies nest. Updates come before
//! guards, so if any update has an event that puts its target on a bound, rank 0 is left to the events.

use std::cmp::Reverse;

use backplane_design::{Design, Formalism};
use backplane_ir::{IdVec, InstanceId, Trigger, VarId};

use crate::graph::components;
use crate::precedence::Precedence;
use crate::sorted;

/// What an entity sees of the flow of data within it: its own variables, and its children as wholes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stop {
    Variable(VarId),
    Child(InstanceId),
}

pub(crate) fn assign(design: &mut Design, precedence: &Precedence) {
    let model = &design.model;
    let is_entity = |instance: InstanceId| design.formalisms[instance] == Formalism::Entity;
    let entities: Vec<InstanceId> = model.instances.ids().filter(|&instance| is_entity(instance)).collect();
    let projects =
        model.events.iter().any(|event| event.trigger == Trigger::Holding && is_entity(event.origin.instance));
    let holder = |instance: InstanceId| model.instances[instance].parent.filter(|&parent| is_entity(parent));
    let mut links: Vec<(Stop, Stop)> = entities.iter().map(|&e| (Stop::Child(e), Stop::Child(e))).collect();
    for edge in &precedence.edges {
        let stop = |variable: VarId| match model.variables[variable].instance {
            owner if is_entity(owner) && owner != edge.origin(design).instance => Stop::Child(owner),
            _ => Stop::Variable(variable),
        };
        links.push((stop(edge.source), stop(edge.target)));
    }
    let component = components(links.iter().copied());
    let level = |stop| match stop {
        Stop::Child(entity) => holder(entity),
        Stop::Variable(variable) => Some(model.variables[variable].instance).filter(|&owner| is_entity(owner)),
    };

    let zeros = || IdVec::<InstanceId, u32>::from(vec![0; model.instances.len()]);
    let (mut own, mut within, mut base) = (zeros(), zeros(), zeros());
    for automaton in model.automata.iter().filter(|a| a.states.iter().any(|state| !state.transitions.is_empty())) {
        own[automaton.origin.instance] = 1;
    }
    // Parents come before their children, so from the last level up every child's span of ranks is known in time.
    // Within a component, the links that stay in it come first.
    let links = sorted(links.iter().map(|&(from, to)| {
        (Reverse(level(from)), component[&from], component[&from] != component[&to], from, component[&to])
    }));
    let (mut first, mut end) = (vec![0; component.len()], vec![0; component.len()]);
    for (_, number, leaves, from, next) in links {
        end[number] = first[number].max(end[number]);
        if leaves {
            first[next] = end[number].max(first[next]);
        } else if let Stop::Child(entity) = from {
            base[entity] = first[number];
            end[number] = (first[number] + within[entity] + own[entity]).max(end[number]);
            if let Some(parent) = holder(entity) {
                within[parent] = within[parent].max(end[number]);
            }
        }
    }
    for &entity in &entities {
        base[entity] += holder(entity).map_or(0, |parent| base[parent]);
    }
    for automaton in design.model.automata.iter_mut() {
        let entity = automaton.origin.instance;
        if design.formalisms[entity] == Formalism::Entity {
            automaton.rank = u32::from(projects) + base[entity] + within[entity];
        }
    }
}
