//! The hybrid DAE that every language ends in, with the sources and diagnostics that all stages share.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod diagnostic;
mod dimension;
mod expr;
mod id;
mod listing;
mod model;
mod population;
mod property;
mod routine;
mod source;
mod spelling;
mod variable;
mod wording;

pub use diagnostic::{Diagnostic, Label, Severity};
pub use dimension::Dimension;
pub use expr::{
    Binary, Call, CallId, Cmp, ExprId, Exprs, External, Gradient, Memo, Node, RoutineId, Running, Switch, Unary, power,
};
pub use id::{Id, IdMap, IdSet, IdVec};
pub use listing::{Listed, ListedBlock, Listing, Solution, Stage};
pub use model::*;
pub use population::{Boundary, Field, Flow, Law, Moment, Objects, Pace, Population, Step};
pub use property::{Formula, Property, Runs, Until};
pub use routine::Routine;
pub use source::{FileId, Location, Source, Sources, Span};
pub use spelling::{did_you_mean, nearest, offer, suggestion};
pub use variable::*;
pub use wording::{counted, readable, significant};

/// A name or a short text, shared by all instances of its definition.
pub type Name = std::sync::Arc<str>;
