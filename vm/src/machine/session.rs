//! What a session does to the machine between two inputs.
#![allow(unsafe_code)]

use super::Machine;
use super::unload::Units;
use crate::Backtrace;
use crate::heap::Word;
use crate::stack::{Frozen, HandlerTable, handler_table_of, handler_value};
use hefty_bytecode::{GlobalId, HandlerFacts};

#[derive(Default)]
pub(crate) struct SessionState {
    pub saved: Vec<(GlobalId, Word)>,
    /// The version of the global region at the checkpoint, if there is one.
    pub checkpoint: Option<Word>,
    pub units: Units,
    /// How many routes earlier profiles have numbered.
    pub routes: usize,
}

impl SessionState {
    pub fn roots(&mut self) -> impl Iterator<Item = &mut Word> {
        self.saved.iter_mut().map(|saved| &mut saved.1).chain(&mut self.checkpoint)
    }
}

impl Machine {
    pub(super) fn global(&self, id: GlobalId) -> Word {
        self.state.globals.get(id.index()).copied().unwrap_or(Word::ZERO)
    }

    pub(super) fn set_global(&mut self, id: GlobalId, word: Word) {
        self.state.globals.get_mut(id.index()).into_iter().for_each(|global| *global = word);
    }

    /// Keeps the values of these globals, and of no others, for `restore_globals`.
    pub fn save_globals(&mut self, ids: &[GlobalId]) {
        self.session.saved = ids.iter().map(|id| (*id, self.global(*id))).collect();
    }

    pub fn restore_globals(&mut self) {
        std::mem::take(&mut self.session.saved).into_iter().for_each(|(id, word)| self.set_global(id, word));
    }

    /// Keeps what the references, arrays and tables of the global region now hold, until a commit or a roll back.
    pub fn checkpoint_heap(&mut self) {
        self.state.heap.snapshot(self.state.global_region);
        self.session.checkpoint = Some(self.state.global_region);
    }

    pub fn commit_heap(&mut self) {
        self.session.checkpoint = None;
    }

    pub fn roll_back_heap(&mut self) {
        if let Some(version) = self.session.checkpoint.take() {
            self.state.global_region = version;
            // Replaying the log now lets go of all that was written since.
            self.state.heap.region(version);
        }
    }

    pub fn handler_facts(&self, id: GlobalId) -> Option<HandlerFacts> {
        let (table, slots) = handler_table_of(self.global(id))?;
        // SAFETY: the parameters are the first of a handler's slots.
        let parameters = unsafe { std::slice::from_raw_parts(slots, table.parameters) };
        let is_scalar = |word: &Word| {
            word.is_int()
                || [Word::UNIT, Word::FALSE, Word::TRUE].contains(word)
                || word.to_text().is_some()
                || word.to_float().is_some()
        };
        Some(HandlerFacts {
            always_resumes: table.always_resumes,
            captures: table.has_segment,
            has_parameters: table.parameters > 0,
            has_scalar_parameters: parameters.iter().all(is_scalar),
        })
    }

    /// Makes the handler in a global pass the result on unchanged, if it always resumes and its unit is removable.
    pub fn drop_return_clause(&mut self, id: GlobalId) {
        let Some((table, slots)) = handler_table_of(self.global(id)).filter(|(table, _)| table.always_resumes) else {
            return;
        };
        // Its clauses stay those of the original, and it makes no continuations.
        let copy = HandlerTable { on_return: std::ptr::null(), ..table.clone() };
        let Some(copy) = self.session.units.keep_copy(table, copy) else { return };
        // SAFETY: the slots are those of a value of the original, and the copy stays while a value points to it.
        let handler = unsafe { handler_value(&self.state.heap, copy, slots) };
        self.set_global(id, handler);
    }

    /// The calls and the handlers in the continuation that a global holds.
    pub fn continuation_backtrace(&self, id: GlobalId) -> Option<Backtrace> {
        // SAFETY: `Frozen::continuation` gives only a continuation, and its code stays loaded while a global holds it.
        Frozen::continuation(self.global(id)).map(|continuation| unsafe { continuation.backtrace(&self.state.code) })
    }
}
