//! A sheet in the DOT language, for those who lay it out or edit it with other tools.

use crate::sheet::{End, Link, LinkKind, Net, Node, Shape, Sheet, Style, Terminal};

pub fn document(sheet: &Sheet) -> String {
    let mut out = format!("digraph {} {{\n", quoted([&sheet.title]));
    out += "    rankdir=LR\n    node [fontname=Helvetica fontsize=11]\n    edge [fontname=Helvetica fontsize=9]\n";
    if sheet.left_out > 0 {
        out += &format!("    label=\"{} more elements are not drawn.\"\n", sheet.left_out);
    }
    for (position, node) in sheet.nodes.iter().chain(&sheet.graph.nodes).enumerate() {
        let definition = node.part().map(|part| &part.definition);
        let lines = [&node.title].into_iter().chain(definition).chain(&node.lines).filter(|line| !line.is_empty());
        let marked = node.tag.marked || node.pins.iter().any(|pin| pin.marked);
        out += &format!("    n{position} [label={} {}{}]\n", quoted(lines), shape(node), colour(marked));
    }
    sheet.nets.iter().enumerate().for_each(|(position, net)| out += &edges(sheet, position, net));
    sheet.graph.links.iter().for_each(|link| out += &straight(link, sheet.nodes.len()));
    out + "}\n"
}

/// `first` is the number of the bond graph's first node.
fn straight(link: &Link, first: usize) -> String {
    let arrows = match link.kind {
        LinkKind::Signal => "",
        LinkKind::Bond { stroke: None, .. } => "arrowhead=rvee",
        LinkKind::Bond { stroke: Some(0), .. } => "arrowhead=rvee arrowtail=tee dir=both",
        LinkKind::Bond { .. } => "arrowhead=teervee",
    };
    format!("    n{} -> n{} [{arrows}{}]\n", first + link.ends[0], first + link.ends[1], colour(link.tag.marked))
}

/// Lines as one string in which DOT finds no escape and no entity.
fn quoted<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let plain = |line: &String| {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
    };
    format!("\"{}\"", lines.into_iter().map(plain).collect::<Vec<_>>().join("\\n"))
}

fn colour(marked: bool) -> &'static str {
    if marked { " color=red fontcolor=red" } else { "" }
}

fn shape(node: &Node) -> &'static str {
    match &node.shape {
        Shape::Part(part) if part.copies > 1 => "shape=box3d",
        Shape::Part(_) => "shape=box style=rounded",
        Shape::Port(Terminal::Power(_)) | Shape::Local => "shape=box",
        Shape::Port(_) => "shape=cds margin=0.2",
        Shape::State { initial: true, .. } => "shape=ellipse peripheries=2",
        Shape::State { .. } => "shape=ellipse",
        Shape::Label(_) | Shape::Element(_) => "shape=plaintext",
        Shape::Equations => "shape=note",
    }
}

/// A net with more than two ends meets in a point.
fn edges(sheet: &Sheet, position: usize, net: &Net) -> String {
    let style = match net.style {
        Style::Power(_) => " penwidth=2.5",
        Style::Update => " style=dashed",
        Style::Action => " style=dotted arrowhead=empty",
        Style::Influence => " color=blue",
        Style::Relation => " color=gray",
        Style::Signal | Style::Transition | Style::Bond | Style::DerivativeBond => "",
    };
    let edge = |tail: Option<&End>, head: Option<&End>| {
        let name = |end: Option<&End>| end.map_or(format!("j{position}"), |end| format!("n{}", end.node));
        let label = |key: &str, end: Option<&End>| {
            let pin = end.map(|end| &sheet.nodes[end.node].pins[end.pin].name).filter(|name| !name.is_empty());
            pin.map_or(String::new(), |name| format!(" {key}={}", quoted([name])))
        };
        let points = |end: Option<&End>| usize::from(end.is_some_and(|end| end.arrow));
        let way = ["none", "forward", "back", "both"][points(head) + 2 * points(tail)];
        let labels = label("taillabel", tail) + &label("headlabel", head);
        format!("    {} -> {} [dir={way}{labels}{style}{}]\n", name(tail), name(head), colour(net.tag.marked))
    };
    match &net.ends[..] {
        [a, b] if b.upstream => edge(Some(b), Some(a)),
        [a, b] => edge(Some(a), Some(b)),
        ends => {
            let is_tail = |at: usize| ends[at].upstream || (at == 0 && ends.iter().all(|end| !end.upstream));
            let spokes = ends
                .iter()
                .enumerate()
                .map(|(at, end)| if is_tail(at) { edge(Some(end), None) } else { edge(None, Some(end)) });
            format!("    j{position} [shape=point]\n") + &spokes.collect::<String>()
        }
    }
}

#[test]
fn text_cannot_end_its_string_or_become_an_escape() {
    assert_eq!(quoted(&["a\"] \\N&lt;\n".into(), "b".into()]), r#""a\"] \\N&amp;lt; \nb""#);
}
