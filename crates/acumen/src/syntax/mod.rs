//! From text to a tree. The syntax of `class … end` and that of `model … initially … always` give the same tree.

mod actions;
pub mod ast;
mod cursor;
mod expressions;
mod lexer;

pub use actions::parse;
