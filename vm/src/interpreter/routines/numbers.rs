//! Arithmetic and order. An integer is kept doubled, so sums, remainders and comparisons need no
//! shift, and the processor's overflow is the language's.

use super::calls::wrong_type;
use super::{Cell, Exit, Fault, FirstSlot, Registers, Source, State, Successor, Word};
use crate::interpreter::operands::{Branch, Compute, Inputs};

/// An operator, on doubled integers and on floats. The first gives nothing where the program has to fail.
pub(crate) trait Arithmetic {
    /// Whether a failure with a zero on the right is a division by zero, and no overflow.
    const DIVIDES: bool = false;
    fn ints(left: i64, right: i64) -> Option<i64>;
    fn floats(left: f64, right: f64) -> f64;
}

macro_rules! arithmetic {
    ($($name:ident $divides:literal |$left:ident, $right:ident| $ints:expr, $floats:expr;)*) => {$(
        pub(crate) struct $name;

        impl Arithmetic for $name {
            const DIVIDES: bool = $divides;

            #[inline(always)]
            fn ints($left: i64, $right: i64) -> Option<i64> {
                $ints
            }

            #[inline(always)]
            fn floats($left: f64, $right: f64) -> f64 {
                $floats
            }
        }
    )*};
}

arithmetic! {
    Add false |a, b| a.checked_add(b), a + b;
    Subtract false |a, b| a.checked_sub(b), a - b;
    Multiply false |a, b| (a >> 1).checked_mul(b), a * b;
    Divide true |a, b| floor_division(a, b)?.0.checked_mul(2), a / b;
    Modulo true |a, b| Some(floor_division(a, b)?.1), floor_remainder(a, b);
}

#[inline(always)]
fn floor_division(left: i64, right: i64) -> Option<(i64, i64)> {
    let (quotient, remainder) = (left.checked_div(right)?, left.checked_rem(right)?);
    let rounded_up = remainder != 0 && (remainder ^ right) < 0;
    Some(if rounded_up { (quotient - 1, remainder + right) } else { (quotient, remainder) })
}

fn floor_remainder(left: f64, right: f64) -> f64 {
    let remainder = left % right;
    if remainder != 0.0 && (remainder < 0.0) != (right < 0.0) { remainder + right } else { remainder }
}

/// The outcomes of a comparison on which a branch is taken, as bits.
pub(crate) const LESS: u8 = 1;
pub(crate) const SAME: u8 = 2;
pub(crate) const GREATER: u8 = 4;

#[inline(always)]
pub(crate) fn holds<T: PartialOrd>(outcomes: u8, left: T, right: T) -> bool {
    match outcomes {
        LESS => left < right,
        SAME => left == right,
        GREATER => left > right,
        _ if outcomes == LESS | SAME => left <= right,
        _ if outcomes == GREATER | SAME => left >= right,
        _ => left != right,
    }
}

impl<T: Successor> Registers<'_, T> {
    #[inline(always)]
    fn floats(&self, inputs: &Inputs) -> Option<(f64, f64)> {
        let float = |slot| self.get(slot).to_float();
        Some((float(inputs.first)?, float(inputs.second)?))
    }
}

routines! {
    fn compute[A: Arithmetic, L: Source, R: Source; RETURN: bool](regs, cell: Compute) {
        let (left, right) = (regs.read::<L>(&cell.inputs), regs.read::<R>(&cell.inputs));
        if !Word(left.0 | right.0).is_int() {
            return regs.divert(wrong_type);
        }
        match A::ints(left.0 as i64, right.0 as i64) {
            Some(result) => regs.produce::<RETURN>(Word(result as u64)),
            None if A::DIVIDES && right == Word::ZERO => regs.divert(division_by_zero),
            None => regs.divert(overflow),
        }
    }

    fn compute_floats[A: Arithmetic; RETURN: bool](regs, cell: Compute) {
        let Some((left, right)) = regs.floats(&cell.inputs) else { return regs.divert(wrong_type) };
        let result = regs.state.heap.float(A::floats(left, right));
        regs.produce::<RETURN>(result)
    }

    /// Compares the words themselves, which serves integers and tags alike.
    fn branch[R: Source; OUTCOMES: u8](regs, cell: Branch) {
        let (left, right) = (regs.read::<FirstSlot>(&cell.inputs), regs.read::<R>(&cell.inputs));
        regs.branch(holds(OUTCOMES, left.0 as i64, right.0 as i64), &cell.jump)
    }

    fn branch_floats[; OUTCOMES: u8, WHEN: bool](regs, cell: Branch) {
        let Some((left, right)) = regs.floats(&cell.inputs) else { return regs.divert(wrong_type) };
        regs.branch(holds(OUTCOMES, left, right) == WHEN, &cell.jump)
    }

    #[cold]
    #[inline(never)]
    fn overflow(regs) {
        regs.fail(Fault::Overflow)
    }

    #[cold]
    #[inline(never)]
    fn division_by_zero(regs) {
        regs.fail(Fault::DivisionByZero)
    }
}
