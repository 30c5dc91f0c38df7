//! The instructions on which the library builds cleanups.

use super::calls::wrong_type;
use super::data::failed;
use super::effects::make_spare;
use super::{Cell, Exit, Registers, State, Successor, Word};
use crate::interpreter::operands::{Output, WholeFrame};
use crate::stack::Kind;

routines! {
    fn cleanups(regs, _cell: Output) {
        let cleanups = regs.state.stack.cleanups(&regs.state.heap);
        regs.produce::<false>(cleanups)
    }

    fn require_open(regs) {
        if regs.state.stack.may_have_closed_scope.get() { regs.divert(look_for_closed_scope) } else { regs.next() }
    }

    #[cold]
    #[inline(never)]
    fn look_for_closed_scope(regs) {
        if regs.state.require_open() { regs.next() } else { regs.divert(failed) }
    }

    fn mask_again(regs, cell: WholeFrame) {
        if !regs.state.stack.has_spare() {
            return regs.divert(make_spare);
        }
        let mask = regs.get(cell.height - 1);
        if !mask.is_int() {
            return regs.divert(wrong_type);
        }
        let kind = if mask.to_int() < 0 { Kind::MaskBehind } else { Kind::Mask };
        // SAFETY: there is a spare delimiter, and a mask of any key only hides prompts.
        unsafe { regs.state.stack.push_other(kind, mask.to_int().unsigned_abs() as u32) };
        regs.next()
    }
}

impl State {
    #[inline(never)]
    fn require_open(&mut self) -> bool {
        let verdict = self.stack.require_open();
        self.attempt(verdict).is_some()
    }
}
