//! Builds the instances of checked classes into a design.
//!
//! First every instance gets its variables and ports, then every variable its start value, then every body is
//! lowered. An array's size may need a parameter from anywhere, so members and values are also made on demand.

mod alternatives;
mod behaviour;
mod experiment;
mod expr;
mod foreign;
mod kinds;
mod layout;
mod lookup;
mod nodes;
mod overrides;
mod parameters;
mod property;
mod study;
mod survey;

use backplane_design::Design;
use backplane_design::size::Growth;
use backplane_ir::{ClockId, Diagnostic, ExprId, IdVec, InstanceId, Mode, Origin, Sources, Span, VarId};
use rustc_hash::FxHashMap;

use crate::program::{Class, ClassId, Member, Program};
use crate::report::{Report, error};
use alternatives::Alternatives;
use kinds::Usage;
use layout::Slot;
use overrides::Overrides;
pub use survey::survey;

/// How deep parts, values that shape the model and inlined functions may nest, all told.
const MAX_RECURSION: usize = 1_000;

/// Of building. A round of a loop is four, and a statement, an element and a call are one each.
const MAX_STEPS: usize = 100_000_000;

/// Stands for the member of a variable that none declares: one of a bond, or of a foreign part.
const UNDECLARED: u32 = u32::MAX;

struct Builder<'a> {
    program: &'a Program,
    report: &'a mut Report,
    design: Design,
    sources: &'a mut Sources,
    foreign_parts: FxHashMap<InstanceId, foreign::Progress>,
    overrides: Overrides<'a>,
    frames: IdVec<InstanceId, Frame<'a>>,
    /// The members of all instances.
    slots: Vec<Slot>,
    /// The sizes of all arrays.
    extents: Vec<u32>,
    homes: IdVec<VarId, Home>,
    /// The parameters that have been evaluated; `None` while that is under way, or if it failed.
    values: FxHashMap<VarId, Option<f64>>,
    /// Whether the choices are left open, to find the design space.
    is_survey: bool,
    alternatives: Alternatives,
    constraints: Vec<(ExprId, Context)>,
    locals: Vec<ExprId>,
    recursion: usize,
    steps: usize,
    /// A limit was reached, so nothing more is built.
    halted: bool,
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    class: &'a Class,
    /// The `part` that declares it.
    part: Option<&'a Member>,
    first_slot: usize,
    level: usize,
    /// How many elements the arrays that it lies in have in all.
    copies: usize,
    clock: Option<ClockId>,
}

/// Where a variable was declared, and how the text uses it.
#[derive(Clone, Copy)]
struct Home {
    member: u32,
    has_start: bool,
    usage: Usage,
}

/// Where the text that is being built is read.
#[derive(Clone, Copy)]
struct Context {
    instance: InstanceId,
    /// The statement or the value.
    span: Span,
    first_local: usize,
    mode: Option<Mode>,
    reading: Reading,
}

/// Which value of a variable the text sees.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Present,
    /// The one before an action.
    Earlier,
    /// The present one, but for this variable, whose rate is being given.
    RateOf(VarId),
}

impl Context {
    fn origin(self) -> Origin {
        Origin { instance: self.instance, span: self.span }
    }
}

pub fn build(
    program: &Program,
    root: ClassId,
    overrides: &[(String, String)],
    design: Design,
    sources: &mut Sources,
    report: &mut Report,
) -> Option<Design> {
    let mut builder = Builder::new(program, root, overrides, design, sources, report);
    builder.expand(InstanceId::ROOT);
    for variable in builder.homes.ids() {
        builder.start(variable);
    }
    builder.refuse_parameter_cycles();
    builder.report.clean()?;
    for instance in builder.frames.ids() {
        let built = builder.body(instance);
        debug_assert!(built.is_some() || builder.report.clean().is_none(), "a body failed with no error");
    }
    builder.experiment();
    builder.given_properties();
    builder.assert_domains();
    builder.report.clean()?;
    builder.settle_kinds();
    builder.study();
    builder.refuse_idle_overrides();
    builder.report.clean().map(|()| builder.design)
}

impl<'a> Builder<'a> {
    /// With the root, but none of its members.
    fn new(
        program: &'a Program,
        root: ClassId,
        overrides: &'a [(String, String)],
        design: Design,
        sources: &'a mut Sources,
        report: &'a mut Report,
    ) -> Self {
        let mut builder = Builder {
            program,
            is_survey: false,
            alternatives: Alternatives::default(),
            constraints: Vec::new(),
            report,
            design,
            sources,
            foreign_parts: FxHashMap::default(),
            overrides: Overrides::new(overrides),
            frames: IdVec::default(),
            slots: Vec::new(),
            extents: Vec::new(),
            homes: IdVec::default(),
            values: FxHashMap::default(),
            locals: Vec::new(),
            recursion: 0,
            steps: 0,
            halted: false,
        };
        builder.add_instance(&program.classes[root], "".into(), None);
        builder
    }

    fn context(&self, instance: InstanceId, span: Span) -> Context {
        Context { instance, span, first_local: self.locals.len(), mode: None, reading: Reading::Present }
    }

    fn fail<T>(&mut self, instance: InstanceId, error: Diagnostic) -> Option<T> {
        let error = error.instance(self.design.model.instance_path(instance));
        if self.halted { None } else { self.report.fail(error) }
    }

    fn halt<T>(&mut self, at: Context, message: String, hint: &str) -> Option<T> {
        self.fail::<T>(at.instance, error("limit", message, at.span, "the limit is reached here").hint(hint));
        self.halted = true;
        None
    }

    /// Accounts for work that is about to be done.
    fn spend(&mut self, steps: usize, at: Context) -> Option<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MAX_STEPS {
            let message = format!("building the model would take more than {MAX_STEPS} steps");
            return self.halt(at, message, "check the bounds of its loops");
        }
        self.admit(Growth::default(), at)
    }

    fn admit(&mut self, growth: Growth, at: Context) -> Option<()> {
        match growth.excess(&self.design.model) {
            Some(message) => self.halt(at, message, "check the sizes of its arrays, and the bounds of its loops"),
            None => (!self.halted).then_some(()),
        }
    }

    /// Runs `inner` one level deeper.
    fn deeper<T>(&mut self, at: Context, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.spend(1, at)?;
        if self.recursion >= MAX_RECURSION {
            let message = format!("functions, or values that shape the model, nest over {MAX_RECURSION} levels deep");
            return self.halt(at, message, "write the value in a closed form");
        }
        self.recursion += 1;
        let result = inner(self);
        self.recursion -= 1;
        result
    }
}
