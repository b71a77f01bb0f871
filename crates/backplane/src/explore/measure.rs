//! Takes the readings of a run as accurately as the run itself, whatever the spacing of its rows.
//!
//! An integral is a state, the entry into a band is an event, and a peak is sought on the solver's interpolant.

use std::collections::HashMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::{AtomicBool, Ordering};

use backplane_design::{Design, Reading, Reduction};
use backplane_ir::{
    self as ir, Action, Equation, Event, ExprId, Exprs, Form, Kind, Node, Origin, Strength, Trigger, VarId, Variable,
};
use backplane_sim::{Fork, Observer};

use crate::choose::Chooser;

/// The least number of pieces that a step of the solver is cut into.
const PIECES: f64 = 4.0;

pub struct Gauges {
    /// What the simulation is to report.
    pub columns: Vec<VarId>,
    /// For each variable of the formulas, its column and what is wanted of that: `First`, `Last` or `Highest`.
    leaves: HashMap<VarId, (usize, Reduction)>,
    peaks: Vec<usize>,
}

impl Gauges {
    /// Adds to the model what the readings need, and to `columns` what to report.
    pub fn new(dae: &mut ir::Model, design: &Design, mut columns: Vec<VarId>, start: f64) -> Self {
        let (mut leaves, mut peaks) = (HashMap::new(), Vec::new());
        for reading in &design.readings {
            peaks.extend((reading.reduction == Reduction::Highest).then_some(columns.len()));
            leaves.insert(reading.result, (columns.len(), reading.reduction));
            columns.push(instrument(dae, reading, start));
        }
        for &formula in &design.metrics {
            dae.exprs.visit(formula, |_, node| {
                if let Node::Var(id, _) = node
                    && !leaves.contains_key(&id)
                {
                    leaves.insert(id, (columns.len(), Reduction::Last));
                    columns.push(id);
                }
                true
            });
        }
        Self { columns, leaves, peaks }
    }
}

fn hidden(dae: &mut ir::Model, kind: Kind, strength: Strength, origin: Origin) -> VarId {
    let variable = Variable::new(format!("gauge{}", dae.variables.len()).into(), origin.instance, kind, origin.span);
    dae.variables.push(Variable { hidden: true, start: Some(ExprId::ZERO), strength, ..variable })
}

/// A variable whose first, highest or last value is the reading. For one that has not settled, it is negative.
fn instrument(dae: &mut ir::Model, &Reading { reduction, signal, origin, .. }: &Reading, start: f64) -> VarId {
    let is_integral = reduction == Reduction::Integral;
    if let (Node::Var(plain, 0), false) = (dae.exprs.node(signal), is_integral || reduction == Reduction::Settling) {
        return plain;
    }
    let id = hidden(dae, Kind::Continuous, if is_integral { Strength::Binding } else { Strength::Default }, origin);
    let mut rhs = signal;
    if reduction == Reduction::Settling {
        let entered = hidden(dae, Kind::Assigned, Strength::Binding, origin);
        let [start, never] = [start, -1.0].map(|value| dae.exprs.number(value));
        let actions =
            vec![Action { target: entered, order: 0, value: dae.exprs.sub(ExprId::TIME, start), span: origin.span }];
        let trigger = Trigger::Rising;
        dae.events.push(Event {
            condition: signal,
            trigger,
            mode: None,
            actions,
            logged: false,
            terminates: false,
            origin,
        });
        let entered = dae.exprs.var(entered);
        rhs = dae.exprs.select(signal, entered, never);
    }
    let lhs = dae.exprs.der(id, is_integral.into());
    dae.equations.push(Equation { lhs, rhs, form: Form::Acausal, mode: None, origin });
    id
}

pub struct Meter<'a> {
    gauges: &'a Gauges,
    interval: f64,
    pub chooser: Chooser<'a>,
    cancelled: &'a AtomicBool,
    first: Vec<f64>,
    last: Vec<f64>,
    highest: Vec<f64>,
    /// The columns at the last three points of a step, and at one more.
    window: [Vec<f64>; 4],
}

impl<'a> Meter<'a> {
    pub fn new(gauges: &'a Gauges, interval: f64, chooser: Chooser<'a>, cancelled: &'a AtomicBool) -> Self {
        let row = vec![f64::NEG_INFINITY; gauges.columns.len()];
        let window = std::array::from_fn(|_| row.clone());
        Self { gauges, interval, chooser, cancelled, first: Vec::new(), last: row.clone(), highest: row, window }
    }

    /// The value of a metric, once the run has ended.
    pub fn value(&self, exprs: &Exprs, formula: ExprId) -> f64 {
        let mut leaf = |node| {
            let Node::Var(id, _) = node else { return None };
            Some(match *self.gauges.leaves.get(&id)? {
                (column, Reduction::First) => *self.first.get(column)?,
                (column, Reduction::Highest) => self.highest[column],
                (column, Reduction::Settling) if self.last[column] < 0.0 => f64::INFINITY,
                (column, _) => self.last[column],
            })
        };
        exprs.evaluate(formula, &mut leaf).unwrap_or(f64::NAN)
    }

    /// Climbs from three values, `step` apart around `middle`, to a peak between them, if there is one.
    fn climb(&mut self, column: usize, (mut middle, mut step): (f64, f64), columns: &mut dyn FnMut(f64, &mut [f64])) {
        let mut values = [0, 1, 2].map(|at| self.window[at][column]);
        let (earliest, latest) = (middle - step, middle + step);
        for _ in 0..3 {
            let [before, here, after] = values;
            let (bend, slope) = (2.0 * here - before - after, (after - before) / 2.0);
            if !(bend > 0.0 && slope.abs() <= 1.5 * bend && here + 2.0 * bend > self.highest[column]) {
                return;
            }
            (middle, step) = (middle + step * slope / bend, step / 16.0);
            middle = middle.min(latest - step).max(earliest + step);
            values = [middle - step, middle, middle + step].map(|time| {
                columns(time, &mut self.window[3]);
                self.window[3][column]
            });
            self.highest[column] = values.into_iter().fold(self.highest[column], f64::max);
        }
    }
}

impl Observer for Meter<'_> {
    fn row(&mut self, _: f64, values: &[f64]) -> ControlFlow<()> {
        if self.first.is_empty() {
            self.first.extend(values);
        }
        values.clone_into(&mut self.last);
        self.gauges.peaks.iter().for_each(|&column| self.highest[column] = self.highest[column].max(values[column]));
        Continue(())
    }

    fn stretch(&mut self, (start, end): (f64, f64), columns: &mut dyn FnMut(f64, &mut [f64])) {
        if self.gauges.peaks.is_empty() {
            return;
        }
        let pieces = ((end - start) / self.interval).ceil().max(PIECES);
        let step = (end - start) / pieces;
        for point in 0..=pieces as u64 {
            let time = (start + point as f64 * step).min(end);
            self.window[..3].rotate_left(1);
            columns(time, &mut self.window[2]);
            for &column in &self.gauges.peaks {
                self.highest[column] = self.highest[column].max(self.window[2][column]);
                if point >= 2 {
                    self.climb(column, (time - step, step), columns);
                }
            }
        }
    }

    fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        self.chooser.choose(time, fork)
    }

    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        if self.cancelled.load(Ordering::Relaxed) { Break(()) } else { Continue(()) }
    }
}
