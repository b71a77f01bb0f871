//! Checks properties on all runs. The space grows in rounds, so that what shows early is found early, also in an
//! infinite space.

use std::ops::ControlFlow;

use backplane_exact::{Fault, Machine, Number, Outside, Program, Rational};
use backplane_ir::{Diagnostic, ExprId, Model, Node, Property, Runs};

use crate::check::{Checker, Formula, Until};
use crate::explore::Explorer;
use crate::graph::{Cell, Graph, UNKNOWN};
use crate::trail::{Branch, Trail};
use crate::{Bound, Evidence, Goals, Verdict};

const FIRST_ROUND: usize = 4_096;
/// Each round is this many times as large as the one before, so all earlier checks cost little beside the last.
const GROWTH: usize = 8;
const STATES_PER_REPORT: usize = 2_048;

pub struct Proof {
    /// For each property its verdict and the number of states explored, or why it has to be left to one run.
    pub verdicts: Vec<Result<(Verdict, usize), Outside>>,
    /// A failure that some run meets, and that run.
    pub failure: Option<(Diagnostic, Option<Evidence>)>,
}

/// Hears the number of states so far. `Break` ends the search.
type Progress<'a> = &'a mut dyn FnMut(usize) -> ControlFlow<()>;

/// Explores at most about `most` states for the properties together, and again for each that is left open and
/// depends on less of the model than the others. `None` if `progress` ended it.
pub fn prove(model: &Model, properties: &[&Property], start: f64, most: usize, progress: Progress) -> Option<Proof> {
    let extent = |properties: &[&Property]| {
        let observed = observed(properties);
        let reads_time = observed.iter().any(|&e| model.exprs.any(e, |_, node| node == Node::Time));
        Program::<Rational>::observing(model, &observed).ok().map(|program| (program.size(), reads_time))
    };
    let mut proof = prove_together(model, properties, start, most, progress)?;
    let Some(together) = extent(properties).filter(|_| properties.len() > 1) else { return Some(proof) };
    for (verdict, property) in proof.verdicts.iter_mut().zip(properties) {
        let is_open = match &*verdict {
            Ok((Verdict { holds: Err(Bound::States | Bound::Memory | Bound::Digits), .. }, _)) => {
                extent(&[property]) != Some(together)
            }
            other => other.is_err(),
        };
        if is_open {
            let mut alone = prove_together(model, &[property], start, most, progress)?;
            *verdict = alone.verdicts.pop()?;
            proof.failure = proof.failure.or(alone.failure);
        }
    }
    Some(proof)
}

fn observed(properties: &[&Property]) -> Vec<ExprId> {
    properties.iter().flat_map(|one| one.formula.conditions().into_iter().chain(one.formula.durations())).collect()
}

fn prove_together(
    model: &Model,
    properties: &[&Property],
    start: f64,
    most: usize,
    progress: Progress,
) -> Option<Proof> {
    let program = Program::observing(model, &observed(properties));
    let search = program.as_ref().map_err(|outside| Fault::Outside(*outside)).and_then(|program| {
        let machine = Machine::start(program, Rational::of(start))?;
        let goals = Goals::new(properties, |duration, origin| machine.evaluate(duration, None, origin).ok());
        let goals =
            goals.map_err(|origin| Fault::Outside(Outside { origin, reason: "has a bound that is no fraction" }))?;
        let explorer = Explorer::new(model, machine, goals.conditions, goals.eternity)?;
        Ok(Search {
            model,
            explorer,
            verdicts: vec![None; goals.formulas.len()],
            formulas: goals.formulas,
            start: Rational::of(start),
        })
    });
    match search {
        Ok(search) => search.run(most, progress),
        Err(Fault::Outside(outside)) => Some(Proof { verdicts: vec![Err(outside); properties.len()], failure: None }),
        Err(fault) => {
            let verdict = Verdict { holds: Err(Bound::Fault), evidence: None, margin: None };
            let failure = Some((fault.describe(model, start), None));
            Some(Proof { verdicts: vec![Ok((verdict, 0)); properties.len()], failure })
        }
    }
}

struct Search<'p> {
    model: &'p Model,
    explorer: Explorer<'p>,
    formulas: Vec<Formula>,
    verdicts: Vec<Option<Verdict>>,
    start: Rational,
}

impl Search<'_> {
    fn run(mut self, most: usize, progress: Progress) -> Option<Proof> {
        let (mut round, mut goes_on) = (FIRST_ROUND, true);
        while goes_on && self.verdicts.iter().any(Option::is_none) {
            while goes_on && self.explorer.states() < round {
                goes_on = self.explorer.explore(round.min(self.explorer.states() + STATES_PER_REPORT), most);
                progress(self.explorer.states()).continue_value()?;
            }
            self.check(!goes_on);
            round = round.saturating_mul(GROWTH);
        }
        let (states, fault) = (self.explorer.states(), self.explorer.fault.take());
        let open = match &fault {
            Some((Fault::Outside(outside), ..)) => Err(*outside),
            _ => Ok(Verdict { holds: Err(self.explorer.bound.unwrap_or(Bound::Fault)), evidence: None, margin: None }),
        };
        let failure = fault.filter(|_| open.is_ok()).map(|(fault, cell, edge)| {
            let evidence = self.way_to(cell, edge);
            let time = evidence.as_ref().map_or(self.explorer.reached(cell), |evidence| evidence.end);
            (fault.describe(self.model, time), evidence)
        });
        let verdicts =
            self.verdicts.into_iter().map(|verdict| verdict.map_or(open.clone(), Ok).map(|one| (one, states)));
        Some(Proof { verdicts: verdicts.collect(), failure })
    }

    /// The graph so far, in which every cycle takes time.
    fn graph(&mut self) -> Graph {
        let mut graph = self.explorer.graph.clone();
        if let Some(cycle) = graph.break_timeless_cycles().filter(|_| self.explorer.fault.is_none()) {
            self.explorer.fault = Some((Fault::NoFixpoint(self.explorer.culprits(&cycle)), cycle[0], None));
        }
        graph
    }

    fn check(&mut self, is_last: bool) {
        let (graph, frontier) = (self.graph(), self.explorer.frontier().filter(|_| !is_last));
        let is_complete = !graph.successors[2..].iter().any(|next| next.contains(&UNKNOWN));
        let (cells, mut checker) = (graph.cells().end, Checker::new(graph, &self.explorer.atoms));
        let mut found = Vec::new();
        for (at, formula) in self.formulas.iter().enumerate().filter(|(at, _)| self.verdicts[*at].is_none()) {
            match checker.decide(formula, is_complete) {
                // A state that is still to be followed might lead to an earlier one.
                Ok(Some((_, Some(trail)))) if frontier.is_some_and(|time| time < trail.decided.to_f64()) => {}
                Ok(Some((holds, trail))) => found.push((at, Ok(holds), trail)),
                Ok(None) => {}
                Err(_) => found.push((at, Err(Bound::Window), None)),
            }
            if checker.graph.cells().end > 2 * cells {
                checker.graph = self.explorer.graph.clone();
                checker.graph.break_timeless_cycles();
            }
        }
        for (at, holds, trail) in found {
            let evidence = trail.map(|trail| self.evidence(&trail));
            self.verdicts[at] = Some(Verdict { holds, evidence, margin: None });
        }
    }

    fn evidence(&mut self, trail: &Trail) -> Evidence {
        let decisions = trail.branches.iter().flat_map(|branch| self.explorer.decisions(branch)).collect();
        Evidence::of(trail, &self.start, decisions)
    }

    /// The earliest run to the end of a cell, and out of it by an edge.
    fn way_to(&mut self, cell: Cell, edge: Option<usize>) -> Option<Evidence> {
        let mut graph = self.explorer.graph.clone();
        graph.break_timeless_cycles();
        let (atoms, length) = ([graph.cells().map(|other| other == cell).collect()], graph.duration(cell).clone());
        let reach = Until { runs: Runs::Some, hold: None, goal: Formula::Atom(0), from: None, to: None };
        let mut trail = Checker::new(graph, &atoms).decide(&Formula::Until(reach.into()), true).ok()??.1?;
        let time = trail.end.entered.plus(&length);
        trail.branches.extend(edge.map(|edge| Branch { cell, edge, time: time.clone() }));
        (trail.decided, trail.end.time) = (time.clone(), time);
        Some(self.evidence(&trail))
    }
}
