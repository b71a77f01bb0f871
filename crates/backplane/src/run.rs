//! One run: starts the engine, and relays what it reports to a sink, in the user's names and units.

use std::io;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use backplane_ir::{self as ir, InstanceId, Unit, VarId};
use backplane_sim::{Fork, Observer, Settings};

use crate::choose::Chooser;
use crate::diagnostic::Resolver;
use crate::engine::{Engine, exact_program};
use crate::spool::Spool;
use crate::{Column, Error, ErrorKind, Event, Model, Options, Sink, Solver, Statistics, column};

pub fn stream(model: &Model, options: &Options, sink: &mut dyn Sink) -> Result<(), Error> {
    let started = Instant::now();
    let extended = column::with_derivatives(model, &options.patterns);
    let model = extended.as_ref().unwrap_or(model);
    let dae = &model.dae;
    let settings = options.settings(&dae.experiment)?;
    if dae.populations.is_empty() && matches!(options.solver, Solver::Euler | Solver::Rk4) {
        let message =
            format!("the solver `{}` takes its steps from an Acumen model, and there is none", options.solver);
        return Err(Error::usage(message, Some("leave the choice of the solver open".into())));
    }
    let chosen = column::select(dae, &options.patterns)?;
    let inputs = options.inputs(dae)?;
    let failed = |failure| model.error(failure, ErrorKind::Failed);
    let (program, chooser) = (exact_program(model, options)?, Chooser::new(dae, &options.choose)?);
    let mut simulation = Engine::new(dae, program.as_ref(), settings, &chosen, inputs).map_err(failed)?;
    let analysis = started.elapsed();

    let columns: Vec<Column> = chosen.iter().map(|&id| Column::of(dae, id)).collect();
    let mut relay = Relay::new(model, settings, &chosen, chooser, sink);
    let spool = (!dae.populations.is_empty()).then(|| Spool::new(&mut relay, columns.clone(), &options.patterns));
    let (before, outcome) = if let Some(mut spool) = spool.transpose()? {
        // The objects may move the stop time.
        let ran = (started.elapsed(), simulation.advance(f64::INFINITY, &mut spool));
        ran.1.iter().try_for_each(|()| spool.check_patterns())?;
        spool.observer.sink.begin(&spool.columns)?;
        spool.replay().map(|()| ran)?
    } else {
        relay.sink.begin(&columns)?;
        (started.elapsed(), simulation.advance(settings.stop, &mut relay))
    };
    let solving = (started.elapsed() - before).saturating_sub(relay.output);
    if let Some(error) = relay.error {
        return Err(error.into());
    }

    let times = [("analysis", analysis), ("simulation", solving), ("output", before - analysis + relay.output)];
    let stages = model.times.into_iter().chain(times).collect();
    let statistics = Statistics { stages, rows: relay.rows, ..simulation.statistics(dae) };
    let outcome = outcome.map_err(|failure| relay.chooser.error.take().unwrap_or_else(|| failed(failure)));
    let outcome = outcome.and_then(|()| relay.chooser.finish(settings.stop));
    sink.end(&statistics)?;
    outcome
}

struct Relay<'a> {
    dae: &'a ir::Model,
    resolver: Resolver<'a>,
    settings: Settings,
    shows_every_instant: bool,
    chooser: Chooser<'a>,
    sink: &'a mut dyn Sink,
    /// The columns whose declared unit is not the SI one.
    scaled: Vec<(usize, &'a Unit)>,
    converted: Vec<f64>,
    rows: usize,
    /// The time spent on rows.
    output: Duration,
    error: Option<io::Error>,
}

impl<'a> Relay<'a> {
    fn new(
        model: &'a Model,
        settings: Settings,
        chosen: &[VarId],
        chooser: Chooser<'a>,
        sink: &'a mut dyn Sink,
    ) -> Self {
        let dae = &model.dae;
        let units = chosen.iter().enumerate().filter_map(|(at, &id)| Some((at, &dae.units[dae.variables[id].unit?])));
        Self {
            dae,
            resolver: model.resolver(),
            shows_every_instant: model.shows_every_instant,
            settings,
            chooser,
            sink,
            scaled: units.filter(|(_, unit)| !unit.is_si()).collect(),
            converted: Vec::new(),
            rows: 0,
            output: Duration::ZERO,
            error: None,
        }
    }

    /// Calls the sink, unless it has failed before.
    fn send(&mut self, call: impl FnOnce(&mut Self) -> io::Result<()>) -> ControlFlow<()> {
        if self.error.is_none() {
            self.error = call(self).err();
        }
        if self.error.is_none() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn send_row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        if self.scaled.is_empty() {
            return self.sink.row(time, values);
        }
        values.clone_into(&mut self.converted);
        for &(position, unit) in &self.scaled {
            self.converted[position] = column::in_unit(values[position], unit);
        }
        self.sink.row(time, &self.converted)
    }
}

impl Observer for Relay<'_> {
    fn wants_every_instant(&self) -> bool {
        self.shows_every_instant
    }

    fn row(&mut self, time: f64, values: &[f64]) -> ControlFlow<()> {
        let started = Instant::now();
        let flow = self.send(|relay| relay.send_row(time, values));
        self.output += started.elapsed();
        self.rows += 1;
        flow?;
        self.progress(time)
    }

    fn event(&mut self, time: f64, source: InstanceId, states: Option<(&str, &str)>) -> ControlFlow<()> {
        let states = states.map(|(from, to)| (from.into(), to.into()));
        self.send(|relay| relay.sink.event(&Event { time, source: relay.dae.instance_path(source), states }))
    }

    fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        self.chooser.choose(time, fork)
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        let Settings { start, stop, .. } = self.settings;
        self.send(|relay| relay.sink.progress(if time < stop { (time - start) / (stop - start) } else { 1.0 }))
    }

    fn warning(&mut self, warning: ir::Diagnostic) {
        let warning = self.resolver.one(warning);
        // An error here ends the run at the next row.
        let _ = self.send(|relay| relay.sink.warning(&warning));
    }
}
