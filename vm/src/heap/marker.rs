//! Finds the old objects that some roots reach, a slice at a time.
//!
//! It goes depth first, in the order in which objects are promoted, so it mostly reads memory from low to high.

use super::block::Block;
use super::large::Large;
use super::{LARGEST_YOUNG, Object, STREAM, Word};

#[derive(Default)]
pub(super) struct Marker {
    /// The objects that were reached, and have yet to be looked at.
    grey: Vec<Object>,
    /// The large objects that were marked, each with the index from which it has yet to be scanned.
    unscanned: Vec<(Object, usize)>,
    /// How many words were found alive.
    marked: usize,
}

impl Marker {
    pub fn new(roots: &[Word]) -> Self {
        Self { grey: roots.iter().filter_map(|word| word.to_object()).collect(), ..Self::default() }
    }

    pub fn reach(&mut self, object: Object) {
        self.grey.push(object);
    }

    /// Looks at about `budget` words. If no more are left, it gives the bytes that it has found alive in all.
    ///
    /// # Safety
    /// All that it was given, and all that they reach, are old objects that have not been freed.
    #[inline(never)]
    pub unsafe fn mark(&mut self, budget: usize) -> Option<usize> {
        let (mut grey, mut marked, mut passed) = (std::mem::take(&mut self.grey), 0, 0);
        while marked + passed < budget {
            let Some(mut object) = grey.pop() else {
                let Some(scanned) = self.scan_large(&mut grey) else { break };
                passed += scanned;
                continue;
            };
            loop {
                let words = 1 + object.header().length();
                if words > 1 + LARGEST_YOUNG {
                    // SAFETY: an object of this length is a large one.
                    unsafe { self.mark_large(object) };
                    passed += 1;
                    break;
                }
                // SAFETY: any other old object is in a block.
                if !unsafe { Block::mark(object, words) } {
                    passed += 1;
                    break;
                }
                marked += words;
                // The first word is followed first, so the heads of a list do not pile up while its tails are.
                let mut children = object.words().iter().filter_map(|word| word.to_object());
                let Some(first) = children.next() else { break };
                for child in children {
                    grey.push(child);
                }
                if marked + passed >= budget {
                    grey.push(first);
                    break;
                }
                object = first;
                object.prefetch(STREAM);
            }
        }
        (self.grey, self.marked) = (grey, self.marked + marked);
        (self.grey.is_empty() && self.unscanned.is_empty()).then_some(8 * self.marked)
    }

    /// # Safety
    /// The object is a large one.
    #[inline(never)]
    unsafe fn mark_large(&mut self, object: Object) {
        // SAFETY: the caller passes a large object.
        if unsafe { Large::mark(object) } {
            self.marked += object.bytes() / 8;
            self.unscanned.push((object, 0));
        }
    }

    /// Scans a stretch of a large object, if one is waiting, and says how many words that had.
    #[inline(always)]
    fn scan_large(&mut self, grey: &mut Vec<Object>) -> Option<usize> {
        let (object, from) = self.unscanned.pop()?;
        let end = object.words().len().min(from + LARGEST_YOUNG);
        grey.extend(object.words()[from..end].iter().rev().filter_map(|word| word.to_object()));
        self.unscanned.extend((end < object.words().len()).then_some((object, end)));
        Some(end - from)
    }
}
