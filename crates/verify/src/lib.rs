//! Verification: TCTL in dense time, on all runs of a model in the exact class, and on one run of any other.
//!
//! `explore` builds the timed Kripke structure, a `graph` of instants and stretches, and `monitor` builds one from a
//! simulation. `check` judges a formula on either, with the sets of `until` and the runs of `trail`.
//! `docs/verification.md` gives the semantics.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod check;
mod explore;
mod graph;
mod monitor;
mod prove;
#[cfg(test)]
mod tests;
mod trail;
mod until;

use backplane_exact::{Number, Rational};
use backplane_ir::{ExprId, Origin, Property};
use backplane_sim::Fork;
pub use explore::{MOST_BITS, MOST_BYTES};
pub use monitor::{Monitor, monitor};
pub use prove::{Proof, prove};
use rustc_hash::FxHashMap;

/// What kept a property from being decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    States,
    Memory,
    /// The numbers of a state grew too long.
    Digits,
    /// A lower time bound spans too many states.
    Window,
    /// A run fails, and what would follow is not known.
    Fault,
    /// The one run that was checked neither satisfies nor refutes it.
    OneRun,
}

#[derive(Clone, Debug)]
pub struct Verdict {
    pub holds: Result<bool, Bound>,
    pub evidence: Option<Evidence>,
    /// On one run: how far the condition of an outermost `G` or `F` is from changing the verdict, in SI, and when.
    pub margin: Option<(f64, f64)>,
}

/// A witness or a counterexample. Times are those of a simulation.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub decisions: Vec<Decision>,
    /// When the outermost operator is settled.
    pub decided: f64,
    pub end: f64,
    /// The run repeats for ever what it does from this time to its end.
    pub repeats: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Decision {
    pub time: f64,
    pub fork: Fork,
    pub option: usize,
}

impl Evidence {
    fn of(trail: &trail::Trail, start: &Rational, decisions: Vec<Decision>) -> Self {
        let time = |since_root: &Rational| start.plus(since_root).to_f64();
        Self {
            decisions,
            decided: time(&trail.decided),
            end: time(&trail.end.time),
            repeats: trail.repeats.as_ref().map(time),
        }
    }
}

/// Properties with their distinct conditions numbered and their durations evaluated.
struct Goals {
    formulas: Vec<check::Formula>,
    conditions: Vec<(ExprId, Origin)>,
    /// Longer than any duration.
    eternity: Rational,
}

impl Goals {
    /// A duration that has no value is returned as the error.
    fn new(properties: &[&Property], value: impl Fn(ExprId, Origin) -> Option<Rational>) -> Result<Self, Origin> {
        let mut known = (FxHashMap::default(), Vec::new());
        let mut formulas = Vec::new();
        for &Property { formula, origin, .. } in properties {
            let number = |(numbers, conditions): &mut (FxHashMap<_, _>, Vec<_>), &condition: &ExprId| {
                Some(*numbers.entry(condition).or_insert_with(|| {
                    conditions.push((condition, *origin));
                    conditions.len() - 1
                }))
            };
            formulas.push(formula.map(&mut known, &number, &|_, &duration| value(duration, *origin)).ok_or(*origin)?);
        }
        let longest = formulas.iter().flat_map(check::Formula::durations).max().unwrap_or(Rational::ZERO);
        Ok(Self { formulas, conditions: known.1, eternity: longest.plus(&Rational::ONE) })
    }
}
