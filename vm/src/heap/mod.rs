//! Objects in two generations: a nursery that is emptied often, and blocks for what outlives that.
//!
//! A header and words go in, and a word that points to the object comes out. A collection takes the roots, and frees
//! what they do not reach.
//!
//! ```text
//! an object:  | header | word 0 | word 1 | … |          its header:  | length: 32 bits | tag: 32 bits |
//!             ^ a pointer is this address plus 1
//! ```
//!
//! The crate keeps one invariant, on which everything here rests: a word with a pointer's tag
//! points to a live object. Only this module makes such words, arithmetic refuses them, and a
//! collection is shown every word that will be used again, which it may change. Once an object is filled
//! it is changed only through the [barrier], so an old one points to a young one only if it is in `remembered`, or the
//! word is in `written`.
#![allow(unsafe_code)]

mod allocator;
mod barrier;
mod block;
mod blocks;
mod collect;
mod large;
pub(crate) mod layout;
mod marker;
mod nursery;
mod old;
mod region;
#[cfg(test)]
mod tests;
mod text;
mod word;

use std::cell::{Cell, RefCell};

pub use allocator::Allocator;
pub(crate) use collect::Outcome;
pub(crate) use nursery::Evacuation;
pub use region::Snapshots;
pub(crate) use region::{Array, Place, Reference, Region};
pub use text::Side;
pub(crate) use text::Text;
pub(crate) use word::{Header, Tag, Word};

use self::collect::Pace;
use self::nursery::Nursery;
use self::old::Old;
use self::text::TreeReads;

/// An object of more words than this starts old, which spares it a copy.
const LARGEST_YOUNG: usize = 1024;
/// A collection that goes through memory in one direction fetches so many bytes ahead.
const STREAM: isize = 1024;

/// So many times 1 GiB, or as much as an address can reach.
pub(crate) const fn gibibytes(count: usize) -> usize {
    count.saturating_mul(1 << 30)
}

/// A pointer to the header of a live object.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Object(*mut Word);

impl Word {
    #[inline(always)]
    pub fn to_object(self) -> Option<Object> {
        self.is_pointer().then(|| Object(Word(self.0.wrapping_sub(1)).to_address::<Word>().cast_mut()))
    }

    #[inline(always)]
    pub fn tagged(self, tag: Tag) -> Option<Object> {
        self.to_object().filter(|object| object.header().tag() == tag)
    }
}

impl Object {
    #[inline(always)]
    pub fn word(self) -> Word {
        Word(Word::address(self.0).0 + 1)
    }

    #[inline(always)]
    pub fn header(self) -> Header {
        // SAFETY: the object is alive, and starts with its header.
        Header(unsafe { *self.0 }.0)
    }

    /// The address of the word at `index`.
    #[inline(always)]
    pub fn at(self, index: usize) -> *mut Word {
        self.0.wrapping_add(index + 1)
    }

    /// Has the processor start to fetch what is so many bytes from the object, which may be any address.
    #[inline(always)]
    fn prefetch(self, _offset: isize) {
        // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(self.0.wrapping_byte_offset(_offset).cast());
        }
    }

    /// The words of an object that holds words. The slice must not be kept over a collection.
    pub fn words<'h>(self) -> &'h [Word] {
        let length = if self.header().tag().holds_words() { self.header().length() } else { 0 };
        // SAFETY: the header gives the length, and whoever allocated the object filled it.
        unsafe { std::slice::from_raw_parts(self.at(0), length) }
    }

    /// Completes a closure that was made before its code had an address.
    pub fn set_code<T>(self, code: *const T) {
        assert!(self.header().tag().is_closure() && Word::address(code).is_int());
        // SAFETY: a closure has this word.
        unsafe { *self.at(0) = Word::address(code) }
    }

    #[inline(always)]
    fn to_float(self) -> Option<f64> {
        // SAFETY: a float has one word.
        (self.header().tag() == Tag::FLOAT).then(|| f64::from_bits(unsafe { *self.at(0) }.0))
    }

    /// The room that it takes, with its header.
    pub fn bytes(self) -> usize {
        8 * (1 + self.header().length())
    }

    /// # Safety
    /// `from` has as many words as the object.
    #[inline(always)]
    unsafe fn fill_from(self, from: *const Word) {
        // SAFETY: the caller passes as many words as are copied. A call of `memcpy` would take longer than a few words
        // do.
        unsafe {
            match self.header().length() {
                1 => self.at(0).copy_from_nonoverlapping(from, 1),
                2 => self.at(0).copy_from_nonoverlapping(from, 2),
                3 => self.at(0).copy_from_nonoverlapping(from, 3),
                4 => self.at(0).copy_from_nonoverlapping(from, 4),
                5 => self.at(0).copy_from_nonoverlapping(from, 5),
                length => self.at(0).copy_from_nonoverlapping(from, length),
            }
        }
    }
}

pub(crate) struct Heap {
    /// Where new objects are put.
    nursery: Nursery,
    /// The objects that outlived a nursery, or were too large for one.
    old: Old,
    /// The objects that started old since the nursery was last emptied.
    remembered: RefCell<Vec<Object>>,
    /// The words of old objects that were given a young one since then.
    written: RefCell<Vec<*mut Word>>,
    /// The bytes that were allocated, but for those now in the nursery.
    allocated: Cell<u64>,
    pace: Pace,
    /// The most bytes that may be alive after a full collection.
    limit: usize,
    /// Whether every collection works on the old objects too, and moves the nursery, to bring out bugs.
    pub is_stressed: bool,
    /// How often long strings were lately read in parts, which decides when to flatten one.
    tree_reads: Cell<TreeReads>,
    /// How many epochs of regions have been numbered.
    epochs: Cell<i64>,
    /// Whether any region was ever captured.
    has_closed_epoch: Cell<bool>,
    snapshots: Cell<Snapshots>,
}

impl Heap {
    pub fn new(limit: usize, is_stressed: bool) -> Self {
        let (nursery, old) = (Nursery::new(0), Old::new());
        let (pace, remembered, written, allocated, tree_reads, epochs, has_closed_epoch, snapshots) =
            Default::default();
        let mut heap = Self {
            nursery,
            old,
            remembered,
            written,
            allocated,
            pace,
            limit,
            is_stressed,
            tree_reads,
            epochs,
            has_closed_epoch,
            snapshots,
        };
        // SAFETY: there is no object yet.
        unsafe { heap.renew_nursery(0) };
        heap
    }

    /// The bytes that were ever allocated.
    pub fn allocated(&self) -> u64 {
        self.allocated.get() + self.nursery.used() as u64
    }

    /// The size of all the objects, those that are garbage included.
    pub fn bytes(&self) -> usize {
        self.old.bytes() + self.nursery.used()
    }

    /// Whether a single object of this size could ever be alive.
    pub fn could_hold(&self, bytes: usize) -> bool {
        // A header counts words in 32 bits, and a string needs some of them for its index.
        bytes <= self.limit.min((u32::MAX as usize).saturating_mul(7))
    }

    #[inline(always)]
    pub fn wants_collection(&self) -> bool {
        self.nursery.is_due()
    }

    /// # Safety
    /// The caller fills every word before the object is read or the heap is collected.
    #[inline(always)]
    pub unsafe fn allocate(&self, header: Header) -> Object {
        // SAFETY: the caller fills the object in time, in whichever generation it starts.
        unsafe {
            let young = if header.length() <= LARGEST_YOUNG { self.nursery.allocate(header) } else { None };
            young.unwrap_or_else(|| self.allocate_old(header))
        }
    }

    /// # Safety
    /// The caller fills every word before the object is read or the heap is collected.
    #[cold]
    #[inline(never)]
    unsafe fn allocate_old(&self, header: Header) -> Object {
        // SAFETY: the caller fills the object before it is read, or scanned as one that is remembered.
        let object = unsafe { self.old.allocate(header) };
        self.allocated.set(self.allocated.get() + object.bytes() as u64);
        self.nursery.charge(object.bytes());
        // The words that it is given may point to young objects.
        if header.tag().holds_words() {
            self.remembered.borrow_mut().push(object);
        }
        object
    }

    /// Says whether `object`, which was just allocated, started old. If so it is no longer remembered.
    ///
    /// # Safety
    /// If it is used after the next collection, that collection is told to `scan` it.
    pub unsafe fn forget(&self, object: Object) -> bool {
        self.remembered.borrow_mut().pop_if(|last| *last == object).is_some()
    }

    /// The same value, at an address that never changes.
    pub fn pinned(&self, word: Word) -> Word {
        let Some(young) = word.to_object().filter(|object| self.nursery.holds(*object)) else { return word };
        // SAFETY: the copy is as long as the object.
        unsafe {
            let copy = self.allocate_old(young.header());
            copy.fill_from(young.at(0));
            copy.word()
        }
    }

    #[inline(always)]
    pub fn object<const WORDS: usize>(&self, tag: Tag, words: [Word; WORDS]) -> Word {
        // SAFETY: the object has as many words as are written.
        unsafe {
            let object = self.allocate(Header::new(tag, WORDS));
            object.at(0).cast::<[Word; WORDS]>().write(words);
            object.word()
        }
    }

    #[inline(never)]
    pub fn object_from(&self, tag: Tag, words: &[Word]) -> Word {
        // SAFETY: the object has as many words as are written.
        unsafe {
            let object = self.allocate(Header::new(tag, words.len()));
            object.fill_from(words.as_ptr());
            object.word()
        }
    }

    #[inline(always)]
    pub fn float(&self, value: f64) -> Word {
        Word::float(value).unwrap_or_else(|| self.object(Tag::FLOAT, [Word(value.to_bits())]))
    }
}
