//! The objects that outlived the nursery, or were too large for it, and the marking that finds which are alive.
//!
//! A cycle marks what its roots reached at the moment when it began, in as many slices as it likes, and then frees the
//! rest. Two rules make that safe while the program runs between the slices: what becomes old during a cycle is marked
//! at once, and a pointer that is overwritten in an old object is [shaded](Old::shade) first. A slice runs only while
//! the nursery is empty, so it never meets a young object.

use std::cell::RefCell;

use super::block::Block;
use super::blocks::Blocks;
use super::large::Large;
use super::{Header, LARGEST_YOUNG, Object, Word};

/// How many objects are fetched from memory ahead of their marking.
const AHEAD: usize = 8;

pub(super) struct Old {
    blocks: Blocks,
    large: Large,
    /// Whether a cycle is under way.
    is_marking: bool,
    /// The objects that the cycle has reached, and has yet to look at.
    grey: RefCell<Vec<Object>>,
    /// The large objects that it has marked, each with the number of its words that it has yet to scan.
    unscanned: Vec<(Object, usize)>,
    /// The words that it has found alive.
    marked: usize,
}

#[inline(always)]
fn prefetch(_object: Object) {
    // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_object.0.cast());
    }
}

/// The first word is pushed last, so the heads of a list do not pile up while its tails are followed.
#[inline(always)]
fn push_all(grey: &mut Vec<Object>, words: &[Word]) {
    for object in words.iter().rev().filter_map(|word| word.to_object()) {
        grey.push(object);
    }
}

impl Old {
    pub fn new() -> Self {
        let (blocks, grey, unscanned) = Default::default();
        Self { blocks, large: Large::new(), is_marking: false, grey, unscanned, marked: 0 }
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
            self.grey.borrow_mut().push(object);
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
            self.grey.get_mut().clear();
            self.unscanned.clear();
        }
        (self.is_marking, self.marked) = (true, 0);
        push_all(self.grey.get_mut(), roots);
    }

    /// Looks at about `budget` words. If no more are left, it gives the bytes that the cycle has found alive.
    ///
    /// # Safety
    /// A cycle is under way, and the nursery is empty.
    pub unsafe fn mark(&mut self, budget: usize) -> Option<usize> {
        let (mut grey, mut work, mut marked) = (self.grey.take(), 0, self.marked);
        let (mut ahead, mut turn, mut fetching) = ([None; AHEAD], 0, 0);
        while work < budget {
            let next = grey.pop();
            if let Some(object) = next {
                prefetch(object);
                fetching += 1;
            } else if fetching == 0 {
                let Some((object, left)) = self.unscanned.pop() else { break };
                let rest = left.saturating_sub(LARGEST_YOUNG);
                push_all(&mut grey, &object.words()[rest..left]);
                self.unscanned.extend((rest > 0).then_some((object, rest)));
                work += left - rest;
                continue;
            }
            turn = (turn + 1) % AHEAD;
            // With nothing else to fetch there is no point in waiting, as along a list.
            let ready = if fetching == 1 && grey.is_empty() && next.is_some() {
                next
            } else {
                std::mem::replace(&mut ahead[turn], next)
            };
            let Some(object) = ready else { continue };
            let words = 1 + object.header().length();
            (fetching, work) = (fetching - 1, work + 1);
            if words > 1 + LARGEST_YOUNG {
                // SAFETY: an object of this length is a large one.
                if unsafe { Large::mark(object) } {
                    marked += words;
                    self.unscanned.push((object, object.words().len()));
                }
            // SAFETY: any other old object is in a block.
            } else if unsafe { Block::mark(object, words) } {
                (marked, work) = (marked + words, work + words - 1);
                push_all(&mut grey, object.words());
            }
        }
        grey.extend(ahead.into_iter().flatten());
        let is_done = grey.is_empty() && self.unscanned.is_empty();
        (*self.grey.get_mut(), self.marked) = (grey, marked);
        is_done.then_some(8 * marked)
    }

    /// Frees what was not marked, and keeps about `spare` bytes of empty blocks.
    ///
    /// # Safety
    /// `mark` has just found that nothing is left.
    pub unsafe fn end_cycle(&mut self, spare: usize, poisons: bool) {
        self.is_marking = false;
        self.grey.get_mut().shrink_to(4096);
        // SAFETY: all that can be used again was reachable when the cycle began, or has come since, and so is marked.
        unsafe {
            self.blocks.keep_marked(spare, poisons);
            self.large.keep_marked();
        }
    }
}
