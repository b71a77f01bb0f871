//! What verification found, as plain data, as text and as JSON.

use std::fmt;

use backplane_sim::rounded;
use serde_json::{Value, json};

use crate::{Diagnostic, Plan, Trace};

/// Of a longer run, the text shows the first and the last steps.
const MOST_STEPS_SHOWN: usize = 12;

/// The result of [`Model::verify`](crate::Model::verify). It prints as the command prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// One for each property and instance.
    pub verdicts: Vec<Verdict>,
    /// An error that some run meets, such as a value outside its domain.
    pub error: Option<Diagnostic>,
    /// A run that meets it.
    pub error_run: Option<Scenario>,
    /// Why only one run was checked, and the warnings of that run.
    pub warnings: Vec<Diagnostic>,
}

/// The answer for one property.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The name of a `require`, after the path of its instance: `pump.rests`. `None` for a formula of the caller's.
    pub name: Option<String>,
    /// As it was written.
    pub formula: String,
    /// Whether it holds.
    pub outcome: Outcome,
    /// What was checked.
    pub basis: Basis,
    /// Why it is undecided.
    pub reason: Option<String>,
    /// A witness if it holds, and a counterexample if it fails, where one run can be that.
    pub scenario: Option<Scenario>,
    /// On one run, for `G` or `F` of a condition on reals.
    pub margin: Option<Margin>,
}

/// Whether a property holds. The worse is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// It is true.
    Holds,
    /// It could not be decided.
    Undecided,
    /// It is false.
    Fails,
}

/// What a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Basis {
    /// All runs for all time, in exact arithmetic.
    AllRuns {
        /// The states that were explored.
        states: usize,
    },
    /// One simulated run. That is no proof.
    OneRun {
        /// Its stop time, in seconds.
        stop: f64,
    },
}

/// How near a run comes to changing a verdict.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margin {
    /// The gap between the sides of the deciding relation, in SI units; not positive if the property fails.
    pub value: f64,
    /// When the gap has that value, in seconds.
    pub time: f64,
}

/// One run that shows something. Times are in seconds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// Its choices, which [`Choose::plan`](crate::Choose::plan) replays.
    pub plan: Plan,
    /// The first violation, the reaching of the goal, the missed deadline or the start of the loop.
    pub time: f64,
    /// By then the run has shown all of it.
    pub end: f64,
    /// The run repeats for ever what it does from this time to `end`. If the two are equal, it rests.
    pub repeats: Option<f64>,
    /// The plan, simulated up to `end`. It is left out if it is very long, and beyond the first 32 of a verification.
    pub trace: Option<Trace>,
}

impl Verification {
    /// The worst of the verdicts; at best undecided if a run meets an error.
    pub fn outcome(&self) -> Outcome {
        let best = if self.error.is_some() { Outcome::Undecided } else { Outcome::Holds };
        self.verdicts.iter().map(|verdict| verdict.outcome).fold(best, Outcome::max)
    }

    /// The versioned JSON document.
    pub fn to_json(&self) -> String {
        let diagnostics: Vec<Diagnostic> = self.error.iter().chain(&self.warnings).cloned().collect();
        let diagnostics: Value = serde_json::from_str(&crate::diagnostics_json(&diagnostics)).unwrap_or_default();
        let document = json!({
            "format": "backplane-verification",
            "version": 1,
            "outcome": self.outcome().to_string(),
            "verdicts": self.verdicts.iter().map(Verdict::json).collect::<Vec<_>>(),
            "diagnostics": diagnostics["diagnostics"],
            "error_run": self.error_run.as_ref().map(Scenario::json),
        });
        format!("{document:#}\n")
    }
}

impl Verdict {
    fn json(&self) -> Value {
        let (basis, states, stop) = match self.basis {
            Basis::AllRuns { states } => ("all-runs", Some(states), None),
            Basis::OneRun { stop } => ("one-run", None, Some(stop)),
        };
        json!({
            "name": self.name,
            "formula": self.formula,
            "outcome": self.outcome.to_string(),
            "basis": basis,
            "states": states,
            "stop": stop,
            "reason": self.reason,
            "margin": self.margin.map(|Margin { value, time }| json!({ "value": value, "time": time })),
            "scenario": self.scenario.as_ref().map(Scenario::json),
        })
    }
}

impl Scenario {
    fn json(&self) -> Value {
        let plan = self
            .plan
            .decisions()
            .iter()
            .map(|one| json!({ "time": one.time, "subject": one.subject, "choice": one.choice }));
        let events = self.trace.as_ref().map(|trace| {
            let events = trace.events().iter().map(|event| {
                let (from, to) = event.transition().unzip();
                json!({ "time": event.time(), "source": event.source(), "from": from, "to": to })
            });
            events.collect::<Vec<_>>()
        });
        json!({ "time": self.time, "end": self.end, "repeats": self.repeats, "plan": plan.collect::<Vec<_>>(), "events": events })
    }

    /// Its choices of inputs and its events, in the order of time.
    fn steps(&self) -> Vec<(f64, String)> {
        let is_logged = |subject: &str| self.trace.is_some() && (subject == "state" || subject.ends_with(".state"));
        let choices = self.plan.decisions().iter().filter(|one| !is_logged(&one.subject));
        let choices = choices.map(|one| (one.time.unwrap_or_default(), format!("{} := {}", one.subject, one.choice)));
        let events = self.trace.iter().flat_map(Trace::events).map(|event| (event.time(), event.to_string()));
        let mut steps: Vec<_> = choices.chain(events).collect();
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        steps
    }

    fn write(&self, f: &mut fmt::Formatter, title: &str) -> fmt::Result {
        write!(f, "    {title} at {} s", rounded(self.time))?;
        match self.repeats {
            Some(from) if from < self.end => {
                writeln!(f, "; the run from {} s to {} s repeats for ever", rounded(from), rounded(self.end))?
            }
            Some(from) => writeln!(f, "; from {} s on the run rests for ever", rounded(from))?,
            None if self.end > self.time => writeln!(f, ", followed to {} s", rounded(self.end))?,
            None => writeln!(f)?,
        }
        let steps = self.steps();
        let hidden = MOST_STEPS_SHOWN / 3..steps.len().saturating_sub(2 * MOST_STEPS_SHOWN / 3);
        for (at, (time, step)) in steps.iter().enumerate() {
            if hidden.len() < 2 || !hidden.contains(&at) {
                writeln!(f, "    {:>12} s  {step}", rounded(*time))?;
            } else if at == hidden.start {
                writeln!(f, "    {:>14}  {} more steps", "…", hidden.len())?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["holds", "undecided", "fails"][*self as usize])
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = self.name.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
        let basis = if let Basis::OneRun { .. } = self.basis { " on one run" } else { "" };
        writeln!(f, "{}{basis}  {name}{}", self.outcome, self.formula)?;
        self.reason.iter().try_for_each(|reason| writeln!(f, "    {reason}"))?;
        if let Some(Margin { value, time }) = self.margin {
            writeln!(f, "    margin {} at {} s", rounded(value), rounded(time))?;
        }
        let title = match (self.outcome, self.basis) {
            (Outcome::Holds, _) => "witness",
            (_, Basis::OneRun { .. }) => "first violation",
            _ => "counterexample",
        };
        self.scenario.iter().try_for_each(|scenario| scenario.write(f, title))
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.verdicts.iter().try_for_each(|verdict| verdict.fmt(f))?;
        if let Some(error) = &self.error {
            writeln!(f, "error  a run fails with `{}`", error.code())?;
            self.error_run.iter().try_for_each(|scenario| scenario.write(f, "failure"))?;
        }
        let count = |outcome| self.verdicts.iter().filter(|verdict| verdict.outcome == outcome).count();
        let [held, open, failed] = [Outcome::Holds, Outcome::Undecided, Outcome::Fails].map(count);
        write!(f, "\n{held} true, {failed} false, {open} undecided.")?;
        let bases = || self.verdicts.iter().map(|verdict| verdict.basis);
        if let Some(states) =
            bases().filter_map(|one| if let Basis::AllRuns { states } = one { Some(states) } else { None }).max()
        {
            write!(f, " Explored {} in exact arithmetic.", backplane_ir::counted(states, "state"))?;
        }
        if let Some(Basis::OneRun { stop }) = bases().find(|one| matches!(one, Basis::OneRun { .. })) {
            write!(f, " Simulated to {} s: this is one run, not a proof.", rounded(stop))?;
        }
        writeln!(f)
    }
}
