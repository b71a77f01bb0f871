//! Has another front end build a part, and finds that part's variables and ports by their paths.

use backplane_design::foreign::{Argument, Given, without_indices};
use backplane_design::{self as design, PortId};
use backplane_ir::{ExprId, Id, InstanceId, Name, Span, VarId};
use rustc_hash::FxHashMap;

use super::overrides::{read, refusal};
use super::{Builder, Context};
use crate::foreign::{Foreign, relayed, value_of};
use crate::program::{Elements, MemberKind, Reference, Step};
use crate::report::{error, suggestion};

pub enum Progress {
    /// Its arguments are being evaluated.
    Begun,
    Failed,
    Built(Contents),
}

/// What lies in a foreign part, by its path from there.
pub struct Contents {
    pub variables: FxHashMap<String, VarId>,
    pub ports: FxHashMap<String, PortId>,
}

impl Builder<'_> {
    /// Builds a foreign part, unless an argument of another has already needed that.
    pub(super) fn foreign(&mut self, instance: InstanceId) -> Option<&Contents> {
        let span = self.design.model.instances[instance].span;
        match self.foreign_parts.get(&instance) {
            None => {
                self.foreign_parts.insert(instance, Progress::Begun);
                let built = self.deeper(self.context(instance, span), |builder| builder.build_foreign(instance, span));
                self.foreign_parts.insert(instance, built.map_or(Progress::Failed, Progress::Built));
            }
            Some(Progress::Begun) => {
                let name = self.design.model.instance_path(instance);
                let error = error("parameter-cycle", format!("the arguments of `{name}` depend on `{name}`"), span, "");
                return self.fail(instance, error.hint("give the shared value a `param` of its own"));
            }
            Some(_) => {}
        }
        if let Some(Progress::Built(contents)) = self.foreign_parts.get(&instance) { Some(contents) } else { None }
    }

    fn build_foreign(&mut self, instance: InstanceId, span: Span) -> Option<Contents> {
        let frame = self.frames[instance];
        let (foreign, prefix) = (frame.class.foreign.as_ref()?, self.design.model.path_in(instance, ""));
        let set = self.set_within(foreign, &prefix, span)?;
        let mut arguments = Vec::new();
        for (position, value) in frame.part.iter().flat_map(|part| &part.arguments) {
            let path = frame.class.members[*position].name.clone();
            if set.iter().all(|argument| argument.path != path) {
                let at = self.context(self.design.model.instances[instance].parent?, value.span);
                let given = if value.is_for_each_part(&frame.class.members[*position]) {
                    let expr = self.pick_for_part(value, instance, at)?;
                    self.lower(expr, at).and_then(|expr| self.one(expr, at))
                } else {
                    self.given(&value.elements, at)
                };
                arguments.push(Argument { path, value: given?, span: value.span });
            }
        }
        arguments.extend(set.iter().cloned());

        let (first_variable, first_port) = (self.homes.len(), self.design.ports.len());
        let experiment = self.design.model.experiment.clone();
        let outcome = foreign.class.instantiate(instance, &arguments, &mut self.design, self.sources);
        if instance != InstanceId::ROOT {
            self.design.model.experiment = experiment;
        }
        self.adopt_variables();
        while self.frames.len() < self.design.model.instances.len() {
            self.frames.push(frame);
        }
        match outcome {
            Ok(unconnected) => self.design.formalisms[instance] = design::Formalism::Foreign(unconnected),
            Err(errors) => {
                return relayed(errors, span, if instance == InstanceId::ROOT { "the root" } else { "in this part" })
                    .fold(None, |_, e| self.fail(instance, e));
            }
        }
        let contents = self.contents(first_variable, first_port, &prefix);
        for Argument { path, .. } in &set {
            self.overrides.hand_over(&format!("{prefix}{path}"), contents.variables.get(&**path).copied());
        }
        Some(contents)
    }

    fn contents(&self, first_variable: usize, first_port: usize, prefix: &str) -> Contents {
        let (model, ports) = (&self.design.model, &self.design.ports);
        let relative = |path: String| Some(path.strip_prefix(prefix)?.to_owned());
        let variables =
            (first_variable..model.variables.len()).map(VarId::new).filter(|&id| !model.variables[id].hidden);
        let port = |id: PortId| Some((relative(model.path_in(ports[id].instance, &ports[id].name))?, id));
        Contents {
            variables: variables.filter_map(|id| Some((relative(model.path(id))?, id))).collect(),
            ports: (first_port..ports.len()).map(PortId::new).filter_map(port).collect(),
        }
    }

    fn given(&mut self, elements: &Elements, at: Context) -> Option<Given> {
        match elements {
            Elements::All(expr) => self.lower(expr, at).and_then(|expr| self.one(expr, at)),
            Elements::List(items) => {
                items.iter().map(|item| self.given(item, at)).collect::<Option<_>>().map(Given::List)
            }
        }
    }

    fn one(&mut self, expr: ExprId, at: Context) -> Option<Given> {
        Some(Given::One { expr, value: self.evaluate(expr, at)? })
    }

    /// Each `--set` of a value in a foreign part, wholes before their elements. Any other is refused at the end.
    fn set_within(&mut self, foreign: &Foreign, prefix: &str, span: Span) -> Option<Vec<Argument>> {
        let mut arguments = Vec::new();
        for (path, text) in self.overrides.under(prefix) {
            let names: Vec<Name> = path.split('.').filter_map(|name| name.split('[').next()).map(Name::from).collect();
            let (mut kind, mut depth) = (design::foreign::MemberKind::Group, 0);
            while let (design::foreign::MemberKind::Group, Some(name)) = (&kind, names.get(depth)) {
                let members = foreign.class.members(&names[..depth], self.sources);
                let members = members.map_err(|e| relayed(e, span, "in this part").for_each(|e| self.report.add(e)));
                let Some(member) = members.ok()?.into_iter().find(|member| member.name == *name) else { break };
                (kind, depth) = (member.kind, depth + 1);
            }
            let Some((_, ty)) = value_of(&kind, &mut self.design).filter(|_| depth == names.len()) else { continue };
            match read(&mut self.design.model, &ty, text) {
                Ok(expr) => {
                    let value = self.one(expr, self.context(InstanceId::ROOT, span))?;
                    arguments.push(Argument { path: path.into(), value, span: Span::NONE });
                }
                Err((reason, hint)) => return self.report.fail(refusal(&format!("{prefix}{path}"), &reason, hint)),
            }
        }
        arguments.sort_by_key(|argument| argument.path.matches('[').count());
        Some(arguments)
    }

    /// The path that the last `steps` of a reference take within a foreign part.
    fn foreign_path(&mut self, part: InstanceId, steps: &[Step], field: Option<usize>, at: Context) -> Option<String> {
        let (mut class, mut names) = (self.frames[part].class, Vec::new());
        for step in steps {
            let member = &class.members[step.member];
            let indices = step.indices.iter().map(|index| Some(self.whole(index, at)?.to_string()));
            let indices = indices.collect::<Option<Vec<_>>>()?.join(",");
            names.push(if indices.is_empty() {
                member.name.to_string()
            } else {
                format!("{}[{indices}]", member.name)
            });
            match member.kind {
                MemberKind::Part(group) => class = &self.program.classes[group],
                MemberKind::Port(ty, _) => names.extend(field.map(|at| self.program.fields[ty][at].name.to_string())),
                _ => {}
            }
        }
        Some(names.join("."))
    }

    pub(super) fn find_in<T: Copy + Ord>(
        &mut self,
        part: InstanceId,
        steps: &[Step],
        reference: &Reference,
        at: Context,
        among: fn(&Contents) -> &FxHashMap<String, T>,
    ) -> Option<T> {
        let path = self.foreign_path(part, steps, reference.field, at)?;
        let known = among(self.foreign(part)?);
        if let Some(&found) = known.get(&path) {
            return Some(found);
        }
        let mut elements: Vec<_> =
            known.iter().filter(|(other, _)| without_indices(other) == without_indices(&path)).collect();
        elements.sort_by_key(|&(_, id)| id);
        let (code, hint) = match elements[..] {
            [] => ("unknown-name", "it exists only for other arguments of the part".into()),
            _ => ("index-range", suggestion("", elements.into_iter().map(|(path, _)| path))),
        };
        let instance = &self.design.model.instances[part];
        let error = error(code, format!("`{}` has no `{path}`", instance.name), reference.span, "not found");
        self.fail(at.instance, error.label(instance.span, "with these arguments").hint(hint))
    }
}
