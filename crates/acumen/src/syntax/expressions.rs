//! Expressions. As in Acumen, a sign binds tighter than a power, so `-x^2` is positive.

use backplane_ir::{Binary, Cmp, Diagnostic, Span, Unary};

use super::ast::{Bits, Expr, Function, Term};
use super::cursor::{Dialect, Parser};
use super::lexer::Kind;
use crate::Fallible;

const FIGURES: [&str; 8] = ["Box", "Cone", "Cylinder", "Obj", "OBJ", "Sphere", "Text", "Triangle"];

/// What an operator computes, and how tightly it binds.
fn infix(text: &str) -> Option<(Function, u8)> {
    use Function::{Binary as Each, Bits as OfBits, Compare};
    Some(match text {
        "||" => (Each(Binary::Or), 0),
        "&&" => (Each(Binary::And), 1),
        "|" => (OfBits(Bits::Or), 2),
        "xor" => (OfBits(Bits::Xor), 3),
        "&" => (OfBits(Bits::And), 4),
        "==" => (Compare(Cmp::Eq), 5),
        "~=" | "<>" | "!=" => (Compare(Cmp::Ne), 5),
        "<" => (Compare(Cmp::Lt), 6),
        "<=" => (Compare(Cmp::Le), 6),
        ">" => (Compare(Cmp::Gt), 6),
        ">=" => (Compare(Cmp::Ge), 6),
        "<<" => (OfBits(Bits::Left), 7),
        ">>" => (OfBits(Bits::Right), 7),
        ":" => (Function::Range, 8),
        "+" | ".+" => (Each(Binary::Add), 9),
        "-" | ".-" => (Each(Binary::Sub), 9),
        "*" => (Function::Product, 10),
        ".*" => (Each(Binary::Mul), 10),
        "/" | "./" => (Each(Binary::Div), 10),
        "%" => (Function::Remainder, 10),
        "dot" => (Function::Dot, 10),
        "cross" => (Function::Cross, 10),
        "^" | ".^" => (Each(Binary::Pow), 11),
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn expr(&mut self) -> Fallible<Expr> {
        self.nested(|parser| parser.operation(0))
    }

    fn boxed(&mut self) -> Fallible<Box<Expr>> {
        self.expr().map(Box::new)
    }

    fn made(&self, start: Span, term: Term) -> Expr {
        Expr { term, span: self.since(start) }
    }

    fn operator(&self) -> Option<(Function, u8)> {
        infix(if self.in_condition && self.is("=") { "==" } else { self.peek().text })
    }

    fn operation(&mut self, loosest: u8) -> Fallible<Expr> {
        let (start, depth) = (self.peek().span, self.depth);
        let mut left = self.signed()?;
        while let Some((function, power)) = self.operator().filter(|&(_, power)| power >= loosest) {
            if self.in_match && self.is("|") {
                break;
            }
            self.take();
            self.deepen()?;
            let mut operands = vec![left, self.operation(power + 1)?];
            if function == Function::Range && self.eat(":") {
                operands.push(self.operation(power + 1)?);
            }
            left = self.made(start, Term::Call(function, operands));
        }
        self.depth = depth;
        if self.is("..") || self.is("+/-") {
            let error = Diagnostic::error("unsupported", "Backplane does not compute with intervals");
            return Err(error.label(self.peek().span, "an interval").hint("choose one value within it").into());
        }
        Ok(left)
    }

    fn signed(&mut self) -> Fallible<Expr> {
        let start = self.peek().span;
        if !self.eat("-") {
            return self.nested(Self::suffixed);
        }
        let operand = self.nested(Self::signed)?;
        Ok(self.made(start, Term::Call(Function::Unary(Unary::Neg), vec![operand])))
    }

    fn suffixed(&mut self) -> Fallible<Expr> {
        let (start, mut inner) = (self.peek().span, self.primary()?);
        loop {
            // Without commas between statements, only what touches its bracket is indexed.
            let may_index = self.dialect == Dialect::Model || inner.span.end == self.peek().span.start;
            let term = if self.eat(".") {
                Term::Field(inner.into(), self.word()?)
            } else if self.eat("?") {
                Term::Has(inner.into(), self.word()?.symbol)
            } else if may_index && !matches!(inner.term, Term::Number(_) | Term::Text(_)) && self.eat("(") {
                Term::Index(inner.into(), self.list(")", Self::expr)?)
            } else if !self.eat("'") {
                return Ok(inner);
            } else if self.eat("[") {
                let by = self.boxed()?;
                self.expect("]")?;
                Term::Partial(inner.into(), by)
            } else {
                Term::Rate(inner.into())
            };
            self.deepen()?;
            inner = self.made(start, term);
        }
    }

    fn primary(&mut self) -> Fallible<Expr> {
        let (token, next) = (self.peek(), self.ahead(1));
        let term = match token.kind {
            Kind::Number => Term::Number(self.take().text.parse().map_err(|_| self.expected("a number"))?),
            Kind::Text => {
                let text = self.take().text;
                Term::Text(self.strings.intern(&text[1..text.len() - 1]))
            }
            _ if self.eat("(") => self.bracketed()?,
            _ if self.eat("[") => Term::Vector(self.list("]", Self::expr)?),
            _ if self.eat("sum") => self.sum()?,
            _ if self.eat("let") => self.bindings()?,
            _ if !self.is_name(token) => return Err(self.expected("an expression")),
            _ if self.is_figure() => self.figure()?,
            _ if next.text == "(" => self.call()?,
            _ => Term::Name(self.word()?.symbol),
        };
        Ok(self.made(token.span, term))
    }

    /// A name before a bracket that is no function's is that of a vector.
    fn call(&mut self) -> Fallible<Term> {
        let (name, word) = (self.peek().text, self.word()?);
        if name == "type" && self.eat("(") {
            let class = self.word()?;
            return self.expect(")").map(|()| Term::Type(class));
        }
        if name == "format" && self.eat("(") {
            return self.list(")", Self::expr).map(Term::Label);
        }
        let Some((function, least, most)) = Function::named(name) else { return Ok(Term::Name(word.symbol)) };
        self.expect("(")?;
        let arguments = self.list(")", Self::expr)?;
        if !(least..=most).contains(&arguments.len()) {
            let takes = ["no arguments", "one argument", "one or two arguments", "", "two arguments"];
            let takes = takes[if most == 2 { 2 * least } else { most }];
            let error = Diagnostic::error("type-mismatch", format!("`{name}` takes {takes}"));
            return Err(error.label(self.since(word.span), format!("{} here", arguments.len())).into());
        }
        Ok(Term::Call(function, arguments))
    }

    fn sum(&mut self) -> Fallible<Term> {
        let term = self.boxed()?;
        self.expect("for")?;
        let (each, over) = self.generator()?;
        let filter = self.eat("if").then(|| self.boxed()).transpose()?;
        Ok(Term::Sum { term, each, over: over.into(), filter })
    }

    pub fn generator(&mut self) -> Fallible<(super::ast::Symbol, Expr)> {
        let each = self.word()?.symbol;
        if !self.eat("=") {
            self.expect("in")?;
        }
        Ok((each, self.expr()?))
    }

    fn bindings(&mut self) -> Fallible<Term> {
        let mut bindings = Vec::new();
        while !self.eat("in") {
            let name = self.word()?.symbol;
            self.expect("=")?;
            bindings.push((name, self.expr()?));
            if !self.is("in") && !self.eat(",") && !self.eat(";") {
                return Err(self.expected("`in`"));
            }
        }
        let body = self.boxed()?;
        if self.dialect != Dialect::Model {
            self.expect("end")?;
        }
        Ok(Term::Let(bindings, body))
    }

    pub fn is_figure(&self) -> bool {
        FIGURES.contains(&self.peek().text) && self.is_name(self.ahead(1)) && self.ahead(2).text == "="
    }

    /// After `(`. Where each item has brackets of its own, as in `((1), (2))`, they are the rows of a column.
    fn bracketed(&mut self) -> Fallible<Term> {
        let mut rows = 0;
        let items = self.list(")", |parser| {
            let (start, item) = (parser.at, parser.expr()?);
            let is_row = parser.closing(start) == Some(parser.at - 1) && !matches!(item.term, Term::Vector(_));
            rows += usize::from(is_row);
            Ok(item)
        })?;
        Ok(match <[Expr; 1]>::try_from(items) {
            Ok([only]) => only.term,
            Err(items) if rows < items.len() || self.dialect != Dialect::Model => Term::Vector(items),
            Err(items) => Term::Vector(
                items.into_iter().map(|item| Expr { span: item.span, term: Term::Vector(vec![item]) }).collect(),
            ),
        })
    }

    fn figure(&mut self) -> Fallible<Term> {
        let (shape, mut properties) = (self.word()?, Vec::new());
        while self.is_name(self.peek()) && self.ahead(1).text == "=" {
            let name = self.word()?;
            self.take();
            properties.push((name, self.expr()?));
        }
        Ok(Term::Figure(shape, properties))
    }
}
