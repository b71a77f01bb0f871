//! Tests of the rules, through `map`.
