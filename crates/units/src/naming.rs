//! How units are spelt: the name of a dimension, and the units of other languages in our spelling.

use backplane_ir::Dimension;

/// Spellings that engineers know, the more usual first where two are the same dimension.
const FAMILIAR: &str = "V N W N*m Pa Ohm F H C S Wb T N/m N*s/m N*s N*m*s W/K K/W J/K V/s A/s N/s W/s \
    Pa/s V/m V/K W/m W/m^2 W/(m*K) W/(m^2*K) J/(kg*K) Pa*s Ohm*m V^2 V/s^2";

/// A unit of this dimension as a model would write it, such as `m/s^2`, `V` or `N*m`; `1` for a pure number.
pub fn name(dimension: Dimension) -> String {
    let fits = |text: &&str| crate::parse(text).is_some_and(|unit| unit.dimension == dimension);
    if let Some(familiar) = FAMILIAR.split_whitespace().find(fits) {
        return familiar.into();
    }
    let (above, below) = (factors(dimension, 1), factors(dimension, -1));
    if above.len() + below.len() > 3
        && let Some(product) = products().find(|text| fits(&text.as_str()))
    {
        return product;
    }
    let above = if above.is_empty() { "1".into() } else { above.join("*") };
    match below.as_slice() {
        [] => above,
        [only] => format!("{above}/{only}"),
        _ => format!("{above}/({})", below.join("*")),
    }
}

/// A derived unit times or over a base unit, such as `W*K`: what one forgotten factor leaves.
fn products() -> impl Iterator<Item = String> {
    const FACTORS: [&str; 8] = ["*K", "/K", "*s", "/s", "*m", "/m", "*kg", "/kg"];
    ["W", "J", "N", "Pa", "V", "Ohm", "F", "H"].into_iter().flat_map(|unit| FACTORS.map(|by| format!("{unit}{by}")))
}

/// The base units whose exponent has the given sign.
fn factors(dimension: Dimension, sign: i32) -> Vec<String> {
    const BASES: [(usize, &str); 7] = [(1, "kg"), (0, "m"), (3, "A"), (2, "s"), (4, "K"), (5, "mol"), (6, "cd")];
    let whole = i32::from(Dimension::WHOLE);
    let power = |(base, symbol): (usize, &str)| match i32::from(dimension.0[base]) * sign {
        ..=0 => None,
        twelfths if twelfths == whole => Some(symbol.to_string()),
        twelfths => match num_rational::Ratio::new(twelfths, whole) {
            exponent if exponent.is_integer() => Some(format!("{symbol}^{exponent}")),
            exponent => Some(format!("{symbol}^({exponent})")),
        },
    };
    BASES.into_iter().filter_map(power).collect()
}

/// From the spelling of Modelica and FMI: `kg.m2/s-1` becomes `kg*m^2/s^-1`.
pub fn respell(name: &str) -> String {
    let mut spelt = String::new();
    for character in name.chars() {
        if (character.is_ascii_digit() || character == '-') && spelt.ends_with(char::is_alphabetic) {
            spelt.push('^');
        }
        spelt.push(if character == '.' { '*' } else { character });
    }
    spelt
}
