//! The native function behind the library's `watch`.

use crate::{Context, Fault, Value};

/// Gives how many handlers an operation has to pass over from its next watcher, or -1 if there is none, and whether that
/// watcher was put back for cleanups.
pub fn next_watcher<'h>(context: &mut Context<'h>, effect: Value<'h>, masks: Value<'h>) -> Result<Value<'h>, Fault> {
    let count = |it: Value| Some(it.0).filter(|word| word.is_int()).and_then(|word| word.to_int().try_into().ok());
    let (effect, masks): (usize, usize) = count(effect).zip(count(masks)).ok_or(Fault::WrongType)?;
    // An effect that has no key has no handler and no mask either.
    let key = context.effect_keys.get(effect).copied().filter(|key| *key != 0).unwrap_or(u32::MAX);
    let found = context.stack.next_watcher(key, masks);
    let (masks, is_put_back) = found.map_or((-1, false), |(masks, is_put_back)| (masks as i64, is_put_back));
    Ok(context.tuple(&[Value::new(crate::heap::Word::int(masks)), Value::bool(is_put_back)]))
}
