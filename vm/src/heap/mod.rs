//! Objects on gc-arena: one allocation each, in size classes, paced by bytes.
//!
//! The crate keeps one invariant, on which everything here rests: a word with a pointer's tag
//! points to a live object. Only this module makes such words, arithmetic refuses them, and
//! [`Heap::collect`] is given every word that will be used again. Collections run whole, so a write
//! to an object needs no barrier.
#![allow(unsafe_code)]

mod recycling;
mod text;
mod word;

use std::alloc::{self, Layout};
use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;

use gc_arena::collect::Trace;
use gc_arena::{Arena, Collect, Gc, Rootable};

pub(crate) use text::Text;
pub(crate) use word::{Header, Tag, Word};

/// A longer object keeps its words in an allocation of their own.
const LARGEST_CLASS: usize = 64;
/// gc-arena's header and ours.
const OVERHEAD: usize = 24;
/// With little alive, the objects made between two collections fit the processor's cache.
const LEAST_ALLOWANCE: usize = 384 << 10;

thread_local! {
    /// The bytes that the collection under way has found alive. gc-arena counts only objects.
    static MARKED: Cell<usize> = const { Cell::new(0) };
}

/// A pointer to the header of a live object.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Object(*mut Word);

impl Word {
    #[inline(always)]
    pub fn to_object(self) -> Option<Object> {
        self.is_pointer().then(|| Object(Word(self.0.wrapping_sub(1)).to_address::<Word>().cast_mut()))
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

    pub fn bytes(self) -> usize {
        OVERHEAD + 8 * self.header().length()
    }

    fn trace_contents<'gc>(self, tracer: &mut impl Trace<'gc>) {
        MARKED.set(MARKED.get() + self.bytes());
        trace_words(self.words(), tracer);
    }
}

#[inline(always)]
fn trace_words<'gc>(words: &[Word], tracer: &mut impl Trace<'gc>) {
    for object in words.iter().filter_map(|word| word.to_object()) {
        // SAFETY: a small object is the value of its `Gc`, and the word before a large one's header
        // is the address of its owner.
        tracer.trace_gc(unsafe {
            let is_small = object.header().length() <= LARGEST_CLASS;
            Gc::from_ptr(if is_small { object.0.cast() } else { (*object.0.sub(1)).to_address() })
        });
    }
}

#[repr(C)]
struct Small<const WORDS: usize>(UnsafeCell<MaybeUninit<Header>>, UnsafeCell<MaybeUninit<[Word; WORDS]>>);

// SAFETY: it traces every word of the object, and has no destructor.
unsafe impl<'gc, const WORDS: usize> Collect<'gc> for Small<WORDS> {
    fn trace<T: Trace<'gc>>(&self, tracer: &mut T) {
        Object(std::ptr::from_ref(self).cast_mut().cast()).trace_contents(tracer);
    }
}

/// Owns an allocation that holds the owner's own address, a header and the words.
struct Large(*mut Word, Layout);

// SAFETY: it traces every word of the object, and its destructor follows no pointer to another.
unsafe impl<'gc> Collect<'gc> for Large {
    fn trace<T: Trace<'gc>>(&self, tracer: &mut T) {
        Object(self.0.wrapping_add(1)).trace_contents(tracer);
    }
}

impl Drop for Large {
    fn drop(&mut self) {
        // SAFETY: `Heap::large` allocated it with this layout.
        unsafe { alloc::dealloc(self.0.cast(), self.1) }
    }
}

struct Roots(Vec<Word>);

// SAFETY: it traces every word that it holds.
unsafe impl<'gc> Collect<'gc> for Roots {
    fn trace<T: Trace<'gc>>(&self, tracer: &mut T) {
        trace_words(&self.0, tracer);
    }
}

pub(crate) struct Heap {
    arena: Arena<Rootable![Roots]>,
    /// The bytes that may still be allocated before the next collection.
    allowance: Cell<isize>,
    /// All the allowances so far, and what was alive at the last collection.
    granted: isize,
    pub alive: usize,
    limit: usize,
}

impl Heap {
    pub fn new(limit: usize) -> Self {
        let allowance = Cell::new(LEAST_ALLOWANCE.min(limit) as isize);
        Self { arena: Arena::new(|_| Roots(Vec::new())), granted: allowance.get(), allowance, alive: 0, limit }
    }

    /// The bytes that were ever allocated.
    pub fn allocated(&self) -> usize {
        (self.granted - self.allowance.get()) as usize
    }

    /// Whether a single object of this size could ever be alive.
    pub fn could_hold(&self, bytes: usize) -> bool {
        bytes <= self.limit.min(8 * (u32::MAX as usize - 8))
    }

    #[inline(always)]
    pub fn wants_collection(&self) -> bool {
        self.allowance.get() < 0
    }

    #[inline(always)]
    fn small<const WORDS: usize>(&self) -> *mut Word {
        let blank = Small::<WORDS>(UnsafeCell::new(MaybeUninit::uninit()), UnsafeCell::new(MaybeUninit::uninit()));
        self.arena.mutate(|mutation, _| Gc::as_ptr(Gc::new(mutation, blank)).cast_mut().cast())
    }

    #[cold]
    fn large(&self, length: usize) -> *mut Word {
        let layout = Layout::array::<Word>(length + 2).expect("a length has 32 bits");
        // SAFETY: the layout is not empty, and has room for the owner's address.
        unsafe {
            let start = alloc::alloc(layout).cast::<Word>();
            if start.is_null() {
                alloc::handle_alloc_error(layout);
            }
            *start =
                self.arena.mutate(|mutation, _| Word::address(Gc::as_ptr(Gc::new(mutation, Large(start, layout)))));
            start.add(1)
        }
    }

    /// # Safety
    /// The caller fills every word before the object is read or the heap is collected.
    #[inline(always)]
    pub unsafe fn allocate(&self, header: Header) -> Object {
        macro_rules! classes {
            ($($words:literal)*) => {
                match header.length() {
                    $(length if length <= $words => self.small::<$words>(),)*
                    length => self.large(length),
                }
            };
        }
        let start = classes!(1 2 3 4 5 7 9 11 13 17 21 25 29 37 45 53 64);
        self.allowance.set(self.allowance.get() - (OVERHEAD + 8 * header.length()) as isize);
        // SAFETY: every class starts with room for the header.
        unsafe { *start = Word(header.0) };
        Object(start)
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

    /// Frees what `roots` does not reach, and says whether the rest is within the limit. `scanned`
    /// is the size in bytes of what was searched for roots, which the next collection pays again.
    ///
    /// # Safety
    /// No word but these, and those that they reach, is used afterwards.
    pub unsafe fn collect(&mut self, roots: Vec<Word>, scanned: usize) -> bool {
        MARKED.set(0);
        self.arena.mutate_root(|_, held| held.0 = roots);
        self.arena.finish_cycle();
        self.arena.mutate_root(|_, held| held.0 = Vec::new());
        let alive = MARKED.get();
        // Close to the limit the heap still grows by a fraction, or collections would never pause.
        let room = self.limit.saturating_sub(alive).max(self.limit / 8);
        let allowance = (alive + scanned).max(LEAST_ALLOWANCE).min(room) as isize;
        recycling::expect(allowance as usize);
        (self.granted, self.alive) = (self.granted + allowance - self.allowance.replace(allowance), alive);
        alive <= self.limit
    }
}
