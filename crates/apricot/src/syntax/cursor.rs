//! The parser's place in the tokens, and the steps that all its rules share.

use backplane_ir::{Diagnostic, Span};

use super::Parsed;
use super::ast::Ident;
use super::lexer::{Kind, Token};
use crate::error;

/// The deepest nesting of statements and operators.
const MOST_DEPTH: usize = 500;

const KEYWORDS: &str = "class interface extends implements package import new this super null true false if else for \
                        while return break continue and or xor in";

pub struct Parser<'t> {
    /// The last is [`Kind::End`].
    tokens: Vec<Token<'t>>,
    pub at: usize,
    depth: usize,
    pub mentions: Vec<Ident>,
}

impl<'t> Parser<'t> {
    pub fn new(tokens: Vec<Token<'t>>) -> Self {
        Self { tokens, at: 0, depth: 0, mentions: Vec::new() }
    }

    pub fn ahead(&self, count: usize) -> Token<'t> {
        self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub fn next(&mut self) -> Token<'t> {
        let token = self.ahead(0);
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    pub fn sees(&self, text: &str) -> bool {
        self.ahead(0).text == text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        self.at += usize::from(seen);
        seen
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> Box<Diagnostic> {
        let found = self.ahead(0);
        let shown = if found.kind == Kind::End { "the end of the file".into() } else { format!("`{}`", found.text) };
        let error = error("syntax", format!("expected {what}, found {shown}"), found.span);
        Box::new(match found.text {
            "&&" => error.hint("write `and`"),
            "||" => error.hint("write `or`; `||` joins compositions or assignments"),
            _ if what == "`;`" => error.label(self.tokens[self.at.saturating_sub(1)].span, "it belongs after this"),
            _ => error,
        })
    }

    pub fn is_name(&self, count: usize) -> bool {
        let token = self.ahead(count);
        token.kind == Kind::Word && !KEYWORDS.split(' ').any(|keyword| keyword == token.text)
    }

    pub fn name(&mut self) -> Parsed<Ident> {
        if !self.is_name(0) {
            return Err(self.expected("a name"));
        }
        let token = self.next();
        Ok(Ident { text: token.text.into(), span: token.span })
    }

    /// `a.b.C`, as one name.
    pub fn dotted(&mut self) -> Parsed<Ident> {
        let first = self.name()?;
        let mut text = first.text.to_string();
        while self.sees(".") && self.is_name(1) {
            text.extend([self.next().text, self.next().text]);
        }
        Ok(Ident { text: text.into(), span: self.since(first.span) })
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    /// One item or more.
    pub fn separated<T>(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items with commas, between brackets.
    pub fn listed<T>(&mut self, [open, close]: [&str; 2], item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect(open)?;
        let items = if self.sees(close) { Vec::new() } else { self.separated(",", item)? };
        self.expect(close).map(|()| items)
    }

    /// Calls `item` up to the closing brace, and skips spare semicolons.
    pub fn braced(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.expect("{")?;
        while !self.eat("}") {
            if self.ahead(0).kind == Kind::End {
                return Err(self.expected("`}`"));
            } else if !self.eat(";") {
                item(self)?;
            }
        }
        Ok(())
    }

    pub fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MOST_DEPTH {
            let message = format!("this is nested more than {MOST_DEPTH} deep");
            return Err(error("limit", message, self.ahead(0).span).into());
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.descend()?;
        let parsed = inner(self);
        self.depth = depth;
        parsed
    }
}
