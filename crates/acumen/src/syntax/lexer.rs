//! Cuts text into tokens, and drops the comments.

use backplane_ir::{Diagnostic, FileId, Span};
use backplane_text::token::{number_length, starts_with_digit, word_length};

use crate::Fallible;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// With its primes.
    Word,
    Number,
    /// With its quotes.
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

/// The longer come first.
const SYMBOLS: [&str; 42] = [
    "[=]", "+/-", ":=", "->", "==", "~=", "<>", "<=", ">=", "<<", ">>", "&&", "||", ".*", "./", ".^", ".+", ".-", "..",
    "(", ")", "[", "]", ",", ";", ":", "=", "<", ">", "+", "-", "*", "/", "^", "%", "&", "|", ".", "?", "'", "#", "!=",
];

/// The last token is of the kind `End`.
pub fn tokens(file: FileId, text: &str) -> Fallible<Vec<Token<'_>>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    let span = |start: usize, length: usize| Span { file, start: start as u32, end: (start + length) as u32 };
    let fault = |at, length, what: &str| Diagnostic::error("syntax", what).label(span(at, length), "");
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let (kind, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if rest.starts_with("//") {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if let Some(comment) = rest.strip_prefix("/*") {
            (None, 4 + comment.find("*/").ok_or_else(|| fault(at, 2, "this comment has no end"))?)
        } else if first == '"' {
            let inside = rest[1..].find(['"', '\n']).filter(|&end| rest[1 + end..].starts_with('"'));
            (Some(Kind::Text), 2 + inside.ok_or_else(|| fault(at, 1, "this string has no end"))?)
        } else if first.is_alphabetic() || first == '_' {
            (Some(Kind::Word), word(rest))
        } else if starts_with_digit(rest.strip_prefix('.').unwrap_or(rest)) {
            (Some(Kind::Number), number_length(rest, |after| !after.starts_with(['.', '*', '/', '^'])))
        } else if let Some(length) = next_value(rest) {
            tokens.push(Token { kind: Kind::Symbol, text: "+=", span: span(at, length) });
            (None, length)
        } else {
            let sign = SYMBOLS.iter().find(|sign| rest.starts_with(**sign));
            let stray = || fault(at, first.len_utf8(), &format!("`{}` has no meaning here", first.escape_debug()));
            (Some(Kind::Symbol), sign.ok_or_else(stray)?.len())
        };
        tokens.extend(kind.map(|kind| Token { kind, text: &rest[..length], span: span(at, length) }));
        at += length;
    }
    tokens.push(Token { kind: Kind::End, text: "", span: span(text.trim_end().len(), 0) });
    Ok(tokens)
}

/// A prime before `[` is not part of the name, but a partial derivative.
fn word(text: &str) -> usize {
    let after = &text[word_length(text)..];
    let rest = after.trim_start_matches('\'');
    let partial = rest.len() < after.len() && rest.starts_with('[') && !rest.starts_with("[=]");
    text.len() - rest.len() - usize::from(partial)
}

/// The length of `+ =`, with any space between.
fn next_value(text: &str) -> Option<usize> {
    let rest = text.strip_prefix('+')?.trim_start().strip_prefix('=')?;
    Some(text.len() - rest.len())
}
