//! The program's stack: segments of frames, the prompts and masks among them, and continuations.
//!
//! The interpreter's frames and handlers go in. Out come the prompt for an operation, continuations on the heap,
//! backtraces, and the roots of a collection.
//!
//! ```text
//! a frame:     | return address | parameters… | captures… | what the code has pushed… | scratch…
//!              ^ slot 0                                                               ^ height
//!
//! delimiters:  | root | prompt A | mask | prompt B | prompt C |
//! segments:    | the first              | the running one     | a pool of unused ones… |
//! ```
//!
//! Only a prompt whose clauses may capture starts a segment, as B does here. A and C lie within one, and C is
//! the innermost delimiter.
//!
//! A frame holds no address of another frame, so frames can be copied anywhere. A stretch of waiting frames ends in
//! the return address into the last of them, from which all of them can be walked.
#![allow(unsafe_code)]

mod backtrace;
mod cell;
pub(crate) mod cleanup;
mod continuation;
mod frozen;
mod handler;
mod index;
pub(crate) mod layout;
mod prompts;
mod prune;
mod segment;
mod watchers;

pub(crate) use cell::{Cell, DeadSlots, RawOperands, Sites};
pub(crate) use frozen::Frozen;
pub(crate) use handler::{Clause, HandlerTable, handler_noun, handler_table_of, handler_value};
pub(crate) use prompts::{Delimiter, Kind};
pub(crate) use prune::{clear_slots, prune_object};
pub(crate) use segment::{RED_ZONE, Segment};

use std::mem::MaybeUninit;

use self::index::Index;
use crate::Fault;
use crate::heap::{Word, gibibytes};

/// How many unused segments outlive a collection.
const POOLED: usize = 32;

/// The stack of one run. It can be moved, because it points only into buffers that it owns.
#[repr(C)]
pub(crate) struct Stack {
    /// A copy of the running segment's limit, which a call finds here in one load. It is lower if the whole stack
    /// would reach its own limit sooner.
    pub limit: *mut Word,
    /// The innermost delimiter, from which every look-up starts.
    pub innermost: *mut Delimiter,
    /// The root, from which the offsets of delimiters are counted.
    first_delimiter: *mut Delimiter,
    /// The offset in bytes of the prompt whose clause is running in place.
    pub clause_prompt: usize,
    /// The number with which a profile marks that clause's continuation. It is saved and restored with `clause_prompt`.
    pub stamp: usize,
    /// How many words were ever copied out of frozen frames, which a profile reports.
    pub thawed: usize,
    /// The running segment, which holds the last frame.
    pub segment: *mut Segment,
    /// The first element of `segments`, from which their offsets are counted.
    first_segment: *mut Segment,
    /// The last element of `delimiters`. Nothing can be pushed once it is the innermost.
    last_delimiter: *mut Delimiter,
    /// The last element of `segments`. None can be pushed once it is the running one.
    last_segment: *mut Segment,
    /// Whether some scope on the stack may have been closed by another copy of its continuation.
    pub may_have_closed_scope: std::cell::Cell<bool>,
    /// The segments in use, from the outermost in. Those after `segment` are a pool, kept for reuse.
    segments: Vec<Segment>,
    /// The prompts and masks, from the root in. Those after `innermost` are room to push more.
    delimiters: Vec<MaybeUninit<Delimiter>>,
    /// Answers the look-ups that would have to walk past too many delimiters.
    index: Index,
    /// The size beyond which the run fails with [`Fault::StackLimit`].
    max_bytes: usize,
    /// A segment doubles up to this many words. After that its frames are frozen to make room.
    largest_segment: usize,
}

impl Stack {
    /// `underflow` is the return address that the lowest frame of every segment is given.
    pub fn new(max_bytes: usize, largest_segment: usize, underflow: Word) -> Self {
        let mut segments = vec![Segment::new(underflow)];
        let mut delimiters = vec![MaybeUninit::new(Delimiter::ROOT)];
        let (segment, root) = (segments.as_mut_ptr(), delimiters.as_mut_ptr().cast());
        Self {
            limit: segments[0].limit,
            innermost: root,
            first_delimiter: root,
            clause_prompt: 0,
            stamp: 0,
            thawed: 0,
            segment,
            first_segment: segment,
            last_delimiter: root,
            last_segment: segment,
            may_have_closed_scope: false.into(),
            segments,
            delimiters,
            index: Index::new(),
            // Frozen frames have 34 bits for their depth, so no stack may be deeper than that.
            max_bytes: max_bytes.min(gibibytes(64)),
            largest_segment,
        }
    }

    #[inline(always)]
    pub fn current(&mut self) -> &mut Segment {
        // SAFETY: `segment` always points into `segments`.
        unsafe { &mut *self.segment }
    }

    fn segment_index(&self) -> usize {
        (self.segment.addr() - self.first_segment.addr()) / size_of::<Segment>()
    }

    #[inline(always)]
    pub fn is_at_root(&self) -> bool {
        self.innermost == self.first_delimiter
    }

    #[inline(always)]
    fn switch_to(&mut self, segment: *mut Segment) {
        self.segment = segment;
        self.limit = self.current().limit;
    }

    /// Whether a delimiter and a segment can be pushed.
    #[inline(always)]
    pub fn has_spare(&self) -> bool {
        self.innermost != self.last_delimiter && self.segment != self.last_segment
    }

    /// Makes `has_spare` hold. Delimiters and segments may move, but frames do not.
    #[cold]
    pub fn make_spare(&mut self) -> Result<(), Fault> {
        self.check_size(0)?;
        if self.segment == self.last_segment {
            let index = self.segment_index();
            let underflow = self.current().underflow;
            self.segments.push(Segment::new(underflow));
            self.first_segment = self.segments.as_mut_ptr();
            self.segment = self.first_segment.wrapping_add(index);
            self.last_segment = self.segment.wrapping_add(1);
        }
        self.reserve_delimiters(1)
    }

    /// Makes room to push so many delimiters. They may all move.
    pub fn reserve_delimiters(&mut self, count: usize) -> Result<(), Fault> {
        let used = self.live_delimiters().len();
        if used + count > self.delimiters.len() {
            self.check_size(0)?;
            // Small steps keep that check close to the limit. The vector still doubles.
            self.delimiters.resize(used + used.min(256).max(count), MaybeUninit::uninit());
            self.first_delimiter = self.delimiters.as_mut_ptr().cast();
            self.innermost = self.first_delimiter.wrapping_add(used - 1);
            self.last_delimiter = self.first_delimiter.wrapping_add(self.delimiters.len() - 1);
        }
        Ok(())
    }

    /// Fails if the stack, with `more` words in the running segment, is over its limit. Otherwise it gives how many
    /// more would fit.
    fn check_size(&mut self, more: usize) -> Result<usize, Fault> {
        let delimiters = self.innermost.addr() - self.first_delimiter.addr();
        let segment = self.current();
        let bytes = delimiters + 8 * (segment.beneath + segment.base + more);
        // A cache has 32 bits for the offset of a delimiter.
        if bytes > self.max_bytes || delimiters > 1 << 31 {
            Err(Fault::StackLimit)
        } else {
            Ok((self.max_bytes - bytes) / 8)
        }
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
        self.innermost = self.first_delimiter;
        (self.clause_prompt, self.stamp) = (0, 0);
        let first = self.segments.as_mut_ptr();
        self.switch_to(first);
        self.current().reset(0)
    }

    /// Visits every word on the stack, frees most of the pool, and gives the number of bytes that it
    /// scanned.
    ///
    /// # Safety
    /// `end` is just past the last word in use of the running segment.
    pub unsafe fn roots(&mut self, end: *mut Word, mut visit: impl FnMut(&mut Word)) -> usize {
        let running = self.segment_index();
        self.segments.truncate(running + 1 + POOLED);
        self.last_segment = self.segments.as_mut_ptr().wrapping_add(self.segments.len() - 1);
        let mut scanned = 0;
        for index in 0..=running {
            // SAFETY: the segment is live, and every word from its start to its top was pushed.
            unsafe {
                let segment = &mut *self.segments.as_mut_ptr().add(index);
                let length = segment.offset(if index == running { end } else { segment.top });
                std::slice::from_raw_parts_mut(segment.start, length).iter_mut().for_each(&mut visit);
                visit(&mut segment.frozen);
                scanned += 8 * length + size_of::<Segment>();
            }
        }
        for delimiter in self.live_delimiters_mut() {
            delimiter.live_slots().iter_mut().for_each(&mut visit);
            scanned += size_of::<Delimiter>();
        }
        scanned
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
        // SAFETY: the index is within both ranges, and no word is overwritten before it is read. Being volatile keeps
        // the loop from becoming that call.
        unsafe { *to.add(index) = from.add(index).read_volatile() };
        index = opaque(index + 1);
    }
}

/// Copies between a segment and the heap, which may be a few words or thousands.
///
/// # Safety
/// Both ranges are valid, and they do not overlap.
#[inline(always)]
unsafe fn copy_frames(from: *const Word, to: *mut Word, count: usize) {
    // SAFETY: the caller passes valid ranges that do not overlap.
    unsafe { if count <= 64 { copy_words(from, to, count) } else { to.copy_from_nonoverlapping(from, count) } }
}

/// Hides how a loop counts, so that it is not unrolled: that takes more registers than a routine has.
#[inline(always)]
#[cfg_attr(not(tail_calls), allow(unused_mut))]
fn opaque(mut value: usize) -> usize {
    // SAFETY: the assembly is only a comment, and leaves the register as it was.
    #[cfg(tail_calls)]
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags));
    }
    value
}

/// Copies upwards word by word, a number of them that is known when the routine is compiled.
///
/// # Safety
/// Both ranges are valid, and if they overlap then `to` is not above `from`.
#[inline(always)]
pub(crate) unsafe fn copy_few<const COUNT: usize>(from: *const Word, to: *mut Word) {
    for index in 0..COUNT {
        // SAFETY: the index is within both ranges, and no word is overwritten before it is read. Being volatile keeps
        // two words that were just stored from being loaded as one, which would wait for both stores.
        unsafe { *to.add(index) = from.add(index).read_volatile() };
    }
}
