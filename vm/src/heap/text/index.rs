//! Finds a character by its number in UTF-8, without counting from the start.
//!
//! After the bytes of a long `TEXT` that is not all ASCII comes its index: for each block of bytes, how many
//! characters start before that block. It is filled when it is first needed, and most strings never need it.

use super::Text;

const BLOCK: usize = 128;
/// So few characters are counted sooner than looked up. Any string with more on both sides has an index.
const NEAR: usize = BLOCK / 2;
/// Stands in the first entry, which is otherwise 0, until the index is filled.
pub(super) const UNFILLED: u64 = u64::MAX;

/// How many words the index of such a string has.
#[inline]
pub(super) fn entries(bytes: usize, characters: usize) -> usize {
    if bytes > BLOCK && bytes != characters { bytes / BLOCK + 1 } else { 0 }
}

fn starts_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

fn starts_in_word(bytes: [u8; 8]) -> usize {
    const LOW_BITS: u64 = u64::from_ne_bytes([1; 8]);
    let word = u64::from_ne_bytes(bytes);
    // Each byte becomes 1 if it starts a character, and the product adds them up in its top byte.
    (((!word >> 7 | word >> 6) & LOW_BITS).wrapping_mul(LOW_BITS) >> 56) as usize
}

fn starts_in(bytes: &[u8]) -> usize {
    let (words, rest) = bytes.as_chunks();
    words.iter().copied().map(starts_in_word).sum::<usize>() + rest.iter().filter(|it| starts_character(**it)).count()
}

/// The length of the first `count` characters. The first byte of each gives its width.
fn step_over(bytes: &[u8], count: usize) -> usize {
    (0..count).fold(0, |offset, _| offset + bytes[offset].leading_ones().max(1) as usize)
}

/// Where the character after the first `count` starts. `bytes` may begin within a character.
fn skip(bytes: &[u8], mut count: usize) -> usize {
    let mut offset = 0;
    for starts in bytes.as_chunks().0.iter().copied().map(starts_in_word) {
        if starts > count {
            break;
        }
        (offset, count) = (offset + 8, count - starts);
    }
    (offset..bytes.len()).filter(|offset| starts_character(bytes[*offset])).nth(count).unwrap_or(bytes.len())
}

impl Text {
    /// The bytes of the characters from `from` up to `below - 1`, in a string that is no rope.
    #[inline(always)]
    pub(super) fn byte_range(self, from: usize, below: usize) -> (usize, usize) {
        if self.bytes() == self.characters() { (from, below) } else { self.wide_byte_range(from, below) }
    }

    fn wide_byte_range(self, from: usize, below: usize) -> (usize, usize) {
        let start = if from == 0 { 0 } else { self.offset_of(from) };
        let end = match below - from {
            _ if below == self.characters() => self.bytes(),
            count @ ..=NEAR => start + step_over(&self.contiguous().as_bytes()[start..], count),
            _ => self.offset_of(below),
        };
        (start, end)
    }

    fn offset_of(self, position: usize) -> usize {
        let (content, after) = (self.contiguous(), self.characters() - position);
        if position <= NEAR {
            return step_over(content.as_bytes(), position);
        }
        if after <= NEAR {
            return content.char_indices().rev().take(after).last().map_or(content.len(), |(offset, _)| offset);
        }
        let (whole, start) = self.storage();
        let (bytes, index) = (whole.contiguous().as_bytes(), whole.index());
        let wanted = index[start / BLOCK] as usize + starts_in(&bytes[start / BLOCK * BLOCK..start]) + position;
        // In a string that is nearly all ASCII, these bounds leave next to nothing to search.
        let (first, last) = ((start + position) / BLOCK, (start + content.len() - after) / BLOCK);
        let block = first + index[first + 1..last + 1].partition_point(|before| *before as usize <= wanted);
        block * BLOCK + skip(&bytes[block * BLOCK..], wanted - index[block] as usize) - start
    }

    /// The index of a `TEXT` that has one.
    fn index<'h>(self) -> &'h [u64] {
        let (bytes, length) = (self.contiguous().as_bytes(), entries(self.bytes(), self.characters()));
        assert!(length > 0);
        let index = self.0.at(2 + bytes.len().div_ceil(8)).cast::<u64>();
        // SAFETY: `Heap::flat` left room for `length` entries here, and set the first. They are written once, before
        // any is lent out.
        unsafe {
            if *index == UNFILLED {
                *index = 0;
                for (number, block) in bytes.as_chunks::<BLOCK>().0.iter().enumerate() {
                    *index.add(number + 1) = *index.add(number) + starts_in(block) as u64;
                }
            }
            std::slice::from_raw_parts(index, length)
        }
    }
}
