//! What may be modified and redeclared.

use backplane_ir::Span;

use super::{Version, forbid_both};
use crate::fault::Res;
use crate::syntax::ast::{self, ElementKind, Variability};
use crate::translator::Translator;
use crate::tree::modifier::{Layer, Pick};
use crate::tree::{Modifier, address};

impl Layer<'_> {
    /// Where its text is. `None` for one that only hands down a field of the value of a record.
    pub(super) fn span(&self) -> Option<Span> {
        let binding = self.binding.filter(|_| !self.picks.iter().any(|pick| matches!(pick, Pick::Field(_))));
        let redeclaration = self.redeclaration.map(|element| element.span);
        redeclaration.or(binding.map(|value| value.span)).or(self.arguments.first().map(|argument| argument.span))
    }
}

impl<'a> Translator<'a> {
    /// All that declares and modifies one element, outermost first.
    pub(in crate::tree) fn check_layers(&mut self, layers: &[Layer<'a>], original: &'a ast::Element<'a>) -> Res<()> {
        if layers.len() == 1 && original.constraint.is_none() {
            return Ok(());
        }
        self.check_final(layers, original.name)?;
        let mut versions: Vec<Version> = Vec::new();
        for version in layers.iter().filter_map(|layer| Some((layer.redeclaration?, layer.site))) {
            if versions.iter().all(|known| address(known.0) != address(version.0)) {
                versions.push(version);
            }
        }
        versions.windows(2).try_for_each(|pair| check_replacement(pair[0].0, pair[1].0))?;
        if versions.len() > 1 || original.constraint.is_some() {
            self.tree.legality.replaced.push(versions);
        }
        Ok(())
    }

    /// To repeat the final value is harmless, and common.
    fn check_final(&self, layers: &[Layer<'a>], name: &str) -> Res<()> {
        let is_final = |layer: &Layer| layer.is_final || layer.redeclaration.is_some_and(|one| one.prefixes.is_final);
        for (position, layer) in layers.iter().enumerate().filter(|(_, layer)| is_final(layer)) {
            let Some(fixed) = layer.span() else { continue };
            let earlier = layers[..position].iter().filter_map(|outer| Some((outer, outer.span()?)));
            let mut earlier = earlier.take_while(|(_, span)| *span != fixed);
            let repeats = |outer: &Layer, span| outer.binding.is_some() && self.read_alike(span, fixed);
            if let Some((_, span)) = earlier.find(|&(outer, span)| !repeats(outer, span)) {
                return forbid_both(span, format!("`{name}` is final, so it cannot be changed"), fixed, "final here");
            }
        }
        Ok(())
    }

    /// Those of a scalar, with the modifiers of its type.
    pub(super) fn check_final_attributes(&self, modifier: &Modifier<'a>) -> Res<()> {
        let is_repeated = |name| modifier.arguments().filter(|other| other.name == name).count() > 1;
        let mut contested = modifier.arguments().filter(|argument| argument.is_final && is_repeated(argument.name));
        contested.try_for_each(|argument| self.check_final(&modifier.attribute(argument.name).0, argument.name))
    }
}

fn check_replacement(new: &ast::Element, old: &ast::Element) -> Res<()> {
    let refuse = |reason: &str| {
        forbid_both(new.span, format!("`{}` cannot be redeclared: {reason}", old.name), old.span, "declared here")
    };
    let keeps_its_type = match (&new.kind, &old.kind) {
        (_, ElementKind::Component(old)) if old.prefixes.variability == Variability::Constant => {
            return refuse("it is a constant");
        }
        (ElementKind::Component(new), ElementKind::Component(old)) => {
            new.class.parts.last().map(|part| part.name) == old.class.parts.last().map(|part| part.name)
        }
        _ => false,
    };
    if old.prefixes.replaceable || keeps_its_type { Ok(()) } else { refuse("it is not replaceable") }
}
