//! The bond graph of a sheet: its elements, its bonds, and the signals that modulate it or leave it.

use backplane_design::{BondNode, Element, NodeId, PortId, PortKind};
use backplane_ir::{Span, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, causality, groups};
use crate::sheet::{Link, LinkKind, Node, Shape, Tag};
use crate::text::{shorten, wrap};

const ARGUMENT_COLUMNS: usize = 26;

impl Builder<'_> {
    /// Returns the instance's own ports that it shows, and the statements that define the outputs among them.
    pub(super) fn bond_graph(&mut self) -> (FxHashSet<PortId>, FxHashSet<Span>) {
        let (index, nodes) = (self.index, &self.index.design.bond_graphs.nodes);
        let members = &index.members[self.instance];
        let (mut drawn, mut owners) = (FxHashMap::default(), FxHashMap::default());
        for (name, group) in self.fitting(groups(&members.elements, |id| &nodes[id].name)) {
            let position = self.sheet.graph.nodes.len();
            self.sheet.graph.nodes.push(self.element(&nodes[group[0]], name, group.len()));
            for id in group {
                drawn.insert(id, position);
                owners.extend(nodes[id].effort.into_iter().chain(nodes[id].flow).map(|variable| (variable, position)));
            }
        }
        self.bonds(&drawn);

        // A port that has a wire stays with the wires.
        let wired: FxHashSet<PortId> = members.connections.iter().flat_map(|wire| [wire.from, wire.to]).collect();
        let mapped = members.elements.iter().flat_map(|&id| &nodes[id].ports).map(|&(port, _)| port);
        let (mut shown, mut stated) =
            (mapped.filter(|port| !wired.contains(port)).collect::<FxHashSet<_>>(), FxHashSet::default());
        let own = groups(&members.ports, |id| &index.design.ports[id].name);
        for (name, group) in
            own.into_iter().filter(|(_, group)| !drawn.is_empty() && !group.iter().any(|port| wired.contains(port)))
        {
            let variables: FxHashSet<VarId> =
                group.iter().filter_map(|&id| super::index::signal(&index.design.ports[id])).collect();
            let (here, mut node) = (self.sheet.graph.nodes.len(), self.port_node(name, &group));
            let mut links = Vec::new();
            if let PortKind::Input { .. } = index.design.ports[group[0]].kind {
                let reads = |id: &&NodeId| {
                    nodes[**id].argument.is_some_and(|e| self.reads(e).iter().any(|read| variables.contains(read)))
                };
                links.extend(members.elements.iter().filter(reads).filter_map(|id| Some([here, *drawn.get(id)?])));
            }
            for &(target, value, span) in members.definitions.iter().filter(|(target, ..)| variables.contains(target)) {
                let before = links.len();
                links.extend(
                    self.reads(value)
                        .iter()
                        .filter(|&&read| read != target)
                        .filter_map(|read| Some([*owners.get(read)?, here])),
                );
                if links.len() > before && stated.insert(span) {
                    node.lines = wrap(self.source(span), ARGUMENT_COLUMNS, 2);
                    node.tag.spans.push(span);
                }
            }
            links.sort();
            links.dedup();
            if !links.is_empty() && here < 2 * super::MOST_NODES {
                let graph = &mut self.sheet.graph;
                graph.nodes.push(node);
                graph.links.extend(links.into_iter().map(|ends| Link {
                    ends,
                    kind: LinkKind::Signal,
                    copies: 1,
                    tag: Tag::default(),
                }));
                shown.extend(group);
            }
        }
        (shown, stated)
    }

    fn element(&self, element: &BondNode, name: String, copies: usize) -> Node {
        let (text, members) = (self.source(element.span), &self.index.members[self.instance]);
        let argument =
            text.split_once('(').and_then(|(_, rest)| rest.rsplit_once(')')).map_or("", |(inside, _)| inside);
        let (symbol, mut lines) = (element.element.name().trim_start_matches('J'), wrap(argument, ARGUMENT_COLUMNS, 2));
        let title = if element.element.is_junction() {
            lines.insert(0, name);
            symbol.into()
        } else {
            format!("{symbol} : {name}")
        };
        let variables =
            element.effort.into_iter().chain(element.flow).chain(members.switches.get(&element.span).copied());
        let values = self.values(&variables.collect::<Vec<_>>(), copies);
        let tag = Tag {
            tooltip: shorten(text, 600),
            spans: vec![element.span],
            marked: self.index.marks.is_fault(element.span),
        };
        Node { lines, values, ..Node::new(Shape::Element(element.element), title, tag) }
    }

    /// Bonds between the same arrays become one, which has a stroke if they agree on it.
    fn bonds(&mut self, drawn: &FxHashMap<NodeId, usize>) {
        let (index, nodes) = (self.index, &self.index.design.bond_graphs.nodes);
        let members = &index.members[self.instance];
        let numbers: FxHashMap<NodeId, usize> =
            members.elements.iter().enumerate().map(|(number, &id)| (id, number)).collect();
        let (bonds, ends): (Vec<&backplane_design::Bond>, Vec<_>) = members
            .bonds
            .iter()
            .filter_map(|&bond| Some((bond, [*numbers.get(&bond.from)?, *numbers.get(&bond.to)?])))
            .unzip();
        let elements: Vec<Element> = members.elements.iter().map(|&id| nodes[id].element).collect();
        let (graph, mut known) = (&mut self.sheet.graph, FxHashMap::default());
        for (bond, stroke) in bonds.into_iter().zip(causality::assign(&elements, &ends)) {
            let (Some(&from), Some(&to)) = (drawn.get(&bond.from), drawn.get(&bond.to)) else { continue };
            let [tail, head] = [bond.from, bond.to].map(|id| &nodes[id]);
            let is_derivative = [tail, head].iter().enumerate().any(|(end, node)| {
                matches!(node.element, Element::C | Element::I)
                    && causality::receives_effort(node.element) != (stroke == end)
            });
            let kind = LinkKind::Bond { stroke: Some(stroke), is_derivative };
            let position = *known.entry((from, to, bond.origin.span)).or_insert(graph.links.len());
            if position == graph.links.len() {
                let (span, tooltip) = (bond.origin.span, format!("{} => {}", tail.name, head.name));
                let tag = Tag { tooltip, spans: vec![span], marked: index.marks.is_involved(span) };
                graph.links.push(Link { ends: [from, to], kind, copies: 0, tag });
            }
            let link = &mut graph.links[position];
            link.copies += 1;
            if link.kind != kind {
                link.kind = LinkKind::Bond { stroke: None, is_derivative: false };
            }
        }
        self.sheet.left_out += graph.links.drain(graph.links.len().min(2 * super::MOST_NODES)..).count();
    }
}
