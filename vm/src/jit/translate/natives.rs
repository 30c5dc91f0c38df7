//! Calls of native functions. A few of the library's are short enough to do inline, always or in the common case.

use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{Block, InstBuilder};

use super::path::{Class, Item};
use super::steps::Pending;
use super::{At, Translator};
use crate::Native;
use crate::jit::helpers;

impl Translator<'_> {
    /// `first` is the slot of the first argument.
    pub fn call_native(&mut self, at: At, native: &Native, first: usize, pending: &mut Pending) {
        // These two look at the delimiters, so none may be put off.
        if matches!(native.name, hefty_bytecode::NEXT_WATCHER | "is_held") {
            self.settle();
        }
        let slots = first..first + native.arity as usize;
        let arguments: Vec<Item> = slots.clone().map(|slot| self.get(slot)).collect();
        if let Some(result) = self.always_inline(at, native.name, &arguments) {
            return self.produce(at, Some(result), pending);
        }
        let in_general = self.fork();
        // Most calls of these three cut a string in another way than is done inline.
        let expects_inline = !self.is_unusual(at) && !matches!(native.name, "take" | "drop" | "slice_text");
        if let Some(result) = self.often_inline(at, native.name, &arguments, in_general.block) {
            self.produce(at, Some(result), pending);
            self.resume(in_general);
            if expects_inline {
                return self.miss_unusual(at);
            }
        } else {
            self.out.go_to(in_general.block, &[]);
            self.resume(in_general);
        }
        self.store(|slot, _, _| slots.contains(&slot));
        let arguments = [self.out.address(native), self.out.plus(self.path.frame, 8 * first as i64)];
        let result = self.attempt(at, helpers::call_native as *const (), &arguments);
        let result = self.of_word(result, Class::Unknown);
        self.produce(at, Some(result), pending);
    }

    fn always_inline(&mut self, at: At, name: &str, arguments: &[Item]) -> Option<Item> {
        let float = match (name, arguments) {
            ("sqrt" | "abs_float", &[number]) => {
                let number = self.float(at, number);
                if name == "sqrt" { self.out.ins().sqrt(number) } else { self.out.ins().fabs(number) }
            }
            ("to_float", &[number]) => {
                let doubled = self.int(at, number);
                let number = self.out.ins().sshr_imm_u(doubled, 1);
                self.out.ins().fcvt_from_sint(F64, number)
            }
            ("length", &[text]) => return Some(self.characters(at, text)),
            _ => return self.on_bits(at, name, arguments),
        };
        Some(self.of_float(float))
    }

    /// These are the steps of a scanner on ASCII, conversions within range, and the scheduler's cells. Any other case
    /// leaves for `otherwise`.
    fn often_inline(&mut self, at: At, name: &str, arguments: &[Item], otherwise: Block) -> Option<Item> {
        Some(match (name, arguments) {
            ("shift_left" | "shift_right" | "shift_right_unsigned", &[number, count]) => {
                self.shift(at, name, [number, count], otherwise)
            }
            ("new_cell", &[store, value]) => self.new_cell(store, value, otherwise),
            ("read_cell", &[store, cell]) => self.access_cell(store, cell, None, otherwise),
            ("write_cell", &[store, cell, value]) => self.access_cell(store, cell, Some(value), otherwise),
            ("floor" | "truncate", &[number]) => self.whole_part(at, number, name == "floor", otherwise),
            ("is_digit", &[text]) => self.is_of_class(text, |it| it.is_ascii_digit(), otherwise),
            ("is_letter", &[text]) => self.is_of_class(text, char::is_alphabetic, otherwise),
            ("is_space", &[text]) => self.is_of_class(text, char::is_whitespace, otherwise),
            ("first_code", &[text]) => self.first_code(text, otherwise),
            ("character_at", &[index, text]) => {
                let index = self.int(at, index);
                self.character_at(index, text, otherwise)
            }
            ("take", &[count, text]) => {
                let (from, below) = (self.out.number(0), self.int(at, count));
                self.slice_of_one(from, below, text, otherwise)
            }
            ("slice_text", &[from, below, text]) => {
                let (from, below) = (self.int(at, from), self.int(at, below));
                self.slice_of_one(from, below, text, otherwise)
            }
            ("drop", &[count, text]) => {
                let count = self.int(at, count);
                self.long_rest(count, text, otherwise)
            }
            _ => return None,
        })
    }
}
