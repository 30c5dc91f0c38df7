//! Native functions on numbers.

use hefty_vm::{Context, Fault, Value};

use super::text::numeral;
use super::{Outcome, flagged};

pub(super) fn pow<'h>(_: &mut Context<'h>, base: Value<'h>, exponent: Value<'h>) -> Outcome<'h> {
    let (base, exponent) = (base.to_int()?, exponent.to_int()?);
    if exponent < 0 {
        return Err(Fault::Native(format!("`pow` was given the negative exponent {exponent}")));
    }
    // Beyond 64 only the parity matters: the powers of any base but 0, 1 and -1 have overflowed.
    let exponent = exponent.min(64 + exponent % 2) as u32;
    Value::int(base.checked_pow(exponent).ok_or(Fault::Overflow)?)
}

pub(super) fn show_int<'h>(context: &mut Context<'h>, number: Value<'h>) -> Outcome<'h> {
    context.text(&number.to_int()?.to_string())
}

pub(super) fn read_int<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let number = numeral(context, text)?.parse().ok().and_then(|number| Value::int(number).ok());
    Ok(flagged(context, number.is_some(), number.unwrap_or(Value::int(0)?)))
}

/// The output function of SplitMix64: each bit of the result depends on every bit of `bits`.
pub(super) fn mix(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// The step between the states of SplitMix64.
pub(super) const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

pub(super) fn random_at<'h>(context: &mut Context<'h>, seed: Value<'h>, index: Value<'h>) -> Outcome<'h> {
    let steps = (index.to_int()? as u64).wrapping_add(1);
    let bits = mix(mix(seed.to_int()? as u64).wrapping_add(steps.wrapping_mul(GOLDEN_GAMMA)));
    Ok(context.float((bits >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64 / (1u64 << f64::MANTISSA_DIGITS) as f64))
}
