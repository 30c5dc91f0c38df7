//! Where native code finds the parts of the stack, in bytes from the start of the struct that holds each.

use std::mem::offset_of;

use super::prompts::CACHED;
use super::{Clause, Delimiter, Segment, Stack};

pub const LIMIT: usize = offset_of!(Stack, limit);
pub const INNERMOST: usize = offset_of!(Stack, innermost);
pub const FIRST_DELIMITER: usize = offset_of!(Stack, first_delimiter);
pub const LAST_DELIMITER: usize = offset_of!(Stack, last_delimiter);
pub const CLAUSE_PROMPT: usize = offset_of!(Stack, clause_prompt);
pub const STAMP: usize = offset_of!(Stack, stamp);
pub const MAY_HAVE_CLOSED_SCOPE: usize = offset_of!(Stack, may_have_closed_scope);
pub const SEGMENT: usize = offset_of!(Stack, segment);
pub const FIRST_SEGMENT: usize = offset_of!(Stack, first_segment);
pub const LAST_SEGMENT: usize = offset_of!(Stack, last_segment);

/// Frames are copied from the top down, so many bytes at a time.
pub const CHUNK: i32 = 8 * super::segment::CHUNK as i32;
pub const FEW_WORDS: usize = super::segment::FEW_WORDS;
pub const FIRST_THAW_SIZE: usize = super::segment::FIRST_THAW_SIZE;

/// The words of a continuation, by their indices, and the bits of its extent.
#[cfg(jit)]
pub mod frozen {
    pub(crate) use crate::stack::continuation::{INNER, SLOTS};
    pub(crate) use crate::stack::frozen::{BASE_SHIFT, EXTENT, LINK, STAMP_SHIFT};
}

pub mod segment {
    use super::{Segment, offset_of};

    pub const SIZE: i32 = size_of::<Segment>() as i32;
    pub const START: i32 = offset_of!(Segment, start) as i32;
    pub const LIMIT: i32 = offset_of!(Segment, limit) as i32;
    pub const TOP: i32 = offset_of!(Segment, top) as i32;
    pub const BASE: i32 = offset_of!(Segment, base) as i32;
    pub const FROZEN: i32 = offset_of!(Segment, frozen) as i32;
    pub const BENEATH: i32 = offset_of!(Segment, beneath) as i32;
    pub const THAW_SIZE: i32 = offset_of!(Segment, thaw_size) as i32;
    pub const UNDERFLOW: i32 = offset_of!(Segment, underflow) as i32;
}

pub mod delimiter {
    use super::{CACHED, Delimiter, offset_of};

    pub const SIZE: i32 = size_of::<Delimiter>() as i32;
    /// The size of the cache, which comes first.
    pub const CACHE_SIZE: i32 = 8 * CACHED as i32;
    pub const CLAUSES: i32 = offset_of!(Delimiter, clauses) as i32;
    pub const HANDLER_TABLE: i32 = offset_of!(Delimiter, handler_table) as i32;
    pub const DEPTH: i32 = offset_of!(Delimiter, depth) as i32;
    /// The kind starts a word, in which a clear `is_indexed` follows it, and the detail is the upper half.
    pub const KIND: i32 = offset_of!(Delimiter, kind) as i32;
    pub const DETAIL: i32 = offset_of!(Delimiter, detail) as i32;

    const _: () = assert!(offset_of!(Delimiter, is_indexed) as i32 == KIND + 1 && DETAIL == KIND + 4);

    /// The entry of the cache for an effect: a word with the key in its lower half, and the offset in the upper.
    pub const fn cached(key: u32) -> i32 {
        8 * (key as usize % CACHED) as i32
    }

    pub const fn slot(index: usize) -> i32 {
        (offset_of!(Delimiter, slots) + 8 * index) as i32
    }
}

pub mod clause {
    use super::{Clause, offset_of};

    pub const SIZE: i32 = size_of::<Clause>() as i32;
    pub const CODE: i32 = offset_of!(Clause, code) as i32;
    pub const FAST_PATH: i32 = offset_of!(Clause, fast_path) as i32;
}
