//! Variables: their types, units, start values, and what determines them.

use serde::{Deserialize, Serialize};

use crate::{Dimension, ExprId, InstanceId, Name, Span};

crate::id!(
    #[derive(Serialize, Deserialize)]
    VarId
);
crate::id!(
    #[derive(Serialize, Deserialize)]
    EnumId
);
crate::id!(
    #[derive(Serialize, Deserialize)]
    UnitId
);

/// One scalar. Arrays and ports are spread into their elements. Every value is an `f64` in SI units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Variable {
    /// The name within its instance: `v`, `p.i`, `T[3]`.
    pub name: Name,
    pub instance: InstanceId,
    pub span: Span,
    pub kind: Kind,
    pub ty: Type,
    pub role: Role,
    /// The unit that results are written in.
    pub unit: Option<UnitId>,
    /// An expression of parameters: a parameter's value, an input's value while nothing drives it, or a start value.
    pub start: Option<ExprId>,
    pub strength: Strength,
    /// The usual magnitude, which scales the absolute tolerance.
    pub nominal: f64,
    pub preference: Preference,
    /// Made by a front end or a pass rather than by the user: never written to a trace or named in a message.
    pub hidden: bool,
    pub doc: Option<Name>,
}

impl Variable {
    /// A local real with no unit and no start value.
    pub fn new(name: Name, instance: InstanceId, kind: Kind, span: Span) -> Self {
        Self {
            name,
            instance,
            span,
            kind,
            ty: Type::Real,
            role: Role::Local,
            unit: None,
            start: None,
            strength: Strength::Default,
            nominal: 1.0,
            preference: Preference::Default,
            hidden: false,
            doc: None,
        }
    }
}

/// What gives a variable its value, and when that value may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Its `start`, for the whole run. Parameters may depend on each other in any order, but not in a cycle.
    Parameter,
    /// The initial equations; then it is constant. Its `start` is a guess.
    FreeParameter,
    /// The environment. Only the root has these.
    Input,
    /// The equations, at all times. Always real.
    Continuous,
    /// An equation that has it alone on one side, at events only. Its `start` is that of its `pre`.
    Discrete,
    /// Actions and sampled equations. No equation determines it.
    Assigned,
}

impl Kind {
    pub fn is_parameter(self) -> bool {
        matches!(self, Kind::Parameter | Kind::FreeParameter)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Type {
    Real,
    Int,
    /// 0 or 1.
    Bool,
    /// The position of a value, from 0.
    Enum(EnumId),
}

/// The place of a variable in its instance's interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Local,
    Input,
    Output,
    Effort(Option<Domain>),
    Flow(Option<Domain>),
}

/// The physical domain of a power port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Domain {
    Electrical,
    Rotational,
    Translational,
    Thermal,
    Hydraulic,
    Planar,
}

/// How firmly a start value holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Strength {
    /// The start value of a state that nothing else fixes; otherwise a guess.
    Default,
    /// Holds unless the equations and the binding values already determine the variable.
    Preferred,
    /// Must hold.
    Binding,
}

/// How much a variable should be kept as a state where constraints leave a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Preference {
    Never,
    Avoid,
    Default,
    Prefer,
    Always,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enumeration {
    pub name: Name,
    pub values: Vec<Name>,
}

/// A declared unit: `si = shown * scale + offset`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unit {
    pub symbol: Name,
    pub dimension: Dimension,
    pub scale: f64,
    pub offset: f64,
}

impl Unit {
    /// Whether its numbers are the SI ones.
    pub fn is_si(&self) -> bool {
        self.scale == 1.0 && self.offset == 0.0
    }
}
