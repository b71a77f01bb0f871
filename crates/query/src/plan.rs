//! Puts the goals of a rule in the order of solving. A rule is safe if there is such an order.
//!
//! A test comes as soon as its variables have values. Then comes the atom that is joined to what is known and is
//! expected to match the fewest rows, so the order in which a rule is written does not decide its cost.

use backplane_ir::{Cmp, Diagnostic, Span};

use crate::program::{Argument, Atom, Body, Clause, Goal, GoalKind, Inner, Term, Variable};
use crate::value::{Cell, Value};

pub struct Step<'a> {
    pub action: Action<'a>,
    pub reads: Vec<Variable>,
    pub binds: Vec<Variable>,
    pub span: Span,
}

pub enum Action<'a> {
    /// Through an index, whose key is given. With `None`, over the newest rows.
    Match(&'a Atom, Vec<Slot>, Option<(usize, Vec<Slot>)>),
    Test(Cmp, &'a [Term; 2]),
    Bind(&'a Term),
    Search(&'a Inner, Vec<Vec<Step<'a>>>),
}

#[derive(Clone, Copy)]
pub enum Slot {
    Variable(Variable),
    Constant(Cell),
}

/// What a plan needs of the tables.
pub trait Catalogue {
    /// How many rows are likely to match, given the values of these columns.
    fn estimate(&mut self, atom: &Atom, columns: &[usize]) -> usize;
    fn index(&mut self, atom: &Atom, columns: &[usize]) -> usize;
    fn intern(&mut self, value: &Value) -> Cell;
}

/// The variables that a goal waits for in vain.
pub struct Unbound(Vec<Variable>, Span);

pub fn check_safety(clause: &Clause) -> Result<(), Box<Diagnostic>> {
    struct NoTables;
    impl Catalogue for NoTables {
        fn estimate(&mut self, _: &Atom, _: &[usize]) -> usize {
            0
        }
        fn index(&mut self, _: &Atom, _: &[usize]) -> usize {
            0
        }
        fn intern(&mut self, _: &Value) -> Cell {
            Cell(0)
        }
    }
    let shown = clause.complaint.iter().flat_map(|complaint| &complaint.message).filter_map(Argument::variable);
    let results: Vec<Variable> = clause.head.variables().chain(shown).collect();
    let bound = vec![false; clause.variables.len()];
    let Err(Unbound(variables, span)) = body(&clause.body, &bound, (&results, clause.span), &mut NoTables) else {
        return Ok(());
    };
    let written = variables.iter().find(|&&variable| clause.variables[variable].span != Span::NONE);
    let variable = *written.unwrap_or(&variables[0]);
    let within = |at: Span| (span.start..span.end).contains(&at.start);
    let mention = clause.mentions.iter().find(|&&(at, mentioned)| mentioned == variable && within(at));
    let name = &clause.variables[variable].text;
    let each = if clause.body.len() > 1 { ", on each side of `or`" } else { "" };
    let hint = format!("name it in a relation that is not negated, or write `{name} == …`{each}; `_` is any value");
    let error = Diagnostic::error("unsafe-rule", format!("nothing gives `{name}` a value"));
    Err(error.label(mention.map_or(span, |mention| mention.0), "it could be anything").hint(hint).into())
}

/// A plan for each alternative, which must give the `results` their values.
fn body<'a>(
    body: &'a Body,
    bound: &[bool],
    (results, span): (&[Variable], Span),
    catalogue: &mut dyn Catalogue,
) -> Result<Vec<Vec<Step<'a>>>, Unbound> {
    let alternative = |goals: &'a Vec<Goal>| {
        let mut bound = bound.to_vec();
        let steps = steps(goals, None, &mut bound, catalogue)?;
        let missing: Vec<Variable> = results.iter().copied().filter(|&result| !bound[result]).collect();
        if missing.is_empty() { Ok(steps) } else { Err(Unbound(missing, span)) }
    };
    body.iter().map(alternative).collect()
}

/// The atom at `newest`, if any, comes first and reads only the rows of the last round.
pub fn steps<'a>(
    goals: &'a [Goal],
    mut newest: Option<usize>,
    bound: &mut [bool],
    catalogue: &mut dyn Catalogue,
) -> Result<Vec<Step<'a>>, Unbound> {
    let (mut pending, mut steps): (Vec<&Goal>, _) = (goals.iter().collect(), Vec::new());
    while !pending.is_empty() {
        let ready = || (0..pending.len()).find(|&at| waits_for(pending[at], &pending, bound).is_empty());
        let Some(next) = newest.or_else(ready).or_else(|| cheapest(&pending, bound, catalogue)) else {
            let stuck = pending.iter().find(|goal| matches!(goal.kind, GoalKind::Inner(_))).unwrap_or(&pending[0]);
            return Err(Unbound(waits_for(stuck, &pending, bound), stuck.span));
        };
        let step = step(pending.remove(next), newest.take().is_some(), bound, catalogue)?;
        step.binds.iter().for_each(|&variable| bound[variable] = true);
        steps.push(step);
    }
    Ok(steps)
}

fn variables(goal: &Goal) -> Vec<Variable> {
    match &goal.kind {
        GoalKind::Atom(atom) => atom.variables().collect(),
        GoalKind::Compare(_, sides) => sides.iter().flat_map(Term::variables).collect(),
        GoalKind::Inner(inner) => inner.reads.clone(),
    }
}

/// The variables that keep a goal from having at most one solution.
fn waits_for(goal: &Goal, pending: &[&Goal], bound: &[bool]) -> Vec<Variable> {
    let unbound: Vec<Variable> = variables(goal).into_iter().filter(|&variable| !bound[variable]).collect();
    let GoalKind::Compare(Cmp::Eq, sides) = &goal.kind else { return unbound };
    let has_source = |variable: Variable| {
        pending.iter().any(|other| match &other.kind {
            GoalKind::Atom(atom) => atom.variables().any(|own| own == variable),
            GoalKind::Inner(inner) => inner.fold.is_some_and(|(_, result)| result == variable),
            GoalKind::Compare(..) => false,
        })
    };
    match unbound[..] {
        [only] if sides.iter().any(|side| is_alone(side, only)) && !has_source(only) => Vec::new(),
        // In `a == b + 1`, the fault lies with `b`.
        _ => unbound.into_iter().rev().collect(),
    }
}

fn is_alone(side: &Term, variable: Variable) -> bool {
    matches!(side, Term::Plain(plain) if plain.variable() == Some(variable))
}

fn given_columns(atom: &Atom, bound: &[bool]) -> Vec<usize> {
    (0..atom.arguments.len())
        .filter(|&at| atom.arguments[at].variable().is_none_or(|variable| bound[variable]))
        .collect()
}

fn cheapest(pending: &[&Goal], bound: &[bool], catalogue: &mut dyn Catalogue) -> Option<usize> {
    let cost = |(position, goal): (usize, &&Goal)| {
        let GoalKind::Atom(atom) = &goal.kind else { return None };
        let is_apart = !atom.variables().any(|variable| bound[variable]);
        Some((is_apart, catalogue.estimate(atom, &given_columns(atom, bound)), position))
    };
    pending.iter().enumerate().filter_map(cost).min().map(|(_, _, position)| position)
}

fn step<'a>(goal: &'a Goal, newest: bool, bound: &[bool], catalogue: &mut dyn Catalogue) -> Result<Step<'a>, Unbound> {
    let (reads, mut binds): (Vec<_>, Vec<_>) = variables(goal).into_iter().partition(|&variable| bound[variable]);
    let action = match &goal.kind {
        GoalKind::Atom(atom) => {
            let slot = |argument: &Argument| match argument {
                Argument::Variable(variable) => Slot::Variable(*variable),
                Argument::Constant(value) => Slot::Constant(catalogue.intern(value)),
            };
            let (slots, columns): (Vec<Slot>, _) =
                (atom.arguments.iter().map(slot).collect(), given_columns(atom, bound));
            let key = columns.iter().map(|&column| slots[column]).collect();
            Action::Match(atom, slots, (!newest).then(|| (catalogue.index(atom, &columns), key)))
        }
        GoalKind::Compare(cmp, sides) => match binds[..] {
            [target] => Action::Bind(&sides[usize::from(is_alone(&sides[0], target))]),
            _ => Action::Test(*cmp, sides),
        },
        GoalKind::Inner(inner) => {
            binds.extend(inner.fold.map(|(_, result)| result));
            let results: Vec<Variable> = inner.terms.iter().filter_map(Argument::variable).collect();
            Action::Search(inner, body(&inner.body, bound, (&results, goal.span), catalogue)?)
        }
    };
    Ok(Step { action, reads, binds, span: goal.span })
}
