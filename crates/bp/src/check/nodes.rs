//! Checks the nodes and bonds of a bond graph: their arguments, and the types of `node.e` and `node.f`.
//!
//! Those types come from the arguments, which may read them in turn. So all bond graphs are read twice before any
//! body is checked: first in silence, for the types, and then for good.

use std::rc::Rc;

use backplane_design::Element;
use backplane_ir::{Dimension, Domain, IdVec, Span, Type, counted};

use super::bond_units::{self, Given, Graph};
use super::globals::plain;
use super::names::Named;
use super::types::{Measure, SECOND, Ty};
use super::{Checker, Scope};
use crate::program::{ClassId, Declared, Expr, Fixed, Formalism, MemberKind, NodeArguments, NodeType, Reference};
use crate::report::{error, suggestion};
use crate::syntax::ast::{self, Declares, ExprKind, Ident, Segment, StatementKind as S};

/// How an element is written.
fn form(element: Element) -> &'static str {
    match element {
        Element::Se => "write `Se(5 V)`",
        Element::Sf => "write `Sf(2 A)`",
        Element::R => "write `R(1 kOhm)`",
        Element::C => "write `C(1 mF)`, or with a start value `C(1 mF, e = 5 V)`",
        Element::I => "write `I(2 kg)`, or with a start value `I(2 kg, f = 1 m/s)`",
        Element::Tf => "write `TF(10)`",
        Element::Gy => "write `GY(0.05 N*m/A)`",
        Element::J0 => "write `J0()`, or for a switch `J0(on = condition)`",
        Element::J1 => "write `J1()`, or for a switch `J1(on = condition)`",
        Element::Port => "write `Port(p, n)` for two electrical pins, and `Port(a)` in other domains",
    }
}

/// The one argument that an element takes by name.
fn option_of(element: Element) -> Option<&'static str> {
    match element {
        Element::C => Some("e"),
        Element::I => Some("f"),
        _ => element.is_junction().then_some("on"),
    }
}

impl Checker<'_> {
    pub fn node_kind(&mut self, node: &ast::Node) -> Option<MemberKind> {
        let Ident { text, span } = &node.element;
        let Some(element) = Element::ALL.into_iter().find(|element| element.name() == &**text) else {
            let error = error("unknown-name", format!("there is no bond graph element `{text}`"), *span, "not found");
            let alike = Element::ALL.map(Element::name).into_iter().find(|name| name.eq_ignore_ascii_case(text));
            return self.fail(error.hint(suggestion(alike.unwrap_or(""), Element::ALL.map(Element::name))));
        };
        let types = [(); 2].map(|()| plain("real".into(), Type::Real, None));
        Some(MemberKind::Node(Rc::new(NodeType { element, types, arguments: NodeArguments::default() })))
    }

    pub fn bond_graphs(&mut self, lineages: &IdVec<ClassId, Vec<ClassId>>, incomplete: impl Fn(ClassId) -> bool) {
        let is_graph = |&id: &ClassId| self.program.classes[id].formalism == Formalism::BondGraph;
        let graphs: Vec<ClassId> = lineages.ids().filter(is_graph).collect();
        let report = std::mem::take(self.report);
        graphs.iter().for_each(|&id| self.bond_graph(id, &lineages[id], incomplete(id)));
        *self.report = report;
        graphs.iter().for_each(|&id| self.bond_graph(id, &lineages[id], incomplete(id)));
    }

    fn bond_graph(&mut self, id: ClassId, lineage: &[ClassId], incomplete: bool) {
        let (mut graph, mut nodes) = (Graph::new(self.program.classes[id].members.len()), Vec::new());
        for &ancestor in lineage {
            let (module, definition) = self.definitions[ancestor];
            self.scope = Scope { class: Some(id), incomplete, ..Scope::new(module) };
            for statement in &definition.body {
                let S::Declare(ast::Declaration { names, declares: Declares::Node(node), .. }) = &statement.kind else {
                    continue;
                };
                for (name, _) in names {
                    let Some((position, element)) = self.node_named(&name.text) else { continue };
                    let checked = self.for_each_element(position, |c| c.node(element, node, position, &mut graph));
                    nodes.push((
                        position,
                        element,
                        NodeArguments { span: statement.span, ..checked.unwrap_or_default() },
                    ));
                }
            }
            self.note_bonds(&definition.body, &mut graph);
        }
        let dimensions = graph.infer(&self.program.classes[id], self.report);
        for (position, element, arguments) in nodes {
            let types = dimensions[position].map(|dimension| self.coherent(dimension));
            let kind = MemberKind::Node(Rc::new(NodeType { element, types, arguments }));
            self.program.classes[id].members[position].kind = kind;
        }
    }

    fn node_named(&self, name: &str) -> Option<(usize, Element)> {
        let class = self.class()?;
        let position = *class.positions.get(name)?;
        let MemberKind::Node(node) = &class.members[position].kind else { return None };
        Some((position, node.element))
    }

    /// Checks the arguments of an array of nodes with its indices as the first locals, which have no name.
    fn for_each_element<T>(&mut self, position: usize, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let rank = self.class()?.members[position].rank;
        (self.scope.elementwise, self.scope.locals) = (rank, vec![("".into(), Some(Ty::INT)); rank]);
        let result = inner(self);
        (self.scope.elementwise, self.scope.locals) = (0, Vec::new());
        result
    }

    /// The type with the coherent SI unit of a dimension.
    fn coherent(&mut self, dimension: Option<Dimension>) -> Rc<Declared> {
        let unit = dimension.and_then(|dimension| self.unit(&bond_units::name(dimension)));
        unit.unwrap_or_else(|| plain("real".into(), Type::Real, None))
    }

    fn note_bonds(&self, statements: &[ast::Statement], graph: &mut Graph) {
        let node = |end: &ast::Expr| match &end.kind {
            ExprKind::Reference(segments) => self.node_named(&segments[0].name.text),
            _ => None,
        };
        for statement in statements {
            match &statement.kind {
                S::Bond(ends) => {
                    for [from, to] in ends.array_windows() {
                        node(from).zip(node(to)).inspect(|&(a, b)| graph.bond(a, b, from.span.to(to.span)));
                    }
                }
                S::For(_, body) => self.note_bonds(body, graph),
                S::If(_, then, otherwise) => [then, otherwise].into_iter().for_each(|b| self.note_bonds(b, graph)),
                _ => {}
            }
        }
    }

    fn node(&mut self, element: Element, node: &ast::Node, at: usize, graph: &mut Graph) -> Option<NodeArguments> {
        let (name, wanted) = (element.name(), usize::from(!element.is_junction()));
        if node.values.len() != wanted && (element != Element::Port || node.values.is_empty()) {
            let message = format!("`{name}` takes {}", counted(wanted, "value"));
            let error = error("type-mismatch", message, node.span, format!("{} given", node.values.len()));
            return self.fail(error.hint(form(element)));
        }
        self.distinct(node.options.iter().map(|(name, _)| name));
        let mut arguments = NodeArguments::default();
        if element == Element::Port {
            let ports = self.each(&node.values, Self::mapped_port)?;
            ports.iter().for_each(|&(ref port, given)| graph.give(at, given, port.span));
            arguments.ports = ports.into_iter().map(|(port, _)| port).collect();
        } else if let Some(value) = node.values.first() {
            let typed = self.number(value)?;
            // A pure number has no unit yet, but the ratio of a transformer may well have none.
            let is_ratio = element == Element::Tf && self.literal_value(&typed.expr).is_none();
            let dimension = known(typed.ty).filter(|&dimension| dimension != Dimension::ONE || is_ratio);
            graph.give(at, Given::Value(element, dimension), value.span);
            arguments.value = Some(typed.expr);
        }
        for (Ident { text, span }, value) in &node.options {
            if option_of(element) != Some(text) {
                let error = error("unknown-name", format!("`{name}` has no argument `{text}`"), *span, "cannot be set");
                return self.fail(error.hint(form(element)));
            }
            if element.is_junction() {
                arguments.value = Some(self.condition(value)?);
                continue;
            }
            let typed = self.before_run("a start value", |checker| checker.number(value))?;
            let source = if element == Element::C { Element::Se } else { Element::Sf };
            let dimension = known(typed.ty).filter(|&dimension| dimension != Dimension::ONE);
            graph.give(at, Given::Value(source, dimension), value.span);
            arguments.start = Some(typed.expr);
        }
        Some(arguments)
    }

    /// Any power port at all, since the rules judge whether a `Port` can map it.
    fn mapped_port(&mut self, port: &ast::Expr) -> Option<(Reference, Given)> {
        let (reference, named) = self.connectable(port)?;
        let Named::Port(ty) = named else {
            let message = format!("`{}` is {}, not a power port", self.text(port.span), named.noun());
            let hint = "a `Port` maps what `port` declares; a signal enters by a source, as in `Se(u)`";
            return self.fail(error("port-mismatch", message, port.span, "expected a power port").hint(hint));
        };
        let dimension = |field: usize| self.program.fields[ty].get(field)?.ty.signal.dimension;
        let domain = self.design.port_types[ty].domain;
        let pair = match domain {
            Some(Domain::Rotational | Domain::Translational) => [dimension(1), dimension(0).map(|s| s / SECOND)],
            Some(Domain::Planar) | None => [None, None],
            _ => [dimension(0), dimension(1)],
        };
        Some((reference, Given::Port(domain, pair)))
    }

    /// An end of a bond.
    pub fn bonded(&mut self, end: &ast::Expr) -> Option<Reference> {
        let (label, hint) = match &end.kind {
            ExprKind::Reference(segments) => match self.reference(end.span, segments)? {
                (reference, Named::Node(_)) if reference.steps.len() == 1 => return Some(reference),
                (_, Named::Node(_)) => ("a node of a part", "give the part a `port`, and map it here with a `Port`"),
                (_, Named::Port(_)) => ("a power port", "map it to a node first, as in `node drive = Port(shaft)`"),
                (_, named) => (named.noun(), "declare a node, as in `node source = Se(u)`"),
            },
            _ => ("an expression", "declare a node, as in `node source = Se(5 V)`"),
        };
        let message = "a bond joins two nodes of one bond graph";
        self.fail(error("type-mismatch", message, end.span, format!("this is {label}")).hint(hint))
    }

    /// The position of `e` or `f` among the variables of a node, and its type.
    pub fn node_field(
        &mut self,
        node: &NodeType,
        Segment { name, indices }: &Segment,
    ) -> Option<(usize, Rc<Declared>)> {
        let Some(field) = node.fields().position(|(field, _)| *field == *name.text) else {
            let hint = match node.element {
                Element::J0 => "a `J0` has only its common effort `e`; read a flow at a one-port or a `J1`",
                Element::J1 => "a `J1` has only its common flow `f`; read an effort at a one-port or a `J0`",
                Element::Tf | Element::Gy => "its two bonds differ; read a junction or a one-port next to it",
                _ => "its effort is `e`, and its flow `f`",
            };
            let message = format!("this `{}` has no variable `{}`", node.element.name(), name.text);
            return self.fail(error("unknown-name", message, name.span, "not found").hint(hint));
        };
        self.rank(name, 0, indices.len(), Span::NONE)?;
        node.fields().nth(field).map(|(_, ty)| (field, ty.clone()))
    }

    /// In the arguments of an array of nodes, an array with as many dimensions stands for its matching element.
    pub fn matching_indices(&self, rank: usize, span: Span) -> Option<Vec<Fixed>> {
        let index = |axis| Fixed { expr: Expr::Local(axis), span };
        (rank > 0 && rank == self.scope.elementwise).then(|| (0..rank).map(index).collect())
    }
}

fn known(ty: Ty) -> Option<Dimension> {
    if let Measure::Known(dimension) = ty.measure { Some(dimension) } else { None }
}
