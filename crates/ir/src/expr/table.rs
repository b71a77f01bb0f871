//! Finds the id of a node that has been added before.
//!
//! A hash table of millions of nodes misses the cache on every look-up. But a variable's leaves can be listed by the
//! variable, and most other nodes are among the first few users of their newest operand, which was just touched.

use rustc_hash::FxHashMap;

use super::{ExprId, Node};

/// How many users of an operand are chained; any more are hashed.
const LONGEST_CHAIN: usize = 6;
/// No node but the first has the first as its id, and the first is a leaf.
const END: ExprId = ExprId::ZERO;

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// For each variable, the last of its leaves.
    by_variable: Vec<ExprId>,
    /// For each node, the last node whose newest operand it is, and the node before it in its own chain.
    links: Vec<(ExprId, ExprId)>,
    hashed: FxHashMap<Node, ExprId>,
}

enum Anchor {
    Variable(usize),
    Operand(usize),
    None,
}

#[inline]
fn anchor(node: Node) -> Anchor {
    let newest = match node {
        Node::Var(id, _) | Node::Pre(id) => return Anchor::Variable(id.0 as usize),
        Node::Unary(_, a) | Node::Floor(_, a) => a,
        Node::Binary(_, a, b) | Node::Compare(_, _, a, b) => a.max(b),
        Node::If(condition, a, b) => condition.max(a).max(b),
        _ => return Anchor::None,
    };
    Anchor::Operand(newest.0 as usize)
}

impl Table {
    /// The id of `node`; or else whether it belongs among the hashed.
    #[inline]
    pub fn find(&self, nodes: &[Node], node: Node) -> Result<ExprId, bool> {
        let mut next = match anchor(node) {
            Anchor::Variable(at) => self.by_variable.get(at).copied().unwrap_or(END),
            Anchor::Operand(at) => self.links.get(at).map_or(END, |link| link.0),
            Anchor::None => return self.hashed.get(&node).copied().ok_or(true),
        };
        for _ in 0..LONGEST_CHAIN {
            if next == END {
                return Err(false);
            } else if nodes[next.0 as usize] == node {
                return Ok(next);
            }
            next = self.links[next.0 as usize].1;
        }
        self.hashed.get(&node).copied().ok_or(true)
    }

    /// Adds the next node, which [`find`](Self::find) did not find.
    #[inline]
    pub fn insert(&mut self, node: Node, hashed: bool) {
        let id = ExprId(self.links.len() as u32);
        let before = match anchor(node) {
            Anchor::Variable(at) if !hashed => {
                self.by_variable.resize(self.by_variable.len().max(at + 1), END);
                std::mem::replace(&mut self.by_variable[at], id)
            }
            Anchor::Operand(at) if !hashed => std::mem::replace(&mut self.links[at].0, id),
            _ => {
                self.hashed.insert(node, id);
                END
            }
        };
        self.links.push((END, before));
    }
}
