//! Merged modifications: a stack of layers, of which the outermost that says something holds.

use super::Site;
use crate::syntax::ast;

/// Outermost first.
#[derive(Clone, Default)]
pub struct Modifier<'a>(pub Vec<Layer<'a>>);

#[derive(Clone)]
pub struct Layer<'a> {
    pub arguments: &'a [ast::Argument<'a>],
    pub binding: Option<&'a ast::Expr<'a>>,
    pub redeclaration: Option<&'a ast::Element<'a>>,
    pub site: Site<'a>,
    pub is_final: bool,
    /// The way from the values that are written in it to the part that is meant.
    pub picks: Vec<Pick<'a>>,
}

#[derive(Clone, Copy)]
pub enum Pick<'a> {
    /// Counted from 0, with the size that the dimension must have.
    Element(usize, usize),
    Field(&'a str),
}

#[derive(Clone, Copy)]
pub struct Binding<'m, 'a> {
    pub expr: &'a ast::Expr<'a>,
    pub site: Site<'a>,
    pub picks: &'m [Pick<'a>],
}

impl<'a> Layer<'a> {
    pub fn of(modification: &'a ast::Modification<'a>, site: Site<'a>) -> Self {
        let (arguments, binding) = (&*modification.arguments, modification.binding.as_ref());
        Self { arguments, binding, redeclaration: None, site, is_final: false, picks: Vec::new() }
    }

    pub fn redeclaring(element: &'a ast::Element<'a>, site: Site<'a>) -> Self {
        Self { arguments: &[], binding: None, redeclaration: Some(element), site, is_final: false, picks: Vec::new() }
    }

    fn is_empty(&self) -> bool {
        self.arguments.is_empty() && self.binding.is_none() && self.redeclaration.is_none()
    }
}

impl<'a> Modifier<'a> {
    /// Adds a layer below the others.
    pub fn push(&mut self, layer: Layer<'a>) {
        self.0.extend((!layer.is_empty()).then_some(layer));
    }

    pub fn extend(&mut self, inner: &Modifier<'a>) {
        self.0.extend_from_slice(&inner.0);
    }

    /// What it does to one member.
    pub fn member(&self, name: &'a str) -> Self {
        let mut layers = Vec::new();
        for layer in &self.0 {
            if layer.binding.is_some() {
                let picks = [&layer.picks[..], &[Pick::Field(name)]].concat();
                layers.push(Layer { arguments: &[], redeclaration: None, picks, ..*layer });
            }
            for argument in layer.arguments.iter().filter(|argument| argument.name == name) {
                layers.push(Layer {
                    redeclaration: argument.redeclaration.as_deref(),
                    is_final: argument.is_final,
                    picks: if argument.each { Vec::new() } else { layer.picks.clone() },
                    ..Layer::of(&argument.modification, layer.site)
                });
            }
        }
        Self(layers)
    }

    /// What it does to one element of an array: `position` is a subscript and a size for each dimension.
    pub fn element(&self, position: &[(usize, usize)]) -> Self {
        let mut modifier = self.clone();
        for layer in &mut modifier.0 {
            layer.picks.extend(position.iter().map(|&(index, size)| Pick::Element(index, size)));
        }
        modifier
    }

    pub fn binding(&self) -> Option<Binding<'_, 'a>> {
        self.0.iter().find_map(|layer| Some(Binding { expr: layer.binding?, site: layer.site, picks: &layer.picks }))
    }

    /// What it does to an attribute of a scalar.
    pub fn attribute(&self, name: &'a str) -> Self {
        let named = self.0.iter().filter(|layer| layer.arguments.iter().any(|argument| argument.name == name));
        Self(named.map(|layer| Layer { binding: None, ..layer.clone() }).collect()).member(name)
    }

    pub fn arguments(&self) -> impl Iterator<Item = &'a ast::Argument<'a>> {
        self.0.iter().flat_map(|layer| layer.arguments)
    }
}
