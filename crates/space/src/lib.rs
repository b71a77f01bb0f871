//! Design spaces: choices and constraints, counted, listed and sampled without visiting the configurations.
//!
//! A front end describes a [`Space`]. `terms` simplifies a constraint as its choices are made, `diagram` joins the
//! constraints into a multi-valued decision diagram, and `sample` reads configurations off that by their number.
//! A configuration goes back to the front end as the names and values that `--set` takes.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod diagram;
mod pareto;
mod sample;
mod terms;
#[cfg(test)]
mod tests;

use backplane_ir::{ExprId, Exprs, Id, Name, Span, Unit, VarId};
pub use pareto::front;
pub use sample::{Configuration, Configurations, Sampling};
pub use terms::holds;

/// Passes recurse on the number of choices.
pub const MOST_CHOICES: usize = 20_000;

#[derive(Clone, Debug, Default)]
pub struct Space {
    /// Of the root's definition.
    pub name: String,
    /// Its only leaves are literals and those that [`Space::add`] gives.
    pub exprs: Exprs,
    /// The last runs fastest. The diagram is smallest where choices that constrain each other are neighbours.
    pub choices: Vec<Choice>,
    pub constraints: Vec<Constraint>,
    pub metrics: Vec<Metric>,
}

#[derive(Clone, Debug)]
pub struct Choice {
    /// What `--set` calls it. Choices that are never active together may share a name.
    pub name: String,
    pub values: Values,
    /// The unit of its values, which are not in SI.
    pub unit: Option<Name>,
    /// Whether it exists: for a choice within an alternative, that this one and all around it are taken.
    /// Configurations that differ only in inactive choices are one.
    pub active: ExprId,
    pub span: Span,
}

/// There is always at least one.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Each with the number that it has in expressions.
    Named(Vec<(Name, f64)>),
    Listed(Vec<f64>),
    Steps {
        from: f64,
        step: f64,
        count: u32,
    },
    /// All reals from one to the other.
    Interval(f64, f64),
}

#[derive(Clone, Debug)]
pub struct Constraint {
    /// It must be true where it does not apply, as in an alternative that is not taken.
    pub condition: ExprId,
    pub span: Span,
}

/// A figure that each run gives. The design of a configuration says how.
#[derive(Clone, Debug)]
pub struct Metric {
    pub name: Name,
    pub unit: Option<Unit>,
    pub aim: Option<Aim>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Minimise,
    Maximise,
}

impl Space {
    /// Returns the expression that stands for the value of the choice.
    pub fn add(&mut self, choice: Choice) -> ExprId {
        self.choices.push(choice);
        self.exprs.var(VarId::new(self.choices.len() - 1))
    }
}

impl Values {
    /// Alternatives, which expressions know by their positions.
    pub fn labels(labels: impl IntoIterator<Item = Name>) -> Self {
        Values::Named(labels.into_iter().zip((0..).map(f64::from)).collect())
    }

    /// `None` for an interval.
    pub fn count(&self) -> Option<u32> {
        match self {
            Values::Named(values) => Some(values.len() as u32),
            Values::Listed(values) => Some(values.len() as u32),
            Values::Steps { count, .. } => Some(*count),
            Values::Interval(..) => None,
        }
    }

    pub fn at(&self, position: u32) -> f64 {
        match *self {
            Values::Named(ref values) => values[position as usize].1,
            Values::Listed(ref values) => values[position as usize],
            Values::Steps { from, step, .. } => short(terms::add(from, step * f64::from(position))),
            Values::Interval(from, _) => from,
        }
    }

    /// A value as `--set` takes it.
    pub fn text(&self, value: f64) -> String {
        match self {
            Values::Named(values) if let Some((name, _)) = values.iter().find(|one| one.1 == value) => name.to_string(),
            _ if value != 0.0 && !(1e-5..1e16).contains(&value.abs()) => format!("{value:e}"),
            _ => format!("{}", value + 0.0),
        }
    }
}

/// To thirteen digits, which undoes the rounding of a few operations on short decimals.
pub fn short(value: f64) -> f64 {
    if value.fract() == 0.0 { value } else { backplane_ir::significant(value, 13) }
}
