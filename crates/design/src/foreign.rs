//! How a model in another language becomes a part, with neither front end knowing the other.
//!
//! The host, which is the front end of the text that says `use`, goes through three steps:
//!
//! 1. [`Importer::import`] finds the class, once for each thing that is used.
//! 2. [`ForeignClass::members`] tells the names and types that the host checks its own text against.
//! 3. [`ForeignClass::instantiate`] writes one instance into the design, once for each part.
//!
//! The host then finds each variable and port by its path below the instance, such as `cell[1,2].p.v`, with the indices
//! as the user wrote them. So a language counts from wherever it likes, and its sizes and optional members need not be
//! known before the arguments are. The rules join its power ports to others by their physical domain.
//!
//! Each step may add the texts that it reads to `sources`, so that its spans can be shown. It fails with at least one
//! diagnostic, and the host points one that has no place at the `use` or the `part`.

use std::fmt::Display;
use std::rc::Rc;

use backplane_ir::{Diagnostic, Dimension, EnumId, Enumeration, ExprId, InstanceId, Name, Sources, Span, Type};

use crate::{Design, PortType, PortTypeId, SignalType};

pub type Outcome<T> = Result<T, Vec<Diagnostic>>;

/// The error for a file that a model names.
pub fn unreadable(file: impl Display, reason: impl Display) -> Diagnostic {
    Diagnostic::error("import", format!("cannot read `{file}`: {reason}"))
}

/// The member that a path leads to: `cell.p` for `cell[1,2].p`.
pub fn without_indices(path: &str) -> String {
    path.split(['[', ']']).step_by(2).collect()
}

/// What a `use` names.
#[derive(Clone, Copy, Debug)]
pub enum Import<'a> {
    /// A dotted name in a library.
    Class(&'a str),
    /// A path as written, which is relative to the source named `from`.
    File { from: &'a str, path: &'a str },
}

pub trait Importer {
    /// `None` if this is not an ending that it reads, or a library that it has.
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>>;
}

pub trait ForeignClass {
    /// What can be named in the class, or in the [`MemberKind::Group`] that the names of `within` lead to.
    /// A member that only some arguments bring about is listed too. A group is asked for only when a path enters it.
    fn members(&self, within: &[Name], sources: &mut Sources) -> Outcome<Vec<Member>>;

    /// Its own design space, each choice after any that it lies within.
    fn choices(&self) -> Vec<Choice> {
        Vec::new()
    }

    /// Adds the variables, ports, equations and events of `instance`, which exists and is empty.
    ///
    /// - It may add instances below that one, each with its formalism, and wires between their ports.
    /// - The ports that the host may connect belong to `instance` itself, and get their type from
    ///   [`Design::port_type`]. Their variables carry their [`Role`](backplane_ir::Role) and unit.
    /// - It writes one equation less than it has unknowns for each flow and each input. The rules supply those.
    /// - It refuses an argument that it cannot apply, and a parameter that is left without a value.
    fn instantiate(
        &self,
        instance: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        sources: &mut Sources,
    ) -> Outcome<Unconnected>;
}

/// A parameter with named values, each of which a design space tries unless an argument gives one.
#[derive(Clone, Debug)]
pub struct Choice {
    /// As in an [`Argument`].
    pub path: Name,
    /// Those of its enumeration.
    pub values: Vec<Name>,
    /// It matters only where the choice with this number has the value at this position.
    pub within: Option<(usize, u32)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub name: Name,
    /// The number of indices that it takes.
    pub rank: usize,
    pub kind: MemberKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum MemberKind {
    Parameter(Scalar),
    /// An argument gives it a binding start value.
    Variable(Scalar),
    /// An argument gives it its value while nothing drives it.
    Input(Scalar),
    Output(Scalar),
    /// With the unit of each effort and of its flow, as in [`Scalar::Real`].
    Power(PortType, Vec<[Option<Name>; 2]>),
    /// Something with members of its own: a component, a record, an object.
    Group,
}

#[derive(Clone, Debug)]
pub enum Scalar {
    /// The unit that a bare number takes, as `backplane_units` spells it. `None` fits any dimension.
    Real(Option<Name>),
    Int,
    Bool,
    /// The design knows it by the number that [`Design::enumeration`] gives.
    Enum(Enumeration),
}

impl SignalType {
    /// That of a foreign port, with the symbol and the dimension of its unit. An enumeration passes for an integer.
    pub fn foreign(ty: Type, unit: Option<(Name, Dimension)>) -> Self {
        let (label, dimension) = match (ty, unit) {
            (Type::Bool, _) => ("bool".into(), None),
            (Type::Real, Some((symbol, dimension))) => (symbol, Some(dimension)),
            (Type::Real, None) => ("real".into(), None),
            (Type::Int | Type::Enum(_), _) => ("int".into(), Some(Dimension::ONE)),
        };
        Self { label, ty, dimension, resource: None }
    }
}

/// A value that the part's declaration or `--set` gives. It has the type of its member, and is in SI.
#[derive(Clone, Debug)]
pub struct Argument {
    /// A member. From `--set` it may also be an element or lie in a group, as `cell[2].R` does, and then comes after
    /// any argument for the whole, over which it holds. No path comes twice.
    pub path: Name,
    pub value: Given,
    /// [`Span::NONE`] for `--set`.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Given {
    /// For a scalar, or for all elements alike. `expr` reads only parameters, and `value` is what it comes to.
    /// Take `expr` as a start value, so that it follows those parameters, and `value` for what shapes the model.
    One { expr: ExprId, value: f64 },
    /// One for each value of the first index.
    List(Vec<Given>),
}

/// What it means that a power port of a foreign part has no wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unconnected {
    /// It is an error unless the port is `open`.
    Dangles,
    CarriesNoFlow,
}

impl Design {
    /// The one number of all equal port types.
    pub fn port_type(&mut self, ty: PortType) -> PortTypeId {
        let known = self.port_types.entries().find(|(_, known)| **known == ty).map(|(id, _)| id);
        known.unwrap_or_else(|| self.port_types.push(ty))
    }

    /// The one number of all equal enumerations.
    pub fn enumeration(&mut self, enumeration: Enumeration) -> EnumId {
        let known = self.model.enumerations.entries().find(|(_, known)| **known == enumeration).map(|(id, _)| id);
        known.unwrap_or_else(|| self.model.enumerations.push(enumeration))
    }
}
