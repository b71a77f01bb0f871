//! The running model: takes discrete steps, and says what holds between them.
//!
//! A *pass* goes once through the statements of every living object. It finds the active continuous assignments, the
//! relations that it looked at, and the discrete changes, which it makes at once or leaves for its end.

mod act;
mod arithmetic;
mod calculus;
mod changes;
mod evaluate;
mod laws;
mod matrix;
mod relations;

use std::sync::Arc;

use backplane_ir::{Diagnostic, EnumId, ExprId, Exprs, Flow, Moment, Name, Objects, Pace, Span, Step, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use self::changes::Change;
use self::relations::Sides;
use crate::Fallible;
use crate::program::{ClassId, Program};
use crate::store::{MAIN, ObjectId, Place, Store, Stored};
use crate::syntax::ast::Symbol;
use crate::value::{Handle, Value};

const DEFAULT_STEP: f64 = 0.01;
const DEFAULT_END: f64 = 10.0;
/// Passes that find no discrete change but still alter what the continuous assignments give.
const MOST_ROUNDS: usize = 200;
/// Discrete steps at one instant.
const MOST_STEPS: usize = 20_000;
/// Terms that are evaluated at one instant.
const MOST_WORK: usize = 100_000_000;
/// Rounds of all the loops and sums of one pass, and elements of the vectors that it assigns.
const MOST_ITERATIONS: usize = 5_000_000;
/// From this many on, a step leaves out the objects that it cannot concern.
const BUSY_STEPS: usize = 16;

#[derive(Clone, Debug)]
pub struct World {
    program: Arc<Program>,
    pub store: Store,
    exprs: Exprs,
    /// Names the strings in a trace.
    pub strings: EnumId,
    /// The cells that the rest of a model reads.
    pub outputs: Vec<VarId>,
    pace: Pace,
    time: f64,
    time_step: f64,
    end_time: f64,
    random: fastrand::Rng,
    sides: Sides,
    pass: Pass,
    /// Where the pass is, and the names that are bound there.
    this: ObjectId,
    bound: Vec<(Symbol, Value)>,
    /// Whether numbers come with their formulas.
    symbolic: bool,
    /// The cells whose rule is not `Free`.
    ruled: Vec<VarId>,
    /// What the last pass assigned to the fields that have no derivatives, for calculus to see through them.
    definitions: FxHashMap<VarId, ExprId>,
    /// The cells that follow a moving formula, each after those that it reads.
    followers: Vec<VarId>,
    /// With fixed steps, the values that the continuous assignments give when the step ends.
    pending: Vec<Assignment>,
    flow: Arc<Flow>,
    /// The discrete steps of this instant.
    steps: usize,
    work: usize,
    /// The places that were given a number that is not finite at this instant, each with the first such statement.
    suspects: Vec<(Place, Span)>,
    /// The statements that have been warned of.
    warned: FxHashSet<Span>,
}

#[derive(Clone, Debug)]
struct Assignment {
    place: Place,
    value: Value,
    span: Span,
}

#[derive(Clone, Debug, Default)]
struct Pass {
    iterations: usize,
    laws: Vec<Assignment>,
    residuals: Vec<(ExprId, Span)>,
    guards: Vec<(ExprId, Span)>,
    /// The discrete assignments, which the end of the pass makes unless they were made in order.
    assignments: Vec<Assignment>,
    changes: Vec<(Change, Span)>,
    doomed: Vec<ObjectId>,
    /// The objects whose fields another has assigned.
    disturbed: Vec<ObjectId>,
    /// Where assignments are made in order: what each place held before.
    originals: FxHashMap<Place, Value>,
    /// A statement that changed something, and one that created an object.
    cause: Option<Span>,
    creation: Option<Span>,
    falsified: Vec<(Option<Name>, ObjectId, Span)>,
    /// The first error, which counts only if the values that led to it stay.
    error: Option<Box<Diagnostic>>,
}

impl World {
    /// Creates `Main`. Each of `overrides` takes the place of the initial value of a field, or of an element of one.
    pub fn new(program: Arc<Program>, main: ClassId, overrides: &[(Place, f64)]) -> Fallible<Self> {
        let mut world = Self {
            store: Store { births: vec![0; program.classes.len()].into(), ..Store::default() },
            program: program.clone(),
            exprs: Exprs::default(),
            strings: EnumId(0),
            outputs: Vec::new(),
            pace: Pace::Located,
            time: 0.0,
            time_step: DEFAULT_STEP,
            end_time: DEFAULT_END,
            random: fastrand::Rng::with_seed(0),
            sides: Sides::default(),
            pass: Pass::default(),
            this: MAIN,
            bound: Vec::new(),
            symbolic: false,
            ruled: Vec::new(),
            definitions: FxHashMap::default(),
            followers: Vec::new(),
            pending: Vec::new(),
            flow: Arc::default(),
            steps: 0,
            work: 0,
            suspects: Vec::new(),
            warned: FxHashSet::default(),
        };
        world.store.create(&program, main, None, None);
        world.initialise(MAIN, vec![Value::Handle(Handle::Simulator)], overrides, 0)?;
        Ok(world)
    }

    /// The step and the end time that the model asks for in its first discrete steps.
    pub fn settings(&self) -> Fallible<(f64, f64)> {
        let settle = |pace| -> Fallible<(f64, f64)> {
            let mut world = Self { pace, ..self.clone() };
            while let Step::Changed = world.step(&Moment { time: 0.0, boundaries: &[] })? {}
            Ok((world.time_step, world.end_time))
        };
        settle(Pace::RungeKutta).or_else(|error| settle(Pace::Located).map_err(|_| error))
    }

    fn is_located(&self) -> bool {
        self.pace == Pace::Located
    }

    /// With `all` off it skips the objects that are asleep.
    fn survey(&mut self, all: bool) -> Fallible<()> {
        let program = self.program.clone();
        self.pass = Pass::default();
        for object in self.store.order() {
            if all || !self.store.objects[object].asleep {
                (self.this, self.symbolic) = (object, self.is_located() || program.has_calculus);
                self.store.objects[object].asleep = true;
                self.actions(&program.classes[self.store.objects[object].class].text.body)?;
            }
        }
        std::mem::take(&mut self.pass.disturbed).into_iter().for_each(|object| self.wake(object));
        Ok(())
    }

    fn wake(&mut self, object: ObjectId) {
        self.store.objects[object].asleep = false;
    }

    /// True if the step changed anything; otherwise the rules of the cells are those of the state as it is.
    fn discrete_step(&mut self, all: bool) -> Fallible<bool> {
        let mut restless = Span::NONE;
        for _ in 0..MOST_ROUNDS {
            self.survey(all)?;
            if self.program.in_order && self.finish_step()? {
                return Ok(true);
            }
            let unsettled = self.govern();
            match (unsettled, self.pass.error.take()) {
                (Some(span), _) => restless = span,
                (None, Some(error)) => return Err(error),
                (None, None) => return Ok(!self.program.in_order && self.finish_step()?),
            }
        }
        let error = Diagnostic::error("no-fixpoint", "the continuous assignments never agree with their conditions");
        Err(error
            .label(restless, "this keeps changing")
            .hint("let a discrete assignment decide what this depends on")
            .into())
    }

    fn endless(&self) -> Diagnostic {
        match (self.pass.creation, self.pass.cause) {
            (Some(span), _) => Diagnostic::error(
                "limit",
                format!("objects are still being created after {} discrete steps", self.steps),
            )
            .label(span, "this runs in every step")
            .hint("put it under a condition that it makes false, or create many objects in one loop"),
            (None, cause) => Diagnostic::error("no-fixpoint", "the discrete steps never settle")
                .note(format!("{} were taken at this instant", self.steps))
                .label(cause.unwrap_or(Span::NONE), "this changes something in every step")
                .hint("a discrete assignment is made again and again for as long as its condition holds"),
        }
    }

    fn warnings(&mut self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for (name, object, span) in std::mem::take(&mut self.pass.falsified) {
            if self.warned.insert(span) {
                let name = name.map_or("a hypothesis".into(), |name| format!("the hypothesis \"{name}\""));
                let warning = Diagnostic::warning("assertion", format!("{name} is false"));
                warnings.push(self.within(object, warning.label(span, "this does not hold")));
            }
        }
        for (place, span) in std::mem::take(&mut self.suspects) {
            // A fixed step has yet to make its continuous assignments.
            let cells = self.store.at(&place).map(Stored::cells).unwrap_or_default();
            let is_due = |law: &Assignment| law.span == span && !is_finite(&law.value);
            let stays =
                cells.iter().any(|&cell| !self.store.values[cell].is_finite()) || self.pending.iter().any(is_due);
            if stays && self.warned.insert(span) {
                let message = format!("`{}` has no finite value", self.store.place_name(&self.program, &place));
                let label = "this divides by zero, overflows or leaves the domain of a function";
                warnings.push(self.within(place.object, Diagnostic::warning("not-finite", message).label(span, label)));
            }
        }
        warnings
    }

    /// Acumen computes on with infinities and with NaN, so they are worth only a warning.
    fn vet(&mut self, place: &Place, value: &Value, span: Span) -> Fallible<()> {
        if !is_finite(value) && !self.warned.contains(&span) && self.suspects.iter().all(|known| known.1 != span) {
            self.suspects.push((place.clone(), span));
        }
        let size = value.size();
        arithmetic::check_size(size, span).and_then(|()| self.iterate(size - 1, span))
    }

    /// Accounts for the rounds of a loop that is about to run.
    fn iterate(&mut self, rounds: usize, span: Span) -> Fallible<()> {
        self.pass.iterations += rounds;
        if self.pass.iterations <= MOST_ITERATIONS {
            return Ok(());
        }
        let message = format!("one step has more than {MOST_ITERATIONS} rounds of loops, and elements that it assigns");
        Err(Diagnostic::error("limit", message).label(span, "").into())
    }

    /// Adds in which object something happened.
    fn within(&self, object: ObjectId, said: Diagnostic) -> Diagnostic {
        match &*self.store.objects[object].path {
            path if path.is_empty() || !said.notes.is_empty() => said,
            path => said.note(format!("in the object `{path}`")),
        }
    }
}

impl Objects for World {
    fn begin(&self, pace: Pace) -> Box<dyn Objects> {
        Box::new(Self { pace, ..self.clone() })
    }

    fn arrive(&mut self, moment: &Moment) {
        (self.time, self.steps, self.work) = (moment.time, 0, 0);
        self.sides.arrive(moment.boundaries);
        for Assignment { place, value, .. } in std::mem::take(&mut self.pending) {
            self.store.assign(&place, &value);
        }
        self.follow();
    }

    fn step(&mut self, moment: &Moment) -> Fallible<Step> {
        self.time = moment.time;
        self.sides.update(moment.boundaries);
        let is_busy = self.steps >= BUSY_STEPS && !self.program.has_calculus;
        if is_busy && self.discrete_step(false)? || self.discrete_step(true)? {
            self.steps += 1;
            let goes_on = self.steps < MOST_STEPS && self.work <= MOST_WORK;
            return if goes_on { Ok(Step::Changed) } else { Err(self.endless().into()) };
        }
        let flow = self.describe_flow()?;
        if *self.flow != flow {
            self.flow = flow.into();
        }
        Ok(Step::Settled(self.warnings()))
    }

    fn flow(&self) -> &Arc<Flow> {
        &self.flow
    }

    fn exprs(&self) -> &Exprs {
        &self.exprs
    }

    fn values(&mut self) -> &mut [f64] {
        &mut self.store.values
    }

    fn time_step(&self) -> f64 {
        self.time_step
    }

    fn end_time(&self) -> f64 {
        self.end_time
    }
}

fn is_finite(value: &Value) -> bool {
    let mut all = true;
    value.leaves(&mut |leaf| all &= leaf.scalar().is_none_or(|(_, now)| now.is_finite()));
    all
}

fn mismatch(span: Span, wanted: &str, found: &Value) -> Box<Diagnostic> {
    Diagnostic::error("type-mismatch", format!("{wanted} is needed here, not {}", found.describe()))
        .label(span, "")
        .into()
}
