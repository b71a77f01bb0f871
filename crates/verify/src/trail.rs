//! Decides an until at one position by following runs forwards, which also yields the run that shows it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use backplane_exact::{Number, Rational};
use backplane_ir::Runs;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::{Finding, Until};
use crate::graph::{Cell, Graph, Mark, ONSET, ROOT};
use crate::until::{Distances, MOST_WORK, TooLarge, distances, width};

/// A moment of a run. Times count from the root.
#[derive(Clone, Debug)]
pub struct Position {
    pub cell: Cell,
    /// When the run entered the cell.
    pub entered: Rational,
    pub time: Rational,
}

impl Position {
    pub fn start(cell: Cell) -> Self {
        Self { cell, entered: Rational::ZERO, time: Rational::ZERO }
    }

    fn left(&self, graph: &Graph) -> Rational {
        self.entered.plus(graph.duration(self.cell))
    }

    fn step(&self, graph: &Graph, next: Cell) -> Self {
        let time = self.left(graph);
        Self { cell: next, entered: time.clone(), time }
    }
}

/// The branch that a run takes out of a cell of the unsplit graph, and when.
#[derive(Clone, Debug)]
pub struct Branch {
    pub cell: Cell,
    pub edge: usize,
    pub time: Rational,
}

#[derive(Clone, Debug)]
pub struct Trail {
    pub branches: Vec<Branch>,
    /// When the outermost operator is settled: its goal is reached, its deadline passes or its loop begins.
    pub decided: Rational,
    pub end: Position,
    /// The run repeats for ever what it does from this time to its end. If they are equal, it rests.
    pub repeats: Option<Rational>,
}

impl Trail {
    pub fn append(&mut self, rest: Trail) {
        self.branches.extend(rest.branches);
        (self.end, self.repeats) = (rest.end, rest.repeats);
    }

    fn go(&mut self, graph: &Graph, next: Cell) {
        let (cell, position) = (self.end.cell, self.end.step(graph, next));
        if graph.next(cell).len() > 1 {
            let edge = graph.next(cell).iter().position(|&to| to == next).unwrap_or(0);
            self.branches.push(Branch { cell: graph.origins[cell as usize], edge, time: position.time.clone() });
        }
        (self.decided, self.end) = (position.time.clone(), position);
    }

    /// Moves from the very start of a stretch, which is not a part of it, to halfway to its end or to `limit`.
    fn step_inside(&mut self, graph: &Graph, limit: Option<&Rational>) {
        if self.end.time == self.end.entered && !graph.is_instant(self.end.cell) {
            let left = self.end.left(graph);
            self.end.time = self.end.time.plus(limit.map_or(&left, |limit| limit.min(&left))).half();
        }
    }
}

struct Search<'a> {
    graph: &'a Graph,
    hold: &'a [bool],
    goal: &'a [bool],
    distances: Distances,
    /// The ends of the operator's interval.
    opens: Rational,
    closes: Option<Rational>,
}

/// A witness of a true `E`, which reaches the goal as early as any; a counterexample to a false `A`.
pub fn follow(graph: &Graph, until: &Until, [hold, goal]: &[Vec<bool>; 2], at: &Position) -> Result<Finding, TooLarge> {
    let limit = width(until.from.as_ref(), until.to.as_ref());
    let search = Search {
        graph,
        hold,
        goal,
        distances: distances(graph, until.runs, hold, goal, None),
        opens: at.time.plus(until.from.as_ref().unwrap_or(&Rational::ZERO)),
        closes: until.to.as_ref().map(|to| at.time.plus(to)),
    };
    let is_near = |distance: &Mark| limit.as_ref().is_none_or(|limit| distance <= limit);
    let (tree, landings, lost) = search.spread(at)?;
    let mut landings = landings.into_iter().map(|node| (search.distance(&tree[node].0), node));
    let chosen = match until.runs {
        Runs::Some => {
            landings.filter(|(distance, _)| distance.as_ref().is_some_and(is_near)).min().map(|found| found.1)
        }
        Runs::All => lost.or_else(|| landings.find(|(far, _)| !far.as_ref().is_some_and(is_near)).map(|found| found.1)),
    };
    let Some(node) = chosen else { return Ok((until.runs == Runs::All, None)) };

    let mut trail = Trail { branches: Vec::new(), decided: at.time.clone(), end: at.clone(), repeats: None };
    let path: Vec<usize> = std::iter::successors(Some(node), |&node| tree[node].1).collect();
    path.iter().rev().skip(1).for_each(|&node| trail.go(graph, tree[node].0.cell));
    if until.runs == Runs::Some || lost.is_none() {
        (trail.decided, trail.end.time) = (search.opens.clone(), search.opens.clone());
        if until.runs == Runs::Some { search.reach(&mut trail) } else { search.evade(&mut trail) }
    }
    trail.step_inside(graph, search.closes.as_ref());
    Ok((until.runs == Runs::Some, Some(trail)))
}

/// Positions, each with the one that it was reached from.
type Tree = Vec<(Position, Option<usize>)>;

impl Search<'_> {
    /// Follows all runs until the interval opens. Returns where they are then, and the first that loses `hold` before.
    fn spread(&self, start: &Position) -> Result<(Tree, Vec<usize>, Option<usize>), TooLarge> {
        let (mut tree, mut landings, mut lost): (Tree, _, _) = (vec![(start.clone(), None)], Vec::new(), None);
        let (mut queue, mut seen) = (BinaryHeap::from([Reverse((start.time.clone(), 0))]), FxHashSet::default());
        while let Some(Reverse((time, node))) = queue.pop() {
            let position = tree[node].0.clone();
            if time < self.opens && !self.hold[position.cell as usize] {
                lost.get_or_insert(node);
            } else if time == self.opens || position.left(self.graph) > self.opens {
                landings.push(node);
            } else {
                for next in self.graph.next(position.cell).iter().map(|&next| position.step(self.graph, next)) {
                    if seen.insert((next.cell, next.time.clone())) {
                        queue.push(Reverse((next.time.clone(), tree.len())));
                        tree.push((next, Some(node)));
                    }
                }
            }
            if tree.len() > MOST_WORK {
                return Err(TooLarge);
            }
        }
        Ok((tree, landings, lost))
    }

    /// The time to the goal from where a run is when the interval opens.
    fn distance(&self, position: &Position) -> Option<Mark> {
        if self.goal[position.cell as usize] {
            return Some(Mark::ZERO);
        }
        Some(self.distances.times[position.cell as usize].as_ref()?.plus(&position.entered.minus(&self.opens)))
    }

    fn reach(&self, trail: &mut Trail) {
        while !self.goal[trail.end.cell as usize] {
            trail.go(self.graph, self.distances.via[trail.end.cell as usize]);
        }
    }

    /// Keeps away from the goal until `hold` is lost, the interval closes or a loop is complete.
    fn evade(&self, trail: &mut Trail) {
        let (graph, mut visits) = (self.graph, FxHashMap::default());
        for steps in 0.. {
            let cell = trail.end.cell;
            if let Some(deadline) = self.closes.as_ref().filter(|&deadline| trail.end.left(graph) > *deadline) {
                (trail.decided, trail.end.time) = (deadline.clone(), deadline.clone());
                return;
            }
            if !self.hold[cell as usize] || cell < ROOT {
                return;
            }
            if let Some(before) = visits.insert(cell, trail.end.entered.clone())
                && (self.closes.is_none() || steps > MOST_WORK)
            {
                let rests = graph.next(cell).iter().chain([&cell]).any(|&one| graph.is_eternal(one));
                let from = if rests { before.minus(&ONSET).max(self.opens.clone()) } else { before };
                trail.end.time = if rests { from.clone() } else { trail.end.time.clone() };
                (trail.decided, trail.repeats) = (from.clone().max(self.opens.clone()), Some(from));
                return;
            }
            // Best is a successor that loses `hold`, then one that closes the loop.
            let endless = graph.next(cell).iter().filter(|&&next| self.distances.times[next as usize].is_none());
            let next = endless.min_by_key(|&next| (self.hold[*next as usize], !visits.contains_key(next)));
            trail.go(graph, next.copied().unwrap_or(self.distances.via[cell as usize]));
        }
    }
}
