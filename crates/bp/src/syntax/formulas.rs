//! Parses the temporal operators of properties. They stand where `not` may, and are names anywhere else.

use backplane_ir::Runs;

use super::ast::{Expr, ExprKind as E, Interval, Temporal};
use super::cursor::Parser;
use super::lexer::Kind;

const PREFIXES: [&str; 9] = ["EF", "AF", "EG", "AG", "possible", "always", "never", "forever", "always_possible"];

impl Parser<'_> {
    pub fn formula(&mut self) -> Option<Expr> {
        self.in_formula = true;
        let formula = self.expr();
        self.in_formula = false;
        formula
    }

    /// A text that holds one formula and nothing else.
    pub fn lone_formula(mut self) -> Option<Expr> {
        let formula = self.formula()?;
        if self.peek().kind == Kind::End {
            return Some(formula);
        }
        let hint = "a formula is like `AG (a implies AF[0, 5] b)` or `E[a U b]`, and `==` compares";
        self.report.fail(self.misplaced("the end of the formula", hint))
    }

    pub fn at_temporal(&self) -> bool {
        let (word, next) = (self.peek().text, self.ahead(1));
        self.in_formula
            && match word {
                "E" | "A" => next.text == "[" && self.brackets_hold_until(),
                _ => PREFIXES.contains(&word) && Self::starts_expression(next),
            }
    }

    /// Tells `A[p U q]` from an element of an array called `A`.
    fn brackets_hold_until(&self) -> bool {
        let mut depth = 0;
        for distance in 1.. {
            let token = self.ahead(distance);
            depth += i32::from(matches!(token.text, "(" | "[")) - i32::from(matches!(token.text, ")" | "]"));
            if depth == 0 || token.kind == Kind::End {
                break;
            }
            if depth == 1 && distance > 2 && token.text == "U" {
                return true;
            }
        }
        false
    }

    pub fn temporal(&mut self) -> Option<E> {
        let (start, word) = (self.here(), self.advance().text);
        let runs = if word.starts_with('E') || matches!(word, "possible" | "forever") { Runs::Some } else { Runs::All };
        if matches!(word, "E" | "A") {
            return self.bracketed("]", |parser| {
                let hold = Some(parser.expr()?);
                parser.expect("U", "write `E[p U q]`, or `A[p U[2, 5] q]`")?;
                let interval = parser.optional_interval()?;
                Some(E::Temporal(Temporal { runs, is_always: false, interval, hold, goal: parser.expr()? }.into()))
            });
        }
        let (interval, mut goal) = (self.optional_interval()?, self.operand_of_prefix()?);
        if word == "never" {
            goal = Expr { span: goal.span, kind: E::Not(goal.into()) };
        } else if word == "always_possible" {
            let to = if self.eat("within") { Some(self.operand_of_prefix()?) } else { None };
            let inner = Temporal { runs, is_always: false, interval: Interval { from: None, to }, hold: None, goal };
            goal = Expr { kind: E::Temporal(inner.into()), span: self.since(start) };
        }
        let is_always = !matches!(word, "EF" | "AF" | "possible");
        Some(E::Temporal(Temporal { runs, is_always, interval, hold: None, goal }.into()))
    }

    fn optional_interval(&mut self) -> Option<Interval> {
        if self.at("[") { self.interval() } else { Some(Interval { from: None, to: None }) }
    }

    /// `[a, b]`, where `-inf` and `inf` leave an end open.
    pub fn interval(&mut self) -> Option<Interval> {
        const FORM: &str = "write `[2, 5]`, or `[2, inf]` for no upper end";
        if !self.at("[") {
            return self.expected("`[`", FORM);
        }
        let is_infinite = |end: &Expr| end.as_name().is_some_and(|name| &*name.text == "inf");
        self.bracketed("]", |parser| {
            let from = Some(parser.expr()?).filter(|from| !matches!(&from.kind, E::Negate(end) if is_infinite(end)));
            parser.expect(",", FORM)?;
            Some(Interval { from, to: Some(parser.expr()?).filter(|to| !is_infinite(to)) })
        })
    }
}
