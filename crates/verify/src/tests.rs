//! Holds the checker against a naive one, on random graphs and formulas.
//!
//! Durations and bounds are whole numbers, so a formula has one value on each open interval between two whole times.
//! The naive checker follows the definition of until along all runs, in quarters of a time unit.

use std::cell::RefCell;

use backplane_exact::Rational;
use backplane_ir::Runs;
use fastrand::Rng;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use crate::check::{Checker, Formula, Until};
use crate::graph::{Cell, Graph, ROOT, UNKNOWN};

const ATOMS: usize = 2;

fn quarters(time: &Rational) -> usize {
    4 * backplane_exact::Number::to_f64(time) as usize
}

/// Instants first, then stretches. An instant leads only to later instants, so every cycle takes time.
fn random_graph(random: &mut Rng) -> (Graph, Vec<Vec<bool>>) {
    let (mut graph, instants) = (Graph::new(Rational::whole(100)), random.u32(1..6));
    let end = ROOT + instants;
    (0..instants).for_each(|_| _ = graph.add(Rational::whole(0)));
    for cell in ROOT..end {
        let successors = (0..random.usize(1..3)).map(|_| {
            if cell + 1 < end && random.u8(..3) == 0 {
                return random.u32(cell + 1..end);
            }
            let stretch = graph.add(Rational::whole(random.i64(1..5)));
            graph.successors[stretch as usize] = (0..random.usize(1..3)).map(|_| random.u32(ROOT..end)).collect();
            stretch
        });
        let successors = successors.collect();
        graph.successors[cell as usize] = successors;
    }
    let atoms = [2, 5].map(|odds| graph.cells().map(|_| random.u8(..odds) > 0).collect());
    (graph, atoms.into())
}

fn random_formula(random: &mut Rng, depth: u32) -> Formula {
    let inner = |random: &mut Rng| random_formula(random, depth.saturating_sub(1));
    let formula = match random.u8(..8) {
        _ if depth == 0 => Formula::Atom(random.usize(..ATOMS)),
        0 => Formula::Atom(random.usize(..ATOMS)),
        1 => Formula::And(vec![inner(random), inner(random)]),
        2 => Formula::Or(vec![inner(random), inner(random)]),
        _ => {
            let from = random.i64(-3..6).max(0);
            let to = (random.u8(..4) > 0).then(|| Rational::whole(from + random.i64(0..4)));
            let runs = if random.bool() { Runs::Some } else { Runs::All };
            let (hold, goal) = (random.bool().then(|| inner(random)), inner(random));
            Formula::Until(Until { runs, hold, goal, from: Some(Rational::whole(from)), to }.into())
        }
    };
    if random.u8(..3) == 0 { formula.negated() } else { formula }
}

/// A cell, and the quarters that have passed in it.
type Place = (Cell, usize);

struct Naive<'a> {
    graph: &'a Graph,
    atoms: &'a [Vec<bool>],
    known: RefCell<FxHashMap<(*const Until, Place, usize), bool>>,
}

impl Naive<'_> {
    fn holds(&self, formula: &Formula, (cell, offset): Place) -> bool {
        let place = (cell, if offset % 4 == 0 { offset } else { offset / 4 * 4 + 2 });
        match formula {
            Formula::Atom(atom) => self.atoms[*atom][cell as usize],
            Formula::Not(operand) => !self.holds(operand, place),
            Formula::And(operands) => operands.iter().all(|operand| self.holds(operand, place)),
            Formula::Or(operands) => operands.iter().any(|operand| self.holds(operand, place)),
            Formula::Until(until) => self.until(until, place, 0),
        }
    }

    /// The next places, and the quarters that it takes to get there.
    fn steps(&self, (cell, offset): Place) -> Vec<(Place, usize)> {
        let next = self.graph.next(cell).iter();
        match quarters(self.graph.duration(cell)) {
            0 => next.map(|&to| if self.graph.is_instant(to) { ((to, 0), 0) } else { ((to, 1), 1) }).collect(),
            length if offset + 1 < length => vec![((cell, offset + 1), 1)],
            _ => next.map(|&to| ((to, 0), 1)).collect(),
        }
    }

    fn until(&self, until: &Until, place: Place, elapsed: usize) -> bool {
        let key = (std::ptr::from_ref(until), place, elapsed);
        if let Some(&known) = self.known.borrow().get(&key) {
            return known;
        }
        // A run that has been everywhere without reaching the goal has closed a loop.
        let from = until.from.as_ref().map_or(0, quarters);
        let to =
            until.to.as_ref().map_or(from + self.graph.durations[2..].iter().map(quarters).sum::<usize>(), quarters);
        let goes_on = |&(next, time): &(Place, usize)| self.until(until, next, elapsed + time);
        let holds = elapsed <= to
            && ((elapsed >= from && self.holds(&until.goal, place))
                || (until.hold.as_ref().is_none_or(|hold| self.holds(hold, place))
                    && match until.runs {
                        Runs::Some => self.steps(place).iter().any(goes_on),
                        Runs::All => self.steps(place).iter().all(goes_on),
                    }));
        self.known.borrow_mut().insert(key, holds);
        holds
    }
}

#[test]
fn verdicts_agree_with_the_definition_and_survive_an_unknown_future() {
    let (mut held, mut decided_early) = (0, 0);
    for seed in 0..4_000 {
        let mut random = Rng::with_seed(seed);
        let ((mut graph, atoms), formula) = (random_graph(&mut random), random_formula(&mut random, 3));
        let expected = Naive { graph: &graph, atoms: &atoms, known: RefCell::default() }.holds(&formula, (ROOT, 0));
        let found = Checker::new(graph.clone(), &atoms).decide(&formula, true).unwrap();
        assert_eq!(found.map(|finding| finding.0), Some(expected), "seed {seed}: {formula:?}");
        held += usize::from(expected);

        let cut = random.usize(ROOT as usize..graph.successors.len());
        graph.successors[cut] = smallvec![UNKNOWN];
        if let Some((found, _)) = Checker::new(graph, &atoms).decide(&formula, false).unwrap() {
            assert_eq!(found, expected, "seed {seed}, with cell {cut} unexplored: {formula:?}");
            decided_early += 1;
        }
    }
    assert!((1_000..3_000).contains(&held) && (1_000..3_900).contains(&decided_early), "{held} {decided_early}");
}

#[test]
fn a_cycle_of_instants_is_found_and_broken() {
    let mut graph = Graph::new(Rational::whole(1));
    let [a, b, c] = [(); 3].map(|()| graph.add(Rational::whole(0)));
    [(a, b), (b, c), (c, b)].into_iter().for_each(|(from, to)| graph.successors[from as usize] = smallvec![to]);
    assert_eq!(graph.break_timeless_cycles(), Some(vec![b, c]));
    assert_eq!((graph.next(c), graph.clone().break_timeless_cycles()), (&[UNKNOWN][..], None));
}
