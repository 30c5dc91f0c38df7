//! The code through which handlers, masks and operations meet at their types. `hefty/look_up.hft` has the rest of it.

use super::Elaborator;
use crate::core::{self, Action, ConstructorId, Expr, Hiding, OperationId, Owner, Statement, Var};
use crate::hefty::{Binder, Literal, LookUp, Need, Term, VariableId};
use crate::source::Span;

impl<'a> Elaborator<'_, 'a> {
    fn look_up(&self) -> Option<LookUp> {
        self.tables().map(|tables| tables.look_up)
    }

    fn call_of(&mut self, function: VariableId, arguments: &[Expr<'a>], span: Span) -> Expr<'a> {
        let operands = [&[Expr::Variable(self.variable(function))], arguments].concat();
        self.application(Action::Call, &operands, span)
    }

    /// `body` under the handler at which every look-up ends.
    pub(super) fn under_top(&mut self, body: Expr<'a>) -> Expr<'a> {
        let Some(tables) = self.tables() else { return body };
        let Some(declaration) = self.program[tables.look_up.top].declaration else { return body };
        let (span, arena) = (self.sites.innermost(self.unit.entry.site).span, self.unit.arena);
        let decisions = tables.decisions.iter().map(|(it, value)| Term::Node(it.0.into(), arena.alloc([*value])));
        self.is_look_up = true;
        let maker = self.expression(&self.program.declarations[declaration].bindings.bindings()[0].value);
        self.is_look_up = false;
        let (operands, site) =
            ([maker, self.type_list(&Vec::from_iter(decisions), span)], self.sites.written(span, Owner::Session));
        let handler = self.unit.application(Action::Call, &operands, site);
        self.unit.application(Action::Handle, &[handler, self.unit.lambda(&[], body, site)], site)
    }

    /// The clause that answers `describe` with `description`, in a handler with so many parameters.
    fn describing(&mut self, description: Expr<'a>, parameters: usize, span: Span) -> Expr<'a> {
        let mut variables: Vec<Var> = (0..parameters).map(|_| self.unit.variable("parameter")).collect();
        let (continuation, site) = (self.unit.continuation(), self.sites.written(span, Owner::Session));
        let next = variables.iter().copied().map(Expr::Variable);
        let operands: Vec<Expr> = [Expr::Variable(continuation), description].into_iter().chain(next).collect();
        variables.push(continuation);
        self.unit.lambda(&variables, self.unit.application(Action::Call, &operands, site), site)
    }

    /// The last clause of the handler or the elaboration with this `head`, if any of its effects is chosen by types.
    pub(super) fn description(&mut self, head: Span, parameters: usize) -> Option<(OperationId, Expr<'a>)> {
        let (look_up, labels @ [_, ..]) = (self.look_up()?, self.terms_at(Need::Labels(head))) else { return None };
        let labels = self.type_list(labels, head);
        let description = self.constructed(look_up.handler, &[labels], head);
        Some((look_up.describe, self.describing(description, parameters, head)))
    }

    /// What `body` makes, under a handler that does nothing but describe itself as `constructor` of `field`.
    fn described(
        &mut self,
        (look_up, constructor): (LookUp, ConstructorId),
        field: Expr<'a>,
        span: Span,
        body: impl FnOnce(&mut Self) -> Expr<'a>,
    ) -> Expr<'a> {
        let description = self.constructed(constructor, &[field], span);
        let clause = self.describing(description, 0, span);
        let shape = core::Handler::plain("console", self.unit.slice(&[look_up.describe]));
        let (shape, site) = (
            self.unit.arena.alloc(core::Handler { describes: true, ..shape }),
            self.sites.written(span, Owner::Session),
        );
        let handler = self.unit.application(Action::Handler(shape), &[clause], site);
        let body = self.function_with(self.owner, span, |this, _, _| body(this));
        self.unit.application(Action::Handle, &[handler, body], site)
    }

    /// What `body` makes, under the mask at `span`. Gives nothing unless its effect is chosen by types.
    pub(super) fn mask_at_types(&mut self, span: Span, body: impl FnOnce(&mut Self) -> Expr<'a>) -> Option<Expr<'a>> {
        let (look_up, &[label]) = (self.look_up()?, self.terms_at(Need::Labels(span))) else { return None };
        let label = self.type_value(label, span);
        Some(self.described((look_up, look_up.mask), label, span, body))
    }

    /// `run` under the stand-ins of the mention at `span` whose effects are chosen by types.
    pub(super) fn stand_ins_at_types(&mut self, run: Expr<'a>, span: Span) -> Expr<'a> {
        let Some(look_up) = self.look_up() else { return run };
        self.terms_at(Need::Labels(span)).iter().fold(run, |run, label| {
            let label = self.type_value(*label, span);
            self.described((look_up, look_up.stand_in), label, span, |_| run)
        })
    }

    /// What `body` makes, just within the region at `span`. The machine lets a region have no clause of its own.
    pub(super) fn in_region(&mut self, span: Span, body: impl FnOnce(&mut Self) -> Expr<'a>) -> Expr<'a> {
        let Some(look_up) = self.look_up() else { return body(self) };
        self.with_types(Binder::Region(span), &mut Vec::new(), |this, names| {
            let made = names.iter().map(|name| Statement::Let(*name, this.call_of(look_up.new_region, &[], span)));
            let made: Vec<Statement> = made.collect();
            let labels = this.type_list(this.terms_at(Need::Labels(span)), span);
            let described = this.described((look_up, look_up.handler), labels, span, body);
            this.unit.block(&made, described)
        })
    }

    /// `action` on `operands`, at the nearest handler for `label` if there is one to seek.
    pub(super) fn aimed(
        &mut self,
        action: Action<'a>,
        label: &[Term<'a>],
        mut operands: Vec<Expr<'a>>,
        span: Span,
    ) -> Expr<'a> {
        let (Some(look_up), &[label @ Term::Label(effect, _)]) = (self.look_up(), label) else {
            return self.announced(action, operands, span);
        };
        let mut statements = Vec::new();
        for operand in operands.iter_mut().filter(|operand| !operand.is_atom()) {
            *operand = Expr::Variable(self.named(*operand, &mut statements));
        }
        let [zero, number] = [0, effect.0.into()].map(|it| Expr::literal(Literal::Int(it)));
        let count = |this: &mut Self| {
            let arguments = [number, this.type_value(label, span), zero, zero];
            this.call_of(look_up.passed, &arguments, span)
        };
        // A watcher may move the operation to other handlers, so they are counted again afterwards.
        statements.extend(self.announcement(action, count, span));
        let count = count(self);
        let count = Expr::Variable(self.named(count, &mut statements));
        let hide = self.function_with(self.owner, span, |this, variables, _| {
            variables.push(this.unit.variable("function"));
            let call = this.application(Action::Call, &[Expr::Variable(variables[0])], span);
            this.unit.within(Hiding::Mask(effect), call)
        });
        let act = self.function_with(self.owner, span, |this, _, _| this.application(action, &operands, span));
        let is_nearest = self.application(Action::Test(core::Test::Equal), &[count, zero], span);
        let (near, far) =
            (self.application(action, &operands, span), self.call_of(look_up.beyond, &[count, hide, act], span));
        self.unit.block(&statements, self.unit.if_(is_nearest, near, far))
    }

    /// What `resume_with` is given for `function`, if the operation of `continuation` may be under the machine's masks.
    pub(super) fn out_of_masks(&mut self, continuation: Var, function: Expr<'a>, span: Span) -> Expr<'a> {
        let Some(look_up) = self.look_up().filter(|_| self.passing.aimed.contains(&continuation)) else {
            return function;
        };
        let mut statements = Vec::new();
        let function = Expr::Variable(self.named(function, &mut statements));
        let wrapper =
            self.function_with(self.owner, span, |this, _, _| this.call_of(look_up.in_place, &[function], span));
        self.unit.block(&statements, wrapper)
    }
}
