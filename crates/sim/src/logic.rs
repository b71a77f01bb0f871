//! Decides what fires in a discrete step, and computes what its actions write.

use backplane_ir::{
    Action, Assertion, AutomatonId, Diagnostic, ExprId, IdVec, Kind, Mode, Model, Origin, Trigger, VarId,
};
use backplane_kernel::{Program, Slot};
use backplane_structure::point_at;

use crate::fault::seconds;
use crate::ideal::Yielding;
use crate::plant::Plant;
use crate::{Failure, Observer, choose_transition};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firing {
    Event(usize),
    /// The automaton, its state, and the transition's position there.
    Transition(AutomatonId, u32, usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub target: VarId,
    pub order: u8,
    pub value: f64,
    pub origin: Origin,
}

/// A condition, and the values of the actions that go with it.
struct Rule {
    condition: Slot,
    values: (Program, Vec<Slot>),
}

pub struct Logic {
    conditions: Program,
    events: Vec<Rule>,
    /// The holding events, and then the rising ones: the position, the condition and the mode of each.
    triggers: [Vec<(usize, Slot, Option<Mode>)>; 2],
    /// Whether each event's condition held, or its mode was inactive, in the last discrete step.
    held: Vec<bool>,
    transitions: IdVec<AutomatonId, Vec<Vec<Rule>>>,
    assertions: Vec<Slot>,
    violated: Vec<bool>,
    pub yielding: Vec<Yielding>,
    /// Each variable whose `pre` is read, that `pre`, and whether the variable is continuous.
    remembered: Vec<(Slot, Slot, bool)>,
}

impl Logic {
    pub fn new(plant: &mut Plant) -> Self {
        let mut yielding = Yielding::find(&mut plant.structure);
        let model = plant.model();
        let (declared, automata) = (model.events.clone(), model.automata.clone());
        let guards =
            automata.iter().flat_map(|of| &of.states).flat_map(|state| &state.transitions).map(|step| step.guard);
        let conditions = declared.iter().map(|event| event.condition).chain(guards);
        let conditions = conditions.chain(model.assertions.iter().map(|assertion| assertion.condition));
        let conditions: Vec<ExprId> = conditions.chain(yielding.iter().map(|way| way.condition)).collect();
        let assertions = model.assertions.len();
        let (conditions, slots) = Program::of(&mut plant.machine, &mut plant.structure, &conditions);
        let mut slots = slots.into_iter();

        let mut remembered = plant.structure.remembered.clone();
        let mut rule = |actions: &[Action]| {
            let values: Vec<ExprId> = actions.iter().map(|action| action.value).collect();
            values.iter().for_each(|&value| remembered.extend(plant.model().exprs.remembered_in(value)));
            Some(Rule {
                condition: slots.next()?,
                values: Program::of(&mut plant.machine, &mut plant.structure, &values),
            })
        };
        let events: Vec<Rule> = declared.iter().filter_map(|event| rule(&event.actions)).collect();
        let mut rules =
            |state: &backplane_ir::State| state.transitions.iter().filter_map(|step| rule(&step.actions)).collect();
        let transitions = automata.iter().map(|of| of.states.iter().map(&mut rules).collect()).collect();
        let assertions: Vec<Slot> = slots.by_ref().take(assertions).collect();
        yielding.iter_mut().zip(slots).for_each(|(way, slot)| way.possible = slot);

        remembered.sort_unstable();
        remembered.dedup();
        let remembered = remembered.into_iter().map(|id| {
            let (now, pre) = plant.slots_with_pre(id);
            (now, pre, plant.model().variables[id].kind == Kind::Continuous)
        });
        let (held, violated) = (vec![true; events.len()], vec![false; assertions.len()]);
        let triggers = [Trigger::Holding, Trigger::Rising].map(|trigger| {
            let chosen = declared.iter().zip(&events).enumerate().filter(|(_, (event, _))| event.trigger == trigger);
            chosen.map(|(at, (event, rule))| (at, rule.condition, event.mode)).collect()
        });
        Self {
            conditions,
            events,
            triggers,
            held,
            transitions,
            assertions,
            violated,
            yielding,
            remembered: remembered.collect(),
        }
    }

    /// Takes over what another remembers of the assertions, and of the first so many events.
    pub fn inherit(&mut self, other: &Logic, events: usize) {
        self.held[..events].copy_from_slice(&other.held[..events]);
        self.violated.clone_from(&other.violated);
    }

    pub fn evaluate(&mut self, plant: &mut Plant) {
        self.conditions.run(&mut plant.machine);
    }

    /// The position of the first transition of an automaton whose guard holds.
    pub fn enabled(&self, plant: &Plant, automaton: AutomatonId) -> Option<usize> {
        let rules = &self.transitions[automaton][plant.state_of(automaton) as usize];
        rules.iter().position(|rule| plant.machine[rule.condition] != 0.0)
    }

    /// What fires now. Holding events go first and alone; then rising events, with the automata of the lowest rank.
    pub fn firing(&mut self, plant: &mut Plant) -> Vec<Firing> {
        self.evaluate(plant);
        let mut firing = Vec::new();
        for position in 0..self.triggers[0].len() {
            let (at, condition, mode) = self.triggers[0][position];
            if plant.machine[condition] != 0.0 && plant.is_in(mode) {
                let matters = plant.model().events[at].terminates;
                let writes = self.writes(plant, Firing::Event(at));
                let changes = writes.iter().any(|write| {
                    let slot = plant.slot_of(write.target, write.order);
                    plant.machine[slot] != write.value
                });
                firing.extend((matters || changes).then_some(Firing::Event(at)));
            }
        }
        if !firing.is_empty() {
            return firing;
        }
        for &(at, condition, mode) in &self.triggers[1] {
            let (holds, is_active) = (plant.machine[condition] != 0.0, plant.is_in(mode));
            if !std::mem::replace(&mut self.held[at], holds || !is_active) && holds && is_active {
                firing.push(Firing::Event(at));
            }
        }
        let (events, mut lowest) = (firing.len(), if firing.is_empty() { u32::MAX } else { 0 });
        for (id, automaton) in plant.model().automata.entries() {
            let Some(position) = self.enabled(plant, id).filter(|_| automaton.rank <= lowest) else { continue };
            if automaton.rank < std::mem::replace(&mut lowest, automaton.rank) {
                firing.truncate(events);
            }
            firing.push(Firing::Transition(id, plant.state_of(id), position));
        }
        firing
    }

    /// Lets the observer choose for each automaton that has several enabled transitions.
    pub fn choose(&self, plant: &Plant, firing: &mut [Firing], observer: &mut dyn Observer) -> Result<(), Failure> {
        for one in firing {
            let Firing::Transition(id, state, position) = one else { continue };
            let rules = self.transitions[*id][*state as usize].iter().zip(0..);
            let enabled: Vec<u32> =
                rules.filter(|(rule, _)| plant.machine[rule.condition] != 0.0).map(|found| found.1).collect();
            *position = choose_transition(plant.time(), *id, *state, &enabled, observer)? as usize;
        }
        Ok(())
    }

    pub fn writes(&mut self, plant: &mut Plant, firing: Firing) -> Vec<Write> {
        let (program, slots) = match firing {
            Firing::Event(at) => &mut self.events[at].values,
            Firing::Transition(id, state, position) => &mut self.transitions[id][state as usize][position].values,
        };
        program.run(&mut plant.machine);
        let (actions, origin) = plant.actions_of(firing);
        let write = |(action, &slot): (&Action, &Slot)| Write {
            target: action.target,
            order: action.order,
            value: plant.machine[slot],
            origin: Origin { span: action.span, ..origin },
        };
        actions.iter().zip(slots.iter()).map(write).collect()
    }

    /// The writes of all that fires, if they are finite and no two firings write one variable.
    pub fn all_writes(&mut self, plant: &mut Plant, firing: &[Firing]) -> Result<Vec<Write>, Box<Diagnostic>> {
        let mut writes: Vec<(usize, Write)> = Vec::new();
        for (source, &one) in firing.iter().enumerate() {
            for (position, write) in self.writes(plant, one).into_iter().enumerate() {
                if !write.value.is_finite() {
                    let leaf = plant.structure.model.exprs.der(write.target, write.order);
                    return Err(plant.not_finite(leaf, plant.actions_of(one).0[position].value, write.origin).into());
                }
                writes.push((source, write));
            }
        }
        writes.sort_by_key(|(_, write)| (write.target, write.order));
        for [(first, a), (second, b)] in writes.array_windows() {
            if (a.target, a.order) == (b.target, b.order) && first != second {
                return Err(conflict(plant.model(), plant.time(), (a.target, a.order), [a.origin, b.origin]).into());
            }
        }
        Ok(writes.into_iter().map(|(_, write)| write).collect())
    }

    /// Copies each variable to its `pre`. Returns the slot of one that had changed.
    pub fn remember(&self, plant: &mut Plant) -> Option<Slot> {
        self.remembered.iter().fold(None, |changed, &(now, pre, continuous)| {
            let value = plant.machine[now];
            let before = std::mem::replace(&mut plant.machine[pre], value);
            let allowed = if continuous { 1e-12 * value.abs() } else { 0.0 };
            if (value - before).abs() > allowed { Some(now) } else { changed }
        })
    }

    /// The assertions that have just become false.
    pub fn failed_assertions(&mut self, plant: &Plant) -> Vec<Diagnostic> {
        let mut failed = Vec::new();
        for (at, assertion) in plant.model().assertions.iter().enumerate() {
            let violated = plant.machine[self.assertions[at]] == 0.0 && plant.is_in(assertion.mode);
            if violated && !std::mem::replace(&mut self.violated[at], true) {
                failed.push(failed_assertion(plant.model(), plant.time(), assertion));
            }
        }
        failed
    }
}

pub fn conflict(model: &Model, time: f64, (target, order): (VarId, u8), [first, second]: [Origin; 2]) -> Diagnostic {
    let message = format!("at {} two actions write `{}` in one step", seconds(time), model.primed_path(target, order));
    let error = point_at(Diagnostic::error("write-conflict", message), model, first, "written here");
    point_at(error, model, second, "and here")
        .hint("make their conditions exclude each other, or join them in one `when`")
}

pub fn failed_assertion(model: &Model, time: f64, assertion: &Assertion) -> Diagnostic {
    let report = if assertion.fatal { Diagnostic::error } else { Diagnostic::warning };
    let said = report("assertion", format!("at {}: {}", seconds(time), assertion.message));
    point_at(said, model, assertion.origin, "this does not hold")
}

impl Plant {
    pub fn is_holding(&self, firing: Firing) -> bool {
        matches!(firing, Firing::Event(at) if self.model().events[at].trigger == Trigger::Holding)
    }

    /// The columns, as they were last computed.
    pub fn columns(&self) -> Vec<f64> {
        self.values_in(&self.active().outputs.slots)
    }

    pub fn actions_of(&self, firing: Firing) -> (&[Action], Origin) {
        match firing {
            Firing::Event(at) => (&self.model().events[at].actions, self.model().events[at].origin),
            Firing::Transition(id, state, position) => {
                let automaton = &self.model().automata[id];
                let transition = &automaton.states[state as usize].transitions[position];
                (&transition.actions, Origin { span: transition.span, ..automaton.origin })
            }
        }
    }
}
