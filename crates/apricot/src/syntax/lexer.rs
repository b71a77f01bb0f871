//! Cuts a text into words, numbers, strings and symbols.

use backplane_ir::{FileId, Span};
use backplane_text::token::{number_length, starts_with_digit, word_length};

use super::Parsed;
use crate::error;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Word,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'t> {
    pub kind: Kind,
    pub text: &'t str,
    pub span: Span,
}

const PAIRS: [&str; 13] = ["==", "!=", "<=", ">=", "||", "&&", "++", "--", "+=", "-=", "*=", "/=", ".."];

pub fn tokens(file: FileId, text: &str) -> Parsed<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start();
        let start = (text.len() - rest.len()) as u32;
        let span = |length: usize| Span { file, start, end: start + length as u32 };
        let unclosed = |what: &str| error("syntax", format!("this {what} is never closed"), span(1));
        if rest.starts_with("//") {
            rest = rest.split_once('\n').map_or("", |(_, after)| after);
            continue;
        } else if let Some(comment) = rest.strip_prefix("/*") {
            rest = comment.split_once("*/").ok_or_else(|| unclosed("comment"))?.1;
            continue;
        }
        let (kind, length) = match rest.chars().next() {
            None => (Kind::End, 0),
            Some('0'..='9') => (Kind::Number, number_length(rest, starts_with_digit)),
            Some('"') => {
                let line = rest[1..].lines().next().unwrap_or_default();
                (Kind::Text, line.find('"').ok_or_else(|| unclosed("string"))? + 2)
            }
            Some(c) if c.is_alphabetic() || c == '_' => (Kind::Word, word_length(rest)),
            Some(_) if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Kind::Symbol, 2),
            Some(c) => (Kind::Symbol, c.len_utf8()),
        };
        tokens.push(Token { kind, text: &rest[..length], span: span(length) });
        rest = &rest[length..];
        if kind == Kind::End {
            return Ok(tokens);
        }
    }
}
