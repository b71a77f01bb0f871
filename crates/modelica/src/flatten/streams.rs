//! Stream variables: what flows into a connector is the mix of what the others of its connection set send out.

use backplane_ir::{Binary, Cmp, Form, Origin, Switch, VarId};
use rustc_hash::FxHashMap;

use super::equations::Equality;
use super::sets::Sets;
use crate::eval::{Num, Ty};
use crate::fault::{Locate, Res, invalid};
use crate::syntax::ast::Coupling;
use crate::translator::Translator;
use crate::tree::{Element, Leaf};

/// The share of its nominal value below which a flow no longer weighs less. At rest, all then weigh the same.
const LEAST_FLOW: f64 = 1e-7;

/// A stream variable, and whether it is met from within its component.
type Side = (VarId, bool);

#[derive(Default)]
pub struct Streams<'a> {
    sets: Sets<Side>,
    origins: FxHashMap<Side, Origin>,
    /// The members of each set, by its number.
    members: FxHashMap<usize, Vec<Side>>,
    leaves: FxHashMap<VarId, &'a Leaf<'a>>,
}

impl<'a> Streams<'a> {
    pub fn declare(&mut self, leaf: &'a Leaf<'a>) {
        self.leaves.extend(
            leaf.variable.filter(|_| leaf.seat.prefixes.coupling == Some(Coupling::Stream)).map(|id| (id, leaf)),
        );
    }

    pub fn join(&mut self, a: Side, b: Side, origin: Origin) {
        self.sets.join(a, b);
        self.origins.extend([(a, origin), (b, origin)]);
    }
}

impl<'a> Translator<'a> {
    /// A connector that is met from within sends out the mix of what reaches it there.
    pub(super) fn close_streams(&mut self) -> Res<()> {
        let groups = self.flat.streams.sets.groups();
        for group in &groups {
            self.flat.streams.members.insert(self.flat.streams.sets.find(group[0]), group.clone());
        }
        for side in groups.into_iter().flatten().filter(|side| side.1) {
            let Origin { instance, span } = self.flat.streams.origins[&side];
            let (lhs, rhs) = (self.symbol(Ty::Real, side.0).scalar()?.1, self.arriving(side).at(span)?);
            self.instance = instance;
            self.add_equation(Equality { ty: Ty::Real, lhs, rhs, span }, Form::Connection, false);
        }
        Ok(())
    }

    fn stream_variable(&self, value: Num) -> Res<VarId> {
        let id = self.symbols.variable(value).filter(|id| self.flat.streams.leaves.contains_key(id));
        id.map_or_else(|| invalid("expected a stream variable"), Ok)
    }

    pub(super) fn in_stream(&mut self, value: Num) -> Res<Num> {
        self.arriving((self.stream_variable(value)?, false))
    }

    pub(super) fn actual_stream(&mut self, value: Num) -> Res<Num> {
        let (flow, arriving) = (self.flow_of(self.stream_variable(value)?)?, self.in_stream(value)?);
        let flow = self.leaf_value(flow)?.of_type(Ty::Real)?;
        let enters = self.symbols.compare(Cmp::Gt, Switch::Literal, flow, Num::Known(0.0));
        Ok(self.symbols.select(Ty::Real, enters, arriving, value))
    }

    /// The flow that carries a stream variable: the one of its connector.
    fn flow_of(&mut self, stream: VarId) -> Res<&'a Leaf<'a>> {
        let leaf = self.flat.streams.leaves[&stream];
        let mut around = leaf.seat.ancestors();
        let mut flows = Vec::new();
        if let Some(connector) = around.find(|node| node.seat.prefixes.coupling.is_none() && node.seat.in_connector) {
            for component in self.components(connector)? {
                if component.type_prefixes.coupling == Some(Coupling::Flow) {
                    flows.extend(self.elements(component)?);
                }
            }
        }
        match flows[..] {
            [Element::Leaf(flow)] => Ok(flow),
            _ => invalid("a stream variable must stand in a connector with one scalar flow").at(leaf.component.span),
        }
    }

    pub(super) fn check_stream(&mut self, id: VarId) -> Res<()> {
        if self.flat.streams.leaves.contains_key(&id) { self.flow_of(id).map(drop) } else { Ok(()) }
    }

    /// What the rest of its set sends to a connector.
    fn arriving(&mut self, own: Side) -> Res<Num> {
        let set = self.flat.streams.sets.find(own);
        let others = self.flat.streams.members.get(&set).cloned().unwrap_or_default();
        let mut sources = Vec::new();
        for (id, outside) in others.into_iter().filter(|&other| other != own) {
            let value = if outside { self.arriving((id, false))? } else { self.symbol(Ty::Real, id).scalar()?.1 };
            sources.extend(self.weight(id, outside)?.map(|weight| (weight, value)));
        }
        match sources[..] {
            [] if own.1 => Ok(Num::Known(0.0)),
            [] => Ok(self.symbol(Ty::Real, own.0).scalar()?.1),
            [(_, only)] => Ok(only),
            _ => {
                let (symbols, mut carried, mut total) = (&mut self.symbols, Num::Known(0.0), Num::Known(0.0));
                for (weight, value) in sources {
                    let product = symbols.binary(Binary::Mul, weight, value);
                    (carried, total) =
                        (symbols.binary(Binary::Add, carried, product), symbols.binary(Binary::Add, total, weight));
                }
                Ok(symbols.binary(Binary::Div, carried, total))
            }
        }
    }

    /// The flow from a connector into its set. `None` if its bounds say that there never is any.
    fn weight(&mut self, stream: VarId, outside: bool) -> Res<Option<Num>> {
        let (flow, sign) = (self.flow_of(stream)?, if outside { 1.0 } else { -1.0 });
        let bound = self.known_attribute(flow, if outside { "max" } else { "min" }, None)?;
        if bound.is_some_and(|bound| sign * bound <= 0.0) {
            return Ok(None);
        }
        let least = LEAST_FLOW * self.known_attribute(flow, "nominal", None)?.map_or(1.0, f64::abs);
        let flow = self.leaf_value(flow)?.of_type(Ty::Real)?;
        let sent = self.symbols.binary(Binary::Mul, Num::Known(sign), flow);
        Ok(Some(self.symbols.binary(Binary::Max, sent, Num::Known(least))))
    }
}
