//! The old objects that are not large. They are put side by side in the holes of [blocks](super::block), and never move.

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};

use super::Word;
use super::block::{BLOCK_BYTES, Block, ROOM};

/// A longer object has holes of its own, so that it does not make the short ones pass over the holes that suit them.
const LONGEST_SHORT: usize = 16;
/// A block with fewer free words than this is not searched for holes.
const WORTH_SEARCHING: usize = ROOM / 16;
const MOST_BLOCKS_IN_CHUNK: usize = 64;

/// One allocation, which is cut into blocks as they are needed.
struct Chunk {
    start: *mut Word,
    layout: Layout,
    /// How many blocks have been cut from it.
    cut: usize,
}

impl Chunk {
    fn new(blocks: usize) -> Self {
        let layout = Layout::from_size_align(blocks * BLOCK_BYTES, BLOCK_BYTES).expect("a chunk is small");
        // SAFETY: the layout is not empty.
        let start = unsafe { alloc::alloc(layout) }.cast::<Word>();
        if start.is_null() {
            alloc::handle_alloc_error(layout);
        }
        Self { start, layout, cut: 0 }
    }

    fn cut(&mut self) -> Option<Block> {
        let offset = Some(self.cut * BLOCK_BYTES).filter(|offset| *offset < self.layout.size())?;
        self.cut += 1;
        // SAFETY: the block is within the chunk, which is aligned, and which stays while any list has the block.
        Some(unsafe { Block::new(self.start.byte_add(offset)) })
    }

    fn blocks(&self) -> impl Iterator<Item = Block> {
        // SAFETY: these are the blocks that were cut.
        (0..self.cut).map(|index| unsafe { Block::holding(self.start.byte_add(index * BLOCK_BYTES)).0 })
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { alloc::dealloc(self.start.cast(), self.layout) }
    }
}

/// What is left of the hole that is being filled. Both ends are null if there is none.
#[derive(Default)]
struct Hole {
    next: Cell<*mut Word>,
    end: Cell<*mut Word>,
}

impl Hole {
    fn bytes(&self) -> usize {
        self.end.get().addr() - self.next.get().addr()
    }
}

/// The blocks in which holes are sought, in this order. Each list is taken from its end.
#[derive(Default)]
struct Supply {
    /// Those in which the long objects have found all the holes that they can use.
    for_short: Vec<Block>,
    partly_used: Vec<Block>,
    empty: Vec<Block>,
    chunks: Vec<Chunk>,
    /// How many blocks are not empty.
    in_use: usize,
}

impl Supply {
    fn take(&mut self, is_short: bool) -> Block {
        if let Some(block) = self.for_short.pop_if(|_| is_short).or_else(|| self.partly_used.pop()) {
            return block;
        }
        self.in_use += 1;
        self.empty.pop().or_else(|| self.chunks.last_mut()?.cut()).unwrap_or_else(|| {
            let chunk = self.chunks.push_mut(Chunk::new((self.in_use / 2).clamp(2, MOST_BLOCKS_IN_CHUNK)));
            chunk.cut().expect("a new chunk has a block")
        })
    }
}

#[derive(Default)]
pub(super) struct Blocks {
    short: Hole,
    long: Hole,
    supply: RefCell<Supply>,
    /// The bytes that the last cycle kept, and those of the holes that were taken since.
    taken: Cell<usize>,
}

impl Blocks {
    /// The size of the objects, those that are garbage included.
    pub fn bytes(&self) -> usize {
        self.taken.get() - self.short.bytes() - self.long.bytes()
    }

    /// The size of the blocks that hold them.
    pub fn footprint(&self) -> usize {
        self.supply.borrow().in_use * BLOCK_BYTES
    }

    /// Room for so many words, which fit in a block. `is_marking` says whether a cycle is under way.
    #[inline(always)]
    pub fn allocate(&self, words: usize, is_marking: &bool) -> *mut Word {
        let hole = if words <= LONGEST_SHORT { &self.short } else { &self.long };
        if hole.bytes() < 8 * words {
            self.find_hole(hole, words, *is_marking);
        }
        hole.next.replace(hole.next.get().wrapping_add(words))
    }

    #[inline(never)]
    fn find_hole(&self, hole: &Hole, words: usize, is_marking: bool) {
        assert!(words <= ROOM);
        let is_short = words <= LONGEST_SHORT;
        let (mut block, mut from) = self.leave(hole).unwrap_or_else(|| (self.supply.borrow_mut().take(is_short), 0));
        let found = loop {
            if let Some(found) = block.take_hole(from, words, is_marking) {
                break found;
            }
            let mut supply = self.supply.borrow_mut();
            supply.for_short.extend((!is_short).then_some(block));
            (block, from) = (supply.take(is_short), 0);
        };
        hole.next.set(block.at(found.start));
        hole.end.set(block.at(found.end));
        self.taken.set(self.taken.get() + hole.bytes());
    }

    /// Gives back what is left of a hole, and says where that ended.
    #[inline]
    fn leave(&self, hole: &Hole) -> Option<(Block, usize)> {
        let left = hole.bytes();
        let (_, end) = (hole.next.take(), Some(hole.end.take()).filter(|end| !end.is_null())?);
        // SAFETY: the last word of a hole is in a block.
        let (block, last) = unsafe { Block::holding(end.sub(1)) };
        block.give_back(last + 1 - left / 8..last + 1);
        self.taken.set(self.taken.get() - left);
        Some((block, last + 1))
    }

    /// The holes that are open were not marked when they were taken, so they are left, to be found again.
    pub fn start_cycle(&mut self) {
        let left = [&self.short, &self.long].map(|hole| self.leave(hole));
        self.supply.get_mut().partly_used.extend(left.into_iter().flatten().map(|(block, _)| block));
    }

    pub fn clear_marks(&mut self) {
        self.supply.get_mut().chunks.iter().flat_map(Chunk::blocks).for_each(Block::clear_marks);
    }

    /// Frees what is not marked. Chunks that are then empty are freed too, but for about `spare` bytes of them.
    ///
    /// # Safety
    /// No object that is not marked is used again.
    pub unsafe fn keep_marked(&mut self, mut spare: usize, poisons: bool) {
        self.leave(&self.short);
        self.leave(&self.long);
        let Supply { for_short, partly_used, empty, chunks, in_use } = self.supply.get_mut();
        [&mut *for_short, partly_used, empty].into_iter().for_each(Vec::clear);
        let mut kept = 0;
        *in_use = 0;
        chunks.retain(|chunk| {
            let (empty_before, in_use_before) = (empty.len(), *in_use);
            for block in chunk.blocks() {
                let words = block.keep_marked(poisons);
                (kept, *in_use) = (kept + words, *in_use + usize::from(words > 0));
                if words == 0 {
                    empty.push(block);
                } else if ROOM - words >= WORTH_SEARCHING {
                    partly_used.push(block);
                }
            }
            let is_kept = *in_use > in_use_before || spare > 0;
            spare = spare.saturating_sub((empty.len() - empty_before) * BLOCK_BYTES);
            empty.truncate(if is_kept { empty.len() } else { empty_before });
            is_kept
        });
        // The oldest chunks are filled first, so that the newest can become empty.
        partly_used.reverse();
        empty.reverse();
        self.taken.set(8 * kept);
    }
}
