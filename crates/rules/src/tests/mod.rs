//! Tests of the rules, all through `map`.

mod paper;
mod sketch;
