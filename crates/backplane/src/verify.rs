//! Checks a model's properties: on all runs where that can be done exactly, and otherwise on one.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};

use backplane_exact::{Float, Outside, Program};
use backplane_ir::{self as ir, Property};
use backplane_sim::{Failure, Fork, Observer, Settings};
use backplane_verify::{Bound, Evidence, MOST_BITS, MOST_BYTES, monitor, prove};

use crate::choose::Chooser;
use crate::engine::{inexact, point_outside};
use crate::stack::with_large_stack;
use crate::{
    Basis, Choice, Choose, Column, Decision, Error, ErrorKind, Event, Margin, Model, Options, Outcome, Plan, Scenario,
    Sink, Solver, Trace, Verdict, Verification, run,
};

const MOST_TRACES: usize = 32;
/// A trace with more values is left out.
const MOST_VALUES: usize = 4_000_000;

/// How far a verification has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// This many states have been explored.
    States(usize),
    /// This share of the one run has been simulated, from 0 to 1.
    Run(f64),
}

type Listener<'a> = &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send);

impl Model {
    /// The number of properties that [`verify`](Self::verify) checks.
    pub fn property_count(&self) -> usize {
        self.dae.properties.len()
    }

    /// Checks each `require` for each instance, or else the formulas given to [`Source::formula`](crate::Source::formula).
    ///
    /// A model in the exact class is checked on all its runs, for all time. Any other is checked on the one run that
    /// `options` describe, as is any model for which they name a numerical solver or an input file.
    pub fn verify(&self, options: &Options) -> Result<Verification, Error> {
        self.verify_with(options, |_| Continue(()))
    }

    /// As [`verify`](Self::verify), with regular calls of `progress`, which may end it with an error.
    pub fn verify_with(
        &self,
        options: &Options,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Verification, Error> {
        with_large_stack(|| {
            Verifier { model: self, options, settings: options.settings(&self.dae.experiment)? }.run(&mut progress)
        })
    }
}

struct Verifier<'a> {
    model: &'a Model,
    options: &'a Options,
    settings: Settings,
}

impl Verifier<'_> {
    fn run(&self, progress: Listener) -> Result<Verification, Error> {
        let (model, dae) = (self.model, &self.model.dae);
        let mut result = Verification { verdicts: Vec::new(), error: None, error_run: None, warnings: Vec::new() };
        let properties: Vec<&Property> = dae.properties.iter().collect();
        let mut verdicts: Vec<Option<Verdict>> = vec![None; properties.len()];
        crate::column::select(dae, &self.options.patterns)?;
        if matches!(self.options.solver, Solver::Auto | Solver::Exact) && self.options.input.is_none() {
            let mut report = |states| progress(Progress::States(states));
            let proof = prove(dae, &properties, self.settings.start, self.options.most_states(), &mut report);
            let proof = proof.ok_or_else(|| model.error(Failure::Interrupted, ErrorKind::Failed))?;
            if proof.verdicts.iter().any(Result::is_ok) && Program::<Float>::whole(dae).is_err() {
                // The part of it that no property depends on may have no solution.
                model.check()?;
            }
            if let Some(&outside) = proof.verdicts.iter().find_map(|verdict| verdict.as_ref().err()) {
                result.warnings.push(self.one_run_only(outside)?);
            }
            for ((verdict, found), property) in verdicts.iter_mut().zip(proof.verdicts).zip(&properties) {
                *verdict =
                    found.ok().map(|(found, states)| self.verdict(property, found, Basis::AllRuns { states }, &[]));
            }
            if let Some((error, evidence)) = proof.failure {
                result.error = Some(model.resolver().one(error));
                result.error_run = evidence.map(|evidence| self.scenario(evidence, &[]));
            }
        }
        let left: Vec<&Property> =
            properties.iter().zip(&verdicts).filter(|pair| pair.1.is_none()).map(|pair| *pair.0).collect();
        let mut monitored =
            if left.is_empty() { Vec::new() } else { self.monitor(&left, progress, &mut result)? }.into_iter();
        result.verdicts = verdicts.into_iter().filter_map(|verdict| verdict.or_else(|| monitored.next())).collect();

        let mut worst_first: Vec<&mut Verdict> = result.verdicts.iter_mut().collect();
        worst_first.sort_by_key(|verdict| verdict.outcome != Outcome::Fails);
        let scenarios = worst_first.into_iter().filter_map(|verdict| verdict.scenario.as_mut());
        result.error_run.iter_mut().chain(scenarios).take(MOST_TRACES).for_each(|one| one.trace = self.replay(one));
        Ok(result)
    }

    fn one_run_only(&self, outside: Outside) -> Result<crate::Diagnostic, Error> {
        if self.options.solver == Solver::Exact {
            return Err(inexact(self.model, outside));
        }
        let warning =
            ir::Diagnostic::warning("unsupported", "the model is outside the exact class, so only one run is checked");
        Ok(self.model.resolver().one(point_outside(self.model, warning, outside)))
    }

    fn monitor(
        &self,
        properties: &[&Property],
        progress: Listener,
        result: &mut Verification,
    ) -> Result<Vec<Verdict>, Error> {
        let (model, dae, settings) = (self.model, &self.model.dae, self.settings);
        let inputs = self.options.inputs(dae)?;
        let chooser = Chooser::new(dae, &self.options.choose)?;
        let mut guide = Guide { dae, settings, chooser, progress, decisions: Vec::new(), warnings: Vec::new() };
        let found = monitor(dae, properties, settings, inputs, &mut guide);
        let (found, cut) = found
            .map_err(|failure| guide.chooser.error.take().unwrap_or_else(|| model.error(failure, ErrorKind::Failed)))?;
        let stop = cut.as_ref().map_or(settings.stop, |cut| cut.1);
        guide.chooser.finish(stop)?;
        result.error = result.error.take().or(cut.map(|cut| model.resolver().one(cut.0)));
        result.warnings.extend(model.resolver().all(guide.warnings));
        let basis = Basis::OneRun { stop };
        Ok(properties
            .iter()
            .zip(found)
            .map(|(property, found)| self.verdict(property, found, basis, &guide.decisions))
            .collect())
    }

    /// `made` are the choices of the one run, if that is what was checked.
    fn verdict(
        &self,
        property: &Property,
        found: backplane_verify::Verdict,
        basis: Basis,
        made: &[Decision],
    ) -> Verdict {
        let text = self.model.sources.text(property.origin.span).unwrap_or_default();
        Verdict {
            name: property.name.as_ref().map(|name| self.model.dae.path_in(property.origin.instance, name)),
            formula: text.split_whitespace().collect::<Vec<_>>().join(" "),
            outcome: found
                .holds
                .map_or(Outcome::Undecided, |holds| if holds { Outcome::Holds } else { Outcome::Fails }),
            basis,
            reason: found.holds.err().map(|bound| self.reason(bound)),
            scenario: found.evidence.map(|evidence| self.scenario(evidence, made)),
            margin: found.margin.map(|(value, time)| Margin { value, time }),
        }
    }

    fn reason(&self, bound: Bound) -> String {
        match bound {
            Bound::States => format!(
                "the search stopped at its bound of {} states; bound the formula in time, or raise `--max-states`",
                self.options.most_states()
            ),
            Bound::Memory => {
                format!("the search stopped at its bound of {} MiB; bound the formula in time", MOST_BYTES >> 20)
            }
            Bound::Digits => format!(
                "the search stopped at its bound of {MOST_BITS} bits for a number; values converge or grow without end"
            ),
            Bound::Window => "too many states lie before the start of an interval".into(),
            Bound::Fault => "a run fails before this is settled".into(),
            Bound::OneRun => "this run neither shows it nor refutes it".into(),
        }
    }

    fn scenario(&self, Evidence { decisions, decided, end, repeats }: Evidence, made: &[Decision]) -> Scenario {
        let found = decisions.iter().map(|one| Choice::of(&self.model.dae, one.time, &one.fork).decide(one.option));
        let plan = Plan { decisions: found.chain(made.iter().cloned()).collect() };
        Scenario { plan, time: decided, end, repeats, trace: None }
    }

    fn replay(&self, scenario: &Scenario) -> Option<Trace> {
        let (span, mut kept) = (scenario.end - self.settings.start, Limited(Trace::new(), MOST_VALUES));
        let options = self.options.clone().stop(scenario.end).interval(if span > 0.0 { span / 500.0 } else { 1.0 });
        let solver = if options.solver == Solver::Exact { Solver::Auto } else { options.solver };
        let outcome =
            run::stream(self.model, &options.solver(solver).choose(Choose::plan(scenario.plan.clone())), &mut kept);
        outcome.err().is_none_or(|error| error.kind() == ErrorKind::Failed).then_some(kept.0)
    }
}

/// Makes and notes the choices of the one run.
struct Guide<'a> {
    dae: &'a ir::Model,
    settings: Settings,
    chooser: Chooser<'a>,
    progress: Listener<'a>,
    decisions: Vec<Decision>,
    warnings: Vec<ir::Diagnostic>,
}

impl Observer for Guide<'_> {
    fn row(&mut self, _: f64, _: &[f64]) -> ControlFlow<()> {
        Continue(())
    }

    fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        let Continue(option) = self.chooser.choose(time, fork) else { return Break(()) };
        self.decisions.push(Choice::of(self.dae, time, fork).decide(option));
        Continue(option)
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        (self.progress)(Progress::Run((time - self.settings.start) / (self.settings.stop - self.settings.start)))
    }

    fn warning(&mut self, warning: ir::Diagnostic) {
        self.warnings.push(warning);
    }
}

/// A trace, and the room that is left for it.
struct Limited(Trace, usize);

impl Limited {
    fn take(&mut self, room: usize) -> io::Result<&mut Trace> {
        self.1 = self.1.checked_sub(room).ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(&mut self.0)
    }
}

impl Sink for Limited {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        self.0.begin(columns)
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.take(values.len() + 1)?.row(time, values)
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.take(20)?.event(event)
    }
}
