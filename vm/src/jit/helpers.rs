//! What native code calls and gets back from. None of these collects, or moves a frame or a delimiter.
//!
//! Those with a result give [`NOTHING`] if they fail or have to pause. The others are called through the thunk, and
//! leave what they have to say in `State::handed`.
#![allow(unsafe_code)]

use super::EXACT_STEPS;
use super::builder::NOTHING;
use crate::heap::{Header, Word};
use crate::interpreter::code::{Cell, Fuel};
use crate::interpreter::routines::numbers::{Arithmetic, Modulo};
use crate::interpreter::{SLICE, State};
use crate::stack::Delimiter;
use crate::{Fault, Native};

/// Hands back some fuel, or none if the machine has a use for a safepoint.
pub(super) extern "C" fn refuel(state: &mut State, fuel: Fuel) {
    state.fuel = fuel;
    let is_wanted = state.observer.as_ref().is_some_and(|it| it.wants_safepoint())
        || state.compiler.as_ref().is_some_and(|it| it.wants_safepoint());
    if !(is_wanted || state.heap.wants_collection() || state.heap.is_stressed || state.steps.left() < EXACT_STEPS) {
        // The machine finds the same fault again at the safepoint.
        _ = state.refuel(SLICE);
    }
    state.handed = Word(state.fuel as u64);
}

/// # Safety
/// The caller fills every word of the object that is handed back, before it is read or the heap is collected.
pub(super) unsafe extern "C" fn allocate(state: &mut State, header: Header) {
    // SAFETY: the caller fills the object.
    state.handed = unsafe { state.heap.allocate(header) }.word();
}

/// # Safety
/// `place` is a word of a live object that holds words.
pub(super) unsafe extern "C" fn overwrite(state: &mut State, place: *mut Word, value: Word) {
    // SAFETY: the caller passes such a word.
    unsafe { state.heap.overwrite(place, value) }
}

/// Puts the prompt for `key` in the cache of `from`, if there is one.
///
/// # Safety
/// `from` is a live delimiter.
pub(super) unsafe extern "C" fn search(state: &mut State, from: *mut Delimiter, key: usize) {
    let innermost = std::mem::replace(&mut state.stack.innermost, from);
    // The interpreter searches again if this fails, and reports it.
    _ = state.stack.search(key as u32);
    state.stack.innermost = innermost;
}

/// Sets the fault for an index that is not one of an array's.
pub(super) extern "C" fn refuse_index(state: &mut State, length: Word, index: Word) {
    state.fault = Some(Fault::Index { index: index.to_int(), length: length.to_count() });
}

pub(super) extern "C" fn count(state: &mut State, cell: &Cell, prompt: Option<&Delimiter>) {
    if let Some(observer) = &mut state.observer {
        observer.count(&mut state.stack, cell, prompt);
    }
}

/// # Safety
/// There are as many arguments as `native` takes.
pub(super) unsafe extern "C" fn call_native(state: &mut State, native: &Native, arguments: *const Word) -> Word {
    if state.heap.wants_collection() {
        return NOTHING;
    }
    // SAFETY: the caller passes so many, and a native function can reach neither the stack nor the collector.
    let arguments = unsafe { std::slice::from_raw_parts(arguments, native.arity as usize) };
    // Without an observer, the call is inlined here.
    let result = if state.observer.is_none() {
        state.call_native(native, arguments)
    } else {
        state.call_native_watched(native, arguments)
    };
    result.unwrap_or(NOTHING)
}

pub(super) extern "C" fn concatenate(state: &mut State, left: Word, right: Word) -> Word {
    if state.heap.wants_collection() { NOTHING } else { state.concatenate(left, right).unwrap_or(NOTHING) }
}

pub(super) extern "C" fn access(state: &mut State, cell: &Cell, first: Word, second: Word, third: Word) -> Word {
    state.access(cell.operands(), first, second, third).unwrap_or(NOTHING)
}

pub(super) extern "C" fn access_in_bulk(
    state: &mut State,
    cell: &Cell,
    first: Word,
    second: Word,
    third: Word,
) -> Word {
    if state.heap.wants_collection() {
        return NOTHING;
    }
    state.access_in_bulk(cell.operands(), first, second, third).unwrap_or(NOTHING)
}

/// Gives the integer 0 for equal values.
pub(super) extern "C" fn differ(state: &mut State, left: Word, right: Word) -> Word {
    state.equal(left, right).map_or(NOTHING, |is_equal| Word::int((!is_equal).into()))
}

pub(super) extern "C" fn order(state: &mut State, left: Word, right: Word) -> Word {
    state.order(left, right).map_or(NOTHING, |order| Word::int(order as i64))
}

/// It works on the bits of floats.
pub(super) extern "C" fn float_modulo(_: &mut State, left: u64, right: u64) -> u64 {
    Modulo::floats(f64::from_bits(left), f64::from_bits(right)).to_bits()
}
