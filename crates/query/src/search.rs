//! Follows a plan to each of its solutions.
//!
//! A test that cannot be made, such as of a mass against a length, is an error only if the rest of the rule holds.
//! So `is(p, "Mass") and param(p, _, m) and m > 1 kg` means the same in whichever order it is solved.

use std::ops::Range;

use backplane_ir::{Diagnostic, IdVec, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::plan::{Action, Slot, Step};
use crate::program::{Argument, Fold, Inner, RelationId, Term};
use crate::table::{Row, Table};
use crate::value::{Cell, Clash, Operator, Value, Values};

/// The rows that one search may try.
pub const MAX_TRIES: usize = 200_000_000;

pub const UNBOUND: Cell = Cell(u32::MAX);
/// The value of a variable whose arithmetic failed.
const SPOILT: Cell = Cell(u32::MAX - 1);

#[derive(Clone)]
pub struct Fault {
    clash: Clash,
    operands: [Value; 2],
    span: Span,
}

/// Why a search ends early.
#[derive(Clone)]
pub enum Stop {
    Enough,
    Exhausted,
    Fault(Box<Fault>),
}

pub struct Search<'a> {
    pub tables: &'a IdVec<RelationId, Table>,
    pub values: &'a mut Values,
    /// By variable.
    pub bindings: Vec<Cell>,
    pub newest: Range<usize>,
    pub tries: usize,
    /// The outcome of each inner search, by its place and what it reads.
    pub settled: FxHashMap<(Span, Row), Result<Option<Cell>, Stop>>,
}

pub type Found<'f, 'a> = &'f mut dyn FnMut(&mut Search<'a>) -> Result<(), Stop>;

fn clashed(operands: [Value; 2], span: Span) -> impl FnOnce(Clash) -> Stop {
    move |clash| Stop::Fault(Fault { clash, operands, span }.into())
}

impl<'a> Search<'a> {
    pub fn solve(&mut self, steps: &[Step], fault: Option<&Stop>, found: Found<'_, 'a>) -> Result<(), Stop> {
        let Some((step, rest)) = steps.split_first() else {
            return fault.map_or_else(|| found(self), |fault| Err(fault.clone()));
        };
        let outcome = match &step.action {
            _ if fault.is_some() && step.reads.iter().any(|&read| self.bindings[read] == SPOILT) => Ok(Some(SPOILT)),
            Action::Match(atom, slots, lookup) => {
                let table = &self.tables[atom.relation];
                let (listed, newest) = match lookup {
                    Some((index, key)) => (table.matches(*index, &key.iter().map(|&s| self.cell(s)).collect()), 0..0),
                    None => (&[][..], self.newest.clone()),
                };
                self.tries += listed.len() + newest.len();
                if self.tries > MAX_TRIES {
                    return Err(Stop::Exhausted);
                }
                return listed.iter().map(|&row| row as usize).chain(newest).try_for_each(|row| {
                    let solved =
                        if self.unify(slots, &table.rows[row]) { self.solve(rest, fault, found) } else { Ok(()) };
                    self.bind(step, UNBOUND);
                    solved
                });
            }
            Action::Test(cmp, sides) => self.operands(sides, step.span).and_then(|sides| {
                Ok(sides[0].compare(*cmp, &sides[1]).map_err(clashed(sides, step.span))?.then_some(UNBOUND))
            }),
            Action::Bind(term) => self.evaluate(term, step.span).map(|value| Some(self.values.intern(value))),
            Action::Search(inner, plans) => self.inner(inner, plans, step.span),
        };
        let Some(cell) = outcome.as_ref().map_or(Some(SPOILT), |cell| *cell) else { return Ok(()) };
        self.bind(step, cell);
        let solved = self.solve(rest, fault.or(outcome.as_ref().err()), found);
        self.bind(step, UNBOUND);
        solved
    }

    fn bind(&mut self, step: &Step, cell: Cell) {
        step.binds.iter().for_each(|&variable| self.bindings[variable] = cell);
    }

    fn cell(&self, slot: Slot) -> Cell {
        match slot {
            Slot::Variable(variable) => self.bindings[variable],
            Slot::Constant(cell) => cell,
        }
    }

    fn unify(&mut self, slots: &[Slot], row: &Row) -> bool {
        slots.iter().zip(row).all(|(&slot, &cell)| match slot {
            Slot::Variable(variable) if self.bindings[variable] == UNBOUND => {
                self.bindings[variable] = cell;
                true
            }
            _ => self.cell(slot) == cell,
        })
    }

    pub fn row(&mut self, arguments: &[Argument]) -> Row {
        let cell = |argument: &Argument| match argument {
            Argument::Variable(variable) => self.bindings[*variable],
            Argument::Constant(value) => self.values.intern(value.clone()),
        };
        arguments.iter().map(cell).collect()
    }

    fn operands(&self, terms: &[Term; 2], span: Span) -> Result<[Value; 2], Stop> {
        Ok([self.evaluate(&terms[0], span)?, self.evaluate(&terms[1], span)?])
    }

    fn evaluate(&self, term: &Term, span: Span) -> Result<Value, Stop> {
        match term {
            Term::Plain(Argument::Variable(variable)) => Ok(self.values.all[self.bindings[*variable]].clone()),
            Term::Plain(Argument::Constant(value)) => Ok(value.clone()),
            Term::Apply(operator, terms) => apply(*operator, self.operands(terms, span)?, span),
        }
    }

    /// The result of an aggregate, or any cell if a negation holds.
    fn inner(&mut self, inner: &Inner, plans: &[Vec<Step>], span: Span) -> Result<Option<Cell>, Stop> {
        let key = (span, inner.reads.iter().map(|&read| self.bindings[read]).collect());
        if let Some(outcome) = self.settled.get(&key) {
            return outcome.clone();
        }
        let outcome = match inner.fold {
            Some((fold, _)) => {
                self.aggregate(fold, inner, plans, span).map(|value| value.map(|v| self.values.intern(v)))
            }
            None => match plans.iter().try_for_each(|plan| self.solve(plan, None, &mut |_| Err(Stop::Enough))) {
                Ok(()) => Ok(Some(UNBOUND)),
                Err(Stop::Enough) => Ok(None),
                Err(fault) => Err(fault),
            },
        };
        // One look-up is no dearer to repeat than to remember.
        if inner.fold.is_some() || !matches!(plans, [plan] if plan.len() == 1) {
            self.settled.insert(key, outcome.clone());
        }
        outcome
    }

    /// `count` counts distinct values. The others take each distinct match, so that two equal masses both add up.
    fn aggregate(&mut self, fold: Fold, inner: &Inner, plans: &[Vec<Step>], span: Span) -> Result<Option<Value>, Stop> {
        let (mut seen, mut total) = (FxHashSet::<Row>::default(), None);
        let mut add = |search: &mut Self| {
            let terms = search.row(&inner.terms);
            match fold {
                Fold::Count => drop(seen.insert(terms)),
                Fold::By(operator) if seen.insert(search.bindings[inner.locals.clone()].into()) => {
                    let value = search.values.all[terms[0]].clone();
                    let first = if operator == Operator::Add { Value::pure(0.0) } else { value.clone() };
                    total = Some(apply(operator, [total.take().unwrap_or(first), value], span)?);
                }
                Fold::By(_) => {}
            }
            Ok(())
        };
        plans.iter().try_for_each(|plan| self.solve(plan, None, &mut add))?;
        Ok(match fold {
            Fold::Count => Some(Value::pure(seen.len() as f64)),
            Fold::By(Operator::Add) => total.or(Some(Value::pure(0.0))),
            Fold::By(_) => total,
        })
    }
}

fn apply(operator: Operator, operands: [Value; 2], span: Span) -> Result<Value, Stop> {
    operands[0].apply(operator, &operands[1]).map_err(clashed(operands, span))
}

impl Fault {
    pub fn diagnostic(&self) -> Diagnostic {
        let [a, b] = self.operands.each_ref().map(Value::literal);
        let error = match self.clash {
            Clash::Dimensions => Diagnostic::error("unit-mismatch", format!("`{a}` and `{b}` differ in dimension"))
                .hint("give the number a unit, or narrow the rule to the values that it is meant for"),
            Clash::Types => Diagnostic::error("type-mismatch", format!("`{a}` and `{b}` are not both numbers"))
                .hint("narrow the rule to the values that it is meant for"),
            Clash::Unknown => Diagnostic::error("missing-value", "this rule needs a value that only a run can find")
                .hint("leave out the parameters that the initial equations determine"),
            Clash::NotFinite => Diagnostic::error("not-finite", format!("`{a}` and `{b}` give no finite number"))
                .hint("add a condition that leaves this case out"),
        };
        error.label(self.span, "in this rule")
    }
}
