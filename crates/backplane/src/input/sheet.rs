//! Reading CSV whose first line has titles with optional units, `load [kW]` or `load (kW)`.

use backplane_bp::Column;
use backplane_ir::Unit;
use csv::StringRecord;

/// What is wrong with a line, and a hint.
pub type Fault = (String, Option<String>);

/// Makes something of the titles with `start`, and gives it each later line that is not blank. `None` if all are blank.
/// A fault comes with the offset of its line.
pub fn read<T>(
    text: &str,
    start: impl Fn(&StringRecord) -> Result<T, Fault>,
    add_row: impl Fn(&mut T, &StringRecord) -> Result<(), Fault>,
) -> Result<Option<T>, (usize, Fault)> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.has_headers(false).flexible(true).trim(csv::Trim::All).from_reader(text.as_bytes());
    let (mut record, mut table) = (StringRecord::new(), None);
    while reader.read_record(&mut record).map_err(|error| (0, (error.to_string(), None)))? {
        let at_line = |fault| (record.position().map_or(0, |position| position.byte() as usize), fault);
        match &mut table {
            _ if record.iter().all(str::is_empty) => {}
            Some(table) => add_row(table, &record).map_err(at_line)?,
            None => table = Some(start(&record).map_err(at_line)?),
        }
    }
    Ok(table)
}

/// Two columns of numbers, in SI, for a look-up table.
pub fn columns(text: &str, names: [&str; 2]) -> Result<[Column; 2], String> {
    let find = |titles: &StringRecord, name: &str| {
        let Some(position) = titles.iter().position(|title| split_title(title).0 == name) else {
            let known: Vec<&str> = titles.iter().map(|title| split_title(title).0).take(12).collect();
            return Err((format!("there is no column `{name}`, only `{}`", known.join("`, `")), None));
        };
        Ok((position, split_title(&titles[position]).1.map(unit).transpose()?, Vec::new()))
    };
    let start = |titles: &StringRecord| Ok((titles.len(), [find(titles, names[0])?, find(titles, names[1])?]));
    let found = read(text, start, |(width, found), row| {
        if row.iter().skip(*width).any(|cell| !cell.is_empty()) {
            return Err(("there are more values than titles; write decimals with a point".into(), None));
        }
        found.iter_mut().try_for_each(|(position, unit, values)| {
            let cell = row.get(*position).unwrap_or_default();
            values.push(real(cell, unit.as_ref()).ok_or_else(|| (format!("`{cell}` is not a finite number"), None))?);
            Ok(())
        })
    });
    let line = |offset: usize| text[..text.len() - text[offset..].trim_start_matches('\n').len()].matches('\n').count();
    let found = found.map_err(|(offset, (message, _))| format!("in line {}, {message}", line(offset) + 1))?;
    let (_, found) = found.ok_or("it is empty")?;
    Ok(found.map(|(_, unit, values)| Column { dimension: unit.map(|unit| unit.dimension), values }))
}

/// The name and the unit in a title.
pub fn split_title(title: &str) -> (&str, Option<&str>) {
    let square = title.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
    let round = || title.strip_suffix(')').and_then(|rest| rest.split_once('('));
    square.or_else(round).map_or((title, None), |(name, symbol)| (name.trim(), Some(symbol.trim())))
}

pub fn unit(symbol: &str) -> Result<Unit, Fault> {
    let parsed = backplane_units::quantity(&format!("1 {symbol}")).ok().and_then(|(_, unit)| unit);
    parsed.ok_or_else(|| (format!("`{symbol}` is not a unit"), None))
}

/// The SI value of a cell.
pub fn real(cell: &str, unit: Option<&Unit>) -> Option<f64> {
    let value: f64 = cell.parse().ok()?;
    Some(unit.map_or(value, |unit| to_si(value, unit))).filter(|value| value.is_finite())
}

/// 300 ms is exactly the time that `0.3` means: a thousandth is inexact, but a thousand is not.
fn to_si(value: f64, unit: &Unit) -> f64 {
    let divisor = (1.0 / unit.scale).round();
    unit.offset + if 1.0 / divisor == unit.scale { value / divisor } else { value * unit.scale }
}
