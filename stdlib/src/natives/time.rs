//! What the handler at the top level does for `Time`.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use hefty_vm::{Context, Value};

use super::Outcome;

/// A sleep looks for an interrupt this often.
const NAP: Duration = Duration::from_millis(20);

/// The date is read only once, so that setting the system's clock cannot turn time back.
static START: LazyLock<(Instant, Duration)> =
    LazyLock::new(|| (Instant::now(), SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()));

pub(super) fn read_milliseconds<'h>(_: &mut Context<'h>) -> Outcome<'h> {
    let (start, since_1970) = *START;
    Value::int((since_1970 + start.elapsed()).as_millis() as i64)
}

pub(super) fn wait_milliseconds<'h>(context: &mut Context<'h>, count: Value<'h>) -> Outcome<'h> {
    let (start, span) = (Instant::now(), Duration::from_millis(count.to_int()?.max(0) as u64));
    // What was printed before the wait is seen during it.
    context.console.output.flush()?;
    while let Some(left) = span.checked_sub(start.elapsed()).filter(|left| !left.is_zero()) {
        std::thread::sleep(left.min(NAP));
        context.look_for_interrupt()?;
    }
    Ok(Value::UNIT)
}
