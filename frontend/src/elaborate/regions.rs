//! A region becomes a handler without clauses, and a call of one of the library's accesses an instruction.

use hefty_bytecode::Access;

use super::Elaborator;
use crate::core::{self, Action, Expr, Hiding, Owner, Statement};
use crate::hefty::{self, MaskedFunction};
use crate::source::Span;

impl<'a> Elaborator<'_, 'a> {
    pub(super) fn region(&mut self, body: &hefty::Expr<'a>, span: Span) -> Expr<'a> {
        let region = self.program.heap.map(|heap| heap.effect);
        let shape = core::Handler { parameters: 1, region, ..core::Handler::plain("region", &[]) };
        let version = self.application(Action::Native("new_store"), &[], span);
        let site = self.sites.written(Span { end: span.start + "region".len() as u32, ..span }, Owner::Handler("Heap"));
        let handler = self.unit.application(Action::Handler(self.unit.arena.alloc(shape)), &[version], site);
        let body =
            self.function_with(self.owner, span, |this, _, _| this.in_region(span, |this| this.expression(body)));
        self.application(Action::Handle, &[handler, body], span)
    }

    pub(super) fn access(&self, native: &hefty::Native) -> Option<Action<'a>> {
        Some(Action::Access(Access::named(native.name)?, self.program.heap?.effect))
    }

    /// `act` on `operands`, under so many masks of `Heap`. The operands are evaluated outside of them. If types are not
    /// erased, an access passes over the wrong regions by itself.
    pub(super) fn past_regions(
        &mut self,
        masks: usize,
        mut operands: Vec<Expr<'a>>,
        act: impl FnOnce(&mut Self, Vec<Expr<'a>>) -> Expr<'a>,
    ) -> Expr<'a> {
        let Some(heap) = self.program.heap.filter(|heap| masks > 0 && !self.program.is_chosen_by_types(heap.effect))
        else {
            return act(self, operands);
        };
        let mut statements = Vec::new();
        for operand in operands.iter_mut().filter(|operand| !operand.is_atom()) {
            let variable = self.unit.variable("x");
            statements.push(Statement::Let(variable, std::mem::replace(operand, Expr::Variable(variable))));
        }
        let act = act(self, operands);
        let masked = (0..masks).fold(act, |act, _| self.unit.within(Hiding::Mask(heap.effect), act));
        self.unit.block(&statements, masked)
    }

    /// A function that calls `function` under masks.
    pub(super) fn masked_function(&mut self, function: Expr<'a>, masked: MaskedFunction, span: Span) -> Expr<'a> {
        let callee = self.unit.variable("function");
        let wrapper = self.function_with(self.owner, span, |this, variables, _| {
            variables.extend((0..masked.parameters).map(|_| this.unit.variable("x")));
            let operands = [callee].iter().chain(&*variables).copied().map(Expr::Variable).collect();
            this.past_regions(masked.masks, operands, |this, operands| this.application(Action::Call, &operands, span))
        });
        self.unit.block(&[Statement::Let(callee, function)], wrapper)
    }
}
