//! The verbs and flags, with their help.

use std::path::{Path, PathBuf};

use backplane::{Choose, DiagramFormat, Error, Format, Options, Plan, Solver, Source, Stage};
use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::explore::ExploreArguments;
use crate::export::ExportArguments;
use crate::new::NewArguments;
use crate::prompt::{self, StepArguments};
use crate::query::{QueryArguments, RuleArguments};
use crate::verify::VerifyArguments;

const EXIT_STATUS: &str = "Exit status: 0 done, 1 model rejected, 2 usage or file error, 3 simulation failed, \
    4 a property is false, 5 a property could not be decided.";

/// Check, simulate, verify and explore cyber-physical models that mix formalisms
#[derive(Parser)]
#[command(name = "backplane", version, after_help = EXIT_STATUS)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a model to start from
    New(NewArguments),
    /// Say what is wrong with a model, without simulating it
    Check {
        #[command(flatten)]
        model: ModelArguments,
        /// Also reject an output that nothing reads
        #[arg(long)]
        strict: bool,
        #[command(flatten)]
        rules: RuleArguments,
        /// Show the facts and rules behind each violation
        #[arg(long, requires = "rules")]
        why: bool,
        /// Text goes to standard error, JSON and SARIF to standard output
        #[arg(long, value_enum, default_value = "text")]
        format: DiagnosticFormat,
        /// Also write a page with the diagram, the equations and any faults
        #[arg(short, long, value_name = "OUT.html", value_parser = ending_in(&["html"]), value_hint = ValueHint::FilePath)]
        output: Option<PathBuf>,
    },
    /// Print a relation of a model, or the solutions of a condition
    Query(QueryArguments),
    /// Print the equations that a model maps to
    Equations {
        #[command(flatten)]
        model: ModelArguments,
        /// As mapped, after elimination and index reduction, or in the order of solving
        #[arg(long, default_value = "flat", value_parser = one_of(STAGES))]
        stage: Stage,
        /// The notation
        #[arg(long, default_value = "text", value_parser = one_of(FORMATS))]
        format: Format,
    },
    /// Simulate a model and write its trace, or a page with its plots
    Simulate(SimulateArguments),
    /// Simulate step by step at a prompt: set inputs, advance, look at ports and states
    Step(StepArguments),
    /// Check temporal properties on all runs, or on one where the model is not piecewise linear
    Verify(VerifyArguments),
    /// Count the designs that a model allows, or simulate them all and rank them by their metrics
    Explore(ExploreArguments),
    /// Draw a model, or one of its parts
    Diagram(DiagramArguments),
    /// Write a model in another language
    Export(ExportArguments),
    /// Explain a diagnostic code, or list them all
    Explain {
        /// The name in the brackets of a message, such as dangling-port
        code: Option<String>,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum CheckFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DiagnosticFormat {
    Text,
    Json,
    Sarif,
}

#[derive(Args)]
pub struct ModelArguments {
    /// The .bp, .mo, .acm, .apr, .adm or .fmu file; may be left out if --model names a built-in definition or a class of a library
    #[arg(required_unless_present = "model", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// The definition to take as the root [default: the last in the file]
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// A folder of Modelica libraries, searched before those in MODELICAPATH; may be repeated
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    lib: Vec<PathBuf>,
    /// Set a parameter, a start value or an undriven input, such as r.R=2kOhm; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SimulateArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    #[command(flatten)]
    pub run: RunArguments,
    /// Write only this variable, or those that match a pattern with *; may be repeated
    #[arg(long, value_name = "NAME")]
    pub var: Vec<String>,
    /// Write each transition and each fired `when` to a CSV file
    #[arg(long, value_name = "CSV", value_hint = ValueHint::FilePath)]
    pub events: Option<PathBuf>,
    /// Print the time of each stage and the solver's work to standard error
    #[arg(long)]
    pub stats: bool,
    /// Write the trace to a .csv or .parquet file, or a page to a .html file [default: standard output; on a terminal, a summary]
    #[arg(short, long, value_name = "OUT", value_parser = ending_in(&["csv", "parquet", "html"]), value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct DiagramArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// The part to draw, by its dotted path [default: the root]
    #[arg(long, value_name = "PATH")]
    pub part: Option<String>,
    /// The notation [default: by the ending of the output, else svg]
    #[arg(long, value_parser = one_of(DIAGRAM_FORMATS))]
    pub format: Option<DiagramFormat>,
    /// Write the diagram to a .svg, .dot or .gv file [default: standard output]
    #[arg(short, long, value_name = "OUT", value_parser = ending_in(&["svg", "dot", "gv"]), value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
}

/// What decides the course of one run.
#[derive(Args)]
#[group(skip)]
pub struct RunArguments {
    /// When to stop, in seconds or with a unit [default: the experiment's, else 1 s]
    #[arg(long, value_name = "T", value_parser = time)]
    stop: Option<f64>,
    /// The time between rows [default: the experiment's, else a 500th of the run]
    #[arg(long, value_name = "T", value_parser = time)]
    interval: Option<f64>,
    /// The relative tolerance [default: the experiment's, else 1e-6]
    #[arg(long, value_name = "X")]
    rtol: Option<f64>,
    /// The absolute tolerance, scaled by nominal values [default: the experiment's, else 1e-8]
    #[arg(long, value_name = "X")]
    atol: Option<f64>,
    /// The method of integration
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = one_of(SOLVERS))]
    solver: Solver,
    /// Drive the root's inputs from a CSV file with a time column
    #[arg(long, value_name = "CSV", value_hint = ValueHint::FilePath)]
    input: Option<PathBuf>,
    /// Among enabled transitions take the first written, a random one, ask, or follow a plan file
    #[arg(long, value_name = "first|random|ask|PLAN", default_value = "first", value_hint = ValueHint::FilePath)]
    choose: PathBuf,
    /// The seed for --choose random, and for the samples of `explore`
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,
}

impl ModelArguments {
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    pub fn source(&self) -> Source {
        let source = match (&self.file, &self.model) {
            (Some(file), Some(model)) => Source::file(file).model(model),
            (Some(file), None) => Source::file(file),
            (None, model) => Source::library(model.clone().unwrap_or_default()),
        };
        let source = self.lib.iter().fold(source, Source::lib);
        self.set.iter().fold(source, |source, (name, value)| source.set(name, value))
    }
}

impl SimulateArguments {
    pub fn options(&self) -> Result<Options, Error> {
        Ok(self.var.iter().fold(self.run.options()?, Options::var))
    }
}

impl RunArguments {
    /// The files that the run may read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.input.as_deref().into_iter().chain(Some(&*self.choose).filter(|plan| plan.is_file()))
    }

    pub fn options(&self) -> Result<Options, Error> {
        let options = Options::new().solver(self.solver).choose(match self.choose.to_str() {
            Some("first") => Choose::first(),
            Some("random") => Choose::random(self.seed),
            Some("ask") => Choose::ask(prompt::ask),
            _ => Choose::plan(Plan::read(&self.choose)?),
        });
        let options = self.stop.into_iter().fold(options, Options::stop);
        let options = self.interval.into_iter().fold(options, Options::interval);
        let options = self.rtol.into_iter().fold(options, Options::rtol);
        let options = self.atol.into_iter().fold(options, Options::atol);
        Ok(self.input.iter().fold(options, Options::input_file))
    }
}

type Choices<T> = &'static [(&'static str, T)];

const STAGES: Choices<Stage> = &[("flat", Stage::Flat), ("reduced", Stage::Reduced), ("sorted", Stage::Sorted)];
const FORMATS: Choices<Format> = &[("text", Format::Text), ("json", Format::Json), ("latex", Format::Latex)];
const DIAGRAM_FORMATS: Choices<DiagramFormat> = &[("svg", DiagramFormat::Svg), ("dot", DiagramFormat::Dot)];
const SOLVERS: Choices<Solver> = &[
    ("auto", Solver::Auto),
    ("exact", Solver::Exact),
    ("tsit45", Solver::Tsit45),
    ("esdirk34", Solver::Esdirk34),
    ("tr-bdf2", Solver::TrBdf2),
    ("bdf", Solver::Bdf),
    ("euler", Solver::Euler),
    ("rk4", Solver::Rk4),
];

fn one_of<T: Copy + Send + Sync>(choices: Choices<T>) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name))
        .try_map(move |given| choices.iter().find(|(name, _)| *name == given).map(|choice| choice.1).ok_or("unknown"))
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write NAME=VALUE, such as r.R=2kOhm"),
    }
}

fn time(text: &str) -> Result<f64, String> {
    backplane::parse_time(text).map_err(|error| error.diagnostics().iter().map(|fault| fault.message()).collect())
}

pub fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(ending))
}

pub fn ending_in(endings: &'static [&'static str]) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| match endings.iter().any(|ending| has_ending(&path, ending)) {
        true => Ok(path),
        false => Err(format!("the ending chooses the format, and must be .{}", endings.join(" or ."))),
    })
}
