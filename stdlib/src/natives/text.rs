//! Native functions on strings.

use hefty_vm::{Context, Fault, Side, Value};

use super::Outcome;

/// A negative count is none.
pub(super) fn clamped(count: Value) -> Result<usize, Fault> {
    Ok(count.to_int()?.max(0).try_into().unwrap_or(usize::MAX))
}

/// How many characters in a row, from one side of `text`, are of `class`.
fn run_length<'h>(
    context: &Context<'h>,
    text: Value<'h>,
    side: Side,
    class: impl Fn(char) -> bool,
) -> Result<usize, Fault> {
    let other = context.search(text, side, |part| match side {
        Side::Start => part.chars().position(|character| !class(character)),
        Side::End => part.chars().rev().position(|character| !class(character)),
    })?;
    other.map_or(text.characters(), Ok)
}

/// The text if it could be a number, and otherwise the empty string, which spares a rope its copy.
pub(super) fn numeral<'h>(context: &Context<'h>, text: Value<'h>) -> Result<&'h str, Fault> {
    // No number is longer unless it is padded, and up to here a look at each character first would only cost time.
    const LONG: usize = 1000;
    let is_numeric = |character: char| character.is_ascii_digit() || "+-.eE".contains(character);
    let length = text.characters()?;
    if length > LONG && run_length(context, text, Side::Start, is_numeric)? < length {
        Ok("")
    } else {
        context.read(text)
    }
}

pub(super) fn length<'h>(_: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    Value::int(text.characters()? as i64)
}

pub(super) fn is_prefix<'h>(context: &mut Context<'h>, prefix: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(context.has_at(text, Side::Start, prefix)?))
}

pub(super) fn take<'h>(context: &mut Context<'h>, count: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    context.substring(text, 0, clamped(count)?)
}

pub(super) fn drop<'h>(context: &mut Context<'h>, count: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    context.substring(text, clamped(count)?, usize::MAX)
}

pub(super) fn slice_text<'h>(
    context: &mut Context<'h>,
    from: Value<'h>,
    below: Value<'h>,
    text: Value<'h>,
) -> Outcome<'h> {
    let from = clamped(from)?;
    context.substring(text, from, clamped(below)?.saturating_sub(from))
}

pub(super) fn is_suffix<'h>(context: &mut Context<'h>, suffix: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(context.has_at(text, Side::End, suffix)?))
}

/// The index in characters, or -1.
pub(super) fn find_text<'h>(context: &mut Context<'h>, part: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    if part.characters()? > text.characters()? {
        return Value::int(-1);
    }
    let part = context.read(part)?;
    let index = context.search(text, Side::Start, |start| Some(start[..start.find(part)?].chars().count()))?;
    Value::int(index.map_or(-1, |index| index as i64))
}

pub(super) fn trim_start<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let blanks = run_length(context, text, Side::Start, char::is_whitespace)?;
    context.substring(text, blanks, usize::MAX)
}

pub(super) fn trim_end<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let blanks = run_length(context, text, Side::End, char::is_whitespace)?;
    context.substring(text, 0, text.characters()? - blanks)
}

fn in_case<'h>(context: &Context<'h>, text: Value<'h>, convert: fn(&str) -> String) -> Outcome<'h> {
    let text = context.read(text)?;
    // One character can become three.
    context.ensure_room(if text.is_ascii() { text.len() } else { text.len().saturating_mul(3) })?;
    context.text(&convert(text))
}

pub(super) fn to_upper<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    in_case(context, text, str::to_uppercase)
}

pub(super) fn to_lower<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    in_case(context, text, str::to_lowercase)
}

fn consists_of<'h>(context: &Context<'h>, text: Value<'h>, class: impl Fn(char) -> bool) -> Outcome<'h> {
    let other =
        context.search(text, Side::Start, |start| (start.is_empty() || !start.chars().all(&class)).then_some(()))?;
    Ok(Value::bool(other.is_none()))
}

pub(super) fn is_digit<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    consists_of(context, text, |character| character.is_ascii_digit())
}

pub(super) fn is_letter<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    consists_of(context, text, char::is_alphabetic)
}

pub(super) fn is_space<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    consists_of(context, text, char::is_whitespace)
}

/// -1 for the empty string.
pub(super) fn first_code<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    Value::int(
        context
            .search(text, Side::Start, |start| start.chars().next())?
            .map_or(-1, |character| u32::from(character).into()),
    )
}

/// The empty string if no character has this code.
pub(super) fn character_of<'h>(context: &mut Context<'h>, code: Value<'h>) -> Outcome<'h> {
    let character = u32::try_from(code.to_int()?).ok().and_then(char::from_u32);
    context.text(&String::from_iter(character))
}
