//! Keeps a trace in a temporary file until its columns are known, as they are only once all objects have come.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::ops::ControlFlow;

use backplane_ir::{self as ir, InstanceId, Type, VarId, did_you_mean};
use backplane_sim::{Fork, Observer};

use crate::column::matches;
use crate::{Column, Error};

const MOST_PASSED_OVER: usize = 10_000;

/// Stands between a run and its observer. The file is a series of records: a count, the time, and that many pairs
/// of a column and its value.
pub struct Spool<'a, O> {
    pub observer: &'a mut O,
    patterns: &'a [String],
    /// The chosen columns of the fixed model, then those of objects in the order in which they came.
    pub columns: Vec<Column>,
    known: HashMap<(String, Type), u32>,
    /// The first of the fields that no pattern has matched, of which a misspelt one may mean any.
    passed_over: BTreeSet<String>,
    fixed: usize,
    /// The column of each value in the rows that come now.
    layout: Vec<u32>,
    file: BufWriter<File>,
    rows: usize,
    /// Each with the number of rows before it.
    events: Vec<(usize, f64, InstanceId, Option<[String; 2]>)>,
    warnings: Vec<ir::Diagnostic>,
    error: Option<io::Error>,
}

impl<'a, O: Observer> Spool<'a, O> {
    pub fn new(observer: &'a mut O, columns: Vec<Column>, patterns: &'a [String]) -> io::Result<Self> {
        let file = tempfile::tempfile()
            .map_err(|error| io::Error::new(error.kind(), format!("no temporary file for the trace: {error}")))?;
        let (fixed, file) = (columns.len(), BufWriter::with_capacity(1 << 16, file));
        let (known, layout) = (HashMap::new(), (0..fixed as u32).collect());
        Ok(Self {
            observer,
            patterns,
            columns,
            known,
            passed_over: BTreeSet::new(),
            fixed,
            layout,
            file,
            rows: 0,
            events: Vec::new(),
            warnings: Vec::new(),
            error: None,
        })
    }

    /// A pattern that no variable of the whole run has matched is a mistake.
    pub fn check_patterns(&self) -> Result<(), Error> {
        let is_met =
            |pattern: &&String| *pattern == "time" || self.columns.iter().any(|of| matches(pattern, of.name()));
        let hint = "an object is named by the field that holds it, as in `ball.x`, or else as in `Ball#1.x`";
        let unmet = self.patterns.iter().find(|pattern| !is_met(pattern));
        let Some(pattern) = unmet else { return Ok(()) };
        let hint = did_you_mean(pattern, &self.passed_over).unwrap_or(hint.into());
        Err(Error::usage(format!("no variable matches `{pattern}`"), Some(hint)))
    }

    fn write(&mut self, time: f64, values: &[f64]) -> io::Result<()> {
        self.file.write_all(&(values.len() as u32).to_le_bytes())?;
        self.file.write_all(&time.to_le_bytes())?;
        for (column, value) in self.layout.iter().zip(values) {
            self.file.write_all(&column.to_le_bytes())?;
            self.file.write_all(&value.to_le_bytes())?;
        }
        Ok(())
    }

    /// Hands the observer the whole run, with NaN where an object does not exist.
    pub fn replay(&mut self) -> io::Result<()> {
        self.error.take().map_or_else(|| self.file.rewind(), Err)?;
        self.warnings.drain(..).for_each(|warning| self.observer.warning(warning));
        let mut file = BufReader::with_capacity(1 << 16, self.file.get_ref());
        let (mut row, mut events) = (vec![f64::NAN; self.columns.len()], self.events.iter().peekable());
        for number in 0..=self.rows {
            while let Some((_, time, source, states)) = events.next_if(|event| event.0 == number) {
                let _ = self.observer.event(*time, *source, states.as_ref().map(|[from, to]| (&**from, &**to)));
            }
            if number == self.rows {
                break;
            }
            let (count, time) = (u32::from_le_bytes(bytes(&mut file)?), f64::from_le_bytes(bytes(&mut file)?));
            row.fill(f64::NAN);
            for _ in 0..count {
                let column = u32::from_le_bytes(bytes(&mut file)?);
                row[column as usize] = f64::from_le_bytes(bytes(&mut file)?);
            }
            if self.observer.row(time, &row).is_break() {
                break;
            }
        }
        Ok(())
    }
}

fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

impl<O: Observer> Observer for Spool<'_, O> {
    fn wants(&mut self, model: &ir::Model, variable: VarId) -> bool {
        self.patterns.is_empty() || {
            let path = model.path(variable);
            let is_wanted = self.patterns.iter().any(|pattern| matches(pattern, &path));
            if !is_wanted && self.passed_over.len() < MOST_PASSED_OVER {
                self.passed_over.insert(path);
            }
            is_wanted
        }
    }

    /// A field that has held values of several types has a column for each.
    fn objects(&mut self, model: &ir::Model, variables: &[VarId]) {
        self.layout.truncate(self.fixed);
        for &id in variables {
            let key = (model.path(id), model.variables[id].ty);
            let column = self.known.get(&key).copied().unwrap_or_else(|| {
                let mut column = Column::of(model, id);
                let types = [Type::Real, Type::Bool].into_iter().chain(model.enumerations.ids().map(Type::Enum));
                let earlier = types.filter(|&ty| self.known.contains_key(&(key.0.clone(), ty))).count();
                if earlier > 0 {
                    column.name = format!("{}#{}", key.0, earlier + 1);
                }
                self.known.insert(key, self.columns.len() as u32);
                self.columns.push(column);
                self.columns.len() as u32 - 1
            });
            self.layout.push(column);
        }
    }

    fn row(&mut self, time: f64, values: &[f64]) -> ControlFlow<()> {
        self.rows += 1;
        self.error = self.error.take().or_else(|| self.write(time, values).err());
        if self.error.is_some() { ControlFlow::Break(()) } else { self.progress(time) }
    }

    fn event(&mut self, time: f64, source: InstanceId, states: Option<(&str, &str)>) -> ControlFlow<()> {
        self.events.push((self.rows, time, source, states.map(|(from, to)| [from.into(), to.into()])));
        ControlFlow::Continue(())
    }

    fn choose(&mut self, time: f64, fork: &Fork) -> ControlFlow<(), usize> {
        self.observer.choose(time, fork)
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        self.observer.progress(time)
    }

    fn warning(&mut self, warning: ir::Diagnostic) {
        self.warnings.push(warning);
    }
}
