//! The routines that the JIT puts in cells, and those to which native code leaves. Each runs with the mirror dropped,
//! and goes back to the interpreter's loop.
#![allow(unsafe_code)]

use std::any::Any;

use super::helpers;
use super::sites::{Site, Start};
use super::tiers::Jit;
use crate::heap::Word;
use crate::interpreter::State;
use crate::interpreter::code::{Cell, Exit, Fuel, Note, Role, Routine};
use crate::interpreter::operands::Slot;
use crate::interpreter::routines::data;

/// # Safety
/// `address` is that of native code with the signature of a routine, which is used only while it is mapped.
pub(super) unsafe fn routine_at(address: usize) -> Routine {
    // SAFETY: the caller passes the address of such a function.
    unsafe { std::mem::transmute::<*const (), Routine>(std::ptr::with_exposed_provenance(address)) }
}

/// Declares routines whose bodies see the JIT and the state, with the registers in it. Each gives the routine that is
/// to run next.
macro_rules! jit_routines {
    ($($(#[$doc:meta])* fn $name:ident($jit:pat, $state:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(super) extern "C" fn $name(pc: *const Cell, frame: *mut Word, state: &mut State, fuel: Fuel) -> Exit {
            (state.pc, state.frame, state.fuel) = (pc, frame, fuel);
            state.with_compiler(|compiler, $state| {
                let $jit: &mut Jit = (compiler as &mut dyn Any).downcast_mut().expect("only the JIT uses its routines");
                $state.routine = $body;
            });
            Exit::Unwound
        }
    )*};
}

jit_routines! {
    /// Stands in for the routine of a cell that is being watched.
    fn warm(jit, state) {
        let Site { plain, heat, start, .. } = *observe(jit, state);
        if jit.is_hot(heat, start) { jit.promote(state, plain) } else { plain }
    }

    /// A guess about the cell was wrong, in the piece that starts at the cell in `exit_detail`.
    fn missed(jit, state) {
        observe(jit, state);
        jit.after_miss(state, state.exit_detail.to_address())
    }

    /// The same, if what the cell has met cannot be told from its inputs.
    fn unusual(jit, state) {
        jit.sites.entry(state.pc).and_modify(|site| site.is_unusual = true);
        missed
    }

    /// The piece of the cell could not start, for want of fuel or of room on one of the stacks.
    fn cramped(jit, state) {
        let site = &jit.sites[&state.pc];
        let (routine, needs) = site.piece.expect("a piece has just tried to start");
        let is_dry = state.fuel <= 0;
        if site.start == Some(Start::Function) && (is_dry || state.frame > state.stack.limit) {
            data::pause_here
        } else if is_dry || state.stack.reserve_delimiters(needs.delimiters).is_err() {
            site.plain
        } else if state.frame.wrapping_add(needs.reach) <= state.stack.limit {
            routine
        } else {
            // SAFETY: the frame is the last one, and all that is live in it is within that height.
            let moved = unsafe { state.stack.make_room(&state.heap, state.frame, needs.height, needs.reach) };
            state.frame = *moved.as_ref().unwrap_or(&state.frame);
            // If the stack is at its limit, the interpreter finds out where.
            if moved.is_ok() { routine } else { site.plain }
        }
    }

    /// Finishes the rare exit whose number is in `exit_detail`.
    fn finish_exit(jit, state) {
        // SAFETY: only native code that has taken this exit leaves to this routine.
        unsafe { jit.exits[state.exit_detail.0 as usize].finish(state) }
    }

    /// The helper of a cell that starts with a safepoint gave nothing.
    fn after_helper(_, state) {
        match state.code.note(state.pc) {
            _ if state.fault.is_none() && state.panic.is_none() && state.long_cell.is_none() => data::pause_here,
            Some(Note { returns: true, role, .. }) => {
                if role == Role::ResumeInPlace {
                    // SAFETY: `pc` is live code.
                    helpers::count(state, unsafe { &*state.pc }, None);
                }
                data::without_result::<true>
            }
            _ => data::without_result::<false>,
        }
    }
}

#[inline(always)]
fn observe<'j>(jit: &'j mut Jit, state: &mut State) -> &'j Site {
    let (site, frame) = (jit.sites.get_mut(&state.pc).expect("the cell is a site"), state.frame);
    // SAFETY: `pc` is live code, and a site reads only slots that its cell reads.
    unsafe { site.observe(&*state.pc, &mut state.stack, |slot: Slot| *frame.add(slot as usize)) };
    site
}
