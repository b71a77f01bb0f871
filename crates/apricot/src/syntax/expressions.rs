//! Parses expressions, by precedence climbing.

use backplane_ir::{Binary, Cmp};

use super::ast::*;
use super::lexer::Kind;
use super::{Parsed, Parser};
use crate::INF;

pub fn binary(operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr { span: left.span.to(right.span), kind: ExprKind::Binary(operator, [left, right].into()) }
}

/// An operator and how tightly it binds.
fn operator(text: &str) -> Option<(Operator, u8)> {
    Some(match text {
        "or" => (Operator::Or, 1),
        "xor" => (Operator::Xor, 2),
        "and" => (Operator::And, 3),
        "in" => (Operator::In, 4),
        "+" => (Operator::Arithmetic(Binary::Add), 5),
        "-" => (Operator::Arithmetic(Binary::Sub), 5),
        "*" => (Operator::Arithmetic(Binary::Mul), 6),
        "/" => (Operator::Arithmetic(Binary::Div), 6),
        "%" => (Operator::Remainder, 6),
        _ => (Operator::Compare(Cmp::ALL.into_iter().find(|op| op.name() == text)?), 4),
    })
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| {
            let test = parser.operation(0)?;
            if !parser.eat("?") {
                return Ok(test);
            }
            let (then, (), otherwise) = (parser.expression()?, parser.expect(":")?, parser.expression()?);
            Ok(Expr { span: parser.since(test.span), kind: ExprKind::Select([test, then, otherwise].into()) })
        })
    }

    fn operation(&mut self, outer: u8) -> Parsed<Expr> {
        let mut left = self.nested(Self::signed)?;
        while let Some((operator, strength)) = operator(self.ahead(0).text).filter(|found| found.1 > outer) {
            self.next();
            self.descend()?;
            left = binary(operator, left, self.nested(|parser| parser.operation(strength))?);
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed<Expr> {
        let start = self.ahead(0).span;
        let kind = if self.eat("-") {
            ExprKind::Negate(self.nested(Self::signed)?.into())
        } else if self.eat("!") {
            ExprKind::Not(self.nested(Self::signed)?.into())
        } else {
            return if self.eat("+") { self.nested(Self::signed) } else { self.postfix() };
        };
        Ok(Expr { kind, span: self.since(start) })
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let start = self.ahead(0).span;
        let mut kind = self.primary()?;
        loop {
            let inner = Expr { kind, span: self.since(start) };
            kind = if self.eat(".") {
                self.named(Some(inner.into()))?
            } else if self.eat("[") {
                ExprKind::Index(inner.into(), (self.expression()?, self.expect("]")?).0.into())
            } else {
                return Ok(inner);
            };
            self.descend()?;
        }
    }

    fn named(&mut self, of: Option<Box<Expr>>) -> Parsed<ExprKind> {
        let name = self.name()?;
        Ok(match self.mark() {
            Some(mark) => ExprKind::Label(Label { of, name, mark }),
            None if self.sees("(") => ExprKind::Call(of, name, self.arguments()?),
            None => ExprKind::Name(of, name),
        })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.listed(["(", ")"], Self::expression)
    }

    fn primary(&mut self) -> Parsed<ExprKind> {
        let token = self.ahead(0);
        let kind = match (token.kind, token.text) {
            (Kind::Number, text) => {
                ExprKind::Number(text.parse().unwrap_or(INF).min(INF), text.bytes().all(|byte| byte.is_ascii_digit()))
            }
            (Kind::Text, text) => ExprKind::Text(text.trim_matches('"').into()),
            (_, "Inf") => ExprKind::Number(INF, true),
            (_, "true" | "false") => ExprKind::Bool(token.text == "true"),
            (_, "null") => ExprKind::Null,
            (_, "this" | "super") if self.ahead(1).text == "(" => {
                return Ok(ExprKind::Delegate(self.next().text == "super", self.arguments()?));
            }
            (_, "this") => ExprKind::This,
            (_, "super") => ExprKind::Super,
            (_, "new") => return self.creation(),
            (_, "{") => return self.listed(["{", "}"], Self::expression).map(ExprKind::List),
            (_, "(") => return Ok((self.next(), self.expression()?, self.expect(")")?).1.kind),
            (_, "[") => {
                let (_, low, (), high) = (self.next(), self.expression()?, self.expect(",")?, self.expression()?);
                return self.expect("]").map(|()| ExprKind::Interval([low, high].into()));
            }
            _ if self.is_name(0) => return self.named(None),
            _ => return Err(self.expected("an expression")),
        };
        self.next();
        Ok(kind)
    }

    fn creation(&mut self) -> Parsed<ExprKind> {
        let (_, name) = (self.next(), self.mention()?);
        let mut sizes = Vec::new();
        while self.ahead(1).text != "]" && self.eat("[") {
            self.descend()?;
            sizes.push((self.expression()?, self.expect("]")?).0);
        }
        if sizes.is_empty() {
            return Ok(ExprKind::New(name, self.arguments()?));
        }
        Ok(ExprKind::NewArray(TypeName { name, rank: sizes.len() + self.empty_brackets() }, sizes))
    }
}
