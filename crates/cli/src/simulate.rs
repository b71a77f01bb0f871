//! The `simulate` verb: sends one run to its files, the terminal and the progress bar.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use backplane::{
    Column, CsvWriter, Diagnostic, Error, ErrorKind, Event, EventWriter, ParquetWriter, Report, Sink, Statistics,
};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::arguments::{SimulateArguments, has_ending};
use crate::output_file::{OutputFile, keep, refuse_overlap};
use crate::summary::{self, Summary};
use crate::{console, load};

/// A shorter run shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(500);
const BAR_STEPS: u64 = 10_000;

pub fn run(arguments: &SimulateArguments) -> Result<(), Error> {
    let model = load(&arguments.model)?;
    let (trace_path, events_path) = (arguments.output.as_deref(), arguments.events.as_deref());
    let outputs: Vec<_> = trace_path.into_iter().chain(events_path).collect();
    refuse_overlap(&outputs, model.files().chain(arguments.run.files()))?;
    let mut trace_file = trace_path.map(OutputFile::create).transpose()?;
    let mut events_file = events_path.map(OutputFile::create).transpose()?;

    let is = |ending| trace_path.is_some_and(|path| has_ending(path, ending));
    let mut report = is("html").then(|| Report::new(&model));
    let mut writers: Vec<Box<dyn Sink>> = Vec::new();
    match &mut trace_file {
        Some(_) if report.is_some() => {}
        Some(file) => writers.push(if is("parquet") {
            Box::new(ParquetWriter::new(file))
        } else {
            Box::new(CsvWriter::new(file))
        }),
        None if io::stdout().is_terminal() => {
            writers.push(Box::new(Summary::new(model.name(), !arguments.var.is_empty())))
        }
        None if events_file.is_some() => writers.push(Box::new(CsvWriter::new(console::Offered))),
        None => writers.push(Box::new(CsvWriter::new(console::Stdout))),
    }
    if let Some(file) = &mut events_file {
        writers.push(Box::new(EventWriter::new(file)));
    }
    let mut destinations = Destinations::new(arguments.stats);
    destinations.sinks.extend(writers.iter_mut().map(|writer| &mut **writer as &mut dyn Sink));
    destinations.sinks.extend(report.as_mut().map(|report| report as &mut dyn Sink));
    let outcome = model.stream(&arguments.options()?, &mut destinations);
    let ran = destinations.ended;
    drop(destinations);
    drop(writers);

    if ran && outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Failed) {
        if let Some((mut report, file)) = report.zip(trace_file.as_mut()) {
            outcome.as_ref().err().into_iter().for_each(|error| report.add_error(error));
            file.write_all(report.html().as_bytes())?;
        }
        keep(trace_file.into_iter().chain(events_file))?;
    }
    outcome
}

struct Destinations<'a> {
    sinks: Vec<&'a mut dyn Sink>,
    show_statistics: bool,
    /// When the bar is due; `None` if it never is.
    bar_due: Option<Instant>,
    bar: Option<ProgressBar>,
    ended: bool,
}

impl Destinations<'_> {
    fn new(show_statistics: bool) -> Self {
        let bar_due = io::stderr().is_terminal().then(|| Instant::now() + PATIENCE);
        Self { sinks: Vec::new(), show_statistics, bar_due, bar: None, ended: false }
    }
}

impl Sink for Destinations<'_> {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        self.sinks.iter_mut().try_for_each(|sink| sink.begin(columns))
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.sinks.iter_mut().try_for_each(|sink| sink.row(time, values))
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.sinks.iter_mut().try_for_each(|sink| sink.event(event))
    }

    fn progress(&mut self, done: f64) -> io::Result<()> {
        if self.bar_due.is_some_and(|due| Instant::now() >= due) {
            let position = (done * BAR_STEPS as f64) as u64;
            self.bar.get_or_insert_with(|| progress_bar(position)).set_position(position);
        }
        Ok(())
    }

    fn warning(&mut self, warning: &Diagnostic) -> io::Result<()> {
        // Dropping the bar clears its line; the next progress draws it again.
        self.bar = None;
        console::report(std::slice::from_ref(warning));
        Ok(())
    }

    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        self.bar = None;
        self.sinks.iter_mut().try_for_each(|sink| sink.end(statistics))?;
        self.ended = true;
        if self.show_statistics {
            console::tell(&summary::statistics(statistics));
        }
        Ok(())
    }
}

fn progress_bar(position: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("simulating {wide_bar} {percent:>3}%, about {eta} left");
    let bar = ProgressBar::new(BAR_STEPS).with_style(style.expect("the template is valid"));
    // The work done before the bar appeared would otherwise seem to have taken no time.
    bar.set_position(position);
    bar.reset_eta();
    bar.with_finish(ProgressFinish::AndClear)
}
