//! Units of measure: their symbols, dimensions and exact scales.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod naming;
mod number;
mod table;

use backplane_ir::{Dimension, Unit};
use num_rational::BigRational;
use num_traits::{One, Zero};

pub use naming::{name, respell};
pub use number::{decimal, in_unit, literal, to_si};
pub use table::symbol_for;

use number::rounded;

const MAX_LENGTH: usize = 100;
const MAX_EXPONENT: f64 = 24.0;
/// Bounds the cost of powers of powers.
const MAX_SCALE_BITS: u64 = 4_096;

/// `si = shown * scale + offset`. Scales that hold π, as `deg` and `rpm` do, are right to 50 digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParsedUnit {
    pub dimension: Dimension,
    pub scale: BigRational,
    pub offset: BigRational,
}

impl ParsedUnit {
    /// Whether it is a scale of temperature with a zero of its own.
    pub fn is_absolute(&self) -> bool {
        !self.offset.is_zero()
    }

    pub fn to_si(&self, shown: &BigRational) -> BigRational {
        shown * &self.scale + &self.offset
    }

    pub fn to_unit(&self, symbol: &str) -> Unit {
        let (scale, offset) = (rounded(&self.scale), rounded(&self.offset));
        Unit { symbol: symbol.into(), dimension: self.dimension, scale, offset }
    }
}

/// Reads a unit with no spaces in it: `kOhm`, `1/s`, `W/(m^2*K)`, `s^-1`, `Hz^(1/2)`.
pub fn parse(text: &str) -> Option<ParsedUnit> {
    if text.len() > MAX_LENGTH {
        return None;
    }
    table::lookup(text).or_else(|| {
        let text = typed(text);
        let mut rest = text.as_str();
        let (dimension, scale) = product(&mut rest)?;
        let fits = rest.is_empty() && rounded(&scale).is_normal();
        fits.then(|| ParsedUnit { dimension, scale, offset: BigRational::zero() })
    })
}

/// `m*s^-2` for `m·s⁻²`.
fn typed(printed: &str) -> String {
    let (mut text, mut is_raised) = (String::new(), false);
    for character in printed.chars() {
        let raised = "⁻⁰¹²³⁴".chars().zip("-01234".chars()).find(|pair| pair.0 == character).map(|pair| pair.1);
        text.extend((raised.is_some() && !is_raised).then_some('^'));
        text.push(raised.unwrap_or(if matches!(character, '·' | '⋅') { '*' } else { character }));
        is_raised = raised.is_some();
    }
    text
}

fn eat(rest: &mut &str, symbol: char) -> bool {
    rest.strip_prefix(symbol).map(|after| *rest = after).is_some()
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let (word, after) = rest.split_at(rest.find(['*', '/', '^', '(', ')']).unwrap_or(rest.len()));
    *rest = after;
    word
}

fn product(rest: &mut &str) -> Option<(Dimension, BigRational)> {
    let (mut dimension, mut scale) = power(rest)?;
    loop {
        let times = eat(rest, '*');
        if !times && !eat(rest, '/') {
            return Some((dimension, scale));
        }
        let (other, factor) = power(rest)?;
        (dimension, scale) =
            if times { (dimension * other, scale * factor) } else { (dimension / other, scale / factor) };
    }
}

fn power(rest: &mut &str) -> Option<(Dimension, BigRational)> {
    let (dimension, scale) = if eat(rest, '(') {
        product(rest).filter(|_| eat(rest, ')'))?
    } else {
        match word(rest) {
            "1" => (Dimension::ONE, BigRational::one()),
            symbol => table::lookup(symbol).filter(|unit| !unit.is_absolute()).map(|u| (u.dimension, u.scale))?,
        }
    };
    if !eat(rest, '^') {
        return Some((dimension, scale));
    }
    let exponent = exponent(rest).filter(|exponent| exponent.abs() <= MAX_EXPONENT)?;
    let scale = match exponent.fract() {
        _ if scale.numer().bits().max(scale.denom().bits()) > MAX_SCALE_BITS => return None,
        0.0 => scale.pow(exponent as i32),
        _ => BigRational::from_float(rounded(&scale).powf(exponent)).filter(|scale| !scale.is_zero())?,
    };
    Some((dimension.pow(exponent)?, scale))
}

fn exponent(rest: &mut &str) -> Option<f64> {
    let number = |rest: &mut &str| decimal(word(rest)).map(|value| rounded(&value));
    if !eat(rest, '(') {
        return number(rest);
    }
    let above = number(rest)?;
    let below = if eat(rest, '/') { number(rest)? } else { 1.0 };
    eat(rest, ')').then_some(above / below)
}

/// Why [`parse`] refused a text.
pub struct Fault {
    pub message: String,
    /// What to write instead, if that is clear.
    pub hint: Option<String>,
    /// Each symbol is known, but one is an absolute temperature.
    pub is_absolute: bool,
}

pub fn fault(text: &str) -> Fault {
    let symbols = text.split(['*', '/', '^', '(', ')']).filter(|word| !word.is_empty() && decimal(word).is_none());
    let unknown = |symbol: &str, hint| Fault { message: format!("`{symbol}` is not a unit"), hint, is_absolute: false };
    for symbol in symbols {
        match table::lookup(symbol) {
            None => return unknown(symbol, table::suggest(symbol).map(|near| backplane_ir::offer(symbol, &near))),
            Some(unit) if unit.is_absolute() => {
                let message = format!("`{symbol}` is an absolute temperature, so it cannot be part of `{text}`");
                return Fault {
                    message,
                    hint: Some("write a difference of temperatures in `K`".into()),
                    is_absolute: true,
                };
            }
            Some(_) => {}
        }
    }
    unknown(text, Some("units look like `kOhm`, `1/s` or `W/(m^2*K)`".into()))
}

/// A number as it was written, and its unit with the text of that, if it has one.
pub type Written<'a> = (BigRational, Option<(ParsedUnit, &'a str)>);

/// Reads `10 ms`, `10ms` or `2.5`.
pub fn split_quantity(text: &str) -> Result<Written<'_>, String> {
    let text = text.trim();
    let longest = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
    let number = text[..longest].trim_end_matches(['e', 'E']);
    let value = decimal(number).ok_or_else(|| format!("`{text}` is not a number"))?;
    let symbol = text[number.len()..].trim_start();
    if symbol.is_empty() {
        return Ok((value, None));
    }
    let unit = parse(symbol).ok_or_else(|| match fault(symbol) {
        Fault { message, hint: Some(hint), .. } => format!("{message}; {hint}"),
        fault => fault.message,
    })?;
    Ok((value, Some((unit, symbol))))
}

/// Reads a value from the command line: its value in SI, and the unit if one was written.
pub fn quantity(text: &str) -> Result<(f64, Option<Unit>), String> {
    let (value, unit) = match split_quantity(text)? {
        (shown, Some((unit, symbol))) => (rounded(&unit.to_si(&shown)), Some(unit.to_unit(symbol))),
        (value, None) => (rounded(&value), None),
    };
    if value.is_finite() { Ok((value, unit)) } else { Err(format!("`{}` is too large", text.trim())) }
}

#[cfg(test)]
mod tests {
    use backplane_ir::{Binary, Exprs, Node};

    use super::*;

    #[test]
    fn quantities_round_once() {
        let cases = [
            ("10 ms", 0.01),
            ("10ms", 0.01),
            ("2.5", 2.5),
            ("19 degC", 292.15),
            ("-40 °F", 233.15),
            ("180 deg", std::f64::consts::PI),
            ("30 rpm", std::f64::consts::PI),
            ("4.7 µF", 4.7e-6),
            ("1.1 kΩ", 1100.0),
            ("36 km/h", 10.0),
            ("2 mAh", 7.2),
            ("1e3eV", 1.602176634e-16),
            ("3 cm^2", 3e-4),
            ("3 cm²", 3e-4),
            ("2 km·s⁻¹", 2000.0),
            ("7 %", 0.07),
            ("6 1/min", 0.1),
        ];
        for (text, si) in cases {
            assert_eq!(quantity(text).map(|(value, _)| value), Ok(si), "{text}");
        }
    }

    #[test]
    fn bad_quantities_say_why() {
        assert_eq!(quantity("3 sec").unwrap_err(), "`sec` is not a unit; did you mean `s`?");
        assert!(quantity("1 degC/s").unwrap_err().contains("absolute"));
        for text in ["", "ms", ".", "nan", "1e999", "1e99999999999", "1 m^", "1 (m", "1 ((km^24)^24)^24", "1 m^(1/0)"] {
            assert!(quantity(text).is_err(), "{text}");
        }
    }

    #[test]
    fn no_keyword_is_a_unit() {
        for word in "U as at in if or and not fn for use var dt pi on off EF AF EG AG E then else offset".split(' ') {
            assert_eq!(parse(word), None, "{word}");
        }
    }

    #[test]
    fn a_literal_that_is_no_decimal_is_a_quotient() {
        let mut exprs = Exprs::default();
        let mut fahrenheit = |text| {
            let id = literal(&mut exprs, &parse("degF").unwrap().to_si(&decimal(text).unwrap())).unwrap();
            (exprs.node(id), exprs.evaluate(id, &mut |_| None).unwrap())
        };
        assert!(matches!(fahrenheit("50"), (Node::Number(_), 283.15)));
        assert!(matches!(fahrenheit("70"), (Node::Binary(Binary::Div, ..), value) if value == 52967.0 / 180.0));
    }

    #[test]
    fn dimensions_have_the_names_that_models_use() {
        for text in ["1", "m/s^2", "V", "N*m", "1/s", "W/K", "kg*m^2", "N/m", "m^(1/2)", "kg/(A*K)", "m^3/s", "W*K"] {
            assert_eq!(name(parse(text).unwrap().dimension), text);
        }
    }
}
