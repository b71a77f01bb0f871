//! Checks properties on one run of the numerical engine.
//!
//! Each condition becomes a hidden variable, so that the engine locates its changes as it does those of any relation.
//! The engine reads a strict relation as it will be just afterwards; written as the negation of a non-strict one, it is
//! read as it stands.

use std::ops::ControlFlow;

use backplane_exact::{Number, Rational};
use backplane_ir::{
    Binary, Cmp, Diagnostic, Equation, ExprId, Exprs, Form, Formula, Kind, Memo, Model, Node, Origin, Property, Type,
    Unary, VarId, Variable,
};
use backplane_sim::{Failure, Fork, Observer, Series, Settings, Simulation};
use smallvec::smallvec;

use crate::check::Checker;
use crate::graph::{Graph, ROOT};
use crate::{Bound, Evidence, Goals, Verdict};

/// Margins are sampled this often over the run, and at every event.
const SAMPLES: f64 = 20_000.0;
/// The margin of a condition on which no real has a bearing.
const DISCRETE: f64 = 1e150;

/// The error that ended a run early, and the time up to which it was watched.
type Cut = (Diagnostic, f64);

/// Simulates once, and judges each property on that run. `observer` makes the choices and hears of the progress.
/// A run that fails on the way has the verdicts that were settled by then.
pub fn monitor(
    model: &Model,
    properties: &[&Property],
    settings: Settings,
    inputs: Vec<Series>,
    observer: &mut dyn Observer,
) -> Result<(Vec<Verdict>, Option<Cut>), Failure> {
    let mut model = model.clone();
    let mut monitor = Monitor::new(&mut model, properties)?;
    for (property, formula) in monitor.goals.formulas.iter().enumerate() {
        let Some(gauge) = Gauge::of(property, formula, settings.start) else { continue };
        let (condition, origin) = monitor.goals.conditions[gauge.atom];
        let margin = margin(&mut model, condition, &mut Memo::default());
        monitor.columns.push(define(&mut model, margin, Type::Real, origin));
        monitor.gauges.push(gauge);
    }
    let interval = if settings.stop > settings.start {
        settings.interval.min((settings.stop - settings.start) / SAMPLES)
    } else {
        1.0
    };
    let mut simulation = Simulation::new(model, Settings { interval, ..settings }, &monitor.columns, inputs)?;
    monitor.judge(settings, observer, |watcher| simulation.advance(settings.stop, watcher))
}

/// Judges the runs of one model.
pub struct Monitor {
    /// A run reports these first.
    pub columns: Vec<VarId>,
    goals: Goals,
    gauges: Vec<Gauge>,
}

impl Monitor {
    /// Adds the conditions of the properties to the model.
    pub fn new(model: &mut Model, properties: &[&Property]) -> Result<Self, Failure> {
        let goals = Goals::new(properties, |duration, _| constant(model, duration).map(rounded));
        let goals = goals.map_err(|origin| {
            Diagnostic::error("unsupported", "this bound is not known before the run")
                .label(origin.span, "in this formula")
        })?;
        let mut columns = Vec::new();
        for &(condition, origin) in &goals.conditions {
            let condition = without_strict(&mut model.exprs, condition, &mut Memo::default());
            columns.push(define(model, condition, Type::Bool, origin));
        }
        Ok(Self { columns, goals, gauges: Vec::new() })
    }

    /// `run` simulates with the observer that it is given, which passes all on to `observer`.
    pub fn judge(
        &self,
        settings: Settings,
        observer: &mut dyn Observer,
        run: impl FnOnce(&mut dyn Observer) -> Result<(), Failure>,
    ) -> Result<(Vec<Verdict>, Option<Cut>), Failure> {
        let (goals, gauges) = (&self.goals, self.gauges.clone());
        let atoms = vec![vec![false; ROOT as usize]; goals.conditions.len()];
        let (graph, start) = (Graph::new(goals.eternity.clone()), rounded(settings.start));
        let mut watcher =
            Watcher { observer, graph, atoms, gauges, time: start.clone(), now: settings.start, latest: Vec::new() };
        let cut = match run(&mut watcher) {
            // Conditions on what is not a number mean nothing.
            Err(Failure::Failed(error)) if error.code != "not-finite" && !watcher.latest.is_empty() => {
                Some((*error, watcher.now))
            }
            outcome => outcome.map(|()| None)?,
        };
        let end = cut.as_ref().map_or(settings.stop, |cut| cut.1);

        let mut checker = Checker::new(watcher.graph, &watcher.atoms);
        let verdicts = goals.formulas.iter().map(|formula| {
            let is_open = cut.is_some() && !matches!(checker.decide(formula, false), Ok(Some(_)));
            let (holds, trail) = match checker.decide_on_run(formula) {
                _ if is_open => (Err(Bound::Fault), None),
                Ok(Some((holds, trail))) => (Ok(holds), trail),
                Ok(None) => (Err(Bound::OneRun), None),
                Err(_) => (Err(Bound::Window), None),
            };
            let evidence = trail.map(|trail| Evidence::of(&trail, &start, Vec::new()));
            let evidence =
                evidence.map(|found| Evidence { end: found.end.min(end), decided: found.decided.min(end), ..found });
            Verdict { holds, evidence, margin: None }
        });
        let mut verdicts: Vec<Verdict> = verdicts.collect();
        for gauge in watcher.gauges {
            let Some(verdict) = verdicts.get_mut(gauge.property).filter(|one| one.holds != Err(Bound::Fault)) else {
                continue;
            };
            // Rounding at a located crossing must not give the margin the other sign than the verdict.
            let clamp = if verdict.holds == Ok(true) { f64::max } else { f64::min };
            let best = gauge.best.filter(|(margin, _)| margin.abs() < DISCRETE);
            verdict.margin = best.map(|(margin, time)| (clamp(margin * gauge.outer, 0.0) + 0.0, time));
        }
        Ok((verdicts, cut))
    }
}

/// A time to twelve digits, so that an event which rounding has moved off a deadline still meets it.
fn rounded(time: f64) -> Rational {
    Rational::of(backplane_ir::significant(time, 12))
}

fn constant(model: &Model, e: ExprId) -> Option<f64> {
    let mut values = rustc_hash::FxHashMap::default();
    let mut pending = vec![e];
    while let Some(&next) = pending.last() {
        let mut missing = None;
        let value = model.exprs.evaluate(next, &mut |node| {
            let Node::Var(id, 0) = node else { return None };
            let start = model.variables[id].start.filter(|_| model.variables[id].kind == Kind::Parameter)?;
            missing = Some(start);
            values.get(&start).copied()
        });
        match value {
            Some(value) => _ = values.insert(pending.pop()?, value),
            None => pending.push(missing.filter(|start| !values.contains_key(start))?),
        }
    }
    values.get(&e).copied()
}

fn define(model: &mut Model, rhs: ExprId, ty: Type, origin: Origin) -> VarId {
    let kind = if ty == Type::Real { Kind::Continuous } else { Kind::Discrete };
    let variable =
        Variable::new(format!("property{}", model.variables.len()).into(), origin.instance, kind, origin.span);
    let id = model.variables.push(Variable { ty, hidden: true, ..variable });
    let lhs = model.exprs.var(id);
    model.equations.push(Equation { lhs, rhs, form: Form::Causal, mode: None, origin });
    id
}

fn without_strict(exprs: &mut Exprs, e: ExprId, memo: &mut Memo) -> ExprId {
    if let Some(known) = memo.get(exprs, e) {
        return known;
    }
    let mut result = exprs.map_operands(e, |exprs, operand| without_strict(exprs, operand, memo));
    if let Node::Compare(op @ (Cmp::Lt | Cmp::Gt | Cmp::Ne), switch, a, b) = exprs.node(result) {
        let opposite = match op {
            Cmp::Lt => Cmp::Ge,
            Cmp::Gt => Cmp::Le,
            _ => Cmp::Eq,
        };
        let opposite = exprs.compare(opposite, switch, a, b);
        result = exprs.not(opposite);
    }
    memo.keep(exprs, e, result)
}

/// How far a condition is from being false: the gap of a relation, the least of an `and`, the greatest of an `or`.
fn margin(model: &mut Model, e: ExprId, memo: &mut Memo) -> ExprId {
    if let Some(known) = memo.get(&model.exprs, e) {
        return known;
    }
    let is_real = |_, node| match node {
        Node::Var(id, _) => model.variables[id].ty == Type::Real,
        other => other == Node::Time,
    };
    let result = match model.exprs.node(e) {
        Node::Unary(Unary::Not, a) => {
            let inner = margin(model, a, memo);
            model.exprs.neg(inner)
        }
        Node::Binary(op @ (Binary::And | Binary::Or), a, b) => {
            let (a, b) = (margin(model, a, memo), margin(model, b, memo));
            model.exprs.binary(if op == Binary::And { Binary::Min } else { Binary::Max }, a, b)
        }
        Node::Compare(op, _, a, b) if model.exprs.any(e, is_real) => {
            let gap = model.exprs.sub(a, b);
            let gap = if matches!(op, Cmp::Eq | Cmp::Ne) { model.exprs.unary(Unary::Abs, gap) } else { gap };
            if matches!(op, Cmp::Gt | Cmp::Ge | Cmp::Ne) { gap } else { model.exprs.neg(gap) }
        }
        _ => {
            let [far, beyond] = [DISCRETE, -DISCRETE].map(|margin| model.exprs.number(margin));
            model.exprs.select(e, far, beyond)
        }
    };
    memo.keep(&model.exprs, e, result)
}

/// Seeks the greatest margin of the goal of an outermost `F`. A `G` is a negated `F` of a negation.
#[derive(Clone)]
struct Gauge {
    property: usize,
    atom: usize,
    /// -1 for a negation outside and inside the `F`.
    outer: f64,
    inner: f64,
    window: std::ops::RangeInclusive<f64>,
    best: Option<(f64, f64)>,
}

impl Gauge {
    fn of(property: usize, formula: &crate::check::Formula, start: f64) -> Option<Self> {
        fn signed(formula: &crate::check::Formula) -> (f64, &crate::check::Formula) {
            if let Formula::Not(inner) = formula { (-1.0, inner) } else { (1.0, formula) }
        }
        let (outer, Formula::Until(until)) = signed(formula) else { return None };
        let ((inner, &Formula::Atom(atom)), None) = (signed(&until.goal), &until.hold) else { return None };
        let end = |bound: &Option<Rational>, default| start + bound.as_ref().map_or(default, Rational::to_f64);
        Some(Self {
            property,
            atom,
            outer,
            inner,
            window: end(&until.from, 0.0)..=end(&until.to, f64::INFINITY),
            best: None,
        })
    }
}

/// Turns the discrete steps of a run into a chain of cells.
struct Watcher<'a> {
    observer: &'a mut dyn Observer,
    graph: Graph,
    atoms: Vec<Vec<bool>>,
    gauges: Vec<Gauge>,
    /// The time of the last cell, and of the last step.
    time: Rational,
    now: f64,
    /// The conditions in the last step, which hold until the next.
    latest: Vec<bool>,
}

impl Watcher<'_> {
    fn push(&mut self, duration: Rational) {
        let cell = self.graph.add(duration);
        self.atoms.iter_mut().zip(&self.latest).for_each(|(atom, &holds)| atom.push(holds));
        if cell > ROOT {
            self.graph.successors[cell as usize - 1] = smallvec![cell];
        }
    }

    /// Whether the conditions differ from those of the cell that lies `back` from the end.
    fn differs(&self, back: usize) -> bool {
        self.atoms.iter().zip(&self.latest).any(|(atom, &holds)| atom[atom.len() - back] != holds)
    }

    fn measure(&mut self, time: f64, values: &[f64]) {
        for (gauge, value) in self.gauges.iter_mut().zip(&values[self.atoms.len()..]) {
            if gauge.window.contains(&time) && gauge.best.is_none_or(|(best, _)| value * gauge.inner > best) {
                gauge.best = Some((value * gauge.inner, time));
            }
        }
    }

    /// Ends the stretch in which the latest conditions held. One that only continues the last is joined to it.
    fn pass_to(&mut self, time: f64) {
        let time = rounded(time);
        let duration = time.minus(&self.time);
        let cells = self.graph.cells().end;
        if duration <= Rational::ZERO {
            if self.differs(1) {
                self.push(Rational::ZERO);
            }
            return;
        }
        if cells > ROOT + 2 && !self.graph.is_instant(cells - 2) && !self.differs(1) && !self.differs(2) {
            self.graph.remove_last();
            self.atoms.iter_mut().for_each(|atom| _ = atom.pop());
            self.graph.durations[cells as usize - 2] = self.graph.duration(cells - 2).plus(&duration);
        } else {
            self.push(duration);
        }
        self.time = time;
    }
}

impl Observer for Watcher<'_> {
    fn row(&mut self, time: f64, values: &[f64]) -> ControlFlow<()> {
        self.measure(time, values);
        self.observer.row(time, values)
    }

    fn stretch(&mut self, ends: (f64, f64), columns: &mut dyn FnMut(f64, &mut [f64])) {
        self.observer.stretch(ends, columns);
    }

    fn step(&mut self, time: f64, values: &dyn Fn() -> Vec<f64>, is_leaving: bool) {
        let row = values();
        if std::mem::replace(&mut self.now, time) < time {
            self.pass_to(time);
        }
        self.measure(time, &row);
        self.latest = row[..self.atoms.len()].iter().map(|&value| value != 0.0).collect();
        let last = self.graph.cells().end - 1;
        if last < ROOT || !self.graph.is_instant(last) || (!is_leaving && self.differs(1)) {
            self.push(Rational::ZERO);
        }
    }

    fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        self.observer.choose(time, fork)
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        self.observer.progress(time)
    }

    fn warning(&mut self, warning: Diagnostic) {
        self.observer.warning(warning);
    }
}
