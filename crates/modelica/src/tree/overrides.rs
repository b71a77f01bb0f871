//! The values that `--set` gives, as outermost modifications.

use backplane_ir::{Diagnostic, Span};

use super::components::seat_of;
use super::modifier::Layer;
use super::{Component, Modifier, Node, Seat};
use crate::fault::{Res, fault};
use crate::flatten::units;
use crate::syntax::{self, ast};
use crate::translator::Translator;

pub struct Override<'a> {
    name: &'a str,
    text: &'a str,
    used: bool,
}

pub(super) fn bound_to(value: ast::Expr) -> ast::Modification {
    ast::Modification { arguments: Vec::new(), binding: Some(value) }
}

/// `(start = value, fixed = true)`
pub(super) fn starting_from(value: ast::Expr) -> ast::Modification {
    let attribute = |name, value| ast::Argument {
        name,
        span: Span::NONE,
        each: false,
        is_final: false,
        modification: bound_to(value),
        redeclaration: None,
    };
    let fixed = ast::Expr { kind: Box::new(ast::ExprKind::Boolean(true)), span: Span::NONE };
    ast::Modification { arguments: vec![attribute("start", value), attribute("fixed", fixed)], binding: None }
}

impl<'a> Translator<'a> {
    pub fn expect_overrides(&mut self, given: &'a [(String, String)]) {
        self.tree.overrides = given.iter().map(|(name, text)| Override { name, text, used: false }).collect();
    }

    /// The modifier of a component. An array can be set as a whole, which may change its size.
    pub(super) fn array_modifier(&mut self, component: &'a Component<'a>) -> Res<Modifier<'a>> {
        let mut modifier = component.modifier.clone();
        if self.sets_anything() && !self.dimensions(component)?.is_empty() {
            let seat = seat_of(component, self.component_type(component)?, &[]);
            self.override_element(component, &seat, &mut modifier)?;
        }
        Ok(modifier)
    }

    /// A parameter or an input of the root gets the value; any other variable starts from it.
    pub(super) fn override_element(
        &mut self,
        component: &'a Component<'a>,
        seat: &Seat<'a>,
        modifier: &mut Modifier<'a>,
    ) -> Res<()> {
        self.apply_argument(component, seat, modifier)?;
        let Some(position) = self.override_for(seat) else { return Ok(()) };
        let Override { name, text, .. } = self.tree.overrides[position];
        self.tree.overrides[position].used = true;
        let is_parameter = seat.prefixes.variability <= ast::Variability::Parameter;
        if is_parameter && modifier.0.iter().any(|layer| layer.is_final) {
            return Err(fault("usage", format!("`{name}` is final, so --set cannot change it")));
        }
        let value = self.override_value(name, text, modifier)?;
        let modification = if is_parameter { bound_to(value) } else { starting_from(value) };
        modifier.0.insert(0, Layer::of(self.store.modifications.alloc(modification), self.tree.root.map(Node::scope)));
        Ok(())
    }

    fn override_for(&self, seat: &Seat) -> Option<usize> {
        let path = self.path_below_root(seat)?;
        self.tree.overrides.iter().position(|given| given.name == path)
    }

    fn sets_anything(&self) -> bool {
        !self.tree.overrides.is_empty() || !self.tree.arguments.is_empty()
    }

    /// `None` if no path is of interest.
    pub(super) fn path_below_root(&self, seat: &Seat) -> Option<String> {
        let (model, root) = (&self.symbols.model, self.tree.root.filter(|_| self.sets_anything())?);
        let path = model.path_in(seat.instance?, &seat.name);
        path.strip_prefix(&model.path_in(root.seat.instance?, "")).map(String::from)
    }

    /// A Modelica expression, or a number with a unit, which is converted to the declared one.
    fn override_value(&mut self, name: &str, text: &str, modifier: &Modifier<'a>) -> Res<ast::Expr<'a>> {
        let file = self.library.add(format!("--set {name}"), text, false);
        let error = match syntax::parse_expression(self.library.text(file), file) {
            Ok(expression) => return Ok(expression),
            Err(error) => error,
        };
        let Ok((si, Some(given))) = backplane_units::quantity(text) else {
            return Err(Box::new(Diagnostic { code: "usage", ..*error }));
        };
        let unit = modifier.attribute("unit");
        let symbol =
            unit.binding().map(|binding| self.bound(binding)?.text().cloned()).transpose()?.unwrap_or_default();
        match units::parse(&symbol) {
            Some(declared) if declared.dimension != given.dimension => {
                Err(fault("usage", format!("`{name}` is in {symbol}, so it cannot be set to {text}")))
            }
            declared => {
                let shown = declared.map_or(si, |unit| (si - unit.offset) / unit.scale);
                Ok(ast::Expr { kind: Box::new(ast::ExprKind::Real(shown)), span: Span::NONE })
            }
        }
    }

    pub fn check_overrides(&mut self) -> Res<()> {
        self.check_arguments()?;
        let Some(unused) = self.tree.overrides.iter().find(|given| !given.used) else { return Ok(()) };
        let model = &self.symbols.model;
        let names = model.variables.ids().filter(|&id| !model.variables[id].hidden).map(|id| model.path(id));
        Err(fault("usage", format!("the model has no `{}` to set", unused.name)).suggest(unused.name, names).into())
    }
}
