//! What the handler at the top level does for `IO`.

use hefty_vm::{Context, Value};

use super::Outcome;

pub(super) fn write_output<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let text = context.read(text)?;
    context.console.output.write_all(text.as_bytes())?;
    Ok(Value::UNIT)
}
