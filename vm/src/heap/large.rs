//! The objects that are too long for a nursery or a block. Each has an allocation of its own, which gc-arena owns.
//!
//! ```text
//! | gc-arena's header | owner | -> | whether it is marked | header | words… |
//! ```

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};

use gc_arena::{Arena, Collect, Gc, Rootable};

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
}

impl Large {
    pub fn new() -> Self {
        Self { arena: RefCell::new(Arena::new(|_| Vec::new())), bytes: Cell::new(0) }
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

    /// # Safety
    /// No object that is not marked is used again.
    pub unsafe fn keep_marked(&mut self) {
        let arena = self.arena.get_mut();
        self.bytes.set(arena.mutate_root(|_, all| {
            all.retain(|owner| owner.take_mark());
            all.iter().map(|owner| owner.layout.size()).sum()
        }));
        arena.finish_cycle();
    }
}
