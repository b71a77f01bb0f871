//! The concrete syntax of Modelica 3.6. Of the annotations, only those that bear on a simulation are parsed.

pub mod ast;
mod behaviour;
mod classes;
mod cursor;
mod expressions;
mod lexer;
mod ranges;

use backplane_ir::FileId;

use crate::fault::Res;
use cursor::Cursor;

pub fn parse_file(text: &str, file: FileId) -> Res<ast::File<'_>> {
    Cursor::new(text, file).file()
}

/// A whole text as one expression.
pub fn parse_expression(text: &str, file: FileId) -> Res<ast::Expr<'_>> {
    let mut cursor = Cursor::new(text, file);
    let expression = cursor.expression()?;
    cursor.finish().map(|()| expression)
}
