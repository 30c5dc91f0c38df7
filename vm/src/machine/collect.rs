//! Shows the heap the machine's roots, at a safepoint.
#![allow(unsafe_code)]

use super::Machine;
use crate::clock::cpu_time;
use crate::heap::{Outcome, Word};
use crate::interpreter::State;
use crate::interpreter::maps::{MapReader, Moment};
use crate::{Fault, stack};

impl Machine {
    /// # Safety
    /// The machine is at a safepoint, and `end` is just past the last word in use of the last frame.
    pub(super) unsafe fn collect(&mut self, end: *mut Word) -> Result<(), Fault> {
        let Self { state, session, linker, parked, .. } = self;
        let State { stack, heap, globals, global_region, observer, code, pc, frame, host, .. } = &mut **state;
        let (mut parked, mut held) = (parked.borrow_mut(), host.roots.borrow_mut());
        let (mut for_stack, mut for_objects) = (MapReader::new(code), MapReader::new(code));
        let watch = observer.as_ref().map(|_| (cpu_time(), heap.bytes()));
        // SAFETY: at a safepoint every word that will be used is on a stack, in a global, in the session, held by
        // the host or among the constants, which are pinned. Each stack's registers are those of its last frame.
        let (outcome, roots) = unsafe {
            for_stack.clear_dead(*pc, Moment::Paused, *frame);
            parked.iter_mut().for_each(|it| for_stack.clear_dead(it.pc, Moment::Paused, it.frame));
            heap.collect_young(
                |evacuation| {
                    stack.prune(*frame, &mut for_stack, evacuation);
                    parked.iter_mut().for_each(|it| it.stack.prune(it.frame, &mut for_stack, evacuation));
                    let mut visit = |word: &mut Word| evacuation.visit(word);
                    globals.iter_mut().chain(session.roots()).chain(held.iter_mut()).for_each(&mut visit);
                    visit(global_region);
                    let paused: usize = parked.iter_mut().map(|it| it.stack.roots(it.end, &mut visit)).sum();
                    size_of_val(&globals[..]) + held.bytes() + parked.bytes() + paused + stack.roots(end, visit)
                },
                |evacuation, object| stack::prune_object(object, &mut for_objects, evacuation),
            );
            let mut roots = || {
                let mut roots: Vec<Word> = [&globals[..], &linker.constants, &[*global_region]].concat();
                roots.extend(session.roots().chain(held.iter_mut()).map(|word| *word));
                let mut visit = |word: &mut Word| roots.extend(Some(*word).filter(|word| word.is_pointer()));
                parked.iter_mut().for_each(|it| _ = it.stack.roots(it.end, &mut visit));
                stack.roots(end, visit);
                roots
            };
            let outcome = heap.collect_old(observer.as_ref().is_some_and(|it| it.wants_full_collection()), &mut roots);
            (outcome, (watch.is_some() && outcome != Outcome::Unfinished).then(roots))
        };
        drop((parked, held));
        if let Some((started, bytes)) = watch {
            state.with_observer(|observer, state| observer.after_collection(state, started, bytes, roots.as_deref()));
        }
        if outcome == Outcome::OverLimit { Err(Fault::MemoryLimit) } else { Ok(()) }
    }
}
