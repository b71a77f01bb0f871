//! What the diagram of one instance holds, before it has any positions.

use backplane_design::Element;
use backplane_ir::{Domain, InstanceId, Span};

use crate::layout::Drawing;

#[derive(Default)]
pub struct Sheet {
    pub title: String,
    pub subtitle: String,
    pub nodes: Vec<Node>,
    pub nets: Vec<Net>,
    /// It is laid out apart, above the rest.
    pub graph: BondGraph,
    /// The nodes for which there was no room.
    pub left_out: usize,
}

#[derive(Default)]
pub struct BondGraph {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
}

/// A straight line between two nodes of a bond graph.
pub struct Link {
    /// The tail and the head.
    pub ends: [usize; 2],
    pub kind: LinkKind,
    pub copies: usize,
    pub tag: Tag,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkKind {
    Bond {
        /// The end that receives the effort.
        stroke: Option<usize>,
        /// It ends at a store that does not integrate.
        is_derivative: bool,
    },
    Signal,
}

pub struct Node {
    pub shape: Shape,
    pub title: String,
    /// Text under the title.
    pub lines: Vec<String>,
    /// The paths of the variables whose values a page shows in it.
    pub values: Vec<String>,
    pub pins: Vec<Pin>,
    pub tag: Tag,
}

pub enum Shape {
    Part(Part),
    /// A port of the sheet's own instance.
    Port(Terminal),
    /// A local port of CREST, or any other variable.
    Local,
    State {
        /// The path of the automaton's variable.
        variable: String,
        position: usize,
        initial: bool,
    },
    /// The guard or the function on an arrow.
    Label(Style),
    /// Acausal equations and events.
    Equations,
    Element(Element),
}

pub struct Part {
    /// Of an array, the element that stands for it.
    pub instance: InstanceId,
    pub path: String,
    pub definition: String,
    /// The formalism, as a class of the style sheet.
    pub kind: &'static str,
    pub copies: usize,
    /// Its own sheet, if that is drawn in place.
    pub inside: Option<Box<Drawing>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Terminal {
    Input,
    Output,
    Power(Option<Domain>),
}

/// Where wires meet a node. Only those of a part are drawn.
#[derive(Default)]
pub struct Pin {
    pub name: String,
    pub terminal: Option<Terminal>,
    pub values: Vec<String>,
    pub marked: bool,
}

/// What an element of the picture says about itself.
#[derive(Default)]
pub struct Tag {
    pub tooltip: String,
    pub spans: Vec<Span>,
    /// A diagnostic points at it.
    pub marked: bool,
}

/// A wire with any number of ends.
pub struct Net {
    pub style: Style,
    pub ends: Vec<End>,
    pub tag: Tag,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct End {
    pub node: usize,
    pub pin: usize,
    /// It should lie left of the ends that are not. A net with no such end may run either way.
    pub upstream: bool,
    pub arrow: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Style {
    Power(Option<Domain>),
    Bond,
    DerivativeBond,
    Signal,
    Transition,
    Update,
    Influence,
    Action,
    /// Between equations and what they relate.
    Relation,
}

impl Sheet {
    pub fn tags(&self) -> impl Iterator<Item = &Tag> {
        let nodes = self.nodes.iter().chain(&self.graph.nodes).map(|node| &node.tag);
        nodes.chain(self.nets.iter().map(|net| &net.tag)).chain(self.graph.links.iter().map(|link| &link.tag))
    }

    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn add_pin(&mut self, node: usize, pin: Pin) -> (usize, usize) {
        self.nodes[node].pins.push(pin);
        (node, self.nodes[node].pins.len() - 1)
    }
}

impl Node {
    pub fn new(shape: Shape, title: impl Into<String>, tag: Tag) -> Self {
        Self { shape, title: title.into(), lines: Vec::new(), values: Vec::new(), pins: Vec::new(), tag }
    }

    pub fn part(&self) -> Option<&Part> {
        if let Shape::Part(part) = &self.shape { Some(part) } else { None }
    }

    pub fn inside(&self) -> Option<&Drawing> {
        self.part()?.inside.as_deref()
    }
}

impl End {
    pub fn source((node, pin): (usize, usize)) -> Self {
        Self { node, pin, upstream: true, arrow: false }
    }

    pub fn plain((node, pin): (usize, usize)) -> Self {
        Self { node, pin, upstream: false, arrow: false }
    }

    pub fn target(place: (usize, usize)) -> Self {
        Self { arrow: true, ..Self::plain(place) }
    }
}

impl Style {
    /// Its class in the style sheet, and its name in the legend.
    pub fn name(self) -> &'static str {
        match self {
            Style::Power(None) => "power",
            Style::Power(Some(Domain::Electrical)) => "electrical",
            Style::Power(Some(Domain::Rotational)) => "rotational",
            Style::Power(Some(Domain::Translational)) => "translational",
            Style::Power(Some(Domain::Thermal)) => "thermal",
            Style::Power(Some(Domain::Hydraulic)) => "hydraulic",
            Style::Power(Some(Domain::Planar)) => "planar",
            Style::Bond => "bond",
            Style::DerivativeBond => "derivative causality",
            Style::Signal => "signal",
            Style::Transition => "transition",
            Style::Update => "update",
            Style::Influence => "influence",
            Style::Action => "action",
            Style::Relation => "relation",
        }
    }
}

impl LinkKind {
    pub fn style(self) -> Style {
        match self {
            LinkKind::Bond { is_derivative: true, .. } => Style::DerivativeBond,
            LinkKind::Bond { .. } => Style::Bond,
            LinkKind::Signal => Style::Signal,
        }
    }
}

impl Terminal {
    pub fn style(self) -> Style {
        if let Terminal::Power(domain) = self { Style::Power(domain) } else { Style::Signal }
    }
}
