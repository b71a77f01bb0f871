//! The walk over the tree that writes the model: variables, then connections, then equations, and last the clocks.

mod algorithms;
mod buses;
mod clocked;
mod clocks;
mod connections;
mod equations;
mod events;
mod interface;
mod members;
mod overconstrained;
mod root;
mod sets;
mod streams;
mod temporal;
pub mod units;
mod variables;

use backplane_ir::{ExprId, Exprs, InstanceId, Name, UnitId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Request;
use crate::fault::{Locate, Res, fault, invalid};
use crate::translator::Translator;
use crate::tree::{Component, Element, Leaf, Node};
use equations::Pass;
pub use sets::Sets;

#[derive(Default)]
pub struct Flat<'a> {
    /// Components that were added to a node, and that the walk has yet to visit.
    pub undeclared: Vec<&'a Component<'a>>,
    nodes: Vec<&'a Node<'a>>,
    leaves: Vec<&'a Leaf<'a>>,
    /// The root is a part of a larger design, which connects to it.
    is_part: bool,
    /// The product of the lengths of the `for`s that are being unrolled.
    rounds: usize,
    connections: connections::Connections<'a>,
    graph: overconstrained::Graph<'a>,
    streams: streams::Streams<'a>,
    clocks: clocks::Clocks,
    /// The conditions that hold for one discrete step only.
    edges: FxHashSet<ExprId>,
    units: FxHashMap<Name, Option<UnitId>>,
}

impl<'a> Translator<'a> {
    pub fn translate(&mut self, request: &Request<'a>, part: Option<InstanceId>) -> Res<()> {
        let (equations, assertions) = (self.symbols.model.equations.len(), self.symbols.model.assertions.len());
        self.flat.is_part = part.is_some();
        self.expect_overrides(request.overrides);
        let root = self.root(request, part)?;
        self.declare(root)?;
        self.declare_added()?;
        self.check_overrides()?;

        self.each_node(0, Pass::Connections);
        self.join_buses()?;
        self.declare_added()?;
        self.break_loops()?;
        self.close_streams()?;

        let (mut leaves, mut nodes) = (0, 0);
        while leaves < self.flat.leaves.len() {
            for at in std::mem::replace(&mut leaves, self.flat.leaves.len())..leaves {
                let outcome = self.complete(self.flat.leaves[at]);
                self.report(outcome);
            }
            self.each_node(std::mem::replace(&mut nodes, self.flat.nodes.len()), Pass::Equations);
            self.declare_added()?;
        }
        self.each_node(nodes, Pass::Equations);
        self.checkpoint()?;

        self.close_connections(equations);
        self.lower_clocks(equations, assertions)?;
        self.latch_assertions(assertions);
        self.check_depth(equations)
    }

    fn declare(&mut self, node: &'a Node<'a>) -> Res<()> {
        self.check_modified_names(node.scope(), node.scope().modifier.arguments())?;
        self.check_node(node)?;
        self.flat.nodes.push(node);
        let instance = node.seat.instance.unwrap_or(self.instance);
        for component in self.within(instance, |this| this.components(node))? {
            if !node.added.borrow().iter().any(|added| std::ptr::eq(*added, component)) {
                let outcome = self.within(instance, |this| this.declare_component(component));
                self.report(outcome);
            }
        }
        Ok(())
    }

    fn declare_component(&mut self, component: &'a Component<'a>) -> Res<()> {
        self.check_component(component)?;
        for &element in self.elements(component)? {
            match element {
                Element::Leaf(leaf) => {
                    self.flat.streams.declare(leaf);
                    self.flat.leaves.push(leaf);
                }
                Element::Node(_, node) if node.class.def.partial => {
                    return invalid(format!("`{}` is partial, so no component can be of it", node.class.name()))
                        .at(component.span);
                }
                Element::Node(_, node) => {
                    self.declare(node)?;
                    self.find_inners(node)?;
                }
            }
        }
        // What is wrong within a connector comes first, and would upset the count.
        if self.diagnostics.iter().any(|found| found.is_error()) { Ok(()) } else { self.check_connector(component) }
    }

    /// A missing `inner` is added now, so that it is there when the connections are read.
    fn find_inners(&mut self, node: &'a Node<'a>) -> Res<()> {
        node.component_names().into_iter().try_for_each(|name| self.check_outer(node, name))
    }

    fn declare_added(&mut self) -> Res<()> {
        while !self.flat.undeclared.is_empty() {
            std::mem::take(&mut self.flat.undeclared)
                .into_iter()
                .try_for_each(|added| self.declare_component(added))?;
        }
        let outcome = self.check_constraints();
        self.report(outcome);
        self.checkpoint()
    }

    fn each_node(&mut self, first: usize, pass: Pass) {
        for at in first..self.flat.nodes.len() {
            self.flat.nodes[at].scopes().into_iter().for_each(|scope| self.sections(scope, pass));
        }
    }

    fn check_depth(&self, first: usize) -> Res<()> {
        let model = &self.symbols.model;
        let depth =
            |equation: &&backplane_ir::Equation| model.exprs.depth(equation.lhs).max(model.exprs.depth(equation.rhs));
        match model.equations[first..].iter().chain(&model.initial_equations).find(|one| depth(one) > Exprs::MAX_DEPTH)
        {
            Some(equation) => {
                let message = format!("written out, this is more than {} operations deep", Exprs::MAX_DEPTH);
                let hint = "each `elseif`, and each value that a varying subscript can take, is a level";
                Err(Box::new(fault("limit", message).hint(hint)).at(equation.origin.span))
            }
            None => Ok(()),
        }
    }
}
