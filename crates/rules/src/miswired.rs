//! The messages for what the wiring rules refuse.

use backplane_design::{Connection, ConnectionKind, Design, PortId, PortKind, SignalType};
use backplane_ir::{Diagnostic, Id, InstanceId, Origin, Span, Type, VarId};
use backplane_units::name;
use rustc_hash::FxHashMap;

use crate::faults::{Faults, Site, as_written};
use crate::wiring::{Refusal, Setter, Side, Terminal};
use crate::{WireId, adapters};

pub(crate) struct Miswired<'a> {
    pub design: &'a Design,
    pub set: &'a FxHashMap<VarId, Setter>,
}

impl Miswired<'_> {
    fn path(&self, port: PortId) -> String {
        let port = &self.design.ports[port];
        self.design.model.path_in(port.instance, &port.name)
    }

    fn written(&self, origin: Origin, port: PortId) -> String {
        as_written(&self.design.model, origin, &self.path(port))
    }

    fn type_name(&self, port: PortId) -> &str {
        match &self.design.ports[port].kind {
            PortKind::Power { ty, .. } => &self.design.port_types[*ty].name,
            PortKind::Input { ty, .. } | PortKind::Output { ty, .. } => &ty.label,
        }
    }

    fn noun(&self, port: PortId) -> &'static str {
        match self.design.ports[port].kind {
            PortKind::Power { .. } => "a power port",
            PortKind::Input { .. } => "an input",
            PortKind::Output { .. } => "an output",
        }
    }

    fn signal(&self, port: PortId) -> Option<(&SignalType, VarId)> {
        match &self.design.ports[port].kind {
            PortKind::Power { .. } => None,
            PortKind::Input { ty, variable } | PortKind::Output { ty, variable } => Some((ty, *variable)),
        }
    }

    /// Labels the declaration of a port.
    fn declared(&self, diagnostic: Diagnostic, port: PortId) -> Diagnostic {
        let text = format!("`{}` is {} of type `{}`", self.path(port), self.noun(port), self.type_name(port));
        diagnostic.label(self.design.ports[port].span, text)
    }

    pub fn refused(&self, id: WireId, refusal: Refusal, faults: &mut Faults) {
        let wire = &self.design.connections[id.index()];
        let code = match refusal {
            Refusal::Distant => "distant-connection",
            Refusal::WrongKind | Refusal::WrongType | Refusal::Backwards(..) => "port-mismatch",
            Refusal::InputDrivesOutput => "input-drives-output",
            Refusal::SecondSource(_) | Refusal::AlreadySet => "multiple-sources",
        };
        let site = Site::new(code, wire.origin, self.design.ports[wire.to].span);
        let describe = |_: &str| match refusal {
            Refusal::Distant => self.distant(site, wire),
            Refusal::WrongKind => self.wrong_kind(site, wire),
            Refusal::WrongType => self.wrong_type(site, wire),
            Refusal::Backwards(at_from, at_to) => self.backwards(site, wire, at_from, at_to),
            Refusal::InputDrivesOutput => self.input_drives_output(site, wire),
            Refusal::SecondSource(first) => self.second_source(site, wire, &self.design.connections[first.index()]),
            Refusal::AlreadySet => self.already_set(site, wire),
        };
        faults.report(&self.design.model, site, || self.path(wire.to), describe);
    }

    fn distant(&self, site: Site, wire: &Connection) -> Diagnostic {
        let model = &self.design.model;
        let lineage = |port: PortId| -> Vec<InstanceId> {
            let chain = std::iter::successors(Some(self.design.ports[port].instance), |&id| model.instances[id].parent);
            chain.take_while(|&id| id != wire.origin.instance).collect()
        };
        let (from, to) = (self.path(wire.from), self.path(wire.to));
        let deep = if lineage(wire.from).len() >= lineage(wire.to).len() { wire.from } else { wire.to };
        let Some(&part) = lineage(deep).last() else {
            return site.error(format!("`{from}` and `{to}` are too far apart to connect"), "this wire");
        };
        let (name, definition) = (model.instance_path(part), &model.instances[part].definition);
        let inner = self.written(Origin { instance: part, ..wire.origin }, deep);
        let keyword = match self.design.ports[deep].kind {
            PortKind::Power { .. } => "a `port`",
            PortKind::Input { .. } => "an `input`",
            PortKind::Output { .. } => "an `output`",
        };
        site.error(format!("the wire between `{from}` and `{to}` reaches inside `{name}`"), "crosses a boundary")
            .label(model.instances[part].span, format!("only the ports of `{name}` itself are within reach"))
            .hint(format!("give `{definition}` {keyword} of its own, connect `{inner}` to it there, and use that here"))
    }

    fn wrong_kind(&self, site: Site, wire: &Connection) -> Diagnostic {
        let fits = |port| self.signal(port).is_some() == (wire.kind == ConnectionKind::Signal);
        let culprit = if fits(wire.from) { wire.to } else { wire.from };
        let (operator, joins, other) = match wire.kind {
            ConnectionKind::Power => ("--", "power ports", "->"),
            ConnectionKind::Signal => ("->", "signals", "--"),
        };
        let (mut from, mut to) = (self.written(wire.origin, wire.from), self.written(wire.origin, wire.to));
        let hint = if fits(wire.from) || fits(wire.to) {
            "a sensor turns a physical quantity into a signal, and a controlled source does the reverse".to_owned()
        } else {
            let first = &self.design.ports[wire.from];
            let own = first.instance == wire.origin.instance;
            if matches!((&first.kind, own), (PortKind::Input { .. }, false) | (PortKind::Output { .. }, true)) {
                std::mem::swap(&mut from, &mut to);
            }
            format!("write `{from} {other} {to}`")
        };
        let message = format!("`{operator}` joins {joins}, but `{}` is {}", self.path(culprit), self.noun(culprit));
        let diagnostic = site.error(message, format!("joins {} and {}", self.noun(wire.from), self.noun(wire.to)));
        self.declared(diagnostic, culprit).hint(hint)
    }

    fn wrong_type(&self, site: Site, wire: &Connection) -> Diagnostic {
        let (from, to) = (self.path(wire.from), self.path(wire.to));
        let (gives, takes) = (self.type_name(wire.from), self.type_name(wire.to));
        let (differ, hint) = match (self.signal(wire.from), self.signal(wire.to)) {
            (Some((a, _)), Some((b, _))) if a.resource != b.resource => {
                ("resources", "a resource fits only itself: declare both ends alike, or convert in a part between them")
            }
            (Some((a, _)), Some((b, _))) if a.ty != b.ty && (a.ty, b.ty) != (Type::Int, Type::Real) => {
                ("types", "declare both ends alike, or convert in a part between them")
            }
            (Some(_), _) => ("dimensions", "put a gain with the missing unit between them, or declare one end `real`"),
            (None, _) if self.share_a_domain(wire) => ("dimensions", "convert in a part that has a port of each type"),
            (None, _) => ("port types", "join two domains through a part that has a port in each, such as a motor"),
        };
        let message = format!("cannot connect `{from}` of type `{gives}` to `{to}` of type `{takes}`");
        let mut diagnostic = site.error(message, format!("the {differ} differ"));
        if self.share_a_domain(wire) {
            let units = |port| adapters::dimensions(self.design, port).map(|of| of.map_or("real".into(), name));
            let [ours, theirs] = [wire.from, wire.to].map(|port| units(port).collect::<Vec<_>>().join("`, `"));
            diagnostic = diagnostic.note(format!("`{from}` carries `{ours}`, and `{to}` carries `{theirs}`"));
        } else if gives == takes {
            diagnostic = diagnostic.note(format!("two different declarations have the name `{gives}`"));
        }
        self.declared(self.declared(diagnostic, wire.from), wire.to).hint(hint)
    }

    /// Whether a wire between two languages stays in one physical domain.
    fn share_a_domain(&self, wire: &Connection) -> bool {
        let ends = [wire.from, wire.to];
        let [from, to] = ends.map(|port| match self.design.ports[port].kind {
            PortKind::Power { ty, .. } => self.design.port_types[ty].domain,
            _ => None,
        });
        from.is_some() && from == to && ends.iter().any(|&port| adapters::is_foreign(self.design, port))
    }

    fn backwards(&self, site: Site, wire: &Connection, at_from: Side, at_to: Side) -> Diagnostic {
        let gives = |port: PortId, side| {
            matches!(self.design.ports[port].kind, PortKind::Output { .. }) == (side == Side::Outside)
        };
        let (from, to) = (self.written(wire.origin, wire.from), self.written(wire.origin, wire.to));
        let (culprit, fault, hint) = match (gives(wire.from, at_from), gives(wire.to, at_to)) {
            (false, true) => (wire.from, "be a source", format!("turn the arrow round: `{to} -> {from}`")),
            (false, false) => (wire.from, "be a source", format!("wire `{to}` to whatever drives `{from}`")),
            (true, _) => (wire.to, "be driven", "end the wire at a part's input, or at an own output".to_owned()),
        };
        let message = format!("`{}` is {}, so it cannot {fault} here", self.path(culprit), self.noun(culprit));
        self.declared(site.error(message, "runs against the signal's direction"), culprit).hint(hint)
    }

    fn input_drives_output(&self, site: Site, wire: &Connection) -> Diagnostic {
        let (from, to) = (self.path(wire.from), self.path(wire.to));
        let hint = if self.design.ports[wire.to].instance == self.design.ports[wire.from].instance {
            "pass the signal through a part, such as a gain of 1, or connect its source to its readers outside"
        } else {
            "a part computes its own outputs: end the wire at one of its inputs"
        };
        let message = format!("the input `{from}` is wired straight to the output `{to}`");
        site.error(message, "no part lies between them").hint(hint)
    }

    fn second_source(&self, site: Site, wire: &Connection, first: &Connection) -> Diagnostic {
        let (one, other) = (self.path(first.from), self.path(wire.from));
        site.error(format!("`{}` has two sources, `{one}` and `{other}`", self.path(wire.to)), "the second source")
            .label(first.origin.span, "the first source")
            .hint("remove one wire, or combine the signals in a part that adds or selects them")
    }

    fn already_set(&self, site: Site, wire: &Connection) -> Diagnostic {
        let setter = self.signal(wire.to).and_then(|(_, variable)| self.set.get(&variable));
        site.error(format!("`{}` has two sources", self.path(wire.to)), "this wire drives it")
            .label(setter.map_or(Span::NONE, |setter| setter.span), "and this sets it too")
            .hint("keep one of the two")
    }

    pub fn dangling(&self, (id, side): Terminal, faults: &mut Faults) {
        let (model, port) = (&self.design.model, &self.design.ports[id]);
        let owner = &model.instances[port.instance];
        let origin = match (side, owner.parent) {
            (Side::Outside, Some(parent)) => Origin { instance: parent, span: owner.span },
            _ => Origin { instance: port.instance, span: port.span },
        };
        let site = Site::new("dangling-port", origin, port.span);
        let describe = |path: &str| {
            let (name, definition, written) = (&port.name, &owner.definition, self.written(origin, id));
            let (message, hint) = match (&port.kind, side) {
                (PortKind::Power { .. }, Side::Outside) => (
                    format!("the port `{path}` is not connected"),
                    format!("connect it with `{written} -- …`, or write `open {written}` if nothing flows through it"),
                ),
                (PortKind::Power { .. }, Side::Inside) => (
                    format!("the port `{path}` is connected to nothing inside `{definition}`"),
                    format!("connect it to a part with `{name} -- …`, or remove it"),
                ),
                (PortKind::Input { .. }, _) => (
                    format!("the input `{path}` has neither a source nor a value"),
                    format!("drive it with `… -> {written}`, or give it a value: `{definition}({name} = …)`"),
                ),
                (PortKind::Output { .. }, Side::Outside) => (
                    format!("nothing reads the output `{path}`"),
                    format!("connect it with `{written} -> …`; without `--strict` it may stay unused"),
                ),
                (PortKind::Output { .. }, Side::Inside) => (
                    format!("nothing inside `{definition}` drives the output `{path}`"),
                    format!("drive it from a part with `… -> {name}`, or remove it"),
                ),
            };
            self.declared(site.error(message, format!("`{written}` has no wire")), id).hint(hint)
        };
        faults.report(model, site, || self.path(id), describe);
    }

    pub fn open_and_wired(&self, (port, side): Terminal, origin: Origin, faults: &mut Faults) {
        let site = Site::new("port-mismatch", origin, self.design.ports[port].span);
        let describe = |path: &str| {
            let owner = self.design.ports[port].instance;
            let mut wires = self.design.connections.iter().filter(|wire| wire.from == port || wire.to == port);
            let wire = wires.find(|wire| (wire.origin.instance == owner) == (side == Side::Inside));
            site.error(format!("`{path}` is both `open` and connected"), "says that nothing flows through it")
                .label(wire.map_or(Span::NONE, |wire| wire.origin.span), "but this wire connects it")
                .hint("remove the `open` or the wire")
        };
        faults.report(&self.design.model, site, || self.path(port), describe);
    }
}
