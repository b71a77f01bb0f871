//! Vigna's xorshift generators, on states that are kept as pairs of 32-bit Integers, the low half first.

use super::Native;
use crate::eval::Value;
use crate::fault::{Res, mismatch};

pub fn find(name: &str) -> Option<(usize, Native)> {
    Some(match name.strip_prefix("ModelicaRandom_")? {
        "xorshift64star" => (3, |arguments, _| draw(arguments, 2, xorshift64star)),
        "xorshift128plus" => (3, |arguments, _| draw(arguments, 4, xorshift128plus)),
        "xorshift1024star" => (3, |arguments, _| draw(arguments, 33, xorshift1024star)),
        // Every `GlobalSeed` calls this, and only `impureRandom`, which is refused, would read the state.
        "setInternalState_xorshift1024star" => (0, |_, _| Ok(Value::Unset)),
        _ => return None,
    })
}

/// The arguments are the state, the next state, and the number, which lies between 0 and 1.
fn draw(arguments: &mut [Value], size: usize, step: fn(&mut [u64]) -> u64) -> Res<Value> {
    let halves = arguments[0].numbers()?;
    if halves.len() != size {
        return mismatch(format!("the state of this generator has {size} Integers"));
    }
    let word = |pair: &[f64]| pair.iter().rev().fold(0, |word, &half| word << 32 | u64::from(half as i64 as u32));
    let mut state: Vec<u64> = halves.chunks(2).map(word).collect();
    let drawn = step(&mut state);
    let halves = state.iter().flat_map(|&word| [word as i32, (word >> 32) as i32]).take(size);
    arguments[1] = Value::vector(halves.map(|half| Value::integer(half.into())).collect());
    arguments[2] = Value::real(drawn as i64 as f64 / 2f64.powi(64) + 0.5);
    Ok(Value::Unset)
}

fn xorshift64star(state: &mut [u64]) -> u64 {
    let mut x = state[0];
    x ^= x >> 12;
    x ^= x << 25;
    x ^= x >> 27;
    state[0] = x.wrapping_mul(2_685_821_657_736_338_717);
    state[0]
}

fn xorshift128plus(state: &mut [u64]) -> u64 {
    let (mut older, newer) = (state[0], state[1]);
    older ^= older << 23;
    state[0] = newer;
    state[1] = (older ^ newer ^ (older >> 17) ^ (newer >> 26)).wrapping_add(newer);
    state[1]
}

/// The last word is the position in the ring of the other sixteen.
fn xorshift1024star(state: &mut [u64]) -> u64 {
    let (at, next) = (state[16] as usize % 16, (state[16] as usize + 1) % 16);
    let (mut first, mut second) = (state[at], state[next]);
    second ^= second << 31;
    second ^= second >> 11;
    first ^= first >> 30;
    (state[next], state[16]) = (first ^ second, next as u64);
    state[next].wrapping_mul(1_181_783_497_276_652_981)
}
