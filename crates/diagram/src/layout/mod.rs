//! A layered layout with ports and right-angled wires, after Sugiyama.
//!
//! Nodes stand in layers from left to right, with a channel before each layer and one after the last. A net has one
//! segment in each channel from its first pin to its last, and a bridge across each layer between. So feedback,
//! loops and nets with many ends need no cases of their own.

mod grid;
mod layers;
mod order;
mod place;
mod route;
#[cfg(test)]
mod tests;

use crate::shape::{self, Geometry, Sides};
use crate::sheet::{End, Net, Node, Shape, Sheet, Terminal};
use crate::text::width;

/// The height of a sheet's title.
pub const TITLE: i32 = 30;
const MARGIN: i32 = 18;
const LEADS: usize = 12;

pub type Point = (i32, i32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// A sheet with its positions, in pixels from its top left corner.
pub struct Drawing {
    pub sheet: Sheet,
    pub width: i32,
    pub height: i32,
    /// One for each node.
    pub boxes: Vec<Placed>,
    /// One for each net.
    pub routes: Vec<Route>,
    pub grid: grid::Grid,
}

pub struct Placed {
    pub corner: Point,
    pub geometry: Geometry,
    pub sides: Vec<Side>,
}

#[derive(Default)]
pub struct Route {
    pub lines: Vec<Vec<Point>>,
    /// Where lines branch.
    pub junctions: Vec<Point>,
}

/// A node or a bridge. The nodes come first, under their own numbers.
#[derive(Default)]
struct Item {
    layer: usize,
    /// A bridge has one pin on each side: 0 and 1.
    sides: Sides,
}

/// A pin of an item.
type Member = (usize, usize);

/// The stretch of one net in one channel.
struct Segment {
    net: usize,
    /// The pins in the layer on its left, and in that on its right.
    members: [Vec<Member>; 2],
}

struct Graph {
    items: Vec<Item>,
    /// The items of each layer, from the top.
    layers: Vec<Vec<usize>>,
    /// Channel `k` lies left of layer `k`.
    channels: Vec<Vec<Segment>>,
}

pub fn draw(sheet: Sheet) -> Drawing {
    let grid = grid::draw(&sheet.graph, TITLE + MARGIN);
    let (graph, sides) = arrange(&sheet);

    let geometry = |(position, item): (usize, &Item)| match sheet.nodes.get(position) {
        Some(node) => shape::geometry(node, &item.sides),
        None => Geometry { width: 0, height: 0, pins: vec![(0, 0); 2] },
    };
    let geometries: Vec<Geometry> = graph.items.iter().enumerate().map(geometry).collect();
    let tops: Vec<i32> =
        place::tops(&graph, &geometries).into_iter().map(|top| top + TITLE + MARGIN + grid.height).collect();
    let bottom = tops.iter().zip(&geometries).map(|(top, geometry)| top + geometry.height).max();

    let least_width = grid.width.max(width(&sheet.title, 13) + width(&sheet.subtitle, 11) + 44);
    let (lefts, width, routes) = route::across(&sheet, &graph, &geometries, &tops, least_width);
    let corners = lefts.into_iter().zip(tops);
    let boxes =
        corners.zip(geometries).zip(sides).map(|((corner, geometry), sides)| Placed { corner, geometry, sides });
    Drawing {
        boxes: boxes.collect(),
        width,
        height: bottom.unwrap_or(TITLE + grid.height) + MARGIN,
        routes,
        grid,
        sheet,
    }
}

/// Power has no direction, so a sheet that is small enough is tried with each of its first parts in the lead.
fn arrange(sheet: &Sheet) -> (Graph, Vec<Vec<Side>>) {
    let attempt = |lead: Option<usize>| {
        let layers = layers::assign(sheet, lead);
        let sides = sides(sheet, &layers);
        let mut graph = Graph::new(sheet, &layers, &sides);
        let (crossings, bridges) = (order::untangle(&mut graph), graph.items.len() - sheet.nodes.len());
        let fullest = graph.layers.iter().map(|layer| layer.iter().filter(|&&item| item < layers.len()).count()).max();
        let ends = sheet.nets.iter().flat_map(|net| net.ends.iter().map(move |end| (net, end)));
        let is_backward = |(net, end): &(&Net, &End)| {
            net.ends.iter().any(|from| from.upstream && layers[from.node] > layers[end.node])
        };
        let clutter = 2 * crossings + bridges + 3 * ends.filter(is_backward).count() + 3 * fullest.unwrap_or(0);
        (clutter, graph, sides)
    };
    let has_power =
        |node: &usize| sheet.nodes[*node].pins.iter().any(|pin| matches!(pin.terminal, Some(Terminal::Power(_))));
    let leads = (0..sheet.nodes.len()).filter(has_power).take(LEADS / (1 + sheet.nodes.len() / 20).pow(2));
    let (_, graph, sides) = leads
        .map(|lead| attempt(Some(lead)))
        .fold(attempt(None), |best, other| if other.0 < best.0 { other } else { best });
    (graph, sides)
}

impl Drawing {
    /// How far down one of the sheet's own ports lies.
    pub fn port_level(&self, name: &str) -> Option<i32> {
        let mut nodes = self.sheet.nodes.iter().zip(&self.boxes);
        let (_, placed) = nodes.find(|(node, _)| matches!(node.shape, Shape::Port(_)) && node.title == name)?;
        Some(placed.corner.1 + placed.geometry.height / 2)
    }
}

/// A part's inputs are on its left and its outputs on its right. Any other pin faces the rest of its net.
fn sides(sheet: &Sheet, layers: &[usize]) -> Vec<Vec<Side>> {
    let mut facing: Vec<Vec<Option<Side>>> = sheet.nodes.iter().map(|node| vec![None; node.pins.len()]).collect();
    for net in &sheet.nets {
        let first = net.ends.iter().map(|end| layers[end.node]).min();
        for end in &net.ends {
            let leads_on = || net.ends.iter().any(|other| !other.upstream && layers[other.node] > layers[end.node]);
            let is_first = Some(layers[end.node]) == first || (end.upstream && leads_on());
            facing[end.node][end.pin].get_or_insert(if is_first { Side::Right } else { Side::Left });
        }
    }
    let of_node = |(position, (node, facing)): (usize, (&Node, Vec<Option<Side>>))| {
        let fixed = |pin: usize| match (&node.shape, node.pins[pin].terminal) {
            (Shape::Port(_), _) => Some(if layers[position] == 0 { Side::Right } else { Side::Left }),
            (_, Some(Terminal::Input)) => Some(Side::Left),
            (_, Some(Terminal::Output)) => Some(Side::Right),
            _ => facing[pin],
        };
        let mut sides: Vec<Option<Side>> = (0..node.pins.len()).map(fixed).collect();
        for pin in 0..sides.len() {
            let count = |side| sides.iter().filter(|&&taken| taken == Some(side)).count();
            sides[pin] = sides[pin]
                .or_else(|| Some(if count(Side::Left) < count(Side::Right) { Side::Left } else { Side::Right }));
        }
        sides.into_iter().flatten().collect()
    };
    sheet.nodes.iter().zip(facing).enumerate().map(of_node).collect()
}

impl Graph {
    fn new(sheet: &Sheet, layers: &[usize], sides: &[Vec<Side>]) -> Self {
        let count = layers.iter().max().map_or(0, |last| last + 1);
        let item = |(&layer, sides): (&usize, &Vec<Side>)| {
            let on = |side| (0..sides.len()).filter(|&pin| sides[pin] == side).collect();
            Item { layer, sides: [on(Side::Left), on(Side::Right)] }
        };
        let mut items: Vec<Item> = layers.iter().zip(sides).map(item).collect();
        let mut channels: Vec<Vec<Segment>> = (0..=count).map(|_| Vec::new()).collect();
        for (net, ends) in sheet.nets.iter().map(|net| &net.ends).enumerate() {
            let channel = |end: &End| layers[end.node] + sides[end.node][end.pin] as usize;
            let (Some(first), Some(last)) = (ends.iter().map(channel).min(), ends.iter().map(channel).max()) else {
                continue;
            };
            let mut segments: Vec<_> = (first..=last).map(|_| Segment { net, members: Default::default() }).collect();
            for end in ends {
                segments[channel(end) - first].members[1 - sides[end.node][end.pin] as usize].push((end.node, end.pin));
            }
            for layer in first..last {
                segments[layer - first].members[1].push((items.len(), 0));
                segments[layer + 1 - first].members[0].push((items.len(), 1));
                items.push(Item { layer, sides: [vec![0], vec![1]] });
            }
            channels[first..].iter_mut().zip(segments).for_each(|(channel, segment)| channel.push(segment));
        }
        let mut layers = vec![Vec::new(); count];
        items.iter().enumerate().for_each(|(position, item)| layers[item.layer].push(position));
        Self { items, layers, channels }
    }

    /// For each segment on one side of a layer: its pins in that layer, and those across the channel.
    fn beside(&self, layer: usize, side: Side) -> impl Iterator<Item = (&[Member], &[Member])> {
        let side = side as usize;
        self.channels[layer + side]
            .iter()
            .map(move |segment| (&segment.members[1 - side][..], &segment.members[side][..]))
    }
}
