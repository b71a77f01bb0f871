//! Evaluation of resolved expressions and statements.
//!
//! One machine serves three ends. On known values it computes constants and sizes, and runs functions during a
//! simulation. On symbolic values it builds the expressions of the IR, with arrays and records spread into scalars.
//! It knows nothing of classes: what it needs of the model, it asks of a [`Host`].

mod arrays;
mod builtins;
mod calls;
mod effort;
mod format;
mod machine;
mod operators;
mod routine;
mod statements;
mod subscripts;
mod symbols;
pub mod term;
mod value;

pub use builtins::Builtin;
pub use effort::MOST_ROUNDS;
pub use machine::{Context, Host, Machine};
pub use subscripts::{Index, offsets};
pub use symbols::Symbols;
pub use value::{Array, Closure, Dims, Num, Record, RecordType, Ty, Value};
