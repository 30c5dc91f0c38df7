//! Native functions on numbers.

use hefty_vm::{Context, Fault, Value};

use super::Outcome;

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
