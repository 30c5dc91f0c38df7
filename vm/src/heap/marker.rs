//! Finds the old objects that some roots reach, a slice at a time.
//!
//! It goes depth first, in the order in which objects are promoted, so it mostly reads memory from low to high. An
//! object that is far from the last one waits in a short queue while the processor fetches it.

use super::block::Block;
use super::large::Large;
use super::{LARGEST_YOUNG, Object, STREAM, Word};

/// How many objects are fetched at once.
const AHEAD: usize = 16;
/// An object within so many bytes of the last one is likely to be in the processor's cache.
const NEAR: usize = 128;

#[derive(Default)]
pub(super) struct Marker {
    /// The objects that were reached, and have yet to be looked at.
    grey: Vec<Object>,
    /// The large objects that were marked, each with the index from which it has yet to be scanned.
    unscanned: Vec<(Object, usize)>,
    /// How many words were found alive.
    marked: usize,
}

#[derive(Default)]
struct Fetching {
    objects: [Option<Object>; AHEAD],
    turn: usize,
}

impl Fetching {
    /// Starts to fetch `object`. If the queue was full, it gives the one that has waited longest.
    #[inline(always)]
    fn exchange(&mut self, object: Object) -> Option<Object> {
        object.prefetch(0);
        object.prefetch(24);
        self.turn = (self.turn + 1) % AHEAD;
        self.objects[self.turn].replace(object)
    }

    fn take(&mut self) -> Option<Object> {
        (1..=AHEAD).find_map(|later| self.objects[(self.turn + later) % AHEAD].take())
    }
}

#[inline(always)]
fn is_near(object: Object, last: Object) -> bool {
    object.0.addr().wrapping_sub(last.0.addr()).wrapping_add(NEAR) < 2 * NEAR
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
        let (mut grey, mut fetching) = (std::mem::take(&mut self.grey), Fetching::default());
        let (mut marked, mut passed, mut last) = (0, 0, Object(std::ptr::null_mut()));
        while marked + passed < budget {
            let next = match grey.pop() {
                Some(object) if is_near(object, last) => Some(object),
                Some(object) => fetching.exchange(object),
                None => match self.scan_large(&mut grey) {
                    Some(scanned) => {
                        passed += scanned;
                        None
                    }
                    None => match fetching.take() {
                        None => break,
                        next => next,
                    },
                },
            };
            let Some(mut object) = next else { continue };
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
                (marked, last) = (marked + words, object);
                // The first word is followed first, so the heads of a list do not pile up while its tails are.
                let mut children = object.words().iter().filter_map(|word| word.to_object());
                let Some(first) = children.next() else { break };
                for child in children {
                    grey.push(child);
                }
                if !is_near(first, object) || marked + passed >= budget {
                    grey.push(first);
                    break;
                }
                object = first;
                object.prefetch(STREAM);
            }
        }
        grey.extend(fetching.objects.into_iter().flatten());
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
