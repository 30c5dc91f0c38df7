//! Arithmetic. An integer is kept doubled.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use hefty_bytecode::Operator;

use super::path::{Class, Item};
use super::{At, Translator};
use crate::interpreter::routines::numbers::{division_by_zero, overflow};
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
            let result = self.compute_ints(at, operator, items);
            return self.of_word(result, Class::Int);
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

    /// The quotient, which is rounded down and is not doubled, and the remainder. `known` is `right`, if that is a
    /// constant.
    fn divide(&mut self, at: At, left: Value, right: Value, known: Option<i64>) -> (Value, Value) {
        let positive = known.filter(|divisor| *divisor > 0);
        if let Some(divisor) = positive.filter(|divisor| divisor.count_ones() == 1) {
            let quotient = self.out.ins().sshr_imm_u(left, i64::from(divisor.trailing_zeros()));
            return (quotient, self.out.ins().band_imm_u(left, divisor - 1));
        }
        if positive.is_none() {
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
