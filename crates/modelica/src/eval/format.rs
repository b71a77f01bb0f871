//! `String(…)`, with the conversions of C's `printf`.

use super::{Machine, Num, Ty, Value};
use crate::fault::{Res, fault, unsupported};

/// No field is wider, and no number has more digits.
const WIDEST: usize = 1000;

impl Machine<'_> {
    /// The arguments are those of [`Builtin::Text`](super::Builtin::Text).
    pub(super) fn text_of(&mut self, arguments: &[Value]) -> Res<Value> {
        if let Some(text) = self.overloaded("String", &arguments[..1])? {
            return Ok(text);
        }
        let (in_message, symbols) = (self.in_message, self.symbols());
        let mut option = |at: usize, default: f64| match &arguments[at] {
            Value::Unset => Ok(default),
            given => symbols.settled(given)?.number(),
        };
        let (width, left, digits) = (option(1, 0.0)? as usize, option(2, 1.0)? != 0.0, option(3, 6.0)? as usize);
        let (ty, number) = arguments[0].scalar()?;
        let text = match (ty, symbols.settle(number), &arguments[4]) {
            (_, Num::Symbolic(_), _) if !in_message => return unsupported("a String that changes during the run"),
            (_, Num::Symbolic(_), _) => symbols.variable(number).map_or("…".into(), |id| symbols.model.path(id)),
            (_, Num::Known(value), Value::Text(format)) => formatted(value, format)?,
            (Ty::Boolean, Num::Known(value), _) => (value != 0.0).to_string(),
            (Ty::Enumeration(id), Num::Known(value), _) => {
                let literal = symbols.program.enumerations[id as usize].get((value as usize).wrapping_sub(1));
                literal.map(|name| name.to_string()).unwrap_or_default()
            }
            (Ty::Real, Num::Known(value), _) => general(value, digits.min(WIDEST)),
            (_, Num::Known(value), _) => format!("{:.0}", value + 0.0),
        };
        Ok(Value::Text(padded(&text, width, left).into()))
    }
}

fn padded(text: &str, width: usize, left: bool) -> String {
    let width = width.min(WIDEST);
    if left { format!("{text:<width$}") } else { format!("{text:>width$}") }
}

/// By a conversion without its `%`, such as `-8.3f`.
fn formatted(value: f64, format: &str) -> Res<String> {
    let wrong = || fault("type-mismatch", format!("`{format}` is not a format for a number"));
    let (rest, conversion) = format.split_at_checked(format.len().saturating_sub(1)).ok_or_else(wrong)?;
    let sizes = rest.trim_start_matches(['-', '+', ' ', '0', '#']);
    let flags = &rest[..rest.len() - sizes.len()];
    let (width, precision) = sizes.split_once('.').unwrap_or((sizes, "6"));
    let count = |digits: &str| if digits.is_empty() { Some(0) } else { digits.parse().ok().filter(|&n| n <= WIDEST) };
    let (width, precision) = count(width).zip(count(precision)).ok_or_else(wrong)?;
    let magnitude = value.abs();
    let mut digits = match &*conversion.to_lowercase() {
        "f" => format!("{magnitude:.precision$}"),
        "e" => exponential(magnitude, precision),
        "g" => general(magnitude, precision),
        "d" | "i" | "u" => format!("{magnitude:.0}"),
        "x" => format!("{:x}", magnitude as u64),
        "o" => format!("{:o}", magnitude as u64),
        _ => return Err(wrong()),
    };
    if conversion != conversion.to_lowercase() {
        digits.make_ascii_uppercase();
    }
    let sign = if value < 0.0 { "-" } else { ["+", " "].into_iter().find(|flag| flags.contains(flag)).unwrap_or("") };
    let zeros = if flags.contains('0') && !flags.contains('-') { width.saturating_sub(sign.len()) } else { 0 };
    Ok(padded(&format!("{sign}{digits:0>zeros$}"), width, flags.contains('-')))
}

fn exponential(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((mantissa, exponent)) => format!("{mantissa}e{exponent:+03}"),
        None => text,
    }
}

/// As `%g` writes it.
fn general(value: f64, digits: usize) -> String {
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_string()
    };
    let long = exponential(value, digits.max(1) - 1);
    let Some((mantissa, exponent)) = long.split_once('e') else { return long };
    match exponent.parse::<i32>() {
        Ok(power) if power >= -4 && power < digits.max(1) as i32 => {
            trimmed(&format!("{value:.*}", (digits.max(1) as i32 - 1 - power) as usize))
        }
        _ => format!("{}e{exponent}", trimmed(mantissa)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_in_c() {
        for (value, text) in
            [(12.3456789, "12.3457"), (1e-5, "1e-05"), (100000.0, "100000"), (1e6, "1e+06"), (0.0, "0")]
        {
            assert_eq!(general(value, 6), text);
        }
        for (format, text) in [("8.2f", "   -1.50"), ("-7.1f", "-1.5   "), ("07.2f", "-001.50"), (".2E", "-1.50E+00")] {
            assert_eq!(formatted(-1.5, format).unwrap(), text);
        }
    }
}
