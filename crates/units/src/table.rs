//! The fixed list of unit symbols and prefixes.

use backplane_ir::Dimension;
use num_rational::BigRational;
use num_traits::Zero;

use crate::ParsedUnit;
use crate::number::decimal;

/// Exponents of m, kg, s, A, K, mol and cd.
type Exponents = [i16; 7];

const ONE: Exponents = [0; 7];
const LENGTH: Exponents = [1, 0, 0, 0, 0, 0, 0];
const MASS: Exponents = [0, 1, 0, 0, 0, 0, 0];
const TIME: Exponents = [0, 0, 1, 0, 0, 0, 0];
const TEMPERATURE: Exponents = [0, 0, 0, 0, 1, 0, 0];
const RATE: Exponents = [0, 0, -1, 0, 0, 0, 0];
const FORCE: Exponents = [1, 1, -2, 0, 0, 0, 0];
const PRESSURE: Exponents = [-1, 1, -2, 0, 0, 0, 0];
const ENERGY: Exponents = [2, 1, -2, 0, 0, 0, 0];
const POWER: Exponents = [2, 1, -3, 0, 0, 0, 0];
const CHARGE: Exponents = [0, 0, 1, 1, 0, 0, 0];
const SPEED: Exponents = [1, 0, -1, 0, 0, 0, 0];

/// Symbols that take a prefix, with their dimension and their value in SI.
const PREFIXED: &[(&str, Exponents, &str)] = &[
    ("m", LENGTH, "1"),
    ("g", MASS, "0.001"),
    ("s", TIME, "1"),
    ("A", [0, 0, 0, 1, 0, 0, 0], "1"),
    ("K", TEMPERATURE, "1"),
    ("mol", [0, 0, 0, 0, 0, 1, 0], "1"),
    ("cd lm", [0, 0, 0, 0, 0, 0, 1], "1"),
    ("lx", [-2, 0, 0, 0, 0, 0, 1], "1"),
    ("rad sr", ONE, "1"),
    ("Hz Bq", RATE, "1"),
    ("N", FORCE, "1"),
    ("Pa", PRESSURE, "1"),
    ("J Nm", ENERGY, "1"),
    ("W VA", POWER, "1"),
    ("C", CHARGE, "1"),
    ("V", [2, 1, -3, -1, 0, 0, 0], "1"),
    ("F", [-2, -1, 4, 2, 0, 0, 0], "1"),
    ("Ohm ohm \u{3a9} \u{2126}", [2, 1, -3, -2, 0, 0, 0], "1"),
    ("S", [-2, -1, 3, 2, 0, 0, 0], "1"),
    ("Wb", [2, 1, -2, -1, 0, 0, 0], "1"),
    ("T", [0, 1, -2, -1, 0, 0, 0], "1"),
    ("H", [2, 1, -2, -2, 0, 0, 0], "1"),
    ("Gy Sv", [2, 0, -2, 0, 0, 0, 0], "1"),
    ("L l", [3, 0, 0, 0, 0, 0, 0], "0.001"),
    ("bar", PRESSURE, "1e5"),
    ("Wh", ENERGY, "3600"),
    ("Ah", CHARGE, "3600"),
    ("eV", ENERGY, "1.602176634e-19"),
    ("cal", ENERGY, "4.184"),
];

/// Symbols that take none. A value may be a quotient, and may start with `pi*`.
const PLAIN: &[(&str, Exponents, &str)] = &[
    ("min", TIME, "60"),
    ("h", TIME, "3600"),
    ("day", TIME, "86400"),
    ("deg °", ONE, "pi*1/180"),
    ("rev", ONE, "pi*2"),
    ("rpm", RATE, "pi*1/30"),
    ("% percent", ONE, "0.01"),
    ("ppm", ONE, "1e-6"),
    ("tonne", MASS, "1000"),
    ("atm", PRESSURE, "101325"),
    ("mmHg", PRESSURE, "133.322387415"),
    ("psi", PRESSURE, "4.4482216152605/0.00064516"),
    ("inch", LENGTH, "0.0254"),
    ("ft", LENGTH, "0.3048"),
    ("mi", LENGTH, "1609.344"),
    ("mph", SPEED, "0.44704"),
    ("knot", SPEED, "1852/3600"),
    ("lb", MASS, "0.45359237"),
    ("lbf", FORCE, "4.4482216152605"),
    ("hp", POWER, "745.69987158227022"),
];

/// Scales of temperature: the size of a degree, and the zero, in kelvin.
const ABSOLUTE: &[(&str, &str, &str)] = &[("degC °C ºC ℃", "1", "273.15"), ("degF °F ºF ℉", "5/9", "2298.35/9")];

const PREFIXES: &[(&str, i32)] = &[
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
    ("m", -3),
    ("c", -2),
    ("d", -1),
    ("h", 2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
    ("T", 12),
    ("P", 15),
];

/// Enough digits that a product with it rounds as one with the true value does.
const PI: &str = "3.14159265358979323846264338327950288419716939937510";

fn value(text: &str) -> Option<BigRational> {
    if let Some(factor) = text.strip_prefix("pi*") {
        return Some(decimal(PI)? * value(factor)?);
    }
    match text.split_once('/') {
        Some((above, below)) => Some(decimal(above)? / decimal(below)?),
        None => decimal(text),
    }
}

fn lists(spellings: &str, symbol: &str) -> bool {
    spellings.split(' ').any(|spelling| spelling == symbol)
}

fn find(table: &[(&str, Exponents, &str)], symbol: &str) -> Option<ParsedUnit> {
    let &(_, exponents, scale) = table.iter().find(|row| lists(row.0, symbol))?;
    Some(ParsedUnit { dimension: Dimension::of(exponents), scale: value(scale)?, offset: BigRational::zero() })
}

/// The unit that one symbol, with or without a prefix, stands for.
pub(crate) fn lookup(symbol: &str) -> Option<ParsedUnit> {
    if let Some(&(_, scale, zero)) = ABSOLUTE.iter().find(|row| lists(row.0, symbol)) {
        return Some(ParsedUnit { dimension: Dimension::of(TEMPERATURE), scale: value(scale)?, offset: value(zero)? });
    }
    find(PREFIXED, symbol).or_else(|| find(PLAIN, symbol)).or_else(|| {
        PREFIXES.iter().find_map(|&(prefix, exponent)| {
            let mut unit = find(PREFIXED, symbol.strip_prefix(prefix)?)?;
            unit.scale *= BigRational::from_integer(10.into()).pow(exponent);
            Some(unit)
        })
    })
}

/// The symbol for a unit that is spelt out or cut short, such as `Volts` or `sec`.
pub fn symbol_for(word: &str) -> Option<&'static str> {
    const WORDS: &[(&str, &str)] = &[
        ("sec second seconds", "s"),
        ("msec millisecond milliseconds", "ms"),
        ("minute minutes", "min"),
        ("hr hour hours", "h"),
        ("d days", "day"),
        ("meter meters metre metres", "m"),
        ("volt volts", "V"),
        ("amp amps ampere", "A"),
        ("watt watts", "W"),
        ("kelvin", "K"),
        ("celsius degc", "degC"),
        ("rpm", "rpm"),
        ("degree degrees", "deg"),
        ("in", "inch"),
        ("t", "tonne"),
    ];
    WORDS.iter().find(|row| lists(row.0, &word.to_lowercase())).map(|row| row.1)
}

/// The symbol that `wrong` was most likely meant to be.
pub(crate) fn suggest(wrong: &str) -> Option<String> {
    if let Some(symbol) = symbol_for(wrong) {
        return Some(symbol.into());
    }
    let stems = || PREFIXED.iter().flat_map(|row| row.0.split(' '));
    let plain = PLAIN.iter().map(|row| row.0).chain(ABSOLUTE.iter().map(|row| row.0)).flat_map(|row| row.split(' '));
    let prefixed = ["k", "m", "u", "M", "n"].into_iter().flat_map(|p| stems().map(move |stem| format!("{p}{stem}")));
    backplane_ir::nearest(wrong, stems().chain(plain).map(String::from).chain(prefixed))
}
