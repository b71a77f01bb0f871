//! Gives each item its height on the sheet, so that wires run straight where they can.
//!
//! One layer at a time takes the places, in its order and without overlap, that lie nearest to where its wires pull
//! it. That is an isotonic regression; with medians rather than means, some wire of each block comes out straight.

use rustc_hash::FxHashMap;

use super::{Graph, Member, Side};
use crate::shape::Geometry;

const SWEEPS: usize = 9;
const NODE_GAP: i32 = 16;
const WIRE_GAP: i32 = 12;

/// The top of each item. The highest is at 0.
pub fn tops(graph: &Graph, geometries: &[Geometry]) -> Vec<i32> {
    let mut tops = vec![0; graph.items.len()];
    for layer in &graph.layers {
        let offsets = offsets(layer, geometries);
        let middle = layer.last().map_or(0, |&last| (offsets[layer.len() - 1] + geometries[last].height) / 2);
        layer.iter().zip(offsets).for_each(|(&item, offset)| tops[item] = offset - middle);
    }
    let count = graph.layers.len();
    for sweep in 0..SWEEPS {
        let behind = [Side::Left, Side::Right][sweep % 2];
        let sides = if sweep < 3 { &[behind][..] } else { &[Side::Left, Side::Right] };
        for step in 0..count {
            settle(graph, geometries, &mut tops, if behind == Side::Left { step } else { count - 1 - step }, sides);
        }
    }
    let highest = tops.iter().copied().min().unwrap_or(0);
    tops.into_iter().map(|top| top - highest).collect()
}

/// The least distance of each item's top from that of the first.
fn offsets(layer: &[usize], geometries: &[Geometry]) -> Vec<i32> {
    let steps = layer.windows(2).map(|pair| {
        let [above, below] = [pair[0], pair[1]].map(|item| geometries[item].height);
        above + if above.min(below) > 24 { NODE_GAP } else { WIRE_GAP }
    });
    let sums = steps.scan(0, |sum, step| {
        *sum += step;
        Some(*sum)
    });
    [0].into_iter().chain(sums).collect()
}

fn settle(graph: &Graph, geometries: &[Geometry], tops: &mut [i32], layer: usize, sides: &[Side]) {
    let level = |&(item, pin): &Member| tops[item] + geometries[item].pins[pin].1;
    let mut pulls = FxHashMap::<usize, Vec<i32>>::default();
    for (near, far) in sides.iter().flat_map(|&side| graph.beside(layer, side)) {
        for member in near {
            let Some(partner) = far.iter().min_by_key(|other| (level(other) - level(member)).abs()) else { continue };
            // A long wire is worth keeping straight.
            let is_long = geometries[member.0].height == 0 && geometries[partner.0].height == 0;
            let wanted = tops[member.0] + level(partner) - level(member);
            pulls.entry(member.0).or_default().extend(std::iter::repeat_n(wanted, if is_long { 3 } else { 1 }));
        }
    }
    let (items, offsets) = (&graph.layers[layer], offsets(&graph.layers[layer], geometries));
    let mut blocks: Vec<Block> = Vec::new();
    for (&item, offset) in items.iter().zip(&offsets) {
        let pulls = pulls.get(&item).into_iter().flatten().map(|wanted| wanted - offset).collect();
        let mut block = Block { count: 1, pulls, present: tops[item] - offset };
        // What nothing pulls stays with its neighbour.
        while let Some(above) = blocks
            .pop_if(|above| above.pulls.is_empty() || block.pulls.is_empty() || above.position() > block.position())
        {
            block = Block { count: above.count + block.count, pulls: [above.pulls, block.pulls].concat(), ..above };
            block.pulls.sort_unstable();
        }
        block.pulls.sort_unstable();
        blocks.push(block);
    }
    let positions = blocks.iter().flat_map(|block| std::iter::repeat_n(block.position(), block.count));
    items.iter().zip(offsets).zip(positions).for_each(|((&item, offset), position)| tops[item] = position + offset);
}

/// Items that touch, and so move together.
struct Block {
    count: usize,
    pulls: Vec<i32>,
    present: i32,
}

impl Block {
    /// A median of the pulls: of two, the one nearer to where it is.
    fn position(&self) -> i32 {
        let mut pulls = self.pulls.clone();
        pulls.sort_unstable();
        let medians = pulls.get(pulls.len().saturating_sub(1) / 2..=pulls.len() / 2).unwrap_or_default();
        medians.iter().copied().min_by_key(|median| (median - self.present).abs()).unwrap_or(self.present)
    }
}
