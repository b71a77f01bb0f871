//! The HTML page of a model: its diagrams, plots, equations, verdicts and diagnostics in one file.
//!
//! The page is a fixed shell with its style and scripts, from `page/`, and one JSON document that they show. Every
//! part of that document has a budget, so a page stays under 10 MB whatever the model and the run, and says what it
//! leaves out. Text from a model enters it either as JSON strings, which the scripts set as text, or escaped.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod designs;
mod equations;
mod excerpts;
mod run;
mod structure;
mod thinning;

use std::collections::VecDeque;

use backplane_diagram::{Diagrams, Fault, Medium, Subject};
use backplane_ir::{Diagnostic, InstanceId, Listing};
use backplane_print::markup;
pub use designs::{Designs, Heading};
use excerpts::Excerpts;
pub use run::{Column, Run};
use serde_json::{Value, json};

const SHELL: &str = include_str!("../page/page.html");
const STYLE: &str = include_str!("../page/page.css");
/// Each may use what those before it define.
const SCRIPTS: [&str; 8] = [
    include_str!("../page/common.js"),
    include_str!("../page/run.js"),
    include_str!("../page/diagram.js"),
    include_str!("../page/chart.js"),
    include_str!("../page/plots.js"),
    include_str!("../page/tree.js"),
    include_str!("../page/panels.js"),
    include_str!("../page/main.js"),
];

/// For all the sheets but the root's.
const SHEET_BYTES: usize = 1_200_000;
/// For the values of all runs; each takes 11 bytes.
const CELLS: usize = 480_000;
const MOST_PROPERTIES: usize = 500;
const MOST_DIAGNOSTICS: usize = 200;

pub struct Page<'a> {
    pub name: &'a str,
    /// `None` if the text gave no design.
    pub subject: Option<Subject<'a>>,
    pub sources: &'a backplane_ir::Sources,
    /// Whether the rules accepted the design, so that its model has all its equations.
    pub mapped: bool,
    /// The sorted equations, if they can be solved.
    pub listing: Option<&'a Listing>,
    pub diagnostics: &'a [Diagnostic],
    pub run: Option<&'a Run>,
    pub properties: &'a [Property],
    /// Tables of names and values, each with its title.
    pub statistics: Vec<(&'static str, Vec<(&'static str, String)>)>,
}

/// A property with its verdict.
pub struct Property {
    pub name: String,
    pub formula: String,
    /// `None` if it was not decided.
    pub holds: Option<bool>,
    /// What was checked, in a sentence.
    pub basis: String,
    /// The reason, the margin and the steps of the run, as lines.
    pub account: String,
    /// When the run shows it.
    pub time: Option<f64>,
    /// The counterexample or the witness.
    pub run: Option<Run>,
}

pub fn faults(diagnostics: &[Diagnostic]) -> Vec<Fault> {
    let fault = |diagnostic: &Diagnostic| Fault {
        instance: diagnostic.instance.clone(),
        spans: diagnostic.labels.iter().map(|label| label.span).collect(),
    };
    diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).map(fault).collect()
}

/// The shell with its contents, and `style` after its own.
fn fill(name: &str, style: &str, document: &Value, scripts: &[&str]) -> String {
    let document = document.to_string().replace("</", "<\\/").replace("<!", "\\u003c!");
    let fillings = [markup(name), backplane_diagram::page_style() + STYLE + style, document, scripts.concat()];
    SHELL.split("{{}}").zip(fillings.iter().map(String::as_str).chain([""])).flat_map(|(a, b)| [a, b]).collect()
}

impl Page<'_> {
    pub fn html(&self) -> String {
        fill(self.name, "", &self.document(), &SCRIPTS)
    }

    fn document(&self) -> Value {
        let mut excerpts = Excerpts::new(self.sources);
        let runs = self.run.iter().count() + self.properties.iter().filter(|property| property.run.is_some()).count();
        let run = |run: Option<&Run>| run.map(|run| run.document());
        let property = |property: &Property| {
            let Property { name, formula, holds, basis, account, time, .. } = property;
            json!({ "name": name, "formula": formula, "holds": holds, "basis": basis, "account": account, "time": time, "run": run(property.run.as_ref()) })
        };
        let having = |verdict| self.properties.iter().filter(move |property| property.holds == verdict);
        let worst_first = having(Some(false)).chain(having(None)).chain(having(Some(true)));
        let flat = self.subject.filter(|_| self.mapped).map(|subject| equations::flat(subject.model, &mut excerpts));
        let sorted = self.listing.map(|listing| equations::sorted(listing, &mut excerpts));
        let shown =
            self.diagnostics.iter().filter(|d| d.is_error()).chain(self.diagnostics.iter().filter(|d| !d.is_error()));
        let problems: Vec<Value> = shown.take(MOST_DIAGNOSTICS).map(|found| problem(found, &mut excerpts)).collect();
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
        json!({
            "name": self.name,
            "version": env!("CARGO_PKG_VERSION"),
            "doc": self.subject.and_then(|subject| subject.model.instances[InstanceId::ROOT].doc.as_deref()),
            "sheets": self.sheets(if runs > 0 { Medium::LivePage } else { Medium::Page }, &mut excerpts),
            "run": run(self.run),
            "properties": worst_first.take(MOST_PROPERTIES).map(property).collect::<Vec<_>>(),
            "verdicts": {
                "true": having(Some(true)).count(), "false": having(Some(false)).count(), "undecided": having(None).count(),
            },
            "equations": { "flat": flat, "sorted": sorted },
            "structure": self.listing.map(structure::document),
            "statistics": self.statistics,
            "problems": problems,
            "errors": errors,
            "warnings": self.diagnostics.len() - errors,
            "files": excerpts.document(),
        })
    }

    /// The path and the picture of each instance, from the root inwards for as long as there is room.
    fn sheets(&self, medium: Medium, excerpts: &mut Excerpts) -> Vec<(String, String)> {
        let Some(subject) = self.subject else { return Vec::new() };
        Diagrams::with(subject, &faults(self.diagnostics), |diagrams| {
            let (mut sheets, mut pending, mut bytes) = (Vec::new(), VecDeque::from([InstanceId::ROOT]), 0);
            while let Some(instance) = pending.pop_front().filter(|_| bytes < SHEET_BYTES) {
                let picture = diagrams.svg(instance, medium);
                picture.spans.into_iter().for_each(|span| _ = excerpts.cite(span));
                pending.extend(picture.parts);
                bytes += picture.svg.len();
                sheets.push((subject.model.instance_path(instance), picture.svg));
            }
            sheets
        })
    }
}

fn problem(diagnostic: &Diagnostic, excerpts: &mut Excerpts) -> Value {
    let Diagnostic { code, message, instance, notes, hint, .. } = diagnostic;
    let labels: Vec<Value> = diagnostic
        .labels
        .iter()
        .take(12)
        .map(|label| json!({ "at": excerpts.cite(label.span), "text": label.text }))
        .collect();
    json!({
        "error": diagnostic.is_error(), "code": code, "message": message, "instance": instance,
        "labels": labels, "notes": notes, "hint": hint,
    })
}
