//! Finds the cleanups in a part of the stack, or in a continuation, and describes them as plain data.
//!
//! The machine runs no cleanup itself. It hands the description to the *unwinder*, a function of the library that every
//! scope holds, which puts the handlers back and runs the cleanups under them. No frame is needed for that.
//!
//! ```text
//! a scope:       (state, cleanup, unwinder)
//! the cleanups:  (whether there are any, the outermost layer, unwinder)
//! a layer:       (kind, part, the next layer within it)
//! ```

use hefty_bytecode::{Holds, PROMPT_SLOTS};

use super::continuation::SavedDelimiter;
use super::{Delimiter, Frozen, HandlerTable, Kind, Stack, handler_value};
use crate::Fault;
use crate::heap::{Heap, Object, Tag, Word};

/// The kinds of layer, by the numbers that `resource.hft` matches.
#[derive(Clone, Copy)]
enum Layer {
    /// The innermost layer, which has no part.
    End = 0,
    Handler = 1,
    /// Its part is the key of the effect, negated for a `MaskBehind`.
    Mask = 2,
    Scope = 3,
    /// Its part is the cleanups of another computation, which come after those of the layers within.
    Held = 4,
}

/// How deep in a parameter a scope is looked for.
const DEEPEST_SCOPE: usize = 3;

/// What all copies of the prompt of one `ensure` share.
#[derive(Clone, Copy)]
pub(crate) struct Scope(Object);

impl Scope {
    const CLOSED: u64 = Word::count(1).0;
    /// It may be in a continuation and on the stack at once.
    const SHARED: u64 = Word::count(2).0;

    pub fn open(heap: &Heap, cleanup: Word, unwinder: Word) -> Word {
        heap.object(Tag::TUPLE, [Word::ZERO, cleanup, unwinder])
    }

    pub fn of(word: Word) -> Option<Self> {
        word.tagged(Tag::TUPLE).filter(|it| matches!(it.words(), [state, _, _] if state.is_int())).map(Self)
    }

    fn has(self, flag: u64) -> bool {
        self.0.words()[0].0 & flag != 0
    }

    fn set(self, flag: u64) {
        // SAFETY: the object has this word, which stays an integer and so needs no barrier.
        unsafe { (*self.0.at(0)).0 |= flag }
    }

    pub fn is_open(self) -> bool {
        !self.has(Self::CLOSED)
    }

    /// Notes that there may now be two copies of it, and says whether it is open.
    pub fn share(self) -> bool {
        self.set(Self::SHARED);
        self.is_open()
    }

    /// Gives its cleanup, and whether there may be another copy of it.
    pub fn close(self) -> (Word, bool) {
        self.set(Self::CLOSED);
        (self.0.words()[1], self.has(Self::SHARED))
    }
}

/// The unwinder of `cleanups`, if there are any.
pub(crate) fn unwinder_of(cleanups: Word) -> Option<Word> {
    match *cleanups.tagged(Tag::TUPLE)?.words() {
        [Word::TRUE, _, unwinder] => Some(unwinder),
        _ => None,
    }
}

/// A delimiter, whether it is on the stack or saved in a continuation.
#[derive(Clone, Copy)]
struct Seen {
    kind: Kind,
    handler_table: Option<&'static HandlerTable>,
    /// The key of a mask, or the distance in bytes from an `Outside` to its prompt.
    detail: usize,
    slots: [Word; PROMPT_SLOTS],
}

impl From<&Delimiter> for Seen {
    fn from(it: &Delimiter) -> Self {
        let (handler_table, mut slots) = (it.handler_table(), [Word::ZERO; PROMPT_SLOTS]);
        (0..handler_table.map_or(0, |table| table.slots)).for_each(|index| slots[index] = it.slots[index]);
        Self { kind: it.kind, handler_table, detail: it.detail as usize, slots }
    }
}

impl From<&SavedDelimiter> for Seen {
    fn from(it: &SavedDelimiter) -> Self {
        // SAFETY: a saved prompt has a table that stays loaded while its continuation lives, and any other kind has null.
        let handler_table = unsafe { it.handler_table.as_ref() };
        Self { kind: it.kind, handler_table, detail: it.detail.to_count(), slots: it.slots }
    }
}

/// Cleanups that are being described, from the innermost layer out.
#[derive(Clone, Copy)]
struct Description<'h> {
    heap: &'h Heap,
    /// The outermost layer so far and the unwinder, once there is something to clean up.
    found: Option<(Word, Word)>,
}

impl<'h> Description<'h> {
    fn new(heap: &'h Heap) -> Self {
        Self { heap, found: None }
    }

    fn add(&mut self, kind: Layer, part: Word, unwinder: Word) {
        let layer = |kind: Layer, part, inner| self.heap.object(Tag::TUPLE, [Word::count(kind as usize), part, inner]);
        let inner = self.found.map_or_else(|| layer(Layer::End, Word::UNIT, Word::UNIT), |found| found.0);
        self.found = Some((layer(kind, part, inner), unwinder));
    }

    /// A handler or a mask matters only if there is a cleanup within it.
    fn surround(&mut self, kind: Layer, part: impl FnOnce(&Heap) -> Word) {
        if let Some((_, unwinder)) = self.found {
            self.add(kind, part(self.heap), unwinder);
        }
    }

    fn add_scope(&mut self, word: Word, is_saved: bool) {
        if let Some(scope) = Scope::of(word).filter(|scope| if is_saved { scope.share() } else { scope.is_open() }) {
            self.add(Layer::Scope, word, scope.0.words()[2]);
        }
    }

    fn add_held(&mut self, cleanups: Word) {
        unwinder_of(cleanups).into_iter().for_each(|unwinder| self.add(Layer::Held, cleanups, unwinder));
    }

    fn finish(self) -> Word {
        let (layer, unwinder) = self.found.unwrap_or((Word::UNIT, Word::UNIT));
        self.heap.object(Tag::TUPLE, [if self.found.is_some() { Word::TRUE } else { Word::FALSE }, layer, unwinder])
    }

    fn add_handler(&mut self, table: &HandlerTable, slots: &[Word; PROMPT_SLOTS]) {
        // SAFETY: a prompt has as many slots as its table says, and a handler value keeps its table loaded.
        self.surround(Layer::Handler, |heap| unsafe { handler_value(heap, table, slots.as_ptr()) });
    }
}

/// A stretch of delimiters whose description is under way.
struct Walk<'h> {
    /// Those that are still to be looked at, the innermost last.
    left: Vec<Seen>,
    description: Description<'h>,
    is_saved: bool,
}

impl<'h> Walk<'h> {
    /// The handler's own prompt is left out if it is shallow, or if it has parameters and none are given.
    fn of_continuation(heap: &'h Heap, continuation: Frozen, parameters: Option<&[Word]>) -> Self {
        // SAFETY: the caller has found it to be a continuation.
        let (table, saved) = unsafe { (continuation.handler_table(), continuation.saved_delimiters()) };
        let own = parameters.filter(|given| !table.shallow && given.len() == table.parameters).map(|given| {
            let slot = |index: usize| given.get(index).copied().unwrap_or_else(|| continuation.slot(table, index));
            Seen { kind: Kind::Prompt, handler_table: Some(table), detail: 0, slots: std::array::from_fn(slot) }
        });
        // Without its handler, nothing stands in for the next one out.
        let is_stand_in =
            |it: &Seen| parameters.is_none() && it.kind == Kind::MaskBehind && table.handles(it.detail as u32);
        let left = own.into_iter().chain(saved.iter().map(Seen::from).skip_while(is_stand_in)).collect();
        Self { left, description: Description::new(heap), is_saved: true }
    }

    /// Goes on until it has ended, or needs the cleanups of another stretch.
    fn advance(&mut self) -> Option<Self> {
        let (heap, description) = (self.description.heap, &mut self.description);
        while let Some(Seen { kind, handler_table, detail, slots }) = self.left.pop() {
            match (kind, handler_table.map(|table| (table, table.holds))) {
                (_, Some((_, Holds::Scope))) => description.add_scope(slots[0], self.is_saved),
                (_, Some((_, Holds::Cleanups))) => description.add_held(slots[0]),
                (_, Some((table, Holds::Nothing))) => description.add_handler(table, &slots),
                (_, Some((table, Holds::Continuations))) => {
                    let kept = slots[table.parameters - 1];
                    let first_field = |word: &Word| {
                        word.to_object()
                            .filter(|it| it.header().tag().to_constructor().is_some())?
                            .words()
                            .first()
                            .copied()
                    };
                    let mut starts = std::iter::successors(Some(kept), first_field).take(1 + DEEPEST_SCOPE);
                    starts
                        .find(|it| Scope::of(*it).is_some())
                        .into_iter()
                        .for_each(|it| description.add_scope(it, false));
                    description.add_handler(table, &slots);
                    if let Some(continuation) = continuation_in(kept) {
                        return Some(Self::of_continuation(heap, continuation, Some(&[])));
                    }
                }
                (Kind::Mask, _) => description.surround(Layer::Mask, |_| Word::int(detail as i64)),
                (Kind::MaskBehind, _) => description.surround(Layer::Mask, |_| Word::int(-(detail as i64))),
                // A clause that is in place has not used its continuation, which is what it hides.
                (Kind::Outside, _) => {
                    let left = self.left.split_off(self.left.len().saturating_sub(detail / size_of::<Delimiter>()));
                    return Some(Self { left, description: Description::new(heap), is_saved: self.is_saved });
                }
                (Kind::Prompt | Kind::Bottom, _) => {}
            }
        }
        None
    }

    fn describe(self) -> Word {
        let (mut walk, mut waiting) = (self, Vec::new());
        loop {
            if let Some(inner) = walk.advance() {
                waiting.push(std::mem::replace(&mut walk, inner));
                continue;
            }
            let cleanups = walk.description.finish();
            let Some(outer) = waiting.pop() else { return cleanups };
            walk = outer;
            walk.description.add_held(cleanups);
        }
    }
}

/// A closure that stands for a continuation has three more words: that, its finder, and this.
pub(crate) const STANDS_FOR: Word = Word::bare(Tag::FROZEN);

/// The continuation that a closure stands for, and the function that finds its cleanups.
pub(crate) fn stood_for(function: Word) -> Option<(Word, Word)> {
    match *function.to_object().filter(|it| it.header().tag().is_closure())?.words() {
        [_, .., continuation, finder, STANDS_FOR] => Some((continuation, finder)),
        _ => None,
    }
}

fn continuation_in(function: Word) -> Option<Frozen> {
    Frozen::continuation(function).or_else(|| Frozen::continuation(stood_for(function)?.0))
}

/// The cleanups of the continuation that `function` is or stands for. With the `parameters` of its handler, they will
/// run under that too.
pub(crate) fn cleanups_of(heap: &Heap, function: Word, parameters: Option<&[Word]>) -> Word {
    // SAFETY: it has just been found to be a continuation.
    match continuation_in(function).filter(|it| !unsafe { it.saved_delimiters() }.is_empty()) {
        Some(continuation) => Walk::of_continuation(heap, continuation, parameters).describe(),
        None => Description::new(heap).finish(),
    }
}

impl Delimiter {
    fn is_closed_scope(&self) -> bool {
        self.handler_table().is_some_and(|table| table.holds == Holds::Scope)
            && Scope::of(self.slots[0]).is_some_and(|scope| !scope.is_open())
    }
}

impl Stack {
    /// The prompt of the clause that runs in place, and all that is inside it.
    fn clause_delimiters(&self) -> &[Delimiter] {
        &self.live_delimiters()[self.clause_prompt / size_of::<Delimiter>()..]
    }

    /// The cleanups that would have to run if the clause that runs in place did not resume.
    #[inline(never)]
    pub fn cleanups(&self, heap: &Heap) -> Word {
        let (delimiters, description) = (self.clause_delimiters(), Description::new(heap));
        if delimiters.iter().all(|it| it.handler_table().is_none_or(|table| table.holds == Holds::Nothing)) {
            return description.finish();
        }
        Walk { left: delimiters.iter().map(Seen::from).collect(), description, is_saved: false }.describe()
    }

    /// The position of the innermost closed scope among the last `count` delimiters that no clause hides.
    pub(super) fn closed_scope_among(&self, count: usize) -> Option<usize> {
        let first = self.live_delimiters().len() - count;
        self.outwards().take_while(|it| it.0 >= first).find(|it| it.1.is_closed_scope()).map(|it| it.0)
    }

    /// Such a prompt has the cleanups that it started with for its second parameter.
    pub fn has_holder_of(&self, cleanups: Word) -> bool {
        let is_holder = |table: &HandlerTable| table.holds == Holds::Cleanups && table.slots > 1;
        self.outwards().any(|(_, it)| it.handler_table().is_some_and(is_holder) && it.slots[1] == cleanups)
    }

    /// Fails if the clause that runs in place would resume into a closed scope.
    #[cold]
    pub fn require_open(&self) -> Result<(), Fault> {
        if self.closed_scope_among(self.clause_delimiters().len()).is_some() {
            return Err(Fault::CleanedUp);
        }
        self.may_have_closed_scope.set(self.live_delimiters().iter().any(Delimiter::is_closed_scope));
        Ok(())
    }

    /// How many prompts there are from the innermost out to that of the closed scope, which is counted too.
    pub fn prompts_up_to_closed_scope(&self) -> usize {
        let delimiters = self.live_delimiters();
        let within = self.closed_scope_among(delimiters.len()).map_or(&[][..], |position| &delimiters[position..]);
        within.iter().filter(|delimiter| delimiter.kind == Kind::Prompt).count()
    }
}
