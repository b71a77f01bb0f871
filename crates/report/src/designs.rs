//! The page of a design space: a plot of any two columns with the Pareto front, and the table.

use serde_json::json;

const SCRIPTS: [&str; 3] =
    [include_str!("../page/common.js"), include_str!("../page/chart.js"), include_str!("../page/designs.js")];
const BYTES: usize = 6_000_000;

pub struct Designs<'a> {
    pub name: &'a str,
    /// What simulates a design, before its flags.
    pub command: String,
    /// The row's number, the choices and the metrics.
    pub headings: Vec<Heading>,
    /// The number of rows with each status.
    pub tally: Vec<(String, usize)>,
    pub is_complete: bool,
    /// A cell for each heading, then the status, 1 on the front, the reason and the flags.
    /// The page takes as many as it has room for.
    pub rows: &'a mut dyn Iterator<Item = Vec<String>>,
}

pub struct Heading {
    pub name: String,
    pub unit: Option<String>,
    /// `row`, `choice`, `metric`, `minimise` or `maximise`.
    pub role: &'static str,
}

impl Designs<'_> {
    pub fn html(self) -> String {
        let mut bytes = 0;
        let fits = |cells: &Vec<String>| {
            bytes += cells.iter().map(|cell| cell.len() + 3).sum::<usize>();
            bytes < BYTES
        };
        let heading = |Heading { name, unit, role }: &Heading| json!({ "name": name, "unit": unit, "role": role });
        let document = json!({
            "name": self.name,
            "command": self.command,
            "headings": self.headings.iter().map(heading).collect::<Vec<_>>(),
            "tally": self.tally,
            "isComplete": self.is_complete,
            "rows": self.rows.take_while(fits).collect::<Vec<_>>(),
        });
        crate::fill(self.name, include_str!("../page/designs.css"), &document, &SCRIPTS)
    }
}
