//! The hierarchy of a design: what each thing in it is called, its choices, and the parts of one configuration.

use std::rc::Rc;

use backplane_design::foreign::{Choice, Outcome};
use backplane_ir::{Enumeration, Name};
use rustc_hash::FxHashSet;

use crate::xml::Element;

/// Of two things with one name, that of the earlier kind keeps it.
const NAMED: [&str; 9] = [
    "Property",
    "PrimitiveProperty",
    "CompoundProperty",
    "Connector",
    "Port",
    "Container",
    "ComponentInstance",
    "DomainModel",
    "Parameter",
];

/// What a container, a component, a domain model or a compound property holds, by names that `.bp` can write.
pub struct Contents {
    pub named: Vec<(Name, Rc<Element>)>,
    /// The name of the parameter that chooses within each container that has alternatives, by its place in `named`.
    pub selectors: Vec<(Name, usize)>,
}

#[derive(Default)]
pub struct Names(FxHashSet<Name>);

impl Names {
    pub fn fresh(&mut self, wanted: &str) -> Name {
        let mut stem = wanted.replace(|c: char| !c.is_alphanumeric(), "_");
        if stem.chars().next().is_none_or(char::is_numeric) {
            stem.insert(0, '_');
        }
        let mut name = Name::from(stem.as_str());
        // Starting from the count keeps many things of one name from taking quadratic time.
        let mut numbers = (2..10).chain(self.0.len().max(10)..);
        while !self.0.insert(name.clone()) {
            name = format!("{stem}_{}", numbers.next().unwrap_or_default()).into();
        }
        name
    }
}

impl Contents {
    pub fn of(element: &Element) -> Self {
        let (mut names, mut named) = (Names::default(), Vec::new());
        for child in NAMED.iter().flat_map(|tag| element.all(tag)) {
            let given = [child.get("Name"), child.get("Locator"), child.kind(), &child.tag];
            named.push((names.fresh(given.iter().find(|name| !name.is_empty()).unwrap_or(&"")), child.clone()));
        }
        let choosing = named.iter().enumerate().filter(|(_, (_, child))| chooses(child));
        let selectors = choosing.map(|(at, (_, child))| (names.fresh(&format!("{}_choice", child.get("Name"))), at));
        Self { selectors: selectors.collect(), named }
    }

    /// Containers and component instances, in the order written.
    pub fn parts(&self) -> Vec<&(Name, Rc<Element>)> {
        let mut parts: Vec<_> = self.named.iter().filter(|(_, child)| is_part(child)).collect();
        parts.sort_by_key(|(_, child)| child.span);
        parts
    }
}

pub fn is_part(element: &Element) -> bool {
    element.tag == "Container" || element.tag == "ComponentInstance"
}

pub fn chooses(element: &Element) -> bool {
    matches!(element.kind(), "Alternative" | "Optional") && element.children.iter().any(|child| is_part(child))
}

/// The parts of which a container holds one. An optional one may also hold `none`.
pub fn alternatives(container: &Element) -> Enumeration {
    let (contents, mut names) = (Contents::of(container), Names::default());
    let mut values: Vec<Name> = contents.parts().iter().map(|(name, _)| names.fresh(name)).collect();
    values.extend((container.kind() == "Optional").then(|| names.fresh("none")));
    Enumeration { name: container.get("Name").into(), values }
}

/// The name of the parameter that chooses within a root that is itself an alternative.
pub const ROOT_SELECTOR: &str = "choice";

/// Adds the choices in a container and below it. `selector` is the path of its own, and `prefix` starts those below.
pub fn choices(container: &Element, selector: &str, prefix: &str, within: Option<(usize, u32)>, all: &mut Vec<Choice>) {
    let own = chooses(container).then(|| {
        all.push(Choice {
            path: selector.into(),
            values: alternatives(container).values,
            within,
            span: container.span,
        });
        all.len() - 1
    });
    let contents = Contents::of(container);
    for ((name, part), position) in
        contents.parts().into_iter().zip(0..).filter(|((_, part), _)| part.tag == "Container")
    {
        let selector = format!("{prefix}{}", contents.selector_of(part));
        choices(part, &selector, &format!("{prefix}{name}."), own.map(|own| (own, position)).or(within), all);
    }
}

impl Contents {
    fn selector_of(&self, part: &Rc<Element>) -> &str {
        let found = self.selectors.binary_search_by_key(&part.span, |&(_, at)| self.named[at].1.span);
        found.map_or("", |at| &self.selectors[at].0)
    }
}

/// A container, a component, or a domain model.
pub struct Part {
    pub parent: Option<usize>,
    pub name: Name,
    /// Its path from the root with a dot after it, or nothing for the root.
    pub prefix: String,
    pub element: Rc<Element>,
    pub contents: Contents,
    /// The `ComponentInstance` that places a component.
    pub usage: Option<Rc<Element>>,
    /// The part whose file gives the IDs in `element` their meaning: a component, or else the root.
    pub scope: usize,
    /// The path of the parameter that chose within it, and the position taken.
    pub taken: Option<(String, u32)>,
}

pub trait Configuration {
    /// The position that a selector takes; `None` for all at once.
    fn pick(&mut self, selector: &str) -> Option<u32>;
    /// `None` leaves the instance out.
    fn component(&mut self, usage: &Element) -> Outcome<Option<Rc<Element>>>;
}

/// The parts, each before those that it holds. Of a component's Modelica models only the first is one.
pub fn unfold(root: &Rc<Element>, configuration: &mut dyn Configuration) -> Outcome<Vec<Part>> {
    let (mut parts, mut errors): (Vec<Part>, _) = (Vec::new(), Vec::new());
    let mut pending = vec![(None::<usize>, Name::from(""), root.clone(), ROOT_SELECTOR.to_owned())];
    while let Some((parent, name, element, selector)) = pending.pop() {
        let (element, usage) = match element.tag == "ComponentInstance" {
            true => match configuration.component(&element).map_err(|found| errors.extend(found)) {
                Ok(Some(component)) => (component, Some(element)),
                _ => continue,
            },
            false => (element, None),
        };
        let (id, contents) = (parts.len(), Contents::of(&element));
        let prefix = parent.map_or(String::new(), |parent| format!("{}{name}.", parts[parent].prefix));
        let pick = chooses(&element).then(|| configuration.pick(&selector)).flatten();
        let mut held = Vec::new();
        if element.tag == "Component" {
            let models = contents.named.iter().filter(|(_, child)| child.tag == "DomainModel");
            held.extend(models.clone().find(|(_, model)| model.is_modelica_model()));
            held.extend(models.filter(|(_, model)| !model.is_modelica_model()));
        } else if element.tag != "DomainModel" {
            let all = contents.parts().into_iter().zip(0..);
            held.extend(all.filter(|&(_, position)| pick.is_none_or(|pick| pick == position)).map(|(part, _)| part));
        }
        let entry = |(name, part): &(Name, Rc<Element>)| {
            (Some(id), name.clone(), part.clone(), format!("{prefix}{}", contents.selector_of(part)))
        };
        pending.extend(held.into_iter().rev().map(entry));
        let scope = if usage.is_some() { id } else { parent.map_or(0, |parent| parts[parent].scope) };
        parts.push(Part {
            parent,
            name,
            prefix,
            element,
            contents,
            usage,
            scope,
            taken: pick.map(|pick| (selector, pick)),
        });
    }
    if errors.is_empty() { Ok(parts) } else { Err(errors) }
}
