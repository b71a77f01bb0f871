//! Turns the facts of `error` and `warning` rules into located diagnostics, each with its derivation if wanted.

use backplane_ir::{Diagnostic, Sources};
use rustc_hash::FxHashSet;

use crate::Violation;
use crate::database::{Database, Reason};
use crate::facts::Facts;
use crate::plan;
use crate::program::{Argument, Clause, Goal, GoalKind, Inner, RelationId};
use crate::search::{Stop, UNBOUND};
use crate::table::Row;
use crate::value::{Cell, Value};

const MAX_LINES: usize = 200;
const MAX_INDENT: usize = 24;

pub fn of(database: &mut Database, relation: RelationId, facts: &Facts, shown: Option<&Sources>) -> Vec<Violation> {
    let rows = 0..database.reasons[relation].len();
    let explained = |row| {
        let mut violation = violation(database, relation, row, facts)?;
        let derivation = shown.map(|sources| derivation(database, relation, row, sources));
        violation.diagnostic.notes.extend(derivation);
        Some(violation)
    };
    rows.filter_map(explained).collect()
}

fn violation(database: &Database, id: RelationId, row: usize, facts: &Facts) -> Option<Violation> {
    let (Reason { clause, bindings, .. }, values) = (&database.reasons[id][row], &database.values.all);
    let (complaint, cells) = (clause.complaint.as_ref()?, &database.tables[id].rows[row]);
    let piece = |piece: &Argument| match piece {
        Argument::Variable(variable) => facts.show(&values[bindings[*variable]]),
        Argument::Constant(text) => text.to_string(),
    };
    let message = match complaint.message.is_empty() {
        true => fact(database, id, cells),
        false => complaint.message.iter().map(piece).collect(),
    };
    let mut diagnostic = Diagnostic::error("violation", message);
    (diagnostic.severity, diagnostic.hint) = (complaint.severity, complaint.hint.clone());
    for (sort, &cell) in database.program.relations[id].sorts.iter().zip(cells) {
        let (Some(sort), Value::Text(path)) = (sort, &values[cell]) else { continue };
        let Some(origin) = facts.place(*sort, path) else { continue };
        if diagnostic.labels.is_empty() {
            diagnostic.instance = facts.parts[origin.instance].to_string();
        }
        diagnostic = diagnostic.label(origin.span, format!("`{}`", facts.show(&values[cell])));
    }
    let diagnostic = diagnostic.label(clause.span, format!("by the rule `{}`", complaint.rule));
    Some(Violation { rule: complaint.rule.clone(), diagnostic })
}

fn fact(database: &Database, relation: RelationId, cells: &Row) -> String {
    let values: Vec<String> = cells.iter().map(|&cell| database.values.all[cell].literal()).collect();
    format!("{}({})", database.program.relations[relation].name.text, values.join(", "))
}

enum Line {
    Fact(RelationId, Row),
    Text(String),
}

/// A tree with each fact above those that gave it. A fact is derived only where it first appears.
fn derivation(database: &mut Database, relation: RelationId, row: usize, sources: &Sources) -> String {
    let (mut text, mut seen) = (String::from("derivation:"), FxHashSet::default());
    let mut pending = vec![(0, Line::Fact(relation, database.tables[relation].rows[row].clone()))];
    for _ in 0..MAX_LINES {
        let Some((depth, line)) = pending.pop() else { break };
        text += &format!("\n{}", "  ".repeat(depth.min(MAX_INDENT)));
        let (relation, cells) = match line {
            Line::Fact(relation, cells) => (relation, cells),
            Line::Text(line) => {
                text += &line;
                continue;
            }
        };
        text += &fact(database, relation, &cells);
        let row = database.tables[relation].position(&cells);
        let Some(reason) = row.and_then(|row| database.reasons[relation].get(row)) else { continue };
        if !seen.insert((relation, row)) {
            text += "  // as above";
            continue;
        }
        text.extend(sources.location(reason.clause.span).map(|at| format!("  // {}:{}", at.file, at.line)));
        let mut premises = Premises { clause: reason.clause, sources, lines: Vec::new() };
        let (goals, bindings) = (reason.goals, reason.bindings.clone());
        premises.add(database, goals, &bindings, depth + 1);
        pending.extend(premises.lines.into_iter().rev());
    }
    if pending.is_empty() { text } else { text + "\n… and more, which `backplane query` can list" }
}

struct Premises<'a> {
    clause: &'a Clause,
    sources: &'a Sources,
    lines: Vec<(usize, Line)>,
}

impl Premises<'_> {
    fn add(&mut self, database: &mut Database, goals: &[Goal], bindings: &[Cell], depth: usize) {
        for goal in goals {
            let written = self.written(database, goal, bindings);
            match &goal.kind {
                GoalKind::Atom(atom) => {
                    let row = database.search(bindings.to_vec()).row(&atom.arguments);
                    self.lines.push((depth, Line::Fact(atom.relation, row)));
                }
                GoalKind::Inner(inner @ Inner { fold: Some((_, result)), .. }) => {
                    self.lines
                        .push((depth, Line::Text(format!("{written} is {}", database.values.all[bindings[*result]]))));
                    self.add_matches(database, inner, bindings, depth + 1);
                }
                _ => self.lines.push((depth, Line::Text(written))),
            }
        }
    }

    fn add_matches(&mut self, database: &mut Database, inner: &Inner, bindings: &[Cell], depth: usize) {
        for goals in &inner.body {
            let mut bound: Vec<bool> = bindings.iter().map(|&cell| cell != UNBOUND).collect();
            let (Ok(steps), mut matches) = (plan::steps(goals, None, &mut bound, database), Vec::new()) else {
                continue;
            };
            // It gave no fault when the fact was derived, so it can only stop for having enough.
            let _ = database.search(bindings.to_vec()).solve(&steps, None, &mut |search| {
                matches.push(search.bindings.clone());
                if matches.len() + self.lines.len() > MAX_LINES { Err(Stop::Enough) } else { Ok(()) }
            });
            matches.iter().for_each(|bindings| self.add(database, goals, bindings, depth));
        }
    }

    /// The text of a goal on one line, with values in place of the variables that have them.
    fn written(&self, database: &Database, goal: &Goal, bindings: &[Cell]) -> String {
        let mut text = self.sources.text(goal.span).unwrap_or_default().to_owned();
        let mut mentions = self.clause.mentions.clone();
        mentions.retain(|&(at, v)| bindings[v] != UNBOUND && goal.span.start <= at.start && at.end <= goal.span.end);
        mentions.sort_unstable();
        for (at, variable) in mentions.into_iter().rev() {
            let range = (at.start - goal.span.start) as usize..(at.end - goal.span.start) as usize;
            text.replace_range(range, &database.values.all[bindings[variable]].literal());
        }
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}
