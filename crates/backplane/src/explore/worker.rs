//! Runs one row after another, and keeps the structures that it has compiled.

use std::sync::atomic::Ordering::Relaxed;

use backplane_ir::{self as ir, ExprId, Exprs, Kind, VarId};
use backplane_sim::{Failure, Series, Settings, Simulation};
use backplane_space::{Choice, Configuration, Values};
use backplane_verify::{Monitor, Verdict};

use super::explorer::Signals;
use super::measure::{Gauges, Meter};
use super::{Row, Space, Status};
use crate::choose::Chooser;
use crate::{Error, ErrorKind, Model, Options};

/// The structures that one thread keeps.
const MOST_KEPT: usize = 64;

pub struct Worker<'a> {
    space: &'a Space,
    options: &'a Options,
    signals: &'a Signals,
    /// The one used last comes last.
    kept: Vec<Structure>,
}

/// A model that serves all rows which differ only in parameters that do not shape it.
struct Structure {
    /// Its equations include those of the metrics and the properties.
    model: Model,
    /// Each choice that it makes.
    uses: Vec<(usize, Use)>,
    settings: Settings,
    inputs: Vec<Series>,
    monitor: Option<Monitor>,
    gauges: Gauges,
    simulation: Option<Simulation>,
}

#[derive(Clone, Copy)]
enum Use {
    /// The model has the shape of this value.
    Shapes(f64),
    Tunes(VarId),
}

impl<'a> Worker<'a> {
    pub fn new(space: &'a Space, options: &'a Options, signals: &'a Signals) -> Self {
        Self { space, options, signals, kept: Vec::new() }
    }

    pub fn row(&mut self, index: u64) -> Row {
        let configuration = self.space.configuration(index);
        if let Some(span) = configuration.broken {
            let text = self.space.0.sources.text(span).unwrap_or_default();
            return Row::without_metrics(index, Status::Excluded, format!("it breaks `{text}`"));
        }
        self.try_row(index, &configuration).unwrap_or_else(|error| refused(index, &error))
    }

    fn try_row(&mut self, index: u64, configuration: &Configuration) -> Result<Row, Error> {
        // Rules may read any parameter, so each row is loaded for them.
        if !self.space.1.is_empty() {
            self.space.1.judge(self.space.source(index).load_here())?;
        }
        let mut structure = match self.kept.iter().rposition(|kept| kept.serves(configuration)) {
            Some(position) => self.kept.remove(position),
            None => self.load(index, configuration)?,
        };
        let outcome = self.simulate(&mut structure, configuration).map(|(metrics, verdicts)| {
            let (status, reason) = judge(&structure.model.dae, &verdicts);
            Row::new(index, metrics, status, reason)
        });
        self.kept.drain(..self.kept.len().saturating_sub(MOST_KEPT - 1));
        self.kept.push(structure);
        outcome
    }

    fn load(&self, index: u64, configuration: &Configuration) -> Result<Structure, Error> {
        let mut model = self.space.source(index).load_here()?;
        let (dae, choices) = (&mut model.dae, &self.space.description().choices);
        let tunable = model.design.tunable.iter().filter(|&&id| dae.variables[id].kind == Kind::Parameter);
        let tunable: std::collections::HashMap<String, VarId> = tunable.map(|&id| (dae.path(id), id)).collect();
        let use_of =
            |&(choice, value): &(usize, f64)| match (tunable.get(&choices[choice].name), &choices[choice].values) {
                (None, _) | (_, Values::Named(_)) => (choice, Use::Shapes(value)),
                (Some(&id), _) => (choice, Use::Tunes(id)),
            };
        let uses = configuration.values.iter().map(use_of).collect();
        let settings = self.options.settings(&dae.experiment)?;
        let inputs = self.options.inputs(dae)?;

        let properties = dae.properties.clone();
        let monitor = (!properties.is_empty()).then(|| Monitor::new(dae, &properties.iter().collect::<Vec<_>>()));
        let monitor = monitor.transpose().map_err(|failure| model.error(failure, ErrorKind::Rejected))?;
        let columns = monitor.as_ref().map(|monitor| monitor.columns.clone()).unwrap_or_default();
        let gauges = Gauges::new(&mut model.dae, &model.design, columns, settings.start);
        Ok(Structure { model, uses, settings, inputs, monitor, gauges, simulation: None })
    }

    fn simulate(&self, of: &mut Structure, configuration: &Configuration) -> Result<(Vec<f64>, Vec<Verdict>), Error> {
        let Structure { model, uses, settings, inputs, monitor, gauges, simulation } = of;
        let description = self.space.description();
        let tuned = uses.iter().zip(&configuration.values).filter_map(|(&(choice, used), &(_, value))| match used {
            Use::Tunes(id) => Some((id, in_si(&description.choices[choice], value))),
            Use::Shapes(_) => None,
        });
        let tuned: Vec<(VarId, f64)> = tuned.collect();
        let failed = |failure| model.error(failure, ErrorKind::Failed);
        let compile = || {
            self.signals.compilations.fetch_add(1, Relaxed);
            let mut dae = model.dae.clone();
            tuned.iter().for_each(|&(id, value)| dae.variables[id].start = Some(dae.exprs.number(value)));
            Simulation::new(dae, *settings, &gauges.columns, inputs.clone())
        };
        let started = simulation.take().and_then(|earlier| earlier.retune(&tuned)).unwrap_or_else(compile);
        let simulation = simulation.insert(started.map_err(failed)?);

        let chooser = Chooser::new(&model.dae, &self.options.choose)?;
        let mut meter = Meter::new(gauges, settings.interval, chooser, &self.signals.cancelled);
        let verdicts: Result<_, Failure> = match monitor {
            Some(monitor) => monitor
                .judge(*settings, &mut meter, |observer| simulation.advance(settings.stop, observer))
                .and_then(|(verdicts, cut)| cut.map_or(Ok(verdicts), |(error, _)| Err(error.into()))),
            None => simulation.advance(settings.stop, &mut meter).map(|()| Vec::new()),
        };
        let verdicts = verdicts.map_err(|failure| meter.chooser.error.take().unwrap_or_else(|| failed(failure)))?;
        let shown = |(&formula, metric): (&ExprId, &backplane_space::Metric)| {
            let si = meter.value(&model.dae.exprs, formula);
            metric.unit.as_ref().filter(|unit| !unit.is_si()).map_or(si, |unit| crate::column::in_unit(si, unit)) + 0.0
        };
        Ok((model.design.metrics.iter().zip(&description.metrics).map(shown).collect(), verdicts))
    }
}

impl Structure {
    fn serves(&self, configuration: &Configuration) -> bool {
        let agrees = |(&(own, used), &(choice, value)): (&(usize, Use), &(usize, f64))| {
            own == choice && !matches!(used, Use::Shapes(shape) if shape != value)
        };
        self.uses.len() == configuration.values.len() && self.uses.iter().zip(&configuration.values).all(agrees)
    }
}

/// To the bit what `--set` makes of the text of the value.
fn in_si(choice: &Choice, value: f64) -> f64 {
    let exact = || {
        let unit = backplane_units::parse(choice.unit.as_deref()?)?;
        let (si, mut exprs) = (unit.to_si(&backplane_units::decimal(&choice.values.text(value))?), Exprs::default());
        let literal = backplane_units::literal(&mut exprs, &si);
        Some(literal.and_then(|literal| exprs.evaluate(literal, &mut |_| None)).unwrap_or(f64::INFINITY))
    };
    exact().unwrap_or(value)
}

fn judge(dae: &ir::Model, verdicts: &[Verdict]) -> (Status, String) {
    let named = dae.properties.iter().zip(verdicts).map(|(property, verdict)| {
        (dae.path_in(property.origin.instance, property.name.as_deref().unwrap_or("formula")), verdict)
    });
    let (mut broken, mut open) = (Vec::new(), Vec::new());
    for (name, verdict) in named.filter(|(_, verdict)| verdict.holds != Ok(true)) {
        match (verdict.holds, &verdict.evidence) {
            (Ok(_), Some(found)) => broken.push(format!("`{name}` fails at {}", backplane_sim::seconds(found.decided))),
            (Ok(_), None) => broken.push(format!("`{name}` fails")),
            (Err(_), _) => open.push(format!("this run does not decide `{name}`")),
        }
    }
    match (broken.is_empty(), open.is_empty()) {
        (true, true) => (Status::Ok, String::new()),
        (true, false) => (Status::Undecided, open.join("; ")),
        (false, _) => (Status::Violated, broken.join("; ")),
    }
}

/// The reason is the first error, after its rule or its code.
fn refused(index: u64, error: &Error) -> Row {
    let first = error.diagnostics().iter().find(|one| one.severity() == crate::Severity::Error);
    let status = match error.kind() {
        ErrorKind::Failed => Status::Failed,
        _ if first.is_some_and(|first| first.rule().is_some()) => Status::Nonconforming,
        _ => Status::Rejected,
    };
    let reason = first.map(|first| format!("{}: {}", first.rule().unwrap_or(first.code()), first.message()));
    Row::without_metrics(index, status, reason.unwrap_or_default())
}
