//! How a run chooses among enabled transitions, and among the values that the environment may give an input.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use backplane_ir::{self as ir, did_you_mean};
use backplane_sim::Fork;

use crate::{Column, Decision, Error, Plan, column};

/// The share by which the time of a choice may differ from that in a plan, since solvers place events differently.
const TOLERANCE: f64 = 1e-4;

/// A way to choose, for [`Options::choose`](crate::Options::choose). The default takes the first written.
#[derive(Clone, Default)]
pub struct Choose(Policy);

type Asker = dyn Fn(&Choice) -> Option<usize> + Send + Sync;

#[derive(Clone, Default)]
enum Policy {
    #[default]
    First,
    Random(u64),
    Plan(Plan),
    Ask(Arc<Asker>),
}

/// A point at which a run may go on in several ways.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// In seconds.
    pub time: f64,
    /// The column that is about to change: a state such as `pump.state`, or an input of the root.
    pub subject: String,
    /// The values that it may take, in the order written. Where transitions share their target, each has its
    /// number within its state added: `Idle#2`.
    pub options: Vec<String>,
}

impl Choose {
    /// The first written.
    pub fn first() -> Self {
        Self(Policy::First)
    }

    /// Any, with equal chances. One seed gives one run.
    pub fn random(seed: u64) -> Self {
        Self(Policy::Random(seed))
    }

    /// As a plan says, and the first where it is silent. A plan that does not fit the run is an error.
    pub fn plan(plan: Plan) -> Self {
        Self(Policy::Plan(plan))
    }

    /// The option at the position that `ask` returns. `None` ends the run with an error.
    pub fn ask(ask: impl Fn(&Choice) -> Option<usize> + Send + Sync + 'static) -> Self {
        Self(Policy::Ask(Arc::new(ask)))
    }
}

impl fmt::Debug for Choose {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Policy::First => f.write_str("First"),
            Policy::Random(seed) => write!(f, "Random({seed})"),
            Policy::Plan(plan) => plan.fmt(f),
            Policy::Ask(_) => f.write_str("Ask"),
        }
    }
}

impl Choice {
    pub(crate) fn of(dae: &ir::Model, time: f64, fork: &Fork) -> Self {
        match fork {
            Fork::Input(input, values) => {
                let (column, unit) = (Column::of(dae, *input), dae.variables[*input].unit);
                let shown = |&si: &f64| column.show(unit.map_or(si, |unit| column::in_unit(si, &dae.units[unit])));
                Self { time, subject: dae.path(*input), options: values.iter().map(shown).collect() }
            }
            Fork::Transition(automaton, state, enabled) => {
                let automaton = &dae.automata[*automaton];
                let target = |position: u32| automaton.states[*state as usize].transitions[position as usize].to;
                let name = |&position: &u32| {
                    let name = &automaton.states[target(position) as usize].name;
                    let is_shared = enabled.iter().any(|&other| other != position && target(other) == target(position));
                    if is_shared { format!("{name}#{}", position + 1) } else { name.to_string() }
                };
                Self { time, subject: dae.path(automaton.variable), options: enabled.iter().map(name).collect() }
            }
        }
    }

    pub(crate) fn decide(mut self, option: usize) -> Decision {
        Decision { time: Some(self.time), subject: self.subject, choice: self.options.swap_remove(option) }
    }
}

/// The choices of one run.
#[derive(Clone)]
pub(crate) struct Chooser<'a> {
    dae: &'a ir::Model,
    policy: &'a Policy,
    random: fastrand::Rng,
    /// What is left of the plan, by subject.
    planned: BTreeMap<&'a str, VecDeque<&'a Decision>>,
    /// Why it ended the run.
    pub error: Option<Error>,
}

fn is_before(a: f64, b: f64) -> bool {
    a < b - TOLERANCE * a.abs().max(b.abs()).max(1e-9)
}

fn misfit(what: String) -> Error {
    Error::usage(
        format!("the plan does not fit the run: {what}"),
        Some("use the model and the flags that it was made with".into()),
    )
}

fn missed(decision: &Decision) -> Error {
    misfit(format!("`{}` has no choice at {} s", decision.subject, decision.time.unwrap_or_default()))
}

impl<'a> Chooser<'a> {
    pub fn new(dae: &'a ir::Model, Choose(policy): &'a Choose) -> Result<Self, Error> {
        let mut planned: BTreeMap<&str, VecDeque<_>> = BTreeMap::new();
        if let Policy::Plan(plan) = policy {
            plan.decisions.iter().for_each(|one| planned.entry(&one.subject).or_default().push_back(one));
            let inputs = dae.experiment.alternatives.iter().map(|change| change.input);
            let subjects: Vec<_> =
                dae.automata.iter().map(|one| one.variable).chain(inputs).map(|id| dae.path(id)).collect();
            let known: HashSet<&str> = subjects.iter().map(String::as_str).collect();
            if let Some(unknown) = planned.keys().find(|subject| !known.contains(*subject)) {
                let message =
                    format!("the plan names `{unknown}`, which is neither a state nor an input with a choice");
                return Err(Error::usage(message, did_you_mean(unknown, &subjects)));
            }
        }
        let random = fastrand::Rng::with_seed(if let Policy::Random(seed) = policy { *seed } else { 0 });
        Ok(Self { dae, policy, random, planned, error: None })
    }

    /// The same, for a look ahead about which nobody is to be asked.
    pub fn silent(&self) -> Self {
        Self { policy: if let Policy::Ask(_) = self.policy { &Policy::First } else { self.policy }, ..self.clone() }
    }

    pub fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        let chosen = match self.policy {
            Policy::First => Ok(0),
            Policy::Random(_) => Ok(self.random.u64(..fork.options() as u64) as usize),
            Policy::Plan(_) => self.follow(&Choice::of(self.dae, time, fork)),
            Policy::Ask(ask) => {
                let choice = Choice::of(self.dae, time, fork);
                let unanswered =
                    || Error::usage(format!("no choice was made for `{}` at {time} s", choice.subject), None);
                ask(&choice).filter(|&option| option < fork.options()).ok_or_else(unanswered)
            }
        };
        chosen.map_err(|error| self.error = Some(error)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }

    fn follow(&mut self, Choice { time, subject, options }: &Choice) -> Result<usize, Error> {
        let is_due = |next: &mut &Decision| next.time.is_none_or(|planned| !is_before(*time, planned));
        let Some(next) = self.planned.get_mut(&**subject).and_then(|left| left.pop_front_if(is_due)) else {
            return Ok(0);
        };
        if next.time.is_some_and(|planned| is_before(planned, *time)) {
            return Err(missed(next));
        }
        let same_number = |option: &str| option.parse::<f64>().is_ok_and(|value| next.choice.parse() == Ok(value));
        options.iter().position(|option| *option == next.choice || same_number(option)).ok_or_else(|| {
            misfit(format!("at {time} s `{subject}` can become {}, but not {}", options.join(" or "), next.choice))
        })
    }

    /// For a run that has reached `time`: no choice of the plan may have been passed over.
    pub fn finish(&self, time: f64) -> Result<(), Error> {
        let mut next = self.planned.values().filter_map(VecDeque::front);
        next.find(|next| next.time.is_some_and(|planned| is_before(planned, time)))
            .map_or(Ok(()), |next| Err(missed(next)))
    }
}
