//! A look-up table: straight lines between points, and level beyond the first and the last.

use std::ops::Range;
use std::sync::Arc;

use backplane_ir::{Binary, Cmp, ExprId, Exprs, Routine, Switch};

#[derive(Debug)]
pub struct Table {
    xs: Vec<f64>,
    ys: Vec<f64>,
}

impl Table {
    /// The error says what is wrong with the points.
    pub fn new(xs: Vec<f64>, ys: Vec<f64>) -> Result<Arc<Self>, String> {
        if xs.len() != ys.len() {
            return Err(format!("it has {} positions and {} values", xs.len(), ys.len()));
        }
        if xs.len() < 2 {
            return Err("it has fewer than two points".into());
        }
        if !xs.iter().chain(&ys).all(|number| number.is_finite()) {
            return Err("one of its numbers is not finite".into());
        }
        match xs.windows(2).position(|pair| pair[0] >= pair[1]) {
            Some(at) => Err(format!("its position number {} is not above the one before", at + 2)),
            None => Ok(Arc::new(Self { xs, ys })),
        }
    }

    /// The value at `x`. A step of the solver could pass over a whole peak of a table of time, so there each point is
    /// an event: the segment is a second argument, which is held between them.
    pub fn call(self: &Arc<Self>, exprs: &mut Exprs, x: ExprId) -> ExprId {
        let follows_time = exprs.any(x, |e, _| e == ExprId::TIME);
        let mut read = |reading: Reading, arguments: &[ExprId]| {
            let routine = exprs.add_routine(Arc::new(Reader { table: self.clone(), reading, order: 0 }));
            let result = exprs.call(routine, arguments, 0);
            if reading == Reading::Place { exprs.floor(Switch::Located, result) } else { result }
        };
        let segment = follows_time.then(|| read(Reading::Place, &[x]));
        read(Reading::Value, &[x].into_iter().chain(segment).collect::<Vec<_>>())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reading {
    Value,
    /// The index of the points, as a real number.
    Place,
}

/// A derivative of one reading of a table.
#[derive(Clone, Debug)]
struct Reader {
    table: Arc<Table>,
    reading: Reading,
    order: u8,
}

impl Routine for Reader {
    fn name(&self) -> &str {
        match (self.reading, self.order) {
            (Reading::Value, 0) => "lookup",
            (Reading::Place, 0) => "lookup_place",
            (_, 1) => "lookup_slope",
            _ => "lookup_curvature",
        }
    }

    fn outputs(&self) -> usize {
        1
    }

    fn call(&self, arguments: &[f64], results: &mut [f64]) -> Result<(), String> {
        let (Table { xs, ys }, x) = (&*self.table, arguments[0]);
        let passed = arguments.get(1).map_or_else(|| xs.partition_point(|&at| at <= x), |held| (held + 1.0) as usize);
        let (first, last) = (passed.clamp(1, xs.len() - 1) - 1, xs.len() - 1);
        let width = xs[first + 1] - xs[first];
        let (value, slope) = match self.reading {
            Reading::Place => {
                let place = first as f64 + (x - xs[first]) / width;
                let within = place.clamp(-0.5, last as f64 + 0.5);
                (within, if within == place { 1.0 / width } else { 0.0 })
            }
            Reading::Value if passed == 0 => (ys[0], 0.0),
            Reading::Value if passed > last => (ys[last], 0.0),
            Reading::Value => {
                let slope = (ys[first + 1] - ys[first]) / width;
                (ys[first] + slope * (x - xs[first]), slope)
            }
        };
        results[0] = if x.is_nan() { x } else { [value, slope, 0.0][usize::from(self.order)] };
        Ok(())
    }

    fn varies_with(&self, argument: usize) -> bool {
        argument == 0
    }

    fn partial(&self, argument: usize) -> Option<Arc<dyn Routine>> {
        let order = if argument == 0 { (self.order + 1).min(2) } else { 2 };
        Some(Arc::new(Self { order, ..self.clone() }))
    }

    fn written_out(&self, exprs: &mut Exprs, arguments: &[ExprId], _output: u32) -> Option<ExprId> {
        Some(self.pieces(exprs, arguments, 0..self.table.xs.len() + 1))
    }
}

impl Reader {
    /// A balanced choice among the straight lines that hold when so many points have been `passed`.
    fn pieces(&self, exprs: &mut Exprs, arguments: &[ExprId], passed: Range<usize>) -> ExprId {
        if passed.len() == 1 {
            return self.piece(exprs, arguments[0], passed.start);
        }
        let middle = passed.start + passed.len() / 2;
        let (key, bound) = match *arguments {
            [_, held] => (held, middle as f64 - 1.5),
            _ => (arguments[0], self.table.xs[middle - 1]),
        };
        let bound = exprs.number(bound);
        let is_before = exprs.compare(Cmp::Lt, Switch::Literal, key, bound);
        let [before, after] =
            [passed.start..middle, middle..passed.end].map(|half| self.pieces(exprs, arguments, half));
        exprs.select(is_before, before, after)
    }

    fn piece(&self, exprs: &mut Exprs, x: ExprId, passed: usize) -> ExprId {
        let (Table { xs, ys }, last) = (&*self.table, self.table.xs.len() - 1);
        let (first, from) = (passed.clamp(1, last) - 1, passed.max(1) - 1);
        let (width, is_inside) = (xs[first + 1] - xs[first], (1..=last).contains(&passed));
        let (value, rise) = match self.reading {
            Reading::Place => (from as f64, 1.0),
            Reading::Value => (ys[from], if is_inside { ys[first + 1] - ys[first] } else { 0.0 }),
        };
        let [value, start, slope] = [value, xs[from], rise / width].map(|number| exprs.number(number));
        let way = exprs.sub(x, start);
        let gain = exprs.mul(slope, way);
        let gain = match self.reading {
            Reading::Place if !is_inside => {
                let (op, limit) = if passed == 0 { (Binary::Max, -0.5) } else { (Binary::Min, 0.5) };
                let limit = exprs.number(limit);
                exprs.binary(op, gain, limit)
            }
            _ => gain,
        };
        [exprs.add(value, gain), slope, ExprId::ZERO][usize::from(self.order)]
    }
}
