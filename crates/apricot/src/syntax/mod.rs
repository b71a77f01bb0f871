//! From the text of one file to its syntax tree. Parsing ends at the first error.

pub mod ast;
mod classes;
mod cursor;
mod expressions;
mod lexer;
mod statements;

use backplane_ir::{Diagnostic, FileId};

use ast::File;
use cursor::Parser;

type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn parse(file: FileId, text: &str) -> Parsed<File> {
    Parser::new(lexer::tokens(file, text)?).file()
}
