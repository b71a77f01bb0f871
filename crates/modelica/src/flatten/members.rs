//! What another language can name in a class, told from its declarations alone: no size or condition is evaluated.

use backplane_design::PortType;
use backplane_design::foreign::{self, MemberKind, Scalar};
use backplane_ir::{Dimension, Domain, Enumeration, Name, Span};

use super::units;
use crate::Request;
use crate::eval::Ty;
use crate::fault::Res;
use crate::syntax::ast::{Causality, Coupling, Restriction, TypePrefixes, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Component, Member, Node, Seat, seat_of};

/// The units of the effort and of the flow by which a connector is known to be of a physical domain.
const DOMAINS: [(&str, &str, Domain); 5] = [
    ("V", "A", Domain::Electrical),
    ("rad", "N.m", Domain::Rotational),
    ("m", "N", Domain::Translational),
    ("K", "W", Domain::Thermal),
    ("Pa", "m3/s", Domain::Hydraulic),
];

/// A variable of a connector, and its unit as Backplane spells it.
type Field = (Name, Option<Name>);

/// Those of an effort and of its flow.
type PairUnits = [Option<Name>; 2];

impl<'a> Translator<'a> {
    pub fn members(&mut self, request: &Request<'a>, within: &[Name]) -> Res<Vec<foreign::Member>> {
        let (mut node, mut is_own) = (self.root(request, None)?, true);
        for name in within {
            let Some(Member::Component(component)) = self.member(node, name)? else { return Ok(Vec::new()) };
            let Some(inner) = self.sample_of(component)? else { return Ok(Vec::new()) };
            is_own &= !matches!(inner.restriction, Restriction::Model | Restriction::Block | Restriction::Class);
            node = inner;
        }
        let mut members = Vec::new();
        for component in self.declared(node)? {
            if !component.prefixes.protected
                && let Some(kind) = self.member_kind(component, is_own)?
            {
                let rank = self.dimensions(component)?.len();
                members.push(foreign::Member { name: component.name.into(), rank, kind, span: component.span });
            }
        }
        Ok(members)
    }

    /// Conditional ones too.
    fn declared(&mut self, node: &'a Node<'a>) -> Res<Vec<&'a Component<'a>>> {
        let mut components = Vec::new();
        for name in node.component_names() {
            if let Some(Member::Component(component)) = self.member(node, name)? {
                components.extend((component.prefixes.inner || !component.prefixes.outer).then_some(component));
            }
        }
        Ok(components)
    }

    /// A node that stands for all elements of a component, outside the model.
    fn sample_of(&mut self, component: &'a Component<'a>) -> Res<Option<&'a Node<'a>>> {
        let ty = self.component_type(component)?;
        let Base::Long(class) = ty.base else { return Ok(None) };
        let seat = Seat { instance: None, ..seat_of(component, ty, &[]) };
        self.new_node(class, ty.restriction, ty.modified(&component.modifier, &[]), seat).map(Some)
    }

    fn prefixes_of(&mut self, component: &'a Component<'a>) -> Res<TypePrefixes> {
        Ok(seat_of(component, self.component_type(component)?, &[]).prefixes)
    }

    fn spelled_unit(&mut self, component: &'a Component<'a>) -> Res<Option<Name>> {
        let modifier = self.component_type(component)?.modified(&component.modifier, &[]);
        let symbol = self.declared_unit(&modifier).filter(|symbol| units::parse(symbol).is_some());
        Ok(symbol.map(|symbol| backplane_units::respell(&symbol).into()))
    }

    /// `is_own` if it does not lie in a model or block within the class.
    fn member_kind(&mut self, component: &'a Component<'a>, is_own: bool) -> Res<Option<MemberKind>> {
        if let Some(node) = self.sample_of(component)? {
            return Ok(Some(
                self.power_port(node)?.map_or(MemberKind::Group, |(ty, units)| MemberKind::Power(ty, units)),
            ));
        }
        let prefixes = self.prefixes_of(component)?;
        let is_parameter = prefixes.variability <= Variability::Parameter;
        let scalar = match self.component_type(component)?.base {
            Base::Scalar(Ty::Real) => Scalar::Real(self.spelled_unit(component)?),
            Base::Scalar(Ty::Boolean) => Scalar::Bool,
            Base::Scalar(Ty::Enumeration(id)) if is_parameter => Scalar::Enum(self.enumeration_of(component, id)),
            Base::Scalar(Ty::Integer | Ty::Enumeration(_)) => Scalar::Int,
            _ => return Ok(None),
        };
        Ok(Some(match prefixes.causality.filter(|_| is_own) {
            _ if is_parameter => MemberKind::Parameter(scalar),
            Some(Causality::Input) if component.modifier.binding().is_none() => MemberKind::Input(scalar),
            Some(Causality::Output) => MemberKind::Output(scalar),
            _ => MemberKind::Variable(scalar),
        }))
    }

    pub(super) fn enumeration_of(&self, component: &Component, id: u32) -> Enumeration {
        let name = component.declaration.class.parts.last().map_or("", |part| part.name).into();
        Enumeration { name, values: self.symbols.program.enumerations[id as usize].clone() }
    }

    /// The type of a connector that holds only Real potentials and as many flows, and the units of each pair.
    ///
    /// Modelica joins connectors by their contents, so the type is named for those and not for its class.
    pub(super) fn power_port(&mut self, node: &'a Node<'a>) -> Res<Option<(PortType, Vec<PairUnits>)>> {
        if node.restriction != Restriction::Connector {
            return Ok(None);
        }
        let (mut efforts, mut flows) = (Vec::<Field>::new(), Vec::<Field>::new());
        for component in self.declared(node)? {
            let TypePrefixes { coupling, variability, causality } = self.prefixes_of(component)?;
            let is_real = matches!(self.component_type(component)?.base, Base::Scalar(Ty::Real));
            let is_plain = variability == Variability::Continuous && causality.is_none() && is_real;
            let fields = match coupling {
                _ if !is_plain
                    || !self.dimensions(component)?.is_empty()
                    || component.declaration.condition.is_some() =>
                {
                    return Ok(None);
                }
                Some(Coupling::Stream) => return Ok(None),
                Some(Coupling::Flow) => &mut flows,
                None => &mut efforts,
            };
            fields.push((component.name.into(), self.spelled_unit(component)?));
        }
        if efforts.len() != flows.len() || flows.is_empty() {
            return Ok(None);
        }
        let pairs: Vec<[Field; 2]> = efforts.into_iter().zip(flows).map(Into::into).collect();
        let shown = |(name, unit): &Field| format!("{name}: {}", unit.as_deref().unwrap_or("real"));
        let name = format!("{{{}}}", pairs.as_flattened().iter().map(shown).collect::<Vec<_>>().join(", ")).into();
        let names = pairs.iter().map(|[effort, flow]| (effort.0.clone(), flow.0.clone())).collect();
        let ty = PortType { name, domain: domain(&pairs), pairs: names, span: Span::NONE };
        Ok(Some((ty, pairs.into_iter().map(|pair| pair.map(|field| field.1)).collect())))
    }
}

fn domain(pairs: &[[Field; 2]]) -> Option<Domain> {
    let [pair] = pairs else { return None };
    let of = |(_, unit): &Field| -> Option<Dimension> { Some(backplane_units::parse(unit.as_ref()?)?.dimension) };
    let has = |field, symbol| of(field) == units::parse(symbol).map(|unit| unit.dimension);
    DOMAINS.iter().find(|(effort, flow, _)| has(&pair[0], effort) && has(&pair[1], flow)).map(|known| known.2)
}
