//! A plan: the choices of one run, as data and as CSV.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::{Error, decode};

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
        let fault = |line: usize, what: &str| {
            let hint = "a plan has the line `time,subject,choice`, then lines such as `12.5,pump.state,Running`";
            Error::usage(format!("line {line} of the plan {what}"), Some(hint.into()))
        };
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).flexible(true).from_reader(text.as_bytes());
        if !reader.headers().is_ok_and(|header| header.iter().eq(HEADER)) {
            return Err(fault(1, "does not name its columns"));
        }
        let decision = |(at, record): (usize, csv::Result<csv::StringRecord>)| {
            let record =
                record.ok().filter(|record| record.len() == 3).ok_or_else(|| fault(at + 2, "needs three fields"))?;
            let time = Some(&record[0]).filter(|time| !time.is_empty()).map(crate::parse_time).transpose();
            let time = time.map_err(|_| fault(at + 2, "does not start with a time"))?;
            Ok(Decision { time, subject: record[1].into(), choice: record[2].into() })
        };
        reader.records().enumerate().map(decision).collect::<Result<_, Error>>().map(|decisions| Self { decisions })
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(HEADER).map_err(|_| fmt::Error)?;
        for Decision { time, subject, choice } in &self.decisions {
            let time = time.map(|time| time.to_string()).unwrap_or_default();
            writer.write_record([&time, subject, choice]).map_err(|_| fmt::Error)?;
        }
        f.write_str(&String::from_utf8_lossy(&writer.into_inner().map_err(|_| fmt::Error)?))
    }
}
