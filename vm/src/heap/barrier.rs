//! The write barrier: what the collector has to be told when a word of an object is overwritten.
//!
//! It remembers the very word that got a young object, so a long array costs a collection only what was written in it.

use super::{Heap, Object, Word};

impl Heap {
    /// Writes, unless the collector would have to be told, and says whether it wrote.
    ///
    /// # Safety
    /// `place` is a word of a live object that holds words, and nothing refers to it.
    #[inline(always)]
    pub(super) unsafe fn overwrite_quietly(&self, place: *mut Word, value: Word) -> bool {
        // SAFETY: the caller passes a word that may be read and written.
        unsafe {
            let is_quiet = !self.nursery.has(value) && (!self.old.is_marking() || !(*place).is_pointer())
                || self.nursery.holds(Object(place))
                // A word that points to a young object is remembered already.
                || self.nursery.has(*place);
            if is_quiet {
                *place = value;
            }
            is_quiet
        }
    }

    /// # Safety
    /// `place` is a word of a live object that holds words, and nothing refers to it.
    #[inline(always)]
    pub unsafe fn overwrite(&self, place: *mut Word, value: Word) {
        // SAFETY: the caller passes a word that may be read and written.
        unsafe {
            if !self.overwrite_quietly(place, value) {
                self.note_write(place, place.replace(value), value);
            }
        }
    }

    #[inline(never)]
    fn note_write(&self, place: *mut Word, before: Word, after: Word) {
        before.to_object().into_iter().for_each(|object| self.old.shade(object));
        if self.nursery.has(after) {
            self.written.borrow_mut().push(place);
        }
        // This bounds both lists in a program that writes and never allocates.
        self.nursery.charge(8);
    }
}
