//! The objects that outlived the nursery, or were too large for it, and the cycles that free them.
//!
//! A cycle marks what its roots reached at the moment when it began, in as many slices as it likes, and then frees the
//! rest. Two rules make that safe while the program runs between the slices: what becomes old during a cycle is marked
//! at once, and a pointer that is overwritten in an old object is [shaded](Old::shade) first. A slice runs only while
//! the nursery is empty, so it never meets a young object.

use std::cell::RefCell;

use super::blocks::Blocks;
use super::large::Large;
use super::marker::Marker;
use super::{Header, LARGEST_YOUNG, Object, Word};

pub(super) struct Old {
    blocks: Blocks,
    large: Large,
    /// Whether a cycle is under way.
    pub(super) is_marking: bool,
    marker: RefCell<Marker>,
}

impl Old {
    pub fn new() -> Self {
        Self { blocks: Blocks::default(), large: Large::new(), is_marking: false, marker: RefCell::default() }
    }

    /// The size of the objects, those that are garbage included.
    pub fn bytes(&self) -> usize {
        self.blocks.bytes() + self.large.bytes()
    }

    /// The same, with the holes between them.
    pub fn footprint(&self) -> usize {
        self.blocks.footprint() + self.large.bytes()
    }

    #[inline(always)]
    pub fn is_marking(&self) -> bool {
        self.is_marking
    }

    /// # Safety
    /// The caller fills every word before the object is read or the heap is collected.
    #[inline(always)]
    pub unsafe fn allocate(&self, header: Header) -> Object {
        let place = match header.length() {
            length @ ..=LARGEST_YOUNG => self.blocks.allocate(1 + length, &self.is_marking),
            length => self.large.allocate(1 + length, self.is_marking),
        };
        // SAFETY: there is room for the header and the words.
        unsafe { *place = Word(header.0) };
        Object(place)
    }

    /// Has the cycle under way, if there is one, reach an old object to which a pointer is about to be lost.
    pub fn shade(&self, object: Object) {
        if self.is_marking {
            self.marker.borrow_mut().reach(object);
        }
    }

    /// Starts a cycle, in place of any that is under way.
    ///
    /// # Safety
    /// The nursery is empty. No word but these, and those that they reach, is used afterwards.
    pub unsafe fn start_cycle(&mut self, roots: &[Word]) {
        self.blocks.start_cycle();
        if self.is_marking {
            self.blocks.clear_marks();
            self.large.clear_marks();
        }
        (self.is_marking, *self.marker.get_mut()) = (true, Marker::new(roots));
    }

    /// Looks at about `budget` words. If no more are left, it gives the bytes that the cycle has found alive.
    ///
    /// # Safety
    /// A cycle is under way, and the nursery is empty.
    pub unsafe fn mark(&mut self, budget: usize) -> Option<usize> {
        // SAFETY: the marker was given only old objects that were alive in this cycle, and no cycle has ended since.
        unsafe { self.marker.get_mut().mark(budget) }
    }

    /// Frees what was not marked, and keeps about `spare` bytes of empty blocks. `limit` is that of the heap.
    ///
    /// # Safety
    /// `mark` has just found that nothing is left.
    pub unsafe fn end_cycle(&mut self, spare: usize, limit: usize, poisons: bool) {
        (self.is_marking, *self.marker.get_mut()) = (false, Marker::default());
        // SAFETY: all that can be used again was reachable when the cycle began, or has come since, and so is marked.
        unsafe {
            self.blocks.keep_marked(spare, poisons);
            self.large.keep_marked(limit);
        }
    }
}
