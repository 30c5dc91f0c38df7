//! Installing handlers, performing operations, and what clauses do in place.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use hefty_bytecode::PROMPT_SLOTS;

use super::calls::Callee;
use super::exits::Place;
use super::path::{Chain, Class, Item, Prompt};
use super::{At, Target, Translator};
use crate::heap::{Tag, Word};
use crate::interpreter::code::{self, Cell, Role};
use crate::interpreter::operands::{EffectKey, Slot};
use crate::interpreter::routines::effects::CALL;
use crate::jit::builder::STACK;
use crate::jit::decode::Input;
use crate::jit::sites::Seen;
use crate::stack::layout::{self, clause, delimiter, segment};
use crate::stack::{Clause, HandlerTable, Kind};

impl Translator<'_> {
    fn prompt(&mut self, chain: &Chain) -> &mut Prompt {
        self.path.prompts.get_mut(chain).expect("the prompt has been found")
    }

    /// Puts the first `count` slots of a prompt in those of the frame from `first` on.
    fn pass_slots(&mut self, chain: &Chain, count: usize, first: usize) {
        for index in 0..count {
            let Prompt { address, slots, .. } = *self.prompt(chain);
            let item = slots[index].unwrap_or_else(|| {
                let word = self.out.read(address, delimiter::slot(index));
                self.of_word(word, Class::Unknown)
            });
            self.prompt(chain).slots[index] = Some(item);
            self.path.set(first + index, item);
        }
    }

    pub fn perform(&mut self, at: At, frame: Slot, effect: EffectKey, operation: u32, arguments: u32) {
        let chain = self.look_up(at, effect);
        let (Prompt { address, table, .. }, note) = (self.prompt(&chain).clone(), at.step().note);
        let call = |this: &mut Self, callee: Callee, slots: usize, clause: Option<Clause>| {
            let base = this.prepare_call(at, frame, arguments);
            this.routes.push((base, at.step().cell, clause));
            if note.role == Role::Perform {
                this.count(at, Some(address));
            }
            this.pass_slots(&chain, slots, base + 1 + arguments as usize);
            this.path.unsettled.clause = Some(chain.clone());
            this.transfer(callee, base, arguments + slots as u32);
            this.routes.pop();
        };
        // The interpreter takes no step for a clause that it does not have to call, and the count has to be the same.
        let call_known = |this: &mut Self, seen: Seen| match seen {
            Seen::Handler(table) if let Some(clause) = table.clause(operation) => {
                this.prompt(&chain).table = Some(table);
                if note.fast_path == CALL || note.fast_path != clause.fast_path {
                    this.burn();
                }
                call(this, Callee::Known(clause.code), table.slots, Some(clause));
            }
            _ => this.exit(at.place()),
        };
        let guesses = self.guesses(at);
        if let Some(table) = table {
            return call_known(self, Seen::Handler(table));
        } else if !guesses.is_empty() {
            let actual = self.out.read(address, delimiter::HANDLER_TABLE);
            return self.speculate(at, actual, &guesses, call_known);
        }
        let clauses = self.out.read(address, delimiter::CLAUSES);
        let own = self.out.plus(clauses, i64::from(operation) * i64::from(clause::SIZE));
        self.burn();
        if note.fast_path != CALL {
            let fast_path = self.out.read_as(I8, own, clause::FAST_PATH);
            let is_free = self.out.test(fast_path, IntCC::Equal, note.fast_path.into());
            let refund = self.out.ins().uextend(I64, is_free);
            self.path.fuel = self.out.ins().iadd(self.path.fuel, refund);
        }
        let code = self.out.read(own, clause::CODE);
        call(self, Callee::Unknown(code), PROMPT_SLOTS, None);
    }

    pub fn set_parameter(&mut self, at: At, index: usize, input: Input) {
        let (chain, item) = (self.clause_prompt(), self.input(at, input));
        let (word, Prompt { address, table, .. }) = (self.word(item), self.prompt(&chain).clone());
        self.out.write(address, delimiter::slot(index), word);
        for (other, prompt) in &mut self.path.prompts {
            // Two ways may lead to one prompt, unless one of them goes past the other or the handlers differ.
            let is_apart = other.starts_with(&chain)
                || chain.starts_with(other)
                || prompt.table.zip(table).is_some_and(|(theirs, own)| !std::ptr::eq(theirs, own));
            prompt.slots[index] = if *other == chain { Some(item) } else { prompt.slots[index].filter(|_| is_apart) };
        }
    }

    pub fn handle(
        &mut self,
        at: At,
        frame: Slot,
        inputs: u32,
        table: Option<&'static HandlerTable>,
        body: *const Cell,
    ) {
        let first = at.slot(frame + 2 + inputs);
        if let Some(table) = table {
            return self.install(at, frame, inputs, table, body, |this, index| this.get(first + index));
        }
        let (handler, guesses) = (self.get(first), self.guesses(at));
        if guesses.is_empty() {
            return self.exit(at.place());
        }
        self.require(at, handler, Class::tagged(Tag::HANDLER));
        let actual = self.part(handler, 0);
        let actual = self.word(actual);
        self.speculate(at, actual, &guesses, |this, seen| match seen {
            Seen::Handler(table) => {
                this.install(at, frame, inputs, table, body, |this, index| this.part(handler, 1 + index))
            }
            Seen::Code(_) => this.exit(at.place()),
        });
    }

    fn install(
        &mut self,
        at: At,
        frame: Slot,
        inputs: u32,
        table: &'static HandlerTable,
        body: *const Cell,
        slot: impl Fn(&mut Self, usize) -> Item,
    ) {
        let slots: Vec<Item> = (0..table.slots).map(|index| slot(self, index)).collect();
        if table.has_segment {
            return self.install_with_segment(at, frame, inputs, table, &slots, body);
        }
        let base = self.prepare_call(at, frame, 1 + inputs);
        self.push_prompt(table, &slots, base);
        let (arrivals, address) = (self.arrivals.len(), code::prompt_return());
        self.path.set(base + 1, Item::Constant(address));
        self.burn();
        self.transfer(Callee::Known(body), base + 1, inputs);

        let returns = self.arrivals_since(arrivals, Target::Return(base + 1));
        if returns.is_empty() {
            return;
        }
        self.merge(returns, Place { cell: address.to_address(), base });
        if table.on_return.is_null() {
            let result = self.get(base + 1);
            self.pop_delimiter();
            return self.give(base, result);
        }
        let (chain, address) = (vec![table.key], self.innermost());
        // A handler without clauses has no key by which its prompt could have been found.
        if table.key == 0 || !self.path.prompts.contains_key(&chain) {
            self.settle();
            self.path.prompts.insert(chain.clone(), Prompt { address, table: None, slots: Default::default() });
        }
        self.pass_slots(&chain, table.slots, base + 2);
        self.pop_delimiter();
        self.burn();
        self.transfer(Callee::Known(table.on_return), base, 1 + table.slots as u32);
    }

    /// `base` is the slot of the return address of the `Handle`.
    fn push_prompt(&mut self, table: &'static HandlerTable, slots: &[Item], base: usize) {
        let (words, running) = (self.words(slots), self.out.read_state(STACK + layout::SEGMENT));
        self.settle();
        self.count_delimiter();
        let address = self.write_prompt(table, &words, running);

        let (start, frozen) = (self.out.read(running, segment::START), self.out.read(running, segment::BASE));
        let bytes = self.out.ins().isub(self.path.frame, start);
        let beneath = self.out.ins().ushr_imm_u(bytes, 3);
        let depth = self.out.ins().iadd(frozen, beneath);
        let depth = self.out.plus(depth, base as i64);
        self.out.write(address, delimiter::DEPTH, depth);
        // An access changes the slot of a region behind the piece's back.
        if !table.all_clauses.iter().all(|clause| clause.code.is_null()) {
            let prompt =
                Prompt { address, table: Some(table), slots: std::array::from_fn(|it| slots.get(it).copied()) };
            self.path.prompts.extend(table.keys().map(|key| (vec![key], prompt.clone())));
        }
    }

    /// Pushes a prompt that belongs to `segment`, and gives its address.
    pub fn write_prompt(&mut self, table: &HandlerTable, slots: &[Value], segment: Value) -> Value {
        let (outer, first) = (self.innermost(), self.out.read_state(STACK + layout::FIRST_SEGMENT));
        let segment = self.out.ins().isub(segment, first);
        let address = self.push_delimiter(outer, Kind::Prompt, segment);
        let fields = [
            (delimiter::HANDLER_TABLE, self.out.address(table)),
            (delimiter::CLAUSES, self.out.address(table.clauses)),
        ];
        for (offset, word) in fields.into_iter().chain((0..).map(delimiter::slot).zip(slots.iter().copied())) {
            self.out.write(address, offset, word);
        }
        let offset = self.offset_of(address);
        for key in table.keys() {
            let entry = self.pair(key, offset);
            self.out.write(address, delimiter::cached(key), entry);
        }
        address
    }

    /// Goes on only if the innermost prompt cannot be cancelled. The interpreter decides what is left open.
    pub fn cancel_prompt(&mut self, at: At, effect: EffectKey) {
        if !self.path.unsettled.unpushed.is_empty() {
            return;
        }
        let (innermost, stays) = (self.innermost(), self.out.new_block(self.out.is_cold()));
        let kind = self.out.read_as(I8, innermost, delimiter::KIND);
        let is_other = self.out.test(kind, IntCC::NotEqual, Kind::Prompt as i64);
        self.out.leave_if(is_other, stays);
        let table = self.out.read(innermost, delimiter::HANDLER_TABLE);
        let on_return = self.out.read(table, offset_of!(HandlerTable, on_return) as i32);
        self.out.leave_if(on_return, stays);
        let key = self.out.read_as(I32, table, offset_of!(HandlerTable, key) as i32);
        let (is_other, undecided) =
            (self.out.test(key, IntCC::NotEqual, effect.into()), self.aside(|it| it.exit(at.place())));
        self.out.ins().brif(is_other, stays, &[], undecided, &[]);
        self.out.block = stays;
    }

    /// The interpreter looks for a closed scope, if there may be one.
    pub fn require_open(&mut self, at: At) {
        let may_have = self.out.read_as(I8, self.out.state, (STACK + layout::MAY_HAVE_CLOSED_SCOPE) as i32);
        let undecided = self.aside(|it| it.exit(at.place()));
        self.out.leave_if(may_have, undecided);
    }

    /// The clause's frame goes on top of the segment beneath its prompt, which is never one that is mirrored.
    pub fn resume_once(&mut self, at: At, value: Input) {
        let step = at.step();
        let Some(height) = step.result.filter(|_| self.around.observer.is_none()) else {
            return self.exit(at.place());
        };
        let (chain, value) = (self.clause_prompt(), self.input(at, value));
        let prompt = self.prompt(&chain).address;
        let own = self.segment_of(prompt);
        let outer = self.out.plus(own, (-segment::SIZE).into());
        let (frame, limit) = (self.out.read(outer, segment::TOP), self.out.read(outer, segment::LIMIT));
        let top = self.out.plus(frame, 8 * i64::from(height));
        let (is_full, full) =
            (self.out.ins().icmp(IntCC::UnsignedGreaterThan, top, limit), self.aside(|it| it.exit(at.place())));
        self.out.leave_if(is_full, full);
        for slot in (1..height).filter(|slot| step.waiting >> slot & 1 == 1) {
            let item = self.get(at.slot(slot));
            let word = self.word(item);
            self.out.write(frame, 8 * slot as i32, word);
        }
        let address = self.out.word(Word::address(step.cell.wrapping_add(1)));
        self.out.write(top, 0, address);
        self.out.write(outer, segment::TOP, top);
        self.path.unsettled.clause = None;
        self.give(at.base, value);
    }
}
