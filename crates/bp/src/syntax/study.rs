//! Parses what describes a design space: alternative parts, `vary`, `constraint` and metrics.

use backplane_space::Aim;

use super::ast::{Construction, Expr, Ident};
use super::cursor::Parser;
use crate::report::error;

/// The keywords that a name follows.
pub const KEYWORDS: [&str; 4] = ["vary", "metric", "minimise", "maximise"];

#[derive(Debug)]
pub enum Study {
    Vary(Expr, Box<Domain<Expr>>),
    Constraint(Expr),
    Metric { name: Ident, ty: Ident, aim: Option<Aim>, value: Expr },
}

/// The values that a `vary` offers.
#[derive(Debug)]
pub enum Domain<E> {
    /// All of the type.
    Whole,
    Listed(Vec<E>),
    Interval {
        ends: [E; 2],
        step: Option<E>,
    },
}

/// `small = Motor(k = 1)`, `Motor()` or `none`, within `any(…)`.
#[derive(Debug)]
pub struct Alternative {
    pub label: Ident,
    pub part: Option<Construction>,
}

impl Parser<'_> {
    /// What follows one of [`KEYWORDS`].
    pub fn study(&mut self, keyword: &str) -> Option<Study> {
        let aim = match keyword {
            "vary" => return Some(Study::Vary(self.expr()?, self.domain()?.into())),
            "minimise" => Some(Aim::Minimise),
            "maximise" => Some(Aim::Maximise),
            _ => None,
        };
        let (name, ty) = (self.name("the name of the metric")?, self.annotation()?);
        self.expect("=", &format!("write `{keyword} peak: A = max(abs(i))`"))?;
        Some(Study::Metric { name, ty, aim, value: self.expr()? })
    }

    fn domain(&mut self) -> Option<Domain<Expr>> {
        const FORM: &str = "write `in {1, 2, 5}` for a list, `in [1, 5]` for an interval, or `in [1, 5] step 0.5`";
        if !self.eat("in") {
            return Some(Domain::Whole);
        }
        let start = self.here();
        if self.at("{") {
            return self.bracketed("}", |parser| parser.commas("}", Self::expr)).map(Domain::Listed);
        }
        if !self.at("[") {
            return self.expected("`{` or `[`", FORM);
        }
        let ends = self.list("]", Self::expr)?;
        let Ok(ends) = ends.try_into() else {
            return self.report.fail(error("syntax", "an interval has two ends", self.since(start), "").hint(FORM));
        };
        Some(Domain::Interval { ends, step: if self.eat("step") { Some(self.expr()?) } else { None } })
    }

    pub fn at_alternatives(&self) -> bool {
        self.at("any") && self.ahead(1).text == "("
    }

    pub fn alternatives(&mut self) -> Option<Vec<Alternative>> {
        let alternative = |parser: &mut Self| {
            if parser.at("none") && matches!(parser.ahead(1).text, "," | ")") {
                return Some(Alternative { label: parser.take_ident(), part: None });
            }
            let label = if parser.ahead(1).text == "=" { Some(parser.name("a label")?) } else { None };
            parser.eat("=");
            let part = parser.construction()?;
            Some(Alternative { label: label.unwrap_or_else(|| part.path.name.clone()), part: Some(part) })
        };
        self.advance();
        self.bracketed(")", |parser| parser.commas(")", alternative))
    }
}
