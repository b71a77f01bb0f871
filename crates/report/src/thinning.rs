//! A table of bounded size that takes any number of rows and keeps the peaks of every column.
//!
//! While the rows fit they are kept as they are. After that each stretch of rows becomes a pair: the times of its
//! first and last row, with each column's least and greatest value in the order in which they came. A column that
//! only rises or falls over a stretch is thus exact, and a peak moves by no more than its stretch.

#[derive(Clone, Debug)]
pub struct Table {
    /// The time, then each column.
    width: usize,
    most_rows: usize,
    cells: Vec<f64>,
    /// The rows that each pair stands for.
    stretch: usize,
    /// The rows that the last pair stands for so far.
    filled: usize,
    /// The first row and the last, which stay exact.
    ends: [Vec<f64>; 2],
    pub rows_seen: usize,
}

impl Table {
    pub fn new(columns: usize, most_rows: usize) -> Self {
        let (width, most_rows) = (columns + 1, most_rows.next_multiple_of(4));
        Self { width, most_rows, cells: Vec::new(), stretch: 2, filled: 0, ends: Default::default(), rows_seen: 0 }
    }

    /// `row` is the time, then each column.
    pub fn push(&mut self, row: &[f64]) {
        if self.rows_seen == 0 {
            self.ends[0] = row.to_vec();
        }
        row.clone_into(&mut self.ends[1]);
        self.rows_seen += 1;
        if self.filled == 0 && self.cells.len() == self.most_rows * self.width {
            self.cells = thinned(&self.cells, self.width, 4);
            self.stretch *= 2;
        }
        match (self.stretch, self.filled) {
            (2, _) => self.cells.extend(row),
            (_, 0) => self.cells.extend(row.iter().chain(row)),
            _ => absorb(&mut self.cells, row),
        }
        self.filled = (self.filled + 1) % self.stretch;
    }

    /// The time and each column, in about `most_rows` rows at most; and whether those are all the rows.
    pub fn columns(&self, most_rows: usize) -> (Vec<Vec<f64>>, bool) {
        let rows = self.cells.len() / self.width;
        let exact = self.stretch == 2 && rows <= most_rows;
        let inner = if exact {
            self.cells.clone()
        } else {
            thinned(&self.cells, self.width, 2 * rows.div_ceil(most_rows.max(2)))
        };
        let [first, last] = self.ends.each_ref().map(|end| if exact { &[][..] } else { end });
        let column = |at: usize| {
            [first, &inner, last].iter().flat_map(|rows| rows.iter().skip(at).step_by(self.width)).copied().collect()
        };
        ((0..self.width).map(column).collect(), exact)
    }
}

/// A pair for every `stretch` rows.
fn thinned(cells: &[f64], width: usize, stretch: usize) -> Vec<f64> {
    let mut pairs = Vec::new();
    for rows in cells.chunks(stretch * width) {
        pairs.extend(rows[..width].iter().chain(&rows[..width]));
        rows.chunks(width).for_each(|row| absorb(&mut pairs, row));
    }
    pairs
}

/// Lets the last pair of `cells` stand for one more row. NaN is a value that is absent.
fn absorb(cells: &mut [f64], row: &[f64]) {
    let start = cells.len() - 2 * row.len();
    let (earlier, later) = cells[start..].split_at_mut(row.len());
    later[0] = row[0];
    for ((a, b), &value) in earlier.iter_mut().zip(later).zip(row).skip(1) {
        let (least, greatest) = if *a < *b { (*a, *b) } else { (*b, *a) };
        if value > greatest {
            (*a, *b) = (least, value);
        } else if value < least {
            (*a, *b) = (greatest, value);
        } else if a.is_nan() || b.is_nan() {
            (*a, *b) = (value, value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table_of(values: &[f64], most_rows: usize) -> Table {
        let mut table = Table::new(2, most_rows);
        values.iter().enumerate().for_each(|(row, &value)| table.push(&[row as f64, value, -3.0 * row as f64]));
        table
    }

    #[test]
    fn rows_that_fit_are_kept_exactly() {
        let values = [3.0, 1.0, 4.0, 1.0, 5.0, 9.0, 2.0];
        let (columns, exact) = table_of(&values, 8).columns(8);
        assert!(exact);
        assert_eq!(columns[1], values);
    }

    #[test]
    fn every_row_lies_within_the_pair_that_stands_for_it() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let values: Vec<f64> =
                (0..random.usize(70..3000)).map(|_| random.f64().powi(40) - random.f64().powi(40)).collect();
            let (table, most_rows) = (table_of(&values, 64), random.usize(4..100));
            assert!(table.cells.len() <= 64 * 3);
            let (columns, exact) = table.columns(most_rows);
            let [times, kept, ramp] = &columns[..] else { panic!() };
            assert!(!exact && times.is_sorted() && times.len() <= most_rows + 4);
            assert_eq!((kept.first(), kept.last()), (values.first(), values.last()));
            assert!(times.iter().zip(ramp).all(|(time, value)| *value == -3.0 * time));

            let mut covered = 0;
            for (time, pair) in times[1..times.len() - 1].chunks(2).zip(kept[1..].chunks(2)) {
                let rows = &values[time[0] as usize..=time[1] as usize];
                let bounds =
                    |values: &[f64]| values.iter().fold((f64::MAX, f64::MIN), |(a, b), &v| (a.min(v), b.max(v)));
                assert_eq!(bounds(rows), bounds(pair));
                covered += rows.len();
            }
            assert_eq!(covered, values.len());
        }
    }
}
