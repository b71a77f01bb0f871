//! Maps the updates of CREST entities to causal equations, one for each target and state.

use backplane_design::{Design, Formalism, Update};
use backplane_ir::{
    AutomatonId, Diagnostic, Equation, ExprId, Exprs, Form, IdVec, Kind, Memo, Mode, Model, Node, Origin, Severity,
    Span, Strength, Type, VarId, Variable,
};
use rustc_hash::FxHashSet;

use crate::course::{Course, NoLimit, uses_dt};
use crate::faults::{Faults, Site, as_written};
use crate::motion::Motion;
use crate::precedence::{Drift, Precedence};
use crate::signals::{is_sampled, solved_kind};
use crate::sorted;

const UNSETTLED: &str = "unsettled-update";

/// Why an update or a guard has no exact meaning.
#[derive(Clone, Copy)]
enum Refusal {
    NoLimit(NoLimit),
    RateOfDiscrete,
    RateInSignalFlow,
    StepInLoop,
    ComparesWithPre(VarId),
    NoExactForm,
}

/// The course of each update of an entity; `None` for one that is refused, and in signal flow.
pub(crate) fn courses(design: &mut Design, faults: &mut Faults) -> Vec<Option<Course>> {
    let mut courses = Vec::with_capacity(design.updates.len());
    for update in &design.updates {
        let course = match is_sampled(design, update.origin.instance) {
            true if update.rate => Err(Refusal::RateInSignalFlow),
            true => Ok(None),
            false => course(&mut design.model, update).map(Some),
        };
        courses.push(course.unwrap_or_else(|refusal| {
            refuse(&design.model, update.target, update.origin, refusal, faults);
            None
        }));
    }
    courses
}

fn course(model: &mut Model, update: &Update) -> Result<Course, Refusal> {
    let course = match update.rate {
        true => Course::of_rate(&mut model.exprs, update.value),
        false => Course::of(&mut model.exprs, update.target, update.value),
    };
    let course = course.map_err(Refusal::NoLimit)?;
    let discrete = model.variables[update.target].ty != Type::Real;
    if discrete && (update.rate || course.moves()) { Err(Refusal::RateOfDiscrete) } else { Ok(course) }
}

pub(crate) fn map(design: &mut Design, courses: &[Option<Course>], precedence: &Precedence, faults: &mut Faults) {
    let Design { model, formalisms, updates, .. } = design;
    for variable in model.variables.iter_mut() {
        if formalisms[variable.instance] == Formalism::Entity && !variable.kind.is_parameter() {
            variable.kind = Kind::Assigned;
        }
    }
    let first = model.equations.len();
    for (update, course) in updates.iter().zip(courses) {
        let variable = &mut model.variables[update.target];
        let Some(course) = course else { continue };
        variable.kind = solved_kind(variable);
        variable.strength = if variable.start.is_some() { Strength::Preferred } else { Strength::Default };
        let mapped = take_limits(model, update, course, precedence, faults)
            .and_then(|course| Motion { model, precedence, update }.write(&course).ok_or(Refusal::NoExactForm));
        if let Err(refusal) = mapped {
            refuse(model, update.target, update.origin, refusal, faults);
        }
    }
    hold_unwritten(model, first);
}

/// Replaces `pre(y)` by `y`, its limit for small steps, for each real whose update does not wait for this one.
fn take_limits(
    model: &mut Model,
    update: &Update,
    course: &Course,
    precedence: &Precedence,
    faults: &mut Faults,
) -> Result<Course, Refusal> {
    let target = update.target;
    let in_loop = |other: VarId| other != target && precedence.recall_each_other(target, other);
    let parts: Vec<ExprId> = course.conditions().into_iter().chain(course.values()).collect();
    let reads_loop = |e| model.exprs.any(e, |_, node| matches!(node, Node::Var(v, 0) | Node::Pre(v) if in_loop(v)));
    if parts.iter().copied().any(reads_loop) {
        if uses_dt(&model.exprs, update.value) {
            return Err(Refusal::StepInLoop);
        }
        if course.values().into_iter().any(|e| reads_loop(e) && precedence.varies(&model.exprs, e, Drift::Dynamics)) {
            warn_of_stale_pre(model, update, faults);
        }
    }
    let Model { exprs, variables, .. } = model;
    let limited = |variable: VarId| variable != target && !in_loop(variable);
    if let Some(variable) = parts.iter().find_map(|&e| compared_with_pre(exprs, variables, e, limited)) {
        return Err(Refusal::ComparesWithPre(variable));
    }
    Ok(course.map(&mut |e, rate| drop_pre(exprs, variables, e, |variable| rate || limited(variable))))
}

type Variables = IdVec<VarId, Variable>;

fn drop_pre(exprs: &mut Exprs, variables: &Variables, e: ExprId, limited: impl Fn(VarId) -> bool) -> ExprId {
    exprs.rewrite(e, &mut Memo::default(), &mut |exprs, part| match exprs.node(part) {
        Node::Pre(variable) if variables[variable].ty == Type::Real && limited(variable) => Some(exprs.var(variable)),
        _ => None,
    })
}

/// A real that one relation of `e` reads both with and without `pre`. In the limit the two cannot be told apart.
fn compared_with_pre(
    exprs: &Exprs,
    variables: &Variables,
    e: ExprId,
    limited: impl Fn(VarId) -> bool,
) -> Option<VarId> {
    let mut found = None;
    exprs.visit(e, |relation, node| {
        if !matches!(node, Node::Compare(..)) {
            return true;
        }
        exprs.any(relation, |_, node| {
            let Node::Pre(variable) = node else { return false };
            let both = variables[variable].ty == Type::Real
                && limited(variable)
                && exprs.any(relation, |_, node| node == Node::Var(variable, 0));
            found = found.or(both.then_some(variable));
            both
        });
        false
    });
    found
}

/// A guard or an assertion sees an output of its own entity only under `pre`, which must follow it between events too.
pub(crate) fn map_guards(design: &mut Design, faults: &mut Faults) {
    let Model { exprs, variables, automata, events, assertions, .. } = &mut design.model;
    let guards = automata.iter_mut().flat_map(|automaton| {
        let (origin, transitions) = (automaton.origin, automaton.states.iter_mut().flat_map(|s| &mut s.transitions));
        transitions.map(move |transition| (&mut transition.guard, Origin { span: transition.span, ..origin }))
    });
    let whens = events.iter_mut().filter(|event| event.logged).map(|event| (&mut event.condition, event.origin));
    let assertions = assertions.iter_mut().map(|assertion| (&mut assertion.condition, assertion.origin));
    let limited = |variable: VarId| variables[variable].kind != Kind::Assigned;
    let mut refused = Vec::new();
    for (condition, origin) in guards.chain(whens).chain(assertions) {
        if design.formalisms[origin.instance] == Formalism::Entity {
            refused.extend(compared_with_pre(exprs, variables, *condition, limited).map(|found| (found, origin)));
            *condition = drop_pre(exprs, variables, *condition, limited);
        }
    }
    for (variable, origin) in refused {
        refuse(&design.model, variable, origin, Refusal::ComparesWithPre(variable), faults);
    }
}

/// Adds `x = pre(x)` in each state that does not write `x`, for the targets of the equations from `first` on.
fn hold_unwritten(model: &mut Model, first: usize) {
    let mut written: FxHashSet<(VarId, Mode)> = FxHashSet::default();
    let mut targets: Vec<(AutomatonId, VarId)> = Vec::new();
    for equation in &model.equations[first..] {
        if let (Node::Var(target, _), Some(mode)) = (model.exprs.node(equation.lhs), equation.mode) {
            written.insert((target, mode));
            targets.push((mode.automaton, target));
        }
    }
    let mut targets = sorted(targets);
    targets.dedup();
    for (id, target) in targets {
        let (automaton, lhs, rhs) = (&model.automata[id], model.exprs.var(target), model.exprs.pre(target));
        for (position, state) in automaton.states.iter().enumerate() {
            let mode = Mode { automaton: id, state: position as u32 };
            if !written.contains(&(target, mode)) {
                let origin = Origin { span: state.span, ..automaton.origin };
                model.equations.push(Equation { lhs, rhs, form: Form::Causal, mode: Some(mode), origin });
            }
        }
    }
}

fn warn_of_stale_pre(model: &Model, update: &Update, faults: &mut Faults) {
    let recalls = model.exprs.any(update.value, |_, node| matches!(node, Node::Pre(other) if other != update.target));
    if !recalls {
        return;
    }
    let site = Site::new(UNSETTLED, update.origin, model.variables[update.target].span);
    let describe = |path: &str| {
        let message = format!("`{path}` is on a loop through `pre`, which goes round only at events");
        let diagnostic = site.error(message, "the loop's values also vary between events");
        Diagnostic { severity: Severity::Warning, ..diagnostic }
            .hint("write the loop as one update of its own `pre`, or as a rate")
    };
    faults.report(model, site, || model.path(update.target), describe);
}

fn refuse(model: &Model, target: VarId, origin: Origin, refusal: Refusal, faults: &mut Faults) {
    let site = Site::new(UNSETTLED, origin, Span::NONE);
    faults.report(model, site, || model.path(target), |path| describe(model, site, path, refusal));
}

fn describe(model: &Model, site: Site, path: &str, refusal: Refusal) -> Diagnostic {
    let x = as_written(model, site.origin, path);
    let in_action = format!("to change it once, use an action: `goto … if … {{ {x} := … }}`");
    let (message, label, hint) = match refusal {
        Refusal::NoLimit(NoLimit::Unsettled) => (
            format!("the update of `{path}` does not settle"),
            "changes it every time that it runs, even when no time passes",
            format!("{in_action}; to change it over time, write a rate: `{x}' = …`"),
        ),
        Refusal::NoLimit(NoLimit::Singular) => (
            format!("the update of `{path}` has no limit for small steps"),
            "has no value or no finite slope at `dt = 0`",
            format!("write a rate as `{x}' = …`, and the rate of change of `u` as `u'`"),
        ),
        Refusal::NoLimit(NoLimit::TooManyCases) => (
            format!("the update of `{path}` has too many cases to find its limit"),
            "too many of `if`, `min` and `max` around `pre`",
            "move some of the cases into states, or into variables of their own".to_owned(),
        ),
        Refusal::RateOfDiscrete => {
            (format!("`{path}` is not a real, so it cannot change at a rate"), "changes it continuously", in_action)
        }
        Refusal::RateInSignalFlow => (
            format!("`{path}` is sampled, so it cannot change at a rate"),
            "a block runs only at its ticks",
            format!("write `{x} = pre({x}) + period * …`"),
        ),
        Refusal::StepInLoop => (
            format!("the update of `{path}` uses `dt` on a loop through `pre` of another variable"),
            "its steps add up round the loop",
            format!("build on `pre({x})` itself, or write a rate: `{x}' = …`"),
        ),
        Refusal::ComparesWithPre(variable) => {
            let u = as_written(model, site.origin, &model.path(variable));
            (
                format!("`{}` is compared with its own `pre`, which equals it for small steps", model.path(variable)),
                "has no limit for small steps",
                format!("test the sign of `{u}'`, or keep the old value in an action: `last := {u}`"),
            )
        }
        Refusal::NoExactForm => (
            format!("the limit of the update of `{path}` for small steps cannot be found exactly"),
            "tests or wraps its earlier value, and also follows a bound",
            "write bounds with `min` and `max` alone, or give each case a state".to_owned(),
        ),
    };
    site.error(message, label).hint(hint)
}
