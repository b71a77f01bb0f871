//! The matrices in text files and in CSV files.

use backplane_text::number;
use backplane_text::sheet::{Fault, Sheet};

pub type Rows = Vec<Vec<f64>>;

/// The numbers of a CSV file below its `header` lines.
pub fn csv(text: &str, delimiter: u8, header: usize) -> Result<Rows, Fault> {
    let (sheet, mut rows) = (Sheet::untitled(text, header, delimiter), Rows::new());
    sheet.each_row(|row| {
        let number = |cell| {
            sheet.number(row, cell)?.ok_or_else(|| {
                let fault = row.fault(if cell.is_empty() { "a cell is empty".into() } else { no_number(cell) });
                if rows.is_empty() {
                    fault.hint("`nHeaderLines` says how many lines stand above the numbers")
                } else {
                    fault
                }
            })
        };
        let numbers: Vec<f64> = row.cells().map(number).collect::<Result<_, _>>()?;
        if let Some(first) = rows.first().filter(|first| first.len() != numbers.len()) {
            return Err(row.fault(format!(
                "there are {} numbers, and {} in the first row",
                numbers.len(),
                first.len()
            )));
        }
        rows.push(numbers);
        Ok(())
    })?;
    Ok(rows)
}

fn no_number(cell: &str) -> String {
    format!("`{cell}` is not a number")
}

/// A word of a text file, with the number of its line.
type Word<'a> = (usize, &'a str);

/// The numbers after a line such as `double name(6,2)`.
pub fn declared(text: &str, name: &str) -> Result<Rows, String> {
    let lines: Vec<&str> = text.lines().map(|line| line.split('#').next().unwrap_or_default()).collect();
    let apart = |c: char| c.is_whitespace() || ",;()".contains(c);
    let words = lines.iter().zip(1..).flat_map(|(line, number)| line.split(apart).map(move |word| (number, word)));
    let words: Vec<Word> = words.filter(|(_, word)| !word.is_empty()).collect();
    let tables = || (1..words.len()).filter(|&at| matches!(words[at - 1].1, "double" | "float"));
    let Some(at) = tables().find(|&at| words[at].1 == name) else {
        let hint = match tables().next() {
            Some(_) => backplane_ir::suggestion(name, tables().map(|at| words[at].1)),
            None => format!("a table follows a line such as `double {name}(6,2)`"),
        };
        return Err(format!("it has no table `{name}`; {hint}"));
    };
    let size = |at: usize| words.get(at)?.1.parse::<usize>().ok();
    let (rows, columns) = size(at + 1)
        .zip(size(at + 2))
        .ok_or(format!("in line {}, `{name}` has no sizes such as `(6,2)`", words[at].0))?;
    let (cells, after) = words[at + 3..]
        .split_at_checked(rows.saturating_mul(columns))
        .ok_or(format!("`{name}` has fewer numbers than its {rows} rows of {columns}"))?;
    if after.first().is_some_and(|(_, word)| number::literal(word).is_some())
        && let Some((line, _)) =
            cells.chunk_by(|a, b| a.0 == b.0).map(|of| of[0]).find(|of| has_decimal_comma(lines[of.0 - 1]))
    {
        return Err(format!(
            "in line {line}, `{name}` has more numbers than its sizes say; write decimals with a point"
        ));
    }
    let number =
        |&(line, word): &Word| number::literal(word).ok_or_else(|| format!("in line {line}, {}", no_number(word)));
    cells.chunks(columns.max(1)).map(|row| row.iter().map(number).collect()).collect()
}

/// A comma parts numbers too, so `0,5 1,5` would pass for four.
fn has_decimal_comma(line: &str) -> bool {
    let has_inner_comma = |word: &str| word.trim_matches(',').contains(',');
    let words = || line.split([' ', '\t', ';']).filter(|word| !word.is_empty());
    words().count() > 1 && words().any(has_inner_comma)
}
