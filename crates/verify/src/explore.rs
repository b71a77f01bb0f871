//! Builds the timed Kripke structure of a model in exact arithmetic, earliest states first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use backplane_exact::{Fault, Firing, Layout, Machine, Number, Rational};
use backplane_ir::{ExprId, InputChange, Model, Origin};
use backplane_sim::Fork;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::graph::{Cell, Graph, ONSET, ROOT, UNKNOWN};
use crate::trail::Branch;
use crate::{Bound, Decision};

/// A state with a longer number is not followed. Numbers that keep growing never return to an earlier state.
pub const MOST_BITS: u64 = 1024;
/// The most room that states may take.
pub const MOST_BYTES: usize = 1 << 30;

type State<'p> = Machine<'p, Rational>;

/// How a state can go on.
enum Way<'p> {
    /// Nothing fires, but a `pre` has changed, and the machine has taken that step.
    Stepped,
    Fire(Firing),
    /// Time passes, and then inputs may change. At the very start, they may change at once.
    Wait(Rational, Vec<Vec<&'p InputChange>>),
    Rest,
}

impl Way<'_> {
    /// The number of options of each choice on this way.
    fn options(&self) -> SmallVec<[usize; 4]> {
        match self {
            Way::Fire(firing) => firing.moves.iter().map(|(.., enabled)| enabled.len()).collect(),
            Way::Wait(_, changes) => changes.iter().map(Vec::len).collect(),
            Way::Stepped | Way::Rest => SmallVec::new(),
        }
    }

    /// The option of each choice that edge number `edge` takes.
    fn picks(&self, mut edge: usize) -> impl Iterator<Item = usize> {
        self.options().into_iter().map(move |options| (edge % options, edge /= options).0)
    }
}

/// What is kept of each cell. A stretch has the snapshot of the instant before it.
struct Record {
    snapshot: Rc<[u8]>,
    /// The earliest time from the root at which it is reached, and the discrete steps taken at that time.
    reached: (f64, u32),
    is_open: bool,
}

pub struct Explorer<'p> {
    model: &'p Model,
    machine: State<'p>,
    /// The cell whose state the machine is in.
    current: Option<Cell>,
    start: State<'p>,
    layout: Layout,
    conditions: Vec<(ExprId, Origin)>,
    pub graph: Graph,
    pub atoms: Vec<Vec<bool>>,
    records: Vec<Record>,
    cells: FxHashMap<Rc<[u8]>, Cell>,
    /// Times are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, Cell)>>,
    bytes: usize,
    buffer: Vec<u8>,
    truths: Vec<bool>,
    /// The first fault that was met, with the cell and the edge that lead to it.
    pub fault: Option<(Fault, Cell, Option<usize>)>,
    /// Why some state was not followed.
    pub bound: Option<Bound>,
}

impl<'p> Explorer<'p> {
    pub fn new(
        model: &'p Model,
        start: State<'p>,
        conditions: Vec<(ExprId, Origin)>,
        eternity: Rational,
    ) -> Result<Self, Fault> {
        let observed: Vec<ExprId> = conditions.iter().map(|found| found.0).collect();
        let unknown = || Record { snapshot: Rc::default(), reached: (0.0, 0), is_open: false };
        let mut explorer = Self {
            model,
            machine: start.clone(),
            current: None,
            layout: start.layout(&observed),
            start,
            atoms: vec![vec![false; ROOT as usize]; conditions.len()],
            conditions,
            graph: Graph::new(eternity),
            records: vec![unknown(), unknown()],
            cells: FxHashMap::default(),
            queue: BinaryHeap::new(),
            bytes: 0,
            buffer: Vec::new(),
            truths: Vec::new(),
            fault: None,
            bound: None,
        };
        explorer.enter((0.0, 0))?;
        Ok(explorer)
    }

    pub fn states(&self) -> usize {
        self.cells.len()
    }

    /// The time from the root up to which all states are known. `None` if none is left to follow.
    pub fn frontier(&self) -> Option<f64> {
        self.queue.peek().map(|next| f64::from_bits(next.0.0))
    }

    pub fn reached(&self, cell: Cell) -> f64 {
        self.records[cell as usize].reached.0
    }

    /// Follows states until there are `count`, and never many more than `most`. False if it cannot go on.
    pub fn explore(&mut self, count: usize, most: usize) -> bool {
        while self.states() < count.min(most) && self.bytes < MOST_BYTES {
            let Some(Reverse((_, cell))) = self.queue.pop() else { return false };
            if std::mem::take(&mut self.records[cell as usize].is_open)
                && let Err(fault) = self.expand(cell, most)
            {
                self.fail(fault, cell, None);
            }
            if matches!(self.fault, Some((Fault::Outside(_), ..))) {
                return false;
            }
        }
        let bound = if self.bytes >= MOST_BYTES {
            Some(Bound::Memory)
        } else {
            (self.states() >= most).then_some(Bound::States)
        };
        self.bound = bound.filter(|_| !self.queue.is_empty()).or(self.bound);
        bound.is_none()
    }

    fn fail(&mut self, fault: Fault, cell: Cell, edge: Option<usize>) {
        // A machine that has failed may be halfway through a round of tasks.
        (self.machine, self.current) = (self.start.clone(), None);
        if self.fault.is_none() || matches!(fault, Fault::Outside(_)) {
            self.fault = Some((fault, cell, edge));
        }
    }

    fn add(&mut self, duration: Rational, record: Record) -> Cell {
        self.atoms.iter_mut().zip(&self.truths).for_each(|(atom, &holds)| atom.push(holds));
        self.bytes += 100 + self.truths.len();
        self.records.push(record);
        self.graph.add(duration)
    }

    /// The cell of the state that the machine has just stepped to.
    fn enter(&mut self, reached: (f64, u32)) -> Result<Cell, Fault> {
        self.machine.prepare(|_| {})?;
        self.buffer.clear();
        let is_short = self.machine.save(&self.layout, &mut self.buffer) <= MOST_BITS;
        let cell = match self.cells.get(&self.buffer[..]) {
            Some(&cell) if self.records[cell as usize].reached.0 <= reached.0 => return Ok(cell),
            Some(&cell) => cell,
            None => {
                self.machine.truths_now(&self.conditions, &mut self.truths)?;
                let snapshot: Rc<[u8]> = self.buffer[..].into();
                self.bytes += snapshot.len() + 64;
                self.cells.insert(snapshot.clone(), self.graph.cells().end);
                self.bound = self.bound.or((!is_short).then_some(Bound::Digits));
                self.add(Rational::ZERO, Record { snapshot, reached, is_open: is_short })
            }
        };
        self.records[cell as usize].reached = reached;
        self.queue.push(Reverse((reached.0.to_bits(), cell)));
        self.current = Some(cell);
        Ok(cell)
    }

    /// Puts the machine in the state of a cell, and takes it to where its way divides.
    fn way_out(&mut self, cell: Cell) -> Result<Way<'p>, Fault> {
        if self.current.take() != Some(cell) {
            self.machine.resume(&self.layout, &self.records[cell as usize].snapshot)?;
        }
        if self.machine.next_change_time().is_some_and(|time| time <= self.machine.now) {
            return Ok(self.wait(Rational::ZERO));
        }
        loop {
            let firing = self.machine.firing();
            if !firing.is_empty() {
                return Ok(Way::Fire(firing));
            }
            if self.machine.fire(&firing)? {
                return Ok(Way::Stepped);
            }
            if !self.machine.leave() {
                break;
            }
            self.machine.prepare(|_| {})?;
        }
        self.machine.check().map(drop)?;
        let delay = self.machine.truths_afterwards(&self.conditions, &mut self.truths)?;
        Ok(delay.map_or(Way::Rest, |delay| self.wait(delay)))
    }

    fn wait(&mut self, delay: Rational) -> Way<'p> {
        if !delay.is_zero() {
            self.machine.arrive(self.machine.now.plus(&delay), |_, _| {});
        }
        let experiment = &self.model.experiment;
        Way::Wait(delay, self.machine.due_changes().iter().map(|change| experiment.options(change).collect()).collect())
    }

    fn expand(&mut self, cell: Cell, most: usize) -> Result<(), Fault> {
        let (way, (time, steps)) = (self.way_out(cell)?, self.records[cell as usize].reached);
        let edges = way.options().into_iter().try_fold(1_usize, usize::checked_mul).filter(|&edges| edges <= most);
        let Some(edges) = edges else {
            self.bound = Some(Bound::States);
            return Ok(());
        };
        let (from, reached) = match &way {
            Way::Rest => {
                self.rest(cell);
                return Ok(());
            }
            Way::Wait(delay, _) if !delay.is_zero() => {
                (self.follow_with(cell, delay.clone()), (time + delay.to_f64(), 0))
            }
            Way::Fire(firing) if steps as usize > self.machine.most_steps() => {
                return Err(Fault::NoFixpoint(self.machine.origins(firing)));
            }
            _ => (cell, (time, steps + 1)),
        };
        let (fork, mut successors) = ((edges > 1).then(|| self.machine.clone()), SmallVec::new());
        for edge in 0..edges {
            if let Some(fork) = fork.as_ref().filter(|_| edge > 0) {
                (self.machine, self.current) = (fork.clone(), None);
            }
            successors.push(self.take(&way, edge).and_then(|()| self.enter(reached)).unwrap_or_else(|fault| {
                self.fail(fault, from, Some(edge));
                UNKNOWN
            }));
        }
        self.bytes += 8 * edges;
        self.graph.successors[from as usize] = successors;
        Ok(())
    }

    /// Adds a cell with the present truths as the only successor of another.
    fn follow_with(&mut self, cell: Cell, duration: Rational) -> Cell {
        let Record { snapshot, reached, .. } = &self.records[cell as usize];
        let next = self.add(duration, Record { snapshot: snapshot.clone(), reached: *reached, is_open: false });
        self.graph.successors[cell as usize] = smallvec![next];
        next
    }

    /// A state with no way out lasts for ever: a loop on which all moments are alike.
    fn rest(&mut self, cell: Cell) {
        let stretch = self.follow_with(cell, ONSET);
        let instant = self.follow_with(stretch, Rational::ZERO);
        let again = self.follow_with(instant, self.graph.eternity.clone());
        self.graph.successors[again as usize] = smallvec![instant];
    }

    fn take(&mut self, way: &Way, edge: usize) -> Result<(), Fault> {
        match way {
            Way::Fire(firing) => {
                let mut firing = firing.clone();
                firing.moves.iter_mut().zip(way.picks(edge)).for_each(|((.., enabled), pick)| enabled.swap(0, pick));
                self.machine.fire(&firing).map(drop)
            }
            Way::Wait(_, changes) => {
                changes.iter().zip(way.picks(edge)).try_for_each(|(options, pick)| self.machine.change(options[pick]))
            }
            Way::Stepped | Way::Rest => Ok(()),
        }
    }

    /// Where the things that fire in some cells are written.
    pub fn culprits(&mut self, cells: &[Cell]) -> Vec<Origin> {
        let mut culprits = Vec::new();
        for &cell in cells.iter().take(20) {
            if let Ok(Way::Fire(firing)) = self.way_out(cell) {
                culprits.extend(self.machine.origins(&firing));
            }
        }
        culprits
    }

    /// The choices that a run makes by taking a branch.
    pub fn decisions(&mut self, branch: &Branch) -> Vec<Decision> {
        let Ok(way) = self.way_out(branch.cell) else { return Vec::new() };
        let value_of = |change: &&InputChange| self.machine.value_of_change(change).map_or(f64::NAN, |x| x.to_f64());
        let forks: Vec<Fork> = match &way {
            Way::Fire(firing) => (firing.moves.iter())
                .map(|(automaton, state, enabled)| Fork::Transition(*automaton, *state, enabled.to_vec()))
                .collect(),
            Way::Wait(_, changes) => changes
                .iter()
                .map(|options| Fork::Input(options[0].input, options.iter().map(value_of).collect()))
                .collect(),
            Way::Stepped | Way::Rest => Vec::new(),
        };
        let time = self.start.now.plus(&branch.time).to_f64();
        let taken = forks.into_iter().zip(way.picks(branch.edge)).filter(|(fork, _)| fork.options() > 1);
        taken.map(|(fork, option)| Decision { time, fork, option }).collect()
    }
}
