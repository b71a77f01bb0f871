//! What every layout must keep to, on random sheets.

use backplane_design::Element;
use backplane_ir::InstanceId;
use fastrand::Rng;

use super::*;
use crate::sheet::*;

fn random_sheet(random: &mut Rng) -> Sheet {
    let mut sheet = Sheet::default();
    for _ in 0..random.usize(1..14) {
        let (path, definition) = Default::default();
        let shape = match random.u8(0..8) {
            0 => Shape::Port(Terminal::Input),
            1 => Shape::Port(Terminal::Output),
            2 => Shape::Port(Terminal::Power(None)),
            3 => Shape::Local,
            _ => Shape::Part(Part { instance: InstanceId::ROOT, path, definition, kind: "", copies: 1, inside: None }),
        };
        sheet.add(Node::new(shape, "x".repeat(random.usize(1..20)), Tag::default()));
    }
    for _ in 0..random.usize(0..14) {
        let directed = random.bool();
        let end = |position| {
            let terminal = if !directed {
                Terminal::Power(None)
            } else if position == 0 {
                Terminal::Output
            } else {
                Terminal::Input
            };
            let place =
                sheet.add_pin(random.usize(..sheet.nodes.len()), Pin { terminal: Some(terminal), ..Pin::default() });
            End { upstream: terminal == Terminal::Output, ..End::plain(place) }
        };
        let ends = (0..2 + usize::from(directed)).map(end).collect();
        sheet.nets.push(Net { style: Style::Signal, ends, tag: Tag::default() });
    }
    sheet
}

/// The top left and the bottom right corner.
type Area = [Point; 2];

fn area(placed: &Placed) -> Area {
    [placed.corner, (placed.corner.0 + placed.geometry.width, placed.corner.1 + placed.geometry.height)]
}

fn overlap([a0, a1]: Area, [b0, b1]: Area) -> bool {
    a0.0 < b1.0 && b0.0 < a1.0 && a0.1 < b1.1 && b0.1 < a1.1
}

fn pieces(route: &Route) -> Vec<Area> {
    route
        .lines
        .iter()
        .flat_map(|line| line.windows(2))
        .map(|ends| [ends[0].min(ends[1]), ends[0].max(ends[1])])
        .collect()
}

fn assert_apart_and_inside(boxes: &[Placed], drawing: &Drawing) {
    for (position, [near, far]) in boxes.iter().map(area).enumerate() {
        assert!(near.0 >= 0 && near.1 >= TITLE && far.0 <= drawing.width && far.1 <= drawing.height);
        assert!(boxes[..position].iter().all(|other| !overlap(area(other), [near, far])));
    }
}

#[test]
fn wires_reach_their_pins_and_keep_clear_of_nodes_and_of_each_other() {
    for seed in 0..400 {
        let drawing = draw(random_sheet(&mut Rng::with_seed(seed)));
        assert_apart_and_inside(&drawing.boxes, &drawing);
        let all: Vec<Vec<Area>> = drawing.routes.iter().map(pieces).collect();
        for (position, (net, pieces)) in drawing.sheet.nets.iter().zip(&all).enumerate() {
            for end in &net.ends {
                let (placed, pin) = (&drawing.boxes[end.node], drawing.boxes[end.node].geometry.pins[end.pin]);
                assert!(
                    pieces.iter().flatten().any(|&point| point == (placed.corner.0 + pin.0, placed.corner.1 + pin.1)),
                    "{seed}"
                );
            }
            for &[a, b] in pieces {
                assert!(a.0 == b.0 || a.1 == b.1, "{seed}");
                let body = |[near, far]: Area| [near, (far.0 - shape::TIP, far.1)];
                assert!(drawing.boxes.iter().all(|placed| !overlap(body(area(placed)), [a, b])), "{seed}");
                let is_along = |&[c, d]: &Area| {
                    let in_line = [b.0, c.0, d.0] == [a.0; 3] || [b.1, c.1, d.1] == [a.1; 3];
                    in_line && a.max(c) < b.min(d)
                };
                assert!(!all[..position].iter().flatten().any(is_along), "{seed}");
            }
        }
    }
}

fn bond_graph(count: usize, bonds: impl IntoIterator<Item = [usize; 2]>) -> Drawing {
    let nodes = (0..count).map(|_| Node::new(Shape::Element(Element::J0), "0", Tag::default())).collect();
    let link = |ends| Link { ends, kind: LinkKind::Signal, copies: 1, tag: Tag::default() };
    draw(Sheet { graph: BondGraph { nodes, links: bonds.into_iter().map(link).collect() }, ..Sheet::default() })
}

#[test]
fn a_chain_of_junctions_runs_to_the_right_with_its_elements_above_and_below() {
    let drawing = bond_graph(8, [[0, 1], [1, 2], [2, 3], [1, 4], [1, 5], [2, 6], [2, 7]]);
    for (position, [tail, head]) in drawing.grid.strokes.iter().enumerate() {
        assert!(if position < 3 { tail.1 == head.1 && tail.0 < head.0 } else { tail.0 == head.0 });
    }
}

#[test]
fn the_elements_of_any_bond_graph_lie_apart() {
    let mut random = Rng::with_seed(3);
    for _ in 0..20 {
        let count = random.usize(1..12);
        let drawing =
            bond_graph(count, Vec::from_iter((0..count + 2).map(|_| [random.usize(..count), random.usize(..count)])));
        assert_apart_and_inside(&drawing.grid.boxes, &drawing);
    }
}
