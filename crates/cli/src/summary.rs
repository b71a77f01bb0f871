//! What a person reads after a verb: the verdict of a check, the summary of a run, its statistics.

use std::io::{self, Write};

use backplane::{Column, Event, Sink, Size, Statistics};

use crate::console::Stdout;

/// Unless the user chose the columns, a summary fits on one screen.
const MOST_VARIABLES: usize = 16;
const MOST_EVENTS: usize = 8;

pub fn checked(name: &str, size: &Size) -> String {
    let counts = [count(size.parts, "part"), count(size.variables, "variable"), count(size.states, "state")];
    format!("{name} is well-formed: {}.\n", counts[usize::from(size.parts == 0)..].join(", "))
}

pub fn statistics(statistics: &Statistics) -> String {
    let stages = &statistics.stages;
    let total = ("total", stages.iter().map(|(_, time)| *time).sum());
    let times =
        stages.iter().chain([&total]).map(|(stage, time)| (*stage, format!("{:.3} ms", time.as_secs_f64() * 1e3)));
    table(times.chain(statistics.counters()).map(|(name, value)| [name.into(), value]))
}

/// Rows with their cells lined up.
pub fn table<R: AsRef<[String]>>(rows: impl IntoIterator<Item = R>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = |at: usize| rows.iter().map(|row| row.as_ref()[at].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, |row| row.as_ref().len())).map(width).collect();
    let line = |row: &R| {
        let padded: String = row.as_ref().iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", padded.trim_end())
    };
    rows.iter().map(line).collect()
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// To six significant digits.
pub fn rounded(value: f64) -> String {
    let value = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// Stands in for the CSV on a terminal: the range of the outermost variables, and the first events.
#[derive(Default)]
pub struct Summary {
    name: String,
    show_all: bool,
    columns: usize,
    shown: Vec<Range>,
    /// The times of the first row and the last.
    span: Option<(f64, f64)>,
    first_events: Vec<Event>,
    events: usize,
}

struct Range {
    position: usize,
    column: Column,
    first: f64,
    least: f64,
    greatest: f64,
    last: f64,
}

impl Summary {
    pub fn new(name: &str, show_all: bool) -> Self {
        Self { name: name.into(), show_all, ..Self::default() }
    }

    fn text(&self, rows: usize) -> String {
        let Some((start, stop)) = self.span else { return String::new() };
        let (start, stop, rows, events) =
            (rounded(start), rounded(stop), count(rows, "row"), count(self.events, "event"));
        let mut text = format!("{} from {start} s to {stop} s: {rows}, {events}.\n\n", self.name);
        let header = ["variable", "unit", "first", "least", "greatest", "last"].map(String::from);
        text += &table([header].into_iter().chain(self.shown.iter().map(Range::cells)));
        text += &more(self.columns - self.shown.len());
        if self.events > 0 {
            text += "\n";
            text += &table(self.first_events.iter().map(event_cells));
            text += &more(self.events - self.first_events.len());
        }
        text + "\nFor plots add `-o run.html`, and for the whole trace `-o trace.csv`; `--var NAME` chooses the variables.\n"
    }
}

pub fn more(left_out: usize) -> String {
    if left_out == 0 { String::new() } else { format!("and {left_out} more\n") }
}

fn event_cells(event: &Event) -> [String; 3] {
    let what = event.transition().map_or("when".into(), |(from, to)| format!("{from} -> {to}"));
    [format!("at {} s", rounded(event.time())), event.source().into(), what]
}

impl Range {
    fn cells(&self) -> [String; 6] {
        let column = &self.column;
        // NaN stands for an object that does not exist.
        let number = |value: f64| if value.is_nan() { String::new() } else { rounded(value) };
        let value = |value| column.label(value).map_or_else(|| number(value), String::from);
        let bound = |value| if column.label(value).is_some() { String::new() } else { number(value) };
        let (name, unit) = (column.name().into(), column.unit().unwrap_or_default().into());
        [name, unit, value(self.first), bound(self.least), bound(self.greatest), value(self.last)]
    }
}

impl Sink for Summary {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        let mut positions: Vec<usize> = (0..columns.len()).collect();
        if !self.show_all {
            // The root's own variables first, then the states of automata, then the rest from the outside in.
            positions.sort_by_key(|&position| match columns[position].name() {
                name if name.ends_with(".state") => 1,
                name => 2 * name.matches('.').count(),
            });
            positions.truncate(MOST_VARIABLES);
        }
        let range = |position: usize| {
            let column = columns[position].clone();
            Range { position, column, first: f64::NAN, least: f64::NAN, greatest: f64::NAN, last: f64::NAN }
        };
        (self.columns, self.shown) = (columns.len(), positions.into_iter().map(range).collect());
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        for range in &mut self.shown {
            let value = values[range.position];
            (range.least, range.greatest, range.last) = (range.least.min(value), range.greatest.max(value), value);
            if self.span.is_none() {
                range.first = value;
            }
        }
        self.span.get_or_insert((time, time)).1 = time;
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        self.events += 1;
        if self.events <= MOST_EVENTS {
            self.first_events.push(event.clone());
        }
        Ok(())
    }

    fn end(&mut self, statistics: &Statistics) -> io::Result<()> {
        Stdout.write_all(self.text(statistics.rows).as_bytes())
    }
}
