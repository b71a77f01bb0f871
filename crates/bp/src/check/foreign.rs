//! Gives the class of a part in another language its members, so that the text around it is checked like any other.
//!
//! A group within it becomes a class too. Each is asked for only when a name or an argument needs it.

use backplane_design::foreign::{self, Scalar};
use backplane_design::{PortType, PortTypeId};
use backplane_ir::{Id, Name, Span, Type};

use super::Checker;
use super::classes::member;
use crate::foreign::{Foreign, declared, relayed, value_of};
use crate::program::{Class, ClassId, Field, Formalism, MemberKind};
use crate::syntax::ast::Ident;

impl Checker<'_> {
    /// Sees that a class has its members. `span` is the text that needs them.
    pub fn describe_class(&mut self, id: ClassId, span: Span) -> Option<()> {
        let Some(foreign) = self.program.classes[id].foreign.clone().filter(|foreign| !foreign.is_described) else {
            return Some(());
        };
        let members = foreign.class.members(&foreign.within, self.all_sources);
        let members = members.map_err(|errors| relayed(errors, span, "needed here").for_each(|e| self.report.add(e)));
        for described in members.ok()? {
            let kind = self.foreign_kind(id, &foreign, &described);
            let name = Ident { text: described.name, span: described.span };
            let class = &mut self.program.classes[id];
            class.positions.insert(name.text.clone(), class.members.len());
            class.members.push(member(&name, None, kind, described.rank));
        }
        self.program.classes[id].foreign = Some(Foreign { is_described: true, ..foreign });
        Some(())
    }

    fn foreign_kind(&mut self, owner: ClassId, foreign: &Foreign, member: &foreign::Member) -> MemberKind {
        if let Some((purpose, ty)) = value_of(&member.kind, self.design) {
            if let Type::Enum(id) = ty.signal.ty {
                let values = self.design.model.enumerations[id].values.iter();
                self.enum_positions.extend(values.map(|value| (id, value.clone())).zip(0..));
            }
            return MemberKind::Value(purpose, ty);
        }
        if let foreign::MemberKind::Power(ty, units) = &member.kind {
            let ty = self.foreign_port_type(ty, units);
            return MemberKind::Port(ty, self.field_names(&member.name, ty));
        }
        let name = format!("{}.{}", self.program.classes[owner].name, member.name).into();
        let within = foreign.within.iter().chain([&member.name]).cloned().collect();
        let mut group = Class::new(name, member.span, Formalism::Foreign);
        group.foreign = Some(Foreign { within, is_described: false, ..foreign.clone() });
        MemberKind::Part(self.program.classes.push(group))
    }

    fn foreign_port_type(&mut self, ty: &PortType, units: &[[Option<Name>; 2]]) -> PortTypeId {
        let id = self.design.port_type(ty.clone());
        if id.index() == self.program.fields.len() {
            let names = ty.pairs.iter().flat_map(|(effort, flow)| [effort, flow]);
            let fields = names.zip(units.as_flattened()).map(|(name, unit)| Field {
                name: name.clone(),
                ty: declared(&Scalar::Real(unit.clone()), self.design),
                doc: None,
            });
            self.program.fields.push(fields.collect());
        }
        id
    }
}
