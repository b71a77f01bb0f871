//! Follows connector compositions and port maps, to find which Modelica connectors meet. Other roles are left alone.

use std::collections::BTreeMap;
use std::rc::Rc;

use backplane_ir::{Diagnostic, Name};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::tree::{Names, Part};
use crate::xml::Element;

/// A Modelica connector, or a role or port that stands for one, with the number of its part.
pub struct End {
    pub part: usize,
    pub name: Name,
    pub element: Rc<Element>,
}

#[derive(Default)]
pub struct Net {
    /// The connectors of Modelica models.
    pub leaves: Vec<End>,
    /// The ports of containers and components.
    pub ports: Vec<End>,
}

/// The Modelica roles of a connector, each with its own name.
pub fn roles(connector: &Element) -> Vec<(Name, &Rc<Element>)> {
    let mut names = Names::default();
    connector
        .all("Role")
        .filter(|role| role.kind() == "Connector")
        .map(|role| (names.fresh(role.get("Name")), role))
        .collect()
}

/// IDs, each within the scope of a part, in sets that are joined. An ID of what is left out joins nothing.
struct Links<'a> {
    numbers: FxHashMap<(usize, &'a str), usize>,
    joined: UnionFind<usize>,
    references: Vec<(usize, (usize, &'a str))>,
}

impl<'a> Links<'a> {
    fn add(&mut self, scope: usize, element: &'a Element) -> usize {
        let number = self.joined.new_set();
        if !element.get("ID").is_empty() {
            self.numbers.insert((scope, element.get("ID")), number);
        }
        let targets =
            ["ConnectorComposition", "PortMap"].into_iter().flat_map(|list| element.get(list).split_whitespace());
        self.references.extend(targets.map(|target| (number, (scope, target))));
        number
    }
}

/// The nets, and an error for each role that finds no partner among several.
pub fn find(parts: &[Part]) -> (Vec<Net>, Vec<Diagnostic>) {
    let mut links = Links { numbers: FxHashMap::default(), joined: UnionFind::new(0), references: Vec::new() };
    let (mut ends, mut connectors) = (Vec::new(), Vec::new());
    for (id, part) in parts.iter().enumerate() {
        let placed =
            part.usage.iter().flat_map(|usage| usage.all("ConnectorInstance").chain(usage.all("PortInstance")));
        for instance in placed {
            let number = links.add(0, instance);
            links.references.push((number, (id, instance.get("IDinComponentModel"))));
        }
        for (name, child) in &part.contents.named {
            let mut end = |name: Name, element: &Rc<Element>, number| {
                ends.push((number, End { part: id, name, element: element.clone() }))
            };
            match child.tag.as_str() {
                "Connector" if part.element.is_modelica_model() => {
                    let locator = Some(child.get("Locator")).filter(|locator| !locator.is_empty());
                    end(locator.unwrap_or(child.get("Name")).into(), child, links.add(part.scope, child));
                }
                "Port" if child.kind() == "Connector" => end(name.clone(), child, links.add(part.scope, child)),
                "Connector" if part.element.tag != "DomainModel" => {
                    let (roles, mut numbered) = (roles(child), Vec::new());
                    for (role_name, role) in &roles {
                        let number = links.add(part.scope, role);
                        end(
                            if roles.len() == 1 { name.clone() } else { format!("{name}.{role_name}").into() },
                            role,
                            number,
                        );
                        numbered.push((number, &***role));
                    }
                    connectors.push((links.add(part.scope, child), &**child, numbered));
                }
                _ => {}
            }
        }
    }
    let Links { numbers, mut joined, references } = links;
    for (from, to) in references.into_iter().filter_map(|(from, target)| Some((from, *numbers.get(&target)?))) {
        joined.union(from, to);
    }
    let (mut composed, mut errors) = (FxHashMap::<usize, Vec<Role>>::default(), Vec::new());
    for (number, connector, roles) in connectors {
        errors.extend(pair(composed.entry(joined.find_mut(number)).or_default(), connector, roles, &mut joined));
    }
    let (mut nets, mut firsts) = (BTreeMap::<usize, Net>::new(), FxHashMap::default());
    for (number, end) in ends {
        let net = nets.entry(*firsts.entry(joined.find_mut(number)).or_insert(number)).or_default();
        if parts[end.part].element.is_modelica_model() { &mut net.leaves } else { &mut net.ports }.push(end);
    }
    (nets.into_values().collect(), errors)
}

type Role<'a> = (usize, &'a Element);

/// Joins the roles of a connector to those `known` of the connectors that it is composed with: by name, then by a kind
/// that only one on each side has, then the last two with each other.
fn pair<'a>(
    known: &mut Vec<Role<'a>>,
    connector: &Element,
    mut roles: Vec<Role<'a>>,
    joined: &mut UnionFind<usize>,
) -> Vec<Diagnostic> {
    let keys: [fn(&Element) -> &str; 3] =
        [|role| role.get("Name"), |role| role.get("Class").rsplit_once('.').map_or("", |(package, _)| package), |_| ""];
    let mut free = known.clone();
    for key in keys {
        let alone = |among: &[Role], wanted: &str| {
            let mut alike = (0..among.len()).filter(|&at| key(among[at].1) == wanted);
            alike.next().filter(|_| alike.next().is_none())
        };
        for (number, role) in roles.clone() {
            if let (Some(ours), Some(theirs)) = (alone(&roles, key(role)), alone(&free, key(role))) {
                joined.union(number, free.remove(theirs).0);
                roles.remove(ours);
            }
        }
    }
    if let (Some((_, role)), false) = (roles.first(), free.is_empty()) {
        let message = format!("the role `{}` of `{}` has no clear partner", role.get("Name"), connector.get("Name"));
        return role.fault(
            "port-mismatch",
            message,
            "give it the name of a role of the connectors that it is composed with",
        );
    }
    known.extend(roles);
    Vec::new()
}
