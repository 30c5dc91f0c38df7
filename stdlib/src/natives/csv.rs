//! Splits text into records of fields, and joins fields into a record.

use std::borrow::Cow;

use hefty_bytecode::quoted;
use hefty_vm::{Context, Fault, Value};

use super::lists::{BYTES_PER_PIECE, items, list_like};
use super::{Outcome, is_true};

fn separator_of<'h>(context: &Context<'h>, separator: Value<'h>) -> Result<&'h str, Fault> {
    match context.read(separator)? {
        text if separator.characters()? == 1 && !matches!(text, "\"" | "\r" | "\n") => Ok(text),
        text => Err(Fault::Native(format!(
            "the separator of CSV must be one character, and no quote or end of a line, but is {}",
            quoted(&text.chars().take(20).collect::<String>())
        ))),
    }
}

/// Why there is no next field.
enum Stop {
    /// The text ends too early to tell where the field does.
    Incomplete,
    Invalid(&'static str),
}

#[derive(Clone, Copy)]
struct Scanner<'t> {
    rest: &'t str,
    /// The line on which `rest` starts.
    line: i64,
    separator: &'t str,
    /// Whether no more text follows `rest`.
    is_last: bool,
}

impl<'t> Scanner<'t> {
    /// Passes over the end of a line, and says whether there was one.
    fn line_end(&mut self) -> Result<bool, Stop> {
        let length = match self.rest.as_bytes() {
            [] | [b'\r'] if !self.is_last => return Err(Stop::Incomplete),
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            _ => return Ok(false),
        };
        (self.rest, self.line) = (&self.rest[length..], self.line + 1);
        Ok(true)
    }

    fn is_at_separator(&self, rest: &[u8]) -> bool {
        match self.separator.as_bytes() {
            [only] => rest.first() == Some(only),
            longer => rest.starts_with(longer),
        }
    }

    fn plain_field(&mut self) -> &'t str {
        let bytes = self.rest.as_bytes();
        let is_end = |at: &usize| matches!(bytes[*at], b'\r' | b'\n') || self.is_at_separator(&bytes[*at..]);
        let field;
        (field, self.rest) = self.rest.split_at((0..bytes.len()).find(is_end).unwrap_or(bytes.len()));
        field
    }

    fn quoted_field(&mut self) -> Result<Cow<'t, str>, Stop> {
        let (inside, mut end, mut has_quotes) = (&self.rest[1..], 0, false);
        loop {
            end += match inside[end..].find('"') {
                Some(distance) => distance,
                None if self.is_last => return Err(Stop::Invalid("a quote is never closed")),
                None => return Err(Stop::Incomplete),
            };
            if inside.as_bytes().get(end + 1) != Some(&b'"') {
                break;
            }
            (end, has_quotes) = (end + 2, true);
        }
        let (field, bytes) = (&inside[..end], inside.as_bytes());
        let ends_line = |at: &usize| bytes[*at] == b'\n' || bytes[*at] == b'\r' && bytes[at + 1] != b'\n';
        (self.rest, self.line) = (&inside[end + 1..], self.line + (0..end).filter(ends_line).count() as i64);
        Ok(if has_quotes { field.replace("\"\"", "\"").into() } else { field.into() })
    }

    /// The next field, and whether it is the last of its record.
    fn field(&mut self) -> Result<(Cow<'t, str>, bool), Stop> {
        let field = if self.rest.starts_with('"') { self.quoted_field()? } else { self.plain_field().into() };
        if self.is_at_separator(self.rest.as_bytes()) {
            self.rest = &self.rest[self.separator.len()..];
            Ok((field, false))
        } else if self.line_end()? || self.rest.is_empty() {
            Ok((field, true))
        } else {
            Err(Stop::Invalid("text follows a closing quote; within quotes, a quote is written twice"))
        }
    }
}

/// Gives the records that are whole, the text after them, its line, and what is wrong there or the empty string.
pub(super) fn split_records<'h>(
    context: &mut Context<'h>,
    separator: Value<'h>,
    is_last: Value<'h>,
    line: Value<'h>,
    texts: Value<'h>,
) -> Outcome<'h> {
    let mut scanner = Scanner {
        rest: context.read(items(texts).next().ok_or(Fault::WrongType)?)?,
        line: line.to_int()?,
        separator: separator_of(context, separator)?,
        is_last: is_true(context, is_last),
    };
    let (mut records, mut fields, mut count, mut after_records) = (Vec::new(), Vec::new(), 0usize, scanner);
    let stop = loop {
        if fields.is_empty() {
            while let Ok(true) = scanner.line_end() {}
            after_records = scanner;
            if scanner.rest.is_empty() {
                break Stop::Incomplete;
            }
        }
        let (field, ends_record) = match scanner.field() {
            Ok(found) => found,
            Err(stop) => break stop,
        };
        // The lists can be many times larger than the text.
        count += 1;
        context.ensure_room(count.saturating_mul(BYTES_PER_PIECE))?;
        fields.push(context.text(&field)?);
        if ends_record {
            records.push(list_like(context, texts, fields.drain(..).map(Ok))?);
        }
    };
    let (place, fault) = match stop {
        Stop::Incomplete => (after_records, ""),
        Stop::Invalid(fault) => (Scanner { rest: "", ..scanner }, fault),
    };
    let records = list_like(context, texts, records.into_iter().map(Ok))?;
    Ok(context.tuple(&[records, context.text(place.rest)?, Value::int(place.line)?, context.text(fault)?]))
}

pub(super) fn join_fields<'h>(context: &mut Context<'h>, separator: Value<'h>, fields: Value<'h>) -> Outcome<'h> {
    let (separator, mut record) = (separator_of(context, separator)?, String::new());
    let is_alone = items(fields).nth(1).is_none();
    for (index, field) in items(fields).enumerate() {
        let field = context.read(field)?;
        context.ensure_room(record.len() + field.len())?;
        if index > 0 {
            record += separator;
        }
        // A reader would pass over an empty line, and drop a byte-order mark at the start of a file.
        let would_vanish = field.is_empty() && is_alone || index == 0 && field.starts_with('\u{feff}');
        if would_vanish || field.contains(['"', '\r', '\n']) || field.contains(separator) {
            record.extend(["\"", &field.replace('"', "\"\""), "\""]);
        } else {
            record += field;
        }
    }
    context.text(&(record + "\n"))
}
