//! What a clause can do with the stack between its operation and its prompt.
//!
//! A continuation is the frozen frames of its prompt's segment, with what that handler captured. If there were other
//! delimiters inside the prompt, `inner` points to a saved copy of each, from the outermost in.
//!
//! ```text
//! a continuation:     | header | code | link | extent | inner | captures… | copies | frames… |
//! a saved delimiter:  | kind | handler table | detail | frames of the segment that it starts | 4 slots |
//! ```
//!
//! In every function here, `frame` is the last frame and belongs to a clause that runs in place, `height` of its
//! words are in use, and the stack's `clause_prompt` is its prompt.

use super::cleanup::Scope;
use super::frozen::{Frozen, PREFIX};
use super::segment::FEW_WORDS;
use super::{Delimiter, HandlerTable, Kind, Segment, Stack, copy_words};
use crate::Fault;
use crate::heap::{Header, Heap, Object, Tag, Word};
use hefty_bytecode::{Holds, PROMPT_SLOTS};

/// The word of a continuation that points to its saved delimiters, or is zero if it has none.
pub(crate) const INNER: usize = PREFIX;
/// The first word of a continuation that holds what its handler captured.
pub(crate) const SLOTS: usize = INNER + 1;

/// A delimiter inside a continuation. Every field reads as a word that the collector can look at.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct SavedDelimiter {
    /// These bytes are zero, so that together with `kind` they read as an integer.
    even: [u8; 7],
    /// Which kind of delimiter it was.
    pub kind: Kind,
    /// A prompt's handler, and null for any other kind.
    pub handler_table: *const HandlerTable,
    /// Where an address is shorter than a word, these zeros are the rest of that word.
    unused: [u8; 8 - size_of::<usize>()],
    /// A prompt's `depth`, or any other delimiter's `detail`.
    pub detail: Word,
    /// The frozen frames of the segment that it starts, or zero if it starts none.
    pub frames: Word,
    /// A prompt's slots. An `Outside` has its stamp in the first.
    pub slots: [Word; PROMPT_SLOTS],
}

const SAVED_WORDS: usize = size_of::<SavedDelimiter>() / 8;

/// # Safety
/// `save_inner` made the object, and nothing else refers to its words while the slice is in use.
#[inline(always)]
pub(super) unsafe fn saved_in<'h>(object: Object) -> &'h mut [SavedDelimiter] {
    // SAFETY: `save_inner` filled the object with whole saved delimiters, and the caller has the only reference.
    unsafe { std::slice::from_raw_parts_mut(object.at(0).cast(), object.header().length() / SAVED_WORDS) }
}

impl Frozen {
    /// # Safety
    /// This is a continuation.
    #[inline(always)]
    pub unsafe fn handler_table(self) -> &'static HandlerTable {
        // SAFETY: a continuation's code is a field of its handler table.
        unsafe { &*HandlerTable::with_code(self.get(0).to_address()) }
    }

    /// What the handler of a continuation has captured in the slot at `index`, or zero.
    pub(super) fn slot(self, table: &HandlerTable, index: usize) -> Word {
        if index < table.slots { self.get(SLOTS + index - table.parameters) } else { Word::ZERO }
    }

    /// # Safety
    /// This is a continuation.
    pub(super) unsafe fn saved_delimiters<'h>(self) -> &'h [SavedDelimiter] {
        // SAFETY: a continuation has zero or its saved delimiters there, and only a collection changes them.
        self.get(INNER).to_object().map_or(&[], |inner| unsafe { saved_in(inner) })
    }
}

impl Segment {
    /// After a capture, leaves a long stretch of frames to `frozen`, so that the next capture does
    /// not copy it again.
    fn share(&mut self, frozen: Frozen) {
        if self.offset(self.top) > FEW_WORDS {
            self.top = self.rest_on(frozen.word(), frozen.depth());
        }
    }
}

impl Stack {
    /// Freezes the stack down to the prompt. With `KEEP` the stack stays usable, and the clause's
    /// frame is afterwards at the running segment's `top`.
    ///
    /// # Safety
    /// `frame` is that of a clause that runs in place, with that height, and its prompt has a segment.
    #[inline(always)]
    pub unsafe fn capture<const KEEP: bool>(&mut self, heap: &Heap, frame: *mut Word, height: usize) -> Word {
        // SAFETY: every segment from the prompt's on is live, and ends in a return address.
        unsafe {
            let prompt = &*self.delimiter_at(self.clause_prompt);
            let (handler_table, segment) = (&*prompt.handler_table, self.segment_of(prompt));
            (*self.segment).top = frame;
            let inner = if std::ptr::eq(prompt, self.innermost) { Word::ZERO } else { self.save_inner(heap, KEEP) };
            let tag = Tag::closure(1 + handler_table.parameters as u32);
            // A resume brings new parameters, and a shallow prompt never comes back. The old slots may
            // hold the continuation before this one, so keeping them would keep them all.
            let slots = if handler_table.shallow { 0 } else { handler_table.slots - handler_table.parameters };
            let frozen = Frozen::new(heap, tag, SLOTS + slots, &*segment, (*segment).top);
            *frozen.0.at(0) = Word::address(HandlerTable::code_at(handler_table));
            *frozen.0.at(INNER) = inner;
            frozen.add_to_stamp(self.stamp);
            copy_words(prompt.slots.as_ptr().add(handler_table.parameters), frozen.0.at(SLOTS), slots);
            if KEEP {
                (*segment).share(frozen);
                let moved = (*self.segment).top;
                if moved != frame {
                    copy_words(frame.add(1), moved.add(1), height - 1);
                }
            }
            frozen.word()
        }
    }

    /// Copies the delimiters inside the clause's prompt to the heap, and freezes the segments that they start.
    ///
    /// # Safety
    /// A clause runs in place, its prompt has a segment, and the running segment's `top` is the clause's frame.
    #[inline(never)]
    unsafe fn save_inner(&mut self, heap: &Heap, keep: bool) -> Word {
        // SAFETY: the delimiters after the prompt are live, those that start a segment come in the order
        // of their segments, and one copy is written for each.
        unsafe {
            let prompt = self.delimiter_at(self.clause_prompt);
            let delimiters = std::slice::from_raw_parts(prompt.add(1), self.innermost.offset_from_unsigned(prompt));
            let mut segment = self.segment_of(&*prompt);
            let inner = heap.allocate(Header::new(Tag::DELIMITERS, delimiters.len() * SAVED_WORDS));
            for (index, delimiter) in delimiters.iter().enumerate() {
                let (kind, slots) = (delimiter.kind, [Word::ZERO; PROMPT_SLOTS]);
                let detail = Word::count(delimiter.detail as usize);
                let mut saved = SavedDelimiter {
                    even: [0; 7],
                    kind,
                    handler_table: std::ptr::null(),
                    unused: [0; _],
                    detail,
                    frames: Word::ZERO,
                    slots,
                };
                if kind == Kind::Outside {
                    saved.slots[0] = Word::count(delimiter.depth);
                }
                if let Some(handler_table) = delimiter.handler_table() {
                    let depth = if handler_table.has_segment { 0 } else { delimiter.depth };
                    (saved.handler_table, saved.detail) = (handler_table, Word::count(depth));
                    copy_words(delimiter.slots.as_ptr(), saved.slots.as_mut_ptr(), handler_table.slots);
                    heap.snapshot(saved.slots[0]);
                }
                if delimiter.handler_table().map_or(kind == Kind::Bottom, |handler_table| handler_table.has_segment) {
                    segment = segment.add(1);
                    let frozen = Frozen::plain(heap, &*segment, (*segment).top);
                    saved.frames = frozen.word();
                    if keep {
                        (*segment).share(frozen);
                    }
                }
                inner.at(0).cast::<SavedDelimiter>().add(index).write(saved);
            }
            inner.word()
        }
    }

    /// Drops the prompt and all inside it, and gives the new place of the clause's frame.
    ///
    /// # Safety
    /// `frame` is the last frame, with that height, and `clause_prompt` is a live prompt beneath it.
    #[inline(always)]
    pub unsafe fn abort(&mut self, heap: &Heap, frame: *mut Word, height: usize) -> Result<*mut Word, Fault> {
        // SAFETY: a dropped segment stays in the pool, so the frame can still be read. Within one
        // segment it moves down.
        unsafe {
            let prompt = self.delimiter_at(self.clause_prompt);
            let (from, segment) = (self.segment, self.segment_of(&*prompt));
            self.innermost = prompt.sub(1);
            let mut place = if (*(*prompt).handler_table).has_segment {
                self.switch_to(segment.sub(1));
                self.current().top
            } else {
                self.switch_to(segment);
                self.current().cut((*prompt).depth)
            };
            if from != self.segment && place.wrapping_add(height) > self.limit {
                place = self.make_room(heap, place, 1, height)?;
            }
            copy_words(frame.add(1), place.add(1), height - 1);
            Ok(place)
        }
    }

    /// Moves the clause's frame beneath its prompt, so that the handled result returns to `address`.
    ///
    /// # Safety
    /// `frame` is that of a clause that runs in place, with that height, and its prompt has a segment. `address`
    /// returns to a frame of the same height.
    #[inline(always)]
    pub unsafe fn slip_beneath(
        &mut self,
        heap: &Heap,
        frame: *mut Word,
        height: usize,
        address: Word,
    ) -> Result<(), Fault> {
        // SAFETY: the segment beneath the prompt's is suspended, and is given room for the frame.
        unsafe {
            let outer = self.segment_of(&*self.delimiter_at(self.clause_prompt)).sub(1);
            let mut place = (*outer).top;
            if place.wrapping_add(height) > (*outer).limit {
                let running = std::mem::replace(&mut self.segment, outer);
                let moved = self.make_room(heap, place, 1, height);
                self.switch_to(running);
                place = moved?;
            }
            copy_words(frame.add(1), place.add(1), height - 1);
            (*outer).top = place.add(height);
            *(*outer).top = address;
            Ok(())
        }
    }

    /// Puts a continuation on the stack in place of the call at `frame`, and gives the place of the
    /// return address into the operation's caller.
    ///
    /// # Safety
    /// `has_spare` holds, and the frame holds a return address, a value and the new parameters.
    #[inline(always)]
    pub unsafe fn reinstate(&mut self, continuation: Frozen, frame: *mut Word) -> Result<*mut Word, Fault> {
        // SAFETY: there is room for one delimiter and one segment, which is what the prompt takes.
        unsafe {
            let handler_table = continuation.handler_table();
            if !handler_table.shallow {
                self.push_segment(frame);
                let slots = (*self.push_prompt(handler_table)).slots.as_mut_ptr();
                copy_words(
                    continuation.0.at(SLOTS),
                    slots.add(handler_table.parameters),
                    handler_table.slots - handler_table.parameters,
                );
                copy_words(frame.add(2), slots, handler_table.parameters);
            } else if self.current().depth(frame) > 0 {
                // At depth zero the frames take over the empty segment, so a pipe needs no more room
                // with each turn.
                self.push_segment(frame);
                self.push_other(Kind::Bottom, 0);
            }
            let last =
                if continuation.get(INNER) == Word::ZERO { continuation } else { self.reinstate_inner(continuation)? };
            Ok(self.thaw(last, last.depth()))
        }
    }

    /// Pushes the inner delimiters, and gives the frames of the last segment. The others stay frozen.
    ///
    /// # Safety
    /// This is a continuation, and the running segment is empty and is the one for its own frames.
    #[inline(never)]
    unsafe fn reinstate_inner(&mut self, continuation: Frozen) -> Result<Frozen, Fault> {
        let (mut frames, mut has_closed_scope) = (continuation, false);
        // SAFETY: room is made before each push, and the delimiters were saved from the outermost in.
        unsafe {
            for saved in continuation.saved_delimiters() {
                if !self.has_spare() {
                    self.make_spare()?;
                }
                if let Some(next) = Frozen::from(saved.frames) {
                    let top = self.current().rest_on(Frozen::beneath(frames.word(), frames.depth()), frames.depth());
                    self.push_segment(top);
                    frames = next;
                }
                if saved.kind == Kind::Prompt {
                    let delimiter: *mut Delimiter = self.push_prompt(&*saved.handler_table);
                    ((*delimiter).slots, (*delimiter).depth) = (saved.slots, saved.detail.to_count());
                    if (*saved.handler_table).holds == Holds::Scope {
                        has_closed_scope |= Scope::of(saved.slots[0]).is_some_and(|scope| !scope.share());
                    }
                } else {
                    self.push_other(saved.kind, saved.detail.to_count() as u32);
                    (*self.innermost).depth = saved.slots[0].to_count();
                }
            }
        }
        if has_closed_scope {
            self.may_have_closed_scope.set(true);
            // SAFETY: it is a continuation.
            let pushed = unsafe { continuation.saved_delimiters() }.len();
            if self.closed_scope_among(pushed).is_some() {
                self.current().rest_on(Frozen::beneath(frames.word(), frames.depth()), frames.depth());
                return Err(Fault::CleanedUp);
            }
        }
        Ok(frames)
    }
}
