//! Expressions and references.

use backplane_ir::{Cmp, Exprs, Span};

use super::ast::{Arithmetic, Call, Expr, ExprKind, Iterator, Operator, Part, Path, Subscript, unescape};
use super::cursor::Cursor;
use super::lexer::Kind;
use crate::fault::{Locate, Res, fault};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Relation,
    Sum,
    Product,
    Power,
}

fn operator(text: &str) -> Option<(Operator, Level)> {
    let arithmetic = if text.starts_with('.') { Operator::Elementwise } else { Operator::Plain };
    let relation = |op| (Operator::Compare(op), Level::Relation);
    Some(match text {
        "or" => (Operator::Or, Level::Or),
        "and" => (Operator::And, Level::And),
        "<" => relation(Cmp::Lt),
        "<=" => relation(Cmp::Le),
        ">" => relation(Cmp::Gt),
        ">=" => relation(Cmp::Ge),
        "==" => relation(Cmp::Eq),
        "<>" => relation(Cmp::Ne),
        "+" | ".+" => (arithmetic(Arithmetic::Add), Level::Sum),
        "-" | ".-" => (arithmetic(Arithmetic::Sub), Level::Sum),
        "*" | ".*" => (arithmetic(Arithmetic::Mul), Level::Product),
        "/" | "./" => (arithmetic(Arithmetic::Div), Level::Product),
        "^" | ".^" => (arithmetic(Arithmetic::Pow), Level::Power),
        _ => return None,
    })
}

impl<'a> Cursor<'a> {
    fn made(&self, first: Span, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind: Box::new(kind), span: self.since(first) }
    }

    pub fn expression(&mut self) -> Res<Expr<'a>> {
        self.nested(|this| if this.is("if") { this.conditional() } else { this.range() })
    }

    /// From its `if` or `elseif`.
    fn conditional(&mut self) -> Res<Expr<'a>> {
        let first = self.here();
        self.advance();
        let condition = self.expression()?;
        self.expect("then")?;
        let then = self.expression()?;
        let otherwise = if self.is("elseif") {
            self.nested(Self::conditional)?
        } else {
            self.expect("else")?;
            self.expression()?
        };
        Ok(self.made(first, ExprKind::If(condition, then, otherwise)))
    }

    fn range(&mut self) -> Res<Expr<'a>> {
        let start = self.operation(Level::Or)?;
        if !self.eat(":") {
            return Ok(start);
        }
        let second = self.operation(Level::Or)?;
        let (step, stop) = if self.eat(":") { (Some(second), self.operation(Level::Or)?) } else { (None, second) };
        Ok(self.made(start.span, ExprKind::Range(start, step, stop)))
    }

    /// The operators of `level` and tighter. Relations and powers do not chain.
    fn operation(&mut self, level: Level) -> Res<Expr<'a>> {
        let first = self.here();
        let mut left = match self.token.text {
            "not" if level <= Level::Relation => self.prefixed(Level::Relation, ExprKind::Not)?,
            "-" | ".-" if level <= Level::Sum => self.prefixed(Level::Product, ExprKind::Negate)?,
            "+" | ".+" if level <= Level::Sum => self.prefixed(Level::Product, |operand| *operand.kind)?,
            _ => self.primary()?,
        };
        let (mut last, mut length) = (None, 0);
        while let Some((op, found)) = operator(self.token.text).filter(|found| found.1 >= level) {
            if last >= Some(found) && found == Level::Power || last.is_some_and(|last| last < found) {
                return self.expected("brackets around the operation before this");
            }
            if last == Some(Level::Relation) && found == Level::Relation {
                return self.expected("`and` or `or` between two relations");
            }
            length += 1;
            if length > Exprs::MAX_DEPTH / 2 {
                return Err(
                    fault("limit", format!("this has more than {} operators in a row", length - 1)).at(self.here())
                );
            }
            self.advance();
            let right = match found {
                Level::Or => self.operation(Level::And)?,
                Level::And => self.operation(Level::Relation)?,
                Level::Relation => self.operation(Level::Sum)?,
                Level::Sum => self.operation(Level::Product)?,
                Level::Product => self.operation(Level::Power)?,
                Level::Power => self.primary()?,
            };
            (left, last) = (self.made(first, ExprKind::Binary(op, left, right)), Some(found));
        }
        Ok(left)
    }

    fn prefixed(&mut self, level: Level, make: fn(Expr<'a>) -> ExprKind<'a>) -> Res<Expr<'a>> {
        let first = self.here();
        self.advance();
        let operand = self.nested(|this| this.operation(level))?;
        Ok(self.made(first, make(operand)))
    }

    pub fn primary(&mut self) -> Res<Expr<'a>> {
        let (first, text) = (self.here(), self.token.text);
        let literal = match (self.token.kind, text) {
            (Kind::Number, _) => match text.parse::<f64>() {
                Ok(value) if text.bytes().all(|byte| byte.is_ascii_digit()) => ExprKind::Integer(value),
                Ok(value) if value.is_finite() => ExprKind::Real(value),
                _ => return self.expected("a number that is not so large"),
            },
            (Kind::Text, _) => ExprKind::Text(unescape(&text[1..text.len() - 1])),
            (_, "true" | "false") => ExprKind::Boolean(text == "true"),
            (_, "end") => ExprKind::End,
            _ => return self.compound().map(|kind| self.made(first, kind)),
        };
        self.advance();
        Ok(self.made(first, literal))
    }

    fn compound(&mut self) -> Res<ExprKind<'a>> {
        match self.token.text {
            "(" => self.bracketed(),
            "{" => self.array(),
            "[" => self.matrix(),
            "der" | "initial" | "pure" => {
                let span = self.here();
                let parts = vec![Part { name: self.advance(), subscripts: Vec::new() }];
                self.call(Path { global: false, parts, span }).map(ExprKind::Call)
            }
            text if text == "." || self.token.kind == Kind::Name => {
                let path = self.reference()?;
                if self.is("(") { self.call(path).map(ExprKind::Call) } else { Ok(ExprKind::Path(path)) }
            }
            _ => self.expected("an expression"),
        }
    }

    fn bracketed(&mut self) -> Res<ExprKind<'a>> {
        self.advance();
        let mut items = self.list(|this| (!this.is(",") && !this.is(")")).then(|| this.expression()).transpose())?;
        self.expect(")")?;
        Ok(match if items.len() == 1 { items.remove(0) } else { None } {
            Some(only) if self.is("[") => ExprKind::Index(only, self.subscripts()?),
            Some(only) => *only.kind,
            None => ExprKind::Tuple(items),
        })
    }

    fn array(&mut self) -> Res<ExprKind<'a>> {
        self.advance();
        let mut items = self.list(Self::expression)?;
        let kind = if items.len() == 1 && self.eat("for") {
            self.comprehension(items.remove(0))?
        } else {
            ExprKind::Array(items)
        };
        self.expect("}").map(|()| kind)
    }

    fn matrix(&mut self) -> Res<ExprKind<'a>> {
        self.advance();
        let mut rows = vec![self.list(Self::expression)?];
        while self.eat(";") {
            rows.push(self.list(Self::expression)?);
        }
        self.expect("]").map(|()| ExprKind::Matrix(rows))
    }

    fn comprehension(&mut self, value: Expr<'a>) -> Res<ExprKind<'a>> {
        let mut iterators = self.iterators()?;
        super::ranges::imply(&mut iterators, &[], Some(&value))?;
        Ok(ExprKind::Comprehension(value, iterators))
    }

    pub fn iterators(&mut self) -> Res<Vec<Iterator<'a>>> {
        self.list(|this| {
            let (span, name) = (this.here(), this.name()?);
            Ok(Iterator { name, range: this.eat("in").then(|| this.expression()).transpose()?, span })
        })
    }

    fn call(&mut self, function: Path<'a>) -> Res<Call<'a>> {
        let mut call = Call { function, positional: Vec::new(), named: Vec::new() };
        self.expect("(")?;
        let mut more = !self.is(")");
        while more {
            if self.token.kind == Kind::Name && self.second() == "=" {
                let name = self.advance();
                self.advance();
                call.named.push((name, self.function_argument()?));
            } else if call.named.is_empty() {
                let mut argument = self.function_argument()?;
                if call.positional.is_empty() && self.eat("for") {
                    let (first, kind) = (argument.span, self.comprehension(argument)?);
                    argument = self.made(first, kind);
                }
                call.positional.push(argument);
            } else {
                return self.expected("a named argument, since one came before");
            }
            more = self.eat(",");
        }
        self.expect(")").map(|()| call)
    }

    fn function_argument(&mut self) -> Res<Expr<'a>> {
        let first = self.here();
        if !self.eat("function") {
            return self.expression();
        }
        let function = self.class_name()?;
        let call = self.nested(|this| this.call(function))?;
        Ok(self.made(first, ExprKind::Partial(call)))
    }

    /// None if no `[` follows.
    pub fn subscripts(&mut self) -> Res<Vec<Subscript<'a>>> {
        if !self.eat("[") {
            return Ok(Vec::new());
        }
        let subscripts = self.list(|this| (!this.eat(":")).then(|| this.expression()).transpose())?;
        self.expect("]").map(|()| subscripts)
    }

    pub fn reference(&mut self) -> Res<Path<'a>> {
        self.path(Self::subscripts)
    }

    pub fn class_name(&mut self) -> Res<Path<'a>> {
        self.path(|_| Ok(Vec::new()))
    }

    fn path(&mut self, subscripts: fn(&mut Self) -> Res<Vec<Subscript<'a>>>) -> Res<Path<'a>> {
        let (first, global, mut parts) = (self.here(), self.eat("."), Vec::new());
        loop {
            parts.push(Part { name: self.name()?, subscripts: subscripts(self)? });
            if !self.is(".") || matches!(self.second(), "{" | "*") {
                return Ok(Path { global, parts, span: self.since(first) });
            }
            self.advance();
        }
    }
}
