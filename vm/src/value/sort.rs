//! Sorts values in the order of `compare`.

use super::Value;
use crate::{Context, Fault};

impl<'h> Context<'h> {
    /// Equal values keep their order. It fails if it meets two that have no order.
    pub fn sort(&self, values: &mut Vec<Value<'h>>) -> Result<(), Fault> {
        if values.iter().all(|value| value.0.is_int()) {
            values.sort_unstable_by_key(|value| value.0.0 as i64);
            return Ok(());
        }
        // The standard library's sorts cannot be stopped when a comparison fails.
        let (mut merged, mut width) = (Vec::with_capacity(values.len()), 1);
        while width < values.len() {
            self.look_for_interrupt()?;
            for runs in values.chunks(2 * width) {
                let (mut left, mut right) = runs.split_at(width.min(runs.len()));
                while let ([first, ..], [second, ..]) = (left, right) {
                    let taken = if self.order(*first, *second)?.is_le() { &mut left } else { &mut right };
                    merged.extend(taken.split_off_first());
                }
                merged.extend_from_slice(left);
                merged.extend_from_slice(right);
            }
            std::mem::swap(values, &mut merged);
            merged.clear();
            width *= 2;
        }
        Ok(())
    }
}
