//! Keeps the collector from following what the program can never read.
//!
//! That is a frame's dead slots, the slots of a prompt that no clause reads, and the rest of an object
//! of which a link needs only the lower frames. Segments are pruned at each collection, and a frozen
//! object once, when it becomes old. So freezing and thawing pay nothing for any of this.

use super::frozen::Frozen;
use super::{DeadSlots, Delimiter, HandlerTable, Stack};
use crate::heap::{Evacuation, Object, Tag, Word};

/// Frames are copied in pieces of at most this many words, so that a second link into the same
/// frames shares all but one piece.
const PIECE: usize = 56;

impl Stack {
    /// Prunes all but the last frame.
    ///
    /// # Safety
    /// `frame` is the last frame of the running segment, and no root has been scanned yet.
    pub unsafe fn prune(&mut self, frame: *mut Word, maps: &mut impl DeadSlots, evacuation: &mut Evacuation) {
        let running = self.segment_index();
        for index in 0..=running {
            // SAFETY: the segment is live, holds whole frames up to its top, and rests on its frozen ones.
            unsafe {
                let segment = &mut *self.segments.as_mut_ptr().add(index);
                maps.clear_waiting(segment.start, if index == running { frame } else { segment.top });
                segment.frozen = trimmed(segment.frozen, segment.base, evacuation);
            }
        }
        self.live_delimiters_mut().iter_mut().for_each(Delimiter::prune);
    }
}

impl Delimiter {
    fn prune(&mut self) {
        if let Some(&HandlerTable { unread, .. }) = self.handler_table() {
            // SAFETY: the bits are those of the prompt's slots.
            unsafe { clear_slots(self.slots.as_mut_ptr(), unread) };
        }
    }
}

/// Prunes an object that has just become old, if it is a continuation or a part of one.
///
/// # Safety
/// The code of its frames is still loaded.
#[inline]
pub(crate) unsafe fn prune_object(object: Object, maps: &mut impl DeadSlots, evacuation: &mut Evacuation) {
    let tag = object.header().tag();
    // SAFETY: the tag says what the object holds, and nothing else refers to its words during a collection.
    unsafe {
        if tag == Tag::DELIMITERS {
            for saved in super::continuation::saved_in(object) {
                clear_slots(
                    saved.slots.as_mut_ptr(),
                    saved.handler_table.as_ref().map_or(0, |handler_table| handler_table.unread),
                );
            }
        } else if tag == Tag::FROZEN || Frozen::continuation(object.word()).is_some() {
            let frozen = Frozen(object);
            maps.clear_waiting(frozen.bottom().cast_mut(), frozen.place(frozen.depth()).cast_mut());
            frozen.set_link(trimmed(frozen.link(), frozen.base(), evacuation));
        }
    }
}

/// An object that holds the frames of `link` up to `depth`, and nothing else.
///
/// The frames above have been thawed, and a continuation also holds its prompts. Were those kept, a
/// generator would keep every continuation that it ever made.
///
/// # Safety
/// `link` is zero, or holds the frame just beneath `depth`.
#[inline(always)]
unsafe fn trimmed(link: Word, depth: usize, evacuation: &mut Evacuation) -> Word {
    let Some(object) = link.to_object() else { return link };
    let mut frozen = Frozen(evacuation.copy_of(object).unwrap_or(object));
    while frozen.0.header().tag() != Tag::FROZEN || frozen.depth() != depth {
        // SAFETY: the pieces reach up to `depth`, so one of them holds the frame beneath it.
        frozen = unsafe { Frozen::from(Frozen::beneath(pieces(frozen, depth, evacuation), depth)).unwrap_unchecked() };
    }
    frozen.reach(evacuation);
    frozen.word()
}

/// The top of a chain of copies of the frames of `frozen`, which reaches at least up to `depth`.
///
/// # Safety
/// `frozen` holds the frame just beneath `depth`.
#[inline(never)]
unsafe fn pieces(frozen: Frozen, depth: usize, evacuation: &mut Evacuation) -> Word {
    // SAFETY: each return address leads to the one before, down to the base. A piece is old, so any
    // object may point to it.
    unsafe {
        let mut top = match Frozen::from(*frozen.copies()) {
            Some(copies) if copies.depth() >= depth => return copies.word(),
            // Links at ever greater depths must not each copy a long stretch.
            Some(_) if frozen.depth() - frozen.base() > PIECE => frozen.depth(),
            _ => depth,
        };
        let beneath = |depth: usize| depth - Frozen::frame_size(*frozen.place(depth));
        let mut above: Option<Frozen> = None;
        while top > frozen.base() {
            let mut base = beneath(top);
            while base > frozen.base() && top - beneath(base) <= PIECE {
                base = beneath(base);
            }
            let piece = frozen.copy(base..top, evacuation);
            match above.replace(piece) {
                Some(above) => above.set_link(piece.word()),
                None => evacuation.shade(frozen.copies().replace(piece.word())),
            }
            top = base;
        }
        *frozen.copies()
    }
}

/// Overwrites with zero the slots for which `dead` has a bit.
///
/// # Safety
/// Each bit of `dead` stands for a word at `slots` that may be overwritten.
#[inline(always)]
pub(crate) unsafe fn clear_slots(slots: *mut Word, mut dead: u64) {
    while dead != 0 {
        // SAFETY: the bit is set in `dead`, so the caller lets this word be overwritten.
        unsafe { *slots.add(dead.trailing_zeros() as usize) = Word::ZERO };
        dead &= dead - 1;
    }
}
