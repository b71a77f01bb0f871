//! Users' own rule sets and queries: stratified Datalog, read at run time, over the relations of a design.
//!
//! `parser` and `sets` read the text, and `resolve` makes a `program` of it, which `plan`, `sorts` and `strata` check.
//! `relations` gives the facts of a design, `database` derives the rest with `search`, and `violations` reports them.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod circuit;
mod database;
mod facts;
mod parser;
mod plan;
mod program;
mod relations;
mod resolve;
mod search;
mod sets;
mod sorts;
mod strata;
mod syntax;
mod table;
mod value;
mod violations;

use backplane_ir::{Diagnostic, Name, Source, Sources, did_you_mean};
use rustc_hash::FxHashSet;

use database::Database;
pub use facts::Facts;
use program::Program;
use sets::Sets;
pub use value::{Quantity, Value};

/// Given the name of a source and a path that it uses: a name that identifies that file, and its text.
pub type Load<'a> = &'a dyn Fn(&str, &str) -> Result<(String, String), String>;

/// Checked rule sets, which can judge any number of designs.
#[derive(Default)]
pub struct Rules {
    files: Vec<Sets>,
    programs: Vec<Program>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Violation {
    /// `Set.rule`
    pub rule: String,
    pub diagnostic: Diagnostic,
}

/// The solutions of a query.
pub struct Answer {
    pub columns: Vec<Name>,
    pub rows: Vec<Vec<Value>>,
}

impl Rules {
    /// Adds the rule sets of a file.
    pub fn read(
        &mut self,
        name: String,
        text: String,
        load: Load,
        sources: &mut Sources,
    ) -> Result<(), Vec<Diagnostic>> {
        let (sets, mut errors) = (Sets::read(name, text, load, sources)?, Vec::new());
        for &set in &sets.checked {
            match resolve::program(&sets.lineage(set), None) {
                Ok(program) => self.programs.push(program),
                Err(found) => errors.extend(found),
            }
        }
        self.files.push(sets);
        if errors.is_empty() { Ok(()) } else { Err(distinct(errors)) }
    }

    /// The violations, in the order of the text that they point at. With `derivations`, each has its own as a note.
    /// Fails if a rule cannot be evaluated.
    pub fn check(&self, facts: &Facts, derivations: Option<&Sources>) -> Result<Vec<Violation>, Vec<Diagnostic>> {
        let mut found = Vec::new();
        for program in &self.programs {
            let complaints = program.clauses.iter().filter(|clause| clause.complaint.is_some());
            let wanted = distinct(complaints.map(|clause| clause.head.relation).collect());
            let database = Database::derive(program, wanted.clone(), facts, derivations.is_some());
            let mut database = database.map_err(|error| vec![*error])?;
            found.extend(wanted.into_iter().flat_map(|id| violations::of(&mut database, id, facts, derivations)));
        }
        found.sort_by_key(|violation| violation.diagnostic.labels.first().map(|label| label.span));
        Ok(distinct(found))
    }

    /// The values of the variables of a condition, or the rows of a relation that is only named.
    /// It sees the last rule set in which it makes sense.
    pub fn query(&self, goal: &str, facts: &Facts, sources: &mut Sources) -> Result<Answer, Vec<Diagnostic>> {
        let file = sources.add(Source { name: "query".into(), text: goal.into(), library: false });
        let within =
            |lineage: Vec<_>| resolve::program(&lineage, Some(parser::goal(file, goal).map_err(|e| vec![*e])?));
        let mut lineages = self.files.iter().flat_map(|sets| sets.checked.iter().map(|&set| sets.lineage(set))).rev();
        let program = within(lineages.next().unwrap_or_default())
            .or_else(|errors| lineages.find_map(|lineage| within(lineage).ok()).ok_or(errors))?;
        let asked = backplane_ir::Id::new(program.relations.len() - 1);
        let database = Database::derive(&program, vec![asked], facts, false).map_err(|error| vec![*error])?;
        let values = |row: &table::Row| row.iter().map(|&cell| database.values.all[cell].clone()).collect();
        let rows = database.tables[asked].rows.iter().map(values).collect();
        Ok(Answer { columns: program.relations[asked].columns.clone(), rows })
    }
}

/// Sets that share a base would say some things twice.
fn distinct<T: Clone + Eq + std::hash::Hash>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = FxHashSet::default();
    items.retain(|item| seen.insert(item.clone()));
    items
}

fn unknown<'a>(what: &str, word: &syntax::Word, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let known: Vec<&str> = known.filter(|name| !name.contains(' ')).collect();
    let hint = did_you_mean(&word.text, &known).unwrap_or_else(|| format!("there are: {}", known.join(", ")));
    let error = Diagnostic::error("unknown-name", format!("there is no {what} `{}`", word.text));
    if known.is_empty() { error } else { error.hint(hint) }.label(word.span, "")
}
