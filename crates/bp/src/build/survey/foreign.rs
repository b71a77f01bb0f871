//! The choices that parts from other languages bring with them.
//!
//! Such a part is built for one configuration at a time. So where a survey reads a value within it, it is taken again
//! for each value of each of that part's choices.

use backplane_design::foreign;
use backplane_ir::{Cmp, ExprId, Id, InstanceId, Switch, VarId};
use backplane_space::{Choice, Values};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Findings;
use crate::build::Builder;
use crate::program::Elements;

impl Builder<'_> {
    /// The open choices, numbered from `first`, each with whether the survey needs its value.
    /// `varied` holds the parameters that a `vary` has made choices already, by their paths.
    pub(super) fn foreign_choices(
        &mut self,
        found: &mut Findings,
        varied: &FxHashMap<String, VarId>,
        (first, guard): (usize, ExprId),
    ) -> Option<Vec<(bool, Choice)>> {
        let (mut offered, mut choices) = (Vec::new(), Vec::new());
        for part in std::mem::take(&mut found.foreign) {
            let own = self.frames[part].class.foreign.as_ref()?.class.choices();
            let given: Vec<_> = own.iter().map(|choice| self.given_position(part, choice)).collect::<Option<_>>()?;
            offered.push((part, own, given));
        }
        let read = self.parts_read(found);
        for (part, own, given) in offered {
            let (at, present) = (self.context(part, self.design.model.instances[part].span), self.presence(part)?);
            let (is_read, present) = (read.contains(&part), (present, self.formula(present, at, found)?));
            if is_read {
                self.evaluate(present.0, at)?;
            }
            // For each choice, where it matters and what stands for its value.
            let mut known: Vec<(ExprId, ExprId)> = Vec::new();
            for (choice, given) in own.into_iter().zip(given) {
                let (name, exprs) = (self.design.model.path_in(part, &choice.path), self.exprs());
                let matters = choice.within.map_or(present.1, |(outer, position)| {
                    let position = exprs.number(position.into());
                    let is_taken = exprs.compare(Cmp::Eq, Switch::Literal, known[outer].1, position);
                    exprs.and(known[outer].0, is_taken)
                });
                let value = match (varied.get(&name), given) {
                    (Some(&variable), _) => {
                        let parameter = exprs.var(variable);
                        is_read.then(|| self.evaluate(parameter, at));
                        found.formulas[&variable]
                    }
                    (None, Some(position)) => exprs.number(position),
                    (None, None) if matters == ExprId::FALSE => ExprId::ZERO,
                    (None, None) => {
                        let (leaf, active) = (exprs.var(VarId::new(first + choices.len())), exprs.and(guard, matters));
                        let choice = Choice {
                            name,
                            values: Values::labels(choice.values),
                            unit: None,
                            active,
                            span: choice.span,
                        };
                        choices.push((is_read && matters == ExprId::TRUE, choice));
                        leaf
                    }
                };
                known.push((matters, value));
            }
        }
        Some(choices)
    }

    /// The value that `--set` or an argument gives a choice, if any. A wrong `--set` is refused when a row is built.
    fn given_position(&mut self, part: InstanceId, choice: &foreign::Choice) -> Option<Option<f64>> {
        let set = self.overrides.under(&self.design.model.path_in(part, &choice.path));
        if let Some((_, label)) = set.into_iter().find(|(rest, _)| rest.is_empty()) {
            return Some(Some(choice.values.iter().position(|value| **value == *label).unwrap_or(0) as f64));
        }
        let frame = self.frames[part];
        let mut arguments = frame.part.iter().flat_map(|declared| &declared.arguments);
        let Some((_, value)) = arguments.find(|(member, _)| frame.class.members[*member].name == choice.path) else {
            return Some(None);
        };
        let Elements::All(expr) = &value.elements else { return Some(None) };
        let at = self.context(self.design.model.instances[part].parent?, value.span);
        self.lower(expr, at).and_then(|expr| self.evaluate(expr, at)).map(Some)
    }

    /// The parts in which, at any depth, lies a value that the survey has read.
    fn parts_read(&self, found: &Findings) -> FxHashSet<InstanceId> {
        let model = &self.design.model;
        let read = found.formulas.keys().filter(|id| !found.positions.contains_key(id)).chain(self.values.keys());
        let above = |&id: &VarId| {
            std::iter::successors(Some(model.variables[id].instance), |&part| model.instances[part].parent)
        };
        read.flat_map(above).collect()
    }
}
