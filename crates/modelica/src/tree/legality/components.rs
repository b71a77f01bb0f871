//! The prefixes and the modifiers that a component of a model may have.

use super::{forbid, forbid_both, noun};
use crate::eval::{Num, Ty};
use crate::fault::Res;
use crate::syntax::ast::{Coupling, Restriction, TypePrefixes, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Component, Element, Leaf, Member, Node, Type};

impl<'a> Translator<'a> {
    /// Before its components are declared.
    pub fn check_node(&mut self, node: &'a Node<'a>) -> Res<()> {
        self.check_duplicates(node)?;
        self.check_replacements(node)
    }

    /// A member of a node, if it is an `outer` component. One that has no `inner` is given one.
    pub fn check_outer(&mut self, node: &'a Node<'a>, name: &str) -> Res<()> {
        let Some(Member::Component(outer)) = self.member(node, name)? else { return Ok(()) };
        if !outer.prefixes.outer {
            return Ok(());
        }
        let Some(Member::Component(inner)) = self.visible(node, name)? else { return Ok(()) };
        self.check_inner(inner, outer)?;
        match outer.modifier.0.first().filter(|_| !outer.prefixes.inner) {
            Some(layer) => {
                let span = layer.span().unwrap_or(outer.span);
                forbid_both(span, format!("`{name}` is `outer`, so it cannot be modified"), outer.span, "declared here")
            }
            None => Ok(()),
        }
    }

    /// Before its elements are declared.
    pub fn check_component(&mut self, component: &'a Component<'a>) -> Res<()> {
        let ty = self.component_type(component)?;
        check_prefixes(component, ty)?;
        match self.elements(component)?.first() {
            Some(Element::Leaf(leaf)) => {
                self.check_final_attributes(&leaf.modifier).and_then(|()| check_coupling(leaf))
            }
            Some(Element::Node(_, node)) => {
                let hidden = |name| Some((name, node.protected(name)?));
                match component.modifier.arguments().find_map(|argument| Some((argument.span, hidden(argument.name)?)))
                {
                    Some((span, (name, declared))) => {
                        let message = format!("`{name}` is protected, so it cannot be modified from outside its class");
                        forbid_both(span, message, declared, "declared here")
                    }
                    None => Ok(()),
                }
            }
            None => Ok(()),
        }
    }

    /// Of a constant whose value has been worked out.
    pub fn check_constant(&mut self, leaf: &Leaf) -> Res<()> {
        let is_constant = leaf.component.type_prefixes.variability == Variability::Constant;
        let value = leaf.variable.filter(|_| is_constant).and_then(|id| self.symbols.model.variables[id].start);
        // One without a value is in a cycle, which is reported as such.
        let value = value.filter(|&value| self.symbols.value(Num::Symbolic(value)).is_some());
        let model = &self.symbols.model;
        let binding = leaf.modifier.0.iter().find(|layer| layer.binding.is_some()).and_then(|layer| layer.span());
        match value.zip(binding) {
            Some((value, span)) if model.exprs.any(value, |e, _| model.exprs.variable_of(e).is_some()) => {
                forbid(span, format!("`{}` is a constant, so it cannot depend on a parameter", leaf.component.name))
            }
            _ => Ok(()),
        }
    }
}

fn check_prefixes(component: &Component, ty: &Type) -> Res<()> {
    let (own, parent) = (component.type_prefixes, component.parent);
    let (around, name) = (parent.seat.prefixes, component.name);
    let is_model = matches!(ty.restriction, Restriction::Model | Restriction::Block);
    let message = match parent.restriction {
        _ if is_model && own != TypePrefixes::default() => {
            format!(
                "`{name}` is {}, so it cannot have a prefix such as `parameter`, `input` or `flow`",
                noun(ty.restriction)
            )
        }
        Restriction::Record | Restriction::OperatorRecord | Restriction::Connector if is_model => {
            format!("{} cannot hold {}", noun(parent.restriction), noun(ty.restriction))
        }
        _ if ty.is_connector() && own.variability <= Variability::Parameter => {
            format!("`{name}` is a connector, so it cannot be a parameter or a constant")
        }
        _ if own.coupling.is_some() && around.coupling.is_some() => {
            format!("`{name}` is `flow` or `stream`, so `{}`, which holds it, cannot be too", parent.seat.name)
        }
        _ if own.causality.or(ty.causality).is_some() && around.causality.is_some() && !parent.seat.in_bus => {
            format!("`{name}` is `input` or `output`, so `{}`, which holds it, cannot be too", parent.seat.name)
        }
        _ if own.coupling == Some(Coupling::Stream) && !parent.seat.in_connector => {
            format!("`{name}` is a stream variable, so it must be declared in a connector")
        }
        _ => return Ok(()),
    };
    forbid(component.span, message)
}

fn check_coupling(leaf: &Leaf) -> Res<()> {
    if leaf.seat.prefixes.coupling.is_none() || matches!(leaf.base, Base::Scalar(Ty::Real)) {
        return Ok(());
    }
    forbid(leaf.component.span, format!("`{}` is `flow` or `stream`, so it must be Real", leaf.seat.name))
}
