//! The interpreter: one routine for each form of each instruction, each jumping to the next.
//!
//! Every routine relies on what the verifier proved and the linker arranged:
//!
//! - the slots that its cell names are in the frame, and those that it reads were written;
//! - the frame has a few scratch words above its height, and its slot 0 is a return address;
//! - the addresses in its cell, and the cell after it, are live code;
//! - an instruction for clauses runs only while the stack's `found` is the clause's prompt.
//!
//! It relies on nothing that types would prove, and looks at a tag before it follows a word.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::State;
use super::code::{Cell, Exit};
use crate::Fault;
use crate::heap::Word;

/// Declares routines. Their bodies see the registers as one [`Registers`]. Each also gets a module of its
/// name, whose `body` is what [`fused`] builds on.
macro_rules! routines {
    ($($(#[$meta:meta])* fn $name:ident
        $([$($kind:ident: $bound:ident),* ; $($constant:ident: $type:ty),*])? ($step:ident) $body:block
    )*) => {$(
        $(#[$meta])*
        pub(crate) unsafe fn $name $(<$($kind: $bound,)* $(const $constant: $type),*>)? (
            pc: *const Cell,
            frame: *mut Word,
            core: &mut State,
            fuel: usize,
        ) -> Exit {
            let step = Registers::new(pc, frame, core, fuel);
            // SAFETY: the cell was linked for this routine, so the module's invariants hold.
            unsafe { $name::body::<crate::interpreter::routines::Dispatch, $($($kind,)* $($constant),*)?>(step) }
        }

        pub(crate) mod $name {
            use super::*;

            #[inline(always)]
            #[allow(unused_mut, unused_unsafe)]
            pub unsafe fn body<T: crate::interpreter::routines::Then, $($($kind: $bound,)* $(const $constant: $type),*)?>(
                mut $step: Registers<T>,
            ) -> Exit {
                // SAFETY: as for the routine.
                unsafe { $body }
            }
        }
    )*};
}

pub(crate) mod calls;
pub(crate) mod data;
pub(crate) mod effects;
pub(crate) mod fused;
pub(crate) mod numbers;

pub(crate) use routines;

/// The machine's registers.
pub(crate) struct Registers<'c, T = Dispatch> {
    pub pc: *const Cell,
    pub frame: *mut Word,
    pub core: &'c mut State,
    fuel: usize,
    /// What slot `b` holds, if the first cell of a pair has just put it there. This spares a trip
    /// through memory, and is always known at compile time to be there or not.
    handed: Option<Word>,
    then: PhantomData<T>,
}

/// How a routine gets to the cell after its own.
pub(crate) trait Then {
    /// Whether that cell's slot `b` is this one's result.
    const HANDS_ON: bool = false;

    fn run(step: Registers) -> Exit;
}

/// Through that cell's routine, whatever it is.
pub(crate) struct Dispatch;

impl Then for Dispatch {
    #[inline(always)]
    fn run(step: Registers) -> Exit {
        let pc = step.pc;
        step.go(pc)
    }
}

// A `Registers` exists only within a routine, so its methods may rely on the module's invariants.
impl<'c, T: Then> Registers<'c, T> {
    #[inline(always)]
    pub fn new(pc: *const Cell, frame: *mut Word, core: &'c mut State, fuel: usize) -> Self {
        Self { pc, frame, core, fuel, handed: None, then: PhantomData }
    }

    #[inline(always)]
    pub fn cell(&self) -> &'static Cell {
        // SAFETY: code lives as long as the machine.
        unsafe { &*self.pc }
    }

    #[inline(always)]
    fn place(&self, slot: u32) -> *mut Word {
        self.frame.wrapping_add(slot as usize)
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> Word {
        // SAFETY: the slot is in the frame.
        unsafe { *self.place(slot) }
    }

    #[inline(always)]
    fn set(&self, slot: u32, value: Word) {
        // SAFETY: the slot is in the frame.
        unsafe { *self.place(slot) = value }
    }

    /// Does the copies that were fused into the cell, each packed as two slots.
    #[inline(always)]
    fn moves<const COUNT: usize>(&self) {
        // SAFETY: `d`, `c` and `b` are adjacent, and each holds a source and a destination.
        let packed = unsafe { &*(&raw const (*self.pc).b).cast::<[[u16; 2]; 3]>() };
        for [from, to] in &packed[3 - COUNT..] {
            self.set(u32::from(*to), self.get(u32::from(*from)));
        }
    }

    #[inline(always)]
    fn go(self, pc: *const Cell) -> Exit {
        #[cfg(tail_calls)]
        // SAFETY: `pc` is live code, linked for the frame as it now is.
        return unsafe { ((*pc).routine)(pc, self.frame, self.core, self.fuel) };
        #[cfg(not(tail_calls))]
        return self.exit(pc, Exit::Next);
    }

    #[inline(always)]
    fn next(self) -> Exit {
        T::run(Registers::new(self.pc.wrapping_add(1), self.frame, self.core, self.fuel))
    }

    /// Jumps by the cell's `d` if `taken`.
    #[inline(always)]
    fn branch(self, taken: bool) -> Exit {
        if taken {
            let pc = self.pc.wrapping_byte_offset(self.cell().d as i32 as isize);
            // Without this the compiler selects the address, and the jump waits for the test.
            // SAFETY: it does nothing.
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
        if self.fuel == 0 { self.pause(code) } else { self.go(code) }
    }

    /// Starts a function in a frame that may be beyond the segment's limit.
    #[inline(always)]
    fn enter(mut self, code: *const Cell, frame: *mut Word) -> Exit {
        self.frame = frame;
        if frame > self.core.stack.limit {
            self.fuel -= 1;
            return self.pause(code);
        }
        self.restart(code)
    }

    /// Gives `value` to the return address at `place`.
    #[inline(always)]
    fn return_to(mut self, place: *mut Word, value: Word) -> Exit {
        // SAFETY: the place holds a return address, and the cell before one is its call.
        let (address, size) = unsafe {
            let address = place.replace(value).to_address::<Cell>();
            (address, (*address.sub(1)).a)
        };
        self.frame = place.wrapping_sub(size as usize);
        self.go(address)
    }

    /// The return address into the next cell.
    #[inline(always)]
    fn return_address(&self) -> Word {
        Word::address(self.pc.wrapping_add(1))
    }

    /// Hands the cell to a routine for its rare cases, which keeps them off the common path.
    #[inline(always)]
    pub fn divert(self, routine: super::code::Routine) -> Exit {
        // SAFETY: each caller names a routine that reads the same cell.
        unsafe { routine(self.pc, self.frame, self.core, self.fuel) }
    }

    #[inline(always)]
    fn exit(self, pc: *const Cell, exit: Exit) -> Exit {
        (self.core.pc, self.core.frame, self.core.fuel) = (pc, self.frame, self.fuel);
        exit
    }

    #[inline(always)]
    fn pause(self, pc: *const Cell) -> Exit {
        std::hint::cold_path();
        self.exit(pc, Exit::Paused)
    }

    #[inline(always)]
    fn fail(self, fault: Fault) -> Exit {
        self.core.fault = Some(fault);
        let pc = self.pc;
        self.exit(pc, Exit::Failed)
    }
}

/// Where a routine finds an operand.
pub(crate) trait Source {
    const IS_SLOT_B: bool = false;

    fn read(cell: &Cell, slot: impl Fn(u32) -> Word) -> Word;
}

pub(crate) struct SlotB;
pub(crate) struct SlotC;
pub(crate) struct Wide;

impl Source for SlotB {
    const IS_SLOT_B: bool = true;

    #[inline(always)]
    fn read(cell: &Cell, slot: impl Fn(u32) -> Word) -> Word {
        slot(cell.b)
    }
}

impl Source for SlotC {
    #[inline(always)]
    fn read(cell: &Cell, slot: impl Fn(u32) -> Word) -> Word {
        slot(cell.c)
    }
}

impl Source for Wide {
    #[inline(always)]
    fn read(cell: &Cell, _: impl Fn(u32) -> Word) -> Word {
        Word(cell.wide)
    }
}

impl<T: Then> Registers<'_, T> {
    #[inline(always)]
    fn read<S: Source>(&self) -> Word {
        match self.handed {
            Some(value) if S::IS_SLOT_B => value,
            _ => S::read(self.cell(), |slot| self.get(slot)),
        }
    }

    /// Puts a result in the cell's slot `a`, or with `RETURN` gives it to the caller.
    #[inline(always)]
    fn produce<const RETURN: bool>(self, value: Word) -> Exit {
        if RETURN {
            let frame = self.frame;
            self.return_to(frame, value)
        } else {
            self.set(self.cell().a, value);
            let next = Registers::new(self.pc.wrapping_add(1), self.frame, self.core, self.fuel);
            T::run(Registers { handed: T::HANDS_ON.then_some(value), ..next })
        }
    }
}
