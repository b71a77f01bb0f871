//! Moves a run, in the middle of an instant, from one plant to another that has the same fixed part.

use backplane_ir::{ClockId, Kind, Node, VarId};
use backplane_kernel::{Machine, Slot};
use rustc_hash::FxHashMap;

use super::Crowd;
use super::stage::{Key, Stage};
use crate::accumulation::Accumulation;
use crate::instant::Run;
use crate::plant::Plant;
use crate::watch::Position;
use crate::{Failure, Statistics};

/// No model differentiates a variable more often, even after index reduction.
const HIGHEST_ORDER: u8 = 8;

/// A variable, the order of its derivative, and the value of that.
type State = (VarId, u8, f64);

impl Plant {
    /// The value of a variable or a derivative, also if it was eliminated.
    pub fn value_of(&mut self, variable: VarId, order: u8) -> f64 {
        let Some((stays, negated)) = self.analysis().resolve(variable) else { return 0.0 };
        let slot = self.slot_of(stays, order);
        if negated { -self.machine[slot] } else { self.machine[slot] }
    }

    fn known_slot(&self, node: Node) -> Option<Slot> {
        self.machine.shared(self.model().exprs.find(node)?)
    }

    fn slot_for(&mut self, node: Node) -> Slot {
        let leaf = self.structure.model.exprs.intern(node);
        self.slot(leaf)
    }
}

impl Run {
    /// `crowd` has the stage of `next` already.
    pub(super) fn carry(
        &mut self,
        crowd: &mut Crowd,
        (stage, plant): (&Stage, &mut Plant),
        next: &mut Plant,
    ) -> Result<(), Failure> {
        next.settings = plant.settings;
        (next.machine[Machine::TIME], next.machine.epoch) = (plant.time(), plant.machine.epoch);
        let (moved, states) = copy_leaves(crowd, plant, next);
        for (at, member) in crowd.members.iter_mut().enumerate() {
            let values = member.objects.values();
            for (field, variable) in crowd.stage.fields(at) {
                let slot = next.slot_of(variable, 0);
                next.machine[slot] = values[field.id.0 as usize];
            }
        }
        for (&from, to) in plant.delays.iter().zip(next.delays.clone()) {
            next.machine.history(to).take_past(plant.machine.history(from));
        }
        self.carry_watches(crowd, (stage, plant), next);

        let rejected = |singular: backplane_structure::Singular| Failure::Rejected(singular.diagnostics);
        let analysis = next.analyse().map_err(rejected)?;
        next.activate(analysis, &[]).map_err(rejected)?;
        next.update_activity();
        // A state may now go by the name of one of its aliases.
        states.into_iter().for_each(|(variable, order, value)| next.set(variable, order, value));
        for (at, member) in crowd.members.iter_mut().enumerate() {
            let values = member.objects.values();
            for (field, id) in crowd.stage.fields(at).filter(|(of, _)| matches!(of.law, backplane_ir::Law::Rate(_))) {
                next.set(id, 0, values[field.id.0 as usize]);
            }
        }
        let Statistics { equations, states, loops, .. } = if plant.statistics.equations > next.statistics.equations {
            plant.statistics.clone()
        } else {
            next.statistics.clone()
        };
        let fields: usize = crowd.stage.flows.iter().map(|flow| flow.fields.len()).sum();
        let ports: usize = crowd.base.populations.iter().map(|population| population.outputs.len()).sum();
        let object_variables = plant.statistics.object_variables.max(fields.saturating_sub(ports));
        next.statistics = Statistics { equations, states, loops, object_variables, ..plant.statistics.clone() };
        self.terminal = next.slot_for(Node::Terminal);
        self.agenda.rebind(next, |slot| moved[&slot])
    }

    fn carry_watches(&mut self, crowd: &mut Crowd, (stage, plant): (&Stage, &Plant), next: &mut Plant) {
        let mut positions: FxHashMap<Key, Position> = FxHashMap::default();
        for (key, watch) in stage.keys(plant) {
            positions.insert(key, plant.watches.positions[watch]);
            if self.accumulation.0[watch].iter().any(|history| history.last.is_some()) {
                crowd.crossings.insert(key, self.accumulation.0[watch].clone());
            }
        }
        next.watches.positions.fill(Position::unknown());
        (next.watches.leaving, next.watches.deadline) = (plant.watches.leaving, f64::INFINITY);
        self.accumulation = Accumulation::new(next.watches.positions.len());
        for (key, watch) in crowd.stage.keys(next) {
            if let Some(&position) = positions.get(&key) {
                next.watches.place(&mut next.machine, watch, position);
            }
            self.accumulation.0[watch] = crowd.crossings.get(&key).cloned().unwrap_or_default();
        }
    }
}

/// Returns the new slot of each old one, and the values of what the model differentiates.
fn copy_leaves(crowd: &Crowd, plant: &mut Plant, next: &mut Plant) -> (FxHashMap<Slot, Slot>, Vec<State>) {
    let (mut moved, mut states) = (FxHashMap::default(), Vec::new());
    let mut others = vec![Node::Terminal];
    others.extend(crowd.base.clocks.ids().map(|clock: ClockId| Node::Tick(clock)));
    for (id, variable) in crowd.base.variables.entries().filter(|(_, of)| of.kind != Kind::Parameter) {
        others.push(Node::Pre(id));
        let stays = plant.analysis().resolve(id).map_or(id, |(stays, _)| stays);
        for order in 0..if variable.kind == Kind::Continuous { HIGHEST_ORDER } else { 1 } {
            if order > 0 && plant.known_slot(Node::Var(stays, order)).is_none() {
                break;
            }
            let (value, to) = (plant.value_of(id, order), next.slot_of(id, order));
            next.machine[to] = value;
            moved.insert(plant.slot_of(id, order), to);
            let is_output = crowd.base.populations.iter().any(|of| of.origin.instance == variable.instance);
            states.extend((!is_output && plant.analysis().is_written_state(id, order)).then_some((id, order, value)));
        }
    }
    for node in others {
        if let Some(from) = plant.known_slot(node) {
            let to = next.slot_for(node);
            next.machine[to] = plant.machine[from];
        }
    }
    let homotopy = next.slot_of(next.homotopy, 0);
    next.machine[homotopy] = 1.0;
    (moved, states)
}
