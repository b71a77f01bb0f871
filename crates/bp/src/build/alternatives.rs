//! Builds the alternative that a selector takes, or in a survey all that it might, and follows paths into them.

use backplane_ir::{Cmp, ExprId, InstanceId, Node, Switch, Type, VarId};
use rustc_hash::FxHashMap;

use super::{Builder, Context, UNDECLARED};
use crate::program::{Expr, Fixed, Member, MemberKind, Reference, ValueSource};
use crate::report::error;

/// A selector and the position of one of its alternatives.
pub type Pick = (VarId, u32);

#[derive(Default)]
pub struct Alternatives {
    built: FxHashMap<Pick, InstanceId>,
    picks: FxHashMap<InstanceId, Pick>,
}

impl<'a> Builder<'a> {
    /// Empty for a variable that is no selector.
    pub(super) fn alternatives_of(&self, variable: VarId) -> &'a [Option<Member>] {
        let may_be = matches!(self.design.model.variables[variable].ty, Type::Enum(_));
        if may_be && self.homes[variable].member != UNDECLARED { &self.member_of(variable).alternatives } else { &[] }
    }

    /// The instance of an alternative, which is made when it is first asked for. `None` also for `none`.
    pub(super) fn alternative(&mut self, pick: Pick) -> Option<InstanceId> {
        if let Some(&known) = self.alternatives.built.get(&pick) {
            return Some(known);
        }
        let part = self.alternatives_of(pick.0)[pick.1 as usize].as_ref()?;
        let MemberKind::Part(class) = part.kind else { return None };
        let (selector, instance) = (&self.design.model.variables[pick.0], self.frames.next_id());
        self.add_part(selector.instance, part, class, selector.name.clone())?;
        self.alternatives.built.insert(pick, instance);
        self.alternatives.picks.insert(instance, pick);
        Some(instance)
    }

    pub(super) fn taken(&mut self, selector: VarId) -> Option<Pick> {
        let variable = &self.design.model.variables[selector];
        let (at, value) = (self.context(variable.instance, variable.span), self.exprs().var(selector));
        Some((selector, self.evaluate(value, at)? as u32))
    }

    /// Whether `--set` or an argument gives a variable its value.
    pub(super) fn is_given(&mut self, variable: VarId) -> bool {
        let part = self.frames[self.design.model.variables[variable].instance].part;
        let position = self.homes[variable].member as usize;
        self.overrides.take(&self.design.model, variable).is_some()
            || part.is_some_and(|part| part.arguments.iter().any(|(member, _)| *member == position))
            || self.member_of(variable).value.as_ref().is_some_and(|value| value.source == ValueSource::Argument)
    }

    /// The alternatives that a selector may take.
    pub(super) fn possible(&mut self, selector: VarId) -> Option<Vec<Pick>> {
        let value = self.value_of(selector)?;
        let positions = match self.exprs().literal(value) {
            Some(only) => only as u32..only as u32 + 1,
            None => 0..self.alternatives_of(selector).len() as u32,
        };
        Some(positions.map(|position| (selector, position)).collect())
    }

    /// A selector is a literal wherever it is known, so that a test of it can guard a path.
    fn value_of(&mut self, variable: VarId) -> Option<ExprId> {
        let plain = self.exprs().var(variable);
        let ty = self.design.model.variables[variable].ty;
        match ty {
            _ if self.alternatives_of(variable).is_empty() => Some(plain),
            _ if self.is_survey && !self.is_given(variable) => Some(plain),
            _ if self.is_survey => self.start(variable),
            Type::Enum(labels) => self.taken(variable).map(|(_, at)| self.exprs().intern(Node::Enum(labels, at))),
            _ => Some(plain),
        }
    }

    fn is_taken(&mut self, (selector, position): Pick) -> Option<ExprId> {
        let (value, position) = (self.value_of(selector)?, self.exprs().number(position.into()));
        Some(self.exprs().compare(Cmp::Eq, Switch::Literal, value, position))
    }

    /// The condition on which an instance exists.
    pub(super) fn presence(&mut self, instance: InstanceId) -> Option<ExprId> {
        let outwards = std::iter::successors(Some(instance), |&id| self.design.model.instances[id].parent);
        let picks: Vec<Pick> = outwards.filter_map(|id| self.alternatives.picks.get(&id).copied()).collect();
        picks.into_iter().try_fold(ExprId::TRUE, |all, pick| self.is_taken(pick).map(|one| self.exprs().and(one, all)))
    }

    /// Follows a path through the alternatives that are taken: to its last stretch, or to one that lacks it.
    fn reach<'r>(&mut self, path: &'r Reference, at: Context) -> Option<Result<(InstanceId, &'r Reference), Pick>> {
        let (mut from, mut path) = (at.instance, path);
        while !path.branches.is_empty() {
            let pick = self.variable_from(from, path, at).and_then(|selector| self.taken(selector))?;
            let Some(rest) = &path.branches[pick.1 as usize] else { return Some(Err(pick)) };
            (from, path) = (self.alternative(pick)?, rest);
        }
        Some(Ok((from, path)))
    }

    pub(super) fn last_stretch<'r>(&mut self, path: &'r Reference, at: Context) -> Option<(InstanceId, &'r Reference)> {
        let (selector, position) = match self.reach(path, at)? {
            Ok(found) => return Some(found),
            Err(pick) => pick,
        };
        let model = &self.design.model;
        let Type::Enum(labels) = model.variables[selector].ty else { return None };
        let (name, label) = (model.path(selector), &model.enumerations[labels].values[position as usize]);
        let error = error("unknown-name", format!("this does not exist where `{name}` is `{label}`"), path.span, "")
            .label(model.variables[selector].span, "chosen here")
            .hint(format!("guard it with an `if` on `{} != {label}`", model.variables[selector].name));
        self.fail(at.instance, error)
    }

    /// The paths that do not lead into a part that is `none`.
    pub(super) fn present<'r>(&mut self, paths: &'r [Reference], at: Context) -> Vec<&'r Reference> {
        let is_present = |path: &&Reference| match self.reach(path, at) {
            Some(Err((selector, position))) => self.alternatives_of(selector)[position as usize].is_some(),
            _ => true,
        };
        paths.iter().filter(is_present).collect()
    }

    /// The variable that a path names in each alternative that may be taken and has it.
    pub(super) fn variables(&mut self, from: InstanceId, path: &Reference, at: Context) -> Option<Vec<VarId>> {
        let variable = self.variable_from(from, path, at)?;
        if path.branches.is_empty() {
            return Some(vec![variable]);
        }
        let mut found = Vec::new();
        for pick in self.possible(variable)? {
            if let Some(rest) = &path.branches[pick.1 as usize] {
                found.extend(self.alternative(pick).and_then(|part| self.variables(part, rest, at))?);
            }
        }
        Some(found)
    }

    /// In a survey, a path through alternatives has the value in whichever is taken.
    pub(super) fn read(&mut self, path: &Reference, at: Context) -> Option<ExprId> {
        let candidates = if self.is_survey { self.variables(at.instance, path, at)? } else { Vec::new() };
        let Some((&last, others)) = candidates.split_last() else {
            let variable = self.access(path, backplane_design::AccessKind::Read, at)?;
            return self.value_of(variable);
        };
        let last = self.value_of(last)?;
        others.iter().rev().try_fold(last, |otherwise, &variable| {
            let present = self.presence(self.design.model.variables[variable].instance)?;
            self.value_of(variable).map(|value| self.exprs().select(present, value, otherwise))
        })
    }

    /// An `if` that guards an index or a path. A survey leaves open one that tests nothing but selectors.
    pub(super) fn guarded(&mut self, test: &Fixed, branches: &[Expr; 2], at: Context) -> Option<ExprId> {
        let condition = self.lower(&test.expr, Context { span: test.span, ..at })?;
        let read = self.variables_in(condition);
        if self.is_survey && !read.is_empty() && read.iter().all(|&one| !self.alternatives_of(one).is_empty()) {
            let (then, otherwise) = (self.lower(&branches[0], at)?, self.lower(&branches[1], at)?);
            return Some(self.exprs().select(condition, then, otherwise));
        }
        let holds = self.evaluate(condition, Context { span: test.span, ..at })? != 0.0;
        self.lower(&branches[usize::from(!holds)], at)
    }
}
