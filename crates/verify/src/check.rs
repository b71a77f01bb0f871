//! Judges a formula: inner operators are computed at all positions, and the outermost ones at the start alone.
//!
//! Where the future is unknown, a formula is read twice. If it holds when the unknown is against it, it holds; if
//! it fails when the unknown is for it, it fails.

use backplane_exact::Rational;
use backplane_ir::Runs;

use crate::graph::{Graph, ROOT};
use crate::trail::{Position, Trail, follow};
use crate::until::{TooLarge, complement, until};

/// A formula whose atoms are numbered.
pub type Formula = backplane_ir::Formula<usize, Rational>;
pub type Until = backplane_ir::Until<usize, Rational>;

/// What the graph stands for, and what is asked of it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Question {
    /// All runs, as far as they are known.
    Space,
    /// One run, up to its end: does the formula hold on it?
    Confirm,
    /// One run, up to its end: could the formula hold, given other runs and more time for its deadlines?
    Refute,
}

/// A truth value, and the run that shows it if one run can.
pub type Finding = (bool, Option<Trail>);

pub struct Checker<'a> {
    pub graph: Graph,
    /// For each atom, whether it holds in each cell that has not been split off.
    atoms: &'a [Vec<bool>],
    question: Question,
}

impl<'a> Checker<'a> {
    pub fn new(graph: Graph, atoms: &'a [Vec<bool>]) -> Self {
        Self { graph, atoms, question: Question::Space }
    }

    /// `None` if it depends on the unknown, which `is_complete` says cannot be reached.
    pub fn decide(&mut self, formula: &Formula, is_complete: bool) -> Result<Option<Finding>, TooLarge> {
        let first = self.ask(Question::Space, formula, false)?;
        if first.0 || is_complete {
            return Ok(Some(first));
        }
        Ok(Some(self.ask(Question::Space, formula, true)?).filter(|finding| !finding.0))
    }

    /// For a graph of one run. `None` if that run neither satisfies the formula nor refutes it.
    pub fn decide_on_run(&mut self, formula: &Formula) -> Result<Option<Finding>, TooLarge> {
        let first = self.ask(Question::Confirm, formula, true)?;
        if first.0 {
            return Ok(Some(first));
        }
        Ok(Some(self.ask(Question::Refute, formula, true)?).filter(|finding| !finding.0))
    }

    fn ask(&mut self, question: Question, formula: &Formula, hopeful: bool) -> Result<Finding, TooLarge> {
        self.question = question;
        self.judge(formula, hopeful, &Position::start(ROOT), true)
    }

    /// `hopeful` is the value that the formula is taken to have wherever that is unknown.
    fn judge(&mut self, formula: &Formula, hopeful: bool, at: &Position, outermost: bool) -> Result<Finding, TooLarge> {
        match formula {
            Formula::Atom(atom) => {
                let cell = self.graph.origins[at.cell as usize];
                Ok((if cell < ROOT { hopeful } else { self.atoms[*atom][cell as usize] }, None))
            }
            Formula::Not(operand) => self.judge(operand, !hopeful, at, outermost).map(|(holds, trail)| (!holds, trail)),
            Formula::And(operands) | Formula::Or(operands) => {
                let (decisive, mut trails) = (matches!(formula, Formula::Or(_)), Vec::new());
                for operand in operands {
                    match self.judge(operand, hopeful, at, outermost)? {
                        finding if finding.0 == decisive => return Ok(finding),
                        (_, trail) => trails.extend(trail),
                    }
                }
                // Where several runs are needed, none of them shows the whole.
                Ok((!decisive, trails.pop().filter(|_| trails.is_empty())))
            }
            Formula::Until(until) if self.needs_other_runs(until, hopeful) => Ok((hopeful, None)),
            Formula::Until(until) => {
                let confirms = outermost && self.question == Question::Confirm;
                let hopeful = if confirms { until.runs == Runs::All } else { hopeful };
                let sets = self.operands(until, hopeful, hopeful && !confirms)?;
                let (holds, mut trail) = follow(&self.graph, until, &sets, at)?;
                if let Some(trail) = trail.as_mut().filter(|_| holds) {
                    let (_, rest) = self.judge(&until.goal, hopeful, &trail.end.clone(), false)?;
                    rest.into_iter().for_each(|rest| trail.append(rest));
                }
                Ok((holds, trail))
            }
        }
    }

    /// One run cannot show that no run does something.
    fn needs_other_runs(&self, until: &Until, hopeful: bool) -> bool {
        self.question == Question::Refute && (until.runs == Runs::Some) == hopeful
    }

    /// The sets of `hold` and `goal`. After the end of a run, only a deadline that is `pending` may still be met.
    fn operands(&mut self, until: &Until, hopeful: bool, pending: bool) -> Result<[Vec<bool>; 2], TooLarge> {
        let mut hold = match &until.hold {
            Some(hold) => self.label(hold, hopeful)?,
            None => vec![true; self.graph.durations.len()],
        };
        let mut goal = self.label(&until.goal, hopeful)?;
        self.graph.extend(&mut hold);
        if self.question != Question::Space {
            hold[..ROOT as usize].fill(true);
            goal[..ROOT as usize].fill(pending && until.to.is_some());
        }
        Ok([hold, goal])
    }

    /// The cells in which a formula holds.
    fn label(&mut self, formula: &Formula, hopeful: bool) -> Result<Vec<bool>, TooLarge> {
        Ok(match formula {
            Formula::Atom(atom) => {
                let mut set = self.atoms[*atom].clone();
                set[..ROOT as usize].fill(hopeful);
                self.graph.extend(&mut set);
                set
            }
            Formula::Not(operand) => complement(self.label(operand, !hopeful)?),
            Formula::And(operands) | Formula::Or(operands) => {
                let decisive = matches!(formula, Formula::Or(_));
                let mut set = vec![!decisive; self.graph.durations.len()];
                for operand in operands {
                    let other = self.label(operand, hopeful)?;
                    self.graph.extend(&mut set);
                    set.iter_mut()
                        .zip(other)
                        .filter(|(_, other)| *other == decisive)
                        .for_each(|(one, _)| *one = decisive);
                }
                set
            }
            Formula::Until(one) if self.needs_other_runs(one, hopeful) => vec![hopeful; self.graph.durations.len()],
            Formula::Until(one) => {
                let sets = self.operands(one, hopeful, hopeful)?;
                until(&mut self.graph, one.runs, sets, one.from.as_ref(), one.to.as_ref())?
            }
        })
    }
}
