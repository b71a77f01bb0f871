//! Parses statements, compositions among them.

use backplane_ir::{Binary, Cmp};

use super::ast::*;
use super::expressions::binary;
use super::lexer::Kind;
use super::{Parsed, Parser};
use crate::error;

impl Parser<'_> {
    pub fn block(&mut self) -> Parsed<Vec<Statement>> {
        let mut statements = Vec::new();
        self.braced(|parser| parser.statement().map(|statement| statements.push(statement)))?;
        Ok(statements)
    }

    /// `{ a; b; }`, of a `Condition` or an `Invariant`.
    pub fn conditions(&mut self) -> Parsed<Vec<Expr>> {
        let mut conditions = Vec::new();
        self.braced(|parser| {
            conditions.push(parser.expression()?);
            if parser.sees("}") { Ok(()) } else { parser.expect(";") }
        })?;
        Ok(conditions)
    }

    pub fn sees_block(&self) -> bool {
        matches!(self.ahead(0).text, "Condition" | "Discrete" | "Invariant") && self.ahead(1).text == "{"
    }

    fn statement(&mut self) -> Parsed<Statement> {
        self.spanned(|parser| parser.nested(Self::statement_kind))
    }

    fn spanned(&mut self, kind: impl FnOnce(&mut Self) -> Parsed<StatementKind>) -> Parsed<Statement> {
        let start = self.ahead(0).span;
        Ok(Statement { kind: kind(self)?, span: self.since(start) })
    }

    fn body(&mut self) -> Parsed<Vec<Statement>> {
        if self.sees("{") { self.block() } else { Ok(vec![self.statement()?]) }
    }

    fn test(&mut self) -> Parsed<Expr> {
        self.expect("(")?;
        let test = self.expression()?;
        self.expect(")").map(|()| test)
    }

    fn statement_kind(&mut self) -> Parsed<StatementKind> {
        let kind = if self.sees("{") {
            return self.block().map(StatementKind::Block);
        } else if self.eat("if") {
            let (test, then) = (self.test()?, self.body()?);
            return Ok(StatementKind::If(test, then, if self.eat("else") { self.body()? } else { Vec::new() }));
        } else if self.eat("while") {
            return Ok(StatementKind::Loop { test: self.test()?, step: Vec::new(), body: self.body()? });
        } else if self.eat("for") {
            return self.for_loop();
        } else if self.sees_block() {
            let word = self.name()?;
            if &*word.text == "Discrete" { self.block().map(drop) } else { self.conditions().map(drop) }?;
            return Ok(StatementKind::Stray(word));
        } else if self.sees_composition() {
            return Ok(StatementKind::Composition(self.composition()?.into()));
        } else if self.eat("return") {
            StatementKind::Leave(Exit::Return, (!self.sees(";")).then(|| self.expression()).transpose()?)
        } else if self.eat("break") {
            StatementKind::Leave(Exit::Break, None)
        } else if self.eat("continue") {
            StatementKind::Leave(Exit::Continue, None)
        } else {
            self.simple()?
        };
        self.expect(";").map(|()| kind)
    }

    fn for_loop(&mut self) -> Parsed<StatementKind> {
        self.expect("(")?;
        if self.declared_name().is_some_and(|at| self.ahead(at + 1).text == ":") {
            let (variable, (), array) = (self.parameter()?, self.expect(":")?, self.expression()?);
            self.expect(")")?;
            return Ok(StatementKind::Each(variable, array, self.body()?));
        }
        let mut first = self.clause(";")?;
        let always = Expr { kind: ExprKind::Bool(true), span: self.ahead(0).span };
        let test = if self.sees(";") { always } else { self.expression()? };
        self.expect(";")?;
        let span = test.span;
        first.push(Statement { kind: StatementKind::Loop { test, step: self.clause(")")?, body: self.body()? }, span });
        Ok(StatementKind::Block(first))
    }

    fn clause(&mut self, end: &str) -> Parsed<Vec<Statement>> {
        let all = if self.sees(end) { Vec::new() } else { self.separated(",", |parser| parser.spanned(Self::simple))? };
        self.expect(end).map(|()| all)
    }

    /// How far ahead the name is, if a type and a name follow.
    fn declared_name(&self) -> Option<usize> {
        let mut at = 1;
        while self.ahead(at).text == "." && self.is_name(at + 1) {
            at += 2;
        }
        while self.ahead(at).text == "[" && self.ahead(at + 1).text == "]" {
            at += 2;
        }
        (self.is_name(0) && self.is_name(at)).then_some(at)
    }

    /// A statement that ends in a semicolon, without it.
    fn simple(&mut self) -> Parsed<StatementKind> {
        if self.declared_name().is_some() {
            let (modifiers, ty) = (self.modifiers(), self.ty()?);
            return self.variables(&ty, modifiers).map(StatementKind::Declare);
        }
        let first = self.spanned(Self::effect)?;
        let joint = self.ahead(0).text;
        if !matches!(joint, "||" | "|" | "~") {
            return match first.kind {
                StatementKind::Call(Expr { kind: ExprKind::Label(label), .. }) => Ok(StatementKind::Send(label)),
                StatementKind::Call(Expr { kind: ExprKind::Call(..) | ExprKind::Delegate(..), .. }) => Ok(first.kind),
                StatementKind::Call(_) if !self.sees(";") => Err(self.expected("`;`")),
                StatementKind::Call(e) => Err(error("syntax", "this expression does nothing", e.span).into()),
                kind => Ok(kind),
            };
        }
        let mut all = vec![first];
        while self.eat(joint) {
            all.push(self.spanned(Self::effect)?);
        }
        if joint != "~" && all.iter().all(|one| matches!(one.kind, StatementKind::Assign(..))) {
            return Ok(StatementKind::Parallel(all));
        }
        let labels = all.into_iter().enumerate().map(|(at, one)| label(one, joint == "~", at == 0));
        labels.collect::<Parsed<_>>().map(StatementKind::Link)
    }

    fn effect(&mut self) -> Parsed<StatementKind> {
        let (left, sign) = (self.expression()?, self.ahead(0));
        let operator = match sign.text {
            "=" => return Ok(StatementKind::Assign(left, (self.next(), self.expression()?).1)),
            "+=" | "++" => Binary::Add,
            "-=" | "--" => Binary::Sub,
            "*=" => Binary::Mul,
            "/=" => Binary::Div,
            _ => {
                let ExprKind::Binary(Operator::Compare(Cmp::Eq), sides) = left.kind else {
                    return Ok(StatementKind::Call(left));
                };
                let [left, right] = *sides;
                return Ok(StatementKind::Equation(left, right));
            }
        };
        let one = Expr { kind: ExprKind::Number(1.0, true), span: self.next().span };
        let right = if sign.text.ends_with('=') { self.expression()? } else { one };
        Ok(StatementKind::Assign(left.clone(), binary(Operator::Arithmetic(operator), left, right)))
    }

    /// A name and brackets that are followed by more brackets or a brace.
    fn sees_composition(&self) -> bool {
        if !self.is_name(0) || self.ahead(1).text != "(" {
            return false;
        }
        let (mut at, mut open) = (2, 1);
        while open > 0 && self.ahead(at).kind != Kind::End && self.ahead(at).text != ";" {
            open += i32::from(self.ahead(at).text == "(") - i32::from(self.ahead(at).text == ")");
            at += 1;
        }
        matches!(self.ahead(at).text, "(" | "{")
    }

    /// `(!)` or `(?)`.
    pub fn mark(&mut self) -> Option<Mark> {
        let mark = match [0, 1, 2].map(|at| self.ahead(at).text) {
            ["(", "!", ")"] => Mark::Sends,
            ["(", "?", ")"] => Mark::Receives,
            _ => return None,
        };
        self.at += 3;
        Some(mark)
    }

    fn composition(&mut self) -> Parsed<Composition> {
        let name = self.name()?;
        let is_joint = self.ahead(1).text == ")" && self.eat("(") && self.eat(")");
        let mark = if is_joint { Mark::Together } else { self.mark().unwrap_or(Mark::Alone) };
        self.expect("(")?;
        let sources = match self.expression()? {
            Expr { kind: ExprKind::List(sources), .. } if !sources.is_empty() => sources,
            source => vec![source],
        };
        self.expect(",")?;
        let action = (!self.sees(",")).then(|| self.expression()).transpose()?;
        let ((), destination, ()) = (self.expect(",")?, self.expression()?, self.expect(")")?);
        let (mut conditions, mut discrete) = (Vec::new(), Vec::new());
        self.braced(|parser| {
            if parser.eat("Condition") {
                conditions.extend(parser.conditions()?);
            } else if parser.eat("Discrete") {
                discrete.extend(parser.block()?);
            } else if parser.sees_block() {
                discrete.push(parser.statement()?);
            } else {
                return Err(parser.expected("`Condition` or `Discrete`"));
            }
            Ok(())
        })?;
        Ok(Composition { name, mark, sources, action, destination, conditions, discrete })
    }
}

/// One end of a link. Around `~`, an end without a mark sends if it is the first.
fn label(end: Statement, is_message: bool, is_first: bool) -> Parsed<Label> {
    let implied = [Mark::Together, if is_first { Mark::Sends } else { Mark::Receives }][usize::from(is_message)];
    match end.kind {
        StatementKind::Call(Expr { kind, .. }) => match kind {
            ExprKind::Label(label) if is_message => Some(label),
            ExprKind::Name(of, name) => Some(Label { of, name, mark: implied }),
            ExprKind::Call(of, name, none) if none.is_empty() && !is_message => Some(Label { of, name, mark: implied }),
            _ => None,
        },
        _ => None,
    }
    .ok_or_else(|| {
        let error = error("syntax", "this cannot be joined here", end.span);
        error.hint("write `a.go() || b.go()`, `a.go(!) ~ b.go(?)` or `x = y || y = x`").into()
    })
}
