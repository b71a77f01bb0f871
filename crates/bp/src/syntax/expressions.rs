//! Parses expressions, and the units that follow numbers.

use backplane_ir::{Binary, Cmp, Span};

use super::ast::{ExprKind as E, *};
use super::cursor::Parser;
use super::lexer::{Kind, Token};
use crate::report::error;

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Implies,
    Or,
    And,
    Not,
    Compare,
    Sum,
    Product,
    Sign,
}

/// No unit has more tokens.
const MAX_UNIT_TOKENS: usize = 100;

impl Parser<'_> {
    pub fn expr(&mut self) -> Option<Expr> {
        self.operation(Level::Implies)
    }

    pub fn starts_expression(token: Token) -> bool {
        let opening = matches!(token.text, "(" | "[" | "-" | "+" | "if" | "not" | "true" | "false");
        opening || token.kind == Kind::Number || Self::is_name(token)
    }

    fn node(&self, kind: E, start: Span) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    /// The chaining operator that comes next, with its level and that of its right operand.
    fn chaining(&self) -> Option<(Binary, Level, Level)> {
        match self.peek().text {
            _ if !self.continues() => None,
            "or" => Some((Binary::Or, Level::Or, Level::And)),
            "and" => Some((Binary::And, Level::And, Level::Not)),
            "+" => Some((Binary::Add, Level::Sum, Level::Product)),
            "-" => Some((Binary::Sub, Level::Sum, Level::Product)),
            "*" => Some((Binary::Mul, Level::Product, Level::Sign)),
            "/" => Some((Binary::Div, Level::Product, Level::Sign)),
            _ => None,
        }
    }

    fn comparison(&self) -> Option<Cmp> {
        Cmp::ALL.into_iter().find(|op| self.at(op.name()))
    }

    /// An expression whose operators bind at least as tightly as `least`.
    fn operation(&mut self, least: Level) -> Option<Expr> {
        let start = self.here();
        self.nested(|parser| {
            let mut left = parser.prefixed()?;
            loop {
                let kind = if let Some((_, level, _)) = parser.chaining().filter(|&(_, level, _)| level >= least) {
                    let mut rest = Vec::new();
                    while let Some((op, _, operand)) = parser.chaining().filter(|&(_, next, _)| next == level) {
                        parser.advance();
                        rest.push((op, parser.operation(operand)?));
                    }
                    E::Chain(left.into(), rest)
                } else if let Some(op) = parser.comparison().filter(|_| Level::Compare >= least) {
                    E::Compare(op, left.into(), parser.compared()?.into())
                } else if least == Level::Implies && parser.eat("implies") {
                    E::Implies(left.into(), parser.expr()?.into())
                } else {
                    return Some(left);
                };
                left = parser.node(kind, start);
            }
        })
    }

    /// The operator and the right side of a comparison.
    fn compared(&mut self) -> Option<Expr> {
        self.advance();
        let right = self.operation(Level::Sum)?;
        if self.comparison().is_some() {
            let error = error("syntax", "comparisons do not chain", self.here(), "a second comparison");
            return self.report.fail(error.hint("write `a < b and b < c`"));
        }
        Some(right)
    }

    fn prefixed(&mut self) -> Option<Expr> {
        let start = self.here();
        let kind = if self.eat_on_any_line("if") {
            self.conditional()?
        } else if self.eat_on_any_line("not") {
            E::Not(self.operand_of_prefix()?.into())
        } else if self.at_temporal() {
            self.temporal()?
        } else if self.eat_on_any_line("+") {
            self.operation(Level::Sign)?.kind
        } else if self.eat_on_any_line("-") {
            let literal = self.peek().kind == Kind::Number;
            match self.operation(Level::Sign)? {
                Expr { kind: E::Number(digits, unit), .. } if literal => E::Number(format!("-{digits}"), unit),
                operand => E::Negate(operand.into()),
            }
        } else {
            let base = self.primed()?;
            if !self.eat("^") {
                return Some(base);
            }
            E::Power(base.into(), self.operation(Level::Sign)?.into())
        };
        Some(self.node(kind, start))
    }

    /// What follows a prefix that binds as `not` does.
    pub fn operand_of_prefix(&mut self) -> Option<Expr> {
        self.operation(Level::Not)
    }

    fn conditional(&mut self) -> Option<E> {
        let branch = |parser: &mut Self, word: &str| {
            if parser.eat_on_any_line(word) {
                return parser.expr();
            }
            parser.expected(&format!("`{word}`"), "write `if condition then a else b`")
        };
        Some(E::If(Box::new([self.expr()?, branch(self, "then")?, branch(self, "else")?])))
    }

    fn primed(&mut self) -> Option<Expr> {
        const MAX_PRIMES: usize = 8;
        let start = self.here();
        let mut operand = self.primary()?;
        for _ in 0..MAX_PRIMES {
            if !self.eat("'") {
                break;
            }
            operand = self.node(E::Derivative(operand.into()), start);
        }
        Some(operand)
    }

    fn primary(&mut self) -> Option<Expr> {
        let (start, token) = (self.here(), self.peek());
        let kind = match token.text {
            "(" => self.bracketed(")", Self::expr)?.kind,
            "[" => E::List(self.list("]", Self::expr)?),
            "true" | "false" => E::Bool(self.advance().text == "true"),
            _ if token.kind == Kind::Number => E::Number(self.advance().text.into(), self.unit()),
            _ if token.kind == Kind::Text => E::Text(self.quoted()?.text),
            _ if Self::is_name(token) => self.reference_or_call()?,
            _ => return self.expected("an expression", "a number, a name or `(` can stand here"),
        };
        Some(self.node(kind, start))
    }

    pub fn indices(&mut self) -> Option<Vec<Expr>> {
        if self.at("[") { self.bracketed("]", |parser| parser.commas("]", Self::expr)) } else { Some(Vec::new()) }
    }

    fn reference_or_call(&mut self) -> Option<E> {
        let mut segments = vec![Segment { name: self.take_ident(), indices: self.indices()? }];
        while self.eat(".") {
            segments.push(Segment { name: self.name("a name")?, indices: self.indices()? });
        }
        if !self.at("(") || segments.len() > 2 || segments.iter().any(|segment| !segment.indices.is_empty()) {
            return Some(E::Reference(segments));
        }
        let name = segments.pop()?.name;
        let path = Path { module: segments.pop().map(|segment| segment.name), name };
        if path.module.is_some() || &*path.name.text != "sum" {
            return Some(E::Call(path, self.list(")", Self::expr)?));
        }
        self.bracketed(")", |parser| {
            let term = parser.expr()?;
            parser.expect("for", "write `sum(x[k] for k in 0..n)`")?;
            Some(E::Sum(parser.range()?.into(), term.into()))
        })
    }

    pub fn range(&mut self) -> Option<Range> {
        const FORM: &str = "write `for k in 0..n`, which stops before `n`";
        let variable = self.name("the name of the loop variable")?;
        self.expect("in", FORM)?;
        let from = self.expr()?;
        self.expect("..", FORM)?;
        Some(Range { variable, from, to: self.expr()? })
    }

    /// The unit after a number. Its first word is taken even if it is no unit, since nothing else could stand there.
    fn unit(&mut self) -> Option<Ident> {
        let (start, first) = (self.here(), self.peek());
        let word = Self::is_name(first) && !matches!(first.text, "offset" | "U" | "within");
        let percent = first.text == "%" && self.ahead(1).kind != Kind::Number;
        if first.starts_line || !(word || percent || first.text == "1") {
            return None;
        }
        let length = self.unit_length();
        if first.text == "1" && length == 1 {
            return None;
        }
        let text: String = (0..length).map(|_| self.advance().text).collect();
        Some(Ident { text: text.into(), span: self.since(start) })
    }

    /// The most tokens, with no space between them, that have the form of a unit.
    fn unit_length(&self) -> usize {
        let joined = |at: usize| at < MAX_UNIT_TOKENS && self.ahead(at).start == self.ahead(at - 1).end();
        let text = |at: usize| if joined(at) { self.ahead(at).text } else { "" };
        let number = |at: usize| joined(at) && self.ahead(at).kind == Kind::Number;
        let signed = |at: usize| Some(at + usize::from(text(at) == "-")).filter(|&at| number(at)).map(|at| at + 1);
        let exponent = |at: usize| match text(at) {
            "(" => signed(at + 1)
                .map(|end| if text(end) == "/" && number(end + 1) { end + 2 } else { end })
                .and_then(|end| (text(end) == ")").then_some(end + 1)),
            _ => signed(at),
        };
        let (mut length, mut at, mut open) = (1, 1, 0_usize);
        loop {
            if open == 0 {
                length = at;
            }
            match text(at) {
                "^" => match exponent(at + 1) {
                    Some(end) => at = end,
                    None => return length,
                },
                ")" if open > 0 => (open, at) = (open - 1, at + 1),
                "*" | "/" => {
                    at += 1;
                    while text(at) == "(" {
                        (open, at) = (open + 1, at + 1);
                    }
                    let symbol = !number(at) && backplane_units::parse(text(at)).is_some();
                    if !symbol || matches!(text(at + 1), "(" | "[" | "." | "'") {
                        return length;
                    }
                    at += 1;
                }
                _ => return length,
            }
        }
    }
}
