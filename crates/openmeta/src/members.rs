//! What a design offers to the text that uses it. Its ports are typed by the Modelica connectors behind them.

use std::rc::Rc;

use backplane_design::PortType;
use backplane_design::foreign::{Member, MemberKind, Outcome, Scalar};
use backplane_ir::{Name, Sources};
use rustc_hash::FxHashMap;

use crate::tree::{self, Configuration, Contents};
use crate::xml::Element;
use crate::{Class, member_at, nets, values};

/// All alternatives at once, less the components that cannot be found.
struct Everything<'a>(&'a Class, &'a mut Sources);

impl Configuration for Everything<'_> {
    fn pick(&mut self, _: &str) -> Option<u32> {
        None
    }

    fn component(&mut self, usage: &Element) -> Outcome<Option<Rc<Element>>> {
        Ok(self.0.component(usage, self.1).ok())
    }
}

impl Class {
    pub(crate) fn members_within(&self, within: &[Name], sources: &mut Sources) -> Outcome<Vec<Member>> {
        let mut element = self.root.clone();
        for (depth, name) in within.iter().enumerate() {
            if element.is_modelica_model() {
                return self.bound(&element, sources)?.class.members(&within[depth..], sources);
            }
            let Some((_, child)) = Contents::of(&element).named.into_iter().find(|(own, _)| own == name) else {
                return Ok(Vec::new());
            };
            element = if child.tag == "ComponentInstance" { self.component(&child, sources)? } else { child };
        }
        if element.is_modelica_model() {
            return Ok(self.bound(&element, sources)?.members.clone());
        }
        let member =
            |name: &Name, element: &Element, kind| Member { name: name.clone(), rank: 0, kind, span: element.span };
        let selector =
            |name: &Name, of: &Element| member(name, of, MemberKind::Parameter(Scalar::Enum(tree::alternatives(of))));
        if let ("Connector", [connector]) = (element.tag.as_str(), within) {
            let roles = nets::roles(&element).into_iter();
            return Ok(roles
                .map(|(name, role)| member(&name, role, self.port(&format!("{connector}.{name}"), role, sources)))
                .collect());
        }
        let contents = Contents::of(&element);
        let mut members: Vec<_> =
            contents.selectors.iter().map(|(name, at)| selector(name, &contents.named[*at].1)).collect();
        members.extend(
            (within.is_empty() && tree::chooses(&element)).then(|| selector(&tree::ROOT_SELECTOR.into(), &element)),
        );
        for (name, child) in &contents.named {
            let kind = match (child.tag.as_str(), child.child("Value"), &nets::roles(child)[..]) {
                ("Connector" | "Port", ..) if !within.is_empty() => continue,
                ("Port", ..) if child.kind() == "Connector" => self.port(name, child, sources),
                ("Connector", _, [(_, role)]) => self.port(name, role, sources),
                ("Connector" | "Port", _, []) => continue,
                (_, Some(value), _) => MemberKind::Parameter(values::scalar(value)),
                _ => MemberKind::Group,
            };
            members.push(member(name, child, kind));
        }
        Ok(members)
    }

    /// A port of the root. One whose Modelica class is not at hand has no variables, so that a design can be counted
    /// without its libraries. Building it says what is missing.
    pub(crate) fn port(&self, name: &str, role: &Element, sources: &mut Sources) -> MemberKind {
        let known = self.ports.get_or_init(|| self.typed_ports(sources)).get(name).cloned();
        let untyped = PortType { name: role.get("Class").into(), domain: None, pairs: Vec::new(), span: role.span };
        known.unwrap_or(MemberKind::Power(untyped, Vec::new()))
    }

    fn typed_ports(&self, sources: &mut Sources) -> FxHashMap<Name, MemberKind> {
        let parts = tree::unfold(&self.root, &mut Everything(self, sources)).unwrap_or_default();
        let mut ports = FxHashMap::default();
        for net in nets::find(&parts).0.iter().filter(|net| net.ports.iter().any(|end| end.part == 0)) {
            let mut found = None;
            for leaf in &net.leaves {
                let class = self.bound(&parts[leaf.part].element, sources);
                match class
                    .and_then(|class| member_at(&class, &leaf.name, sources))
                    .ok()
                    .flatten()
                    .map(|member| member.kind)
                {
                    Some(input @ MemberKind::Input(_)) => found = Some(input),
                    Some(kind @ (MemberKind::Output(_) | MemberKind::Power(..))) => {
                        found = Some(kind);
                        break;
                    }
                    _ => {}
                }
            }
            let exposed = net.ports.iter().filter(|end| end.part == 0);
            ports.extend(exposed.filter_map(|end| Some((end.name.clone(), found.clone()?))));
        }
        ports
    }
}
