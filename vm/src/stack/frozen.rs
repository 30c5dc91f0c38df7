//! Frames in the heap. The program never changes them, so any number of continuations and segments share them.
//!
//! ```text
//! the object:  | header | code | link | extent | what else a continuation needs… | copies | frames… |
//!
//! its extent:  | stamp: 21 bits | base: 34 bits | first: 8 bits | 0 |
//! ```
//!
//! `code` is an address only in a continuation. `link` is the object that holds the frames beneath. `first` says where
//! the frames start in this object, and `base` is the depth at which they start in their segment. The stamp is a
//! profile's. `copies` is the collector's, and takes the place of the lowest return address, which is always the same.

use std::ops::Range;

use super::{Cell, Segment, copy_frames};
use crate::heap::{Evacuation, Header, Heap, Object, Tag, Word};

/// In place of the code, this marks frames that started old and that no collection has scanned yet.
const UNSCANNED: Word = Word::count(1);
pub(crate) const LINK: usize = 1;
pub(crate) const EXTENT: usize = 2;
/// How many bits of the extent come beneath the base.
pub(crate) const BASE_SHIFT: u32 = 8;
/// How many bits of the extent come beneath the stamp.
pub(crate) const STAMP_SHIFT: u32 = 42;
/// The first word that is free for a continuation's use.
pub(super) const PREFIX: usize = 3;

/// An extent without a stamp. It takes more bits than a `usize` may have.
#[inline(always)]
fn extent(base: usize, first: usize) -> Word {
    Word::int((base as i64) << BASE_SHIFT | first as i64)
}

/// An object that holds frames: a continuation, or a part of one or of a deep segment.
#[derive(Clone, Copy)]
pub(crate) struct Frozen(pub(super) Object);

impl Frozen {
    /// # Safety
    /// `word` is zero or holds frozen frames.
    #[inline(always)]
    pub unsafe fn from(word: Word) -> Option<Self> {
        word.to_object().map(Self)
    }

    /// Copies the frames of `segment` up to `top` into an object, after `first` other words.
    ///
    /// # Safety
    /// `top` holds a return address. The caller fills word 0, and those from `PREFIX` to `first`.
    #[inline(always)]
    pub(super) unsafe fn new(heap: &Heap, tag: Tag, first: usize, segment: &Segment, top: *const Word) -> Self {
        let count = segment.offset(top) + 1;
        // SAFETY: the object has room for the frames, and the caller fills what is left.
        unsafe {
            let object = heap.allocate(Header::new(tag, first + count));
            *object.at(LINK) = segment.frozen;
            *object.at(EXTENT) = extent(segment.base, first);
            copy_frames(segment.start, object.at(first), count);
            Self(object)
        }
    }

    /// Copies the frames of `segment` up to `top` into an object that holds nothing else.
    ///
    /// # Safety
    /// `top` holds a return address.
    #[inline(never)]
    pub(super) unsafe fn plain(heap: &Heap, segment: &Segment, top: *const Word) -> Self {
        // SAFETY: word 0 is the only one that `new` leaves.
        unsafe {
            let frozen = Self::new(heap, Tag::FROZEN, PREFIX, segment, top);
            *frozen.0.at(0) = Word::ZERO;
            frozen
        }
    }

    /// Plain frames that only links will point to. A collection then scans them only if it comes
    /// by a link, so those of a recursion that has already returned keep nothing alive.
    ///
    /// # Safety
    /// `top` holds a return address, and the result is used only as a link.
    pub(super) unsafe fn for_link(heap: &Heap, segment: &Segment, top: *const Word) -> Self {
        // SAFETY: every collection calls `reach` on what a link that is in use points to.
        unsafe {
            let frozen = Self::plain(heap, segment, top);
            if heap.forget(frozen.0) {
                *frozen.0.at(0) = UNSCANNED;
            }
            frozen
        }
    }

    /// Tells the collection under way that a link points to these frames.
    #[inline(always)]
    pub(super) fn reach(self, evacuation: &mut Evacuation) {
        if self.get(0) == UNSCANNED {
            // SAFETY: every frozen object has this word.
            unsafe { *self.0.at(0) = Word::ZERO };
            evacuation.scan(self.0);
        }
    }

    /// An old object with the frames at `depths`. Its link is this one's.
    ///
    /// # Safety
    /// Both ends of the range are those of frames in this object. Unless it starts at the base, the
    /// caller sets the link.
    pub(super) unsafe fn copy(self, depths: Range<usize>, evacuation: &mut Evacuation) -> Self {
        // SAFETY: every word of the copy is written.
        unsafe {
            let copy = evacuation.allocate(Header::new(Tag::FROZEN, PREFIX + 1 + depths.len()));
            let start = [Word::ZERO, self.link(), extent(depths.start, PREFIX), Word::ZERO];
            copy.at(0).cast::<[Word; PREFIX + 1]>().write(start);
            copy.at(PREFIX + 1).copy_from_nonoverlapping(self.place(depths.start + 1), depths.len());
            Self(copy)
        }
    }

    /// The word that points to copies of its lower frames, once a collection has made some.
    pub(super) fn copies(self) -> *mut Word {
        self.0.at(self.first())
    }

    /// # Safety
    /// `link` holds the frames beneath these, and the collection under way has yet to scan this object.
    pub(super) unsafe fn set_link(self, link: Word) {
        // SAFETY: every frozen object has this word.
        unsafe { *self.0.at(LINK) = link }
    }

    #[inline(always)]
    pub(super) fn get(self, index: usize) -> Word {
        debug_assert!(index < self.0.header().length());
        // SAFETY: the index is that of a word before the frames, which was written when the object was made.
        unsafe { *self.0.at(index) }
    }

    #[inline(always)]
    pub fn word(self) -> Word {
        self.0.word()
    }

    #[inline(always)]
    pub(super) fn link(self) -> Word {
        self.get(LINK)
    }

    /// The index of the word at which its frames start.
    #[inline(always)]
    fn first(self) -> usize {
        self.get(EXTENT).to_count() & ((1 << BASE_SHIFT) - 1)
    }

    /// The depth of its lowest frame.
    #[inline(always)]
    pub(super) fn base(self) -> usize {
        ((self.get(EXTENT).0 >> 1 & ((1 << STAMP_SHIFT) - 1)) >> BASE_SHIFT) as usize
    }

    /// The 21 bits that a profile has marked it with.
    pub fn stamp(self) -> usize {
        (self.get(EXTENT).0 >> 1 >> STAMP_SHIFT) as usize
    }

    #[inline(always)]
    pub fn add_to_stamp(self, bits: usize) {
        // SAFETY: every frozen object has this word, and it stays an integer.
        unsafe { (*self.0.at(EXTENT)).0 |= (bits as u64) << STAMP_SHIFT << 1 }
    }

    /// `word`, if it is a continuation.
    pub fn continuation(word: Word) -> Option<Self> {
        let closure = word.to_object().filter(|object| object.header().tag().is_closure())?;
        let code = closure.words()[0].to_address::<Cell>();
        // SAFETY: a closure starts with the address of its code.
        unsafe { &*code }.is_sealed().then_some(Self(closure))
    }

    /// The depth of the return address into its highest frame.
    #[inline(always)]
    pub(super) fn depth(self) -> usize {
        self.base() + self.0.header().length() - self.first() - 1
    }

    #[inline(always)]
    pub(super) fn bottom(self) -> *const Word {
        self.0.at(self.first())
    }

    /// The address of the word at `depth`.
    #[inline(always)]
    pub(super) fn place(self, depth: usize) -> *const Word {
        self.bottom().wrapping_add(depth - self.base())
    }

    /// Finds the object that holds the frame just beneath `depth`, among `frozen` and those that it links to. Passing
    /// over the empty ones keeps a loop of captures from building a chain of them.
    #[inline(always)]
    pub(super) fn beneath(mut frozen: Word, depth: usize) -> Word {
        while let Some(above) = frozen.to_object().map(Self).filter(|it| it.base() >= depth) {
            frozen = above.link();
        }
        frozen
    }

    /// The size of the frame that `address` returns to.
    ///
    /// # Safety
    /// `address` is a return address.
    #[inline(always)]
    pub(super) unsafe fn frame_size(address: Word) -> usize {
        // SAFETY: the cell before a return address is the call.
        unsafe { (*address.to_address::<Cell>().sub(1)).frame_size() }
    }
}
