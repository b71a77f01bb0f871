//! The size of each node, and where on its sides its pins lie.

use crate::layout::Side;
use crate::sheet::{Node, Pin, Shape};
use crate::text::{code_width, width};

/// The height of a line of small text.
pub const LINE: i32 = 13;
pub const CODE_LINE: i32 = 15;
/// The room for a value with its unit.
const VALUE_WIDTH: i32 = 76;
/// Between the pins of a node that does not name them.
const PITCH: i32 = 14;
/// The depth of the tip of a port.
pub const TIP: i32 = 9;

/// The pins of a node on its left and on its right, from the top.
pub type Sides = [Vec<usize>; 2];

pub struct Geometry {
    pub width: i32,
    pub height: i32,
    /// Where wires meet each pin, from the top left corner.
    pub pins: Vec<(i32, i32)>,
}

/// The height of a part's name, definition, parameters and state.
pub fn header(node: &Node) -> i32 {
    38 + LINE * node.lines.len() as i32 + 20 * node.values.len() as i32
}

pub fn geometry(node: &Node, sides: &Sides) -> Geometry {
    let (width, height) = size(node, sides);
    let mut pins = vec![(0, 0); node.pins.len()];
    for side in [Side::Left, Side::Right] {
        let (order, mut top) = (&sides[side as usize], header(node) + 3);
        for (position, &pin) in order.iter().enumerate() {
            let spread = PITCH * (2 * position as i32 + 1 - order.len() as i32) / 2;
            let y = match (&node.shape, node.inside()) {
                (_, Some(inside)) => inside.port_level(&node.pins[pin].name).unwrap_or(height / 2),
                (Shape::Part(_), _) => top + 9,
                _ => height / 2 + spread,
            };
            top += pin_height(&node.pins[pin]);
            let inset = inset(&node.shape, side, (width, height), spread);
            pins[pin] = (if side == Side::Left { inset } else { width - inset }, y);
        }
    }
    Geometry { width, height, pins }
}

fn pin_height(pin: &Pin) -> i32 {
    18 + (LINE - 1) * (pin.values.len() as i32 - i32::from(is_beside(pin)))
}

/// Several values stand beside the name of their pin, and a single one under it.
pub fn is_beside(pin: &Pin) -> bool {
    pin.values.len() > 1
}

fn pin_width(pin: &Pin) -> i32 {
    let (name, values) = (width(&pin.name, 11), if pin.values.is_empty() { 0 } else { VALUE_WIDTH - 8 });
    if is_beside(pin) { name + values } else { name.max(values) }
}

fn size(node: &Node, sides: &Sides) -> (i32, i32) {
    if let Some(inside) = node.inside() {
        return (inside.width, inside.height);
    }
    let pins = PITCH * sides[0].len().max(sides[1].len()) as i32;
    let values = if node.values.is_empty() { 0 } else { VALUE_WIDTH };
    let text = node.lines.iter().map(|line| width(line, 10)).fold(width(&node.title, 13).max(values), i32::max);
    let rows = 22 + LINE * (node.lines.len() + node.values.len()) as i32;
    let (width, height) = match &node.shape {
        Shape::Part(part) => {
            let pins = |side: usize| sides[side].iter().map(|&pin| &node.pins[pin]);
            let [left, right] = [0, 1].map(|side| pins(side).map(pin_width).max().unwrap_or(0));
            let rows = [0, 1].map(|side| pins(side).map(pin_height).sum::<i32>()).into_iter().max().unwrap_or(0);
            let text = text.max(width(&part.definition, 10)).max(left + right + 6);
            ((text + 24).max(76), header(node) + if rows > 0 { rows + 7 } else { 0 })
        }
        Shape::Port(_) => (text + 18 + TIP, rows.max(pins) + 2),
        Shape::Element(_) => (text + 10, rows),
        Shape::Local => (text + 20, rows.max(pins) + 2),
        Shape::State { .. } => {
            let height = (pins + 30).max(60);
            ((text + 28).max(height.min(120)), height)
        }
        Shape::Label(_) => (code_width(&node.lines) + 14, (CODE_LINE * node.lines.len() as i32 + 7).max(pins)),
        Shape::Equations => (code_width(&node.lines) + 24, (CODE_LINE * node.lines.len() as i32 + 18).max(pins)),
    };
    (width + width % 2, height + height % 2)
}

/// How far inside its box the outline of a node lies, at a distance from its middle.
fn inset(shape: &Shape, side: Side, (width, height): (i32, i32), from_middle: i32) -> i32 {
    let share = f64::from(2 * from_middle.abs()) / f64::from(height);
    match shape {
        Shape::State { .. } => (f64::from(width) / 2.0 * (1.0 - (1.0 - share * share).sqrt())) as i32,
        Shape::Port(_) if side == Side::Right => (f64::from(TIP) * share) as i32,
        _ => 0,
    }
}
