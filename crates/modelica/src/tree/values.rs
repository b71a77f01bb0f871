//! The values of components: variables are symbols, and parameters and constants follow their bindings.

use std::sync::Arc;

use backplane_ir::{Diagnostic, Kind, VarId};

use super::modifier::Pick;
use super::{Base, Binding, Component, Element, Leaf, Node, address};
use crate::eval::{Num, Record, Ty, Value};
use crate::fault::{Locate, Res, fault, mismatch, unsupported};
use crate::syntax::ast::{ClauseKind, ExprKind, Variability};
use crate::translator::Translator;

impl<'a> Translator<'a> {
    pub fn value_of(&mut self, component: &'a Component<'a>) -> Res<Value> {
        if let Some(value) = component.known.value.get() {
            return Ok(value.clone());
        }
        let items = self.elements(component)?.iter().map(|&element| self.element_value(element)).collect::<Res<_>>()?;
        let value = Value::array(&self.dims(component)?, items);
        Ok(component.known.value.get_or_init(|| value).clone())
    }

    pub fn element_value(&mut self, element: Element<'a>) -> Res<Value> {
        match element {
            Element::Leaf(leaf) => self.leaf_value(leaf),
            Element::Node(_, node) => self.node_value(node),
        }
    }

    pub fn node_value(&mut self, node: &'a Node<'a>) -> Res<Value> {
        let components = self.components(node)?;
        let fields = components.iter().map(|component| self.value_of(component)).collect::<Res<_>>()?;
        Ok(Value::Record(Arc::new(Record { ty: self.record_type(node, &components)?, fields })))
    }

    pub fn leaf_value(&mut self, leaf: &'a Leaf<'a>) -> Res<Value> {
        if let Some(value) = leaf.value.get() {
            return Ok(value.clone());
        }
        let is_fixed = leaf.seat.prefixes.variability <= Variability::Parameter;
        match (leaf.base, leaf.variable) {
            // A parameter may be read while its binding is evaluated, as in `p = {1, 2 * p[1]}`.
            (Base::Scalar(ty), Some(id)) if !is_fixed || leaf.open.get() => return Ok(self.symbol(ty, id)),
            _ if leaf.open.get() => {
                let message = format!("the value of `{}` depends on itself", leaf.seat.name);
                return Err(fault("parameter-cycle", message).at(leaf.component.span));
            }
            _ => {}
        }
        leaf.open.set(true);
        let value = self.nested(leaf.component.name, |this| this.new_value(leaf)).at(leaf.component.span);
        leaf.open.set(false);
        let value = value?;
        Ok(leaf.value.get_or_init(|| value).clone())
    }

    pub fn symbol(&mut self, ty: Ty, id: VarId) -> Value {
        Value::Scalar(ty, Num::Symbolic(self.symbols.model.exprs.var(id)))
    }

    fn new_value(&mut self, leaf: &'a Leaf<'a>) -> Res<Value> {
        if let (Base::Scalar(ty), Some(id)) = (leaf.base, leaf.variable) {
            return self.parameter(leaf, ty, id);
        }
        let start = leaf.modifier.attribute("start");
        let Some(binding) = leaf.modifier.binding().or_else(|| defining_equation(leaf)).or(start.binding()) else {
            return match leaf.seat.prefixes.variability {
                Variability::Parameter if matches!(leaf.base, Base::Text) => Ok(Value::Text("".into())),
                Variability::Constant | Variability::Parameter => Err(no_value(&leaf.seat.name).into()),
                _ => unsupported(
                    "a String or an external object that has neither a binding nor an equation `name = …` of its own",
                ),
            };
        };
        let value = self.bound(binding)?;
        match (leaf.base, &value) {
            (Base::Scalar(ty), _) => value.of_type(ty).map(|number| Value::Scalar(ty, self.symbols.settle(number))),
            (Base::Text, _) => value.text().map(|_| value.clone()),
            (_, Value::Object(_)) => Ok(value),
            _ => value.unexpected("an external object"),
        }
        .at(binding.expr.span)
    }

    /// Gives a parameter or a constant of the model its value. Only a Real parameter stays a symbol.
    fn parameter(&mut self, leaf: &'a Leaf<'a>, ty: Ty, id: VarId) -> Res<Value> {
        let symbol = self.symbol(ty, id);
        if self.flag(leaf, "fixed")? == Some(false) {
            self.symbols.model.variables[id].kind = Kind::FreeParameter;
            return Ok(symbol);
        }
        let start = leaf.modifier.attribute("start");
        let Some(binding) = leaf.modifier.binding().or(start.binding()) else {
            let missing = no_value(&self.symbols.model.path(id)).label(leaf.component.span, "declared here");
            return Err(missing.hint("give it one in a modification, or with --set").into());
        };
        let number = self.bound(binding)?.of_type(ty).at(binding.expr.span)?;
        if self.symbols.value(number).is_none() && self.symbols.varies(number) {
            let message = format!("`{}` cannot change during a run, but its value does", leaf.seat.name);
            return mismatch(message).at(binding.expr.span);
        }
        self.symbols.model.variables[id].start = Some(self.symbols.expr(ty, number));
        if ty == Ty::Real && leaf.seat.prefixes.variability == Variability::Parameter {
            return Ok(symbol);
        }
        Ok(self.symbols.value(number).map_or(symbol, |known| Value::Scalar(ty, Num::Known(known))))
    }

    /// The part of a binding's value that is meant.
    pub fn bound(&mut self, binding: Binding<'_, 'a>) -> Res<Value> {
        let key = (address(binding.expr), binding.site.map_or(0, address));
        let mut value = match self.tree.bindings.get(&key) {
            Some(value) => value.clone(),
            None => {
                let value = self.evaluate(binding.expr, binding.site)?;
                self.tree.bindings.entry(key).or_insert(value).clone()
            }
        };
        for picks in binding.picks.chunk_by(|a, b| matches!((a, b), (Pick::Element(..), Pick::Element(..)))) {
            value = if let Pick::Field(name) = picks[0] { value.field(name) } else { pick(&value, picks) }
                .at(binding.expr.span)?;
        }
        Ok(value)
    }

    /// With the place where it is given.
    pub fn attribute(&mut self, leaf: &Leaf<'a>, name: &'a str) -> Res<Option<(Value, backplane_ir::Span)>> {
        let modifier = leaf.modifier.attribute(name);
        modifier.binding().map(|binding| Ok((self.bound(binding)?, binding.expr.span))).transpose()
    }

    /// An attribute that is a scalar of type `ty`, and known before the run.
    pub fn known_attribute(&mut self, leaf: &Leaf<'a>, name: &'a str, ty: Option<Ty>) -> Res<Option<f64>> {
        let Some((value, span)) = self.attribute(leaf, name)? else { return Ok(None) };
        ty.map(|ty| value.of_type(ty)).transpose().at(span)?;
        self.symbols.settled(&value)?.number().map(Some).at(span)
    }

    pub fn flag(&mut self, leaf: &Leaf<'a>, name: &'a str) -> Res<Option<bool>> {
        Ok(self.known_attribute(leaf, name, Some(Ty::Boolean))?.map(|value| value != 0.0))
    }
}

/// The right side of an equation `s = …` in the class that declares the String `s`.
fn defining_equation<'a>(leaf: &Leaf<'a>) -> Option<Binding<'a, 'a>> {
    let component = leaf.component;
    component.parent.scopes().into_iter().find_map(|scope| {
        let sections = scope.class.def.body.sections.iter().filter(|section| !section.is_algorithm && !section.initial);
        sections.flat_map(|section| &section.clauses).find_map(|clause| match &clause.kind {
            ClauseKind::Equal(left, expr) if leaf.seat.name == component.name => {
                let is_own = matches!(&*left.kind, ExprKind::Path(path) if path.dotted() == component.name);
                is_own.then_some(Binding { expr, site: Some(scope), picks: &[] })
            }
            _ => None,
        })
    })
}

fn no_value(name: &str) -> Diagnostic {
    Diagnostic::error("missing-value", format!("`{name}` has no value"))
}

/// The part of an array at some leading subscripts. A scalar serves for all elements, as if it had `each`.
fn pick(value: &Value, picks: &[Pick]) -> Res<Value> {
    let (mut dims, mut offset) = (value.dims(), 0);
    for pick in &picks[picks.len().saturating_sub(dims.len())..] {
        let &Pick::Element(index, size) = pick else { continue };
        if dims[0] != size {
            return mismatch(format!("expected a dimension of size {size}, but found {}", value.described()));
        }
        (dims, offset) = (&dims[1..], offset * size + index);
    }
    let length: usize = dims.iter().product();
    Ok(Value::array(dims, value.items()[offset * length..][..length].to_vec()))
}
