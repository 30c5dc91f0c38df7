//! The objects that outlived the nursery, on gc-arena: one allocation each, in size classes.
//!
//! They never move. A cycle runs whole, and only while the nursery is empty.
//!
//! ```text
//! small:  | gc-arena's header | header | words… | unused, up to the size of its class |
//!
//! large:  | gc-arena's header | owner | -> | address of the owner | header | words… |
//! ```

use std::alloc::{self, Layout};
use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;

use gc_arena::collect::Trace;
use gc_arena::{Arena, Collect, Gc, Rootable};

use super::{Header, Object, Word};

/// A longer object keeps its words in an allocation of their own.
const LARGEST_CLASS: usize = 64;

thread_local! {
    /// The bytes that the cycle under way has found alive. gc-arena counts only objects.
    static MARKED: Cell<usize> = const { Cell::new(0) };
}

fn trace_contents<'gc>(object: Object, tracer: &mut impl Trace<'gc>) {
    MARKED.set(MARKED.get() + object.bytes());
    trace_words(object.words(), tracer);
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
        trace_contents(Object(std::ptr::from_ref(self).cast_mut().cast()), tracer);
    }
}

/// Owns an allocation that holds the owner's own address, a header and the words.
struct Large(*mut Word, Layout);

// SAFETY: it traces every word of the object, and its destructor follows no pointer to another.
unsafe impl<'gc> Collect<'gc> for Large {
    fn trace<T: Trace<'gc>>(&self, tracer: &mut T) {
        trace_contents(Object(self.0.wrapping_add(1)), tracer);
    }
}

impl Drop for Large {
    fn drop(&mut self) {
        // SAFETY: `Old::large` allocated it with this layout.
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

pub(super) struct Old {
    /// Owns the objects. Its root holds words only during a cycle.
    arena: Arena<Rootable![Roots]>,
    /// The size of what the last cycle found alive, and of all that has come since.
    bytes: Cell<usize>,
}

impl Old {
    pub fn new() -> Self {
        Self { arena: Arena::new(|_| Roots(Vec::new())), bytes: Cell::new(0) }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.get()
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
        let object = Object(classes!(1 2 3 4 5 7 9 11 13 17 21 25 29 37 45 53 64));
        // SAFETY: every class starts with room for the header.
        unsafe { *object.0 = Word(header.0) };
        self.bytes.set(self.bytes.get() + object.bytes());
        object
    }

    /// Frees what `roots` does not reach.
    ///
    /// # Safety
    /// No word but these, and those that they reach, is used afterwards. None of them is young.
    pub unsafe fn collect(&mut self, roots: Vec<Word>) {
        MARKED.set(0);
        self.arena.mutate_root(|_, held| held.0 = roots);
        self.arena.finish_cycle();
        self.arena.mutate_root(|_, held| held.0 = Vec::new());
        self.bytes.set(MARKED.get());
    }
}
