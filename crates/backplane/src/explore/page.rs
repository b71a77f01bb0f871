//! A table as a page.

use std::collections::{BTreeMap, HashSet};

use backplane_report::{Designs, Heading};
use backplane_space::{Aim, Metric};

use super::{Row, Status, Table};

impl Table {
    /// How many rows have each status that occurs.
    pub fn tally(&self) -> BTreeMap<Status, usize> {
        let mut tally = BTreeMap::new();
        self.rows().for_each(|row| *tally.entry(row.status()).or_default() += 1);
        tally
    }

    /// One file with a plot of the designs and their Pareto front, and the rows. It needs no network.
    /// Of a large table it holds the front and an even share of the rest.
    pub fn html(&self) -> String {
        let front: HashSet<u64> = self.front().into_iter().filter(|_| self.is_complete()).map(Row::index).collect();
        let mut rows: Vec<&Row> = self.rows().collect();
        // Multiples of the golden ratio spread evenly, and keep in step with no choice.
        rows.sort_by_key(|row| (!front.contains(&row.index()), row.index().wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let mut rows = rows.into_iter().map(|row| self.cells(row, Some(front.contains(&row.index()))));

        let description = self.space.description();
        let choice = |(name, unit): (&str, Option<&str>)| Heading {
            name: name.into(),
            unit: unit.map(String::from),
            role: "choice",
        };
        let metric = |Metric { name, unit, aim }: &Metric| Heading {
            name: name.to_string(),
            unit: unit.as_ref().map(|unit| unit.symbol.to_string()),
            role: aim.map_or("metric", |aim| if aim == Aim::Minimise { "minimise" } else { "maximise" }),
        };
        let number = Heading { name: "row".into(), unit: None, role: "row" };
        let headings = [number].into_iter().chain(self.space.choices().map(choice));
        let designs = Designs {
            name: &description.name,
            command: format!("backplane simulate {}", self.space.0.source.words().0),
            headings: headings.chain(description.metrics.iter().map(metric)).collect(),
            tally: self.tally().into_iter().map(|(status, rows)| (status.to_string(), rows)).collect(),
            is_complete: self.is_complete(),
            rows: &mut rows,
        };
        designs.html()
    }
}
