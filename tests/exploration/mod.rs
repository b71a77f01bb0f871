//! Design spaces: what they count, what their runs measure, and the tables that `explore` writes.

mod command;
mod metrics;
mod reuse;
mod spaces;

use backplane::{Options, Sampling, Source, Space, Table};

#[track_caller]
fn space(text: &str) -> Space {
    Source::text("model.bp", text).space(Sampling::default()).unwrap()
}

/// The whole table from one thread, and how often that compiled.
#[track_caller]
fn explore(space: &Space, options: &Options) -> (Table, usize) {
    let (mut table, mut explorer) = (Table::new(space).unwrap(), space.explorer(options, 1).unwrap());
    let insert = |row| {
        table.insert(row);
        Ok(())
    };
    explorer.run(0..space.rows().unwrap(), insert).unwrap();
    (table, explorer.compilations())
}
