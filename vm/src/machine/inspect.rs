//! Surveys a run for a native function that has asked to [inspect](crate::Context::inspect) it.
#![allow(unsafe_code)]

use rustc_hash::FxHashSet;

use super::Machine;
use crate::Fault;
use crate::inspection::Survey;
use crate::interpreter::form::Form;

impl Machine {
    /// Takes back the failure of the cell that the registers are on, so that it can run again.
    #[cold]
    #[inline(never)]
    pub(super) fn inspect(&mut self) -> Result<(), Fault> {
        let (height, state) = (self.height(), &mut *self.state);
        let fault = state.fault.take().expect("a routine that fails says why");
        if state.compiler.is_some() || state.code.note(state.pc).is_none_or(|note| note.form != Form::CallNative) {
            return Err(fault);
        }
        let end = state.frame.wrapping_add(height);
        // A collection clears the dead slots, through which more would seem to be alive than is.
        // SAFETY: the call of a native function starts with a safepoint, and the interpreter has left its frame as it was.
        unsafe { self.collect(end) }?;

        let state = &mut *self.state;
        let (mut levels, mut waiting, mut reached) = (Vec::new(), state.globals.clone(), FxHashSet::default());
        // SAFETY: the frame is the last one, and ends at `end`.
        unsafe {
            state.stack.backtrace(&state.code, &[state.pc], state.frame, false, |level| {
                levels.push(level);
                false
            });
            state.stack.roots(end, |word| waiting.push(*word));
        }
        while let Some(word) = waiting.pop() {
            if let Some(object) = word.to_object().filter(|_| reached.insert(word.0)) {
                waiting.extend(object.words().iter().filter(|word| word.is_pointer()));
            }
        }
        state.host.survey.set(Some(Survey { levels, reached }));
        Ok(())
    }
}
