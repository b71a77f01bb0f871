//! The equations of a model after a stage of the analysis, for people to read.

use serde::Serialize;

use crate::{ExprId, Model, Origin};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// The model as the rules mapped it, with all its modes.
    Flat,
    /// The initial modes, after elimination and index reduction.
    Reduced,
    /// The reduced equations in the order of solving.
    Sorted,
}

/// The equations of the initial modes at the `Reduced` or `Sorted` stage.
#[derive(Clone, Debug)]
pub struct Listing {
    /// The model that the expressions belong to.
    pub model: Model,
    /// The variables and derivatives that the solver integrates.
    pub states: Vec<ExprId>,
    /// Each eliminated variable, and what stands for it.
    pub aliases: Vec<(ExprId, ExprId)>,
    /// `Reduced` has one block, with no solution.
    pub blocks: Vec<ListedBlock>,
}

#[derive(Clone, Debug)]
pub struct ListedBlock {
    pub solution: Option<Solution>,
    /// The unknowns that a loop iterates on.
    pub torn: Vec<ExprId>,
    /// In a loop, the assignments come first, then one residual equation for each torn unknown.
    pub equations: Vec<Listed>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Solution {
    /// One equation with its unknown alone on the left.
    Explicit,
    Linear,
    Nonlinear,
}

#[derive(Clone, Copy, Debug)]
pub struct Listed {
    pub lhs: ExprId,
    pub rhs: ExprId,
    /// How often index reduction differentiated the equation as written.
    pub differentiated: u8,
    pub origin: Origin,
}
