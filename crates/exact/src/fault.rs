//! Why a model is outside the class, or a run cannot go on.

use backplane_ir::{Diagnostic, Model, Origin, VarId};
use backplane_sim::{chattering, conflict, endless, failed_assertion, seconds};
use backplane_structure::point_at;

pub const NOT_FINITE: &str = "this divides by zero, overflows or leaves the domain of a function";

/// Why one expression has no line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    NotFinite,
    Irrational,
    Curved,
    VaryingRate,
    StalePre,
    Unsupported,
}

/// What puts a model outside the class.
#[derive(Clone, Copy, Debug)]
pub struct Outside {
    pub origin: Origin,
    /// Completes "this …".
    pub reason: &'static str,
}

impl Flaw {
    pub(crate) fn at(self, origin: Origin) -> Outside {
        let reason = match self {
            Flaw::NotFinite => "has no finite value",
            Flaw::Irrational => "has a value that need not be a fraction",
            Flaw::Curved => "is not linear in time",
            Flaw::VaryingRate => "has a rate that changes between events",
            Flaw::StalePre => "reads `pre` of a value that changes between events",
            Flaw::Unsupported => "has a delay, a clock, a call of a routine or a choice from a range",
        };
        Outside { origin, reason }
    }
}

#[derive(Clone, Debug)]
pub enum Fault {
    Outside(Outside),
    NotFinite(Option<VarId>, Origin),
    /// No rates agree with the side of a boundary that they lead to.
    Chattering(Origin),
    NoFixpoint(Vec<Origin>),
    Conflict(VarId, [Origin; 2]),
    Assertion(usize),
}

impl Fault {
    pub(crate) fn of(flaw: Flaw, target: Option<VarId>, origin: Origin) -> Self {
        if flaw == Flaw::NotFinite { Fault::NotFinite(target, origin) } else { Fault::Outside(flaw.at(origin)) }
    }

    pub fn describe(&self, model: &Model, time: f64) -> Diagnostic {
        match self {
            Fault::Outside(Outside { origin, reason }) => {
                let error =
                    Diagnostic::error("unsupported", format!("at {} there is no exact solution", seconds(time)));
                point_at(error.hint("name a `--solver`"), model, *origin, &format!("this {reason}"))
            }
            Fault::NotFinite(target, origin) => {
                let named = target.filter(|&id| !model.variables[id].hidden);
                let subject = named.map_or("an expression".into(), |id| format!("`{}`", model.path(id)));
                let error =
                    Diagnostic::error("not-finite", format!("at {} {subject} has no finite value", seconds(time)))
                        .hint("keep each divisor from zero and each argument within its domain, for example with `if`");
                point_at(error, model, *origin, NOT_FINITE)
            }
            Fault::Chattering(origin) => {
                let (error, label) = chattering(time);
                point_at(error, model, *origin, label)
            }
            Fault::NoFixpoint(culprits) => endless(model, time, culprits),
            Fault::Conflict(target, origins) => conflict(model, time, (*target, 0), *origins),
            Fault::Assertion(at) => failed_assertion(model, time, &model.assertions[*at]),
        }
    }
}
