//! The results of exploring: rows, their Pareto front, and both as CSV.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use backplane_space::Aim;
use backplane_text::sheet::{Fault, Sheet};
use backplane_text::{decode, number, record};

use super::Space;
use crate::Error;
use crate::source::set_flag;

/// What became of a design. It prints as the table spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// It ran to its end, and every `require` held.
    Ok,
    /// It ran, and a `require` was false.
    Violated,
    /// It ran, and a `require` was neither shown nor refuted.
    Undecided,
    /// Its simulation could not go on.
    Failed,
    /// It violates one of the [`Rules`](crate::Rules), and was not simulated.
    Nonconforming,
    /// It is ill-formed, or its equations cannot be solved.
    Rejected,
    /// It is a sample that breaks a constraint.
    Excluded,
}

const STATUSES: &[(Status, &str)] = &[
    (Status::Ok, "ok"),
    (Status::Violated, "violated"),
    (Status::Undecided, "undecided"),
    (Status::Failed, "failed"),
    (Status::Nonconforming, "nonconforming"),
    (Status::Rejected, "rejected"),
    (Status::Excluded, "excluded"),
];

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(STATUSES[*self as usize].1)
    }
}

/// The result of one configuration.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    index: u64,
    metrics: Vec<f64>,
    status: Status,
    reason: String,
}

impl Row {
    pub(super) fn new(index: u64, metrics: Vec<f64>, status: Status, reason: String) -> Self {
        // A row is one line of a table.
        Self { index, metrics, status, reason: reason.split_whitespace().collect::<Vec<_>>().join(" ") }
    }

    pub(super) fn without_metrics(index: u64, status: Status, reason: String) -> Self {
        Self::new(index, Vec::new(), status, reason)
    }

    /// Its number in the [`Space`].
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The value of each of [`Space::metrics`], in its declared unit. Empty unless the run came to its end.
    pub fn metrics(&self) -> &[f64] {
        &self.metrics
    }

    /// What became of it.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Why it is not [`Status::Ok`], on one line.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

/// Some or all rows of a [`Space`]. It does not depend on the order in which they came.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) space: Space,
    size: u64,
    rows: BTreeMap<u64, Row>,
}

impl Table {
    /// With no rows yet. It fails where [`Space::rows`] does.
    pub fn new(space: &Space) -> Result<Self, Error> {
        Ok(Self { space: space.clone(), size: space.rows()?, rows: BTreeMap::new() })
    }

    /// Adds a row of its space, or replaces the one with that number.
    pub fn insert(&mut self, row: Row) {
        self.rows.insert(row.index, row);
    }

    /// The row with this number, if it has been run.
    pub fn get(&self, index: u64) -> Option<&Row> {
        self.rows.get(&index)
    }

    /// By their numbers.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Row> {
        self.rows.values()
    }

    /// Whether it has every row of its space.
    pub fn is_complete(&self) -> bool {
        self.rows.len() as u64 == self.size
    }

    /// The rows that are ok and that no other such row beats in the metrics to minimise and maximise.
    /// A row with no finite value for one of those takes no part. Empty if there are no such metrics.
    pub fn front(&self) -> Vec<&Row> {
        let metrics = &self.space.description().metrics;
        let cost = |(metric, value): (&backplane_space::Metric, &f64)| {
            Some(if metric.aim? == Aim::Minimise { *value } else { -value })
        };
        let (rows, costs): (Vec<&Row>, Vec<Vec<f64>>) = (self.rows().filter(|row| row.status == Status::Ok))
            .map(|row| (row, metrics.iter().zip(&row.metrics).filter_map(cost).collect::<Vec<f64>>()))
            .filter(|(_, costs)| !costs.is_empty() && costs.iter().all(|cost| cost.is_finite()))
            .unzip();
        backplane_space::front(&costs).into_iter().map(|position| rows[position]).collect()
    }

    /// A header and a line for each row. The column `pareto` is empty until the table is complete.
    pub fn csv(&self) -> String {
        let front = self.is_complete().then(|| self.front());
        let on_front = |row: &Row| Some(front.as_ref()?.binary_search_by_key(&row.index, |one| one.index).is_ok());
        record::line(self.header()) + &self.rows().map(|row| self.record(row, on_front(row))).collect::<String>()
    }

    /// One row as a line that may follow the header.
    pub fn line(&self, row: &Row) -> String {
        self.record(row, None)
    }

    fn record(&self, row: &Row, on_front: Option<bool>) -> String {
        let mut cells = self.cells(row, on_front);
        // Like an apostrophe, a space tells a spreadsheet that `--set` is text. Unlike one, it does a shell no harm.
        cells.last_mut().into_iter().filter(|flags| !flags.is_empty()).for_each(|flags| flags.insert(0, ' '));
        record::line(cells)
    }

    /// Adds the rows in the CSV of another table of the same space, or else changes nothing.
    pub fn merge(&mut self, csv: &str) -> Result<(), Error> {
        let rows = self.parse(csv).map_err(|fault| Error::usage(fault.phrase(csv), None))?;
        rows.into_iter().for_each(|row| self.insert(row));
        Ok(())
    }

    /// As [`merge`](Self::merge), from a file.
    pub fn merge_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let unreadable = |reason: &str| Error::unreadable(path.as_ref(), reason);
        let text = decode::read(path.as_ref()).map_err(|reason| unreadable(&reason))?;
        self.merge(&text).map_err(|error| unreadable(error.diagnostics()[0].message()))
    }

    fn parse(&self, csv: &str) -> Result<Vec<Row>, Fault> {
        let (header, mut rows) = (self.header(), Vec::new());
        let sheet = Sheet::titled(csv, |title| header.iter().any(|name| title.is_like(name)))?;
        let mut free: Vec<_> = sheet.titles.iter().enumerate().collect();
        // A choice may have the name of another column, so each title is taken once.
        let position = |name: &String| {
            let at = free.iter().position(|(_, title)| title.text == *name);
            at.or_else(|| free.iter().position(|(_, title)| title.is_like(name))).map(|at| free.remove(at).0)
        };
        let positions: Option<Vec<usize>> = header.iter().map(position).collect();
        let positions =
            positions.ok_or_else(|| sheet.fault("the header is from another model, or from other flags"))?;
        sheet.each_row(|line| {
            let cells: Vec<&str> = positions.iter().map(|&position| line.cell(position)).collect();
            let row =
                self.row(&cells, |cell| sheet.number(line, cell).map(|found| found.or(number::literal(cell))).ok()?);
            rows.push(row.ok_or_else(|| line.fault("the row is from another model, or from other flags"))?);
            Ok(())
        })?;
        Ok(rows)
    }

    fn row(&self, cells: &[&str], number: impl Fn(&str) -> Option<f64>) -> Option<Row> {
        let (given, [status, _, reason, flags]) = cells.split_last_chunk()?;
        let index = given[0].parse().ok().filter(|&index| index < self.size)?;
        let metrics = given[1 + self.space.0.firsts.len()..].iter().filter(|cell| !cell.is_empty());
        let metrics: Vec<f64> = metrics.map(|cell| number(cell)).collect::<Option<_>>()?;
        let is_whole = [0, self.space.metrics().count()].contains(&metrics.len());
        let status = STATUSES.iter().find(|(_, name)| name == status)?.0;
        (is_whole && record::restore(flags) == self.flags(&self.space.settings(index)))
            .then(|| Row::new(index, metrics, status, record::restore(reason)))
    }

    pub(super) fn header(&self) -> Vec<String> {
        let named = self.space.choices().chain(self.space.metrics()).map(|(name, _)| name);
        ["row"].into_iter().chain(named).chain(["status", "pareto", "reason", "flags"]).map(String::from).collect()
    }

    pub(super) fn cells(&self, row: &Row, on_front: Option<bool>) -> Vec<String> {
        let (space, configuration) = (&self.space, self.space.configuration(row.index));
        let (settings, choices) = (space.settings_of(&configuration), space.0.firsts.len());
        let mut cells = vec![String::new(); 1 + choices + space.metrics().count()];
        cells[0] = row.index.to_string();
        for (&(choice, _), (_, text)) in configuration.values.iter().zip(&settings) {
            cells[1 + space.0.columns[choice]].clone_from(text);
        }
        for (cell, &value) in cells[1 + choices..].iter_mut().zip(&row.metrics) {
            *cell = backplane_print::number(&mut zmij::Buffer::new(), value).into();
        }
        let pareto = on_front.map(|on| u8::from(on).to_string()).unwrap_or_default();
        cells.extend([row.status.to_string(), pareto, row.reason.clone(), self.flags(&settings)]);
        cells
    }

    /// What makes `simulate` take this configuration.
    fn flags(&self, settings: &[(String, String)]) -> String {
        let (_, mut flags) = self.space.0.source.words();
        flags.extend(settings.iter().map(|(name, value)| set_flag(name, value)));
        flags.join(" ")
    }
}
