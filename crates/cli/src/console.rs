//! Standard output and standard error. Neither may panic when it is closed or full.

use std::io::{self, Write};
use std::path::Path;

use backplane::{Diagnostic, Error, Severity};

/// More would scroll the first away, and the first is the one to read.
const MOST_SHOWN: usize = 50;

pub fn print(text: &str) -> Result<(), Error> {
    Ok(Stdout.write_all(text.as_bytes()).and_then(|()| Stdout.flush())?)
}

/// The same, for a verb whose exit status tells a verdict, also to a reader that has stopped reading.
pub fn offer(text: &str) -> Result<(), Error> {
    Ok(Offered.write_all(text.as_bytes()).and_then(|()| Offered.flush())?)
}

/// Writes to standard error, in colour if that is a terminal. A failure has nowhere to be reported.
pub fn tell(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn report(diagnostics: &[Diagnostic]) {
    let (errors, warnings): (Vec<_>, Vec<_>) = diagnostics.iter().partition(|d| d.severity() == Severity::Error);
    for diagnostic in errors.iter().chain(&warnings).take(MOST_SHOWN) {
        tell(&format!("{}\n\n", diagnostic.to_ansi()));
    }
    if diagnostics.len() > MOST_SHOWN {
        tell(&format!("{} more are not shown; `check --format json` lists all.\n", diagnostics.len() - MOST_SHOWN));
    }
    if let Some(first) = errors.iter().find(|error| !["usage", "file"].contains(&error.code())) {
        tell(&format!("For an example and its mend, run `backplane explain {}`.\n", first.code()));
    }
}

pub fn unwritable(file: &Path, error: &io::Error) -> io::Error {
    not_written(&format!("`{}`", file.display()), error)
}

/// `error`, saying what could not be written.
fn not_written(what: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {what}: {error}"))
}

/// Standard output, with errors that name it.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).map_err(|error| not_written("to standard output", &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().map_err(|error| not_written("to standard output", &error))
    }
}

/// Standard output for a run that goes on when the reader has gone.
pub struct Offered;

impl Write for Offered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Stdout.write(bytes).or_else(|error| unless_closed(error, bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Stdout.flush().or_else(|error| unless_closed(error, ()))
    }
}

fn unless_closed<T>(error: io::Error, done: T) -> io::Result<T> {
    if error.kind() == io::ErrorKind::BrokenPipe { Ok(done) } else { Err(error) }
}
