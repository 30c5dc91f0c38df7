//! Reads the calls and the handlers off the stack.

use std::collections::VecDeque;

use super::frozen::Frozen;
use super::{Kind, Stack};
use crate::heap::Word;
use crate::machine::code::{self, Cell, Code};
use crate::{Backtrace, Level};

/// How many levels are kept of each end.
const KEPT: usize = 200;

#[derive(Default)]
struct Ends {
    inner: Vec<Level>,
    omitted: u64,
    outer: VecDeque<Level>,
}

impl Ends {
    fn push(&mut self, level: Level) {
        if self.inner.len() < KEPT {
            return self.inner.push(level);
        }
        if self.outer.len() == KEPT {
            self.outer.pop_front();
            self.omitted += 1;
        }
        self.outer.push_back(level);
    }
}

/// Visits the return addresses from the one at `top` down to `bottom`, which holds none.
///
/// # Safety
/// The range holds whole frames.
unsafe fn each_address(bottom: *const Word, mut top: *const Word, visit: &mut impl FnMut(Word)) {
    while top > bottom {
        // SAFETY: each return address gives the size of the frame beneath it.
        unsafe {
            visit(*top);
            top = top.sub(Frozen::frame_size(*top));
        }
    }
}

/// The same for the frames of `frozen` up to `depth`, and for all those beneath them.
unsafe fn each_frozen_address(mut frozen: Word, mut depth: usize, visit: &mut impl FnMut(Word)) {
    // SAFETY: each link holds the frames just beneath the base of the one before.
    unsafe {
        while let Some(frames) = Frozen::from(frozen) {
            each_address(frames.bottom(), frames.place(depth), visit);
            (frozen, depth) = (frames.link(), frames.base());
        }
    }
}

impl Stack {
    /// # Safety
    /// `frame` is the last frame of the running segment, and `at` is its cell.
    pub unsafe fn backtrace(&self, code: &Code, at: *const Cell, frame: *const Word) -> Backtrace {
        let mut ends = Ends::default();
        // Each of these nodes has one of the machine's own return addresses, in the same order.
        let mut prompts =
            self.live_nodes().iter().rev().filter(|node| matches!(node.kind, Kind::Prompt | Kind::Bottom));
        let mut visit = |address: Word| {
            let level = if address == code::underflow() || address == code::prompt_return() {
                prompts.next().and_then(|node| node.prompt()).map(|table| Level::Handler(table.site))
            } else {
                code.note(address.to_address::<Cell>().wrapping_sub(1)).map(|note| Level::Code(note.site))
            };
            level.into_iter().for_each(|level| ends.push(level));
        };
        visit(Word::address(at.wrapping_add(1)));
        let running = self.segment_index();
        for (index, segment) in self.segments[..=running].iter().enumerate().rev() {
            // SAFETY: a segment holds whole frames up to its top, and rests on its frozen ones.
            unsafe {
                each_address(segment.start, if index == running { frame } else { segment.top }, &mut visit);
                each_frozen_address(segment.frozen, segment.base, &mut visit);
            }
            visit(code::underflow());
        }
        Backtrace { inner: ends.inner, omitted: ends.omitted, outer: ends.outer.into() }
    }
}
