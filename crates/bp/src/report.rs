//! Collects errors, so that a fault in a definition is told once however many instances or heirs it has.

pub use backplane_ir::suggestion;
use backplane_ir::{Diagnostic, Severity, Span};
use rustc_hash::FxHashSet;

const MAX_ERRORS: usize = 100;

#[derive(Default)]
pub struct Report {
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    seen: FxHashSet<(&'static str, Vec<Span>)>,
}

impl Report {
    pub fn add(&mut self, error: Diagnostic) {
        let places: Vec<Span> = error.labels.iter().map(|label| label.span).collect();
        if !self.is_full() && (places.is_empty() || self.seen.insert((error.code, places))) {
            self.errors.push(error);
        }
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }

    /// Makes warnings of the errors so far.
    pub fn soften(&mut self, note: &str) {
        let soft = |error| Diagnostic { severity: Severity::Warning, ..error }.note(note);
        self.warnings.extend(self.errors.drain(..).map(soft));
    }

    /// Throughout the crate, `None` means that the reason is in the report.
    pub fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.add(error);
        None
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }

    /// Ends a stage: `None` if it found errors.
    pub fn clean(&self) -> Option<()> {
        self.errors.is_empty().then_some(())
    }

    /// The errors in the order of the text, then the warnings.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.errors.sort_by_key(|error| error.labels.first().map(|label| (label.span.file, label.span.start)));
        if self.is_full() {
            let last = self.errors.pop();
            self.errors.extend(last.map(|error| error.note(format!("checking stopped after {MAX_ERRORS} errors"))));
        }
        self.errors.append(&mut self.warnings);
        self.errors
    }
}

/// An error with its place.
pub fn error(code: &'static str, message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::error(code, message).label(span, label)
}

pub fn duplicate(name: &str, span: Span, first: Span) -> Diagnostic {
    error("duplicate-name", format!("`{name}` is declared twice"), span, "declared again here")
        .label(first, "first declared here")
        .hint("rename or remove one of them")
}
