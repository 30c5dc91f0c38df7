//! Linked code: what the interpreter runs, made from verified bytecode.

use std::collections::BTreeMap;

use super::State;
use super::routines::calls;
use crate::heap::Word;
use hefty_bytecode::{OperationId, SiteId};

/// Runs the cell at the program counter, and then the following ones. The arguments are the
/// machine's registers: the program counter, the frame, the rest of the machine, and the fuel.
pub(crate) type Routine = unsafe fn(*const Cell, *mut Word, &mut State, usize) -> Exit;

/// Why the routines gave control back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    #[cfg(not(tail_calls))]
    Next,
    /// A safepoint: the fuel, the allowance of the heap or the segment has run out.
    Paused,
    Failed,
    Finished,
}

/// One instruction, or several fused. The height of the stack is known at each, so a cell names
/// slots of the frame outright and the machine keeps no stack pointer.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct Cell {
    pub routine: Routine,
    /// The slot of the result. For a call that is also where the callee's frame starts, so the cell
    /// before a return address gives the size of the frame that it returns to.
    pub a: u32,
    pub b: u32,
    pub c: u32,
    pub d: u32,
    pub wide: u64,
}

impl Cell {
    pub const fn new(routine: Routine) -> Self {
        Self { routine, a: 0, b: 0, c: 0, d: 0, wide: 0 }
    }

    /// `c` and `d` as one word.
    #[inline(always)]
    pub fn pair(&self) -> Word {
        Word(u64::from(self.c) | u64::from(self.d) << 32)
    }

    pub fn with_pair(self, word: Word) -> Self {
        Self { c: word.0 as u32, d: (word.0 >> 32) as u32, ..self }
    }
}

/// Two return addresses that belong to no function, each after a cell with the size of its frame.
static RETURNS: [Cell; 3] =
    [Cell::new(calls::wrong_type), Cell { a: 1, ..Cell::new(calls::underflow) }, Cell::new(calls::leave_prompt)];

/// The return address of a segment's lowest frame.
#[inline(always)]
pub(crate) fn underflow() -> Word {
    Word::address(RETURNS.as_ptr().wrapping_add(1))
}

/// The return address of a body whose prompt has no segment. The real one is in the word beneath.
#[inline(always)]
pub(crate) fn prompt_return() -> Word {
    Word::address(RETURNS.as_ptr().wrapping_add(2))
}

/// A linked handler, which its prompts and its values point to.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct HandlerTable {
    /// The code of its continuations, which thereby point to the table too.
    pub resume: Cell,
    /// `_clauses`, offset so that an operation's number is its index.
    pub clauses: *const Clause,
    pub on_return: *const Cell,
    /// The key of one effect that it handles, and those of any others.
    pub key: u32,
    pub more_keys: Box<[u32]>,
    pub slots: usize,
    pub parameters: usize,
    /// A bit for each slot that no clause reads.
    pub unread: u64,
    pub shallow: bool,
    /// Only a prompt whose clauses may capture starts a segment.
    pub has_segment: bool,
    /// Every path through every clause ends in a resume.
    pub always_resumes: bool,
    pub site: SiteId,
    pub noun: &'static str,
    pub _clauses: Box<[Clause]>,
}

impl HandlerTable {
    /// What `resume.wide` holds. No constant, header or address in another cell can be this.
    pub fn seal(code: *const Cell) -> u64 {
        !Word::address(code).0
    }

    pub fn handles(&self, key: u32) -> bool {
        self.key == key || self.more_keys.contains(&key)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Clause {
    pub code: *const Cell,
    /// How a `Perform` can do the clause's work without calling it, or else `CALL`.
    pub fast_path: u8,
    /// The slot of its prompt that it then uses.
    pub slot: u32,
}

/// What a cell does that a profile counts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Nothing,
    Perform,
    /// It ends a clause that is still in place.
    ResumeInPlace,
    Capture,
    /// Of a clause that has captured nothing.
    Abort,
    /// With the slot of the continuation, if the clause has captured one.
    ResumeOnce(Option<u32>),
    ResumeWith,
    Mark(OperationId, bool),
}

/// What only safepoints, backtraces and profiles need to know of a cell.
#[derive(Clone, Copy)]
pub(crate) struct Note {
    pub site: SiteId,
    /// That of its function.
    pub function: SiteId,
    /// How many slots are in use on arrival, if the machine can pause here.
    pub height: u32,
    pub role: Role,
    /// It pauses before it starts if the heap wants a collection, and then runs again.
    pub may_pause: bool,
    /// For a `Perform`, what it tries before it calls the clause.
    pub shortcut: u8,
    /// Its own routine, if it has one that does later cells too, and how many of them that does.
    pub alone: Option<Routine>,
    pub reach: u8,
}

/// The code of one unit. It never moves, and stays while anything could run it.
pub(crate) struct Linked {
    pub cells: Vec<Cell>,
    pub notes: Vec<Note>,
    pub tables: Vec<HandlerTable>,
    /// The dead slots at each cell, as `machine::maps` lays them out.
    pub maps: Box<[u64]>,
    /// What else the cells point to.
    pub _kept: (Vec<Box<[i32]>>, Vec<crate::Native>),
}

/// Every unit's code, by its address.
#[derive(Default)]
pub(crate) struct Code(pub BTreeMap<usize, Linked>);

impl Code {
    pub fn add(&mut self, linked: Linked) {
        self.0.insert(linked.cells.as_ptr().addr(), linked);
    }

    /// Gives nothing for a cell that belongs to no function.
    pub fn note(&self, cell: *const Cell) -> Option<Note> {
        let (start, unit) = self.0.range(..=cell.addr()).next_back()?;
        unit.notes.get((cell.addr() - start) / size_of::<Cell>()).copied()
    }
}
