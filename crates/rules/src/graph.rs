//! The strongly connected components of a graph that is given by its edges.

use std::hash::Hash;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

/// For each node the number of its component. Edges between components lead to higher numbers.
pub(crate) fn components<N: Copy + Eq + Hash>(edges: impl IntoIterator<Item = (N, N)>) -> FxHashMap<N, usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let mut nodes: FxHashMap<N, usize> = FxHashMap::default();
    for (from, to) in edges {
        let [from, to] = [from, to].map(|node| *nodes.entry(node).or_insert_with(|| graph.add_node(()).index()));
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    // Unlike petgraph's Tarjan, its Kosaraju does not recurse.
    let mut numbers = vec![0; graph.node_count()];
    for (number, members) in kosaraju_scc(&graph).into_iter().rev().enumerate() {
        members.into_iter().for_each(|member| numbers[member.index()] = number);
    }
    nodes.values_mut().for_each(|node| *node = numbers[*node]);
    nodes
}
