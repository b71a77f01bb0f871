//! What the verbs write for people to look at: the diagram, and the page of a check.

use std::path::Path;

use backplane::{DiagramFormat, Error, ErrorKind, Model, Report};

use crate::arguments::{DiagramArguments, has_ending};
use crate::console;
use crate::output_file::write_whole;

/// A model that the rules refuse is drawn too, with its faults marked.
pub fn diagram(arguments: &DiagramArguments) -> Result<(), Error> {
    let output = arguments.output.as_deref();
    let is_dot = output.is_some_and(|path| has_ending(path, "dot") || has_ending(path, "gv"));
    let format = arguments.format.unwrap_or(if is_dot { DiagramFormat::Dot } else { DiagramFormat::Svg });
    let loaded = crate::load(&arguments.model);
    let text = report_of(&loaded).diagram(arguments.part.as_deref().unwrap_or_default(), format)?;
    match output {
        Some(path) => write_whole(path, &text, arguments.model.file())?,
        None => console::offer(&text)?,
    }
    loaded.map(drop)
}

/// `failure` is what the model was rejected with, on loading or after. A mistake in the command writes nothing.
pub fn check_page(
    path: &Path,
    loaded: &Result<Model, Error>,
    failure: Option<&Error>,
    input: Option<&Path>,
) -> Result<(), Error> {
    if failure.is_some_and(|error| error.kind() != ErrorKind::Rejected) {
        return Ok(());
    }
    let mut report = report_of(loaded);
    failure.into_iter().filter(|_| loaded.is_ok()).for_each(|error| report.add_error(error));
    Ok(write_whole(path, &report.html(), input)?)
}

fn report_of(loaded: &Result<Model, Error>) -> Report<'_> {
    loaded.as_ref().map_or_else(Report::refused, Report::new)
}
