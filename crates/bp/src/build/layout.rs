//! Gives each member of each instance its variables, ports or child instances, and finds them again.

use backplane_design::foreign::Unconnected;
use backplane_design::size::Growth;
use backplane_design::{self as design, Port, PortId, PortKind, PortTypeId};
use backplane_ir::{Id, Instance, InstanceId, Kind, Name, Role, Type, VarId, Variable, counted};

use super::{Builder, Context, Frame, Home, UNDECLARED};
use crate::program::{Class, ClassId, Declared, Formalism, Member, MemberKind, Purpose, Reference, Step};
use crate::report::error;

const MAX_LEVELS: usize = 100;

#[derive(Clone, Copy)]
pub enum Slot {
    Unmade,
    /// Its size is being evaluated.
    Sizing,
    Failed,
    Made(Layout),
}

/// The elements of a member lie side by side, the last index running fastest.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The first variable, or for a part the first instance.
    pub first: u32,
    /// The first port, or the first node of a bond graph.
    pub first_port: u32,
    first_extent: u32,
}

impl<'a> Builder<'a> {
    pub(super) fn add_instance(&mut self, class: &'a Class, name: Name, parent: Option<(InstanceId, &'a Member)>) {
        let part = parent.map(|(_, part)| part);
        let id = self.design.model.instances.next_id();
        self.design.kinds.extend(class.ancestors.iter().map(|name| (id, name.clone())));
        self.design.model.instances.push(Instance {
            name,
            parent: parent.map(|(parent, _)| parent),
            definition: class.name.clone(),
            span: part.map_or(class.span, |part| part.span),
            doc: part.and_then(|part| part.doc.clone()).or_else(|| class.doc.clone()),
        });
        self.design.formalisms.push(match class.formalism {
            Formalism::Component => design::Formalism::Component,
            Formalism::Assembly => design::Formalism::Assembly,
            Formalism::SignalFlow => design::Formalism::SignalFlow(None),
            Formalism::Entity => design::Formalism::Entity,
            Formalism::BondGraph => design::Formalism::BondGraph,
            Formalism::Foreign => design::Formalism::Foreign(Unconnected::Dangles),
        });
        let level = parent.map_or(0, |(parent, _)| self.frames[parent].level + 1);
        let copies = parent.map_or(1, |(parent, _)| self.frames[parent].copies);
        self.frames.push(Frame { class, part, first_slot: self.slots.len(), level, copies, clock: None });
        // The members of a foreign class are for its own front end to make.
        let slot = if class.foreign.is_some() { Slot::Failed } else { Slot::Unmade };
        self.slots.resize(self.slots.len() + class.members.len(), slot);
    }

    /// Makes all members of an instance and of those below it, in the order of the text.
    pub(super) fn expand(&mut self, instance: InstanceId) {
        let class = self.frames[instance].class;
        if class.foreign.is_some() {
            self.foreign(instance);
        }
        for (position, member) in class.members.iter().enumerate() {
            let elements = self.elements(instance, position).unwrap_or_default();
            if let MemberKind::Part(_) = member.kind {
                elements.for_each(|child| self.expand(InstanceId(child)));
            } else if !member.alternatives.is_empty() {
                for selector in elements.map(VarId) {
                    let child = self.taken(selector).and_then(|pick| self.alternative(pick));
                    child.into_iter().for_each(|child| self.expand(child));
                }
            }
        }
    }

    /// The instances of a part, or the variables of a value.
    pub(super) fn elements(&mut self, instance: InstanceId, position: usize) -> Option<std::ops::Range<u32>> {
        let (layout, member) = (self.layout(instance, position)?, &self.frames[instance].class.members[position]);
        Some(layout.first..layout.first + self.extents_of(layout, member).iter().product::<u32>())
    }

    pub(super) fn add_part(&mut self, parent: InstanceId, part: &'a Member, class: ClassId, name: Name) -> Option<()> {
        let class = &self.program.classes[class];
        if self.frames[parent].level >= MAX_LEVELS {
            let hint = format!("`{}` probably contains itself; hold it in an array whose size reaches 0", class.name);
            let at = self.context(InstanceId::ROOT, part.span);
            return self.halt(at, format!("parts nest more than {MAX_LEVELS} levels deep"), &hint);
        }
        self.add_instance(class, name, Some((parent, part)));
        Some(())
    }

    pub(super) fn extents_of(&self, layout: Layout, member: &Member) -> &[u32] {
        &self.extents[layout.first_extent as usize..][..member.rank]
    }

    pub(super) fn layout(&mut self, instance: InstanceId, position: usize) -> Option<Layout> {
        let Frame { class, first_slot, .. } = self.frames[instance];
        let (slot, member) = (first_slot + position, &class.members[position]);
        match self.slots[slot] {
            Slot::Made(layout) => Some(layout),
            Slot::Failed => None,
            Slot::Sizing => {
                let message = format!("the size of `{}` depends on its own elements", member.name);
                let error = error("parameter-cycle", message, member.span, "declared here");
                self.fail(instance, error.hint("give the size a parameter of its own"))
            }
            Slot::Unmade => {
                self.slots[slot] = Slot::Sizing;
                let layout = self.make(instance, position, member);
                self.slots[slot] = layout.map_or(Slot::Failed, Slot::Made);
                layout
            }
        }
    }

    fn sizes(&mut self, member: &Member, at: Context) -> Option<Vec<u32>> {
        let mut sizes = Vec::new();
        for size in &member.shape {
            let value = self.whole(size, at)?;
            if value < 0 {
                let message = format!("the size of `{}` is negative", member.name);
                let error = error("index-range", message, size.span, format!("this is {value}"));
                return self.fail(at.instance, error.hint("an array has zero or more elements"));
            }
            sizes.push(u32::try_from(value).unwrap_or(u32::MAX));
        }
        let count = sizes.iter().fold(1_usize, |count, &size| count.saturating_mul(size.max(1) as usize));
        let (parts, variables) = match &member.kind {
            MemberKind::Part(_) => (count, 0),
            MemberKind::Port(_, fields) => (0, count.saturating_mul(fields.len())),
            _ => (0, count),
        };
        self.admit(Growth { parts, variables, equations: 0, copies: self.frames[at.instance].copies }, at)?;
        self.spend(count, at).map(|()| sizes)
    }

    fn make(&mut self, instance: InstanceId, position: usize, member: &'a Member) -> Option<Layout> {
        let at = self.context(instance, member.span);
        let sizes = self.sizes(member, at)?;
        let count: u32 = sizes.iter().product();
        let first = if let MemberKind::Part(_) = member.kind { self.frames.len() } else { self.homes.len() } as u32;
        let is_node = matches!(member.kind, MemberKind::Node(_));
        let first_port = if is_node { self.design.bond_graphs.nodes.len() } else { self.design.ports.len() } as u32;
        let layout = Layout { first, first_port, first_extent: self.extents.len() as u32 };
        self.extents.extend(&sizes);
        for element in 0..count {
            let name = if sizes.is_empty() { member.name.clone() } else { element_name(&member.name, &sizes, element) };
            match &member.kind {
                MemberKind::Value(purpose, ty) => self.add_value(instance, position, name, *purpose, ty),
                MemberKind::Port(ty, names) => self.add_power_port(instance, position, name, *ty, names),
                MemberKind::Part(class) => {
                    self.add_part(instance, member, *class, name)?;
                    let copies = &mut self.frames[InstanceId(first + element)].copies;
                    *copies = copies.saturating_mul(count as usize);
                }
                MemberKind::Node(node) => self.add_node(instance, position, name, node),
                MemberKind::Broken => return None,
            }
        }
        Some(layout)
    }

    /// Its kind is the usual one for its type, until the whole text has shown how it is used.
    pub(super) fn add_variable(
        &mut self,
        instance: InstanceId,
        position: usize,
        name: Name,
        ty: &Declared,
        role: Role,
    ) -> VarId {
        let member = &self.frames[instance].class.members[position];
        let kind = match member.kind {
            MemberKind::Value(Purpose::Param, _) => Kind::Parameter,
            MemberKind::Value(Purpose::State, _) => Kind::Assigned,
            _ if ty.signal.ty == Type::Real => Kind::Continuous,
            _ => Kind::Discrete,
        };
        let unit = ty.unit.as_ref().map(|&(id, _)| id);
        self.homes.push(Home { member: position as u32, has_start: false, usage: Default::default() });
        self.design.model.variables.push(Variable {
            ty: ty.signal.ty,
            role,
            unit,
            nominal: unit.map_or(1.0, |unit| self.design.model.units[unit].scale.min(1.0)),
            doc: member.doc.clone(),
            ..Variable::new(name, instance, kind, member.span)
        })
    }

    /// Takes note of the variables that were added to the model and that no member declares.
    pub(super) fn adopt_variables(&mut self) {
        while self.homes.len() < self.design.model.variables.len() {
            self.homes.push(Home { member: UNDECLARED, has_start: true, usage: Default::default() });
        }
    }

    fn add_value(&mut self, instance: InstanceId, position: usize, name: Name, purpose: Purpose, ty: &Declared) {
        let role = match purpose {
            Purpose::Input => Role::Input,
            Purpose::Output => Role::Output,
            _ => Role::Local,
        };
        let variable = self.add_variable(instance, position, name, ty, role);
        let kind = match role {
            Role::Input => PortKind::Input { ty: ty.signal.clone(), variable },
            Role::Output => PortKind::Output { ty: ty.signal.clone(), variable },
            _ => return,
        };
        let Variable { name, span, .. } = &self.design.model.variables[variable];
        self.design.ports.push(Port { name: name.clone(), instance, kind, span: *span });
    }

    fn add_power_port(&mut self, instance: InstanceId, position: usize, name: Name, ty: PortTypeId, names: &[Name]) {
        let member = &self.frames[instance].class.members[position];
        let (fields, domain) = (&self.program.fields[ty], self.design.port_types[ty].domain);
        let mut add = |index: usize, role: Role| {
            let field = &fields[index];
            let full = if member.rank == 0 { names[index].clone() } else { format!("{name}.{}", field.name).into() };
            let variable = self.add_variable(instance, position, full, &field.ty, role);
            if field.doc.is_some() {
                self.design.model.variables[variable].doc.clone_from(&field.doc);
            }
            variable
        };
        let pair = |index| (add(index, Role::Effort(domain)), add(index + 1, Role::Flow(domain)));
        let pairs = (0..fields.len()).step_by(2).map(pair).collect();
        self.design.ports.push(Port { name, instance, kind: PortKind::Power { ty, pairs }, span: member.span });
    }

    /// Follows a path up to its last step, or to a foreign part. Returns the instance there, and the steps that are left.
    fn descend<'r>(
        &mut self,
        from: InstanceId,
        reference: &'r Reference,
        at: Context,
    ) -> Option<(InstanceId, &'r [Step])> {
        let (mut instance, mut steps) = (from, &reference.steps[..]);
        while steps.len() > 1 && !self.is_foreign(instance) {
            let (_, layout, element) = self.element(instance, &steps[0], at)?;
            (instance, steps) = (InstanceId(layout.first + element), &steps[1..]);
        }
        Some((instance, steps))
    }

    pub(super) fn is_foreign(&self, instance: InstanceId) -> bool {
        self.frames[instance].class.foreign.is_some()
    }

    /// The last member of a path that enters no foreign part, and which of its elements is meant.
    pub(super) fn locate(&mut self, reference: &Reference, at: Context) -> Option<(&'a Member, Layout, u32)> {
        let (instance, steps) = self.descend(at.instance, reference, at)?;
        self.element(instance, steps.first()?, at)
    }

    fn element(&mut self, instance: InstanceId, step: &Step, at: Context) -> Option<(&'a Member, Layout, u32)> {
        let (member, layout) = (&self.frames[instance].class.members[step.member], self.layout(instance, step.member)?);
        let mut element = 0;
        for (axis, index) in step.indices.iter().enumerate() {
            let (value, size) = (self.whole(index, at)?, self.extents_of(layout, member)[axis]);
            if !(0..i64::from(size)).contains(&value) {
                let message = format!("`{}` has no element {value}", member.name);
                let hint = match size {
                    0 => "the array is empty".into(),
                    _ => format!("indices run from 0 to {}; `for k in 0..n` stops before `n`", size - 1),
                };
                let error = error("index-range", message, index.span, format!("this is {value}"));
                let declared = format!("declared with {}", counted(size as usize, "element"));
                return self.fail(at.instance, error.label(member.shape[axis].span, declared).hint(hint));
            }
            element = element * size + value as u32;
        }
        Some((member, layout, element))
    }

    pub(super) fn variable(&mut self, reference: &Reference, at: Context) -> Option<VarId> {
        let (from, reference) = self.last_stretch(reference, at)?;
        self.variable_from(from, reference, at)
    }

    /// Where the steps of a path lead, whether or not it branches there.
    pub(super) fn variable_from(&mut self, from: InstanceId, reference: &Reference, at: Context) -> Option<VarId> {
        let (instance, steps) = self.descend(from, reference, at)?;
        if self.is_foreign(instance) {
            return self.find_in(instance, steps, reference, at, |contents| &contents.variables);
        }
        let (member, layout, element) = self.element(instance, steps.first()?, at)?;
        let width = match &member.kind {
            MemberKind::Port(_, names) => names.len(),
            MemberKind::Node(node) => node.fields().count(),
            _ => 1,
        };
        Some(VarId::new(layout.first as usize + element as usize * width + reference.field.unwrap_or(0)))
    }

    pub(super) fn port(&mut self, reference: &Reference, at: Context) -> Option<PortId> {
        let (from, reference) = self.last_stretch(reference, at)?;
        let (instance, steps) = self.descend(from, reference, at)?;
        if self.is_foreign(instance) {
            return self.find_in(instance, steps, reference, at, |contents| &contents.ports);
        }
        self.element(instance, steps.first()?, at).map(|(_, layout, element)| PortId(layout.first_port + element))
    }
}

/// The indices of the element at a position.
pub fn indices(sizes: &[u32], mut element: u32) -> Vec<u32> {
    let mut indices = vec![0; sizes.len()];
    for (index, size) in indices.iter_mut().zip(sizes).rev() {
        (*index, element) = (element % size, element / size);
    }
    indices
}

fn element_name(name: &str, sizes: &[u32], element: u32) -> Name {
    if sizes.len() == 1 {
        return format!("{name}[{element}]").into();
    }
    let indices: Vec<String> = indices(sizes, element).iter().map(u32::to_string).collect();
    format!("{name}[{}]", indices.join(",")).into()
}
