//! Expandable connectors: each gets the members that are connected to it, and those of the ones that it is joined with.

use backplane_ir::{ExprId, Form, Kind, VarId};
use rustc_hash::FxHashSet;

use super::connections::{End, Reference};
use crate::fault::{Locate, Res, unsupported};
use crate::syntax::ast::{self, Restriction};
use crate::translator::Translator;
use crate::tree::Element;

impl<'a> Translator<'a> {
    /// If a reference names a member that an expandable connector lacks, adds one like the `other` end.
    /// False if that end is absent, so that there is nothing to connect.
    pub(super) fn extend_bus(
        &mut self,
        (component, steps): &Reference<'a, '_>,
        path: &'a ast::Path<'a>,
        other: &Reference<'a, '_>,
    ) -> Res<bool> {
        let [before @ .., (name, indices)] = &steps[..] else { return Ok(true) };
        let Some((outer, owners)) =
            (!before.is_empty()).then(|| self.select(component, before)).transpose().at(path.span)?.flatten()
        else {
            return Ok(true);
        };
        for owner in owners {
            let Element::Node(_, bus) = owner else { continue };
            if bus.restriction != Restriction::ExpandableConnector || self.member(bus, name)?.is_some() {
                continue;
            }
            if !indices.is_empty() {
                return unsupported("a subscript on a member that an expandable connector does not declare")
                    .at(path.span);
            }
            let Some((dims, elements)) = self.select(other.0, &other.1)? else { return Ok(false) };
            let (Some(like), Some(last)) = (elements.first(), path.parts.last()) else { return Ok(false) };
            self.add_component(bus, last.name, like.component(), dims.get(outer.len()..))?;
        }
        Ok(true)
    }

    pub(super) fn join_buses(&mut self) -> Res<()> {
        let (mut pairs, mut nested) = (Vec::new(), FxHashSet::default());
        let mut grown = true;
        while std::mem::take(&mut grown) {
            pairs.append(&mut self.flat.connections.buses);
            for &(a, b, origin) in &pairs {
                grown |= self.share_members(a, b).at(origin.span)? | self.share_members(b, a).at(origin.span)?;
            }
            // Joining is harmless to repeat, and finds the expandable connectors within these.
            for &(a, b, origin) in &pairs {
                self.within(origin.instance, |this| {
                    this.join_members(a, b, origin.span).or_else(|error| if grown { Ok(()) } else { Err(error) })
                })
                .at(origin.span)?;
            }
            let key = |end: &End| crate::tree::address(end.element.seat());
            self.flat.connections.buses.retain(|(a, b, _)| nested.insert((key(a), key(b))));
            grown |= !self.flat.connections.buses.is_empty();
        }
        Ok(())
    }

    /// True if `to` has gained a member.
    fn share_members(&mut self, from: End<'a>, to: End<'a>) -> Res<bool> {
        let (Element::Node(_, from), Element::Node(_, to)) = (from.element, to.element) else { return Ok(false) };
        let mut grown = false;
        for component in self.components(from)? {
            if self.member(to, component.name)?.is_none() {
                let dims = self.dims(component)?;
                self.add_component(to, component.name, component, Some(&dims))?;
                grown = true;
            }
        }
        Ok(grown)
    }

    /// A declared member that nothing outside the expandable connectors uses is not there. It stays, hidden, as zero.
    pub(super) fn drop_unused_bus_variables(&mut self, first: usize) {
        let model = &mut self.symbols.model;
        let on_bus = self.flat.leaves.iter().filter(|leaf| leaf.seat.in_bus && leaf.seat.prefixes.coupling.is_none());
        let mut unused: FxHashSet<VarId> = on_bus.filter_map(|leaf| leaf.variable).collect();
        if unused.is_empty() {
            return;
        }
        for leaf in self.flat.leaves.iter().filter_map(|leaf| leaf.variable).filter(|id| unused.contains(id)) {
            self.flat.connections.potentials.find(leaf);
        }
        for equation in model.equations[first..].iter().filter(|equation| equation.form != Form::Connection) {
            for side in [equation.lhs, equation.rhs] {
                model.exprs.visit(side, |e, _| model.exprs.variable_of(e).is_none_or(|id| unused.remove(&id)));
            }
        }
        let mut dropped = FxHashSet::default();
        for group in self.flat.connections.potentials.groups() {
            if group.iter().all(|id| unused.contains(id) && model.variables[*id].kind != Kind::Parameter) {
                for id in group {
                    let variable = &mut model.variables[id];
                    (variable.kind, variable.hidden, variable.start) = (Kind::Parameter, true, Some(ExprId::ZERO));
                    dropped.insert(model.exprs.var(id));
                }
            }
        }
        model.equations.retain(|equation| !dropped.contains(&equation.lhs));
    }
}
