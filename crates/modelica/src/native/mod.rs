//! The external functions of the standard library, by their names in C.

mod curve;
mod files;
mod lapack;
mod matlab;
mod matrices;
mod random;
mod strings;
mod surface;
mod tables;

pub use tables::Object;

use crate::eval::{Symbols, Value};
use crate::fault::{Res, fault, invalid, mismatch, unsupported};

/// Stands for the body of a partial function.
pub const PARTIAL: &str = "partial function";

/// Returns the result, and writes the outputs among its arguments.
type Native = fn(&mut [Value], &mut Symbols) -> Res<Value>;

/// With the least number of arguments that it takes.
fn find(name: &str) -> Option<(usize, Native)> {
    let own: Option<(usize, Native)> = match name {
        PARTIAL => Some((0, |_, _| invalid("a partial function cannot be called"))),
        "ModelicaError" => Some((1, |arguments, _| Err(fault("assertion", &**arguments[0].text()?)))),
        _ => None,
    };
    [tables::find, strings::find, random::find, files::find, lapack::find]
        .iter()
        .fold(own, |found, find| found.or_else(|| find(name)))
}

pub fn exists(name: &str) -> bool {
    find(name).is_some()
}

pub fn missing<T>(name: &str) -> Res<T> {
    unsupported(format!("the external function `{name}`"))
}

pub fn call(name: &str, arguments: &mut [Value], symbols: &mut Symbols) -> Res<Value> {
    match find(name) {
        Some((count, native)) if arguments.len() >= count => native(arguments, symbols),
        Some((count, _)) => mismatch(format!("`{name}` takes {}", backplane_ir::counted(count, "argument"))),
        None => missing(name),
    }
}

fn reals(values: impl IntoIterator<Item = f64>) -> Vec<Value> {
    values.into_iter().map(Value::real).collect()
}
