//! Hands the nodes and bonds of each bond graph to the design.

use backplane_design::{BondNode, Element, NodeId};
use backplane_ir::{InstanceId, Name, Origin, Role, Strength};

use super::layout::indices;
use super::{Builder, Context};
use crate::program::{MemberKind, NodeType, Reference};

impl Builder<'_> {
    /// A node and its variables. Its arguments wait until all members are made.
    pub(super) fn add_node(&mut self, instance: InstanceId, position: usize, name: Name, node: &NodeType) {
        let (mut effort, mut flow) = (None, None);
        for (field, ty) in node.fields() {
            let variable = self.add_variable(instance, position, format!("{name}.{field}").into(), ty, Role::Local);
            *(if field == "e" { &mut effort } else { &mut flow }) = Some(variable);
        }
        let (element, span) = (node.element, node.arguments.span);
        let node = BondNode { name, instance, element, argument: None, ports: Vec::new(), effort, flow, span };
        self.design.bond_graphs.nodes.push(node);
    }

    /// Lowers the arguments of all nodes of an instance.
    pub(super) fn node_arguments(&mut self, instance: InstanceId) -> Option<()> {
        for (position, member) in self.frames[instance].class.members.iter().enumerate() {
            let MemberKind::Node(node) = &member.kind else { continue };
            let layout = self.layout(instance, position)?;
            let (sizes, at) = (self.extents_of(layout, member).to_vec(), self.context(instance, node.arguments.span));
            for element in 0..sizes.iter().product() {
                for index in indices(&sizes, element) {
                    let index = self.exprs().number(index.into());
                    self.locals.push(index);
                }
                let lowered = self.lower_arguments(NodeId(layout.first_port + element), node, at);
                self.locals.truncate(at.first_local);
                lowered?;
            }
        }
        Some(())
    }

    fn lower_arguments(&mut self, id: NodeId, NodeType { arguments, .. }: &NodeType, at: Context) -> Option<()> {
        if let Some(value) = &arguments.value {
            self.design.bond_graphs.nodes[id].argument = Some(self.lower(value, at)?);
        }
        for port in &arguments.ports {
            let mapped = (self.port(port, at)?, port.span);
            self.design.bond_graphs.nodes[id].ports.push(mapped);
        }
        if let Some(start) = &arguments.start {
            let start = self.lower(start, at)?;
            let node = &self.design.bond_graphs.nodes[id];
            let variable =
                &mut self.design.model.variables[if node.element == Element::C { node.effort? } else { node.flow? }];
            // `--set` has come first.
            (variable.start, variable.strength) = (variable.start.or(Some(start)), Strength::Binding);
        }
        Some(())
    }

    pub(super) fn bond(&mut self, ends: &[Reference], at: Context) -> Option<()> {
        for [from, to] in ends.array_windows() {
            let ((_, from_layout, from_element), (member, layout, element)) =
                (self.locate(from, at)?, self.locate(to, at)?);
            let MemberKind::Node(node) = &member.kind else { return None };
            let units = node.types.each_ref().map(|ty| ty.unit.as_ref().map(|&(id, _)| id));
            let nodes = [from_layout.first_port + from_element, layout.first_port + element].map(NodeId);
            self.design.add_bond(nodes, units, Origin { instance: at.instance, span: from.span.to(to.span) });
            self.adopt_variables();
        }
        Some(())
    }
}
