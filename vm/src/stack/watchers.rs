//! Finds the watchers that an operation passes on its way to its handler. They are ordinary prompts, with a noun of
//! their own.

use hefty_bytecode::{FENCE, WATCHER};

use super::{Kind, Stack};

impl Stack {
    /// Follows an operation with `key` that has to pass over `hidden` handlers. If it meets a watcher first, gives how many
    /// it has to pass over from there, and whether the unwinder put that watcher back.
    pub fn next_watcher(&self, key: u32, mut hidden: usize) -> Option<(usize, bool)> {
        let mut is_after_fence = false;
        for (_, delimiter) in self.outwards() {
            let (table, is_for_key) = (delimiter.handler_table(), delimiter.detail == key);
            match (delimiter.kind, table) {
                (_, Some(table)) if table.noun == WATCHER => return Some((hidden, is_after_fence)),
                (_, Some(table)) if table.handles(key) => hidden = hidden.checked_sub(1)?,
                (Kind::Mask, _) if is_for_key => hidden += 1,
                (Kind::MaskBehind, _) if is_for_key && hidden > 0 => hidden += 1,
                _ => {}
            }
            is_after_fence = table.is_some_and(|table| table.noun == FENCE);
        }
        None
    }
}
