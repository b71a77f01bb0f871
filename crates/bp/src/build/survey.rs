//! Finds the design space of a model without building any of its configurations.
//!
//! A survey makes every alternative at once, but only the parts that hold choices and the values that constraints
//! read. A constraint is then a formula of the choices. Where the survey itself needs the value of a choice, as for
//! the size of an array that a constraint sums, it is taken again for each of those values.

mod foreign;

use backplane_design::Design;
use backplane_ir::{Cmp, ExprId, Id, IdVec, InstanceId, Memo, Node, Sources, Span, Switch, Type, Unit, VarId};
use backplane_space::{Choice, Constraint, Space, Values};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Context, UNDECLARED};
use crate::program::{
    Class, ClassId, Fixed, Member, MemberKind, Program, Statement, StatementKind as K, ValueSource, Vary,
};
use crate::report::{Report, error};
use crate::syntax::study::Domain;

const MOST_CASES: usize = 5_000;
const MOST_VALUES: f64 = 1e9;

/// The values that some choices are fixed at, and the condition that they have them.
type Case = (Vec<(String, String)>, ExprId);

#[derive(Default)]
struct Findings {
    choices: Vec<(VarId, Values, Span)>,
    positions: FxHashMap<VarId, usize>,
    /// Each parameter that has been met, as a formula of the choices.
    formulas: FxHashMap<VarId, ExprId>,
    /// The parts from other languages that have choices of their own.
    foreign: Vec<InstanceId>,
}

pub fn survey(
    program: &Program,
    root: ClassId,
    overrides: &[(String, String)],
    mut design: Design,
    sources: &mut Sources,
    report: &mut Report,
) -> Option<Space> {
    let metrics = program.classes[root].metrics.iter().map(|metric| metric.heading.clone()).collect();
    let (name, exprs) = (program.classes[root].name.to_string(), std::mem::take(&mut design.model.exprs));
    let mut space = Space { name, exprs, metrics, ..Space::default() };
    let (relevant, mut cases, mut taken) = (relevant(program), vec![(overrides.to_vec(), ExprId::TRUE)], 0);
    while let Some((fixed, guard)) = cases.pop() {
        let mut builder = Builder::new(program, root, &fixed, design.clone(), sources, report);
        (builder.is_survey, builder.design.model.exprs) = (true, std::mem::take(&mut space.exprs));
        let mut found = Findings::default();
        builder.visit(InstanceId::ROOT, &relevant, &mut found);
        builder.report.clean()?;
        let needed = builder.conclude(found, guard, &mut space)?;
        space.exprs = builder.design.model.exprs;
        taken += 1;
        if let Some(choice) = needed {
            let room = MOST_CASES.saturating_sub(taken + cases.len());
            cases.extend(split(&mut space, choice, &fixed, room, report)?.into_iter().rev());
        }
    }
    Some(space)
}

/// Adds a choice to the space, and gives a case for each of its values.
fn split(
    space: &mut Space,
    choice: Choice,
    fixed: &[(String, String)],
    room: usize,
    report: &mut Report,
) -> Option<Vec<Case>> {
    let Some(count) = choice.values.count().filter(|&count| count as usize <= room) else {
        let message = format!("`{}` shapes the design space, and that has too many shapes", choice.name);
        let error = error("limit", message, choice.span, "each value needs a count of its own");
        return report.fail(error.hint("list a few values; or write `constraint a implies b` for an `if` block"));
    };
    let leaf = space.add(choice.clone());
    let case = |position| {
        let value = choice.values.at(position);
        let literal = space.exprs.number(value);
        let is_taken = space.exprs.compare(Cmp::Eq, Switch::Literal, leaf, literal);
        let fixed = [fixed, &[(choice.name.clone(), choice.values.text(value))]].concat();
        (fixed, space.exprs.and(choice.active, is_taken))
    };
    Some((0..count).map(case).collect())
}

/// Whether each class has choices or constraints, or a part that has.
fn relevant(program: &Program) -> IdVec<ClassId, bool> {
    let bears = |class: &Class| bears_on_space(&class.body) || has_foreign_choices(class);
    let mut relevant: IdVec<ClassId, bool> = program.classes.iter().map(bears).collect();
    loop {
        let holds_some = |member: &Member| match member.kind {
            MemberKind::Part(class) => relevant[class],
            _ => !member.alternatives.is_empty(),
        };
        let is_new = |&id: &ClassId| !relevant[id] && program.classes[id].members.iter().any(holds_some);
        let new: Vec<ClassId> = program.classes.ids().filter(is_new).collect();
        if new.is_empty() {
            return relevant;
        }
        new.into_iter().for_each(|id| relevant[id] = true);
    }
}

fn has_foreign_choices(class: &Class) -> bool {
    class.foreign.as_ref().is_some_and(|foreign| foreign.within.is_empty() && !foreign.class.choices().is_empty())
}

fn bears_on_space(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        K::For(_, body) => bears_on_space(body),
        K::If(_, then, otherwise) => bears_on_space(then) || bears_on_space(otherwise),
        other => matches!(other, K::Vary(_) | K::Constraint(_)),
    })
}

impl Findings {
    /// Of two for one variable, the later holds.
    fn add(&mut self, variable: VarId, values: Values, span: Span) {
        let position = *self.positions.entry(variable).or_insert(self.choices.len());
        match self.choices.get_mut(position) {
            Some(earlier) => *earlier = (variable, values, span),
            None => self.choices.push((variable, values, span)),
        }
    }
}

impl Builder<'_> {
    /// The parts come first, so that what stands further out holds.
    fn visit(&mut self, instance: InstanceId, relevant: &IdVec<ClassId, bool>, found: &mut Findings) -> Option<()> {
        let class = self.frames[instance].class;
        found.foreign.extend(has_foreign_choices(class).then_some(instance));
        let matters = |member: &Member| matches!(member.kind, MemberKind::Part(class) if relevant[class]);
        for (position, member) in class.members.iter().enumerate().filter(|_| class.foreign.is_none()) {
            if matters(member) {
                self.elements(instance, position)?
                    .try_for_each(|part| self.visit(InstanceId(part), relevant, found))?;
            } else if !member.alternatives.is_empty() {
                for selector in self.elements(instance, position)?.map(VarId) {
                    if !self.is_given(selector) {
                        found.add(selector, self.all_values(selector)?, member.span);
                    }
                    for pick in self.possible(selector)? {
                        if member.alternatives[pick.1 as usize].as_ref().is_some_and(matters) {
                            self.alternative(pick).and_then(|part| self.visit(part, relevant, found))?;
                        }
                    }
                }
            }
        }
        self.gather(&class.body, self.context(instance, class.span), found)
    }

    fn gather(&mut self, statements: &[Statement], at: Context, found: &mut Findings) -> Option<()> {
        for statement in statements.iter().filter(|&one| bears_on_space(std::slice::from_ref(one))) {
            let at = Context { span: statement.span, ..at };
            match &statement.kind {
                K::For(range, body) => self.repeat(range, at, |builder| builder.gather(body, at, found))?,
                K::If(condition, then, otherwise) => {
                    let taken = if self.fixed(condition, at)? != 0.0 { then } else { otherwise };
                    self.gather(taken, at, found)?;
                }
                K::Constraint(condition) => self.constraint(condition, at)?,
                K::Vary(vary) => self.vary(vary, at, found)?,
                _ => {}
            }
        }
        Some(())
    }

    fn vary(&mut self, Vary { target, domain, replaces }: &Vary, at: Context, found: &mut Findings) -> Option<()> {
        for variable in self.variables(at.instance, target, at)? {
            if !self.alternatives_of(variable).is_empty() {
                let error =
                    error("invalid-declaration", "a part with alternatives is a choice already", target.span, "");
                return self.fail(at.instance, error.hint("remove this; a `constraint` rules out an alternative"));
            }
            // An argument fixes it, unless this stands further out.
            let is_own = self.design.model.variables[variable].instance == at.instance;
            let is_newer = |builder: &Self| {
                let part = builder.frames[at.instance].part.into_iter().flat_map(|part| &part.arguments);
                let from_heir = builder.member_of(variable).value.iter().filter(|v| v.source == ValueSource::Argument);
                part.filter(|(member, _)| *member == target.steps[0].member).count() > 0
                    || from_heir.into_iter().any(|value| value.span != *replaces)
            };
            let is_set =
                self.overrides.under(&self.design.model.path(variable)).iter().any(|(rest, _)| rest.is_empty());
            if !(is_set || is_own && self.homes[variable].member != UNDECLARED && is_newer(self)) {
                found.add(variable, self.values_to_try(variable, domain, at)?, at.span);
            }
        }
        Some(())
    }

    fn all_values(&self, variable: VarId) -> Option<Values> {
        match self.design.model.variables[variable].ty {
            Type::Bool => Some(Values::labels(["false".into(), "true".into()])),
            Type::Enum(id) => Some(Values::labels(self.design.model.enumerations[id].values.iter().cloned())),
            Type::Real | Type::Int => None,
        }
    }

    fn unit_of(&self, variable: VarId) -> Option<Unit> {
        self.design.model.variables[variable].unit.map(|unit| self.design.model.units[unit].clone())
    }

    fn shown(&mut self, value: &Fixed, unit: Option<&Unit>, at: Context) -> Option<f64> {
        let si = self.finite(value, false, at)?;
        Some(unit.map_or(si, |unit| backplane_units::in_unit(si, unit)))
    }

    fn values_to_try(&mut self, variable: VarId, domain: &Domain<Fixed>, at: Context) -> Option<Values> {
        let (unit, all) = (self.unit_of(variable), self.all_values(variable));
        match domain {
            Domain::Whole => all,
            Domain::Interval { ends, step } => {
                let is_int = self.design.model.variables[variable].ty == Type::Int;
                self.interval(ends, step.as_ref(), unit, is_int, at)
            }
            Domain::Listed(listed) => {
                let mut values: Vec<f64> =
                    listed.iter().map(|one| self.shown(one, unit.as_ref(), at)).collect::<Option<_>>()?;
                let mut seen = FxHashSet::default();
                values.retain(|value| seen.insert((value + 0.0).to_bits()));
                let named =
                    |all: Values| Values::Named(values.iter().map(|&one| (all.text(one).into(), one)).collect());
                Some(all.map(named).unwrap_or(Values::Listed(values)))
            }
        }
    }

    /// One configuration runs whatever the range is, so for the other verbs its faults are warnings.
    pub(super) fn warn_of_bad_range(&mut self, domain: &Domain<Fixed>, at: Context) {
        if self.report.clean().is_none() {
            return;
        }
        match domain {
            Domain::Whole => {}
            Domain::Listed(listed) => listed.iter().for_each(|one| _ = self.shown(one, None, at)),
            Domain::Interval { ends, step } => _ = self.interval(ends, step.as_ref(), None, false, at),
        }
        if !self.halted {
            self.report.soften("`explore` cannot take values from this `vary`");
        }
    }

    fn interval(
        &mut self,
        ends: &[Fixed; 2],
        step: Option<&Fixed>,
        unit: Option<Unit>,
        is_int: bool,
        at: Context,
    ) -> Option<Values> {
        let (from, to) = (self.shown(&ends[0], unit.as_ref(), at)?, self.shown(&ends[1], unit.as_ref(), at)?);
        let step = match step {
            Some(step) => Some(self.finite(step, true, at)? / unit.map_or(1.0, |unit| unit.scale)),
            None => is_int.then_some(1.0),
        };
        let count = step.map_or(1.0, |step| backplane_space::short((to - from) / step).floor() + 1.0);
        let (message, hint) = match step {
            _ if from > to => ("this interval is empty", "write the lower end first"),
            _ if count > MOST_VALUES || !(to - from).is_finite() => ("this has too many values", "take fewer steps"),
            Some(step) => return Some(Values::Steps { from, step, count: count as u32 }),
            None => return Some(Values::Interval(from, to)),
        };
        self.fail(at.instance, error("invalid-declaration", message, ends[0].span.to(ends[1].span), "").hint(hint))
    }

    /// Adds what was found to the space, unless that rests on the value of a choice, which is then returned.
    fn conclude(&mut self, mut found: Findings, guard: ExprId, space: &mut Space) -> Option<Option<Choice>> {
        let mut choices = Vec::new();
        for (position, &(variable, ..)) in found.choices.iter().enumerate() {
            let (leaf, unit) = (self.exprs().var(VarId::new(space.choices.len() + position)), self.unit_of(variable));
            found
                .formulas
                .insert(variable, unit.map_or(leaf, |unit| backplane_units::to_si(self.exprs(), leaf, &unit)));
        }
        let mut constraints = Vec::new();
        for (condition, at) in std::mem::take(&mut self.constraints) {
            let present = self.presence(at.instance).and_then(|present| self.formula(present, at, &mut found))?;
            let (condition, exprs) = (self.formula(condition, at, &mut found)?, self.exprs());
            let applies = exprs.and(guard, present);
            let exempt = exprs.not(applies);
            constraints.push(Constraint { condition: exprs.or(exempt, condition), span: at.span });
        }
        for (variable, values, span) in std::mem::take(&mut found.choices) {
            let at = self.context(self.design.model.variables[variable].instance, span);
            let present = self.presence(at.instance)?;
            if self.values.contains_key(&variable) {
                // It can be fixed only once the alternatives around it are.
                self.evaluate(present, at)?;
            }
            let present = self.formula(present, at, &mut found)?;
            let (name, unit) = (self.design.model.path(variable), self.unit_of(variable).map(|unit| unit.symbol));
            let choice = Choice { name, values, unit, active: self.exprs().and(guard, present), span };
            choices.push((variable, self.variables_in(present).is_empty(), choice));
        }
        let varied = choices.iter().map(|(variable, _, choice)| (choice.name.clone(), *variable)).collect();
        let foreign = self.foreign_choices(&mut found, &varied, (space.choices.len() + choices.len(), guard))?;
        if let Some((.., needed)) = choices.iter().find(|(id, is_sure, _)| *is_sure && self.values.contains_key(id)) {
            return Some(Some(needed.clone()));
        }
        if let Some((_, needed)) = foreign.iter().find(|(is_needed, _)| *is_needed) {
            return Some(Some(needed.clone()));
        }
        space.choices.extend(choices.into_iter().map(|(.., choice)| choice));
        space.choices.extend(foreign.into_iter().map(|(_, choice)| choice));
        space.constraints.extend(constraints);
        Some(None)
    }

    /// An expression of parameters as one of the choices.
    fn formula(&mut self, expr: ExprId, at: Context, found: &mut Findings) -> Option<ExprId> {
        let mut pending: Vec<(VarId, bool)> = self.variables_in(expr).into_iter().map(|one| (one, false)).collect();
        let mut open = FxHashSet::default();
        while let Some((variable, is_ready)) = pending.pop() {
            if found.formulas.contains_key(&variable) {
                continue;
            }
            let start = self.start(variable).or_else(|| self.report.clean().map(|()| ExprId::ZERO))?;
            if is_ready {
                let formula = self.substitute(start, found);
                found.formulas.insert(variable, self.shallow(formula, at)?);
            } else if open.insert(variable) {
                pending.push((variable, true));
                pending.extend(self.variables_in(start).into_iter().map(|one| (one, false)));
            } else {
                return self.cycle(&[variable.index()]);
            }
        }
        Some(self.substitute(expr, found))
    }

    fn substitute(&mut self, expr: ExprId, found: &Findings) -> ExprId {
        self.exprs().rewrite(expr, &mut Memo::default(), &mut |exprs, e| match exprs.node(e) {
            Node::Var(variable, _) => found.formulas.get(&variable).copied(),
            _ => None,
        })
    }
}
