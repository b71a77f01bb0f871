//! The title of a column: a name, and perhaps a unit.

use crate::typography::{push, typed};

#[derive(Clone, Debug)]
pub struct Title {
    /// The whole cell.
    pub text: String,
    /// Without the unit of `load [kW]` or `load (kW)`.
    pub name: String,
    pub(super) unit: Option<String>,
    pub(super) has_unit_below: bool,
}

impl Title {
    /// Scripts write the line of titles as a comment, `# time,load`.
    pub(super) fn new(cell: &str) -> Self {
        let text = crate::record::restore(cell.trim_start_matches('#').trim_start());
        let square = text.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
        let round = || text.strip_suffix(')').and_then(|rest| rest.split_once('('));
        let (name, unit) = square.or_else(round).unwrap_or((&text, ""));
        Self { name: name.trim().into(), unit: unit_in(unit), has_unit_below: false, text }
    }

    /// With or without its brackets, which in `u[2]` are part of the name.
    pub fn is(&self, name: &str) -> bool {
        self.text == name || self.name == name
    }

    /// The same, but for the differences that [`loosely`] drops.
    pub fn is_like(&self, name: &str) -> bool {
        [&self.text, &self.name].map(|own| loosely(own)).contains(&loosely(name))
    }

    /// The unit of the column, if it is called `name`.
    pub fn unit_of(&self, name: &str) -> Option<&str> {
        self.unit.as_deref().filter(|_| self.has_unit_below || loosely(&self.text) != loosely(name))
    }
}

/// A dash says that there is no unit.
pub(super) fn unit_in(cell: &str) -> Option<String> {
    let within = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    let unit: String = within('[', ']').or(within('(', ')')).unwrap_or(cell).trim().chars().filter_map(typed).collect();
    Some(unit).filter(|unit| !matches!(&**unit, "" | "-"))
}

/// What is left of a name without its letter case, spaces and underscores.
pub fn loosely(name: &str) -> String {
    let mut kept = String::new();
    name.chars().filter_map(typed).filter(|&c| !c.is_whitespace() && c != '_').for_each(|c| push(&mut kept, c));
    // By way of capitals, the micro sign becomes the Greek letter.
    kept.to_uppercase().to_lowercase()
}
