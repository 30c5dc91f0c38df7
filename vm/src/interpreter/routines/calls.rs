//! Calls and returns, and the two return addresses that belong to the machine.

use super::data::{failed, pause_here};
use super::{Cell, Exit, Fault, Registers, State, Successor, Word};
use crate::heap::Tag;
use crate::interpreter::operands::{Apply, Call, CheckRoom};
use crate::stack::{Delimiter, Frozen};

/// The code of `callee`, if it is a closure with the given tag.
#[inline(always)]
pub(crate) fn code_of(callee: Word, tag: Tag) -> Option<*const Cell> {
    let closure = callee.to_object().filter(|object| object.header().tag() == tag)?;
    // SAFETY: a closure starts with the address of its code.
    Some(unsafe { *closure.at(0) }.to_address())
}

impl<T: Successor> Registers<'_, T> {
    /// Hands the result of a body to the return clause of `prompt`, which was just popped. The
    /// clause returns to the address at `place`.
    #[inline(always)]
    fn finish_body(self, prompt: &Delimiter, place: *mut Word, value: Word) -> Exit {
        match prompt.handler_table().map(|handler_table| handler_table.on_return) {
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

    /// # Safety
    /// `frame` is the last frame of the running segment, and has `height` words in use.
    #[inline(never)]
    pub(crate) unsafe fn make_room(&mut self, frame: *mut Word, height: usize, needed: usize) -> Option<*mut Word> {
        // SAFETY: the caller passes the last frame, with its height.
        let moved = unsafe { self.stack.make_room(&self.heap, frame, height, needed) };
        self.attempt(moved)
    }
}

routines! {
    fn call[; MOVES: usize](regs, cell: Call) {
        regs.copy::<MOVES>(&cell.moves);
        let (code, frame) = (cell.code.to_address(), regs.place(cell.frame));
        // SAFETY: the linker kept this slot of the caller's frame for the return address.
        unsafe { *frame = regs.return_address() };
        regs.enter(code, frame)
    }

    /// A `Repeat` is a tail call of the function that it is in.
    fn tail_call[; MOVES: usize](regs, cell: Call) {
        regs.copy::<MOVES>(&cell.moves);
        regs.restart(cell.code.to_address())
    }

    /// The closure goes after the arguments, where its code will open it.
    fn apply[; MOVES: usize, TAIL: bool](regs, cell: Apply) {
        regs.copy::<MOVES>(&cell.moves);
        let callee = regs.get(cell.callee);
        let Some(code) = code_of(callee, Tag::closure(cell.arguments as u32)) else { return regs.divert(wrong_type) };
        let frame = if TAIL { regs.frame } else { regs.place(cell.frame) };
        // SAFETY: the word after the arguments is in the caller's frame, or is the first of its scratch words.
        unsafe { *frame.add(1 + cell.arguments as usize) = callee };
        if TAIL {
            return regs.restart(code);
        }
        // SAFETY: the linker kept this slot of the caller's frame for the return address.
        unsafe { *frame = regs.return_address() };
        regs.enter(code, frame)
    }

    fn check_room(regs, cell: CheckRoom) {
        let (needed, height) = (cell.needed as usize, cell.height as usize);
        if regs.frame.wrapping_add(needed) > regs.state.stack.limit {
            // SAFETY: the running frame is the last one, and the linker wrote its height in the cell.
            match unsafe { regs.state.make_room(regs.frame, height, needed) } {
                Some(frame) => regs.frame = frame,
                None => return regs.divert(failed),
            }
        }
        regs.next()
    }

    /// The segment's lowest frame has returned. Its result is the only word in the buffer.
    fn underflow(regs) {
        // A long run of returns makes no call, so it has this safepoint instead.
        if regs.state.heap.wants_collection() {
            return regs.divert(pause_here);
        }
        let (value, stack) = (regs.get(0), &mut regs.state.stack);
        // SAFETY: a segment rests on zero or on frozen frames.
        if let Some(frozen) = unsafe { Frozen::from(stack.current().frozen) } {
            let depth = stack.current().base;
            // SAFETY: the buffer has no frame left, and what it rests on holds the frames up to its base.
            let place = unsafe { stack.thaw(frozen, depth) };
            return regs.return_to(place, value);
        }
        if stack.is_at_root() {
            let pc = regs.pc;
            return regs.exit(pc, Exit::Finished);
        }
        // SAFETY: every frame of the segment has returned and ended its masks, so the innermost delimiter is the one
        // that started the segment. That is not the root, so neither is the segment the first.
        let (prompt, place) = unsafe { (stack.pop_delimiter(), stack.pop_segment()) };
        regs.finish_body(prompt, place, value)
    }

    /// A body whose prompt has no segment has returned.
    fn leave_prompt(regs) {
        // SAFETY: only `handle` writes this return address, and the body has left its prompt as the innermost again.
        let prompt = unsafe { regs.state.stack.pop_delimiter() };
        let (place, value) = (regs.frame, regs.get(1));
        regs.finish_body(prompt, place, value)
    }

    #[cold]
    #[inline(never)]
    fn wrong_type(regs) {
        regs.fail(Fault::WrongType)
    }
}
