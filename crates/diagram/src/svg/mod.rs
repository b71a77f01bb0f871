//! A drawing as SVG. Every text from the model goes through `markup`.
//!
//! A page finds its way by attributes: `data-part` on what can be entered, `data-value` on the place for a value,
//! `data-state` on a state, and `data-spans` on what leads to the source.

mod bonds;

use std::collections::BTreeSet;

use backplane_print::markup;

use crate::layout::{Drawing, Placed, Point, Route, Side, TITLE};
use crate::shape::{CODE_LINE, LINE, TIP, header, is_beside};
use crate::sheet::{LinkKind, Net, Node, Part, Pin, Shape, Style, Tag, Terminal};
use crate::text::width;
use crate::{Medium, style};

const BORDER: i32 = 8;
const LEGEND: i32 = 24;
const CORNER: i32 = 6;

pub fn document(drawing: &Drawing, medium: Medium) -> String {
    let mut body = Svg::default();
    body.sheet(drawing);
    let legend_width = body.legend(drawing);
    let (width, height) = (drawing.width.max(legend_width) + 2 * BORDER, drawing.height + LEGEND + 2 * BORDER);
    let area = format!(r#"width="{width}" height="{height}""#);
    let own_style = match medium {
        Medium::File => format!("<style>\n{}</style>\n<rect class=\"backdrop\" {area}/>\n", style::file_style()),
        Medium::Page | Medium::LivePage => String::new(),
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"backplane\" {area} viewBox=\"0 0 {width} {height}\" \
         role=\"group\" aria-label=\"{}\">\n{own_style}<g transform=\"translate({BORDER} {BORDER})\">\n{}</g>\n</svg>\n",
        markup(&drawing.sheet.title),
        body.out
    )
}

#[derive(Default)]
struct Svg {
    out: String,
    /// The styles of wire so far.
    used: BTreeSet<Style>,
}

impl Svg {
    fn put(&mut self, element: String) {
        self.out.extend([&element, "\n"]);
    }

    fn text(&mut self, class: &str, (x, y): Point, text: &str) {
        self.put(format!(r#"<text class="{class}" x="{x}" y="{y}">{}</text>"#, markup(text)));
    }

    fn value(&mut self, class: &str, (x, y): Point, path: &str) {
        self.put(format!(r#"<text class="value {class}" x="{x}" y="{y}" data-value="{}"></text>"#, markup(path)));
    }

    fn rectangle(&mut self, class: &str, (x, y): Point, (width, height): Point, radius: i32) {
        self.put(format!(r#"<rect class="{class}" x="{x}" y="{y}" width="{width}" height="{height}" rx="{radius}"/>"#));
    }

    fn circle(&mut self, class: &str, (x, y): Point, radius: f64) {
        self.put(format!(r#"<circle class="{class}" cx="{x}" cy="{y}" r="{radius}"/>"#));
    }

    fn group(&mut self, class: &str, attributes: &str, tag: &Tag, content: impl FnOnce(&mut Self)) {
        let spans: Vec<String> = tag.spans.iter().map(|span| format!("{}:{}", span.file.0, span.start)).collect();
        let spans = if spans.is_empty() { String::new() } else { format!(r#" data-spans="{}""#, spans.join(" ")) };
        self.put(format!(r#"<g class="{class}{}"{attributes}{spans}>"#, if tag.marked { " marked" } else { "" }));
        if !tag.tooltip.is_empty() {
            self.put(format!("<title>{}</title>", markup(&tag.tooltip)));
        }
        content(self);
        self.put("</g>".into());
    }

    fn sheet(&mut self, drawing: &Drawing) {
        let sheet = &drawing.sheet;
        self.rectangle("frame", (0, 0), (drawing.width, drawing.height), 8);
        self.put(format!(
            r#"<text class="caption" x="14" y="{}"><tspan class="name">{}</tspan><tspan dx="8">{}</tspan></text>"#,
            TITLE - 7,
            markup(&sheet.title),
            markup(&sheet.subtitle)
        ));
        sheet.nets.iter().zip(&drawing.routes).for_each(|(net, route)| self.net(net, route, drawing));
        sheet.nodes.iter().zip(&drawing.boxes).for_each(|(node, placed)| self.node(node, placed));
        sheet.graph.links.iter().zip(&drawing.grid.strokes).for_each(|(link, &ends)| self.link(link, ends));
        sheet.graph.nodes.iter().zip(&drawing.grid.boxes).for_each(|(node, placed)| self.node(node, placed));
    }

    /// Returns its width.
    fn legend(&mut self, drawing: &Drawing) -> i32 {
        let (mut x, y) = (4, drawing.height + LEGEND - 8);
        for style in std::mem::take(&mut self.used).into_iter().filter(|&style| style != Style::Relation) {
            self.group(style.name(), "", &Tag::default(), |svg| {
                match style {
                    Style::Bond | Style::DerivativeBond => {
                        svg.stroke(LinkKind::Bond { stroke: None, is_derivative: false }, [(x, y), (x + 24, y)])
                    }
                    Style::Power(_) => svg.wire(style, &format!("M{x} {y}h24")),
                    _ => {
                        svg.wire(style, &format!("M{x} {y}h24"));
                        svg.arrowhead(style, (x + 26, y), 1);
                    }
                }
                svg.text("caption", (x + 31, y + 4), style.name());
            });
            x += 44 + width(style.name(), 11);
        }
        if drawing.sheet.left_out > 0 {
            let note = format!("{} more elements are not drawn.", drawing.sheet.left_out);
            self.text("pin-name", (x, y + 4), &note);
            x += width(&note, 11);
        }
        x
    }

    fn wire(&mut self, style: Style, path: &str) {
        self.put(format!(
            r#"<path class="wire{}" d="{path}"/>"#,
            if matches!(style, Style::Power(_)) { " thick" } else { "" }
        ));
    }

    /// `way` is 1 if it points right, and -1 if left.
    fn arrowhead(&mut self, style: Style, (x, y): Point, way: i32) {
        let class = if style == Style::Action { "hollow" } else { "dot" };
        self.put(format!(r#"<path class="{class}" d="M{x} {y}l{} -4v8z"/>"#, -8 * way));
    }

    fn net(&mut self, net: &Net, route: &Route, drawing: &Drawing) {
        self.used.insert(net.style);
        self.group(net.style.name(), "", &net.tag, |svg| {
            let path: String = route.lines.iter().map(|line| rounded_path(line)).collect();
            svg.wire(net.style, &path);
            if !net.tag.spans.is_empty() {
                svg.put(format!(r#"<path class="reach" d="{path}"/>"#));
            }
            let radius = if matches!(net.style, Style::Power(_)) { 4.0 } else { 2.5 };
            route.junctions.iter().for_each(|&junction| svg.circle("dot", junction, radius));
            for end in net.ends.iter().filter(|end| end.arrow) {
                let placed = &drawing.boxes[end.node];
                let ((left, top), (x, y)) = (placed.corner, placed.geometry.pins[end.pin]);
                let way = if placed.sides[end.pin] == Side::Left { 1 } else { -1 };
                let node = &drawing.sheet.nodes[end.node];
                let gap = if node.part().is_some() && node.inside().is_none() { 3 } else { 0 };
                svg.arrowhead(net.style, (left + x - gap * way, top + y), way);
            }
        });
    }

    fn node(&mut self, node: &Node, placed: &Placed) {
        let (size @ (width, height), (x, y)) = ((placed.geometry.width, placed.geometry.height), placed.corner);
        let identity = match &node.shape {
            Shape::Part(part) => format!(r#" data-part="{}""#, markup(&part.path)),
            Shape::State { variable, position, .. } => format!(r#" data-state="{position} {}""#, markup(variable)),
            _ => String::new(),
        };
        self.group("node", &format!(r#" transform="translate({x} {y})"{identity}"#), &node.tag, |svg| {
            match &node.shape {
                Shape::Part(Part { inside: Some(inside), .. }) => svg.sheet(inside),
                Shape::Part(part) => svg.part(node, part, placed),
                Shape::Port(Terminal::Power(_)) | Shape::Local => {
                    let class = if let Shape::Local = node.shape { "body local" } else { "body" };
                    svg.rectangle(class, (0, 0), size, 3);
                    svg.rows(node, width / 2, height);
                    svg.sockets(node, placed);
                }
                Shape::Port(terminal) => {
                    let class = if *terminal == Terminal::Input { "input" } else { "output" };
                    svg.put(format!(
                        r#"<path class="body {class}" d="M0 0H{0}L{width} {1}L{0} {height}H0z"/>"#,
                        width - TIP,
                        height / 2
                    ));
                    svg.rows(node, (width - TIP) / 2 + 1, height);
                }
                Shape::State { initial, .. } => {
                    let (rx, ry) = (width / 2, height / 2);
                    for (class, inset) in [("body state", 0)].into_iter().chain(initial.then_some(("ring", 4))) {
                        svg.put(format!(
                            r#"<ellipse class="{class}" cx="{rx}" cy="{ry}" rx="{}" ry="{}"/>"#,
                            rx - inset,
                            ry - inset
                        ));
                    }
                    svg.rows(node, rx, height);
                }
                Shape::Label(style) => svg.code(node, &format!("body label {}", style.name()), size, 7),
                Shape::Element(element) => {
                    svg.rectangle(
                        if element.is_junction() { "body junction" } else { "body element" },
                        (0, 0),
                        size,
                        if element.is_junction() { 12 } else { 4 },
                    );
                    svg.rows(node, width / 2, height);
                }
                Shape::Equations => svg.code(node, "body", size, 12),
            }
        });
    }

    /// The title, the lines and the values of a node, about its middle.
    fn rows(&mut self, node: &Node, x: i32, height: i32) {
        let mut levels =
            ((height - LINE * (node.lines.len() + node.values.len()) as i32) / 2 + 4..).step_by(LINE as usize);
        let mut next = || (x, levels.next().unwrap_or(0));
        self.text("name middle", next(), &node.title);
        node.lines.iter().for_each(|line| self.text("middle", next(), line));
        node.values.iter().for_each(|path| self.value("middle", next(), path));
    }

    fn code(&mut self, node: &Node, class: &str, size: Point, indent: i32) {
        self.rectangle(class, (0, 0), size, 4);
        let top = (size.1 - CODE_LINE * node.lines.len() as i32) / 2 + 11;
        node.lines
            .iter()
            .zip((top..).step_by(CODE_LINE as usize))
            .for_each(|(line, y)| self.text("code", (indent, y), line));
    }

    /// The marks where wires meet one of the sheet's own power ports.
    fn sockets(&mut self, node: &Node, placed: &Placed) {
        let Shape::Port(terminal) = node.shape else { return };
        for &point in &placed.geometry.pins {
            self.group(terminal.style().name(), "", &Tag::default(), |svg| svg.socket(terminal, point));
        }
    }

    fn socket(&mut self, terminal: Terminal, (x, y): Point) {
        match terminal {
            Terminal::Power(_) => self.rectangle("dot", (x - 4, y - 4), (8, 8), 1),
            Terminal::Input => self.circle("hollow", (x, y), 3.0),
            Terminal::Output => self.circle("dot", (x, y), 3.5),
        }
    }

    fn part(&mut self, node: &Node, part: &Part, placed: &Placed) {
        let (size @ (width, _), header) = ((placed.geometry.width, placed.geometry.height), header(node));
        for offset in [6, 3].into_iter().filter(|_| part.copies > 1) {
            self.rectangle("body", (offset, -offset), size, CORNER);
        }
        self.rectangle("body", (0, 0), size, CORNER);
        self.put(format!(
            r#"<path class="head {}" d="M1 {}V6q0-5 5-5H{}q5 0 5 5V{1}z"/>"#,
            part.kind,
            header.min(size.1 - 4),
            width - 6
        ));
        self.text("name middle", (width / 2, 18), &node.title);
        let lines = [&part.definition].into_iter().chain(&node.lines);
        lines.zip((31..).step_by(LINE as usize)).for_each(|(line, y)| self.text("middle", (width / 2, y), line));
        node.values.iter().for_each(|path| self.value("mode middle", (width / 2, header - 8), path));
        for ((pin, &point), &side) in node.pins.iter().zip(&placed.geometry.pins).zip(&placed.sides) {
            self.pin(pin, point, side);
        }
    }

    fn pin(&mut self, pin: &Pin, (x, y): Point, side: Side) {
        let Some(terminal) = pin.terminal else { return };
        self.group(terminal.style().name(), "", &Tag { marked: pin.marked, ..Tag::default() }, |svg| {
            if pin.marked {
                svg.circle("halo", (x, y), 8.0);
            }
            svg.socket(terminal, (x, y));
            let (x, anchor) = if side == Side::Left { (x + 10, "") } else { (x - 10, "end") };
            svg.text(&format!("pin-name {anchor}"), (x, y + 4), &pin.name);
            let indent = (width(&pin.name, 11) + 6) * if side == Side::Left { 1 } else { -1 };
            let (x, top) = if is_beside(pin) { (x + indent, y + 4) } else { (x, y + 3 + LINE) };
            let levels = (top..).step_by(LINE as usize - 1);
            pin.values.iter().zip(levels).for_each(|(path, y)| svg.value(anchor, (x, y), path));
        });
    }
}

/// A path through points, with its corners rounded.
fn rounded_path(points: &[Point]) -> String {
    let mut path = format!("M{} {}", points[0].0, points[0].1);
    for corner in points.windows(3) {
        let [before, (x, y), after] = [corner[0], corner[1], corner[2]];
        let reach = |(to_x, to_y): Point| ((to_x - x).abs() + (to_y - y).abs()) / 2;
        let radius = CORNER.min(reach(before)).min(reach(after));
        let toward = |(to_x, to_y): Point| (x + radius * (to_x - x).signum(), y + radius * (to_y - y).signum());
        let (start, end) = (toward(before), toward(after));
        if before.1 != after.1 {
            path += &format!("L{} {}Q{x} {y} {} {}", start.0, start.1, end.0, end.1);
        }
    }
    let (x, y) = points[points.len() - 1];
    path + &format!("L{x} {y}")
}
