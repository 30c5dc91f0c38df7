//! Objects in two generations: a nursery that is emptied often, and gc-arena for what outlives that.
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
//! collection is shown every word that will be used again, which it may change. Objects do not change
//! once they are filled, so an old one points to a young one only if it is in `remembered`.
#![allow(unsafe_code)]

mod allocator;
mod nursery;
mod old;
mod region;
mod text;
mod word;

use std::cell::{Cell, RefCell};

pub use allocator::Allocator;
pub(crate) use nursery::Evacuation;
pub use region::Snapshots;
pub(crate) use region::{Array, Place, Reference, Region};
pub use text::Side;
pub(crate) use text::Text;
pub(crate) use word::{Header, Tag, Word};

use self::nursery::Nursery;
use self::old::Old;
use self::text::TreeReads;

/// The bytes that an old object takes besides its words: gc-arena's header, and ours.
const OVERHEAD: usize = 24;
/// An object of more words than this starts old, which spares it a copy.
const LARGEST_YOUNG: usize = 1024;
/// The allowance of the nursery while few objects survive, which is small enough for the processor's cache.
const LEAST_NURSERY: usize = 256 << 10;
/// The allowance grows up to this as more objects survive, which gives them more time to die.
const MOST_NURSERY: usize = 8 << 20;
/// The bytes of allowance for each byte that survived the last collection.
const NURSERY_PER_SURVIVOR: usize = 8;
/// The room after the allowance, for what is allocated on the way to a safepoint. Any more than that starts old.
const SLACK: usize = 256 << 10;
/// Under stress the nursery is so small that some objects fit in it and some do not.
const NURSERY_UNDER_STRESS: usize = 256;
/// The old objects grow by at least this many bytes between two of their collections.
const LEAST_GROWTH: usize = 384 << 10;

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
    pub fn to_float(self) -> Option<f64> {
        // SAFETY: a float has one word.
        (self.header().tag() == Tag::FLOAT).then(|| f64::from_bits(unsafe { *self.at(0) }.0))
    }

    /// The room that it takes as an old object.
    pub fn bytes(self) -> usize {
        OVERHEAD + 8 * self.header().length()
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
    /// The objects that started old, or were changed, since the nursery was last emptied.
    remembered: RefCell<Vec<Object>>,
    /// The words of old objects that were given a young one since then.
    written: RefCell<Vec<*mut Word>>,
    /// The bytes that were allocated, but for those now in the nursery.
    allocated: Cell<usize>,
    /// The size of the old objects at which they are next collected.
    threshold: usize,
    /// The most bytes that may be alive after a full collection.
    limit: usize,
    /// Whether every collection is a full one and moves the nursery, to bring out bugs.
    is_stressed: bool,
    /// How often long strings were lately read in parts, which decides when to flatten one.
    tree_reads: Cell<TreeReads>,
    /// How many epochs of regions have been numbered.
    epochs: Cell<i64>,
    snapshots: Cell<Snapshots>,
}

impl Heap {
    pub fn new(limit: usize, is_stressed: bool) -> Self {
        let (nursery, old) = (Nursery::new(0), Old::new());
        let (remembered, written, allocated, tree_reads, epochs, snapshots) = Default::default();
        let mut heap = Self {
            nursery,
            old,
            remembered,
            written,
            allocated,
            threshold: 0,
            limit,
            is_stressed,
            tree_reads,
            epochs,
            snapshots,
        };
        // SAFETY: there is no object yet.
        unsafe { heap.renew_nursery(0) };
        heap
    }

    /// The bytes that were ever allocated.
    pub fn allocated(&self) -> usize {
        self.allocated.get() + self.nursery.used()
    }

    /// The size of all the objects, those that are garbage included.
    pub fn bytes(&self) -> usize {
        self.old.bytes() + self.nursery.used()
    }

    /// Whether a single object of this size could ever be alive.
    pub fn could_hold(&self, bytes: usize) -> bool {
        // A header counts words in 32 bits, and a string needs some of them for its index.
        bytes <= self.limit.min(7 * u32::MAX as usize)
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
        self.allocated.set(self.allocated.get() + 8 * (1 + header.length()));
        self.nursery.charge(object.bytes());
        self.remember(object);
        object
    }

    /// Has the next collection scan an object that is given words, since those may point to young ones.
    fn remember(&self, object: Object) {
        if !self.nursery.holds(object) && object.header().tag().holds_words() {
            self.remembered.borrow_mut().push(object);
        }
    }

    /// # Safety
    /// `place` is a word of a live object that holds words, and nothing refers to it.
    #[inline(always)]
    unsafe fn overwrite_quietly(&self, place: *mut Word, value: Word) -> bool {
        let is_quiet = !value.is_pointer() || self.nursery.holds(Object(place));
        if is_quiet {
            // SAFETY: the caller passes a word that may be written.
            unsafe { *place = value };
        }
        is_quiet
    }

    /// # Safety
    /// `place` is a word of a live object that holds words, and nothing refers to it.
    #[inline(always)]
    unsafe fn overwrite(&self, place: *mut Word, value: Word) {
        // SAFETY: the caller passes a word that may be written.
        unsafe {
            if !self.overwrite_quietly(place, value) {
                self.written.borrow_mut().push(place);
                self.nursery.charge(8);
                *place = value;
            }
        }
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
            object.at(0).copy_from_nonoverlapping(words.as_ptr(), words.len());
            object.word()
        }
    }

    #[inline(always)]
    pub fn float(&self, value: f64) -> Word {
        self.object(Tag::FLOAT, [Word(value.to_bits())])
    }

    /// Empties the nursery. `roots` gives the size in bytes of what it scanned, which the next
    /// collection pays again. `prune` is shown each new old object that may hold frames, before that is
    /// scanned, and clears what will never be read.
    ///
    /// # Safety
    /// `roots` visits every word that is used afterwards, but for those in objects and the pinned ones.
    pub unsafe fn collect_young(
        &mut self,
        roots: impl FnOnce(&mut Evacuation) -> usize,
        prune: impl FnMut(&mut Evacuation, Object),
    ) {
        let before = self.old.bytes();
        let mut evacuation = Evacuation { nursery: &self.nursery, old: &self.old, waiting: self.remembered.get_mut() };
        let scanned = roots(&mut evacuation);
        // SAFETY: these are words of old objects, none of which has been freed since.
        self.written.get_mut().drain(..).for_each(|place| evacuation.visit(unsafe { &mut *place }));
        evacuation.finish(prune);
        *self.allocated.get_mut() += self.nursery.used();
        let for_survivors = ((self.old.bytes() - before) * NURSERY_PER_SURVIVOR).min(MOST_NURSERY);
        // SAFETY: no word that will be used points into it any more.
        unsafe { self.renew_nursery(for_survivors.max(scanned)) };
    }

    /// Empties the nursery, and gives it an allowance of about `wanted` bytes.
    ///
    /// # Safety
    /// No object that is in it is used again.
    unsafe fn renew_nursery(&mut self, wanted: usize) {
        let allowance = wanted.max(LEAST_NURSERY).min(self.limit / 8);
        let (needed, capacity) = (allowance + SLACK, self.nursery.capacity());
        if self.is_stressed {
            // The new nursery is at another address, so that a pointer which was not updated finds no object.
            self.nursery = Nursery::new(NURSERY_UNDER_STRESS);
        } else if capacity < needed || capacity > 2 * needed.max(MOST_NURSERY) {
            self.nursery = Nursery::new(needed + needed / 2);
        }
        // SAFETY: the caller uses no object of the nursery again.
        unsafe { self.nursery.clear(allowance) };
    }

    /// Whether the old objects are to be collected too, now that the nursery is empty.
    pub fn wants_full_collection(&self) -> bool {
        self.old.bytes() >= self.threshold || self.is_stressed
    }

    /// Frees what `roots` does not reach, and says whether the rest is within the limit. `scanned`
    /// is as for `collect_young`.
    ///
    /// # Safety
    /// The nursery was just emptied. No word but these, and those that they reach, is used afterwards.
    pub unsafe fn collect_old(&mut self, roots: Vec<Word>, scanned: usize) -> bool {
        // SAFETY: the nursery is empty, so no root is young, and the caller has passed them all.
        unsafe { self.old.collect(roots) };
        let alive = self.old.bytes();
        // Close to the limit the heap still grows by a fraction, or collections would never pause.
        let room = self.limit.saturating_sub(alive).max(self.limit / 8);
        let growth = (alive + scanned).max(LEAST_GROWTH).min(room);
        self.threshold = alive + growth;
        alive <= self.limit
    }
}
