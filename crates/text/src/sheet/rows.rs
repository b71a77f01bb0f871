//! Cuts a sheet into rows of cells.

use std::ops::Range;

use csv::{Reader, ReaderBuilder, StringRecord};

use super::Fault;

#[derive(Clone, Default)]
pub struct Row {
    record: StringRecord,
    /// In the text of the sheet.
    pub(super) place: Range<usize>,
}

impl Row {
    /// Without spaces around it. Empty beyond the end of the row.
    pub fn cell(&self, position: usize) -> &str {
        let cell = self.record.get(position).unwrap_or_default();
        // After a space, a quote is not one to the CSV reader.
        let quoted = cell.strip_prefix(' ').and_then(|cell| cell.trim().strip_prefix('"')?.strip_suffix('"'));
        quoted.unwrap_or(cell).trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
    }

    /// Up to the last that is not empty.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        let width = (0..self.record.len()).rfind(|&at| !self.cell(at).is_empty()).map_or(0, |last| last + 1);
        (0..width).map(|position| self.cell(position))
    }

    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { offset: self.place.start, message: message.into(), hint: None }
    }

    /// Where spaces line the columns up, a run of them is one separator, and `load [kW]` is one cell.
    fn close_up(&mut self) {
        let mut cells: Vec<String> = Vec::new();
        for cell in self.record.iter().filter(|cell| !cell.is_empty()) {
            match cells.last_mut() {
                Some(last) if cell.starts_with(['[', '(']) && !last.ends_with([']', ')']) || last == "#" => {
                    last.extend([" ", cell]);
                }
                _ => cells.push(cell.into()),
            }
        }
        self.record = cells.into();
    }
}

pub struct Rows<'a> {
    text: &'a str,
    start: usize,
    separator: u8,
    reader: Reader<&'a [u8]>,
    row: Row,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, start: usize, separator: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        let reader =
            builder.has_headers(false).flexible(true).delimiter(separator).from_reader(&text.as_bytes()[start..]);
        Self { text, start, separator, reader, row: Row::default() }
    }

    /// The next that is not blank. Text cut at an ASCII separator is still text, so reading cannot fail.
    pub fn read(&mut self) -> Option<&Row> {
        loop {
            let from = self.offset();
            self.reader.read_record(&mut self.row.record).ok().filter(|&is_row| is_row)?;
            self.row.place = self.text.len() - self.text[from..].trim_start_matches(['\n', '\r']).len()..self.offset();
            if self.separator == b' ' {
                self.row.close_up();
            }
            if self.row.cells().len() > 0 {
                return Some(&self.row);
            }
        }
    }

    fn offset(&self) -> usize {
        self.start + self.reader.position().byte() as usize
    }
}
