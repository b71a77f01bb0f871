//! The units of a sheet's columns, and its numbers in SI.

use backplane_ir::{Dimension, Unit};
use backplane_text::sheet::{Fault, Row, Sheet};

/// As a model has it, or as a logger does: `sec`, `Volts`, `deg C`.
pub fn unit(sheet: &Sheet, written: &str) -> Result<Unit, Fault> {
    parse(written).ok_or_else(|| {
        let backplane_units::Fault { message, hint, .. } = backplane_units::fault(written);
        Fault { hint, ..sheet.fault(message) }
    })
}

pub fn parse(written: &str) -> Option<Unit> {
    let symbol = written.replace("deg ", "deg").replace("° ", "°");
    let unit =
        backplane_units::parse(&symbol).or_else(|| backplane_units::parse(backplane_units::symbol_for(&symbol)?));
    Some(unit?.to_unit(written))
}

/// The SI value of a cell, which may show a unit of its own, as `50%` does. `None` if it has no such value.
pub fn si(sheet: &Sheet, row: &Row, cell: &str, unit: Option<&Unit>) -> Result<Option<f64>, Fault> {
    if let Some(shown) = sheet.number(row, cell)? {
        return Ok(to_si(shown, unit));
    }
    let (digits, symbol) = cell.split_at(cell.find(|c: char| c.is_alphabetic() || "%°".contains(c)).unwrap_or(0));
    let Some(shown) = sheet.number(row, digits.trim_end())? else { return Ok(None) };
    let own = parse(symbol).filter(|own| own.dimension == unit.map_or(Dimension::ONE, |unit| unit.dimension));
    Ok(own.and_then(|own| to_si(shown, Some(&own))))
}

/// 300 ms is exactly the time that `0.3` means: a thousandth is inexact, but a thousand is not.
pub fn to_si(shown: f64, unit: Option<&Unit>) -> Option<f64> {
    let si = unit.map_or(shown, |unit| {
        let divisor = (1.0 / unit.scale).round();
        unit.offset + if 1.0 / divisor == unit.scale { shown / divisor } else { shown * unit.scale }
    });
    si.is_finite().then_some(si)
}
