//! Expressions, with the user as the handler of whatever they leave unhandled.
//!
//! Each time that an expression starts or goes on, every effect of its row has a handler. The row is read
//! anew each time, since an answer or a later input may have decided a variable in it.

use hefty_bytecode::GlobalId;

use super::{Part, Session, Within};
use crate::compiler::Rejected;
use crate::elaborate::{Callee, Goal, Reply};
use crate::hefty::{EffectId, OperationId, VariableId};
use crate::source::{Diagnostic, Span};
use crate::syntax::{self, Name};
use crate::types::session::Computation;

/// An expression that is about to run, or to go on. Its unit gives a pair: the number of the
/// operation that waits and its arguments, or -1 and the result.
#[derive(Clone)]
pub struct Evaluation<'a> {
    computation: Computation<'a>,
    /// The effects of the handler that it started under, which all its continuations hold. One that an answer brings
    /// gets a handler outside that one, which a later continuation may not reach, so it gets one at each resume.
    held: Vec<EffectId>,
    result: VariableId,
    /// Where the unit leaves the continuation of an operation that waits.
    pub continuation: GlobalId,
    /// Whether it performs `Heap`.
    pub uses_heap: bool,
}

impl<'a> Session<'a> {
    pub fn evaluate(
        &mut self,
        expression: &'a syntax::Expr<'a>,
        is_traced: bool,
    ) -> Result<(Part, Evaluation<'a>), Rejected> {
        let (first, body, uses) = self.resolved(expression);
        let body = self.layered(body)?;
        let function = self.delayed(body, uses);
        self.check()?;
        let compiler = &mut self.compiler;
        let computation = compiler.types.computation(&compiler.program, function, self.within == Within::State);
        let (part, evaluation) = self.reply(first, Callee::Function(function), computation, &[], body.span)?;
        Ok((Part { is_traced, ..part }, evaluation))
    }

    /// What `operation`, which `evaluation` waits on, wants as its result, if any value could be that.
    pub fn wanted(&mut self, evaluation: &Evaluation<'a>, operation: OperationId) -> Option<String> {
        self.compiler.types.wanted(&self.compiler.program, &evaluation.computation, operation)
    }

    /// Resumes `evaluation`, which waits on `operation`, with the value of `expression`.
    pub fn answer(
        &mut self,
        evaluation: &Evaluation<'a>,
        operation: OperationId,
        expression: &'a syntax::Expr<'a>,
    ) -> Result<(Part, Evaluation<'a>), Rejected> {
        let (first, answer) = self.hidden_value(expression)?;
        let compiler = &mut self.compiler;
        let fits = compiler.types.fit_answer(&compiler.program, &evaluation.computation, operation, answer);
        fits.map_err(|diagnostic| compiler.diagnostics.push(diagnostic)).or(Err(Rejected))?;
        let callee = Callee::Continuation(evaluation.continuation, answer);
        self.reply(first, callee, evaluation.computation, &evaluation.held, expression.span)
    }

    /// The part that runs the cleanups of `evaluation`, which waits, if any function that opens a scope has been loaded.
    pub fn abandon(&mut self, evaluation: &Evaluation<'a>) -> Result<Option<Part>, Rejected> {
        let program = &self.compiler.program;
        if !self.live.declarations(program).any(|it| program.opens_scopes(it)) {
            return Ok(None);
        }
        let (first, span) = (program.declarations.len(), program[evaluation.result].name.span);
        let callee = Callee::Abandoned(evaluation.continuation);
        Ok(Some(self.reply(first, callee, evaluation.computation, &evaluation.held, span)?.0))
    }

    /// Makes the result of `evaluation` the meaning of `it`, and gives its type.
    pub fn conclude(&mut self, evaluation: &Evaluation<'a>) -> String {
        self.compiler.types.conclude(evaluation.result, &evaluation.computation);
        self.resolver().bind_result(evaluation.result);
        self.results.extend(self.compiler.program[evaluation.result].declaration.map(|it| (it, evaluation.result)));
        self.show(evaluation.result)
    }

    /// The part that runs `callee` under a handler for each effect of `computation` but those `held` in it.
    fn reply(
        &mut self,
        first: usize,
        callee: Callee,
        computation: Computation<'a>,
        held: &[EffectId],
        span: Span,
    ) -> Result<(Part, Evaluation<'a>), Rejected> {
        let (program, mut awaited) = (&self.compiler.program, Vec::new());
        let Some(uses_heap) = self.compiler.types.at_global_heap(program, &computation) else {
            let diagnostic = Diagnostic::error("this needs a region other than that of the top level");
            self.compiler.diagnostics.push(diagnostic.at(span, "it performs `Heap`").help("wrap it in `region { … }`"));
            return Err(Rejected);
        };
        let effects = self.compiler.types.effects(&computation).into_iter();
        for effect in effects.filter(|effect| program.heap.is_none_or(|heap| heap.effect != *effect)) {
            if program[effect].name.is_higher_order() || awaited.contains(&effect) {
                self.compiler.diagnostics.push(out_of_reach(program[effect].name, span));
                return Err(Rejected);
            }
            awaited.push(effect);
        }
        self.performs_io |= awaited.extract_if(.., |effect| program.is_handled_at_top_level(*effect)).count() > 0;
        let effects = awaited.iter().copied().filter(|effect| !held.contains(effect)).collect();
        let held = if let Callee::Function(_) = callee { awaited } else { held.to_vec() };
        let result = self.new_variable("it", span, self.compiler.program.declarations.len() - 1);
        let continuation = self.compiler.globals.fresh();
        let part = self.part(first, Goal::Reply(Reply { callee, effects, result, continuation }))?;
        Ok((part, Evaluation { computation, held, result, continuation, uses_heap }))
    }
}

fn out_of_reach(effect: Name, span: Span) -> Diagnostic {
    let diagnostic = match effect.is_higher_order() {
        true => Diagnostic::error(format!("nothing elaborates the effect `{}`", effect.text))
            .help("put `elab` before it, or keep an elaboration around with `:with`"),
        false => Diagnostic::error(format!("this needs more than one handler for `{}`", effect.text))
            .help("you can be only one of them: give it the others"),
    };
    diagnostic.at(span, format!("this performs `{}`", effect.text))
}
