//! Orders the items of each layer and the pins of each node so that few wires cross: sweeps of barycentres.

use rustc_hash::FxHashMap;

use super::{Graph, Member, Side};

const SWEEPS: usize = 12;

/// Returns the number of crossings that are left.
pub fn untangle(graph: &mut Graph) -> usize {
    let mut best = None;
    for sweep in 0..SWEEPS {
        let (side, count) = ([Side::Left, Side::Right][sweep % 2], graph.layers.len());
        for step in 0..count {
            sort(graph, if side == Side::Left { step } else { count - 1 - step }, side);
        }
        let crossings = crossings(graph);
        if best.as_ref().is_none_or(|(fewest, _, _)| crossings < *fewest) {
            best = Some((
                crossings,
                graph.layers.clone(),
                graph.items.iter().map(|item| item.sides.clone()).collect::<Vec<_>>(),
            ));
        }
        if crossings == 0 {
            break;
        }
    }
    let Some((crossings, layers, sides)) = best else { return 0 };
    graph.layers = layers;
    graph.items.iter_mut().zip(sides).for_each(|(item, sides)| item.sides = sides);
    crossings
}

/// The place of each pin on one side of a layer, from 0 at the top to 1.
fn levels(graph: &Graph, layer: Option<usize>, side: usize) -> FxHashMap<Member, f64> {
    let items = layer.and_then(|layer| graph.layers.get(layer)).map_or(&[][..], Vec::as_slice);
    let pins = items.iter().enumerate().flat_map(|(position, &item)| {
        let pins = &graph.items[item].sides[side];
        let level =
            move |place: usize| (position as f64 + (place as f64 + 0.5) / pins.len() as f64) / items.len() as f64;
        pins.iter().enumerate().map(move |(place, &pin)| ((item, pin), level(place)))
    });
    pins.collect()
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

/// Sorts a layer, and the pins on one side of it, by what they are wired to on that side.
fn sort(graph: &mut Graph, layer: usize, side: Side) {
    let neighbour = if side == Side::Left { layer.checked_sub(1) } else { Some(layer + 1) };
    let (own, across) = (levels(graph, Some(layer), side as usize), levels(graph, neighbour, 1 - side as usize));
    let mut wishes = FxHashMap::default();
    for (near, far) in graph.beside(layer, side) {
        // A wire that turns back into the same layer draws its ends together.
        let wish =
            mean(far.iter().map(|member| across[member])).or_else(|| mean(near.iter().map(|member| own[member])));
        wishes.extend(near.iter().filter_map(|&member| Some((member, wish?))));
    }
    let mut keyed = Vec::new();
    for (position, &item) in graph.layers[layer].iter().enumerate() {
        let pins = &mut graph.items[item].sides[side as usize];
        let wish = |pin: &usize| wishes.get(&(item, *pin)).copied();
        pins.sort_by(|a, b| wish(a).unwrap_or(2.0).total_cmp(&wish(b).unwrap_or(2.0)));
        keyed.extend(mean(pins.iter().filter_map(wish)).map(|key| (key, position, item)));
    }
    // An item with no wire on this side keeps its place.
    let places: Vec<usize> = keyed.iter().map(|&(_, position, _)| position).collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    places.into_iter().zip(keyed).for_each(|(place, (_, _, item))| graph.layers[layer][place] = item);
}

/// Counts a crossing for each wire that passes the upright of another segment, in the better order of the two.
fn crossings(graph: &Graph) -> usize {
    let in_channel = |(channel, segments): (usize, &Vec<super::Segment>)| {
        let levels = [levels(graph, channel.checked_sub(1), 1), levels(graph, Some(channel), 0)];
        let of = |segment: &super::Segment| {
            [0, 1].map(|side| segment.members[side].iter().map(|m| levels[side][m]).collect())
        };
        let reaches: Vec<[Vec<f64>; 2]> = segments.iter().map(of).collect();
        let pairs = reaches.iter().enumerate().flat_map(|(at, a)| reaches[..at].iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| tangle(a, b)).sum::<usize>()
    };
    graph.channels.iter().enumerate().map(in_channel).sum()
}

/// Going round the channel, down its left and up its right, two segments cross unless each one's pins stay together.
fn tangle(a: &[Vec<f64>; 2], b: &[Vec<f64>; 2]) -> usize {
    if let ([[a0], [a1]], [[b0], [b1]]) = (&[&a[0][..], &a[1][..]], &[&b[0][..], &b[1][..]]) {
        return usize::from((a0 < b0) != (a1 < b1));
    }
    let round = |reach: &[Vec<f64>; 2], which: bool| {
        let levels = reach[0].iter().copied().chain(reach[1].iter().map(|level| 3.0 - level));
        levels.map(|level| (level, which)).collect::<Vec<_>>()
    };
    let mut pins = [round(a, true), round(b, false)].concat();
    pins.sort_by(|x, y| x.0.total_cmp(&y.0));
    pins.windows(2).filter(|pair| pair[0].1 != pair[1].1).count().saturating_sub(1) / 2
}
