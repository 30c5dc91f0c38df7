//! Reads the calls and the handlers off the stack.

use std::collections::VecDeque;

use super::frozen::Frozen;
use super::{Cell, Delimiter, Kind, Segment, Sites, Stack};
use crate::heap::Word;
use crate::{Backtrace, Level};
use hefty_bytecode::SiteId;

/// How many levels are kept at each end of a deep stack.
const KEPT: usize = 200;
/// A skim reads at least this many words at each end of a segment.
const SKIMMED: usize = 2048;
/// Stands for the return address of a segment's lowest frame. Like that one, it belongs to no function.
const END_OF_SEGMENT: Word = Word::ZERO;

/// The two ends of a backtrace, while it is being read.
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

/// Visits the return addresses in the frames of `frozen` up to `depth`, and in all those beneath them. It passes over
/// each stretch of depths for which `skips` holds.
///
/// # Safety
/// `frozen` is zero, or holds the frame just beneath `depth`.
unsafe fn each_frozen_address(
    mut frozen: Word,
    mut depth: usize,
    skips: impl Fn(usize, usize) -> bool,
    visit: &mut impl FnMut(Word),
) {
    // SAFETY: each link holds the frames just beneath the base of the one before.
    unsafe {
        while let Some(frames) = Frozen::from(frozen) {
            if !skips(frames.base(), depth) {
                each_address(frames.bottom(), frames.place(depth), visit);
            }
            (frozen, depth) = (frames.link(), frames.base());
        }
    }
}

/// Turns return addresses into levels. An address that belongs to no function marks a prompt or the bottom of a
/// segment, and `prompts` has an item for each of those, in the same order.
fn reader(
    code: &impl Sites,
    mut prompts: impl Iterator<Item = Option<SiteId>>,
    mut visit: impl FnMut(Level),
) -> impl FnMut(Word) {
    move |address: Word| {
        let call = code.site(address.to_address::<Cell>().wrapping_sub(1));
        let level = call.map(Level::Code).or_else(|| prompts.next().flatten().map(Level::Handler));
        level.into_iter().for_each(&mut visit);
    }
}

impl From<Ends> for Backtrace {
    fn from(ends: Ends) -> Self {
        Self { inner: ends.inner, omitted: ends.omitted, outer: ends.outer.into() }
    }
}

impl Frozen {
    /// # Safety
    /// This is a continuation.
    pub unsafe fn backtrace(self, code: &impl Sites) -> Backtrace {
        let mut ends = Ends::default();
        // SAFETY: a continuation has saved delimiters and a handler table, and each segment in it holds whole frames.
        unsafe {
            let inner =
                self.saved_delimiters().iter().rev().filter(|saved| matches!(saved.kind, Kind::Prompt | Kind::Bottom));
            let prompts = inner
                .clone()
                .map(|saved| saved.handler_table.as_ref().map(|handler_table| handler_table.site))
                .chain([Some(self.handler_table().site)]);
            let mut visit = reader(code, prompts, |level| ends.push(level));
            for frames in inner.filter_map(|saved| Frozen::from(saved.frames)).chain([self]) {
                each_frozen_address(frames.word(), frames.depth(), |_, _| false, &mut visit);
                visit(END_OF_SEGMENT);
            }
        }
        ends.into()
    }
}

impl Stack {
    /// The levels from the cells `at` outwards. A level for which `is_wanted` fails is not kept.
    /// A skim passes over the middle of a deep segment, except where it has a prompt.
    ///
    /// # Safety
    /// `frame` is the last frame of the running segment.
    pub unsafe fn backtrace(
        &self,
        code: &impl Sites,
        at: &[*const Cell],
        frame: *const Word,
        skims: bool,
        mut is_wanted: impl FnMut(Level) -> bool,
    ) -> Backtrace {
        let mut ends = Ends::default();
        let delimiters = self
            .live_delimiters()
            .iter()
            .rev()
            .filter(|delimiter| matches!(delimiter.kind, Kind::Prompt | Kind::Bottom));
        let prompts = delimiters.map(|delimiter| delimiter.handler_table().map(|handler_table| handler_table.site));
        let mut visit = reader(code, prompts, |level| {
            if is_wanted(level) {
                ends.push(level);
            }
        });
        at.iter()
            .filter(|cell| code.site(**cell).is_some())
            .for_each(|cell| visit(Word::address(cell.wrapping_add(1))));
        let running = self.segment_index();
        let within =
            |delimiter: &&Delimiter| delimiter.handler_table().is_some_and(|handler_table| !handler_table.has_segment);
        let places = self.live_delimiters().iter().filter(within);
        let places: Vec<_> =
            places.map(|delimiter| (delimiter.detail as usize / size_of::<Segment>(), delimiter.depth)).collect();
        for (index, segment) in self.segments[..=running].iter().enumerate().rev() {
            let skips = |low: usize, high: usize| {
                skims && low > SKIMMED && high + SKIMMED < segment.base && {
                    let next = places.partition_point(|place| *place < (index, low - 1));
                    places.get(next).is_none_or(|place| *place > (index, high))
                }
            };
            // SAFETY: a segment holds whole frames up to its top, and rests on its frozen ones.
            unsafe {
                each_address(segment.start, if index == running { frame } else { segment.top }, &mut visit);
                each_frozen_address(segment.frozen, segment.base, skips, &mut visit);
            }
            visit(END_OF_SEGMENT);
        }
        drop(visit);
        ends.into()
    }

    /// The frames and the words that a capture by the clause at `frame` would copy. The return address `prompt_return`
    /// marks a prompt, and so counts as no frame.
    ///
    /// # Safety
    /// That clause runs in place, and its prompt has a segment.
    pub unsafe fn unfrozen(&mut self, frame: *const Word, prompt_return: Word) -> (usize, usize) {
        let (mut frames, mut words) = (0, 0);
        // SAFETY: the segments from the prompt's on are live, and hold whole frames.
        unsafe {
            let first = self.segment_of(&*self.delimiter_at(self.clause_prompt));
            for segment in std::slice::from_raw_parts(first, self.segment.offset_from_unsigned(first) + 1) {
                let top = if std::ptr::eq(segment, self.segment) { frame } else { segment.top };
                each_address(segment.start, top, &mut |address| frames += usize::from(address != prompt_return));
                words += segment.offset(top);
            }
        }
        (frames, words)
    }
}
