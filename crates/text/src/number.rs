//! Numbers as spreadsheets show them: with a decimal point or a decimal comma, and with thousands set apart.

use crate::typography::typed;

/// What stands before the decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// What a text may mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// With the mark that it shows its writer to use, if it shows that.
    Certain(f64, Option<Mark>),
    /// Such as `1,234`: its values if the mark is a point, and if it is a comma.
    Either(f64, f64),
}

/// `None` for what is no finite number.
pub fn read(text: &str) -> Option<Reading> {
    let text: std::borrow::Cow<str> =
        if text.is_ascii() { text.into() } else { text.chars().filter_map(typed).collect() };
    match (with_mark(&text, '.', ','), with_mark(&text, ',', '.')) {
        (Some(point), Some(comma)) if point != comma => Some(Reading::Either(point, comma)),
        (Some(value), Some(_)) => Some(Reading::Certain(value, None)),
        (Some(value), None) => Some(Reading::Certain(value, Some(Mark::Point))),
        (None, value) => Some(Reading::Certain(value?, Some(Mark::Comma))),
    }
}

/// A number of a language or a format, where the mark is always a point.
pub fn literal(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| text.chars().filter_map(typed).collect::<String>().parse().ok())
}

fn with_mark(text: &str, mark: char, other: char) -> Option<f64> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let whole = unsigned.split(mark).next()?;
    let value: f64 = match whole.chars().find(|&found| found == other || found == ' ' || found == '\'') {
        _ if unsigned[whole.len()..].contains(other) => return None,
        Some(apart) if is_grouped(whole, apart) => text.replace(apart, "").replace(mark, ".").parse().ok()?,
        Some(_) => return None,
        None if mark == '.' => text.parse().ok()?,
        None => text.replace(mark, ".").parse().ok()?,
    };
    value.is_finite().then_some(value)
}

fn is_grouped(whole: &str, apart: char) -> bool {
    let fits = |(at, group): (usize, &str)| {
        (if at == 0 { 1..=3 } else { 3..=3 }).contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    !whole.starts_with('0') && whole.split(apart).enumerate().all(fits)
}

#[cfg(test)]
mod tests {
    use super::Mark::*;
    use super::Reading::*;
    use super::*;

    #[test]
    fn a_number_shows_its_mark_or_may_be_either() {
        let cases = [
            ("−12", Certain(-12.0, None)),
            ("1\u{202f}234", Certain(1234.0, None)),
            ("0.234", Certain(0.234, Some(Point))),
            ("1,234.5", Certain(1234.5, Some(Point))),
            ("1’234.5", Certain(1234.5, Some(Point))),
            ("1,234,567", Certain(1234567.0, Some(Point))),
            ("1.234,5", Certain(1234.5, Some(Comma))),
            ("1,234E−03", Certain(1.234e-3, Some(Comma))),
            ("1234,567", Certain(1234.567, Some(Comma))),
            ("-1,234", Either(-1234.0, -1.234)),
            ("1.234", Either(1.234, 1234.0)),
        ];
        for (text, reading) in cases {
            assert_eq!(read(text), Some(reading), "{text}");
        }
        for text in ["", "-", "NaN", "inf", "1e999", "1 2", "1,2,3", "1.2.2024", "1,5.5", "(5)", "5-", "1–5", "1.5 000"]
        {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
