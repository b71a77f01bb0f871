//! From objects to hybrid automata.
//!
//! The root is constructed and initialised, which fixes the objects, their modes and their compositions. Then every mode
//! and every switch is run symbolically, at first with all fields constant. Each field that is found to change becomes a
//! variable, and they are run again until no more are found.

mod automata;
mod border;
mod choices;
pub mod homes;
mod labels;
mod requirements;
mod setup;
mod switches;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use backplane_design::foreign::Outcome;
use backplane_ir::{Assertion, Automaton, Diagnostic, Equation, Event, ExprId, Name, Span};

use crate::run::{CellId, Frame, Halt, Machine, ObjectId, Phase, Value};
use crate::syntax::ast::{Composition, Statement};
use homes::Homes;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// A `Dynamic`, or a `System`.
    Object(ObjectId),
    /// Within a composition, before the step with this number.
    Pause(usize),
    Inactive,
}

/// A composition, or its part up to a `pause` or after one.
#[derive(Clone)]
pub struct Step<'p> {
    pub owner: ObjectId,
    pub composition: &'p Composition,
    pub frame: Frame,
    pub sources: Vec<Mode>,
    pub destination: Mode,
    pub body: &'p [Statement],
    pub is_first: bool,
}

/// A plant, a controller, or a `Dynamic` that runs on its own: what is in one mode at a time.
#[derive(Clone)]
pub struct Component {
    pub modes: Vec<Mode>,
    pub steps: Vec<usize>,
    pub initial: Mode,
    pub cells: Registers,
}

/// The variables that a component has without declaring them.
#[derive(Clone, Copy)]
pub struct Registers {
    pub state: CellId,
    /// Whether it waits at the border of its invariant, and for how long it has.
    pub waits: CellId,
    pub tw: CellId,
    /// Whether its switch has been put off.
    pub defers: CellId,
    /// The time left of that, or of a pause. It counts down, so that a periodic model has few states to verify.
    pub alarm: CellId,
}

/// The compositions of one name in one component.
pub type End = (ObjectId, Name);

#[derive(Default)]
pub struct Network<'p> {
    pub homes: Homes,
    pub components: BTreeMap<ObjectId, Component>,
    pub steps: Vec<Step<'p>>,
    /// The components that have each mode.
    owners: BTreeMap<ObjectId, Vec<ObjectId>>,
    /// Each mode that construction started, with what held it.
    started: Vec<(ObjectId, Value, Span)>,
    registered: BTreeSet<ObjectId>,
    initialised: BTreeSet<ObjectId>,
    /// With true a sender and its receiver; with false two that switch together, in both orders.
    links: BTreeSet<(End, bool, End)>,
    /// The start value of each variable.
    pub starts: BTreeMap<CellId, Value>,
    /// The root's mathematic fields that nothing changes.
    pub inputs: BTreeSet<CellId>,
    /// The cells that follow an equation.
    pub flowing: BTreeSet<CellId>,
    /// Variables that hold a located condition for actions to read.
    pub held: BTreeMap<ExprId, CellId>,
    /// Whether a step that leads back to its source has been taken, by step and source.
    taken: BTreeMap<(usize, usize), CellId>,
    /// Objects from this one on were made after construction.
    first_temporary: u32,
    /// Counts what the passes have found out.
    discoveries: usize,
}

/// The behaviour in the terms of the IR, but with the machine's own expressions, and objects for instances.
#[derive(Default)]
pub struct Behaviour {
    pub automata: Vec<Automaton>,
    pub equations: Vec<Equation>,
    pub events: Vec<Event>,
    pub assertions: Vec<Assertion>,
}

impl Network<'_> {
    /// Whether a method without parameters is to run: an object registers its compositions once.
    pub fn admits(&mut self, object: ObjectId, method: &str, phase: Phase) -> bool {
        match (method, phase) {
            ("Composition", _) => phase == Phase::Constructing && self.registered.insert(object),
            ("Init", Phase::Constructing) => (self.initialised.insert(object), true).1,
            _ => true,
        }
    }
}

impl From<Halt> for Vec<Diagnostic> {
    fn from(halt: Halt) -> Self {
        vec![*halt.error]
    }
}

impl Machine<'_> {
    /// For a machine that has been [set up](Self::set_up).
    pub fn behaviour(&mut self) -> Outcome<Behaviour> {
        let opening = self.open()?;
        loop {
            let before = self.progress();
            let (behaviour, mut errors) = self.pass(&opening);
            if self.progress() == before {
                let mut seen = BTreeSet::new();
                errors.retain(|error| seen.insert(error.labels.first().map(|label| label.span)));
                return if errors.is_empty() { Ok(behaviour) } else { Err(errors) };
            }
        }
    }

    fn progress(&self) -> usize {
        let Network { discoveries, links, .. } = &self.network;
        discoveries + links.len() + self.orders.len() + self.derivatives.len() + self.shares.len()
    }
}
