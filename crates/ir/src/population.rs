//! Objects that come and go: a part whose variables and equations are known only as it runs.
//!
//! Its front end interprets the discrete steps. Once they have settled it hands the engine a [`Flow`], the equations
//! and guards that hold until the next instant, and the engine goes on with those beside the rest of the model.

use std::fmt::Debug;
use std::sync::Arc;

use crate::{Diagnostic, ExprId, Exprs, Name, Origin, Span, Type, VarId};

/// Objects number their variables and expressions for themselves, and never use a number twice.
#[derive(Clone, Debug)]
pub struct Population {
    pub origin: Origin,
    /// Each variable of the objects that is set from outside, with the variable of the model that it follows.
    pub inputs: Vec<(VarId, VarId)>,
    /// Likewise those that the model follows. It has one equation for each, whose right side the engine replaces.
    pub outputs: Vec<(VarId, VarId)>,
    /// As they are before the first instant.
    pub objects: Arc<dyn Objects>,
}

pub trait Objects: Debug + Send + Sync {
    /// A copy for one run.
    fn begin(&self, pace: Pace) -> Box<dyn Objects>;

    /// Time has passed, and the engine has set the values that it computes.
    fn arrive(&mut self, moment: &Moment);

    /// Takes a discrete step, or finds that there is none and renews the flow.
    fn step(&mut self, moment: &Moment) -> Result<Step, Box<Diagnostic>>;

    /// As of the last step that found the objects settled.
    fn flow(&self) -> &Arc<Flow>;

    fn exprs(&self) -> &Exprs;

    /// The present value of each variable, by its number.
    fn values(&mut self) -> &mut [f64];

    /// The length of a fixed step, in seconds.
    fn time_step(&self) -> f64;

    /// When the objects would have the run end.
    fn end_time(&self) -> f64;
}

/// When objects take their discrete steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// At every instant. The crossing of a guard is one.
    Located,
    /// After each fixed step of Euler's method.
    Euler,
    /// After each fixed step of the classical Runge-Kutta method.
    RungeKutta,
}

#[derive(Clone, Copy, Debug)]
pub struct Moment<'a> {
    pub time: f64,
    /// The guards that are on their boundary. Any other is as its values say.
    pub boundaries: &'a [Boundary],
}

#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub guard: ExprId,
    /// The side that it is about to move to: -1, 1, or 0 if it rests.
    pub after: f64,
    /// Whether the instant has come so far that it counts as being on that side.
    pub has_left: bool,
}

#[derive(Debug)]
pub enum Step {
    Changed,
    /// With the warnings about the state that they have settled in.
    Settled(Vec<Diagnostic>),
}

/// What holds between two instants. It names no present value, so it stays the same for as long as the structure does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flow {
    /// Every variable of the living objects but the inputs.
    pub fields: Vec<Field>,
    /// Each is zero. There is one for each field whose law is [`Law::Implicit`].
    pub residuals: Vec<(ExprId, Span)>,
    /// A located `==` stands for every relation between its sides, and a located `floor` for itself.
    pub guards: Vec<(ExprId, Span)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub id: VarId,
    /// The path below the population's instance.
    pub name: Name,
    pub ty: Type,
    pub law: Law,
    /// Of its equation, or else of its declaration.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Law {
    Held,
    Rate(ExprId),
    Value(ExprId),
    Implicit,
}
