//! The program's stack: segments of frames, the prompts and masks among them, and continuations.
//!
//! A frame starts with its return address, and holds no address of another frame, so frames can be
//! copied anywhere. A stretch of suspended frames ends in the return address into the last of them.
#![allow(unsafe_code)]

mod backtrace;
mod continuation;
mod frozen;
mod index;
mod prompts;
mod prune;
mod segment;

pub(crate) use frozen::Frozen;
pub(crate) use prompts::{Delimiter, Kind};
pub(crate) use prune::prune_object;
pub(crate) use segment::{RED_ZONE, Segment};

use std::mem::MaybeUninit;

use self::index::Index;
use crate::Fault;
use crate::heap::Word;

/// How many unused segments outlive a collection.
const POOLED: usize = 32;

#[repr(C)]
pub(crate) struct Stack {
    /// The running segment's limit, where a call finds it in one load.
    pub limit: *mut Word,
    /// The innermost node, from which every look-up starts.
    pub top: *mut Delimiter,
    first_node: *mut Delimiter,
    /// The offset of the prompt whose clause is running in place.
    pub found: usize,
    /// What a profile stamps that clause's continuation with. It is kept and restored with `found`.
    pub stamp: usize,
    /// How many words were copied out of frozen frames.
    pub thawed: usize,
    pub segment: *mut Segment,
    last_node: *mut Delimiter,
    last_segment: *mut Segment,
    /// Those after `segment` are the pool.
    segments: Vec<Segment>,
    nodes: Vec<MaybeUninit<Delimiter>>,
    index: Index,
    max_bytes: usize,
    /// A segment doubles up to this many words. After that its frames are frozen to make room.
    largest_segment: usize,
}

impl Stack {
    pub fn new(max_bytes: usize, largest_segment: usize) -> Self {
        let mut segments = vec![Segment::new()];
        let mut nodes = vec![MaybeUninit::new(Delimiter::ROOT)];
        let (segment, top) = (segments.as_mut_ptr(), nodes.as_mut_ptr().cast());
        Self {
            limit: segments[0].limit,
            top,
            first_node: top,
            found: 0,
            stamp: 0,
            thawed: 0,
            segment,
            last_node: top,
            last_segment: segment,
            segments,
            nodes,
            index: Index::new(),
            // A frozen depth has 34 bits.
            max_bytes: max_bytes.min(64 << 30),
            largest_segment,
        }
    }

    #[inline(always)]
    pub fn current(&mut self) -> &mut Segment {
        // SAFETY: `segment` always points into `segments`.
        unsafe { &mut *self.segment }
    }

    fn segment_index(&self) -> usize {
        (self.segment.addr() - self.segments.as_ptr().addr()) / size_of::<Segment>()
    }

    #[inline(always)]
    pub fn is_at_root(&self) -> bool {
        self.top == self.first_node
    }

    #[inline(always)]
    fn switch_to(&mut self, segment: *mut Segment) {
        self.segment = segment;
        self.limit = self.current().limit;
    }

    /// Whether a node and a segment can be pushed.
    #[inline(always)]
    pub fn has_spare(&self) -> bool {
        self.top != self.last_node && self.segment != self.last_segment
    }

    /// Makes `has_spare` hold. Nodes and segments may move, but frames do not.
    #[cold]
    pub fn make_spare(&mut self) -> Result<(), Fault> {
        self.check_size(0)?;
        if self.segment == self.last_segment {
            let index = self.segment_index();
            self.segments.push(Segment::new());
            self.segment = self.segments.as_mut_ptr().wrapping_add(index);
            self.last_segment = self.segment.wrapping_add(1);
        }
        if self.top == self.last_node {
            let used = self.nodes.len();
            // Small steps keep the check above close to the limit. The vector still doubles.
            self.nodes.resize(used + used.min(256), MaybeUninit::uninit());
            self.first_node = self.nodes.as_mut_ptr().cast();
            self.top = self.first_node.wrapping_add(used - 1);
            self.last_node = self.first_node.wrapping_add(self.nodes.len() - 1);
        }
        Ok(())
    }

    /// Fails if the stack, with `more` words in the running segment, is over its limit.
    fn check_size(&mut self, more: usize) -> Result<(), Fault> {
        let nodes = self.top.addr() - self.first_node.addr();
        let segment = self.current();
        let bytes = nodes + 8 * (segment.beneath + segment.base + more);
        // A node's offset has 32 bits.
        if bytes > self.max_bytes || nodes > 1 << 31 { Err(Fault::StackLimit) } else { Ok(()) }
    }

    /// Suspends the running segment at `top`, and starts an empty one.
    ///
    /// # Safety
    /// `has_spare` holds, and `top` holds a return address.
    #[inline(always)]
    pub unsafe fn push_segment(&mut self, top: *mut Word) -> *mut Word {
        let outer = self.current();
        outer.top = top;
        let beneath = outer.beneath + outer.base + outer.capacity();
        self.switch_to(self.segment.wrapping_add(1));
        self.current().reset(beneath)
    }

    /// Goes back to the segment beneath, and gives the place where it was suspended.
    ///
    /// # Safety
    /// The running segment is not the first.
    #[inline(always)]
    pub unsafe fn pop_segment(&mut self) -> *mut Word {
        self.switch_to(self.segment.wrapping_sub(1));
        self.current().top
    }

    /// Empties the stack, and gives the place of the first frame.
    pub fn clear(&mut self) -> *mut Word {
        self.top = self.first_node;
        (self.found, self.stamp) = (0, 0);
        let first = self.segments.as_mut_ptr();
        self.switch_to(first);
        self.current().reset(0)
    }

    /// Visits every word on the stack, frees most of the pool, and gives the number of bytes that it
    /// searched.
    ///
    /// # Safety
    /// `end` is just past the last word in use of the running segment.
    pub unsafe fn roots(&mut self, end: *mut Word, mut visit: impl FnMut(&mut Word)) -> usize {
        let running = self.segment_index();
        self.segments.truncate(running + 1 + POOLED);
        self.last_segment = self.segments.as_mut_ptr().wrapping_add(self.segments.len() - 1);
        let mut searched = 0;
        for index in 0..=running {
            // SAFETY: the segment is live, and every word from its start to its top was pushed.
            unsafe {
                let segment = &mut *self.segments.as_mut_ptr().add(index);
                let length = segment.offset(if index == running { end } else { segment.top });
                std::slice::from_raw_parts_mut(segment.start, length).iter_mut().for_each(&mut visit);
                visit(&mut segment.frozen);
                searched += 8 * length + size_of::<Segment>();
            }
        }
        for node in self.live_nodes_mut() {
            node.live_slots().iter_mut().for_each(&mut visit);
            searched += size_of::<Delimiter>();
        }
        searched
    }
}

/// Copies upwards word by word, which for a few words beats a call of `memmove`.
///
/// # Safety
/// Both ranges are valid, and if they overlap then `to` is not above `from`.
#[inline(always)]
pub(crate) unsafe fn copy_words(from: *const Word, to: *mut Word, count: usize) {
    let mut index = 0;
    while index < count {
        // SAFETY: as the caller promises. Being volatile keeps the loop from becoming that call.
        unsafe { *to.add(index) = from.add(index).read_volatile() };
        index = opaque(index + 1);
    }
}

/// Hides how a loop counts, so that it is not unrolled: that takes more registers than a routine has.
#[inline(always)]
#[cfg_attr(not(tail_calls), allow(unused_mut))]
fn opaque(mut value: usize) -> usize {
    // SAFETY: it does nothing.
    #[cfg(tail_calls)]
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags));
    }
    value
}

/// The same for a count that is known when the routine is compiled.
///
/// # Safety
/// As for `copy_words`.
#[inline(always)]
pub(crate) unsafe fn copy_few<const COUNT: usize>(from: *const Word, to: *mut Word) {
    for index in 0..COUNT {
        // SAFETY: as the caller promises. Being volatile keeps two words that were just stored from
        // being loaded as one, which would wait for both stores.
        unsafe { *to.add(index) = from.add(index).read_volatile() };
    }
}
