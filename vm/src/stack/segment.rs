//! A buffer of frames, with the frozen frames that continue it downwards.
//!
//! ```text
//!  on the heap          the buffer
//! | frozen frames… |   | underflow, frame | frame | … | return address | free…   | red zone |
//! ^ depth 0            ^ start, at the depth `base`   ^ top                      ^ limit
//! ```
//!
//! A depth counts words from the bottom of the segment, whether they are frozen or not. The lowest frame in the buffer
//! returns to `underflow`, which thaws the frames beneath it, or leaves the segment if there are none.

use super::frozen::Frozen;
use super::{Stack, copy_words, opaque};
use crate::Fault;
use crate::heap::{Heap, Word};

/// A frame that starts within the limit has this many words. A larger function checks for itself.
pub(crate) const RED_ZONE: usize = 40;
/// The size in words of a new buffer.
const SMALLEST: usize = RED_ZONE + 16;
/// Frozen frames of at most this many words are thawed all at once.
pub(super) const FEW_WORDS: usize = 24;
/// About how many words a resume thaws, if there are more than a few.
pub(super) const FIRST_THAW_SIZE: usize = 12;
/// Frames are copied from the top down, so many words at a time. A buffer has that many before its start, and a frozen
/// object has them before its frames, so the last chunk need not be cut to size.
pub(super) const CHUNK: usize = 4;

#[repr(C, align(64))]
pub(crate) struct Segment {
    /// The first word of the buffer, which the segment owns.
    pub start: *mut Word,
    /// The last address at which a frame may start. The red zone follows it.
    pub limit: *mut Word,
    /// Where the return address into its last frame is. This holds only while the segment is not running.
    pub top: *mut Word,
    /// The depth of `start`, which is how many words of its frames are frozen.
    pub base: usize,
    /// The object that holds the frame just beneath `base`, or zero if `base` is zero.
    pub frozen: Word,
    /// About how many words the segments beneath it hold, which counts towards the limit of the stack.
    pub(super) beneath: usize,
    /// About how many words the next thaw copies. It doubles each time, so that a short visit copies little and a long
    /// run of returns thaws seldom.
    pub(super) thaw_size: usize,
    /// The return address that the lowest frame in the buffer is given.
    pub(super) underflow: Word,
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: `buffer` leaked this box, and nothing else frees it.
        drop(unsafe {
            Box::from_raw(std::ptr::slice_from_raw_parts_mut(self.start.sub(CHUNK), CHUNK + self.capacity()))
        });
    }
}

impl Segment {
    pub(super) fn new(underflow: Word) -> Self {
        Self::buffer(SMALLEST, underflow)
    }

    fn buffer(capacity: usize, underflow: Word) -> Self {
        let start =
            Box::into_raw(vec![Word::ZERO; CHUNK + capacity].into_boxed_slice()).cast::<Word>().wrapping_add(CHUNK);
        let limit = start.wrapping_add(capacity - RED_ZONE);
        Self {
            start,
            limit,
            top: start,
            base: 0,
            frozen: Word::ZERO,
            beneath: 0,
            thaw_size: FIRST_THAW_SIZE,
            underflow,
        }
    }

    /// How many words `place` is above the start of the buffer.
    #[inline(always)]
    pub fn offset(&self, place: *const Word) -> usize {
        (place.addr() - self.start.addr()) / 8
    }

    /// How many words `place` is above the bottom of the segment.
    #[inline(always)]
    pub fn depth(&self, place: *const Word) -> usize {
        self.base + self.offset(place)
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.offset(self.limit) + RED_ZONE
    }

    /// Empties the segment for reuse, and gives the place of its first frame.
    #[inline(always)]
    pub(super) fn reset(&mut self, beneath: usize) -> *mut Word {
        self.beneath = beneath;
        self.rest_on(Word::ZERO, 0)
    }

    /// Empties the buffer, and continues it with the frames of `frozen` up to the depth `base`.
    #[inline(always)]
    pub(super) fn rest_on(&mut self, frozen: Word, base: usize) -> *mut Word {
        (self.frozen, self.base, self.thaw_size) = (frozen, base, FIRST_THAW_SIZE);
        // SAFETY: the buffer is never empty.
        unsafe { *self.start = self.underflow };
        self.start
    }

    /// Moves the first `kept` words to a larger buffer.
    #[cold]
    fn grow(&mut self, capacity: usize, kept: usize) {
        let mut other = Self::buffer(capacity, self.underflow);
        assert!(kept <= self.capacity() && self.capacity() <= capacity);
        // SAFETY: both buffers hold `kept` words, as asserted.
        unsafe { other.start.copy_from_nonoverlapping(self.start, kept) };
        std::mem::swap(&mut self.start, &mut other.start);
        std::mem::swap(&mut self.limit, &mut other.limit);
    }

    /// Drops every frame above `depth`, and gives the place of the return address there.
    #[inline(always)]
    pub(super) fn cut(&mut self, depth: usize) -> *mut Word {
        if depth >= self.base {
            return self.start.wrapping_add(depth - self.base);
        }
        self.rest_on(Frozen::beneath(self.frozen, depth), depth)
    }
}

/// Copies the words from `from` up to the one at `last`, and may copy a few beneath them too.
///
/// # Safety
/// Both ranges are valid with a chunk before them, and they do not overlap.
#[inline(always)]
unsafe fn copy_chunks(from: *const Word, to: *mut Word, last: usize) {
    let (from, to, mut end) = (from.wrapping_sub(CHUNK), to.wrapping_sub(CHUNK), last + 1);
    loop {
        // SAFETY: the chunk ends at `end`, which is positive.
        unsafe { to.add(end).copy_from_nonoverlapping(from.add(end), CHUNK) };
        if end <= CHUNK {
            return;
        }
        end = opaque(end - CHUNK);
    }
}

impl Stack {
    /// Makes sure that the frame at `frame`, with `height` words in use, has `needed` words and a
    /// red zone after them. Gives the place where the frame now is.
    ///
    /// # Safety
    /// `frame` is the last frame of the running segment.
    #[cold]
    pub unsafe fn make_room(
        &mut self,
        heap: &Heap,
        frame: *mut Word,
        height: usize,
        needed: usize,
    ) -> Result<*mut Word, Fault> {
        let (largest, needed) = (self.largest_segment, needed.max(height) + RED_ZONE);
        let mut offset = self.current().offset(frame);
        let spare = self.check_size(offset + needed)?;
        let segment = self.current();
        if offset > 0 && offset + needed > largest.max(segment.capacity()) {
            // SAFETY: the frame starts with a return address, and moves down within the buffer.
            unsafe {
                let frozen = Frozen::for_link(heap, segment, frame);
                segment.rest_on(frozen.word(), segment.base + offset);
                copy_words(frame.add(1), segment.start.add(1), height - 1);
            }
            offset = 0;
        }
        if offset + needed > segment.capacity() {
            segment.grow((2 * segment.capacity()).min(largest).max(offset + needed + needed / 2), offset + height);
        }
        // So a recursion fails at the same depth however its segment has grown, which depends on what was compiled.
        let Segment { start, limit, .. } = *self.current();
        self.limit = limit.min(start.wrapping_add(offset + needed - RED_ZONE + spare));
        Ok(start.wrapping_add(offset))
    }

    /// Copies the top few frozen frames into the running segment, which is empty, and gives the
    /// place of the return address into them.
    ///
    /// # Safety
    /// `frozen` holds the frames of that segment up to `depth`.
    #[inline(always)]
    pub unsafe fn thaw(&mut self, frozen: Frozen, depth: usize) -> *mut Word {
        let largest = self.largest_segment;
        let segment = self.current();
        let (bottom, top) = (frozen.bottom(), frozen.place(depth));
        let mut count = depth - frozen.base();
        // SAFETY: each return address in frozen frames leads to the one before, down to `bottom`.
        // The buffer is grown to hold what is copied.
        unsafe {
            let mut from = bottom;
            if count > FEW_WORDS.max(segment.thaw_size) {
                (from, count) = (top, 0);
                while count < segment.thaw_size {
                    from = from.sub(Frozen::frame_size(*from));
                    count = top.offset_from_unsigned(from);
                }
                segment.thaw_size = (2 * segment.thaw_size).min(largest / 4).max(FIRST_THAW_SIZE);
            }
            segment.frozen = if from == bottom { frozen.link() } else { frozen.word() };
            segment.base = depth - count;
            if segment.start.wrapping_add(count) > segment.limit {
                segment.grow(2 * count + RED_ZONE, 0);
                self.limit = self.current().limit;
            }
            self.thawed += count;
            let Segment { start, underflow, .. } = *self.current();
            copy_chunks(from, start, count);
            *start = underflow;
            start.add(count)
        }
    }
}
