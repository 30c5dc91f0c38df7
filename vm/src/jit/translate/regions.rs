//! Reading and writing references and arrays, where that needs no replay and no log. All else goes to a helper.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use hefty_bytecode::Access;

use super::loads::Load;
use super::path::{Class, Item};
use super::steps::Pending;
use super::{At, Translator};
use crate::heap::{Tag, Word, layout};
use crate::interpreter::operands::EffectKey;
use crate::interpreter::routines::data::failed;
use crate::jit::builder::{GLOBAL_REGION, HEAP};
use crate::jit::decode::Input;
use crate::jit::helpers;
use crate::stack::layout::delimiter;

impl Translator<'_> {
    pub fn access(&mut self, at: At, access: Access, effect: EffectKey, inputs: &[Input], pending: &mut Pending) {
        let items: Vec<Item> = inputs.iter().map(|input| self.input(at, *input)).collect();
        let (tag, writes) = match access {
            Access::RefGet | Access::RefSet => (Tag::REFERENCE, access == Access::RefSet),
            Access::ArrayGet | Access::ArrayLength => (Tag::ARRAY, false),
            Access::ArraySet | Access::ArrayPush => (Tag::ARRAY, true),
            Access::RefNew => {
                let otherwise = self.slow_way(at, effect, &items, pending);
                let reference = self.new_reference(effect, items[0], otherwise);
                return self.produce(at, Some(reference), pending);
            }
            _ => return self.access_slowly(at, effect, &items, pending),
        };
        self.require(at, items[0], Class::tagged(tag));
        let (object, is_varied) = (self.word(items[0]), self.around.sites[&at.step().cell].is_varied);
        if !is_varied {
            self.expect_one_version(at, items[0]);
        }
        let otherwise = (is_varied || access == Access::ArrayPush).then(|| self.slow_way(at, effect, &items, pending));
        if let Some(otherwise) = otherwise.filter(|_| is_varied) {
            let epoch = self.current_epoch(effect, otherwise);
            if writes {
                self.require_owner(object, epoch, otherwise);
            }
        }

        if is_varied {
            // What was read under one prompt says nothing of the version that another has.
            self.path.forget_contents();
        }
        let result = match (access, otherwise) {
            (Access::RefGet, _) => {
                self.load(Load::Content(object), Class::Unknown, |this| this.out.read(object, layout::CONTENT))
            }
            (Access::RefSet, _) => {
                self.overwrite(object, layout::CONTENT, items[1]);
                self.replace(Load::Content(object), items[1]);
                Item::Constant(Word::UNIT)
            }
            (Access::ArrayLength, _) => {
                let elements = self.elements(object);
                self.length(elements)
            }
            (Access::ArrayPush, Some(otherwise)) => {
                let place = self.lengthen(object, otherwise);
                self.overwrite(place, layout::field(1), items[1]);
                Item::Constant(Word::UNIT)
            }
            _ => self.access_item(at, object, items[1], items.get(2).copied()),
        };
        self.produce(at, Some(result), pending);
    }

    fn elements(&mut self, array: Value) -> Value {
        let elements = self.load(Load::Elements(array), Class::Unknown, |this| this.out.read(array, layout::CONTENT));
        self.word(elements)
    }

    fn length(&mut self, elements: Value) -> Item {
        self.load(Load::Length(elements), Class::Int, |this| this.out.read(elements, layout::field(0)))
    }

    /// Reads an item of an array, or writes `new` there.
    fn access_item(&mut self, at: At, array: Value, index: Item, new: Option<Item>) -> Item {
        let (elements, word) = (self.elements(array), self.int(at, index));
        let load = Load::ItemAt(elements, self.number(at, index));
        // An index that has been used is within the array, which gets shorter only in a helper.
        if self.path.loaded(load).is_none() {
            self.check_index(at, elements, word);
        }
        let bytes = self.out.ins().ishl_imm_u(word, 2);
        let place = self.out.ins().iadd(elements, bytes);
        let Some(new) = new else {
            return self.load(load, Class::Unknown, |this| this.out.read(place, layout::field(1)));
        };
        self.overwrite(place, layout::field(1), new);
        self.replace(load, new);
        Item::Constant(Word::UNIT)
    }

    /// Has the stack show the region of `effect` from its innermost delimiter.
    fn show_region(&mut self, effect: EffectKey) {
        if self.origin(effect).is_some() {
            self.settle();
        }
    }

    /// A block that leaves the access to the helper, and then goes on.
    fn slow_way(&mut self, at: At, effect: EffectKey, items: &[Item], pending: &mut Pending) -> Block {
        self.show_region(effect);
        self.aside(|this| this.access_slowly(at, effect, items, pending))
    }

    fn access_slowly(&mut self, at: At, effect: EffectKey, items: &[Item], pending: &mut Pending) {
        self.show_region(effect);
        let mut arguments = [&[self.out.address(at.step().cell)], &self.words(items)[..]].concat();
        arguments.resize(4, arguments[0]);
        self.path.forget_contents();
        let helper = if at.step().note.may_pause { helpers::access_in_bulk } else { helpers::access };
        let result = self.attempt(at, helper as *const (), &arguments);
        let result = self.of_word(result, Class::Unknown);
        self.produce(at, Some(result), pending);
    }

    fn new_reference(&mut self, effect: EffectKey, value: Item, otherwise: Block) -> Item {
        let (epoch, nobody) = (self.current_epoch(effect, otherwise), self.out.word(layout::NOBODY));
        let is_closed = self.out.test(epoch, IntCC::Equal, layout::CLOSED.0 as i64);
        let owner = self.out.ins().select(is_closed, nobody, epoch);
        let parts = [self.of_word(owner, Class::Unknown), value];
        self.opaque_object(Tag::REFERENCE, parts.into())
    }

    /// A cell of a store, which starts as `value`. It leaves for `otherwise` if the store was ever captured.
    pub fn new_cell(&mut self, store: Item, value: Item, otherwise: Block) -> Item {
        let epoch = self.epoch_of(store, otherwise);
        let is_later = self.pointer_test(epoch);
        self.out.leave_if(is_later, otherwise);
        let parts = [self.of_word(epoch, Class::Unknown), value];
        self.opaque_object(Tag::REFERENCE, parts.into())
    }

    /// Reads a cell of a store, or writes `new` there. It leaves for `otherwise` if that needs a replay or a log.
    pub fn access_cell(&mut self, store: Item, cell: Item, new: Option<Item>, otherwise: Block) -> Item {
        let epoch = self.epoch_of(store, otherwise);
        self.test_class(cell, Class::tagged(Tag::REFERENCE), otherwise);
        let cell = self.word(cell);
        let Some(new) = new else {
            let content = self.out.read(cell, layout::CONTENT);
            return self.of_word(content, Class::Unknown);
        };
        self.require_owner(cell, epoch, otherwise);
        self.overwrite(cell, layout::CONTENT, new);
        store
    }

    fn require_owner(&mut self, object: Value, epoch: Value, otherwise: Block) {
        let owner = self.out.read(object, layout::OWNER);
        let is_shared = self.out.ins().icmp(IntCC::NotEqual, owner, epoch);
        self.out.leave_if(is_shared, otherwise);
    }

    /// Makes an array longer by one, and gives its elements, moved on by as many words as it had items. It leaves for
    /// `otherwise` if they have no room.
    fn lengthen(&mut self, array: Value, otherwise: Block) -> Value {
        let elements = self.elements(array);
        let (header, length) = (self.out.read(elements, layout::HEADER), self.out.read(elements, layout::field(0)));
        let (words, longer) = (self.out.ins().ushr_imm_u(header, 32), self.out.plus(length, Word::count(1).0 as i64));
        let room = self.out.ins().ishl_imm_u(words, 1);
        let is_full = self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, longer, room);
        self.out.leave_if(is_full, otherwise);
        self.out.write(elements, layout::field(0), longer);
        let longer = self.of_word(longer, Class::Int);
        self.replace(Load::Length(elements), longer);
        let bytes = self.out.ins().ishl_imm_u(length, 2);
        self.out.ins().iadd(elements, bytes)
    }

    /// It is a miss if the region of a reference or an array has ever been captured.
    fn expect_one_version(&mut self, at: At, item: Item) {
        if !self.around.state.heap.has_closed_epoch() {
            // The piece looks at that once, at its start.
            self.totals.expects_one_version = true;
            return;
        } else if self.path.facts(item).is_plain {
            return;
        }
        let (object, miss) = (self.word(item), self.aside(|this| this.miss(at)));
        let owner = self.out.read(object, layout::OWNER);
        let is_later_epoch = self.pointer_test(owner);
        self.out.leave_if(is_later_epoch, miss);
        let state = self.out.read(owner, layout::field(0));
        let is_closed = self.out.test(state, IntCC::Equal, layout::CLOSED.0 as i64);
        self.out.leave_if(is_closed, miss);
        self.path.learn(item, |facts| facts.is_plain = true);
    }

    /// The epoch of a region. It leaves for `otherwise` unless the region is cached, and in its current version.
    fn current_epoch(&mut self, effect: EffectKey, otherwise: Block) -> Value {
        let innermost = self.innermost();
        let key = self.out.read_as(I32, innermost, delimiter::cached(effect));
        let is_unknown = self.out.test(key, IntCC::NotEqual, effect.into());
        self.out.leave_if(is_unknown, otherwise);
        let offset = self.out.ins().uload32(MemFlagsData::trusted(), innermost, delimiter::cached(effect) + 4);
        let prompt = self.delimiter_at(offset);
        let (own, global) = (self.out.read(prompt, delimiter::slot(0)), self.out.read_state(GLOBAL_REGION));
        let version = self.out.ins().select(offset, own, global);
        let version = self.of_word(version, Class::Unknown);
        self.epoch_of(version, otherwise)
    }

    /// It leaves for `otherwise` unless `version` is the current one of its region.
    fn epoch_of(&mut self, version: Item, otherwise: Block) -> Value {
        self.test_class(version, Class::tagged(Tag::VERSION), otherwise);
        let version = self.word(version);
        let next = self.out.read(version, layout::NEXT_VERSION);
        self.out.leave_if(next, otherwise);
        self.out.read(version, layout::EPOCH)
    }

    fn check_index(&mut self, at: At, elements: Value, index: Value) {
        let length = self.length(elements);
        let length = self.word(length);
        let refusal = self.aside(|this| {
            let fault = this.fault(at, failed);
            this.call_rarely(helpers::refuse_index as *const (), length, index);
            this.out.go_to(fault, &[]);
        });
        let is_beyond = self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
        self.out.leave_if(is_beyond, refusal);
    }

    /// Whether `word` could be an address in the nursery. An integer may pass for one.
    fn is_young(&mut self, word: Value) -> Value {
        let [start, end] = [layout::NURSERY_START, layout::NURSERY_END].map(|it| self.out.read_state(HEAP + it));
        let (distance, size) = (self.out.ins().isub(word, start), self.out.ins().isub(end, start));
        self.out.ins().icmp(IntCC::UnsignedLessThan, distance, size)
    }

    /// Writes through the barrier. It does by itself only the writes of which the collector surely need not be told.
    fn overwrite(&mut self, address: Value, offset: i32, item: Item) {
        let (value, class, is_cold) = (self.word(item), self.path.class(item), self.out.is_cold());
        let [loud, quiet, done] = [true, is_cold, is_cold].map(|is_cold| self.out.new_block(is_cold));
        let unsure = self.out.new_block(is_cold || class.is_immediate() || class == Class::FLOAT);
        if class == Class::FLOAT {
            let is_object = self.float_test(value);
            self.out.leave_if(is_object, unsure);
        } else if !class.is_immediate() {
            let is_young = self.is_young(value);
            self.out.leave_if(is_young, unsure);
        }
        let state = self.out.state;
        let is_marking = self.out.read_as(I8, state, (HEAP + layout::IS_MARKING) as i32);
        self.out.ins().brif(is_marking, unsure, &[], quiet, &[]);

        self.out.block = unsure;
        let place = self.out.plus(address, offset.into());
        let is_in_young = self.is_young(place);
        self.out.leave_if(is_in_young, quiet);
        // A word that points to a young object is remembered already.
        let before = self.out.read(place, 0);
        let was_immediate = self.pointer_test(before);
        self.out.leave_if(was_immediate, loud);
        let was_young = self.is_young(before);
        self.out.ins().brif(was_young, quiet, &[], loud, &[]);

        self.out.block = loud;
        self.call_rarely(helpers::overwrite as *const (), place, value);
        self.out.go_to(done, &[]);
        self.out.block = quiet;
        self.out.write(address, offset, value);
        self.out.go_to(done, &[]);
        self.out.block = done;
    }
}
