//! The objects that are too long for a nursery or a block. Each has an allocation of its own, which gc-arena owns.
//!
//! ```text
//! | gc-arena's header | owner | -> | whether it is marked | header | words… |
//! ```

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};

use gc_arena::{Arena, Collect, Gc, Rootable};
use rustc_hash::FxHashMap;

use super::{Object, Word};

#[derive(Collect)]
#[collect(require_static)]
struct Owner {
    start: *mut Word,
    layout: Layout,
}

impl Owner {
    /// Clears the mark, and says whether it was set.
    fn take_mark(&self) -> bool {
        // SAFETY: the allocation starts with the mark.
        unsafe { self.start.replace(Word::FALSE) == Word::TRUE }
    }

    /// Allocators keep blocks of about one size together, in some four classes for each doubling.
    fn size_class(&self) -> usize {
        let shift = self.layout.size().ilog2() as usize - 2;
        4 * shift + (self.layout.size() >> shift) % 4
    }

    /// Gives the system back the pages that lie wholly within the object.
    ///
    /// # Safety
    /// The object is not read again.
    unsafe fn release_pages(&self) {
        #[cfg(target_os = "linux")]
        {
            let (page, start) = (rustix::param::page_size(), self.start.cast::<u8>());
            let skipped = start.addr().next_multiple_of(page) - start.addr();
            let length = self.layout.size().saturating_sub(skipped) / page * page;
            let first = start.wrapping_add(skipped).cast();
            // SAFETY: the pages are within the allocation, whose contents nothing needs. If this fails they just stay.
            _ = unsafe { rustix::mm::madvise(first, length, rustix::mm::Advice::LinuxDontNeed) };
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: `Large::allocate` allocated it with this layout.
        unsafe { alloc::dealloc(self.start.cast(), self.layout) }
    }
}

type Owners = Arena<Rootable![Vec<Gc<'_, Owner>>]>;

pub(super) struct Large {
    /// Its root has every object that no cycle has found dead.
    arena: RefCell<Owners>,
    bytes: Cell<usize>,
    /// The most bytes that each size class has held. While a few objects of a class live, the allocator may keep that
    /// much for it.
    peaks: FxHashMap<usize, usize>,
}

impl Large {
    pub fn new() -> Self {
        Self { arena: RefCell::new(Arena::new(|_| Vec::new())), bytes: Cell::new(0), peaks: FxHashMap::default() }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.get()
    }

    /// Room for so many words. What is made during a cycle survives that cycle.
    #[cold]
    pub fn allocate(&self, words: usize, is_marking: bool) -> *mut Word {
        let layout = Layout::array::<Word>(1 + words).expect("a length has 32 bits");
        // SAFETY: the layout is not empty.
        let start = unsafe { alloc::alloc(layout) }.cast::<Word>();
        if start.is_null() {
            alloc::handle_alloc_error(layout);
        }
        // SAFETY: the allocation has room for the mark.
        unsafe { *start = if is_marking { Word::TRUE } else { Word::FALSE } };
        self.arena.borrow_mut().mutate_root(|mutation, all| all.push(Gc::new(mutation, Owner { start, layout })));
        self.bytes.set(self.bytes.get() + layout.size());
        start.wrapping_add(1)
    }

    /// Says whether the object was not marked before.
    ///
    /// # Safety
    /// It is a large one.
    pub unsafe fn mark(object: Object) -> bool {
        // SAFETY: the mark of a large object is in the word before it.
        unsafe { object.0.sub(1).replace(Word::TRUE) == Word::FALSE }
    }

    pub fn clear_marks(&mut self) {
        self.arena.get_mut().mutate(|_, all| all.iter().for_each(|owner| _ = owner.take_mark()));
    }

    /// Gives the most that the allocator may keep for these objects, with the holes between them.
    fn update_peaks(&mut self) -> usize {
        let mut held = FxHashMap::<usize, usize>::default();
        self.arena.get_mut().mutate(|_, all| {
            all.iter().for_each(|owner| *held.entry(owner.size_class()).or_default() += owner.layout.size());
        });
        for (class, bytes) in held {
            let peak = self.peaks.entry(class).or_default();
            *peak = bytes.max(*peak);
        }
        self.peaks.values().sum()
    }

    /// Frees the others. Fresh pages are slow to fill, so it gives theirs back only once the holes could pass `limit`.
    ///
    /// # Safety
    /// No object that is not marked is used again.
    pub unsafe fn keep_marked(&mut self, limit: usize) {
        let releases = self.update_peaks() > limit;
        let arena = self.arena.get_mut();
        self.bytes.set(arena.mutate_root(|_, all| {
            for dead in all.extract_if(.., |owner| !owner.take_mark()) {
                if releases {
                    // SAFETY: the caller uses no object that is not marked.
                    unsafe { dead.release_pages() };
                }
            }
            all.iter().map(|owner| owner.layout.size()).sum()
        }));
        arena.finish_cycle();
    }
}
