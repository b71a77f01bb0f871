//! Diagnostics as text for people, and as JSON for programs.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::Serialize;

use crate::{Diagnostic, Label, Severity};

pub fn text(diagnostic: &Diagnostic, colour: bool) -> String {
    let level = if diagnostic.severity() == Severity::Error { Level::ERROR } else { Level::WARNING };
    let labels = diagnostic.labels();
    let first_in_file =
        |&(position, label): &(usize, &Label)| labels[..position].iter().all(|l| l.file() != label.file());
    let excerpts = labels.iter().enumerate().filter(first_in_file).map(|(_, first)| {
        let in_file = labels.iter().enumerate().filter(|(_, label)| label.file() == first.file());
        Snippet::source(&*first.source).path(first.file()).annotations(in_file.map(|(position, label)| {
            let kind = if position == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            kind.span(label.bytes.clone()).label(Some(label.message()).filter(|message| !message.is_empty()))
        }))
    });
    let group = Group::with_title(level.primary_title(diagnostic.message()).id(diagnostic.code()))
        .elements(excerpts)
        .elements(diagnostic.instance().map(|path| Level::NOTE.with_name("instance").message(path)))
        .elements(diagnostic.notes().map(|note| Level::NOTE.message(note)))
        .elements(diagnostic.hint().map(|hint| Level::HELP.with_name("hint").message(hint)));
    if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
}

/// Diagnostics as the JSON document that `backplane check --format json` prints.
pub fn diagnostics_json(diagnostics: &[Diagnostic]) -> String {
    let report = Report {
        format: "backplane-diagnostics",
        version: 1,
        ok: diagnostics.iter().all(|diagnostic| diagnostic.severity() != Severity::Error),
        diagnostics: diagnostics.iter().map(Entry::of).collect(),
    };
    serde_json::to_string_pretty(&report).expect("a report has only string keys") + "\n"
}

/// Users rely on this format, which `docs/formats.md` describes: fields may be added, and none changed.
#[derive(Serialize)]
struct Report<'a> {
    format: &'static str,
    version: u32,
    ok: bool,
    diagnostics: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    severity: &'static str,
    code: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    rule: Option<&'a str>,
    message: &'a str,
    instance: &'a str,
    labels: Vec<Place<'a>>,
    notes: Vec<&'a str>,
    hint: Option<&'a str>,
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
    message: &'a str,
}

impl<'a> Entry<'a> {
    fn of(diagnostic: &'a Diagnostic) -> Self {
        let place = |label: &'a Label| {
            let ((line, column), (end_line, end_column)) = (label.start(), label.end());
            Place { file: label.file(), line, column, end_line, end_column, message: label.message() }
        };
        Self {
            severity: if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
            code: diagnostic.code(),
            rule: diagnostic.rule(),
            message: diagnostic.message(),
            instance: diagnostic.instance().unwrap_or_default(),
            labels: diagnostic.labels().iter().map(place).collect(),
            notes: diagnostic.notes().collect(),
            hint: diagnostic.hint(),
        }
    }
}
