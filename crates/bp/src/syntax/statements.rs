//! Parses what stands in a definition. Any statement parses anywhere; the checker says where each belongs.

use backplane_ir::{nearest, offer};

use super::ast::{StatementKind as S, *};
use super::cursor::Parser;
use super::lexer::Kind;
use super::study::{self, Study};
use crate::report::error;

/// Keywords that a name follows.
const DECLARING: [&str; 12] =
    ["param", "var", "input", "output", "port", "part", "node", "state", "initial", "goto", "open", "require"];

/// What shows that the word before it is a name and no keyword.
const AFTER_A_NAME: [&str; 12] = ["=", ":=", "'", ".", "[", "->", "--", "=>", "*", "/", "+", "^"];

impl Parser<'_> {
    pub fn statement(&mut self) -> Option<Statement> {
        let start = self.here();
        let (word, next) = (self.peek().text, self.ahead(1));
        let mut header = None;
        let mut block = |parser: &mut Self| {
            header = header.or(Some(parser.since(start)));
            parser.block(Self::statement)
        };
        let kind = match word {
            _ if DECLARING.contains(&word) && next.kind == Kind::Word && !next.starts_line => self.named(&mut block)?,
            _ if study::KEYWORDS.contains(&word) && Self::is_name(next) && !next.starts_line => {
                self.advance();
                S::Study(self.study(word)?)
            }
            "init" | "experiment" if next.text == "{" => {
                self.advance();
                if word == "init" { S::Init(block(self)?) } else { S::Experiment(block(self)?) }
            }
            "for" | "if" | "when" | "at" | "every" | "assert" | "constraint" if !AFTER_A_NAME.contains(&next.text) => {
                self.advance();
                match word {
                    "for" => S::For(self.range()?, block(self)?),
                    "if" => S::If(self.expr()?, block(self)?, self.otherwise()?),
                    "when" => S::When(self.expr()?, block(self)?),
                    "at" => S::At(self.expr()?, block(self)?),
                    "every" => S::Every { period: self.expr()?, offset: self.after("offset")? },
                    "constraint" => S::Study(Study::Constraint(self.expr()?)),
                    _ => self.assertion()?,
                }
            }
            _ => self.relation()?,
        };
        Some(Statement { kind, span: header.unwrap_or_else(|| self.since(start)) })
    }

    /// A statement that starts with one of [`DECLARING`].
    fn named(&mut self, block: &mut impl FnMut(&mut Self) -> Option<Vec<Statement>>) -> Option<S> {
        let doc = self.doc();
        Some(match self.advance().text {
            keyword @ ("state" | "initial") => {
                let initial = keyword == "initial";
                if initial {
                    self.expect("state", "write `initial state Name { … }`; initial equations go in `init { … }`")?;
                }
                let name = self.name("the name of the state")?;
                let bare = self.peek().text != "{" && (!self.continues() || self.at(";") || self.at("}"));
                S::State { name, initial, body: if bare { Vec::new() } else { block(self)? } }
            }
            "goto" => S::Goto {
                target: self.name("the name of a state")?,
                guard: self.after("if")?,
                actions: if self.at("{") { block(self)? } else { Vec::new() },
            },
            "open" => S::Open(self.commas("}", Self::expr)?),
            "require" => {
                let name = self.name("the name of the property")?;
                self.expect(":", "write `require safe: AG level < 2 m`")?;
                S::Require(name, self.formula()?)
            }
            keyword => {
                let names = self.commas(":", |parser| Some((parser.name("a name")?, parser.indices()?)))?;
                S::Declare(Declaration { names, doc, declares: self.declares(keyword)? })
            }
        })
    }

    fn declares(&mut self, keyword: &str) -> Option<Declares> {
        let purpose = match keyword {
            "part" => {
                self.expect("=", "write `part r = Resistor(R = 1 kOhm)`")?;
                if self.at_alternatives() {
                    return self.alternatives().map(Declares::Alternatives);
                }
                return self.construction().map(Declares::Part);
            }
            "node" => return self.element().map(Declares::Node),
            "port" => {
                self.expect(":", "write `port p, n: Pin`")?;
                return self.path("a port type").map(Declares::Port);
            }
            "param" => Purpose::Param,
            "input" => Purpose::Input,
            "output" => Purpose::Output,
            _ => Purpose::Var,
        };
        let ty = self.annotation()?;
        let guess = self.at("~");
        Some(Declares::Value { purpose, ty, value: self.after(if guess { "~" } else { "=" })?, guess })
    }

    /// The expression after `word`, if that comes next.
    fn after(&mut self, word: &str) -> Option<Option<Expr>> {
        if self.eat(word) { self.expr().map(Some) } else { Some(None) }
    }

    fn otherwise(&mut self) -> Option<Vec<Statement>> {
        if !self.eat_on_any_line("else") {
            Some(Vec::new())
        } else if self.at("if") {
            Some(vec![self.nested(Self::statement)?])
        } else {
            self.block(Self::statement)
        }
    }

    fn assertion(&mut self) -> Option<S> {
        let condition = self.expr()?;
        if !self.eat(",") {
            return Some(S::Assert(condition, None));
        }
        if self.peek().kind != Kind::Text {
            return self.expected("a message in quotes", "write `assert level >= 0, \"the tank is empty\"`");
        }
        Some(S::Assert(condition, Some(self.quoted()?.text)))
    }

    /// An equation, an assignment or a chain of connections.
    fn relation(&mut self) -> Option<S> {
        let first = self.peek();
        if !Self::starts_expression(first) {
            let hint = "to continue a statement on the next line, end the line with its operator";
            return self.report.fail(self.misplaced("a statement", hint));
        }
        let left = self.expr()?;
        match self.peek().text {
            "=" if self.eat("=") => Some(S::Equation(left, self.expr()?)),
            ":=" if self.eat(":=") => Some(S::Assign(left, self.expr()?)),
            wire @ ("--" | "->" | "=>") if self.continues() => {
                let mut ends = vec![left];
                while self.eat(wire) {
                    ends.push(self.expr()?);
                }
                Some(match wire {
                    "--" => S::Power(ends),
                    "->" => S::Signal(ends),
                    _ => S::Bond(ends),
                })
            }
            _ => self.incomplete(&left, first.text),
        }
    }

    /// An expression stands alone: guesses what was meant.
    fn incomplete<T>(&mut self, left: &Expr, first: &str) -> Option<T> {
        let keywords = DECLARING.into_iter().chain(["when", "every", "assert", "init", "experiment", "constraint"]);
        let keywords = keywords.chain(study::KEYWORDS);
        let hint = match (&left.kind, left.as_name().and_then(|_| nearest(first, keywords))) {
            (_, Some(near)) if near == first => format!("`{near}` is incomplete here"),
            (_, Some(near)) => offer(first, near),
            _ if first == "parameter" => offer(first, "param"),
            _ if first == "connect" => "connect ports with `a -- b`, and signals with `a -> b`".into(),
            _ if self.at(":") => format!("to declare it, write `var {first}: …` or `param {first}: …`"),
            _ if first == "+" || first == "-" => {
                "to continue a statement, end the line before with the operator".into()
            }
            (ExprKind::Compare(backplane_ir::Cmp::Eq, ..), _) => "an equation has one `=`; `==` compares".into(),
            _ => return self.expected("`=`, `:=`, `--` or `->`", "write an equation, an assignment or a connection"),
        };
        self.report.fail(error("syntax", "this is not a statement", left.span, "it stands alone").hint(hint))
    }
}
