//! The steps that `parse` takes for each token. Each makes at most one string.

use std::collections::HashSet;

use hefty_bytecode::quoted;
use hefty_vm::{Context, Fault, Side, Value};

use super::Outcome;
use super::lists::{items, list_like};
use super::text::clamped;

/// The most bytes in a literal that is quoted on the stack.
const WORD: usize = 30;

/// The index of the first character from `start` on that is not of `class`, or the length if there is none.
fn end_of_run<'h>(
    context: &Context<'h>,
    text: Value<'h>,
    start: usize,
    class: impl Fn(char) -> bool,
) -> Result<usize, Fault> {
    let other = context.search(text, Side::Start, |part| part.chars().skip(start).position(|it| !class(it)))?;
    other.map_or(text.characters(), |count| Ok(start + count))
}

/// The empty string past the end.
pub(super) fn character_at<'h>(context: &mut Context<'h>, index: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    context.substring(text, clamped(index)?, 1)
}

/// The text without `token`, which it starts with, and without the white space after that.
pub(super) fn drop_token<'h>(context: &mut Context<'h>, token: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    context.substring(text, end_of_run(context, text, token.characters()?, char::is_whitespace)?, usize::MAX)
}

pub(super) fn digits_end<'h>(context: &mut Context<'h>, start: Value<'h>, text: Value<'h>) -> Outcome<'h> {
    Value::int(end_of_run(context, text, clamped(start)?, |character| character.is_ascii_digit())? as i64)
}

/// As `show` writes it.
pub(super) fn quote<'h>(context: &mut Context<'h>, literal: Value<'h>) -> Outcome<'h> {
    let literal = context.read(literal)?;
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\');
    if literal.len() > WORD || !literal.bytes().all(is_plain) {
        return context.text(&quoted(literal));
    }
    let mut shown = [b'"'; WORD + 2];
    shown[1..=literal.len()].copy_from_slice(literal.as_bytes());
    context.text(str::from_utf8(&shown[..literal.len() + 2]).map_err(|_| Fault::WrongType)?)
}

/// Whether `text` is one of the first `count` of `texts`.
pub(super) fn is_among_first<'h>(
    context: &mut Context<'h>,
    count: Value<'h>,
    text: Value<'h>,
    texts: Value<'h>,
) -> Outcome<'h> {
    let length = text.characters()?;
    for other in items(texts).take(clamped(count)?) {
        if other.characters()? == length && context.equal(text, other)? {
            return Ok(Value::bool(true));
        }
    }
    Ok(Value::bool(false))
}

/// Keeps the first of equal texts.
pub(super) fn without_repeats<'h>(context: &mut Context<'h>, texts: Value<'h>) -> Outcome<'h> {
    let (mut seen, mut firsts) = (HashSet::new(), Vec::new());
    for text in items(texts) {
        firsts.extend(seen.insert(context.read(text)?).then_some(text));
    }
    list_like(context, texts, firsts.into_iter().map(Ok))
}
