//! Interpolation in two variables, as the product of that in one.

use super::curve::{self, Extrapolation, Smoothness};

type Rows = Vec<Vec<f64>>;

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
    pub fn new(axes: [Vec<f64>; 2], rows: Rows, kind: (Smoothness, Extrapolation)) -> Self {
        let each =
            |rows: &Rows, axis: usize| rows.iter().map(|row| curve::slopes(&axes[axis], row, kind.0)).collect::<Rows>();
        let (across, down) = (each(&rows, 1), transposed(&each(&transposed(&rows), 0)));
        let is_cubic = kind.0 == Smoothness::Akima && axes.iter().all(|axis| axis.len() > 1);
        let twists = if is_cubic { akima_twists(&axes, &rows) } else { each(&down, 1) };
        Self {
            values: rows.into_iter().zip(across).collect(),
            slopes: down.into_iter().zip(twists).collect(),
            axes,
            kind,
        }
    }

    /// `orders` are those of the derivative by each variable.
    pub fn value(&self, at: [f64; 2], orders: [u8; 2]) -> Result<f64, String> {
        let locate = |axis: usize| curve::locate(&self.axes[axis], self.kind.1, at[axis], at[axis]);
        let (first, second) = (locate(0)?, locate(1)?);
        let is_beyond = |at: curve::Located, axis: usize| at.outside && self.axes[axis].len() > 1;
        let is_continued =
            self.kind == (Smoothness::Constant, Extrapolation::Linear) && (is_beyond(first, 0) || is_beyond(second, 1));
        let kind = if is_continued { (Smoothness::Linear, Extrapolation::Linear) } else { self.kind };
        let near = [first.index, (first.index + 1).min(self.values.len() - 1)];
        let along = |rows: &[(Vec<f64>, Vec<f64>)]| {
            near.map(|row| curve::value(&self.axes[1], (&rows[row].0, &rows[row].1), second, kind, orders[1]))
        };
        let piece = curve::Located { index: 0, ..first };
        Ok(curve::value(
            &near.map(|row| self.axes[0][row]),
            (&along(&self.values), &along(&self.slopes)),
            piece,
            kind,
            orders[0],
        ))
    }
}

fn transposed(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|at| rows.iter().map(|row| row[at]).collect()).collect()
}

/// The mixed derivative at each point: that of the four cells around it, in the shares that its two slopes have.
fn akima_twists(axes: &[Vec<f64>; 2], rows: &Rows) -> Rows {
    let secants = |rows: &Rows, axis: usize| rows.iter().map(|row| curve::secants(&axes[axis], row)).collect::<Rows>();
    let shares = |secants: &Rows| secants.iter().map(|line| curve::akima_shares(line, false)).collect::<Rows>();
    let continued = |rows: &Rows| rows.iter().map(|row| curve::continued(row)).collect::<Rows>();
    let across = secants(rows, 1);
    let (left, above) = (shares(&across), shares(&secants(&transposed(rows), 0)));
    let cells = continued(&transposed(&continued(&secants(&transposed(&across), 0))));
    let twist = |row: usize, column: usize| {
        let pair = [row, row + 1].map(|near| curve::blend(&cells[near][column..], left[row][column]));
        curve::blend(&pair, above[column][row])
    };
    (0..rows.len()).map(|row| (0..axes[1].len()).map(|column| twist(row, column)).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(function: fn(f64, f64) -> f64, smoothness: Smoothness) -> Surface {
        let axes = [vec![0.0, 1.0, 2.0, 3.0], vec![0.0, 2.0, 4.0]];
        let rows = axes[0].iter().map(|&x| axes[1].iter().map(|&y| function(x, y)).collect()).collect();
        Surface::new(axes, rows, (smoothness, Extrapolation::Linear))
    }

    #[test]
    fn each_kind_is_exact_on_the_polynomials_of_its_degree() {
        let near = |surface: &Surface, at, orders, value: f64| {
            assert!((surface.value(at, orders).unwrap() - value).abs() < 1e-12)
        };
        let (flat, curved) =
            (sampled(|x, y| x * y + y, Smoothness::Linear), sampled(|x, y| x * x * y * y, Smoothness::Akima));
        near(&flat, [1.5, 5.0], [0, 0], 12.5);
        near(&flat, [1.5, 1.0], [0, 1], 2.5);
        near(&curved, [1.5, 3.0], [0, 0], 20.25);
        near(&curved, [0.5, 1.0], [1, 1], 2.0);
        let steps = sampled(|x, y| x * y + y, Smoothness::Constant);
        near(&steps, [1.5, 3.0], [0, 0], 4.0);
        near(&steps, [1.5, 5.0], [0, 0], 12.5);
    }
}
