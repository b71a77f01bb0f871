//! A model as people see it: its diagrams, and the page that also holds its equations, its run and its faults.

use std::io;

use backplane_diagram::{Diagrams, Medium, Subject};
use backplane_ir::{self as ir, InstanceId, Sources, did_you_mean};
use backplane_report::{Page, Property, Run};

use crate::error::Refused;
use crate::stack::with_large_stack;
use crate::{
    Basis, Column, Diagnostic, Error, Event, Model, Outcome, Scenario, Sink, Size, Statistics, Trace, Verdict,
    Verification,
};

/// A notation for diagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiagramFormat {
    /// A picture, laid out and ready to show.
    Svg,
    /// A graph for Graphviz to lay out.
    Dot,
}

/// The diagrams of a model, and its page: one HTML file that needs no other and no network.
///
/// As a [`Sink`] it takes a run for the page, in bounded memory: a long run is thinned as it arrives, and keeps its
/// peaks. A later run takes the place of an earlier one.
///
/// ```
/// use backplane::{DiagramFormat, Options, Report, Source};
///
/// let model = Source::text("decay.bp", "component Decay { var x: real = 1; x' = -x }").load()?;
/// let mut report = Report::new(&model);
/// model.stream(&Options::new(), &mut report)?;
///
/// assert!(report.html().starts_with("<!doctype html>"));
/// assert!(report.diagram("", DiagramFormat::Svg)?.contains("x' = -x"));
/// # Ok::<(), backplane::Error>(())
/// ```
pub struct Report<'a> {
    about: About<'a>,
    diagnostics: Vec<ir::Diagnostic>,
    run: Option<Run>,
    properties: Vec<Property>,
    /// How many runs share the page.
    runs: usize,
    statistics: Option<Statistics>,
}

#[derive(Clone, Copy)]
enum About<'a> {
    Model(&'a Model),
    Error(&'a Error),
}

impl<'a> Report<'a> {
    /// The report of a model, with the warnings from loading it.
    pub fn new(model: &'a Model) -> Self {
        Self::about(About::Model(model), model.warnings())
    }

    /// The report of a model that [`Source::load`](crate::Source::load) refused. If its text could be read, it has
    /// diagrams, with the faults marked.
    pub fn refused(error: &'a Error) -> Self {
        Self::about(About::Error(error), error.diagnostics())
    }

    fn about(about: About<'a>, diagnostics: &[Diagnostic]) -> Self {
        Self {
            about,
            diagnostics: diagnostics.iter().map(Diagnostic::spanned).collect(),
            run: None,
            properties: Vec::new(),
            runs: 1,
            statistics: None,
        }
    }

    /// Adds what a check or a run of the same model failed with.
    pub fn add_error(&mut self, error: &Error) {
        self.diagnostics.extend(error.diagnostics().iter().map(Diagnostic::spanned));
    }

    /// Takes a run that is already in memory.
    pub fn set_trace(&mut self, trace: &Trace) {
        // A report refuses nothing.
        let _ = trace.replay(self);
    }

    /// Takes the verdicts of the same model, with their counterexamples and witnesses, in place of any run.
    pub fn set_verification(&mut self, found: &Verification) {
        let scenarios = found.verdicts.iter().flat_map(|verdict| &verdict.scenario).chain(&found.error_run);
        let runs = scenarios.filter(|scenario| scenario.trace.is_some()).count();
        let run = |scenario: &Option<Scenario>| {
            let mut report = Self { runs, ..Self::about(self.about, &[]) };
            report.set_trace(scenario.as_ref()?.trace.as_ref()?);
            report.run
        };
        (self.run, self.properties) =
            (run(&found.error_run), found.verdicts.iter().map(|one| property(one, run(&one.scenario))).collect());
        self.diagnostics.extend(found.warnings.iter().chain(&found.error).map(Diagnostic::spanned));
    }

    /// The diagram of a part, by its dotted path; the root's is empty.
    pub fn diagram(&self, part: &str, format: DiagramFormat) -> Result<String, Error> {
        let subject = match (self.subject(), self.about) {
            (Some(subject), _) => subject,
            (None, About::Error(error)) => return Err(error.clone()),
            (None, About::Model(_)) => unreachable!("a model has a design"),
        };
        let paths = || subject.model.instances.ids().map(|id| (id, subject.model.instance_path(id)));
        let Some((instance, _)) = paths().find(|(_, path)| path == part) else {
            return Err(Error::usage(
                format!("no part is called `{part}`"),
                did_you_mean(part, paths().map(|(_, path)| path)),
            ));
        };
        Ok(with_large_stack(|| {
            Diagrams::with(subject, &backplane_report::faults(&self.diagnostics), |diagrams| match format {
                DiagramFormat::Svg => diagrams.svg(instance, Medium::File).svg,
                DiagramFormat::Dot => diagrams.dot(instance),
            })
        }))
    }

    /// The whole page.
    pub fn html(&self) -> String {
        with_large_stack(|| {
            let mut analysed = self.model().and_then(|model| model.analyse().ok());
            let listing = analysed.as_mut().map(|analysed| analysed.listing(ir::Stage::Sorted));
            let size = self.model().zip(analysed).map(|(model, analysed)| Size::of(&model.dae, &analysed.statistics()));
            let (subject, no_sources) = (self.subject(), Sources::default());
            let sources = match self.about {
                About::Model(model) => &model.sources,
                About::Error(error) => error.refused.as_ref().map_or(&no_sources, |refused| &refused.sources),
            };
            let page = Page {
                subject,
                sources,
                mapped: self.model().is_some(),
                listing: listing.as_ref(),
                diagnostics: &self.diagnostics,
                statistics: self.tables(size.as_ref()),
                ..self.plots_page(sources)
            };
            page.html()
        })
    }

    /// A page with nothing but the plots of the run and their variables, for a frame in a notebook.
    pub fn plots_html(&self) -> String {
        self.plots_page(&Sources::default()).html()
    }

    fn plots_page<'s>(&'s self, sources: &'s Sources) -> Page<'s> {
        Page {
            name: self.subject().map_or("Model", |subject| &subject.model.instances[InstanceId::ROOT].definition),
            subject: None,
            sources,
            mapped: false,
            listing: None,
            diagnostics: &self.diagnostics,
            run: self.run.as_ref(),
            properties: &self.properties,
            statistics: Vec::new(),
        }
    }

    fn model(&self) -> Option<&'a Model> {
        if let About::Model(model) = self.about { Some(model) } else { None }
    }

    fn subject(&self) -> Option<Subject<'a>> {
        match self.about {
            About::Model(model) => Some(Subject { design: &model.design, model: &model.dae, sources: &model.sources }),
            About::Error(error) => {
                let Refused { sources, design } = error.refused.as_deref()?;
                design.as_ref().map(|design| Subject { design, model: &design.model, sources })
            }
        }
    }

    /// No wall-clock time is among them, so that one run always gives one page.
    fn tables(&self, size: Option<&Size>) -> Vec<(&'static str, Vec<(&'static str, String)>)> {
        let size = self.statistics.as_ref().map(|statistics| &statistics.size).or(size).map(|size| {
            let all = [("parts", size.parts), ("variables", size.variables)].into_iter().chain(size.counters());
            ("Model", all.map(|(name, number)| (name, number.to_string())).collect())
        });
        size.into_iter().chain(self.statistics.iter().map(|statistics| ("Solver", statistics.work()))).collect()
    }
}

fn property(verdict: &Verdict, run: Option<Run>) -> Property {
    let printed = verdict.to_string();
    Property {
        name: verdict.name.clone().unwrap_or_default(),
        formula: verdict.formula.clone(),
        holds: (verdict.outcome != Outcome::Undecided).then_some(verdict.outcome == Outcome::Holds),
        basis: match verdict.basis {
            Basis::AllRuns { states } => {
                format!("Checked on all runs, in exact arithmetic. States explored: {states}.")
            }
            Basis::OneRun { stop } => format!("Checked on one run, up to {stop} s. This is not a proof."),
        },
        account: printed
            .lines()
            .skip(1)
            .map(|line| line.strip_prefix("    ").unwrap_or(line))
            .collect::<Vec<_>>()
            .join("\n"),
        time: verdict.scenario.as_ref().map(|scenario| scenario.time),
        run,
    }
}

impl Sink for Report<'_> {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        let column = |column: &Column| backplane_report::Column {
            name: column.name().into(),
            unit: column.unit().map(String::from),
            labels: column.labels.clone(),
        };
        self.run =
            self.subject().map(|subject| Run::new(subject.model, columns.iter().map(column).collect(), self.runs));
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.run.iter_mut().for_each(|run| run.row(time, values));
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.run.iter_mut().for_each(|run| run.event(event.time(), event.source(), event.transition()));
        Ok(())
    }

    fn warning(&mut self, warning: &Diagnostic) -> io::Result<()> {
        self.diagnostics.push(warning.spanned());
        Ok(())
    }

    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        self.statistics = Some(statistics.clone());
        Ok(())
    }
}
