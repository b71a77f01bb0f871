//! The held relations: which side of its boundary each watched value is on, and where it would cross.
//!
//! A value that is on its boundary has two signs. Non-strict relations see `now`, which is 0; strict ones see `after`,
//! the side that it is about to move to. When an instant has settled, `now` follows `after`, and time may move.

use backplane_ir::{Cmp, ExprId, Node};
use backplane_kernel::{Machine, Observation, Slot};
use backplane_structure::Structure;

use crate::plant::Plant;

/// A direction that turns this often in one instant is left as it is. If it is wrong, the value crosses again at
/// once, and the accumulation of such crossings is reported as chattering.
const MOST_TURNS: u8 = 6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    pub active: bool,
    /// 0 for a relation; for a `floor`, a whole number next to the value.
    pub boundary: f64,
    /// The sign of the value less the boundary, or NaN.
    pub now: f64,
    pub after: f64,
    pub on_boundary: bool,
    /// The value when the signs were found.
    pub last: f64,
    /// How far from the boundary still counts as on it.
    pub band: f64,
    /// Whether it was resting on its boundary when this instant began.
    pub rested: bool,
    pub turns: u8,
}

impl Position {
    pub fn unknown() -> Self {
        Self { last: f64::NAN, now: f64::NAN, ..Self::default() }
    }

    /// For a watch that is not followed, so that it is found afresh when it matters again.
    fn forget(&mut self) {
        (self.last, self.on_boundary, self.rested) = (f64::NAN, false, false);
    }
}

/// An active watch during integration. It crosses when its value is no longer strictly between the limits.
#[derive(Clone, Copy, Debug)]
pub struct Fence {
    pub watch: usize,
    pub low: f64,
    pub high: f64,
    /// The limits once the value is clear of the boundary that it started on.
    pub clear: (f64, f64),
    pub band: f64,
    /// The rate of change where the value was last sampled.
    pub slope: f64,
}

impl Fence {
    #[inline]
    fn around(watch: usize, &Position { boundary, band, after, .. }: &Position, value: f64, is_floor: bool) -> Self {
        let beyond = if is_floor { 1.0 } else { f64::INFINITY };
        let below = || (value.min(boundary) - band).next_down();
        let above = || (value.max(boundary) + band).next_up();
        let clear = match after {
            0.0 if is_floor => (below(), boundary + 1.0),
            0.0 => (below(), above()),
            1.0 => (boundary, boundary + beyond),
            _ => (boundary - beyond, boundary),
        };
        let low = if value - band <= clear.0 { below().min(clear.0) } else { clear.0 };
        let high = if value + band >= clear.1 { above().max(clear.1) } else { clear.1 };
        Fence { watch, low, high, clear, band, slope: 0.0 }
    }
}

/// What a watch does between events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gait {
    Still,
    /// It compares time, on this side, with a value that holds still.
    Alarm(u8),
    Moving,
}

pub struct Watches {
    pub positions: Vec<Position>,
    /// For each watch, the slots of the relations that read it; a `floor` has no operator.
    readers: Vec<Vec<(Slot, Option<Cmp>)>>,
    floors: Vec<bool>,
    /// The slot of each watch's gate, or of a constant that is true.
    gates: Vec<Slot>,
    /// The active watches whose gates hold, as of the last [`follow`](Self::follow).
    pub followed: Vec<usize>,
    /// Those that must be searched for during a step.
    pub fences: Vec<Fence>,
    /// The earliest time at which a relation on time alone changes.
    pub deadline: f64,
    /// The watch whose time that is.
    pub ringing: usize,
    /// Whether `now` follows `after`.
    pub leaving: bool,
}

impl Watches {
    pub fn new(machine: &mut Machine, structure: &Structure) -> Self {
        let operator = |e| if let Node::Compare(op, ..) = structure.model.exprs.node(e) { Some(op) } else { None };
        let mut readers = |of: &backplane_structure::Watch| {
            of.readers.iter().map(|&e| (machine.slot(structure, e), operator(e))).collect()
        };
        Self {
            positions: vec![Position::unknown(); structure.watches.len()],
            readers: structure.watches.iter().map(&mut readers).collect(),
            floors: structure.watches.iter().map(|watch| watch.rhs.is_none()).collect(),
            gates: structure
                .watches
                .iter()
                .map(|of| machine.slot(structure, of.gate.unwrap_or(ExprId::TRUE)))
                .collect(),
            followed: Vec::new(),
            fences: Vec::new(),
            deadline: f64::INFINITY,
            ringing: 0,
            leaving: false,
        }
    }

    fn is_floor(&self, watch: usize) -> bool {
        self.floors[watch]
    }

    /// Lists the watches that matter. While its gate is false, nothing that reads a watch can fire.
    pub fn follow(&mut self, machine: &Machine) {
        let (values, mut count) = (machine.values(), 0);
        self.followed.resize(self.positions.len(), 0);
        let followed = self.followed.as_mut_slice();
        for (watch, (position, gate)) in self.positions.iter().zip(&self.gates).enumerate() {
            followed[count] = watch;
            count += usize::from(values[gate.0 as usize] != 0.0 && position.active);
        }
        self.followed.truncate(count);
    }

    /// From the two sides of each watch, end to end.
    pub fn gaits(&self, guards: &Observation) -> Vec<Gait> {
        let gait = |watch: usize| {
            let (sides, motions) = (&guards.slots[2 * watch..], &guards.motions[2 * watch..]);
            match (0..2).find(|&side| sides[side] == Machine::TIME && !motions[1 - side].moves()) {
                Some(side) if !self.is_floor(watch) => Gait::Alarm(side as u8),
                _ if motions[0].moves() || motions[1].moves() => Gait::Moving,
                _ => Gait::Still,
            }
        };
        (0..self.positions.len()).map(gait).collect()
    }

    /// The boundary nearest to a value.
    pub fn nearest(&self, watch: usize, value: f64) -> f64 {
        if self.is_floor(watch) { value.round() } else { 0.0 }
    }

    /// A position off the boundary, or exactly on it and at rest.
    pub fn literal(&self, watch: usize, value: f64) -> Position {
        let boundary = self.nearest(watch, value);
        let sign = if value == boundary { 0.0 } else { (value - boundary).signum() };
        let old = self.positions[watch];
        Position {
            boundary,
            now: sign,
            after: sign,
            on_boundary: sign == 0.0,
            last: value,
            band: 0.0,
            rested: false,
            ..old
        }
    }

    /// A position on the boundary, from which the value moves in `direction`.
    pub fn on_boundary(&self, watch: usize, value: f64, direction: f64, band: f64) -> Position {
        let old = self.positions[watch];
        let turns = if old.on_boundary && old.after != direction { old.turns + 1 } else { old.turns };
        let (after, turns) = if turns > MOST_TURNS { (old.after, old.turns) } else { (direction, turns) };
        let (boundary, now) = (self.nearest(watch, value), if self.leaving { after } else { 0.0 });
        Position { boundary, now, after, on_boundary: true, last: value, band, turns, ..old }
    }

    fn readings(&self, watch: usize, position: Position) -> impl Iterator<Item = (Slot, f64)> {
        self.readers[watch].iter().map(move |&(slot, operator)| match operator {
            Some(op) => (slot, op.holds(if op.is_strict() { position.after } else { position.now }, 0.0).into()),
            None => (slot, position.boundary + position.after.min(0.0)),
        })
    }

    /// Whether a relation would change if the watch took this position.
    pub fn would_change(&self, machine: &Machine, watch: usize, position: Position) -> bool {
        self.readings(watch, position).any(|(slot, value)| machine[slot].to_bits() != value.to_bits())
    }

    /// True if a relation changed.
    pub fn place(&mut self, machine: &mut Machine, watch: usize, position: Position) -> bool {
        let changed = self.would_change(machine, watch, position);
        self.readings(watch, position).for_each(|(slot, value)| machine[slot] = value);
        self.positions[watch] = position;
        changed
    }

    /// Keeps the signs of a watch although its value is just on the other side.
    pub fn tolerate(&mut self, watch: usize, value: f64) {
        let position = &mut self.positions[watch];
        (position.last, position.band) = (value, 2.0 * (value - position.boundary).abs());
    }

    /// Lets the values that are on a boundary leave it. True if a relation changed.
    pub fn leave(&mut self, machine: &mut Machine) -> bool {
        self.leaving = true;
        (0..self.positions.len()).fold(false, |changed, watch| {
            let position = &self.positions[watch];
            let moves = position.now == 0.0 && position.active && position.after != 0.0;
            changed | (moves && self.place(machine, watch, Position { now: position.after, ..*position }))
        })
    }
}

/// Reads the value of any watch, without looking up the active regime each time.
#[inline]
pub fn gauge<'a>(guards: &'a Observation, machine: &'a Machine) -> impl Fn(usize) -> f64 + 'a {
    let (sides, values) = (guards.slots.as_chunks::<2>().0, machine.values());
    move |watch| values[sides[watch][0].0 as usize] - values[sides[watch][1].0 as usize]
}

impl Plant {
    #[inline]
    pub fn sides(&self, watch: usize) -> [Slot; 2] {
        let slots = &self.active().guards.slots;
        [slots[2 * watch], slots[2 * watch + 1]]
    }

    #[inline]
    pub fn watched(&self, watch: usize) -> f64 {
        gauge(&self.active().guards, &self.machine)(watch)
    }

    pub fn watch_moves(&self, watch: usize) -> bool {
        self.active().gaits[watch] != Gait::Still
    }

    /// The two sides of each watch, end to end, in the order in which [`sides`](Self::sides) finds their slots.
    pub fn watched_sides(&self) -> Vec<ExprId> {
        self.structure.watches.iter().flat_map(|watch| [watch.lhs, watch.rhs.unwrap_or(ExprId::ZERO)]).collect()
    }

    /// For a relation between time and a value that holds still: that value, and the sign with which time enters.
    pub fn alarm(&self, watch: usize) -> Option<(f64, f64)> {
        let Gait::Alarm(side) = self.active().gaits[watch] else { return None };
        Some((self.machine[self.sides(watch)[1 - usize::from(side)]], if side == 0 { 1.0 } else { -1.0 }))
    }

    /// Only the watches of the active modes are followed.
    pub fn update_activity(&mut self) {
        for watch in 0..self.watches.positions.len() {
            let modes = self.structure.watches[watch].modes.as_ref();
            let active = modes.is_none_or(|modes| modes.iter().any(|&mode| self.is_in(Some(mode))));
            let position = &mut self.watches.positions[watch];
            if active != position.active {
                position.forget();
                position.active = active;
            }
        }
    }

    /// Sets the limits for the stretch of integration that begins here.
    pub fn raise_fences(&mut self) {
        let shut = self.watches.positions.iter_mut().zip(&self.watches.gates);
        shut.filter(|&(_, &gate)| self.machine[gate] == 0.0).for_each(|(position, _)| position.forget());
        self.watches.follow(&self.machine);
        let mut fences = std::mem::take(&mut self.watches.fences);
        let (watched, mut alarm) = (gauge(&self.active().guards, &self.machine), (f64::INFINITY, 0));
        fences.clear();
        let (positions, gaits) = (&self.watches.positions[..], &self.active().gaits[..]);
        for &watch in &self.watches.followed {
            let (position, gait, value) = (&positions[watch], gaits[watch], watched(watch));
            if gait == Gait::Still || value.is_nan() {
                continue;
            }
            if gait == Gait::Moving {
                fences.push(Fence::around(watch, position, value, self.watches.is_floor(watch)));
            } else if let Some((time, _)) = self.alarm(watch)
                && time > self.time() + self.instant_width()
                && time < alarm.0
            {
                alarm = (time, watch);
            }
        }
        drop(watched);

        (self.watches.fences, self.watches.deadline, self.watches.ringing) = (fences, alarm.0, alarm.1);
    }

    /// Begins an instant at which the `located` fences, in ascending order, were found to cross.
    /// Returns the new position of each value that has crossed, or would within the width of the instant.
    pub fn arrive(&mut self, located: &[usize]) -> Vec<(usize, Position)> {
        let (width, mut crossed) = (self.instant_width(), Vec::new());
        self.watches.leaving = false;
        let mut located = located.iter().peekable();
        for at in 0..self.watches.fences.len() {
            let Fence { watch, low, high, clear, slope, band } = self.watches.fences[at];
            let (value, reach) = (self.watched(watch), slope * width);
            let was_located = located.next_if_eq(&&at).is_some();
            let rises = value + reach.max(0.0) >= high || was_located && high - value < value - low;
            let position = &mut self.watches.positions[watch];
            (position.turns, position.rested) = (0, position.after == 0.0);
            if !(rises || was_located || value + reach.min(0.0) <= low) {
                position.on_boundary = position.rested || (low, high) != clear;
                position.last = value;
                continue;
            }
            let (direction, limit) = if rises { (1.0, high) } else { (-1.0, low) };
            let rested = position.rested;
            let band = if rested { band } else { 0.0 };
            position.on_boundary = false;

            let position = if (value - limit).abs()
                <= 4.0 * reach.abs() + 1e-13 * self.machine[self.sides(watch)[0]].abs()
                || (value - limit) * direction < 0.0
            {
                // One that creeps away from rest would be put back each time.
                if !rested {
                    self.pin(watch);
                }
                self.watches.on_boundary(watch, value, direction, band)
            } else {
                self.watches.literal(watch, value)
            };
            crossed.push((watch, position));
        }
        crossed
    }

    /// A state that has reached a fixed bound takes exactly that value, so that rounding does not build up over events.
    fn pin(&mut self, watch: usize) {
        let (sides, regime) = (self.sides(watch), self.active());
        let is_free = |side: usize| {
            regime.kernel.states.contains(&sides[side]) && !regime.guards.motions[2 * watch + 1 - side].moves()
        };
        if let Some(side) = (0..2).find(|&side| is_free(side)).filter(|_| !self.watches.is_floor(watch)) {
            self.machine[sides[side]] = self.machine[sides[1 - side]];
        }
    }
}
