//! Writes one configuration into a design: its instances, then its values, its Modelica models and its wires.

use std::rc::Rc;

use backplane_design::foreign::{Argument, Given, Outcome, Unconnected};
use backplane_design::{Design, Formalism, PortId};
use backplane_ir::{Diagnostic, Id, Instance, InstanceId, Kind, Name, Node, Sources, Type, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tree::{self, Configuration, Part};
use crate::values::Values;
use crate::wires::{Wiring, add_idle_ports};
use crate::xml::Element;
use crate::{Class, binding, nets};

/// Where no argument chooses, the first alternative is taken.
struct Chosen<'a>(&'a Class, &'a [Argument], &'a mut Sources);

impl Configuration for Chosen<'_> {
    fn pick(&mut self, selector: &str) -> Option<u32> {
        match self.1.iter().find(|argument| *argument.path == *selector) {
            Some(Argument { value: Given::One { value, .. }, .. }) => Some(*value as u32),
            _ => Some(0),
        }
    }

    fn component(&mut self, usage: &Element) -> Outcome<Option<Rc<Element>>> {
        self.0.component(usage, self.2).map(Some)
    }
}

impl Class {
    pub(crate) fn build(
        &self,
        root: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        sources: &mut Sources,
    ) -> Outcome<()> {
        let parts = tree::unfold(&self.root, &mut Chosen(self, arguments, sources))?;
        if root == InstanceId::ROOT {
            let own = &mut design.model.instances[root];
            (own.definition, own.span) = (self.root.get("Name").into(), self.root.span);
        }
        let instances = add_instances(&parts, root, design);
        let mut values = Values::new(&parts, &instances, arguments);
        values.declare(&mut design.model)?;
        let (mut ports, mut errors) = (FxHashMap::default(), Vec::new());
        for (id, part) in parts.iter().enumerate().filter(|(_, part)| part.element.is_modelica_model()) {
            let first = design.ports.len();
            let set = arguments.iter().filter_map(|whole| {
                let path = whole.path.strip_prefix(&part.prefix)?.into();
                values.used.insert(whole.path.clone());
                Some(Argument { path, ..whole.clone() })
            });
            let set = set.collect();
            let built = self.bound(&part.element, sources).and_then(|class| {
                let arguments = binding::arguments(part, &class, set, &mut values, design, sources)?;
                let built = class.class.instantiate(instances[id], &arguments, design, sources);
                built.map_err(|errors| binding::relayed(errors, &part.element))
            });
            match built {
                Ok(unconnected) => design.formalisms[instances[id]] = Formalism::Foreign(unconnected),
                Err(found) => errors.extend(found),
            }
            let own = (first..design.ports.len())
                .map(PortId::new)
                .filter(|&port| design.ports[port].instance == instances[id]);
            ports.extend(own.map(|port| ((id, design.ports[port].name.clone()), port)));
        }
        errors.extend(self.unused(arguments, &values.used));
        let (nets, unpaired) = nets::find(&parts);
        errors.extend(unpaired);
        if !errors.is_empty() {
            let mut seen = FxHashSet::default();
            errors.retain(|error| seen.insert(error.clone()));
            return Err(errors);
        }
        let mut wiring = Wiring { parts: &parts, instances: &instances, ports, design };
        nets.iter().try_for_each(|net| wiring.wire(net))?;
        for net in nets.iter().filter(|net| net.leaves.is_empty() && root != InstanceId::ROOT) {
            let exposed: Vec<_> = net.ports.iter().filter(|end| end.part == 0).collect();
            if let Some(first) = exposed.first() {
                let ends: Vec<_> = exposed.iter().map(|end| (end.name.clone(), end.element.span)).collect();
                add_idle_ports(design, root, &ends, &self.port(&first.name, &first.element, sources));
            }
        }
        Ok(())
    }

    /// A choice within an alternative that is not taken may be given all the same.
    fn unused(&self, arguments: &[Argument], used: &FxHashSet<Name>) -> Vec<Diagnostic> {
        let selectors: FxHashSet<Name> = self.all_choices().into_iter().map(|choice| choice.path).collect();
        let unused =
            arguments.iter().filter(|argument| !used.contains(&argument.path) && !selectors.contains(&argument.path));
        let error = |argument: &Argument| {
            let error =
                Diagnostic::error("unknown-name", format!("this configuration has no number `{}`", argument.path));
            error.label(argument.span, "").hint("choose the alternative that holds it, by its container's `_choice`")
        };
        unused.map(error).collect()
    }
}

fn add_instances(parts: &[Part], root: InstanceId, design: &mut Design) -> Vec<InstanceId> {
    let mut instances = Vec::new();
    for Part { parent, name, element, usage, .. } in parts {
        instances.push(parent.map_or(root, |parent| {
            let definition = match element.tag.as_str() {
                "DomainModel" if element.is_modelica_model() => element.get("Class"),
                "DomainModel" => element.kind(),
                _ => element.get("Name"),
            };
            design.formalisms.push(Formalism::Foreign(Unconnected::CarriesNoFlow));
            let (parent, span) = (Some(instances[parent]), usage.as_ref().unwrap_or(element).span);
            design.model.instances.push(Instance {
                name: name.clone(),
                parent,
                definition: definition.into(),
                span,
                doc: None,
            })
        }));
    }
    for (part, &id) in parts.iter().zip(&instances) {
        let classes = part.element.all("Classifications").filter(|class| !class.text.is_empty());
        design.kinds.extend(classes.map(|class| (id, class.text.as_str().into())));
        let Some((selector, position)) = &part.taken else { continue };
        let values = design.enumeration(tree::alternatives(&part.element));
        let start = Some(design.model.exprs.intern(Node::Enum(values, *position)));
        let name = selector.rsplit('.').next().unwrap_or_default().into();
        let variable = Variable::new(name, instances[part.parent.unwrap_or(0)], Kind::Parameter, part.element.span);
        design.model.variables.push(Variable { ty: Type::Enum(values), start, ..variable });
    }
    instances
}
