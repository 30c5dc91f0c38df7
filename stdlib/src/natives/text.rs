//! Native functions on strings.

use hefty_vm::{Context, Fault, Value};

use super::Outcome;

/// A negative count is none.
fn clamped(count: Value) -> Result<usize, Fault> {
    Ok(count.to_int()?.max(0) as usize)
}

pub(super) fn length<'h>(_: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    Value::int(text.characters()? as i64)
}

pub(super) fn is_prefix<'h>(context: &mut Context<'h>, prefix: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(context.read(text)?.starts_with(context.read(prefix)?)))
}

pub(super) fn take<'h>(context: &mut Context<'h>, count: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    context.substring(text, 0, clamped(count)?)
}

pub(super) fn drop<'h>(context: &mut Context<'h>, count: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    context.substring(text, clamped(count)?, usize::MAX)
}
