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

pub(super) fn is_suffix<'h>(context: &mut Context<'h>, suffix: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    Ok(Value::bool(context.read(text)?.ends_with(context.read(suffix)?)))
}

/// The index in characters, or -1.
pub(super) fn find_text<'h>(context: &mut Context<'h>, part: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    let text = context.read(text)?;
    Value::int(text.find(context.read(part)?).map_or(-1, |offset| text[..offset].chars().count() as i64))
}

pub(super) fn trim_start<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let blanks = context.read(text)?.chars().take_while(|character| character.is_whitespace()).count();
    context.substring(text, blanks, usize::MAX)
}

pub(super) fn trim_end<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    let blanks = context.read(text)?.chars().rev().take_while(|character| character.is_whitespace()).count();
    context.substring(text, 0, text.characters()? - blanks)
}

/// The number of characters before the first white space.
pub(super) fn word_length<'h>(context: &mut Context<'h>, text: Value<'h>) -> Outcome<'h> {
    Value::int(context.read(text)?.chars().take_while(|character| !character.is_whitespace()).count() as i64)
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

fn consists_of<'h>(context: &Context<'h>, text: Value<'h>, class: fn(char) -> bool) -> Outcome<'h> {
    let text = context.read(text)?;
    Ok(Value::bool(!text.is_empty() && text.chars().all(class)))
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
    Value::int(context.read(text)?.chars().next().map_or(-1, |character| u32::from(character).into()))
}

/// The empty string if no character has this code.
pub(super) fn character_of<'h>(context: &mut Context<'h>, code: Value<'h>) -> Outcome<'h> {
    let character = u32::try_from(code.to_int()?).ok().and_then(char::from_u32);
    context.text(&String::from_iter(character))
}
