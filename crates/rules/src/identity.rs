//! Tells whether two expressions are the same rational function, as `u + (x - u)` and `x` are.
//!
//! Both are evaluated exactly, modulo a large prime, at one scattered point. Whatever is not arithmetic counts as a
//! further unknown. Different functions of degree d agree there with a chance of about d in 2^61.

use backplane_ir::{Binary, ExprId, Exprs, Memo, Node, Unary};

const PRIME: u64 = (1 << 61) - 1;

/// False too if either divides by zero.
pub(crate) fn identical(exprs: &Exprs, a: ExprId, b: ExprId) -> bool {
    let mut memo = Memo::default();
    a == b || residue(exprs, a, &mut memo).is_some_and(|a| residue(exprs, b, &mut memo) == Some(a))
}

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn negated(a: u64) -> u64 {
    (PRIME - a) % PRIME
}

/// `None` for a negative power of zero.
fn raised(base: u64, exponent: i64) -> Option<u64> {
    if base == 0 && exponent != 0 {
        return (exponent > 0).then_some(0);
    }
    let exponent = exponent.rem_euclid(PRIME as i64 - 1);
    let bits = (0..64 - exponent.leading_zeros()).rev();
    Some(bits.fold(1, |power, bit| times(times(power, power), if exponent >> bit & 1 == 1 { base } else { 1 })))
}

/// The exact value of a number is its shortest decimal, so that `0.1 + 0.9` is 1.
fn decimal(number: f64) -> Option<u64> {
    let text = format!("{:e}", number.abs());
    let (mantissa, exponent) = text.split_once('e')?;
    let digits = mantissa.replace('.', "");
    let scale = raised(10, exponent.parse::<i64>().ok()? + 1 - digits.len() as i64)?;
    let magnitude = times(digits.parse().ok()?, scale);
    Some(if number < 0.0 { negated(magnitude) } else { magnitude })
}

/// The value of an unknown, by SplitMix64.
fn scattered(e: ExprId) -> u64 {
    let mut x = u64::from(e.0).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (x ^ (x >> 31)) % PRIME
}

fn residue(exprs: &Exprs, e: ExprId, memo: &mut Memo<Option<u64>>) -> Option<u64> {
    if let Some(known) = memo.get(exprs, e) {
        return known;
    }
    let result = compute(exprs, e, &mut |operand| residue(exprs, operand, memo));
    memo.keep(exprs, e, result)
}

fn compute(exprs: &Exprs, e: ExprId, of: &mut dyn FnMut(ExprId) -> Option<u64>) -> Option<u64> {
    Some(match exprs.node(e) {
        Node::Number(bits) => decimal(f64::from_bits(bits)).unwrap_or_else(|| scattered(e)),
        Node::Unary(Unary::Neg, a) => negated(of(a)?),
        Node::Binary(Binary::Add, a, b) => (of(a)? + of(b)?) % PRIME,
        Node::Binary(Binary::Sub, a, b) => (of(a)? + negated(of(b)?)) % PRIME,
        Node::Binary(Binary::Mul, a, b) => times(of(a)?, of(b)?),
        Node::Binary(Binary::Div, a, b) => times(of(a)?, raised(of(b)?, -1)?),
        Node::Binary(Binary::Pow, a, b) => match exprs.literal(b) {
            Some(exponent) if exponent.fract() == 0.0 && exponent.abs() < 1e9 => raised(of(a)?, exponent as i64)?,
            _ if of(a)? == 1 => 1,
            _ => scattered(e),
        },
        Node::Binary(Binary::Min | Binary::Max, a, b) | Node::If(_, a, b) => match (of(a)?, of(b)?) {
            (a, b) if a == b => a,
            _ => scattered(e),
        },
        _ => scattered(e),
    })
}
