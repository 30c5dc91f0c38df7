//! The handlers and elaborations that `:with` keeps around later inputs.
//!
//! An input within a layer is checked as `handle[layer] input`, so only one thing happens that a file
//! could not do: the handler's last parameters become the first ones of the next input. No type shows
//! what they hold. So nothing that could reach them is generalised, in the layer's type or the input's.

use hefty_bytecode::GlobalId;
use hefty_bytecode::HandlerFacts;

use super::{Part, Session};
use crate::compiler::Rejected;
use crate::elaborate::Goal;
use crate::hefty::{EffectId, Expr, ExprKind, Uses, VariableId};
use crate::source::Diagnostic;
use crate::syntax;
use crate::types::session::Reach;

#[derive(Clone)]
pub struct Layer<'a> {
    pub(super) variable: VariableId,
    pub global: GlobalId,
    pub text: &'a str,
    pub is_elaboration: bool,
    pub handled: Vec<EffectId>,
    pub(super) reach: Reach,
}

/// What an expression was put within.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Within {
    Nothing,
    Layers,
    /// One of the layers may keep what the expression gives it, which makes the expression effectful.
    State,
}

impl<'a> Session<'a> {
    /// Whether the last value was put within a layer.
    pub fn was_layered(&self) -> bool {
        self.within != Within::Nothing
    }

    /// `body` within the layers that it has need of.
    pub(super) fn layered(&mut self, mut body: Expr<'a>) -> Result<Expr<'a>, Rejected> {
        self.check()?;
        if self.layers.is_empty() {
            return Ok(body);
        }
        let mut performed = self.performed_by(body)?;
        // An elaboration's targets may be for any of the handlers.
        let (elaborations, handlers): (Vec<_>, Vec<_>) =
            self.layers.iter().rev().partition(|layer| layer.is_elaboration);
        for layer in elaborations.into_iter().chain(handlers) {
            let before = performed.len();
            for effect in &layer.handled {
                if let Some(index) = performed.iter().position(|own| own == effect) {
                    performed.remove(index);
                }
            }
            if performed.len() == before {
                continue;
            }
            // A layer that keeps continuations comes to perform what the earlier inputs did.
            let mut more = self.compiler.types.installable(layer.variable).map(|it| it.performs).unwrap_or_default();
            more.retain(|effect| !performed.contains(effect));
            performed.extend(more);
            if self.within != Within::State {
                self.within = if layer.reach >= Reach::Arguments { Within::State } else { Within::Layers };
            }
            let installed = Expr { kind: ExprKind::Variable(layer.variable), span: body.span };
            let parts = self.compiler.arena.alloc([installed, body]);
            body.kind = if layer.is_elaboration { ExprKind::Elab(parts) } else { ExprKind::Handle(parts) };
        }
        Ok(body)
    }

    /// Checks `body` on trial, and forgets all that it learns but this.
    fn performed_by(&mut self, body: Expr<'a>) -> Result<Vec<EffectId>, Rejected> {
        let (snapshot, reported) = (self.compiler.types.snapshot(), self.compiler.diagnostics.len());
        let trial = self.delayed(body, Uses::default());
        let performed = self.check().map(|()| self.compiler.types.performed_by(trial));
        self.compiler.types.roll_back(snapshot);
        self.compiler.types.forget_locals(&self.compiler.program, self.compiler.arena.alloc(body));
        self.compiler.program.check_results.forget_masks(body.span);
        performed.inspect(|_| self.compiler.diagnostics.truncate(reported))
    }

    /// The part that evaluates a new layer, which `keep` then puts in place.
    pub fn layer(&mut self, expression: &'a syntax::Expr<'a>) -> Result<(Part, Layer<'a>), Rejected> {
        let (first, variable) = self.hidden_value(expression)?;
        let Some(effects) = self.compiler.types.installable(variable) else {
            let shown = self.show(variable);
            let help = shown.starts_with("fn").then_some("call it first, with its parameters");
            let diagnostic = Diagnostic::error(format!("expected a handler or an elaboration, found `{shown}`"));
            self.compiler
                .diagnostics
                .push(diagnostic.at(expression.span, "`:with` keeps one around later inputs").maybe_help(help));
            return Err(Rejected);
        };
        self.compiler.types.take_no_types(&self.compiler.program, variable);
        self.layers.push(Layer {
            variable,
            global: self.compiler.globals.of(variable),
            text: self.compiler.sources.text(expression.span),
            is_elaboration: effects.is_elaboration,
            handled: effects.handles,
            reach: Reach::NothingIsKept,
        });
        let part = self.part(first, Goal::Nothing)?;
        self.layers.pop().map(|layer| (part, layer)).ok_or(Rejected)
    }

    /// Puts `layer` in place. If it is a handler, `facts` are those of its value, which has lost its return
    /// clause if it always resumes.
    pub fn keep(&mut self, mut layer: Layer<'a>, facts: Option<HandlerFacts>) {
        if let Some(facts) = facts {
            layer.reach = if facts.has_parameters { self.reach(&layer, facts) } else { Reach::NothingIsKept };
            self.compiler.types.hold(layer.variable, facts.always_resumes, layer.reach);
        }
        self.layers.push(layer);
    }

    /// Warns if the handler's parameters cannot be kept.
    fn reach(&mut self, layer: &Layer, facts: HandlerFacts) -> Reach {
        let (types, program) = (&mut self.compiler.types, &self.compiler.program);
        let performs = types.installable(layer.variable).map(|it| it.performs).unwrap_or_default();
        let [handles_keys, uses_keys] =
            [&layer.handled, &performs].map(|effects| effects.iter().any(|it| types.may_hand_out_keys(program, *it)));
        // The handler of an effect such as `Jump` has its key in a plain integer.
        let is_scalar = facts.has_scalar_parameters && !handles_keys;
        let cause = match facts.captures {
            true => Some("its clauses capture, so they could keep one input's result for the next"),
            false if facts.always_resumes || is_scalar || !uses_keys => None,
            false => Some("it could leave one input's result with another handler, and fetch it in the next"),
        };
        match cause {
            Some(cause) if !types.has_fixed_result(layer.variable) => {
                let warning = Diagnostic::warning("this handler starts each input from its first parameters");
                self.compiler.diagnostics.push(warning.at(program[layer.variable].name.span, cause));
                Reach::NothingIsKept
            }
            _ if is_scalar => Reach::Scalars,
            Some(_) => Reach::Continuations,
            None => Reach::Arguments,
        }
    }
}
