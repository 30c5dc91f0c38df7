//! The warning for a step of a block whose value is dropped, though that was all that it did or is a `Result`.
//!
//! A step is checked under the row around it, which does not tell what the step itself performs. So that is read off
//! the types of its callees, once the declaration is checked. Where they leave a doubt, there is no warning.

use super::effects::Ambient;
use super::term::{Function, Head, Type};
use super::{Checker, errors};
use crate::hefty::{EffectId, Expr, ExprKind, Purpose, walk};
use crate::limits::deep;

/// How many nodes of one step are looked at, so that nested steps do not take quadratic time.
const MOST_NODES: usize = 1000;

#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    value: &'a Expr<'a>,
    type_: Type<'a>,
    /// An assertion is no effect, but is a reason for a step.
    may_assert: bool,
}

/// What is known on the way through a step.
struct Inspection {
    /// The effects that the step handles around the current node.
    handled: Vec<EffectId>,
    nodes_left: usize,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn step(&mut self, value: &'a Expr<'a>, ambient: Ambient<'a>) {
        let before = self.assertions;
        let type_ = self.infer(value, ambient);
        self.dropped.push(Step { value, type_, may_assert: self.assertions > before });
    }

    /// `reported` is the number of diagnostics before the declaration.
    pub(super) fn warn_of_dropped_values(&mut self, purpose: Purpose, reported: usize) {
        let mut steps = std::mem::take(&mut self.dropped);
        // The body of a test is a step only in the tree.
        steps.truncate(steps.len().saturating_sub(usize::from(purpose == Purpose::Test)));
        if self.diagnostics[reported..].iter().any(|it| it.is_error()) {
            return;
        }
        for Step { value: step, type_, may_assert } in steps {
            let is_result = match self.store.resolve(type_) {
                Type::Node(Head::Tuple, []) => continue,
                Type::Node(Head::Named(id), _) => self.program[id].name.text == "Result",
                Type::Node(..) => false,
                // What never returns, as `panic` does, has any type.
                _ => continue,
            };
            if is_result
                || !may_assert && self.is_quiet(step, &mut Inspection { handled: Vec::new(), nodes_left: MOST_NODES })
            {
                let shown = self.printer(&[type_]).show(type_);
                self.diagnostics.push(match is_result {
                    true => errors::dropped_result(&shown, step.span),
                    false => errors::dropped_value(&shown, step),
                });
            }
        }
    }

    /// Whether `node` is sure to perform nothing that the step does not handle.
    fn is_quiet(&mut self, node: &'a Expr<'a>, here: &mut Inspection) -> bool {
        use ExprKind as K;
        here.nodes_left = here.nodes_left.saturating_sub(1);
        deep(|| match node.kind {
            _ if here.nodes_left == 0 || self.inferred.check_results.masks_around(node) > 0 => false,
            K::Function(_) | K::Handler(_) | K::Elaboration(_) => true,
            K::Call(callee, arguments) => self.is_quiet_call(callee, arguments, here),
            K::List(list) if !matches!(list.cons.kind, K::Constructor(_)) => false,
            K::Handle([handler, body]) => self.is_quiet_handle(handler, body, here),
            K::Region(body) => self.is_quiet_under(self.program.heap.map(|heap| heap.effect), body, here),
            K::Error | K::Mask(..) | K::HigherOrder(..) | K::Mention(..) | K::Elab(_) | K::BareElab(..) => false,
            _ => walk::children(node).into_iter().all(|child| self.is_quiet(child, here)),
        })
    }

    fn is_quiet_under(
        &mut self,
        effects: impl IntoIterator<Item = EffectId>,
        body: &'a Expr<'a>,
        here: &mut Inspection,
    ) -> bool {
        let outer = here.handled.len();
        here.handled.extend(effects);
        let is_quiet = self.is_quiet(body, here);
        here.handled.truncate(outer);
        is_quiet
    }

    /// The generalised type of what `name` names.
    fn declared(&mut self, name: &Expr) -> Option<Type<'a>> {
        let scheme = match name.kind {
            ExprKind::Variable(id) => self.schemes[id.index()],
            ExprKind::Constructor(id) => self.definitions.constructors[id.index()],
            ExprKind::Operation(id) => self.definitions.operations[id.index()],
            _ => return None,
        };
        Some(self.store.resolve(scheme.body))
    }

    /// The effects of `row`, and the generic that it ends in unless it is closed.
    fn effects_and_rest(&mut self, row: Type<'a>) -> Option<(Vec<EffectId>, Option<u32>)> {
        let (labels, tail) = self.store.flatten(row);
        let effects = labels.iter().map(|label| label.effect).collect();
        match tail {
            Type::Empty => Some((effects, None)),
            Type::Generic(rest) => Some((effects, Some(rest))),
            _ => None,
        }
    }

    fn is_quiet_call(&mut self, callee: &Expr, arguments: &'a [Expr<'a>], here: &mut Inspection) -> bool {
        let Some(function) = self.declared(callee).and_then(Type::function) else { return false };
        let Some((effects, rest)) = self.effects_and_rest(function.row) else { return false };
        are_among(&effects, &here.handled)
            && arguments.iter().zip(function.parameters).all(|(argument, parameter)| {
                // What the callee performs beyond its own labels comes from the arguments whose types share its tail.
                self.is_quiet(argument, here)
                    && rest
                        .is_none_or(|rest| !self.mentions(*parameter, rest) || self.is_quiet_callback(argument, here))
            })
    }

    fn is_quiet_callback(&mut self, argument: &'a Expr<'a>, here: &mut Inspection) -> bool {
        if let ExprKind::Function(function) = argument.kind {
            return self.is_quiet(&function.body, here);
        }
        let Some(Function { parameters, row, .. }) = self.declared(argument).and_then(Type::function) else {
            return false;
        };
        self.effects_and_rest(row).is_some_and(|(effects, rest)| {
            effects.is_empty() && rest.is_none_or(|rest| !parameters.iter().any(|it| self.mentions(*it, rest)))
        })
    }

    fn is_quiet_handle(&mut self, handler: &'a Expr<'a>, body: &'a Expr<'a>, here: &mut Inspection) -> bool {
        let type_ = match handler.kind {
            ExprKind::Call(maker, _) => self.declared(maker).and_then(Type::function).map(|it| it.result),
            _ => self.declared(handler),
        };
        let Some(Type::Node(Head::Handler, &[inside, _, outside, _])) = type_ else { return false };
        let (Some((handled, _)), Some((performed, _))) =
            (self.effects_and_rest(inside), self.effects_and_rest(outside))
        else {
            return false;
        };
        performed.is_empty() && self.is_quiet(handler, here) && self.is_quiet_under(handled, body, here)
    }

    fn mentions(&mut self, it: Type<'a>, generic: u32) -> bool {
        deep(|| match self.store.resolve(it) {
            Type::Generic(own) => own == generic,
            Type::Node(_, parts) => parts.iter().any(|part| self.mentions(*part, generic)),
            Type::Row(row) => {
                let parts = row.labels.iter().flat_map(|label| label.arguments).chain([&row.tail]);
                parts.into_iter().any(|part| self.mentions(*part, generic))
            }
            _ => false,
        })
    }
}

/// Whether each of `effects` has a handler of its own among `handled`.
fn are_among(effects: &[EffectId], handled: &[EffectId]) -> bool {
    let count = |all: &[EffectId], effect: &EffectId| all.iter().filter(|it| *it == effect).count();
    effects.iter().all(|effect| count(effects, effect) <= count(handled, effect))
}
