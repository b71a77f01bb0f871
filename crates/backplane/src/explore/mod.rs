//! Design spaces: their rows, how those are run, and the table of results.

mod explorer;
mod measure;
mod page;
mod table;
mod worker;

use std::collections::HashMap;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use backplane_ir::{self as ir, Sources};
use backplane_space::{self as space, Configuration, Configurations};
pub use explorer::Explorer;
pub use table::{Row, Status, Table};

use crate::diagnostic::Resolver;
use crate::source::Memory;
use crate::stack::with_large_stack;
use crate::{Error, ErrorKind, Options, Rules, Source};

/// Beyond this, a table does not fit in memory.
const MOST_ROWS: u32 = 100_000_000;

/// Which configurations of a design space are its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sampling(space::Sampling);

impl Sampling {
    /// Every configuration. An interval with no step gets this many evenly spaced values.
    pub fn grid(levels: u32) -> Self {
        Self(space::Sampling::Grid { levels })
    }

    /// A Latin hypercube.
    pub fn latin_hypercube(samples: u32, seed: u64) -> Self {
        Self(space::Sampling::Latin { samples, seed })
    }

    /// Monte Carlo: independent samples, uniform over the configurations.
    pub fn random(samples: u32, seed: u64) -> Self {
        Self(space::Sampling::Random { samples, seed })
    }
}

/// A grid with five values of each interval.
impl Default for Sampling {
    fn default() -> Self {
        Self::grid(5)
    }
}

/// The configurations of a model, numbered from 0. It comes from [`Source::space`], and is cheap to clone.
///
/// The same files and sampling give the same rows in every process, so any may run any of them:
///
/// ```
/// use backplane::{Options, Sampling, Source, Table};
///
/// let text = "
///     component Lag {
///         param tau: s = 1
///         var x: m = 1
///         tau * x' = -x
///         vary tau in {0.5, 1, 2}
///         minimise left: m = final(x)
///     }";
/// let space = Source::text("lag.bp", text).space(Sampling::default())?;
/// let mut table = Table::new(&space)?;
/// space.explorer(&Options::new(), 2)?.run(0..space.rows()?, |row| Ok(table.insert(row)))?;
/// assert_eq!(space.settings(table.front()[0].index()), [("tau".into(), "0.5".into())]);
/// # Ok::<(), backplane::Error>(())
/// ```
#[derive(Clone)]
pub struct Space(Arc<Shared>, Arc<Rules>);

struct Shared {
    source: Source,
    memory: Memory,
    sources: Sources,
    sampling: Sampling,
    configurations: Configurations,
    /// Choices of one name and unit share a column: the first in each column, and the column of each.
    firsts: Vec<usize>,
    columns: Vec<usize>,
}

impl Source {
    /// Finds the choices and the constraints of the model, and counts its configurations without listing them.
    /// A choice that is [`set`](Self::set) is fixed. Each file is read once, however many rows are run.
    pub fn space(&self, sampling: Sampling) -> Result<Space, Error> {
        use space::Sampling::*;
        let (Grid { levels: count } | Latin { samples: count, .. } | Random { samples: count, .. }) = sampling.0;
        if !(1..=MOST_ROWS).contains(&count) {
            return Err(Error::usage(format!("the number of levels or samples must be from 1 to {MOST_ROWS}"), None));
        }
        let memory = Memory::new();
        let source = self.remembering(&memory);
        let space = with_large_stack(|| -> Result<Space, Error> {
            let (space, sources) = source.survey()?;
            let configurations = Configurations::new(space, sampling.0).map_err(|error| rejection(&sources, *error))?;
            let (mut firsts, mut known) = (Vec::new(), HashMap::new());
            let column = |(position, choice): (usize, &space::Choice)| {
                *known.entry((choice.name.clone(), choice.unit.clone())).or_insert_with(|| {
                    firsts.push(position);
                    firsts.len() - 1
                })
            };
            let columns = configurations.space.choices.iter().enumerate().map(column).collect();
            let (source, memory) = (source.clone(), memory.clone());
            Ok(Space(
                Shared { source, memory, sources, sampling, configurations, firsts, columns }.into(),
                Arc::default(),
            ))
        })?;
        // A survey builds too little to know a misspelt name.
        match space.source(0).load() {
            Err(error) if error.kind() == ErrorKind::Usage => Err(error),
            _ => Ok(space),
        }
    }
}

fn rejection(sources: &Sources, error: ir::Diagnostic) -> Error {
    Error::new(ErrorKind::Rejected, vec![Resolver::new(sources, &Default::default()).one(error)])
}

impl Space {
    /// The same rows, of which those that violate `rules` are not simulated, but are [`Status::Nonconforming`].
    pub fn with_rules(&self, rules: Rules) -> Self {
        Self(self.0.clone(), rules.into())
    }

    /// The number of rows that are well-formed and conform to the rules. Unlike [`count`](Self::count), it loads each.
    pub fn count_conforming(&self) -> Result<u64, Error> {
        let rows = if self.0.configurations.fatal.is_some() { 0 } else { self.rows()? };
        let conforms = |index| match self.1.judge(self.source(index).load_here()) {
            Err(error) if error.kind() == ErrorKind::Usage => Err(error),
            loaded => Ok(u64::from(loaded.is_ok() && self.configuration(index).broken.is_none())),
        };
        with_large_stack(|| (0..rows).map(conforms).sum())
    }

    /// The number of rows in decimal digits, since it may pass any integer type.
    pub fn count(&self) -> String {
        self.0.configurations.count().to_string()
    }

    /// The number of rows, or an error if there are none, or too many to run.
    pub fn rows(&self) -> Result<u64, Error> {
        if let Some(span) = self.0.configurations.fatal {
            let error = ir::Diagnostic::error("constraint", "no configuration meets the constraints")
                .label(span, "this rules out all that the others leave");
            return Err(rejection(&self.0.sources, error.hint("loosen it, or widen the choices")));
        }
        u32::try_from(self.0.configurations.count()).ok().filter(|&rows| rows <= MOST_ROWS).map(u64::from).ok_or_else(
            || {
                let hint = "sample it, as with `--sample lhs --samples 1000`, or fix some choices with `--set`";
                Error::usage(format!("the design space has {} configurations", self.count()), Some(hint.into()))
            },
        )
    }

    /// The name and the unit of each choice.
    pub fn choices(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let choices = self.0.firsts.iter().map(|&first| &self.description().choices[first]);
        choices.map(|choice| (&*choice.name, choice.unit.as_deref()))
    }

    /// The name and the unit of each metric.
    pub fn metrics(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.description().metrics.iter().map(|one| (&*one.name, one.unit.as_ref().map(|unit| &*unit.symbol)))
    }

    /// The name and the value of each choice that a row makes, as [`Source::set`] takes them. Empty if it is no row.
    pub fn settings(&self, index: u64) -> Vec<(String, String)> {
        let is_row = self.0.configurations.count() > index.into();
        if is_row { self.settings_of(&self.configuration(index)) } else { Vec::new() }
    }

    /// One row as a model of its own.
    pub fn source(&self, index: u64) -> Source {
        self.settings(index).into_iter().fold(self.0.source.clone(), |source, (name, value)| source.set(name, value))
    }

    /// The files that have been read for it.
    pub fn files(&self) -> Vec<std::path::PathBuf> {
        self.0.memory.paths()
    }

    /// A text that changes with anything that bears on the results, so that a kept row can be told from a stale one.
    pub fn fingerprint(&self, options: &Options) -> String {
        let mut hasher = DefaultHasher::new();
        let input = options.input.as_ref().map(|path| std::fs::read(path).ok());
        let asked = format!("{:?} {:?} {:?} {options:?}", self.0.source, self.0.sampling, self.1);
        (env!("CARGO_PKG_VERSION"), asked, &self.0.memory, input).hash(&mut hasher);
        format!("{:016x}", hasher.finish())
    }

    fn description(&self) -> &space::Space {
        &self.0.configurations.space
    }

    fn configuration(&self, index: u64) -> Configuration {
        self.0.configurations.get(index)
    }

    fn settings_of(&self, configuration: &Configuration) -> Vec<(String, String)> {
        let choices = configuration.values.iter().map(|&(choice, value)| (&self.description().choices[choice], value));
        choices.map(|(choice, value)| (choice.name.clone(), choice.values.text(value))).collect()
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Space").field("count", &self.count()).finish_non_exhaustive()
    }
}
