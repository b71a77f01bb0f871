//! Gives variables their start values, and evaluates the parameters that shape the model.

use backplane_ir::{ExprId, Id, InstanceId, Kind, Node, Role, Span, Strength, Type, VarId, counted};

use super::layout::indices;
use super::{Builder, Context};
use crate::cycle::{cycles, describe};
use crate::program::{Elements, Expr, Fixed, Member, MemberKind, Purpose, Value, ValueSource};
use crate::report::error;

impl Value {
    /// A list for a scalar has a value for each part of an array.
    pub(super) fn is_for_each_part(&self, member: &Member) -> bool {
        member.rank == 0 && matches!(self.elements, Elements::List(_))
    }
}

impl<'a> Builder<'a> {
    pub(super) fn member_of(&self, variable: VarId) -> &'a Member {
        let instance = self.design.model.variables[variable].instance;
        &self.frames[instance].class.members[self.homes[variable].member as usize]
    }

    /// The start value of a variable, which is worked out when it is first asked for. `None` also if it has none.
    pub(super) fn start(&mut self, id: VarId) -> Option<ExprId> {
        if !std::mem::replace(&mut self.homes[id].has_start, true)
            && let Some((start, source)) = self.find_start(id)
        {
            let variable = &mut self.design.model.variables[id];
            variable.start = Some(start);
            variable.strength = match (source, variable.role) {
                (ValueSource::Guess, _) | (_, Role::Input) => Strength::Default,
                (ValueSource::Default, Role::Output) => Strength::Preferred,
                _ => Strength::Binding,
            };
        }
        self.design.model.variables[id].start
    }

    /// From `--set`, else from the part's argument, else from the declaration.
    fn find_start(&mut self, id: VarId) -> Option<(ExprId, ValueSource)> {
        let (member, position) = (self.member_of(id), self.homes[id].member as usize);
        let instance = self.design.model.variables[id].instance;
        if let Some(text) = self.overrides.take(&self.design.model, id) {
            return Some((self.overridden(id, text)?, ValueSource::Argument));
        }
        let frame = self.frames[instance];
        let argument = frame.part.and_then(|part| part.arguments.iter().find(|(member, _)| *member == position));
        let (value, reader) = match (argument, &member.value) {
            (Some((_, value)), _) => (value, self.design.model.instances[instance].parent?),
            (None, Some(value)) => (value, instance),
            (None, None) => return self.implicit_start(id),
        };
        let at = self.context(reader, value.span);
        let expr = if value.is_for_each_part(member) {
            self.pick_for_part(value, instance, at)?
        } else {
            let layout = self.layout(instance, position)?;
            let sizes = self.extents_of(layout, member).to_vec();
            self.pick(value, member, &sizes, id.0 - layout.first, at)?
        };
        Some((self.lower(expr, at)?, value.source))
    }

    /// The element of an argument that goes to one part of an array.
    pub(super) fn pick_for_part(&mut self, value: &'a Value, instance: InstanceId, at: Context) -> Option<&'a Expr> {
        let part = self.frames[instance].part?;
        let layout = self.layout(at.instance, self.frames[at.instance].class.positions[&part.name])?;
        let sizes = self.extents_of(layout, part).to_vec();
        self.pick(value, part, &sizes, instance.0 - layout.first, at)
    }

    fn pick(
        &mut self,
        value: &'a Value,
        member: &Member,
        sizes: &[u32],
        element: u32,
        at: Context,
    ) -> Option<&'a Expr> {
        let mut elements = &value.elements;
        let mut axes = sizes.iter().zip(indices(sizes, element));
        loop {
            let (items, (&size, index)) = match elements {
                Elements::All(expr) => return Some(expr),
                Elements::List(items) => (items, axes.next()?),
            };
            if items.len() != size as usize {
                let message = format!("`{}` takes {}", member.name, counted(size as usize, "value"));
                let error = error("index-range", message, value.span, format!("{} given", items.len()));
                let hint = "list one value for each element, or give one value for all";
                return self.fail(at.instance, error.label(member.span, "declared here").hint(hint));
            }
            elements = &items[index as usize];
        }
    }

    fn implicit_start(&mut self, id: VarId) -> Option<(ExprId, ValueSource)> {
        let (member, model) = (self.member_of(id), &self.design.model);
        let MemberKind::Value(purpose, ty) = &member.kind else { return None };
        let instance = model.variables[id].instance;
        let frame = self.frames[instance];
        match (purpose, ty.signal.ty, &ty.unit) {
            (Purpose::Param, ..) => {
                let (name, class) = (&member.name, &frame.class.name);
                let (span, hint) = match frame.part {
                    Some(part) => (part.span, format!("give it one, as in `{class}({name} = …)`")),
                    None => (member.span, format!("give it a default, or run with `--set {}=…`", model.path(id))),
                };
                let message = format!("the parameter `{name}` of `{class}` has no value");
                let error = error("missing-value", message, span, format!("needs a value for `{name}`"));
                self.fail(instance, error.label(member.span, "declared without a default").hint(hint))
            }
            (Purpose::State, Type::Enum(states), _) => {
                let initial = Node::Enum(states, frame.class.machine.as_ref()?.initial);
                Some((self.design.model.exprs.intern(initial), ValueSource::Default))
            }
            (Purpose::Var | Purpose::Output, _, Some((_, unit))) if unit.is_absolute() => {
                Some((backplane_units::literal(&mut self.design.model.exprs, &unit.offset)?, ValueSource::Guess))
            }
            _ => None,
        }
    }

    pub(super) fn variables_in(&self, expr: ExprId) -> Vec<VarId> {
        let mut found = Vec::new();
        self.design.model.exprs.visit(expr, |_, node| {
            if let Node::Var(variable, _) = node {
                found.push(variable);
            }
            true
        });
        found
    }

    /// The value of an expression of parameters.
    pub(super) fn evaluate(&mut self, expr: ExprId, at: Context) -> Option<f64> {
        if let Some(value) = self.design.model.exprs.literal(expr) {
            return Some(value);
        }
        for variable in self.variables_in(expr) {
            if self.design.model.variables[variable].kind == Kind::Parameter {
                self.parameter(variable, at)?;
            }
        }
        let mut leaf = |node| if let Node::Var(variable, 0) = node { *self.values.get(&variable)? } else { None };
        self.design.model.exprs.evaluate(expr, &mut leaf).or_else(|| {
            let message = "this shapes the model, so it can only depend on parameters";
            let error = error("invalid-declaration", message, at.span, "it changes during a run");
            self.fail(at.instance, error.hint("pass the function a parameter or a number"))
        })
    }

    fn parameter(&mut self, id: VarId, at: Context) -> Option<f64> {
        if let Some(&known) = self.values.get(&id) {
            // With no other error, it is unknown because it is being evaluated.
            return known.or_else(|| self.report.clean().and_then(|()| self.cycle(&[id.index()])));
        }
        self.values.insert(id, None);
        let value = self.deeper(at, |builder| match builder.start(id) {
            Some(start) => builder.evaluate(start, at),
            None => builder.report.clean().and_then(|()| builder.cycle(&[id.index()])),
        });
        self.values.insert(id, value);
        value
    }

    pub(super) fn fixed(&mut self, fixed: &Fixed, at: Context) -> Option<f64> {
        let at = Context { span: fixed.span, ..at };
        let expr = self.lower(&fixed.expr, at)?;
        self.evaluate(expr, at)
    }

    pub(super) fn whole(&mut self, fixed: &Fixed, at: Context) -> Option<i64> {
        let value = self.fixed(fixed, at)?;
        if value.fract() != 0.0 {
            let error = error("type-mismatch", "expected a whole number", fixed.span, format!("this is {value}"));
            return self.fail(at.instance, error.hint("round it with `floor` or `ceil`"));
        }
        Some(value as i64)
    }

    pub(super) fn refuse_parameter_cycles(&mut self) {
        let variables = &self.design.model.variables;
        let found = cycles(variables.len(), |index| {
            let start =
                variables[VarId::new(index)].start.filter(|&start| self.design.model.exprs.literal(start).is_none());
            start.map_or(Vec::new(), |start| self.variables_in(start).into_iter().map(VarId::index).collect())
        });
        // A cycle that shapes the model has been reported from one of its parameters.
        let told = |builder: &Self, index: usize| builder.values.get(&VarId::new(index)) == Some(&None);
        for cycle in found {
            if !cycle.iter().any(|&index| told(self, index)) {
                self.cycle::<()>(&cycle);
            }
        }
    }

    pub(super) fn cycle<T>(&mut self, cycle: &[usize]) -> Option<T> {
        let model = &self.design.model;
        let (path, first) = (|index| model.path(VarId::new(index)), VarId::new(cycle[0]));
        let chain = if cycle.len() > 1 { format!(": {}", describe(cycle, path)) } else { String::new() };
        let message = format!("the parameter `{}` depends on itself{chain}", model.path(first));
        let spans: Vec<Span> = cycle.iter().take(8).map(|&index| model.variables[VarId::new(index)].span).collect();
        let error = error("parameter-cycle", message, spans[0], "needs its own value");
        let error = spans.into_iter().fold(error, |error, span| error.label(span, "part of the cycle"));
        self.fail(model.variables[first].instance, error.hint("give one of the parameters a value of its own"))
    }
}
