//! Native functions on the 63 bits of an integer.

use hefty_vm::{Context, Fault, Value};

use super::Outcome;

const WIDTH: u32 = 63;
const ALL_BITS: u64 = u64::MAX >> 1;

/// The integer that the low 63 bits stand for.
fn wrapped<'h>(bits: i64) -> Outcome<'h> {
    Value::int(bits << 1 >> 1)
}

macro_rules! on_two {
    ($($name:ident = $function:path;)*) => {$(
        pub(super) fn $name<'h>(_: &mut Context<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h> {
            wrapped($function(left.to_int()?, right.to_int()?))
        }
    )*};
}

on_two! {
    bit_and = std::ops::BitAnd::bitand;
    bit_or = std::ops::BitOr::bitor;
    bit_xor = std::ops::BitXor::bitxor;
    wrapping_add = i64::wrapping_add;
    wrapping_mul = i64::wrapping_mul;
}

/// A shift by the whole width has moved every bit out, so a longer one gives the same.
fn distance(count: Value) -> Result<u32, Fault> {
    match count.to_int()? {
        count @ ..0 => Err(Fault::Native(format!("a shift was given the negative count {count}"))),
        count => Ok(count.min(WIDTH.into()) as u32),
    }
}

pub(super) fn shift_left<'h>(_: &mut Context<'h>, number: Value<'h>, count: Value<'h>) -> Outcome<'h> {
    wrapped(number.to_int()? << distance(count)?)
}

pub(super) fn shift_right<'h>(_: &mut Context<'h>, number: Value<'h>, count: Value<'h>) -> Outcome<'h> {
    wrapped(number.to_int()? >> distance(count)?)
}

pub(super) fn shift_right_unsigned<'h>(_: &mut Context<'h>, number: Value<'h>, count: Value<'h>) -> Outcome<'h> {
    wrapped(((number.to_int()? as u64 & ALL_BITS) >> distance(count)?) as i64)
}

pub(super) fn count_ones<'h>(_: &mut Context<'h>, number: Value<'h>) -> Outcome<'h> {
    Value::int((number.to_int()? as u64 & ALL_BITS).count_ones().into())
}
