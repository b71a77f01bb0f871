//! Reading the values of the root's inputs from a sheet.
//!
//! A column with no unit is in the declared one. An empty cell gives no value at that time.

mod columns;
pub mod lookup;
mod quantity;
mod times;

use std::path::Path;

use backplane_ir::{Diagnostic, Model, Source, Sources, Span, Type, Unit, VarId};
use backplane_sim::Series;
use backplane_text::sheet::{Fault, Row, Sheet, loosely};
use backplane_text::{decode, number, plain};

use crate::{Error, Options};
use columns::Inputs;

impl Options {
    /// What the input file gives, if there is one.
    pub(crate) fn inputs(&self, model: &Model) -> Result<Vec<Series>, Error> {
        self.input.as_deref().map_or(Ok(Vec::new()), |path| read(path, model))
    }
}

fn read(path: &Path, model: &Model) -> Result<Vec<Series>, Error> {
    let text = decode::read(path).map_err(|reason| Error::unreadable(path, &reason))?;
    parse(&text, model).map_err(|Fault { offset, message, hint }| {
        let mut sources = Sources::default();
        let file = sources.add(Source { name: path.display().to_string(), text: text.as_str().into(), library: false });
        let end = offset + text[offset..].lines().next().map_or(0, str::len);
        let line = Span { file, start: offset as u32, end: end as u32 };
        Error::misuse(&sources, vec![Diagnostic { hint, ..Diagnostic::error("usage", message) }.label(line, "")])
    })
}

fn parse(text: &str, model: &Model) -> Result<Vec<Series>, Fault> {
    let inputs = Inputs::of(model);
    let mut sheet = Sheet::titled(text, |title| times::is_title(title) || inputs.has_one_like(title))?;
    let clock = times::Columns::find(&sheet, |title| inputs.named(title).is_some())?;
    sheet.take_units(clock.time)?;
    let driven = inputs.columns(&sheet, &clock)?;
    let field = |&(position, input): &(usize, VarId)| Field::new(&sheet, position, input, model);
    let mut fields = driven.iter().map(field).collect::<Result<Vec<_>, _>>()?;

    let mut times = clock.seconds(&sheet, model.experiment.start.unwrap_or_default())?.into_iter();
    let mut last = f64::NEG_INFINITY;
    sheet.each_row(|row| {
        let time = times.next().unwrap_or(last);
        if time < std::mem::replace(&mut last, time) {
            let hint = "sort the rows by time; times of day that pass midnight need their dates";
            return Err(row.fault("time goes backwards in the input file").hint(hint));
        }
        fields.iter_mut().try_for_each(|field| field.add(&sheet, row, time, model))
    })?;
    let series: Vec<Series> =
        fields.into_iter().map(|field| field.series).filter(|one| !one.times.is_empty()).collect();
    if series.is_empty() { Err(sheet.fault("the input file has no values for any input")) } else { Ok(series) }
}

/// A column that drives an input.
struct Field {
    position: usize,
    unit: Option<Unit>,
    series: Series,
}

impl Field {
    fn new(sheet: &Sheet, position: usize, input: VarId, model: &Model) -> Result<Self, Fault> {
        let (variable, name) = (&model.variables[input], model.path(input));
        let declared = variable.unit.map(|unit| &model.units[unit]);
        let given = sheet.titles[position].unit_of(&name).map(|symbol| quantity::unit(sheet, symbol));
        // A logger writes `bool` or `text` where there is no unit.
        let given = given.filter(|unit| variable.ty == Type::Real || unit.as_ref().is_ok_and(|of| &*of.symbol != "1"));
        match (declared, given.transpose()?) {
            (Some(declared), Some(given)) if declared.dimension != given.dimension => {
                Err(sheet.fault(format!("`{name}` is in {}, but its column is in {}", declared.symbol, given.symbol)))
            }
            (None, Some(given)) if variable.ty != Type::Real || given.offset != 0.0 => {
                Err(sheet.fault(format!("`{name}` has no unit, but its column is in {}", given.symbol)))
            }
            (_, given) => {
                let series = Series { input, times: Vec::new(), values: Vec::new() };
                Ok(Self { position, unit: given.or(declared.cloned()), series })
            }
        }
    }

    fn add(&mut self, sheet: &Sheet, row: &Row, time: f64, model: &Model) -> Result<(), Fault> {
        let cell = row.cell(self.position);
        if cell.is_empty() {
            return Ok(());
        }
        let si = quantity::si(sheet, row, cell, self.unit.as_ref())?;
        let value = typed(model, self.series.input, cell, si)
            .map_err(|(message, hint)| row.fault(message).hint(hint + ", or leave the cell empty"))?;
        self.series.times.push(time);
        self.series.values.push(value);
        Ok(())
    }
}

/// The value that `text` gives an input, where `si` is what it is as a number. Else what is wrong, and a hint.
fn typed(model: &Model, input: VarId, text: &str, si: Option<f64>) -> Result<f64, (String, String)> {
    let ty = model.variables[input].ty;
    let value = match ty {
        Type::Real => si,
        Type::Int => si.filter(|value| value.fract() == 0.0),
        Type::Bool if text.eq_ignore_ascii_case("true") => Some(1.0),
        Type::Bool if text.eq_ignore_ascii_case("false") => Some(0.0),
        Type::Bool => si.filter(|&value| value == 0.0 || value == 1.0),
        Type::Enum(id) => {
            let names = &model.enumerations[id].values;
            let mut alike = (0..names.len()).filter(|&at| loosely(&names[at]) == loosely(text));
            let only_alike = || alike.next().filter(|_| alike.next().is_none());
            names.iter().position(|name| **name == *text).or_else(only_alike).map(|at| at as f64)
        }
    };
    value.ok_or_else(|| {
        let expected = match ty {
            Type::Real => "a finite number".into(),
            Type::Int => "a whole number".into(),
            Type::Bool => "0, 1, false or true".into(),
            Type::Enum(id) => format!("one of {}", model.enumerations[id].values.join(", ")),
        };
        (format!("`{text}` is not a value of `{}`", model.path(input)), format!("write {expected}"))
    })
}

/// The SI value of a text for an input. A number may have a unit, and otherwise has the declared one.
pub fn value(model: &Model, input: VarId, text: &str) -> Result<f64, Error> {
    let (declared, text) = (model.variables[input].unit.map(|unit| &model.units[unit]), plain(text));
    let si = match (backplane_units::quantity(&text), declared) {
        (Ok((si, Some(given))), Some(declared)) if given.dimension == declared.dimension => Some(si),
        _ => number::literal(&text).and_then(|shown| quantity::to_si(shown, declared)),
    };
    typed(model, input, &text, si).map_err(|(message, hint)| Error::usage(message, Some(hint)))
}
