//! The parser's position in the tokens: looking ahead, expecting, limiting depth and recovering.

use backplane_ir::{Diagnostic, FileId, Name, Span};
use rustc_hash::FxHashMap;

use super::ast::{Ident, Path};
use super::lexer::{Kind, Token, tokenize};
use crate::report::{Report, error};

const MAX_NESTING: usize = 200;

/// The only words that can never be names.
const RESERVED: [&str; 10] = ["if", "then", "else", "and", "or", "not", "implies", "true", "false", "for"];

pub struct Parser<'a> {
    file: FileId,
    tokens: Vec<Token<'a>>,
    docs: FxHashMap<usize, Name>,
    position: usize,
    /// The open `(` and `[`, inside which a newline ends nothing.
    brackets: usize,
    nesting: usize,
    pub in_formula: bool,
    pub report: &'a mut Report,
}

impl<'a> Parser<'a> {
    pub fn new(file: FileId, text: &'a str, report: &'a mut Report) -> Self {
        let (tokens, docs) = tokenize(text);
        Self { file, tokens, docs, position: 0, brackets: 0, nesting: 0, in_formula: false, report }
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn previous(&self) -> Token<'a> {
        self.tokens[self.position.saturating_sub(1)]
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    pub fn span_of(&self, token: Token) -> Span {
        Span { file: self.file, start: token.start, end: token.end() }
    }

    pub fn here(&self) -> Span {
        self.span_of(self.peek())
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.span_of(self.previous()))
    }

    pub fn doc(&self) -> Option<Name> {
        self.docs.get(&self.position).cloned()
    }

    /// Whether the next token belongs to the statement so far.
    pub fn continues(&self) -> bool {
        self.brackets > 0 || !self.peek().starts_line
    }

    /// Whether `text` comes next, in this statement.
    pub fn at(&self, text: &str) -> bool {
        self.peek().text == text && self.continues()
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.continues() && self.eat_on_any_line(text)
    }

    pub fn eat_on_any_line(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str, hint: &str) -> Option<()> {
        if self.eat(text) { Some(()) } else { self.expected(&format!("`{text}`"), hint) }
    }

    pub fn expected<T>(&mut self, what: &str, hint: &str) -> Option<T> {
        let error = self.unexpected(what, hint);
        self.report.fail(error)
    }

    /// A token on a later line is not at fault: what is missing belongs at the end of this one.
    fn unexpected(&self, what: &str, hint: &str) -> Diagnostic {
        let token = self.peek();
        let previous = self.previous();
        if token.starts_line && (previous.text != "," || token.kind == Kind::End) {
            let message = format!("expected {what} after `{}`", previous.text);
            return error("syntax", message, self.span_of(previous), format!("{what} should follow")).hint(hint);
        }
        self.misplaced(what, hint)
    }

    /// The next token is not `what` was expected.
    pub fn misplaced(&self, what: &str, hint: &str) -> Diagnostic {
        let found = self.peek().text;
        let hint = match found {
            "&&" | "&" => "write `and`",
            "||" | "|" => "write `or`",
            "!" => "write `not`",
            "**" => "write `^` for a power",
            "<>" => "write `!=`",
            "%" => "write `mod(a, b)` for a remainder",
            "/*" | "#" => "comments start with `//`",
            "=>" => "`=>` is a bond of a bond graph; a signal is connected with `->`",
            _ => hint,
        };
        let found = found.escape_debug().to_string().replace("\\'", "'").replace("\\\"", "\"");
        error("syntax", format!("expected {what}, found `{found}`"), self.here(), format!("expected {what}")).hint(hint)
    }

    pub fn is_name(token: Token) -> bool {
        token.kind == Kind::Word && !RESERVED.contains(&token.text)
    }

    pub fn take_ident(&mut self) -> Ident {
        let token = self.advance();
        Ident { text: token.text.into(), span: self.span_of(token) }
    }

    pub fn name(&mut self, what: &str) -> Option<Ident> {
        let token = self.peek();
        if Self::is_name(token) && (self.continues() || self.previous().text == ",") {
            return Some(self.take_ident());
        }
        let reserved = RESERVED.contains(&token.text);
        self.expected(what, if reserved { "this word is reserved" } else { "a name starts with a letter or `_`" })
    }

    pub fn path(&mut self, what: &str) -> Option<Path> {
        let name = self.name(what)?;
        Some(if self.eat(".") {
            Path { module: Some(name), name: self.name(what)? }
        } else {
            Path { module: None, name }
        })
    }

    /// The next token, which is in quotes, without them.
    pub fn quoted(&mut self) -> Option<Ident> {
        let Ident { text, span } = self.take_ident();
        match text[1..].strip_suffix('"') {
            Some(inner) => Some(Ident { text: inner.into(), span }),
            None => {
                let error = error("syntax", "this text has no closing quote", span, "it runs to the end of the line");
                self.report.fail(error.hint("add `\"`"))
            }
        }
    }

    /// Runs `inner` one level deeper.
    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.nesting >= MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return self.report.fail(error("limit", message, self.here(), "too deep").hint("give a part of it a name"));
        }
        self.nesting += 1;
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    /// What stands between the bracket that comes next and `close`.
    pub fn bracketed<T>(&mut self, close: &str, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let open = self.advance();
        self.brackets += 1;
        let result = inner(self)?;
        if !self.eat(close) {
            let error = self.unexpected(&format!("`{close}`"), "close the bracket, or add a missing `,` or operator");
            return self.report.fail(error.label(self.span_of(open), "opened here"));
        }
        self.brackets -= 1;
        Some(result)
    }

    /// Items with commas between them, in brackets. There may be none, and a comma after the last.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.bracketed(
            close,
            |parser| if parser.at(close) { Some(Vec::new()) } else { parser.commas(close, &mut item) },
        )
    }

    /// One or more items with commas between them. A last comma may stand before `close`.
    pub fn commas<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") && !self.at(close) {
            items.push(item(self)?);
        }
        Some(items)
    }

    /// Statements up to a `}`, or up to where `ends` holds. One that fails is skipped.
    pub fn statements<T>(&mut self, ends: fn(&Self) -> bool, mut one: impl FnMut(&mut Self) -> Option<T>) -> Vec<T> {
        let mut parsed = Vec::new();
        loop {
            while self.eat_on_any_line(";") {}
            if self.peek().kind == Kind::End || ends(self) || self.report.is_full() {
                return parsed;
            }
            let start = self.position;
            match one(self).and_then(|statement| self.end_statement().map(|()| statement)) {
                Some(statement) => parsed.push(statement),
                None => self.recover(start),
            }
        }
    }

    fn end_statement(&mut self) -> Option<()> {
        if !self.continues() || self.at(";") || self.at("}") || self.previous().text == "}" {
            return Some(());
        }
        self.expected("the end of the statement", "an operator may be missing; two statements on a line need a `;`")
    }

    /// Statements in braces.
    pub fn block<T>(&mut self, one: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let open = self.here();
        if self.peek().text != "{" {
            return self.expected("`{`", "a block stands in braces");
        }
        self.nested(|parser| {
            parser.advance();
            let parsed = parser.statements(|parser| parser.peek().text == "}" || parser.at_definition(), one);
            if !parser.eat_on_any_line("}") && !parser.report.is_full() {
                let error = error("syntax", "this `{` is never closed", open, "opened here");
                parser.report.add(error.hint("add the missing `}`; definitions cannot stand inside one another"));
            }
            Some(parsed)
        })
    }

    /// Skips the rest of the statement that began at `start`, with its brackets and its block.
    fn recover(&mut self, start: usize) {
        let mut open = std::mem::take(&mut self.brackets);
        for (distance, token) in self.tokens[self.position..].iter().enumerate() {
            match token.text {
                _ if open == 0 => {
                    self.position += distance;
                    break;
                }
                "(" | "[" => open += 1,
                ")" | "]" => open -= 1,
                "{" | "}" => break,
                _ => {}
            }
        }
        let mut braces = 0_usize;
        loop {
            let token = self.peek();
            let ends = braces == 0 && (token.starts_line || matches!(token.text, ";" | "}"));
            if token.kind == Kind::End || (self.position > start && (ends || self.at_definition())) {
                return;
            }
            match self.advance().text {
                "{" => braces += 1,
                "}" => braces = braces.saturating_sub(1),
                _ => {}
            }
        }
    }
}
