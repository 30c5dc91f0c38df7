//! A block of old objects, with two bits for each of its words.
//!
//! ```text
//! | marked | used | object | object | a hole… | object | a hole… |
//! ^ a multiple of 64 KiB
//! ```
//!
//! `used` has the words that the last cycle found alive, and those that were handed out since. `marked` has those that
//! the cycle under way has found, and takes the place of `used` when that ends. So no sweep ever looks at a dead object.

use std::ops::Range;

use super::{Object, Word};

pub(super) const BLOCK_BYTES: usize = 64 << 10;
const WORDS: usize = BLOCK_BYTES / 8;
/// The index of the first word after the bits.
const FIRST: usize = size_of::<Bits>() / 8;
/// How many words of objects a block has room for.
pub(super) const ROOM: usize = WORDS - FIRST;
/// Under stress this overwrites what was freed. As a header or as a value it is of no type.
const POISON: Word = Word(0xdead_3fff_fff3);

struct Bitmap([u64; WORDS / 64]);

impl Bitmap {
    /// Gives `change` each word of bits that `range` touches, with a mask of the bits within the range.
    #[inline(always)]
    fn each(&mut self, Range { mut start, end }: Range<usize>, change: impl Fn(&mut u64, u64)) {
        while start < end {
            let count = (end - start).min(64 - start % 64);
            change(&mut self.0[start / 64 % (WORDS / 64)], u64::MAX >> (64 - count) << (start % 64));
            start += count;
        }
    }

    #[inline(always)]
    fn set(&mut self, range: Range<usize>) {
        self.each(range, |word, mask| *word |= mask);
    }

    fn clear(&mut self, range: Range<usize>) {
        self.each(range, |word, mask| *word &= !mask);
    }

    /// The first index from `from` on whose bit is `wanted`, or else the end.
    #[inline(always)]
    fn next(&self, mut from: usize, wanted: bool) -> usize {
        while let Some(word) = self.0.get(from / 64) {
            let rest = if wanted { *word } else { !*word } >> (from % 64);
            if rest != 0 {
                return from + rest.trailing_zeros() as usize;
            }
            from = (from | 63) + 1;
        }
        WORDS
    }
}

#[repr(C)]
struct Bits {
    marked: Bitmap,
    used: Bitmap,
}

/// The start of a block that has not been freed.
#[derive(Clone, Copy)]
pub(super) struct Block(*mut Word);

impl Block {
    /// Makes an empty block.
    ///
    /// # Safety
    /// `start` is aligned to the size of a block, and that much memory is the block's for as long as it is used.
    pub unsafe fn new(start: *mut Word) -> Self {
        // SAFETY: the bits are within the block.
        unsafe { start.write_bytes(0, FIRST) };
        Self(start)
    }

    /// The block that holds `place`, and the index of the word there.
    ///
    /// # Safety
    /// There is such a block.
    #[inline(always)]
    pub unsafe fn holding(place: *mut Word) -> (Self, usize) {
        (Self(place.map_addr(|address| address & !(BLOCK_BYTES - 1))), place.addr() % BLOCK_BYTES / 8)
    }

    #[inline(always)]
    fn bits<'b>(self) -> &'b mut Bits {
        // SAFETY: the block starts with its bits, and each method here is done with them before it calls another.
        unsafe { &mut *self.0.cast() }
    }

    pub fn at(self, index: usize) -> *mut Word {
        self.0.wrapping_add(index)
    }

    /// Hands out the first hole after `from` that has at least `least` words. What is put in it during a cycle is to
    /// survive that cycle, so then it is marked too.
    #[inline]
    pub fn take_hole(self, mut from: usize, least: usize, is_marking: bool) -> Option<Range<usize>> {
        let Bits { marked, used } = self.bits();
        from = from.max(FIRST);
        while from < WORDS {
            let start = used.next(from, false);
            from = used.next(start, true);
            if from - start >= least {
                used.set(start..from);
                if is_marking {
                    marked.set(start..from);
                }
                return Some(start..from);
            }
        }
        None
    }

    /// Takes back the part of a hole that was not filled.
    #[inline]
    pub fn give_back(self, rest: Range<usize>) {
        let Bits { marked, used } = self.bits();
        marked.clear(rest.clone());
        used.clear(rest);
    }

    /// Marks an object of so many words, its header included. Says whether it was not marked before.
    ///
    /// # Safety
    /// The object is in a block.
    #[inline(always)]
    pub unsafe fn mark(object: Object, words: usize) -> bool {
        // SAFETY: the caller passes an object of a block.
        let (block, index) = unsafe { Self::holding(object.0) };
        let marked = &mut block.bits().marked;
        let (bits, shift) = (&mut marked.0[index / 64], index % 64);
        if *bits >> shift & 1 == 1 {
            return false;
        }
        if shift + words < 64 {
            *bits |= ((1 << words) - 1) << shift;
        } else {
            marked.set(index..index + words);
        }
        true
    }

    pub fn clear_marks(self) {
        self.bits().marked.0.fill(0);
    }

    /// Frees what is not marked, and gives the number of words that are still in use.
    pub fn keep_marked(self, poisons: bool) -> usize {
        let Bits { marked, used } = self.bits();
        if poisons {
            for (index, (used, marked)) in used.0.iter().zip(&marked.0).enumerate() {
                let dead = std::iter::successors(Some(used & !marked), |dead| Some(dead & dead.wrapping_sub(1)));
                for dead in dead.take_while(|dead| *dead != 0) {
                    // SAFETY: the word is within the block, and belongs to no live object.
                    unsafe { *self.at(64 * index + dead.trailing_zeros() as usize) = POISON };
                }
            }
        }
        *used = std::mem::replace(marked, Bitmap([0; _]));
        used.0.iter().map(|word| word.count_ones() as usize).sum()
    }
}
