//! What is done inline with strings: their lengths, their single characters, and the equality of short ones.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Value};

use super::path::{Class, Item};
use super::{At, Translator};
use crate::heap::{Tag, Word, layout};
use crate::interpreter::routines::calls::wrong_type;
use crate::jit::helpers;

impl Translator<'_> {
    pub fn characters(&mut self, at: At, text: Item) -> Item {
        let (text, fault) = (self.word(text), self.fault(at, wrong_type));
        let is_immediate = self.pointer_test(text);
        self.out.leave_if(is_immediate, fault);
        let tag = self.out.read_as(I32, text, layout::HEADER);
        let form = self.out.plus(tag, -i64::from(Tag::TEXT.0));
        let is_other = self.out.test(form, IntCC::UnsignedGreaterThan, (Tag::BRANCH.0 - Tag::TEXT.0).into());
        self.out.leave_if(is_other, fault);
        let count = self.out.read(text, layout::CHARACTERS);
        self.of_word(count, Class::Int)
    }

    /// The `TEXT` that has the bytes of a string, the offset of those in it, and their number. The last two are doubled,
    /// as integers are. It leaves for `otherwise` if the string is a rope, or is not ASCII.
    fn ascii(&mut self, text: Item, otherwise: Block) -> [Value; 3] {
        let (text, done) = (self.word(text), self.out.new_block(self.out.is_cold()));
        let is_immediate = self.pointer_test(text);
        self.out.leave_if(is_immediate, otherwise);
        let (tag, zero, shared) =
            (self.out.read_as(I32, text, layout::HEADER), self.out.number(0), self.out.new_block(self.out.is_cold()));
        let is_flat = self.out.test(tag, IntCC::Equal, Tag::TEXT.0.into());
        self.out.ins().brif(is_flat, done, &[text, zero].map(BlockArg::Value), shared, &[]);
        self.out.block = shared;
        let is_other = self.out.test(tag, IntCC::NotEqual, Tag::SLICE.0.into());
        self.out.leave_if(is_other, otherwise);
        let parts = [layout::WHOLE, layout::OFFSET].map(|offset| self.out.read(text, offset));
        self.out.go_to(done, &parts);
        self.out.block = done;
        let [bytes, characters] = [layout::BYTES, layout::CHARACTERS].map(|offset| self.out.read(text, offset));
        let has_wide = self.out.ins().icmp(IntCC::NotEqual, bytes, characters);
        self.out.leave_if(has_wide, otherwise);
        [self.out.parameter(done, I64), self.out.parameter(done, I64), bytes]
    }

    fn byte_at(&mut self, index: Value, text: Item, otherwise: Block) -> Value {
        let [whole, offset, length] = self.ascii(text, otherwise);
        let is_beyond = self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
        self.out.leave_if(is_beyond, otherwise);
        let doubled = self.out.ins().iadd(offset, index);
        let position = self.out.ins().ushr_imm_u(doubled, 1);
        let address = self.out.ins().iadd(whole, position);
        self.out.ins().uload8(I64, MemFlagsData::trusted(), address, layout::FIRST_BYTES)
    }

    /// Makes a string of `words`, which are its two lengths and what its form has after them.
    fn new_text(&mut self, tag: Tag, words: &[Value]) -> Item {
        let parts = words.iter().map(|word| self.of_word(*word, Class::Unknown)).collect();
        self.opaque_object(tag, parts)
    }

    pub fn character_at(&mut self, index: Value, text: Item, otherwise: Block) -> Item {
        let (byte, one) = (self.byte_at(index, text, otherwise), self.out.word(Word::count(1)));
        self.new_text(Tag::TEXT, &[one, one, byte])
    }

    pub fn slice_of_one(&mut self, from: Value, below: Value, text: Item, otherwise: Block) -> Item {
        let count = self.out.ins().isub(below, from);
        let is_other = self.out.test(count, IntCC::NotEqual, Word::count(1).0 as i64);
        self.out.leave_if(is_other, otherwise);
        self.character_at(from, text, otherwise)
    }

    /// What is left after `count` characters, if that is long enough to be a slice.
    pub fn long_rest(&mut self, count: Value, text: Item, otherwise: Block) -> Item {
        let [whole, offset, length] = self.ascii(text, otherwise);
        let is_beyond = self.out.ins().icmp(IntCC::UnsignedGreaterThan, count, length);
        self.out.leave_if(is_beyond, otherwise);
        let (rest, offset) = (self.out.ins().isub(length, count), self.out.ins().iadd(offset, count));
        let is_short = self.out.test(rest, IntCC::UnsignedLessThanOrEqual, Word::count(layout::SHORT_TEXT).0 as i64);
        self.out.leave_if(is_short, otherwise);
        self.new_text(Tag::SLICE, &[rest, rest, whole, offset])
    }

    pub fn first_code(&mut self, text: Item, otherwise: Block) -> Item {
        let zero = self.out.number(0);
        let byte = self.byte_at(zero, text, otherwise);
        let code = self.out.ins().ishl_imm_u(byte, 1);
        self.of_word(code, Class::Int)
    }

    /// Whether a string of one byte is of `class`.
    pub fn is_of_class(&mut self, text: Item, class: fn(char) -> bool, otherwise: Block) -> Item {
        if self.path.class(text) != Class::tagged(Tag::TEXT) {
            self.test_class(text, Class::tagged(Tag::TEXT), otherwise);
        }
        let text = self.word(text);
        let bytes = self.out.read(text, layout::BYTES);
        let is_other = self.out.test(bytes, IntCC::NotEqual, Word::count(1).0 as i64);
        self.out.leave_if(is_other, otherwise);
        let members = |first: u8| (0..64).filter(|bit| class((first + bit).into())).map(|bit| 1_u64 << bit).sum();
        let [low, high] = [0, 64].map(|first| self.out.word(Word(members(first))));
        let byte = self.out.read(text, layout::FIRST_BYTES);
        let is_high = self.out.ins().band_imm_u(byte, 64);
        let members = self.out.ins().select(is_high, high, low);
        // A shift takes only the low six bits of its amount.
        let shifted = self.out.ins().ushr(members, byte);
        let (is_member, [yes, no]) =
            (self.out.ins().band_imm_u(shifted, 1), [Word::TRUE, Word::FALSE].map(|it| self.out.word(it)));
        let answer = self.out.ins().select(is_member, yes, no);
        self.of_word(answer, Class::Bare)
    }

    /// A value that is zero if two objects are equal.
    pub fn differ(&mut self, at: At, items: [Item; 2]) -> Value {
        let words = items.map(|item| self.word(item));
        let is_unusual = self.is_unusual(at);
        let in_general =
            if is_unusual { self.out.new_block(self.out.is_cold()) } else { self.aside(|it| it.miss_unusual(at)) };
        let done = self.out.new_block(self.out.is_cold());
        for (item, word) in items.into_iter().zip(words) {
            if self.path.class(item) != Class::tagged(Tag::TEXT) {
                let tag = self.out.read_as(I32, word, layout::HEADER);
                let is_other = self.out.test(tag, IntCC::NotEqual, Tag::TEXT.0.into());
                self.out.leave_if(is_other, in_general);
            }
        }
        let [bytes, other_bytes] = words.map(|word| self.out.read(word, layout::BYTES));
        let (difference, alike) = (self.out.ins().isub(bytes, other_bytes), self.out.new_block(self.out.is_cold()));
        self.out.ins().brif(difference, done, &[BlockArg::Value(difference)], alike, &[]);
        self.out.block = alike;
        let beyond_first = self.out.plus(bytes, -(Word::count(1).0 as i64));
        let is_empty_or_long = self.out.test(beyond_first, IntCC::UnsignedGreaterThanOrEqual, Word::count(8).0 as i64);
        self.out.leave_if(is_empty_or_long, in_general);
        let [left, right] = words.map(|word| self.out.read(word, layout::FIRST_BYTES));
        let difference = self.out.ins().bxor(left, right);
        self.out.go_to(done, &[difference]);

        if is_unusual {
            self.out.block = in_general;
            let difference = self.attempt(at, helpers::differ as *const (), &words);
            self.out.go_to(done, &[difference]);
        }
        self.out.block = done;
        self.out.parameter(done, I64)
    }
}
