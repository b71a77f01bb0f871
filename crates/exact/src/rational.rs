//! Exact fractions: two machine words while they fit, and as many digits as it takes when they do not.

use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::Number;
use crate::fault::Flaw;

/// A power with more bits than this is taken as not to be computed.
const MOST_POWER_BITS: u64 = 1 << 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Form);

/// In lowest terms, and `Big` only if a part does not fit 63 bits, so that equal numbers have one form.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Small(i64, NonZeroU64),
    Big(Arc<BigRational>),
}

impl Rational {
    pub const fn whole(value: i64) -> Self {
        Self(Form::Small(value, NonZeroU64::MIN))
    }

    /// `denominator` is positive.
    fn reduced(numerator: i128, denominator: i128) -> Self {
        if let (Ok(above), Ok(below)) = (i64::try_from(numerator), i64::try_from(denominator)) {
            let divisor = if below == 1 { 1 } else { (above % below).gcd(&below) };
            if let Some(small) = Self::small(above / divisor, below / divisor) {
                return small;
            }
        }
        Self::narrowed(BigRational::new(numerator.into(), denominator.into()))
    }

    fn small(numerator: i64, denominator: i64) -> Option<Self> {
        let denominator = NonZeroU64::new(denominator as u64).filter(|_| numerator != i64::MIN)?;
        Some(Self(Form::Small(numerator, denominator)))
    }

    fn narrowed(big: BigRational) -> Self {
        let parts = big.numer().to_i64().zip(big.denom().to_i64());
        parts.and_then(|(above, below)| Self::small(above, below)).unwrap_or_else(|| Self(Form::Big(big.into())))
    }

    fn parts(&self) -> Option<(i128, i128)> {
        if let Form::Small(above, below) = self.0 { Some((above.into(), below.get().into())) } else { None }
    }

    fn widened(&self) -> BigRational {
        match &self.0 {
            Form::Small(above, below) => BigRational::new_raw((*above).into(), below.get().into()),
            Form::Big(big) => (**big).clone(),
        }
    }

    pub fn half(&self) -> Self {
        self.times(&Self::reduced(1, 2))
    }

    /// About the room that it takes.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Form::Small(above, below) => u64::from((above.unsigned_abs() | below.get()).ilog2() + 1),
            Form::Big(big) => big.numer().bits().max(big.denom().bits()),
        }
    }

    /// Appends a short code. Its lowest two bits tell a whole number, a small fraction and a big one apart.
    pub(crate) fn encode(&self, bytes: &mut Vec<u8>) {
        match &self.0 {
            Form::Small(above, below) => {
                let (zigzag, is_fraction) = (((above << 1) ^ (above >> 63)) as u64, below.get() > 1);
                write(bytes, u128::from(zigzag) << 2 | u128::from(is_fraction));
                if is_fraction {
                    write(bytes, below.get().into());
                }
            }
            Form::Big(big) => {
                bytes.push(2);
                for digits in [big.numer(), big.denom()].map(BigInt::to_signed_bytes_le) {
                    write(bytes, digits.len() as u128);
                    bytes.extend(digits);
                }
            }
        }
    }

    /// Takes what [`encode`](Self::encode) wrote off the front of `bytes`.
    pub(crate) fn decode(bytes: &mut &[u8]) -> Self {
        let head = read(bytes);
        if head == 2 {
            let [above, below] = [(); 2].map(|()| {
                let length = read(bytes) as usize;
                BigInt::from_signed_bytes_le(bytes.split_off(..length).unwrap_or_default())
            });
            return Self(Form::Big(BigRational::new_raw(above, below).into()));
        }
        let (zigzag, below) = ((head >> 2) as u64, if head & 1 == 1 { read(bytes) as u64 } else { 1 });
        Self(Form::Small(
            (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64),
            NonZeroU64::new(below).unwrap_or(NonZeroU64::MIN),
        ))
    }
}

fn write(bytes: &mut Vec<u8>, mut value: u128) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

fn read(bytes: &mut &[u8]) -> u128 {
    let length = bytes.iter().position(|byte| *byte < 0x80).map_or(0, |last| last + 1);
    let digits = bytes.split_off(..length).unwrap_or_default();
    digits.iter().rev().fold(0, |value, byte| value << 7 | u128::from(byte & 0x7f))
}

impl Number for Rational {
    const ZERO: Self = Self::whole(0);
    const ONE: Self = Self::whole(1);
    const IS_EXACT: bool = true;

    fn of(value: f64) -> Self {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            return Self::whole(value as i64);
        }
        let text = format!("{value:e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or(("0", "0"));
        let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
        let digits = BigRational::from_integer(mantissa.replace('.', "").parse().unwrap_or_default());
        let scale = BigRational::from_integer(10.into()).pow(exponent.parse().unwrap_or(0) - decimals);
        Self::narrowed(digits * scale)
    }

    fn to_f64(&self) -> f64 {
        match &self.0 {
            Form::Small(above, below) => *above as f64 / below.get() as f64,
            Form::Big(big) => big.to_f64().unwrap_or(f64::NAN),
        }
    }

    fn plus(&self, other: &Self) -> Self {
        match (self.parts(), other.parts()) {
            (Some((0, _)), _) => other.clone(),
            (_, Some((0, _))) => self.clone(),
            (Some((a, b)), Some((c, d))) if b == d => Self::reduced(a + c, b),
            (Some((a, b)), Some((c, d))) => Self::reduced(a * d + c * b, b * d),
            _ => Self::narrowed(self.widened() + other.widened()),
        }
    }

    fn times(&self, other: &Self) -> Self {
        match self.parts().zip(other.parts()) {
            Some(((a, b), (c, d))) => Self::reduced(a * c, b * d),
            None => Self::narrowed(self.widened() * other.widened()),
        }
    }

    fn over(&self, other: &Self) -> Result<Self, Flaw> {
        match (self.parts(), other.parts()) {
            (_, Some((0, _))) => Err(Flaw::NotFinite),
            (Some((a, b)), Some((c, d))) => Ok(Self::reduced(a * d * c.signum(), b * c.abs())),
            _ => Ok(Self::narrowed(self.widened() / other.widened())),
        }
    }

    fn negated(&self) -> Self {
        match &self.0 {
            Form::Small(above, below) => Self(Form::Small(-above, *below)),
            Form::Big(big) => Self(Form::Big((-&**big).into())),
        }
    }

    fn floor(&self) -> Self {
        match &self.0 {
            Form::Small(above, below) => Self::whole(above.div_euclid(below.get() as i64)),
            Form::Big(big) => Self::narrowed(big.floor()),
        }
    }

    fn power(&self, exponent: &Self) -> Result<Self, Flaw> {
        match exponent.parts() {
            Some((count, 1)) if count < 0 && self.is_zero() => Err(Flaw::NotFinite),
            Some((count, 1)) if count.unsigned_abs() * u128::from(self.bits()) <= MOST_POWER_BITS.into() => {
                Ok(Self::narrowed(self.widened().pow(count as i32)))
            }
            _ => Err(Flaw::Irrational),
        }
    }

    fn irrational(_: f64) -> Result<Self, Flaw> {
        Err(Flaw::Irrational)
    }

    fn sign(&self) -> Option<Ordering> {
        Some(match &self.0 {
            Form::Small(above, _) => above.cmp(&0),
            Form::Big(big) => big.numer().cmp(&BigInt::ZERO),
        })
    }

    fn agrees_with(&self, other: &Self) -> bool {
        self == other
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match self.parts().zip(other.parts()) {
            Some(((a, b), (c, d))) => (a * d).cmp(&(c * b)),
            None => {
                let (a, b) = (self.widened(), other.widened());
                (a.numer() * b.denom()).cmp(&(b.numer() * a.denom()))
            }
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.widened())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_stands_for_its_shortest_decimal() {
        assert_eq!(Rational::of(0.1).plus(&Rational::of(0.2)), Rational::of(0.3));
        assert_eq!(format!("{:?}", Rational::of(-71.6)), "-358/5");
        assert_eq!(Rational::of(1e300).times(&Rational::of(2.5e-300)), Rational::of(2.5));
    }

    #[test]
    fn arithmetic_and_codes_agree_with_big_numbers_across_the_overflow() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut number = || {
            let mut part = || random.i128(..) >> random.u32(55..128);
            BigRational::new(part().into(), part().abs().max(1).into())
        };
        for _ in 0..5_000 {
            let (a, b) = (number(), number());
            let (x, y) = (Rational::narrowed(a.clone()), Rational::narrowed(b.clone()));
            assert_eq!(x.minus(&y), Rational::narrowed(&a - &b));
            assert_eq!(x.times(&y), Rational::narrowed(&a * &b));
            assert_eq!(x.over(&y).ok(), (!y.is_zero()).then(|| Rational::narrowed(&a / &b)));
            assert_eq!((x.floor(), x.cmp(&y)), (Rational::narrowed(a.floor()), a.cmp(&b)));
            let mut bytes = Vec::new();
            x.encode(&mut bytes);
            y.encode(&mut bytes);
            let mut rest = &bytes[..];
            assert_eq!((Rational::decode(&mut rest), Rational::decode(&mut rest), rest.len()), (x, y, 0));
        }
    }
}
