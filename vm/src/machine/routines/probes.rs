//! The routines that stand in for others during a profile. Each counts, and goes on to the original.
//!
//! An original that first has to make room, or to collect, runs its cell again afterwards. A probe
//! lets that pass uncounted.

use super::effects;
use super::{Cell, Core, Exit, Step, Word};
use crate::machine::code::Role;
use crate::machine::profiler::Profiler;
use crate::machine::stack::Frozen;

impl Core {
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

    /// # Safety
    /// `cell` is about to run in `frame`, during a profile.
    #[inline(never)]
    unsafe fn count(&mut self, cell: *const Cell, frame: *const Word) {
        let (stamp, thawed) = (self.stack.stamp, self.stack.thawed);
        // SAFETY: the roles of a clause's cells hold only while it is in place, and each slot that
        // is read is below the frame's height.
        unsafe {
            let (note, height) = (self.profiler().probe(cell).note, (*cell).a);
            let resumed = match note.role {
                _ if note.may_pause && self.heap.wants_collection() => None,
                Role::Capture => {
                    let (frames, words) = self.stack.unfrozen(frame);
                    let counts = self.profiler().counts(stamp);
                    (counts.captured, counts.frames, counts.words) =
                        (counts.captured + 1, counts.frames + frames as u64, counts.words + words as u64);
                    None
                }
                Role::Abort => {
                    self.profiler().counts(stamp).aborted += 1;
                    None
                }
                Role::ResumeOnce(None) => {
                    let counts = self.profiler().counts(stamp);
                    (counts.captured, counts.resumes) = (counts.captured + 1, counts.resumes + 1);
                    None
                }
                Role::ResumeOnce(Some(slot)) => Some(slot).filter(|slot| *slot < height),
                Role::ResumeWith => Some(height - 1).filter(|_| self.stack.has_spare()),
                Role::Mark(..) => {
                    self.profiler().probe(cell).number += 1;
                    None
                }
                Role::Nothing | Role::Perform | Role::ResumeInPlace => None,
            };
            if let Some(continuation) = resumed.and_then(|slot| Frozen::continuation(*frame.add(slot as usize))) {
                self.profiler().count_resume(continuation, thawed);
            }
        }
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

    fn resume_in_place(step) {
        let (pc, stamp, wants_collection) = (step.pc, step.core.stack.stamp, step.core.heap.wants_collection());
        let profiler = step.core.profiler();
        let Some(probe) = profiler.near(pc) else { return step.divert(resume_in_another_unit) };
        let original = probe.original;
        if !(wants_collection && probe.note.may_pause) {
            profiler.counts(stamp).in_place += 1;
        }
        step.divert(original)
    }

    #[cold]
    #[inline(never)]
    fn resume_in_another_unit(step) {
        let pc = step.pc;
        step.core.profiler().probe(pc);
        step.divert(resume_in_place)
    }

    fn other(step) {
        let pc = step.pc;
        step.core.count(pc, step.frame);
        let original = step.core.profiler().probe(pc).original;
        step.divert(original)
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
