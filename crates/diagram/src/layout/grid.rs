//! Lays a bond graph out as books do: elements on a grid, joined by short straight bonds.
//!
//! The longest chain runs to the right, and what hangs from it goes above and below. Where loops spoil that, a
//! seeded annealing moves elements about.

use super::{MARGIN, Placed, Point};
use crate::shape;
use crate::sheet::BondGraph;

const GAP: Point = (52, 44);
/// Between a bond and what it joins.
const CLEARANCE: f64 = 4.0;
/// The cost of a bond between neighbouring cells.
const UNIT: i32 = 100;
const MOVES_FOR_EACH_NODE: usize = 300;

#[derive(Default)]
pub struct Grid {
    pub width: i32,
    pub height: i32,
    pub boxes: Vec<Placed>,
    /// The tail and the head of each link.
    pub strokes: Vec<[Point; 2]>,
}

pub fn draw(graph: &BondGraph, top: i32) -> Grid {
    if graph.nodes.is_empty() {
        return Grid::default();
    }
    let mut board = Board::new(graph);
    board.grow();
    board.anneal();
    let cells: Vec<Point> = board.cells.into_iter().flatten().collect();
    let geometries: Vec<_> = graph.nodes.iter().map(|node| shape::geometry(node, &Default::default())).collect();
    let (columns, width) =
        middles(cells.iter().zip(&geometries).map(|(cell, size)| (cell.0, size.width)).collect(), GAP.0);
    let (rows, height) =
        middles(cells.iter().zip(&geometries).map(|(cell, size)| (cell.1, size.height)).collect(), GAP.1);
    let place = |((x, y), geometry): (Point, shape::Geometry)| Placed {
        corner: (MARGIN + x - geometry.width / 2, top + y - geometry.height / 2),
        geometry,
        sides: Vec::new(),
    };
    let boxes: Vec<Placed> = columns.into_iter().zip(rows).zip(geometries).map(place).collect();
    let stroke = |(position, link): (usize, &crate::sheet::Link)| {
        let is_twin =
            |other: &&crate::sheet::Link| other.ends == link.ends || other.ends == [link.ends[1], link.ends[0]];
        let [before, all] =
            [&graph.links[..position], &graph.links].map(|links| links.iter().filter(is_twin).count() as f64);
        let way = if link.ends[0] <= link.ends[1] { 1.0 } else { -1.0 };
        stroke(link.ends.map(|node| &boxes[node]), way * (22.0 * (2.0 * before + 1.0 - all) / 2.0))
    };
    Grid {
        width: width + 2 * MARGIN,
        height: height + MARGIN,
        strokes: graph.links.iter().enumerate().map(stroke).collect(),
        boxes,
    }
}

/// From the line of the grid and the size of each node: its middle, and the size of the whole.
fn middles(nodes: Vec<(i32, i32)>, gap: i32) -> (Vec<i32>, i32) {
    let mut lines = std::collections::BTreeMap::new();
    nodes.iter().for_each(|&(line, size)| {
        _ = lines.entry(line).and_modify(|most: &mut i32| *most = size.max(*most)).or_insert(size)
    });
    let mut end = -gap;
    for size in lines.values_mut() {
        (end, *size) = (end + gap + *size, end + gap + *size / 2);
    }
    (nodes.iter().map(|(line, _)| lines[line]).collect(), end)
}

/// The line between two boxes, moved `aside`. That from an array to itself leaves by a corner.
fn stroke(boxes: [&Placed; 2], aside: f64) -> [Point; 2] {
    let half = boxes.map(|placed| (f64::from(placed.geometry.width / 2), f64::from(placed.geometry.height / 2)));
    let [a, b] =
        [0, 1].map(|end| (f64::from(boxes[end].corner.0) + half[end].0, f64::from(boxes[end].corner.1) + half[end].1));
    let length = (b.0 - a.0).hypot(b.1 - a.1);
    if length == 0.0 {
        let (x, y) = ((a.0 + half[0].0 + aside) as i32, (a.1 - half[0].1) as i32);
        return [(x, y), (x + 24, y - 24)];
    }
    let (dx, dy) = ((b.0 - a.0) / length, (b.1 - a.1) / length);
    let inside = half.map(|(width, height)| (width / dx.abs()).min(height / dy.abs()) + CLEARANCE);
    [inside[0], length - inside[1]]
        .map(|along| ((a.0 + along * dx - aside * dy).round() as i32, (a.1 + along * dy + aside * dx).round() as i32))
}

struct Board {
    neighbours: Vec<Vec<usize>>,
    edges: Vec<[usize; 2]>,
    cells: Vec<Option<Point>>,
}

impl Board {
    fn new(graph: &BondGraph) -> Self {
        let mut edges: Vec<[usize; 2]> = graph.links.iter().map(|link| link.ends).filter(|[a, b]| a != b).collect();
        edges.iter_mut().for_each(|edge| edge.sort());
        edges.sort();
        edges.dedup();
        let mut neighbours = vec![Vec::new(); graph.nodes.len()];
        for &[a, b] in &edges {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        Self { edges, cells: vec![None; neighbours.len()], neighbours }
    }

    /// The nodes that `root` reaches, the nearest first, each with the one that it is reached from.
    fn tree(&self, root: usize) -> Vec<(usize, usize)> {
        let (mut found, mut seen) = (vec![(root, root)], vec![false; self.cells.len()]);
        seen[root] = true;
        for next in 0.. {
            let Some(&(node, _)) = found.get(next) else { break };
            found.extend(
                self.neighbours[node]
                    .iter()
                    .filter(|&&to| !std::mem::replace(&mut seen[to], true))
                    .map(|&to| (to, node)),
            );
        }
        found
    }

    fn grow(&mut self) {
        while let Some(first) = self.cells.iter().position(Option::is_none) {
            let is_end = |node: &usize| self.neighbours[*node].len() <= 2;
            let root = self.tree(first).into_iter().map(|(node, _)| node).filter(is_end).min().unwrap_or(first);
            let (tree, mut depths) = (self.tree(root), vec![0; self.cells.len()]);
            tree.iter().skip(1).rev().for_each(|&(node, parent)| depths[parent] = depths[parent].max(depths[node] + 1));
            let below = self.cells.iter().flatten().map(|cell| cell.1 + 2).max().unwrap_or(0);
            self.cells[root] = Some((0, below));
            let mut pending = vec![root];
            while let Some(parent) = pending.pop() {
                let mut children: Vec<usize> =
                    tree[1..].iter().filter(|edge| edge.1 == parent).map(|edge| edge.0).collect();
                children.sort_by_key(|&child| std::cmp::Reverse(depths[child]));
                children.iter().for_each(|&child| self.put_near(child, parent, depths[child] == 0));
                pending.extend(children.into_iter().rev());
            }
        }
    }

    fn put_near(&mut self, node: usize, parent: usize, is_leaf: bool) {
        let (x, y) = self.cells[parent].unwrap_or_default();
        let sides = if is_leaf { [(1, 0), (-1, 0), (0, -1), (0, 1)] } else { [(1, 0), (0, 1), (0, -1), (-1, 0)] };
        for reach in 2.. {
            let further = (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy)));
            let free = sides
                .into_iter()
                .chain(further)
                .map(|(dx, dy)| (x + dx, y + dy))
                .filter(|&cell| !self.cells.contains(&Some(cell)));
            if let Some(cell) = free.min_by_key(|&cell| self.cost(node, cell)) {
                self.cells[node] = Some(cell);
                return;
            }
        }
    }

    /// What a node in a cell adds: the length of its bonds, their crossings, and bonds that run through a node.
    fn cost(&self, node: usize, cell: Point) -> i32 {
        let others = self.edges.iter().filter(|edge| !edge.contains(&node));
        let others: Vec<[Point; 2]> = others.filter_map(|&[a, b]| Some([self.cells[a]?, self.cells[b]?])).collect();
        let of_bond = |end: Point| {
            let (dx, dy) = ((end.0 - cell.0).abs(), (end.1 - cell.1).abs());
            let crossings = others.iter().filter(|&&other| cross([cell, end], other)).count();
            let hits = self
                .cells
                .iter()
                .enumerate()
                .filter(|&(other, at)| other != node && at.is_some_and(|at| hits([cell, end], at)));
            UNIT * (dx + dy + i32::from(dx.min(dy) > 0 && dx != dy) + 5 * crossings as i32 + 20 * hits.count() as i32)
        };
        let bonds: i32 = self.neighbours[node].iter().filter_map(|&other| self.cells[other]).map(of_bond).sum();
        bonds + 20 * UNIT * others.iter().filter(|&&other| hits(other, cell)).count() as i32
    }

    fn anneal(&mut self) {
        let cost_at = |board: &Self, node: usize| board.cells[node].map_or(0, |cell| board.cost(node, cell));
        let count = self.cells.len();
        if (0..count).all(|node| cost_at(self, node) <= 2 * UNIT * self.neighbours[node].len() as i32) {
            return;
        }
        let (mut random, moves) = (fastrand::Rng::with_seed(1), MOVES_FOR_EACH_NODE * count.min(60));
        let (mut change, mut best) = (0, (0, self.cells.clone()));
        for step in 0..moves {
            let node = random.usize(..count);
            let Some((x, y)) = random.choice(&self.neighbours[node]).and_then(|&other| self.cells[other]) else {
                continue;
            };
            let cell = (x + random.i32(-2..=2), y + random.i32(-2..=2));
            if self.cells.contains(&Some(cell)) {
                continue;
            }
            let rise = self.cost(node, cell) - cost_at(self, node);
            if rise < random.i32(0..4 * UNIT) * (moves - step) as i32 / moves as i32 {
                (self.cells[node], change) = (Some(cell), change + rise);
                if change < best.0 {
                    best = (change, self.cells.clone());
                }
            }
        }
        self.cells = best.1;
    }
}

/// Twice the signed area of a triangle.
fn area(a: Point, b: Point, c: Point) -> i32 {
    (b.0 - a.0) * (c.1 - a.1) - (b.1 - a.1) * (c.0 - a.0)
}

fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    area(a, b, c).signum() * area(a, b, d).signum() < 0 && area(c, d, a).signum() * area(c, d, b).signum() < 0
}

/// Whether a bond passes within half a cell of a node that is not at its ends.
fn hits([a, b]: [Point; 2], node: Point) -> bool {
    let is_between =
        (node.0 - a.0) * (b.0 - node.0) >= 0 && (node.1 - a.1) * (b.1 - node.1) >= 0 && node != a && node != b;
    is_between && 4 * i64::from(area(a, b, node)).pow(2) < i64::from((b.0 - a.0).pow(2) + (b.1 - a.1).pow(2))
}
