//! The native function that a traced program writes its lines through.

use std::io::Write;

use hefty_engine::unstable::pretty_value;
use hefty_engine::unstable::vm::{Context, Fault, Native, Value, View};

/// Deeper lines are indented no further.
const DEEPEST: i64 = 24;

pub const TO_ERRORS: Native = Native {
    name: "trace",
    arity: 4,
    function: |context, arguments| {
        let line = line(context, arguments)?;
        // What the program printed before this line comes before it.
        context.console.output.flush()?;
        context.console.errors.write_all(line.as_bytes())?;
        Ok(Value::UNIT)
    },
};

pub const TO_OUTPUT: Native = Native {
    function: |context, arguments| {
        let line = line(context, arguments)?;
        context.console.output.write_all(line.as_bytes())?;
        Ok(Value::UNIT)
    },
    ..TO_ERRORS
};

fn line<'h>(context: &Context<'h>, arguments: &[Value<'h>]) -> Result<String, Fault> {
    let [depth, before, values, after] = *arguments else { return Err(Fault::WrongType) };
    let (depth, values) = (depth.to_int()?, if let View::Tuple(values) = context.view(values) { values } else { &[] });
    let indent = "│ ".repeat(depth.min(DEEPEST) as usize) + if depth > DEEPEST { "⋯ " } else { "" };
    Ok(format!("{indent}{}{}{}\n", context.read(before)?, pretty_value::line(context, values), context.read(after)?))
}
