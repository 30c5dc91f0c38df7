//! Rare exits. Their native code only saves some registers and gives a number, and what is left of bringing the stack
//! up to date is done here, from a description. That keeps pieces small, and quick to compile.
#![allow(unsafe_code)]

use crate::heap::{Tag, Word};
use crate::interpreter::State;
use crate::interpreter::code::{Cell, Routine};
use crate::interpreter::operands::EffectKey;
use crate::stack::{Delimiter, Kind};

/// How to come by a word. A number is an index of `State::exit_values`, or in an object that of an earlier recipe.
pub(super) enum Recipe {
    Constant(Word),
    Saved(usize),
    Float(usize),
    Object(Tag, Vec<usize>),
}

/// A change to the delimiters. A prompt is given by the index of its address in `State::exit_values`.
pub(super) enum Change {
    Mask(Kind, EffectKey),
    StepOutside(usize),
    RunClause(usize),
}

pub(super) struct RareExit {
    pub recipes: Vec<Recipe>,
    /// The slots that are yet to be written, counted from the piece's frame, each with the index of its recipe.
    pub slots: Vec<(usize, usize)>,
    pub changes: Vec<Change>,
    /// The cell at which the interpreter goes on, and the slot at which its frame starts.
    pub cell: *const Cell,
    pub base: usize,
    /// What runs that cell, if not its own routine.
    pub routine: Option<Routine>,
    /// The cell at which the piece starts.
    pub root: *const Cell,
}

impl RareExit {
    /// Gives the routine that is to run next.
    ///
    /// # Safety
    /// A piece has just left by this exit, and the `State` has its frame and the values that it saved.
    pub unsafe fn finish(&self, state: &mut State) -> Routine {
        let (saved, mut words) = (&state.exit_values, Vec::new());
        for recipe in &self.recipes {
            words.push(match *recipe {
                Recipe::Constant(word) => word,
                Recipe::Saved(index) => saved[index],
                Recipe::Float(index) => state.heap.float(f64::from_bits(saved[index].0)),
                Recipe::Object(tag, ref parts) => {
                    state.heap.object_from(tag, &parts.iter().map(|part| words[*part]).collect::<Vec<_>>())
                }
            });
        }
        // SAFETY: the piece found room for all its frames and delimiters before it started, and its prompts are live.
        unsafe {
            self.slots.iter().for_each(|&(slot, recipe)| *state.frame.add(slot) = words[recipe]);
            for change in &self.changes {
                match *change {
                    Change::Mask(kind, effect) => state.stack.push_other(kind, effect),
                    Change::StepOutside(prompt) | Change::RunClause(prompt) => {
                        state.stack.clause_prompt = state.stack.offset_of(saved[prompt].to_address::<Delimiter>());
                        if let Change::StepOutside(_) = change {
                            state.stack.step_outside();
                        }
                    }
                }
            }
            (state.pc, state.frame, state.exit_detail) =
                (self.cell, state.frame.add(self.base), Word::address(self.root));
            self.routine.unwrap_or((*self.cell).routine())
        }
    }
}
