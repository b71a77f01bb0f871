//! The type, the presence, the size and the elements of a component.

use std::cell::Cell;

use backplane_design::size::Growth;
use backplane_ir::{Instance, Kind, Role, VarId, Variable};

use super::{Base, Component, Element, Known, Leaf, Member, Modifier, Node, Seat, Site, Type};
use crate::eval::{Array, Context, Dims, Machine, Ty, Value};
use crate::fault::{Locate, Res, fault, invalid, mismatch};
use crate::syntax::ast::{self, Causality, Coupling, Restriction, TypePrefixes, Variability};
use crate::translator::{Translator, stored};

const DEEPEST_PART: usize = 200;
/// Records and connectors are no parts, so they have a bound of their own.
const MOST_NODES: usize = 4_000_000;

impl<'a> Translator<'a> {
    pub fn component_type(&mut self, component: &'a Component<'a>) -> Res<&'a Type<'a>> {
        if let Some(ty) = component.known.ty.get() {
            return Ok(ty);
        }
        let class = self.find_class(&component.declaration.class, component.site)?;
        let ty = self.type_of(class)?;
        Ok(component.known.ty.get_or_init(|| ty))
    }

    /// The components of a node that are its own and are present.
    pub fn components(&mut self, node: &'a Node<'a>) -> Res<Vec<&'a Component<'a>>> {
        let mut components = Vec::new();
        for name in node.component_names() {
            if let Some(Member::Component(component)) = self.member(node, name)?
                && (component.prefixes.inner || !component.prefixes.outer)
                && self.is_present(component)?
            {
                components.push(component);
            }
        }
        Ok(components)
    }

    /// Gives a node an unmodified `inner` component of the class that `like` has.
    pub fn add_component(
        &mut self,
        node: &'a Node<'a>,
        name: &'a str,
        like: &'a Component<'a>,
        dims: Option<&[usize]>,
    ) -> Res<&'a Component<'a>> {
        let known = Known::default();
        if let Some(dims) = dims {
            known.sizes.get_or_init(|| dims.iter().map(|&size| Cell::new(Some(size))).collect());
            let ty = Type { causality: None, ..self.component_type(like)?.clone() };
            known.ty.get_or_init(|| self.store.types.alloc(ty));
        }
        let component = &*self.store.components.alloc(Component {
            name,
            parent: node,
            modifier: Modifier::default(),
            prefixes: ast::Prefixes { inner: true, ..ast::Prefixes::default() },
            type_prefixes: TypePrefixes { causality: None, ..like.type_prefixes },
            condition: None,
            known,
            ..*like
        });
        node.members.borrow_mut().insert(name, Member::Component(component));
        node.added.borrow_mut().push(component);
        self.flat.undeclared.push(component);
        Ok(component)
    }

    pub fn is_present(&mut self, component: &'a Component<'a>) -> Res<bool> {
        let Some((condition, site)) = component.condition else { return Ok(true) };
        if let Some(&present) = component.known.present.get() {
            return Ok(present);
        }
        let value = self.nested(component.name, |this| this.evaluate(condition, site)).at(condition.span)?;
        let number = value.of_type(Ty::Boolean).at(condition.span)?;
        match self.symbols.value(number) {
            Some(holds) => Ok(*component.known.present.get_or_init(|| holds != 0.0)),
            None => mismatch("the condition of a component must be known before the run").at(condition.span),
        }
    }

    /// Those of the declaration, then those of the type.
    pub fn dimensions(&mut self, component: &'a Component<'a>) -> Res<Vec<(&'a ast::Subscript<'a>, Site<'a>)>> {
        let own = component.dimensions.0.iter().map(|size| (size, component.dimensions.1));
        Ok(own.chain(self.component_type(component)?.dimensions.iter().copied()).collect())
    }

    fn sizes(&mut self, component: &'a Component<'a>) -> Res<&'a [Cell<Option<usize>>]> {
        let rank = component.dimensions.0.len() + self.component_type(component)?.dimensions.len();
        Ok(component.known.sizes.get_or_init(|| vec![Cell::new(None); rank]))
    }

    /// `None` if it has no such dimension.
    pub fn size_of(&mut self, component: &'a Component<'a>, axis: usize) -> Res<Option<usize>> {
        let Some(known) = self.sizes(component)?.get(axis) else { return Ok(None) };
        if known.get().is_none() {
            known.set(Some(self.nested(component.name, |this| this.new_size(component, axis)).at(component.span)?));
        }
        Ok(known.get())
    }

    fn new_size(&mut self, component: &'a Component<'a>, axis: usize) -> Res<usize> {
        if let (Some(size), site) = self.dimensions(component)?[axis] {
            let value = self.evaluate(size, site)?;
            if !value.dims().is_empty() {
                let rank = self.sizes(component)?.len();
                component.known.labels.get_or_init(|| vec![Default::default(); rank])[axis]
                    .get_or_init(|| value.clone());
            }
            return Machine::new(self, Context::default()).size_from(&value).at(size.span);
        }
        let modifier = self.array_modifier(component)?;
        let start = modifier.attribute("start");
        let Some(binding) = modifier.binding().or(start.binding()) else {
            return Err(fault("missing-value", format!("`{}` has no value that would give its size", component.name)));
        };
        let value = self.bound(binding)?;
        match value.dims().get(axis) {
            Some(&size) => Ok(size),
            None if value.items().is_empty() => Ok(0),
            None => value.unexpected(&format!("an array for `{}`", component.name)).at(binding.expr.span),
        }
    }

    /// The subscripts of a dimension, unless they are Integers.
    pub fn labels(&mut self, component: &'a Component<'a>, axis: usize) -> Res<Option<&'a Value>> {
        self.size_of(component, axis)?;
        Ok(component.known.labels.get().and_then(|labels| labels.get(axis)?.get()))
    }

    pub fn dims(&mut self, component: &'a Component<'a>) -> Res<Dims> {
        (0..self.sizes(component)?.len()).map(|axis| Ok(self.size_of(component, axis)?.unwrap_or(0))).collect()
    }

    pub fn elements(&mut self, component: &'a Component<'a>) -> Res<&'a [Element<'a>]> {
        if let Some(elements) = component.known.elements.get() {
            return Ok(elements);
        }
        let (dims, modifier) = (self.dims(component)?, self.array_modifier(component)?);
        // Its size may have needed its elements.
        if let Some(elements) = component.known.elements.get() {
            return Ok(elements);
        }
        let mut position: Vec<(usize, usize)> = dims.iter().map(|&size| (0, size)).collect();
        let mut elements = Vec::new();
        for _ in 0..self.admit(component, &dims).at(component.span)? {
            elements.push(self.new_element(component, &modifier, &position).at(component.span)?);
            for (index, size) in position.iter_mut().rev() {
                *index = (*index + 1) % *size;
                if *index > 0 {
                    break;
                }
            }
        }
        Ok(component.known.elements.get_or_init(|| self.store.elements.alloc_extend(elements)))
    }

    /// The number of its elements, if there is room for them.
    fn admit(&mut self, component: &'a Component<'a>, dims: &[usize]) -> Res<usize> {
        let (count, ty) = (Array::count(dims)?, self.component_type(component)?);
        let mut growth = Growth { copies: component.parent.seat.copies, ..Growth::default() };
        match (ty.base, ty.restriction) {
            (Base::Long(_), Restriction::Model | Restriction::Block | Restriction::Class) => growth.parts = count,
            (Base::Long(_), _) if self.store.nodes.len() + count > MOST_NODES => {
                let message = format!("the model would have more than {MOST_NODES} parts, records and connectors");
                return Err(fault("limit", message));
            }
            (Base::Long(_), _) => {}
            _ => growth.variables = count,
        }
        self.make_room(growth).map(|()| count)
    }

    fn new_element(
        &mut self,
        component: &'a Component<'a>,
        modifier: &Modifier<'a>,
        position: &[(usize, usize)],
    ) -> Res<Element<'a>> {
        let ty = self.component_type(component)?;
        let (mut seat, mut modifier) = (seat_of(component, ty, position), ty.modified(modifier, position));
        let Base::Long(class) = ty.base else {
            self.override_element(component, &seat, &mut modifier)?;
            let variable = self.new_variable(component, ty.base, &seat);
            let (open, value) = Default::default();
            let leaf = Leaf { component, base: ty.base, seat, modifier, variable, open, value };
            return Ok(Element::Leaf(self.store.leaves.alloc(leaf)));
        };
        if seat.ancestors().count() > DEEPEST_PART {
            return Err(fault(
                "dependency-cycle",
                format!("`{}` contains itself, or parts nest more than {DEEPEST_PART} deep", class.def.name),
            ));
        }
        match (ty.restriction, seat.instance) {
            (Restriction::Package | Restriction::Function | Restriction::Operator, _) => {
                return invalid(format!("a component cannot be of the package or function `{}`", class.def.name));
            }
            (Restriction::Model | Restriction::Block | Restriction::Class, Some(parent)) => {
                let (name, definition) = (std::mem::take(&mut seat.name).into(), class.name().into());
                let instance =
                    Instance { name, parent: Some(parent), definition, span: component.span, doc: doc(component) };
                seat.instance = Some(self.symbols.model.instances.push(instance));
            }
            _ => {}
        }
        Ok(Element::Node(component, self.new_node(class, ty.restriction, modifier, seat)?))
    }

    fn new_variable(&mut self, component: &Component, base: Base, seat: &Seat) -> Option<VarId> {
        let (Base::Scalar(ty), Some(instance)) = (base, seat.instance) else { return None };
        let kind = match seat.prefixes.variability {
            Variability::Constant | Variability::Parameter => Kind::Parameter,
            Variability::Continuous if ty == Ty::Real => Kind::Continuous,
            _ => Kind::Discrete,
        };
        let role = match (seat.prefixes.coupling, seat.prefixes.causality) {
            (Some(Coupling::Stream), _) => Role::Local,
            (Some(Coupling::Flow), _) => Role::Flow(None),
            (_, Some(Causality::Input)) => Role::Input,
            (_, Some(Causality::Output)) => Role::Output,
            _ if seat.in_connector && kind != Kind::Parameter => Role::Effort(None),
            _ => Role::Local,
        };
        let variable = Variable::new(seat.name.as_str().into(), instance, kind, component.span);
        let variable = Variable {
            ty: stored(ty),
            role,
            hidden: ty == Ty::Clock || seat.name.starts_with('$'),
            doc: doc(component),
            ..variable
        };
        Some(self.symbols.model.variables.push(variable))
    }
}

fn doc(component: &Component) -> Option<backplane_ir::Name> {
    component.declaration.doc.map(|doc| ast::unescape(doc).into())
}

/// A quoted name is shown without its quotes, unless another component is called that.
fn shown<'a>(component: &Component<'a>) -> &'a str {
    let bare = component.name.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    let is_free = |bare: &&str| !bare.is_empty() && component.parent.scope().declaration(bare).is_none();
    bare.filter(is_free).unwrap_or(component.name)
}

pub fn seat_of<'a>(component: &'a Component<'a>, ty: &Type, position: &[(usize, usize)]) -> Seat<'a> {
    let outer = &component.parent.seat;
    let mut name = [&*outer.name, if outer.name.is_empty() { "" } else { "." }, shown(component)].concat();
    if !position.is_empty() {
        let subscripts: Vec<String> = position.iter().map(|(index, _)| (index + 1).to_string()).collect();
        name.extend(["[", &subscripts.join(","), "]"]);
    }
    let of_type = TypePrefixes { causality: ty.causality, ..TypePrefixes::default() };
    Seat {
        parent: Some(component.parent),
        instance: outer.instance,
        name,
        copies: position.iter().fold(outer.copies.max(1), |copies, &(_, size)| copies.saturating_mul(size)),
        prefixes: component.type_prefixes.within(of_type).within(outer.prefixes),
        in_connector: outer.in_connector || ty.is_connector(),
        in_bus: outer.in_bus || ty.restriction == Restriction::ExpandableConnector,
    }
}
