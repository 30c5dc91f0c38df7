//! Installing handlers, performing operations, and what clauses do.

use super::calls::{code_of, wrong_type};
use super::data::{failed, pause_here};
use super::{Cell, Exit, Fault, Registers, Source, State, Successor, Word};
use crate::heap::Tag;
use crate::interpreter::code;
use crate::interpreter::operands::{
    CancelPrompt, EffectKey, Handle, KeepHandler, Mask, Perform, ResumeOnce, SetParameter, WholeFrame,
};
use crate::stack::{
    Delimiter, Frozen, HandlerTable, Kind, RED_ZONE, copy_few, copy_words, handler_table_of, handler_value,
};
use hefty_bytecode::PROMPT_SLOTS;

// These are the fast paths. A `Perform` is linked for one of them, and takes it if the clause has the same one.
/// The clause has to be called.
pub(crate) const CALL: u8 = 0;
/// The clause has to be called, and takes over the frame of the `Perform`.
pub(crate) const TAIL_CALL: u8 = 1;
/// The clause only resumes with a slot of its prompt.
pub(crate) const READ: u8 = 2;
/// The clause only puts its argument in a slot, and resumes with `()`.
pub(crate) const WRITE: u8 = 3;
/// The clause only adds its argument to a slot, and resumes with `()`.
pub(crate) const ADD: u8 = 4;

impl Delimiter {
    /// Copies every slot, which is quicker than counting them.
    ///
    /// # Safety
    /// `to` has room for them all.
    #[inline(always)]
    pub(super) unsafe fn copy_slots(&self, to: *mut Word) {
        // SAFETY: the prompt has this many slots, and the caller has room for them in a frame.
        unsafe { copy_few::<PROMPT_SLOTS>(self.slots.as_ptr(), to) }
    }
}

impl<T: Successor> Registers<'_, T> {
    /// The prompt of the clause that runs in place.
    #[inline(always)]
    fn prompt(&self) -> *mut Delimiter {
        self.state.stack.delimiter_at(self.state.stack.clause_prompt)
    }

    /// Goes on in a clause's frame after it has moved.
    #[inline(always)]
    fn moved(mut self, frame: Result<*mut Word, Fault>) -> Exit {
        match frame {
            Ok(frame) => {
                self.frame = frame;
                self.next()
            }
            Err(fault) => self.fail_between_frames(fault),
        }
    }

    /// Fails half way through a change to the stack, when the running frame is no longer on it.
    #[inline(always)]
    fn fail_between_frames(mut self, fault: Fault) -> Exit {
        self.frame = self.state.stack.current().start;
        self.fail(fault)
    }
}

routines! {
    /// With `KNOWN` the cell names the handler. Otherwise a handler value follows the body's inputs.
    fn handle[; KNOWN: bool, TAIL: bool](regs, cell: Handle) {
        if !regs.state.stack.has_spare() {
            return regs.divert(make_spare);
        }
        let (inputs, count) = (regs.place(cell.frame + 2), cell.inputs as usize);
        let (handler_table, slots) = if KNOWN {
            // SAFETY: the table belongs to the cell's own unit, and the handler's slots follow the inputs in the frame.
            unsafe { (&*cell.handler_table.to_address::<HandlerTable>(), inputs.add(count).cast_const()) }
        } else {
            // SAFETY: the verifier counted one more value after the inputs.
            let Some(found) = handler_table_of(unsafe { *inputs.add(count) }) else { return regs.divert(wrong_type) };
            found
        };
        let place = regs.place(cell.frame);
        if !TAIL {
            // SAFETY: the linker kept this slot for the return address.
            unsafe { *place = regs.return_address() };
        }
        let State { stack, heap, .. } = &mut *regs.state;
        // SAFETY: there is a spare segment and a spare delimiter, and `place` holds a return address. The slots are as
        // many as the table says, which the verifier found to be no more than a prompt holds.
        let (mut frame, prompt) = unsafe {
            let frame = if handler_table.has_segment { stack.push_segment(place) } else { place.add(1) };
            let prompt = stack.push_prompt(handler_table);
            copy_words(slots, (*prompt).slots.as_mut_ptr(), handler_table.slots);
            (frame, prompt)
        };
        if handler_table.has_segment {
            if count >= RED_ZONE {
                // SAFETY: the frame is the only one in the new segment, and holds just its return address.
                match unsafe { stack.make_room(heap, frame, 1, count + 1) } {
                    Ok(moved) => frame = moved,
                    Err(fault) => return regs.fail_between_frames(fault),
                }
            }
            // SAFETY: the inputs are in the segment beneath, and fit in the red zone or in the room just made.
            unsafe { copy_words(inputs, frame.add(1), count) };
        } else {
            // SAFETY: the prompt was just pushed, and the linker kept the slot after `place` for this return address.
            unsafe {
                (*prompt).depth = stack.current().depth(place);
                *frame = code::prompt_return();
            }
        }
        regs.enter(cell.body.to_address(), frame)
    }

    fn perform[; MOVES: usize, FAST_PATH: u8](regs, cell: Perform) {
        let Some(offset) = regs.state.stack.cached(cell.effect) else { return regs.divert(search) };
        regs.copy::<MOVES>(&cell.moves);
        // SAFETY: the cache holds only live prompts for the effect, and the verifier found that a handler has a clause
        // for every operation of its effects.
        let (prompt, clause) = unsafe {
            let prompt = &mut *regs.state.stack.delimiter_at(offset);
            let clause = &*prompt.clauses.wrapping_add(cell.operation as usize);
            (prompt, clause)
        };
        let frame = regs.place(cell.frame);
        if FAST_PATH >= READ && clause.fast_path == FAST_PATH {
            // SAFETY: the linker took the slot from the clause's verified code, so it is one of the prompt's.
            let slot = unsafe { prompt.slots.get_unchecked_mut(clause.slot as usize) };
            if FAST_PATH == READ {
                return regs.produce::<false>(*slot);
            }
            // SAFETY: only a clause with an argument has one of the other fast paths.
            let argument = unsafe { *frame.add(1) };
            // A sum that fails is left to the clause, which knows where to report it.
            let sum = || (slot.0 as i64).checked_add(argument.0 as i64).filter(|_| Word(slot.0 | argument.0).is_int());
            if let Some(next) = if FAST_PATH == WRITE { Some(argument) } else { sum().map(|sum| Word(sum as u64)) } {
                *slot = next;
                // SAFETY: the linker kept this slot for the return address, and then for the result.
                unsafe { *frame = Word::UNIT };
                return regs.next();
            }
        }
        regs.state.stack.clause_prompt = offset;
        // SAFETY: the scratch words after the arguments have room for the slots of a prompt.
        unsafe { prompt.copy_slots(frame.add(1 + cell.arguments as usize)) };
        if FAST_PATH == TAIL_CALL {
            return regs.restart(clause.code);
        }
        // SAFETY: the linker kept this slot for the return address.
        unsafe { *frame = regs.return_address() };
        regs.enter(clause.code, frame)
    }

    /// Puts the nearest prompt for the effect in the cache, and runs the cell again.
    #[cold]
    #[inline(never)]
    fn search(regs, cell: Perform) {
        let pc = regs.pc;
        match regs.state.search(cell.effect) {
            Some(true) => regs.go(pc),
            Some(false) => regs.divert(unhandled),
            None => regs.divert(failed),
        }
    }

    #[cold]
    #[inline(never)]
    fn unhandled(regs, cell: Perform) {
        let name = regs.state.declarations.operations[cell.operation as usize].name.clone();
        regs.fail(Fault::Unhandled(name))
    }

    /// Runs the cell again once there is room for a delimiter and a segment.
    #[cold]
    #[inline(never)]
    fn make_spare(regs) {
        let pc = regs.pc;
        if regs.state.make_spare() { regs.go(pc) } else { regs.divert(failed) }
    }

    fn mask[; BEHIND: bool](regs, cell: Mask) {
        if !regs.state.stack.has_spare() {
            return regs.divert(make_spare);
        }
        // SAFETY: there is a spare delimiter.
        unsafe { regs.state.stack.push_other(if BEHIND { Kind::MaskBehind } else { Kind::Mask }, cell.effect) };
        regs.next()
    }

    fn unmask(regs) {
        // SAFETY: the verifier found masks balanced, so the innermost delimiter is a mask of this frame.
        unsafe { regs.state.stack.pop_delimiter() };
        regs.next()
    }

    fn cancel_prompt(regs, cell: CancelPrompt) {
        let cancels = regs.state.stack.find_prompt_to_cancel(cell.effect, regs.frame);
        if cancels { regs.divert(abort) } else { regs.branch(true, &cell.jump) }
    }

    fn step_outside(regs) {
        if !regs.state.stack.has_spare() {
            return regs.divert(make_spare);
        }
        // SAFETY: there is a spare delimiter, and the verifier allows this only in a clause that is in place.
        unsafe { regs.state.stack.step_outside() };
        regs.next()
    }

    fn step_inside(regs) {
        // SAFETY: the verifier allows this only after a `StepOutside`, when every mask since has ended.
        unsafe { regs.state.stack.step_inside() };
        regs.next()
    }

    fn count_handlers(regs) {
        let count = regs.state.stack.visible_handlers();
        regs.produce::<false>(Word::count(count))
    }

    fn keep_handler(regs, cell: KeepHandler) {
        // SAFETY: the innermost delimiter is always live.
        let innermost = unsafe { &*regs.state.stack.innermost };
        let Some(handler_table) = innermost.handler_table() else { return regs.divert(wrong_type) };
        // SAFETY: a prompt has as many slots as its table says, and the verifier found the global declared.
        unsafe {
            let handler = handler_value(&regs.state.heap, handler_table, innermost.slots.as_ptr());
            *regs.state.globals.get_unchecked_mut(cell.global as usize) = handler;
        }
        regs.next()
    }

    fn set_parameter[S: Source;](regs, cell: SetParameter) {
        let value = regs.read::<S>(&cell.inputs);
        // SAFETY: the verifier allows this only in a clause that is in place, and only for a slot of its prompt.
        unsafe { *(*regs.prompt()).slots.get_unchecked_mut(cell.index as usize) = value };
        regs.next()
    }

    /// Pushes the continuation. With `ABORT` it also does the work of an `Abort` that follows.
    fn capture[; ABORT: bool](regs, cell: WholeFrame) {
        if regs.state.heap.wants_collection() {
            return regs.divert(pause_here);
        }
        let (height, frame) = (cell.height as usize, regs.frame);
        let State { stack, heap, .. } = &mut *regs.state;
        if ABORT {
            // SAFETY: the clause is in place, and its prompt has a segment because the clause captures. The stack is
            // cut right after it is frozen, and the continuation goes in the slot that the `Capture` pushes.
            let frame = unsafe {
                *frame.add(height) = stack.capture::<false>(heap, frame, height);
                stack.abort(heap, frame, height + 1)
            };
            return regs.moved(frame);
        }
        // SAFETY: the clause is in place, and its prompt has a segment because the clause captures.
        let continuation = unsafe { stack.capture::<true>(heap, frame, height) };
        regs.frame = stack.current().top;
        regs.produce::<false>(continuation)
    }

    fn abort(regs, cell: WholeFrame) {
        // SAFETY: the clause is in place, or else `cancel_prompt` has just found the prompt over which this frame runs.
        let frame = unsafe { regs.state.stack.abort(&regs.state.heap, regs.frame, cell.height as usize) };
        regs.moved(frame)
    }

    fn resume_once[S: Source;](regs, cell: ResumeOnce) {
        let (value, frame, address) = (regs.read::<S>(&cell.inputs), regs.frame, regs.return_address());
        // SAFETY: the clause is in place, and its prompt has a segment because of this instruction. The height leads
        // the cell, so `address` returns to a frame of that size.
        match unsafe { regs.state.stack.slip_beneath(&regs.state.heap, frame, cell.height as usize, address) } {
            Ok(()) => regs.return_to(frame, value),
            Err(fault) => regs.fail(fault),
        }
    }

    /// The code of a continuation. Its frame holds the value, the new parameters, and last the continuation itself.
    fn resume(regs, cell: WholeFrame) {
        if !regs.state.stack.has_spare() {
            return regs.divert(make_spare);
        }
        let (value, continuation) = (regs.get(1), regs.get(cell.height - 1));
        // SAFETY: only a call of a continuation comes here, and that has checked the number of arguments against its
        // tag. There is a spare segment and a spare delimiter.
        match unsafe { regs.state.stack.reinstate(Frozen::from(continuation).unwrap_unchecked(), regs.frame) } {
            Ok(place) => regs.return_to(place, value),
            Err(fault) => regs.fail_between_frames(fault),
        }
    }

    /// Its frame is laid out like that of `resume`, but nothing has checked the values in it.
    fn resume_with(regs, cell: WholeFrame) {
        if !regs.state.stack.has_spare() {
            return regs.divert(make_spare);
        }
        let last = cell.height - 1;
        let (computation, continuation) = (regs.get(1), regs.get(last));
        let frozen =
            Frozen::continuation(continuation).filter(|_| code_of(continuation, Tag::closure(last - 1)).is_some());
        let (Some(code), Some(frozen)) = (code_of(computation, Tag::closure(0)), frozen) else {
            return regs.divert(wrong_type);
        };
        // SAFETY: the continuation was just found to take as many values as the frame has. There is a spare segment and
        // a spare delimiter.
        match unsafe { regs.state.stack.reinstate(frozen, regs.frame) } {
            Ok(place) => {
                // SAFETY: thawed frames end within the segment's limit, so the red zone follows `place`.
                unsafe { *place.add(1) = computation };
                regs.enter(code, place)
            }
            Err(fault) => regs.fail_between_frames(fault),
        }
    }
}

impl State {
    #[inline(never)]
    pub(super) fn make_spare(&mut self) -> bool {
        let made = self.stack.make_spare();
        self.attempt(made).is_some()
    }

    #[inline(never)]
    fn search(&mut self, key: EffectKey) -> Option<bool> {
        let found = self.stack.search(key);
        self.attempt(found)
    }
}
