//! Keeps the native stack bounded while routines hand over to one another.
//!
//! A routine ends by calling the next one. The optimiser turns that call into a jump, but Rust does not promise it,
//! and each call that stays a call keeps a native frame. Fuel is no bound on those, because returns and straight
//! code burn none. `build.rs` picks one of three ways to deal with that:
//!
//! | Build | Before it hands over, a routine |
//! |---|---|
//! | `opt-level` 2 or 3, on x86-64 or AArch64 | returns if the native stack pointer is beneath a floor |
//! | any other | always returns |
//! | a plain release build with the feature `trust-tail-calls` | does nothing |
//!
//! The first two return to [`State::run`], and hold whatever the compiler does. The feature is for the `hefty`
//! command, whose release profile is known and whose tests run on the very binary that it gives.
#![allow(unsafe_code)]

use super::State;
use super::code::Exit;

/// Whether the routines call one another without a look at the native stack.
const IS_TRUSTED: bool = cfg!(all(trusts_tail_calls, not(debug_assertions)));
/// How many bytes of native stack the frames of routines that have handed over may take.
const ALLOWANCE: usize = 16 << 10;

#[cfg(tail_calls)]
#[inline(always)]
fn stack_pointer() -> usize {
    let address;
    // SAFETY: the instruction only copies the stack pointer to another register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {}, rsp", out(reg) address, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("mov {}, sp", out(reg) address, options(nomem, nostack, preserves_flags));
    }
    address
}

/// A build that has every routine return has no use for the stack pointer.
#[cfg(not(tail_calls))]
fn stack_pointer() -> usize {
    0
}

impl State {
    /// Whether a routine has to return, in place of calling the next one.
    #[inline(always)]
    pub(super) fn must_unwind(&self) -> bool {
        !IS_TRUSTED && (!cfg!(tail_calls) || stack_pointer() < self.native_floor)
    }

    /// Runs cells until they pause, fail or finish. It never gives [`Exit::Unwound`].
    ///
    /// # Safety
    /// The registers are as the last routine left them, or are on the entry of a function whose frame is filled and
    /// starts within the segment's limit. There is some fuel.
    #[inline(always)]
    pub unsafe fn run(&mut self) -> Exit {
        self.native_floor = stack_pointer().saturating_sub(ALLOWANCE);
        // SAFETY: `pc` is live code.
        self.routine = unsafe { (*self.pc).routine() };
        loop {
            let Self { pc, frame, fuel, routine, .. } = *self;
            // SAFETY: `pc` was linked for this frame, as the caller or the last routine left it, and the routine is
            // one for that cell.
            let exit = unsafe { routine(pc, frame, self, fuel) };
            if exit != Exit::Unwound {
                return exit;
            }
        }
    }
}
