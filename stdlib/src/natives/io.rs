//! What the handler at the top level does for `IO`.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use hefty_vm::{Context, Fault, Value};

use super::{Outcome, flagged};
use crate::decode::decode;
use crate::replace::replace;

/// How many bytes are read between two looks at the memory limit.
const CHUNK: u64 = 1 << 16;

/// What went wrong, without the operating system's number for it.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(text.clone(), |(words, _)| words.to_lowercase())
}

fn found<'h>(context: &Context<'h>, text: Option<&str>) -> Outcome<'h> {
    Ok(flagged(context, text.is_some(), context.text(text.unwrap_or_default())?))
}

fn reported<'h>(context: &Context<'h>, verb: &str, path: &str, outcome: io::Result<String>) -> Outcome<'h> {
    match outcome {
        Ok(text) => found(context, Some(&text)),
        Err(error) => {
            Ok(flagged(context, false, context.text(&format!("cannot {verb} `{path}`: {}", reason(&error)))?))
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
        let read = (&mut context.console.input).take(CHUNK).read_until(b'\n', &mut line);
        // Ctrl-C ends the wait, and often the writer too. Neither is the end of the data.
        context.look_for_interrupt()?;
        match read {
            Ok(0) => break,
            Ok(_) => context.ensure_room(line.len())?,
            Err(error) => return Err(Fault::Native(format!("cannot read the input: {}", reason(&error)))),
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
    decode(bytes)
}

pub(super) fn load_file<'h>(context: &mut Context<'h>, path: Value<'h>) -> Outcome<'h> {
    let path = context.read(path)?;
    let text = read_within_limit(context, path);
    // The file may be a pipe whose writer Ctrl-C has ended.
    context.look_for_interrupt()?;
    reported(context, "read", path, text)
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
