//! Captures, aborts and resumes, as `stack::continuation` does them, for a handler that the cell has met. The
//! interpreter does those with other delimiters inside the prompt, and all of them under a profile.
//!
//! A capture reads the frames beneath its own, and an abort leaves them. So only a continuation's piece, which has no
//! mirror beneath it, does either. A function's piece exits to the one that starts at the cell.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Value};

use super::path::{Class, Item, Path};
use super::steps::Pending;
use super::{At, Translator};
use crate::heap::{self, Header, Tag, Word};
use crate::interpreter::operands::Slot;
use crate::jit::builder::{HEAP, STACK};
use crate::jit::decode::Slots;
use crate::jit::sites::{Seen, Start};
use crate::stack::layout::{self, delimiter, frozen, segment};
use crate::stack::{Cell, HandlerTable, RED_ZONE};

/// The interpreter captures more words than this, since they may have to start as an old object.
const MOST_WORDS: usize = 512;

impl Translator<'_> {
    fn leave_when(&mut self, left: Value, condition: IntCC, right: Value, otherwise: Block) {
        let holds = self.out.ins().icmp(condition, left, right);
        self.out.leave_if(holds, otherwise);
    }

    /// A block that leaves the cell to the interpreter. It is not cold, since a cell may take it every time.
    fn interpreted(&mut self, at: At) -> Block {
        let (other, here) = (self.fork(), self.take());
        let block = other.block;
        self.resume(other);
        self.exit(at.place());
        self.resume(here);
        block
    }

    /// Copies the words from `from` up to the one at `last` bytes after it, and may copy a few beneath them too.
    fn copy_frames(&mut self, from: Value, to: Value, last: Value) {
        let [turn, done] = [(); 2].map(|()| self.out.new_block(self.out.is_cold()));
        self.out.go_to(turn, &[last]);
        self.out.block = turn;
        let (offset, unaligned) = (self.out.parameter(turn, I64), MemFlagsData::new().with_notrap());
        let (from, to) = (self.out.ins().iadd(from, offset), self.out.ins().iadd(to, offset));
        for pair in (8 - layout::CHUNK..0).step_by(16) {
            let words = self.out.ins().load(I8X16, unaligned, from, pair);
            self.out.ins().store(unaligned, words, to, pair);
        }
        let next = self.out.plus(offset, (-layout::CHUNK).into());
        let has_more = self.out.test(next, IntCC::SignedGreaterThanOrEqual, 0);
        self.out.ins().brif(has_more, turn, &[BlockArg::Value(next)], done, &[]);
        self.out.block = done;
    }

    /// Ends the path with a `Capture`, an `Abort`, or the one and then the other.
    pub fn leave_place(&mut self, at: At, captures: bool, aborts: bool, pending: &mut Pending) {
        let guesses = self.guesses(at);
        if guesses.is_empty() || self.around.observer.is_some() || !self.path.unsettled.unpushed.is_empty() {
            return self.exit(at.place());
        } else if self.start == Start::Function {
            return self.exit_to(at.place(), None);
        }
        let chain = self.clause_prompt();
        let prompt = self.path.prompts[&chain].clone();
        let mut with_table = |this: &mut Self, seen: Seen| {
            let Seen::Handler(table) = seen else { return this.exit(at.place()) };
            this.store(|slot, _, _| captures && slot <= at.base);
            let otherwise = this.interpreted(at);
            if captures {
                let continuation = this.capture(at, prompt.address, table, aborts, otherwise);
                this.path.set(at.slot(at.step().result.expect("a capture has a result")), continuation);
            }
            if aborts { this.abort(at, prompt.address, otherwise) } else { pending.add(at.index + 1, this.take()) }
        };
        match prompt.table {
            Some(table) if table.has_segment => with_table(self, Seen::Handler(table)),
            Some(_) => self.exit(at.place()),
            None => {
                let actual = self.out.read(prompt.address, delimiter::HANDLER_TABLE);
                self.speculate(at, actual, &guesses, with_table)
            }
        }
    }

    /// The frames beneath the clause's are complete.
    fn capture(&mut self, at: At, prompt: Value, table: &HandlerTable, aborts: bool, otherwise: Block) -> Item {
        // The routine takes about as long as so many others.
        self.totals.cells += 4;
        let innermost = self.innermost();
        self.leave_when(prompt, IntCC::NotEqual, innermost, otherwise);
        let running = self.out.read_state(STACK + layout::SEGMENT);
        let (start, top) = (self.out.read(running, segment::START), self.out.plus(self.path.frame, 8 * at.base as i64));
        let last = self.out.ins().isub(top, start);
        // A long segment that stays in use is made to rest on its copy.
        let most = self.out.number(8 * if aborts { MOST_WORDS } else { layout::FEW_WORDS } as i64);
        self.leave_when(last, IntCC::UnsignedGreaterThan, most, otherwise);

        let kept = if table.shallow { 0..0 } else { table.parameters..table.slots };
        let first = frozen::SLOTS + kept.len();
        let [next, due, end] = [heap::layout::NEXT, heap::layout::NURSERY_DUE, heap::layout::NURSERY_END]
            .map(|offset| self.out.read_state(HEAP + offset));
        self.leave_when(next, IntCC::UnsignedGreaterThan, due, otherwise);
        let frames = self.out.plus(next, 8 * (1 + first as i64));
        let highest = self.out.ins().iadd(frames, last);
        let after = self.out.plus(highest, 8);
        self.leave_when(after, IntCC::UnsignedGreaterThan, end, otherwise);
        self.out.write_state(HEAP + heap::layout::NEXT, after);
        self.copy_frames(start, frames, last);

        let (object, tag) = (self.out.plus(next, 1), Tag::closure(1 + table.parameters as u32));
        let length = self.out.ins().ishl_imm_u(last, 32 - 3);
        let header = self.out.plus(length, Header::new(tag, first + 1).0 as i64);
        self.out.write(object, heap::layout::HEADER, header);
        let base = self.out.read(running, segment::BASE);
        let base = self.out.ins().ishl_imm_u(base, i64::from(1 + frozen::BASE_SHIFT));
        let mut words = vec![
            (0, self.out.address(HandlerTable::code_at(table))),
            (frozen::LINK, self.out.read(running, segment::FROZEN)),
            (frozen::EXTENT, self.out.plus(base, Word::count(first).0 as i64)),
            (frozen::INNER, self.out.word(Word::ZERO)),
        ];
        words.extend((frozen::SLOTS..).zip(kept.map(|slot| self.out.read(prompt, delimiter::slot(slot)))));
        words.into_iter().for_each(|(index, word)| self.out.write(object, heap::layout::field(index), word));
        self.of_word(object, Class::tagged(tag))
    }

    /// Ends the path with the rest of the clause, whose frame is from here on the piece's own.
    fn abort(&mut self, at: At, prompt: Value, otherwise: Block) {
        let live = at.function.steps[at.index + 1].live;
        let is_held = |slot: &Slot| live >> slot & 1 == 1 && self.path.held(at.slot(*slot)).is_some();
        let held: Vec<Slot> = (1..Slots::BITS).filter(is_held).collect();
        let items: Vec<Item> = held.iter().map(|slot| self.get(at.slot(*slot))).collect();
        let own = self.segment_of(prompt);
        let outer = self.out.plus(own, (-segment::SIZE).into());
        let (frame, limit) = (self.out.read(outer, segment::TOP), self.out.read(outer, segment::LIMIT));

        // The check for room is written last, when it is known what the rest needs.
        let (body, check) = (self.out.new_block(self.out.is_cold()), self.take());
        let (facts, delimiters) = (check.facts.clone(), check.delimiters - 1);
        self.resume(Path { facts, delimiters, ..Path::new(body, frame, check.fuel) });
        held.into_iter().zip(items).for_each(|(slot, item)| self.path.set(slot as usize, item));
        let innermost = self.out.plus(prompt, (-delimiter::SIZE).into());
        for (offset, value) in [(layout::INNERMOST, innermost), (layout::SEGMENT, outer), (layout::LIMIT, limit)] {
            self.out.write_state(STACK + offset, value);
        }
        let (active, routes) = (std::mem::take(&mut self.active), std::mem::take(&mut self.routes));
        let height = at.step().note.height as usize + 1;
        let reach = std::mem::replace(&mut self.totals.reach, height);
        self.make_room_for(at.function, 0);
        self.walk(at.function, 0, at.index + 1);
        let needed = std::mem::replace(&mut self.totals.reach, reach);
        (self.active, self.routes) = (active, routes);

        self.resume(check);
        let highest = self.out.plus(frame, 8 * needed as i64);
        self.leave_when(highest, IntCC::UnsignedGreaterThan, limit, otherwise);
        self.out.go_to(body, &[]);
    }

    pub fn segment_of(&mut self, prompt: Value) -> Value {
        let offset = self.out.ins().uload32(MemFlagsData::trusted(), prompt, delimiter::DETAIL);
        let first = self.out.read_state(STACK + layout::FIRST_SEGMENT);
        self.out.ins().iadd(first, offset)
    }

    /// The handler whose continuations have the code that was seen, if a call of them can be done here.
    pub fn resumable(&self, seen: Seen) -> Option<&'static HandlerTable> {
        seen.continued().filter(|table| !table.shallow && self.around.observer.is_none())
    }

    /// Ends the path with a call of a continuation, whose arguments are in the frame at `frame`.
    pub fn reinstate(&mut self, at: At, frame: Slot, continuation: Item, table: &'static HandlerTable) {
        self.totals.calls += 1;
        self.totals.reach = self.totals.reach.max(at.slot(frame));
        self.settle();
        let (object, otherwise) = (self.word(continuation), self.interpreted(at));
        let inner = self.out.read(object, heap::layout::field(frozen::INNER));
        self.out.leave_if(inner, otherwise);
        let own = self.spare_segment(otherwise);

        let captures = table.slots - table.parameters;
        let [from, last, link, base] = self.frames_to_thaw(object, frozen::SLOTS + captures);
        let (start, limit) = (self.out.read(own, segment::START), self.out.read(own, segment::LIMIT));
        let place = self.out.ins().iadd(start, last);
        self.leave_when(place, IntCC::UnsignedGreaterThan, limit, otherwise);

        let called = self.prepare_call(at, frame, 1 + table.parameters as u32);
        let mut items: Vec<Item> = (1..=1 + table.parameters).map(|slot| self.get(called + slot)).collect();
        items.extend((0..captures).map(|index| self.part(continuation, frozen::SLOTS + index)));
        let words = self.words(&items);
        self.suspend(called, own, [link, base]);
        self.write_prompt(table, &words[1..], own);
        self.copy_frames(from, start, last);
        let underflow = self.out.read(own, segment::UNDERFLOW);
        self.out.write(start, 0, underflow);
        self.return_elsewhere(place, words[0]);
    }

    /// Ends the path with a `Handle` whose prompt starts a segment. The mirror covers only one, so the piece exits to
    /// the body.
    pub fn install_with_segment(
        &mut self,
        at: At,
        frame: Slot,
        inputs: u32,
        table: &HandlerTable,
        slots: &[Item],
        body: *const Cell,
    ) {
        if inputs as usize >= RED_ZONE {
            return self.exit(at.place());
        }
        self.totals.calls += 1;
        self.settle();
        let otherwise = self.interpreted(at);
        let own = self.spare_segment(otherwise);
        let called = self.prepare_call(at, frame, 1 + inputs);
        let inputs: Vec<Item> = (0..inputs as usize).map(|index| self.get(called + 2 + index)).collect();
        let (inputs, slots, zero) = (self.words(&inputs), self.words(slots), self.out.number(0));
        self.suspend(called, own, [zero, zero]);
        self.write_prompt(table, &slots, own);
        let (start, underflow) = (self.out.read(own, segment::START), self.out.read(own, segment::UNDERFLOW));
        (0..).zip([underflow].into_iter().chain(inputs)).for_each(|(slot, word)| self.out.write(start, 8 * slot, word));
        let body = self.out.address(body);
        self.out.save_registers(body, start, self.path.fuel, None);
        self.out.go_to(self.ends.exited, &[self.path.frame]);
    }

    /// The segment after the running one. It leaves for `otherwise` unless that and a delimiter can be pushed.
    fn spare_segment(&mut self, otherwise: Block) -> Value {
        let [innermost, last_delimiter, running, last_segment] =
            [layout::INNERMOST, layout::LAST_DELIMITER, layout::SEGMENT, layout::LAST_SEGMENT]
                .map(|offset| self.out.read_state(STACK + offset));
        self.leave_when(innermost, IntCC::Equal, last_delimiter, otherwise);
        self.leave_when(running, IntCC::Equal, last_segment, otherwise);
        self.out.plus(running, segment::SIZE.into())
    }

    /// Suspends the running segment in the call whose frame is at `called`. The `next` one runs from now on, and rests
    /// on `frozen` at the depth `base`.
    fn suspend(&mut self, called: usize, next: Value, [frozen, base]: [Value; 2]) {
        self.store(|slot, _, _| slot <= called);
        self.burn();
        let outer = self.out.plus(next, (-segment::SIZE).into());
        let top = self.out.plus(self.path.frame, 8 * called as i64);
        self.out.write(outer, segment::TOP, top);
        let fields = [
            (segment::BENEATH, self.words_up_to(outer)),
            (segment::BASE, base),
            (segment::FROZEN, frozen),
            (segment::THAW_SIZE, self.out.number(layout::FIRST_THAW_SIZE as i64)),
        ];
        fields.into_iter().for_each(|(offset, value)| self.out.write(next, offset, value));
        let limit = self.out.read(next, segment::LIMIT);
        self.out.write_state(STACK + layout::SEGMENT, next);
        self.out.write_state(STACK + layout::LIMIT, limit);
    }

    /// About how many words a suspended segment and those beneath it hold.
    fn words_up_to(&mut self, suspended: Value) -> Value {
        let [start, limit, base, beneath] = [segment::START, segment::LIMIT, segment::BASE, segment::BENEATH]
            .map(|offset| self.out.read(suspended, offset));
        let (bytes, frozen) = (self.out.ins().isub(limit, start), self.out.ins().iadd(beneath, base));
        let buffer = self.out.ins().ushr_imm_u(bytes, 3);
        let words = self.out.ins().iadd(frozen, buffer);
        self.out.plus(words, RED_ZONE as i64)
    }

    /// The frames of a continuation start at its word `first`. Of those that a resume thaws, this gives the address,
    /// how many bytes after it the last word is, what they rest on, and their depth.
    fn frames_to_thaw(&mut self, object: Value, first: usize) -> [Value; 4] {
        let length = self.out.ins().uload32(MemFlagsData::trusted(), object, heap::layout::HEADER + 4);
        let bytes = self.out.ins().ishl_imm_u(length, 3);
        let last = self.out.plus(bytes, -8 * (first as i64 + 1));
        let bottom = self.out.plus(object, heap::layout::field(first).into());
        let [link, extent] = [frozen::LINK, frozen::EXTENT].map(|it| self.out.read(object, heap::layout::field(it)));
        let unstamped = self.out.ins().band_imm_u(extent, Word::count((1 << frozen::STAMP_SHIFT) - 1).0 as i64);
        let base = self.out.ins().ushr_imm_u(unstamped, i64::from(1 + frozen::BASE_SHIFT));

        let [turn, found, done] = [(); 3].map(|()| self.out.new_block(self.out.is_cold()));
        let (top, are_few) = (
            self.out.ins().iadd(bottom, last),
            self.out.test(last, IntCC::UnsignedLessThanOrEqual, 8 * layout::FEW_WORDS as i64),
        );
        let enough = self.out.plus(top, -8 * layout::FIRST_THAW_SIZE as i64);
        let whole = [bottom, last, link, base].map(BlockArg::Value);
        self.out.ins().brif(are_few, done, &whole, turn, &[BlockArg::Value(top)]);

        self.out.block = turn;
        let above = self.out.parameter(turn, I64);
        let address = self.out.read(above, 0);
        let from = self.out.frame_beneath(above, address);
        let wants_more = self.out.ins().icmp(IntCC::UnsignedGreaterThan, from, enough);
        self.out.ins().brif(wants_more, turn, &[BlockArg::Value(from)], found, &[]);

        self.out.block = found;
        let (left, last) = (self.out.ins().isub(from, bottom), self.out.ins().isub(top, from));
        let (rest, words) = (self.out.ins().select(left, object, link), self.out.ins().ushr_imm_u(left, 3));
        let depth = self.out.ins().iadd(base, words);
        self.out.go_to(done, &[from, last, rest, depth]);
        self.out.block = done;
        [(); 4].map(|()| self.out.parameter(done, I64))
    }

    /// Ends the path with a return to the address at `place`, which is in another segment than the mirror's.
    fn return_elsewhere(&mut self, place: Value, value: Value) {
        if self.start == Start::Continuation {
            return self.out.go_to(self.ends.returned, &[value, self.path.fuel, place]);
        }
        let (address, frame) = self.out.pop_frame(place, value);
        self.out.save_registers(address, frame, self.path.fuel, None);
        self.out.go_to(self.ends.exited, &[self.path.frame]);
    }
}
