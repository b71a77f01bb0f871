//! CSV as spreadsheets and loggers write it: finds the separator, the titles, the units and the decimal mark.

mod rows;
mod title;

use std::cell::OnceCell;

use backplane_ir::suggestion;
pub use rows::Row;
use rows::Rows;
pub use title::{Title, loosely};

use crate::number::{self, Mark, Reading};

/// Where two fit equally well, the earlier holds.
const SEPARATORS: [u8; 5] = *b",;\t| ";
/// How many rows may stand above the titles.
const MOST_ABOVE: usize = 1000;
/// How many of those may start with a value.
const MOST_VALUES_ABOVE: usize = 20;

/// What is wrong with a line.
#[derive(Debug)]
pub struct Fault {
    /// Where the line starts in the text.
    pub offset: usize,
    pub message: String,
    pub hint: Option<String>,
}

impl Fault {
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// As one phrase, for a message that cannot show the line.
    pub fn phrase(&self, text: &str) -> String {
        let hint = self.hint.as_ref().map(|hint| format!("; {hint}")).unwrap_or_default();
        format!("in line {}, {}{hint}", text[..self.offset].matches('\n').count() + 1, self.message)
    }
}

pub struct Sheet<'a> {
    text: &'a str,
    separator: u8,
    header: Row,
    pub titles: Vec<Title>,
    /// Where the rows of values start.
    body: usize,
    /// Whether any cell shows the decimal mark to be a point, and whether any shows it to be a comma.
    marks: OnceCell<[bool; 2]>,
}

impl<'a> Sheet<'a> {
    /// The titles are the row, and the separator is the one, with which the most titles are known.
    pub fn titled(text: &'a str, is_known: impl Fn(&Title) -> bool) -> Result<Self, Fault> {
        let (start, declared) = declared_separator(text);
        let separators = declared.as_ref().map_or(&SEPARATORS[..], std::slice::from_ref);
        let found = separators.iter().rev().filter_map(|&separator| {
            let (fit, header) = best_header(text, start, separator, &is_known)?;
            Some((fit, separator, header))
        });
        let empty = || Fault { offset: 0, message: "the file is empty".into(), hint: None };
        let (_, separator, header) = found.max_by_key(|found| found.0).ok_or_else(empty)?;
        let (titles, body) = (header.cells().map(Title::new).collect(), header.place.end);
        Ok(Self { text, separator, header, titles, body, marks: OnceCell::new() })
    }

    /// A sheet of numbers after some lines that are passed over. `expected` is the separator if it fits.
    pub fn untitled(text: &'a str, lines: usize, expected: u8) -> Self {
        let (start, declared) = declared_separator(text);
        let body = start + text[start..].split_inclusive('\n').take(lines).map(str::len).sum::<usize>();
        let fits = |&separator: &u8| {
            let mut rows = Rows::new(text, body, separator);
            rows.read().is_some_and(|row| row.cells().all(|cell| number::read(cell).is_some()))
        };
        let separator = declared.or([expected].into_iter().chain(SEPARATORS).find(fits)).unwrap_or(expected);
        Self { text, separator, header: Row::default(), titles: Vec::new(), body, marks: OnceCell::new() }
    }

    /// A fault in the titles.
    pub fn fault(&self, message: impl Into<String>) -> Fault {
        self.header.fault(message)
    }

    /// The position of the column called `name`, or else of the one with a title like it.
    pub fn column(&self, name: &str) -> Result<usize, Fault> {
        let all = |fits: fn(&Title, &str) -> bool| -> Vec<usize> {
            (0..self.titles.len()).filter(|&at| fits(&self.titles[at], name)).collect()
        };
        match Some(all(Title::is)).filter(|found| !found.is_empty()).unwrap_or_else(|| all(Title::is_like))[..] {
            [position] => Ok(position),
            [] => {
                let names = self.titles.iter().map(|title| &title.name).filter(|name| !name.is_empty());
                Err(self.fault(format!("there is no column `{name}`")).hint(suggestion(name, names)))
            }
            _ => Err(self.fault(format!("there are two columns for `{name}`"))),
        }
    }

    /// Takes the row under the titles for their units, if it holds no value. The column `key` has one in every other.
    pub fn take_units(&mut self, key: usize) -> Result<(), Fault> {
        let mut rows = Rows::new(self.text, self.body, self.separator);
        let is_unit = |cell: &str| !has_value(cell) || cell == "1" || cell.starts_with("1/");
        let is_units = |row: &&Row| {
            let has_symbol = row.cells().any(|cell| !cell.is_empty() && !has_value(cell));
            has_symbol && row.cells().all(is_unit) && !row.cell(key).contains(|c: char| c.is_ascii_digit())
        };
        let Some(row) = rows.read().filter(|row| !self.is_idle(row)).filter(is_units) else { return Ok(()) };
        for (title, unit) in self.titles.iter_mut().zip(row.cells().map(title::unit_in)) {
            match (&title.unit, unit) {
                (Some(own), Some(unit)) if *own != unit && !has_value(own) => {
                    return Err(row.fault(format!("`{}` has two units, `{own}` and `{unit}`", title.name)));
                }
                (_, Some(unit)) => (title.unit, title.has_unit_below) = (Some(unit), true),
                (_, None) => {}
            }
        }
        self.body = row.place.end;
        Ok(())
    }

    /// Gives `take` each row of values. Blank rows, comments and repeats of the titles are passed over.
    pub fn each_row(&self, mut take: impl FnMut(&Row) -> Result<(), Fault>) -> Result<(), Fault> {
        let mut rows = Rows::new(self.text, self.body, self.separator);
        while let Some(row) = rows.read() {
            if !self.is_idle(row) {
                self.check_shape(row).and_then(|()| take(row))?;
            }
        }
        Ok(())
    }

    fn is_idle(&self, row: &Row) -> bool {
        is_comment(row) || row.cells().eq(self.header.cells())
    }

    fn check_shape(&self, row: &Row) -> Result<(), Fault> {
        let (written, width) = (self.text[row.place.clone()].trim_end(), self.titles.len());
        if row.place.end == self.text.len() && written.contains('\n') && written.matches('"').count() % 2 == 1 {
            return Err(row.fault("a quotation mark is never closed"));
        }
        if let Some(cell) = row.cells().skip(width).find(|cell| !cell.is_empty()).filter(|_| width > 0) {
            let hint = match self.separator {
                b',' => "name every column; with decimal commas, put semicolons between the columns",
                _ => "name every column",
            };
            return Err(row.fault(format!("the value `{cell}` is in a column with no name")).hint(hint));
        }
        if self.separator == b' ' && row.cells().len() < width {
            return Err(row
                .fault("a value is missing, and spaces do not show which")
                .hint("put commas between the columns"));
        }
        Ok(())
    }

    /// The value of `text`, which is in `row`. `None` if it is no finite number.
    pub fn number(&self, row: &Row, text: &str) -> Result<Option<f64>, Fault> {
        let (point, comma) = match number::read(text) {
            Some(Reading::Either(point, comma)) => (point, comma),
            Some(Reading::Certain(value, _)) => return Ok(Some(value)),
            None => return Ok(None),
        };
        // Where no cell tells, commas between columns go with decimal points, and semicolons with decimal commas.
        match (self.marks(), self.separator, text.contains('.')) {
            ([true, false], ..) | ([true, _] | [_, false], b',' | b' ' | b'|', true) => Ok(Some(point)),
            ([false, true], ..) | ([false, false], b';', false) => Ok(Some(comma)),
            _ => Err(row
                .fault(format!("`{text}` may be {point} or {comma}"))
                .hint("save the numbers with one kind of decimal mark and no mark for thousands, or add a last 0")),
        }
    }

    fn marks(&self) -> [bool; 2] {
        *self.marks.get_or_init(|| {
            if self.separator == b',' && !self.text[self.body..].contains('"') {
                return [true, false];
            }
            let (mut rows, mut shown) = (Rows::new(self.text, self.body, self.separator), [false; 2]);
            while let Some(row) = rows.read() {
                for reading in row.cells().filter_map(number::read) {
                    if let Reading::Certain(_, Some(mark)) = reading {
                        shown[usize::from(mark == Mark::Comma)] = true;
                    }
                }
            }
            shown
        })
    }
}

/// The separator that a first line such as `sep=;` names, after the length of that line.
fn declared_separator(text: &str) -> (usize, Option<u8>) {
    let line = text.split_inclusive('\n').next().unwrap_or_default();
    match line.trim_start_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator @ (b'\t' | b' '..=b'~'), ..] => {
            (line.len(), Some(*separator))
        }
        _ => (0, None),
    }
}

/// How well a row serves as the titles: how many are known, whether it is free of values, and whether it has several.
type Fit = (usize, bool, bool);

fn best_header(text: &str, start: usize, separator: u8, is_known: &impl Fn(&Title) -> bool) -> Option<(Fit, Row)> {
    let (mut rows, mut best) = (Rows::new(text, start, separator), None::<(Fit, Row)>);
    let mut values = 0;
    for _ in 0..=MOST_ABOVE {
        let Some(row) = rows.read() else { break };
        values += usize::from(has_value(row.cell(0)));
        if values > MOST_VALUES_ABOVE
            || matches!(best, Some(((1.., true, true), _))) && row.cells().take(2).all(has_value)
        {
            break;
        }
        let known = row.cells().filter(|cell| is_known(&Title::new(cell))).count();
        let fit = (known, !row.cells().any(has_value), row.cells().len() > 1);
        if best.as_ref().is_none_or(|(best, _)| fit > *best) && (separator != b' ' || heads_columns(text, row)) {
            best = Some((fit, row.clone()));
        }
    }
    best
}

/// Any sentence has spaces. They part titles only if as many values follow, in the next row or after the units.
fn heads_columns(text: &str, header: &Row) -> bool {
    let mut rows = Rows::new(text, header.place.end, b' ');
    let fits = |row: &Row| row.cells().len() == header.cells().len() && number::read(row.cell(0)).is_some();
    (0..2).any(|_| rows.read().is_some_and(fits))
}

fn has_value(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '−', '.', ',']).starts_with(|c: char| c.is_ascii_digit())
}

/// `#N/A` and `####` are what a spreadsheet has in place of a value.
fn is_comment(row: &Row) -> bool {
    row.cell(0)
        .strip_prefix('#')
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(|c: char| c == ' ' || c.is_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The columns `x` and `y`, and the unit of `y`.
    fn read(text: &str) -> Result<(Vec<[f64; 2]>, Option<String>), String> {
        let table = || {
            let mut sheet = Sheet::titled(text, |title| title.is_like("x") || title.is_like("y"))?;
            let (x, y, mut rows) = (sheet.column("x")?, sheet.column("y")?, Vec::new());
            sheet.take_units(x)?;
            sheet.each_row(|row| {
                let number = |at| sheet.number(row, row.cell(at))?.ok_or_else(|| row.fault("no number"));
                rows.push([number(x)?, number(y)?]);
                Ok(())
            })?;
            Ok((rows, sheet.titles[y].unit.clone()))
        };
        table().map_err(|fault: Fault| fault.phrase(text))
    }

    #[test]
    fn every_layout_gives_the_same_table() {
        let texts = [
            "x,y [V]\n0.5,1234\n1.125,-2\n",
            "X;Y (V)\n0,5;1.234\n1,125;−2",
            "sep=:\nx:y[V]\n0.5:1234\n1.125:-2\n",
            "x\ty\n\tV\n0,5\t1 234\n\t\n1,125\t-2\n",
            "Plot of y over x\nx,3\n,,\n,y,x,note,\n-,[V],-\n0,\"1,234\",0.5,\"a\nb\",\n# paused\n1,-2,1.125\n",
            "# x  y [V]\n  0.5  1234\n1.125    -2\n",
            "x, \"y [V]\"\n0.5, 1234\nx, \"y [V]\"\n1.125, -2\n",
            "x,\"y\n[V]\"\n\"0,5\",1.234\n\"1,125\",-2\n",
        ];
        for text in texts {
            assert_eq!(read(text), Ok((vec![[0.5, 1234.0], [1.125, -2.0]], Some("V".into()))), "{text}");
        }
    }

    #[test]
    fn a_doubt_names_its_line_and_its_cause() {
        let cases = [
            ("x;y\n0;1.234\n", "in line 2, `1.234` may be 1.234 or 1234"),
            ("x,y\n0,\"1,234\"\n", "in line 2, `1,234` may be 1234 or 1.234"),
            ("x\ty\n0.5\t0,5\n1\t1,234\n", "in line 3, `1,234` may be"),
            ("x,y\n\n0,1,5\n", "in line 3, the value `5` is in a column with no name"),
            ("x,y,note\n0,1,\"a\n1,2,b\n", "in line 2, a quotation mark is never closed"),
            ("x y z\n0 1 2\n1 2\n", "in line 3, a value is missing"),
            ("x,y [V]\ns,mV\n", "in line 2, `y` has two units"),
            ("Run 1\nx,yy\n0,1\n", "in line 2, there is no column `y`; choose from `x`, `yy`"),
            ("x,y,y\n", "in line 1, there are two columns for `y`"),
            ("x,y\n0,1\n#N/A,2\n", "in line 3, no number"),
            (" \n", "in line 1, the file is empty"),
        ];
        for (text, start) in cases {
            assert!(read(text).is_err_and(|said| said.starts_with(start)), "{text}: {:?}", read(text));
        }
    }
}
