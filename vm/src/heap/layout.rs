//! Where native code finds the parts of the heap and of its objects, in bytes.

use std::mem::offset_of;

use super::{Heap, Word, region, text};

/// These are counted from the start of the [`Heap`].
pub const NEXT: usize = offset_of!(Heap, nursery.next);
pub const NURSERY_START: usize = offset_of!(Heap, nursery.start);
pub const NURSERY_END: usize = offset_of!(Heap, nursery.end);
pub const NURSERY_DUE: usize = offset_of!(Heap, nursery.due);
pub const HAS_CLOSED_EPOCH: usize = offset_of!(Heap, has_closed_epoch);
pub const IS_MARKING: usize = offset_of!(Heap, old.is_marking);

/// The header of an object, counted from a word that points to it.
pub const HEADER: i32 = -1;

/// The word at `index` of an object, counted likewise.
pub const fn field(index: usize) -> i32 {
    HEADER + 8 * (1 + index as i32)
}

/// The numbers of bytes and of characters in any form of string, and the first bytes of a `TEXT`.
pub const BYTES: i32 = field(0);
pub const FIRST_BYTES: i32 = field(2);
pub const CHARACTERS: i32 = field(1);
/// The `TEXT` that a `SLICE` is part of, and where it starts in that.
pub const WHOLE: i32 = field(2);
pub const OFFSET: i32 = field(3);
/// A part of a string that has no more bytes than this is copied.
pub const SHORT_TEXT: usize = text::SHORT;
/// The owner of a reference or an array.
pub const OWNER: i32 = field(region::OWNER);
/// The value of a reference, or the elements of an array.
pub const CONTENT: i32 = field(region::CONTENT);
/// The next version, which the current one does not have, and the epoch of a version.
pub const NEXT_VERSION: i32 = field(region::NEXT);
pub const EPOCH: i32 = field(region::EPOCH);
pub const NOBODY: Word = region::NOBODY;
/// What the first epoch of a region holds once a capture has closed it.
pub const CLOSED: Word = region::CLOSED;
