//! Numbers as messages show them.

use std::ops::Range;

/// `1 argument`, `2 arguments`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Rounded to a number of significant decimal digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The same as text, with an exponent unless its size is within `plain`.
pub fn readable(value: f64, digits: usize, plain: Range<f64>) -> String {
    let value = significant(value, digits) + 0.0;
    if value == 0.0 || plain.contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
