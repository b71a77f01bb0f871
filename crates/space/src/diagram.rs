//! A reduced, ordered, multi-valued decision diagram: a level for each choice, and an edge for each run of values.

use backplane_ir::{Diagnostic, ExprId, Exprs, IdVec, Span, id};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use crate::Values;
use crate::terms::{SETTLED, TermId, Terms, hull};

id!(NodeId);

pub const NONE: NodeId = NodeId(0);
pub const ALL: NodeId = NodeId(1);

/// Some seconds, and about a gigabyte.
const MOST_WORK: usize = 40_000_000;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    level: u32,
    /// Each leads on from the values before this position that the earlier edges leave.
    edges: Vec<(u32, NodeId)>,
}

pub struct Builder<'a> {
    domains: &'a [Values],
    terms: Terms<'a>,
    /// Each comes after those that it leads to.
    nodes: IdVec<NodeId, Node>,
    unique: FxHashMap<Node, NodeId>,
    of_terms: FxHashMap<TermId, NodeId>,
    joined: FxHashMap<(NodeId, NodeId, NodeId), NodeId>,
}

/// An interval has one place in the diagram.
fn size(values: &Values) -> u32 {
    values.count().unwrap_or(1)
}

pub fn too_hard(span: Span) -> Diagnostic {
    Diagnostic::error("limit", "the constraints tie too many choices together to be counted")
        .label(span, "the limit is reached here")
        .hint("give the choices fewer values or rounder ones, or fix some with `--set`")
}

impl<'a> Builder<'a> {
    pub fn new(exprs: &'a Exprs, domains: &'a [Values]) -> Self {
        let nodes = vec![Node { level: SETTLED, edges: Vec::new() }; 2].into();
        let (unique, of_terms, joined) = Default::default();
        Self { domains, terms: Terms::new(exprs), nodes, unique, of_terms, joined }
    }

    /// Throughout, `None` means that the work has passed its limit.
    fn node(&mut self, level: u32, mut edges: Vec<(u32, NodeId)>) -> Option<NodeId> {
        self.terms.work += edges.len();
        edges.dedup_by(|later, earlier| (later.1 == earlier.1).then(|| earlier.0 = later.0).is_some());
        edges.shrink_to_fit();
        let id = match edges[..] {
            [(_, only)] => only,
            _ => *self.unique.entry(Node { level, edges }).or_insert_with_key(|node| self.nodes.push(node.clone())),
        };
        (self.terms.work < MOST_WORK).then_some(id)
    }

    /// The configurations that meet a condition.
    pub fn meeting(&mut self, condition: ExprId) -> Option<NodeId> {
        let term = self.terms.import(condition, &|choice| match &self.domains[choice] {
            steps @ Values::Steps { count, .. } => hull([steps.at(0), steps.at(count - 1)]),
            values => hull((0..size(values)).map(|position| values.at(position))),
        });
        self.of_term(term)
    }

    fn of_term(&mut self, term: TermId) -> Option<NodeId> {
        if let Some(value) = self.terms.value(term) {
            return Some(if value == 0.0 { NONE } else { ALL });
        }
        if let Some(&known) = self.of_terms.get(&term) {
            return Some(known);
        }
        let (level, mut edges) = (self.terms.level(term), Vec::new());
        let values = &self.domains[level as usize];
        for position in 0..size(values) {
            let rest = self.terms.restrict(term, values.at(position));
            edges.push((position + 1, self.of_term(rest).filter(|_| self.terms.work < MOST_WORK)?));
        }
        self.node(level, edges).inspect(|&id| _ = self.of_terms.insert(term, id))
    }

    /// The configurations in which a choice is active or has its first value.
    pub fn pinned(&mut self, choice: usize, active: ExprId) -> Option<NodeId> {
        let size = size(&self.domains[choice]);
        let first = if size > 1 { self.node(choice as u32, vec![(1, ALL), (size, NONE)])? } else { ALL };
        let active = self.meeting(active)?;
        self.join(active, first, ALL)
    }

    pub fn both(&mut self, a: NodeId, b: NodeId) -> Option<NodeId> {
        self.join(a, b, NONE)
    }

    /// The intersection if `absorbing` is `NONE`, and the union if it is `ALL`.
    fn join(&mut self, a: NodeId, b: NodeId, absorbing: NodeId) -> Option<NodeId> {
        let (a, b) = (a.min(b), a.max(b));
        if a <= ALL || a == b {
            return Some(if a == absorbing { a } else { b });
        }
        if let Some(&known) = self.joined.get(&(a, b, absorbing)) {
            return Some(known);
        }
        let level = self.nodes[a].level.min(self.nodes[b].level);
        let (size, mut next, mut edges) = (size(&self.domains[level as usize]), [0, 0], Vec::new());
        while edges.last().is_none_or(|&(end, _)| end < size) {
            let [left, right] = [(a, next[0]), (b, next[1])].map(|(id, edge)| match &self.nodes[id] {
                node if node.level == level => node.edges[edge],
                _ => (size, id),
            });
            edges.push((left.0.min(right.0), self.join(left.1, right.1, absorbing)?));
            next = [next[0] + usize::from(left.0 <= right.0), next[1] + usize::from(right.0 <= left.0)];
        }
        self.node(level, edges).inspect(|&id| _ = self.joined.insert((a, b, absorbing), id))
    }

    pub fn finish(self, root: NodeId) -> Diagram {
        let sizes: Vec<u32> = self.domains.iter().map(size).collect();
        let mut free = vec![BigUint::from(1_u8); sizes.len() + 1];
        (0..sizes.len()).rev().for_each(|level| free[level] = &free[level + 1] * sizes[level]);
        let mut reached: IdVec<NodeId, bool> = vec![false; self.nodes.len()].into();
        reached[root] = true;
        for id in (0..=root.0).rev().map(NodeId) {
            let is_reached = reached[id];
            self.nodes[id].edges.iter().for_each(|&(_, next)| reached[next] |= is_reached);
        }
        let counts = vec![BigUint::ZERO, BigUint::from(1_u8)].into();
        let mut diagram = Diagram { nodes: self.nodes, counts, sizes, free, root };
        for id in diagram.nodes.ids().skip(2) {
            let runs = reached[id].then(|| diagram.runs(id, diagram.nodes[id].level as usize));
            let count = runs.into_iter().flatten().map(|(values, _, each)| each * values.len()).sum();
            diagram.counts.push(count);
        }
        diagram
    }
}

pub struct Diagram {
    nodes: IdVec<NodeId, Node>,
    /// The ways to complete a configuration from each node.
    counts: IdVec<NodeId, BigUint>,
    sizes: Vec<u32>,
    /// The ways from each level, if nothing constrained them.
    free: Vec<BigUint>,
    root: NodeId,
}

impl Diagram {
    pub fn count(&self) -> BigUint {
        self.count_from(self.root, 0)
    }

    fn count_from(&self, id: NodeId, level: usize) -> BigUint {
        match (self.nodes[id].level as usize).min(self.sizes.len()) {
            own if own == level => self.counts[id].clone(),
            own => &self.counts[id] * (&self.free[level] / &self.free[own]),
        }
    }

    /// The runs of values at a level, each with where it leads and the ways to go on from any one of its values.
    fn runs(&self, id: NodeId, level: usize) -> impl Iterator<Item = (std::ops::Range<u32>, NodeId, BigUint)> {
        let tested = Some(&self.nodes[id]).filter(|node| node.level as usize == level);
        let edges = tested.into_iter().flat_map(|node| node.edges.iter().copied());
        edges.chain(tested.is_none().then_some((self.sizes[level], id))).scan(0, move |start, (end, next)| {
            Some((std::mem::replace(start, end)..end, next, self.count_from(next, level + 1)))
        })
    }

    /// The position of each choice in a configuration.
    ///
    /// At each level, `rank` gets the number of ways on and what is left of its last answer, and names one of them.
    pub fn walk(&self, mut rank: impl FnMut(usize, &BigUint, BigUint) -> BigUint) -> Vec<u32> {
        let (mut id, mut ways, mut left) = (self.root, self.count(), BigUint::ZERO);
        let mut positions = Vec::new();
        for level in 0..self.sizes.len() {
            left = rank(level, &ways, left);
            for (values, next, each) in self.runs(id, level) {
                let all = &each * values.len();
                if left < all {
                    positions.push(values.start + u32::try_from(&left / &each).unwrap_or(0));
                    (id, left, ways) = (next, left % &each, each);
                    break;
                }
                left -= all;
            }
        }
        positions
    }
}
