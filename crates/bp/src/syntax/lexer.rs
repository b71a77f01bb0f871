//! Splits text into tokens. It never fails: what it does not know is a token that the parser will refuse.

use backplane_ir::Name;
use backplane_text::token::{number_length, starts_with_digit};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A name, a keyword or the symbol of a unit.
    Word,
    Number,
    /// In double quotes; the closing one may be missing.
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: u32,
    pub starts_line: bool,
}

impl Token<'_> {
    pub fn end(&self) -> u32 {
        self.start + self.text.len() as u32
    }
}

/// The last five are not in the language; they are tokens so that the error can say what to write.
const PAIRS: [&str; 14] = ["--", "->", "=>", ":=", "..", "==", "!=", "<=", ">=", "&&", "||", "**", "/*", "<>"];

/// The tokens, ending in [`Kind::End`], and the doc comments by the position of the token that follows each.
pub fn tokenize(text: &str) -> (Vec<Token<'_>>, FxHashMap<usize, Name>) {
    let (mut tokens, mut docs) = (Vec::new(), FxHashMap::default());
    let mut doc: Vec<&str> = Vec::new();
    let (mut rest, mut starts_line) = (text, true);
    while let Some(first) = rest.chars().next() {
        if first.is_whitespace() || first == '\u{feff}' {
            starts_line |= first == '\n';
            rest = &rest[first.len_utf8()..];
        } else if rest.starts_with("//") {
            let (comment, after) = rest.split_at(line_length(rest));
            doc.extend(comment.strip_prefix("///").filter(|line| starts_line && !line.starts_with('/')).map(str::trim));
            rest = after;
        } else {
            if !doc.is_empty() {
                docs.insert(tokens.len(), std::mem::take(&mut doc).join("\n").into());
            }
            let (kind, length) = measure(first, rest);
            tokens.push(Token { kind, text: &rest[..length], start: (text.len() - rest.len()) as u32, starts_line });
            (rest, starts_line) = (&rest[length..], false);
        }
    }
    let start = tokens.last().map_or(0, Token::end);
    tokens.push(Token { kind: Kind::End, text: "", start, starts_line: true });
    (tokens, docs)
}

fn line_length(rest: &str) -> usize {
    rest.find('\n').unwrap_or(rest.len())
}

/// The kind and the length of the token at the start of `rest`.
fn measure(first: char, rest: &str) -> (Kind, usize) {
    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '°';
    match first {
        _ if starts_with_digit(rest.strip_prefix('.').unwrap_or(rest)) => {
            (Kind::Number, number_length(rest, |after| !after.starts_with('.')))
        }
        '"' => match rest[1..].find(['"', '\n']) {
            Some(end) if rest[1 + end..].starts_with('"') => (Kind::Text, end + 2),
            _ => (Kind::Text, line_length(rest)),
        },
        _ if in_word(first) => (Kind::Word, rest.find(|c| !in_word(c)).unwrap_or(rest.len())),
        _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Kind::Symbol, 2),
        _ => (Kind::Symbol, first.len_utf8()),
    }
}
