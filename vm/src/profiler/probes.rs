//! The routines that stand in for others during a profile. Each counts, and goes on to the original.
//!
//! An original that first has to make room, or to collect, runs its cell again afterwards. A probe
//! lets that pass uncounted.
#![allow(unsafe_code)]

use super::Profiler;
use crate::heap::Word;
use crate::interpreter::State;
use crate::interpreter::code::{Cell, Exit, Role};
use crate::interpreter::routines::{Registers, Then, effects, routines};
use crate::profile::Counts;
use crate::stack::Frozen;

impl State {
    /// # Safety
    /// A profile is under way, as it is whenever a probe is in a cell.
    #[inline(always)]
    unsafe fn profiler(&mut self) -> &mut Profiler {
        // SAFETY: as the caller promises.
        unsafe { self.profiler.as_deref_mut().unwrap_unchecked() }
    }

    #[inline(never)]
    fn sample(&mut self, cell: *const Cell, frame: *const Word) {
        self.with_profiler(|profiler, core| profiler.sample(core, cell, frame));
    }
}

impl<T: Then> Registers<'_, T> {
    /// Counts the cell, which has that role, and goes on to its original.
    ///
    /// # Safety
    /// A profile is under way.
    #[inline(always)]
    unsafe fn counting(mut self, count: impl FnOnce(&mut Self, Role)) -> Exit {
        let (pc, wants_collection) = (self.pc, self.core.heap.wants_collection());
        // SAFETY: as the caller promises.
        let Some(probe) = unsafe { self.core.profiler() }.near(pc) else { return self.divert(in_another_unit) };
        let (original, role) = (probe.original, probe.note.role);
        if !(wants_collection && probe.note.may_pause) {
            count(&mut self, role);
        }
        self.divert(original)
    }

    /// # Safety
    /// A profile is under way, and the running clause is in place.
    #[inline(always)]
    unsafe fn counts(&mut self) -> &mut Counts {
        let stamp = self.core.stack.stamp;
        // SAFETY: as the caller promises.
        unsafe { self.core.profiler() }.counts(stamp)
    }
}

routines! {
    fn perform(step) {
        let (pc, cell) = (step.pc, step.cell());
        let Some(offset) = step.core.stack.cached(cell.b) else { return step.divert(effects::search) };
        let clause = &*(*step.core.stack.node_at(offset)).clauses.wrapping_add(cell.c as usize);
        let Some(probe) = step.core.profiler().near(pc).filter(|probe| probe.clause == clause.code) else {
            return step.divert(reroute);
        };
        probe.performs += 1;
        let (original, stamp) = (probe.original, probe.number);
        if !probe.skips_clause {
            step.core.stack.stamp = stamp;
        }
        step.divert(original)
    }

    /// Prepares the probe of a `Perform` whose handler is cached, and runs it again.
    #[cold]
    #[inline(never)]
    fn reroute(step) {
        let (pc, cell) = (step.pc, step.cell());
        let prompt = step.core.stack.node_at(step.core.stack.cached(cell.b).unwrap_unchecked());
        step.core.profiler().route(pc, cell.c, &*(*prompt).clauses.wrapping_add(cell.c as usize));
        step.divert(perform)
    }

    /// Makes the cell's unit the one that probes look in first, and runs the cell again.
    #[cold]
    #[inline(never)]
    fn in_another_unit(step) {
        let pc = step.pc;
        let resting = step.core.profiler().probe(pc).resting;
        step.divert(resting)
    }

    fn resume_in_place(step) {
        step.counting(|step, _| step.counts().in_place += 1)
    }

    fn abort(step) {
        step.counting(|step, _| step.counts().aborted += 1)
    }

    fn capture(step) {
        step.counting(|step, _| {
            let (frames, words) = step.core.stack.unfrozen(step.frame);
            let counts = step.counts();
            (counts.captured, counts.frames, counts.words) =
                (counts.captured + 1, counts.frames + frames as u64, counts.words + words as u64);
        })
    }

    /// Of a clause that has captured nothing.
    fn resume_once(step) {
        step.counting(|step, _| {
            let counts = step.counts();
            (counts.captured, counts.resumes) = (counts.captured + 1, counts.resumes + 1);
        })
    }

    /// For a resume that does not call its continuation, which is in the frame.
    fn resume_from_slot(step) {
        step.counting(|step, role| {
            let (height, thawed) = (step.cell().a, step.core.stack.thawed);
            let slot = match role {
                Role::ResumeOnce(slot) => slot.filter(|slot| *slot < height),
                _ => Some(height - 1).filter(|_| step.core.stack.has_spare()),
            };
            if let Some(continuation) = slot.and_then(|slot| Frozen::continuation(step.get(slot))) {
                step.core.profiler().count_resume(continuation, thawed);
            }
        })
    }

    fn mark(step) {
        step.counting(|step, _| {
            let pc = step.pc;
            step.core.profiler().near(pc).into_iter().for_each(|probe| probe.number += 1);
        })
    }

    fn resume(step) {
        if step.core.stack.has_spare() {
            let (continuation, thawed) = (Frozen::from(step.get(step.cell().a - 1)).unwrap_unchecked(), step.core.stack.thawed);
            step.core.profiler().count_resume(continuation, thawed);
        }
        step.divert(effects::resume)
    }

    fn armed(step) {
        let (pc, frame, counts) = (step.pc, step.frame, (step.core.heap.allocated(), step.core.stack.thawed));
        if step.core.profiler().is_due(counts, pc, frame) {
            step.core.sample(pc, frame);
        }
        let resting = step.core.profiler().probe(pc).resting;
        step.divert(resting)
    }
}
