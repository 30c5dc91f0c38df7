//! The operands of cells, by name. The linker writes a cell from one of these views, and its routine reads it
//! through the same one.
//!
//! A view is laid over the 24 bytes that follow the routine. Four things are found without knowing the view:
//!
//! - The slot of a result comes first, so that the linker can send the result elsewhere ([`Output`]).
//! - The start of a callee's frame comes first, so that a return finds the size of the caller's frame. It is also
//!   where the call's result ends up.
//! - [`Inputs`] are in the same place in every view that has them, so that one routine can hand a value to the next.
//! - The last eight bytes hold one value, header, count or address, so that they never look like a seal.
#![allow(unsafe_code)]

use std::mem::offset_of;

use super::code::{Cell, Routine};
use crate::heap::{Header, Tag, Word};
use crate::stack::RawOperands;

/// The position of a word in the running frame. Slot 0 holds the return address.
pub(crate) type Slot = u32;
/// The number that the linker gave to an effect. It is never zero.
pub(crate) type EffectKey = u32;
/// The distance in bytes from a cell to the one that it jumps to.
pub(crate) type Distance = i32;

/// A view of a cell's operands.
///
/// # Safety
/// The type fits in a [`RawOperands`], needs no more alignment, and is valid whatever its bytes are.
pub(crate) unsafe trait Operands: Sized + 'static {
    /// A cell that runs `routine` on these operands. The bytes that no operand covers are zero.
    fn cell(self, routine: Routine) -> Cell;
}

impl Cell {
    #[inline(always)]
    pub fn operands<O: Operands>(&self) -> &O {
        // SAFETY: all the bytes are initialised, and `Operands` promises that any such bytes are an `O`.
        unsafe { &*std::ptr::from_ref(&self.raw).cast() }
    }

    /// For changing one operand. Assigning a whole view would leave its padding uninitialised.
    pub fn operands_mut<O: Operands>(&mut self) -> &mut O {
        // SAFETY: all the bytes are initialised, and `Operands` promises that any such bytes are an `O`.
        unsafe { &mut *std::ptr::from_mut(&mut self.raw).cast() }
    }
}

macro_rules! operands {
    ($($(#[$doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty,)* })*) => {$(
        $(#[$doc])*
        #[repr(C)]
        pub(crate) struct $name {
            $($(#[$field_doc])* pub $field: $type,)*
        }

        const _: () = assert!(
            size_of::<$name>() <= size_of::<RawOperands>() && align_of::<$name>() <= align_of::<RawOperands>()
        );

        // SAFETY: the size and the alignment were just asserted, and every field below is made of integers.
        unsafe impl Operands for $name {
            fn cell(self, routine: Routine) -> Cell {
                let mut cell = Cell::new(routine);
                $(cell.operands_mut::<Self>().$field = self.$field;)*
                cell
            }
        }
    )*};
}

/// Up to two values to work on. The routine's [`Source`](super::routines::Source)s say which fields it reads.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct Inputs {
    pub first: Slot,
    pub second: Slot,
    pub constant: Word,
}

impl Inputs {
    pub const NONE: Self = Self::slots([0, 0]);

    pub const fn slot(first: Slot) -> Self {
        Self::slots([first, 0])
    }

    pub const fn slots([first, second]: [Slot; 2]) -> Self {
        Self { first, second, constant: Word::ZERO }
    }

    pub const fn constant(constant: Word) -> Self {
        Self::slot_and_constant(0, constant)
    }

    pub const fn slot_and_constant(first: Slot, constant: Word) -> Self {
        Self { first, second: 0, constant }
    }
}

const _: () = {
    let place = offset_of!(Compute, inputs);
    assert!(offset_of!(Branch, inputs) == place);
    assert!(offset_of!(SetParameter, inputs) == place && offset_of!(ResumeOnce, inputs) == place);
};

/// A copy between two low slots, which a cell does before its own work. The routine knows how many it has.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Move {
    pub from: u16,
    pub to: u16,
}

operands! {
    /// The start of every view of a cell that gives one result.
    struct Output {
        result: Slot,
    }

    /// Copies a value, or computes one from two.
    struct Compute {
        result: Slot,
        inputs: Inputs,
    }

    /// Does only copies.
    struct Moves {
        moves: [Move; 3],
    }

    struct GetGlobal {
        result: Slot,
        global: u32,
    }

    struct SetGlobal {
        global: u32,
        value: Slot,
    }

    /// Makes a tuple, or a value of a constructor.
    struct Construct {
        result: Slot,
        /// The slots of up to three fields. More fields lie side by side, from the first of these on.
        fields: [Slot; 3],
        header: Header,
    }

    /// Makes a closure or a handler value.
    struct Close {
        result: Slot,
        /// The first of the `count` slots that are captured.
        captures: Slot,
        tag: Tag,
        count: u32,
        /// The address of the closure's code, or of the handler's table.
        code: Word,
    }

    /// The cell before one at which a call starts, which is a header or an `Open`.
    struct BeforeEntry {
        unused: [u32; 4],
        /// The address of the native code for such a call, or zero.
        native: Word,
    }

    /// Replaces a closure with its captures.
    struct Open {
        closure: Slot,
        /// How many captures it has. One that stands for a continuation has more words after them.
        count: u32,
    }

    /// Reads one field of a value.
    struct Field {
        result: Slot,
        value: Slot,
        index: u32,
        /// The header that the value must have.
        header: Header,
    }

    /// Reads every field of a value.
    struct Unpack {
        /// The first of the slots that get the fields.
        fields: Slot,
        value: Slot,
        /// Where a routine that tests goes on if the value has another header.
        jump: Distance,
        header: Header,
    }

    /// Jumps if a test of the inputs says so.
    struct Branch {
        jump: Distance,
        inputs: Inputs,
    }

    /// Jumps by the constructor of a value.
    struct Switch {
        value: Slot,
        /// The lowest of the `count` tags that have a target.
        first: Tag,
        count: u32,
        /// The address of one `Distance` for each of those tags.
        jumps: Word,
    }

    /// Fails unless two values are of the same kind.
    struct RequireAlike {
        left: Slot,
        right: Slot,
    }

    /// Calls a function that is written in Rust.
    struct CallNative {
        result: Slot,
        /// The first of the arguments, which lie side by side.
        arguments: Slot,
        /// The address of the `Native`.
        native: Word,
    }

    /// Calls a known function.
    struct Call {
        /// Where the callee's frame starts, counted from the caller's. It is zero in a tail call.
        frame: Slot,
        moves: [Move; 3],
        /// The address of the callee's code.
        code: Word,
    }

    /// Calls a closure or a continuation.
    struct Apply {
        /// Where the callee's frame starts, counted from the caller's. It is zero in a tail call.
        frame: Slot,
        callee: Slot,
        moves: [Move; 2],
        /// How many arguments follow the return address.
        arguments: u64,
    }

    /// Makes room for a frame that is larger than the red zone.
    struct CheckRoom {
        /// How many words the frame may come to use.
        needed: u32,
        /// How many it uses now.
        height: u32,
    }

    /// Calls a body under a new prompt.
    struct Handle {
        /// Where the return address goes, which is slot 0 in a tail call. The body's inputs start two slots later.
        frame: Slot,
        /// How many inputs the body has. The slots of the handler follow them, or else a handler value does.
        inputs: u32,
        /// The address of the handler's table, if the linker knew the handler.
        handler_table: Word,
        /// The address of the body's code.
        body: Word,
    }

    /// Calls the nearest clause for an operation.
    struct Perform {
        /// Where the clause's frame starts, counted from the caller's. It is zero in a tail call.
        frame: Slot,
        effect: EffectKey,
        /// The number of the operation, which indexes the clauses of a handler.
        operation: u32,
        moves: [Move; 1],
        /// How many arguments follow the return address.
        arguments: u64,
    }

    /// Reads or writes in a region.
    struct AccessRegion {
        result: Slot,
        /// Those that the access does not take are zero.
        arguments: [Slot; 3],
        effect: EffectKey,
        /// Its position in `Access::ALL`.
        access: u32,
    }

    /// Hides a handler of an effect.
    struct Mask {
        effect: EffectKey,
    }

    /// Copies the innermost prompt to a global, as a handler value.
    struct KeepHandler {
        global: u32,
    }

    /// Overwrites a slot of the running clause's prompt with the input.
    struct SetParameter {
        index: u32,
        inputs: Inputs,
    }

    /// Moves, freezes or replaces the running frame. It is also the start of the two views that follow.
    struct WholeFrame {
        /// How many slots are in use. A result goes in the next one.
        height: u32,
    }

    /// Removes the innermost prompt in place of masking it, if it can.
    struct CancelPrompt {
        height: u32,
        effect: EffectKey,
        /// Where to go on if it cannot.
        jump: Distance,
    }

    /// Resumes with the input, and waits for the handled result.
    struct ResumeOnce {
        height: u32,
        inputs: Inputs,
    }
}
