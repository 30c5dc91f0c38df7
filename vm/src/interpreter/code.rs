//! Linked code: what the interpreter runs, made from verified bytecode.
//!
//! Each instruction becomes one or more [`Cell`]s, or none. The height of the frame is known at each, so a cell names
//! slots of the frame outright and the machine keeps no stack pointer.

use std::collections::BTreeMap;

use super::State;
use super::form::Form;
use super::routines::calls;
use crate::heap::Word;
pub(crate) use crate::stack::Cell;
use crate::stack::{HandlerTable, RawOperands, Sites};
use hefty_bytecode::{OperationId, SiteId};

/// Runs the cell at the program counter, and then the following ones. The arguments are the
/// machine's registers: the program counter, the frame, the rest of the machine, and the fuel. Native code can be
/// a routine too, so they have the calling convention of C.
pub(crate) type Routine = unsafe extern "C" fn(*const Cell, *mut Word, &mut State, Fuel) -> Exit;

/// How many steps are left until the next safepoint. Native code may overdraw it by a few, which are then owed.
pub(crate) type Fuel = isize;

/// Why the routines gave control back. They leave the registers in the [`State`].
#[derive(Clone, Copy, PartialEq)]
#[repr(usize)]
pub(crate) enum Exit {
    /// They only emptied the native stack, and can go on at once with the routine that is in the `State`.
    Unwound,
    /// They reached a safepoint, because the fuel, the allowance of the heap or the segment has run out.
    Paused,
    /// The run ends with the fault that is in the `State`.
    Failed,
    /// The first frame has returned, and its slot 0 holds the result.
    Finished,
}

#[allow(unsafe_code)]
impl Cell {
    /// A cell for a routine that has no operands.
    pub const fn new(routine: Routine) -> Self {
        Self::with_raw(routine, RawOperands::ZERO)
    }

    pub const fn with_raw(routine: Routine, raw: RawOperands) -> Self {
        // SAFETY: both are function pointers, and the erased one is never called as such.
        Self { erased_routine: unsafe { std::mem::transmute::<Routine, unsafe fn()>(routine) }, raw }
    }

    #[inline(always)]
    pub fn routine(&self) -> Routine {
        // SAFETY: every cell is made by `with_raw`, which erased this very type.
        unsafe { std::mem::transmute::<unsafe fn(), Routine>(self.erased_routine) }
    }

    pub fn set_routine(&mut self, routine: Routine) {
        *self = Self::with_raw(routine, self.raw);
    }
}

/// The two return addresses that belong to no function, each after a cell with the size of the frame that it returns
/// to. The first cell is there for its size alone, which is zero.
static RETURNS: [Cell; 3] = [
    Cell::new(calls::wrong_type),
    Cell::with_raw(calls::underflow, RawOperands::for_frame(1)),
    Cell::new(calls::leave_prompt),
];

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

/// What a cell does that a profile counts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// It does nothing that is counted.
    Nothing,
    /// It performs an operation.
    Perform,
    /// It ends a clause that is still in place.
    ResumeInPlace,
    /// It captures a continuation.
    Capture,
    /// It aborts, in a clause that has captured nothing.
    Abort,
    /// It resumes and waits. This has the slot of the continuation, if the clause has captured one.
    ResumeOnce(Option<u32>),
    /// It resumes with a computation in place of a value.
    ResumeWith,
    /// It stands for a call of a higher-order operation or, if the flag is set, for a run of that operation's clause.
    Mark(OperationId, bool),
}

/// What only safepoints, backtraces, profiles and the JIT need to know of a cell.
#[derive(Clone, Copy)]
pub(crate) struct Note {
    /// Where its instruction is in the source.
    pub site: SiteId,
    /// Where its function is in the source.
    pub function: SiteId,
    /// How many slots are in use on arrival, if the machine can pause here.
    pub height: u32,
    /// What it does.
    pub form: Form,
    /// It gives its result to the caller, in place of putting it in a slot.
    pub returns: bool,
    /// What a profile counts it as.
    pub role: Role,
    /// It pauses before it starts if the heap wants a collection, and then runs again.
    pub may_pause: bool,
    /// The fast path that a `Perform` tries before it calls the clause.
    pub fast_path: u8,
    /// The routine that it had before it was fused with the cells after it, if it was.
    pub alone: Option<Routine>,
    /// How many of the cells after it its routine runs too.
    pub reach: u8,
}

/// Where the cells of a function are among those of its unit, and what its frame holds.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// The index of the cell at which a call of its closure starts.
    pub closure: usize,
    /// The index of the cell at which a direct call starts.
    pub direct: usize,
    /// The index after its last cell.
    pub end: usize,
    pub parameters: u32,
    pub captures: u32,
    /// The most words that its frame takes, with the scratch words.
    pub size: u32,
}

/// The code of one unit. It never moves, and stays while anything could run it.
pub(crate) struct Linked {
    /// The code of all its functions, one after another.
    pub cells: Vec<Cell>,
    /// One for each cell.
    pub notes: Vec<Note>,
    /// One for each of its functions, in the order of their cells.
    pub functions: Vec<Extent>,
    /// One for each of its handlers.
    pub handler_tables: Vec<HandlerTable>,
    /// The dead slots at each cell, as [`maps`](super::maps) lays them out.
    pub maps: Box<[u64]>,
    /// Whether its functions may be compiled to native code.
    pub compiles: bool,
    /// Owns what else the cells point to: the distances of switches, and the native functions.
    pub _kept: (Vec<Box<[i32]>>, Vec<crate::Native>),
}

/// Every unit's code, by its address.
#[derive(Default)]
pub(crate) struct Code(pub BTreeMap<usize, Linked>);

impl Code {
    pub fn add(&mut self, linked: Linked) {
        self.0.insert(linked.cells.as_ptr().addr(), linked);
    }

    /// The unit of a cell, and its index there. Gives nothing for a cell that belongs to no function.
    pub fn find(&self, cell: *const Cell) -> Option<(&Linked, usize)> {
        let (start, unit) = self.0.range(..=cell.addr()).next_back()?;
        Some((unit, (cell.addr() - start) / size_of::<Cell>())).filter(|(unit, index)| *index < unit.cells.len())
    }

    pub fn cell_mut(&mut self, cell: *const Cell) -> Option<&mut Cell> {
        let (start, unit) = self.0.range_mut(..=cell.addr()).next_back()?;
        unit.cells.get_mut((cell.addr() - start) / size_of::<Cell>())
    }

    pub fn note(&self, cell: *const Cell) -> Option<Note> {
        self.find(cell).map(|(unit, index)| unit.notes[index])
    }
}

impl Sites for Code {
    fn site(&self, cell: *const Cell) -> Option<SiteId> {
        self.note(cell).map(|note| note.site)
    }
}
