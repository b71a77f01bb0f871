//! The answer to a query, and its notations.

use std::fmt;

use backplane_query::Value;
use backplane_text::record;
use serde_json::json;

/// A table with a column for each variable of a query. It prints aligned, with numbers in SI units.
pub struct Answer(pub(crate) backplane_query::Answer);

impl Answer {
    /// The names of the columns.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.columns.iter().map(|name| &**name)
    }

    /// Each row as text. The path of the root is empty.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<String>> {
        self.0.rows.iter().map(|row| row.iter().map(Value::to_string).collect())
    }

    /// As RFC 4180 CSV. Text that a spreadsheet would take for a formula has an apostrophe before it.
    pub fn to_csv(&self) -> String {
        record::line(self.columns()) + &self.rows().map(record::line).collect::<String>()
    }

    /// As the document that `backplane query --format json` prints.
    pub fn to_json(&self) -> String {
        let value = |value: &Value| match value {
            Value::Text(text) => json!(text),
            Value::Bool(truth) => json!(truth),
            Value::Number(number) => json!({ "value": number.si(), "unit": number.unit() }),
        };
        let rows: Vec<Vec<_>> = self.0.rows.iter().map(|row| row.iter().map(value).collect()).collect();
        format!("{:#}\n", json!({ "format": "backplane-query", "version": 1, "columns": self.0.columns, "rows": rows }))
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0.columns.is_empty() {
            return writeln!(f, "{}", !self.0.rows.is_empty());
        }
        let visible = |cell: String| if cell.is_empty() { "\"\"".into() } else { cell };
        let mut lines = vec![self.columns().map(String::from).collect::<Vec<_>>()];
        lines.extend(self.rows().map(|row| row.into_iter().map(visible).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.0.columns.len()).map(width).collect();
        lines.iter().try_for_each(|line| {
            let padded = line
                .iter()
                .zip(&widths)
                .map(|(cell, width)| cell.clone() + &" ".repeat(width + 2 - cell.chars().count()));
            writeln!(f, "{}", padded.collect::<String>().trim_end())
        })
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
