//! What the engine needs of a number, and the floating-point kind.

use std::cmp::Ordering;
use std::fmt::Debug;

use crate::fault::Flaw;

/// `Ord` compares representations; whether two numbers are to be taken as equal is for [`sign`](Self::sign) to say.
pub trait Number: Clone + Ord + Debug {
    const ZERO: Self;
    const ONE: Self;
    const IS_EXACT: bool;

    /// The number that a finite float's shortest decimal stands for.
    fn of(value: f64) -> Self;
    fn to_f64(&self) -> f64;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Result<Self, Flaw>;
    fn negated(&self) -> Self;
    fn floor(&self) -> Self;
    fn power(&self, exponent: &Self) -> Result<Self, Flaw>;
    /// The result of a function such as `exp`.
    fn irrational(value: f64) -> Result<Self, Flaw>;
    /// `None` for what is not a number.
    fn sign(&self) -> Option<Ordering>;

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    fn is_zero(&self) -> bool {
        self.sign() == Some(Ordering::Equal)
    }

    fn agrees_with(&self, other: &Self) -> bool {
        self == other || self.minus(other).is_zero()
    }

    fn is_finite(&self) -> bool {
        true
    }

    /// The time from `earlier` to this one.
    fn since(&self, earlier: &Self) -> Self {
        self.minus(earlier)
    }

    /// The time that lies a positive `delay` after this one.
    fn after(&self, delay: &Self) -> Self {
        self.plus(delay)
    }

    /// The last time that is one instant with this one.
    fn end_of_instant(&self) -> Self {
        self.clone()
    }
}

/// Times that differ by less than this share are one instant.
const INSTANT: f64 = 1e-13;

/// A float, and how far rounding may have moved it. Within that slack of zero it counts as zero, so that values
/// which meet in exact arithmetic meet here too.
#[derive(Clone, Copy, Debug)]
pub struct Float {
    value: f64,
    slack: f64,
}

impl Number for Float {
    const ZERO: Self = Float { value: 0.0, slack: 0.0 };
    const ONE: Self = Float { value: 1.0, slack: 0.0 };
    const IS_EXACT: bool = false;

    fn of(value: f64) -> Self {
        Float { value, slack: 0.0 }
    }

    fn to_f64(&self) -> f64 {
        self.value + 0.0
    }

    /// Slacks are not summed: over millions of events they would grow far beyond the real error.
    fn plus(&self, other: &Self) -> Self {
        let rounding = 2.0 * f64::EPSILON * self.value.abs().min(other.value.abs());
        Float { value: self.value + other.value, slack: self.slack.max(other.slack).max(rounding) }
    }

    fn times(&self, other: &Self) -> Self {
        let slack = (self.slack * other.value.abs()).max(other.slack * self.value.abs());
        Float { value: self.value * other.value, slack }
    }

    fn over(&self, other: &Self) -> Result<Self, Flaw> {
        let value = self.value / other.value;
        Ok(Float { value, slack: self.slack.max(other.slack * value.abs()) / other.value.abs() })
    }

    fn negated(&self) -> Self {
        Float { value: -self.value, ..*self }
    }

    fn floor(&self) -> Self {
        let nearest = Self::of(self.value.round());
        if self.agrees_with(&nearest) { nearest } else { Self::of(self.value.floor()) }
    }

    fn power(&self, exponent: &Self) -> Result<Self, Flaw> {
        Ok(Self::of(backplane_ir::power(self.value, exponent.value)))
    }

    fn irrational(value: f64) -> Result<Self, Flaw> {
        Ok(Self::of(value))
    }

    fn sign(&self) -> Option<Ordering> {
        if self.value.abs() <= self.slack && self.is_finite() {
            Some(Ordering::Equal)
        } else {
            self.value.partial_cmp(&0.0)
        }
    }

    fn is_finite(&self) -> bool {
        self.value.is_finite()
    }

    fn since(&self, earlier: &Self) -> Self {
        Float { value: self.value - earlier.value, slack: 1.5 * INSTANT * self.value.abs().max(earlier.value.abs()) }
    }

    fn after(&self, delay: &Self) -> Self {
        Self::of((self.value + delay.value).max(self.value.next_up()))
    }

    fn end_of_instant(&self) -> Self {
        Self::of(self.value + INSTANT * self.value.abs())
    }
}

impl Ord for Float {
    fn cmp(&self, other: &Self) -> Ordering {
        self.to_f64().total_cmp(&other.to_f64())
    }
}

impl PartialOrd for Float {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value || (self.value.is_nan() && other.value.is_nan())
    }
}

impl Eq for Float {}
