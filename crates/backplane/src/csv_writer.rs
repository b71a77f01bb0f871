//! Traces and event logs as CSV.

use std::io::{self, Write};

use backplane_print::number;
use backplane_text::record::field;

use crate::{Column, Event, Sink, Statistics};

/// Lines are gathered until they fill this many bytes.
const BUFFER_BYTES: usize = 1 << 16;

/// A [`Sink`] that writes the trace as CSV: `time`, then each column. It buffers, and flushes at the end of the run.
#[derive(Debug)]
pub struct CsvWriter<W> {
    lines: Lines<W>,
    columns: Vec<Column>,
    /// Whether each column is an enumeration; kept apart from `columns`, so that a row reads little memory.
    named: Vec<bool>,
    recent: Box<[Digits; 256]>,
}

/// A [`Sink`] that writes the events as CSV: `time,source,from,to`. It buffers, and flushes at the end of the run.
#[derive(Debug)]
pub struct EventWriter<W> {
    lines: Lines<W>,
}

impl<W: Write> CsvWriter<W> {
    /// Nothing is written before the run begins.
    pub fn new(output: W) -> Self {
        let recent = Box::new([Digits::of(0.0); 256]);
        Self { lines: Lines { output, pending: Vec::new() }, columns: Vec::new(), named: Vec::new(), recent }
    }

    /// Aliases repeat a value or its negative, and constants repeat from row to row, so digits are remembered.
    #[inline]
    fn number(&mut self, value: f64) {
        let bits = value.abs().to_bits();
        let digits = &mut self.recent[(bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
        if digits.bits != bits {
            *digits = Digits::of(value.abs());
        }
        let pending = &mut self.lines.pending;
        if value < 0.0 {
            pending.push(b'-');
        }
        // A copy of fixed length is the faster one.
        let end = pending.len() + digits.length;
        pending.extend_from_slice(&digits.text);
        pending.truncate(end);
    }
}

impl<W: Write + Send> Sink for CsvWriter<W> {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        self.columns = columns.to_vec();
        self.named = columns.iter().map(|column| !column.labels.is_empty()).collect();
        self.lines.record(std::iter::once("time").chain(columns.iter().map(Column::name)))
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.number(time);
        for (position, &value) in values.iter().enumerate() {
            self.lines.pending.push(b',');
            if value.is_nan() {
                continue;
            }
            if self.named.get(position) == Some(&true)
                && let Some(label) = self.columns[position].label(value)
            {
                self.lines.text(label);
            } else {
                self.number(value);
            }
        }
        self.lines.end_line()
    }

    fn end(&mut self, _: &Statistics) -> io::Result<()> {
        self.lines.flush()
    }
}

impl<W: Write> EventWriter<W> {
    /// Nothing is written before the run begins.
    pub fn new(output: W) -> Self {
        Self { lines: Lines { output, pending: Vec::new() } }
    }
}

impl<W: Write + Send> Sink for EventWriter<W> {
    fn begin(&mut self, _: &[Column]) -> io::Result<()> {
        self.lines.record(["time", "source", "from", "to"])
    }

    fn row(&mut self, _: f64, _: &[f64]) -> io::Result<()> {
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        let (from, to) = event.transition().unwrap_or_default();
        self.lines.record([number(&mut zmij::Buffer::new(), event.time()), event.source(), from, to])
    }

    fn end(&mut self, _: &Statistics) -> io::Result<()> {
        self.lines.flush()
    }
}

/// The text of a number that is not negative.
#[derive(Clone, Copy, Debug)]
struct Digits {
    bits: u64,
    length: usize,
    text: [u8; 24],
}

impl Digits {
    fn of(value: f64) -> Self {
        let mut buffer = zmij::Buffer::new();
        let written = number(&mut buffer, value).as_bytes();
        let mut text = [0; 24];
        text[..written.len()].copy_from_slice(written);
        Self { bits: value.to_bits(), length: written.len(), text }
    }
}

/// Writes whole lines only.
#[derive(Debug)]
struct Lines<W> {
    output: W,
    pending: Vec<u8>,
}

impl<W: Write> Lines<W> {
    fn text(&mut self, text: &str) {
        self.pending.extend_from_slice(field(text).as_bytes());
    }

    fn record<'a>(&mut self, fields: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
        for (position, field) in fields.into_iter().enumerate() {
            self.pending.extend((position > 0).then_some(b','));
            self.text(field);
        }
        self.end_line()
    }

    fn end_line(&mut self) -> io::Result<()> {
        self.pending.push(b'\n');
        if self.pending.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.write_all(&self.pending)?;
        self.pending.clear();
        self.output.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_reads_back_exactly() {
        let mut random = fastrand::Rng::with_seed(7);
        let drawn = std::iter::repeat_with(|| f64::from_bits(random.u64(..))).filter(|value| value.is_finite());
        let edges = [f64::MAX, f64::MIN_POSITIVE, 1.234_567_890_123_456_7e-5];
        let values: Vec<f64> = drawn.take(5000).chain(edges).flat_map(|value| [value, -value, value]).collect();
        let mut written = Vec::new();
        let mut writer = CsvWriter::new(&mut written);
        writer.row(-0.0, &values).and_then(|()| writer.end(&Statistics::default())).unwrap();

        let line = String::from_utf8(written).unwrap();
        let cells = line.strip_prefix("0,").unwrap().trim_end().split(',');
        assert_eq!(cells.map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>(), values);
    }
}
