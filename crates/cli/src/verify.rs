//! The `verify` verb.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use backplane::{Error, Options, Outcome, Progress, Report, Source, Verification};
use clap::{Args, ValueHint};
use indicatif::ProgressBar;

use crate::arguments::{CheckFormat, ModelArguments, RunArguments, ending_in};
use crate::console;
use crate::output_file::{OutputFile, keep, refuse_overlap};

/// A shorter search shows no progress on a terminal. Elsewhere a line is written this seldom.
const PATIENCE: Duration = Duration::from_millis(500);
const LOG_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct VerifyArguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Check this instead of the model's `require`s, such as 'AG AF[0, 7] state == On'; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    formula: Vec<String>,
    /// Give up after exploring this many states [default: 2000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_states: Option<u32>,
    /// Write the choices of the first counterexample, or else witness, for `simulate --choose`
    #[arg(long, value_name = "CSV", value_hint = ValueHint::FilePath)]
    plan: Option<PathBuf>,
    /// The form of the verdicts
    #[arg(long, value_enum, default_value = "text")]
    format: CheckFormat,
    /// Also write a page with the verdicts, on which their counterexamples can be followed
    #[arg(short, long, value_name = "OUT.html", value_parser = ending_in(&["html"]), value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Where only one run can be checked")]
    run: RunArguments,
}

pub fn run(arguments: &VerifyArguments) -> Result<ExitCode, Error> {
    let model = arguments.formula.iter().fold(arguments.model.source(), Source::formula).load()?;
    console::report(model.warnings());
    if model.property_count() == 0 {
        console::tell(
            "error: there is nothing to verify; give `--formula TEXT`, or add `require NAME: FORMULA` to the model\n",
        );
        return Ok(ExitCode::from(2));
    }
    let outputs: Vec<_> = arguments.plan.as_deref().into_iter().chain(arguments.output.as_deref()).collect();
    refuse_overlap(&outputs, model.files().chain(arguments.run.files()))?;
    let plan_file = arguments.plan.as_deref().map(OutputFile::create).transpose()?;
    let mut page_file = arguments.output.as_deref().map(OutputFile::create).transpose()?;
    let options =
        arguments.max_states.map(|most| most as usize).into_iter().fold(arguments.run.options()?, Options::max_states);
    let found = model.verify_with(&options, progress())?;

    let plan_file = plan_file.map(|file| write_plan(&found, file)).transpose()?.flatten();
    if let Some(file) = &mut page_file {
        let mut report = Report::new(&model);
        report.set_verification(&found);
        file.write_all(report.html().as_bytes())?;
    }
    keep(plan_file.into_iter().chain(page_file))?;
    console::offer(&match arguments.format {
        CheckFormat::Json => found.to_json(),
        CheckFormat::Text => {
            console::report(&found.warnings.iter().chain(&found.error).cloned().collect::<Vec<_>>());
            found.to_string()
        }
    })?;
    Ok(ExitCode::from(match found.outcome() {
        Outcome::Holds => 0,
        Outcome::Fails => 4,
        Outcome::Undecided if found.error.is_some() => 3,
        Outcome::Undecided => 5,
    }))
}

/// `None` if there is no plan to write.
fn write_plan(found: &Verification, mut file: OutputFile) -> io::Result<Option<OutputFile>> {
    let first =
        |outcome| found.verdicts.iter().filter(|one| one.outcome == outcome).find_map(|one| one.scenario.as_ref());
    let Some(scenario) = first(Outcome::Fails).or(found.error_run.as_ref()).or(first(Outcome::Holds)) else {
        console::tell("No plan was written, since no verdict rests on a single run.\n");
        return Ok(None);
    };
    file.write_all(scenario.plan.to_string().as_bytes())?;
    Ok(Some(file))
}

fn progress() -> impl FnMut(Progress) -> ControlFlow<()> + Send {
    let is_terminal = io::stderr().is_terminal();
    let (mut due, mut spinner) = (Instant::now() + if is_terminal { PATIENCE } else { LOG_INTERVAL }, None);
    move |progress| {
        if Instant::now() >= due {
            let message = match progress {
                Progress::States(states) => format!("explored {states} states"),
                Progress::Run(done) => format!("simulated {:.0}%", 100.0 * done),
                _ => String::new(),
            };
            if is_terminal {
                spinner.get_or_insert_with(ProgressBar::new_spinner).set_message(message);
            } else {
                console::tell(&(message + "\n"));
                due = Instant::now() + LOG_INTERVAL;
            }
        }
        ControlFlow::Continue(())
    }
}
