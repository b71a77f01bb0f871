//! Diagnostics as data, with their spans resolved to files and lines.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use backplane_ir::{self as ir, IdVec, Instance, InstanceId, Sources, Span};
use backplane_print::Places;

use crate::render;

/// One error or warning. It prints with an excerpt of the source.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Its own labels are gone: `labels` has them.
    found: ir::Diagnostic,
    labels: Vec<Label>,
    rule: Option<String>,
}

/// Whether a diagnostic stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// A stretch of a file, and what a diagnostic says about it.
#[derive(Clone)]
pub struct Label {
    file: String,
    start: (usize, usize),
    end: (usize, usize),
    message: String,
    pub(crate) source: Arc<str>,
    pub(crate) bytes: Range<usize>,
    span: Span,
}

impl Diagnostic {
    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        if self.found.is_error() { Severity::Error } else { Severity::Warning }
    }

    /// The name of the kind of fault, such as `dangling-port`, which [`explain`](crate::explain) takes.
    pub fn code(&self) -> &str {
        self.found.code
    }

    /// For a violation of a user's rule: its set and its name, as in `Safety.unfused`.
    pub fn rule(&self) -> Option<&str> {
        self.rule.as_deref()
    }

    pub(crate) fn of_rule(self, rule: String) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// What is wrong, in one sentence. The wording may change between releases; the code does not.
    pub fn message(&self) -> &str {
        &self.found.message
    }

    /// The dotted path of the part at fault, unless that is the root or there is none.
    pub fn instance(&self) -> Option<&str> {
        Some(self.found.instance.as_str()).filter(|path| !path.is_empty())
    }

    /// The place of the fault, then the places that bear on it. Empty if no file is at fault.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// Further facts.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.found.notes.iter().map(String::as_str)
    }

    /// What might mend it.
    pub fn hint(&self) -> Option<&str> {
        self.found.hint.as_deref()
    }

    /// The text that it prints as, with ANSI colours.
    pub fn to_ansi(&self) -> String {
        render::text(self, true)
    }

    /// As a stage would have given it, with the labels in the order shown.
    pub(crate) fn spanned(&self) -> ir::Diagnostic {
        let label = |label: &Label| ir::Label { span: label.span, text: label.message.clone() };
        ir::Diagnostic { labels: self.labels.iter().map(label).collect(), ..self.found.clone() }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&render::text(self, false))
    }
}

impl Label {
    /// The path of the file, or the name of a built-in domain's.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line and the column of its first character, both counted from 1.
    pub fn start(&self) -> (usize, usize) {
        self.start
    }

    /// The line and the column just after its last character.
    pub fn end(&self) -> (usize, usize) {
        self.end
    }

    /// What is said about this place; may be empty.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Debug for Label {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file, self.start.0, self.start.1, self.message)
    }
}

/// Turns what the stages found into public diagnostics.
pub(crate) struct Resolver<'a> {
    sources: &'a Sources,
    instances: &'a IdVec<InstanceId, Instance>,
    places: Places<'a>,
    /// Each instance by its parent and its name. Filled when first needed.
    children: HashMap<(InstanceId, &'a str), InstanceId>,
}

impl<'a> Resolver<'a> {
    pub fn new(sources: &'a Sources, instances: &'a IdVec<InstanceId, Instance>) -> Self {
        Self { sources, instances, places: Places::new(sources), children: HashMap::new() }
    }

    pub fn all(&mut self, found: Vec<ir::Diagnostic>) -> Vec<Diagnostic> {
        found.into_iter().map(|diagnostic| self.one(diagnostic)).collect()
    }

    /// A fault inside a library is first shown where the user can mend it: at their own `part` line.
    pub fn one(&mut self, mut found: ir::Diagnostic) -> Diagnostic {
        let mut labels = std::mem::take(&mut found.labels);
        if labels.first().is_some_and(|label| !self.is_users(label.span))
            && let Some(part) = self.users_part(&found.instance)
        {
            let own = match labels.iter().position(|label| label.span == part.span) {
                Some(position) => labels.remove(position),
                None => ir::Label { span: part.span, text: format!("in this `{}`", part.definition) },
            };
            labels.insert(0, own);
        }
        Diagnostic { found, rule: None, labels: labels.into_iter().filter_map(|label| self.label(label)).collect() }
    }

    fn is_users(&self, span: Span) -> bool {
        self.sources.get(span.file).is_some_and(|source| !source.library)
    }

    /// The innermost part along a dotted path that the user declared.
    fn users_part(&mut self, path: &str) -> Option<&'a Instance> {
        let instances = self.instances;
        if self.children.is_empty() {
            self.children.extend(instances.entries().filter_map(|(id, part)| Some(((part.parent?, &*part.name), id))));
        }
        let along = path.split('.').scan(InstanceId::ROOT, |at, name| {
            *at = *self.children.get(&(*at, name))?;
            Some(*at)
        });
        along.filter(|&id| self.is_users(instances[id].span)).last().map(|id| &instances[id])
    }

    fn label(&mut self, label: ir::Label) -> Option<Label> {
        let source = self.sources.get(label.span.file)?;
        let (start, end) = (self.places.start(label.span)?, self.places.end(label.span)?);
        let byte = |offset: u32| source.text.floor_char_boundary(offset as usize);
        Some(Label {
            file: source.name.clone(),
            start: (start.line, start.column),
            end: (end.line, end.column),
            message: label.text,
            span: label.span,
            source: source.text.clone(),
            bytes: byte(label.span.start)..byte(label.span.end.max(label.span.start)),
        })
    }
}
