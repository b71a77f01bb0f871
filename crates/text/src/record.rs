//! Writing CSV that a spreadsheet shows, and does not run.

use std::borrow::Cow;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA: [char; 4] = ['=', '+', '-', '@'];
/// Where a spreadsheet that expects another separator starts a new cell.
const BREAKS: [char; 4] = [';', '\t', '\n', '\r'];

/// One line, with its line feed.
pub fn line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let fields: Vec<String> = cells.into_iter().map(|cell| field(cell.as_ref()).into()).collect();
    // Readers pass over a line with nothing on it.
    if fields == [""] { "\"\"\n".into() } else { fields.join(",") + "\n" }
}

/// `text` quoted as in RFC 4180, with an apostrophe before what would be a formula. A number stays a number.
pub fn field(text: &str) -> Cow<'_, str> {
    let text = inert(text);
    if text.contains([',', '"', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")).into() } else { text }
}

fn inert(text: &str) -> Cow<'_, str> {
    let is_formula = |piece: &str| piece.trim_start_matches('"').starts_with(FORMULA) && piece.parse::<f64>().is_err();
    let pieces = || text.split_inclusive(BREAKS);
    if !pieces().any(is_formula) {
        return text.into();
    }
    pieces().flat_map(|piece| [if is_formula(piece) { "'" } else { "" }, piece]).collect()
}

/// The text that a cell which we wrote stands for.
pub fn restore(cell: &str) -> String {
    let is_guard = |rest: &&str| rest.trim_start_matches('"').starts_with(FORMULA);
    cell.split_inclusive(BREAKS).map(|piece| piece.strip_prefix('\'').filter(is_guard).unwrap_or(piece)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_quoted_where_it_must_be() {
        assert_eq!(line(["a[1,2]", "b", "", "say \"c\""]), "\"a[1,2]\",b,,\"say \"\"c\"\"\"\n");
        assert_eq!(line([""]), "\"\"\n");
    }

    #[test]
    fn formulas_become_text_and_numbers_stay() {
        let cells = ["=1+1", "+A1", "-2+3", "@x", "\t=1", "a;=1", "-2.5e-3", "a-b", "'q'"];
        let written = line(cells);
        assert_eq!(written, "'=1+1,'+A1,'-2+3,'@x,\t'=1,a;'=1,-2.5e-3,a-b,'q'\n");
        assert_eq!(written.trim_end().split(',').map(restore).collect::<Vec<_>>(), cells);
    }
}
