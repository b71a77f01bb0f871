//! `Modelica.Utilities.Strings`. Positions count bytes from 1.

use super::Native;
use crate::eval::Value;
use crate::fault::Res;
use crate::syntax::ast::unescape;

pub fn find(name: &str) -> Option<(usize, Native)> {
    Some(match name.strip_prefix("ModelicaStrings_")? {
        "length" => (1, |given, _| Ok(Value::integer(given[0].text()?.len() as f64))),
        "substring" => (3, |given, _| {
            let (bytes, first) = (given[0].text()?.as_bytes(), given[1].number()?.max(1.0) as usize);
            let last = if given[2].number()? < 0.0 { first } else { given[2].number()? as usize };
            Ok(Value::Text(
                String::from_utf8_lossy(bytes.get(first - 1..last.min(bytes.len())).unwrap_or_default()).into(),
            ))
        }),
        "compare" => (3, |given, _| {
            let exact = given[2].number()? != 0.0;
            let key = |at: usize| {
                given[at].text().map(|text| if exact { text.to_string() } else { text.to_ascii_lowercase() })
            };
            Ok(Value::integer(f64::from(key(0)?.cmp(&key(1)?) as i8 + 2)))
        }),
        "hashString" => (1, |given, _| Ok(Value::integer(hash(given[0].text()?).into()))),
        "skipWhiteSpace" => (2, |given, _| Ok(Value::integer(rest(given)?.0 as f64 + 1.0))),
        "scanIdentifier" => (4, |given, _| scan(given, 2, identifier)),
        "scanString" => (4, |given, _| scan(given, 2, string)),
        "scanInteger" => (5, |given, _| scan_number(given, false)),
        "scanReal" => (5, |given, _| scan_number(given, true)),
        _ => return None,
    })
}

/// Arash Partow's hash.
fn hash(text: &str) -> i32 {
    let step = |hash: u32, (at, byte): (usize, u8)| match at % 2 {
        0 => hash ^ (hash << 7) ^ u32::from(byte).wrapping_mul(hash >> 3),
        _ => hash ^ !(hash << 11).wrapping_add(u32::from(byte) ^ (hash >> 5)),
    };
    text.bytes().enumerate().fold(0xAAAA_AAAA, step) as i32
}

/// The text from the start index on, without white space before it, and its offset.
fn rest(given: &[Value]) -> Res<(usize, &str)> {
    let text = given[0].text()?;
    let rest = text.get((given[1].number()? as usize).saturating_sub(1)..).unwrap_or_default().trim_ascii_start();
    Ok((text.len() - rest.len(), rest))
}

/// Writes the index after the token to position `output`, and the token to the next. Without one, the index stays.
fn scan(given: &mut [Value], output: usize, token: impl Fn(&str) -> Option<(usize, Value)>) -> Res<Value> {
    let (offset, rest) = rest(given)?;
    match token(rest) {
        Some((length, value)) => {
            (given[output], given[output + 1]) = (Value::integer((offset + length + 1) as f64), value)
        }
        None => given[output] = given[1].clone(),
    }
    Ok(Value::Unset)
}

fn identifier(text: &str) -> Option<(usize, Value)> {
    let length = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    text.starts_with(|c: char| c.is_ascii_alphabetic()).then(|| (length, Value::Text(text[..length].into())))
}

fn string(text: &str) -> Option<(usize, Value)> {
    let (inner, mut escaped) = (text.strip_prefix('"')?, false);
    let length = inner.find(|c| !std::mem::replace(&mut escaped, c == '\\') && c == '"')?;
    Some((length + 2, Value::Text(unescape(&inner[..length]).into())))
}

fn scan_number(given: &mut [Value], real: bool) -> Res<Value> {
    let signed = given[2].number()? == 0.0;
    scan(given, 3, |text| {
        let unsigned = text.strip_prefix(['+', '-']).filter(|_| signed).unwrap_or(text);
        let run = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
        let (length, value) = (1..=run).rev().find_map(|length| Some((length, text[..length].parse::<f64>().ok()?)))?;
        let fits =
            unsigned.starts_with(|c: char| c.is_ascii_digit()) && (real || text[..length].parse::<i32>().is_ok());
        fits.then(|| (length, Value::real(value)))
    })
}

#[cfg(test)]
mod tests {
    /// The values are those that the library's manual gives.
    #[test]
    fn hashes_are_the_documented_ones() {
        assert_eq!(super::hash("this is a test"), 1827717433);
        assert_eq!(super::hash("Controller.noise1"), -1025762750);
    }
}
