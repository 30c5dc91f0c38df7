//! Converts between the compiler's offsets, in bytes, and the editor's, in UTF-16 units.

use std::ops::Range;

use serde_json::{Value as Json, json};

/// The offset after each character that is not ASCII, in bytes and in units. The start of the text comes first.
pub struct Offsets(Vec<(usize, usize)>);

impl Offsets {
    pub fn of(text: &str) -> Self {
        let mut offsets = Self(vec![(0, 0)]);
        for (start, character) in text.char_indices().filter(|(_, character)| !character.is_ascii()) {
            offsets.0.push((start + character.len_utf8(), offsets.units(start) + character.len_utf16()));
        }
        offsets
    }

    fn units(&self, bytes: usize) -> usize {
        let before = self.0[self.0.partition_point(|it| it.0 <= bytes) - 1];
        before.1 + bytes - before.0
    }

    pub fn bytes(&self, units: usize) -> usize {
        let before = self.0[self.0.partition_point(|it| it.1 <= units) - 1];
        before.0 + units - before.1
    }

    pub fn range(&self, bytes: Range<usize>) -> Json {
        json!([self.units(bytes.start), self.units(bytes.end)])
    }
}
