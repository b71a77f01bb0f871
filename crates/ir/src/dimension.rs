//! Physical dimensions.

use std::ops::{Div, Mul};

use serde::{Deserialize, Serialize};

/// The exponents of m, kg, s, A, K, mol and cd, in twelfths so that square and cube roots are exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Dimension(pub [i16; 7]);

impl Dimension {
    pub const ONE: Dimension = Dimension([0; 7]);
    pub const TIME: Dimension = Dimension::of([0, 0, 1, 0, 0, 0, 0]);
    /// The stored value of an exponent of one.
    pub const WHOLE: i16 = 12;

    /// From whole exponents of m, kg, s, A, K, mol and cd.
    pub const fn of(mut exponents: [i16; 7]) -> Self {
        let mut base = 0;
        while base < 7 {
            exponents[base] *= Self::WHOLE;
            base += 1;
        }
        Self(exponents)
    }

    /// `None` if an exponent would not be a number of twelfths.
    pub fn pow(self, exponent: f64) -> Option<Self> {
        let raised = self.0.map(|twelfths| f64::from(twelfths) * exponent);
        let fits = raised.iter().all(|x| (x - x.round()).abs() < 1e-9 && x.abs() <= f64::from(i16::MAX));
        fits.then(|| Self(raised.map(|x| x.round() as i16)))
    }
}

impl Mul for Dimension {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base].saturating_add(other.0[base])))
    }
}

impl Div for Dimension {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base].saturating_sub(other.0[base])))
    }
}
