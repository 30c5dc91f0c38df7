//! Native functions on floats.

use hefty_vm::{Context, Fault, Value};

use super::text::numeral;
use super::{Outcome, flagged};

/// No double has a digit other than 0 beyond this many after the point.
const MOST_DIGITS: i64 = 1074;

macro_rules! float_to_float {
    ($($name:ident = $function:path;)*) => {$(
        pub(super) fn $name<'h>(context: &mut Context<'h>, number: Value<'h>) -> Outcome<'h> {
            Ok(context.float($function(number.to_float()?)))
        }
    )*};
}

float_to_float! {
    abs_float = f64::abs;
    sqrt = f64::sqrt;
    exp = f64::exp;
    ln = f64::ln;
    sin = f64::sin;
    cos = f64::cos;
    tan = f64::tan;
}

macro_rules! float_to_int {
    ($($name:ident = $function:path;)*) => {$(
        pub(super) fn $name<'h>(_: &mut Context<'h>, number: Value<'h>) -> Outcome<'h> {
            to_int($function(number.to_float()?))
        }
    )*};
}

float_to_int! {
    floor = f64::floor;
    ceiling = f64::ceil;
    round = f64::round;
    truncate = f64::trunc;
}

fn to_int<'h>(whole: f64) -> Outcome<'h> {
    // The cast saturates, to a number that is beyond an `Int` too.
    let number = Value::int(whole as i64).ok().filter(|_| !whole.is_nan());
    number.ok_or_else(|| Fault::Native(format!("{whole:?} does not fit an `Int`")))
}

pub(super) fn to_float<'h>(context: &mut Context<'h>, number: Value<'h>) -> Outcome<'h> {
    Ok(context.float(number.to_int()? as f64))
}

pub(super) fn atan2<'h>(context: &mut Context<'h>, y: Value<'h>, x: Value<'h>) -> Outcome<'h> {
    Ok(context.float(y.to_float()?.atan2(x.to_float()?)))
}

pub(super) fn pow_float<'h>(context: &mut Context<'h>, base: Value<'h>, exponent: Value<'h>) -> Outcome<'h> {
    Ok(context.float(base.to_float()?.powf(exponent.to_float()?)))
}

pub(super) fn show_fixed<'h>(context: &mut Context<'h>, digits: Value<'h>, number: Value<'h>) -> Outcome<'h> {
    let digits = digits.to_int()?.clamp(0, MOST_DIGITS) as usize;
    context.text(&format!("{:.digits$}", number.to_float()?))
}

pub(super) fn read_float<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let number = numeral(context, text)?.parse::<f64>().ok();
    Ok(flagged(context, number.is_some(), context.float(number.unwrap_or_default())))
}
