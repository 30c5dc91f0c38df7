//! Calls and returns, and the two return addresses that belong to the machine.

use super::data::{failed, pause_here};
use super::{Cell, Exit, Fault, Registers, State, Then, Word};
use crate::heap::Tag;
use crate::stack::{Delimiter, Frozen};

/// The code of `callee`, if it is a closure with the given tag.
#[inline(always)]
pub(super) fn code_of(callee: Word, tag: Tag) -> Option<*const Cell> {
    let closure = callee.to_object().filter(|object| object.header().tag() == tag)?;
    // SAFETY: a closure starts with the address of its code.
    Some(unsafe { *closure.at(0) }.to_address())
}

impl<T: Then> Registers<'_, T> {
    #[inline(always)]
    pub(super) fn target(&self) -> *const Cell {
        Word(self.cell().wide).to_address()
    }

    /// Hands the result of a body to the return clause of `prompt`, which was just popped. The
    /// clause returns to the address at `place`.
    #[inline(always)]
    fn finish_body(self, prompt: &Delimiter, place: *mut Word, value: Word) -> Exit {
        match prompt.prompt().map(|table| table.on_return) {
            Some(clause) if !clause.is_null() => {
                // SAFETY: the frame that made the prompt left scratch words above this place.
                unsafe {
                    *place.add(1) = value;
                    prompt.copy_slots(place.add(2));
                }
                self.enter(clause, place)
            }
            _ => self.return_to(place, value),
        }
    }
}

impl State {
    /// Keeps the fault, if any, for the routine to report.
    #[inline(always)]
    pub(super) fn attempt<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.fault = Some(fault)).ok()
    }

    #[inline(never)]
    unsafe fn make_room(&mut self, frame: *mut Word, height: usize, needed: usize) -> Option<*mut Word> {
        // SAFETY: the running routine's frame is the last one.
        let moved = unsafe { self.stack.make_room(&self.heap, frame, height, needed) };
        self.attempt(moved)
    }
}

routines! {
    fn call[; MOVES: usize](step) {
        step.moves::<MOVES>();
        let (code, frame) = (step.target(), step.place(step.cell().a));
        *frame = step.return_address();
        step.enter(code, frame)
    }

    /// Serves `Repeat` too.
    fn tail_call[; MOVES: usize](step) {
        step.moves::<MOVES>();
        let code = step.target();
        step.restart(code)
    }

    /// Calls the closure in slot `b` on as many arguments as `wide` says. The closure goes after
    /// them, for its code to open. With `TAIL`, `a` is zero.
    fn apply[; MOVES: usize, TAIL: bool](step) {
        let cell = step.cell();
        step.moves::<MOVES>();
        let callee = step.get(cell.b);
        let Some(code) = code_of(callee, Tag::closure(cell.wide as u32)) else { return step.divert(wrong_type) };
        let frame = if TAIL { step.frame } else { step.place(cell.a) };
        *frame.add(1 + cell.wide as usize) = callee;
        if TAIL {
            return step.restart(code);
        }
        *frame = step.return_address();
        step.enter(code, frame)
    }

    /// In a function that needs `b` words, more than the red zone, and has `c` of them in use.
    fn check_room(step) {
        let (needed, height) = (step.cell().b as usize, step.cell().c as usize);
        if step.frame.wrapping_add(needed) > step.core.stack.limit {
            match step.core.make_room(step.frame, height, needed) {
                Some(frame) => step.frame = frame,
                None => return step.divert(failed),
            }
        }
        step.next()
    }

    /// The segment's lowest frame has returned. Its result is the only word in the buffer.
    fn underflow(step) {
        // A long run of returns makes no call, so it has this safepoint instead.
        if step.core.heap.wants_collection() {
            return step.divert(pause_here);
        }
        let (value, stack) = (step.get(0), &mut step.core.stack);
        if let Some(frozen) = Frozen::from(stack.current().frozen) {
            let depth = stack.current().base;
            let place = stack.thaw(frozen, depth);
            return step.return_to(place, value);
        }
        if stack.is_at_root() {
            let pc = step.pc;
            return step.exit(pc, Exit::Finished);
        }
        let prompt = &*stack.top;
        stack.top = stack.top.sub(1);
        let place = stack.pop_segment();
        step.finish_body(prompt, place, value)
    }

    /// A body whose prompt has no segment has returned.
    fn leave_prompt(step) {
        let prompt = &*step.core.stack.top;
        step.core.stack.top = step.core.stack.top.sub(1);
        let (place, value) = (step.frame, step.get(1));
        step.finish_body(prompt, place, value)
    }

    #[cold]
    #[inline(never)]
    fn wrong_type(step) {
        step.fail(Fault::WrongType)
    }
}
