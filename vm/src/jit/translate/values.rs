//! Gets a value in the form that an instruction needs: loads it, checks it, unboxes it or puts it in the heap.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};

use super::loads::Load;
use super::path::{Class, Facts, Held, Item};
use super::{At, Translator};
use crate::heap::{Header, Tag, Word, layout};
use crate::interpreter::routines::calls::wrong_type;
use crate::jit::builder::{HANDED, HEAP};
use crate::jit::decode::Input;
use crate::jit::helpers;

/// So many objects share one look at the nursery's end.
const ALLOCATED_TOGETHER: usize = 4;

impl Translator<'_> {
    pub fn variable(&mut self, facts: Facts) -> Item {
        self.variables += 1;
        self.path.facts.insert(self.variables, facts);
        Item::Variable(self.variables)
    }

    pub fn of_word(&mut self, word: Value, class: Class) -> Item {
        self.variable(Facts { class, word: Some(word), ..Facts::default() })
    }

    pub fn of_float(&mut self, float: Value) -> Item {
        self.variable(Facts { class: Class::FLOAT, float: Some(float), ..Facts::default() })
    }

    /// The item in a live slot. From now on it does not depend on the frame.
    pub fn get(&mut self, slot: usize) -> Item {
        let item = self.path.held(slot).expect("a slot that is read is live").item;
        if let (Item::Variable(_), Facts { word: None, float: None, parts: None, .. }) = (item, self.path.facts(item)) {
            let word = self.out.read(self.path.frame, 8 * slot as i32);
            self.path.learn(item, |facts| facts.word = Some(word));
        }
        item
    }

    pub fn input(&mut self, at: At, input: Input) -> Item {
        match input {
            Input::Slot(slot) => self.get(at.slot(slot)),
            Input::Constant(word) => Item::Constant(word),
        }
    }

    /// A copy of a dead slot is dead itself.
    pub fn copy(&mut self, from: usize, to: usize) {
        if self.path.held(from).is_some() {
            let item = self.get(from);
            self.path.set(to, item);
        }
    }

    /// Has the frame in memory catch up with the slots for which `is_wanted` holds.
    pub fn store(&mut self, is_wanted: impl Fn(usize, Item, &Facts) -> bool) {
        let wanted = self.path.unstored().filter(|(slot, item)| is_wanted(*slot, *item, &self.path.facts(*item)));
        let (slots, items): (Vec<usize>, Vec<Item>) = wanted.unzip();
        for ((slot, word), item) in slots.into_iter().zip(self.words(&items)).zip(items) {
            self.out.write(self.path.frame, 8 * slot as i32, word);
            self.path.slots[slot] = Some(Held { item, is_stored: true });
        }
    }

    pub fn word(&mut self, item: Item) -> Value {
        match item {
            Item::Constant(word) => self.out.word(word),
            Item::Variable(_) => {
                self.materialise(&[item]);
                self.path.facts(item).word.expect("an item that was read has a word, or can get one")
            }
        }
    }

    pub fn words(&mut self, items: &[Item]) -> Vec<Value> {
        self.materialise(items);
        items.iter().map(|item| self.word(*item)).collect()
    }

    fn list_virtual(&self, item: Item, list: &mut Vec<Item>) {
        let facts = self.path.facts(item);
        if facts.is_virtual() && !list.contains(&item) {
            facts.parts.iter().flat_map(|parts| parts.iter()).for_each(|part| self.list_virtual(*part, list));
            list.push(item);
        }
    }

    /// Puts those of `items` that are virtual in the heap, each after its parts.
    pub fn materialise(&mut self, items: &[Item]) {
        let mut list = Vec::new();
        items.iter().for_each(|item| self.list_virtual(*item, &mut list));
        let mut objects = Vec::new();
        for item in list {
            match self.path.facts(item) {
                Facts { class: Class::Object(header), parts: Some(parts), .. } => {
                    objects.push((item, Header::new(header.tag(), parts.len()), parts))
                }
                Facts { float, .. } => {
                    let word = self.word_of_float(float.expect("what is virtual and has no parts is a float"));
                    self.path.learn(item, |facts| facts.word = Some(word));
                }
            }
        }
        for group in objects.chunks(ALLOCATED_TOGETHER) {
            let headers: Vec<Header> = group.iter().map(|it| it.1).collect();
            for ((item, _, parts), object) in group.iter().zip(self.allocate(&headers, self.out.is_cold())) {
                let words = self.words(parts);
                words.iter().enumerate().for_each(|(index, word)| self.out.write(object, layout::field(index), *word));
                self.path.learn(*item, |facts| facts.word = Some(object));
            }
        }
    }

    /// An object in the heap, of whose parts nothing is remembered, since they can change.
    pub fn opaque_object(&mut self, tag: Tag, parts: Rc<[Item]>) -> Item {
        let filled = self.variable(Facts { class: Class::tagged(tag), parts: Some(parts), ..Facts::default() });
        let word = self.word(filled);
        self.of_word(word, Class::tagged(tag))
    }

    /// A value that is zero if `word` holds a float itself.
    pub fn float_test(&mut self, word: Value) -> Value {
        let next = self.out.plus(word, 1);
        self.out.ins().band_imm_u(next, 7)
    }

    fn word_of_float(&mut self, float: Value) -> Value {
        let (bits, is_rare) = (self.out.ins().bitcast(I64, MemFlagsData::new(), float), self.out.is_cold());
        let moved = self.out.plus(bits, Word::FLOAT_OFFSET as i64);
        let word = self.out.ins().rotl_imm_u(moved, i64::from(Word::FLOAT_ROTATION));
        let is_out_of_range = self.float_test(word);
        // Zeros are too common to be left to a helper.
        let [word] = self.unless(is_out_of_range, [word], |this| {
            let object = this.allocate(&[Header::new(Tag::FLOAT, 1)], is_rare)[0];
            this.out.write(object, layout::field(0), bits);
            [object]
        });
        word
    }

    pub fn bits_of_immediate(&mut self, word: Value) -> Value {
        let moved = self.out.ins().rotr_imm_u(word, i64::from(Word::FLOAT_ROTATION));
        self.out.plus(moved, -(Word::FLOAT_OFFSET as i64))
    }

    /// The number in `word`. If that may be no float, it leaves for `otherwise`.
    fn float_in(&mut self, word: Value, otherwise: Option<Block>) -> Value {
        let (bits, is_elsewhere) = (self.bits_of_immediate(word), self.float_test(word));
        let [bits] = self.unless(is_elsewhere, [bits], |this| {
            if let Some(otherwise) = otherwise {
                this.test_header(word, Header::new(Tag::FLOAT, 0), otherwise);
            }
            [this.out.read(word, layout::field(0))]
        });
        self.out.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    fn allocate_slowly(&mut self, headers: &[Header]) -> Vec<Value> {
        let allocate = |header: &Header| {
            let header = self.out.word(Word(header.0));
            self.call_rarely(helpers::allocate as *const (), header, header);
            self.out.read_state(HANDED)
        };
        headers.iter().map(allocate).collect()
    }

    fn allocate(&mut self, headers: &[Header], is_rare: bool) -> Vec<Value> {
        if is_rare {
            return self.allocate_slowly(headers);
        }
        let bytes = |header: &Header| 8 * (1 + header.length() as i32);
        let (full, done) = (self.out.new_block(true), self.out.new_block(self.out.is_cold()));
        let start = self.out.read_state(HEAP + layout::NEXT);
        let after = self.out.plus(start, headers.iter().map(bytes).sum::<i32>().into());
        let end = self.out.read_state(HEAP + layout::NURSERY_END);
        let is_full = self.out.ins().icmp(IntCC::UnsignedGreaterThan, after, end);
        self.out.leave_if(is_full, full);
        self.out.write_state(HEAP + layout::NEXT, after);
        let (mut objects, mut offset) = (Vec::new(), 0);
        for header in headers {
            let word = self.out.word(Word(header.0));
            self.out.write(start, offset, word);
            objects.push(self.out.plus(start, (offset - layout::HEADER).into()));
            offset += bytes(header);
        }
        self.out.go_to(done, &objects);
        self.out.block = full;
        let objects = self.allocate_slowly(headers);
        self.out.go_to(done, &objects);
        self.out.block = done;
        headers.iter().map(|_| self.out.parameter(done, I64)).collect()
    }

    /// A value that is zero if `word` is a pointer.
    pub fn pointer_test(&mut self, word: Value) -> Value {
        let address = self.out.plus(word, -1);
        self.out.ins().band_imm_u(address, 3)
    }

    /// Leaves for `otherwise` unless `word` is an object with this tag, and with this length if that is not zero.
    fn test_header(&mut self, word: Value, header: Header, otherwise: Block) {
        let is_immediate = self.pointer_test(word);
        self.out.leave_if(is_immediate, otherwise);
        let own = self.out.read_as(if header.length() == 0 { I32 } else { I64 }, word, layout::HEADER);
        let differs = self.out.test(own, IntCC::NotEqual, header.0 as i64);
        self.out.leave_if(differs, otherwise);
    }

    /// Leaves for `otherwise` unless `item` has that class, which is not `Unknown` or `Bare`.
    pub fn test_class(&mut self, item: Item, class: Class, otherwise: Block) {
        let (word, mut float) = (self.word(item), None);
        match class {
            Class::FLOAT => float = Some(self.float_in(word, Some(otherwise))),
            Class::Object(header) => self.test_header(word, header, otherwise),
            _ => {
                let is_other = self.out.ins().band_imm_u(word, 1);
                self.out.leave_if(is_other, otherwise);
            }
        }
        self.path.learn_class(item, class);
        self.path.learn(item, |facts| facts.float = float);
    }

    pub fn require(&mut self, at: At, item: Item, class: Class) {
        if self.path.class(item) != class {
            let fault = self.fault(at, wrong_type);
            self.test_class(item, class, fault);
        }
    }

    pub fn int(&mut self, at: At, item: Item) -> Value {
        self.require(at, item, Class::Int);
        self.word(item)
    }

    pub fn float(&mut self, at: At, item: Item) -> Value {
        self.require(at, item, Class::FLOAT);
        self.unbox(item)
    }

    /// The number in `item`, which is known to be a float.
    pub fn unbox(&mut self, item: Item) -> Value {
        if let Item::Constant(word) = item {
            return self.out.ins().f64const(word.to_float().unwrap_or_default());
        }
        let float = self.path.facts(item).float.unwrap_or_else(|| {
            let word = self.word(item);
            self.float_in(word, None)
        });
        self.path.learn(item, |facts| facts.float = Some(float));
        float
    }

    /// The word at `index` of `item`, which is known to be an object that has one and never changes it.
    pub fn part(&mut self, item: Item, index: usize) -> Item {
        let known = match item {
            Item::Constant(word) => word.to_object().and_then(|it| it.words().get(index).copied()).map(Item::Constant),
            Item::Variable(_) => self.path.facts(item).parts.and_then(|parts| parts.get(index).copied()),
        };
        known.unwrap_or_else(|| {
            let object = self.word(item);
            self.load(Load::Part(object, index), Class::Unknown, |this| this.out.read(object, layout::field(index)))
        })
    }
}
