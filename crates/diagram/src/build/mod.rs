//! From a design to the sheet of one instance: its ports, parts and variables, then what joins them.

mod behaviour;
mod bonds;
mod causality;
mod index;
mod wires;

use backplane_design::{Formalism, PortId, PortKind};
use backplane_ir::{ExprId, InstanceId, Role, Span, VarId};
pub use index::Index;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::sheet::{Node, Part, Shape, Sheet, Tag, Terminal};
use crate::text::shorten;
use crate::{Medium, layout};

/// A longer array is drawn as one node.
const LONGEST_SPREAD: usize = 4;
/// Of each kind on one sheet. Layout takes more than linear time, and nobody reads a larger picture.
const MOST_NODES: usize = 120;
const PARAMETERS_IN_BOX: usize = 3;
const LONGEST_NAME: usize = 40;
/// The levels of entities that a file draws inside each other.
const NESTING: usize = 2;

/// A pin of a node.
type Place = (usize, usize);

struct Builder<'a> {
    index: &'a Index<'a>,
    instance: InstanceId,
    medium: Medium,
    sheet: Sheet,
    parts: FxHashMap<InstanceId, usize>,
    own_ports: FxHashMap<PortId, usize>,
    locals: FxHashMap<VarId, usize>,
    /// The pin that stands for each port of a part.
    pins: FxHashMap<PortId, Place>,
}

pub fn sheet(index: &Index, instance: InstanceId, medium: Medium) -> Sheet {
    nested_sheet(index, instance, medium, if medium == Medium::File { NESTING } else { 0 })
}

fn nested_sheet(index: &Index, instance: InstanceId, medium: Medium, nesting: usize) -> Sheet {
    let (path, definition) =
        (index.model.instance_path(instance), index.model.instances[instance].definition.to_string());
    let (title, subtitle) =
        if path.is_empty() { (definition, index.kind(instance).into()) } else { (path, definition) };
    let sheet = Sheet { title, subtitle, ..Sheet::default() };
    let (parts, own_ports, locals, pins) = Default::default();
    let mut builder = Builder { index, instance, medium, sheet, parts, own_ports, locals, pins };
    let (ports, statements) = builder.bond_graph();
    builder.own_ports(&ports);
    builder.parts(nesting);
    builder.wires();
    builder.behaviour(&statements);
    builder.sheet
}

/// The name of an array, from that of an element.
fn stem(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

/// `r[0…9]`, from the first and the last of some elements.
fn range_name(first: &str, last: &str) -> String {
    let subscript = |name: &str| name[stem(name).len()..].trim_matches(['[', ']']).to_owned();
    if first == last { first.into() } else { format!("{}[{}…{}]", stem(first), subscript(first), subscript(last)) }
}

/// Each long array as one group, and everything else alone, with the name to show.
fn groups<'a, T: Copy>(items: &[T], name: impl Fn(T) -> &'a str) -> Vec<(String, Vec<T>)> {
    let (mut arrays, mut positions) = (Vec::<Vec<T>>::new(), FxHashMap::default());
    for &item in items {
        let position = *positions.entry(stem(name(item))).or_insert(arrays.len());
        arrays.resize_with(arrays.len().max(position + 1), Vec::new);
        arrays[position].push(item);
    }
    let spread =
        arrays.iter().flat_map(|array| array.chunks(if array.len() > LONGEST_SPREAD { array.len() } else { 1 }));
    let named = |group: &[T]| shorten(&range_name(name(group[0]), name(group[group.len() - 1])), LONGEST_NAME);
    spread.map(|group| (named(group), group.to_vec())).collect()
}

fn tooltip(heading: String, doc: Option<&str>) -> String {
    doc.map_or_else(|| heading.clone(), |doc| format!("{heading}\n{}", shorten(doc, 600)))
}

impl Builder<'_> {
    /// The first of `items` for which a sheet has room.
    fn fitting<T>(&mut self, mut items: Vec<T>) -> Vec<T> {
        self.sheet.left_out += items.len().saturating_sub(MOST_NODES);
        items.truncate(MOST_NODES);
        items
    }

    /// The values that a page shows for a variable or a port. An array has none.
    fn values(&self, variables: &[VarId], copies: usize) -> Vec<String> {
        let shown = variables.iter().filter(|_| self.medium == Medium::LivePage && copies == 1);
        shown.map(|&id| self.index.model.path(id)).collect()
    }

    fn port_values(&self, ports: &[PortId]) -> Vec<String> {
        let variables = match &self.index.design.ports[ports[0]].kind {
            PortKind::Power { pairs, .. } => match pairs[..] {
                [(effort, flow)] => vec![effort, flow],
                _ => pairs.iter().take(3).map(|pair| pair.0).collect(),
            },
            PortKind::Input { variable, .. } | PortKind::Output { variable, .. } => vec![*variable],
        };
        self.values(&variables, ports.len())
    }

    fn terminal(&self, port: PortId) -> (Terminal, &str) {
        let design = self.index.design;
        match &design.ports[port].kind {
            PortKind::Power { ty, .. } => {
                (Terminal::Power(design.port_types[*ty].domain), &design.port_types[*ty].name)
            }
            PortKind::Input { ty, .. } => (Terminal::Input, &ty.label),
            PortKind::Output { ty, .. } => (Terminal::Output, &ty.label),
        }
    }

    fn port_node(&self, name: String, group: &[PortId]) -> Node {
        let (index, port, (terminal, ty)) = (self.index, &self.index.design.ports[group[0]], self.terminal(group[0]));
        let doc = index::signal(port).and_then(|variable| index.model.variables[variable].doc.as_deref());
        let marked = index.marks.is_fault(port.span);
        let tag = Tag { tooltip: tooltip(format!("{name}: {ty}"), doc), spans: vec![port.span], marked };
        let values = self.port_values(group);
        let lines = values.is_empty().then(|| shorten(ty, LONGEST_NAME)).into_iter().collect();
        Node { values, lines, ..Node::new(Shape::Port(terminal), name, tag) }
    }

    fn own_ports(&mut self, shown: &FxHashSet<PortId>) {
        let (index, ports) = (self.index, &self.index.design.ports);
        let rest: Vec<PortId> =
            index.members[self.instance].ports.iter().copied().filter(|id| !shown.contains(id)).collect();
        for (name, group) in self.fitting(groups(&rest, |id| &ports[id].name)) {
            let node = self.sheet.add(self.port_node(name, &group));
            self.own_ports.extend(group.into_iter().map(|id| (id, node)));
        }
    }

    fn locals(&mut self) {
        let (index, model) = (self.index, self.index.model);
        let members = &index.members[self.instance];
        let is_local = |id: &VarId| {
            let variable = &model.variables[*id];
            let is_state = members.automata.iter().any(|automaton| automaton.variable == *id);
            variable.role == Role::Local && !variable.kind.is_parameter() && !is_state
        };
        let locals: Vec<VarId> = members.variables.iter().copied().filter(is_local).collect();
        for (name, group) in self.fitting(groups(&locals, |id| &model.variables[id].name)) {
            let variable = &model.variables[group[0]];
            let marked = index.marks.is_fault(variable.span);
            let tag =
                Tag { tooltip: tooltip(name.clone(), variable.doc.as_deref()), spans: vec![variable.span], marked };
            let values = self.values(&group[..1], group.len());
            let unit = variable.unit.filter(|_| values.is_empty()).map(|unit| model.units[unit].symbol.to_string());
            let node =
                self.sheet.add(Node { values, lines: Vec::from_iter(unit), ..Node::new(Shape::Local, name, tag) });
            self.locals.extend(group.into_iter().map(|id| (id, node)));
        }
    }

    fn parts(&mut self, nesting: usize) {
        let (index, model) = (self.index, self.index.model);
        let children = groups(&index.members[self.instance].parts, |id| &model.instances[id].name);
        // Each nested sheet may be full, so only a few are nested.
        let nests = nesting > 0 && index.design.formalisms[self.instance] == Formalism::Entity && children.len() <= 8;
        for (name, group) in self.fitting(children) {
            let faulty = group.iter().copied().find(|&id| index.marks.holds_fault(id));
            let instance = faulty.unwrap_or(group[0]);
            let part = &model.instances[instance];
            let mut parameters = index.shared_parameters(&group);
            let heading = [format!("{name}: {}", part.definition)].into_iter().chain(parameters.iter().cloned());
            let tooltip = tooltip(heading.collect::<Vec<_>>().join("\n"), part.doc.as_deref());
            parameters.truncate(PARAMETERS_IN_BOX);

            let inside = (nests && group.len() == 1).then(|| {
                let sheet = nested_sheet(index, instance, self.medium, nesting - 1);
                Box::new(layout::draw(Sheet { title: name.clone(), ..sheet }))
            });
            let shape = Shape::Part(Part {
                instance,
                path: model.instance_path(instance),
                definition: shorten(part.definition.rsplit('.').next().unwrap_or_default(), LONGEST_NAME),
                kind: index.kind(instance),
                copies: group.len(),
                inside,
            });
            let states = index.members[instance].automata.iter().map(|automaton| automaton.variable);
            let values = self.values(&states.take(1).collect::<Vec<_>>(), group.len());
            let tag = Tag { tooltip, spans: vec![part.span], marked: faulty.is_some() };
            let node = self.sheet.add(Node { lines: parameters, values, ..Node::new(shape, name, tag) });
            self.parts.extend(group.into_iter().map(|id| (id, node)));
        }
    }

    fn reads(&self, e: ExprId) -> Vec<VarId> {
        let (exprs, mut found) = (&self.index.model.exprs, Vec::new());
        exprs.visit(e, |inner, _| {
            found.extend(exprs.variable_of(inner));
            true
        });
        found
    }

    fn source(&self, span: Span) -> &str {
        self.index.sources.text(span).unwrap_or_default()
    }
}
