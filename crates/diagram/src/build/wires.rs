//! The connections of a sheet as nets, and the ports of its parts as pins.
//!
//! Nets that join the same ports of collapsed arrays become one bundle. A port of an array has a pin for each bundle
//! that it is in, so the picture never joins what the model keeps apart.

use backplane_design::{Connection, ConnectionKind, PortId};
use backplane_ir::Span;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::{Builder, LONGEST_NAME, Place, groups, range_name, stem};
use crate::sheet::{End, Net, Pin, Style, Tag};
use crate::text::shorten;

/// A wire leads to this many statements at most.
const MOST_SPANS: usize = 16;
/// Beyond this many, the further ports of a part have no pins.
const MOST_PINS: usize = 64;

/// A node, and the name of a port on it or of an array of ports.
type Socket = (usize, String);

struct Bundle {
    style: Style,
    /// Whether each is a source.
    ends: Vec<(Socket, bool)>,
    copies: usize,
    tag: Tag,
}

/// A bundle, and the ports of one socket that are in it. `None` holds those without a wire.
type Share = (Option<usize>, Vec<PortId>);

#[derive(Default)]
struct Sockets {
    of_port: FxHashMap<PortId, Socket>,
    order: Vec<Socket>,
    ports: FxHashMap<Socket, Vec<Share>>,
}

impl Sockets {
    fn declare(&mut self, port: PortId, socket: Socket) {
        if !self.ports.contains_key(&socket) {
            self.order.push(socket.clone());
            self.ports.insert(socket.clone(), Vec::new());
        }
        self.of_port.insert(port, socket);
    }

    fn enter(&mut self, port: PortId, bundle: Option<usize>) {
        let Some(shares) = self.of_port.get(&port).and_then(|socket| self.ports.get_mut(socket)) else { return };
        match shares.iter_mut().rev().take(MOST_PINS).find(|share| share.0 == bundle) {
            Some(share) => share.1.push(port),
            None => shares.push((bundle, vec![port])),
        }
    }
}

impl Builder<'_> {
    pub(super) fn wires(&mut self) {
        let (mut sockets, ports) = self.sockets();
        let (mut bundles, mut known) = (Vec::<Bundle>::new(), FxHashMap::default());
        let mut wired = FxHashMap::<PortId, bool>::default();
        for wires in self.nets() {
            let marks = &self.index.marks;
            let (first, marked) = (wires[0], marks.is_involved(wires[0].origin.span));
            let directed = first.kind == ConnectionKind::Signal;
            let style = if directed { Style::Signal } else { self.power_style(first.from) };
            let mut members: Vec<_> = wires.iter().flat_map(|wire| [(wire.from, directed), (wire.to, false)]).collect();
            members.sort();
            members.dedup();
            let socket = |&(port, source): &(PortId, bool)| Some((sockets.of_port.get(&port)?.clone(), source));
            let mut ends: Vec<_> = members.iter().filter_map(socket).collect();
            ends.sort();
            ends.dedup();
            let position = *known.entry((style, marked, ends.clone())).or_insert(bundles.len());
            if position == bundles.len() {
                let tag = Tag { tooltip: self.net_name(&members, directed), spans: Vec::new(), marked };
                bundles.push(Bundle { style, ends, copies: 0, tag });
            }
            let bundle = &mut bundles[position];
            bundle.copies += 1;
            for span in wires.iter().map(|wire| wire.origin.span) {
                if bundle.tag.spans.len() < MOST_SPANS && !bundle.tag.spans.contains(&span) {
                    bundle.tag.spans.push(span);
                }
            }
            for (port, _) in members {
                sockets.enter(port, Some(position));
                *wired.entry(port).or_default() |= marked && marks.joins(first.origin.span, self.span(port));
            }
        }
        ports.into_iter().filter(|port| !wired.contains_key(port)).for_each(|port| sockets.enter(port, None));

        let places = self.pins(&sockets, &wired);
        for (position, bundle) in bundles.into_iter().enumerate() {
            self.net(bundle, |socket| places.get(&(socket, position)).copied());
        }
    }

    fn span(&self, port: PortId) -> Span {
        self.index.design.ports[port].span
    }

    fn power_style(&self, port: PortId) -> Style {
        Some(self.terminal(port).0.style()).filter(|&style| style != Style::Signal).unwrap_or(Style::Power(None))
    }

    /// The path of a port from the sheet's instance.
    fn written(&self, port: PortId) -> String {
        let (model, port) = (self.index.model, &self.index.design.ports[port]);
        let path = model.path_in(port.instance, &port.name);
        path.strip_prefix(&model.path_in(self.instance, "")).unwrap_or(&path).into()
    }

    fn net_name(&self, members: &[(PortId, bool)], directed: bool) -> String {
        let names = |source| {
            let chosen = members.iter().filter(|member| member.1 == source).take(MOST_SPANS);
            chosen.map(|member| self.written(member.0)).collect::<Vec<_>>()
        };
        if directed {
            format!("{} -> {}", names(true).join(", "), names(false).join(", "))
        } else {
            names(false).join(" -- ")
        }
    }

    /// The socket of every port on the sheet, and the ports of its parts.
    fn sockets(&self) -> (Sockets, Vec<PortId>) {
        let (index, design) = (self.index, self.index.design);
        let (members, mut sockets, mut ports) = (&index.members[self.instance], Sockets::default(), Vec::new());
        for (port, node) in members.ports.iter().filter_map(|port| Some((*port, *self.own_ports.get(port)?))) {
            sockets.declare(port, (node, String::new()));
        }
        for (part, node) in members.parts.iter().filter_map(|part| Some((*part, *self.parts.get(part)?))) {
            for (name, group) in groups(&index.members[part].ports, |id| &design.ports[id].name) {
                group.iter().for_each(|&port| sockets.declare(port, (node, name.clone())));
                ports.extend(group);
            }
        }
        // A wire that reaches inside a part is refused, and still drawn.
        for port in members.connections.iter().flat_map(|wire| [wire.from, wire.to]) {
            let mut around =
                std::iter::successors(Some(design.ports[port].instance), |&id| index.model.instances[id].parent);
            if !sockets.of_port.contains_key(&port)
                && let Some(&node) = around.find_map(|id| self.parts.get(&id))
            {
                let written = self.written(port);
                sockets.declare(port, (node, written.split_once('.').map_or(&*written, |(_, rest)| rest).into()));
            }
        }
        (sockets, ports)
    }

    /// The wires of each net: those that join power ports, or that leave one source. One at fault stands alone.
    fn nets(&self) -> Vec<Vec<&Connection>> {
        let wires = &self.index.members[self.instance].connections;
        let (mut joined, mut first_at) = (UnionFind::new(wires.len()), FxHashMap::default());
        for (position, wire) in
            wires.iter().enumerate().filter(|(_, wire)| !self.index.marks.is_involved(wire.origin.span))
        {
            for port in [wire.from].into_iter().chain((wire.kind == ConnectionKind::Power).then_some(wire.to)) {
                joined.union(position, *first_at.entry((wire.kind, port)).or_insert(position));
            }
        }
        let (mut nets, mut positions) = (Vec::<Vec<&Connection>>::new(), FxHashMap::default());
        for (wire, root) in wires.iter().zip(joined.into_labeling()) {
            let position = *positions.entry(root).or_insert(nets.len());
            nets.resize_with(nets.len().max(position + 1), Vec::new);
            nets[position].push(wire);
        }
        nets
    }

    /// Makes the pins, and says where each bundle meets each socket. `wired` says which wired ports are at fault.
    fn pins<'s>(
        &mut self,
        sockets: &'s Sockets,
        wired: &FxHashMap<PortId, bool>,
    ) -> FxHashMap<(&'s Socket, usize), Place> {
        let (index, mut places) = (self.index, FxHashMap::default());
        let is_marked = |port: &PortId| {
            let port_itself = &index.design.ports[*port];
            let dangles = || index.marks.joins(index.model.instances[port_itself.instance].span, port_itself.span);
            wired.get(port).copied().unwrap_or_else(dangles)
        };
        for socket @ (node, name) in &sockets.order {
            let shares = &sockets.ports[socket];
            let is_single = shares.iter().flat_map(|share| &share.1).all(|&port| port == shares[0].1[0]);
            let mut place = None;
            for (bundle, ports) in shares {
                if self.sheet.nodes[*node].pins.len() >= MOST_PINS && !(is_single && place.is_some()) {
                    self.sheet.left_out += 1;
                    continue;
                }
                let at = place.filter(|_| is_single).unwrap_or_else(|| {
                    let name = if is_single || shares.len() == 1 { name.clone() } else { self.share_name(ports) };
                    let (terminal, values) = (Some(self.terminal(ports[0]).0), self.port_values(ports));
                    self.sheet
                        .add_pin(*node, Pin { name: shorten(&name, LONGEST_NAME), terminal, values, marked: false })
                });
                place = Some(at);
                let (marked, node) = (ports.iter().any(is_marked), &mut self.sheet.nodes[at.0]);
                node.pins[at.1].marked |= marked;
                node.tag.marked |= marked && node.part().is_none();
                self.pins.extend(ports.iter().map(|&port| (port, at)));
                places.extend(bundle.map(|bundle| ((socket, bundle), at)));
            }
        }
        places
    }

    /// `[1…9].p`: some of the ports that a socket stands for.
    fn share_name(&self, ports: &[PortId]) -> String {
        let (design, instances) = (self.index.design, &self.index.model.instances);
        let [first, last] =
            [ports.iter().min(), ports.iter().max()].map(|port| &design.ports[*port.unwrap_or(&ports[0])]);
        let parts = range_name(&instances[first.instance].name, &instances[last.instance].name);
        let subscripts = &parts[stem(&parts).len()..];
        let dot = if subscripts.is_empty() { "" } else { "." };
        format!("{subscripts}{dot}{}", range_name(&first.name, &last.name))
    }

    fn net<'s>(&mut self, bundle: Bundle, place: impl Fn(&Socket) -> Option<Place> + 's) {
        let Bundle { style, ends, copies, mut tag } = bundle;
        let end = |(socket, source): &(Socket, bool)| {
            let kind = if *source {
                End::source
            } else if style == Style::Signal {
                End::target
            } else {
                End::plain
            };
            place(socket).map(kind)
        };
        let ends: Vec<End> = ends.iter().filter_map(end).collect();
        if copies > 1 {
            tag.tooltip += &format!("\nand {} more like it", copies - 1);
        }
        if !ends.is_empty() {
            self.sheet.nets.push(Net { style, ends, tag });
        }
    }
}
