//! The times `offset + n·period`. Each is computed in exact fractions and rounded once, so ticks never drift, and
//! ticks that are equal as decimals, such as 3 × 0.1 and 0.3, are the same number.

#[derive(Clone, Debug)]
pub struct Ticks {
    offset: f64,
    period: f64,
    /// The offset and the period over a common denominator.
    exact: Option<[i128; 3]>,
    count: u64,
    /// The time of tick number `count`.
    pub next: f64,
}

impl Ticks {
    /// From the first tick that is not before `start`. The period is positive.
    pub fn new(offset: f64, period: f64, start: f64) -> Self {
        let exact = fraction(offset).zip(fraction(period)).map(|((a, b), (c, d))| [a * d, c * b, b * d]);
        let count = (((start - offset) / period).floor() - 1.0).max(0.0) as u64;
        let mut ticks = Self { offset, period, exact, count, next: 0.0 };
        ticks.next = ticks.time();
        for _ in 0..3 {
            if ticks.next < start {
                ticks.advance();
            }
        }
        ticks
    }

    pub fn advance(&mut self) {
        self.count += 1;
        self.next = self.time();
    }

    fn time(&self) -> f64 {
        let exact = self.exact.and_then(|[offset, period, denominator]| {
            let numerator = i64::try_from(period.checked_mul(self.count.into())? + offset).ok()?;
            Some(numerator as f64 / i64::try_from(denominator).ok()? as f64)
        });
        exact.unwrap_or(self.offset + self.count as f64 * self.period)
    }
}

/// The simplest fraction within an ulp or two of `x`: 1/10 for 0.1, and 1/3 for 1.0 / 3.0.
fn fraction(x: f64) -> Option<(i128, i128)> {
    if x == 0.0 {
        return Some((0, 1));
    }
    if !(1e-15..1e12).contains(&x.abs()) {
        return None;
    }
    let shift = 52 - x.abs().log2().floor() as i32 + 1;
    let (mut above, mut below) = ((x.abs() * 2f64.powi(shift)) as i128, 1i128 << shift);
    let (mut earlier, mut latest) = ((0, 1), (1, 0));
    while below != 0 {
        let whole = above / below;
        (above, below) = (below, above % below);
        (earlier, latest) = (latest, (whole * latest.0 + earlier.0, whole * latest.1 + earlier.1));
        if (latest.0 as f64 / latest.1 as f64 - x.abs()).abs() <= f64::EPSILON * x.abs() {
            break;
        }
    }
    (latest.0.max(latest.1) < 1 << 53).then_some((latest.0 * x.signum() as i128, latest.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tick(offset: f64, period: f64, n: usize) -> f64 {
        let mut ticks = Ticks::new(offset, period, offset);
        (0..n).for_each(|_| ticks.advance());
        ticks.next
    }

    #[test]
    fn equal_decimals_are_one_instant() {
        assert_eq!(tick(0.0, 0.1, 3), 0.3);
        assert_eq!(tick(0.0, 0.1, 3_000), tick(0.0, 0.3, 1_000));
        assert_eq!(tick(0.05, 0.1, 6), 0.65);
        assert_eq!(tick(0.0, 1.0 / 3.0, 300_000), 100_000.0);
        assert_eq!(tick(-0.7, 1e-3, 700), 0.0);
    }

    #[test]
    fn a_late_start_skips_the_ticks_before_it() {
        assert_eq!(Ticks::new(0.0, 0.1, 0.3).next, 0.3);
        assert_eq!(Ticks::new(0.0, 0.1, 0.31).next, 0.4);
        assert_eq!(Ticks::new(5.0, 0.1, 0.0).next, 5.0);
    }
}
