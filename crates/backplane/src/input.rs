//! Reading the values of the root's inputs from CSV.
//!
//! The header names `time` and inputs, each with an optional unit: `load [kW]` or `load (kW)`. Without one, a
//! column is in the declared unit. An empty cell gives no value at that time.

pub mod sheet;

use std::collections::HashMap;
use std::path::Path;

use backplane_ir::{Diagnostic, FileId, Kind, Model, Source, Sources, Span, Type, Unit, VarId};
use backplane_sim::Series;
use csv::StringRecord;

use crate::error::suggestion;
use crate::options::TIME;
use crate::{Error, decode};
use sheet::{Fault, real, split_title, unit};

pub fn read(path: &Path, model: &Model) -> Result<Vec<Series>, Error> {
    let text = decode::read(path).map_err(|reason| Error::unreadable(path, &reason))?;
    parse(&text, model).map_err(|(offset, (message, hint))| {
        let mut sources = Sources::default();
        let file = sources.add(Source { name: path.display().to_string(), text: text.as_str().into(), library: false });
        let found = Diagnostic { hint, ..Diagnostic::error("usage", message) }.label(line_at(&text, offset, file), "");
        Error::misuse(&sources, vec![found])
    })
}

/// The first line at or after `offset` that is not empty.
fn line_at(text: &str, offset: usize, file: FileId) -> Span {
    let rest = text[offset..].trim_start_matches('\n');
    let start = text.len() - rest.len();
    Span { file, start: start as u32, end: (start + rest.find('\n').unwrap_or(rest.len())) as u32 }
}

/// A fault comes with the offset of its line.
fn parse(text: &str, model: &Model) -> Result<Vec<Series>, (usize, Fault)> {
    let table = sheet::read(text, |header| Table::new(header, model), Table::add_row)?;
    table.ok_or_else(|| ("the input file is empty".into(), None)).and_then(Table::finish).map_err(|fault| (0, fault))
}

struct Table<'a> {
    model: &'a Model,
    time_position: usize,
    time_unit: Option<Unit>,
    last_time: f64,
    /// By position in a row.
    fields: Vec<Option<Field>>,
}

/// A column that drives an input.
struct Field {
    unit: Option<Unit>,
    series: Series,
}

impl<'a> Table<'a> {
    fn new(header: &StringRecord, model: &'a Model) -> Result<Self, Fault> {
        let is_time = |title| split_title(title).0.eq_ignore_ascii_case("time");
        let Some(time_position) = header.iter().position(is_time) else {
            let hint = "the first line names the columns, with commas between them: `time,u`";
            return Err(("the input file has no `time` column".into(), Some(hint.into())));
        };
        let time_unit = split_title(&header[time_position]).1.map(unit).transpose()?;
        if let Some(unit) = time_unit.as_ref().filter(|unit| unit.dimension != TIME) {
            return Err((format!("`{}` is not a unit of time", unit.symbol), None));
        }
        let inputs = model.variables.entries().filter(|(_, variable)| variable.kind == Kind::Input && !variable.hidden);
        let mut inputs = inputs.map(|(id, _)| (model.path(id), Some(id))).collect();
        let field = |(position, title): (usize, &str)| {
            (position != time_position && !title.is_empty()).then(|| Field::new(title, &mut inputs, model)).transpose()
        };
        let fields = header.iter().enumerate().map(field).collect::<Result<_, _>>()?;
        Ok(Self { model, time_position, time_unit, last_time: f64::NEG_INFINITY, fields })
    }

    fn add_row(&mut self, row: &StringRecord) -> Result<(), Fault> {
        let cell = row.get(self.time_position).unwrap_or_default();
        let time = real(cell, self.time_unit.as_ref()).ok_or_else(|| (format!("`{cell}` is not a time"), None))?;
        if time < self.last_time {
            return Err(("time goes backwards in the input file".into(), Some("sort the rows by time".into())));
        }
        self.last_time = time;
        let filled =
            row.iter().enumerate().filter(|&(position, cell)| position != self.time_position && !cell.is_empty());
        for (position, cell) in filled {
            let Some(Some(field)) = self.fields.get_mut(position) else {
                let hint = "write decimals with a point, and name every column in the first line";
                return Err((format!("the value `{cell}` is in a column with no name"), Some(hint.into())));
            };
            let value = field.value(cell, self.model)?;
            field.series.times.push(time);
            field.series.values.push(value);
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<Series>, Fault> {
        let series: Vec<Series> = self.fields.into_iter().flatten().map(|field| field.series).collect();
        match series.iter().find(|series| series.times.is_empty()) {
            Some(empty) => Err((format!("the input file has no values for `{}`", self.model.path(empty.input)), None)),
            None if series.is_empty() => Err(("the input file has no column but `time`".into(), None)),
            None => Ok(series),
        }
    }
}

/// The root's inputs by name; `None` once a column has taken one.
type Inputs = HashMap<String, Option<VarId>>;

impl Field {
    fn new(title: &str, inputs: &mut Inputs, model: &Model) -> Result<Self, Fault> {
        // In `u[2]` the brackets are part of the name.
        let (name, symbol) = if inputs.contains_key(title) { (title, None) } else { split_title(title) };
        let Some(free) = inputs.get_mut(name) else { return Err(unknown_input(name, inputs)) };
        let input = free.take().ok_or_else(|| (format!("the input file has two columns for `{name}`"), None))?;
        let variable = &model.variables[input];
        let (declared, given) = (variable.unit.map(|unit| &model.units[unit]), symbol.map(unit).transpose()?);
        match (declared, &given) {
            (Some(declared), Some(given)) if declared.dimension != given.dimension => {
                Err((format!("`{name}` is in {}, but its column is in {}", declared.symbol, given.symbol), None))
            }
            (None, Some(given)) if variable.ty != Type::Real || given.offset != 0.0 => {
                Err((format!("`{name}` has no unit, but its column is in {}", given.symbol), None))
            }
            _ => {
                let series = Series { input, times: Vec::new(), values: Vec::new() };
                Ok(Self { unit: given.or(declared.cloned()), series })
            }
        }
    }

    fn value(&self, cell: &str, model: &Model) -> Result<f64, Fault> {
        let ty = model.variables[self.series.input].ty;
        let value = match ty {
            Type::Real => real(cell, self.unit.as_ref()),
            Type::Int => real(cell, None).filter(|value| value.fract() == 0.0),
            Type::Bool if cell.eq_ignore_ascii_case("true") => Some(1.0),
            Type::Bool if cell.eq_ignore_ascii_case("false") => Some(0.0),
            Type::Bool => real(cell, None).filter(|&value| value == 0.0 || value == 1.0),
            Type::Enum(id) => model.enumerations[id].values.iter().position(|name| **name == *cell).map(|at| at as f64),
        };
        value.ok_or_else(|| {
            let expected = match ty {
                Type::Real => "a finite number".into(),
                Type::Int => "a whole number".into(),
                Type::Bool => "0, 1, false or true".into(),
                Type::Enum(id) => format!("one of {}", model.enumerations[id].values.join(", ")),
            };
            (
                format!("`{cell}` is not a value of `{}`", model.path(self.series.input)),
                Some(format!("write {expected}")),
            )
        })
    }
}

/// The SI value of a text for an input. A number may have a unit, and otherwise has the declared one.
pub fn value(model: &Model, input: VarId, text: &str) -> Result<f64, Error> {
    let declared = model.variables[input].unit.map(|unit| model.units[unit].clone());
    match (backplane_units::quantity(text), &declared) {
        (Ok((si, Some(given))), Some(declared)) if given.dimension == declared.dimension => Ok(si),
        _ => {
            let field = Field { unit: declared, series: Series { input, times: Vec::new(), values: Vec::new() } };
            field.value(text, model).map_err(|(message, hint)| Error::usage(message, hint))
        }
    }
}

fn unknown_input(name: &str, inputs: &Inputs) -> Fault {
    let mut names: Vec<&str> = inputs.keys().map(String::as_str).collect();
    names.sort_unstable();
    let hint = suggestion(name, &names).unwrap_or_else(|| match names.len() {
        0 => "the root has no `input`".into(),
        1..=12 => format!("its inputs are {}", names.join(", ")),
        _ => format!("its inputs are {} and more", names[..12].join(", ")),
    });
    (format!("the column `{name}` is not an input of the model"), Some(hint))
}
