//! Arithmetic. An integer is kept doubled.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use hefty_bytecode::Operator;

use super::loads::Load;
use super::path::{Class, Item};
use super::{At, Translator};
use crate::interpreter::routines::numbers::{division_by_zero, overflow};
use crate::jit::builder::Builder;
use crate::jit::decode::Input;
use crate::jit::helpers;

fn constant(item: Item) -> Option<i64> {
    if let Item::Constant(word) = item { Some(word.0 as i64) } else { None }
}

impl Translator<'_> {
    pub fn compute(&mut self, at: At, operator: Operator, inputs: [Input; 2]) -> Item {
        use Operator::*;
        let items = inputs.map(|input| self.input(at, input));
        if operator == Concatenate {
            let words = self.words(&items);
            let text = self.attempt(at, helpers::concatenate as *const (), &words);
            return self.of_word(text, Class::Unknown);
        }
        if let Add | Subtract | Multiply | Divide | Modulo = operator {
            let load = Load::Computed(operator, items.map(|item| self.number(at, item)));
            return self.load(load, Class::Int, |this| this.compute_ints(at, operator, items));
        }
        let [left, right] = items.map(|item| self.float(at, item));
        let result = match operator {
            FloatAdd => self.out.ins().fadd(left, right),
            FloatSubtract => self.out.ins().fsub(left, right),
            FloatMultiply => self.out.ins().fmul(left, right),
            FloatDivide => self.out.ins().fdiv(left, right),
            _ => {
                let bits = [left, right].map(|float| self.out.ins().bitcast(I64, MemFlagsData::new(), float));
                let bits = self.call_helper(helpers::float_modulo as *const (), &bits);
                self.out.ins().bitcast(F64, MemFlagsData::new(), bits)
            }
        };
        self.of_float(result)
    }

    fn compute_ints(&mut self, at: At, operator: Operator, mut items: [Item; 2]) -> Value {
        if matches!(operator, Operator::Add | Operator::Multiply) && constant(items[0]).is_some() {
            items.reverse();
        }
        let ([left, right], known) = (items.map(|item| self.int(at, item)), constant(items[1]));
        let (result, overflows) = match (operator, known) {
            // With a constant the direction is known, and a comparison is cheaper than reading the processor's flag.
            (Operator::Add | Operator::Subtract, Some(amount)) if amount != i64::MIN => {
                let amount = if operator == Operator::Add { amount } else { -amount };
                let wraps = if amount < 0 { IntCC::SignedGreaterThan } else { IntCC::SignedLessThan };
                let result = self.out.plus(left, amount);
                (result, self.out.ins().icmp(wraps, result, left))
            }
            (Operator::Add, _) => self.out.ins().sadd_overflow(left, right),
            (Operator::Subtract, _) => self.out.ins().ssub_overflow(left, right),
            (Operator::Multiply, _) => {
                let factor = self.out.ins().sshr_imm_u(right, 1);
                self.out.ins().smul_overflow(left, factor)
            }
            (Operator::Modulo, _) => return self.divide(at, left, right, known).1,
            (_, Some(1..)) => {
                let quotient = self.divide(at, left, right, known).0;
                return self.out.ins().ishl_imm_u(quotient, 1);
            }
            _ => {
                let quotient = self.divide(at, left, right, known).0;
                self.out.ins().sadd_overflow(quotient, quotient)
            }
        };
        self.fault_if(overflows, at, overflow);
        result
    }

    /// The native function `name`, if it works on bits and cannot fail.
    pub fn on_bits(&mut self, at: At, name: &str, arguments: &[Item]) -> Option<Item> {
        let operate: fn(&mut Builder, &[Value]) -> Value = match (name, arguments.len()) {
            ("bit_and", 2) => |out, it| out.ins().band(it[0], it[1]),
            ("bit_or", 2) => |out, it| out.ins().bor(it[0], it[1]),
            ("bit_xor", 2) => |out, it| out.ins().bxor(it[0], it[1]),
            ("wrapping_add", 2) => |out, it| out.ins().iadd(it[0], it[1]),
            ("wrapping_mul", 2) => |out, it| {
                let factor = out.ins().sshr_imm_u(it[1], 1);
                out.ins().imul(it[0], factor)
            },
            ("count_ones", 1) => |out, it| {
                let count = out.ins().popcnt(it[0]);
                out.ins().ishl_imm_u(count, 1)
            },
            _ => return None,
        };
        let numbers: Vec<Value> = arguments.iter().map(|item| self.int(at, *item)).collect();
        let result = operate(&mut self.out, &numbers);
        Some(self.of_word(result, Class::Int))
    }

    /// It leaves for `otherwise` if the count is negative, or moves every bit out.
    pub fn shift(&mut self, at: At, name: &str, items: [Item; 2], otherwise: Block) -> Item {
        let [number, count] = items.map(|item| self.int(at, item));
        let count = self.out.ins().sshr_imm_u(count, 1);
        let is_beyond = self.out.test(count, IntCC::UnsignedGreaterThan, 62);
        self.out.leave_if(is_beyond, otherwise);
        let shifted = match name {
            "shift_left" => self.out.ins().ishl(number, count),
            "shift_right" => self.out.ins().sshr(number, count),
            _ => self.out.ins().ushr(number, count),
        };
        let result = self.out.ins().band_imm_u(shifted, -2);
        self.of_word(result, Class::Int)
    }

    /// Rounds a float towards zero, or down. It leaves for `otherwise` unless that is sure to give an integer.
    pub fn whole_part(&mut self, at: At, number: Item, rounds_down: bool, otherwise: Block) -> Item {
        let number = self.float(at, number);
        let (size, limit) = (self.out.ins().fabs(number), self.out.ins().f64const(1e18));
        let is_beyond = self.out.ins().fcmp(FloatCC::UnorderedOrGreaterThan, size, limit);
        self.out.leave_if(is_beyond, otherwise);
        let mut whole = self.out.ins().fcvt_to_sint_sat(I64, number);
        if rounds_down {
            let back = self.out.ins().fcvt_from_sint(F64, whole);
            let was_rounded_up = self.out.ins().fcmp(FloatCC::GreaterThan, back, number);
            let excess = self.out.ins().uextend(I64, was_rounded_up);
            whole = self.out.ins().isub(whole, excess);
        }
        let result = self.out.ins().ishl_imm_u(whole, 1);
        self.of_word(result, Class::Int)
    }

    /// The quotient, which is rounded down and is not doubled, and the remainder. `known` is `right`, if that is a
    /// constant.
    fn divide(&mut self, at: At, left: Value, right: Value, known: Option<i64>) -> (Value, Value) {
        let positive = known.filter(|divisor| *divisor > 0);
        if let Some(divisor) = positive.filter(|divisor| divisor.count_ones() == 1) {
            let quotient = self.out.ins().sshr_imm_u(left, i64::from(divisor.trailing_zeros()));
            return (quotient, self.out.ins().band_imm_u(left, divisor - 1));
        }
        if positive.is_some() {
            // The interpreter divides where Cranelift multiplies, which takes it as long as so many cells.
            self.totals.cells += 3;
        } else {
            let is_zero = self.out.test(right, IntCC::Equal, 0);
            self.fault_if(is_zero, at, division_by_zero);
        }
        // The divisor is even and not zero, so this cannot trap.
        let quotient = self.out.ins().sdiv(left, right);
        let product = self.out.ins().imul(quotient, right);
        let remainder = self.out.ins().isub(left, product);
        let signs = if positive.is_some() { remainder } else { self.out.ins().bor(remainder, right) };
        let has_negative = self.out.test(signs, IntCC::SignedLessThan, 0);
        let [quotient, remainder] = self.unless(has_negative, [quotient, remainder], |this| {
            let (signs, zero) = (this.out.ins().bxor(remainder, right), this.out.number(0));
            let differ = this.out.ins().sshr_imm_u(signs, 63);
            let was_rounded_up = this.out.ins().select(remainder, differ, zero);
            let correction = this.out.ins().band(was_rounded_up, right);
            [this.out.ins().iadd(quotient, was_rounded_up), this.out.ins().iadd(remainder, correction)]
        });
        (quotient, remainder)
    }
}
