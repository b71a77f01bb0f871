//! The parser's place in the tokens, and its errors.

use backplane_ir::{Diagnostic, Span};

use super::ast::{Symbols, Word};
use super::lexer::{Kind, Token};
use crate::Fallible;

const MOST_NESTING: usize = 1_000;
const MOST_PRIMES: usize = 100;

const KEYWORDS: [&str; 16] = [
    "if",
    "else",
    "for",
    "in",
    "sum",
    "let",
    "create",
    "terminate",
    "move",
    "class",
    "end",
    "private",
    "switch",
    "case",
    "claim",
    "hypothesis",
];
const MODEL_KEYWORDS: [&str; 10] =
    ["model", "initially", "always", "then", "elseif", "noelse", "match", "with", "foreach", "do"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// `class … end`, with the signs of its continuous and its discrete assignment.
    Class(&'static str, &'static str),
    Model,
}

pub struct Parser<'a> {
    pub tokens: Vec<Token<'a>>,
    pub at: usize,
    pub dialect: Dialect,
    pub symbols: &'a mut Symbols,
    pub strings: &'a mut Symbols,
    pub depth: usize,
    /// Whether `|` would begin the next clause of a `match`.
    pub in_match: bool,
    /// Whether `=` compares, as it does in the conditions of a class that assigns with `:=`.
    pub in_condition: bool,
}

impl<'a> Parser<'a> {
    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> Token<'a> {
        self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub fn take(&mut self) -> Token<'a> {
        let token = self.peek();
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    pub fn is(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Fallible<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> Box<Diagnostic> {
        let found = match self.peek() {
            Token { kind: Kind::End, .. } => "the end of the file".to_string(),
            token => format!("`{}`", token.text),
        };
        Diagnostic::error("syntax", format!("expected {what}, but found {found}")).label(self.peek().span, "").into()
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub fn is_name(&self, token: Token) -> bool {
        let reserved = match self.dialect {
            Dialect::Model => MODEL_KEYWORDS.contains(&token.text) || KEYWORDS.contains(&token.text) && !is_old(token),
            Dialect::Class(..) => KEYWORDS.contains(&token.text),
        };
        token.kind == Kind::Word && !reserved
    }

    pub fn word(&mut self) -> Fallible<Word> {
        if !self.is_name(self.peek()) {
            return Err(self.expected("a name"));
        }
        let token = self.take();
        let plain = token.text.trim_end_matches('\'').len();
        if token.text.len() - plain > MOST_PRIMES {
            let error = Diagnostic::error("limit", format!("a name has more than {MOST_PRIMES} primes"));
            return Err(error.label(token.span, "").into());
        }
        // The rules speak of the integrals of a derivative, whether or not the text does.
        (plain..token.text.len()).for_each(|length| _ = self.symbols.intern(&token.text[..length]));
        Ok(Word { symbol: self.symbols.intern(token.text), span: token.span })
    }

    /// Items with commas between them, and then `close`.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Fallible<T>) -> Fallible<Vec<T>> {
        let (mut items, outer) = (Vec::new(), std::mem::take(&mut self.in_match));
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.is(close) && !self.eat(",") && !self.is_figure() {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        self.in_match = outer;
        Ok(items)
    }

    /// The position of the `)` for a `(` at `start`.
    pub fn closing(&self, start: usize) -> Option<usize> {
        let mut depth = 0;
        let closes = |token: &Token| {
            depth += i32::from(token.text == "(") - i32::from(token.text == ")");
            depth <= 0
        };
        self.tokens[start..].iter().position(closes).filter(|&length| length > 0).map(|length| start + length)
    }

    /// Counts a level of the tree.
    pub fn deepen(&mut self) -> Fallible<()> {
        self.depth += 1;
        if self.depth <= MOST_NESTING {
            return Ok(());
        }
        let error = Diagnostic::error("limit", format!("this is nested more than {MOST_NESTING} deep"));
        Err(error.label(self.peek().span, "").hint("give parts of it names of their own").into())
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let depth = self.depth;
        let parsed = self.deepen().and_then(|()| parse(self));
        self.depth = depth;
        parsed
    }
}

fn is_old(token: Token) -> bool {
    matches!(token.text, "class" | "end" | "private" | "switch" | "case")
}
