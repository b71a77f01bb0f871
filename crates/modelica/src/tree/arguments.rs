//! The values that a part is given in another language, as outermost modifications.

use backplane_design::foreign::{Argument, Given};
use backplane_ir::{Binary, Diagnostic, Span, Unit};

use super::modifier::Layer;
use super::overrides::{bound_to, starting_from};
use super::{Base, Component, Modifier, Seat, address};
use crate::eval::{Num, Ty, Value};
use crate::fault::{Fault, Locate, Res, fault};
use crate::flatten::units;
use crate::syntax::ast::{self, Variability};
use crate::translator::Translator;

impl<'a> Translator<'a> {
    pub fn expect_arguments(&mut self, arguments: &[Argument]) {
        self.tree.arguments = arguments.iter().map(|argument| (argument.clone(), false)).collect();
    }

    /// An argument replaces a binding. A variable that has none starts from it.
    pub(super) fn apply_argument(
        &mut self,
        component: &'a Component<'a>,
        seat: &Seat<'a>,
        modifier: &mut Modifier<'a>,
    ) -> Res<()> {
        let path = self.path_below_root(seat).filter(|_| !self.tree.arguments.is_empty());
        let found = self.tree.arguments.iter_mut().find(|(argument, _)| Some(&*argument.path) == path.as_deref());
        let Some((argument, used)) = found else { return Ok(()) };
        *used = true;
        let argument = argument.clone();
        let Base::Scalar(ty) = self.component_type(component)?.base else { return Ok(()) };
        let is_bound = seat.prefixes.variability <= Variability::Parameter || modifier.binding().is_some();
        if seat.prefixes.variability == Variability::Constant || modifier.0.iter().any(|layer| layer.is_final) {
            return Err(refusal(&argument, "it is final or a constant").at(component.span));
        }
        let declared = self.component_type(component)?.modified(&component.modifier, &[]);
        let unit = self.declared_unit(&declared).and_then(|symbol| units::parse(&symbol));
        let value = self.given(&argument.value, ty, unit.as_ref()).at(argument.span)?;
        // The expression is never evaluated, since its value is known by its address.
        let stand_in = ast::Expr { kind: Box::new(ast::ExprKind::End), span: argument.span };
        let modification = if is_bound { bound_to(stand_in) } else { starting_from(stand_in) };
        let modification = &*self.store.modifications.alloc(modification);
        let holder = modification.arguments.first().map_or(modification, |start| &start.modification);
        self.tree.bindings.extend(holder.binding.as_ref().map(|expr| ((address(expr), 0), value)));
        modifier.0.insert(0, Layer::of(modification, None));
        Ok(())
    }

    /// In the declared unit, and with ordinals from 1.
    fn given(&mut self, given: &Given, ty: Ty, unit: Option<&Unit>) -> Res<Value> {
        let number = match given {
            Given::List(items) => {
                let items = items.iter().map(|item| self.given(item, ty, unit)).collect::<Res<Vec<_>>>()?;
                return Value::stack(&[items.len()], items);
            }
            Given::One { expr, .. } if ty == Ty::Real => self.symbols.num(*expr),
            Given::One { value, .. } => Num::Known(value + ty.least()),
        };
        Ok(Value::Scalar(ty, unit.map_or(number, |unit| self.in_unit(number, unit))))
    }

    pub fn in_unit(&mut self, si: Num, unit: &Unit) -> Num {
        let shifted = self.symbols.binary(Binary::Sub, si, Num::Known(unit.offset));
        self.symbols.binary(Binary::Div, shifted, Num::Known(unit.scale))
    }

    /// The `unit` attribute; of an array, that of its first element.
    pub fn declared_unit(&mut self, modifier: &Modifier<'a>) -> Option<backplane_ir::Name> {
        let value = self.bound(modifier.attribute("unit").binding()?).ok()?;
        value.items().first()?.text().ok().cloned()
    }

    pub fn has_argument(&self, seat: &Seat) -> bool {
        let whole = seat.name.rsplit_once('[').filter(|_| seat.name.ends_with(']')).map(|(whole, _)| whole);
        self.tree.arguments.iter().any(|(argument, _)| *argument.path == *seat.name || Some(&*argument.path) == whole)
    }

    pub(super) fn check_arguments(&self) -> Res<()> {
        match self.tree.arguments.iter().find(|(_, used)| !used) {
            Some((unused, _)) => Err(refusal(unused, "with these arguments the part has no such value")),
            None => Ok(()),
        }
    }
}

fn refusal(argument: &Argument, reason: &str) -> Fault {
    match argument.span {
        Span::NONE => fault("usage", format!("--set cannot change `{}`: {reason}", argument.path)),
        span => {
            let message = format!("`{}` cannot be given a value: {reason}", argument.path);
            Diagnostic::error("invalid-declaration", message).label(span, "").into()
        }
    }
}
