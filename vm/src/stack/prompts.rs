//! Prompts and masks, and the look-up of an operation's handler among them.
//!
//! They are delimiters, on a stack of their own. Each takes two lines of the processor's cache:
//!
//! ```text
//! | 8 pairs of an effect's key and the offset of its nearest prompt        |
//! | 4 slots | clauses | handler table | depth | kind | is_indexed | detail |
//! ```
//!
//! A delimiter starts with the cache of the one outside it, and a resume pushes its delimiters anew, so nothing that
//! is cached outlives a move of its continuation. What a cache does not have is found by a short walk, or else in the
//! stack's index.

use super::{Clause, HandlerTable, Segment, Stack};
use crate::Fault;
use crate::heap::{Word, gibibytes};
use hefty_bytecode::{HANDLER, PROMPT_SLOTS};

/// How many effects a delimiter remembers the nearest prompt of.
pub(super) const CACHED: usize = 8;
/// A look-up passes at most so many delimiters. Most stacks are no higher, and never need the index.
const LONGEST_WALK: usize = 8;

/// What a delimiter does. The numbers are even, so that in a continuation the collector takes them for integers.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub(crate) enum Kind {
    /// It installs a handler.
    Prompt = 0,
    /// It starts a segment that has no prompt: the first one, or that of a shallow resume.
    Bottom = 2,
    /// It hides the nearest handler of an effect.
    Mask = 4,
    /// It hides the second nearest handler of an effect.
    MaskBehind = 6,
    /// A clause runs in place above it, so a look-up goes on outside that clause's prompt.
    Outside = 8,
}

/// An effect's key, which is never zero, and the offset of its nearest prompt.
#[derive(Clone, Copy)]
#[repr(C)]
struct CachedPrompt {
    key: u32,
    offset: u32,
}

/// A prompt, a mask, or another point on the stack that matters to a look-up.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Delimiter {
    /// The nearest prompts that code just inside it sees, for a few effects.
    cache: [CachedPrompt; CACHED],
    /// A prompt's parameters, and then what its handler captured.
    pub slots: [Word; PROMPT_SLOTS],
    /// A copy of the handler table's pointer to its clauses, which spares a `Perform` one load.
    pub clauses: *const Clause,
    /// The handler that a prompt installs. In any other kind this is stale, as are the two fields above.
    pub handler_table: *const HandlerTable,
    /// A prompt without a segment of its own has the depth of the return address of its `Handle` here. An `Outside` has
    /// the stamp of its clause.
    pub depth: usize,
    /// Which kind it is, on which the meaning of the other fields depends.
    pub kind: Kind,
    /// Whether the index has taken it in since it was last pushed. If so, it has all those outside it too.
    pub(super) is_indexed: bool,
    /// A prompt has the offset in bytes of its segment here, a mask has the key of its effect, and an `Outside` has the
    /// distance in bytes back to its clause's prompt.
    pub(super) detail: u32,
}

impl Delimiter {
    pub(super) const ROOT: Self = Self {
        cache: [CachedPrompt { key: 0, offset: 0 }; CACHED],
        slots: [Word::ZERO; PROMPT_SLOTS],
        clauses: std::ptr::null(),
        handler_table: std::ptr::null(),
        depth: 0,
        kind: Kind::Bottom,
        is_indexed: true,
        detail: 0,
    };

    /// The table of its handler, if it is a prompt.
    #[inline(always)]
    pub fn handler_table(&self) -> Option<&'static HandlerTable> {
        // SAFETY: a prompt has a handler table, and no code is unloaded while a run has a prompt of it.
        (self.kind == Kind::Prompt).then(|| unsafe { &*self.handler_table })
    }

    /// The slots that hold values, of which only a prompt has any.
    pub(super) fn live_slots(&mut self) -> &mut [Word] {
        let count = self.handler_table().map_or(0, |handler_table| handler_table.slots);
        &mut self.slots[..count]
    }

    /// How many places further out the delimiter is whose handlers this one inherits.
    pub fn distance_to_outer(&self) -> usize {
        1 + if self.kind == Kind::Outside { self.detail as usize / size_of::<Delimiter>() } else { 0 }
    }

    /// The one place in the cache where the prompt for `key` can be.
    #[inline(always)]
    fn cached_for(&mut self, key: u32) -> &mut CachedPrompt {
        &mut self.cache[key as usize % CACHED]
    }
}

impl Stack {
    pub fn live_delimiters(&self) -> &[Delimiter] {
        // SAFETY: the delimiters up to `innermost` were pushed.
        unsafe {
            std::slice::from_raw_parts(
                self.first_delimiter,
                self.innermost.offset_from_unsigned(self.first_delimiter) + 1,
            )
        }
    }

    pub(super) fn live_delimiters_mut(&mut self) -> &mut [Delimiter] {
        // SAFETY: the delimiters up to `innermost` were pushed, and nothing else refers to them now.
        unsafe { std::slice::from_raw_parts_mut(self.first_delimiter, self.live_delimiters().len()) }
    }

    #[inline(always)]
    pub fn delimiter_at(&self, offset: usize) -> *mut Delimiter {
        self.first_delimiter.wrapping_byte_add(offset)
    }

    #[inline(always)]
    pub fn offset_of(&self, delimiter: *const Delimiter) -> usize {
        delimiter.addr() - self.first_delimiter.addr()
    }

    #[inline(always)]
    pub(super) fn segment_of(&mut self, prompt: &Delimiter) -> *mut Segment {
        self.first_segment.wrapping_byte_add(prompt.detail as usize)
    }

    /// Pushes a delimiter that starts out seeing what `outer` sees.
    ///
    /// # Safety
    /// `has_spare` holds, and `outer` is a live delimiter.
    #[inline(always)]
    unsafe fn push_delimiter(&mut self, outer: *const Delimiter, kind: Kind, detail: u32) -> *mut Delimiter {
        // SAFETY: there is room for one more delimiter.
        unsafe {
            self.innermost = self.innermost.add(1);
            (*self.innermost).cache = (*outer).cache;
            ((*self.innermost).kind, (*self.innermost).is_indexed, (*self.innermost).detail) = (kind, false, detail);
        }
        self.innermost
    }

    /// Pushes a prompt that belongs to the running segment. The caller fills its slots.
    ///
    /// # Safety
    /// There is room for a delimiter.
    #[inline(always)]
    pub unsafe fn push_prompt(&mut self, handler_table: &HandlerTable) -> *mut Delimiter {
        let segment = self.segment.addr() - self.first_segment.addr();
        // SAFETY: `innermost` is live, and so is the delimiter that is pushed.
        unsafe {
            let delimiter = self.push_delimiter(self.innermost, Kind::Prompt, segment as u32);
            ((*delimiter).handler_table, (*delimiter).clauses) = (handler_table, handler_table.clauses);
            let offset = self.offset_of(delimiter) as u32;
            *(*delimiter).cached_for(handler_table.key) = CachedPrompt { key: handler_table.key, offset };
            for &key in &handler_table.more_keys {
                *(*delimiter).cached_for(key) = CachedPrompt { key, offset };
            }
            delimiter
        }
    }

    /// Pushes any delimiter but a prompt.
    ///
    /// # Safety
    /// There is room for a delimiter, and for `Outside` the distance leads to a live prompt.
    #[inline(always)]
    pub unsafe fn push_other(&mut self, kind: Kind, detail: u32) {
        // SAFETY: the root is no prompt, so every prompt has a delimiter outside it.
        unsafe {
            let outer = if kind == Kind::Outside { self.innermost.byte_sub(detail as usize) } else { self.innermost };
            let delimiter = self.push_delimiter(outer, kind, detail);
            if kind == Kind::Mask {
                (*delimiter).cached_for(detail).key = 0;
            }
        }
    }

    /// Pops the innermost delimiter, which can still be read until the next one is pushed.
    ///
    /// # Safety
    /// It is not the root, and the result is not used after a push or a `make_spare`.
    #[inline(always)]
    pub unsafe fn pop_delimiter<'d>(&mut self) -> &'d Delimiter {
        // SAFETY: the innermost delimiter is live, and since it is not the root there is one before it.
        unsafe {
            let popped = &*self.innermost;
            self.innermost = self.innermost.sub(1);
            popped
        }
    }

    /// Hides the prompt of the clause that runs in place, and every delimiter inside it.
    ///
    /// # Safety
    /// There is room for a delimiter, and `clause_prompt` is that prompt.
    #[inline(always)]
    pub unsafe fn step_outside(&mut self) {
        let distance = self.offset_of(self.innermost) + size_of::<Delimiter>() - self.clause_prompt;
        // SAFETY: there is room, and the distance leads from the new delimiter back to the live `clause_prompt`.
        unsafe {
            self.push_other(Kind::Outside, distance as u32);
            (*self.innermost).depth = self.stamp;
        }
    }

    /// Ends a `step_outside`, so that the clause has its prompt at hand again.
    ///
    /// # Safety
    /// The innermost delimiter is the one that `step_outside` pushed.
    #[inline(always)]
    pub unsafe fn step_inside(&mut self) {
        // SAFETY: that delimiter is live, and is not the root.
        unsafe {
            self.clause_prompt = self.offset_of(self.innermost) - (*self.innermost).detail as usize;
            self.stamp = (*self.innermost).depth;
            self.innermost = self.innermost.sub(1);
        }
    }

    /// How many of the program's own handlers are around the running code, as far as 64.
    #[inline(never)]
    pub fn visible_handlers(&self) -> usize {
        let handler_tables = self.outwards().take(256).filter_map(|(_, delimiter)| delimiter.handler_table());
        handler_tables.filter(|handler_table| handler_table.noun == HANDLER).take(64).count()
    }

    /// The delimiters that no clause hides, each with its position, from the innermost out.
    pub(super) fn outwards(&self) -> impl Iterator<Item = (usize, &Delimiter)> {
        let delimiters = self.live_delimiters();
        let outer = |&position: &usize| position.checked_sub(delimiters[position].distance_to_outer());
        std::iter::successors(Some(delimiters.len() - 1), outer).map(|position| (position, &delimiters[position]))
    }

    /// The offset of the nearest prompt for the effect, if the innermost delimiter knows it.
    #[inline(always)]
    pub fn cached(&self, key: u32) -> Option<usize> {
        // SAFETY: `innermost` is live.
        let cached = *unsafe { &mut *self.innermost }.cached_for(key);
        (cached.key == key).then_some(cached.offset as usize)
    }

    /// Searches for the nearest prompt that no mask hides. If there is one, `cached` then gives it.
    #[inline]
    pub fn search(&mut self, key: u32) -> Result<bool, Fault> {
        let innermost = self.innermost;
        // Under stress `largest_segment` is zero. The walk is then shorter, so that small programs test the index too.
        let (mut delimiter, mut hidden, mut left) = (innermost, 0, LONGEST_WALK.min(self.largest_segment + 2));
        // The delimiters from the innermost out to this one all see the prompt that the walk will find.
        let mut last_alike = innermost;
        // SAFETY: the delimiters up to `innermost` are live, and the walk ends at the root, which is indexed.
        unsafe {
            let offset = loop {
                if hidden == 0 && (*delimiter).cached_for(key).key == key {
                    break (*delimiter).cached_for(key).offset;
                }
                if !(*delimiter).is_indexed && left == 0 {
                    self.update_index()?;
                }
                if (*delimiter).is_indexed {
                    let position = delimiter.offset_from_unsigned(self.first_delimiter);
                    let Some(offset) = self.index.prompt(position, key, hidden) else { return Ok(false) };
                    break offset;
                }
                match (*delimiter).kind {
                    Kind::Prompt if (*(*delimiter).handler_table).handles(key) => match hidden {
                        0 => break self.offset_of(delimiter) as u32,
                        _ => hidden -= 1,
                    },
                    Kind::Mask if (*delimiter).detail == key => hidden += 1,
                    Kind::MaskBehind if (*delimiter).detail == key && hidden > 0 => hidden += 1,
                    _ => {}
                }
                let outer = delimiter.sub((*delimiter).distance_to_outer());
                if hidden == 0 && last_alike == delimiter {
                    last_alike = outer;
                }
                (delimiter, left) = (outer, left - 1);
            };
            // Any delimiter that is pushed on one of these will inherit the answer.
            delimiter = innermost;
            loop {
                *(*delimiter).cached_for(key) = CachedPrompt { key, offset };
                if delimiter == last_alike {
                    return Ok(true);
                }
                delimiter = delimiter.sub((*delimiter).distance_to_outer());
            }
        }
    }

    /// The handler that an operation of the effect would reach.
    pub fn nearest_handler(&mut self, key: u32) -> Option<&'static HandlerTable> {
        self.search(key).ok()?;
        self.live_delimiters()[self.cached(key)? / size_of::<Delimiter>()].handler_table()
    }

    /// The handler of the clause that runs in place, if its prompt starts a segment.
    pub fn handler_with_segment(&self) -> Option<&'static HandlerTable> {
        let prompt = self.live_delimiters().get(self.clause_prompt / size_of::<Delimiter>())?;
        prompt.handler_table().filter(|table| table.has_segment)
    }

    /// The parameter of the nearest region with `key`, or nothing if there is none. The cache has the root for that.
    #[inline(always)]
    pub fn region_version(&mut self, key: u32) -> Result<Option<&mut Word>, Fault> {
        let offset = match self.cached(key) {
            Some(offset) => offset,
            None => self.search_region(key)?,
        };
        // SAFETY: the cache holds only live delimiters.
        Ok((offset != 0).then(|| unsafe { &mut (*self.delimiter_at(offset)).slots[0] }))
    }

    #[inline(never)]
    fn search_region(&mut self, key: u32) -> Result<usize, Fault> {
        if !self.search(key)? {
            // SAFETY: `innermost` is live.
            *unsafe { &mut *self.innermost }.cached_for(key) = CachedPrompt { key, offset: 0 };
        }
        Ok(self.cached(key).unwrap_or(0))
    }

    /// Gives the index the delimiters that were pushed since it was last used.
    #[cold]
    fn update_index(&mut self) -> Result<(), Fault> {
        let first_new = self
            .live_delimiters()
            .iter()
            .rposition(|delimiter| delimiter.is_indexed)
            .map_or(0, |position| position + 1);
        self.index.truncate(first_new);
        for position in first_new..self.live_delimiters().len() {
            let offset = position * size_of::<Delimiter>();
            // SAFETY: the delimiter is live.
            let (delimiter, index) = (unsafe { &mut *self.delimiter_at(offset) }, &mut self.index);
            index.push(position - delimiter.distance_to_outer());
            if let Some(handler_table) = delimiter.handler_table() {
                // A handler without clauses has the key zero.
                handler_table.keys().filter(|key| *key != 0).for_each(|key| index.add_prompt(key, offset as u32));
            } else if delimiter.kind == Kind::Mask {
                index.hide_nearest(delimiter.detail);
            } else if delimiter.kind == Kind::MaskBehind {
                index.hide_second(delimiter.detail);
            }
            delimiter.is_indexed = true;
            // A position in the index has 32 bits, so the index may not grow beyond what those can reach.
            if index.bytes() > self.max_bytes.min(gibibytes(16)) {
                return Err(Fault::StackLimit);
            }
        }
        Ok(())
    }

    /// Whether `frame` is all that runs under the innermost prompt, and a mask of the effect with `key`
    /// would leave nothing of that prompt to be seen. If so, the prompt is now `clause_prompt`.
    #[inline(always)]
    pub fn find_prompt_to_cancel(&mut self, key: u32, frame: *const Word) -> bool {
        // SAFETY: `innermost` is live.
        let delimiter = unsafe { &*self.innermost };
        let cancels = delimiter.handler_table().is_some_and(|handler_table| {
            handler_table.key == key
                && handler_table.on_return.is_null()
                && handler_table.more_keys.is_empty()
                && self.current().depth(frame) == if handler_table.has_segment { 0 } else { delimiter.depth + 1 }
        });
        if cancels {
            self.clause_prompt = self.offset_of(delimiter);
        }
        cancels
    }
}
