//! A region becomes a handler without clauses, and a call of one of the library's accesses an instruction.

use hefty_bytecode::Access;

use super::Elaborator;
use crate::core::{self, Action, Expr, Hiding, Owner, Statement};
use crate::hefty::{self, ExprKind, Let, MaskedFunction};
use crate::source::Span;

impl<'a> Elaborator<'_, 'a> {
    pub(super) fn region(&mut self, body: &hefty::Expr<'a>, span: Span) -> Expr<'a> {
        let region = self.program.heap.map(|heap| heap.effect);
        let shape = core::Handler { parameters: 1, region, ..core::Handler::plain("region", &[]) };
        let version = self.application(Action::Native("new_store"), &[], span);
        let site = self.sites.written(Span { end: span.start + "region".len() as u32, ..span }, Owner::Handler("Heap"));
        let handler = self.unit.application(Action::Handler(self.unit.arena.alloc(shape)), &[version], site);
        let body = self.function_with(self.owner, span, |this, _, _| this.expression(body));
        self.application(Action::Handle, &[handler, body], span)
    }

    /// The native function that `it` is, or is another of the library's names for. No optimisation is needed to see
    /// that, so it holds in a session too, and a fault is always at the user's call.
    pub(super) fn library_native(&self, it: &hefty::Expr<'a>) -> Option<&'a hefty::Native<'a>> {
        let mut kind = it.kind;
        while let ExprKind::Variable(id) = kind {
            let declaration = &self.program.declarations[self.program[id].declaration?];
            let (Let::Plain(binding), true) = (declaration.bindings, declaration.is_library) else { return None };
            kind = binding.value.kind;
        }
        if let ExprKind::Native(native) = kind { Some(native) } else { None }
    }

    pub(super) fn access(&self, native: &hefty::Native) -> Option<Action<'a>> {
        Some(Action::Access(Access::named(native.name)?, self.program.heap?.effect))
    }

    /// `act` on `operands`, under so many masks of `Heap`. The operands are evaluated outside of them.
    pub(super) fn past_regions(
        &mut self,
        masks: usize,
        mut operands: Vec<Expr<'a>>,
        act: impl FnOnce(&mut Self, Vec<Expr<'a>>) -> Expr<'a>,
    ) -> Expr<'a> {
        let Some(heap) = self.program.heap.filter(|_| masks > 0) else { return act(self, operands) };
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
