//! A column of dates and times of day, as the seconds since its first row.

use chrono::{Datelike, NaiveDate};

const SECOND: i128 = 1_000_000_000;

/// The order of day and month cannot be told from one row, so each order that fits all rows is followed.
const DATES: [&str; 12] = [
    "%Y-%m-%d",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y.%m.%d",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
];

#[derive(Default)]
pub struct Timestamps {
    readings: Vec<Reading>,
}

struct Reading {
    /// `None` for times with no date.
    date: Option<&'static str>,
    first: Instant,
    seconds: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Instant {
    nanoseconds: i128,
    has_zone: bool,
}

impl Timestamps {
    /// Adds a row. False if it is no timestamp, or is not written as those before it are.
    pub fn push(&mut self, text: &str) -> bool {
        if self.readings.is_empty() {
            let start = |date| Some(Reading { date, first: instant(text, date)?, seconds: Vec::new() });
            self.readings = DATES.map(Some).into_iter().chain([None]).filter_map(start).collect();
        }
        self.readings.retain_mut(|Reading { date, first, seconds }| {
            let now = instant(text, *date).filter(|now| now.has_zone == first.has_zone);
            now.map(|now| seconds.push((now.nanoseconds - first.nanoseconds) as f64 / SECOND as f64)).is_some()
        });
        !self.readings.is_empty()
    }

    /// The error says what is in doubt, and gives a hint.
    pub fn seconds(mut self) -> Result<Vec<f64>, (&'static str, &'static str)> {
        let Some(Reading { date, first, seconds }) = self.readings.pop() else { return Ok(Vec::new()) };
        if self.readings.iter().any(|other| other.seconds != seconds) {
            return Err(("the dates do not show whether the day or the month comes first", "write them as 2024-01-31"));
        }
        if date.is_none() && (1..3600 * SECOND).contains(&first.nanoseconds) {
            let hint = "start with a row at 0:00:00, or add the date";
            return Err(("the times may count from 0:00:00, or be times of day that count from the first row", hint));
        }
        Ok(seconds)
    }
}

fn instant(text: &str, format: Option<&str>) -> Option<Instant> {
    let Some(format) = format else { return clock(text, false) };
    let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
    let date = match date.year() {
        1000.. => date,
        year @ 0..100 if !format.starts_with("%Y.") => date.with_year(2000 + year)?,
        _ => return None,
    };
    let time = match rest {
        "" => Instant { nanoseconds: 0, has_zone: false },
        _ => clock(rest.strip_prefix(['T', ' ', ',', '_'])?.trim_start(), true)?,
    };
    Some(Instant { nanoseconds: i128::from(date.num_days_from_ce()) * 86_400 * SECOND + time.nanoseconds, ..time })
}

/// Such as `9:30:00.25 PM` or `21:30:00+01:00`. Alone, `9:30` may be hours or minutes, and is neither.
fn clock(text: &str, has_date: bool) -> Option<Instant> {
    let (time, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let (whole, fraction) = time.split_once(['.', ',']).unwrap_or((time, ""));
    let parts: Vec<i128> =
        whole.split(':').map(|part| part.parse::<u32>().ok().map(i128::from)).collect::<Option<_>>()?;
    let rest = rest.trim_start().to_ascii_uppercase();
    let half = ["AM", "PM"].iter().position(|half| rest.starts_with(half));
    let (hours, minutes, seconds) = match parts[..] {
        [hours, minutes @ 0..60, seconds @ 0..=60] => (hours, minutes, seconds),
        [hours, minutes @ 0..60] if fraction.is_empty() && (has_date || half.is_some()) => (hours, minutes, 0),
        [minutes, seconds @ 0..60] if !fraction.is_empty() && !has_date => (0, minutes, seconds),
        _ => return None,
    };
    let (hours, zone) = match half {
        Some(half) if hours <= 12 => (hours % 12 + 12 * half as i128, rest[2..].trim_start()),
        _ => (hours, &*rest),
    };
    let seconds = (hours * 60 + minutes - minutes_east(zone)?) * 60 + seconds;
    let nanoseconds = seconds * SECOND + format!("{fraction:0<9.9}").parse::<i128>().ok()?;
    Some(Instant { nanoseconds, has_zone: !zone.is_empty() })
}

fn minutes_east(zone: &str) -> Option<i128> {
    let offset = zone.trim_start_matches("UTC").trim_start_matches("GMT");
    if matches!(offset, "" | "Z") {
        return Some(0);
    }
    let digits = offset.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i128::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
    Some(if offset.starts_with('-') { -minutes } else { minutes })
}

#[cfg(test)]
mod tests {
    use super::Timestamps;

    fn seconds(rows: &[&str]) -> Option<Vec<f64>> {
        let mut column = Timestamps::default();
        rows.iter().all(|row| column.push(row)).then(|| column.seconds().ok())?
    }

    #[test]
    fn time_counts_from_the_first_row() {
        let cases = [
            (["2024-02-28T23:59:59.9Z", "2024-03-01T00:00:00Z"], 86_400.1),
            (["2024-03-31 01:59:00+01:00", "2024-03-31 03:00:00 +0200"], 60.0),
            (["31.12.23 23:59", "01.01.24 00:00:00,25"], 60.25),
            (["3/5/2024 11:59:00 AM", "3/5/2024 12:00:00\u{202f}PM"], 60.0),
            (["12/01/2024", "13/01/2024"], 86_400.0),
            (["5 Mar 2024 10:00", "5 March 2024 11:00"], 3600.0),
            (["14:00:00", "14:00:01.5"], 1.5),
            (["00:00.0", "01:02.5"], 62.5),
            (["0:00:00", "36:00:00"], 129_600.0),
        ];
        for (rows, later) in cases {
            assert_eq!(seconds(&rows), Some(vec![0.0, later]), "{rows:?}");
        }
    }

    #[test]
    fn what_has_two_meanings_has_none() {
        let cases = [
            ["01/02/2024", "02/02/2024"],
            ["9:30", "9:31"],
            ["0:00:05", "0:00:06"],
            ["2024-01-01 10:00Z", "2024-01-01 11:00"],
            ["2024-01-01 10:00 CET", "2024-07-01 10:00 CEST"],
            ["2023-02-28", "2023-02-29"],
        ];
        for rows in cases {
            assert_eq!(seconds(&rows), None, "{rows:?}");
        }
    }
}
