//! One routine for each form of each instruction. A cell and the registers go in, and each routine ends by handing
//! the registers to the next one, or by leaving them in the `State`.
//!
//! Every routine relies on what the verifier proved and the linker arranged:
//!
//! - its cell was written through the view of the operands that the routine names;
//! - the slots that its cell names are in the frame, and those that it reads were written;
//! - the frame has a few scratch words above its height, and its slot 0 is a return address;
//! - the addresses in its cell, and the cell after it, are live code;
//! - an instruction for clauses runs only while the stack's `clause_prompt` is that of the clause.
//!
//! It relies on nothing that types would prove, and looks at a tag before it follows a word.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::State;
use super::code::{Cell, Exit, Fuel, Routine};
use super::operands::{Distance, Inputs, Move, Operands, Output, Slot};
use crate::Fault;
use crate::heap::Word;

/// Declares routines. A body sees the registers as one [`Registers`], and its cell through the view that it names.
/// It is safe code, so it has to justify each `unsafe` block itself. Each routine also gets a module of its name,
/// whose `body` is what [`fused`] builds on.
macro_rules! routines {
    ($($(#[$meta:meta])* fn $name:ident
        $([$($kind:ident: $bound:ident),* ; $($constant:ident: $type:ty),*])?
        ($regs:ident $(, $cell:ident: $view:ty)?) $body:block
    )*) => {$(
        $(#[$meta])*
        pub(crate) unsafe extern "C" fn $name $(<$($kind: $bound,)* $(const $constant: $type),*>)? (
            pc: *const Cell,
            frame: *mut Word,
            state: &mut State,
            fuel: crate::interpreter::code::Fuel,
        ) -> Exit {
            // SAFETY: a routine is called only for a cell that was linked for it, with the frame of that cell.
            unsafe {
                let regs = Registers::new(pc, frame, state, fuel);
                $name::body::<crate::interpreter::routines::Dispatch, $($($kind,)* $($constant),*)?>(regs)
            }
        }

        pub(crate) mod $name {
            use super::*;

            /// # Safety
            /// The registers are on a cell that was linked for this routine.
            #[inline(always)]
            #[allow(unused_mut)]
            pub unsafe fn body<T: Successor, $($($kind: $bound,)* $(const $constant: $type),*)?>(
                mut $regs: Registers<T>,
            ) -> Exit {
                $(let $cell: &$view = $regs.operands();)?
                $body
            }
        }
    )*};
}

pub(crate) mod calls;
pub(crate) mod cleanup;
pub(crate) mod data;
pub(crate) mod effects;
pub(crate) mod fused;
pub(crate) mod numbers;
pub(crate) mod regions;

pub(crate) use routines;

/// The machine's registers, while a routine runs.
pub(crate) struct Registers<'s, T = Dispatch> {
    /// The cell that is running.
    pub pc: *const Cell,
    /// The start of the last frame.
    pub frame: *mut Word,
    /// The rest of the machine.
    pub state: &'s mut State,
    /// How many steps are left until the next safepoint.
    pub fuel: Fuel,
    /// The cell's first input, if the cell before it in a fused pair has just computed that. This spares a trip
    /// through memory, and is always known at compile time to be there or not.
    handed: Option<Word>,
    successor: PhantomData<T>,
}

/// How a routine gets to the cell after its own.
pub(crate) trait Successor {
    /// Whether that cell's first input is this one's result.
    const HANDS_ON: bool = false;

    fn run(regs: Registers) -> Exit;
}

/// Gets to the next cell by calling its routine, whichever that is.
pub(crate) struct Dispatch;

impl Successor for Dispatch {
    #[inline(always)]
    fn run(regs: Registers) -> Exit {
        let pc = regs.pc;
        regs.go(pc)
    }
}

/// Returns through every routine that is on the native stack, to go on at `pc` from there.
#[cold]
#[inline(never)]
extern "C" fn unwind(pc: *const Cell, frame: *mut Word, state: &mut State, fuel: Fuel) -> Exit {
    // SAFETY: `pc` is live code.
    (state.pc, state.frame, state.fuel, state.routine) = (pc, frame, fuel, unsafe { (*pc).routine() });
    Exit::Unwound
}

impl<'s, T: Successor> Registers<'s, T> {
    /// # Safety
    /// The module's invariants hold for this cell and this frame. Only a routine uses the result, and it passes
    /// the methods only slots and addresses that those invariants cover.
    #[inline(always)]
    pub unsafe fn new(pc: *const Cell, frame: *mut Word, state: &'s mut State, fuel: Fuel) -> Self {
        Self { pc, frame, state, fuel, handed: None, successor: PhantomData }
    }

    /// The same registers, for a routine that gets to its next cell in another way.
    #[inline(always)]
    fn with_successor<U>(self) -> Registers<'s, U> {
        let Self { pc, frame, state, fuel, handed, .. } = self;
        Registers { pc, frame, state, fuel, handed, successor: PhantomData }
    }

    #[inline(always)]
    pub fn operands<O: Operands>(&self) -> &'static O {
        // SAFETY: `pc` is live code, and no code is unloaded while a routine runs.
        unsafe { &*self.pc }.operands()
    }

    /// The address of a slot.
    #[inline(always)]
    fn place(&self, slot: Slot) -> *mut Word {
        self.frame.wrapping_add(slot as usize)
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot) -> Word {
        // SAFETY: the slots that a cell reads are in the frame, and were written.
        unsafe { *self.place(slot) }
    }

    #[inline(always)]
    fn set(&self, slot: Slot, value: Word) {
        // SAFETY: the slots that a cell writes are in the frame, or among its scratch words.
        unsafe { *self.place(slot) = value }
    }

    /// Does the copies that ride along in the cell.
    #[inline(always)]
    fn copy<const COUNT: usize>(&self, moves: &[Move]) {
        for Move { from, to } in &moves[..COUNT] {
            self.set(Slot::from(*to), self.get(Slot::from(*from)));
        }
    }

    /// Hands over to the cell at `pc`. Every way from one cell to another leads through here, but within a fused
    /// routine, so this is the one place that has to look at the native stack.
    #[inline(always)]
    pub fn go(self, pc: *const Cell) -> Exit {
        if self.state.must_unwind() {
            return unwind(pc, self.frame, self.state, self.fuel);
        }
        // SAFETY: `pc` is live code, linked for the frame as it now is.
        unsafe { (*pc).routine()(pc, self.frame, self.state, self.fuel) }
    }

    /// Goes on to the next cell, which finds `handed` as its first input.
    #[inline(always)]
    fn next_with(self, handed: Option<Word>) -> Exit {
        T::run(Registers { pc: self.pc.wrapping_add(1), handed, ..self.with_successor() })
    }

    #[inline(always)]
    fn next(self) -> Exit {
        self.next_with(None)
    }

    /// Jumps if `taken`, and otherwise goes on to the next cell.
    #[inline(always)]
    fn branch(self, taken: bool, jump: &Distance) -> Exit {
        if taken {
            let pc = self.pc.wrapping_byte_offset(*jump as isize);
            // Without this the compiler selects the address, and the jump waits for the test.
            // SAFETY: the assembly is empty.
            #[cfg(tail_calls)]
            unsafe {
                std::arch::asm!("", options(nomem, nostack, preserves_flags));
            }
            self.go(pc)
        } else {
            self.next()
        }
    }

    /// Starts a function in this frame, at the price of one step.
    #[inline(always)]
    fn restart(mut self, code: *const Cell) -> Exit {
        self.fuel -= 1;
        if self.fuel <= 0 { self.pause(code) } else { self.go(code) }
    }

    /// Starts a function in a frame that may be beyond the segment's limit.
    #[inline(always)]
    fn enter(mut self, code: *const Cell, frame: *mut Word) -> Exit {
        self.frame = frame;
        if frame > self.state.stack.limit {
            self.fuel -= 1;
            return self.pause(code);
        }
        self.restart(code)
    }

    /// Gives `value` to the return address at `place`.
    #[inline(always)]
    pub fn return_to(mut self, place: *mut Word, value: Word) -> Exit {
        // SAFETY: the place holds a return address, and the cell before one is its call.
        let (address, size) = unsafe {
            let address = place.replace(value).to_address::<Cell>();
            (address, (*address.sub(1)).frame_size())
        };
        self.frame = place.wrapping_sub(size);
        self.go(address)
    }

    /// The return address into the next cell.
    #[inline(always)]
    fn return_address(&self) -> Word {
        Word::address(self.pc.wrapping_add(1))
    }

    /// Hands the cell to a routine for its rare cases, which keeps them off the common path.
    #[inline(always)]
    pub fn divert(self, routine: Routine) -> Exit {
        // SAFETY: each caller names a routine that reads the cell through the same view, or the start of it, or not at
        // all.
        unsafe { routine(self.pc, self.frame, self.state, self.fuel) }
    }

    #[inline(always)]
    fn exit(self, pc: *const Cell, exit: Exit) -> Exit {
        (self.state.pc, self.state.frame, self.state.fuel) = (pc, self.frame, self.fuel);
        exit
    }

    #[inline(always)]
    fn pause(self, pc: *const Cell) -> Exit {
        std::hint::cold_path();
        self.exit(pc, Exit::Paused)
    }

    #[inline(always)]
    fn fail(self, fault: Fault) -> Exit {
        self.state.fault = Some(fault);
        let pc = self.pc;
        self.exit(pc, Exit::Failed)
    }
}

/// Which of its cell's [`Inputs`] a routine reads.
pub(crate) trait Source {
    /// Whether the cell before may have handed this input on.
    const IS_FIRST_SLOT: bool = false;

    fn read(inputs: &Inputs, slot: impl Fn(Slot) -> Word) -> Word;
}

pub(crate) struct FirstSlot;
pub(crate) struct SecondSlot;
/// The constant in the cell.
pub(crate) struct Immediate;

impl Source for FirstSlot {
    const IS_FIRST_SLOT: bool = true;

    #[inline(always)]
    fn read(inputs: &Inputs, slot: impl Fn(Slot) -> Word) -> Word {
        slot(inputs.first)
    }
}

impl Source for SecondSlot {
    #[inline(always)]
    fn read(inputs: &Inputs, slot: impl Fn(Slot) -> Word) -> Word {
        slot(inputs.second)
    }
}

impl Source for Immediate {
    #[inline(always)]
    fn read(inputs: &Inputs, _: impl Fn(Slot) -> Word) -> Word {
        inputs.constant
    }
}

impl<T: Successor> Registers<'_, T> {
    #[inline(always)]
    fn read<S: Source>(&self, inputs: &Inputs) -> Word {
        match self.handed {
            Some(value) if S::IS_FIRST_SLOT => value,
            _ => S::read(inputs, |slot| self.get(slot)),
        }
    }

    /// Puts a value in the cell's slot for its result, or with `RETURN` gives it to the caller.
    #[inline(always)]
    fn produce<const RETURN: bool>(self, value: Word) -> Exit {
        if RETURN {
            let frame = self.frame;
            self.return_to(frame, value)
        } else {
            self.set(self.operands::<Output>().result, value);
            self.next_with(T::HANDS_ON.then_some(value))
        }
    }
}
