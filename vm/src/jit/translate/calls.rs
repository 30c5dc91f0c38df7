//! Calls and returns. A call becomes a jump back to a loop's start, a copy of the callee, or a call of its piece.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::exits::Place;
use super::path::{Class, Item, Path};
use super::{At, Target, Translator};
use crate::heap::{Tag, Word};
use crate::interpreter::code::{Cell, Role};
use crate::interpreter::operands::Slot;
use crate::jit::builder::{IN_REGISTERS, NATIVE, NOTHING, PC, function_signature};
use crate::jit::decode::{self, Function};
use crate::jit::sites::{Seen, Start};

/// The most cells in a function that is inlined: always, while the piece has room, and into itself.
const TINY: usize = 5;
const SMALL: usize = 80;
const SMALL_RECURSIVE: usize = 16;
/// A recursion is inlined into itself until one more level would have more cells than this.
const UNROLLED: usize = 64;
/// About how much a cell adds to the size of a piece.
const INSTRUCTIONS_PER_CELL: usize = 8;
/// How many calls may be inlined within one another.
const DEEPEST: usize = 12;

pub(super) enum Callee {
    Known(*const Cell),
    /// The address of its first cell is in this register.
    Unknown(Value),
}

impl Translator<'_> {
    pub fn function_at(&mut self, cell: *const Cell) -> Option<Rc<Function>> {
        let code = &self.around.state.code;
        let (unit, extent) = decode::extent_of(code, cell).filter(|(unit, it)| decode::is_compilable(unit, it))?;
        let decoded = || Rc::new(Function::decode(code, unit, extent));
        Some(self.around.functions.entry(&unit.cells[extent.closure]).or_insert_with(decoded).clone())
    }

    /// Does the moves of a call, and forgets all but the caller's live slots and `inputs` slots after the return
    /// address. Gives the slot at which the callee's frame starts. After this the cell must not exit.
    pub fn prepare_call(&mut self, at: At, frame: Slot, inputs: u32) -> usize {
        let step = at.step();
        step.moves.iter().for_each(|(from, to)| self.copy(at.slot(*from), at.slot(*to)));
        self.path.keep(at.base, step.waiting | decode::range(frame + 1, inputs));
        if frame == 0 {
            self.leave_function(at);
        } else {
            self.path.set(at.slot(frame), Item::Constant(Word::address(step.cell.wrapping_add(1))));
        }
        at.slot(frame)
    }

    /// The cell is certain to be the last that its function runs.
    pub fn leave_function(&mut self, at: At) {
        if at.step().note.role == Role::ResumeInPlace {
            self.count(at, None);
            self.path.unsettled.clause = None;
        }
    }

    pub fn burn(&mut self) {
        self.path.fuel = self.out.plus(self.path.fuel, -1);
    }

    /// Ends the path with a return from the frame at `base`.
    pub fn give(&mut self, base: usize, item: Item) {
        if base > 0 {
            self.path.slots.truncate(base);
            self.path.set(base, item);
            return self.arrive(Target::Return(base));
        }
        self.totals.returns += 1;
        let registers = [self.word(item), self.path.fuel, self.path.frame];
        match self.start {
            Start::Function => _ = self.out.ins().return_(&registers),
            Start::Continuation => self.out.go_to(self.ends.returned, &registers),
        }
    }

    fn inlinable(&mut self, code: *const Cell, base: usize) -> Option<Rc<Function>> {
        let function = self.function_at(code)?;
        let (cell, size) = (function.entry(), function.steps.len());
        let copies = self.active.iter().filter(|it| it.cell == cell).count();
        let has_room = self.active.len() < DEEPEST && self.size() + INSTRUCTIONS_PER_CELL * size < self.budget;
        let is_worth_it = match copies {
            _ if self.active.contains(&Place { cell, base }) => return Some(function),
            // The copies of a recursion multiply, so one that branches gets fewer levels.
            _ if function.recursions > 0 => {
                let leaves = function.recursions.max(2).pow(copies as u32);
                self.home == cell && size <= SMALL_RECURSIVE && leaves * size * function.recursions <= UNROLLED
            }
            0 => size <= SMALL,
            // The same clause may serve two stages of a pipeline.
            _ => size <= SMALL_RECURSIVE && copies <= 2,
        };
        let is_tiny = size <= TINY && copies == 0 && function.recursions == 0 && self.active.len() < 2 * DEEPEST;
        (is_worth_it && has_room || is_tiny && self.size() < 2 * self.budget).then_some(function)
    }

    /// Ends the path with a call whose frame is filled. What it returns arrives at `Target::Return`.
    pub fn transfer(&mut self, callee: Callee, base: usize, inputs: u32) {
        match callee {
            Callee::Known(code) if let Some(function) = self.inlinable(code, base) => {
                self.activate(&function, code, base)
            }
            _ => self.call_piece(callee, base, inputs as usize),
        }
    }

    /// Goes on in a function whose frame is at `base`, from one of the cells at which a call starts.
    pub fn activate(&mut self, function: &Function, code: *const Cell, base: usize) {
        self.make_room_for(function, base);
        let (parameters, captures) = (function.extent.parameters as usize, function.extent.captures as usize);
        if code != function.entry() {
            let closure = self.get(base + parameters + 1);
            for index in 1..=captures {
                let capture = self.part(closure, index);
                self.path.set(base + parameters + index, capture);
            }
        }
        self.path.keep(base, function.steps[function.direct].live);
        let place = Place { cell: function.entry(), base };
        if self.active.contains(&place) { self.arrive(Target::Loop(place)) } else { self.repeat(function, place) }
    }

    fn call_piece(&mut self, callee: Callee, base: usize, inputs: usize) {
        self.settle();
        self.totals.calls += 1;
        let in_registers = base + 1..=base + inputs.min(IN_REGISTERS);
        let passed: Vec<Item> = in_registers.clone().map(|slot| self.get(slot)).collect();
        let passed = self.words(&passed);
        // A constant or an unboxed float is written out only if the mirror is dropped.
        self.store(|slot, item, facts| match item {
            _ if slot > base => !in_registers.contains(&slot),
            Item::Variable(_) => facts.word.is_some() || facts.float.is_none(),
            Item::Constant(_) => false,
        });
        self.path.slots.truncate(base + 1);
        self.path.forget_registers();

        let (code, exists) = match callee {
            Callee::Known(code) => {
                let site = self.around.sites.get(&code).filter(|it| it.start == Some(Start::Function));
                let exists = site.is_some_and(|it| code == self.root || it.piece.is_some());
                (self.out.address(code), exists)
            }
            Callee::Unknown(code) => (code, false),
        };
        let mut piece = self.out.read(code, NATIVE);
        if !exists {
            let is_absent = self.out.test(piece, IntCC::Equal, 0);
            [piece] = self.unless(is_absent, [piece], |this| {
                this.out.write_state(PC, code);
                [this.out.number(this.around.stubs.absent as i64)]
            });
        }
        let arguments = [&[self.out.plus(self.path.frame, 8 * base as i64), self.path.fuel], &passed[..]].concat();
        if base == 0 && self.start == Start::Function {
            let signature = self.out.function.import_signature(function_signature(inputs));
            self.out.ins().return_call_indirect(signature, piece, &arguments);
            return;
        }
        self.totals.waits += 1;
        let results = self.out.call_at(function_signature(inputs), piece, &arguments);
        (self.path.fuel, self.path.frame) = (results[1], self.out.plus(results[2], -8 * base as i64));
        let unwinding = self.aside(|this| {
            this.store(|_, _, _| true);
            this.out.go_to(this.ends.exited, &[this.path.frame]);
        });
        let has_exited = self.out.test(results[0], IntCC::Equal, NOTHING.0 as i64);
        self.out.leave_if(has_exited, unwinding);
        let result = self.of_word(results[0], Class::Unknown);
        self.give(base, result);
    }

    /// What the cell has met, unless that was too much.
    pub fn guesses(&self, at: At) -> Vec<Seen> {
        let site = &self.around.sites[&at.step().cell];
        if site.is_varied { Vec::new() } else { site.seen.clone() }
    }

    /// Whether the cell gets a call of a helper beside its inline code. That call would cost a loop its registers.
    pub fn is_unusual(&self, at: At) -> bool {
        self.around.is_eager || self.around.sites[&at.step().cell].is_unusual
    }

    /// Has `guessed` end the path for each of `guesses` whose address `actual` may be. Any other address is a miss.
    pub fn speculate(&mut self, at: At, actual: Value, guesses: &[Seen], mut guessed: impl FnMut(&mut Self, Seen)) {
        for (index, guess) in guesses.iter().enumerate() {
            let differs = self.out.test(actual, IntCC::NotEqual, guess.address().0 as i64);
            let block = self.out.new_block(self.out.is_cold() || index + 1 == guesses.len());
            self.out.leave_if(differs, block);
            let other = Path { block, ..self.path.clone() };
            guessed(self, *guess);
            self.resume(other);
        }
        self.miss(at);
    }

    pub fn apply(&mut self, at: At, frame: Slot, callee: Slot, arguments: u32) {
        let closure = self.get(at.slot(callee));
        let class = Class::tagged(Tag::closure(arguments));
        if ![class, Class::Unknown].contains(&self.path.class(closure)) {
            // Its code may be known, and would be inlined on a frame that does not fit it.
            return self.exit(at.place());
        }
        self.require(at, closure, class);
        let call = |this: &mut Self, callee: Callee| {
            let base = this.prepare_call(at, frame, arguments);
            this.path.set(base + 1 + arguments as usize, closure);
            this.burn();
            this.transfer(callee, base, arguments + 1);
        };
        let code = match self.part(closure, 0) {
            Item::Constant(code) => return call(self, Callee::Known(code.to_address())),
            code => self.word(code),
        };
        let (guesses, base) = (self.guesses(at), at.slot(frame));
        let gains = |guess: &Seen| {
            self.resumable(*guess).is_some() || self.inlinable(guess.address().to_address(), base).is_some()
        };
        if !guesses.iter().any(gains) {
            return call(self, Callee::Unknown(code));
        }
        self.speculate(at, code, &guesses, |this, guess| match this.resumable(guess) {
            Some(table) if table.parameters + 1 == arguments as usize => this.reinstate(at, frame, closure, table),
            _ => call(this, Callee::Known(guess.address().to_address())),
        });
    }
}
