//! Traces and event logs as CSV.

use std::io::{self, Write};

use backplane_print::number;
use backplane_text::record::field;

use crate::csv_rows::Rows;
use crate::{Column, Event, Sink, Statistics};

/// Lines are gathered until they fill this many bytes.
const BUFFER_BYTES: usize = 1 << 16;

/// A [`Sink`] that writes the trace as CSV: `time`, then each column. It buffers, and flushes at the end of the run.
#[derive(Debug)]
pub struct CsvWriter<W> {
    lines: Lines<W>,
    rows: Rows,
}

/// A [`Sink`] that writes the events as CSV: `time,source,from,to`. It buffers, and flushes at the end of the run.
#[derive(Debug)]
pub struct EventWriter<W> {
    lines: Lines<W>,
}

impl<W: Write> CsvWriter<W> {
    /// Nothing is written before the run begins.
    pub fn new(output: W) -> Self {
        Self { lines: Lines { output, pending: Vec::new() }, rows: Rows::new(&[]) }
    }
}

impl<W: Write + Send> Sink for CsvWriter<W> {
    fn begin(&mut self, columns: &[Column]) -> io::Result<()> {
        self.rows = Rows::new(columns);
        self.lines.record(std::iter::once("time").chain(columns.iter().map(Column::name)))?;
        self.lines.flush()
    }

    fn row(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.rows.push(time, values, &mut self.lines.output)
    }

    fn end(&mut self, _: &Statistics) -> io::Result<()> {
        self.rows.flush(&mut self.lines.output)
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
