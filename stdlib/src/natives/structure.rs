//! Native functions that work on a value of any type, by its structure.

use hefty_bytecode::Lists;
use hefty_vm::{Context, Fault, Value, View};

use super::Outcome;
use super::numbers::{GOLDEN_GAMMA, mix};

/// How many characters of a value a failed assertion shows.
const SHOWN: usize = 400;

pub(super) fn show<'h>(context: &mut Context<'h>, value: Value<'h>) -> Outcome<'h> {
    let shown = context.show(value)?;
    context.text(&shown)
}

/// What a hole of a string makes of `value`. No module declares this, since only the compiler calls it.
pub(super) fn display<'h>(context: &mut Context<'h>, value: Value<'h>) -> Outcome<'h> {
    if let View::Text(_) = context.view(value) {
        return Ok(value);
    }
    let shown = context.show_with(value, Lists::InBrackets)?;
    context.text(&shown)
}

pub(super) fn hash<'h>(context: &mut Context<'h>, value: Value<'h>) -> Outcome<'h> {
    Value::int(hash_of(context, value)?)
}

/// Equal values have the same hash.
pub fn hash_of<'h>(context: &Context<'h>, value: Value<'h>) -> Result<i64, Fault> {
    let mut state = 0u64;
    let mut absorb = |bits: u64| state = mix(state.wrapping_add(GOLDEN_GAMMA) ^ bits);
    if let Ok(number) = value.to_int() {
        absorb(number as u64);
        return Ok(state as i64 >> 1);
    }
    // This refuses what cannot be a key, and pays for the walk below in steps that can be interrupted.
    context.order(value, value)?;
    let (mut current, mut waiting) = (&[value][..], Vec::new());
    loop {
        let Some(value) = current.split_off_first() else {
            let Some(next) = waiting.pop() else { return Ok(state as i64 >> 1) };
            current = next;
            continue;
        };
        match context.view(*value) {
            View::Unit | View::Opaque(_) | View::Tuple(_) => {}
            View::Bool(truth) => absorb(truth.into()),
            View::Int(number) => absorb(number as u64),
            // Adding 0.0 turns -0.0 into the 0.0 that it equals.
            View::Float(number) => absorb((number + 0.0).to_bits()),
            View::Text(text) => {
                absorb(text.len() as u64);
                for chunk in text.as_bytes().chunks(8) {
                    absorb(chunk.iter().fold(0, |bits, byte| bits << 8 | u64::from(*byte)));
                }
            }
            View::Constructed(id, _) => absorb(id.index() as u64),
        }
        if let fields @ [_, ..] = value.fields() {
            waiting.extend((!current.is_empty()).then_some(current));
            current = fields;
        }
    }
}

pub(super) fn assert<'h>(context: &mut Context<'h>, condition: Value<'h>) -> Outcome<'h> {
    match context.view(condition) {
        View::Bool(true) => Ok(Value::UNIT),
        _ => Err(Fault::Native("assertion failed".into())),
    }
}

pub(super) fn assert_eq<'h>(context: &mut Context<'h>, left: Value<'h>, right: Value<'h>) -> Outcome<'h> {
    if context.equal(left, right)? {
        return Ok(Value::UNIT);
    }
    let (left, right) = (context.show_with(left, Lists::InBrackets)?, context.show_with(right, Lists::InBrackets)?);
    let common = left.chars().zip(right.chars()).take_while(|(left, right)| left == right).count();
    // Of long values, the part worth showing is where they first differ.
    let skipped = if common < SHOWN * 3 / 4 { 0 } else { common - SHOWN / 4 };
    let (left, right) = (excerpt(&left, skipped), excerpt(&right, skipped));
    Err(Fault::Native(format!("assertion failed: the values differ\n   left: {left}\n  right: {right}")))
}

fn excerpt(text: &str, skipped: usize) -> String {
    let mut characters = text.chars().skip(skipped);
    let shown: String = characters.by_ref().take(SHOWN).collect();
    let dots = |is_cut: bool| if is_cut { "…" } else { "" };
    format!("{}{shown}{}", dots(skipped > 0), dots(characters.next().is_some()))
}

pub(super) fn panic<'h>(context: &mut Context<'h>, message: Value<'h>) -> Outcome<'h> {
    Err(Fault::Native(context.read(message)?.to_owned()))
}
