//! Interpolation in two variables, as the product of that in one.

use super::curve::{self, Extrapolation, Smoothness};

#[derive(Debug)]
pub struct Surface {
    pub axes: [Vec<f64>; 2],
    kind: (Smoothness, Extrapolation),
    /// Row by row: the values, and their slopes along the second axis.
    values: Vec<(Vec<f64>, Vec<f64>)>,
    /// The same of the slopes along the first axis.
    slopes: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Surface {
    pub fn new(axes: [Vec<f64>; 2], rows: Vec<Vec<f64>>, kind: (Smoothness, Extrapolation)) -> Self {
        let across = |row: Vec<f64>| {
            let slopes = curve::slopes(&axes[1], &row, kind.0);
            (row, slopes)
        };
        let column = |at: usize| curve::slopes(&axes[0], &rows.iter().map(|row| row[at]).collect::<Vec<_>>(), kind.0);
        let columns: Vec<Vec<f64>> = (0..axes[1].len()).map(column).collect();
        let slopes = (0..rows.len()).map(|at| across(columns.iter().map(|column| column[at]).collect())).collect();
        Self { values: rows.into_iter().map(across).collect(), slopes, axes, kind }
    }

    /// `orders` are those of the derivative by each variable.
    pub fn value(&self, at: [f64; 2], orders: [u8; 2]) -> Result<f64, String> {
        let locate = |axis: usize| curve::locate(&self.axes[axis], self.kind.1, at[axis], at[axis]);
        let (first, second) = (locate(0)?, locate(1)?);
        let near = [first.index, (first.index + 1).min(self.values.len() - 1)];
        let along = |rows: &[(Vec<f64>, Vec<f64>)]| {
            near.map(|row| curve::value(&self.axes[1], (&rows[row].0, &rows[row].1), second, self.kind, orders[1]))
        };
        let piece = curve::Located { index: 0, ..first };
        Ok(curve::value(
            &near.map(|row| self.axes[0][row]),
            (&along(&self.values), &along(&self.slopes)),
            piece,
            self.kind,
            orders[0],
        ))
    }
}
