//! The positions at which a timed until holds.
//!
//! ```text
//! E[p U[a, b] q]  =  some run keeps p for a time a, and is then within b - a of q along p
//! A[p U[a, b] q]  =  no run loses p before a, and none is then further than b - a from q along p
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use backplane_exact::{Number, Rational};
use backplane_ir::Runs;

use crate::graph::{Cell, Graph, Mark, Times};

/// The most intervals that one operator may hold, or paths that it may follow.
pub const MOST_WORK: usize = 5_000_000;

/// A lower bound spans so many cells that the operator is not computed.
#[derive(Debug)]
pub struct TooLarge;

/// For each cell, the least (`Runs::Some`) or the greatest (`Runs::All`) time from its start to the goal.
pub struct Distances {
    /// `None` if the goal is not reached.
    pub times: Vec<Option<Mark>>,
    /// The successor through which that time is taken.
    pub via: Vec<Cell>,
}

/// Dijkstra's search backwards from the goal. For `Runs::All`, a cell waits for the last of its successors.
/// Times beyond `limit` count as never.
pub fn distances(graph: &Graph, runs: Runs, hold: &[bool], goal: &[bool], limit: Option<&Mark>) -> Distances {
    let predecessors = graph.predecessors();
    let needed = |cell: Cell| if runs == Runs::All { graph.next(cell).len() as u32 } else { 1 };
    let is_open = |cell: Cell| hold[cell as usize] && !goal[cell as usize];
    let mut waiting: Vec<u32> = graph.cells().map(|cell| if is_open(cell) { needed(cell) } else { 0 }).collect();
    let (mut times, mut via) = (vec![None; waiting.len()], vec![0; waiting.len()]);
    let (mut queue, mut order) = (BinaryHeap::new(), 0_u32);
    for cell in graph.cells().filter(|&cell| goal[cell as usize]) {
        let time = Mark(Rational::ZERO, (!graph.is_instant(cell)).into());
        if predecessors.of(cell).iter().any(|&before| is_open(before)) {
            queue.push(Reverse((time.clone(), 0, cell)));
        }
        times[cell as usize] = Some(time);
    }
    while let Some(Reverse((time, _, cell))) = queue.pop().filter(|next| limit.is_none_or(|limit| next.0.0 <= *limit)) {
        for &before in predecessors.of(cell) {
            let count = &mut waiting[before as usize];
            if std::mem::replace(count, count.saturating_sub(1)) == 1 {
                let time = time.plus(graph.duration(before));
                (times[before as usize], via[before as usize]) = (Some(time.clone()), cell);
                order += 1;
                queue.push(Reverse((time, order, before)));
            }
        }
    }
    Distances { times, via }
}

/// The positions from which the goal is reached along `hold` by `limit`.
fn within(graph: &mut Graph, runs: Runs, hold: &[bool], goal: &[bool], limit: Option<Mark>) -> Vec<bool> {
    let Distances { times, .. } = distances(graph, runs, hold, goal, limit.as_ref());
    let Some(limit) = limit else { return times.iter().map(Option::is_some).collect() };
    graph.refine(|graph, cell, members| {
        let (Some(time), length) = (&times[cell as usize], graph.duration(cell)) else { return };
        let spare = Mark(limit.0.plus(length).minus(&time.0), (limit.1 - time.1).max(-1));
        members.add(Mark::ZERO, if goal[cell as usize] { Mark(length.clone(), 0) } else { spare });
    })
}

/// The positions from which some run keeps `hold` until `delay` has passed, and is then in `goal`.
fn after(graph: &mut Graph, hold: &[bool], goal: &[bool], delay: &Rational) -> Result<Vec<bool>, TooLarge> {
    let (predecessors, end) = (graph.predecessors(), Mark(delay.clone(), 0));
    // The delays with which that can be done from the end of each cell; the queue has those from a cell's start.
    let mut delays = vec![Times::default(); hold.len()];
    let mut queue = BinaryHeap::new();
    for cell in graph.cells().filter(|&cell| goal[cell as usize]) {
        if graph.is_instant(cell) {
            queue.push(Reverse((Mark::ZERO, Mark::ZERO, cell)));
        } else if hold[cell as usize] {
            queue.push(Reverse((Mark::ZERO.next(), Mark(graph.duration(cell).clone(), -1), cell)));
        }
    }
    let mut work = 0;
    while let Some(Reverse((first, last, cell))) = queue.pop().filter(|next| next.0.0 <= end) {
        for &before in predecessors.of(cell).iter().filter(|&&before| hold[before as usize]) {
            // With no delay left, an instant must be in the goal itself.
            let first = if graph.is_instant(before) { first.clone().max(Mark::ZERO.next()) } else { first.clone() };
            if let Some(new) = delays[before as usize].add(first, last.clone()) {
                let length = graph.duration(before);
                queue.push(Reverse((new.plus(length), last.plus(length), before)));
                work += 1;
            }
        }
        if work > MOST_WORK + 4 * hold.len() {
            return Err(TooLarge);
        }
    }
    Ok(graph.refine(|graph, cell, members| {
        for (first, last) in delays[cell as usize].0.iter().rev() {
            members.add(last.before(delay).max(Mark::ZERO), first.before(delay));
        }
        if hold[cell as usize] && goal[cell as usize] {
            members.add(end.next(), Mark(graph.duration(cell).clone(), 0));
        }
    }))
}

/// The time that is left for the goal once the lower bound has passed.
pub fn width(from: Option<&Rational>, to: Option<&Rational>) -> Option<Mark> {
    to.map(|to| Mark(to.minus(from.unwrap_or(&Rational::ZERO)), 0))
}

pub fn complement(mut set: Vec<bool>) -> Vec<bool> {
    set.iter_mut().for_each(|member| *member = !*member);
    set
}

pub fn until(
    graph: &mut Graph,
    runs: Runs,
    [mut hold, goal]: [Vec<bool>; 2],
    from: Option<&Rational>,
    to: Option<&Rational>,
) -> Result<Vec<bool>, TooLarge> {
    let near = within(graph, runs, &hold, &goal, width(from, to));
    let Some(delay) = from.filter(|delay| !delay.is_zero()) else { return Ok(near) };
    graph.extend(&mut hold);
    if runs == Runs::Some {
        return after(graph, &hold, &near, delay);
    }
    let mut late = after(graph, &vec![true; hold.len()], &complement(near), delay)?;
    graph.extend(&mut hold);
    let lost = within(graph, Runs::Some, &vec![true; hold.len()], &complement(hold), Some(Mark(delay.clone(), -1)));
    graph.extend(&mut late);
    Ok(late.into_iter().zip(lost).map(|(late, lost)| !late && !lost).collect())
}
