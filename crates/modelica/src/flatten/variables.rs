//! The attributes and the binding of each scalar.

use backplane_ir::{Kind, Preference, Strength, Unit, UnitId, VarId};

use super::equations::Equality;
use super::units;
use crate::eval::{Num, Ty};
use crate::fault::{Locate, Res, fault, invalid, mismatch};
use crate::syntax::ast::{Causality, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Leaf};

const ATTRIBUTES: [&str; 10] =
    ["quantity", "start", "fixed", "min", "max", "unit", "displayUnit", "nominal", "unbounded", "stateSelect"];
const PREFERENCES: [Preference; 5] =
    [Preference::Never, Preference::Avoid, Preference::Default, Preference::Prefer, Preference::Always];

impl<'a> Translator<'a> {
    pub(super) fn complete(&mut self, leaf: &'a Leaf<'a>) -> Res<()> {
        self.within(leaf.seat.instance.unwrap_or(self.instance), |this| {
            check_attributes(leaf)?;
            let (Base::Scalar(ty), Some(id)) = (leaf.base, leaf.variable) else {
                return this.leaf_value(leaf).map(drop);
            };
            this.leaf_value(leaf)?;
            this.check_constant(leaf)?;
            if ty == Ty::Real {
                this.real_attributes(leaf, id)?;
                this.check_stream(id)?;
            }
            if this.symbols.model.variables[id].kind != Kind::Parameter {
                this.start_value(leaf, ty, id)?;
                this.bind(leaf, ty, id)?;
            }
            Ok(())
        })
    }

    fn real_attributes(&mut self, leaf: &'a Leaf<'a>, id: VarId) -> Res<()> {
        if let Some((symbol, span)) = self.attribute(leaf, "unit")? {
            self.symbols.model.variables[id].unit = self.unit(symbol.text().at(span)?);
        }
        if self.symbols.model.variables[id].kind == Kind::Parameter {
            return Ok(());
        }
        if let Some((nominal, span)) = self.attribute(leaf, "nominal")? {
            let nominal = self.symbols.value(nominal.of_type(Ty::Real).at(span)?);
            self.symbols.model.variables[id].nominal =
                nominal.map(f64::abs).filter(|size| size.is_normal()).unwrap_or(1.0);
        }
        if let Some(ordinal) = self.known_attribute(leaf, "stateSelect", None)? {
            let preference = PREFERENCES.get((ordinal as usize).wrapping_sub(1));
            self.symbols.model.variables[id].preference = *preference.unwrap_or(&Preference::Default);
        }
        Ok(())
    }

    /// Modelica computes in the declared unit, so nothing is converted on the way to a trace.
    fn unit(&mut self, symbol: &backplane_ir::Name) -> Option<UnitId> {
        let units = &mut self.symbols.model.units;
        let new = || Some(units.push(Unit { scale: 1.0, offset: 0.0, ..units::parse(symbol)? }));
        *self.flat.units.entry(symbol.clone()).or_insert_with(new)
    }

    fn start_value(&mut self, leaf: &'a Leaf<'a>, ty: Ty, id: VarId) -> Res<()> {
        let start = match self.attribute(leaf, "start")? {
            Some((start, span)) if start.scalars().iter().any(|scalar| self.symbols.varies(scalar.1)) => {
                return mismatch("a start value cannot change during a run").at(span);
            }
            Some((start, span)) => Some(start.of_type(ty).at(span)?),
            None => matches!(ty, Ty::Enumeration(_)).then_some(Num::Known(1.0)),
        };
        self.symbols.model.variables[id].start = start.map(|start| self.symbols.expr(ty, start));
        if self.flag(leaf, "fixed")? == Some(true) {
            self.symbols.model.variables[id].strength = Strength::Binding;
        }
        Ok(())
    }

    /// A binding is an equation. Without one, an input of the root is the environment's to give.
    fn bind(&mut self, leaf: &'a Leaf<'a>, ty: Ty, id: VarId) -> Res<()> {
        let Some(binding) = leaf.modifier.binding() else {
            if !self.flat.is_part && self.is_open_input(leaf) {
                let start = self.symbols.expr(ty, Num::Known(0.0));
                let variable = &mut self.symbols.model.variables[id];
                (variable.kind, variable.start) = (Kind::Input, variable.start.or(Some(start)));
            }
            return Ok(());
        };
        let rhs = self.bound(binding)?.of_type(ty).at(binding.expr.span)?;
        let prefixes = leaf.component.type_prefixes;
        if ty == Ty::Real && prefixes.variability == Variability::Discrete && prefixes.causality.is_none() {
            let message = format!("`{}` is a discrete Real, so only a `when` can give it values", leaf.seat.name);
            return invalid(message).at(binding.expr.span);
        }
        let lhs = Num::Symbolic(self.symbols.model.exprs.var(id));
        let initial = leaf.seat.prefixes.variability <= Variability::Parameter;
        self.emit(Equality { ty, lhs, rhs, span: binding.expr.span }, initial);
        Ok(())
    }

    pub(super) fn is_of_root(&self, leaf: &Leaf) -> bool {
        let mut outer = leaf.seat.ancestors().filter(|node| node.seat.parent.is_some());
        !leaf.component.prefixes.protected && outer.all(|node| !node.seat.name.is_empty())
    }

    pub(super) fn is_open_input(&self, leaf: &Leaf) -> bool {
        let prefixes = leaf.seat.prefixes;
        prefixes.causality == Some(Causality::Input)
            && prefixes.variability > Variability::Parameter
            && !leaf.seat.in_bus
            && leaf.modifier.binding().is_none()
            && self.is_of_root(leaf)
    }
}

fn check_attributes(leaf: &Leaf) -> Res<()> {
    let allowed = match leaf.base {
        Base::Scalar(Ty::Real) => &ATTRIBUTES[..],
        Base::Scalar(Ty::Integer | Ty::Enumeration(_)) => &ATTRIBUTES[..5],
        _ => &ATTRIBUTES[..3],
    };
    match leaf.modifier.arguments().find(|argument| !allowed.contains(&argument.name)) {
        Some(other) => {
            Err(fault("unknown-name", format!("`{}` has no attribute `{}`", leaf.component.name, other.name))
                .at(other.span))
        }
        None => Ok(()),
    }
}
