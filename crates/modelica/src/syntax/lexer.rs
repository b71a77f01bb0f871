//! Tokens, cut from the text one at a time.

use backplane_text::token::number_length;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Name,
    /// A keyword or a symbol.
    Fixed,
    Number,
    Text,
    End,
    /// A string, a quoted name or a comment that never ends.
    Unclosed,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

#[rustfmt::skip]
fn is_keyword(word: &str) -> bool {
    matches!(word,
        "algorithm" | "and" | "annotation" | "block" | "break" | "class" | "connect" | "connector" | "constant"
        | "constrainedby" | "der" | "discrete" | "each" | "else" | "elseif" | "elsewhen" | "encapsulated" | "end"
        | "enumeration" | "equation" | "expandable" | "extends" | "external" | "false" | "final" | "flow" | "for"
        | "function" | "if" | "import" | "impure" | "in" | "initial" | "inner" | "input" | "loop" | "model" | "not"
        | "operator" | "or" | "outer" | "output" | "package" | "parameter" | "partial" | "protected" | "public"
        | "pure" | "record" | "redeclare" | "replaceable" | "return" | "stream" | "then" | "true" | "type" | "when"
        | "while" | "within")
}

/// The first token at or after `start`.
pub fn next(text: &str, mut start: usize) -> Token<'_> {
    let bytes = text.as_bytes();
    let (kind, end) = loop {
        match &bytes[start..] {
            [] => break (Kind::End, start),
            [b' ' | b'\t' | b'\n' | b'\r', ..] => start += 1,
            [b'/', b'/', ..] => start = run(bytes, start, |byte| byte != b'\n'),
            [b'/', b'*', ..] => match text[start + 2..].find("*/") {
                Some(length) => start += length + 4,
                None => break (Kind::Unclosed, start + 2),
            },
            [b'"', ..] => break quoted(text, start).map_or((Kind::Unclosed, start + 1), |end| (Kind::Text, end)),
            [b'\'', ..] => break quoted(text, start).map_or((Kind::Unclosed, start + 1), |end| (Kind::Name, end)),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                break (Kind::Number, start + number_length(&text[start..], |_| true));
            }
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                let end = run(bytes, start, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
                break (if is_keyword(&text[start..end]) { Kind::Fixed } else { Kind::Name }, end);
            }
            [b'.', b'+' | b'-' | b'*' | b'/' | b'^', ..] | [b':' | b'<' | b'>' | b'=', b'=', ..] | [b'<', b'>', ..] => {
                break (Kind::Fixed, start + 2);
            }
            _ => break (Kind::Fixed, text.ceil_char_boundary(start + 1)),
        }
    };
    Token { kind, text: &text[start..end], start }
}

/// Where the argument of an annotation that starts at `at` ends: at a comma or a closing bracket of the list.
pub fn skip_argument(text: &str, mut at: usize) -> usize {
    let mut depth = 0usize;
    while let Some(&byte) = text.as_bytes().get(at) {
        match byte {
            b',' | b')' | b']' | b'}' if depth == 0 => break,
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth -= 1,
            b'"' | b'\'' | b'/' => {
                let token = next(text, at);
                at = if token.start > at { token.start } else { token.end() };
                continue;
            }
            _ => {}
        }
        at += 1;
    }
    at
}

fn run(bytes: &[u8], start: usize, holds: impl Fn(u8) -> bool) -> usize {
    bytes[start..].iter().position(|&byte| !holds(byte)).map_or(bytes.len(), |length| start + length)
}

/// The end of what the quote at `start` opens.
fn quoted(text: &str, start: usize) -> Option<usize> {
    let (quote, mut at) = (char::from(text.as_bytes()[start]), start + 1);
    loop {
        at += text[at..].find(quote)? + 1;
        if text.as_bytes()[..at - 1].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 0 {
            return Some(at);
        }
    }
}
