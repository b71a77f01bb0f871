//! What the stages share about parts in other languages.

use std::rc::Rc;

use backplane_design::foreign::{self, ForeignClass, Scalar};
use backplane_design::{Design, SignalType};
use backplane_ir::{Diagnostic, Dimension, Name, Span, Type};

use crate::program::{Declared, Purpose};

/// A class of another front end, or a group within one.
#[derive(Clone)]
pub struct Foreign {
    pub class: Rc<dyn ForeignClass>,
    pub within: Vec<Name>,
    /// Whether its members have been asked for.
    pub is_described: bool,
}

/// The purpose and the type of a member that holds a value.
pub fn value_of(kind: &foreign::MemberKind, design: &mut Design) -> Option<(Purpose, Rc<Declared>)> {
    let (purpose, scalar) = match kind {
        foreign::MemberKind::Parameter(scalar) => (Purpose::Param, scalar),
        foreign::MemberKind::Variable(scalar) => (Purpose::Var, scalar),
        foreign::MemberKind::Input(scalar) => (Purpose::Input, scalar),
        foreign::MemberKind::Output(scalar) => (Purpose::Output, scalar),
        foreign::MemberKind::Power(..) | foreign::MemberKind::Group => return None,
    };
    Some((purpose, declared(scalar, design)))
}

pub fn declared(scalar: &Scalar, design: &mut Design) -> Rc<Declared> {
    let (label, ty, unit) = match scalar {
        Scalar::Real(text) => match text.as_ref().and_then(|text| Some((text, backplane_units::parse(text)?))) {
            Some((text, unit)) => (text.clone(), Type::Real, Some((design.model.units.push(unit.to_unit(text)), unit))),
            None => ("real".into(), Type::Real, None),
        },
        Scalar::Int => ("int".into(), Type::Int, None),
        Scalar::Bool => ("bool".into(), Type::Bool, None),
        Scalar::Enum(values) => (values.name.clone(), Type::Enum(design.enumeration(values.clone())), None),
    };
    let dimension = unit.as_ref().map(|(_, unit)| unit.dimension).or((ty == Type::Int).then_some(Dimension::ONE));
    Rc::new(Declared { signal: SignalType { label, ty, dimension, resource: None }, unit })
}

/// The diagnostics of another front end, each also pointing at the text that led there.
pub fn relayed(diagnostics: Vec<Diagnostic>, span: Span, label: &str) -> impl Iterator<Item = Diagnostic> {
    debug_assert!(!diagnostics.is_empty(), "a front end failed with no error");
    diagnostics.into_iter().map(move |diagnostic| diagnostic.label(span, label))
}
