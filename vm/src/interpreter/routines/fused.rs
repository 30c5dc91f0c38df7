//! Routines that run two or three neighbouring cells, with no dispatch in between.
//!
//! The cells stay as they are, but for the first one's routine. So a jump, a return or a safepoint
//! may still arrive at a later one, and a fault in it has its own place.

use std::marker::PhantomData;

use super::effects::{ADD, CALL, READ, WRITE};
use super::numbers::{Add, GREATER, LESS, Modulo, Multiply, SAME, Subtract};
use super::{
    Cell, Dispatch, Exit, FirstSlot, Immediate, Registers, SecondSlot, State, Successor, Word, calls, data, effects,
    numbers,
};
use crate::interpreter::code::{Fuel, Routine};
use crate::interpreter::operands::{Compute, Output};

/// A routine that can be one half of a pair.
trait Part {
    /// The routine as the linker chose it, before any fusing.
    const ALONE: Routine;

    /// # Safety
    /// The cell was linked for `ALONE`.
    unsafe fn body<T: Successor>(regs: Registers<T>) -> Exit;
}

/// Goes straight on to a cell that is known to be a `P`.
struct Straight<P, const HANDS_ON: bool>(PhantomData<P>);

impl<P: Part, const HANDS_ON: bool> Successor for Straight<P, HANDS_ON> {
    const HANDS_ON: bool = HANDS_ON;

    #[inline(always)]
    fn run(regs: Registers) -> Exit {
        // SAFETY: only `pair` names this type, for the second of the cells that `fuse` was shown.
        unsafe { P::body::<Dispatch>(regs) }
    }
}

/// Runs an `A` and then a `B`.
///
/// # Safety
/// The cell was linked for `A` and the next one for `B`. With `HANDS_ON`, the result of `A` is the first input of `B`.
unsafe extern "C" fn pair<A: Part, B: Part, const HANDS_ON: bool>(
    pc: *const Cell,
    frame: *mut Word,
    state: &mut State,
    fuel: Fuel,
) -> Exit {
    // SAFETY: `fuse` gives this routine only for a cell that was linked for `A`.
    unsafe { A::body::<Straight<B, HANDS_ON>>(Registers::new(pc, frame, state, fuel)) }
}

/// A pair that ends a loop or a clause, and can itself be the second of a pair.
struct Ending<A, B>(PhantomData<(A, B)>);

impl<A: Part, B: Part> Part for Ending<A, B> {
    const ALONE: Routine = pair::<A, B, false>;

    #[inline(always)]
    unsafe fn body<T: Successor>(regs: Registers<T>) -> Exit {
        // SAFETY: the cell was given `ALONE`, so it is an `A` and the next is a `B`.
        unsafe { A::body::<Straight<B, false>>(regs.with_successor()) }
    }
}

type SetAndReturn = Ending<SetParameter, ReturnConstant>;
type CountUp = Ending<AddConstant, TailCall0>;
type CountDown = Ending<SubtractConstant, TailCall0>;

macro_rules! parts {
    ($($name:ident = $module:ident::$routine:ident[$($generic:tt),*];)*) => {$(
        struct $name;

        impl Part for $name {
            const ALONE: Routine = $module::$routine::<$($generic),*>;

            #[inline(always)]
            unsafe fn body<T: Successor>(regs: Registers<T>) -> Exit {
                // SAFETY: the caller passes a cell that was linked for `ALONE`, which is this routine.
                unsafe { $module::$routine::body::<T, $($generic),*>(regs) }
            }
        }
    )*};
}

parts! {
    AddConstant = numbers::compute[Add, FirstSlot, Immediate, false];
    AddSlots = numbers::compute[Add, FirstSlot, SecondSlot, false];
    SubtractConstant = numbers::compute[Subtract, FirstSlot, Immediate, false];
    SubtractSlots = numbers::compute[Subtract, FirstSlot, SecondSlot, false];
    MultiplySlots = numbers::compute[Multiply, FirstSlot, SecondSlot, false];
    Scale = numbers::compute[Multiply, Immediate, FirstSlot, false];
    ModuloConstant = numbers::compute[Modulo, FirstSlot, Immediate, false];
    ModuloSlots = numbers::compute[Modulo, FirstSlot, SecondSlot, false];
    IfSame = numbers::branch[Immediate, { LESS | GREATER }];
    IfLess = numbers::branch[Immediate, { SAME | GREATER }];
    IfGreater = numbers::branch[Immediate, { LESS | SAME }];
    IfSlotLess = numbers::branch[SecondSlot, { SAME | GREATER }];
    IfSlotAtMost = numbers::branch[SecondSlot, GREATER];
    Load = data::load[FirstSlot, false];
    LoadConstant = data::load[Immediate, false];
    Global = data::get_global[false];
    Open1 = data::open[1];
    Open2 = data::open[2];
    Unpack2 = data::unpack[2, false];
    Unpack3 = data::unpack[3, false];
    Match1 = data::unpack[1, true];
    Match2 = data::unpack[2, true];
    Match3 = data::unpack[3, true];
    Read = effects::perform[0, READ];
    Write = effects::perform[0, WRITE];
    Accumulate = effects::perform[1, ADD];
    SetParameter = effects::set_parameter[FirstSlot];
    StepOutside = effects::step_outside[];
    StepInside = effects::step_inside[];

    Return = data::load[FirstSlot, true];
    ReturnConstant = data::load[Immediate, true];
    Call0 = calls::call[0];
    Call1 = calls::call[1];
    TailCall0 = calls::tail_call[0];
    TailCall1 = calls::tail_call[1];
    TailCall2 = calls::tail_call[2];
    Perform0 = effects::perform[0, CALL];
    Perform1 = effects::perform[1, CALL];
}

/// If `$cell` has the routine of one of the `$part`s, returns `$then` with that part as `$name`.
macro_rules! find {
    ($cell:ident among $($part:ident)*, $name:ident => $then:expr) => {
        $(if std::ptr::fn_addr_eq($cell.routine(), $part::ALONE) {
            type $name = $part;
            return $then;
        })*
    };
}

/// A routine for the cell `first` that does all that the routine of `second`, the one after it, does.
pub(crate) fn fuse(first: &Cell, second: &Cell) -> Option<Routine> {
    // For cells without a result or inputs this compares other operands, but no such cell is among those that hand on.
    if first.operands::<Output>().result == second.operands::<Compute>().inputs.first {
        find!(
            first among AddConstant AddSlots SubtractConstant SubtractSlots MultiplySlots Scale ModuloConstant
                ModuloSlots Read,
            First => handing_on::<First>(second)
        );
    }
    find!(
        first among AddConstant AddSlots SubtractConstant SubtractSlots MultiplySlots Scale ModuloConstant ModuloSlots
            IfSame IfLess IfGreater IfSlotLess IfSlotAtMost Load LoadConstant Global Open1 Open2 Unpack2 Unpack3 Match1
            Match2 Match3 Read Write SetParameter StepOutside StepInside,
        First => followed::<First>(second)
    );
    None
}

fn handing_on<A: Part>(second: &Cell) -> Option<Routine> {
    find!(
        second among AddConstant AddSlots SubtractConstant SubtractSlots ModuloConstant IfSame IfLess SetParameter
            SetAndReturn,
        Second => Some(pair::<A, Second, true>)
    );
    followed::<A>(second)
}

fn followed<A: Part>(second: &Cell) -> Option<Routine> {
    find!(
        second among AddConstant AddSlots SubtractConstant SubtractSlots ModuloConstant IfSame IfLess IfSlotAtMost
            Load Match2 Read Write Accumulate SetParameter Return ReturnConstant Call0 Call1 TailCall0 TailCall1
            TailCall2 Perform0 Perform1 SetAndReturn CountUp CountDown,
        Second => Some(pair::<A, Second, false>)
    );
    None
}
