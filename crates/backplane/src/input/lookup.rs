//! Reading the points of a look-up table from a sheet.

use backplane_bp::Column;
use backplane_text::sheet::{Fault, Sheet};

use super::quantity;

/// Two columns of numbers, in SI. A row that has neither belongs to other columns.
pub fn columns(text: &str, names: [&str; 2]) -> Result<[Column; 2], Fault> {
    let mut sheet = Sheet::titled(text, |title| names.iter().any(|name| title.is_like(name)))?;
    let positions = [sheet.column(names[0])?, sheet.column(names[1])?];
    sheet.take_units(positions[0])?;
    let unit = |at: usize| sheet.titles[positions[at]].unit_of(names[at]).map(|symbol| quantity::unit(&sheet, symbol));
    let units = [unit(0).transpose()?, unit(1).transpose()?];
    let mut columns =
        units.each_ref().map(|unit| Column { dimension: unit.as_ref().map(|of| of.dimension), values: Vec::new() });
    sheet.each_row(|row| {
        let cells = positions.map(|position| row.cell(position));
        for at in (0..2).filter(|_| cells != ["", ""]) {
            let value = quantity::si(&sheet, row, cells[at], units[at].as_ref())?;
            columns[at].values.push(value.ok_or_else(|| match cells[at] {
                "" => row.fault(format!("`{}` has no value", names[at])),
                cell => row.fault(format!("`{cell}` is not a finite number")),
            })?);
        }
        Ok(())
    })?;
    Ok(columns)
}
