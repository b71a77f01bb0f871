//! Applies `--set NAME=VALUE`, and refuses one that would change nothing.

use backplane_design::{ConnectionKind, PortKind};
use backplane_ir::{Diagnostic, ExprId, Exprs, Kind, Model, Node, Role, Type, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Builder;
use crate::program::{Declared, MemberKind};
use crate::report::suggestion;

pub struct Overrides<'a> {
    /// Each path with its value, and the variable that took it. Of two with one path the later holds.
    entries: Vec<(String, &'a str, Option<VarId>)>,
    positions: FxHashMap<String, usize>,
    /// The last segments of the paths, which spare most variables the building of theirs.
    leaves: FxHashSet<String>,
}

fn leaf(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

impl<'a> Overrides<'a> {
    pub fn new(given: &'a [(String, String)]) -> Self {
        let mut overrides = Self { entries: Vec::new(), positions: FxHashMap::default(), leaves: FxHashSet::default() };
        for (path, value) in given {
            let path = path.replace(' ', "");
            overrides.leaves.insert(leaf(&path).into());
            let position = *overrides.positions.entry(path.clone()).or_insert(overrides.entries.len());
            match overrides.entries.get_mut(position) {
                Some(entry) => entry.1 = value.trim(),
                None => overrides.entries.push((path, value.trim(), None)),
            }
        }
        overrides
    }

    /// The rest of each path that starts with `prefix`, and its value.
    pub fn under(&self, prefix: &str) -> Vec<(String, &'a str)> {
        self.entries.iter().filter_map(|(path, value, _)| Some((path.strip_prefix(prefix)?.into(), *value))).collect()
    }

    /// Notes that a foreign part has taken a value, for which it may have no variable.
    pub fn hand_over(&mut self, path: &str, variable: Option<VarId>) {
        match variable {
            Some(_) => self.entries[self.positions[path]].2 = variable,
            None => drop(self.positions.remove(path)),
        }
    }

    /// The text of the value for a variable, if there is one.
    pub fn take(&mut self, model: &Model, variable: VarId) -> Option<&'a str> {
        if self.leaves.is_empty() || !self.leaves.contains(leaf(&model.variables[variable].name)) {
            return None;
        }
        let entry = &mut self.entries[*self.positions.get(&model.path(variable))?];
        entry.2 = Some(variable);
        Some(entry.1)
    }
}

/// The value, or what is wrong with it and a hint.
pub fn read(model: &mut Model, ty: &Declared, text: &str) -> Result<ExprId, (String, String)> {
    let label = &ty.signal.label;
    let unfit = |hint: String| (format!("`{text}` is not a value of type `{label}`"), hint);
    match ty.signal.ty {
        Type::Bool => match text {
            "true" | "1" | "false" | "0" => Ok(Exprs::boolean(matches!(text, "true" | "1"))),
            _ => Err(unfit("write `true` or `false`".into())),
        },
        Type::Enum(id) => {
            let values = &model.enumerations[id].values;
            let position =
                values.iter().position(|value| **value == *text).ok_or_else(|| unfit(suggestion(text, values)))?;
            Ok(model.exprs.intern(Node::Enum(id, position as u32)))
        }
        base => {
            let form = match &ty.unit {
                Some((id, _)) => {
                    format!("write a number in `{}`, or a number and a like unit", model.units[*id].symbol)
                }
                None if base == Type::Int => "write a whole number".into(),
                None => "write a plain number".into(),
            };
            let (shown, unit) = backplane_units::split_quantity(text).map_err(|reason| (reason, form.clone()))?;
            let is_real = base == Type::Real && ty.signal.resource.is_none();
            let value = match (unit, &ty.unit) {
                (Some((unit, _)), Some((_, declared))) if unit.dimension == declared.dimension => unit.to_si(&shown),
                (Some((unit, _)), None) if is_real => unit.to_si(&shown),
                (None, Some((_, declared))) => declared.to_si(&shown),
                (None, None) if base == Type::Real || shown.is_integer() => shown,
                _ => return Err(unfit(form)),
            };
            backplane_units::literal(&mut model.exprs, &value).ok_or((format!("`{text}` is too large"), form))
        }
    }
}

pub fn refusal(path: &str, reason: &str, hint: impl Into<String>) -> Diagnostic {
    Diagnostic::error("usage", format!("cannot set `{path}`: {reason}")).hint(hint)
}

impl Builder<'_> {
    pub fn overridden(&mut self, variable: VarId, text: &str) -> Option<ExprId> {
        let member = self.member_of(variable);
        let ty = match &member.kind {
            MemberKind::Port(port, _) => {
                let name = leaf(&self.design.model.variables[variable].name);
                &self.program.fields[*port].iter().find(|field| *field.name == *name)?.ty
            }
            MemberKind::Node(node) => {
                let name = leaf(&self.design.model.variables[variable].name);
                node.fields().find(|(field, _)| *field == name)?.1
            }
            MemberKind::Value(_, ty) => ty,
            _ => return None,
        };
        read(&mut self.design.model, ty, text).map(Some).unwrap_or_else(|(reason, hint)| {
            let error = refusal(&self.design.model.path(variable), &reason, hint);
            self.report.fail(error.label(member.span, "declared here"))
        })
    }

    pub fn refuse_idle_overrides(&mut self) {
        if self.overrides.entries.is_empty() {
            return;
        }
        let (design, model) = (&self.design, &self.design.model);
        let signals = design.connections.iter().filter(|wire| wire.kind == ConnectionKind::Signal);
        let wired = signals.filter_map(|wire| match design.ports[wire.to].kind {
            PortKind::Input { variable, .. } => Some((variable, wire.origin.span)),
            _ => None,
        });
        let influences = design.updates.iter().filter(|update| update.mode.is_none() && !update.rate);
        let drivers: FxHashMap<_, _> = wired.chain(influences.map(|u| (u.target, u.origin.span))).collect();
        let Overrides { entries, positions, .. } = &self.overrides;
        for (path, _, variable) in entries.iter().filter(|(path, ..)| positions.contains_key(path)) {
            match variable.map(|id| (model.variables[id].role, drivers.get(&id))) {
                None => self.report.add(refusal(path, "the model has no such value", nearest_path(model, path))),
                Some((Role::Input, Some(&span))) => {
                    let error = refusal(path, "this input is driven", "set a parameter of its source instead");
                    self.report.add(error.label(span, "driven here"));
                }
                Some(_) => {}
            }
        }
    }
}

/// Prefers what lies under `path`, or has it as its end; then a near spelling; then lists parameters first.
fn nearest_path(model: &Model, path: &str) -> String {
    let mut ids: Vec<VarId> = model.variables.ids().filter(|&id| !model.variables[id].hidden).collect();
    ids.sort_by_key(|&id| (model.variables[id].kind != Kind::Parameter, model.variables[id].role != Role::Input));
    let paths: Vec<String> = ids.into_iter().map(|id| model.path(id)).collect();
    let is_related = |other: &&String| {
        other.strip_prefix(path).is_some_and(|rest| rest.starts_with(['.', '[']))
            || other.strip_suffix(path).is_some_and(|rest| rest.ends_with('.'))
    };
    let related: Vec<&String> = paths.iter().filter(is_related).collect();
    if related.is_empty() { suggestion(path, &paths) } else { suggestion("", related) }
}
