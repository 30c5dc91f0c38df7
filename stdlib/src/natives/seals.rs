//! Values whose type is hidden behind a key, for handlers that keep values of many types.
//!
//! The checker cannot see that what is unsealed has the type at which it was sealed. So these stay
//! private to the modules that declare them, and each of those uses a key at one type only.

use hefty_vm::{Context, Fault, Value, View};

use super::Outcome;

/// The machine counts the keys. A counter in a handler would be copied with a continuation, and give a key twice.
pub(super) fn new_key<'h>(context: &mut Context<'h>) -> Outcome<'h> {
    Value::int(context.new_key())
}

pub(super) fn seal<'h>(context: &mut Context<'h>, key: Value<'h>, value: Value<'h>) -> Outcome<'h> {
    Ok(context.tuple(&[key, value]))
}

pub(super) fn unseal<'h>(context: &mut Context<'h>, key: Value<'h>, sealed: Value<'h>) -> Outcome<'h> {
    match context.view(sealed) {
        View::Tuple(&[own_key, value]) if own_key.to_int()? == key.to_int()? => Ok(value),
        View::Tuple(_) => Err(Fault::Native("this label belongs to another handler".into())),
        _ => Err(Fault::WrongType),
    }
}
