//! Gets a value in the form that an instruction needs: loads it, checks it, unboxes it or puts it in the heap.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};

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
        for group in list.chunks(ALLOCATED_TOGETHER) {
            let header = |item: &Item| match self.path.facts(*item) {
                Facts { class: Class::Object(header), parts: Some(parts), .. } => {
                    Header::new(header.tag(), parts.len())
                }
                _ => Header::new(Tag::FLOAT, 1),
            };
            let headers: Vec<Header> = group.iter().map(header).collect();
            for (item, object) in group.iter().zip(self.allocate(&headers)) {
                let Facts { float, parts, .. } = self.path.facts(*item);
                let words = parts.map_or_else(|| Vec::from_iter(float), |parts| self.words(&parts));
                words.iter().enumerate().for_each(|(index, word)| self.out.write(object, layout::field(index), *word));
                self.path.learn(*item, |facts| facts.word = Some(object));
            }
        }
    }

    fn allocate_slowly(&mut self, headers: &[Header]) -> Vec<Value> {
        let allocate = |header: &Header| {
            let header = self.out.word(Word(header.0));
            self.call_rarely(helpers::allocate as *const (), header, header);
            self.out.read_state(HANDED)
        };
        headers.iter().map(allocate).collect()
    }

    fn allocate(&mut self, headers: &[Header]) -> Vec<Value> {
        if self.out.is_cold() {
            return self.allocate_slowly(headers);
        }
        let bytes = |header: &Header| 8 * (1 + header.length() as i32);
        let (full, done) = (self.out.new_block(true), self.out.new_block(false));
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

    /// Leaves for `otherwise` unless `item` has that class, which is not `Unknown` or `Bare`.
    pub fn test_class(&mut self, item: Item, class: Class, otherwise: Block) {
        let word = self.word(item);
        let differs = if let Class::Object(header) = class {
            let is_immediate = self.pointer_test(word);
            self.out.leave_if(is_immediate, otherwise);
            let of = if header.length() == 0 { I32 } else { I64 };
            let own = self.out.read_as(of, word, layout::HEADER);
            self.out.test(own, IntCC::NotEqual, header.0 as i64)
        } else {
            self.out.ins().band_imm_u(word, 1)
        };
        self.out.leave_if(differs, otherwise);
        self.path.learn_class(item, class);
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
            return self.out.ins().f64const(word.to_object().and_then(|it| it.to_float()).unwrap_or_default());
        }
        let float = self.path.facts(item).float.unwrap_or_else(|| {
            let word = self.word(item);
            self.out.read_as(F64, word, layout::field(0))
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
            let word = self.out.read(object, layout::field(index));
            self.of_word(word, Class::Unknown)
        })
    }
}
