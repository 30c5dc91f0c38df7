//! As much of linked code as the stack has to read. The interpreter gives it the rest of its meaning.
//!
//! ```text
//! bytes 0         8         12              24        32
//!       | routine | leading | middle        | last    |
//!                 |<------------- operands ---------->|
//! ```
//!
//! A return address is the address of the cell after a call. The call's leading operand says where the callee's
//! frame starts within the caller's, so a return address is all that it takes to walk down one frame.

use hefty_bytecode::SiteId;

use crate::heap::Word;

/// One instruction of linked code.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(crate) struct Cell {
    /// The function that runs the cell. Only the interpreter knows its true type.
    pub erased_routine: unsafe fn(),
    /// Each routine reads these through a view with names of its own.
    pub raw: RawOperands,
}

/// The bytes of a cell's operands.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct RawOperands {
    /// In a call, and in a cell that belongs to no function, this is the size of the frame.
    leading: u32,
    middle: [u32; 3],
    /// In the code of a continuation this is a seal. Any other cell has a value, a header, a count or an address.
    last: u64,
}

impl RawOperands {
    pub const ZERO: Self = Self::for_frame(0);

    /// Operands that give the size of a frame, and nothing else.
    pub const fn for_frame(size: u32) -> Self {
        Self { leading: size, middle: [0; 3], last: 0 }
    }

    /// The same with the seal that marks the cell at `address` as the code of a continuation.
    pub fn sealed(self, address: *const Cell) -> Self {
        Self { last: seal(address), ..self }
    }
}

/// Its low bits are `101`, as those of no value are, and its high bits are those of no header or address. So no other
/// cell can end in this.
fn seal(address: *const Cell) -> u64 {
    !(Word::address(address).0 | 0b010)
}

impl Cell {
    /// How many words of its frame are in use, if this is a call or belongs to no function.
    #[inline(always)]
    pub fn frame_size(&self) -> usize {
        self.raw.leading as usize
    }

    /// Whether this is the code of a continuation, and so a part of a handler table.
    #[inline(always)]
    pub(super) fn is_sealed(&self) -> bool {
        self.raw.last == seal(self)
    }
}

/// Tells a backtrace where cells came from.
pub(crate) trait Sites {
    /// Gives nothing for a cell that belongs to no function.
    fn site(&self, cell: *const Cell) -> Option<SiteId>;
}

/// Tells a collection which slots of a waiting frame will never be read again.
pub(crate) trait DeadSlots {
    /// Clears the dead slots of the frames from `bottom` up to `top`.
    ///
    /// # Safety
    /// The range holds whole frames whose code is loaded, and `top` holds the return address into the last of them.
    unsafe fn clear_waiting(&mut self, bottom: *mut Word, top: *mut Word);
}
