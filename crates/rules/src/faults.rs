//! Collects diagnostics, so that a fault in the text is reported once however many instances have it.

use std::collections::hash_map::Entry;

use backplane_ir::{Diagnostic, Model, Origin, Span};
use rustc_hash::FxHashMap;

/// How many names a message lists before it counts the rest.
const NAMED: usize = 3;

#[derive(Default)]
pub(crate) struct Faults {
    faults: Vec<Fault>,
    positions: FxHashMap<(&'static str, Span, Span), usize>,
}

struct Fault {
    diagnostic: Diagnostic,
    further: usize,
    further_names: Vec<String>,
}

/// Where a fault lies. Faults with the same code and spans are one.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub code: &'static str,
    pub origin: Origin,
    /// Tells apart the faults of one statement.
    pub detail: Span,
}

impl Site {
    pub fn new(code: &'static str, origin: Origin, detail: Span) -> Self {
        Self { code, origin, detail }
    }

    /// An error whose first label is here.
    pub fn error(self, message: impl Into<String>, label: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.code, message).label(self.origin.span, label)
    }
}

impl Faults {
    /// `subject` is the path of what is at fault, and `describe` gets it if the fault is new.
    pub fn report(
        &mut self,
        model: &Model,
        site: Site,
        subject: impl FnOnce() -> String,
        describe: impl FnOnce(&str) -> Diagnostic,
    ) {
        match self.positions.entry((site.code, site.origin.span, site.detail)) {
            Entry::Occupied(known) => {
                let fault = &mut self.faults[*known.get()];
                fault.further += 1;
                if fault.further_names.len() < NAMED {
                    fault.further_names.push(subject());
                }
            }
            Entry::Vacant(new) => {
                new.insert(self.faults.len());
                let diagnostic = describe(&subject()).instance(model.instance_path(site.origin.instance));
                self.faults.push(Fault { diagnostic, further: 0, further_names: Vec::new() });
            }
        }
    }

    /// Adds the faults to `diagnostics` in the order of the text. True if none is an error.
    pub fn hand_over(mut self, diagnostics: &mut Vec<Diagnostic>) -> bool {
        self.faults.sort_by_key(|fault| fault.diagnostic.labels.first().map(|label| label.span));
        let sound = !self.faults.iter().any(|fault| fault.diagnostic.is_error());
        diagnostics.extend(self.faults.into_iter().map(Fault::finish));
        sound
    }
}

impl Fault {
    fn finish(self) -> Diagnostic {
        if self.further == 0 {
            return self.diagnostic;
        }
        let names: Vec<String> = self.further_names.iter().map(|name| format!("`{name}`")).collect();
        let further = backplane_ir::counted(self.further, "further instance");
        let rest = if self.further > names.len() { ", …" } else { "" };
        self.diagnostic.note(format!("the same in {further}: {}{rest}", names.join(", ")))
    }
}

/// A path as the text of the instance at `origin` writes it.
pub(crate) fn as_written(model: &Model, origin: Origin, path: &str) -> String {
    path.strip_prefix(&model.path_in(origin.instance, "")).unwrap_or(path).to_owned()
}
