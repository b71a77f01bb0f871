//! The tokens that are alike in all the languages that we read.

/// The length of the letters, digits and underscores at the start of `text`.
pub fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
}

/// The length of the unsigned decimal at the start of `text`, with any exponent.
///
/// Languages differ on `1..3` and `2.*x`, so `takes_point` says from the text after a point whether that belongs to it.
pub fn number_length(text: &str, takes_point: impl Fn(&str) -> bool) -> usize {
    let bytes = text.as_bytes();
    let digits_from = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = digits_from(0);
    let end = if text[whole..].strip_prefix('.').is_some_and(takes_point) { digits_from(whole + 1) } else { whole };
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits_from(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(end + 2),
        _ => end,
    }
}

pub fn starts_with_digit(text: &str) -> bool {
    text.as_bytes().first().is_some_and(u8::is_ascii_digit)
}

#[test]
fn a_number_ends_where_its_language_says() {
    for (text, number) in
        [("1.5e-3x", "1.5e-3"), ("2eV", "2"), ("3e+", "3"), ("1..3", "1"), (".5°", ".5"), ("7.E2", "7.E2")]
    {
        assert_eq!(&text[..number_length(text, |rest| !rest.starts_with('.'))], number);
    }
}
