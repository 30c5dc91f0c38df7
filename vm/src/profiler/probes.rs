//! The routines that stand in for others during a profile. Each counts, and goes on to the original.
//!
//! An original that first has to make room, or to collect, runs its cell again afterwards. A probe
//! lets that pass uncounted.
#![allow(unsafe_code)]

use std::any::Any;

use super::Profiler;
use crate::heap::Word;
use crate::interpreter::State;
use crate::interpreter::code::{self, Cell, Exit, Role};
use crate::interpreter::operands::{Perform, WholeFrame};
use crate::interpreter::routines::{Registers, Successor, effects, routines};
use crate::profile::Counts;
use crate::stack::Frozen;

impl State {
    #[inline(never)]
    fn sample(&mut self, cell: *const Cell, frame: *const Word) {
        self.with_observer(|observer, state| {
            if let Some(profiler) = (observer as &mut dyn Any).downcast_mut::<Profiler>() {
                profiler.sample(state, cell, frame);
            }
        });
    }
}

// These methods are private to the probes, which are in cells only while the observer is a profiler.
impl<T: Successor> Registers<'_, T> {
    #[inline(always)]
    fn profiler(&mut self) -> &mut Profiler {
        // SAFETY: a probe is running, and `Profiler::stop` takes every probe out when it takes the profiler. So
        // there is an observer, and it has this type.
        unsafe { &mut *std::ptr::from_mut(self.state.observer.as_deref_mut().unwrap_unchecked()).cast() }
    }

    /// Has `count` count the cell, and goes on to the cell's own routine.
    #[inline(always)]
    fn counting(mut self, count: impl FnOnce(&mut Self, Role)) -> Exit {
        let (pc, wants_collection) = (self.pc, self.state.heap.wants_collection());
        let Some(probe) = self.profiler().near(pc) else { return self.divert(in_another_unit) };
        let (original, role) = (probe.original, probe.note.role);
        if !(wants_collection && probe.note.may_pause) {
            count(&mut self, role);
        }
        self.divert(original)
    }

    /// The counts of the route by which the clause that runs in place was reached.
    #[inline(always)]
    fn counts(&mut self) -> &mut Counts {
        let stamp = self.state.stack.stamp;
        self.profiler().counts(stamp)
    }
}

routines! {
    fn perform(regs, cell: Perform) {
        let pc = regs.pc;
        let Some(offset) = regs.state.stack.cached(cell.effect) else { return regs.divert(effects::search) };
        // SAFETY: the cache holds only live prompts for the effect, and each has a clause for all its operations.
        let clause =
            unsafe { &*(*regs.state.stack.delimiter_at(offset)).clauses.wrapping_add(cell.operation as usize) };
        let Some(probe) = regs.profiler().near(pc).filter(|probe| probe.clause == clause.code) else {
            return regs.divert(reroute);
        };
        probe.performs += 1;
        let (original, stamp) = (probe.original, probe.number);
        if !probe.skips_clause {
            regs.state.stack.stamp = stamp;
        }
        regs.divert(original)
    }

    /// Prepares the probe of a `Perform` whose handler is cached, and runs it again.
    #[cold]
    #[inline(never)]
    fn reroute(regs, cell: Perform) {
        // SAFETY: only the probe above comes here, after it has found the prompt in the cache and read this clause.
        let clause = unsafe {
            let prompt = regs.state.stack.delimiter_at(regs.state.stack.cached(cell.effect).unwrap_unchecked());
            &*(*prompt).clauses.wrapping_add(cell.operation as usize)
        };
        let pc = regs.pc;
        regs.profiler().route(pc, cell.operation, clause);
        regs.divert(perform)
    }

    /// Makes the cell's unit the one that probes look in first, and runs the cell again.
    #[cold]
    #[inline(never)]
    fn in_another_unit(regs) {
        let pc = regs.pc;
        let resting = regs.profiler().probe(pc).resting;
        regs.divert(resting)
    }

    fn resume_in_place(regs) {
        regs.counting(|regs, _| regs.counts().in_place += 1)
    }

    fn abort(regs) {
        regs.counting(|regs, _| regs.counts().aborted += 1)
    }

    fn capture(regs) {
        regs.counting(|regs, _| {
            // SAFETY: the cell is a `Capture`, so its clause is in place and its prompt has a segment.
            let (frames, words) = unsafe { regs.state.stack.unfrozen(regs.frame, code::prompt_return()) };
            let counts = regs.counts();
            (counts.captured, counts.frames, counts.words) =
                (counts.captured + 1, counts.frames + frames as u64, counts.words + words as u64);
        })
    }

    /// A `ResumeOnce` in a clause that has captured nothing counts as a capture too.
    fn resume_once(regs) {
        regs.counting(|regs, _| {
            let counts = regs.counts();
            (counts.captured, counts.resumes) = (counts.captured + 1, counts.resumes + 1);
        })
    }

    /// Counts a resume that does not call its continuation, but has it in a slot of the frame.
    fn resume_from_slot(regs, cell: WholeFrame) {
        regs.counting(|regs, role| {
            let thawed = regs.state.stack.thawed;
            let slot = match role {
                Role::ResumeOnce(slot) => slot.filter(|slot| *slot < cell.height),
                _ => Some(cell.height - 1).filter(|_| regs.state.stack.has_spare()),
            };
            if let Some(continuation) = slot.and_then(|slot| Frozen::continuation(regs.get(slot))) {
                regs.profiler().count_resume(continuation, thawed);
            }
        })
    }

    fn mark(regs) {
        regs.counting(|regs, _| {
            let pc = regs.pc;
            regs.profiler().near(pc).into_iter().for_each(|probe| probe.number += 1);
        })
    }

    /// Stands in for the code of every continuation.
    fn resume(regs, cell: WholeFrame) {
        if regs.state.stack.has_spare() {
            // SAFETY: only a call of a continuation comes here, and it leaves the continuation in the last slot.
            let continuation = unsafe { Frozen::from(regs.get(cell.height - 1)).unwrap_unchecked() };
            let thawed = regs.state.stack.thawed;
            regs.profiler().count_resume(continuation, thawed);
        }
        regs.divert(effects::resume)
    }

    /// Stands in for every cell while the sampler waits for its signal.
    fn armed(regs) {
        let (pc, frame, counts) = (regs.pc, regs.frame, (regs.state.heap.allocated(), regs.state.stack.thawed));
        if regs.profiler().is_due(counts, pc, frame) {
            regs.state.sample(pc, frame);
        }
        let resting = regs.profiler().probe(pc).resting;
        regs.divert(resting)
    }
}
