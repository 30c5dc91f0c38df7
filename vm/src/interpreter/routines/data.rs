//! Moving, building, taking apart and comparing values.

use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::calls::wrong_type;
use super::{Cell, Distance, Exit, Fault, Registers, Source, State, Successor, Word};
use crate::heap::{Header, Object};
use crate::interpreter::operands::{
    Branch, CallNative, Close, Compute, Construct, Field, GetGlobal, Moves, Open, RequireAlike, SetGlobal, Slot,
    Switch, Unpack,
};
use crate::stack::{copy_few, copy_words};
use crate::{Native, Value};

impl<T: Successor> Registers<'_, T> {
    /// The object in `slot`, if it has that header.
    #[inline(always)]
    fn matched(&self, slot: Slot, header: &Header) -> Option<Object> {
        self.get(slot).to_object().filter(|object| object.header() == *header)
    }
}

/// A routine that copies words is made once for each small count, and once with this, for a count that it has to read.
pub(crate) const MANY: usize = 99;

/// Copies the words of `object`.
///
/// # Safety
/// There are `COUNT` of them unless that is `MANY`, and the frame has room for them at `to`.
#[inline(always)]
unsafe fn spread<const COUNT: usize>(object: Object, to: *mut Word) {
    // SAFETY: the header counts the words that are read, and the caller has room for them outside the heap.
    unsafe { copy::<COUNT>(object.at(0), to, object.header().length()) }
}

/// Copies `COUNT` words, or `count` if that is `MANY`.
///
/// # Safety
/// Both ranges are valid for that many words, and they do not overlap.
#[inline(always)]
unsafe fn copy<const COUNT: usize>(from: *const Word, to: *mut Word, count: usize) {
    // SAFETY: the caller passes valid ranges that do not overlap.
    unsafe { if COUNT == MANY { copy_words(from, to, count) } else { copy_few::<COUNT>(from, to) } }
}

impl State {
    #[inline(never)]
    pub(crate) fn call_native_watched(&mut self, native: &Native, arguments: &[Word]) -> Option<Word> {
        self.watched(|state| state.call_native(native, arguments))
    }

    #[inline(always)]
    pub(crate) fn call_native(&mut self, native: &Native, arguments: &[Word]) -> Option<Word> {
        let call = || (native.function)(&mut self.context(), Value::slice(arguments)).map(|value| value.0);
        // A native function can run the host's code, and a panic cannot unwind through a routine.
        match catch_unwind(AssertUnwindSafe(call)) {
            Ok(Ok(result)) => return Some(result),
            ref mut failed => self.keep_failure(failed),
        }
        None
    }

    #[inline(never)]
    fn report_long_cell(&mut self) -> Option<Word> {
        let (result, took) = self.long_cell.take()?;
        self.with_observer(|observer, state| observer.after_long_cell(state, took));
        Some(result)
    }

    #[cold]
    #[inline(never)]
    fn keep_failure(&mut self, failed: &mut std::thread::Result<Result<Word, Fault>>) {
        match std::mem::replace(failed, Ok(Ok(Word::ZERO))) {
            Ok(result) => self.fault = result.err(),
            Err(payload) => self.panic = Some(payload),
        }
    }

    #[inline(never)]
    pub(crate) fn equal(&mut self, left: Word, right: Word) -> Option<bool> {
        let result = self.context().equal(Value::new(left), Value::new(right));
        self.attempt(result)
    }

    #[inline(never)]
    pub(crate) fn order(&mut self, left: Word, right: Word) -> Option<Ordering> {
        let result = self.context().order(Value::new(left), Value::new(right));
        self.attempt(result)
    }

    #[inline(never)]
    fn are_alike(&mut self, left: Word, right: Word) -> bool {
        let context = self.context();
        let [left, right] = [left, right].map(|word| std::mem::discriminant(&context.view(Value::new(word))));
        left == right
    }

    #[inline(never)]
    pub(crate) fn concatenate(&mut self, left: Word, right: Word) -> Option<Word> {
        let result = match (left.to_text(), right.to_text()) {
            (Some(left), Some(right)) => self.heap.concatenate(left, right).ok_or(Fault::MemoryLimit),
            _ => Err(Fault::WrongType),
        };
        self.attempt(result.map(|text| text.word()))
    }
}

routines! {
    fn load[S: Source; RETURN: bool](regs, cell: Compute) {
        let value = regs.read::<S>(&cell.inputs);
        regs.produce::<RETURN>(value)
    }

    fn moves[; COUNT: usize](regs, cell: Moves) {
        regs.copy::<COUNT>(&cell.moves);
        regs.next()
    }

    fn get_global[; RETURN: bool](regs, cell: GetGlobal) {
        // SAFETY: the verifier found the global declared, and loading made room for all that are.
        let value = unsafe { *regs.state.globals.get_unchecked(cell.global as usize) };
        regs.produce::<RETURN>(value)
    }

    fn set_global(regs, cell: SetGlobal) {
        let value = regs.get(cell.value);
        // SAFETY: the verifier found the global declared, and loading made room for all that are.
        unsafe { *regs.state.globals.get_unchecked_mut(cell.global as usize) = value };
        regs.next()
    }

    fn construct[; COUNT: usize, RETURN: bool](regs, cell: Construct) {
        let Construct { fields: [first, second, third], header, .. } = *cell;
        let (heap, tag) = (&regs.state.heap, header.tag());
        let value = match COUNT {
            1 => heap.object(tag, [regs.get(first)]),
            2 => heap.object(tag, [regs.get(first), regs.get(second)]),
            3 => heap.object(tag, [regs.get(first), regs.get(second), regs.get(third)]),
            // SAFETY: the frame has as many fields from `first` on as the header counts, and they fill the object.
            _ => unsafe {
                let object = heap.allocate(header);
                copy_words(regs.place(first), object.at(0), header.length());
                object.word()
            },
        };
        regs.produce::<RETURN>(value)
    }

    fn close[; COUNT: usize, RETURN: bool](regs, cell: Close) {
        let count = if COUNT == MANY { cell.count as usize } else { COUNT };
        // SAFETY: the frame has `count` captures side by side, and with the address they fill the object.
        let closure = unsafe {
            let object = regs.state.heap.allocate(Header::new(cell.tag, 1 + count));
            *object.at(0) = cell.code;
            copy::<COUNT>(regs.place(cell.captures), object.at(1), count);
            object.word()
        };
        regs.produce::<RETURN>(closure)
    }

    /// This starts the code of every closure that has captures.
    fn open[; COUNT: usize](regs, cell: Open) {
        // SAFETY: only a call of a closure of this function comes here, and it leaves the closure in this slot. The
        // function's frame has room for its captures, with which the closure starts.
        unsafe {
            let closure = regs.get(cell.closure).to_object().unwrap_unchecked();
            copy::<COUNT>(closure.at(1), regs.place(cell.closure), cell.count as usize);
        }
        regs.next()
    }

    fn field[; RETURN: bool](regs, cell: Field) {
        let Some(object) = regs.matched(cell.value, &cell.header) else { return regs.divert(wrong_type) };
        // SAFETY: the object has the header of a shape, and the verifier found the index within that shape.
        let value = unsafe { *object.at(cell.index as usize) };
        regs.produce::<RETURN>(value)
    }

    /// A value of another shape makes it jump if `TESTS`, and is a fault otherwise.
    fn unpack[; COUNT: usize, TESTS: bool](regs, cell: Unpack) {
        match regs.matched(cell.value, &cell.header) {
            Some(object) => {
                // SAFETY: the object has the header of the shape whose fields the frame's height counts.
                unsafe { spread::<COUNT>(object, regs.place(cell.fields)) };
                regs.next()
            }
            None if TESTS => regs.branch(true, &cell.jump),
            None => regs.divert(wrong_type),
        }
    }

    fn switch(regs, cell: Switch) {
        let value = regs.get(cell.value);
        let tag = value.to_object().map(|object| object.header().tag()).or(value.to_bare());
        match tag.map(|tag| tag.0.wrapping_sub(cell.first.0)).filter(|index| *index < cell.count) {
            Some(index) => {
                // SAFETY: the index is below the number of distances, and each leads to a cell of this function.
                let pc = unsafe {
                    let distance = *cell.jumps.to_address::<Distance>().add(index as usize);
                    regs.pc.byte_offset(distance as isize)
                };
                regs.go(pc)
            }
            None => regs.divert(wrong_type),
        }
    }

    fn jump(regs, cell: Branch) {
        regs.branch(true, &cell.jump)
    }

    /// With `INTS`, the two values also have to be integers.
    fn require_alike[; INTS: bool](regs, cell: RequireAlike) {
        let (left, right) = (regs.get(cell.left), regs.get(cell.right));
        let holds = regs.state.are_alike(left, right) && (!INTS || left.is_int());
        if holds { regs.next() } else { regs.divert(wrong_type) }
    }

    fn branch_equal[; WHEN: bool](regs, cell: Branch) {
        let (left, right) = (regs.get(cell.inputs.first), regs.get(cell.inputs.second));
        if left.is_pointer() && right.is_pointer() {
            return regs.divert(branch_equal_objects::<WHEN>);
        }
        regs.branch((left == right) == WHEN, &cell.jump)
    }

    #[inline(never)]
    fn branch_equal_objects[; WHEN: bool](regs, cell: Branch) {
        match regs.state.equal(regs.get(cell.inputs.first), regs.get(cell.inputs.second)) {
            Some(equal) => regs.branch(equal == WHEN, &cell.jump),
            None => regs.divert(failed),
        }
    }

    fn compare[; RETURN: bool](regs, cell: Compute) {
        let (left, right) = (regs.get(cell.inputs.first), regs.get(cell.inputs.second));
        if !Word(left.0 | right.0).is_int() {
            return regs.divert(compare_others::<RETURN>);
        }
        regs.produce::<RETURN>(Word::int((left.0 as i64).cmp(&(right.0 as i64)) as i64))
    }

    #[inline(never)]
    fn compare_others[; RETURN: bool](regs, cell: Compute) {
        match regs.state.order(regs.get(cell.inputs.first), regs.get(cell.inputs.second)) {
            Some(order) => regs.produce::<RETURN>(Word::int(order as i64)),
            None => regs.divert(failed),
        }
    }

    /// It may allocate any amount, so it starts with a safepoint.
    fn concatenate[; RETURN: bool](regs, cell: Compute) {
        if regs.state.heap.wants_collection() {
            return regs.divert(pause_here);
        }
        match regs.state.concatenate(regs.get(cell.inputs.first), regs.get(cell.inputs.second)) {
            Some(text) => regs.produce::<RETURN>(text),
            None => regs.divert(failed),
        }
    }

    /// It may allocate any amount, so it starts with a safepoint.
    fn call_native[; RETURN: bool](regs, cell: CallNative) {
        if regs.state.heap.wants_collection() {
            return regs.divert(pause_here);
        }
        // SAFETY: the unit keeps the `Native`. The linker wrote as many arguments as that takes, and a native
        // function can reach neither the stack nor the collector, so they stay as they are until it returns.
        let (native, arguments) = unsafe {
            let native = &*cell.native.to_address::<Native>();
            (native, std::slice::from_raw_parts(regs.place(cell.arguments), native.arity as usize))
        };
        match regs.state.call_native_watched(native, arguments) {
            Some(result) => regs.produce::<RETURN>(result),
            None => regs.divert(without_result::<RETURN>),
        }
    }

    /// The work of the cell has failed, or has taken so long that the observer is to be told first.
    #[cold]
    #[inline(never)]
    fn without_result[; RETURN: bool](regs) {
        (regs.state.pc, regs.state.frame) = (regs.pc, regs.frame);
        match regs.state.report_long_cell() {
            Some(result) => regs.produce::<RETURN>(result),
            None => regs.divert(failed),
        }
    }

    /// Stops at a safepoint, after which the cell runs again.
    #[cold]
    fn pause_here(regs) {
        let pc = regs.pc;
        regs.pause(pc)
    }

    /// Ends the run with the fault that is already in the `State`.
    #[cold]
    fn failed(regs) {
        let pc = regs.pc;
        regs.exit(pc, Exit::Failed)
    }
}
