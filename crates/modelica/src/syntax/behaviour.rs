//! Sections of equations and of statements.

use super::ast::{Branch, Clause, ClauseKind, ExprKind, Section};
use super::cursor::Cursor;

use crate::fault::Res;

impl<'a> Cursor<'a> {
    pub fn at_section(&self) -> bool {
        matches!(if self.is("initial") { self.second() } else { self.token.text }, "equation" | "algorithm")
    }

    pub fn section(&mut self) -> Res<Section<'a>> {
        let (first, initial, is_algorithm) = (self.here(), self.eat("initial"), self.advance() == "algorithm");
        let span = self.since(first);
        Ok(Section { initial, is_algorithm, clauses: self.clauses(is_algorithm)?, span })
    }

    fn clauses(&mut self, statements: bool) -> Res<Vec<Clause<'a>>> {
        const ENDS: [&str; 9] =
            ["end", "else", "elseif", "elsewhen", "public", "protected", "external", "annotation", ""];
        let mut clauses = Vec::new();
        while !ENDS.contains(&self.token.text) && !self.at_section() {
            let first = self.here();
            let kind = self.nested(|this| this.clause(statements))?;
            clauses.push(Clause { kind, span: self.since(first) });
            self.description()?;
            self.expect(";")?;
        }
        Ok(clauses)
    }

    fn clause(&mut self, statements: bool) -> Res<ClauseKind<'a>> {
        let keyword = self.token.text;
        let kind = match keyword {
            "if" => {
                let branches = self.branches("elseif", statements)?;
                ClauseKind::If(branches, if self.eat("else") { self.clauses(statements)? } else { Vec::new() })
            }
            "when" => ClauseKind::When(self.branches("elsewhen", statements)?),
            "for" => {
                self.advance();
                let mut iterators = self.iterators()?;
                self.expect("loop")?;
                let body = self.clauses(statements)?;
                super::ranges::imply(&mut iterators, &body, None)?;
                ClauseKind::For(iterators, body)
            }
            "while" if statements => ClauseKind::While(self.branch("loop", statements)?),
            _ => return self.simple_clause(statements),
        };
        self.expect("end")?;
        self.expect(keyword).map(|()| kind)
    }

    fn branches(&mut self, again: &str, statements: bool) -> Res<Vec<Branch<'a>>> {
        let mut branches = vec![self.branch("then", statements)?];
        while self.is(again) {
            branches.push(self.branch("then", statements)?);
        }
        Ok(branches)
    }

    fn branch(&mut self, opener: &str, statements: bool) -> Res<Branch<'a>> {
        self.advance();
        let condition = self.expression()?;
        self.expect(opener)?;
        Ok((condition, self.clauses(statements)?))
    }

    fn simple_clause(&mut self, statements: bool) -> Res<ClauseKind<'a>> {
        if statements && self.eat("break") {
            return Ok(ClauseKind::Break);
        }
        if statements && self.eat("return") {
            return Ok(ClauseKind::Return);
        }
        if !statements && self.eat("connect") {
            self.expect("(")?;
            let from = self.reference()?;
            self.expect(",")?;
            let to = self.reference()?;
            return self.expect(")").map(|()| ClauseKind::Connect(from, to));
        }
        let (left, sign) = if statements { (self.primary()?, ":=") } else { (self.expression()?, "=") };
        if matches!(*left.kind, ExprKind::Call(_)) && !self.is(sign) {
            return Ok(ClauseKind::Call(left));
        }
        self.expect(sign)?;
        Ok(ClauseKind::Equal(left, self.expression()?))
    }
}
