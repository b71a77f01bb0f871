//! A plan: the choices of one run, as data and as CSV.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use backplane_text::sheet::{Fault, Sheet};
use backplane_text::{decode, plain, record};

use crate::Error;

const HEADER: [&str; 3] = ["time", "subject", "choice"];

/// The choices that a run is to make, in order. It prints and parses as CSV with the columns `time,subject,choice`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub(crate) decisions: Vec<Decision>,
}

/// One line of a [`Plan`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// In seconds. `None` is whenever the subject next has a choice.
    pub time: Option<f64>,
    /// As [`Choice::subject`](crate::Choice::subject).
    pub subject: String,
    /// One of [`Choice::options`](crate::Choice::options).
    pub choice: String,
}

impl Plan {
    /// Reads a plan from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        decode::read(path.as_ref()).map_err(|reason| Error::unreadable(path.as_ref(), &reason))?.parse()
    }

    /// Its lines.
    pub fn decisions(&self) -> &[Decision] {
        &self.decisions
    }
}

impl FromStr for Plan {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = decode::normalise(text.into());
        let hint = "a plan has the line `time,subject,choice`, then lines such as `12.5,pump.state,Running`";
        let refusal = |fault: Fault| format!("the plan cannot be read: {}", fault.phrase(&text));
        Ok(Self { decisions: decisions(&text).map_err(|fault| Error::usage(refusal(fault), Some(hint.into())))? })
    }
}

fn decisions(text: &str) -> Result<Vec<Decision>, Fault> {
    let sheet = Sheet::titled(text, |title| HEADER.iter().any(|name| title.is_like(name)))?;
    let positions = [sheet.column(HEADER[0])?, sheet.column(HEADER[1])?, sheet.column(HEADER[2])?];
    let unit = sheet.titles[positions[0]].unit_of(HEADER[0]).unwrap_or_default();
    let mut decisions = Vec::new();
    sheet.each_row(|row| {
        let [time, subject, choice] = positions.map(|position| row.cell(position));
        if subject.is_empty() || choice.is_empty() {
            return Err(row.fault("the subject or the choice is missing"));
        }
        let seconds =
            crate::parse_time(&sheet.number(row, time)?.map_or(time.into(), |shown| format!("{shown}{unit}")));
        let seconds = seconds.map_err(|_| row.fault(format!("`{time}` is not a time")));
        let respelt = sheet.number(row, choice)?.filter(|&value| choice.parse() != Ok(value));
        let choice = respelt.map_or_else(|| plain(record::restore(choice)), |value| value.to_string());
        let time = (!time.is_empty()).then_some(seconds).transpose()?;
        decisions.push(Decision { time, subject: plain(record::restore(subject)), choice });
        Ok(())
    })?;
    Ok(decisions)
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&record::line(HEADER))?;
        self.decisions.iter().try_for_each(|Decision { time, subject, choice }| {
            f.write_str(&record::line([&time.map(|time| time.to_string()).unwrap_or_default(), subject, choice]))
        })
    }
}
