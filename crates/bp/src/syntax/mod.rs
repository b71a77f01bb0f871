//! From text to a syntax tree. The parser recovers at the next statement, so one run shows all errors.

pub mod ast;
mod cursor;
mod expressions;
mod formulas;
mod items;
mod lexer;
mod nodes;
mod statements;
pub mod study;

use backplane_ir::FileId;

use crate::report::Report;

pub fn parse(file: FileId, text: &str, report: &mut Report) -> ast::File {
    cursor::Parser::new(file, text, report).file()
}

pub fn parse_formula(file: FileId, text: &str, report: &mut Report) -> Option<ast::Expr> {
    cursor::Parser::new(file, text, report).lone_formula()
}
