//! The changes of a discrete step: assignments, settings, and objects that are created, moved and terminated.

use backplane_ir::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::{Assignment, World, mismatch};
use crate::program::ClassId;
use crate::store::{MAIN, ObjectId, Place, Rule, Stored, same};
use crate::syntax::ast::{Act, Expr, Term, Word};
use crate::value::{Handle, Value};
use crate::{Fallible, rules};

const MOST_OBJECTS: usize = 100_000;
/// How many objects may be in the making at once.
const MOST_GENERATIONS: usize = 1_000;
const SHORTEST_STEP: f64 = 1e-12;

/// These choose among Acumen's own solvers, or tune them.
const IGNORED_SETTINGS: [&str; 19] = [
    "startTime",
    "method",
    "outputRows",
    "continuousSkip",
    "hypothesisReport",
    "orderOfIntegration",
    "minTimeStep",
    "maxTimeStep",
    "minSolverStep",
    "minLocalizationStep",
    "minComputationImprovement",
    "initialPicardPadding",
    "picardImprovements",
    "maxPicardIterations",
    "maxEventTreeSize",
    "splittingDegree",
    "bigDecimalDigits",
    "maxBranches",
    "maxIterationsPerBranch",
];

#[derive(Clone, Debug)]
pub enum Change {
    Create { class: ClassId, arguments: Vec<Value>, parent: ObjectId, holder: Option<Place> },
    Terminate(ObjectId),
    Move { child: ObjectId, parent: ObjectId },
    Set(Word, Value),
}

impl World {
    pub(super) fn creation(
        &mut self,
        holder: Option<&Expr>,
        name: Word,
        arguments: &[Expr],
        span: Span,
    ) -> Fallible<Change> {
        let class = match (self.lookup(name)?, self.program.named.get(&name.symbol)) {
            (Value::Handle(Handle::Class(class)), _) | (_, Some(&class)) => class,
            (other, None) => return Err(mismatch(name.span, "a class", &other)),
        };
        if self.program.classes[class].text.parameters.len() != arguments.len() {
            return Err(rules::miscount(&self.program, class, arguments.len(), span).into());
        }
        let holder = holder.map(|holder| self.place(holder)).transpose()?.flatten();
        Ok(Change::Create { class, arguments: self.all(arguments)?, parent: self.this, holder })
    }

    /// `move a.b c` moves a child of `a`, and `move b c` one of this object.
    pub(super) fn relocation(&mut self, object: &Expr, parent: &Expr) -> Fallible<Change> {
        let (child, parent) = (self.object(object)?, self.object(parent)?);
        let owner = if let Term::Field(owner, _) = &object.term { self.object(owner)? } else { self.this };
        if self.store.objects[child].parent != Some(owner) {
            let error = Diagnostic::error("locality", "this is not a child of the object that it is taken from");
            return Err(error.label(object.span, "").hint("it may have been moved already").into());
        }
        Ok(Change::Move { child, parent })
    }

    pub(super) fn order(&mut self, change: Change, span: Span) -> Fallible<()> {
        self.wake(self.this);
        if self.program.in_order {
            return self.perform(change, span, 0);
        }
        self.pass.changes.push((change, span));
        Ok(())
    }

    pub(super) fn assign_discretely(&mut self, assignment: Assignment) {
        self.wake(self.this);
        if self.program.in_order {
            let before = self.store.at(&assignment.place).and_then(|stored| self.store.read(stored, &mut None));
            if self.store.assign(&assignment.place, &assignment.value) {
                self.pass.originals.entry(assignment.place.clone()).or_insert(before.unwrap_or(0.0.into()));
            }
        }
        self.pass.assignments.push(assignment);
    }

    fn perform(&mut self, change: Change, span: Span, generation: usize) -> Fallible<()> {
        let refuse = |message: &str| Err(Diagnostic::error("locality", message).label(span, "").into());
        match change {
            Change::Create { class, arguments, parent, holder } => {
                if self.store.living >= MOST_OBJECTS || generation >= MOST_GENERATIONS {
                    let message = match generation >= MOST_GENERATIONS {
                        true => format!("objects create each other at birth more than {MOST_GENERATIONS} deep"),
                        false => format!("more than {MOST_OBJECTS} objects would be alive"),
                    };
                    let error = Diagnostic::error("limit", message).label(span, "this creates one too many");
                    return Err(error.hint("put it under a condition that it makes false").into());
                }
                let object = self.store.create(&self.program, class, Some(parent), holder.as_ref());
                self.initialise(object, arguments, &[], generation + 1)?;
                holder.iter().for_each(|place| _ = self.store.assign(place, &Value::Handle(Handle::Object(object))));
                self.pass.creation = Some(span);
            }
            Change::Terminate(MAIN) => return refuse("`Main` cannot be terminated"),
            Change::Terminate(object) => self.pass.doomed.push(object),
            Change::Move { child, parent } => {
                if std::iter::successors(Some(parent), |&id| self.store.objects[id].parent).any(|id| id == child) {
                    return refuse("an object cannot be moved below itself");
                }
                if self.store.objects[child].parent == Some(parent) {
                    return Ok(());
                }
                self.store.adopt(parent, child);
            }
            Change::Set(name, value) => {
                if !self.set(name, &value, span)? {
                    return Ok(());
                }
            }
        }
        self.pass.cause = Some(span);
        Ok(())
    }

    /// True if the setting changes.
    fn set(&mut self, name: Word, value: &Value, span: Span) -> Fallible<bool> {
        let (setting, least) = match &self.program.symbols[name.symbol] {
            "timeStep" => (&mut self.time_step, SHORTEST_STEP),
            "endTime" => (&mut self.end_time, 0.0),
            other if IGNORED_SETTINGS.contains(&other) => return Ok(false),
            other => {
                let error = Diagnostic::error("unknown-name", format!("the simulator has no setting `{other}`"));
                return Err(error.label(name.span, "").hint("a model may set `timeStep` and `endTime`").into());
            }
        };
        let Value::Number(number) = value else { return Err(mismatch(span, "a number", value)) };
        if !(least..f64::INFINITY).contains(&number.now) {
            let message = format!("`{}` must be finite and at least {least:e}", &self.program.symbols[name.symbol]);
            return Err(Diagnostic::error("invalid-clock", message)
                .label(span, format!("it is {}", number.now))
                .into());
        }
        Ok(std::mem::replace(setting, number.now) != number.now)
    }

    /// Gives a new object its arguments and its initial values.
    pub(super) fn initialise(
        &mut self,
        object: ObjectId,
        arguments: Vec<Value>,
        overrides: &[(Place, f64)],
        generation: usize,
    ) -> Fallible<()> {
        for (field, argument) in arguments.iter().enumerate() {
            self.store.assign(&Place { object, field, indices: Vec::new() }, argument);
        }
        let outer = (
            std::mem::replace(&mut self.this, object),
            std::mem::take(&mut self.bound),
            std::mem::take(&mut self.symbolic),
        );
        let program = self.program.clone();
        let outcome =
            program.classes[self.store.objects[object].class].text.initial.iter().try_for_each(|action| match &action
                .kind
            {
                Act::Discrete(target, value) => {
                    let (value, Some(place)) = (self.evaluate(value)?, self.place(target)?) else { return Ok(()) };
                    self.vet(&place, &value, action.span)?;
                    self.store.assign(&place, &value);
                    for (element, value) in overrides.iter().filter(|(element, _)| element.field == place.field) {
                        let cells = self.store.at(element).map(Stored::cells).unwrap_or_default();
                        cells.into_iter().for_each(|cell| self.store.values[cell] = *value);
                    }
                    Ok(())
                }
                Act::Create { holder, class, arguments } => {
                    let change = self.creation(holder.as_ref(), *class, arguments, action.span)?;
                    self.perform(change, action.span, generation)
                }
                _ => Ok(()),
            });
        (self.this, self.bound, self.symbolic) = outer;
        outcome.map_err(|error| self.within(object, *error).into())
    }

    /// Makes the changes that the pass has left. True if the step changed anything.
    pub(super) fn finish_step(&mut self) -> Fallible<bool> {
        let assignments = std::mem::take(&mut self.pass.assignments);
        if self.program.in_order {
            let differs =
                |one: &&Assignment| self.pass.originals.get(&one.place).is_some_and(|old| !self.holds(&one.place, old));
            self.pass.cause = assignments.iter().find(differs).map(|one| one.span).or(self.pass.cause);
        } else {
            self.assign_together(&assignments)?;
        }
        for (change, span) in std::mem::take(&mut self.pass.changes) {
            self.perform(change, span, 0)?;
        }
        if self.pass.cause.is_some() {
            let cells = assignments.iter().filter_map(|one| self.store.at(&one.place)).flat_map(Stored::cells);
            self.sides.forget(&self.exprs, &cells.chain(self.followers.iter().copied()).collect());
        }
        self.store.terminate(&self.pass.doomed);
        self.pass.assignments = assignments;
        Ok(self.pass.cause.is_some())
    }

    fn assign_together(&mut self, assignments: &[Assignment]) -> Fallible<()> {
        let mut first: FxHashMap<&Place, Span> = FxHashMap::default();
        for Assignment { place, value, span } in assignments {
            // Where events are located, a continuous assignment holds at every moment.
            let is_ruled = |&cell: &_| matches!(self.store.cells[cell].rule, Rule::Still | Rule::Follows(_));
            if self.is_located() && self.store.at(place).is_some_and(|stored| stored.cells().iter().any(is_ruled)) {
                continue;
            }
            let earlier = first.insert(place, *span);
            if self.store.assign(place, value) {
                if let Some(earlier) = earlier {
                    return Err(rules::conflict(&self.store.place_name(&self.program, place), earlier, *span).into());
                }
                self.pass.cause = Some(*span);
            }
        }
        Ok(())
    }

    fn holds(&self, place: &Place, value: &Value) -> bool {
        self.store.at(place).is_some_and(|stored| {
            let (mut cells, mut equal) = (stored.cells().into_iter(), self.store.fits(stored, value));
            value.leaves(&mut |leaf| {
                if let Some((_, old)) = leaf.scalar() {
                    equal &= cells.next().is_some_and(|cell| same(self.store.values[cell], old));
                }
            });
            equal
        })
    }
}
