//! The tables of `Modelica.Blocks`. A look-up is a routine that knows its own derivatives.

mod written;

use std::sync::Arc;

use backplane_ir::{ExprId, Exprs, Routine};

use super::curve::{self, Extrapolation, Smoothness};
use super::surface::Surface;
use super::{Native, files, reals};
use crate::eval::{Num, Symbols, Ty, Value};
use crate::fault::{Res, fault, invalid};

/// Times that differ by less than this share of their size are one instant.
const SAME_TIME: f64 = 1e-12;

#[derive(Debug)]
pub enum Object {
    Curves(Curves),
    Surface(Surface),
}

#[derive(Debug)]
pub struct Curves {
    xs: Vec<f64>,
    /// The values and the slopes of each column.
    columns: Vec<(Vec<f64>, Vec<f64>)>,
    kind: (Smoothness, Extrapolation),
    /// Of a table over time: when its output starts, how far it is shifted, and the points at which it has events.
    start: f64,
    shift: f64,
    events: Vec<f64>,
}

pub fn find(name: &str) -> Option<(usize, Native)> {
    Some(match name.strip_prefix("ModelicaStandardTables_Combi")? {
        "TimeTable_init2" | "TimeTable_init3" => (13, |arguments, _| time_table(arguments)),
        "Table1D_init2" | "Table1D_init3" => (10, |given, _| {
            let curves = Curves::new(&matrix(given, 10)?, &given[5], kind(&given[7], &given[8])?, false)?;
            Ok(Value::Object(Arc::new(Object::Curves(curves))))
        }),
        "Table2D_init2" | "Table2D_init3" => (8, |arguments, _| surface(arguments)),
        "TimeTable_minimumTime" | "Table1D_minimumAbscissa" => {
            (1, |given, _| Ok(Value::real(curves(&given[0])?.xs[0])))
        }
        "TimeTable_maximumTime" | "Table1D_maximumAbscissa" => {
            (1, |given, _| Ok(Value::real(last(&curves(&given[0])?.xs))))
        }
        "Table2D_minimumAbscissa" => (2, |arguments, _| corner(arguments, |axis| axis[0])),
        "Table2D_maximumAbscissa" => (2, |arguments, _| corner(arguments, last)),
        "TimeTable_nextTimeEvent" => (2, |given, symbols| look_up(&given[0], Query::NextEvent, &given[1..2], symbols)),
        "TimeTable_getValue" => {
            (4, |given, symbols| look_up(&given[0], Query::Timed(column(given)?), &given[2..4], symbols))
        }
        "Table1D_getValue" => {
            (3, |given, symbols| look_up(&given[0], Query::Column(column(given)?), &given[2..3], symbols))
        }
        "Table2D_getValue" => (3, |given, symbols| look_up(&given[0], Query::Surface, &given[1..3], symbols)),
        _ => return None,
    })
}

fn last(points: &[f64]) -> f64 {
    points[points.len() - 1]
}

fn kind(smoothness: &Value, extrapolation: &Value) -> Res<(Smoothness, Extrapolation)> {
    use Smoothness::*;
    let position = |value: &Value| value.number().map(|ordinal| (ordinal as usize).wrapping_sub(1));
    let smoothness =
        [Linear, Akima, Constant, FritschButland, Steffen, ModifiedAkima].get(position(smoothness)?).copied();
    let all = [Extrapolation::Hold, Extrapolation::Linear, Extrapolation::Periodic, Extrapolation::Refused];
    smoothness
        .zip(all.get(position(extrapolation)?).copied())
        .map_or_else(|| invalid("there is no such kind of table"), Ok)
}

/// The rows, from the file if one is named. From position `layout` on, the arguments say how a CSV file is laid out.
fn matrix(arguments: &[Value], layout: usize) -> Res<Vec<Vec<f64>>> {
    let (file, name, table) = (arguments[0].text()?, arguments[1].text()?, &arguments[2]);
    let rows = match (&**file, table.dims()) {
        ("NoName" | "", &[_, columns]) => table.numbers()?.chunks(columns.max(1)).map(<[f64]>::to_vec).collect(),
        _ => files::table(file, name, &arguments[layout..])?,
    };
    if rows.is_empty() || rows[0].len() < 2 { invalid("a table needs a row and two columns") } else { Ok(rows) }
}

fn check_order(points: &[f64], strictly: bool) -> Res<()> {
    match points.windows(2).find(|pair| !(pair[0] < pair[1] || !strictly && pair[0] == pair[1])) {
        Some(pair) => invalid(format!("the points of a table must increase, but {} comes after {}", pair[1], pair[0])),
        None => Ok(()),
    }
}

impl Curves {
    fn new(rows: &[Vec<f64>], columns: &Value, kind: (Smoothness, Extrapolation), may_jump: bool) -> Res<Self> {
        let xs: Vec<f64> = rows.iter().map(|row| row[0]).collect();
        check_order(&xs, !(may_jump && matches!(kind.0, Smoothness::Linear | Smoothness::Constant)))?;
        let column = |number: f64| {
            let ys = rows
                .iter()
                .map(|row| row.get((number as usize).wrapping_sub(1)).copied())
                .collect::<Option<Vec<f64>>>();
            let ys = ys.ok_or_else(|| fault("index-range", format!("the table has no column {number}")))?;
            let slopes = curve::slopes(&xs, &ys, kind.0);
            Ok((ys, slopes))
        };
        let columns = columns.numbers()?.into_iter().map(column).collect::<Res<_>>()?;
        Ok(Self { xs, columns, kind, start: 0.0, shift: 0.0, events: Vec::new() })
    }

    fn margin(&self, time: f64) -> f64 {
        SAME_TIME * time.abs().max(self.shift.abs())
    }

    fn next_event(&self, time: f64) -> f64 {
        let mut after = time + 2.0 * self.margin(time);
        if after < self.start {
            return self.start;
        }
        let (first, period, mut base) = (self.xs[0], last(&self.xs) - self.xs[0], self.shift);
        if self.kind.1 == Extrapolation::Periodic && period > 0.0 {
            base += ((after - base - first) / period).floor() * period;
            after = after.min((base + first + period).next_down());
        }
        let next = self.events.partition_point(|&event| event + base <= after);
        self.events.get(next).map_or(f64::MAX, |event| event + base)
    }

    fn value(&self, column: usize, x: f64, side: f64, order: u8) -> Result<f64, String> {
        let (ys, slopes) = &self.columns[column];
        Ok(curve::value(&self.xs, (ys, slopes), curve::locate(&self.xs, self.kind.1, x, side)?, self.kind, order))
    }

    /// Until the event at `next` has been taken, the piece before it goes on.
    fn timed_value(&self, column: usize, time: f64, next: f64, order: u8) -> Result<f64, String> {
        let side = (time + 2.0 * self.margin(time)).min((next - self.margin(next)).next_down());
        if side < self.start { Ok(0.0) } else { self.value(column, time - self.shift, side - self.shift, order) }
    }
}

fn time_table(given: &[Value]) -> Res<Value> {
    let curves = Curves::new(&matrix(given, 13)?, &given[6], kind(&given[8], &given[9])?, true)?;
    let (xs, choice) = (&curves.xs, given[11].number()?);
    let has_event =
        |&at: &usize| at == 0 || at + 1 == xs.len() || choice == 1.0 || choice == 2.0 && xs[at] == xs[at + 1];
    let events = (0..xs.len()).filter(has_event).map(|at| xs[at]).collect();
    Ok(Value::Object(Arc::new(Object::Curves(Curves {
        start: given[5].number()?,
        shift: given[10].number()?,
        events,
        ..curves
    }))))
}

fn surface(given: &[Value]) -> Res<Value> {
    let rows = matrix(given, 8)?;
    let axes = [rows[1..].iter().map(|row| row[0]).collect::<Vec<_>>(), rows[0][1..].to_vec()];
    if axes[0].is_empty() {
        return invalid("a table of two variables needs two rows");
    }
    axes.iter().try_for_each(|axis| check_order(axis, true))?;
    let values = rows[1..].iter().map(|row| row[1..].to_vec()).collect();
    Ok(Value::Object(Arc::new(Object::Surface(Surface::new(axes, values, kind(&given[5], &given[6])?)))))
}

fn object(value: &Value) -> Res<&Arc<Object>> {
    if let Value::Object(object) = value { Ok(object) } else { value.unexpected("a table") }
}

fn curves(value: &Value) -> Res<&Curves> {
    if let Object::Curves(curves) = &**object(value)? {
        Ok(curves)
    } else {
        value.unexpected("a table of one variable")
    }
}

fn column(given: &[Value]) -> Res<usize> {
    match (given[1].number()? as usize).wrapping_sub(1) {
        column if column < curves(&given[0])?.columns.len() => Ok(column),
        _ => Err(fault("index-range", "the table has no such column")),
    }
}

fn corner(arguments: &mut [Value], end: fn(&[f64]) -> f64) -> Res<Value> {
    let Object::Surface(surface) = &**object(&arguments[0])? else {
        return invalid("expected a table of two variables");
    };
    arguments[1] = Value::vector(reals(surface.axes.iter().map(|axis| end(axis))));
    Ok(Value::Unset)
}

#[derive(Clone, Copy, Debug)]
enum Query {
    NextEvent,
    Timed(usize),
    Column(usize),
    Surface,
}

#[derive(Clone, Debug)]
struct LookUp {
    table: Arc<Object>,
    query: Query,
    /// Of the derivative by each argument.
    orders: [u8; 2],
}

impl Routine for LookUp {
    fn name(&self) -> &str {
        match (self.query, self.orders) {
            (Query::NextEvent, _) => "next_table_event",
            (_, [0, 0]) => "table",
            _ => "table_slope",
        }
    }

    fn outputs(&self) -> usize {
        1
    }

    fn call(&self, at: &[f64], results: &mut [f64]) -> Result<(), String> {
        results[0] = match (&*self.table, self.query) {
            _ if at.iter().any(|x| x.is_nan()) => f64::NAN,
            (Object::Curves(curves), Query::NextEvent) => curves.next_event(at[0]),
            (Object::Curves(curves), Query::Timed(column)) => {
                curves.timed_value(column, at[0], at[1], self.orders[0])?
            }
            (Object::Curves(curves), Query::Column(column)) => curves.value(column, at[0], at[0], self.orders[0])?,
            (Object::Surface(surface), Query::Surface) => surface.value([at[0], at[1]], self.orders)?,
            _ => return Err("the table has another number of variables".into()),
        };
        Ok(())
    }

    fn varies_with(&self, argument: usize) -> bool {
        !matches!((self.query, argument), (Query::NextEvent, _) | (Query::Timed(_), 1))
    }

    fn partial(&self, argument: usize) -> Option<Arc<dyn Routine>> {
        let mut partial = self.clone();
        partial.orders[argument] += 1;
        Some(Arc::new(partial))
    }

    fn written_out(&self, exprs: &mut Exprs, arguments: &[ExprId], _output: u32) -> Option<ExprId> {
        self.as_expression(exprs, arguments)
    }
}

fn look_up(table: &Value, query: Query, arguments: &[Value], symbols: &mut Symbols) -> Res<Value> {
    let routine = LookUp { table: object(table)?.clone(), query, orders: [0, 0] };
    if let Ok(at) = arguments.iter().map(Value::number).collect::<Res<Vec<f64>>>() {
        let mut result = [0.0];
        return routine
            .call(&at, &mut result)
            .map(|()| Value::real(result[0]))
            .map_err(|reason| fault("assertion", reason));
    }
    let operands =
        arguments.iter().map(|value| Ok(symbols.real(value.of_type(Ty::Real)?))).collect::<Res<Vec<ExprId>>>()?;
    let routine = symbols.model.exprs.add_routine(Arc::new(routine));
    Ok(Value::Scalar(Ty::Real, Num::Symbolic(symbols.model.exprs.call(routine, &operands, 0))))
}
