//! `connect`: potentials are equal, and flows sum to zero. A flow that nothing outside its component joins is zero.

use backplane_ir::{Equation, ExprId, Form, Origin, Span, VarId};
use rustc_hash::FxHashMap;

use super::equations::{Equality, Setting};
use super::sets::Sets;
use crate::eval::term::{Kind, Term};
use crate::eval::{Context, Dims, Index, Machine, Value};
use crate::fault::{Locate, Res, fault, mismatch};
use crate::syntax::ast::{self, Coupling, Restriction, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Component, Element, Leaf, address};

#[derive(Default)]
pub struct Connections<'a> {
    pub potentials: Sets<VarId>,
    /// Each flow, and whether it is met from within its component.
    flows: Sets<(VarId, bool)>,
    origins: FxHashMap<(VarId, bool), Origin>,
    /// How often each connector, by the address of its seat, is named in a `connect`.
    counts: FxHashMap<usize, usize>,
    /// The pairs of expandable connectors, which are joined when all their members are known.
    pub buses: Vec<(End<'a>, End<'a>, Origin)>,
}

/// A connector, or a part of one, as a `connect` meets it.
#[derive(Clone, Copy)]
pub struct End<'a> {
    pub element: Element<'a>,
    /// It belongs to the class that has the `connect`, and not to one of its components.
    pub outside: bool,
}

/// A component, and the way down from it.
pub type Reference<'a, 't> = (&'a Component<'a>, Vec<(&'t str, Vec<Index>)>);

fn misfit<T>(message: String) -> Res<T> {
    Err(fault("port-mismatch", message))
}

impl<'a> Translator<'a> {
    pub(super) fn reference<'t>(&mut self, term: &'t Term) -> Res<Reference<'a, 't>> {
        let Kind::Component(number, steps) = &*term.kind else { return mismatch("expected a connector").at(term.span) };
        Ok((self.resolved.components[*number], Machine::new(self, Context::default()).steps(steps)?))
    }

    pub(super) fn connect(
        &mut self,
        from: &'a ast::Path<'a>,
        to: &'a ast::Path<'a>,
        setting: &Setting<'a>,
        span: Span,
    ) -> Res<()> {
        let terms = [self.resolver(setting).path(from)?, self.resolver(setting).path(to)?];
        let references = [self.reference(&terms[0])?, self.reference(&terms[1])?];
        if !self.extend_bus(&references[0], from, &references[1])?
            || !self.extend_bus(&references[1], to, &references[0])?
        {
            return Ok(());
        }
        let (first, second) = (self.ends(&references[0]).at(from.span)?, self.ends(&references[1]).at(to.span)?);
        let (Some((dims, first)), Some((other_dims, second))) = (first, second) else { return Ok(()) };
        if dims != other_dims && !(first.is_empty() && second.is_empty()) {
            return misfit(format!("one end has the size {:?}, and the other {:?}", &dims[..], &other_dims[..]));
        }
        for (a, b) in first.into_iter().zip(second) {
            [a, b]
                .iter()
                .for_each(|end| *self.flat.connections.counts.entry(address(end.element.seat())).or_default() += 1);
            self.join(a, b, span)?;
        }
        Ok(())
    }

    fn ends(&mut self, (component, steps): &Reference<'a, '_>) -> Res<Option<(Dims, Vec<End<'a>>)>> {
        if steps.iter().flat_map(|step| step.1.iter().flatten()).any(|index| !index.is_known()) {
            return mismatch("a subscript in a `connect` must be known before the run");
        }
        let Some((dims, elements)) = self.select(component, steps)? else { return Ok(None) };
        if let Some(other) = elements.iter().find(|element| !element.seat().in_connector) {
            return misfit(format!("`{}` is not a connector", other.component().name));
        }
        elements.iter().take(1).try_for_each(|&end| self.check_depth_of_end(end, component))?;
        let outside = self.component_type(component)?.is_connector();
        Ok(Some((dims, elements.into_iter().map(|element| End { element, outside }).collect())))
    }

    pub(super) fn join(&mut self, a: End<'a>, b: End<'a>, span: Span) -> Res<()> {
        match (a.element, b.element) {
            (Element::Leaf(x), Element::Leaf(y)) => self.join_leaves((x, a.outside), (y, b.outside), span),
            (Element::Node(_, x), Element::Node(_, y)) => {
                match [x, y].map(|node| node.restriction == Restriction::ExpandableConnector) {
                    [true, true] => self.flat.connections.buses.push((a, b, self.origin(span))),
                    [false, false] if self.member(x, "equalityConstraint")?.is_some() => {
                        self.flat.graph.connections.push((a, b, self.origin(span)));
                    }
                    [false, false] => self.join_members(a, b, span)?,
                    _ => return misfit("an expandable connector can only be connected to another".into()),
                }
                Ok(())
            }
            _ => misfit(format!("`{}` and `{}` are not built alike", a.element.seat().name, b.element.seat().name)),
        }
    }

    pub(super) fn join_members(&mut self, a: End<'a>, b: End<'a>, span: Span) -> Res<()> {
        let (Element::Node(_, x), Element::Node(_, y)) = (a.element, b.element) else { return Ok(()) };
        let (ours, theirs) = (self.components(x)?, self.components(y)?);
        if ours.len() != theirs.len() || ours.iter().any(|one| theirs.iter().all(|other| other.name != one.name)) {
            return misfit(format!("`{}` and `{}` have different variables", x.class.name(), y.class.name()));
        }
        for one in ours {
            let other = self.below(b.element, one.name)?;
            if self.dims(one)? != self.dims(other)? {
                return misfit(format!("`{}` has different sizes at the two ends", one.name));
            }
            match (self.is_one_vertex(one)?, self.elements(one)?, self.elements(other)?) {
                (true, &[first, ..], &[second, ..]) => {
                    let ends = (End { element: first, ..a }, End { element: second, ..b }, self.origin(span));
                    self.flat.graph.connections.push(ends);
                }
                _ => self.join_elements((one, a.outside), (other, b.outside), span)?,
            }
        }
        Ok(())
    }

    /// Each component comes with whether it is met from within.
    pub(super) fn join_elements(
        &mut self,
        a: (&'a Component<'a>, bool),
        b: (&'a Component<'a>, bool),
        span: Span,
    ) -> Res<()> {
        for (&first, &second) in self.elements(a.0)?.iter().zip(self.elements(b.0)?) {
            self.join(End { element: first, outside: a.1 }, End { element: second, outside: b.1 }, span)?;
        }
        Ok(())
    }

    fn join_leaves(
        &mut self,
        (a, a_outside): (&'a Leaf<'a>, bool),
        (b, b_outside): (&'a Leaf<'a>, bool),
        span: Span,
    ) -> Res<()> {
        let (first, second) = (a.seat.prefixes, b.seat.prefixes);
        let differ = |how: &str| misfit(format!("`{}` and `{}` differ in {how}", a.seat.name, b.seat.name));
        let ((Base::Scalar(ty), Some(x)), (Base::Scalar(other), Some(y))) =
            ((a.base, a.variable), (b.base, b.variable))
        else {
            return if matches!((a.base, b.base), (Base::Text, Base::Text)) { Ok(()) } else { differ("type") };
        };
        let (lhs, rhs) = (self.leaf_value(a)?.scalar()?.1, self.leaf_value(b)?.scalar()?.1);
        match [first, second].map(|prefixes| prefixes.variability <= Variability::Parameter) {
            _ if ty != other => return differ("type"),
            _ if first.coupling != second.coupling => return differ("that only one is a flow"),
            [true, true] if self.symbols.value(lhs) != self.symbols.value(rhs) => return differ("value"),
            [true, true] => {}
            [true, false] | [false, true] => return differ("that only one is a parameter"),
            _ if first.coupling == Some(Coupling::Flow) => {
                let origin = self.origin(span);
                self.flat.connections.flows.join((x, a_outside), (y, b_outside));
                self.flat.connections.origins.extend([((x, a_outside), origin), ((y, b_outside), origin)]);
            }
            _ if first.coupling == Some(Coupling::Stream) => {
                let origin = self.origin(span);
                self.flat.streams.join((x, a_outside), (y, b_outside), origin);
            }
            _ if self.flat.connections.potentials.join(x, y) => {
                self.add_equation(Equality { ty, lhs, rhs, span }, Form::Connection, false);
            }
            _ => {}
        }
        self.check_joined([(a, a_outside), (b, b_outside)], span)
    }

    /// Writes the sums of the flows. The equations from `first` on are this translation's.
    pub(super) fn close_connections(&mut self, first: usize) {
        self.drop_unused_bus_variables(first);
        let sum_is_zero = |lhs, origin| Equation { lhs, rhs: ExprId::ZERO, form: Form::Connection, mode: None, origin };
        for leaf in &self.flat.leaves {
            let is_flow = leaf.seat.prefixes.coupling == Some(Coupling::Flow) && leaf.seat.in_connector;
            let Some(id) = leaf.variable.filter(|&id| is_flow && !self.flat.connections.flows.contains((id, false)))
            else {
                continue;
            };
            if !(self.flat.is_part && self.is_of_root(leaf)) {
                let model = &mut self.symbols.model;
                let origin = Origin { instance: model.variables[id].instance, span: model.variables[id].span };
                model.equations.push(sum_is_zero(model.exprs.var(id), origin));
            }
        }
        for group in self.flat.connections.flows.groups() {
            let exprs = &mut self.symbols.model.exprs;
            let term = |&(id, outside): &(VarId, bool)| {
                let flow = exprs.var(id);
                if outside { exprs.neg(flow) } else { flow }
            };
            let terms: Vec<ExprId> = group.iter().map(term).collect();
            self.symbols.model.equations.push(sum_is_zero(exprs.sum(&terms), self.flat.connections.origins[&group[0]]));
        }
    }

    /// `cardinality`, `Connections.isRoot` and `Connections.rooted`.
    pub fn ask_connections(&mut self, question: &str, term: &Term) -> Res<Value> {
        let (component, steps) = self.reference(term)?;
        let element = match self.select(component, &steps)? {
            Some((_, elements))
                if elements.iter().any(|element| !element.seat().in_connector) && question == "cardinality" =>
            {
                return mismatch("`cardinality` takes a connector");
            }
            Some((dims, elements)) if dims.is_empty() => elements[0],
            Some((_, elements)) if !elements.is_empty() && self.is_one_vertex(elements[0].component())? => elements[0],
            Some(_) => return mismatch(format!("`{question}` takes one connector, and not an array")),
            None => return Ok(if question == "cardinality" { Value::integer(0.0) } else { Value::boolean(false) }),
        };
        let key = address(element.seat());
        Ok(match question {
            "cardinality" => {
                // The wires to a part are not known yet, so each of its own connectors counts as having one.
                let is_port = self.flat.is_part && element.seat().parent.is_some_and(|node| node.seat.parent.is_none());
                Value::integer((self.flat.connections.counts.get(&key).unwrap_or(&0) + usize::from(is_port)) as f64)
            }
            "Connections.isRoot" => Value::boolean(self.flat.graph.is_root(key)),
            _ => Value::boolean(self.flat.graph.is_rooted(key)?),
        })
    }
}
