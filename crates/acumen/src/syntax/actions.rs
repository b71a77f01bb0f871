//! Files, classes and statements.

use backplane_ir::{Diagnostic, FileId};

use super::ast::{Act, Action, Class, Expr, File, Symbols, Term};
use super::cursor::{Dialect, Parser};
use super::lexer::{self, Kind, Token};
use crate::Fallible;

const DISPLAYS: [&str; 3] = ["_3D", "_3DView", "_plot"];

pub fn parse(file: FileId, text: &str, symbols: &mut Symbols, strings: &mut Symbols) -> Fallible<File> {
    let tokens = lexer::tokens(file, text)?;
    let dialect = dialect_of(&tokens);
    let mut parser =
        Parser { tokens, at: 0, dialect, symbols, strings, depth: 0, in_match: false, in_condition: false };
    let mut file = File { in_order: dialect != Dialect::Model, ..File::default() };
    while parser.peek().kind != Kind::End {
        if parser.eat("#") {
            parser.directive(&mut file)?;
        } else {
            file.classes.push(parser.class()?);
        }
    }
    Ok(file)
}

/// Between the two syntaxes there was one with `class`, `=` and `:=`.
fn dialect_of(tokens: &[Token]) -> Dialect {
    let first = |texts: [&str; 2]| tokens.iter().map(|token| token.text).find(|text| texts.contains(text));
    match (first(["class", "model"]), first(["[=]", ":="])) {
        (Some("class"), Some(":=")) => Dialect::Class("=", ":="),
        (Some("class"), _) => Dialect::Class("[=]", "="),
        _ => Dialect::Model,
    }
}

impl Parser<'_> {
    fn string(&mut self) -> Option<String> {
        (self.peek().kind == Kind::Text).then(|| self.take().text.trim_matches('"').to_string())
    }

    fn directive(&mut self, file: &mut File) -> Fallible<()> {
        if !self.is("include") && !self.is("semantics") {
            return Err(self.expected("`include` or `semantics`"));
        }
        let (is_include, span) = (self.take().text == "include", self.peek().span);
        let text = self.string().ok_or_else(|| self.expected("a string"))?;
        if is_include {
            file.includes.push((text, span));
        } else {
            file.in_order = text.contains("2012");
        }
        Ok(())
    }

    fn class(&mut self) -> Fallible<Class> {
        let is_model = self.dialect == Dialect::Model;
        self.expect(if is_model { "model" } else { "class" })?;
        let name = self.word()?;
        self.expect("(")?;
        let (parameters, mut initial) = (self.list(")", Self::word)?, Vec::new());
        if is_model {
            self.expect("=")?;
        }
        if self.eat(if is_model { "initially" } else { "private" }) {
            initial = self.sequence(Self::declaration)?;
            if !is_model {
                self.close("end")?;
                self.eat(";");
            }
        }
        let has_body = !is_model || self.eat("always");
        let body = if has_body { self.actions()? } else { Vec::new() };
        if !is_model {
            self.close("end")?;
        } else if !self.is("model") && !self.is("#") && self.peek().kind != Kind::End {
            return Err(self.expected(if has_body { "`,` or the next `model`" } else { "`,` or `always`" }));
        }
        Ok(Class { name, parameters, initial, body })
    }

    fn separator(&self) -> &'static str {
        if self.dialect == Dialect::Model { "," } else { ";" }
    }

    /// The word that ends a sequence.
    fn close(&mut self, word: &str) -> Fallible<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{}` or `{word}`", self.separator()))) }
    }

    fn sequence(&mut self, item: fn(&mut Self, &mut Vec<Action>) -> Fallible<()>) -> Fallible<Vec<Action>> {
        let mut actions = Vec::new();
        loop {
            let ends = match self.dialect {
                Dialect::Model => &["", "always", "model", "else", "elseif", "noelse", "|", "]", ")", "#"][..],
                Dialect::Class(..) => &["", "end", "else", "case"],
            };
            if ends.contains(&self.peek().text) {
                return Ok(actions);
            }
            self.nested(|parser| item(parser, &mut actions))?;
            if !self.eat(self.separator()) {
                return Ok(actions);
            }
        }
    }

    fn actions(&mut self) -> Fallible<Vec<Action>> {
        self.sequence(Self::action)
    }

    /// One statement, or several in brackets.
    fn single(&mut self) -> Fallible<Vec<Action>> {
        let mut actions = Vec::new();
        self.nested(|parser| parser.action(&mut actions)).map(|()| actions)
    }

    fn declaration(&mut self, actions: &mut Vec<Action>) -> Fallible<()> {
        let start = self.peek().span;
        let kind = if self.eat("create") {
            self.creation(None)?
        } else {
            let word = self.word()?;
            if !self.eat(":=") {
                self.expect("=")?;
            }
            self.assignment(Expr { term: Term::Name(word.symbol), span: word.span }, Act::Discrete)?
        };
        actions.push(Action { kind, span: self.since(start) });
        Ok(())
    }

    fn action(&mut self, actions: &mut Vec<Action>) -> Fallible<()> {
        let (start, is_model) = (self.peek().span, self.dialect == Dialect::Model);
        let kind = if is_model && self.opens_group() {
            self.take();
            let outer = std::mem::take(&mut self.in_match);
            actions.extend(self.actions()?);
            self.in_match = outer;
            return self.close(")");
        } else if self.eat("if") {
            if is_model { self.branches()? } else { self.class_branches()? }
        } else if self.eat(if is_model { "match" } else { "switch" }) {
            self.clauses()?
        } else if self.eat(if is_model { "foreach" } else { "for" }) {
            let (each, over) = self.generator()?;
            let body = if is_model {
                self.expect("do").and_then(|()| self.single())?
            } else {
                self.actions().and_then(|body| self.close("end").map(|()| body))?
            };
            Act::For(each, over, body)
        } else if self.eat("create") {
            self.creation(None)?
        } else if self.eat("terminate") {
            Act::Terminate(self.expr()?)
        } else if self.eat("move") {
            Act::Move { object: self.expr()?, parent: self.expr()? }
        } else if self.eat("claim") {
            Act::Remark(self.expr()?)
        } else if self.eat("hypothesis") {
            Act::Hypothesis(self.string().map(Into::into), self.expr()?)
        } else {
            self.equation()?
        };
        actions.push(Action { kind, span: self.since(start) });
        Ok(())
    }

    /// Whether a bracket holds statements, rather than the start of an equation's left side.
    fn opens_group(&self) -> bool {
        let after = self.ahead(self.closing(self.at).map_or(0, |end| end + 1 - self.at));
        let goes_on = after.kind == Kind::Symbol && ![",", ")", "]", "|", "#"].contains(&after.text);
        self.is("(") && !goes_on && !["dot", "cross"].contains(&after.text)
    }

    fn equation(&mut self) -> Fallible<Act> {
        let (continuous, discrete) = match self.dialect {
            Dialect::Class(continuous, discrete) => (continuous, discrete),
            Dialect::Model => ("=", "+="),
        };
        let target = self.expr()?;
        if self.eat(continuous) {
            self.assignment(target, Act::Continuous)
        } else if !self.eat(discrete) {
            Err(self.expected(&format!("`{continuous}` or `{}`", discrete.replace('+', "+ "))))
        } else if target.is_place() {
            self.assignment(target, Act::Discrete)
        } else {
            let error = Diagnostic::error("unsupported", "a discrete assignment needs fields on its left");
            Err(error.label(target.span, "").hint("solve it for the field that is to change").into())
        }
    }

    fn assignment(&mut self, target: Expr, kind: fn(Expr, Expr) -> Act) -> Fallible<Act> {
        if self.eat("create") {
            return self.creation(Some(target));
        }
        let is_display = match target.term {
            Term::Name(symbol) => DISPLAYS.contains(&&self.symbols[symbol]),
            Term::Field(_, field) => DISPLAYS.contains(&&self.symbols[field.symbol]),
            _ => false,
        };
        Ok(if is_display { Act::Remark(self.expr()?) } else { kind(target, self.expr()?) })
    }

    fn creation(&mut self, holder: Option<Expr>) -> Fallible<Act> {
        let class = self.word()?;
        if self.is(".") && self.ahead(1).text == "parameters" {
            let error = Diagnostic::error("unsupported", "Backplane has no object of command-line parameters");
            return Err(error.label(class.span, "").hint("give `Main` a field, and set it with `--set`").into());
        }
        self.expect("(")?;
        Ok(Act::Create { holder, class, arguments: self.list(")", Self::expr)? })
    }

    fn branches(&mut self) -> Fallible<Act> {
        let mut branches = Vec::new();
        while branches.is_empty() || self.eat("elseif") {
            let condition = self.expr()?;
            self.expect("then")?;
            branches.push((condition, self.actions()?));
        }
        if self.eat("else") {
            return Ok(Act::If(branches, self.single()?));
        }
        if self.eat("noelse") {
            Ok(Act::If(branches, Vec::new()))
        } else {
            Err(self.expected("`,`, `else` or `noelse`"))
        }
    }

    fn class_branches(&mut self) -> Fallible<Act> {
        self.in_condition = self.dialect == Dialect::Class("=", ":=");
        let condition = self.expr()?;
        self.in_condition = false;
        let branch = (condition, self.actions()?);
        let otherwise = if self.eat("else") { self.actions()? } else { Vec::new() };
        self.close("end").map(|()| Act::If(vec![branch], otherwise))
    }

    fn clauses(&mut self) -> Fallible<Act> {
        let (subject, mut clauses, is_model) = (self.expr()?, Vec::new(), self.dialect == Dialect::Model);
        let outer = std::mem::replace(&mut self.in_match, is_model);
        if is_model {
            self.expect("with")?;
            self.expect("[")?;
        }
        while self.eat(if is_model { "|" } else { "case" }) || is_model && clauses.is_empty() {
            let (pattern, mut body) = (self.expr()?, Vec::new());
            if self.is("claim") {
                self.action(&mut body)?;
            }
            if is_model {
                self.expect("->")?;
            }
            body.extend(self.actions()?);
            clauses.push((pattern, body));
        }
        self.in_match = outer;
        self.close(if is_model { "]" } else { "end" }).map(|()| Act::Match(subject, clauses))
    }
}
