//! What the handler at the top level does for `IO`.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use hefty_vm::{Context, Fault, Value};

use super::{Outcome, flagged};
use crate::replace::replace;

/// How many bytes are read between two looks at the memory limit.
const CHUNK: u64 = 1 << 16;

fn found<'h>(context: &Context<'h>, text: Option<&str>) -> Outcome<'h> {
    Ok(flagged(context, text.is_some(), context.text(text.unwrap_or_default())?))
}

fn reported<'h>(context: &Context<'h>, verb: &str, path: &str, outcome: io::Result<String>) -> Outcome<'h> {
    match outcome {
        Ok(text) => found(context, Some(&text)),
        Err(error) => {
            let error = error.to_string();
            let reason = error.split_once(" (os error").map_or(error.clone(), |(words, _)| words.to_lowercase());
            Ok(flagged(context, false, context.text(&format!("cannot {verb} `{path}`: {reason}"))?))
        }
    }
}

pub(super) fn write_output<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let text = context.read(text)?;
    context.console.output.write_all(text.as_bytes())?;
    Ok(Value::UNIT)
}

pub(super) fn write_errors<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let text = context.read(text)?;
    // The two streams often share a terminal, where they should appear in order.
    context.console.output.flush()?;
    // There is nowhere left to report a failure of this stream.
    _ = context.console.errors.write_all(text.as_bytes());
    Ok(Value::UNIT)
}

pub(super) fn read_input<'h>(context: &mut Context<'h>) -> Outcome<'h> {
    // A prompt must be seen before the program waits for its answer.
    context.console.output.flush()?;
    let mut line = Vec::new();
    while !line.ends_with(b"\n") {
        match (&mut context.console.input).take(CHUNK).read_until(b'\n', &mut line) {
            Ok(0) | Err(_) => break,
            Ok(_) => context.ensure_room(line.len())?,
        }
    }
    let content = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(&line);
    found(context, (!line.is_empty()).then(|| String::from_utf8_lossy(content)).as_deref())
}

fn read_within_limit(context: &Context, path: &str) -> io::Result<String> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    while (&mut file).take(CHUNK).read_to_end(&mut bytes)? > 0 {
        context.ensure_room(bytes.len()).or(Err(io::Error::other("it is larger than the memory limit")))?;
    }
    String::from_utf8(bytes).or(Err(io::Error::other("it is not valid Unicode text")))
}

pub(super) fn load_file<'h>(context: &mut Context<'h>, path: Value<'h>) -> Outcome<'h> {
    let path = context.read(path)?;
    reported(context, "read", path, read_within_limit(context, path))
}

pub(super) fn store_file<'h>(context: &mut Context<'h>, path: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    let (path, text) = (context.read(path)?, context.read(text)?);
    // The path may name the output. If that has failed, the file is still written, and the next flush reports it.
    _ = context.console.output.flush();
    // A program may write thousands of files, and waiting for the disk would take most of its time.
    let written = replace(Path::new(path), text.as_bytes(), |_| Ok(()));
    reported(context, "write", path, written.map(|()| String::new()))
}

pub(super) fn argument_at<'h>(context: &mut Context<'h>, index: Value<'h>) -> Outcome<'h> {
    let word = usize::try_from(index.to_int()?).ok().and_then(|index| context.console.arguments.get(index));
    found(context, word.map(String::as_str))
}

pub(super) fn read_variable<'h>(context: &mut Context<'h>, name: Value<'h>) -> Outcome<'h> {
    let value = std::env::var_os(context.read(name)?);
    found(context, value.as_ref().map(|value| value.to_string_lossy()).as_deref())
}

pub(super) fn read_clock<'h>(context: &mut Context<'h>) -> Outcome<'h> {
    Ok(context.float(match SystemTime::now().duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_secs_f64(),
        Err(before) => -before.duration().as_secs_f64(),
    }))
}

pub(super) fn end_run<'h>(context: &mut Context<'h>, status: Value<'h>) -> Outcome<'h> {
    context.console.output.flush()?;
    Err(Fault::Exit(u8::try_from(status.to_int()?).unwrap_or(u8::MAX)))
}
