//! The `backplane` command: arguments in, calls to the `backplane` crate, text and an exit status out.

mod arguments;
mod console;
mod explore;
mod export;
mod interrupt;
mod journal;
mod new;
mod output_file;
mod pictures;
mod prompt;
mod query;
mod simulate;
mod summary;
mod verify;

use std::io;
use std::path::Path;
use std::process::ExitCode;

use arguments::{Arguments, Command, DiagnosticFormat, ModelArguments};
use backplane::{Error, ErrorKind, Model};
use clap::{CommandFactory, Parser};

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    interrupt::watch();
    let outcome = match command {
        Command::New(arguments) => new::run(&arguments).map(done),
        Command::Check { model, strict, rules, why, format, output } => {
            let loaded = rules.read().and_then(|rules| rules.derivations(why).load(&model.source().strict(strict)));
            check(&model, loaded, format, output.as_deref())
        }
        Command::Query(arguments) => query::run(&arguments).map(done),
        Command::Equations { model, stage, format } => {
            load(&model).and_then(|model| console::print(&model.equations(stage, format)?)).map(done)
        }
        Command::Simulate(arguments) => simulate::run(&arguments).map(done),
        Command::Diagram(arguments) => pictures::diagram(&arguments).map(done),
        Command::Export(arguments) => export::run(&arguments).map(done),
        Command::Step(arguments) => prompt::run(&arguments),
        Command::Verify(arguments) => verify::run(&arguments),
        Command::Explore(arguments) => explore::run(&arguments),
        Command::Explain { code } => explain(code.as_deref()).map(done),
        Command::Completions { shell } => completions(shell).map(done),
    };
    // After a signal, that is what ends the process, and not some failure that followed from it.
    drop(interrupt::hold());
    backplane::remove_temporary_files();
    outcome.unwrap_or_else(|error| {
        // A reader that has seen enough, such as `head`, is no failure.
        if error.kind() == ErrorKind::Output(io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        console::report(error.diagnostics());
        status(&error)
    })
}

fn done((): ()) -> ExitCode {
    ExitCode::SUCCESS
}

fn status(error: &Error) -> ExitCode {
    ExitCode::from(match error.kind() {
        ErrorKind::Rejected => 1,
        ErrorKind::Failed => 3,
        _ => 2,
    })
}

fn load(arguments: &ModelArguments) -> Result<Model, Error> {
    arguments.source().load().inspect(|model| console::report(model.warnings()))
}

fn check(
    arguments: &ModelArguments,
    loaded: Result<Model, Error>,
    format: DiagnosticFormat,
    page: Option<&Path>,
) -> Result<ExitCode, Error> {
    let mut diagnostics = Vec::new();
    let verdict = loaded.as_ref().map_err(Error::clone).and_then(|model| {
        diagnostics.extend_from_slice(model.warnings());
        Ok(summary::checked(model.name(), &model.check()?))
    });
    diagnostics.extend_from_slice(verdict.as_ref().err().map(Error::diagnostics).unwrap_or_default());
    let printed = match format {
        DiagnosticFormat::Json => console::print(&backplane::diagnostics_json(&diagnostics)),
        DiagnosticFormat::Sarif => console::print(&backplane::diagnostics_sarif(&diagnostics)),
        DiagnosticFormat::Text => {
            console::report(&diagnostics);
            console::print(verdict.as_deref().unwrap_or_default())
        }
    };
    page.map(|path| pictures::check_page(path, &loaded, verdict.as_ref().err(), arguments.file())).transpose()?;
    verdict.map_or_else(|error| Ok(status(&error)), |_| printed.map(done))
}

fn explain(code: Option<&str>) -> Result<(), Error> {
    console::print(&match code {
        Some(code) => backplane::explain(code)?,
        None => summary::table(backplane::codes().map(|(code, meaning)| [code.into(), meaning.into()])),
    })
}

fn completions(shell: clap_complete::Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "backplane", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
