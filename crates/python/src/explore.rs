//! A design space with the threads that run its rows, and the table that gathers them.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use backplane::{Error, Explorer, Sampling, Space, Status, Table};
use pyo3::prelude::*;

use crate::request::{Recipe, Run, pick};
use crate::work::{Interrupt, lock};

#[pyclass(frozen, module = "backplane._native")]
pub struct Sweep {
    shared: Arc<Mutex<Shared>>,
    space: Space,
    #[pyo3(get)]
    rows: u64,
    interrupt: Interrupt,
}

struct Shared {
    /// `None` once it is finished, so that its threads end.
    explorer: Option<Explorer>,
    table: Table,
}

impl Sweep {
    fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut Shared) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.shared.clone();
        self.interrupt.wait(py, move || job(&mut lock(&shared)))
    }
}

fn heading((name, unit): (&str, Option<&str>)) -> (String, Option<String>) {
    (name.into(), unit.map(String::from))
}

fn fill(explorer: &mut Option<Explorer>, table: &mut Table, rows: impl IntoIterator<Item = u64>) -> Result<(), Error> {
    let explorer = explorer.as_mut().ok_or_else(|| std::io::Error::other("the sweep is finished"))?;
    explorer.run(rows, |row| {
        table.insert(row);
        Ok(())
    })
}

#[pymethods]
impl Sweep {
    /// `count` is that of the levels or of the samples.
    #[new]
    fn new(py: Python<'_>, recipe: Recipe, run: Run, sample: &str, count: u32, threads: usize) -> PyResult<Self> {
        let methods = [
            ("grid", Sampling::grid(count)),
            ("lhs", Sampling::latin_hypercube(count, run.seed)),
            ("random", Sampling::random(count, run.seed)),
        ];
        let (sampling, options, interrupt) = (pick("sample", sample, &methods)?, run.options()?, Interrupt::default());
        interrupt.clone().wait(py, move || {
            let space = recipe.source().space(sampling)?;
            let mut explorer = space.explorer(&options, threads)?;
            explorer.cancel_on(interrupt.0.clone());
            let shared = Shared { explorer: Some(explorer), table: Table::new(&space)? };
            Ok(Self { shared: Arc::new(shared.into()), rows: space.rows()?, space, interrupt })
        })
    }

    fn files(&self) -> Vec<PathBuf> {
        self.space.files()
    }

    fn choices(&self) -> Vec<(String, Option<String>)> {
        self.space.choices().map(heading).collect()
    }

    fn metrics(&self) -> Vec<(String, Option<String>)> {
        self.space.metrics().map(heading).collect()
    }

    fn settings(&self, row: u64) -> Vec<(String, String)> {
        self.space.settings(row)
    }

    /// Runs rows for another sweep to merge. It gives them as CSV, and the numbers of those that were rejected.
    fn batch(&self, py: Python<'_>, rows: Vec<u64>) -> PyResult<(String, Vec<u64>)> {
        let space = self.space.clone();
        self.call(py, move |shared| {
            let mut table = Table::new(&space)?;
            fill(&mut shared.explorer, &mut table, rows)?;
            let rejected = table.rows().filter(|row| row.status() == Status::Rejected).map(|row| row.index());
            Ok((table.csv(), rejected.collect()))
        })
    }

    fn merge(&self, py: Python<'_>, csv: String) -> PyResult<()> {
        self.call(py, move |shared| shared.table.merge(&csv))
    }

    /// Runs the rows that the table lacks. No more can be run after that.
    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        let rows = self.rows;
        self.call(py, move |Shared { explorer, table }| {
            let missing: Vec<u64> = (0..rows).filter(|&row| table.get(row).is_none()).collect();
            fill(&mut explorer.take(), table, missing)
        })
    }

    fn compilations(&self, py: Python<'_>) -> PyResult<usize> {
        self.call(py, |shared| Ok(shared.explorer.as_ref().map_or(0, Explorer::compilations)))
    }

    fn csv(&self, py: Python<'_>) -> PyResult<String> {
        self.call(py, |shared| Ok(shared.table.csv()))
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        self.call(py, |shared| Ok(shared.table.html()))
    }
}
