//! The hash that tables use. No program sees it, so unlike the library's `hash` it may change from release to release.

use super::compare::not_a_number;
use super::{Value, View};
use crate::{Context, Fault};

/// Multiplies, and folds the high half of the product into the low one, so that every bit has a say in every other.
#[inline(always)]
fn absorb(state: u64, bits: u64) -> u64 {
    let product = u128::from(state ^ bits) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

const SEED: u64 = 0x2545_f491_4f6c_dd1d;

impl<'h> Context<'h> {
    /// Equal values have the same hash. It refuses a value that is not equal to itself, or cannot be compared.
    #[inline(always)]
    pub(super) fn hash(&self, value: Value<'h>) -> Result<u64, Fault> {
        let state = if value.0.is_pointer() { self.hash_object(value)? } else { absorb(SEED, value.0.0) };
        Ok(absorb(state, SEED))
    }

    fn hash_object(&self, value: Value<'h>) -> Result<u64, Fault> {
        let (mut state, mut current, mut waiting) = (SEED, &[value][..], Vec::new());
        loop {
            let [value, rest @ ..] = current else {
                let Some(next) = waiting.pop() else { return Ok(state) };
                current = next;
                continue;
            };
            current = rest;
            if !value.0.is_pointer() {
                state = absorb(state, value.0.0);
                continue;
            }
            let (kind, fields) = match self.view(*value) {
                // Adding 0.0 turns -0.0 into the 0.0 that it equals.
                View::Float(number) if !number.is_nan() => ((number + 0.0).to_bits(), &[][..]),
                View::Float(_) => return Err(not_a_number()),
                View::Text(text) => {
                    let (words, tail) = text.as_bytes().as_chunks();
                    state = words.iter().fold(state, |state, word| absorb(state, u64::from_le_bytes(*word)));
                    (tail.iter().fold(1, |bits, byte| bits << 8 | u64::from(*byte)), &[][..])
                }
                View::Tuple(fields) => (0, fields),
                View::Constructed(id, fields) => (id.0.into(), fields),
                _ if value.is_mutable() => continue,
                _ => return Err(Fault::ComparedFunctions),
            };
            state = absorb(state, kind);
            if !fields.is_empty() {
                self.steps.take_one()?;
                if !current.is_empty() {
                    waiting.push(current);
                }
                current = fields;
            }
        }
    }
}
