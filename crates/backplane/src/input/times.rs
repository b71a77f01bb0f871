//! The times of the rows of an input file: numbers, or timestamps that count from the first row.

use backplane_ir::{Dimension, nearest, offer};
use backplane_text::sheet::{Fault, Row, Sheet, Title};
use backplane_text::timestamps::Timestamps;

use super::quantity;

/// The titles that the column may have, the likeliest first. From the third on they promise a date.
const TITLES: [&str; 6] = ["time", "t", "timestamp", "datetime", "date/time", "date"];
/// The seconds since 1970 of the years from 2001 to 2286.
const UNIX_TIMES: std::ops::Range<f64> = 1e9..1e10;
/// A spreadsheet's numbers for the days from 1982 to 2064.
const SERIAL_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;

pub fn is_title(title: &Title) -> bool {
    TITLES.iter().any(|name| is_called(title, name))
}

/// A capital `T` is a temperature.
fn is_called(title: &Title, name: &str) -> bool {
    if name == "t" { title.is(name) } else { title.is_like(name) }
}

/// Positions in a row.
pub struct Columns {
    pub time: usize,
    /// Of a date that stands apart from the time of day.
    date: Option<usize>,
}

impl Columns {
    pub fn find(sheet: &Sheet, is_input: impl Fn(&Title) -> bool) -> Result<Self, Fault> {
        let called = |name: &str| {
            let mut positions = 0..sheet.titles.len();
            positions.find(|&at| is_called(&sheet.titles[at], name) && (name == "time" || !is_input(&sheet.titles[at])))
        };
        let time = TITLES.into_iter().find_map(called).ok_or_else(|| {
            let hint = match nearest("time", sheet.titles.iter().map(|title| &title.name)) {
                Some(near) => offer(near, "time"),
                None => "title it `time`, or with a unit `time [ms]`, in a row above the values".into(),
            };
            sheet.fault("the input file has no `time` column").hint(hint)
        })?;
        Ok(Self { time, date: called("date").filter(|&date| date != time) })
    }

    /// One for each row. `start` is when the run starts.
    pub fn seconds(&self, sheet: &Sheet, start: f64) -> Result<Vec<f64>, Fault> {
        let title = &sheet.titles[self.time];
        let unit = title.unit_of(&title.name).map(|symbol| match quantity::unit(sheet, symbol)? {
            unit if unit.dimension == Dimension::TIME => Ok(unit),
            _ => Err(sheet.fault(format!("`{symbol}` is not a unit of time"))),
        });
        let (mut numbers, mut stamps, mut is_stamped) = (Vec::new(), Timestamps::default(), None);
        let known = unit.as_ref().and_then(|unit| unit.as_ref().ok());
        sheet.each_row(|row| {
            let cell = row.cell(self.time);
            if *is_stamped.get_or_insert_with(|| Timestamps::default().push(&self.stamp(row)) && !cell.is_empty()) {
                return if stamps.push(&self.stamp(row)) { Ok(()) } else { Err(no_time(row, &self.stamp(row))) };
            }
            numbers.push(quantity::si(sheet, row, cell, known)?.ok_or_else(|| no_time(row, cell))?);
            Ok(())
        })?;
        if is_stamped == Some(true) {
            let seconds = stamps.seconds().map_err(|(doubt, hint)| sheet.fault(doubt).hint(hint))?;
            if let Some(same) = seconds.windows(3).find(|times| times[0] == times[2]) {
                let message = format!("three rows have one timestamp, {} s after the first row", same[0]);
                return Err(sheet.fault(message).hint("save the timestamps with their seconds and fractions"));
            }
            return Ok(seconds.into_iter().map(|since| start + since).collect());
        }
        let has_unit = unit.transpose()?.is_some();
        self.without_epoch(sheet, numbers, has_unit, start)
    }

    fn stamp(&self, row: &Row) -> String {
        match (self.date.map(|date| row.cell(date)), row.cell(self.time)) {
            (Some(date), time) if time.split(':').next().is_some_and(|hour| hour.len() <= 2) => {
                format!("{date} {time}")
            }
            (_, time) => time.into(),
        }
    }

    /// Numbers that count from some day in history would leave the whole run before the first row.
    fn without_epoch(&self, sheet: &Sheet, times: Vec<f64>, has_unit: bool, start: f64) -> Result<Vec<f64>, Fault> {
        let Some(&first) = times.first().filter(|&&first| start < first / 2.0) else { return Ok(times) };
        let promises_date = TITLES[2..].iter().any(|name| sheet.titles[self.time].is_like(name));
        let is_short = times.last().is_some_and(|last| last - first < first / 100.0);
        if UNIX_TIMES.contains(&first) {
            // So large a number holds no finer time than a microsecond.
            Ok(times.iter().map(|time| start + ((time - first) * 1e6).round() / 1e6).collect())
        } else if first >= UNIX_TIMES.end && !has_unit {
            let hint = "if it counts milliseconds since 1970, title the column `time [ms]`; else add `[s]`";
            Err(sheet.fault(format!("the first time, {first}, is more than 300 years in seconds")).hint(hint))
        } else if SERIAL_DAYS.contains(&first) && !has_unit && (promises_date || is_short) {
            let hint = "save dates as 2024-01-31 12:00:00; if it is in seconds, title the column `time [s]`";
            Err(sheet.fault(format!("the first time, {first}, may be a spreadsheet's number for a date")).hint(hint))
        } else {
            Ok(times)
        }
    }

    pub fn contains(&self, position: usize) -> bool {
        self.time == position || self.date == Some(position)
    }
}

fn no_time(row: &Row, cell: &str) -> Fault {
    let hint = "write every time as a number, or every one as a timestamp such as 2024-01-31 12:00:00 or 12:00:00";
    row.fault(if cell.is_empty() { "this row has no time".into() } else { format!("`{cell}` is not a time") })
        .hint(hint)
}
