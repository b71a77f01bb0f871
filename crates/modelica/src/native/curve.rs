//! Interpolation in one variable: by steps, by lines, or by cubic pieces whose slopes one of four rules chooses.

/// In the order of `Modelica.Blocks.Types.Smoothness`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Smoothness {
    Linear,
    Akima,
    Constant,
    FritschButland,
    Steffen,
    ModifiedAkima,
}

/// In the order of `Modelica.Blocks.Types.Extrapolation`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extrapolation {
    Hold,
    Linear,
    Periodic,
    Refused,
}

/// Where an abscissa lies among the points of an axis.
#[derive(Clone, Copy)]
pub struct Located {
    /// The first point of the piece, or the end point that is extended.
    pub index: usize,
    /// From that point.
    pub distance: f64,
    pub outside: bool,
}

/// `side` is `x` or next to it, and chooses the piece where two meet.
pub fn locate(points: &[f64], extrapolation: Extrapolation, mut x: f64, mut side: f64) -> Result<Located, String> {
    let (first, last) = (points[0], points[points.len() - 1]);
    if extrapolation == Extrapolation::Periodic && last > first {
        let periods = ((side - first) / (last - first)).floor() * (last - first);
        (x, side) = (x - periods, (side - periods).clamp(first, last.next_down()));
    }
    if extrapolation == Extrapolation::Refused && (x.max(side) < first || x.min(side) > last) {
        return Err(format!("{x} is outside the table, which reaches from {first} to {last}"));
    }
    let index = points.partition_point(|&point| point <= side).saturating_sub(1);
    Ok(Located { index, distance: x - points[index], outside: side < first || side >= last })
}

/// The slope between each point and the next; zero at a jump.
pub fn secants(xs: &[f64], ys: &[f64]) -> Vec<f64> {
    let secant = |(x, y): (&[f64], &[f64])| if x[1] > x[0] { (y[1] - y[0]) / (x[1] - x[0]) } else { 0.0 };
    xs.windows(2).zip(ys.windows(2)).map(secant).collect()
}

/// The slope at each point.
pub fn slopes(xs: &[f64], ys: &[f64], smoothness: Smoothness) -> Vec<f64> {
    let widths: Vec<f64> = xs.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut secants = secants(xs, ys);
    let count = secants.len();
    if count < 2 || matches!(smoothness, Smoothness::Linear | Smoothness::Constant) {
        secants.push(secants.last().copied().unwrap_or(0.0));
        return secants;
    }
    if matches!(smoothness, Smoothness::Akima | Smoothness::ModifiedAkima) {
        let shares = akima_shares(&secants, smoothness == Smoothness::ModifiedAkima);
        return continued(&secants).windows(2).zip(shares).map(|(pair, share)| blend(pair, share)).collect();
    }
    let inner = (1..count).map(|at| {
        let (left, right, before, after) = (secants[at - 1], secants[at], widths[at - 1], widths[at]);
        if left * right <= 0.0 {
            0.0
        } else if smoothness == Smoothness::FritschButland {
            3.0 * (before + after) / ((before + 2.0 * after) / left + (after + 2.0 * before) / right)
        } else {
            let parabola = (left * after + right * before) / (before + after);
            parabola.abs().min(2.0 * left.abs().min(right.abs())).copysign(left)
        }
    });
    [secants[0]].into_iter().chain(inner).chain([secants[count - 1]]).collect()
}

/// With one more at each end, in a line. There is at least one.
pub fn continued(values: &[f64]) -> Vec<f64> {
    let last = values.len() - 1;
    [&[2.0 * values[0] - values[last.min(1)]], values, &[2.0 * values[last] - values[last.saturating_sub(1)]]].concat()
}

pub fn blend(pair: &[f64], share_of_first: f64) -> f64 {
    share_of_first * pair[0] + (1.0 - share_of_first) * pair[1]
}

/// For each point, the share that the secant before it has in its slope.
pub fn akima_shares(secants: &[f64], modified: bool) -> Vec<f64> {
    let weight = |a: f64, b: f64| (a - b).abs() + if modified { (a + b).abs() / 2.0 } else { 0.0 };
    let share = |near: &[f64]| match (weight(near[3], near[2]), weight(near[1], near[0])) {
        (left, right) if left + right > 0.0 => left / (left + right),
        _ => 0.5,
    };
    continued(&continued(secants)).windows(4).map(share).collect()
}

/// The derivative of the given order, at a place, of the curve through `ys` with these slopes.
pub fn value(
    xs: &[f64],
    (ys, slopes): (&[f64], &[f64]),
    at: Located,
    kind: (Smoothness, Extrapolation),
    order: u8,
) -> f64 {
    let Located { index, distance, outside } = at;
    let (y, slope) = (ys[index], slopes[index]);
    let coefficients = match kind {
        (_, Extrapolation::Hold) if outside => [y, 0.0, 0.0, 0.0],
        (Smoothness::Constant, _) if !outside => [y, 0.0, 0.0, 0.0],
        (smoothness, _) if outside || smoothness == Smoothness::Linear => [y, slope, 0.0, 0.0],
        _ => {
            let (width, next) = (xs[index + 1] - xs[index], slopes[index + 1]);
            let secant = (ys[index + 1] - y) / width;
            [y, slope, (3.0 * secant - 2.0 * slope - next) / width, (slope + next - 2.0 * secant) / (width * width)]
        }
    };
    let falling = |power: usize| (0..usize::from(order)).map(|k| (power - k) as f64).product::<f64>();
    (usize::from(order)..4).rev().fold(0.0, |sum, power| sum * distance + falling(power) * coefficients[power])
}
