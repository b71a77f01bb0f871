//! The parser's place in the text, and the steps that all its rules share.

use backplane_ir::{FileId, Span};

use super::lexer::{self, Kind, Token};
use crate::fault::{Locate, Res, fault};

const DEEPEST: usize = 200;

pub struct Cursor<'a> {
    text: &'a str,
    file: FileId,
    pub token: Token<'a>,
    previous_end: usize,
    depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, file: FileId) -> Self {
        Self { text, file, token: lexer::next(text, 0), previous_end: 0, depth: 0 }
    }

    pub fn advance(&mut self) -> &'a str {
        self.previous_end = self.token.end();
        std::mem::replace(&mut self.token, lexer::next(self.text, self.previous_end)).text
    }

    pub fn skip_argument(&mut self) {
        self.token = lexer::next(self.text, lexer::skip_argument(self.text, self.token.start));
    }

    /// The text of the token after the current one.
    pub fn second(&self) -> &'a str {
        lexer::next(self.text, self.token.end()).text
    }

    pub fn is(&self, text: &str) -> bool {
        self.token.text == text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.is(text) && !self.advance().is_empty()
    }

    pub fn expect(&mut self, text: &str) -> Res<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn name(&mut self) -> Res<&'a str> {
        if self.token.kind == Kind::Name { Ok(self.advance()) } else { self.expected("a name") }
    }

    pub fn finish(&self) -> Res<()> {
        if self.token.kind == Kind::End { Ok(()) } else { self.expected("the end of the text") }
    }

    pub fn expected<T>(&self, wanted: &str) -> Res<T> {
        let message = match self.token.kind {
            Kind::End => format!("expected {wanted}, but the text ends"),
            Kind::Unclosed => format!("this `{}` is never closed", self.token.text),
            Kind::Text => format!("expected {wanted}, but found a string"),
            _ => format!("expected {wanted}, but found `{}`", self.token.text),
        };
        let mut error = fault("syntax", message);
        if self.token.kind == Kind::Fixed && self.token.text.starts_with(|c: char| c.is_alphabetic() && !c.is_ascii()) {
            error.hint = Some("a name with letters beyond ASCII stands in apostrophes, as in `'größe'`".into());
        }
        Err(error.at(self.here()))
    }

    pub fn here(&self) -> Span {
        Span { file: self.file, start: self.token.start as u32, end: self.token.end() as u32 }
    }

    /// From `first` to the last token that was taken.
    pub fn since(&self, first: Span) -> Span {
        Span { end: (self.previous_end as u32).max(first.start), ..first }
    }

    /// One or more, with commas between.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Res<T>) -> Res<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Applies a rule that may come back to itself.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        if self.depth == DEEPEST {
            return Err(fault("limit", format!("this is nested more than {DEEPEST} deep")).at(self.here()));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }
}
