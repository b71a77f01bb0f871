//! Overdetermined records in connectors. The connections that would close a loop of the graph of branches and
//! connections get the record's `equalityConstraint` in place of its equalities.

use std::collections::VecDeque;

use backplane_ir::Origin;
use rustc_hash::{FxHashMap, FxHashSet};

use super::connections::End;
use super::equations::{Equality, Setting};
use super::sets::Sets;
use crate::eval::{Context, Machine, Num, Ty};
use crate::fault::{Locate, Res, fault, invalid, mismatch, unsupported};
use crate::syntax::ast;
use crate::translator::Translator;
use crate::tree::{Component, Element, address};

/// The address of the seat of a record.
type Vertex = usize;
/// Stands above all roots.
const GROUND: Vertex = 0;

#[derive(Default)]
pub struct Graph<'a> {
    pub connections: Vec<(End<'a>, End<'a>, Origin)>,
    branches: Vec<(Vertex, Vertex, Origin)>,
    /// Each with its priority; a definite root has none.
    candidates: Vec<(Option<u64>, Vertex)>,
    /// How far each vertex is below the ground.
    depths: FxHashMap<Vertex, usize>,
}

impl Graph<'_> {
    pub fn is_root(&self, vertex: Vertex) -> bool {
        self.depths.get(&vertex) == Some(&1)
    }

    /// Whether the vertex is nearer to its root than the other end of its branch.
    pub fn is_rooted(&self, vertex: Vertex) -> Res<bool> {
        let other =
            self.branches.iter().find_map(|&(a, b, _)| [(a, b), (b, a)].into_iter().find(|ends| ends.0 == vertex));
        let Some((_, other)) = other else { return invalid("`rooted` takes an end of a `Connections.branch`") };
        Ok(self.depths.get(&vertex) < self.depths.get(&other))
    }

    fn measure(&mut self, edges: &[(Vertex, Vertex)]) {
        let mut neighbours: FxHashMap<Vertex, Vec<Vertex>> = FxHashMap::default();
        edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).for_each(|(a, b)| neighbours.entry(a).or_default().push(b));
        let mut pending = VecDeque::from([(GROUND, 0)]);
        while let Some((vertex, depth)) = pending.pop_front() {
            self.depths.entry(vertex).or_insert(depth);
            pending.extend(neighbours.remove(&vertex).into_iter().flatten().map(|next| (next, depth + 1)));
        }
    }
}

fn vertex(end: End) -> Vertex {
    address(end.element.seat())
}

impl<'a> Translator<'a> {
    /// Whether it is of an overdetermined type that is no record. Its first scalar then stands for all.
    pub(super) fn is_one_vertex(&mut self, component: &'a Component<'a>) -> Res<bool> {
        let ty = self.component_type(component)?;
        if ty.overdetermined.is_some() && self.dimensions(component)?.len() > ty.dimensions.len() {
            return unsupported("an array of an overdetermined type that is no record").at(component.span);
        }
        Ok(ty.overdetermined.is_some())
    }

    /// `Connections.branch`, `Connections.root` and `Connections.potentialRoot`.
    pub(super) fn graph_equation(&mut self, call: &'a ast::Call<'a>, setting: &Setting<'a>) -> Res<()> {
        let name = call.function.dotted();
        let mut vertices = Vec::new();
        for argument in call.positional.iter().take(if name == "Connections.branch" { 2 } else { 1 }) {
            let term = self.resolver(setting).term(argument)?;
            let (component, steps) = self.reference(&term)?;
            match self.select(component, &steps)? {
                Some((dims, elements)) if dims.is_empty() => vertices.push(address(elements[0].seat())),
                Some((_, elements)) if !elements.is_empty() && self.is_one_vertex(elements[0].component())? => {
                    vertices.push(address(elements[0].seat()));
                }
                Some(_) => return mismatch(format!("`{name}` takes no arrays")),
                None => return Ok(()),
            }
        }
        match (&*name, &vertices[..]) {
            ("Connections.branch", &[a, b]) => self.flat.graph.branches.push((a, b, self.origin(call.function.span))),
            ("Connections.root", &[root]) => self.flat.graph.candidates.push((None, root)),
            ("Connections.potentialRoot", &[root]) => {
                let priority = call.positional.get(1).or(call.named.first().map(|named| &named.1));
                let priority = priority.map(|priority| self.value_in(priority, setting)?.number()).transpose()?;
                self.flat.graph.candidates.push((Some(priority.unwrap_or(0.0) as u64), root));
            }
            _ => return Err(fault("unknown-name", format!("`{name}` is no equation, or has the wrong arguments"))),
        }
        Ok(())
    }

    pub(super) fn break_loops(&mut self) -> Res<()> {
        let mut graph = std::mem::take(&mut self.flat.graph);
        let (mut joined, mut wired, mut edges) = (Sets::default(), Sets::default(), Vec::new());
        graph.candidates.sort_by_key(|candidate| candidate.0);
        let definite: FxHashSet<Vertex> =
            graph.candidates.iter().filter(|one| one.0.is_none()).map(|one| one.1).collect();
        for &(_, root) in &graph.candidates[..graph.candidates.partition_point(|one| one.0.is_none())] {
            edges.extend(joined.join(GROUND, root).then_some((GROUND, root)));
        }
        for &(a, b, origin) in &graph.branches {
            if !joined.join(a, b) {
                return invalid("this branch closes a loop of branches, or joins two roots").at(origin.span);
            }
            edges.push((a, b));
        }
        for &(a, b, origin) in graph.connections.iter().filter(|(a, b, _)| wired.join(vertex(*a), vertex(*b))) {
            let is_kept = joined.join(vertex(a), vertex(b));
            edges.extend(is_kept.then_some((vertex(a), vertex(b))));
            let [first, second] = [a, b].map(|end| (end.element.component(), end.outside));
            let join = |this: &mut Self| match a.element {
                _ if !is_kept => this.constrain(a, b, origin),
                Element::Node(..) => this.join_members(a, b, origin.span),
                Element::Leaf(_) => this.join_elements(first, second, origin.span),
            };
            self.within(origin.instance, join).at(origin.span)?;
        }
        for &(_, root) in graph.candidates.iter().filter(|candidate| !definite.contains(&candidate.1)) {
            edges.extend(joined.join(GROUND, root).then_some((GROUND, root)));
        }
        graph.measure(&edges);
        self.flat.graph = graph;
        Ok(())
    }

    fn constrain(&mut self, a: End<'a>, b: End<'a>, origin: Origin) -> Res<()> {
        let Some(class) = self.equality_constraint(a.element.component())? else { return Ok(()) };
        let value = |end: End<'a>| match end.element {
            Element::Node(_, node) => self.node_value(node),
            Element::Leaf(leaf) => self.value_of(leaf.component),
        };
        let records = [a, b].into_iter().map(value).collect::<Res<_>>()?;
        let function = self.function(class)?;
        let residues = Machine::new(self, Context::default()).call(function, records, Vec::new())?;
        for (_, rhs) in residues.iter().flat_map(|residue| residue.scalars()) {
            self.emit(Equality { ty: Ty::Real, lhs: Num::Known(0.0), rhs, span: origin.span }, false);
        }
        Ok(())
    }
}
