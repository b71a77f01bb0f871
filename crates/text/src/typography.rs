//! Undoes what pasting from a document does to the text of a model, in any of the languages that we read.

use unicode_normalization::char::compose;

const CURLY_QUOTES: [char; 3] = ['“', '”', '„'];

/// `text` with the keyboard's minus signs, spaces and quotes, and with accents joined to their letters.
/// Comments and strings stay as they are, since a string may name a file.
pub fn plain(text: impl Into<String>) -> String {
    let text = text.into();
    if text.is_ascii() {
        return text;
    }
    let (mut plain, mut rest) = (String::with_capacity(text.len()), text.as_str());
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        rest = if let Some(length) = comment_or_string(rest) {
            plain += &rest[..length];
            &rest[length..]
        } else if let Some((string, after)) = CURLY_QUOTES.contains(&first).then(|| curly_string(after)).flatten() {
            plain.extend(["\"", string, "\""]);
            after
        } else if let Some(length) = (first == '\'' && !ends_in_operand(&plain)).then(|| quoted(rest)).flatten() {
            rest[..length].chars().for_each(|character| push(&mut plain, character));
            &rest[length..]
        } else {
            typed(first).into_iter().for_each(|character| push(&mut plain, character));
            after
        };
    }
    plain
}

/// What a keyboard has for a character. `None` for one that cannot be seen.
pub(crate) fn typed(character: char) -> Option<char> {
    match character {
        '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{fe63}' | '\u{ff0d}' => Some('-'),
        '·' | '⋅' => Some('*'),
        '‘' | '’' | '′' => Some('\''),
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}' => None,
        _ if character.is_whitespace() && !character.is_ascii() => Some(' '),
        _ => Some(character),
    }
}

pub(crate) fn push(text: &mut String, character: char) {
    let joined = text.chars().next_back().filter(|_| !character.is_ascii()).and_then(|last| compose(last, character));
    if joined.is_some() {
        text.pop();
    }
    text.push(joined.unwrap_or(character));
}

/// After an operand an apostrophe is a derivative. Elsewhere it opens a quoted name.
fn ends_in_operand(text: &str) -> bool {
    text.ends_with(|last: char| last.is_alphanumeric() || "_)]'".contains(last))
}

/// The length of the one that `text` starts with.
fn comment_or_string(text: &str) -> Option<usize> {
    let end = match text.as_bytes() {
        [b'/', b'/', ..] => text.find('\n'),
        [b'/', b'*', ..] => text[2..].find("*/").map(|at| at + 4),
        [b'"', ..] => quoted(text),
        _ => return None,
    };
    Some(end.unwrap_or(text.len()))
}

/// The length of what the quote at the start of `text` opens.
fn quoted(text: &str) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while *bytes.get(at)? != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

/// The rest of a string that a curly quote has opened, and what follows it.
fn curly_string(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|character| CURLY_QUOTES.contains(&character) || matches!(character, '"' | '\n'))?;
    Some((&text[..end], text[end..].strip_prefix(|character| character != '\n')?))
}

#[cfg(test)]
mod tests {
    use super::plain;

    #[test]
    fn code_is_mended_and_strings_and_comments_are_kept() {
        let cases = [
            ("x’ =\u{a0}−1e−3\u{200b} – y′", "x' = -1e-3 - y'"),
            ("gro\u{308}ße + 'gro\u{308}ße’s −'", "größe + 'größe’s −'"),
            ("use “a – b.bp” // 5\" − \n−1", "use \"a – b.bp\" // 5\" − \n-1"),
            ("f(\"\\\"−\", −1) /* \" − */ −2", "f(\"\\\"−\", -1) /* \" − */ -2"),
            ("x' = −y' “", "x' = -y' “"),
        ];
        for (pasted, typed) in cases {
            assert_eq!(plain(pasted), typed);
        }
    }
}
