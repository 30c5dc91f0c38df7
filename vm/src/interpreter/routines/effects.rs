//! Installing handlers, performing operations, and what clauses do.

use super::calls::{code_of, wrong_type};
use super::data::{failed, pause_here};
use super::{Cell, Exit, Fault, Registers, Source, State, Then, Word};
use crate::heap::{Heap, Tag};
use crate::interpreter::code::{self, HandlerTable};
use crate::stack::{Delimiter, Frozen, Kind, RED_ZONE, copy_few, copy_words};
use hefty_bytecode::PROMPT_SLOTS;

// What a `Perform` tries before it calls the clause.
pub(crate) const CALL: u8 = 0;
pub(crate) const TAIL_CALL: u8 = 1;
/// The clause only resumes with a slot of its prompt.
pub(crate) const READ: u8 = 2;
/// It only puts its argument in a slot, and resumes with `()`.
pub(crate) const WRITE: u8 = 3;
/// It only adds its argument to a slot, and resumes with `()`.
pub(crate) const ADD: u8 = 4;

/// The table of a handler value.
#[inline(always)]
pub(crate) fn table_of(handler: Word) -> Option<(&'static HandlerTable, *const Word)> {
    let object = handler.to_object().filter(|object| object.header().tag() == Tag::HANDLER)?;
    // SAFETY: a handler value is the address of its table, and then its slots.
    Some((unsafe { &*(*object.at(0)).to_address() }, object.at(1)))
}

/// # Safety
/// `slots` has as many values as the table says, and the table lives as long as the machine.
#[inline(never)]
pub(crate) unsafe fn handler_value(heap: &Heap, table: &HandlerTable, slots: *const Word) -> Word {
    // SAFETY: as the caller promises.
    let slots = unsafe { std::slice::from_raw_parts(slots, table.slots) };
    heap.object_from(Tag::HANDLER, &[&[Word::address(table)], slots].concat())
}

pub(crate) fn handler_noun(handler: Word) -> &'static str {
    table_of(handler).map_or("handler", |(table, _)| table.noun)
}

impl Delimiter {
    /// Copies every slot, which is quicker than counting them.
    ///
    /// # Safety
    /// `to` has room for them all.
    #[inline(always)]
    pub(super) unsafe fn copy_slots(&self, to: *mut Word) {
        // SAFETY: as the caller promises.
        unsafe { copy_few::<PROMPT_SLOTS>(self.slots.as_ptr(), to) }
    }
}

impl<T: Then> Registers<'_, T> {
    #[inline(always)]
    fn prompt(&self) -> *mut Delimiter {
        self.core.stack.node_at(self.core.stack.found)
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
        self.frame = self.core.stack.current().start;
        self.fail(fault)
    }
}

routines! {
    /// The body's `b` inputs start two slots after `a`. After them come the slots of the table in
    /// `c` and `d`, if it is `KNOWN`, or else a handler value. With `TAIL`, `a` is zero.
    fn handle[; KNOWN: bool, TAIL: bool](step) {
        if !step.core.stack.has_spare() {
            return step.divert(make_spare);
        }
        let cell = step.cell();
        let (inputs, count) = (step.place(cell.a + 2), cell.b as usize);
        let (table, slots) = if KNOWN {
            (&*cell.pair().to_address::<HandlerTable>(), inputs.add(count).cast_const())
        } else {
            let Some(found) = table_of(*inputs.add(count)) else { return step.divert(wrong_type) };
            found
        };
        let place = step.place(cell.a);
        if !TAIL {
            *place = step.return_address();
        }
        let State { stack, heap, .. } = &mut *step.core;
        let mut frame = if table.has_segment { stack.push_segment(place) } else { place.add(1) };
        let prompt = stack.push_prompt(table);
        copy_words(slots, (*prompt).slots.as_mut_ptr(), table.slots);
        if table.has_segment {
            if count >= RED_ZONE {
                match stack.make_room(heap, frame, 1, count + 1) {
                    Ok(moved) => frame = moved,
                    Err(fault) => return step.fail_between_frames(fault),
                }
            }
            copy_words(inputs, frame.add(1), count);
        } else {
            (*prompt).depth = stack.current().depth(place);
            *frame = code::prompt_return();
        }
        let body = step.target();
        step.enter(body, frame)
    }

    /// Performs the operation `c` of the effect with the key `b`, on as many arguments as `wide`
    /// says. With `TAIL_CALL`, `a` is zero.
    fn perform[; MOVES: usize, WAY: u8](step) {
        let cell = step.cell();
        let Some(offset) = step.core.stack.cached(cell.b) else { return step.divert(search) };
        step.moves::<MOVES>();
        let prompt = &mut *step.core.stack.node_at(offset);
        let clause = &*prompt.clauses.wrapping_add(cell.c as usize);
        let frame = step.place(cell.a);
        if WAY >= READ && clause.fast_path == WAY {
            let slot = prompt.slots.get_unchecked_mut(clause.slot as usize);
            if WAY == READ {
                return step.produce::<false>(*slot);
            }
            let argument = *frame.add(1);
            // A sum that fails is left to the clause, which knows where to report it.
            let sum = || (slot.0 as i64).checked_add(argument.0 as i64).filter(|_| Word(slot.0 | argument.0).is_int());
            if let Some(next) = if WAY == WRITE { Some(argument) } else { sum().map(|sum| Word(sum as u64)) } {
                (*slot, *frame) = (next, Word::UNIT);
                return step.next();
            }
        }
        step.core.stack.found = offset;
        prompt.copy_slots(frame.add(1 + cell.wide as usize));
        if WAY == TAIL_CALL {
            return step.restart(clause.code);
        }
        *frame = step.return_address();
        step.enter(clause.code, frame)
    }

    #[cold]
    #[inline(never)]
    fn search(step) {
        let (pc, cell) = (step.pc, step.cell());
        match step.core.search(cell.b) {
            Some(true) => step.go(pc),
            Some(false) => step.divert(unhandled),
            None => step.divert(failed),
        }
    }

    #[cold]
    #[inline(never)]
    fn unhandled(step) {
        let name = step.core.declarations.operations[step.cell().c as usize].name.clone();
        step.fail(Fault::Unhandled(name))
    }

    /// Runs the cell again once there is room for a node and a segment.
    #[cold]
    #[inline(never)]
    fn make_spare(step) {
        let pc = step.pc;
        if step.core.make_spare() { step.go(pc) } else { step.divert(failed) }
    }

    fn mask[; BEHIND: bool](step) {
        if !step.core.stack.has_spare() {
            return step.divert(make_spare);
        }
        let key = step.cell().b;
        step.core.stack.push_other(if BEHIND { Kind::MaskBehind } else { Kind::Mask }, key);
        step.next()
    }

    fn unmask(step) {
        step.core.stack.top = step.core.stack.top.sub(1);
        step.next()
    }

    /// The frame's height is `a`, and the effect's key is `b`.
    fn cancel_prompt(step) {
        if step.core.stack.find_prompt_to_cancel(step.cell().b, step.frame) { step.divert(abort) } else { step.branch(true) }
    }

    fn step_outside(step) {
        if !step.core.stack.has_spare() {
            return step.divert(make_spare);
        }
        step.core.stack.step_outside();
        step.next()
    }

    fn step_inside(step) {
        step.core.stack.step_inside();
        step.next()
    }

    fn count_handlers(step) {
        let count = step.core.stack.visible_handlers();
        step.produce::<false>(Word::count(count))
    }

    fn keep_handler(step) {
        let innermost = &*step.core.stack.top;
        let Some(table) = innermost.prompt() else { return step.divert(wrong_type) };
        let (global, handler) = (step.cell().a as usize, handler_value(&step.core.heap, table, innermost.slots.as_ptr()));
        *step.core.globals.get_unchecked_mut(global) = handler;
        step.next()
    }

    fn set_parameter[S: Source;](step) {
        *(*step.prompt()).slots.get_unchecked_mut(step.cell().a as usize) = step.read::<S>();
        step.next()
    }

    /// The frame's height is `a`, and the continuation goes there. With `ABORT` it does that too.
    fn capture[; ABORT: bool](step) {
        if step.core.heap.wants_collection() {
            return step.divert(pause_here);
        }
        let (height, frame) = (step.cell().a, step.frame);
        let State { stack, heap, .. } = &mut *step.core;
        if ABORT {
            *frame.add(height as usize) = stack.capture::<false>(heap, frame, height as usize);
            let frame = stack.abort(heap, frame, height as usize + 1);
            return step.moved(frame);
        }
        let continuation = stack.capture::<true>(heap, frame, height as usize);
        step.frame = stack.current().top;
        step.produce::<false>(continuation)
    }

    /// The frame's height is `a`.
    fn abort(step) {
        let height = step.cell().a as usize;
        let frame = step.core.stack.abort(&step.core.heap, step.frame, height);
        step.moved(frame)
    }

    fn resume_once[S: Source;](step) {
        let (value, frame, address) = (step.read::<S>(), step.frame, step.return_address());
        let height = step.cell().a as usize;
        match step.core.stack.slip_beneath(&step.core.heap, frame, height, address) {
            Ok(()) => step.return_to(frame, value),
            Err(fault) => step.fail(fault),
        }
    }

    /// The code of a continuation. Its frame's height is `a`, and the last slot is the continuation.
    fn resume(step) {
        if !step.core.stack.has_spare() {
            return step.divert(make_spare);
        }
        let (value, continuation) = (step.get(1), Frozen::from(step.get(step.cell().a - 1)).unwrap_unchecked());
        match step.core.stack.reinstate(continuation, step.frame) {
            Ok(place) => step.return_to(place, value),
            Err(fault) => step.fail_between_frames(fault),
        }
    }

    /// The frame is that of `resume`, but nothing is known of its values.
    fn resume_with(step) {
        if !step.core.stack.has_spare() {
            return step.divert(make_spare);
        }
        let last = step.cell().a - 1;
        let (computation, continuation) = (step.get(1), step.get(last));
        let frozen = Frozen::continuation(continuation).filter(|_| code_of(continuation, Tag::closure(last - 1)).is_some());
        let (Some(code), Some(frozen)) = (code_of(computation, Tag::closure(0)), frozen) else {
            return step.divert(wrong_type);
        };
        match step.core.stack.reinstate(frozen, step.frame) {
            Ok(place) => {
                *place.add(1) = computation;
                step.enter(code, place)
            }
            Err(fault) => step.fail_between_frames(fault),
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
    fn search(&mut self, key: u32) -> Option<bool> {
        let found = self.stack.search(key);
        self.attempt(found)
    }
}
