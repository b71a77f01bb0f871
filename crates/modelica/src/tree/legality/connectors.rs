//! What a connector holds, and which may be connected.

use backplane_ir::{Diagnostic, Span, VarId};
use rustc_hash::FxHashMap;

use super::{forbid, forbid_both};
use crate::eval::{Array, Ty};
use crate::fault::{Locate, Res, fault};
use crate::flatten::Sets;
use crate::syntax::ast::{self, Causality, Coupling, Restriction, Variability};
use crate::translator::Translator;
use crate::tree::{Base, Class, Component, Element, Leaf, Member};

/// The sets of connected signals, each seen from inside or outside its component, and the source of each set.
#[derive(Default)]
pub struct Sources {
    sets: Sets<(VarId, bool)>,
    of_set: FxHashMap<usize, VarId>,
}

/// The scalars of a connector that are neither parameters nor signals.
#[derive(Default)]
struct Census {
    potentials: usize,
    flows: usize,
    streams: usize,
}

impl<'a> Translator<'a> {
    /// After its elements are declared.
    pub fn check_connector(&mut self, component: &'a Component<'a>) -> Res<()> {
        let (ty, parent, name) = (self.component_type(component)?, component.parent, component.name);
        let first = self.elements(component)?.first().filter(|_| ty.restriction == Restriction::Connector);
        let Some(&first) = first.filter(|_| !parent.seat.in_bus) else { return Ok(()) };
        if matches!(ty.base, Base::Scalar(ty) if ty != Ty::Real) {
            return Ok(());
        }
        let mut census = Census::default();
        self.count(first, &mut census)?;
        let Census { potentials, flows, streams } = census;
        let message = if streams > 0 && flows != 1 && self.has_own_stream(first)? {
            format!("`{name}` has stream variables, so it needs exactly one scalar flow, but it has {flows}")
        } else if parent.seat.in_connector {
            return Ok(());
        } else if parent.restriction == Restriction::Block && !component.prefixes.protected && potentials + flows > 0 {
            format!("`{name}` is a connector of a block, so each of its variables must be an input or an output")
        } else if potentials != flows {
            format!("a connector needs as many flows as potentials, but `{name}` has {flows} and {potentials}")
        } else {
            return Ok(());
        };
        forbid(component.span, message)
    }

    fn has_own_stream(&mut self, element: Element<'a>) -> Res<bool> {
        let Element::Node(_, node) = element else { return Ok(false) };
        Ok(self.components(node)?.iter().any(|one| one.type_prefixes.coupling == Some(Coupling::Stream)))
    }

    fn count(&mut self, element: Element<'a>, census: &mut Census) -> Res<()> {
        let (prefixes, component) = (element.seat().prefixes, element.component());
        let node = match (element, prefixes.coupling) {
            _ if prefixes.variability <= Variability::Parameter || element.seat().in_bus => return Ok(()),
            (Element::Node(_, node), _) => node,
            (_, coupling) => {
                match coupling {
                    Some(Coupling::Flow) => census.flows += 1,
                    Some(Coupling::Stream) => census.streams += 1,
                    None => census.potentials += usize::from(prefixes.causality.is_none()),
                }
                return Ok(());
            }
        };
        if prefixes.coupling == Some(Coupling::Flow) && node.class.def.restriction == Restriction::OperatorRecord {
            let lacking = ["'+'", "'-'", "'0'"].into_iter().find(|name| node.scope().declaration(name).is_none());
            if let Some(operator) = lacking {
                let message = format!("`{}` is a flow, so its record must define {operator}", component.name);
                return forbid_both(component.span, message, node.class.def.span, "declared here");
            }
        }
        for inner in self.components(node)? {
            let is_potential = inner.type_prefixes.within(prefixes) == ast::TypePrefixes::default();
            match self.residues(inner)?.filter(|_| is_potential) {
                Some(residues) => census.potentials += residues,
                None => self.elements(inner)?.iter().try_for_each(|&element| self.count(element, census))?,
            }
        }
        Ok(())
    }

    /// The `equalityConstraint` of a component whose type or record is overdetermined.
    pub fn equality_constraint(&mut self, component: &'a Component<'a>) -> Res<Option<&'a Class<'a>>> {
        let ty = self.component_type(component)?;
        let owner = if let Base::Long(class) = ty.base { Some(class) } else { ty.overdetermined };
        let Some(node) = owner.map(|class| self.package(class)).transpose()?.flatten() else { return Ok(None) };
        match self.member(node, "equalityConstraint")? {
            Some(Member::Class(class)) => Ok(Some(class)),
            Some(Member::Component(other)) => forbid(other.span, "`equalityConstraint` must be a function"),
            None => Ok(None),
        }
    }

    /// How many potentials an overdetermined component counts for.
    fn residues(&mut self, component: &'a Component<'a>) -> Res<Option<usize>> {
        let Some(function) = self.equality_constraint(component)? else { return Ok(None) };
        let Some(node) = self.package(function)? else { return Ok(None) };
        let is_output = |one: &&Component| one.type_prefixes.causality == Some(Causality::Output);
        let Some(residue) = self.components(node)?.into_iter().find(is_output) else { return Ok(None) };
        let dims = [&self.dims(component)?[..component.dimensions.0.len()], &self.dims(residue)?].concat();
        Array::count(&dims).map(Some).at(residue.span)
    }

    /// One end of a `connect` is a connector of the class, or of one of its components.
    pub fn check_depth_of_end(&self, end: Element<'a>, head: &'a Component<'a>) -> Res<()> {
        let mut owners = end.seat().ancestors();
        let is_own = |node: Option<&crate::tree::Node>| {
            node.is_some_and(|node| crate::tree::address(node) == crate::tree::address(head.parent))
        };
        match owners.find(|node| !node.seat.in_connector) {
            Some(owner) if !is_own(Some(owner)) && !is_own(owner.seat.parent) && !end.component().prefixes.inner => {
                Err(fault("distant-connection", "a `connect` cannot reach a connector of a component of a component"))
            }
            _ => Ok(()),
        }
    }

    /// Two scalars that a `connect` joins, each with whether it is met from within its component.
    pub fn check_joined(&mut self, ends: [(&'a Leaf<'a>, bool); 2], span: Span) -> Res<()> {
        let [a, b] = ends.map(|(leaf, _)| &leaf.seat);
        let differ = |how| Err(fault("port-mismatch", format!("`{}` and `{}` differ in {how}", a.name, b.name)));
        let is_fixed = a.prefixes.variability <= Variability::Parameter;
        match (a.prefixes.causality, b.prefixes.causality) {
            _ if is_fixed && a.prefixes.variability != b.prefixes.variability => differ("that only one is a constant"),
            _ if is_fixed || a.in_bus || b.in_bus => Ok(()),
            (None, None) => Ok(()),
            (Some(_), Some(_)) => self.join_signals(ends).at(span),
            _ => differ("that only one is an input or an output"),
        }
    }

    fn join_signals(&mut self, ends: [(&'a Leaf<'a>, bool); 2]) -> Res<()> {
        let (Sources { sets, of_set }, mut keys, mut sources) =
            (&mut self.tree.legality.sources, Vec::new(), Vec::new());
        for (leaf, outside) in ends {
            let Some(id) = leaf.variable else { return Ok(()) };
            let is_source = match leaf.seat.prefixes.causality {
                Some(Causality::Input) => outside && !leaf.is_protected(),
                _ => !outside,
            };
            keys.push((id, outside));
            sources.extend(of_set.remove(&sets.find((id, outside))).or(is_source.then_some(id)));
        }
        sets.join(keys[0], keys[1]);
        of_set.extend(sources.first().map(|&source| (sets.find(keys[0]), source)));
        match sources[..] {
            [first, second] if first != second => {
                let [first, second] = [first, second].map(|id| self.symbols.model.path(id));
                let message = format!("this joins two sources of a signal, `{first}` and `{second}`");
                Err(Diagnostic::error("multiple-sources", message).into())
            }
            _ => Ok(()),
        }
    }
}

impl Leaf<'_> {
    /// Whether the connector that it is, or lies in, is protected.
    fn is_protected(&self) -> bool {
        let mut connectors = self.seat.ancestors().take_while(|node| node.seat.in_connector);
        let is_hidden = |node: &crate::tree::Node| {
            let name = node.seat.name.split(['.', '[']).next().unwrap_or_default();
            node.seat.parent.is_some_and(|parent| parent.protected(name).is_some())
        };
        self.component.prefixes.protected || connectors.any(is_hidden)
    }
}
