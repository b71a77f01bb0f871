//! Runs the cases in `tests/models`: the components whose names end in `Case`.
//!
//! A case sets `error`, or an array of that name, to what it finds less what theory gives. That must vanish.

use backplane::{Options, Source};

use crate::support::*;

const TOLERANCE: f64 = 1e-5;

/// The names that follow a keyword at the start of a line.
pub fn defined<'a>(text: &'a str, keyword: &str) -> Vec<&'a str> {
    text.lines().filter_map(|line| line.strip_prefix(keyword)?.split_whitespace().next()).collect()
}

pub fn check_cases(file: &str) {
    let path = root().join("tests/models").join(file);
    let text = std::fs::read_to_string(&path).unwrap();
    let names: Vec<&str> = defined(&text, "component").into_iter().filter(|name| name.ends_with("Case")).collect();
    let fault = |name: &&str| Some(format!("{name}: {}\n", check(Source::file(&path).model(*name)).err()?));
    let faults: String = names.iter().filter_map(fault).collect();
    assert!(!names.is_empty() && faults.is_empty(), "{faults}");
}

fn check(source: Source) -> Result<(), String> {
    let options = Options::new().rtol(1e-9).atol(1e-11).var("error*");
    let trace = source.load().and_then(|model| model.simulate(&options)).map_err(|error| error.to_string())?;
    // A value and its closed form may jump a rounding error apart, so the rows at events are left out.
    let times = trace.times();
    let is_apart = |row: usize| times.get(row + 1).is_none_or(|next| next - times[row] > 1e-6);
    let rows: Vec<usize> = (0..times.len()).filter(|&row| is_apart(row) && (row == 0 || is_apart(row - 1))).collect();
    assert!(rows.len() > 100 && !trace.columns().is_empty());
    for name in trace.columns().iter().map(|column| column.name()) {
        let values = trace.values(name).unwrap();
        if let Some(&row) = rows.iter().find(|&&row| values[row].is_nan() || values[row].abs() > TOLERANCE) {
            return Err(format!("`{name}` is {} at {} s", values[row], times[row]));
        }
    }
    Ok(())
}
