//! Gives each node its layer: signals run from left to right, and power away from whatever comes first.

use std::collections::VecDeque;

use crate::sheet::{Net, Shape, Sheet, Terminal};

/// With a `lead`, power spreads from that node, and signals into parts that have power count as feedback.
pub fn assign(sheet: &Sheet, lead: Option<usize>) -> Vec<usize> {
    let count = sheet.nodes.len();
    let order = reading_order(sheet, lead);
    let mut rank = vec![0; count];
    order.iter().enumerate().for_each(|(position, &node)| rank[node] = position);
    // An edge against the order closes a cycle, and has no say.
    let mut successors = vec![Vec::new(); count];
    for (from, to) in sheet.nets.iter().flat_map(|net| edges(net, &rank)).filter(|&(from, to)| rank[from] < rank[to]) {
        successors[from].push(to);
    }
    let mut predecessors = vec![0; count];
    successors.iter().flatten().for_each(|&to| predecessors[to] += 1);

    let is_port = |node: usize| matches!(sheet.nodes[node].shape, Shape::Port(_));
    let is_first = |node: usize| match sheet.nodes[node].shape {
        Shape::Port(Terminal::Input) => true,
        Shape::Port(Terminal::Power(_)) => predecessors[node] == 0,
        _ => false,
    };
    let mut layers: Vec<usize> = (0..count).map(|node| usize::from(!is_first(node))).collect();
    for &node in &order {
        for &next in successors[node].iter().filter(|&&next| !is_first(next)) {
            layers[next] = layers[next].max(layers[node] + usize::from(!is_port(node) || is_first(node)));
        }
    }
    let last = (0..count).filter(|&node| !is_port(node)).map(|node| layers[node]).max().unwrap_or(0) + 1;
    (0..count).filter(|&node| is_port(node) && !is_first(node)).for_each(|node| layers[node] = last);
    // A node with more wires ahead than behind moves up to its successors.
    for &node in order.iter().rev().filter(|&&node| !is_port(node) && successors[node].len() > predecessors[node]) {
        let limit = successors[node].iter().map(|&next| layers[next]).min().unwrap_or(0);
        let is_state = matches!(sheet.nodes[node].shape, Shape::State { .. });
        if predecessors[node] == 0 || !is_state {
            layers[node] = layers[node].max(limit.saturating_sub(1));
        }
    }
    layers
}

fn edges(net: &Net, rank: &[usize]) -> Vec<(usize, usize)> {
    let nodes = |upstream| net.ends.iter().filter(move |end| end.upstream == upstream).map(|end| end.node);
    let mut sources: Vec<usize> = nodes(true).collect();
    if sources.is_empty() {
        sources.extend(nodes(false).min_by_key(|&node| rank[node]));
    }
    sources.into_iter().flat_map(|from| nodes(false).map(move |to| (from, to))).collect()
}

/// A walk along the wires that takes a node only after its sources, unless a cycle leaves no choice.
fn reading_order(sheet: &Sheet, lead: Option<usize>) -> Vec<usize> {
    let count = sheet.nodes.len();
    let (mut next, mut awaited, mut powered) = (vec![Vec::new(); count], vec![0; count], vec![false; count]);
    for net in &sheet.nets {
        let directed = net.ends.iter().any(|end| end.upstream);
        for from in net.ends.iter().filter(|end| end.upstream || !directed) {
            powered[from.node] |= !directed;
            for to in net.ends.iter().filter(|to| !to.upstream && to.node != from.node) {
                next[from.node].push((to.node, directed));
                awaited[to.node] += usize::from(directed);
            }
        }
    }
    let mut frontier: VecDeque<usize> = (0..count).filter(|&node| awaited[node] == 0 && !powered[node]).collect();
    frontier.extend(lead.filter(|&lead| powered[lead]));
    let mut seen = vec![false; count];
    frontier.iter().for_each(|&node| seen[node] = true);
    let mut order = Vec::new();
    while order.len() < count {
        let ready =
            frontier.iter().position(|&node| awaited[node] == 0 || (lead.is_some() && powered[node])).unwrap_or(0);
        let unseen = || {
            let is_output = |node: usize| matches!(sheet.nodes[node].shape, Shape::Port(Terminal::Output));
            (0..count).filter(|&node| !seen[node]).min_by_key(|&node| is_output(node))
        };
        let Some(node) = frontier.remove(ready).or_else(unseen) else { break };
        seen[node] = true;
        order.push(node);
        for &(to, directed) in &next[node] {
            awaited[to] -= usize::from(directed);
            if !(lead.is_some() && directed && powered[to]) {
                frontier.extend((!std::mem::replace(&mut seen[to], true)).then_some(to));
            }
        }
    }
    // The sheet's outputs come last, even if a cycle was broken at one.
    order.sort_by_key(|&node| matches!(sheet.nodes[node].shape, Shape::Port(Terminal::Output)));
    order
}
