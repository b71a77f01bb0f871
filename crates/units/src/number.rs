//! Exact numbers: from decimal text, and into the IR with one rounding.

use backplane_ir::{ExprId, Exprs, Unit};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// More digits, or a larger exponent, than any `f64` needs.
const MAX_DIGITS: usize = 1_000;

/// The exact value of a decimal such as `-1.5e-3`.
pub fn decimal(text: &str) -> Option<BigRational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().ok()?;
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if digits.len().max(exponent.unsigned_abs() as usize) > MAX_DIGITS || !digits.bytes().all(|b| b.is_ascii_digit()) {
        return None;
    }
    let magnitude: BigInt = digits.parse().ok()?;
    let numerator = if mantissa.starts_with('-') { -magnitude } else { magnitude };
    let exponent = exponent - fraction.len() as i32;
    let shift = BigInt::from(10).pow(exponent.unsigned_abs());
    Some(if exponent < 0 { BigRational::new(numerator, shift) } else { BigRational::from_integer(numerator * shift) })
}

pub(crate) fn rounded(value: &BigRational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// `value` as one number if that is exact, else as a quotient of whole numbers if they are small, else rounded.
/// `None` if it is too large for an `f64`.
pub fn literal(exprs: &mut Exprs, value: &BigRational) -> Option<ExprId> {
    let nearest = Some(rounded(value)).filter(|x| x.is_finite())?;
    let small = |n: &BigInt| n.to_f64().filter(|x| x.abs() < 9e15);
    let exact = || value.is_integer() || decimal(&format!("{nearest:e}")).as_ref() == Some(value);
    Some(match (small(value.numer()), small(value.denom())) {
        (Some(above), Some(below)) if !exact() => {
            let (above, below) = (exprs.number(above), exprs.number(below));
            exprs.div(above, below)
        }
        _ => exprs.number(nearest),
    })
}

/// An SI value in another unit. Where a short decimal stands for the same SI value, it is that decimal:
/// 293.15 K is 20 degC, and not 19.99999999999997.
pub fn in_unit(si: f64, unit: &Unit) -> f64 {
    let shown = (si - unit.offset) / unit.scale;
    let magnitude = si.abs().max(unit.offset.abs());
    let decimals = 12.0 - (magnitude / unit.scale.abs()).log10().floor();
    // Only these powers of ten are exact.
    if !(0.0..=22.0).contains(&decimals) {
        return shown;
    }
    let shift = 10f64.powi(decimals as i32);
    let short = (shown * shift).round() / shift;
    if (short * unit.scale + unit.offset - si).abs() <= magnitude * f64::EPSILON { short } else { shown }
}

/// An expression whose value is in `unit`, as one in SI.
pub fn to_si(exprs: &mut Exprs, shown: ExprId, unit: &Unit) -> ExprId {
    let (scale, offset) = (exprs.number(unit.scale), exprs.number(unit.offset));
    let scaled = exprs.mul(shown, scale);
    exprs.add(scaled, offset)
}
