//! A handler's table, and the values that stand for a handler.
//!
//! ```text
//! a handler value:  | header | address of its table | parameters… | captures… |
//!                                                   |<------- slots --------->|
//! ```

use std::mem::offset_of;

use hefty_bytecode::{Holds, SiteId};

use super::Cell;
use crate::heap::{Heap, Tag, Word};

/// What the linker made of a handler. Its prompts, its values and its continuations all point to it.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct HandlerTable {
    /// The code of a closure follows a cell with the address of its native code. A continuation has none.
    pub header: Cell,
    /// The code of its continuations, by which they find the table.
    pub resume: Cell,
    /// Points to `all_clauses`, with an offset that makes an operation's number the index of its clause.
    pub clauses: *const Clause,
    /// The code of the return clause, or null if the body's result passes through unchanged.
    pub on_return: *const Cell,
    /// The key of one effect that it handles, or zero if it handles none.
    pub key: u32,
    /// The keys of the other effects that it handles. Most handlers have none.
    pub more_keys: Box<[u32]>,
    /// How many values its prompt holds for the clauses.
    pub slots: usize,
    /// How many of those, counted from the first, a resume replaces.
    pub parameters: usize,
    /// A bit for each slot that no clause reads, which a collection may therefore clear.
    pub unread: u64,
    /// A resume of a shallow handler's continuation does not put the prompt back.
    pub shallow: bool,
    /// Whether its prompt starts a segment, which it does only if a clause may capture.
    pub has_segment: bool,
    /// What it holds that has to be cleaned up.
    pub holds: Holds,
    /// Whether every path through every clause ends in a resume.
    pub always_resumes: bool,
    /// Where it is in the source, for backtraces.
    pub site: SiteId,
    /// What its values print as, between angle brackets.
    pub noun: &'static str,
    /// Owns what `clauses` points to.
    pub all_clauses: Box<[Clause]>,
    /// The number of the operation that the first of those is for.
    pub first_operation: usize,
}

impl HandlerTable {
    /// The code of the continuations of the table at `address`.
    #[inline(always)]
    pub fn code_at(address: *const Self) -> *const Cell {
        address.wrapping_byte_add(offset_of!(Self, resume)).cast()
    }

    /// The table whose continuations have `code`.
    #[inline(always)]
    pub(super) fn with_code(code: *const Cell) -> *const Self {
        code.wrapping_byte_sub(offset_of!(Self, resume)).cast()
    }

    /// The table whose continuations have `code`, if it is theirs.
    ///
    /// # Safety
    /// `code` is that of a closure, and stays loaded while the result is in use.
    pub unsafe fn continued_by(code: *const Cell) -> Option<&'static Self> {
        // SAFETY: the cell is live, and a sealed one is a field of a table.
        unsafe { (*code).is_sealed().then(|| &*Self::with_code(code)) }
    }

    pub fn keys(&self) -> impl Iterator<Item = u32> {
        [self.key].into_iter().chain(self.more_keys.iter().copied())
    }

    /// The clause for an operation, if the handler has one.
    pub fn clause(&self, operation: u32) -> Option<Clause> {
        let index = (operation as usize).checked_sub(self.first_operation)?;
        self.all_clauses.get(index).copied().filter(|clause| !clause.code.is_null())
    }

    pub fn handles(&self, key: u32) -> bool {
        self.key == key || self.more_keys.contains(&key)
    }
}

/// What a handler does for one operation.
#[derive(Clone, Copy)]
pub(crate) struct Clause {
    /// The first cell of the clause's function.
    pub code: *const Cell,
    /// How a `Perform` can do the clause's work without calling it, or else the interpreter's `CALL`.
    pub fast_path: u8,
    /// The slot of the prompt that the fast path reads or writes.
    pub slot: u32,
}

/// The table and the slots of `handler`, if it is a handler value.
#[inline(always)]
pub(crate) fn handler_table_of(handler: Word) -> Option<(&'static HandlerTable, *const Word)> {
    let object = handler.to_object().filter(|object| object.header().tag() == Tag::HANDLER)?;
    // SAFETY: an object with this tag starts with the address of a table, which stays loaded while the object lives.
    Some((unsafe { &*(*object.at(0)).to_address() }, object.at(1)))
}

/// Makes a handler value.
///
/// # Safety
/// `slots` has as many values as the table says, and the table stays loaded while the value lives.
#[inline(never)]
pub(crate) unsafe fn handler_value(heap: &Heap, handler_table: &HandlerTable, slots: *const Word) -> Word {
    // SAFETY: the caller passes that many values.
    let slots = unsafe { std::slice::from_raw_parts(slots, handler_table.slots) };
    slots.first().into_iter().for_each(|first| heap.snapshot(*first));
    heap.object_from(Tag::HANDLER, &[&[Word::address(handler_table)], slots].concat())
}

/// What a handler value prints as.
pub(crate) fn handler_noun(handler: Word) -> &'static str {
    handler_table_of(handler).map_or("handler", |(handler_table, _)| handler_table.noun)
}
