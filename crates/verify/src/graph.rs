//! A timed Kripke structure in dense time. Its cells are instants and the open stretches of time between them.
//!
//! A stretch follows an instant and leads to instants; an instant may lead straight to another. Every cycle takes time.
//! A set of positions is a truth value for each cell, and a stretch is split where a new set needs it.

use backplane_exact::{Number, Rational};
use smallvec::{SmallVec, smallvec};

pub type Cell = u32;

/// An instant, and after it a stretch that leads back to it. They stand for any future that is not known.
pub const UNKNOWN: Cell = 0;
pub const ROOT: Cell = 2;

/// A rest begins with a stretch of this length, and goes on as a loop of an instant and an eternal stretch.
pub const ONSET: Rational = Rational::ONE;

/// A time, or the moments just before (-1) or just after (1) it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(pub Rational, pub i8);

impl Mark {
    pub const ZERO: Mark = Mark(Rational::ZERO, 0);

    pub fn plus(&self, time: &Rational) -> Mark {
        Mark(self.0.plus(time), self.1)
    }

    /// `self` counted back from `end`.
    pub fn before(&self, end: &Rational) -> Mark {
        Mark(end.minus(&self.0), -self.1)
    }

    /// The first mark after the end of an interval.
    pub fn next(&self) -> Mark {
        Mark(self.0.clone(), self.1 + 1)
    }
}

/// Intervals from their first mark to their last, in order and apart.
#[derive(Clone, Debug, Default)]
pub struct Times(pub Vec<(Mark, Mark)>);

impl Times {
    /// Adds an interval that starts no earlier than any before. Returns the first mark of it that is new.
    pub fn add(&mut self, first: Mark, last: Mark) -> Option<Mark> {
        match self.0.last_mut() {
            _ if first > last => None,
            Some((_, end)) if last <= *end => None,
            Some((_, end)) if first <= end.next() => Some(std::mem::replace(end, last).next()),
            _ => {
                self.0.push((first.clone(), last));
                Some(first)
            }
        }
    }

    pub fn contains(&self, mark: &Mark) -> bool {
        self.0.get(self.0.partition_point(|(_, last)| last < mark)).is_some_and(|(first, _)| first <= mark)
    }
}

#[derive(Clone)]
pub struct Graph {
    /// Zero for an instant.
    pub durations: Vec<Rational>,
    pub successors: Vec<SmallVec<[Cell; 2]>>,
    /// The cell that each was split from, or else itself.
    pub origins: Vec<Cell>,
    /// The length of a stretch that stands for an endless one: longer than any bound of a formula.
    pub eternity: Rational,
}

/// The edges into each cell.
pub struct Predecessors {
    starts: Vec<u32>,
    cells: Vec<Cell>,
}

impl Predecessors {
    pub fn of(&self, cell: Cell) -> &[Cell] {
        &self.cells[self.starts[cell as usize] as usize..self.starts[cell as usize + 1] as usize]
    }
}

impl Graph {
    pub fn new(eternity: Rational) -> Self {
        let (durations, successors) = (vec![Rational::ZERO, eternity.clone()], vec![smallvec![1], smallvec![UNKNOWN]]);
        Self { durations, successors, origins: vec![0, 1], eternity }
    }

    pub fn cells(&self) -> std::ops::Range<Cell> {
        0..self.durations.len() as Cell
    }

    /// Adds a cell whose future is not known yet.
    pub fn add(&mut self, duration: Rational) -> Cell {
        let cell = self.cells().end;
        self.durations.push(duration);
        self.successors.push(smallvec![UNKNOWN]);
        self.origins.push(cell);
        cell
    }

    pub fn remove_last(&mut self) {
        self.durations.pop();
        self.successors.pop();
        self.origins.pop();
    }

    pub fn duration(&self, cell: Cell) -> &Rational {
        &self.durations[cell as usize]
    }

    pub fn next(&self, cell: Cell) -> &[Cell] {
        &self.successors[cell as usize]
    }

    pub fn is_instant(&self, cell: Cell) -> bool {
        self.duration(cell).is_zero()
    }

    pub fn is_eternal(&self, cell: Cell) -> bool {
        *self.duration(cell) == self.eternity
            && matches!(self.next(cell), &[instant] if self.next(instant) == [cell] && instant + 1 == cell)
    }

    pub fn predecessors(&self) -> Predecessors {
        let mut starts = vec![0; self.durations.len() + 1];
        self.successors.iter().flatten().for_each(|&to| starts[to as usize] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut cells = vec![0; starts[starts.len() - 1] as usize];
        for from in self.cells().rev() {
            for &to in self.next(from) {
                starts[to as usize] -= 1;
                cells[starts[to as usize] as usize] = from;
            }
        }
        Predecessors { starts, cells }
    }

    /// Gives a set the cells that were split off since it was made.
    pub fn extend(&self, set: &mut Vec<bool>) {
        (set.len()..self.origins.len()).for_each(|cell| set.push(set[self.origins[cell] as usize]));
    }

    /// Makes a set from the positions that each cell has in it, as times before the cell's end.
    pub fn refine(&mut self, mut members: impl FnMut(&Graph, Cell, &mut Times)) -> Vec<bool> {
        let (mut set, mut times) = (vec![false; self.durations.len()], Times::default());
        for cell in self.cells() {
            times.0.clear();
            members(self, cell, &mut times);
            let length = self.duration(cell).clone();
            set[cell as usize] = times.contains(&Mark(length.clone(), if length.is_zero() { 0 } else { -1 }));
            let ends = times.0.iter().flat_map(|(first, last)| [&first.0, &last.0]);
            let mut cuts: Vec<&Rational> = ends.filter(|&end| Rational::ZERO < *end && *end < length).collect();
            cuts.dedup();
            let (mut last, mut left) = (cell, length);
            for &cut in cuts.iter().rev().filter(|_| cell >= ROOT) {
                self.durations[last as usize] = left.minus(cut);
                for (duration, side) in [(Rational::ZERO, 0), (cut.clone(), -1)] {
                    let piece = self.add(duration);
                    self.origins[piece as usize] = self.origins[cell as usize];
                    self.successors[piece as usize] =
                        std::mem::replace(&mut self.successors[last as usize], smallvec![piece]);
                    set.push(times.contains(&Mark(cut.clone(), side)));
                    last = piece;
                }
                left = cut.clone();
            }
        }
        set
    }

    /// Sends each edge that closes a cycle of instants to the unknown. Returns the cells of the first such cycle.
    pub fn break_timeless_cycles(&mut self) -> Option<Vec<Cell>> {
        let (mut entered, mut left, mut first) =
            (vec![false; self.durations.len()], vec![false; self.durations.len()], None);
        let mut path: Vec<(Cell, usize)> = Vec::new();
        for start in self.cells() {
            if self.is_instant(start) && !std::mem::replace(&mut entered[start as usize], true) {
                path.push((start, 0));
            }
            while let Some((cell, edge)) = path.pop() {
                let Some(&next) = self.next(cell).get(edge) else {
                    left[cell as usize] = true;
                    continue;
                };
                path.push((cell, edge + 1));
                if !self.is_instant(next) || left[next as usize] {
                    continue;
                }
                if std::mem::replace(&mut entered[next as usize], true) {
                    self.successors[cell as usize][edge] = UNKNOWN;
                    first.get_or_insert_with(|| path.iter().map(|step| step.0).skip_while(|&on| on != next).collect());
                } else {
                    path.push((next, 0));
                }
            }
        }
        first
    }
}
