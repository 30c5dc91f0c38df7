//! Moving, building, taking apart and comparing values.

use super::calls::wrong_type;
use super::{Cell, Exit, Fault, Registers, Source, State, Then, Word};
use crate::heap::{Header, Object, Tag};
use crate::stack::{copy_few, copy_words};
use crate::{Native, Value};

impl<T: Then> Registers<'_, T> {
    /// The object in slot `b`, if it has the header in `wide`.
    #[inline(always)]
    fn matched(&self) -> Option<Object> {
        self.get(self.cell().b).to_object().filter(|object| object.header() == Header(self.cell().wide))
    }

    /// The `count` words from slot `b` on.
    #[inline(always)]
    fn run_of(&self, count: usize) -> &'static [Word] {
        // SAFETY: the linker put that many values there, and they stay until the result is written.
        unsafe { std::slice::from_raw_parts(self.place(self.cell().b), count) }
    }
}

/// Stands for a count that is read from the cell, where a routine is made for each small one.
pub(crate) const MANY: usize = 99;

/// # Safety
/// The object has `count` words from `first` on, and the frame has room for them at `to`.
#[inline(always)]
unsafe fn spread<const COUNT: usize>(object: Object, first: usize, to: *mut Word) {
    // SAFETY: as the caller promises.
    unsafe { copy::<COUNT>(object.at(first), to, object.header().length() - first) }
}

/// Copies `COUNT` words, or `count` if that is `MANY`.
///
/// # Safety
/// As for `copy_words`.
#[inline(always)]
unsafe fn copy<const COUNT: usize>(from: *const Word, to: *mut Word, count: usize) {
    // SAFETY: as the caller promises.
    unsafe { if COUNT == MANY { copy_words(from, to, count) } else { copy_few::<COUNT>(from, to) } }
}

impl State {
    #[inline(never)]
    fn call_native(&mut self, native: &Native, arguments: &[Word]) -> Option<Word> {
        let result = (native.function)(&mut self.context(), Value::slice(arguments)).map(|value| value.0);
        self.attempt(result)
    }

    #[inline(never)]
    fn equal(&mut self, left: Word, right: Word) -> Option<bool> {
        let result = self.context().equal(Value::new(left), Value::new(right));
        self.attempt(result)
    }

    #[inline(never)]
    fn are_alike(&mut self, left: Word, right: Word) -> bool {
        let context = self.context();
        let [left, right] = [left, right].map(|word| std::mem::discriminant(&context.view(Value::new(word))));
        left == right
    }

    #[inline(never)]
    fn concatenate(&mut self, left: Word, right: Word) -> Option<Word> {
        let result = match (left.to_text(), right.to_text()) {
            (Some(left), Some(right)) => self.heap.concatenate(left, right).ok_or(Fault::MemoryLimit),
            _ => Err(Fault::WrongType),
        };
        self.attempt(result.map(|text| text.word()))
    }
}

routines! {
    fn load[S: Source; RETURN: bool](step) {
        let value = step.read::<S>();
        step.produce::<RETURN>(value)
    }

    fn moves[; COUNT: usize](step) {
        step.moves::<COUNT>();
        step.next()
    }

    fn get_global[; RETURN: bool](step) {
        let value = *step.core.globals.get_unchecked(step.cell().b as usize);
        step.produce::<RETURN>(value)
    }

    fn set_global(step) {
        let (global, value) = (step.cell().a as usize, step.get(step.cell().b));
        *step.core.globals.get_unchecked_mut(global) = value;
        step.next()
    }

    /// Takes up to three fields from the slots `b`, `c` and `d`, or any number from `b` on.
    fn construct[; COUNT: usize, RETURN: bool](step) {
        let Cell { b, c, d, wide, .. } = *step.cell();
        let (heap, tag) = (&step.core.heap, Header(wide).tag());
        let value = match COUNT {
            1 => heap.object(tag, [step.get(b)]),
            2 => heap.object(tag, [step.get(b), step.get(c)]),
            3 => heap.object(tag, [step.get(b), step.get(c), step.get(d)]),
            _ => {
                let object = heap.allocate(Header(wide));
                copy_words(step.place(b), object.at(0), Header(wide).length());
                object.word()
            }
        };
        step.produce::<RETURN>(value)
    }

    /// Makes an object with the tag `c` of the address in `wide` and the `d` values from `b` on.
    fn close[; COUNT: usize, RETURN: bool](step) {
        let cell = step.cell();
        let count = if COUNT == MANY { cell.d as usize } else { COUNT };
        let object = step.core.heap.allocate(Header::new(Tag(cell.c), 1 + count));
        *object.at(0) = Word(cell.wide);
        copy::<COUNT>(step.place(cell.b), object.at(1), count);
        step.produce::<RETURN>(object.word())
    }

    /// Starts a closure's code: replaces the closure, in slot `a`, with its captures.
    fn open[; COUNT: usize](step) {
        let closure = step.get(step.cell().a).to_object().unwrap_unchecked();
        spread::<COUNT>(closure, 1, step.place(step.cell().a));
        step.next()
    }

    fn field[; RETURN: bool](step) {
        let Some(object) = step.matched() else { return step.divert(wrong_type) };
        let value = *object.at(step.cell().c as usize);
        step.produce::<RETURN>(value)
    }

    /// Puts the fields from slot `a` on. Another shape jumps if `TESTS`, and is a fault otherwise.
    fn unpack[; COUNT: usize, TESTS: bool](step) {
        match step.matched() {
            Some(object) => {
                spread::<COUNT>(object, 0, step.place(step.cell().a));
                step.next()
            }
            None if TESTS => step.branch(true),
            None => step.divert(wrong_type),
        }
    }

    /// Jumps by the offset for the tag of slot `b`, of `d` offsets from the tag `c` on.
    fn switch(step) {
        let cell = step.cell();
        let value = step.get(cell.b);
        let tag = value.to_object().map(|object| object.header().tag()).or(value.to_bare());
        match tag.map(|tag| tag.0.wrapping_sub(cell.c)).filter(|index| *index < cell.d) {
            Some(index) => {
                let offset = *Word(cell.wide).to_address::<i32>().add(index as usize);
                let pc = step.pc.byte_offset(offset as isize);
                step.go(pc)
            }
            None => step.divert(wrong_type),
        }
    }

    fn jump(step) {
        step.branch(true)
    }

    /// Fails unless the slots `b` and `c` hold the same kind of value, which with `INTS` is integers.
    fn require_alike[; INTS: bool](step) {
        let (left, right) = (step.get(step.cell().b), step.get(step.cell().c));
        if step.core.are_alike(left, right) && (!INTS || left.is_int()) { step.next() } else { step.divert(wrong_type) }
    }

    fn branch_equal[; WHEN: bool](step) {
        let (left, right) = (step.get(step.cell().b), step.get(step.cell().c));
        if left.is_pointer() && right.is_pointer() {
            return step.divert(branch_equal_objects::<WHEN>);
        }
        step.branch((left == right) == WHEN)
    }

    #[inline(never)]
    fn branch_equal_objects[; WHEN: bool](step) {
        match step.core.equal(step.get(step.cell().b), step.get(step.cell().c)) {
            Some(equal) => step.branch(equal == WHEN),
            None => step.divert(failed),
        }
    }

    // These two may allocate any amount, so each starts with a safepoint.

    fn concatenate[; RETURN: bool](step) {
        if step.core.heap.wants_collection() {
            return step.divert(pause_here);
        }
        match step.core.concatenate(step.get(step.cell().b), step.get(step.cell().c)) {
            Some(text) => step.produce::<RETURN>(text),
            None => step.divert(failed),
        }
    }

    fn call_native[; RETURN: bool](step) {
        if step.core.heap.wants_collection() {
            return step.divert(pause_here);
        }
        let native = &*Word(step.cell().wide).to_address::<Native>();
        match step.core.call_native(native, step.run_of(native.arity as usize)) {
            Some(result) => step.produce::<RETURN>(result),
            None => step.divert(failed),
        }
    }

    #[cold]
    fn pause_here(step) {
        let pc = step.pc;
        step.pause(pc)
    }

    /// The fault is already set.
    #[cold]
    fn failed(step) {
        let pc = step.pc;
        step.exit(pc, Exit::Failed)
    }
}
