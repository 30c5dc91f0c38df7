//! The instructions for actions.

use hefty_bytecode::{Instruction, Operand};

use super::function::{Destination, Emitter};
use crate::core::{Action, Application, Expr, Var};
use crate::syntax::Literal;

/// Finding out which parameters can be overwritten at once is quadratic in their number.
const MOST_REPEATED: usize = 24;

impl<'a> Emitter<'_, 'a> {
    fn push_all(&mut self, operands: &[Expr<'a>]) {
        operands.iter().for_each(|operand| self.expression(*operand, Destination::Pushed));
    }

    pub(super) fn application(&mut self, application: &'a Application<'a>, destination: Destination) {
        use Instruction as I;
        let (base, operands) = (self.height, application.operands);
        let is_tail =
            destination == Destination::Returned && !self.unit.under_removed_handlers.contains(&application.site);
        self.site = application.site;
        // Pushes the frames and the operands of a call, and picks its form.
        let call = |this: &mut Self, frames: u32, operands: &[Expr<'a>], plain: I, tail: I| {
            (0..frames).filter(|_| !is_tail).for_each(|_| this.write(I::Frame, this.height + 1));
            this.push_all(operands);
            if is_tail { tail } else { plain }
        };
        let plain = |this: &mut Self, instruction: I| {
            this.push_all(operands);
            instruction
        };
        let instruction = match application.action {
            Action::Test(_) | Action::Not => {
                let [yes, no] = [true, false].map(|outcome| Expr::literal(Literal::Bool(outcome)));
                return self.if_(Expr::Application(application), yes, no, destination);
            }
            Action::Jump(label) => return self.jump(label, operands),
            Action::CallDirect(id) if is_tail && self.repeats == Some(id) && operands.len() <= MOST_REPEATED => {
                self.overwrite_inputs(operands);
                I::Repeat
            }
            Action::Compute(operator) => {
                I::Compute { operator, left: self.operand(operands[0]), right: self.operand(operands[1]) }
            }
            Action::Native(name) => {
                let native = self.pools.native(name, operands.len());
                plain(self, I::CallNative { native })
            }
            Action::Access(access, effect) => plain(self, I::Access { access, effect }),
            Action::Construct(shape) => plain(self, I::Construct { shape }),
            Action::Close(function) => plain(self, I::Close { function }),
            Action::MakeHandler(handler) => plain(self, I::MakeHandler { handler }),
            Action::Call => {
                let arguments = operands.len() as u32 - 1;
                call(self, 0, operands, I::Apply { arguments }, I::TailApply { arguments })
            }
            Action::CallDirect(function) => call(self, 1, operands, I::Call { function }, I::TailCall { function }),
            // A session shows where an operation waits, which a tail call would forget. Only a
            // computation that runs in its place could make a loop of it.
            Action::Perform(operation) if self.unit.is_open && self.program[operation].result.row.is_none() => {
                self.write(I::Frame, base + 1);
                plain(self, I::Perform { operation })
            }
            Action::Perform(operation) => {
                call(self, 1, operands, I::Perform { operation }, I::TailPerform { operation })
            }
            Action::HandleDirect(handler, body) => {
                call(self, 2, operands, I::Handle { handler, body }, I::TailHandle { handler, body })
            }
            // The continuation is a variable, so it can be read last.
            Action::ResumeWith => {
                let function = self.pools.resumer(operands.len() - 1, application.site);
                call(
                    self,
                    1,
                    &[&operands[1..], &operands[..1]].concat(),
                    I::Call { function },
                    I::TailCall { function },
                )
            }
            Action::CallMasked => {
                self.push_all(&operands[..1]);
                self.write(I::MaskAgain, base);
                self.push_all(&operands[1..]);
                self.write(I::Apply { arguments: 0 }, base + 1);
                I::Unmask
            }
            Action::Capture => I::Capture,
            Action::Cleanups => I::Cleanups,
            Action::ResumeOnce => I::ResumeOnce { value: self.operand(operands[0]) },
            Action::CountHandlers => I::CountHandlers,
            // These are only ever statements.
            Action::Mark(operation, is_clause) => return self.write(I::Mark { operation, is_clause }, base),
            Action::KeepHandler(global) => return self.write(I::KeepHandler { global }, base),
            Action::Abort => return self.write(I::Abort, base),
            Action::RequireOpen => return self.write(I::RequireOpen, base),
            Action::SetParameter(index) => {
                let value = self.operand(operands[0]);
                return self.write(I::SetParameter { index, value }, base);
            }
            Action::Handler(_) | Action::Handle => unreachable!("every handler was lifted"),
            Action::Keep | Action::Abandon => unreachable!("every clause was placed"),
        };
        self.site = application.site;
        self.write(instruction, base + 1);
        self.deliver(destination);
    }

    /// Gives the function's inputs new values. One that no later value reads is overwritten at once.
    fn overwrite_inputs(&mut self, values: &[Expr<'a>]) {
        let inputs = self.function.parameters.iter().chain(self.function.captures);
        let mut waiting = Vec::new();
        for (index, (&input, &value)) in
            inputs.zip(values).enumerate().filter(|(_, (input, value))| !value.is_variable(**input))
        {
            let slot = index as u32 + 1;
            if values[index + 1..].iter().any(|later| later.mentions(input)) {
                self.expression(value, Destination::Pushed);
                waiting.push(slot);
            } else {
                let (height, value) = (self.height, self.operand(value));
                self.write(Instruction::Store { slot, value }, height);
            }
        }
        waiting
            .into_iter()
            .rev()
            .for_each(|slot| self.write(Instruction::Store { slot, value: Operand::Top }, self.height - 1));
    }

    fn jump(&mut self, label: Var, operands: &[Expr<'a>]) {
        let ((target, base), first) = (self.points[&label], self.height);
        self.push_all(operands);
        let count = operands.len() as u32;
        if count == 1 {
            self.shrink_to(base, Destination::Pushed);
        } else {
            for index in (0..count).filter(|_| first > base) {
                self.write(Instruction::Store { slot: base + index, value: Operand::Slot(first + index) }, self.height);
            }
            self.shrink_to(base + count, Destination::Nothing);
        }
        self.write(Instruction::Jump { target }, first + 1);
    }
}
